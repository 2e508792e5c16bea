//! Proving the loaded conjecture, and checking a proof of it.

use super::{Input, KnowledgeBase, QueryOptions, Status, Verdict};
use crate::budget::{Budget, Limit};
use crate::collections::HashMap;
use crate::error::{Diagnostic, Error, Result};
use crate::logic::{Signed, renumbered};
use crate::measure::{Measure, Spelling};
use crate::program::Kind;
use crate::prove::check::Checker;
use crate::prove::{self, Ending, Inference, Problem, Request, Step};
use crate::syntax::Format;
use crate::syntax::logic::json::{Json, Value};
use crate::syntax::logic::json_logic;
use crate::term::{Term, Terms};

/// What a proof calls a stored fact that no formula states.
const STORED: &str = "fact";

fn read_steps(text: &str, terms: &mut Terms, items: &[Json<'_>]) -> Result<Vec<Step>, Diagnostic> {
    let mut steps = Vec::new();
    let mut positions = HashMap::default();
    let error = |json: &Json<'_>, message: &str| Diagnostic::new(message).at(text, json.offset);
    for item in items {
        let Some([Json { value: Value::Number(id), .. }, reason, .., clause]) = item.as_list() else {
            return Err(error(item, "expected a step: [number, [rule, sources], clause]"));
        };
        let (rule, sources) =
            reason.as_list().and_then(<[_]>::split_first).ok_or_else(|| error(reason, "expected [rule, sources]"))?;
        let (inference, sources) = match (rule.as_str(), sources.first().and_then(Json::as_str)) {
            (Some("in"), Some(name)) => (Inference::Input(name.to_owned()), &[][..]),
            (Some("mp"), _) => (Inference::Resolution, sources),
            (Some("="), _) => (Inference::Paramodulation, sources),
            (Some("simp"), _) => (Inference::Simplification, sources),
            _ => return Err(error(reason, "expected the rule \"in\" with a name, \"mp\", \"=\" or \"simp\"")),
        };
        // A source may come with a position in it, which the check does not need.
        let position = |source: &Json<'_>| match source.as_list().and_then(<[_]>::first).unwrap_or(source).value {
            Value::Number(id) if positions.contains_key(id) => Ok(positions[id]),
            _ => Err(error(source, "expected the number of an earlier step")),
        };
        steps.push(Step {
            inference,
            sources: sources.iter().map(position).collect::<Result<_, _>>()?,
            clause: json_logic::clause(text, terms, clause)?,
        });
        positions.insert(*id, steps.len() - 1);
    }
    Ok(steps)
}

impl KnowledgeBase {
    fn problem(&self, options: &QueryOptions, budget: &Budget) -> Result<(Problem, Terms)> {
        if let Some(loaded) = self.in_memory(budget)? {
            return loaded.problem(options, budget);
        }
        let database = &*self.database(options.viewpoint(false), budget, &options.hooks)?;
        let mut terms = Terms::over(&database.terms);
        Ok((Problem::new(database, &mut terms, |_| true), terms))
    }

    /// The formulas that state each fact.
    fn fact_names(&self) -> HashMap<Term, Vec<&str>> {
        let mut names: HashMap<Term, Vec<&str>> = HashMap::default();
        for statement in self.statements.iter() {
            for clause in &statement.clauses {
                if let [Signed { positive: true, atom }] = clause[..] {
                    names.entry(atom).or_default().push(&statement.name);
                }
            }
        }
        names
    }

