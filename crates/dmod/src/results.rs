//! What an experiment found.

use std::fmt::Write;
use std::path::Path;

use dmod_experiment::{CONSTANT_REPLICATIONS, Interval, Moments, Precision, Shard, Sighting, unvaried};
use serde_json::{Value, json};

use crate::load::decode::read_text;
use crate::{Diagnostic, Error, Program, Result, TableWriter, Term};

/// The observations of every replication. It displays as a table.
#[derive(Clone, Debug)]
pub struct Results {
    pub(crate) shard: Shard,
    /// If one was asked for, with whether it was reached.
    pub(crate) precision: Option<(Precision, bool)>,
    pub(crate) warmup: Option<f64>,
}

/// One measure under one scenario.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The values of the swept parameters, as written.
    pub scenario: Vec<String>,
    /// The name of the measure.
    pub measure: String,
    /// Its mean over the replications.
    pub interval: Interval,
}

impl Results {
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
        first: usize,
        value: impl Fn(&[Vec<Option<f64>>], usize, usize) -> Option<f64>,
    ) -> Vec<Estimate> {
        let Shard { design, observations, .. } = &self.shard;
        let pairs = (first..design.scenarios.len())
            .flat_map(|scenario| (0..design.measures.len()).map(move |measure| (scenario, measure)));
        let estimate = |(scenario, measure): (usize, usize)| Estimate {
            scenario: design.scenarios[scenario].clone(),
            measure: design.measures[measure].clone(),
            interval: observations
                .iter()
                .filter_map(|row| value(row, scenario, measure))
                .collect::<Moments>()
                .interval(),
        };
        pairs.map(estimate).collect()
    }

    /// How many replications there were of each scenario.
    pub fn replications(&self) -> usize {
        self.shard.observations.len()
    }

    /// False if a precision was asked for and not reached.
    pub fn is_precise(&self) -> bool {
        self.precision.is_none_or(|(_, is_reached)| is_reached)
    }

    /// The warnings of the runs: each once, with how many runs had it and how to repeat the first.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let runs = self.replications() * self.shard.design.scenarios.len();
        let describe = |sighting: &Sighting| {
            let note = format!(
                "{} of {runs} runs had this; to see it, use `dmod run` with the same frame and {}",
                sighting.runs, sighting.flags
            );
            Diagnostic::restored(sighting, &note)
        };
        self.shard.warnings.iter().map(describe).chain(self.late_warmup()).collect()
    }

    fn late_warmup(&self) -> Option<Diagnostic> {
        let time = self.warmup?;
        let means: Vec<Option<f64>> =
            self.estimates().iter().map(|estimate| estimate.interval.mean).collect();
        let is_empty = means.contains(&None) && means.iter().flatten().all(|&mean| mean == 0.0);
        let message = format!("nothing was observed after the warm-up; do the runs last until time {time}?");
        is_empty.then(|| Diagnostic::plain_warning(message))
    }

    /// If a precision was asked of a model that draws, a sentence for each measure that never varied.
    pub fn notes(&self) -> Vec<String> {
        if !self.precision.is_some_and(|(wanted, _)| wanted.model_draws) {
            return Vec::new();
        }
        let count = self.replications();
        let describe = |Estimate { scenario, measure, interval }: Estimate| {
            let settings = self.shard.design.parameters.iter().zip(scenario);
            let settings: String =
                settings.map(|(parameter, value)| format!(" with {parameter}={value}")).collect();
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

    /// Some estimates as CSV: the swept parameters, then `measure,mean,low,high,n`. What is unknown is empty.
    pub fn to_csv(&self, estimates: &[Estimate]) -> Result<String> {
        let mut table = TableWriter::new(&Program::from_text("")?, Vec::new());
        let cell = |text: &str| Some(text.parse().unwrap_or_else(|_| Term::from(text)));
        let header = self
            .shard
            .design
            .parameters
            .iter()
            .map(String::as_str)
            .chain(["measure", "mean", "low", "high", "n"]);
        table.write_row(header.map(cell).collect::<Vec<_>>().iter().map(Option::as_ref))?;
        for Estimate { scenario, measure, interval } in estimates {
            let figures = figures(interval).map(|figure| figure.map(Term::from));
            let row = scenario
                .iter()
                .chain([measure])
                .map(|text| cell(text))
                .chain(figures)
                .chain([Some(Term::from(interval.count as i64))]);
            table.write_row(row.collect::<Vec<_>>().iter().map(Option::as_ref))?;
        }
        Ok(String::from_utf8_lossy(&table.into_inner()).into_owned())
    }

    /// The estimates and the differences as one JSON object. What is unknown is `null`.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", self.to_value())
    }

    pub(crate) fn to_value(&self) -> Value {
        let row = |Estimate { scenario, measure, interval }: Estimate| {
            let values =
                scenario.into_iter().map(|value| value.parse().map_or(Value::String(value), Value::Number));
            let (scenario, [mean, low, high]) = (
                Value::from_iter(self.shard.design.parameters.iter().cloned().zip(values)),
                figures(&interval),
            );
            json!({ "scenario": scenario, "measure": measure, "mean": mean, "low": low, "high": high, "n": interval.count })
        };
        let [estimates, differences] =
            [self.estimates(), self.differences()].map(|all| Value::from_iter(all.into_iter().map(row)));
        json!({ "confidence": 0.95, "replications": self.replications(), "estimates": estimates, "differences": differences })
    }

    /// The content of a shard file.
    pub fn to_shard(&self) -> String {
        self.shard.to_json()
    }

    /// Puts together the files of all the shards of one experiment, in any order.
    pub fn merge(paths: &[impl AsRef<Path>]) -> Result<Results> {
        let read = |path: &Path| {
            let name = path.display().to_string();
            Shard::from_json(&read_text(path)?.text)
                .map(|shard| (name.clone(), shard))
                .map_err(|fault| format!("{name} {fault}"))
        };
        let merged = paths
            .iter()
            .map(|path| read(path.as_ref()))
            .collect::<std::result::Result<_, _>>()
            .and_then(dmod_experiment::merge);
        merged
            .map(|shard| Results { shard, precision: None, warmup: None })
            .map_err(|message| Error::Input(Diagnostic::plain(message, None)))
    }

    fn table(&self, estimates: Vec<Estimate>, title: &str) -> String {
        let header = self.shard.design.parameters.iter().map(String::as_str).chain([
            "measure",
            title,
            "95% interval",
            "n",
        ]);
        let row = |Estimate { scenario, measure, interval }: Estimate| {
            let bounds = interval
                .bounds()
                .map_or(String::new(), |[low, high]| format!("{} to {}", rounded(low), rounded(high)));
            [
                scenario,
                vec![
                    measure,
                    interval.mean.map_or("no observations".to_owned(), rounded),
                    bounds,
                    interval.count.to_string(),
                ],
            ]
            .concat()
        };
        let rows: Vec<Vec<String>> = std::iter::once(header.map(str::to_owned).collect())
            .chain(estimates.into_iter().map(row))
            .collect();
        let widths: Vec<usize> = (0..rows[0].len())
            .map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0))
            .collect();
        let mut text = String::new();
        for row in &rows {
            let cells: Vec<String> =
                row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
            let _ = writeln!(text, "{}", cells.join("  ").trim_end());
        }
        text
    }
}

fn figures(interval: &Interval) -> [Option<f64>; 3] {
    [interval.mean, interval.bounds().map(|bounds| bounds[0]), interval.bounds().map(|bounds| bounds[1])]
}

/// To five significant digits.
fn rounded(value: f64) -> String {
    let scientific = format!("{value:.4e}");
    let is_plain = value == 0.0 || (1e-5..1e15).contains(&value.abs());
    scientific.parse::<f64>().ok().filter(|_| is_plain).map_or(scientific, |rounded| rounded.to_string())
}

impl std::fmt::Display for Results {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.table(self.estimates(), "mean"))?;
        match self.differences() {
            none if none.is_empty() => Ok(()),
            differences => write!(
                out,
                "\nAgainst the first scenario, paired by replication:\n{}",
                self.table(differences, "difference")
            ),
        }
    }
}
