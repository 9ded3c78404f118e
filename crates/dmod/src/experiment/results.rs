//! What an experiment found.

use std::path::Path;

use dmod_experiment::{Estimate, Precision, Replication, Runs, Settling, Shard, Sighting, figures};

use crate::{Diagnostic, Error, FileReader, Program, Result, TableWriter, Term};

/// The observations of every replication. It displays as a table.
#[derive(Clone, Debug)]
pub struct Results {
    pub(crate) shard: Shard,
    /// If one was asked for, with whether it was reached.
    pub(crate) precision: Option<(Precision, bool)>,
    pub(crate) warmup: Option<f64>,
}

impl Results {
    /// Each measure of each scenario.
    pub fn estimates(&self) -> Vec<Estimate> {
        self.shard.estimates()
    }

    /// How much more each measure is in each later scenario than in the first, paired by replication.
    pub fn differences(&self) -> Vec<Estimate> {
        self.shard.differences()
    }

    /// The names of the measures, in the order of a run's values.
    pub fn measures(&self) -> &[String] {
        &self.shard.design.measures
    }

    /// What tells the scenarios apart: `scenario` if they come from a table, and then each parameter that is swept.
    pub fn parameters(&self) -> &[String] {
        &self.shard.design.parameters
    }

    /// The values of those in the scenario of an estimate or of a run.
    pub fn settings(&self, scenario: &[String]) -> Vec<Term> {
        let mut values: Vec<Term> = scenario.iter().map(|text| cell(text)).collect();
        let is_number = |name: &str| name.parse::<u32>().is_ok_and(|number| number.to_string() == name);
        if let Some(name) = scenario.first().filter(|name| self.shard.design.is_named && !is_number(name)) {
            values[0] = Term::from(name.as_str());
        }
        values
    }

    /// What each run gave, by scenario and then by replication.
    pub fn runs(&self) -> Vec<Replication> {
        Runs(&self.shard).rows()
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
        self.shard.warnings.iter().map(describe).chain(self.late_warmup()).chain(self.drifts()).collect()
    }

    fn drifts(&self) -> impl Iterator<Item = Diagnostic> {
        let design = &self.shard.design;
        design.settling.iter().flat_map(|settling| &settling.drifts).map(|drift| {
            let message = drift.message(&self.shard.settings(&design.scenarios[drift.scenario]));
            Diagnostic::plain_warning(format!("{message}, so its mean depends on the length of the run"))
        })
    }

    fn late_warmup(&self) -> Option<Diagnostic> {
        let time = self.warmup?;
        let means: Vec<Option<f64>> =
            self.estimates().iter().map(|estimate| estimate.interval.mean).collect();
        let is_empty = means.contains(&None) && means.iter().flatten().all(|&mean| mean == 0.0);
        let message = format!("nothing was observed after the warm-up; do the runs last until time {time}?");
        is_empty.then(|| Diagnostic::plain_warning(message))
    }

    /// Sentences on any warm-up that was chosen, and on what the means leave out, such as those still waiting at the end. If a precision was asked of a
    /// model that draws, also one for each measure that never varied.
    pub fn notes(&self) -> Vec<String> {
        let is_wanted = self.precision.is_some_and(|(wanted, _)| wanted.model_draws);
        let mut notes = Vec::from_iter(self.shard.design.settling.as_ref().map(Settling::note));
        notes.extend(self.shard.omissions());
        if is_wanted {
            notes.extend(self.shard.unvaried_measures());
        }
        notes
    }

    /// Some estimates as CSV: the swept parameters, then `measure,mean,low,high,n`. What is unknown is empty.
    pub fn to_csv(&self, estimates: &[Estimate]) -> Result<String> {
        let rows = estimates.iter().map(|Estimate { scenario, measure, interval, .. }| {
            let figures = figures(interval).map(|figure| figure.map(Term::from));
            let rest = [Some(cell(measure))]
                .into_iter()
                .chain(figures)
                .chain([Some(Term::from(interval.count as i64))]);
            (&scenario[..], rest.collect())
        });
        self.csv(["measure", "mean", "low", "high", "n"], rows)
    }

    /// The runs as CSV: the scenario, `replication`, and then a column for each measure.
    pub fn runs_to_csv(&self) -> Result<String> {
        let number = |value: f64| {
            if value.fract() == 0.0 && value.abs() < 1e15 {
                Term::from(value as i64)
            } else {
                Term::from(value)
            }
        };
        let runs = self.runs();
        let rows = runs.iter().map(|run| {
            let values = run.values.iter().map(|value| value.map(number));
            (&run.scenario[..], [Some(Term::from(run.number as i64))].into_iter().chain(values).collect())
        });
        self.csv(["replication"].into_iter().chain(self.measures().iter().map(String::as_str)), rows)
    }

    /// The runs as one JSON object.
    pub fn runs_to_json(&self) -> String {
        format!("{:#}\n", Runs(&self.shard).as_json())
    }

    /// The runs as a table for people.
    #[doc(hidden)]
    pub fn runs_to_table(&self) -> String {
        Runs(&self.shard).to_string()
    }

    /// Each row starts with its scenario.
    fn csv<'a>(
        &'a self,
        headings: impl IntoIterator<Item = &'a str>,
        rows: impl Iterator<Item = (&'a [String], Vec<Option<Term>>)>,
    ) -> Result<String> {
        let mut table = TableWriter::new(&Program::from_text("")?, Vec::new());
        let header: Vec<_> = self.parameters().iter().map(String::as_str).chain(headings).map(cell).collect();
        table.write_row(header.iter().map(Some))?;
        for (scenario, rest) in rows {
            table
                .write_row(self.settings(scenario).iter().map(Some).chain(rest.iter().map(Option::as_ref)))?;
        }
        Ok(String::from_utf8_lossy(&table.into_inner()).into_owned())
    }

    /// The estimates and the differences as one JSON object. What is unknown is `null`.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", self.shard.summary_as_json())
    }

    /// The content of a shard file.
    pub fn to_shard(&self) -> String {
        self.shard.to_json()
    }

    /// The results in one shard, whether or not that is the whole experiment. A shard does not say what precision was asked for.
    pub fn from_shard(content: &str) -> Result<Results> {
        Results::stored(Shard::from_json(content).map_err(|fault| format!("this text {fault}")))
    }

    /// Puts together the files of all the shards of one experiment, in any order.
    pub fn merge(paths: &[impl AsRef<Path>]) -> Result<Results> {
        FileReader::new().merge_shards(paths)
    }

    fn stored(shard: std::result::Result<Shard, String>) -> Result<Results> {
        shard
            .map(|shard| Results { shard, precision: None, warmup: None })
            .map_err(|message| Error::Input(Diagnostic::plain(message, None)))
    }
}

impl FileReader {
    /// As [`Results::merge`], where shards may be [in memory](FileReader::in_memory).
    pub fn merge_shards(&self, paths: &[impl AsRef<Path>]) -> Result<Results> {
        let read = |path: &Path| {
            let name = path.display().to_string();
            let shard = Shard::from_json(&self.0.files.text(path)?.text)
                .map_err(|fault| format!("{name} {fault}"))?;
            Ok((name, shard))
        };
        let shards: std::result::Result<_, String> = paths.iter().map(|path| read(path.as_ref())).collect();
        Results::stored(shards.and_then(dmod_experiment::merge))
    }
}

fn cell(text: &str) -> Term {
    text.parse().unwrap_or_else(|_| Term::from(text))
}

impl std::fmt::Display for Results {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.shard.summary_as_table())
    }
}
