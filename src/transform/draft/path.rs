//! Property paths as goals.

use super::{Branch, Draft, triple};
use crate::program::Literal;
use crate::term::{Term, vocab};
use spargebra::algebra::PropertyPathExpression as Path;

impl Draft<'_> {
    /// The goals that lead along `path`. It `is_anchored` if other goals give one of its ends a value.
    pub fn path(&mut self, path: &Path, ends: [Term; 2], is_anchored: bool) -> Vec<Literal> {
        self.route(path, ends, is_anchored, &mut Vec::new())
    }

    /// As [`Self::path`]. The `witnesses` get what tells apart two ways between the same ends, where SPARQL counts both.
    pub(super) fn route(
        &mut self,
        path: &Path,
        [from, to]: [Term; 2],
        is_anchored: bool,
        witnesses: &mut Vec<Term>,
    ) -> Vec<Literal> {
        // A helper has ends of its own.
        let ends = [self.variable("from"), self.variable("to")];
        let ways = match path {
            Path::NamedNode(name) => return vec![triple(from, self.terms.import(name.into()), to)],
            Path::Reverse(inner) => return self.route(inner, [to, from], is_anchored, witnesses),
            Path::Sequence(first, second) => {
                let between = self.variable("");
                witnesses.push(between);
                let start = self.route(first, [from, between], is_anchored, witnesses);
                return [start, self.route(second, [between, to], is_anchored, witnesses)].concat();
            }
            Path::OneOrMore(step) => return vec![self.repeated(step, [from, to], is_anchored)],
            Path::NegatedPropertySet(names) => {
                let predicate = self.variable("");
                witnesses.push(predicate);
                let excluded: Vec<Term> = names.iter().map(|name| self.terms.import(name.into())).collect();
                let is_excluded = self.is_among(predicate, &excluded);
                let is_allowed = self.apply("!", &[is_excluded]);
                return vec![triple(from, predicate, to), self.holds(is_allowed)];
            }
            Path::Alternative(one, other) if self.counts_repeats => {
                let branches = [(0, one), (1, other)].map(|(number, way)| {
                    let mut own = vec![Term::ordinal(number)];
                    let goals = self.route(way, ends, is_anchored, &mut own);
                    Branch { goals, outputs: vec![ends[0], ends[1], self.terms.compound(vocab::TUPLE, &own)] }
                });
                let way = self.variable("");
                witnesses.push(way);
                return vec![self.either("path", &[], branches.into(), &[from, to, way])];
            }
            Path::Alternative(one, other) => {
                vec![self.path(one, ends, is_anchored), self.path(other, ends, is_anchored)]
            }
            Path::ZeroOrOne(step) => vec![self.no_step(ends, is_anchored), self.path(step, ends, is_anchored)],
            Path::ZeroOrMore(step) => {
                vec![self.no_step(ends, is_anchored), vec![self.repeated(step, ends, is_anchored)]]
            }
        };
        let branches = ways.into_iter().map(|goals| Branch { goals, outputs: ends.into() }).collect();
        vec![self.either("path", &[], branches, &[from, to])]
    }

    /// The path of length zero leads from a given term to itself, or else from each node of the graph.
    fn no_step(&mut self, [from, to]: [Term; 2], is_anchored: bool) -> Vec<Literal> {
        let mut goals = vec![self.call(vocab::EQUAL_TO, &[from, to])];
        if !is_anchored {
            let [predicate, other] = ["", ""].map(|name| self.variable(name));
            let places = [triple(from, predicate, other), triple(other, predicate, from)];
            let branches = places.map(|goal| Branch { goals: vec![goal], outputs: vec![from] });
            goals.push(self.either("node", &[], branches.into(), &[from]));
        }
        goals
    }

    fn repeated(&mut self, step: &Path, ends: [Term; 2], is_anchored: bool) -> Literal {
        let helper = self.helper("path");
        let [from, between, to] = ["from", "", "to"].map(|name| self.variable(name));
        let once = self.path(step, [from, to], is_anchored);
        let again = [vec![self.call(helper, &[from, between])], self.path(step, [between, to], is_anchored)].concat();
        for goals in [once, again] {
            self.define(helper, &[], Branch { goals, outputs: vec![from, to] });
        }
        self.call(helper, &ends)
    }
}
