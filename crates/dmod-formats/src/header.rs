//! The names of a table's columns, and finding the row that has them.

use std::ops::Range;

use dmod_syntax::suggestion;

use crate::cell::trimmed;
use crate::fault::{Fault, quoted};

/// How many lines may stand above a header.
pub(crate) const MAX_TITLE_LINES: usize = 100;
/// The most columns that a message lists.
const MAX_LISTED: usize = 12;

/// What is left of a name once its case and spacing are put aside.
pub(crate) fn key(name: &str) -> String {
    let is_spacing = |c: char| c.is_whitespace() || "_-.\u{feff}\u{200b}".contains(c);
    name.chars().filter(|&c| !is_spacing(c)).flat_map(char::to_lowercase).collect()
}

pub(crate) struct Header {
    /// The objects of a JSON file may have several headers, which are numbered from 0.
    pub number: usize,
    pub names: Vec<String>,
    pub at: Range<usize>,
}

impl Header {
    pub fn new<'a>(names: impl Iterator<Item = &'a str>, at: Range<usize>) -> Header {
        Header { number: 0, names: names.map(|name| trimmed(name).to_owned()).collect(), at }
    }

    /// The column with a name. One that differs only in case comes before any that is spaced otherwise.
    pub fn find(&self, name: &str) -> Result<Option<usize>, Fault> {
        for simplified in [str::to_lowercase, key] {
            let wanted = simplified(name);
            let mut fitting =
                (0..self.names.len()).filter(|&column| simplified(&self.names[column]) == wanted);
            match (fitting.next(), fitting.next()) {
                (None, _) => {}
                (only, None) => return Ok(only),
                _ => return Err(Fault::new(&self.at, format!("the header names {} twice", quoted(name)))),
            }
        }
        Ok(None)
    }

    pub fn require(&self, name: &str) -> Result<usize, Fault> {
        self.find(name)?.ok_or_else(|| self.lacks(name))
    }

    pub fn lacks(&self, name: &str) -> Fault {
        let named: Vec<&String> = self.names.iter().filter(|name| !name.is_empty()).collect();
        let mut listed: Vec<String> = named.iter().take(MAX_LISTED).map(|name| quoted(name)).collect();
        if named.len() > MAX_LISTED {
            listed.push("more".to_owned());
        }
        let fault = Fault::new(&self.at, format!("there is no column {}", quoted(name)));
        if matches!(&*named, [only] if only.split_whitespace().eq(["n", "time", "cause", "event"])) {
            return fault
                .with_help("this is the table that `run` prints for people; save the log with --format csv");
        }
        let short = named.iter().filter(|own| own.len() <= 4 * name.len());
        match suggestion(name, short) {
            Some(help) => fault.with_help(help),
            None if listed.is_empty() => fault,
            None => fault.with_help(format!("the columns are {}", listed.join(", "))),
        }
    }

    /// How many of the first columns are named as pandas and R name an index: not at all, or by themselves.
    pub fn index_width(&self) -> usize {
        let is_numbered =
            |name: &str, start: &str| name.strip_prefix(start).is_some_and(|rest| rest.parse::<u8>().is_ok());
        let is_index = |name: &&String| {
            matches!(name.as_str(), "" | "index")
                || ["Unnamed: ", "Unnamed: 0.", "level_", "..."].iter().any(|start| is_numbered(name, start))
        };
        self.names.iter().take_while(is_index).count()
    }
}

/// The columns that a header must have. Each may go by several names, and with advice if it is missing.
#[derive(Default)]
pub(crate) struct Wanted<'a>(Vec<(Vec<&'a str>, Option<&'static str>)>);

impl<'a> Wanted<'a> {
    pub fn add(&mut self, names: Vec<&'a str>, advice: Option<&'static str>) {
        self.0.push((names, advice));
    }

    fn missing(&self, header: &Header) -> Vec<&(Vec<&'a str>, Option<&'static str>)> {
        let keys: Vec<String> = header.names.iter().map(|name| key(name)).collect();
        self.0.iter().filter(|(names, _)| !names.iter().any(|name| keys.contains(&key(name)))).collect()
    }

    /// Takes the ways to read each line in turn, and gives the first line that has all the columns, read in the way that
    /// gives it the most. If there is none, the error is about the one that came nearest.
    pub fn find<T>(&self, lines: impl Iterator<Item = Vec<(Header, T)>>) -> Result<(Header, T), Fault> {
        let merit = |header: &Header| {
            let named = header.names.iter().filter(|name| name.contains(char::is_alphabetic)).count();
            (self.0.len() - self.missing(header).len(), named)
        };
        let mut nearest: Option<(_, Header)> = None;
        for readings in lines.take(MAX_TITLE_LINES + 1) {
            let rated = readings.into_iter().map(|(header, rest)| (merit(&header), header, rest));
            let Some((own, header, rest)) = rated.rev().max_by_key(|reading| reading.0) else { continue };
            if own.0 == self.0.len() {
                return Ok((header, rest));
            } else if nearest.as_ref().is_none_or(|nearest| own > nearest.0) {
                nearest = Some((own, header));
            }
        }
        let header = nearest.map_or(Header::new(std::iter::empty(), 0..0), |nearest| nearest.1);
        Err(self.lacking(&header).unwrap_or_else(|| Fault::new(&(0..0), "the file has no header")))
    }

    /// The error for the first column that a header lacks.
    pub fn lacking(&self, header: &Header) -> Option<Fault> {
        let (names, advice) = self.missing(header).first().copied()?;
        let fault = header.lacks(names[0]);
        let advice = advice.filter(|_| header.names.len() > 1);
        let help: Vec<&str> = fault.help.as_deref().into_iter().chain(advice).collect();
        Some(Fault { help: (!help.is_empty()).then(|| help.join("\n")), ..fault })
    }
}
