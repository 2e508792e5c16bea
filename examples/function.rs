//! Answers an operation with a Rust closure.

use oxhorn::oxigraph::model::{Literal, NamedNode, Term};
use oxhorn::{Format, Input, KnowledgeBase, Question, Slots};

const PROGRAM: &str = "
    @prefix VAL: <http://value.org/> .
    @prefix VAR: <http://variable.org/> .
    @prefix SOME: <http://some.org/> .
    VAL:split_words VAL:type VAL:function .
    [] VAL:pattern [ VAL:operation VAL:word ; VAL:variable_x SOME:text ; VAL:variable_y VAR:word ] ;
       VAL:use [ VAL:function VAL:split_words ] .";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut kb = KnowledgeBase::new();
    kb.load(Input::text(Format::Turtle, PROGRAM))?;
    kb.register_function(NamedNode::new("http://value.org/split_words")?, |slots| {
        let Some(Term::Literal(text)) = slots.get("x") else { return Err("x must be a string".into()) };
        Ok(text.value().split_whitespace().map(|word| Slots::new().with("y", Literal::from(word))).collect())
    });

    for solution in kb.query(Question::goals(r#"word("goal first", Word)."#))?.into_solutions() {
        println!("{}", solution?["Word"]);
    }
    Ok(())
}
