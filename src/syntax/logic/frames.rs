//! What a modal or temporal logic says about its worlds, as TFF formulas.

use super::write_tptp;
use crate::logic::Declaration;
use crate::logic::modal::{Condition, Domain, Logic, MODAL};
use crate::term::{Terms, vocab};
use std::fmt::Write;

/// The type of worlds, as `logic::modal` names it.
const WORLD: &str = "'urn:oxhorn:modal:world'";

const REFLEXIVE: &str = "! [U: w] : r(U, U)";
const TRANSITIVE: &str = "! [U: w, V: w, W: w] : ((r(U, V) & r(V, W)) => r(U, W))";
const EUCLIDEAN: &str = "! [U: w, V: w, W: w] : ((r(U, V) & r(U, W)) => r(V, W))";
const SERIAL: &str = "! [U: w] : ? [V: w] : r(U, V)";
const DENSE: &str = "! [U: w, W: w] : (r(U, W) => ? [V: w] : (r(U, V) & r(V, W)))";
const UNIVERSAL: &str = "! [U: w, V: w] : r(U, V)";

/// By the name of the modal axiom that each stands for.
const AXIOMS: [(&str, &str); 10] = [
    ("K", "$true"),
    ("M", REFLEXIVE),
    ("B", "! [U: w, V: w] : (r(U, V) => r(V, U))"),
    ("D", SERIAL),
    ("4", TRANSITIVE),
    ("5", EUCLIDEAN),
    ("CD", "! [U: w, V: w, W: w] : ((r(U, V) & r(U, W)) => V = W)"),
    ("BoxM", "! [U: w, V: w] : (r(U, V) => r(V, V))"),
    ("C4", DENSE),
    ("C", "! [U: w, V: w, W: w] : ((r(U, V) & r(U, W)) => ? [X: w] : (r(V, X) & r(W, X)))"),
];

/// Each system's name, with the letters of its axioms.
const SYSTEMS: [(&str, &str); 15] = [
    ("K", "K"),
    ("KB", "B"),
    ("K4", "4"),
    ("K5", "5"),
    ("K45", "45"),
    ("KB5", "B5"),
    ("D", "D"),
    ("DB", "DB"),
    ("D4", "D4"),
    ("D5", "D5"),
    ("D45", "D45"),
    ("M", "M"),
    ("B", "MB"),
    ("S4", "M4"),
    ("S5", "M5"),
];

const UNBRANCHED: &str = "! [U: w, V: w, W: w] : ((r(U, V) & r(U, W)) => (V = W | r(V, W) | r(W, V)))";
const ENDS: &str = "? [U: w] : ~ ? [V: w] : r(U, V)";
const DISCRETE: &str = "! [U: w, X: w] : (r(U, X) => ? [V: w] : (r(U, V) & ~ ? [W: w] : (r(U, W) & r(W, V))))";

/// The properties of time, each with whether it is about the past.
const TIME: [(&str, &str, bool); 15] = [
    ("reflexivity", REFLEXIVE, false),
    ("irreflexivity", "! [U: w] : ~ r(U, U)", false),
    ("transitivity", TRANSITIVE, false),
    ("asymmetry", "! [U: w, V: w] : ~ (r(U, V) & r(V, U))", false),
    ("anti_symmetry", "! [U: w, V: w] : ((r(U, V) & r(V, U)) => U = V)", false),
    ("linearity", "! [U: w, V: w] : (U = V | r(U, V) | r(V, U))", false),
    ("forward_linearity", UNBRANCHED, false),
    ("backward_linearity", UNBRANCHED, true),
    ("end", ENDS, false),
    ("beginning", ENDS, true),
    ("no_end", SERIAL, false),
    ("no_beginning", SERIAL, true),
    ("density", DENSE, false),
    ("forward_discreteness", DISCRETE, false),
    ("backward_discreteness", DISCRETE, true),
];

fn axiom(name: &str, is_converse: bool) -> Option<Condition> {
    AXIOMS.iter().find(|known| known.0 == name).map(|&(_, text)| Condition { text, is_converse })
}

/// The conditions that a value of `$modalities` or `$time` stands for.
pub(super) fn conditions(value: &str) -> Option<Vec<Condition>> {
    if let Some(name) = value.strip_prefix("$modal_system_") {
        if name == "S5U" {
            return Some(vec![Condition { text: UNIVERSAL, is_converse: false }]);
        }
        let (_, letters) = SYSTEMS.iter().find(|known| known.0 == name)?;
        return letters.chars().map(|letter| axiom(&letter.to_string(), false)).collect();
    }
    if let Some((_, name)) = value.split_once("_axiom_") {
        return Some(vec![axiom(name.trim_end_matches(['+', '-']), name.ends_with('-'))?]);
    }
    let &(_, text, is_converse) = TIME.iter().find(|known| Some(known.0) == value.strip_prefix('$'))?;
    Some(vec![Condition { text, is_converse }])
}

