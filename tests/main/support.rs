//! What several tests share.

use oxhorn::{Format, Input, KnowledgeBase, Question};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestError, TestRunner};
use std::cell::{Cell, RefCell};
use std::sync::Once;

pub const PREFIXES: &str = "@prefix VAL: <http://value.org/> . @prefix VAR: <http://variable.org/> .
    @prefix SOME: <http://some.org/> . @prefix ox: <urn:oxhorn:> . @prefix : <http://example.org/> .
    @prefix log: <http://www.w3.org/2000/10/swap/log#> .\n";

pub fn load(format: Format, text: &str) -> KnowledgeBase {
    let mut kb = KnowledgeBase::new();
    kb.load(Input::text(format, text)).unwrap_or_else(|error| panic!("{error}\n{text}"));
    kb
}

pub fn program(name: &str) -> KnowledgeBase {
    let mut kb = KnowledgeBase::new();
    kb.load(format!("{}/programs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    kb
}

/// Each solution as its values with spaces between, `_` for an unbound one.
pub fn ask(kb: &KnowledgeBase, question: &str) -> Vec<String> {
    let answers = kb.query(Question::detect(question)).unwrap_or_else(|error| panic!("{error}\n{question}"));
    let row = |solution: Result<oxhorn::oxigraph::sparql::QuerySolution, _>| {
        let solution = solution.unwrap_or_else(|error| panic!("{error}\n{question}"));
        let values = solution.values().iter().map(|value| value.as_ref().map_or("_".to_owned(), |term| kb.show(term)));
        values.collect::<Vec<_>>().join(" ")
    };
    answers.into_solutions().map(row).collect()
}

/// The properties of a clause. A capital starts a variable, and `+` a `SOME` variable.
pub fn clause(operation: &str, arguments: &[impl AsRef<str>]) -> String {
    let slots = arguments.iter().zip(["x", "y", "z"]).map(|(argument, slot)| match argument.as_ref() {
        name if name.starts_with('+') => format!(" ; VAL:variable_{slot} SOME:{}", &name[1..]),
        name if name.starts_with(char::is_uppercase) => format!(" ; VAL:variable_{slot} VAR:{name}"),
        name => format!(" ; VAL:variable_{slot} VAL:{name}"),
    });
    format!("VAL:operation VAL:{operation}{}", slots.collect::<String>())
}

/// Runs `test` on random values and returns what it returned, so that the caller can check that they were not trivial.
/// If it panics, the value is shrunk, and only the panic of the smallest is shown.
///
/// The values are the same on every run. Set `PROPTEST_RNG_SEED` to a number to try others.
pub fn for_all<S: Strategy, T>(cases: u32, values: S, test: impl Fn(S::Value) -> T) -> Vec<T> {
    let mut config = ProptestConfig::with_cases(cases);
    config.failure_persistence = None;
    config.max_shrink_iters = 20_000;
    config.max_shrink_time = 20_000;
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(0);
    }
    let results = RefCell::new(Vec::new());
    hide_panics(true);
    let outcome = TestRunner::new(config).run(&values, |value| {
        results.borrow_mut().push(test(value));
        Ok(())
    });
    hide_panics(false);
    match outcome {
        Ok(()) => results.into_inner(),
        Err(TestError::Fail(reason, smallest)) => {
            test(smallest);
            panic!("this failed once, and then passed: {reason}")
        }
        Err(TestError::Abort(reason)) => panic!("{reason}"),
    }
}

/// On this thread only, since other tests run beside it.
fn hide_panics(hide: bool) {
    thread_local!(static HIDDEN: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let show = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !HIDDEN.get() {
                show(panic);
            }
        }));
    });
    HIDDEN.set(hide);
}

/// A random order for any number of items. It shrinks to the order that they came in.
#[derive(Clone, Debug, Default)]
pub struct Shuffle(Vec<u8>);

pub fn shuffle() -> impl Strategy<Value = Shuffle> {
    prop::collection::vec(any::<u8>(), 0..48).prop_map(Shuffle)
}

impl Shuffle {
    /// Each `variant` gives another order.
    pub fn apply<T>(&self, variant: usize, items: &mut [T]) {
        let choices = self.0.iter().cycle().skip(variant);
        for (position, &choice) in (1..items.len()).zip(choices) {
            items.swap(position, position - usize::from(choice) % (position + 1));
        }
    }
}
