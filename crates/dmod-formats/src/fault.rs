//! What can be wrong with a file of data.

use std::ops::Range;

/// An error or a warning about some bytes of a file's text.
#[derive(Clone, Debug)]
pub struct Fault {
    pub at: Range<usize>,
    pub message: String,
    pub help: Option<String>,
}

impl Fault {
    pub fn new(at: &Range<usize>, message: impl Into<String>) -> Fault {
        Fault { at: at.clone(), message: message.into(), help: None }
    }

    pub fn with_help(self, help: impl Into<String>) -> Fault {
        Fault { help: Some(help.into()), ..self }
    }
}

/// A text in a message: in backticks, on one line, and not too long.
pub(crate) fn quoted(text: &str) -> String {
    const MOST: usize = 60;
    let shown: String = text.chars().take(MOST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(MOST).is_some() { "..." } else { "" })
}

/// The line that starts at an offset, without its break.
pub(crate) fn line_from(text: &str, start: usize) -> Range<usize> {
    start..text[start..].find('\n').map_or(text.len(), |length| start + length)
}
