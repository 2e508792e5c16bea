//! Loads a program, and reads the answers to a SPARQL question as Oxigraph terms.

use oxhorn::{Error, KnowledgeBase};

fn main() -> Result<(), Error> {
    let mut kb = KnowledgeBase::new();
    kb.load(concat!(env!("CARGO_MANIFEST_DIR"), "/programs/family.ttl"))?;

    let question = "SELECT ?who { [] VAL:operation VAL:ancestor ; VAL:variable_x ?who ; VAL:variable_y VAL:quinn }";
    // The search goes only as far as the iterator is read.
    for solution in kb.query(question)?.into_solutions().take(2) {
        println!("{}", solution?["who"]);
    }
    Ok(())
}
