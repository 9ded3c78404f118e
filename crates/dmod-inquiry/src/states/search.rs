//! Puts a question to the states of a model, and gathers the answer.

use dmod_history::{Failure, Run, Topic, Warning};
use dmod_model::Core;
use dmod_model::relevance::{Interest, Layout, Obstacle};
use dmod_syntax::{Span, Term};
use indexmap::{IndexMap, IndexSet};

use super::codec::Symbols;
use super::frontier::{Arrival, Frontier, Seed};
use super::moves::{Finding, Mover, Note, Refinements, Terms};
use super::routes::{Route, Tree};
use super::store::Store;
use crate::target::Target;

/// Once a crossing has found a witness, so many more bytes of keys are made in search of a shorter.
const WORK_FOR_SHORTER: usize = 8 << 20;

#[derive(Clone, Copy)]
pub struct Bounds {
    pub states: usize,
    pub bytes: usize,
    pub steps: usize,
    pub histories: usize,
}

/// The bound that has cut a search short.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cut {
    States,
    Memory,
    Steps,
    Histories,
    Events,
}

#[derive(Clone, Default)]
pub struct Coverage {
    pub states: usize,
    pub steps: usize,
    /// How many of the states end a history.
    pub ends: usize,
    /// Every history has been followed for at least this many events, unless all have been to their ends.
    pub depth: Option<usize>,
    pub is_reduced: bool,
    /// How many rows of visible values there are, if they are counted.
    pub rows: usize,
}

#[derive(Default)]
pub struct Survey {
    pub coverage: Coverage,
    pub cut: Option<Cut>,
    pub witness: Option<Route>,
    /// Whether there could be a shorter.
    pub may_be_shorter: bool,
    /// The longest history that has ended without being a witness.
    pub longest: Option<Route>,
    /// Each distinct row of final values.
    pub outcomes: IndexSet<Term>,
    pub warnings: Vec<Warning>,
    /// If the clock had to be kept though there is no time limit, the clause that reads it. That is no place for the question.
    pub clock: Option<Span>,
    /// Whether that is because times were rounded.
    pub has_rounding: bool,
    pub keeps_keys: bool,
}

pub struct StateSearch<'a> {
    /// Makes a run with no events, which has a script if every outcome of a draw is to be followed.
    pub start: &'a (dyn Fn() -> Run + Sync),
    pub core: &'a Core,
    pub target: &'a Target,
    /// The goal of the target as it was written, and the variable for its history.
    pub goal: Option<(&'a Term, &'a Term)>,
    pub outcomes: &'a [Term],
    pub counts_rows: bool,
    /// Whether the rules and the goal are blind to the order of independent events.
    pub may_reduce: bool,
    pub jobs: usize,
    pub bounds: Bounds,
}

/// Why one attempt has ended without an answer.
enum Setback {
    Refinement(Refinements),
    Obstacle(Obstacle),
    Failure(Failure),
}

impl From<Failure> for Setback {
    fn from(failure: Failure) -> Setback {
        Setback::Failure(failure)
    }
}

/// What one attempt has found so far.
#[derive(Default)]
struct Findings {
    survey: Survey,
    tree: Tree,
    /// The earliest witness or error.
    first: Option<(Route, Option<Failure>)>,
    /// If that came from a crossing, how much work had been done by then.
    crossed_at: Option<usize>,

    rows: Store,
    warnings: IndexMap<Topic, Route>,
    is_unfinished: bool,
}

