//! The file that holds one machine's share of an experiment.

use std::collections::{BTreeSet, HashMap};

use dmod_logic::text_hash;
use dmod_syntax::{SourceId, Syntax, Term, parse_term, standard_order};
use serde::{Deserialize, Serialize};

use crate::meter::Observations;
use crate::warmup::Settling;

const FORMAT: &str = "dmod-shard";
/// Version 2 adds warnings, notes, records and named scenarios. A shard without any is written as version 1, which an older release can
/// read.
const VERSION: u32 = 2;

/// What the shards of one experiment have in common.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Design {
    /// A hash of the model's clauses, its settings and its input.
    pub model: String,
    /// The seed, the limits on the run and the warm-up.
    pub frame: String,
    pub replications: u64,
    pub parameters: Vec<String>,
    pub scenarios: Vec<Vec<String>>,
    pub measures: Vec<String>,
    /// How many of the measures, at their end, are the means of records. Shards may differ in those.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub records: usize,
    /// Whether the first of the parameters is the name of a scenario, which is plain text and no term.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_named: bool,
    /// If pilot runs have chosen the warm-up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub settling: Option<Settling>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shard {
    pub design: Design,
    /// This is shard `index`, counted from 1, of `count`.
    pub index: u64,
    pub count: u64,
    /// By replication, and then by scenario.
    pub observations: Vec<Vec<Observations>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Sighting>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub still_waiting: Vec<Leftover>,
    /// The records that had values which are no numbers.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub not_numeric: BTreeSet<String>,
}

/// How many requests a measure of waits has left out, over all the runs of a scenario.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Leftover {
    pub scenario: usize,
    pub measure: usize,
    pub count: u64,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

/// A warning, as the first run that had it gave it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sighting {
    /// The same for all warnings of one kind about one rule or input row.
    pub topic: String,
    /// How many runs had it.
    pub runs: u64,
    pub replication: u64,
    pub scenario: usize,
    /// The flags that repeat that run.
    pub flags: String,
    pub message: String,
    /// Its file, line and column.
    pub position: Option<(String, usize, usize)>,
    /// The message with its excerpt.
    pub text: String,
}

#[derive(Serialize, Deserialize)]
struct File {
    format: String,
    version: u32,
    checksum: String,
    shard: serde_json::Value,
}

fn checksum(shard: &serde_json::Value) -> String {
    format!("{:016x}", text_hash(&shard.to_string()))
}

impl Shard {
    /// The numbers of the replications that belong here.
    pub fn replications(&self) -> impl Iterator<Item = u64> + use<> {
        (self.index..=self.design.replications).step_by(self.count as usize)
    }

    pub fn new(design: Design, index: u64, count: u64) -> Shard {
        Shard {
            design,
            index,
            count,
            observations: Vec::new(),
            warnings: Vec::new(),
            still_waiting: Vec::new(),
            not_numeric: BTreeSet::new(),
        }
    }

    /// Makes the measures of records just these, in the standard order of their names.
    pub fn set_records(&mut self, names: impl IntoIterator<Item = String>) {
        let syntax = Syntax::dmod();
        let term =
            |name: &str| parse_term(name, SourceId::NONE, &syntax).unwrap_or_else(|_| Term::atom(name));
        let names: BTreeSet<String> = names.into_iter().collect();
        let mut names: Vec<(Term, String)> = names.into_iter().map(|name| (term(&name), name)).collect();
        names.sort_by(|a, b| standard_order(&a.0, &b.0));
        let first = self.design.measures.len() - self.design.records;
        let old: HashMap<String, usize> = self.design.measures.drain(first..).zip(0..).collect();
        let sources: Vec<Option<usize>> = names.iter().map(|(_, name)| old.get(name).copied()).collect();
        for values in self.observations.iter_mut().flatten() {
            let old = values.split_off(first);
            values.extend(sources.iter().map(|source| old[(*source)?]));
        }
        self.design.records = names.len();
        self.design.measures.extend(names.into_iter().map(|(_, name)| name));
    }

    pub fn records(&self) -> &[String] {
        &self.design.measures[self.design.measures.len() - self.design.records..]
    }

    pub fn add_leftover(&mut self, more: Leftover) {
        let key = |own: &Leftover| (own.scenario, own.measure);
        match self.still_waiting.binary_search_by_key(&key(&more), key) {
            Ok(index) => {
                self.still_waiting[index].count = self.still_waiting[index].count.saturating_add(more.count)
            }
            Err(index) => self.still_waiting.insert(index, more),
        }
    }

