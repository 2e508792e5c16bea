//! TPTP's non-classical form (NXF): the specification of a logic, and its connectives.

use super::Parser;
use crate::logic::Formula;
use crate::logic::modal::{self, Condition, Domain, Logic, Setting};
use crate::syntax::logic::frames;
use crate::syntax::scanner::Parsed;
use crate::term::{Term, vocab};

const LOGICS: &str = "$modal $alethic_modal $deontic_modal $epistemic_modal $doxastic_modal $temporal_instant";
const BOXES: &str = "$box $necessary $obligatory $forbidden $knows $believes $henceforth $hitherto";
const DIAMONDS: &str = "$dia $possible $permissible $canKnow $canBelieve $future $past";

fn is_among(name: &str, names: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

/// The right side of a `==`, as it is written.
#[derive(Default)]
struct Value {
    words: Vec<String>,
    /// Each `name == value` in it.
    pairs: Vec<(String, Value)>,
}

impl Value {
    fn get(&self, key: &str) -> Option<&Self> {
        self.pairs.iter().find(|pair| pair.0 == key).map(|pair| &pair.1)
    }

    fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(name, _)| self.words == [*name]).map(|choice| choice.1)
    }

    fn conditions(&self) -> Option<Vec<Condition>> {
        Some(self.words.iter().map(|word| frames::conditions(word)).collect::<Option<Vec<_>>>()?.concat())
    }
}