impl StateSearch<'_> {
    /// Gives an obstacle if the model's histories cannot be told by their states. `report` is called now and then.
    pub fn run(&self, report: &mut dyn FnMut(&Coverage)) -> Result<Result<Survey, Obstacle>, Failure> {
        let mut run = (self.start)();
        run.find_time_limit()?;
        let has_limit = run.until().is_some_and(|until| until.to_f64().is_finite());
        let (has_script, is_log) = (run.own_script().is_some(), matches!(self.target, Target::Log { .. }));
        let mut refinements = Refinements::default();
        loop {
            let interest = Interest {
                goal: self.goal,
                event: if let Target::Event(pattern) = self.target { Some(pattern) } else { None },
                all_events: is_log,
                parameters: self.outcomes,
                all_parameters: self.counts_rows,
                outside: run.frame().outside.iter().map(|row| &row.event).collect(),
                initial: run.frame().initial.as_ref(),
                ignores_keys: has_script && !refinements.keys,
                keeps_clock: has_limit || is_log || refinements.clock,
            };
            let layout = match run.model().layout(self.core, &interest) {
                Ok(layout) => Layout { counts_events: layout.counts_events || is_log, ..layout },
                Err(obstacle) => return Ok(Err(obstacle)),
            };
            match self.attempt(&layout, refinements, has_script, report) {
                Ok(survey) => {
                    let clock = layout.clock.filter(|_| !has_limit);
                    return Ok(Ok(Survey {
                        clock,
                        has_rounding: refinements.clock,
                        keeps_keys: refinements.keys,
                        ..survey
                    }));
                }
                Err(Setback::Refinement(more)) => refinements = more,
                Err(Setback::Obstacle(obstacle)) => return Ok(Err(obstacle)),
                Err(Setback::Failure(failure)) => return Err(failure),
            }
        }
    }

    fn attempt(
        &self,
        layout: &Layout,
        refinements: Refinements,
        has_script: bool,
        report: &mut dyn FnMut(&Coverage),
    ) -> Result<Survey, Setback> {
        let StateSearch { start, target, outcomes, counts_rows, .. } = *self;
        let may_reduce = self.may_reduce && !counts_rows && !has_script;
        let model = start().model().clone();
        let can_defer = !(refinements.instant || has_script || model.has_queues());
        let may_defer =
            (0..model.handlers.kinds()).map(|kind| can_defer && model.ignores_arguments(kind)).collect();
        let terms = Terms {
            start,
            layout,
            symbols: Symbols::default(),
            refinements,
            target,
            outcomes,
            counts_rows,
            may_reduce,
            may_defer,
        };
        let mut frontier = Frontier::new(Seed::default(), self.jobs);
        let mut findings = Findings::default();
        while findings.survey.cut.is_none() && self.goes_on(&mut findings, &frontier) {
            let room = self.bounds.bytes.saturating_sub(findings.size(&frontier));
            for arrival in frontier.expand(room, || Mover::new(&terms))? {
                findings.take_in(arrival, &frontier, target)?;
            }
            let coverage = &mut findings.survey.coverage;
            coverage.states = frontier.len() - 1;
            coverage.steps = frontier.steps;
            coverage.rows = findings.rows.len();
            coverage.depth = frontier.depth();
            report(coverage);
        }
        Ok(self.conclude(findings)?)
    }

    fn goes_on(&self, findings: &mut Findings, frontier: &Frontier<Mover<'_>>) -> bool {
        let Some(depth) = frontier.depth() else { return false };
        // A state may itself be an end that is looked for. Anything else lies at least one event further.
        let nearest = depth + usize::from(!matches!(self.target, Target::Deadlock | Target::Log { .. }));
        if findings.first.as_ref().is_some_and(|first| first.0.len() <= nearest) {
            return false;
        } else if findings.crossed_at.is_some_and(|work| frontier.work > work + WORK_FOR_SHORTER) {
            findings.survey.may_be_shorter = true;
            return false;
        }
        let Coverage { states, steps, ends, .. } = findings.survey.coverage;
        let bounds = [
            (Cut::States, states > self.bounds.states.min(u32::MAX as usize / 2)),
            (Cut::Memory, findings.size(frontier) > self.bounds.bytes),
            (Cut::Steps, steps >= self.bounds.steps || depth > u32::MAX as usize / 2),
            (Cut::Histories, ends >= self.bounds.histories),
        ];
        findings.survey.cut = bounds.into_iter().find(|bound| bound.1).map(|bound| bound.0);
        findings.survey.cut.is_none()
    }

    /// The runs of a search know too little of their past to word a message, so each history that has one is made again.
    fn conclude(&self, findings: Findings) -> Result<Survey, Failure> {
        let Findings { mut survey, first, warnings, is_unfinished, .. } = findings;
        if let Some((route, Some(failure))) = first {
            let mut run = (self.start)();
            return Err(route.follow(&mut run).and_then(|()| run.choices()).err().unwrap_or(failure));
        }
        for (topic, route) in &warnings {
            let mut run = (self.start)();
            if let Err(Failure::Interrupted) = route.follow(&mut run).and_then(|()| run.choices()) {
                return Err(Failure::Interrupted);
            }
            survey.warnings.extend(run.take_warnings().into_iter().filter(|own| own.topic == *topic));
        }

        survey.witness = first.map(|first| first.0);
        if survey.witness.is_some() {
            survey.may_be_shorter |= survey.cut.take().is_some();
        } else if is_unfinished {
            survey.cut.get_or_insert(Cut::Events);
        }
        Ok(survey)
    }
}

impl Findings {
    fn size(&self, frontier: &Frontier<Mover<'_>>) -> usize {
        frontier.size() + self.tree.size() + self.rows.size()
    }

    fn take_in(
        &mut self,
        arrival: Arrival<Note>,
        frontier: &Frontier<Mover<'_>>,
        target: &Target,
    ) -> Result<(), Setback> {
        let Arrival { from, to, depth, note: Note { finding, path, memory } } = arrival;
        let route = || self.tree.route(from, &path, depth, memory.clone(), &frontier.depths);
        let is_earliest = self.first.as_ref().is_none_or(|first| depth < first.0.len());
        match finding {
            Finding::State => {
                if let Some((state, true)) = to {
                    self.tree.link(state, from, path);
                }
            }
            Finding::Witness(is_crossed) if is_earliest => {
                self.first = Some((route(), None));
                self.crossed_at = self.crossed_at.or(is_crossed.then_some(frontier.work));
            }
            Finding::Failure(failure @ Failure::Error(_)) if is_earliest => {
                self.first = Some((route(), Some(failure)))
            }
            Finding::Witness(_) | Finding::Failure(Failure::Error(_)) => {}
            Finding::Failure(failure) => return Err(Setback::Failure(failure)),
            Finding::End(row) => {
                self.survey.coverage.ends += 1;
                if matches!(target, Target::Log { .. })
                    && self.survey.longest.as_ref().is_none_or(|own| own.len() < depth)
                {
                    self.survey.longest = Some(route());
                }
                self.survey.outcomes.insert(row);
            }
            Finding::Unfinished => self.is_unfinished = true,
            Finding::Row(row) => drop(self.rows.insert(&row, self.rows.hash(&row))),
            Finding::Crossed => self.survey.coverage.is_reduced = true,
            Finding::Warning(topics) => {
                for topic in topics {
                    self.warnings.entry(topic).or_insert_with(route);
                }
            }
            Finding::Refinement(refinements) => return Err(Setback::Refinement(refinements)),
            Finding::Obstacle(span) => {
                return Err(Setback::Obstacle(Obstacle {
                    span,
                    what: "leaves variables open that its test needs",
                }));
            }
            Finding::OutOfMemory => self.survey.cut = Some(Cut::Memory),
        }
        Ok(())
    }
}
