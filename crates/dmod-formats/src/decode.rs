//! Bytes to text, however the file was saved.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, REPLACEMENT, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct Decoded {
    /// With plain line breaks.
    pub text: String,
    /// Why its letters may be wrong.
    pub doubt: Option<String>,
}

/// An encoding that a user has named.
#[derive(Clone, Copy, Debug)]
pub struct CodePage(&'static Encoding);

/// Names that Windows, Python and R use, beyond those of the web.
const ALIASES: [(&str, &str); 10] = [
    ("cp874", "windows-874"),
    ("cp932", "shift_jis"),
    ("cp936", "gbk"),
    ("cp949", "euc-kr"),
    ("cp950", "big5"),
    ("cp65001", "utf-8"),
    ("utf8sig", "utf-8"),
    ("utf8bom", "utf-8"),
    ("macroman", "macintosh"),
    ("utf16", "utf-16"),
];

impl CodePage {
    pub fn named(name: &str) -> Result<CodePage, String> {
        let mut plain = name.to_lowercase().replace(['-', '_', ' '], "");
        if plain.parse::<u32>().is_ok() {
            plain.insert_str(0, "cp");
        }
        let alias = ALIASES.iter().find(|alias| alias.0 == plain).map_or(&plain[..], |alias| alias.1);
        let found = [name, &name.replace('_', "-"), alias]
            .into_iter()
            .find_map(|label| Encoding::for_label(label.as_bytes()));
        found.filter(|&found| found != REPLACEMENT).map(CodePage).ok_or_else(|| {
            format!("`{name}` is no encoding that is known: try windows-1250, iso-8859-2, macintosh, shift_jis or the like")
        })
    }
}

/// Positions in a text have 32 bits.
const MAX_BYTES: u64 = u32::MAX as u64;
const BLOCK: u64 = 1 << 16;

fn too_large() -> io::Error {
    io::Error::other(format!("it is larger than {MAX_BYTES} bytes"))
}

pub(crate) fn copy(content: &[u8]) -> Result<Vec<u8>, String> {
    if content.len() as u64 > MAX_BYTES { Err(too_large().to_string()) } else { Ok(content.to_vec()) }
}

pub(crate) fn cannot_read(path: &Path, cause: &str) -> String {
    format!("cannot read `{}`: {cause}", path.display())
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    read_file(path).map_err(|error| {
        let cause = error.to_string();
        cause.split(" (os error").next().unwrap_or(&cause).to_lowercase()
    })
}

/// All of a file, or only its start if that is plainly neither text nor a workbook, for a device may have no end.
fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let mut bytes = Vec::new();
    let size = Some(file.metadata()?.len()).filter(|&size| size <= MAX_BYTES).ok_or_else(too_large)?;
    (&file).take(BLOCK).read_to_end(&mut bytes)?;
    let may_be_data = bytes.starts_with(b"PK\x03\x04") || !bytes.chunks(2).any(|unit| unit == [0, 0]);
    if bytes.len() as u64 == BLOCK && may_be_data {
        bytes.try_reserve_exact(size.saturating_sub(BLOCK) as usize)?;
        file.take(MAX_BYTES).read_to_end(&mut bytes)?;
    }
    Some(bytes).filter(|bytes| bytes.len() as u64 <= MAX_BYTES).ok_or_else(too_large)
}

/// A byte-order mark counts for more than the encoding that is named.
pub(crate) fn decode(bytes: Vec<u8>, named: Option<CodePage>) -> Result<Decoded, String> {
    if bytes.starts_with(b"PK\x03\x04") {
        return Err("it is a workbook or an archive; save it as plain text".to_owned());
    } else if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("it is an old workbook, or one with a password; save it as xlsx without one, or as CSV"
            .to_owned());
    } else if bytes.starts_with(b"\x1f\x8b") {
        return Err("it is compressed; unpack it first".to_owned());
    }
    let Decoded { text, doubt } =
        match (Encoding::for_bom(&bytes).or_else(|| utf_16_without_mark(&bytes)), named) {
            (Some((encoding, mark)), _) => {
                let decoded = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
                let text =
                    decoded.ok_or_else(|| format!("it starts as {}, but is damaged", encoding.name()))?;
                Decoded { text: text.into_owned(), doubt: None }
            }
            (None, Some(CodePage(encoding))) => as_named(&bytes, encoding)?,
            (None, None) => as_guessed(bytes)?,
        };
    if text.contains('\0') {
        return Err("it is no text in UTF-8, UTF-16 or Windows-1252".to_owned());
    }
    let mut text = with_plain_breaks(text);
    // Some DOS tools end a file with Ctrl-Z.
    if text.ends_with('\x1a') {
        text.pop();
    }
    Ok(Decoded { text, doubt })
}

