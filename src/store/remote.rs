//! Quad patterns as SPARQL for an endpoint.
//!
//! Each request asks for its rows and for their number, which shows whether the server has capped the result.
//!
//! A blank node's label means nothing outside one response, and no query can name it. So the first blank node to turn
//! up has all quads with one read in a single request, and such quads come from that copy alone.

use super::Endpoint;
use super::external::{Pattern, holds_blank};
use crate::budget::Budget;
use crate::collections::IndexSet;
use crate::error::{Error, Result};
use oxigraph::model::vocab::xsd;
use oxigraph::model::{GraphName, NamedOrBlankNode, Quad, Term, Triple};
use oxigraph::sparql::QuerySolution;
use oxigraph::store::Store;
use std::sync::OnceLock;

/// The patterns in one request.
const BATCH: usize = 500;
const MAX_BLANK_QUADS: usize = 1_000_000;
const NAMES: [&str; 4] = ["s", "p", "o", "g"];

pub(crate) struct Remote {
    pub endpoint: Endpoint,
    blank_part: OnceLock<Store>,
}

/// A graph pattern, and the values that are written into it in place of `?s ?p ?o ?g`.
#[derive(Default)]
struct Request {
    text: String,
    fixed: [Option<Term>; 4],
}

/// A server may spell such a literal in another way, as `"01"^^xsd:int` for `1`.
fn has_spellings(term: &Term) -> bool {
    matches!(term, Term::Literal(literal) if literal.datatype() != xsd::STRING && literal.datatype().as_str().starts_with(crate::term::vocab::XSD))
}

fn has_blank(quad: &Quad) -> bool {
    quad.subject.is_blank_node() || holds_blank(&quad.object) || quad.graph_name.is_blank_node()
}

impl Request {
    fn new(patterns: &[&Pattern]) -> Self {
        let first = patterns[0];
        let by_value = patterns.iter().any(|pattern| pattern.terms[2].as_ref().is_some_and(has_spellings));
        let is_shared = |place: usize| {
            !(by_value && place == 2) && patterns.iter().all(|pattern| pattern.terms[place] == first.terms[place])
        };
        let fixed: [Option<Term>; 4] =
            std::array::from_fn(|place| first.terms[place].clone().filter(|_| is_shared(place)));
        let [s, p, o, g] =
            std::array::from_fn(|place| fixed[place].as_ref().map_or(format!("?{}", NAMES[place]), Term::to_string));
        let mut text = if first.named { format!("GRAPH {g} {{ {s} {p} {o} }}") } else { format!("{s} {p} {o}") };
        let listed: Vec<usize> =
            (0..4).filter(|&place| first.terms[place].is_some() && fixed[place].is_none()).collect();
        if !listed.is_empty() {
            let names: String = listed
                .iter()
                .map(|&place| format!(" ?{}", if by_value && place == 2 { "v" } else { NAMES[place] }))
                .collect();
            let row = |pattern: &&Pattern| {
                format!(
                    " ({})",
                    listed
                        .iter()
                        .flat_map(|&place| &pattern.terms[place])
                        .map(Term::to_string)
                        .collect::<Vec<_>>()
                        .join(" ")
                )
            };
            text = format!("VALUES ({names} ) {{{} }} {text}", patterns.iter().map(row).collect::<String>());
        }
        Self { text: text + if by_value { " FILTER(sameTerm(?o, ?v) || ?o = ?v)" } else { "" }, fixed }
    }

    fn select(&self) -> String {
        format!("SELECT DISTINCT ?s ?p ?o ?g {{ {} }}", self.text)
    }

    fn quad(&self, row: &QuerySolution) -> Option<Quad> {
        let [s, p, o, g] = std::array::from_fn(|place| self.fixed[place].as_ref().or(row.get(NAMES[place])).cloned());
        let graph =
            g.map_or(Some(GraphName::DefaultGraph), |name| Some(NamedOrBlankNode::try_from(name).ok()?.into()))?;
        Some(Triple::from_terms(s?, p?, o?).ok()?.in_graph(graph))
    }
}

fn total(row: &QuerySolution) -> Option<usize> {
    let Term::Literal(number) = row.get("total")? else { return None };
    number.value().parse().ok()
}

impl Remote {
    pub fn new(endpoint: Endpoint) -> Self {
        Self { endpoint, blank_part: OnceLock::new() }
    }

    /// The rows of one response, and how many there should be.
    fn counted(&self, select: &str, budget: &Budget) -> Result<(Vec<QuerySolution>, usize)> {
        let count = format!("SELECT (COUNT(*) AS ?total) {{ {select} }}");
        let mut rows = self.endpoint.select(&format!("SELECT * {{ {{ {count} }} UNION {{ {select} }} }}"), budget)?;
        let counts = match rows.iter().position(|row| total(row).is_some()) {
            Some(position) => vec![rows.remove(position)],
            None => self.endpoint.select(&count, budget)?,
        };
        Ok((rows, counts.first().and_then(total).ok_or_else(|| self.endpoint.error("it did not count its rows"))?))
    }

