//! What the observations of an experiment come to, and that as a table or as JSON.

use serde_json::{Value, json};

use crate::meter::Observations;
use crate::precision::{CONSTANT_REPLICATIONS, unvaried};
use crate::shard::{Leftover, Shard};
use crate::statistics::{Interval, Moments};
use crate::text::{aligned, rounded, setting_as_json};

/// The most queues that one note names.
const MAX_LISTED: usize = 6;

/// One measure under one scenario.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// Its name, if it comes from a table, and then the values of the swept parameters, as written.
    pub scenario: Vec<String>,
    /// The name of the measure.
    pub measure: String,
    /// Its mean over the replications.
    pub interval: Interval,
}

impl Shard {
    /// Each measure of each scenario.
    pub fn estimates(&self) -> Vec<Estimate> {
        self.summarise(0, |row, scenario, measure| row[scenario][measure])
    }

    /// How much more each measure is in each later scenario than in the first, paired by replication.
    pub fn differences(&self) -> Vec<Estimate> {
        self.summarise(1, |row, scenario, measure| Some(row[scenario][measure]? - row[0][measure]?))
    }

    fn summarise(
        &self,
        first_scenario: usize,
        value: impl Fn(&[Observations], usize, usize) -> Option<f64>,
    ) -> Vec<Estimate> {
        let mut estimates = Vec::new();
        for (scenario, settings) in self.design.scenarios.iter().enumerate().skip(first_scenario) {
            for (measure, name) in self.design.measures.iter().enumerate() {
                let moments: Moments =
                    self.observations.iter().filter_map(|row| value(row, scenario, measure)).collect();
                estimates.push(Estimate {
                    scenario: settings.clone(),
                    measure: name.clone(),
                    interval: moments.interval(),
                });
            }
        }
        estimates
    }

    /// The end of a sentence about one scenario.
    pub fn settings(&self, scenario: &[String]) -> String {
        let settings = self.design.parameters.iter().zip(scenario);
        settings.map(|(parameter, value)| format!(" with {parameter}={value}")).collect()
    }

    /// Sentences on what the means leave out: requests that were never served, and values that are no numbers.
    pub fn omissions(&self) -> Vec<String> {
        let mut notes = Vec::new();
        for leftovers in self.still_waiting.chunk_by(|a, b| a.scenario == b.scenario) {
            let describe = |own: &Leftover| {
                let mean = own.count as f64 / self.observations.len() as f64;
                format!("{} of `{}`", rounded(mean), self.design.measures[own.measure])
            };
            let mut counts: Vec<String> = leftovers.iter().take(MAX_LISTED).map(describe).collect();
            if leftovers.len() > MAX_LISTED {
                counts.push(format!("and some of {} more", leftovers.len() - MAX_LISTED));
            }
            let settings = self.settings(&self.design.scenarios[leftovers[0].scenario]);
            notes.push(format!(
                "Left out as still waiting at the end, per run{settings}: {}.",
                counts.join(", ")
            ));
        }
        let describe =
            |name: &String| format!("The mean of `{name}` leaves out its values that are no numbers.");
        notes.extend(self.not_numeric.iter().map(describe));
        notes
    }

    /// A sentence for each measure that never varied.
    pub fn unvaried_measures(&self) -> Vec<String> {
        let count = self.observations.len();
        let describe = |Estimate { scenario, measure, interval }: Estimate| {
            let settings = self.settings(&scenario);
            let finding = interval
                .mean
                .map_or("had no observations".to_owned(), |mean| format!("was always {}", rounded(mean)));
            let caution = if count < CONSTANT_REPLICATIONS {
                format!("it takes {CONSTANT_REPLICATIONS} to count as precise")
            } else {
                format!("what happens in under 1 run in {} may have been missed", count / 3)
            };
            format!("`{measure}`{settings} {finding} in {count} replications; {caution}.")
        };
        self.estimates().into_iter().filter(|estimate| unvaried(&estimate.interval)).map(describe).collect()
    }

    /// The estimates and the differences. What is unknown is `null`.
    pub fn summary_as_json(&self) -> Value {
        let row = |Estimate { scenario, measure, interval }: Estimate| {
            let scenario = setting_as_json(&self.design.parameters, scenario);
            let [mean, low, high] = figures(&interval);
            json!({ "scenario": scenario, "measure": measure, "mean": mean, "low": low, "high": high, "n": interval.count })
        };
        let [estimates, differences] =
            [self.estimates(), self.differences()].map(|all| Value::from_iter(all.into_iter().map(row)));
        let mut summary = json!({ "confidence": 0.95, "replications": self.observations.len(), "estimates": estimates, "differences": differences });
        if let Some(settling) = &self.design.settling {
            summary["warmup"] = settling.warmup.into();
        }
        summary
    }

    /// The estimates, and below them any differences.
    pub fn summary_as_table(&self) -> String {
        let mut text = self.table(self.estimates(), "mean");
        let differences = self.differences();
        if !differences.is_empty() {
            text += "\nAgainst the first scenario, paired by replication:\n";
            text += &self.table(differences, "difference");
        }
        text
    }

    fn table(&self, estimates: Vec<Estimate>, title: &str) -> String {
        let mut header = self.design.parameters.clone();
        header.extend(["measure", title, "95% interval", "n"].map(str::to_owned));
        let mut rows = vec![header];
        for Estimate { scenario: mut row, measure, interval } in estimates {
            let mean = interval.mean.map_or("no observations".to_owned(), rounded);
            let bounds = interval
                .bounds()
                .map_or(String::new(), |[low, high]| format!("{} to {}", rounded(low), rounded(high)));
            row.extend([measure, mean, bounds, interval.count.to_string()]);
            rows.push(row);
        }
        aligned(&rows)
    }
}

/// The mean, and the bounds of its interval.
pub fn figures(interval: &Interval) -> [Option<f64>; 3] {
    [interval.mean, interval.bounds().map(|[low, _]| low), interval.bounds().map(|[_, high]| high)]
}
