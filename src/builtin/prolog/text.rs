//! Atoms, strings and numbers as text. Positions and lengths count characters.

use super::arithmetic::Numeric;
use super::heap::{NIL, unbound};
use super::{Heap, Primitive, Type};
use crate::builtin::within_length;
use crate::error::{Diagnostic, Result};
use crate::measure::{Measure, Spelling};
use crate::term::unify::{Renaming, Value};
use crate::term::{MAX_DIGITS, Number, Style, Term, float_text, read_numeral, vocab};

/// What a text is given as.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Atom,
    String,
    Codes,
    Characters,
    /// It must spell one.
    Number,
    /// A number if it spells one, and otherwise an atom.
    Constant,
}

pub(super) const PRIMITIVES: &[Primitive] = &[
    Primitive::new("atom_codes", 2, |heap, goal| convert(heap, goal, [Form::Atom, Form::Codes])),
    Primitive::new("atom_chars", 2, |heap, goal| convert(heap, goal, [Form::Atom, Form::Characters])),
    Primitive::new("atom_string", 2, |heap, goal| convert(heap, goal, [Form::Atom, Form::String])),
    Primitive::new("string_codes", 2, |heap, goal| convert(heap, goal, [Form::String, Form::Codes])),
    Primitive::new("string_chars", 2, |heap, goal| convert(heap, goal, [Form::String, Form::Characters])),
    Primitive::new("string_to_atom", 2, |heap, goal| convert(heap, goal, [Form::String, Form::Atom])),
    Primitive::new("number_codes", 2, |heap, goal| convert(heap, goal, [Form::Number, Form::Codes])),
    Primitive::new("number_chars", 2, |heap, goal| convert(heap, goal, [Form::Number, Form::Characters])),
    Primitive::new("name", 2, |heap, goal| convert(heap, goal, [Form::Constant, Form::Codes])),
    Primitive::new("text_to_string", 2, |heap, goal| change(heap, goal, Form::String, str::to_owned)),
    Primitive::new("upcase_atom", 2, |heap, goal| change(heap, goal, Form::Atom, str::to_uppercase)),
    Primitive::new("downcase_atom", 2, |heap, goal| change(heap, goal, Form::Atom, str::to_lowercase)),
    Primitive::new("string_upper", 2, |heap, goal| change(heap, goal, Form::String, str::to_uppercase)),
    Primitive::new("string_lower", 2, |heap, goal| change(heap, goal, Form::String, str::to_lowercase)),
    Primitive::new("atom_number", 2, |heap, goal| spells_number(heap, goal[0], goal[1], Form::Atom)),
    Primitive::new("number_string", 2, |heap, goal| spells_number(heap, goal[1], goal[0], Form::String)),
    Primitive::new("atom_length", 2, length),
    Primitive::new("string_length", 2, length),
    Primitive::new("char_code", 2, char_code),
    Primitive::new("term_to_atom", 2, |heap, goal| spells_term(heap, goal, Form::Atom)),
    Primitive::new("term_string", 2, |heap, goal| spells_term(heap, goal, Form::String)),
    Primitive::new("atom_to_term", 3, atom_to_term),
    Primitive::new("split_string", 4, split_string),
    Primitive::new("$join", 4, join),
    Primitive::new("$split", 3, split),
    Primitive::new("$substring", 5, substring),
    Primitive::new("$occurrences", 3, occurrences),
    Primitive::new("$character_class", 2, character_class),
];

/// The number that all of `text` spells, with a sign perhaps.
fn parse_number(text: &str) -> Option<Number> {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (number, length) = read_numeral(digits).filter(|_| digits.len() <= MAX_DIGITS)?;
    (length == digits.len()).then(|| if text.starts_with('-') { number.negate() } else { number })
}

