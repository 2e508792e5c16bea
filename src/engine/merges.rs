//! Applies Vadalog's equality rules.
//!
//! Each round asks the equality rules on a database that has the merges so far, until they give none that is new. The
//! classes of equal values are a union-find structure.

use super::assemble::Surroundings;
use super::each_solution;
use crate::budget::{Budget, with_stack};
use crate::builtin;
use crate::collections::{HashMap, HashSet, IndexMap};
use crate::error::Result;
use crate::program::{Bound, Literal, Origin, Program, Rule};
use crate::solve::{Hooks, Session};
use crate::syntax::vadalog::write::{self, Nulls};
use crate::term::{Term, Terms, View, vocab};
use crate::transform::{equality_rules, with_merges};
use smallvec::SmallVec;
use std::sync::Arc;

type Values = SmallVec<[Term; 4]>;

struct Classes {
    /// For each value that is no representative, one that is nearer to it, and the rule that said so.
    parents: IndexMap<Term, (Term, Origin)>,
    /// The nulls that stand in facts. The blank nodes of RDF are not among them, and count as constants.
    stated_nulls: HashSet<Term>,
}

impl Classes {
    fn find(&mut self, value: Term) -> Term {
        let root = std::iter::successors(Some(value), |term| Some(self.parents.get(term)?.0)).last().unwrap_or(value);
        let mut next = value;
        while let Some((parent, _)) = self.parents.get_mut(&next) {
            next = std::mem::replace(parent, root);
        }
        root
    }

    /// The lower stands for the other. `None`, the lowest, is for a constant. A null that was made for another comes
    /// after it, or to merge the two would make ever deeper ones.
    fn rank(&self, terms: &Terms, value: Term) -> Option<(usize, u64)> {
        let is_null = terms.arguments_of(value, vocab::SKOLEM).is_some() || self.stated_nulls.contains(&value);
        is_null.then(|| (terms.subterms([value]).count(), terms.fingerprint(value)))
    }

    fn merge(&mut self, session: &Session<'_>, values: [Term; 2], origin: Origin) -> Result<()> {
        let mut roots = values.map(|value| self.find(value));
        if roots[0] == roots[1] {
            return Ok(());
        }
        // Two lists of one length are one if their members are.
        if let [Some(one), Some(other)] = roots.map(|root| session.terms.members(root))
            && one.len() == other.len()
        {
            return one
                .into_iter()
                .zip(other)
                .try_for_each(|pair| with_stack(|| self.merge(session, pair.into(), origin)));
        }
        let ranks = roots.map(|root| self.rank(&session.terms, root));
        if ranks == [None, None] {
            let mut nulls = Nulls::default();
            let mut shown = roots.map(|root| write::value(&session.terms, root, &mut nulls));
            shown.sort();
            let message = format!("an equality rule makes the two constants {} and {} one", shown[0], shown[1]);
            return Err(session.database.names.about(origin, message).into());
        }
        if ranks[1] < ranks[0] {
            roots.reverse();
        }
        self.parents.insert(roots[1], (roots[0], origin));
        Ok(())
    }

    /// Each null that has merged, with its representative.
    fn merges(&mut self) -> Vec<(Term, Term, Origin)> {
        let nulls: Vec<(Term, Origin)> = self.parents.iter().map(|(&null, &(_, origin))| (null, origin)).collect();
        nulls.into_iter().map(|(null, origin)| (null, self.find(null), origin)).collect()
    }
}

/// A body in two parts, of which each gives one side of the equation.
///
/// A key such as `A = B <- p(K, A), p(K, B).` has quadratically many matches for one `K`. But all of them say that the
/// values of the two parts are one class, so each part is listed once.
struct Halves {
    parts: [Rule; 2],
    /// The variables that the parts share.
    key: Vec<u32>,
}

