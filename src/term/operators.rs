//! Prolog's operators, which reading and writing share.

use crate::collections::HashMap;

/// The priority of a clause, and of any term in parentheses.
pub(crate) const MAX_PRIORITY: u16 = 1200;
/// That of an argument or a list's member: just under the comma's.
pub(crate) const ARGUMENT_PRIORITY: u16 = 999;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Fixity {
    Prefix = 0,
    Infix = 1,
    Postfix = 2,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) struct Operator {
    pub fixity: Fixity,
    /// 0 takes an operator away.
    pub priority: u16,
    /// The highest priority of each operand, where it has one.
    pub left: u16,
    pub right: u16,
}

impl Operator {
    /// `kind` is as in `op/3`, such as `xfy`.
    pub fn new(priority: u16, kind: &str) -> Option<Self> {
        let fixity = match kind {
            "fx" | "fy" => Fixity::Prefix,
            "xfx" | "xfy" | "yfx" => Fixity::Infix,
            "xf" | "yf" => Fixity::Postfix,
            _ => return None,
        };
        let operand = |is_associative: bool| priority.saturating_sub(u16::from(!is_associative));
        let left = operand(kind.starts_with('y'));
        let right = operand(kind.ends_with('y'));
        (priority <= MAX_PRIORITY).then_some(Self { fixity, priority, left, right })
    }
}

/// SWI-Prolog's table.
fn standard(name: &str, fixity: Fixity) -> Option<Operator> {
    let (priority, kind) = match (fixity, name) {
        (Fixity::Prefix, ":-" | "?-") => (1200, "fx"),
        (Fixity::Prefix, "dynamic" | "discontiguous" | "initialization" | "meta_predicate" | "module_transparent")
        | (Fixity::Prefix, "multifile" | "public" | "table" | "thread_local" | "volatile") => (1150, "fx"),
        (Fixity::Prefix, "\\+") => (900, "fy"),
        (Fixity::Prefix, "-" | "+" | "\\") => (200, "fy"),
        (Fixity::Prefix, "$") => (1, "fx"),
        (Fixity::Infix, ":-" | "-->" | "=>") => (1200, "xfx"),
        (Fixity::Infix, "|") => (1105, "xfy"),
        (Fixity::Infix, ";") => (1100, "xfy"),
        (Fixity::Infix, "->" | "*->") => (1050, "xfy"),
        (Fixity::Infix, ",") => (1000, "xfy"),
        (Fixity::Infix, ":=") => (800, "xfx"),
        (Fixity::Infix, "=" | "\\=" | "==" | "\\==" | "@<" | "@>" | "@=<" | "@>=" | "=@=" | "\\=@=" | "=..")
        | (Fixity::Infix, "is" | "=:=" | "=\\=" | "<" | ">" | "=<" | ">=" | "as" | ">:<" | ":<") => (700, "xfx"),
        (Fixity::Infix, ":") => (600, "xfy"),
        (Fixity::Infix, "+" | "-" | "/\\" | "\\/") => (500, "yfx"),
        (Fixity::Infix, "*" | "/" | "//" | "mod" | "rem" | "div" | "rdiv" | "xor" | "<<" | ">>") => (400, "yfx"),
        (Fixity::Infix, "**") => (200, "xfx"),
        (Fixity::Infix, "^") => (200, "xfy"),
        _ => return None,
    };
    Operator::new(priority, kind)
}

/// The standard operators, as far as no declaration has replaced them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Operators {
    /// By name, and then by fixity.
    declared: HashMap<String, [Option<Operator>; 3]>,
}

impl Operators {
    pub fn declare(&mut self, name: &str, operator: Operator) {
        self.declared.entry(name.to_owned()).or_default()[operator.fixity as usize] = Some(operator);
    }

    pub fn find(&self, name: &str, fixity: Fixity) -> Option<Operator> {
        let declared = self.declared.get(name).and_then(|operators| operators[fixity as usize]);
        declared.or_else(|| standard(name, fixity)).filter(|operator| operator.priority > 0)
    }

    pub fn is_operator(&self, name: &str) -> bool {
        [Fixity::Prefix, Fixity::Infix, Fixity::Postfix].into_iter().any(|fixity| self.find(name, fixity).is_some())
    }
}