    pub fn to_json(&self) -> String {
        let Design { records, is_named, settling, .. } = &self.design;
        let is_plain = self.warnings.is_empty()
            && self.still_waiting.is_empty()
            && *records == 0
            && !is_named
            && settling.is_none();
        let version = if is_plain { 1 } else { VERSION };
        let shard = serde_json::json!(self);
        serde_json::json!(File { format: FORMAT.to_owned(), version, checksum: checksum(&shard), shard })
            .to_string()
            + "\n"
    }

    pub fn from_json(text: &str) -> Result<Shard, String> {
        let file: File = serde_json::from_str(text)
            .map_err(|error| if error.is_eof() { "is truncated" } else { "is no shard" })?;
        if file.format != FORMAT {
            return Err("is no shard".to_owned());
        } else if !(1..=VERSION).contains(&file.version) {
            return Err(format!(
                "has format version {}, and this dmod reads versions 1 to {VERSION}",
                file.version
            ));
        }
        let shard = Shard::deserialize(&file.shard)
            .ok()
            .filter(|shard| file.checksum == checksum(&file.shard) && shard.is_whole());
        shard.ok_or_else(|| "is damaged".to_owned())
    }

    fn is_whole(&self) -> bool {
        let Design { scenarios, measures, parameters, .. } = &self.design;
        (1..=self.count).contains(&self.index)
            && self.design.records <= measures.len()
            && self
                .design
                .settling
                .iter()
                .flat_map(|own| &own.drifts)
                .all(|own| own.scenario < scenarios.len())
            && self
                .still_waiting
                .iter()
                .all(|own| own.scenario < scenarios.len() && own.measure < measures.len())
            && self.replications().take(self.observations.len() + 1).count() == self.observations.len()
            && scenarios.iter().all(|values| values.len() == parameters.len())
            && self.observations.iter().all(|row| {
                row.len() == scenarios.len() && row.iter().all(|values| values.len() == measures.len())
            })
    }

    fn difference(&self, other: &Shard) -> Option<&'static str> {
        let (a, b) = (&self.design, &other.design);
        let checks = [
            (self.count != other.count, "number of shards"),
            (a.model != b.model, "model, settings or input"),
            (a.frame != b.frame, "seed, limits or warm-up"),
            (a.replications != b.replications, "number of replications"),
            (a != b, "sweeps or measures"),
        ];
        checks.into_iter().find(|check| check.0).map(|check| check.1)
    }
}

/// The whole experiment as one shard, from all its shards with their names.
pub fn merge(mut shards: Vec<(String, Shard)>) -> Result<Shard, String> {
    let records: Vec<String> = shards.iter().flat_map(|shard| shard.1.records().to_vec()).collect();
    for (_, shard) in &mut shards {
        shard.set_records(records.clone());
    }
    let (first_name, first) = shards.first().cloned().ok_or("there are no shards to merge")?;
    if let Some((name, what)) =
        shards.iter().find_map(|(name, shard)| Some((name, shard.difference(&first)?)))
    {
        return Err(format!("{name} differs from {first_name} in its {what}"));
    }
    shards.sort_by_key(|shard| shard.1.index);
    if let Some([a, b]) = shards.windows(2).find(|pair| pair[0].1.index == pair[1].1.index) {
        return Err(format!("{} and {} are both shard {}/{}", a.0, b.0, a.1.index, first.count));
    }
    let missing =
        (1..=first.count).filter(|index| shards.binary_search_by_key(index, |shard| shard.1.index).is_err());
    let missing: Vec<String> = missing.take(20).map(|index| format!("{index}/{}", first.count)).collect();
    if !missing.is_empty() {
        return Err(format!("missing from the shards of {first_name}: {}", missing.join(", ")));
    }
    let rows = (0..first.design.replications as usize)
        .map(|row| shards[row % shards.len()].1.observations[row / shards.len()].clone());
    let warnings = merged_warnings(shards.iter().flat_map(|shard| shard.1.warnings.clone()).collect());
    let mut whole = Shard { observations: rows.collect(), warnings, ..Shard::new(first.design, 1, 1) };
    for (_, shard) in shards {
        for leftover in shard.still_waiting {
            whole.add_leftover(leftover);
        }
        whole.not_numeric.extend(shard.not_numeric);
    }
    Ok(whole)
}

/// One for each topic, in the order in which one process would have met them.
fn merged_warnings(mut all: Vec<Sighting>) -> Vec<Sighting> {
    all.sort_by_key(|sighting| (sighting.replication, sighting.scenario));
    let mut merged: Vec<Sighting> = Vec::new();
    for sighting in all {
        match merged.iter_mut().find(|first| first.topic == sighting.topic) {
            Some(first) => first.runs = first.runs.saturating_add(sighting.runs),
            None => merged.push(sighting),
        }
    }
    merged
}
