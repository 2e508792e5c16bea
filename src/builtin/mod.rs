//! Goals that code answers: one registry for every language.
//!
//! A built-in is an operation named by an IRI. It states its *modes*, the sets of inputs with which it gives exactly
//! its answers, so that the planner holds it back until one of them is bound.
//!
//! Prolog's are another kind, called *primitives*: they have no modes, since no planner moves them, and work on the
//! machine's own cells.
//!
//! Some have a *fallback* mode too, which gives true answers but perhaps not all: many dates lie 60 seconds after 1970,
//! and `time:inSeconds` can name only one. The planner takes that mode only when no goal can bind the other inputs.
//!
//! A few have a *partial* mode, for lists with unknown members. It may leave variables without values, so it comes last.

pub(crate) mod aggregate;
mod datatype;
mod document;
pub(crate) mod expression;
mod eye;
mod function;
mod graph;
mod graph_sets;
mod hosted;
mod list;
mod list_sets;
mod math;
mod printf;
pub(crate) mod prolog;
mod rif;
pub(crate) mod sparql;
mod statistics;
mod string;
mod term;
mod time;

pub(crate) use datatype::known_datatypes;
pub(crate) use document::Documents;
pub(crate) use function::Functions;
pub use function::Slots;
pub use hosted::Value;
pub(crate) use hosted::{Hosted, HostedBuiltins};
pub(crate) use list::LIST;
pub(crate) use string::within_length;
pub(crate) use term::is_shallow;

use crate::budget::Budget;
use crate::collections::HashMap;
use crate::error::{Diagnostic, Result};
use crate::program::{Library, Variables};
use crate::term::{Mask, Prefixes, Relation, Term, Terms, vocab};
use std::borrow::Cow;
use std::rc::Rc;
use std::sync::{Arc, LazyLock};

/// What must be ground for a mode.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Input {
    Argument(usize),
    /// The first member of the subject, which is a list.
    FirstMember,
    /// The outermost part of that member.
    ShapeOfFirst,
    /// The member of the object at this position.
    MemberOfObject(usize),
    /// The cells of the list at this position, whatever they hold.
    Cells(usize),
    /// The outermost part of an argument: anything but a bare variable will do.
    Shape(usize),
}

