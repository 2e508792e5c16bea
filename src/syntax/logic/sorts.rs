//! TFF's type check.

use crate::budget::with_stack;
use crate::collections::{HashMap, HashSet};
use crate::logic::symbol::{self, Exact};
use crate::logic::{Declaration, Formula, Statement, Variable, theory};
use crate::program::Origin;
use crate::term::vocab::{self, INDIVIDUAL, INT, PROPOSITION, RAT, REAL, TYPE_OF_TYPES};
use crate::term::{Term, Terms};

/// Why a statement is ill-typed.
pub(super) struct TypeError {
    pub origin: Origin,
    pub message: String,
}

struct Checker<'a> {
    terms: &'a Terms,
    declared: HashMap<Term, Declaration>,
    /// The types of undeclared symbols, and of each use of a number or an arithmetic function.
    implied: Vec<Declaration>,
    /// The symbols among `implied`, each with its argument sorts.
    seen: HashSet<(Term, Vec<Term>)>,
    /// Whether there is any sort but `$i`.
    many_sorted: bool,
}

impl Checker<'_> {
    fn name(&self, symbol: Term) -> String {
        if symbol == vocab::EQUAL { "=".to_owned() } else { symbol::name(self.terms, symbol) }
    }

    fn names(&self, sorts: &[Term]) -> String {
        format!("({})", sorts.iter().map(|&sort| self.name(sort)).collect::<Vec<_>>().join(" * "))
    }

    /// Checks that `sort` is built in or declared.
    fn known(&mut self, sort: Term) -> Result<(), String> {
        self.many_sorted |= !matches!(sort, INDIVIDUAL | PROPOSITION);
        let is_known = (INDIVIDUAL..=TYPE_OF_TYPES).contains(&sort)
            || self.declared.get(&sort).is_some_and(|declaration| declaration.result == TYPE_OF_TYPES);
        if is_known { Ok(()) } else { Err(format!("the type {} is not declared", self.name(sort))) }
    }

    /// The result sort of `=` or of an arithmetic symbol, which take arguments of more than one sort.
    fn interpreted(&self, symbol: Term, sorts: &[Term]) -> Result<Term, String> {
        let fits = |&sort: &Term| sort == sorts[0] && (symbol == vocab::EQUAL || matches!(sort, INT | RAT | REAL));
        if !sorts.iter().all(fits) {
            let wanted = if symbol == vocab::EQUAL { "two terms" } else { "numbers" };
            return Err(format!("{} takes {wanted} of one type, not {}", self.name(symbol), self.names(sorts)));
        }
        Ok(match symbol {
            vocab::TO_INT => INT,
            vocab::TO_RAT => RAT,
            vocab::TO_REAL => REAL,
            // The quotient of integers is rational. As terms, `INT < RAT < REAL`.
            vocab::QUOTIENT => sorts[0].max(RAT),
            _ if theory::is_function(symbol) => sorts[0],
            _ => PROPOSITION,
        })
    }

    /// The sort of a term, or of an atom if `default` is `$o`.
    fn sort(&mut self, term: Term, variables: &[Variable], default: Term) -> Result<Term, String> {
        if let Some(number) = term.as_variable() {
            return Ok(variables[number as usize].sort);
        }
        let (symbol, arguments) = self.terms.parts(term);
        let sorts = arguments.iter().map(|&argument| with_stack(|| self.sort(argument, variables, INDIVIDUAL)));
        let sorts: Vec<Term> = sorts.collect::<Result<_, _>>()?;
        let result = match (Exact::of(self.terms, term), self.declared.get(&symbol)) {
            (Some(number), _) => number.sort,
            _ if symbol == vocab::EQUAL || theory::arity(symbol).is_some() => self.interpreted(symbol, &sorts)?,
            (_, Some(declaration)) if declaration.arguments == sorts => declaration.result,
            (_, Some(declaration)) => {
                let wanted = self.names(&declaration.arguments);
                return Err(format!("{} takes {wanted}, not {}", self.name(symbol), self.names(&sorts)));
            }
            // TPTP lets a symbol over individuals go undeclared.
            _ if symbol == vocab::ANS || sorts.iter().all(|&sort| sort == INDIVIDUAL) => default,
            _ => {
                return Err(format!("{} is not declared, so it cannot take {}", self.name(symbol), self.names(&sorts)));
            }
        };
        if (result == PROPOSITION) != (default == PROPOSITION) || result == TYPE_OF_TYPES {
            let place = if default == PROPOSITION { "a formula" } else { "a term" };
            return Err(format!(
                "{} has the type {}, so it cannot stand as {place}",
                self.name(symbol),
                self.name(result)
            ));
        }
        self.many_sorted |= !matches!(result, INDIVIDUAL | PROPOSITION);
        if result != PROPOSITION && !self.declared.contains_key(&symbol) && self.seen.insert((symbol, sorts.clone())) {
            self.implied.push(Declaration { symbol, arguments: sorts, result });
        }
        Ok(result)
    }

    fn statement(&mut self, statement: &Statement) -> Result<(), String> {
        if let Some(declaration) = &statement.declaration {
            declaration.arguments.iter().chain([&declaration.result]).try_for_each(|&sort| self.known(sort))?;
            if self.declared[&declaration.symbol] != *declaration {
                return Err(format!("{} is declared with two types", self.name(declaration.symbol)));
            }
        }
        statement.variables.iter().try_for_each(|variable| self.known(variable.sort))?;
        for atom in statement.formula.atoms() {
            self.sort(atom, &statement.variables, PROPOSITION)?;
        }
        Ok(())
    }
}

/// Checks a problem that has some TFF. If it has several sorts, all its statements become typed, and the types that it
/// leaves unsaid are added as declarations without a line.
pub(super) fn check(terms: &mut Terms, statements: &mut Vec<Statement>) -> Result<(), TypeError> {
    let Some(origin) = statements.iter().find(|statement| statement.typed).map(|statement| statement.origin) else {
        return Ok(());
    };
    let declare = |symbol, result| Declaration { symbol, arguments: Vec::new(), result };
    // No built-in sort is empty, even if the problem names none of its members.
    let zero = |sort| declare(Exact { sort, value: Default::default() }.term(terms), sort);
    let implied = [INT, RAT, REAL].map(zero).into_iter().chain([declare(INDIVIDUAL, TYPE_OF_TYPES)]).collect();
    // Collected first, so that a symbol may be used before its declaration.
    let declarations = statements.iter().filter_map(|statement| statement.declaration.clone());
    let declared = declarations.map(|declaration| (declaration.symbol, declaration)).collect();
    let mut checker = Checker { terms, declared, implied, seen: HashSet::default(), many_sorted: false };
    for statement in &*statements {
        checker.statement(statement).map_err(|cause| TypeError {
            origin: statement.origin,
            message: format!("{} is ill-typed: {cause}", statement.name),
        })?;
    }
    statements.iter_mut().for_each(|statement| statement.typed = checker.many_sorted);
    for declaration in checker.implied.into_iter().filter(|_| checker.many_sorted) {
        let statement =
            Statement::new("types".to_owned(), "type", Formula::Truth(true), Vec::new(), Origin { line: 0, ..origin });
        statements.push(Statement { declaration: Some(declaration), typed: true, ..statement });
    }
    Ok(())
}