impl Condition {
    fn about(self, relation: &str) -> String {
        let text = self.text.replace(": w", &format!(": {WORLD}"));
        let mut parts = text.split("r(");
        let start = parts.next().unwrap_or_default().to_owned();
        // Each part starts with two variables of one letter, as in `U, V)`.
        parts.fold(start, |done, part| {
            let [from, to] = if self.is_converse { [&part[3..4], &part[..1]] } else { [&part[..1], &part[3..4]] };
            format!("{done}{relation}({from}, {to}{}", &part[4..])
        })
    }
}

/// The conditions on the relation with this index.
///
/// With one relation of S5, only the worlds that the present one sees matter, and those all see each other. That is far
/// easier to use. It fails for a conjecture about all worlds.
fn frame<'l>(logic: &'l Logic, index: &String, has_global_conjecture: bool) -> &'l [Condition] {
    let own = logic.frames.of(index);
    let is_s5 = own.iter().map(|condition| condition.text).eq([REFLEXIVE, EUCLIDEAN]);
    if is_s5 && logic.indexes.len() == 1 && !has_global_conjecture {
        return &[Condition { text: UNIVERSAL, is_converse: false }];
    }
    own
}

/// A function's value exists in each world in which its arguments do.
fn locality(logic: &Logic, terms: &mut Terms, declaration: &Declaration) -> Option<String> {
    let exists = logic.existence(terms, declaration.result).filter(|_| *logic.is_local.of(&declaration.symbol))?;
    let mut binders = format!("W: {WORLD}");
    let mut guards = vec!["$true".to_owned()];
    let mut arguments = Vec::from_iter(logic.is_flexible.of(&declaration.symbol).then(|| "W".to_owned()));
    for (position, &sort) in declaration.arguments.iter().enumerate() {
        _ = write!(binders, ", X{position}: {}", write_tptp::term(terms, sort));
        guards.extend(
            logic.existence(terms, sort).map(|exists| format!("{}(W, X{position})", write_tptp::term(terms, exists))),
        );
        arguments.push(format!("X{position}"));
    }
    let arguments = if arguments.is_empty() { String::new() } else { format!("({})", arguments.join(", ")) };
    let function = write_tptp::term(terms, declaration.symbol);
    Some(format!(
        "! [{binders}] : (({}) => {}(W, {function}{arguments}))",
        guards.join(" & "),
        write_tptp::term(terms, exists)
    ))
}

/// The statements that complete a translated problem. `symbols` has the types of all its symbols, as written.
pub(super) fn statements(
    logic: &Logic,
    terms: &mut Terms,
    symbols: &[Declaration],
    has_global_conjecture: bool,
) -> String {
    let mut types = vec![format!("{WORLD}: $tType"), format!("'{MODAL}here': {WORLD}")];
    let mut axioms = Vec::new();
    let relations: Vec<String> = (0..logic.indexes.len()).map(|number| format!("'{MODAL}sees_{number}'")).collect();
    for (relation, index) in relations.iter().zip(&logic.indexes) {
        types.push(format!("{relation}: ({WORLD} * {WORLD}) > $o"));
        axioms.extend(frame(logic, index, has_global_conjecture).iter().map(|condition| condition.about(relation)));
    }
    let declared = symbols.iter().filter(|symbol| symbol.result == vocab::TYPE_OF_TYPES).map(|sort| sort.symbol);
    for sort in declared.chain([vocab::INDIVIDUAL]) {
        let Some(exists) = logic.existence(terms, sort) else { continue };
        let [exists, written] = [write_tptp::term(terms, exists), write_tptp::term(terms, sort)];
        types.push(format!("{exists}: ({WORLD} * {written}) > $o"));
        axioms.push(format!("! [W: {WORLD}] : ? [X: {written}] : {exists}(W, X)"));
        let [from, to] = match logic.domains.of(&sort) {
            Domain::Cumulative => ["U", "V"],
            Domain::Decreasing => ["V", "U"],
            Domain::Constant | Domain::Varying => continue,
        };
        axioms.extend(relations.iter().map(|sees| {
            format!(
                "! [U: {WORLD}, V: {WORLD}, X: {written}] : (({sees}(U, V) & {exists}({from}, X)) => {exists}({to}, X))"
            )
        }));
    }
    let functions = symbols.iter().filter(|symbol| !matches!(symbol.result, vocab::PROPOSITION | vocab::TYPE_OF_TYPES));
    axioms.extend(functions.filter_map(|function| locality(logic, terms, function)));
    let types = types.iter().map(|declaration| format!("tff(worlds, type, {declaration}).\n"));
    let axioms = (1..).zip(axioms).map(|(number, axiom)| format!("tff(frame_{number}, axiom, {axiom}).\n"));
    types.chain(axioms).collect()
}
