//! Text that a spreadsheet would run.

/// Whether a spreadsheet that opens a CSV file takes this text for a formula. A quote (`'`) before it keeps it text.
pub fn starts_like_formula(text: &str) -> bool {
    text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.len() > 1 && text.parse::<f64>().is_err()
}
