//! Replications of a program under several scenarios.

use std::fmt::Write;

use std::sync::Arc;

use dmod_experiment::{Design, Measure, Precision, Shard, Sighting, Trial, Trouble, replicate};
use dmod_history::{Failure, Topic, Warning};

use super::harvest::Harvest;
use crate::{Error, Frame, Program, Result, Results, Term};

const MAX_TRIALS: u64 = 10_000_000;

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
    program: Program,
    frame: Frame,
    replications: u64,
    warmup: Option<f64>,
    sweeps: Vec<(Term, Vec<Term>)>,
    jobs: usize,
    precision: Option<(f64, u64)>,
    shard: (u64, u64),
    report: Box<dyn Fn(u64) + Sync + 'a>,
}

impl Program {
    /// Plans ten replications under a frame, on all cores.
    pub fn experiment<'a>(&self, frame: &Frame) -> Experiment<'a> {
        let program = self.clone();
        let frame = frame.clone().forget_history();
        Experiment {
            program,
            frame,
            replications: 10,
            warmup: None,
            sweeps: Vec::new(),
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
        Experiment { warmup: Some(time), ..self }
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

    /// Makes only every `count`th replication, from `index` on, for [`Results::merge`] to put together.
    pub fn shard(self, index: u64, count: u64) -> Experiment<'a> {
        Experiment { shard: (index, count), ..self }
    }

    /// Calls `report` after each run, with how many runs are planned so far.
    pub fn on_progress(self, report: impl Fn(u64) + Sync + 'a) -> Experiment<'a> {
        Experiment { report: Box::new(report), ..self }
    }

    /// Runs the replications. The one numbered `k` is the run under the frame with `replication(k)`.
    pub fn run(mut self) -> Result<Results> {
        self.replications = self.precision.map_or(self.replications, |(_, most)| most.min(self.replications));
        self.check()?;
        let measures = self.program.measures(&self.frame)?;
        let scenarios = self.scenarios();
        let monitors: Vec<_> = measures.iter().filter_map(Measure::monitor).cloned().collect();
        let monitored = |scenario: &Vec<String>| {
            if scenario.is_empty() && monitors.is_empty() {
                return Ok(self.program.clone());
            }
            let loader = self
                .settings(scenario)
                .fold(self.program.0.loader.clone(), |loader, setting| loader.set(&setting));
            loader.compile_with(self.program.0.text.clone(), monitors.clone())
        };
        let programs: Vec<Program> = scenarios.iter().map(monitored).collect::<Result<_>>()?;
        let shard = Shard::new(self.design(&measures, scenarios), self.shard.0, self.shard.1);
        let mut harvest = Harvest::new(shard, &measures, self.program.0.core.record_names())?;
        self.observe_the_rest(&mut harvest, &programs, &measures)?;
        let mut precision = None;
        if let Some((share, most)) = self.precision {
            let wanted = Precision { share, model_draws: self.program.has_draws() };
            let most = most.min(MAX_TRIALS / programs.len() as u64);
            let mut least = self.replications as usize;
            let enough = loop {
                let shard = &mut harvest.shard;
                let enough = wanted.first_reached(shard, least);
                if enough.is_some() || shard.design.replications >= most {
                    break enough;
                }
                least = shard.observations.len();
                shard.design.replications = (shard.design.replications * 3 / 2 + 1).min(most);
                self.observe_the_rest(&mut harvest, &programs, &measures)?;
            };
            let shard = &mut harvest.shard;
            shard.observations.truncate(enough.unwrap_or(usize::MAX));
            shard.design.replications = shard.observations.len() as u64;
            precision = Some((wanted, enough.is_some()));
        }
        harvest.shard.warnings = self.sightings(&harvest.warnings, &harvest.shard.design);
        Ok(Results { shard: harvest.finish(), precision, warmup: self.warmup })
    }

    /// Each warning once, with how many of the runs that count had it.
    fn sightings(&self, warned: &[(Trial, Arc<Warning>)], design: &Design) -> Vec<Sighting> {
        let mut seen: Vec<(Topic, Sighting)> = Vec::new();
        for (trial, warning) in warned.iter().filter(|(trial, _)| trial.replication <= design.replications) {
            if let Some((_, first)) = seen.iter_mut().find(|first| first.0 == warning.topic) {
                first.runs += 1;
                continue;
            }
            let diagnostic = self.program.diagnostic(&warning.diagnostic);
            let sighting = Sighting {
                topic: warning.topic.to_string(),
                runs: 1,
                replication: trial.replication,
                scenario: trial.scenario,
                flags: self.flags(*trial, design),
                message: diagnostic.message().to_owned(),
                position: diagnostic.position().map(|at| (at.file.clone(), at.line, at.column)),
                text: diagnostic.to_string(),
            };
            seen.push((warning.topic, sighting));
        }
        seen.into_iter().map(|(_, sighting)| sighting).collect()
    }

    /// Makes the shard's replications that it has not observed yet, of each scenario's program.
    fn observe_the_rest(
        &self,
        harvest: &mut Harvest<'_>,
        programs: &[Program],
        measures: &[Measure],
    ) -> Result<()> {
        let shard = &harvest.shard;
        let done = shard.observations.len();
        let scenarios = programs.len();
        let of_each = |replication| (0..scenarios).map(move |scenario| Trial { replication, scenario });
        let trials: Vec<Trial> = shard.replications().skip(done).flat_map(of_each).collect();
        let start = |trial: Trial| {
            programs[trial.scenario].simulation(&self.frame.clone().replication(trial.replication)).run
        };
        let planned = (done * scenarios + trials.len()) as u64;
        let warmup = self.warmup.unwrap_or(f64::NEG_INFINITY);
        let jobs = if self.jobs == 0 { cores() } else { self.jobs };
        let observed = replicate(&trials, measures, warmup, jobs, &start, &|| (self.report)(planned));
        let observed = observed.map_err(|trouble| self.blame(trouble, &shard.design))?;
        harvest.add(trials, observed)
    }

    fn check(&self) -> Result<()> {
        let trials = self
            .sweeps
            .iter()
            .fold(self.replications, |count, sweep| count.saturating_mul(sweep.1.len() as u64));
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
            (self.warmup.is_some_and(|time| !time.is_finite()), "a warm-up must be finite".to_owned()),
        ];
        refusals
            .into_iter()
            .find(|refusal| refusal.0)
            .map_or(Ok(()), |refusal| Err(Error::request(refusal.1)))
    }

    /// Every combination of the swept values. The last sweep varies fastest.
    fn scenarios(&self) -> Vec<Vec<String>> {
        self.sweeps.iter().fold(vec![Vec::new()], |scenarios, (_, values)| {
            scenarios
                .iter()
                .flat_map(|start| {
                    values.iter().map(move |value| [start.clone(), vec![value.to_string()]].concat())
                })
                .collect()
        })
    }

    fn settings(&self, scenario: &[String]) -> impl Iterator<Item = String> {
        self.sweeps.iter().zip(scenario).map(|((parameter, _), value)| format!("{parameter}={value}"))
    }

    fn design(&self, measures: &[Measure], scenarios: Vec<Vec<String>>) -> Design {
        let frame = self.frame.for_program(&self.program);
        let mut text = String::new();
        let clauses = self.program.0.core.clauses.iter().flat_map(|clause| [&clause.head, &clause.body]);
        let directives = self.program.0.text.directives.iter().map(|directive| &directive.0);
        for term in
            clauses.chain(directives).chain(frame.outside.iter().map(|row| &row.event)).chain(&frame.initial)
        {
            let _ = writeln!(text, "{term}");
        }
        let given = |value: Option<String>| value.unwrap_or_else(|| "none".to_owned());
        let [until, most, warmup] = [
            frame.until.map(|time| time.to_string()),
            frame.max_events.map(|most| most.to_string()),
            self.warmup.map(|time| time.to_string()),
        ]
        .map(given);
        Design {
            model: format!("{:016x}", dmod_logic::text_hash(&text)),
            frame: format!("seed {}, until {until}, max-events {most}, warmup {warmup}", frame.seed),
            replications: self.replications,
            parameters: self.sweeps.iter().map(|sweep| sweep.0.to_string()).collect(),
            scenarios,
            measures: measures.iter().map(|measure| measure.name.to_string()).collect(),
            records: 0,
        }
    }

    /// The flags of `dmod run` that repeat a trial.
    fn flags(&self, trial: Trial, design: &Design) -> String {
        let settings: String = self
            .settings(&design.scenarios[trial.scenario])
            .map(|setting| format!(" --set '{}'", setting.replace('\'', "'\\''")))
            .collect();
        format!("--seed {} --replication {}{settings}", self.frame.inner.seed, trial.replication)
    }

    /// A failure, with the flags that repeat its run.
    fn blame(&self, Trouble(trial, mut failure): Trouble, design: &Design) -> Error {
        if let Failure::Error(error) = &mut failure {
            let advice = format!(
                "to repeat this, use `dmod run` with the same frame and {}",
                self.flags(trial, design)
            );
            error.message += &format!(", in replication {}", trial.replication);
            error.help = Some(error.help.take().map_or(advice.clone(), |help| format!("{help}\n{advice}")));
        }
        self.program.error(failure)
    }
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
