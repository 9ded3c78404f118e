//! The search itself, one event at a time.

use dmod_history::{Algorithm, Choice, Failure, Run};
use dmod_model::Quantity;
use dmod_random::Memory;
use dmod_state::{Movement, Reach};
use dmod_syntax::{Diagnostic, Span, Term};

use super::footprint::{Access, Footprint, Observer};
use super::level::{Level, Mark};
use super::reduction;
use crate::target::{Judge, Target};

/// A snapshot costs about as much as one event for each this many pending predictions.
const PENDING_PER_EVENT: usize = 32;
/// Bounds the search's memory: the most choices that it holds along one history.
const MAX_CHOICES: usize = 1_000_000;

/// What one step of the search came to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Working,
    /// The run is at the end of a history, or of the instant that is being crossed.
    History,
    /// It has as many events as the frame allows, and more could occur.
    Unfinished,
    /// The run has just reached the target.
    Witness,
    /// One history has too many events and ties to hold.
    TooLong,
    /// An order of some earlier instant has turned out to matter. Only a search without reduction is complete.
    InDoubt,
    Exhausted,
}

pub struct Explorer {
    pub run: Run,
    judge: Judge,
    /// All that the target's goal has ever read.
    goal_reads: Access,
    /// How many events there were at the start.
    base: usize,
    /// The time of the instant that is being crossed, if the search ends with that.
    instant: Option<Quantity>,
    levels: Vec<Level>,
    /// Where this history parts from the one before: the level, and the choices then and now.
    parting: Option<(usize, usize, usize)>,
    has_reported: bool,
    reads_clock: bool,
}

impl Explorer {
    /// Has a run with no events searched with partial-order reduction. Its rules must be blind to the order of the history.
    pub fn listen_to(run: &mut Run) {
        if run.frame().algorithm == Algorithm::Queued && run.own_script().is_none() {
            run.listen(Observer::default());
        }
    }

    /// Searches on from where a run stands.
    pub fn new(mut run: Run, target: Target) -> Result<Explorer, Failure> {
        let asks_the_time =
            |goal: &Term| goal.subterms().any(|term| matches!(term.indicator(), Some(("time_history", _))));
        let reads_clock =
            run.model().reads_clock || matches!(&target, Target::Violation(goal) if asks_the_time(goal));
        let judge = Judge::new(target, &mut run)?;
        let mut choices = run.choices()?;
        judge.narrow(&mut choices, &run);
        if run.is_full() {
            choices.clear();
        }
        if run.own_script().is_some_and(|script| script.has_branched()) {
            let message =
                "the initial event is drawn, and a search of histories cannot follow each outcome of that";
            return Err(Diagnostic::error(Span::NONE, message).into());
        }
        let snapshot = (choices.len() > 1 || run.own_script().is_some()).then(|| Box::new(run.snapshot()));
        let restart = snapshot.is_some().then_some(0);
        let first = Level {
            marks: vec![Mark::Wanted; choices.len()],
            choices,
            snapshot,
            restart,
            ..Level::default()
        };
        Ok(Explorer {
            base: run.len(),
            run,
            judge,
            goal_reads: Access::default(),
            instant: None,
            levels: vec![first],
            parting: None,
            has_reported: false,
            reads_clock,
        })
    }

    /// The same, as far as the end of the instant of the next event.
    pub(crate) fn across_instant(run: Run, target: Target) -> Result<Explorer, Failure> {
        let target = if matches!(target, Target::Deadlock) { Target::None } else { target };
        let mut explorer = Explorer::new(run, target)?;
        let first = &mut explorer.levels[0];
        for mark in first.marks.iter_mut().skip(1) {
            *mark = Mark::Unwanted;
        }
        explorer.instant = first.choices.first().map(|choice| choice.time.clone());
        Ok(explorer)
    }

    /// Which choice each event since the start was.
    pub(crate) fn path(&self) -> impl Iterator<Item = u32> {
        self.levels.iter().take(self.run.len() - self.base).map(|level| level.taken as u32)
    }

    /// What is known of the draws of the present history.
    pub fn memory(&mut self) -> Memory {
        self.run.own_script().map(|script| script.memory.clone()).unwrap_or_default()
    }

    /// The event that the history before took where the present one parts from it, and the event that this took.
    pub fn parting(&self) -> Option<[Term; 2]> {
        let (level, then, now) = self.parting.filter(|parting| parting.1 != parting.2)?;
        let event = |choice: usize| self.run.event_of(&self.levels[level].choices[choice]);
        Some([event(then), event(now)])
    }

