//! A file of events or of a table, as a text that messages can cite.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dmod_syntax::{Sources, Span};

use crate::decode::{CodePage, Decoded, cannot_read, decode};
use crate::fault::{Fault, line_from, quoted};
use crate::files::Files;
use crate::header::Wanted;
use crate::table::Sheet;
use crate::time::Calendar;
use crate::workbook;

/// What a file does not say of itself.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub calendar: Calendar,
    pub encoding: Option<CodePage>,
    /// The event of each row, if there is no column for it.
    pub event: Option<String>,
    pub time_column: Option<String>,
    pub files: Files,
}

pub struct DataFile {
    pub name: Arc<str>,
    /// Without the name of a sheet.
    pub path: PathBuf,
    pub text: Arc<str>,
    pub(crate) sheet: Option<Sheet>,
    /// About the file as a whole.
    pub(crate) warning: Option<Fault>,
}

/// The file and the sheet in `FILE#Sheet`, unless a file has that whole name.
fn without_sheet<'a>(path: &'a Path, files: &Files) -> (&'a Path, Option<&'a str>) {
    let whole = path.to_str().filter(|_| !files.is_held(path) && !path.exists()).unwrap_or("");
    let mut cuts = whole.rmatch_indices('#').map(|(at, _)| (Path::new(&whole[..at]), Some(&whole[at + 1..])));
    cuts.find(|(file, _)| files.is_file(file)).unwrap_or((path, None))
}

impl DataFile {
    /// The columns tell which sheet of a workbook is meant.
    pub(crate) fn open(given: &Path, options: &Options, wanted: &Wanted<'_>) -> Result<DataFile, String> {
        let (path, sheet) = without_sheet(given, &options.files);
        let file = options
            .files
            .bytes(path)
            .and_then(|bytes| DataFile::of_bytes(path, sheet, bytes, options, wanted));
        file.map_err(|cause| cannot_read(path, &cause))
    }

    fn of_bytes(
        path: &Path,
        sheet: Option<&str>,
        bytes: Vec<u8>,
        options: &Options,
        wanted: &Wanted<'_>,
    ) -> Result<DataFile, String> {
        let name = path.display().to_string();
        if bytes.starts_with(b"PK\x03\x04") {
            let chosen = workbook::read(&bytes, sheet, wanted)?;
            let name = format!("{name}#{}", chosen.name);
            let text = chosen.content.text;
            let warning = chosen.rival.map(|rival| {
                let message = format!("the sheet {} has these columns too, and is not read", quoted(&rival));
                let first = line_from(&text, text.len() - text.trim_start_matches('\n').len());
                Fault::new(&first, message).with_help(format!("name the sheet, as in `{name}`"))
            });
            let sheet = Some(chosen.content.sheet);
            return Ok(DataFile {
                name: name.into(),
                path: path.to_owned(),
                text: text.into(),
                sheet,
                warning,
            });
        } else if let Some(sheet) = sheet {
            return Err(format!("it is no xlsx workbook, so it has no sheet {}", quoted(sheet)));
        }
        let Decoded { text, doubt } = decode(bytes, options.encoding)?;
        let warning = doubt.zip(text.find(|c: char| !c.is_ascii())).map(|(doubt, first)| {
            Fault::new(&line_from(&text, text[..first].rfind('\n').map_or(0, |end| end + 1)), doubt)
        });
        Ok(DataFile { name: name.into(), path: path.to_owned(), text: text.into(), sheet: None, warning })
    }

    pub fn of_text(text: &str) -> DataFile {
        let text = crate::decode::with_plain_breaks(text.to_owned()).into();
        DataFile { name: "input".into(), path: PathBuf::new(), text, sheet: None, warning: None }
    }

    /// The line of some bytes as a source, for a message to cite, and those bytes within it.
    pub fn excerpt(&self, at: &Range<usize>) -> (Span, Sources) {
        let before = &self.text[..at.start];
        let line = line_from(&self.text, before.rfind('\n').map_or(0, |end| end + 1));
        let above = before.matches('\n').count();
        let mut sources = Sources::default();
        let source = sources.add(&*self.name, "\n".repeat(above) + &self.text[line.clone()]);
        let [start, end] = [at.start, at.end.min(line.end)].map(|offset| above + offset - line.start);
        (Span::new(source, start, end), sources)
    }
}
