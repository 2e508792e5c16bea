//! The caller's own N3 built-ins.

use crate::support::load;
use oxhorn::oxigraph::model::{Literal, NamedNode};
use oxhorn::{Format, KnowledgeBase, RunOptions, Value};

fn number(value: &Value) -> Result<i64, Box<dyn std::error::Error + Send + Sync>> {
    Ok(value.as_literal().ok_or("that is no number")?.value().parse()?)
}

/// The closures come after the rules.
fn run(rules: &str) -> Result<String, String> {
    let mut knowledge_base: KnowledgeBase = load(Format::N3, &format!("@prefix : <urn:> . {rules}"));
    knowledge_base.register_builtin(NamedNode::new_unchecked("urn:split"), |subject| {
        let [whole, divisor] = subject.as_list().ok_or("that is no list")? else { return Ok(Vec::new()) };
        let (whole, divisor) = (number(whole)?, number(divisor)?);
        Ok(vec![Value::List(vec![Literal::from(whole / divisor).into(), Literal::from(whole % divisor).into()])])
    });
    let divides = |divisor: &Value, whole: &Value| Ok(number(whole)? % number(divisor)? == 0);
    knowledge_base.register_builtin_test(NamedNode::new_unchecked("urn:divides"), divides);
    let text = knowledge_base.run(&RunOptions::default()).map_err(|error| error.to_string())?.to_text();
    Ok(text.lines().last().unwrap_or_default().to_owned())
}

#[test]
fn a_closure_waits_for_its_inputs_and_takes_and_gives_lists() {
    let rules = ":a :size 17 . { (?n 5) :split (?fives ?rest) . :a :size ?n } => { :a :is (?rest ?fives) } .";
    assert_eq!(run(rules).unwrap(), ":a :is (2 3) .");
    let rules = ":a :size 9, 10 . { 3 :divides ?n . :a :size ?n } => { :a :is ?n } .";
    assert_eq!(run(rules).unwrap(), ":a :is 9 .");
}

#[test]
fn the_error_of_a_closure_names_it() {
    let error = run("{ :a :split ?x } => { :a :is ?x } .").unwrap_err();
    assert!(error.contains("the built-in <urn:split> failed: that is no list"), "{error}");
}
