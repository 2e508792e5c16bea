//! Random programs with equality rules against a naive chase, on the answers without nulls.

use crate::support::{for_all, load};
use oxhorn::{Format, RunOptions};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use std::collections::BTreeSet;

/// A predicate and two arguments. In a fact, those under `CONSTANTS` are constants and the others nulls.
type Atom = [usize; 3];

const CONSTANTS: usize = 3;
const PREDICATES: usize = 4;
/// The variable that stands only in heads.
const EXISTENTIAL: usize = 3;

#[derive(Debug)]
enum Head {
    Atom(Atom),
    Equation([usize; 2]),
}

type Rule = (Head, Vec<Atom>);

/// A head's predicate comes after all of its body's, or is the last and makes no null. So the chase ends.
fn rule() -> impl Strategy<Value = Rule> {
    let body = vec([0..PREDICATES, 0..EXISTENTIAL, 0..EXISTENTIAL], 1..3);
    (body, any::<[Index; 2]>(), 0..4).prop_map(|(body, picks, kind)| {
        let variables: Vec<usize> = body.iter().flat_map(|atom| [atom[1], atom[2]]).collect();
        let [one, other] = picks.map(|pick| *pick.get(&variables));
        let next = body.iter().map(|atom| atom[0] + 1).max().unwrap();
        let head = match kind {
            0 => Head::Equation([one, other]),
            1 | 2 if next < PREDICATES => Head::Atom([next, one, EXISTENTIAL]),
            _ => Head::Atom([next.min(PREDICATES - 1), one, other]),
        };
        (head, body)
    })
}

fn matches(body: &[Atom], facts: &BTreeSet<Atom>) -> Vec<[usize; EXISTENTIAL + 1]> {
    let all = facts.iter().flat_map(|fact| [fact[1], fact[2]]).collect::<BTreeSet<_>>();
    let mut found = Vec::new();
    for &a in &all {
        for &b in &all {
            found.extend(all.iter().map(|&c| [a, b, c, 0]));
        }
    }
    found.retain(|values| body.iter().all(|&[predicate, a, b]| facts.contains(&[predicate, values[a], values[b]])));
    found
}

/// The restricted chase, which renames a null everywhere as soon as it merges. `None` if two constants meet.
fn chase(rules: &[Rule], mut facts: BTreeSet<Atom>) -> Option<BTreeSet<Atom>> {
    let mut next_null = CONSTANTS;
    'changed: loop {
        for (head, body) in rules {
            for values in matches(body, &facts) {
                match *head {
                    Head::Equation(sides) if values[sides[0]] != values[sides[1]] => {
                        let [kept, gone] =
                            [usize::min, usize::max].map(|pick| pick(values[sides[0]], values[sides[1]]));
                        let rename = |value| if value == gone { kept } else { value };
                        (gone >= CONSTANTS).then_some(())?;
                        facts = facts.iter().map(|&[predicate, a, b]| [predicate, rename(a), rename(b)]).collect();
                    }
                    Head::Atom([predicate, a, EXISTENTIAL])
                        if !facts.iter().any(|fact| fact[..2] == [predicate, values[a]]) =>
                    {
                        facts.insert([predicate, values[a], next_null]);
                        next_null += 1;
                    }
                    Head::Atom([predicate, a, b])
                        if b != EXISTENTIAL && facts.insert([predicate, values[a], values[b]]) => {}
                    _ => continue,
                }
                continue 'changed;
            }
        }
        return Some(facts);
    }
}

fn program(rules: &[Rule], facts: &[Atom]) -> String {
    let atom = |&[predicate, a, b]: &Atom| format!("p{predicate}(V{a}, V{b})");
    let mut text: String = facts.iter().map(|[predicate, a, b]| format!("p{predicate}({a}, {b}).\n")).collect();
    for (head, body) in rules {
        let head = match head {
            Head::Atom(head) => atom(head),
            Head::Equation([a, b]) => format!("V{a} = V{b}"),
        };
        text += &format!("{head} <- {}.\n", body.iter().map(atom).collect::<Vec<_>>().join(", "));
    }
    // This one tells which nulls have merged.
    text += &(0..PREDICATES).map(|p| format!("same{p}(A, B) <- p{p}(A, N), p{p}(B, N).\n")).collect::<String>();
    let output = |name: String| format!("@output(\"{name}\"). @post(\"{name}\", \"certain\").\n");
    text + &(0..PREDICATES).flat_map(|p| [format!("p{p}"), format!("same{p}")]).map(output).collect::<String>()
}

#[test]
fn equality_rules_agree_with_a_naive_chase() {
    let facts = vec([0..2_usize, 0..CONSTANTS, 0..CONSTANTS], 1..4);
    let outcomes = for_all(400, (vec(rule(), 2..7), facts), |(rules, facts)| {
        let text = program(&rules, &facts);
        let outputs = load(Format::Vadalog, &text).run(&RunOptions::default());
        let Some(model) = chase(&rules, facts.into_iter().collect()) else {
            assert!(outputs.is_err_and(|error| error.to_string().contains("two constants")), "{text}");
            return false;
        };
        let mut wanted = BTreeSet::new();
        for &[p, a, b] in model.iter().filter(|fact| fact[1] < CONSTANTS) {
            wanted.extend((b < CONSTANTS).then(|| format!("p{p}({a}, {b}).")));
            let alike = model.iter().filter(|other| other[0] == p && other[2] == b && other[1] < CONSTANTS);
            wanted.extend(alike.map(|other| format!("same{p}({a}, {}).", other[1])));
        }
        let found = outputs.unwrap().to_text();
        assert_eq!(BTreeSet::from_iter(found.lines()), wanted.iter().map(String::as_str).collect(), "{text}");
        true
    });
    assert!(outcomes.contains(&true) && outcomes.contains(&false));
}