impl Halves {
    fn of(terms: &Terms, rule: &Rule, [left, right]: [Term; 2]) -> Option<Self> {
        let is_plain =
            |literal: &Literal| literal.as_call().is_some_and(|goal| builtin::find(terms, goal.operation).is_none());
        let variables = |literals: &[Literal]| {
            let mut all = Bound::default();
            literals.iter().for_each(|literal| literal.each_atom(&mut |goal| all.add(terms, &goal.arguments)));
            all
        };
        let side = right.as_variable()?;
        let (second, first): (Vec<Literal>, Vec<Literal>) =
            rule.body.iter().cloned().partition(|literal| variables(std::slice::from_ref(literal)).has(side));
        let [in_first, in_second] = [variables(&first), variables(&second)];
        let key: Vec<u32> = in_second.iter().filter(|&variable| in_first.has(variable)).collect();
        let given = Bound::of(terms, first.iter().filter(|literal| is_plain(literal)).flat_map(Literal::outputs));
        // Each part must be able to run without the other.
        let is_apart =
            second.iter().all(is_plain) && in_first.covers(terms, left) && key.iter().all(|&shared| given.has(shared));
        is_apart.then(|| Self { parts: [first, second].map(|body| rule.rebuilt(terms, rule.heads.clone(), body)), key })
    }

    fn apply(&self, session: &mut Session<'_>, [left, right]: [Term; 2], classes: &mut Classes) -> Result<()> {
        let [first, second] = &self.parts;
        let key = |values: &[Term]| self.key.iter().map(|&variable| values[variable as usize]).collect::<Values>();
        let mut groups: HashMap<Values, Values> = HashMap::default();
        each_solution(session, first, &[], |session, values| {
            groups.entry(key(values)).or_default().push(session.terms.instance(left, values));
            Ok(())
        })?;
        each_solution(session, second, &[], |session, values| {
            let Some(unmerged) = groups.get_mut(&key(values)) else { return Ok(()) };
            let value = session.terms.instance(right, values);
            unmerged.iter().try_for_each(|&other| classes.merge(session, [other, value], first.origin))?;
            // They are one class now, for which any of them can stand.
            unmerged.truncate(1);
            Ok(())
        })
    }
}

fn apply(session: &mut Session<'_>, rule: &Rule, classes: &mut Classes) -> Result<()> {
    for head in rule.heads.iter().filter(|head| head.operation == vocab::EQUATE) {
        let &[left, right] = &head.arguments[..] else { continue };
        match Halves::of(&session.terms, rule, [left, right]) {
            Some(halves) => halves.apply(session, [left, right], classes)?,
            None => each_solution(session, rule, &[], |session, values| {
                let sides = [left, right].map(|side| session.terms.instance(side, values));
                classes.merge(session, sides, rule.origin)
            })?,
        }
    }
    Ok(())
}

/// The program, with all the merges that its equality rules call for.
pub(super) fn with_equalities(
    surroundings: &mut Surroundings,
    written: Arc<Program>,
    budget: &Budget,
    hooks: &Hooks,
) -> Result<Arc<Program>> {
    if !written.operations.contains_key(&vocab::EQUATE) {
        return Ok(written);
    }
    let stated =
        written.operations.values().flat_map(|operation| operation.facts.iter()).flat_map(|fact| &fact.atom.arguments);
    let stated_nulls =
        stated.copied().filter(|&term| matches!(surroundings.terms.view(term), View::Blank(_))).collect();
    let mut classes = Classes { parents: IndexMap::default(), stated_nulls };
    let mut program = Arc::clone(&written);
    let groups = equality_rules(&surroundings.terms, &written);
    let mut charge = budget.charge();
    loop {
        let database = surroundings.database(Arc::clone(&program));
        let mut session =
            Session::new(&database, budget.clone(), Hooks { warning: hooks.warning.clone(), ..Hooks::default() });
        let known = classes.parents.len();
        for group in &groups {
            if classes.parents.len() == known {
                group.iter().try_for_each(|rule| apply(&mut session, rule, &mut classes))?;
            }
        }
        session.ensure_exhaustive()?;
        surroundings.terms = session.terms.collapse();
        if classes.parents.len() == known {
            surroundings.footing.add_program(&database.program);
            return Ok(program);
        }
        program = with_merges(&mut surroundings.terms, &written, &classes.merges()).into();
        charge.set(surroundings.terms.bytes() + 100 * classes.parents.len());
        budget.check()?;
    }
}
