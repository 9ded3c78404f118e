//! What is asked of an experiment.

use super::scenarios::Scenarios;
use super::selection::Selection;
use crate::{Error, Frame, Program, Result, Term};

pub(super) const MAX_TRIALS: u64 = 10_000_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Warmup {
    None,
    Given(f64),
    Automatic,
}

/// A plan for estimating a program's `measure/2` facts.
///
/// ```
/// let program = dmod::Program::from_text(
///     "initial(start(0)). initially(mean, 1).
///      start(_) causes ends(sample(exponential(value(mean)), life)).
///      measure(life, mean(ends(T), T)).",
/// )?;
/// let results = program.experiment(&dmod::Frame::new()).replications(400).sweep("mean=1,2")?.run()?;
/// let [low, high] = results.differences()[0].interval.bounds().unwrap();
/// assert!(low < 1.0 && 1.0 < high);
/// # Ok::<(), dmod::Error>(())
/// ```
pub struct Experiment<'a> {
    pub(super) program: Program,
    pub(super) frame: Frame,
    pub(super) replications: u64,
    pub(super) warmup: Warmup,
    pub(super) table: Option<Scenarios>,
    pub(super) sweeps: Vec<(Term, Vec<Term>)>,
    pub(super) selection: Selection,
    pub(super) jobs: usize,
    pub(super) precision: Option<(f64, u64)>,
    pub(super) shard: (u64, u64),
    pub(super) report: Box<dyn Fn(u64) + Sync + 'a>,
}

impl Program {
    /// Plans ten replications under a frame, on all cores.
    pub fn experiment<'a>(&self, frame: &Frame) -> Experiment<'a> {
        Experiment {
            program: self.clone(),
            frame: frame.clone().forget_history(),
            replications: 10,
            warmup: Warmup::None,
            table: None,
            sweeps: Vec::new(),
            selection: Selection::default(),
            jobs: 0,
            precision: None,
            shard: (1, 1),
            report: Box::new(|_| ()),
        }
    }
}

impl<'a> Experiment<'a> {
    /// Makes this many replications of each scenario.
    pub fn replications(self, replications: u64) -> Experiment<'a> {
        Experiment { replications, ..self }
    }

    /// Leaves out of the measures what happens before this time.
    pub fn warmup(self, time: f64) -> Experiment<'a> {
        Experiment { warmup: Warmup::Given(time), ..self }
    }

    /// Chooses the warm-up by MSER-5 on pilot runs. The [notes](crate::Results::notes) say what it is, and the
    /// [warnings](crate::Results::warnings) name any measure that is still drifting at the end.
    pub fn automatic_warmup(self) -> Experiment<'a> {
        Experiment { warmup: Warmup::Automatic, ..self }
    }

    /// Takes only the measures with this name, and those that other calls name. It may be a pattern, or a bare name
    /// such as `waited`.
    pub fn measure(mut self, name: &str) -> Result<Experiment<'a>> {
        let pattern = self.program.parse(name)?.0;
        if pattern.is_var() {
            return Err(Error::request(format!("`{name}` is a variable, and no name of a measure")));
        }
        self.selection.0.push(pattern);
        Ok(self)
    }

    /// Tries each row of a [table](crate::FileReader::scenarios), in every combination with the sweeps.
    pub fn scenarios(self, table: Scenarios) -> Experiment<'a> {
        Experiment { table: Some(table), ..self }
    }

    /// Tries each of some values of a parameter, given as `P=V1,V2`, in every combination with other sweeps.
    pub fn sweep(mut self, sweep: &str) -> Result<Experiment<'a>> {
        let sides = sweep.match_indices('=').find_map(|(at, _)| {
            Some((
                self.program.parse(&sweep[..at]).ok()?,
                self.program.parse(&format!("values({})", &sweep[at + 1..])).ok()?,
            ))
        });
        let (parameter, values) = sides.ok_or_else(|| {
            Error::request(format!("`{sweep}` is no sweep: write it as `Parameter=Value,Value`"))
        })?;
        if self.sweeps.iter().any(|other| other.0 == parameter) {
            return Err(Error::request(format!("`{parameter}` is swept twice")));
        }
        if let Some(range) = values.0.args().iter().find(|value| {
            value.indicator() == Some(("-", 2)) && value.args().iter().all(|end| end.as_number().is_some())
        }) {
            return Err(Error::request(format!("`{range}` is no range: list each value, with commas")));
        }
        self.sweeps.push((parameter, values.args()));
        Ok(self)
    }

    /// Uses this many threads. The results do not depend on it.
    pub fn jobs(self, jobs: usize) -> Experiment<'a> {
        Experiment { jobs, ..self }
    }

    /// Adds replications, up to `most`, until each interval reaches at most this share of its mean to either side.
    /// In a model that draws, a measure that does not vary takes 300.
    pub fn precision(self, share: f64, most: u64) -> Experiment<'a> {
        Experiment { precision: Some((share, most)), ..self }
    }

    /// Makes only every `count`th replication, from `index` on, for [`Results::merge`](crate::Results::merge) to put together.
    pub fn shard(self, index: u64, count: u64) -> Experiment<'a> {
        Experiment { shard: (index, count), ..self }
    }

    /// Calls `report` after each run, with how many runs are planned so far.
    pub fn on_progress(self, report: impl Fn(u64) + Sync + 'a) -> Experiment<'a> {
        Experiment { report: Box::new(report), ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let rows = self.table.as_ref().map_or(&[][..], |table| &table.rows);
        let mut given = rows.iter().flat_map(|row| &row.settings);
        if let Some((both, _)) = given.find(|own| self.sweeps.iter().any(|sweep| sweep.0 == own.0)) {
            return Err(Error::request(format!("`{both}` is swept, and also set by a scenario")));
        }
        let trials = self
            .sweeps
            .iter()
            .fold(self.replications.saturating_mul(rows.len().max(1) as u64), |count, sweep| {
                count.saturating_mul(sweep.1.len() as u64)
            });
        let refusals = [
            (self.replications == 0, "an experiment needs at least one replication".to_owned()),
            (trials > MAX_TRIALS, format!("an experiment can have at most {MAX_TRIALS} runs")),
            (!(1..=self.shard.1).contains(&self.shard.0), "shards are numbered from 1/N to N/N".to_owned()),
            (
                self.precision.is_some() && self.shard.1 > 1,
                "a shard cannot replicate to a precision, because it does not see the others".to_owned(),
            ),
            (
                self.precision.is_some_and(|(share, _)| !(share > 0.0 && share < 1.0)),
                "a precision is a share between 0 and 1, such as 0.05".to_owned(),
            ),
            (
                matches!(self.warmup, Warmup::Given(time) if !time.is_finite()),
                "a warm-up must be finite".to_owned(),
            ),
        ];
        refusals
            .into_iter()
            .find(|refusal| refusal.0)
            .map_or(Ok(()), |refusal| Err(Error::request(refusal.1)))
    }
}
