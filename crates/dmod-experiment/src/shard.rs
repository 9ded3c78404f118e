//! The file that holds one machine's share of an experiment.

use dmod_logic::text_hash;
use serde::{Deserialize, Serialize};

use crate::Observations;

const FORMAT: &str = "dmod-shard";
/// Version 2 adds warnings. A shard without any is written as version 1, which an older release can read.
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

    pub fn to_json(&self) -> String {
        let (shard, version) = (serde_json::json!(self), if self.warnings.is_empty() { 1 } else { VERSION });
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
    Ok(Shard { observations: rows.collect(), warnings, index: 1, count: 1, design: first.design })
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
