//! Tells where one entry ends, and what kind it is. Strings, IRIs and comments never count.

/// The length of the string that `quote` opens at the start of `text`, if it is closed.
fn string_length(text: &str, quote: &str) -> Option<usize> {
    let mut inside = text[quote.len()..].chars();
    while !inside.as_str().starts_with(quote) {
        if inside.next()? == '\\' {
            inside.next()?;
        }
    }
    Some(text.len() - inside.as_str().len() + quote.len())
}

/// The length of the IRI in angle brackets at the start of `text`.
fn iri_length(text: &str) -> Option<usize> {
    let end = 1 + text[1..].find(|c: char| c <= ' ' || "<>\"{}|^`".contains(c))?;
    text[end..].starts_with('>').then_some(end + 1)
}

/// Whether the `%` that starts `rest` is an escape in a prefixed name, as in `ex:a%20b`.
fn is_percent_escape(before: &str, rest: &str) -> bool {
    let name = before.rsplit(|c: char| !c.is_alphanumeric() && !"_-.:%".contains(c)).next().unwrap_or("");
    name.contains(':') && rest.as_bytes().get(1..3).is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit))
}

/// The length of the quote that starts `rest` and of what it takes along, if it is part of a number: `0'a` or `16'ff`.
fn numeral_quote_length(before: &str, rest: &str) -> Option<usize> {
    let word = before.rsplit(|c: char| !c.is_alphanumeric() && c != '_').next()?;
    let taken = match word.parse::<u8>().ok()? {
        0 if rest[1..].starts_with('\\') || rest[1..].starts_with("''") => 2,
        0 => 1,
        _ => 0,
    };
    Some(rest.chars().take(1 + taken).map(char::len_utf8).sum())
}

/// `text` without comments, and with each string or IRI as its first character. `None` inside a long string or a
/// block comment.
fn code(text: &str) -> Option<String> {
    let mut code = String::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let line = || rest.split('\n').next().unwrap_or(rest);
        let long_quote = ["\"\"\"", "'''"].into_iter().find(|quote| rest.starts_with(quote));
        if let Some(length) = (first == '\'').then(|| numeral_quote_length(&code, rest)).flatten() {
            code.push(first);
            rest = &rest[length..];
            continue;
        }
        let (kept, length) = match (first, long_quote) {
            (_, Some(quote)) => (first, string_length(rest, quote)?),
            // The parser will report a short string that its line does not close.
            ('"' | '\'', _) => (first, string_length(line(), &rest[..1]).unwrap_or(line().len())),
            ('<', _) => (first, iri_length(rest).unwrap_or(1)),
            ('\\', _) => (first, rest.chars().take(2).map(char::len_utf8).sum()),
            ('#', _) => (' ', line().len()),
            ('%', _) if !is_percent_escape(&code, rest) => (' ', line().len()),
            ('/', _) if rest.starts_with("/*") => (' ', rest[2..].find("*/")? + "/**/".len()),
            _ => (first, first.len_utf8()),
        };
        code.push(kept);
        rest = &rest[length..];
    }
    Some(code)
}

/// `:name(…)` is a goal in the default namespace.
pub fn is_command(text: &str) -> bool {
    let first = code(text.split_whitespace().next().unwrap_or("")).unwrap_or_default();
    (first.starts_with(':') && !first.contains('(')) || first.trim_end() == "halt."
}

/// The name of a command, and its argument. A comment alone is no argument.
pub fn split_command(line: &str) -> (&str, &str) {
    let name_end = line.find(|c: char| c.is_whitespace() || "%#".contains(c)).unwrap_or(line.len());
    let (name, argument) = line.split_at(name_end);
    let name = name.trim_end_matches('.');
    (name, if is_blank(argument) && !takes_path(name) { "" } else { argument.trim() })
}

/// In a path, quotes, brackets and comment signs are plain characters.
fn takes_path(command: &str) -> bool {
    matches!(command, ":load" | ":save")
}

/// Whether statements are written as in Prolog, and not as N3.
pub fn is_clause(text: &str) -> bool {
    let code = code(text).unwrap_or_default();
    let code = code.trim();
    let rest = code.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
    rest.len() < code.len() && (rest.is_empty() || rest.starts_with(['(', '.']) || rest.trim_start().starts_with(":-"))
}

/// `text`, ended by a full stop.
pub fn with_full_stop(text: &str) -> String {
    if code(text).is_some_and(|code| code.trim_end().ends_with('.')) {
        return text.to_owned();
    }
    // A comment at the end would swallow a full stop on its line.
    let same_line = format!("{text} .");
    if code(&same_line).is_some_and(|code| code.ends_with('.')) { same_line } else { format!("{text}\n.") }
}

pub fn is_blank(text: &str) -> bool {
    code(text).is_some_and(|code| code.trim().is_empty())
}

/// Whether `text` is SPARQL with a pattern, which a [modifier](is_modifier) may follow.
pub fn has_pattern(text: &str) -> bool {
    !is_command(text) && code(text).is_some_and(|code| code.contains('}'))
}

/// Goals end with a full stop, and SPARQL when the braces of its pattern close.
pub fn is_complete(text: &str) -> bool {
    if text.split_whitespace().next().is_some_and(takes_path) {
        return true;
    }
    let Some(code) = code(text) else { return false };
    let mut depth = 0;
    // The outermost braces that have closed.
    let mut groups = 0;
    for c in code.chars() {
        depth += i32::from(matches!(c, '{' | '(' | '[')) - i32::from(matches!(c, '}' | ')' | ']'));
        groups += usize::from(c == '}' && depth <= 0);
    }
    if is_command(text) {
        // Asserted statements go on after `,` or `;`.
        return depth <= 0 && !code.trim_end().ends_with([',', ';']);
    }
    let code = code.to_lowercase();
    let has_word = |word| code.split(|c: char| !c.is_alphanumeric() && !"?:_(".contains(c)).any(|token| token == word);
    // The first braces of a `CONSTRUCT` are not its pattern, except in `CONSTRUCT WHERE`.
    let has_template = has_word("construct") && !code.split('{').next().is_some_and(|start| start.contains("where"));
    let ends_sparql = groups > usize::from(has_template) || (has_word("describe") && !code.contains('?'));
    let ends_goals = code.trim_end().ends_with('.') && !code.contains('{');
    ends_goals || (depth <= 0 && ends_sparql)
}

/// Whether a line goes on with a SPARQL query whose pattern has closed.
pub fn is_modifier(line: &str) -> bool {
    let code = code(line).unwrap_or_default();
    let first = code.split_whitespace().next().unwrap_or("").to_lowercase();
    ["group", "having", "order", "limit", "offset", "values"].contains(&&*first) || first.starts_with("having(?")
}
