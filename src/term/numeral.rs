//! Numbers as Prolog spells them. The reader uses this, and so do built-ins such as `atom_number/2`.

use super::Number;
use num_bigint::BigInt;

/// The shortest text that reads back as the same float.
pub(crate) fn float_text(value: f64) -> String {
    if value.is_nan() {
        return "1.5NaN".to_owned();
    }
    if value.is_infinite() {
        return if value > 0.0 { "1.0Inf" } else { "-1.0Inf" }.to_owned();
    }
    let with_point = |digits: &str| if digits.contains('.') { digits.to_owned() } else { format!("{digits}.0") };
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
        return with_point(&value.to_string());
    }
    let scientific = format!("{value:e}");
    let (digits, exponent) = scientific.split_once('e').expect("the format has an exponent");
    format!("{}e{}{exponent}", with_point(digits), if exponent.starts_with('-') { "" } else { "+" })
}

/// The length of the digits at the start of `text`. A `_` may stand between two.
fn digits_length(text: &str, radix: u32) -> usize {
    let bytes = text.as_bytes();
    let is_digit = |place: usize| bytes.get(place).is_some_and(|&byte| char::from(byte).is_digit(radix));
    let mut length = 0;
    while is_digit(length) || (length > 0 && bytes.get(length) == Some(&b'_') && is_digit(length + 1)) {
        length += 1;
    }
    length
}

/// The integer whose digits start at `start`, and where they end.
fn integer(text: &str, start: usize, radix: u32) -> Option<(Number, usize)> {
    let end = start + digits_length(&text[start..], radix);
    Some((Number::Integer(BigInt::parse_bytes(&text.as_bytes()[start..end], radix)?), end))
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
pub(crate) fn read_escape(text: &str) -> Option<(char, usize)> {
    let code = |start: usize, end: usize, radix| {
        let digits = text.get(start..end).filter(|digits| digits.chars().all(|c| c.is_digit(radix)))?;
        char::from_u32(u32::from_str_radix(digits, radix).ok()?)
    };
    // Any number of digits, which a backslash may close.
    let open_code = |start: usize, radix| {
        let end = start + text[start..].chars().take_while(|c| c.is_digit(radix)).count();
        Some((code(start, end, radix)?, end + usize::from(text[end..].starts_with('\\'))))
    };
    let plain = match text.as_bytes().get(1)? {
        b'x' => return open_code(2, 16),
        b'0'..=b'7' => return open_code(1, 8),
        b'u' => return Some((code(2, 6, 16)?, 6)),
        b'U' => return Some((code(2, 10, 16)?, 10)),
        b'a' => '\u{7}',
        b'b' => '\u{8}',
        b'e' => '\u{1b}',
        b'f' => '\u{c}',
        b'n' => '\n',
        b'r' => '\r',
        b's' => ' ',
        b't' => '\t',
        b'v' => '\u{b}',
        &byte @ (b'\\' | b'\'' | b'"' | b'`' | b'/') => byte.into(),
        _ => return None,
    };
    Some((plain, 2))
}

/// What follows `0'`.
fn character(text: &str) -> Option<(char, usize)> {
    match text.chars().next()? {
        '\\' => read_escape(text),
        '\'' if text.starts_with("''") => Some(('\'', 2)),
        c => Some((c, c.len_utf8())),
    }
}

/// The float whose whole part ends at `whole`, if a fraction or an exponent follows that.
fn float(text: &str, whole: usize) -> Option<(Number, usize)> {
    let digits = |start: usize| text[start..].bytes().take_while(u8::is_ascii_digit).count();
    let fraction = if text[whole..].starts_with('.') { digits(whole + 1) } else { 0 };
    let mut end = if fraction > 0 { whole + 1 + fraction } else { whole };
    match text.get(end..end + 3) {
        Some("Inf") if fraction > 0 => return Some((Number::Double(f64::INFINITY), end + 3)),
        Some("NaN") if fraction > 0 => return Some((Number::Double(f64::NAN), end + 3)),
        _ => {}
    }
    if text[end..].starts_with(['e', 'E']) {
        let start = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
        end = if digits(start) > 0 { start + digits(start) } else { end };
    }
    let value: f64 = text[..end].parse().ok().filter(|_| end > whole)?;
    value.is_finite().then_some((Number::Double(value), end))
}

/// The number without a sign at the start of `text`, and its length.
pub(crate) fn read_numeral(text: &str) -> Option<(Number, usize)> {
    let (whole, length) = integer(text, 0, 10)?;
    let special = match (whole.as_i64(), text.as_bytes().get(length)) {
        (Some(0), Some(b'\'')) if length == 1 => {
            character(&text[2..]).map(|(c, taken)| (Number::from(i64::from(u32::from(c))), 2 + taken))
        }
        (Some(0), Some(b'x')) => integer(text, length + 1, 16),
        (Some(0), Some(b'o')) => integer(text, length + 1, 8),
        (Some(0), Some(b'b')) => integer(text, length + 1, 2),
        (Some(radix @ 2..=36), Some(b'\'')) => integer(text, length + 1, radix as u32),
        _ => float(text, length),
    };
    Some(special.unwrap_or((whole, length)))
}
