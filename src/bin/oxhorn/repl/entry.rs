//! Tells where one entry ends.

/// `:name(…)` is a goal in the default namespace.
pub fn is_command(text: &str) -> bool {
    let first = text.split_whitespace().next().unwrap_or("");
    (first.starts_with(':') && !first.contains('(')) || first == "halt."
}

/// Whether statements are written as in Prolog, and not as N3.
pub fn is_clause(text: &str) -> bool {
    let rest = text.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
    rest.len() < text.len() && (rest.is_empty() || rest.starts_with(['(', '.']) || rest.trim_start().starts_with(":-"))
}

/// `text` without comments, and with strings and IRIs emptied. `None` inside a long string.
fn code(text: &str) -> Option<String> {
    let (mut code, mut rest) = (String::new(), text);
    while let Some(c) = rest.chars().next() {
        let line = rest.find('\n').unwrap_or(rest.len());
        let long = ["\"\"\"", "'''"].into_iter().find(|quote| rest.starts_with(quote));
        let length = match (c, long) {
            (_, Some(quote)) => rest[3..].find(quote)? + 6,
            ('"' | '\'', _) => {
                let mut escaped = true;
                let closes = |next| {
                    !std::mem::replace(&mut escaped, false)
                        && (next == c || std::mem::replace(&mut escaped, next == '\\'))
                };
                rest[..line].find(closes).map_or(line, |end| end + 1)
            }
            ('<', _) => {
                rest.find(['>', ' ', '\n']).filter(|&end| rest[end..].starts_with('>')).map_or(1, |end| end + 1)
            }
            ('#' | '%', _) if c == '#' || !code.ends_with(|c: char| c.is_alphanumeric() || c == ':') => {
                rest = &rest[line..];
                continue;
            }
            _ => c.len_utf8(),
        };
        code.push(c);
        rest = &rest[length..];
    }
    Some(code)
}

pub fn is_blank(text: &str) -> bool {
    code(text).is_some_and(|code| code.trim().is_empty())
}

/// Goals end with a full stop, and SPARQL when the braces of its pattern close.
pub fn is_complete(text: &str) -> bool {
    let Some(code) = code(text) else { return false };
    let (mut depth, mut groups) = (0, 0);
    for c in code.chars() {
        depth += i32::from(matches!(c, '{' | '(' | '[')) - i32::from(matches!(c, '}' | ')' | ']'));
        groups += usize::from(c == '}' && depth <= 0);
    }
    let code = code.to_lowercase();
    let has_word = |word| code.split(|c: char| !c.is_alphanumeric() && !"?:_(".contains(c)).any(|own| own == word);
    let has_template = has_word("construct") && !code.split('{').next().is_some_and(|start| start.contains("where"));
    let ends_sparql = groups > usize::from(has_template) || (has_word("describe") && !code.contains('?'));
    (is_command(text) && depth <= 0 && !code.trim_end().ends_with([',', ';']))
        || (!is_command(text) && code.trim_end().ends_with('.') && !code.contains('{'))
        || (!is_command(text) && depth <= 0 && ends_sparql)
}

/// Whether a line goes on with a SPARQL query whose pattern has closed.
pub fn is_modifier(line: &str) -> bool {
    let first = line.split_whitespace().next().unwrap_or("").to_lowercase();
    ["group", "having", "order", "limit", "offset", "values"].contains(&&*first) || first.starts_with("having(?")
}