    /// Makes one more event occur, after going back if the present history is done with.
    pub fn step(&mut self) -> Result<Progress, Failure> {
        self.run.machine().poll().map_err(|_| Failure::Interrupted)?;
        if !self.pick()? {
            return Ok(Progress::Exhausted);
        }
        let depth = self.levels.len() - 1;
        let level = &mut self.levels[depth];
        let choice = level.chosen().clone();
        if let Some(script) = self.run.own_script() {
            script.begin(level.memory.clone(), std::mem::take(&mut level.plan));
        }
        if let Some(observer) = self.run.listener_mut::<Observer>() {
            observer.begin_event();
        }
        self.run.take(&choice)?;
        if self.is_at_target()? {
            return Ok(Progress::Witness);
        }
        let mut next = self.next_level()?;
        if (next.choices.is_empty() || self.run.is_full()) && self.judge.is_met_at_end(&mut self.run)? {
            return Ok(Progress::Witness);
        } else if let Some(plan) = self.run.own_script().and_then(|script| script.next_plan()) {
            let level = &mut self.levels[depth];
            level.plan = plan;
            level.marks[level.taken] = Mark::Wanted;
        }
        if let Some(observer) = self.run.listener::<Observer>() {
            if next.choices.iter().any(|choice| choice.has_rival_stamp) {
                return Ok(Progress::InDoubt);
            }
            let footprint = self.footprint(observer, &choice, &next);
            reduction::advance(&mut self.levels, self.base, footprint, &mut next, self.run.heap());
        }
        let is_beyond = |choice: &Choice| self.instant.as_ref().is_some_and(|instant| choice.time > *instant);
        let progress = if next.choices.first().is_none_or(is_beyond) {
            Progress::History
        } else if self.run.is_full() {
            Progress::Unfinished
        } else if next.held > MAX_CHOICES {
            Progress::TooLong
        } else {
            self.levels.push(next);
            Progress::Working
        };
        self.has_reported = progress != Progress::Working;
        Ok(progress)
    }

    /// Chooses the deepest event that is still wanted, and brings the run to just before it.
    fn pick(&mut self) -> Result<bool, Failure> {
        while self.levels.pop_if(|level| level.first_wanted().is_none()).is_some() {}
        let Some(taken) = self.levels.last().and_then(Level::first_wanted) else { return Ok(false) };
        let depth = self.levels.len() - 1;
        let level = &mut self.levels[depth];
        let previous = std::mem::replace(&mut level.taken, taken);
        level.marks[taken] = Mark::Done;
        if let Some(restart) = level.restart.filter(|_| self.run.len() > self.base + depth) {
            if let Some(script) = self.run.own_script() {
                script.begin(level.memory.clone(), Vec::new());
            }
            self.note_parting(depth, previous, taken);
            if let Some(snapshot) = &self.levels[restart].snapshot {
                self.run.restore(snapshot);
            }
            for level in &self.levels[restart..depth] {
                self.run.take(level.chosen())?;
                self.run.choices()?;
            }
        }
        Ok(true)
    }

    /// Going back again before a history has ended leaves the parting where it was, unless it goes back further.
    fn note_parting(&mut self, depth: usize, previous: usize, taken: usize) {
        self.parting = match self.parting {
            Some((level, then, _)) if !self.has_reported && level == depth => Some((level, then, taken)),
            Some(parting) if !self.has_reported && parting.0 < depth => Some(parting),
            _ => Some((depth, previous, taken)),
        };
    }

    fn is_at_target(&mut self) -> Result<bool, Failure> {
        let run = &mut self.run;
        if !self.judge.has_goal() {
            return Ok(self.judge.is_met_by_event(run));
        }
        run.track_reads(Reach::Present);
        let is_met = self.judge.is_met_by_state(run);
        self.goal_reads.note(&run.take_reads());
        is_met
    }

    fn next_level(&mut self) -> Result<Level, Failure> {
        let depth = self.levels.len();
        let mut choices = self.run.choices()?;
        self.judge.narrow(&mut choices, &self.run);
        let memory = self.memory();
        let above = &self.levels[depth - 1];
        let is_worth_saving = (choices.len() > 1 || self.run.own_script().is_some())
            && above
                .restart
                .is_none_or(|restart| (depth - restart) * PENDING_PER_EVENT >= self.run.pending_count());
        Ok(Level {
            marks: vec![Mark::Wanted; choices.len()],
            snapshot: is_worth_saving.then(|| Box::new(self.run.snapshot())),
            restart: if is_worth_saving { Some(depth) } else { above.restart },
            held: above.held + choices.len(),
            choices,
            memory,
            ..Level::default()
        })
    }

    /// The footprint of the event that has just been taken. Some of it shows only once the next choices are known.
    fn footprint(&self, observer: &Observer, choice: &Choice, next: &Level) -> Footprint {
        let mut footprint = Footprint {
            event: choice.event.clone(),
            reads: Access::default(),
            writes: self.run.changed().iter().map(|change| change.parameter).collect(),
            events: [choice.identity].into(),
            stamp: self.run.now().filter(|_| self.reads_clock),
        };
        let heap = self.run.heap();
        let movement = self.run.movement();
        observer.charge(&mut footprint, movement == Movement::Later, heap);
        let reads = &self.goal_reads;
        if (movement != Movement::None && reads.clock) || footprint.disturbs(reads, heap) {
            footprint.reads.include(reads);
        }
        // Any event of the instant could be the one that moves the clock, or could come before an urgent one.
        let jumps_the_queue = next
            .choices
            .first()
            .is_some_and(|first| first.time == choice.time && first.priority < choice.priority);
        let moves_a_clock_that_is_read = match movement {
            Movement::None => false,
            Movement::Restated => self.reads_clock,
            Movement::Later => footprint.reads.clock,
        };
        footprint.reads.everything |= jumps_the_queue || moves_a_clock_that_is_read;
        footprint
    }
}