impl Heap<'_> {
    /// A code, or an atom of one character.
    fn character(&mut self, value: Value) -> Result<char> {
        let name = if value.term().is_ground() { self.terms.atom_name(value.term()) } else { None };
        let character = match value.as_integer() {
            Some(code) => u32::try_from(code).ok().and_then(char::from_u32),
            None => name.and_then(|name| name.parse().ok()),
        };
        character.ok_or_else(|| self.mismatch("a character", value))
    }

    /// The text of an atomic term, or of a list of codes or characters.
    fn text(&mut self, value: Value) -> Result<String> {
        let text = match (Type::of(self.terms, value), Numeric::of(self.terms, value)) {
            (Type::VARIABLE, _) => return Err(unbound()),
            (_, Some(Numeric::Integer(integer))) => integer.to_string(),
            (_, Some(Numeric::Big(integer))) => integer.to_string(),
            (_, Some(Numeric::Float(float))) => float_text(float),
            (Type::COMPOUND | Type::NIL, _) if self.walk_list(value, drop)? != value || value.term() == NIL.term() => {
                self.members(value)?.into_iter().map(|member| self.character(member)).collect::<Result<_>>()?
            }
            (Type::COMPOUND, _) => return Err(self.mismatch("an atom, a number or a string", value)),
            _ => self.terms.atom_name(value.term()).unwrap_or(self.terms.text(value.term()).into()).into_owned(),
        };
        self.work += text.len() / 16;
        Ok(text)
    }

    /// As [`Self::text`], where a list is no text, and `[]` is its own name.
    fn atomic_text(&mut self, value: Value) -> Result<String> {
        match Type::of(self.terms, value) {
            Type::NIL => Ok("[]".to_owned()),
            Type::COMPOUND => Err(self.mismatch("an atom, a number or a string", value)),
            _ => self.text(value),
        }
    }

    fn make(&mut self, text: &str, form: Form) -> Result<Value> {
        within_length(text.len())?;
        self.work += text.len() / 16;
        let members: Vec<Value> = match form {
            Form::Atom => return Ok(self.atom(text)),
            Form::String => return Ok(Value::ground(self.terms.string(text))),
            Form::Number | Form::Constant => {
                return match parse_number(if form == Form::Number { text.trim_start() } else { text }) {
                    Some(number) => Ok(Numeric::from(number).into_value(self.terms)),
                    None if form == Form::Constant => Ok(self.atom(text)),
                    None => Err(Diagnostic::new(format!("syntax error: {text:?} is no number")).into()),
                };
            }
            Form::Codes => text.chars().map(|c| Value::ground(Term::ordinal(c as usize))).collect(),
            Form::Characters => text.chars().map(|c| self.atom(c.encode_utf8(&mut [0; 4]))).collect(),
        };
        Ok(self.list(&members, NIL))
    }

    /// Unifies `target` with the text. Where that is an atom or a string, any atomic term with the same text will do.
    fn give(&mut self, target: Value, text: &str, form: Form) -> Result<bool> {
        if matches!(form, Form::Atom | Form::String) && Type::ATOMIC.includes(Type::of(self.terms, target)) {
            return Ok(self.atomic_text(target)? == text);
        }
        let made = self.make(text, form)?;
        self.unify(target, made)
    }

    /// The form that the library names by the atom `atom` or `string`.
    fn form(&self, name: Value) -> Form {
        if self.terms.atom_name(name.term()).is_some_and(|name| name == "atom") { Form::Atom } else { Form::String }
    }
}

/// Two arguments are the same text, each in its form.
fn convert(heap: &mut Heap<'_>, goal: &[Value], forms: [Form; 2]) -> Result<bool> {
    // A number has many spellings, so one that is given is read.
    let is_spelled = || forms[0] == Form::Number && heap.bindings.find_free(heap.terms, goal[1], |_| true).is_none();
    if goal[0].as_cell().is_some() || is_spelled() {
        let text = heap.text(goal[1])?;
        return heap.give(goal[0], &text, forms[0]);
    }
    let text = if forms[0] == Form::String { heap.text(goal[0])? } else { heap.atomic_text(goal[0])? };
    let is_string = Type::of(heap.terms, goal[1]) == Type::STRING;
    heap.give(goal[1], &text, if is_string { Form::String } else { forms[1] })
}

fn change(heap: &mut Heap<'_>, goal: &[Value], form: Form, change: fn(&str) -> String) -> Result<bool> {
    let text = heap.text(goal[0])?;
    heap.give(goal[1], &change(&text), form)
}

/// Fails for a text that spells no number.
fn spells_number(heap: &mut Heap<'_>, text: Value, number: Value, form: Form) -> Result<bool> {
    if text.as_cell().is_none() {
        let text = heap.text(text)?;
        let Some(parsed) = parse_number(if form == Form::String { text.trim() } else { &text }) else {
            return Ok(false);
        };
        let parsed = Numeric::from(parsed).into_value(heap.terms);
        return heap.unify(number, parsed);
    }
    if Numeric::of(heap.terms, number).is_none() {
        return Err(heap.mismatch("a number", number));
    }
    let spelling = heap.text(number)?;
    heap.give(text, &spelling, form)
}

fn length(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let length = heap.text(goal[0])?.chars().count();
    if goal[1].as_cell().is_none() {
        return Ok(heap.count(goal[1])? == length);
    }
    heap.unify(goal[1], Value::ground(Term::ordinal(length)))
}

fn char_code(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let character = heap.character(if goal[0].as_cell().is_none() { goal[0] } else { goal[1] })?;
    let atom = heap.atom(character.encode_utf8(&mut [0; 4]));
    Ok(heap.unify(goal[0], atom)? && heap.unify(goal[1], Value::ground(Term::ordinal(character as usize)))?)
}

/// The term that the text spells, and `Name = Variable` for each of its named variables.
fn read(heap: &mut Heap<'_>, text: Value) -> Result<(Value, Vec<Value>)> {
    let text = heap.text(text)?;
    let (term, variables) = (heap.world.read_term)(heap.terms, heap.prefixes, &text)
        .map_err(|cause| Diagnostic::new(format!("syntax error in {text:?}: {}", cause.message())))?;
    let base = heap.bindings.allocate(variables.len());
    let mut names = Vec::new();
    for number in 0..variables.len() {
        let name = heap.terms.text(variables.name(number)).to_owned();
        if !name.is_empty() {
            let pair = [heap.atom(&name), Value::cell(base + number as u32)];
            names.push(heap.compound(vocab::SAME, &pair));
        }
    }
    Ok((Value::new(term, base), names))
}

