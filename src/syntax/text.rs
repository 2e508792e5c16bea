//! The one way in for text: bytes as people save them, to a string.

use crate::error::Diagnostic;
use flate2::read::MultiGzDecoder;
use std::io::Read;
use std::path::Path;

/// The most that one compressed file may unpack to.
const MAX_UNPACKED: u64 = 8 << 30;

fn unpack(bytes: &[u8]) -> Result<Vec<u8>, Diagnostic> {
    let mut unpacked = Vec::new();
    let read = MultiGzDecoder::new(bytes).take(MAX_UNPACKED + 1).read_to_end(&mut unpacked);
    match read.map_err(|cause| Diagnostic::new(format!("the compressed data is damaged or cut short: {cause}")))? as u64
    {
        0..=MAX_UNPACKED => Ok(unpacked),
        _ => Err(Diagnostic::new(format!("the data unpacks to more than {} GiB", MAX_UNPACKED >> 30))),
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Diagnostic> {
    let (pairs, rest) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().map(|&pair| unit(pair))).collect();
    text.ok()
        .filter(|_| rest.is_empty())
        .ok_or_else(|| Diagnostic::new("the text starts as UTF-16 but is not valid UTF-16"))
}

/// Unpacks gzip, and reads UTF-8 or UTF-16, with or without a byte order mark.
pub(crate) fn decode(mut bytes: Vec<u8>) -> Result<String, Diagnostic> {
    if bytes.starts_with(&[0x1f, 0x8b]) {
        bytes = unpack(&bytes)?;
    }
    let mut text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => from_utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => from_utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).map_err(|error| {
            let offset = error.utf8_error().valid_up_to();
            Diagnostic::new(format!("the text is not UTF-8: it has the byte 0x{:02X}", error.as_bytes()[offset]))
                .at(&String::from_utf8_lossy(error.as_bytes()), offset)
                .with_help("save the file as UTF-8")
        })?,
    };
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    Ok(text)
}

pub(crate) fn read(path: &Path) -> Result<String, Diagnostic> {
    let bytes =
        std::fs::read(path).map_err(|cause| Diagnostic::new(format!("cannot read {}: {cause}", path.display())))?;
    decode(bytes).map_err(|error| error.in_file(&path.display().to_string()))
}

/// The `file:` IRI against which a file's relative IRIs are resolved.
pub(crate) fn file_iri(path: &Path) -> Option<String> {
    const ESCAPED: &percent_encoding::AsciiSet = &percent_encoding::NON_ALPHANUMERIC
        .remove(b'/')
        .remove(b'.')
        .remove(b'-')
        .remove(b'_')
        .remove(b':')
        .remove(b'~');
    let absolute = path.canonicalize().ok()?.to_string_lossy().replace('\\', "/");
    Some(format!("file:///{}", percent_encoding::utf8_percent_encode(absolute.trim_start_matches(['/', '?']), ESCAPED)))
}