    /// Tries to prove the loaded conjecture or question, or without one to refute the loaded formulas.
    ///
    /// It looks for one proof, or for [`QueryOptions::with_max_answers`] distinct answers. A limit is no error here: it
    /// shows in the verdict.
    ///
    /// ```
    /// use oxhorn::{Format, Input, KnowledgeBase, QueryOptions, Status};
    ///
    /// let mut kb = KnowledgeBase::new();
    /// kb.load(Input::text(Format::Tptp, "fof(drinker, conjecture, ? [X] : (drinks(X) => ! [Y] : drinks(Y)))."))?;
    /// assert_eq!(kb.prove(&QueryOptions::new())?.status(), Status::Theorem);
    /// # Ok::<(), oxhorn::Error>(())
    /// ```
    pub fn prove(&self, options: &QueryOptions) -> Result<Verdict, Error> {
        let budget = Budget::new(&options.limits);
        let request = Request {
            answers: options.max_answers.unwrap_or(1).max(1),
            threads: options.threads(),
            only_definite: false,
        };
        let report =
            self.problem(options, &budget).and_then(|(problem, terms)| prove::prove(problem, terms, &budget, &request));
        let (mut terms, mut proofs, ending) = match report {
            Ok(report) => (report.terms, report.proofs, report.ending),
            Err(Error::Limit(cut)) => (Terms::default(), Vec::new(), Ending::Cut(cut)),
            Err(error) => return Err(error),
        };
        let names = self.fact_names();
        for step in proofs.iter_mut().flatten() {
            step.clause = renumbered(&mut terms, &step.clause);
            if let Inference::Input(name) = &mut step.inference
                && name.is_empty()
            {
                names.get(&step.clause[0].atom).map_or(STORED, |names| names[0]).clone_into(name);
            }
        }
        let kinds = self.statements.iter().map(|statement| statement.kind());
        let has_conjecture = kinds
            .chain(self.program()?.written.clauses.iter().map(|clause| clause.kind))
            .any(|kind| kind == Kind::Conjecture);
        let has_answer = proofs.iter().filter_map(|proof| proof.last()).any(|last| !last.clause.is_empty());
        let status = match &ending {
            _ if !proofs.is_empty() && (has_conjecture || has_answer) => Status::Theorem,
            _ if !proofs.is_empty() => Status::Unsatisfiable,
            Ending::Exhausted if has_conjecture => Status::CounterSatisfiable,
            Ending::Exhausted => Status::Satisfiable,
            Ending::Cut(cut) if cut.limit() == Limit::Time => Status::Timeout,
            Ending::Cut(cut) if cut.limit() == Limit::Memory => Status::ResourceOut,
            _ => Status::GaveUp,
        };
        let goals = self
            .statements
            .iter()
            .filter(|statement| statement.kind() != Kind::Axiom)
            .map(|statement| statement.name.clone())
            .collect();
        let (mut cut, reason) = match ending {
            Ending::Cut(cut) => (Some(cut), None),
            Ending::GaveUp(reason) => (None, Some(reason)),
            Ending::Enough | Ending::Exhausted => (None, None),
        };
        let atoms: Vec<Term> =
            proofs.iter().flatten().flat_map(|step| &step.clause).map(|literal| literal.atom).collect();
        if let Err(too_large) = budget.afford_writing(Measure::new(&terms).bytes(&atoms, Spelling::Whole)) {
            // The status still holds.
            proofs.clear();
            cut = Some(too_large);
        }
        Ok(Verdict { status, terms, proofs, cut, reason, goals })
    }

    /// Checks each proof in a JSON-LD-LOGIC proof object against the loaded formulas, and gives the number of steps.
    ///
    /// A step that does not follow is an [`Error::Input`] that points at it.
    pub fn verify(&self, proof: impl Into<Input>, options: &QueryOptions) -> Result<usize, Error> {
        let budget = Budget::new(&options.limits);
        let mut count = 0;
        let (problem, mut terms) = self.problem(options, &budget)?;
        let checker = Checker::new(&problem);
        let names = self.fact_names();
        let is_named = |atom, name: &str| names.get(&atom).map_or(name == STORED, |names| names.contains(&name));
        proof.into().with_format(Format::JsonLdLogic).each_file(|_, file| {
            let placed = |error: Diagnostic| error.in_file(&file.name);
            let error = |json: &Json<'_>, message: String| placed(Diagnostic::new(message).at(&file.text, json.offset));
            let json = Json::parse(&file.text).map_err(placed)?;
            let answers = json.get("answers").and_then(Json::as_list).filter(|answers| !answers.is_empty());
            for answer in answers.ok_or_else(|| error(&json, "this has no proof under \"answers\"".to_owned()))? {
                let items = answer.get("proof").and_then(Json::as_list).filter(|items| !items.is_empty());
                let items = items.ok_or_else(|| error(answer, "this answer has no \"proof\"".to_owned()))?;
                let steps = read_steps(&file.text, &mut terms, items).map_err(placed)?;
                if let Some((position, complaint)) = checker.fault(&mut terms, &budget, &steps, is_named)? {
                    return Err(error(&items[position], format!("this step {complaint}")).into());
                }
                let stated = answer
                    .get("answer")
                    .map(|stated| json_logic::clause(&file.text, &mut terms, stated))
                    .transpose()
                    .map_err(placed)?;
                if stated.is_some_and(|stated| Some(&stated) != steps.last().map(|last| &last.clause)) {
                    return Err(error(answer, "this answer is not what its proof ends with".to_owned()).into());
                }
                count += steps.len();
            }
            Ok::<(), Error>(())
        })?;
        Ok(count)
    }
}
