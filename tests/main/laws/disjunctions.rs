//! Clauses with several conclusions, beside Horn clauses and N3 rules, against truth tables.
//!
//! Every answer must be entailed. Unless the engine says that it was cut, every entailed answer must be given.
//! Each clause has a conclusion, so the table in which everything holds is a model, and no program is inconsistent.

use super::case::{Case, Question, Statement, names};
use oxhorn::Format;
use proptest::collection::vec;
use proptest::prelude::*;

/// `c0` and `c1`. The two terms after them are the variables `X` and `Y`.
const CONSTANTS: usize = 2;
const PROPERTIES: usize = 2;
const RELATIONS: usize = 2;
const GROUND_ATOMS: usize = PROPERTIES * CONSTANTS + RELATIONS * CONSTANTS * CONSTANTS;

/// A set of ground atoms, one a bit.
type Table = u32;

#[derive(Clone, Copy, Debug)]
enum Atom {
    /// `q0(a)`, which is a predicate of TPTP's.
    Property(usize, usize),
    /// `a r0 b`, which is a triple.
    Relation(usize, usize, usize),
}

use Atom::*;

impl Atom {
    fn terms(self) -> Vec<usize> {
        match self {
            Property(_, a) => vec![a],
            Relation(_, a, b) => vec![a, b],
        }
    }

    fn map(self, change: impl Fn(usize) -> usize) -> Self {
        match self {
            Property(q, a) => Property(q, change(a)),
            Relation(r, a, b) => Relation(r, change(a), change(b)),
        }
    }

    fn bit(self) -> Table {
        match self {
            Property(q, a) => 1 << (q * CONSTANTS + a),
            Relation(r, a, b) => 1 << ((PROPERTIES + r * CONSTANTS + a) * CONSTANTS + b),
        }
    }

    fn text(self, format: Format) -> String {
        let terms = if format == Format::N3 { ["VAL:c0", "VAL:c1", "?x", "?y"] } else { ["c0", "c1", "X", "Y"] };
        match (self, format) {
            (Property(q, a), _) => format!("q{q}({})", terms[a]),
            (Relation(r, a, b), Format::N3) => format!("{} VAL:r{r} {}", terms[a], terms[b]),
            (Relation(r, a, b), Format::JsonLdLogic) => format!(r#"{{"@id": "{}", "r{r}": "{}"}}"#, terms[a], terms[b]),
            (Relation(r, a, b), _) => format!("$arc({}, r{r}, {})", terms[a], terms[b]),
        }
    }
}

/// If all premises hold, one of the conclusions does.
#[derive(Clone, Debug)]
struct Clause {
    premises: Vec<Atom>,
    conclusions: Vec<Atom>,
    /// Whether to write it in another language, if one can say it.
    avoids_tptp: bool,
}

impl Clause {
    /// A variable that no premise has becomes a constant, so that all answers are ground.
    fn new(premises: Vec<Atom>, conclusions: &[Atom], avoids_tptp: bool) -> Self {
        let bound: Vec<usize> = premises.iter().flat_map(|atom| atom.terms()).collect();
        let safe = |term| if bound.contains(&term) { term } else { term % CONSTANTS };
        Self { premises, conclusions: conclusions.iter().map(|atom| atom.map(safe)).collect(), avoids_tptp }
    }

    fn statement(&self) -> Statement {
        let has_only_triples = self.premises.iter().chain(&self.conclusions).all(|atom| matches!(atom, Relation(..)));
        let format = match self.avoids_tptp && has_only_triples && self.conclusions.len() == 1 {
            true if self.premises.is_empty() => Format::JsonLdLogic,
            true => Format::N3,
            false => Format::Tptp,
        };
        let texts = |atoms: &[Atom]| atoms.iter().map(|atom| atom.text(format)).collect::<Vec<_>>();
        Statement::rule(format, texts(&self.conclusions).join(" | "), &texts(&self.premises))
    }

    /// The premises and the conclusions, for each value of the variables.
    fn instances(&self) -> impl Iterator<Item = (Table, Table)> {
        pairs().map(|(x, y)| {
            let ground = |atom: &Atom| atom.map(|term| [0, 1, x, y][term]).bit();
            let table = |atoms: &[Atom]| atoms.iter().map(ground).fold(0, |table, bit| table | bit);
            (table(&self.premises), table(&self.conclusions))
        })
    }
}

fn pairs() -> impl Iterator<Item = (usize, usize)> {
    (0..CONSTANTS).flat_map(|a| (0..CONSTANTS).map(move |b| (a, b)))
}

fn models<'a>(clauses: impl Iterator<Item = &'a Clause>) -> Vec<Table> {
    let instances: Vec<_> = clauses.flat_map(Clause::instances).collect();
    let satisfies = |table: Table, &(premises, conclusions): &(Table, Table)| {
        table & premises != premises || table & conclusions != 0
    };
    (0..1 << GROUND_ATOMS).filter(|&table| instances.iter().all(|instance| satisfies(table, instance))).collect()
}

/// What holds in every model.
fn entailed(models: &[Table]) -> Table {
    models.iter().fold(Table::MAX, |common, model| common & model)
}

fn atom() -> impl Strategy<Value = Atom> {
    let term = || 0..CONSTANTS + 2;
    prop_oneof![
        (0..PROPERTIES, term()).prop_map(|(q, a)| Property(q, a)),
        (0..RELATIONS, term(), term()).prop_map(|(r, a, b)| Relation(r, a, b)),
    ]
}

fn clause() -> impl Strategy<Value = Clause> {
    let conclusions = prop_oneof![4 => vec(atom(), 1), 1 => vec(atom(), 2)];
    (vec(atom(), 0..3), conclusions, any::<bool>())
        .prop_map(|(premises, conclusions, avoids_tptp)| Clause::new(premises, &conclusions, avoids_tptp))
}

