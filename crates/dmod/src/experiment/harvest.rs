//! Gathers the outcomes of an experiment's runs into a shard.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use dmod_experiment::{Leftover, MAX_RECORDS, Measure, Outcome, Shard, Trial, too_many_records};
use dmod_history::Warning;
use dmod_syntax::Term as Tree;

use super::selection::Selection;
use crate::{Error, Result};

/// A search for a precision may drop the last replications again, so all but the observations is kept by trial.
pub(super) struct Harvest<'a> {
    pub shard: Shard,
    pub warnings: Vec<(Trial, Arc<Warning>)>,
    /// Those that are shown.
    measures: &'a [Measure],
    selection: &'a Selection,
    /// The name of each record, with the first replication that had it. That is 0 for one that the text shows.
    records: HashMap<String, u64>,
    not_numeric: HashMap<String, u64>,
    still_waiting: Vec<(u64, Leftover)>,
}

impl<'a> Harvest<'a> {
    pub fn new<'t>(
        shard: Shard,
        measures: &'a [Measure],
        selection: &'a Selection,
        records: impl Iterator<Item = &'t Tree>,
    ) -> Result<Harvest<'a>> {
        let mut harvest = Harvest {
            shard,
            warnings: Vec::new(),
            measures: &measures[..measures.partition_point(|measure| measure.is_shown)],
            selection,
            records: HashMap::new(),
            not_numeric: HashMap::new(),
            still_waiting: Vec::new(),
        };
        for name in records.filter(|name| name.is_ground()) {
            harvest.note_record(name, 0)?;
        }
        Ok(harvest)
    }

    /// A declared measure replaces a record of the same name.
    fn note_record(&mut self, name: &Tree, replication: u64) -> Result<()> {
        let text = name.to_string();
        if self.records.contains_key(&text) || !self.selection.has(name) {
            return Ok(());
        }
        match self.measures.iter().find(|measure| measure.name == *name) {
            Some(measure) if !measure.is_automatic() => {}
            Some(_) => {
                return Err(Error::request(format!(
                    "`{name}` is an automatic measure, so a record needs another name"
                )));
            }
            None if self.records.len() == MAX_RECORDS => {
                return Err(Error::request(too_many_records(name)));
            }
            None => drop(self.records.insert(text, replication)),
        }
        Ok(())
    }

    /// Takes the outcomes of further trials, which come by replication and then by scenario.
    pub fn add(&mut self, trials: Vec<Trial>, outcomes: Vec<Outcome>) -> Result<()> {
        for (trial, outcome) in trials.iter().zip(&outcomes) {
            outcome
                .records
                .iter()
                .try_for_each(|record| self.note_record(&record.name, trial.replication))?;
        }
        self.shard.set_records(self.records.keys().cloned());
        let columns: HashMap<String, usize> =
            self.shard.records().iter().cloned().zip(self.measures.len()..).collect();
        for (trial, outcome) in trials.into_iter().zip(outcomes) {
            let mut values = outcome.observations;
            values.truncate(self.measures.len());
            values.resize(self.shard.design.measures.len(), None);
            for record in outcome.records {
                let name = record.name.to_string();
                let Some(&column) = columns.get(&name) else { continue };
                values[column] = record.mean;
                if record.has_other_values {
                    self.not_numeric.entry(name).or_insert(trial.replication);
                }
            }
            if trial.scenario == 0 {
                self.shard.observations.push(Vec::new());
            }
            let row = self.shard.observations.len() - 1;
            self.shard.observations[row].push(values);
            for (measure, count) in
                outcome.still_waiting.into_iter().filter(|own| own.0 < self.measures.len())
            {
                self.still_waiting
                    .push((trial.replication, Leftover { scenario: trial.scenario, measure, count }));
            }
            self.warnings.extend(outcome.warnings.into_iter().map(|warning| (trial, warning)));
        }
        Ok(())
    }

    /// The shard, with only what its replications have seen.
    pub fn finish(self) -> Shard {
        let mut shard = self.shard;
        let last = shard.design.replications;
        let seen = |names: HashMap<String, u64>| {
            names.into_iter().filter(|name| name.1 <= last).map(|name| name.0).collect::<BTreeSet<_>>()
        };
        shard.set_records(seen(self.records));
        shard.not_numeric = seen(self.not_numeric);
        for (_, leftover) in self.still_waiting.into_iter().filter(|own| own.0 <= last) {
            shard.add_leftover(leftover);
        }
        shard
    }
}
