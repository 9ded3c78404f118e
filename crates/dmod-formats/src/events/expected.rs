//! What a model says of the events in a file.

use dmod_syntax::Name;
use hashbrown::{HashMap, HashSet};

use crate::cell::trimmed;
use crate::column::Column;
use crate::header::key;

#[derive(Default)]
pub struct Expected {
    /// How many arguments each event may have, besides its time stamp.
    counts: HashMap<Name, HashSet<usize>>,
    columns: HashMap<Name, Vec<Column>>,
    /// Each name by its lower case, unless two have that.
    by_lower_case: HashMap<String, Option<Name>>,
    /// A log holds the model's own events too, which need not have the types of its inputs.
    pub is_log: bool,
}

impl Expected {
    /// The arity counts the time stamp.
    pub fn add(&mut self, name: &str, arity: usize) {
        if !self.counts.contains_key(name) {
            let entry = self.by_lower_case.entry(name.to_lowercase());
            entry.and_modify(|only| *only = None).or_insert(Some(name.into()));
        }
        self.counts.entry(name.into()).or_default().insert(arity.saturating_sub(1));
    }

    pub fn name_columns(&mut self, name: &str, columns: Vec<Column>) {
        self.add(name, columns.len() + 1);
        self.columns.insert(name.into(), columns);
    }

    /// The model's own spelling of a name, if only one fits.
    pub(super) fn name(&self, written: &str) -> Name {
        let exact = [written, trimmed(written)].into_iter().find(|name| self.counts.contains_key(*name));
        let alike = || self.by_lower_case.get(&trimmed(written).to_lowercase())?.clone();
        exact.map(Name::from).or_else(alike).unwrap_or_else(|| written.into())
    }

    pub(super) fn fits(&self, name: &str, count: usize) -> bool {
        self.counts.get(name).is_some_and(|counts| counts.contains(&count))
    }

    pub(super) fn columns(&self, name: &str) -> Option<&[Column]> {
        self.columns.get(name).map(Vec::as_slice)
    }

    /// Whether an event takes an argument from the column with a key.
    pub(super) fn reads(&self, name: &str, column: &str) -> bool {
        self.columns(name).is_some_and(|columns| columns.iter().any(|own| key(&own.name) == column))
    }

    /// Those whose types hold for so many arguments that come by position.
    pub(super) fn types(&self, name: &str, count: usize) -> Option<&[Column]> {
        self.columns(name).filter(|columns| columns.len() == count && !self.is_log)
    }
}
