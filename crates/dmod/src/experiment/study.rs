//! Carries out an experiment: any pilot runs, and then the replications.

use std::fmt::Write;
use std::sync::Arc;

use dmod_experiment::{
    Design, Measure, PILOTS, Precision, Settling, Shard, Sighting, Trial, Trouble, pilots, replicate,
};
use dmod_history::{Failure, Run, Topic, Warning};

use super::harvest::Harvest;
use super::plan::{Experiment, MAX_TRIALS, Warmup};
use super::scenarios::{NAME_COLUMN, Scenario, combined};
use crate::{Error, Program, Result, Results};

impl Experiment<'_> {
    /// Runs the replications. The one numbered `k` is the run under the frame with `replication(k)`.
    pub fn run(mut self) -> Result<Results> {
        self.replications = self.precision.map_or(self.replications, |(_, most)| most.min(self.replications));
        self.check()?;
        self.program.check_has_end(&self.frame)?;
        let mut study = Study::new(&self)?;
        let settling = (self.warmup == Warmup::Automatic).then(|| study.settle()).transpose()?;
        study.warmup = settling.as_ref().map_or(study.warmup, |settling| settling.warmup);
        let shard = Shard::new(Design { settling, ..study.design() }, self.shard.0, self.shard.1);
        let mut harvest =
            Harvest::new(shard, &study.measures, &self.selection, self.program.0.core.record_names())?;
        study.observe_the_rest(&mut harvest)?;
        let precision =
            self.precision.map(|(share, most)| study.refine(&mut harvest, share, most)).transpose()?;
        harvest.shard.warnings = study.sightings(&harvest.warnings, &harvest.shard.design);
        Ok(Results { shard: harvest.finish(), precision, warmup: study.warmup })
    }
}

struct Study<'a> {
    plan: &'a Experiment<'a>,
    measures: Vec<Measure>,
    scenarios: Vec<Scenario>,
    /// One for each scenario.
    programs: Vec<Program>,
    warmup: Option<f64>,
    jobs: usize,
}