pub(crate) type Modes = &'static [&'static [Input]];
type Code = fn(&mut Call<'_>) -> Result<()>;

pub(crate) struct Builtin {
    pub namespace: &'static str,
    pub name: &'static str,
    pub arity: usize,
    modes: Modes,
    fallback: Modes,
    partial: Modes,
    /// Whether it only unifies, and so can run on whatever it finds once a plan has reached it.
    pub unifies: bool,
    /// Whether one call may have several answers.
    pub many: bool,
    /// Whether it runs after all other goals, because it raises errors or keeps a total.
    pub last: bool,
    pub run: Code,
    pub on_integers: Option<OnIntegers>,
}

/// What a built-in comes to where its two operands are integers. The machine works that out without making a term.
#[derive(Clone, Copy)]
pub(crate) enum OnIntegers {
    /// Of the two members of the subject.
    Function(prolog::arithmetic::Function),
    /// Of the subject and the object.
    Comparison(prolog::Accepted),
}

const FIRST: Modes = &[&[Input::Argument(0)]];
const SECOND: Modes = &[&[Input::Argument(1)]];
const EITHER: Modes = &[&[Input::Argument(0)], &[Input::Argument(1)]];
const BOTH: Modes = &[&[Input::Argument(0), Input::Argument(1)]];
const NEITHER: Modes = &[&[]];
const SHAPE: Modes = &[&[Input::Shape(0)]];
const CELLS: Modes = &[&[Input::Cells(0)]];
const EITHER_SHAPE: Modes = &[&[Input::Shape(0)], &[Input::Shape(1)]];

/// Where other reasoners have built-ins.
const NAMESPACES: [&str; 11] = [
    rif::FUNC,
    rif::PRED,
    vocab::LOG,
    math::MATH,
    string::STRING,
    string::CRYPTO,
    list::LIST,
    time::TIME,
    "http://www.w3.org/2000/10/swap/os#",
    graph_sets::GRAPH,
    "http://eulersharp.sourceforge.net/2003/03swap/",
];

#[derive(Clone, Copy)]
enum Entry {
    Builtin(&'static Builtin),
    Primitive(&'static prolog::Primitive),
}

fn primitive_iri(name: &str, arity: usize) -> String {
    format!("{}{name}/{arity}", vocab::PROLOG_BUILTIN)
}

static REGISTRY: LazyLock<HashMap<String, Entry>> = LazyLock::new(|| {
    let all = [
        aggregate::BUILTINS,
        datatype::BUILTINS,
        expression::BUILTINS,
        document::BUILTINS,
        eye::BUILTINS,
        graph::BUILTINS,
        graph_sets::BUILTINS,
        hosted::BUILTINS,
        list::BUILTINS,
        list_sets::BUILTINS,
        math::BUILTINS,
        rif::BUILTINS,
        statistics::BUILTINS,
        sparql::BUILTINS,
        string::BUILTINS,
        term::BUILTINS,
        time::BUILTINS,
    ];
    let builtins = all
        .into_iter()
        .flatten()
        .map(|builtin| (format!("{}{}", builtin.namespace, builtin.name), Entry::Builtin(builtin)));
    let primitives = prolog::primitives().map(|code| (primitive_iri(code.name, code.arity), Entry::Primitive(code)));
    builtins.chain(primitives).collect()
});

pub(crate) fn find(terms: &Terms, operation: Term) -> Option<&'static Builtin> {
    if operation == vocab::ARC {
        return None;
    }
    if let Entry::Builtin(builtin) = REGISTRY.get(terms.as_iri(operation)?)? { Some(builtin) } else { None }
}

pub(crate) fn find_primitive(name: &str, arity: usize) -> Option<&'static prolog::Primitive> {
    if let Entry::Primitive(primitive) = REGISTRY.get(&primitive_iri(name, arity))? { Some(primitive) } else { None }
}

/// Whether code answers this N3 predicate.
pub(crate) fn exists(terms: &Terms, predicate: Term) -> bool {
    terms.as_iri(predicate).is_some_and(|iri| neighbourhood(iri).is_some() && REGISTRY.contains_key(iri))
}

/// The namespace of N3's built-ins that the IRI is in.
pub(crate) fn neighbourhood(iri: &str) -> Option<&'static str> {
    NAMESPACES.into_iter().find(|namespace| iri.starts_with(namespace))
}

/// For a predicate in a namespace of built-ins, the IRIs of those that it may be meant for.
pub(crate) fn neighbours(iri: &str) -> Option<Vec<&'static str>> {
    let namespace = neighbourhood(iri)?;
    let mut names: Vec<&str> = REGISTRY.keys().map(String::as_str).filter(|name| name.starts_with(namespace)).collect();
    names.sort_unstable();
    Some(names)
}

impl Builtin {
    const fn new(namespace: &'static str, name: &'static str, modes: Modes, run: Code) -> Self {
        Self {
            namespace,
            name,
            arity: 2,
            modes,
            fallback: &[],
            partial: &[],
            unifies: false,
            many: false,
            last: false,
            run,
            on_integers: None,
        }
    }

    const fn computing(self, function: prolog::arithmetic::Function) -> Self {
        Self { on_integers: Some(OnIntegers::Function(function)), ..self }
    }

    /// It holds for the outcomes that are given as `true`.
    const fn comparing(self, [less, equal, greater]: [bool; 3]) -> Self {
        Self { on_integers: Some(OnIntegers::Comparison(prolog::Accepted::of(less, equal, greater))), ..self }
    }

    const fn or_else(self, fallback: Modes) -> Self {
        Self { fallback, ..self }
    }

    const fn partly(self, partial: Modes) -> Self {
        Self { partial, ..self }
    }

    const fn unifying(self, partial: Modes) -> Self {
        Self { partial, unifies: true, ..self }
    }

    const fn many(self) -> Self {
        Self { many: true, ..self }
    }

    /// Whether it can find its subject from its object, though perhaps not every subject.
    pub fn has_inverse(&self) -> bool {
        self.fallback == SECOND
    }

    /// Whether it can give a variable a value that stood nowhere before.
    pub fn builds_values(&self) -> bool {
        let only_tests = self.arity == 2 && self.modes == BOTH;
        !only_tests && !matches!(self.name, "equalTo" | "equal" | "test" | "raise" | "shallow" | "free" | "given")
    }