/// An argument by cases, which random clauses seldom make: `a` or `b`, and each gives a triple.
fn by_cases() -> impl Strategy<Value = Vec<Clause>> {
    let triple = (0..RELATIONS, 0..CONSTANTS, 0..CONSTANTS).prop_map(|(r, a, b)| Relation(r, a, b));
    (atom(), atom(), triple, any::<bool>()).prop_map(|(a, b, triple, avoids_tptp)| {
        vec![
            Clause::new(Vec::new(), &[a, b], false),
            Clause::new(vec![a], &[triple], avoids_tptp),
            Clause::new(vec![b], &[triple], false),
        ]
    })
}

/// The way in which a case gets at what the clauses entail.
#[derive(Clone, Copy)]
pub enum Reader {
    Goals,
    NotExists,
    Paths,
    Constraint,
    NegatingRule,
}

/// The rows `a b` of the pairs that pass.
fn rows(test: impl Fn(usize, usize) -> bool) -> impl Iterator<Item = String> {
    pairs().filter(move |&(a, b)| test(a, b)).map(|(a, b)| format!("c{a} c{b}"))
}

fn read(case: &mut Case, reader: Reader, models: &[Table], (r, a, b): (usize, usize, usize)) {
    const ALL_PAIRS: &str = "VALUES ?a { VAL:c0 VAL:c1 } VALUES ?b { VAL:c0 VAL:c1 }";
    let certain = entailed(models);
    let holds = |r, a, b| certain & Relation(r, a, b).bit() != 0;
    match reader {
        Reader::Goals => {
            let having = (0..CONSTANTS).filter(|&c| certain & Property(0, c).bit() != 0);
            case.expect("q0(Who).", having.map(|c| format!("c{c}")));
            case.expect(format!("ASK {{ VAL:c{a} VAL:r{r} VAL:c{b} }}"), holds(r, a, b).then(String::new));
            case.expect(format!("SELECT ?a ?b {{ ?a VAL:r{r} ?b }}"), rows(|a, b| holds(r, a, b)));
            case.expect_yes_if(Question::Follows(Relation(r, a, b).text(Format::Tptp)), holds(r, a, b));
            let both = rows(|a, b| holds(0, a, b) && holds(1, b, a));
            case.expect("SELECT ?a ?b { ?a VAL:r0 ?b . ?b VAL:r1 ?a }", both);
        }
        Reader::NotExists => {
            let question = format!("SELECT ?a ?b {{ {ALL_PAIRS} FILTER NOT EXISTS {{ ?a VAL:r{r} ?b }} }}");
            case.expect(question, rows(|a, b| !holds(r, a, b)));
            // Where each model has a predicate but they share none, "there is one" can be read both ways.
            let either = |a, b| Relation(0, a, b).bit() | Relation(1, a, b).bit();
            let is_clear = |(a, b)| certain & either(a, b) != 0 || models.iter().any(|model| model & either(a, b) == 0);
            if pairs().all(is_clear) {
                let question = format!("SELECT ?a ?b {{ {ALL_PAIRS} FILTER NOT EXISTS {{ ?a ?any ?b }} }}");
                case.expect(question, rows(|a, b| certain & either(a, b) == 0));
            }
        }
        Reader::Paths => {
            // With two constants, two steps reach all that can be reached.
            let reaches = |a, b| holds(r, a, b) || (0..CONSTANTS).any(|via| holds(r, a, via) && holds(r, via, b));
            case.expect(format!("SELECT ?a ?b {{ ?a VAL:r{r}+ ?b }}"), rows(reaches));
            let either_way = rows(|a, b| holds(0, a, b) || holds(1, b, a));
            case.expect("SELECT DISTINCT ?a ?b { ?a VAL:r0|^VAL:r1 ?b }", either_way);
        }
        Reader::Constraint => {
            let forbidden = Relation(r, a, b).text(Format::N3);
            case.statements.push(Statement::fact(Format::N3, format!("{{ {forbidden} }} => false")));
            case.expect_yes_if(Question::IsViolated, holds(r, a, b));
        }
        Reader::NegatingRule => {
            case.statements.extend(pairs().map(|(a, b)| Statement::fact(Format::N3, format!("VAL:c{a} :to VAL:c{b}"))));
            let negation = format!("[] log:notIncludes {{ ?x VAL:r{r} ?y }}");
            case.statements.push(Statement::rule(Format::N3, "?x :lacks ?y", &["?x :to ?y", &negation]));
            case.expect("SELECT ?a ?b { ?a :lacks ?b }", rows(|a, b| !holds(r, a, b)));
            // The engine may decline that one, but the rule has no bearing on this.
            case.expect("SELECT ?a ?b { ?a :to ?b }", rows(|_, _| true));
        }
    }
}

pub fn cases(reader: Reader) -> impl Strategy<Value = Case> {
    let asked = (0..RELATIONS, 0..CONSTANTS, 0..CONSTANTS);
    (vec(clause(), 0..6), vec(by_cases(), 0..3), asked).prop_map(move |(mut clauses, arguments, asked)| {
        clauses.extend(arguments.concat());
        let all_models = models(clauses.iter());
        let horn_models = models(clauses.iter().filter(|clause| clause.conclusions.len() == 1));
        let mut case = Case {
            statements: clauses.iter().map(Clause::statement).collect(),
            names: names("q1 q0 r0 r1 c0 c1"),
            may_be_cut: true,
            is_telling: entailed(&all_models) != entailed(&horn_models),
            ..Case::default()
        };
        read(&mut case, reader, &all_models, asked);
        case
    })
}