fn spells_term(heap: &mut Heap<'_>, goal: &[Value], form: Form) -> Result<bool> {
    if goal[1].as_cell().is_none() {
        let (term, _) = read(heap, goal[1])?;
        return heap.unify(goal[0], term);
    }
    let term = heap.bindings.freeze(heap.terms, goal[0], &mut Renaming::new());
    Measure::new(heap.terms).afford(heap.budget, &[term], Spelling::Whole)?;
    let text = heap.prefixes.spell(Style::Compact, heap.terms, term, &|number| format!("_{number}"));
    heap.give(goal[1], &text, form)
}

fn atom_to_term(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let (term, names) = read(heap, goal[0])?;
    let names = heap.list(&names, NIL);
    Ok(heap.unify(goal[1], term)? && heap.unify(goal[2], names)?)
}

fn give_list<'t>(heap: &mut Heap<'_>, target: Value, parts: impl Iterator<Item = &'t str>, form: Form) -> Result<bool> {
    let parts: Vec<Value> = parts.map(|part| heap.make(part, form)).collect::<Result<_>>()?;
    let list = heap.list(&parts, NIL);
    heap.unify(target, list)
}

/// `split_string(Text, Separators, Padding, Parts)`
fn split_string(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let text = heap.text(goal[0])?;
    let separators = heap.text(goal[1])?;
    let padding = heap.text(goal[2])?;
    let is_padding = |c: char| padding.contains(c);
    let mut parts = Vec::new();
    // Padding goes first, so a run of separators that are also padding counts once.
    let mut rest = Some(text.trim_end_matches(is_padding));
    while let Some(text) = rest {
        let text = text.trim_start_matches(is_padding);
        let (part, after) =
            text.split_once(|c| separators.contains(c)).map_or((text, None), |(part, after)| (part, Some(after)));
        parts.push(part.trim_end_matches(is_padding));
        rest = after;
    }
    give_list(heap, goal[3], parts.into_iter(), Form::String)
}

/// `'$join'(Parts, Separator, Form, Text)`
fn join(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let separator = heap.text(goal[1])?;
    let mut text = String::new();
    for (position, part) in heap.members(goal[0])?.into_iter().enumerate() {
        text += if position > 0 { &separator } else { "" };
        text += &heap.atomic_text(part)?;
        within_length(text.len())?;
    }
    heap.give(goal[3], &text, heap.form(goal[2]))
}

/// `'$split'(Text, Separator, Atoms)`
fn split(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let text = heap.text(goal[0])?;
    let separator = heap.text(goal[1])?;
    if separator.is_empty() {
        return Err(unbound());
    }
    give_list(heap, goal[2], text.split(&separator), Form::Atom)
}

/// `'$substring'(Text, Start, Length, Form, Part)`
fn substring(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let text = heap.text(goal[0])?;
    let part: String = text.chars().skip(heap.count(goal[1])?).take(heap.count(goal[2])?).collect();
    heap.give(goal[4], &part, heap.form(goal[3]))
}

/// `'$occurrences'(Text, Part, Starts)`. They may overlap.
fn occurrences(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let text = heap.text(goal[0])?;
    let part = heap.text(goal[1])?;
    let offsets = text.char_indices().map(|(offset, _)| offset).chain([text.len()]);
    let found = offsets.enumerate().filter(|&(_, offset)| text[offset..].starts_with(&part));
    let starts: Vec<Value> = found.map(|(start, _)| Value::ground(Term::ordinal(start))).collect();
    let list = heap.list(&starts, NIL);
    heap.unify(goal[2], list)
}

/// `'$character_class'(Code, Class)`
fn character_class(heap: &mut Heap<'_>, goal: &[Value]) -> Result<bool> {
    let c = heap.character(goal[0])?;
    Ok(match heap.atomic_text(goal[1])?.as_str() {
        "alnum" => c.is_alphanumeric(),
        "alpha" => c.is_alphabetic() || c == '_',
        "csym" => c.is_alphanumeric() || c == '_',
        "csymf" => c.is_alphabetic() || c == '_',
        "ascii" => c.is_ascii(),
        "digit" => c.is_ascii_digit(),
        "space" => c.is_whitespace(),
        "white" => matches!(c, ' ' | '\t'),
        "cntrl" => c.is_control(),
        "upper" => c.is_uppercase(),
        "lower" => c.is_lowercase(),
        "punct" => c.is_ascii_punctuation(),
        "graph" => !c.is_whitespace() && !c.is_control(),
        "print" => !c.is_control(),
        "end_of_line" => matches!(c, '\n' | '\r'),
        "newline" => c == '\n',
        "period" => matches!(c, '.' | '?' | '!'),
        "quote" => matches!(c, '\'' | '"' | '`'),
        "paren" => "()[]{}".contains(c),
        _ => return Err(heap.mismatch("a class of characters", goal[1])),
    })
}