    /// The arguments that it can give their values.
    pub fn outputs<'a>(&self, arguments: &'a [Term]) -> &'a [Term] {
        let is_needed = |position: &usize| self.modes.iter().all(|mode| mode.contains(&Input::Argument(*position)));
        &arguments[usize::from(is_needed(&0))..if is_needed(&1) { 1 } else { arguments.len() }]
    }

    /// Whether it may give a list that no fact has.
    pub fn may_give_lists(&self) -> bool {
        let is_about_rdf_terms = datatype::BUILTINS.iter().chain(sparql::BUILTINS).any(|known| known.name == self.name);
        !is_about_rdf_terms && !matches!(self.name, "notEqualTo" | "quote")
    }

    /// Whether it has at most one answer, which makes no new value and depends on its arguments alone.
    pub fn is_mere_test(&self) -> bool {
        !self.builds_values() && !self.many && !matches!(self.name, "free" | "given")
    }

    /// A variable that it lacks, if it cannot run at all. `missing` finds a variable without a value in a term.
    pub fn waits_for(&self, terms: &Terms, arguments: &[Term], missing: impl Fn(Term) -> Option<u32>) -> Option<u32> {
        let variable = lacked_by_all(self.modes, terms, arguments, &missing)?;
        let can_run = [self.fallback, self.partial].iter().any(|modes| has_inputs(modes, terms, arguments, &missing));
        (!can_run).then_some(variable)
    }

    /// Whether it has the inputs for a fallback mode.
    pub fn can_fall_back(&self, terms: &Terms, arguments: &[Term], missing: impl Fn(Term) -> Option<u32>) -> bool {
        has_inputs(self.fallback, terms, arguments, &missing)
    }

    /// Whether it has the inputs to give all its answers.
    pub fn is_exact(&self, terms: &Terms, arguments: &[Term], missing: impl Fn(Term) -> Option<u32>) -> bool {
        lacked_by_all(self.modes, terms, arguments, &missing).is_none()
    }
}

fn has_inputs(modes: Modes, terms: &Terms, arguments: &[Term], missing: &impl Fn(Term) -> Option<u32>) -> bool {
    !modes.is_empty() && lacked_by_all(modes, terms, arguments, missing).is_none()
}

/// A variable that the first of `modes` lacks, if none of them has all its inputs.
fn lacked_by_all(
    modes: Modes,
    terms: &Terms,
    arguments: &[Term],
    missing: &impl Fn(Term) -> Option<u32>,
) -> Option<u32> {
    let first_member = |list| terms.arguments_of(list, vocab::LIST).map_or(list, |cell| cell[0]);
    let lacks = |&input: &Input| {
        missing(match input {
            Input::Argument(position) => *arguments.get(position)?,
            Input::FirstMember => first_member(*arguments.first()?),
            Input::ShapeOfFirst => {
                Some(first_member(*arguments.first()?)).filter(|term| term.as_variable().is_some())?
            }
            Input::MemberOfObject(position) => {
                let object = *arguments.get(1)?;
                terms.members(object).and_then(|members| members.get(position).copied()).unwrap_or(object)
            }
            Input::Cells(position) => *arguments.get(position).filter(|&&list| terms.members(list).is_none())?,
            Input::Shape(position) => *arguments.get(position).filter(|term| term.as_variable().is_some())?,
        })
    };
    modes.iter().map(|mode| mode.iter().find_map(lacks)).reduce(|first, other| other.and(first))?
}

/// What built-ins may reach beyond their arguments.
#[derive(Clone)]
pub(crate) struct World {
    pub functions: Functions,
    pub builtins: HostedBuiltins,
    pub documents: Arc<dyn Documents>,
    /// A graph with all that its own rules conclude.
    pub conclude: fn(&mut Terms, Term, &Self, &Budget) -> Result<Term>,
    /// How many such conclusions are being worked out around this one.
    pub depth: u32,
    pub read_term: ReadTerm,
    pub library: fn() -> &'static Library,
}

/// Prolog's reader: the term that a text spells, with the names of its variables.
type ReadTerm = fn(&mut Terms, &Prefixes, &str) -> Result<(Term, Variables), Diagnostic>;

/// What built-ins keep for the length of a question.
#[derive(Default)]
pub(crate) struct Cache {
    /// Each graph's triples, with those of its lists' cells.
    graphs: HashMap<Term, Rc<Relation>>,
    /// The object for a predicate and a subject, where that takes long or could change.
    objects: HashMap<[Term; 2], Term>,
    patterns: HashMap<Term, Rc<regex::Regex>>,
    functions: sparql::Compiled,
    totals: aggregate::Totals,
    now: Option<chrono::DateTime<chrono::Local>>,
    has_called_host: bool,
    long_numbers: math::LongNumbers,
    /// Whether `math:` departs from exact arithmetic as EYE does.
    pub computes_like_eye: bool,
}

