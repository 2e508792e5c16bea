//! Writes TPTP.

use crate::budget::with_stack;
use crate::collections::HashSet;
use crate::logic::rules::variable_name;
use crate::logic::symbol::{self, Exact};
use crate::logic::{Connective, Declaration, Formula, Signed, Statement};
use crate::term::{Term, Terms, View, vocab};

fn quote(text: &str, mark: char) -> String {
    let escape = |c: char| match c {
        '\\' => "\\\\".to_owned(),
        _ if c == mark => format!("\\{c}"),
        _ if c.is_control() => format!("\\u{:04x}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("{mark}{}{mark}", text.chars().map(escape).collect::<String>())
}

/// A formula's or a symbol's name, quoted unless it is a word.
pub(crate) fn name(text: &str) -> String {
    let is_word = text.starts_with(|c: char| c.is_ascii_lowercase())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_word { text.to_owned() } else { quote(text, '\'') }
}

/// A symbol, spelled so that it reads back as itself.
fn symbol(terms: &Terms, symbol: Term) -> String {
    let spelling = symbol::name(terms, symbol);
    if symbol::is_standard(symbol) || spelling.starts_with("$$") {
        return spelling;
    }
    if spelling.starts_with('$') {
        // An extension is quoted, so that other provers take it as a plain symbol. Any other `$` symbol would read
        // back as a plain one, so it is written as its IRI.
        return name(if symbol::is_extension(terms, &spelling) { &spelling } else { terms.text(symbol) });
    }
    // A plain symbol such as `'$sum'` comes spelled as its IRI, which only one named like an extension needs here.
    let is_plain_dollar = |local: &&str| {
        local.starts_with('$') && !symbol::is_extension(terms, local) && vocab::symbol_iri(local) == spelling
    };
    name(spelling.strip_prefix(vocab::VAL).filter(is_plain_dollar).unwrap_or(&spelling))
}

/// Names that TPTP takes as variables, and that differ from each other.
pub(super) fn variable_names(statement: &Statement) -> Vec<String> {
    let mut taken = HashSet::default();
    let mut unique = |written: &str| {
        let mut name = written.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if !name.starts_with(|c: char| c.is_ascii_uppercase()) {
            name.insert(0, 'X');
        }
        let candidates = [name.clone()].into_iter().chain((taken.len()..).map(|number| format!("{name}{number}")));
        candidates.into_iter().find(|candidate| taken.insert(candidate.clone())).unwrap_or_default()
    };
    statement.variables.iter().map(|variable| unique(&variable.name)).collect()
}

fn number(number: &Exact) -> String {
    number.spelling().unwrap_or_else(|| {
        // TPTP reads any fraction as a rational.
        let fraction = format!("{}/{}", number.value.numer(), number.value.denom());
        if number.sort == vocab::RAT { fraction } else { format!("$to_real({fraction})") }
    })
}

fn write_term(terms: &Terms, term: Term, variable: &dyn Fn(u32) -> String, out: &mut String) {
    match (terms.view(term), Exact::of(terms, term)) {
        (_, Some(exact)) => out.push_str(&number(&exact)),
        (View::Variable(number), _) => out.push_str(&variable(number)),
        (View::Literal(text, vocab::STRING), _) => out.push_str(&quote(text, '"')),
        // TPTP has no such literals. As distinct objects they at least stay unequal.
        (View::Literal(..) | View::Tagged(..), _) => out.push_str(&quote(&terms.export_whole(term).to_string(), '"')),
        (View::Compound(functor, arguments), _) => {
            out.push_str(&symbol(terms, functor));
            for (position, &argument) in arguments.iter().enumerate() {
                out.push(if position == 0 { '(' } else { ',' });
                with_stack(|| write_term(terms, argument, variable, out));
            }
            out.push(')');
        }
        _ => out.push_str(&symbol(terms, term)),
    }
}

fn literal(terms: &Terms, Signed { positive, atom }: Signed, variable: &dyn Fn(u32) -> String) -> String {
    let mut out = String::new();
    if let Some(&[left, right]) = terms.arguments_of(atom, vocab::EQUAL) {
        write_term(terms, left, variable, &mut out);
        out.push_str(if positive { " = " } else { " != " });
        write_term(terms, right, variable, &mut out);
    } else {
        out.push_str(if positive { "" } else { "~ " });
        write_term(terms, atom, variable, &mut out);
    }
    out
}

pub(crate) fn term(terms: &Terms, term: Term) -> String {
    literal(terms, Signed { positive: true, atom: term }, &variable_name)
}

pub(crate) fn clause(terms: &Terms, clause: &[Signed]) -> String {
    let literals: Vec<String> = clause.iter().map(|&signed| literal(terms, signed, &variable_name)).collect();
    if literals.is_empty() { "$false".to_owned() } else { literals.join(" | ") }
}

struct Writer<'a> {
    terms: &'a Terms,
    statement: &'a Statement,
    names: Vec<String>,
}

impl Writer<'_> {
    fn formula(&self, formula: &Formula) -> String {
        let signed = |positive, atom| {
            literal(self.terms, Signed { positive, atom }, &|number| self.names[number as usize].clone())
        };
        with_stack(|| match formula {
            Formula::Truth(value) => format!("${value}"),
            Formula::Atom(atom) => signed(true, *atom),
            Formula::Not(body) => match **body {
                Formula::Atom(atom) => signed(false, atom),
                _ => format!("~ ({})", self.formula(body)),
            },
            Formula::Joined(connective, operands) => {
                let operands: Vec<String> = operands.iter().map(|operand| self.formula(operand)).collect();
                format!("({})", operands.join(&format!(" {} ", connective.sign())))
            }
            Formula::Quantified { variables, body, .. } if variables.is_empty() => self.formula(body),
            Formula::Quantified { universal, variables, body } => {
                let binder = |&number: &u32| match self.statement.variables[number as usize].sort {
                    vocab::INDIVIDUAL => self.names[number as usize].clone(),
                    sort => format!("{}: {}", self.names[number as usize], symbol(self.terms, sort)),
                };
                let binders = variables.iter().map(binder).collect::<Vec<_>>().join(",");
                let body = self.formula(body);
                let body = if body.starts_with('(') { body } else { format!("({body})") };
                format!("{} [{binders}] : {body}", if *universal { '!' } else { '?' })
            }
        })
    }
}