impl Parser<'_, '_, '_> {
    /// `$box}` or `$knows(#ann)}`, as the name and the index.
    fn connective_name(&mut self) -> Parsed<(String, String)> {
        let name = self.name("a connective")?;
        let mut index = String::new();
        if self.scanner.eat("(") {
            if !self.scanner.eat("#") {
                return Err(self.unsupported("a connective with parameters"));
            }
            index = self.name("an index")?;
            self.scanner.expect(")")?;
        }
        self.scanner.expect("}").map(|()| (name, index))
    }

    /// Adds a word, a pair, or all the items of a list.
    fn add_item(&mut self, value: &mut Value) -> Parsed<()> {
        if self.scanner.eat("[") {
            while !self.scanner.eat("]") {
                self.nested(|parser| parser.add_item(value))?;
                self.scanner.eat(",");
            }
            return Ok(());
        }
        if self.scanner.eat("(") {
            self.nested(|parser| parser.add_item(value))?;
            return self.scanner.expect(")");
        }
        let mut word =
            if self.scanner.eat("{") { self.connective_name()?.1 } else { self.name("a property or a value")? };
        word.extend(["+", "-"].into_iter().find(|sign| self.scanner.eat(sign)));
        if self.scanner.eat("==") {
            let mut inner = Value::default();
            self.nested(|parser| parser.add_item(&mut inner))?;
            value.pairs.push((word, inner));
        } else {
            value.words.push(word);
        }
        Ok(())
    }

    fn setting<T: Copy>(&mut self, properties: &Value, name: &str, choices: &[(&str, T)]) -> Parsed<Setting<Term, T>> {
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        let wrong = self.scanner.error(format!("the logic needs {name} to be one of {}", names.join(", ")));
        let Some(value) = properties.get(name) else { return Err(wrong) };
        let mut exception =
            |(key, own): &(String, Value)| Some((self.symbols.term(self.reader.terms, key), own.choice(choices)?));
        let exceptions: Option<Vec<_>> = value.pairs.iter().map(&mut exception).collect();
        let (default, exceptions) = value.choice(choices).zip(exceptions).ok_or(wrong)?;
        Ok(Setting { default, exceptions })
    }

    fn frames(&self, properties: &Value) -> Option<Setting<String, Vec<Condition>>> {
        let values: Vec<&Value> =
            ["$modalities", "$time"].into_iter().filter_map(|name| properties.get(name)).collect();
        let default = values.iter().map(|value| value.conditions()).collect::<Option<Vec<_>>>()?.concat();
        let pairs = values.first()?.pairs.iter().map(|(index, own)| Some((index.clone(), own.conditions()?)));
        Some(Setting { default, exceptions: pairs.collect::<Option<_>>()? })
    }

    /// Reads a formula with the role `logic`.
    pub(super) fn specification(&mut self) -> Parsed<()> {
        if self.reader.logic.is_some() || !self.reader.statements.is_empty() {
            return Err(self.scanner.error("a problem has one logic, which comes before all its formulas"));
        }
        let mut whole = Value::default();
        self.add_item(&mut whole)?;
        let Some((_, properties)) = whole.pairs.first().filter(|(name, _)| is_among(name, LOGICS)) else {
            return Err(self.unsupported("a logic that is neither modal nor temporal"));
        };
        let domains = [
            ("$constant", Domain::Constant),
            ("$varying", Domain::Varying),
            ("$cumulative", Domain::Cumulative),
            ("$decreasing", Domain::Decreasing),
        ];
        self.reader.logic = Some(Logic {
            domains: self.setting(properties, "$domains", &domains)?,
            is_flexible: self.setting(properties, "$designation", &[("$rigid", false), ("$flexible", true)])?,
            is_local: self.setting(properties, "$terms", &[("$global", false), ("$local", true)])?,
            frames: self.frames(properties).ok_or_else(|| self.unsupported("a logic without known $modalities"))?,
            indexes: Default::default(),
            used: Default::default(),
        });
        Ok(())
    }

    fn new_world(&mut self) -> u32 {
        let sort = modal::symbol(self.reader.terms, "world");
        let number = self.declare("World", sort);
        // No formula can name it.
        self.scope.pop();
        number
    }

    /// A whole formula that holds in the present world, or with `is_global` in all.
    pub(super) fn modal_formula(&mut self, is_global: bool) -> Parsed<Formula> {
        let variable = is_global.then(|| self.new_world());
        self.world = variable.map_or_else(|| modal::symbol(self.reader.terms, "here"), Term::variable);
        Ok(self.formula()?.quantified(true, Vec::from_iter(variable)))
    }

    /// A connective such as `{$box} @` or `[.]`, with its operand. `None` if none comes next.
    pub(super) fn modality(&mut self) -> Parsed<Option<Formula>> {
        let Some(opening) = ["{", "[.]", "<.>", "[#", "<#"].into_iter().find(|mark| self.scanner.eat(mark)) else {
            return Ok(None);
        };
        if self.reader.logic.is_none() {
            return Err(self.unsupported("a connective of a logic that the problem does not specify"));
        }
        let (name, index) = match opening {
            "{" => self.connective_name()?,
            _ => {
                let is_box = opening.starts_with('[');
                let index = if opening.ends_with('#') { self.name("an index")? } else { String::new() };
                if !index.is_empty() {
                    self.scanner.expect(if is_box { "]" } else { ">" })?;
                }
                (if is_box { "$box" } else { "$dia" }.to_owned(), index)
            }
        };
        if !is_among(&name, BOXES) && !is_among(&name, DIAMONDS) {
            return Err(self.unsupported(&format!("the connective {name}")));
        }
        self.scanner.eat("@");
        let seen = self.new_world();
        let mut ends = [std::mem::replace(&mut self.world, Term::variable(seen)), Term::variable(seen)];
        let body = self.nested(Self::unit)?.signed(name != "$forbidden");
        self.world = ends[0];
        if matches!(&*name, "$hitherto" | "$past") {
            ends.reverse();
        }
        let guard = self.reader.logic.as_mut().map(|logic| logic.sees(self.reader.terms, &index, ends[0], ends[1]));
        Ok(Some(modal::guarded(is_among(&name, BOXES), vec![seen], Vec::from_iter(guard), body)))
    }

    /// The atom, in the world at hand if the logic has worlds.
    pub(super) fn atom(&mut self, atom: Term) -> Formula {
        let in_world = |logic: &mut Logic| logic.term(self.reader.terms, atom, vocab::PROPOSITION, self.world);
        Formula::Atom(self.reader.logic.as_mut().map_or(atom, in_world))
    }

    /// A quantifier ranges over what exists in the world at hand.
    pub(super) fn quantifier(&mut self, universal: bool, variables: Vec<u32>, body: Formula) -> Formula {
        let guard = |&variable: &u32| {
            let exists =
                self.reader.logic.as_ref()?.existence(self.reader.terms, self.variables[variable as usize].sort)?;
            Some(Formula::Atom(self.reader.terms.compound(exists, &[self.world, Term::variable(variable)])))
        };
        let guards = variables.iter().filter_map(guard).collect();
        modal::guarded(universal, variables, guards, body)
    }
}