impl Cache {
    /// Whether a built-in may have read the clock or a document, or was the caller's own.
    pub fn has_read_the_world(&self) -> bool {
        self.now.is_some() || self.has_called_host || !self.objects.is_empty()
    }
    pub fn bytes(&self) -> usize {
        self.totals.bytes()
    }
}

/// One call of a built-in. Its arguments may hold variables, and so may its answers.
pub(crate) struct Call<'a> {
    pub terms: &'a mut Terms,
    pub budget: &'a Budget,
    pub world: &'a World,
    pub cache: &'a mut Cache,
    pub arguments: &'a [Term],
    /// The arguments that no plan would have it compute: constants in the rule's text, and the object of an inverse.
    pub written: Mask,
    /// One row for each answer, with [`Term::NONE`] for an argument that stays as it is.
    pub answers: Vec<Term>,
}

/// The text of an IRI or a literal.
fn text(terms: &Terms, term: Term) -> Option<Cow<'_, str>> {
    match term.as_small_integer() {
        Some(number) => Some(number.to_string().into()),
        None => (terms.is_literal(term) || terms.as_iri(term).is_some()).then(|| terms.text(term).into()),
    }
}

impl Call<'_> {
    /// Answers with a value for one argument.
    fn give(&mut self, position: usize, value: Term) -> Result<()> {
        self.answers
            .extend((0..self.arguments.len()).map(|column| if column == position { value } else { Term::NONE }));
        self.check_size(self.answers.len())
    }

    /// Looks at the budget now and then, while some `count` of terms grows.
    fn check_size(&self, count: usize) -> Result<()> {
        // A row has up to four columns, so a count may step over a multiple.
        if count >= 1024 && count % 1024 < 4 {
            let mut charge = self.budget.charge();
            charge.set(self.terms.bytes() + 4 * count);
            self.budget.check()?;
        }
        Ok(())
    }

    /// Answers with the object that `compute` makes of the subject, if it makes one.
    fn function(&mut self, compute: impl FnOnce(&mut Terms, Term) -> Option<Term>) -> Result<()> {
        compute(self.terms, self.arguments[0]).map_or(Ok(()), |object| self.give(1, object))
    }

    /// Answers that the goal holds as it stands, if it does.
    fn holds(&mut self, holds: bool) -> Result<()> {
        self.answers.extend(self.arguments.iter().filter(|_| holds).map(|_| Term::NONE));
        Ok(())
    }

    /// Answers with values for the subject and the object.
    fn give_both(&mut self, subject: Term, object: Term) -> Result<()> {
        self.give(0, subject)?;
        *self.answers.last_mut().expect("it was just given") = object;
        Ok(())
    }

    /// A variable that the arguments do not have. Each `number` gives another.
    fn new_variable(&self, number: u32) -> Term {
        let taken = self.arguments.iter().map(|&argument| self.terms.variable_count(argument)).max();
        Term::variable(taken.unwrap_or(0) + number)
    }

    /// The members of the subject.
    fn members(&self) -> Option<Vec<Term>> {
        self.terms.members(self.arguments[0])
    }
}

#[cfg(test)]
#[test]
fn the_manual_lists_exactly_the_registry() {
    let expand = |name: &str| match name.split_once(':').unwrap() {
        ("e", local) => format!("{}{local}", vocab::EYE),
        ("func", local) => format!("{}{local}", rif::FUNC),
        ("pred", local) => format!("{}{local}", rif::PRED),
        (prefix, local) => format!("{}{prefix}#{local}", vocab::SWAP),
    };
    let rows = include_str!("../../docs/n3-built-ins.md").lines().filter(|line| line.starts_with("| `"));
    let names = rows.flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2));
    let mut listed: Vec<String> = names.map(expand).collect();
    let mut registered: Vec<String> = REGISTRY.keys().filter(|iri| !iri.starts_with(vocab::OX)).cloned().collect();
    registered.extend(vocab::N3_FORMS.map(|form| Terms::default().text(form).to_owned()));
    listed.sort();
    registered.sort();
    assert_eq!(listed, registered);
}
