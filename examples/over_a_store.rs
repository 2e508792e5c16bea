//! Puts rules over an Oxigraph store that the caller owns and goes on changing.

use oxhorn::oxigraph::io::RdfFormat;
use oxhorn::oxigraph::store::Store;
use oxhorn::{KnowledgeBase, Question};

const PROGRAM: &str = "
    @prefix VAL: <http://value.org/> .
    @prefix VAR: <http://variable.org/> .
    [] VAL:operation VAL:metal ; VAL:variable_x VAL:copper .
    [] VAL:left_side [ VAL:operation VAL:conducts ; VAL:variable_x VAR:m ] ;
       VAL:right_side [ VAL:child [ VAL:operation VAL:metal ; VAL:variable_x VAR:m ] ] .";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let store = Store::new()?;
    store.load_from_slice(RdfFormat::Turtle, PROGRAM)?;
    let mut kb = KnowledgeBase::from_store(store.clone())?;

    store.update(
        "PREFIX VAL: <http://value.org/> INSERT DATA { [] VAL:operation VAL:metal ; VAL:variable_x VAL:tin }",
    )?;
    kb.refresh()?;

    for solution in kb.query(Question::goals("conducts(What)."))?.into_solutions() {
        println!("{}", kb.show(&solution?["What"]));
    }
    Ok(())
}
