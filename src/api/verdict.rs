//! What the prover found.

use crate::budget::Cut;
use crate::json::{Json, Layout};
use crate::logic::Signed;
use crate::prove::{Inference, Step};
use crate::syntax::logic::{write_json, write_tptp};
use crate::term::Terms;
use oxigraph::model::Term;
use std::fmt;

/// A status of the SZS ontology. `Display` gives its name there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The conjecture follows from the axioms.
    Theorem,
    /// There is no conjecture, and the formulas contradict each other.
    Unsatisfiable,
    /// The conjecture does not follow.
    CounterSatisfiable,
    /// There is no conjecture, and the formulas are consistent.
    Satisfiable,
    /// The search ended without showing either.
    GaveUp,
    /// The time ran out.
    Timeout,
    /// The memory ran out.
    ResourceOut,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// The status of a problem, with a proof for each answer.
pub struct Verdict {
    pub(super) status: Status,
    pub(super) terms: Terms,
    pub(super) proofs: Vec<Vec<Step>>,
    pub(super) cut: Option<Cut>,
    pub(super) reason: Option<String>,
    /// The names of the formulas that were negated.
    pub(super) goals: Vec<String>,
}

/// The last clause of a refutation: empty, or only `$ans` literals.
fn conclusion(proof: &[Step]) -> &[Signed] {
    proof.last().map_or(&[], |step| &step.clause)
}

impl Verdict {
    /// What is known about the problem.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The limit that ended the search, before any proof or before as many as were asked for.
    pub fn cut(&self) -> Option<&Cut> {
        self.cut.as_ref()
    }

    /// The arguments of `$ans` for each proof. An answer with several rows is indefinite: one of them holds.
    pub fn answers(&self) -> Vec<Vec<Vec<Term>>> {
        let row =
            |literal: &Signed| self.terms.arguments(literal.atom).iter().map(|&term| self.terms.export(term)).collect();
        self.proofs.iter().map(|proof| conclusion(proof).iter().map(row).collect()).collect()
    }

    /// The SZS status and answers as TPTP comments about the problem `name`; with `proofs`, each proof as TSTP.
    pub fn to_tstp(&self, name: &str, proofs: bool) -> String {
        let mut text = format!("% SZS status {} for {name}", self.status);
        if let Some(reason) = &self.reason {
            text += &format!(" : {reason}");
        }
        text.push('\n');
        for proof in &self.proofs {
            let rows: Vec<String> = conclusion(proof).iter().map(|literal| self.tstp_row(literal)).collect();
            match &rows[..] {
                [] => {}
                [definite] => text += &format!("% SZS answers Tuple [{definite}|_] for {name}\n"),
                rows => text += &format!("% SZS answers Tuple [({})|_] for {name}\n", rows.join("|")),
            }
            if proofs {
                text += &format!("% SZS output start CNFRefutation for {name}\n");
                text.extend((1..).zip(proof).map(|(number, step)| self.tstp_step(number, step)));
                text += &format!("% SZS output end CNFRefutation for {name}\n");
            }
        }
        text
    }

    /// The arguments of an `$ans` literal, as a TPTP list.
    fn tstp_row(&self, literal: &Signed) -> String {
        let arguments = self.terms.arguments(literal.atom);
        let values: Vec<String> = arguments.iter().map(|&term| write_tptp::term(&self.terms, term)).collect();
        format!("[{}]", values.join(","))
    }

    /// One annotated clause. Its `number` counts from 1, and the step's sources from 0.
    fn tstp_step(&self, number: usize, step: &Step) -> String {
        let parents = step.sources.iter().map(|source| format!("c{}", source + 1)).collect::<Vec<_>>().join(",");
        let (role, source) = match &step.inference {
            Inference::Input(name) => {
                let role = if self.goals.contains(name) { "negated_conjecture" } else { "axiom" };
                // Skolemisation keeps only satisfiability, which SZS calls `esa`.
                (role, format!("inference(clausify,[status(esa)],[{}])", write_tptp::name(name)))
            }
            Inference::Resolution if step.sources.len() == 1 => {
                ("plain", format!("inference(instance,[status(thm)],[{parents}])"))
            }
            Inference::Resolution => ("plain", format!("inference(resolution,[status(thm)],[{parents}])")),
            _ if step.sources.is_empty() => ("plain", "introduced(tautology)".to_owned()),
            _ => ("plain", format!("inference(simplification,[status(thm)],[{parents}])")),
        };
        format!("cnf(c{number}, {role}, {}, {source}).\n", write_tptp::clause(&self.terms, &step.clause))
    }

    /// The proof object of JSON-LD-LOGIC, with the SZS status as one more key.
    pub fn to_json(&self) -> String {
        let result = if self.proofs.is_empty() { "proof not found" } else { "proof found" };
        let answers = Json::list(self.proofs.iter().map(|proof| self.json_answer(proof)));
        let members = [
            ("result", Json::string(result)),
            ("status", Json::string(self.status.to_string())),
            ("answers", answers.laid_out(Layout::Lines { indent: 1 })),
        ];
        Json::object(members).to_text(Layout::Spaced) + "\n"
    }

    fn json_answer(&self, proof: &[Step]) -> Json {
        let mut members = Vec::new();
        if !conclusion(proof).is_empty() {
            members.push(("answer", write_json::clause(&self.terms, conclusion(proof))));
        }
        let steps = Json::list((1..).zip(proof).map(|(number, step)| self.json_step(number, step)));
        let layout = Layout::Lines { indent: 2 };
        members.push(("proof", steps.laid_out(layout)));
        Json::object(members).laid_out(layout)
    }

    /// `[number, [rule, sources…], clause]`.
    fn json_step(&self, number: usize, step: &Step) -> Json {
        let mut reason = match &step.inference {
            Inference::Input(name) => vec![Json::string("in"), Json::string(name)],
            Inference::Resolution => vec![Json::string("mp")],
            Inference::Paramodulation => vec![Json::string("=")],
            Inference::Simplification => vec![Json::string("simp")],
        };
        reason.extend(step.sources.iter().map(|source| Json::number(source + 1)));
        Json::list([Json::number(number), Json::List(reason), write_json::clause(&self.terms, &step.clause)])
    }
}