    /// All rows, in pages if the server caps its results.
    fn paged(&self, select: &str, budget: &Budget) -> Result<Vec<QuerySolution>> {
        let (mut rows, total) = self.counted(select, budget)?;
        if rows.len() >= total {
            return Ok(rows);
        }
        let size = std::mem::take(&mut rows).len().max(1);
        while rows.len() < total {
            let page = self
                .endpoint
                .select(&format!("{select} ORDER BY ?s ?p ?o ?g LIMIT {size} OFFSET {}", rows.len()), budget)?;
            if page.is_empty() {
                break;
            }
            rows.extend(page);
        }
        let named = || rows.iter().map(QuerySolution::values).filter(|row| !row.iter().flatten().any(holds_blank));
        if rows.len() != total || named().collect::<IndexSet<_>>().len() != named().count() {
            return Err(self.endpoint.error(format!(
                "it caps its results, and its pages do not add up to the {total} rows that it counts"
            )));
        }
        Ok(rows)
    }

    fn quads(&self, request: &Request, rows: Vec<QuerySolution>) -> Result<Vec<Quad>> {
        rows.into_iter()
            .map(|row| request.quad(&row).ok_or_else(|| self.endpoint.error("it gave a row that is no RDF triple")))
            .collect()
    }

    fn blank_part(&self, budget: &Budget) -> Result<&Store> {
        if let Some(store) = self.blank_part.get() {
            return Ok(store);
        }
        // A triple term may hold a blank node too, and `isTRIPLE` would be an error to a server of SPARQL 1.1.
        let text = "{ ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } \
            FILTER(isBlank(?s) || !(isIRI(?o) || isLiteral(?o)) || (BOUND(?g) && isBlank(?g)))";
        let request = Request { text: text.to_owned(), ..Request::default() };
        let (rows, total) = self.counted(&format!("{} LIMIT {}", request.select(), MAX_BLANK_QUADS + 1), budget)?;
        if rows.len() < total || total > MAX_BLANK_QUADS {
            let most = rows.len().min(MAX_BLANK_QUADS);
            let cause =
                format!("its triples with blank nodes must come in one response, and there are more than {most}");
            return Err(Error::Endpoint(self.endpoint.diagnostic(cause).unsupported()));
        }
        let store = Store::new()?;
        store.extend(self.quads(&request, rows)?.into_iter().filter(has_blank))?;
        Ok(self.blank_part.get_or_init(|| store))
    }

    /// Up to `most` matches, as the server has them, and whether those are all.
    pub fn sample(&self, pattern: &Pattern, most: usize, budget: &Budget) -> Result<(Vec<Quad>, bool)> {
        if pattern.has_blank() {
            return Ok((Vec::new(), false));
        }
        let request = Request::new(&[pattern]);
        let (rows, total) = self.counted(&format!("{} LIMIT {most}", request.select()), budget)?;
        let is_all = total < most && rows.len() == total;
        Ok((self.quads(&request, rows)?, is_all))
    }

    /// `quads`, which answer `patterns`, with their blank nodes as every other answer has them.
    pub fn settle(&self, patterns: &[&Pattern], mut quads: Vec<Quad>, budget: &Budget) -> Result<Vec<Quad>> {
        let blank = quads.extract_if(.., |quad| has_blank(quad)).count();
        let start = quads.len();
        for pattern in patterns.iter().filter(|_| blank > 0) {
            quads.extend(pattern.in_store(self.blank_part(budget)?).collect::<Result<Vec<_>, _>>()?);
        }
        if quads.len() - start != blank
            && !patterns.iter().any(|pattern| pattern.terms[2].as_ref().is_some_and(has_spellings))
        {
            return Err(self.endpoint.error("its triples with blank nodes have changed since they were read"));
        }
        Ok(quads)
    }

    /// `patterns` give the same places. Other quads may be visited too.
    pub fn read(&self, patterns: &[Pattern], budget: &Budget, visit: &mut dyn FnMut(Quad) -> Result<()>) -> Result<()> {
        let (local, sent): (Vec<&Pattern>, Vec<&Pattern>) = patterns.iter().partition(|pattern| pattern.has_blank());
        for (pattern, store) in local.into_iter().filter_map(|pattern| Some((pattern, self.blank_part.get()?))) {
            pattern.in_store(store).try_for_each(|quad| visit(quad?))?;
        }
        for batch in sent.chunks(BATCH) {
            let request = Request::new(batch);
            let quads = self.quads(&request, self.paged(&request.select(), budget)?)?;
            self.settle(batch, quads, budget)?.into_iter().try_for_each(&mut *visit)?;
        }
        Ok(())
    }

    pub fn graphs(&self, budget: &Budget) -> Result<Vec<Term>> {
        let rows = self.paged("SELECT DISTINCT ?g { GRAPH ?g { ?s ?p ?o } }", budget)?;
        let mut names: Vec<Term> = rows.iter().filter_map(|row| row.get("g").cloned()).collect();
        if names.extract_if(.., |name| name.is_blank_node()).count() > 0 {
            let blank =
                self.blank_part(budget)?.named_graphs().filter_map(Result::ok).filter(NamedOrBlankNode::is_blank_node);
            names.extend(blank.map(Term::from));
        }
        Ok(names)
    }
}