pub(crate) fn with_plain_breaks(text: String) -> String {
    if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    }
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

fn as_named(bytes: &[u8], encoding: &'static Encoding) -> Result<Decoded, String> {
    let name = encoding.name();
    let (text, is_damaged) = encoding.decode_without_bom_handling(bytes);
    if is_damaged {
        let line = text.split('\u{fffd}').next().unwrap_or("").matches('\n').count() + 1;
        return Err(format!("line {line} is not {name}"));
    }
    let is_utf_8 = encoding != UTF_8 && std::str::from_utf8(bytes).is_ok_and(shows_utf_8);
    let doubt = is_utf_8.then(|| format!("this file is read as {name}, but it seems to be UTF-8"));
    Ok(Decoded { text: text.into_owned(), doubt })
}

/// Reads what is not UTF-8 as Windows-1252, unless other parts of it plainly are UTF-8.
fn as_guessed(bytes: Vec<u8>) -> Result<Decoded, String> {
    let bytes = match String::from_utf8(bytes) {
        // In UTF-8, `ß“` and its like are letters of Thaana and N'Ko, which do not end a Latin word.
        Ok(text)
            if text.is_ascii()
                || text.contains(|c: char| !c.is_ascii() && !('\u{700}'..'\u{800}').contains(&c))
                || shows_utf_8(&text) =>
        {
            return Ok(Decoded { text, doubt: None });
        }
        Ok(text) => text.into_bytes(),
        Err(error) => error.into_bytes(),
    };
    if bytes.utf8_chunks().any(|chunk| shows_utf_8(chunk.valid())) {
        let line = bytes.utf8_chunks().next().map_or(0, |chunk| chunk.valid().matches('\n').count()) + 1;
        return Err(format!(
            "line {line} is not UTF-8, though other parts are; save the whole file as UTF-8, or name its code page with --encoding"
        ));
    }
    let doubt = "this file is not UTF-8, so it is read as Windows-1252; if its text looks wrong, save it as UTF-8 or name its code page with --encoding";
    Ok(Decoded {
        text: WINDOWS_1252.decode_without_bom_handling(&bytes).0.into_owned(),
        doubt: Some(doubt.to_owned()),
    })
}

/// Whether a text has a character that is no accident. In Windows-1252, a letter with an accent and the punctuation after
/// it can make up a character of UTF-8.
fn shows_utf_8(text: &str) -> bool {
    const QUOTES: &[u8] = b"\x85\x91\x92\x93\x94\x9b\xa0\xab\xbb";
    const OTHER_MARKS: &[u8] = b"\x82\x84\x86\x87\x8b\x95\x96\x97\x99\xa9\xae\xb0\xb2\xb3\xb4\xb7\xb9";
    let bytes = text.as_bytes();
    text.char_indices().filter(|(_, c)| !c.is_ascii()).any(|(at, c)| {
        let marks = &bytes[at + 1..at + c.len_utf8()];
        let before = at.checked_sub(1).map(|before| bytes[before]);
        let after = bytes.get(at + c.len_utf8());
        let is_accident = match bytes[at] {
            // These start the usual letters of Western Europe, so more must speak for `Å”` than for `ß“`.
            0xc2..=0xc5 => {
                before.is_some_and(|before| before.is_ascii_uppercase())
                    && QUOTES.contains(&marks[0])
                    && !after.is_some_and(u8::is_ascii_alphanumeric)
            }
            _ => {
                before.is_none_or(|before| before.is_ascii())
                    && marks.iter().all(|mark| QUOTES.contains(mark) || OTHER_MARKS.contains(mark))
            }
        };
        !is_accident
    })
}
