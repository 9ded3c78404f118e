//! Bytes to text, however the file was saved.

use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub(crate) struct Decoded {
    /// With plain line breaks.
    pub text: String,
    /// Whether it was taken for Windows-1252, which nothing in a file can confirm.
    pub is_guessed: bool,
}

/// A file's text, or a sentence that says why it cannot be read.
pub(crate) fn read_text(path: &Path) -> Result<Decoded, String> {
    let bytes = std::fs::read(path).map_err(|error| {
        let cause = error.to_string();
        cause.split(" (os error").next().unwrap_or(&cause).to_lowercase()
    });
    bytes.and_then(decode).map_err(|cause| format!("cannot read `{}`: {cause}", path.display()))
}

fn decode(bytes: Vec<u8>) -> Result<Decoded, String> {
    let mut is_guessed = false;
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("it is a workbook or an archive; save it as CSV or plain text".to_owned());
    }
    let text = match Encoding::for_bom(&bytes).or_else(|| utf_16_without_mark(&bytes)) {
        Some((encoding, mark)) => {
            let decoded = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
            decoded.ok_or_else(|| format!("it starts as {}, but is damaged", encoding.name()))?.into_owned()
        }
        None => String::from_utf8(bytes)
            .or_else(|error| legacy(error.as_bytes()).inspect(|_| is_guessed = true))?,
    };
    if text.contains('\0') {
        return Err("it is no text in UTF-8, UTF-16 or Windows-1252".to_owned());
    }
    let text = if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    };
    // Some DOS tools end a file with Ctrl-Z.
    Ok(Decoded { text: text.strip_suffix('\x1a').map(str::to_owned).unwrap_or(text), is_guessed })
}

/// Mostly Latin text has a zero in every other byte.
fn utf_16_without_mark(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let start = &bytes[..bytes.len().min(256)];
    let mostly_zero =
        |offset| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count() * 4 > start.len();
    [(UTF_16LE, 1), (UTF_16BE, 0)]
        .into_iter()
        .find(|&(_, offset)| mostly_zero(offset))
        .map(|(encoding, _)| (encoding, 0))
}

/// Reads what is not UTF-8 as Windows-1252, unless other parts of it plainly are UTF-8.
fn legacy(bytes: &[u8]) -> Result<String, String> {
    if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) {
        let line = bytes.utf8_chunks().next().map_or(0, |chunk| chunk.valid().matches('\n').count()) + 1;
        return Err(format!(
            "line {line} is not UTF-8, though other parts are; save the whole file as UTF-8"
        ));
    }
    Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned())
}
