//! The one way in for text: bytes as people save them, to a string.

use crate::error::Diagnostic;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use flate2::bufread::MultiGzDecoder;
use std::io::Read;
use std::path::Path;

/// Past this size, compressed data may not grow by more than the ratio. Real RDF grows 10 to 50 times.
const FREE_UNPACKED: usize = 256 << 20;
const MAX_RATIO: usize = 250;

/// What text is read as where it is not Unicode.
pub(crate) type Legacy = Option<&'static Encoding>;

/// Unpacks gzip piece by piece, to stop before a small file fills the memory.
fn unpack(bytes: &[u8]) -> Result<Vec<u8>, Diagnostic> {
    let mut decoder = MultiGzDecoder::new(bytes);
    let mut unpacked = Vec::new();
    let mut piece = vec![0; 1 << 16];
    loop {
        let length = decoder
            .read(&mut piece)
            .map_err(|cause| Diagnostic::new(format!("the compressed data is damaged or cut short: {cause}")))?;
        if length == 0 {
            return Ok(unpacked);
        }
        let consumed = bytes.len() - decoder.get_ref().len();
        if unpacked.len() + length > FREE_UNPACKED.max(MAX_RATIO * consumed) {
            let message =
                format!("the data unpacks to more than {} MiB and {MAX_RATIO} times its size", FREE_UNPACKED >> 20);
            return Err(Diagnostic::new(message).with_help("if that is meant, unpack it first"));
        }
        unpacked.extend_from_slice(&piece[..length]);
    }
}

fn from_utf32(bytes: &[u8], code_point: fn([u8; 4]) -> u32) -> Result<String, Diagnostic> {
    let (units, rest) = bytes.as_chunks();
    let text: Option<String> = units.iter().map(|&unit| char::from_u32(code_point(unit))).collect();
    text.filter(|_| rest.is_empty()).ok_or_else(|| Diagnostic::new("the text is not valid UTF-32"))
}

fn convert(bytes: &[u8], encoding: &'static Encoding) -> Result<String, Diagnostic> {
    let (text, has_errors) = encoding.decode_without_bom_handling(bytes);
    if has_errors {
        let offset = text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
        return Err(Diagnostic::new(format!("the text is not valid {}", encoding.name())).at(&text, offset));
    }
    Ok(text.into_owned())
}

fn from_utf8(bytes: Vec<u8>) -> Result<String, Diagnostic> {
    String::from_utf8(bytes).map_err(|error| {
        let offset = error.utf8_error().valid_up_to();
        let help = "name its encoding, as in --encoding windows-1252 or --encoding shift_jis, or save it as UTF-8";
        Diagnostic::new(format!("the text is not UTF-8: it has the byte 0x{:02X}", error.as_bytes()[offset]))
            .at(&String::from_utf8_lossy(error.as_bytes()), offset)
            .with_help(help)
    })
}

/// The encoding that an XML declaration names.
fn declared(bytes: &[u8]) -> Legacy {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, after_key) = std::str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = after_key.split(['"', '\'']).nth(1)?;
    // UTF-8 is the default, and UTF-16 cannot be true of a declaration that reads as ASCII.
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.output_encoding() != encoding_rs::UTF_8)
}

/// Unpacks gzip and decodes. Unicode is told by its byte order mark or its bytes, and `legacy` is for the rest.
///
/// Where every line ends in CRLF or in CR, that is the editor's doing, so long strings get LF too.
pub(crate) fn decode(mut bytes: Vec<u8>, legacy: Legacy) -> Result<String, Diagnostic> {
    if bytes.starts_with(&[0x1f, 0x8b]) {
        bytes = unpack(&bytes)?;
    }
    // Without a byte order mark, the zeros around a first ASCII character give the encoding away.
    let mut text = match (&bytes[..], legacy.or_else(|| declared(&bytes))) {
        ([0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, ..], _) => from_utf32(&bytes, u32::from_le_bytes)?,
        ([0, 0, ..], _) => from_utf32(&bytes, u32::from_be_bytes)?,
        ([0xff, 0xfe, ..] | [1..=0x7f, 0, ..], _) => convert(&bytes, UTF_16LE)?,
        ([0xfe, 0xff, ..] | [0, 1..=0x7f, ..], _) => convert(&bytes, UTF_16BE)?,
        (_, Some(encoding)) if !encoding.is_ascii_compatible() || std::str::from_utf8(&bytes).is_err() => {
            convert(&bytes, encoding)?
        }
        _ => from_utf8(bytes)?,
    };
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    let is_crlf = text.contains('\n') && text.match_indices('\n').all(|(end, _)| text[..end].ends_with('\r'));
    let is_cr = !text.contains('\n') && text.ends_with('\r');
    Ok(if is_crlf {
        text.replace("\r\n", "\n")
    } else if is_cr {
        text.replace('\r', "\n")
    } else {
        text
    })
}

pub(crate) fn read(path: &Path, legacy: Legacy) -> Result<String, Diagnostic> {
    let bytes =
        std::fs::read(path).map_err(|cause| Diagnostic::new(format!("cannot read {}: {cause}", path.display())))?;
    decode(bytes, legacy).map_err(|error| error.in_file(&path.display().to_string()))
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
    // On Windows, the path has backslashes and starts with `\\?\`.
    let absolute = path.canonicalize().ok()?.to_string_lossy().replace('\\', "/");
    Some(format!("file:///{}", percent_encoding::utf8_percent_encode(absolute.trim_start_matches(['/', '?']), ESCAPED)))
}