impl<'a> Study<'a> {
    fn new(plan: &'a Experiment<'a>) -> Result<Study<'a>> {
        let program = &plan.program;
        let measures = plan.selection.apply(program.measures(&plan.frame)?, program)?;
        let scenarios = combined(plan.table.as_ref(), &plan.sweeps);
        let monitors: Vec<_> = measures.iter().filter_map(Measure::monitor).cloned().collect();
        let monitored = |scenario: &Scenario| {
            if scenario.settings.is_empty() && monitors.is_empty() {
                return Ok(program.clone());
            }
            let mut loader =
                scenario.written().fold(program.0.loader.clone(), |loader, setting| loader.set(&setting));
            if let Some(canceller) = &plan.frame.canceller {
                loader.canceller = canceller.clone();
            }
            loader.compile_with(program.0.text.clone(), monitors.clone())
        };
        let programs = scenarios.iter().map(monitored).collect::<Result<_>>()?;
        let warmup = if let Warmup::Given(time) = plan.warmup { Some(time) } else { None };
        let jobs = if plan.jobs == 0 {
            std::thread::available_parallelism().map_or(1, usize::from)
        } else {
            plan.jobs
        };
        Ok(Study { plan, measures, scenarios, programs, warmup, jobs })
    }

    fn start(&self, trial: Trial) -> Run {
        self.programs[trial.scenario].simulation(&self.plan.frame.clone().replication(trial.replication)).run
    }

    fn pilot_runs(&self) -> usize {
        if self.plan.warmup == Warmup::Automatic { PILOTS * self.programs.len() } else { 0 }
    }

    fn settle(&self) -> Result<Settling> {
        let planned = self.pilot_runs() as u64 + self.plan.replications * self.programs.len() as u64;
        let done = || (self.plan.report)(planned);
        let courses =
            pilots(self.programs.len(), &self.measures, self.jobs, &|trial| self.start(trial), &done);
        let is_needed = |name: &_| self.measures.iter().flat_map(Measure::operands).any(|own| own == name);
        let courses = courses.map_err(|trouble| self.blame(trouble))?;
        Ok(Settling::of(&courses, |name| self.plan.selection.has(name) || is_needed(name)))
    }

    /// Makes the shard's replications that it has not observed yet.
    fn observe_the_rest(&self, harvest: &mut Harvest<'_>) -> Result<()> {
        let (done, scenarios) = (harvest.shard.observations.len(), self.programs.len());
        let of_each = |replication| (0..scenarios).map(move |scenario| Trial { replication, scenario });
        let trials: Vec<Trial> = harvest.shard.replications().skip(done).flat_map(of_each).collect();
        let planned = (self.pilot_runs() + done * scenarios + trials.len()) as u64;
        let warmup = self.warmup.unwrap_or(f64::NEG_INFINITY);
        let ending = self.plan.program.processes().map_or(Vec::new(), |processes| processes.ending());
        let (start, done) = (|trial| self.start(trial), || (self.plan.report)(planned));
        let observed = replicate(&trials, &self.measures, &ending, warmup, self.jobs, &start, &done);
        harvest.add(trials, observed.map_err(|trouble| self.blame(trouble))?)
    }

    /// Adds replications, up to `most`, until a precision is reached. Says whether it is.
    fn refine(&self, harvest: &mut Harvest<'_>, share: f64, most: u64) -> Result<(Precision, bool)> {
        let wanted = Precision { share, model_draws: self.plan.program.has_draws() };
        let most = most.min(MAX_TRIALS / self.programs.len() as u64);
        let mut least = self.plan.replications as usize;
        let enough = loop {
            let shard = &mut harvest.shard;
            let enough = wanted.first_reached(shard, least);
            if enough.is_some() || shard.design.replications >= most {
                break enough;
            }
            least = shard.observations.len();
            shard.design.replications = (shard.design.replications * 3 / 2 + 1).min(most);
            self.observe_the_rest(harvest)?;
        };
        let shard = &mut harvest.shard;
        shard.observations.truncate(enough.unwrap_or(usize::MAX));
        shard.design.replications = shard.observations.len() as u64;
        Ok((wanted, enough.is_some()))
    }

    /// Each warning once, with how many of the runs that count had it.
    fn sightings(&self, warned: &[(Trial, Arc<Warning>)], design: &Design) -> Vec<Sighting> {
        let mut seen: Vec<(Topic, Sighting)> = Vec::new();
        for (trial, warning) in warned.iter().filter(|(trial, _)| trial.replication <= design.replications) {
            if let Some((_, first)) = seen.iter_mut().find(|first| first.0 == warning.topic) {
                first.runs += 1;
                continue;
            }
            let diagnostic = self.plan.program.diagnostic(&warning.diagnostic);
            let sighting = Sighting {
                topic: warning.topic.to_string(),
                runs: 1,
                replication: trial.replication,
                scenario: trial.scenario,
                flags: self.flags(*trial),
                message: diagnostic.message().to_owned(),
                position: diagnostic.position().map(|at| (at.file.clone(), at.line, at.column)),
                text: diagnostic.to_string(),
            };
            seen.push((warning.topic, sighting));
        }
        seen.into_iter().map(|(_, sighting)| sighting).collect()
    }

    fn model_hash(&self) -> String {
        let Experiment { program, frame, table, .. } = self.plan;
        let frame = frame.for_program(program);
        let mut text = String::new();
        let clauses = program.0.core.clauses.iter().flat_map(|clause| [&clause.head, &clause.body]);
        let directives = program.0.text.directives.iter().map(|directive| &directive.0);
        for term in
            clauses.chain(directives).chain(frame.outside.iter().map(|row| &row.event)).chain(&frame.initial)
        {
            let _ = writeln!(text, "{term}");
        }
        for row in table.iter().flat_map(|table| &table.rows) {
            let _ = writeln!(text, "{:?}", row.written().collect::<Vec<_>>());
        }
        format!("{:016x}", dmod_logic::text_hash(&text))
    }

    fn design(&self) -> Design {
        let Experiment { program, frame, table, sweeps, .. } = self.plan;
        let frame = frame.for_program(program);
        let [until, most, warmup] = [
            frame.until.map(|time| time.to_string()),
            frame.max_events.map(|most| most.to_string()),
            self.warmup.map(|time| time.to_string()),
        ]
        .map(|value| value.unwrap_or_else(|| "none".to_owned()));
        let named = table.iter().map(|_| NAME_COLUMN.to_owned());
        Design {
            model: self.model_hash(),
            frame: format!("seed {}, until {until}, max-events {most}, warmup {warmup}", frame.seed),
            replications: self.plan.replications,
            parameters: named.chain(sweeps.iter().map(|sweep| sweep.0.to_string())).collect(),
            scenarios: self.scenarios.iter().map(|scenario| scenario.labels.clone()).collect(),
            measures: self
                .measures
                .iter()
                .filter(|own| own.is_shown)
                .map(|own| own.name.to_string())
                .collect(),
            records: 0,
            is_named: table.is_some(),
            settling: None,
        }
    }

    /// The flags of `dmod run` that repeat a trial.
    fn flags(&self, trial: Trial) -> String {
        let settings = self.scenarios[trial.scenario].written();
        let settings: String =
            settings.map(|setting| format!(" --set '{}'", setting.replace('\'', "'\\''"))).collect();
        format!("--seed {} --replication {}{settings}", self.plan.frame.inner.seed, trial.replication)
    }

    /// A failure, with the flags that repeat its run.
    fn blame(&self, Trouble(trial, mut failure): Trouble) -> Error {
        if let Failure::Error(error) = &mut failure {
            let advice =
                format!("to repeat this, use `dmod run` with the same frame and {}", self.flags(trial));
            error.message += &format!(", in replication {}", trial.replication);
            error.help = Some(error.help.take().map_or(advice.clone(), |help| format!("{help}\n{advice}")));
        }
        self.plan.program.error(failure)
    }
}
