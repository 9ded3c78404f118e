//! Bytes to text, however the file was saved.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct Decoded {
    /// With plain line breaks.
    pub text: String,
    /// Whether it was taken for Windows-1252, which nothing in a file can confirm.
    pub is_guessed: bool,
}

/// Positions in a text have 32 bits.
const MAX_BYTES: u64 = u32::MAX as u64;
const BLOCK: u64 = 1 << 16;

/// A file's text, or a sentence that says why it cannot be read.
pub fn read_text(path: &Path) -> Result<Decoded, String> {
    let bytes = read_bytes(path).map_err(|error| {
        let cause = error.to_string();
        cause.split(" (os error").next().unwrap_or(&cause).to_lowercase()
    });
    bytes.and_then(decode).map_err(|cause| format!("cannot read `{}`: {cause}", path.display()))
}

/// All of a file, or only its start if that is plainly no text, for a device may have no end.
fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let mut bytes = Vec::new();
    let too_large = || io::Error::other(format!("it is larger than {MAX_BYTES} bytes"));
    let size = Some(file.metadata()?.len()).filter(|&size| size <= MAX_BYTES).ok_or_else(too_large)?;
    (&file).take(BLOCK).read_to_end(&mut bytes)?;
    if bytes.len() as u64 == BLOCK && !bytes.chunks(2).any(|unit| unit == [0, 0]) {
        bytes.try_reserve_exact(size.saturating_sub(BLOCK) as usize)?;
        file.take(MAX_BYTES).read_to_end(&mut bytes)?;
    }
    Some(bytes).filter(|bytes| bytes.len() as u64 <= MAX_BYTES).ok_or_else(too_large)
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