/// `symbol: (a * b) > c`
fn declaration(terms: &Terms, declaration: &Declaration) -> String {
    let sorts: Vec<String> = declaration.arguments.iter().map(|&sort| symbol(terms, sort)).collect();
    let arguments = match &sorts[..] {
        [] => String::new(),
        [only] => format!("{only} > "),
        _ => format!("({}) > ", sorts.join(" * ")),
    };
    format!("{}: {arguments}{}", symbol(terms, declaration.symbol), symbol(terms, declaration.result))
}

/// One annotated formula.
pub(crate) fn statement(terms: &mut Terms, statement: &Statement) -> String {
    let mut role = &*statement.role;
    let mut formula = statement.formula.clone();
    // A question with variables becomes `body => $ans(variables)`, so that a refutation shows the answer.
    if let Some((asked, body)) = statement.question() {
        let answer = terms.apply(vocab::ANS, &asked.iter().copied().map(Term::variable).collect::<Vec<_>>());
        let answered = Formula::Joined(Connective::Implies, vec![body.clone(), Formula::Atom(answer)]);
        if asked.is_empty() {
            role = "conjecture";
        } else {
            role = "negated_conjecture";
            formula = answered.quantified(true, asked.to_vec());
        }
    }
    let body = match &statement.declaration {
        Some(declared) => declaration(terms, declared),
        None => Writer { terms, statement, names: variable_names(statement) }.formula(&formula),
    };
    let language = if statement.typed || statement.declaration.is_some() { "tff" } else { "fof" };
    format!("{language}({}, {role}, {body}).", name(&statement.name))
}
