//! JSON output, written by `serde_json`.
//!
//! `serde_json::Value` would round long numbers and overflow the stack on deep terms, so [`Json`] stands in for it.

use crate::budget::with_stack;
use serde::{Serialize, Serializer};
use serde_json::ser::Formatter;
use serde_json::value::RawValue;
use std::io::{self, Write};

pub(crate) enum Json {
    Null,
    Boolean(bool),
    String(String),
    List(Vec<Json>),
    /// The keys keep their order.
    Object(Vec<(String, Json)>),
    /// A number with all its digits, or a part that has its layout already.
    Written(Box<RawValue>),
}

impl Json {
    pub fn string(text: impl Into<String>) -> Self {
        Self::String(text.into())
    }

    /// `digits` must display as a JSON number.
    pub fn number(digits: impl ToString) -> Self {
        Self::written(digits.to_string())
    }

    pub fn list(items: impl IntoIterator<Item = Self>) -> Self {
        Self::List(items.into_iter().collect())
    }

    pub fn object<'a>(members: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        Self::Object(members.into_iter().map(|(key, value)| (key.to_owned(), value)).collect())
    }

    fn written(text: String) -> Self {
        Self::Written(RawValue::from_string(text).expect("the text is JSON"))
    }

    /// Fixes the layout of this part, whatever that of the whole will be.
    pub fn laid_out(&self, layout: Layout) -> Self {
        Self::written(self.to_text(layout))
    }

    pub fn to_text(&self, layout: Layout) -> String {
        let mut bytes = Vec::new();
        let mut serializer = serde_json::Serializer::with_formatter(&mut bytes, Spacing { layout, depth: 0 });
        self.serialize(&mut serializer).expect("a vector takes any JSON");
        String::from_utf8(bytes).expect("JSON is UTF-8")
    }
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_unit(),
            Self::Boolean(value) => serializer.serialize_bool(*value),
            Self::String(text) => serializer.serialize_str(text),
            Self::List(items) => with_stack(|| serializer.collect_seq(items)),
            Self::Object(members) => {
                with_stack(|| serializer.collect_map(members.iter().map(|(key, value)| (key, value))))
            }
            Self::Written(text) => text.serialize(serializer),
        }
    }
}

/// Lists nest as deep as terms do, so dropping them needs room on the stack too.
impl Drop for Json {
    fn drop(&mut self) {
        if let Self::List(items) = self {
            with_stack(|| items.clear());
        }
    }
}

/// The white space of a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    /// None.
    Compact,
    /// A space after each comma and colon.
    Spaced,
    /// As `Spaced`, with each item of the outermost list or object on a line of its own.
    Lines { indent: usize },
}

struct Spacing {
    layout: Layout,
    /// The items that have been begun and not ended.
    depth: usize,
}

impl Spacing {
    fn begin_item<W: Write + ?Sized>(&mut self, out: &mut W, is_first: bool) -> io::Result<()> {
        self.depth += 1;
        if !is_first {
            out.write_all(b",")?;
        }
        match self.layout {
            Layout::Lines { indent } if self.depth == 1 => write!(out, "\n{:indent$}", ""),
            Layout::Lines { .. } | Layout::Spaced if !is_first => out.write_all(b" "),
            _ => Ok(()),
        }
    }

    fn end_item(&mut self) -> io::Result<()> {
        self.depth -= 1;
        Ok(())
    }
}

impl Formatter for Spacing {
    fn begin_array_value<W: Write + ?Sized>(&mut self, out: &mut W, is_first: bool) -> io::Result<()> {
        self.begin_item(out, is_first)
    }

    fn end_array_value<W: Write + ?Sized>(&mut self, _: &mut W) -> io::Result<()> {
        self.end_item()
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, out: &mut W, is_first: bool) -> io::Result<()> {
        // An object's first key stays beside its brace.
        if is_first {
            self.depth += 1;
            return Ok(());
        }
        self.begin_item(out, is_first)
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(if self.layout == Layout::Compact { b":" } else { b": " })
    }

    fn end_object_value<W: Write + ?Sized>(&mut self, _: &mut W) -> io::Result<()> {
        self.end_item()
    }

    /// JSON leaves DEL and the C1 controls as they are, but a terminal would act on them.
    fn write_string_fragment<W: Write + ?Sized>(&mut self, out: &mut W, mut rest: &str) -> io::Result<()> {
        while let Some((offset, control)) = rest.char_indices().find(|&(_, c)| c.is_control()) {
            write!(out, "{}\\u{:04x}", &rest[..offset], u32::from(control))?;
            rest = &rest[offset + control.len_utf8()..];
        }
        out.write_all(rest.as_bytes())
    }
}

/// `text` as a JSON string, which Vadalog and DOT read too.
pub(crate) fn quote(text: &str) -> String {
    Json::string(text).to_text(Layout::Compact)
}
