//! The search itself, one event at a time.

use dmod_history::{Algorithm, Choice, Failure, Run};
use dmod_logic::Record;
use dmod_model::matches_pattern;
use dmod_state::{Movement, Reach};
use dmod_syntax::Term;

use super::footprint::{Access, Footprint, Observer};
use super::level::{Level, Mark};
use super::reduction;

/// A snapshot costs about as much as one event for each this many pending predictions.
const PENDING_PER_EVENT: usize = 32;
/// Bounds the search's memory: the most choices that it holds along one history.
const MAX_CHOICES: usize = 1_000_000;

/// What ends a history early, as a witness.
#[derive(Clone)]
pub enum Target {
    None,
    Event(Term),
    /// A Prolog goal that fails. It reads the history with `'$history'/1`.
    Violation(Term),
}

/// What one step of the search came to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Working,
    /// The run is at the end of a history.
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
    target: Target,
    /// The target's goal, and all that it has ever read.
    goal: Option<(Record, Access)>,
    levels: Vec<Level>,
    /// Where this history parts from the one before: the level, and the choices then and now.
    parting: Option<(usize, usize, usize)>,
    has_reported: bool,
    reads_clock: bool,
}

impl Explorer {
    /// Starts on a run with no events. To `reduce`, its rules must be blind to the order of the history.
    pub fn new(mut run: Run, target: Target, reduce: bool) -> Result<Explorer, Failure> {
        if reduce && run.frame().algorithm == Algorithm::Queued {
            run.listen(Observer::default());
        }
        let goal = match &target {
            Target::Violation(goal) => {
                let built =
                    run.machine().scoped(|machine| machine.build(goal).map(|cell| machine.heap.record(cell)));
                Some((built.map_err(|error| run.failure(&error))?, Access::default()))
            }
            _ => None,
        };
        let mut choices = run.choices()?;
        if run.is_full() {
            choices.clear();
        }
        let first = Level { marks: vec![Mark::Wanted; choices.len()], choices, ..Level::default() };
        let asks_the_time =
            |goal: &Term| goal.subterms().any(|term| matches!(term.indicator(), Some(("time_history", _))));
        let reads_clock =
            run.model().reads_clock || matches!(&target, Target::Violation(goal) if asks_the_time(goal));
        Ok(Explorer {
            run,
            target,
            goal,
            levels: vec![first],
            parting: None,
            has_reported: false,
            reads_clock,
        })
    }

    /// The event that the history before took where the present one parts from it, and the event that this took.
    pub fn parting(&self) -> Option<[Term; 2]> {
        let (level, then, now) = self.parting?;
        let event = |choice: usize| self.run.event_of(&self.levels[level].choices[choice]);
        Some([event(then), event(now)])
    }

    /// Makes one more event occur, after going back if the present history is done with.
    pub fn step(&mut self) -> Result<Progress, Failure> {
        self.run.machine().poll().map_err(|_| Failure::Interrupted)?;
        if !self.pick()? {
            return Ok(Progress::Exhausted);
        }
        let choice = self.levels[self.levels.len() - 1].chosen().clone();
        if let Some(observer) = self.run.listener_mut::<Observer>() {
            observer.begin_event();
        }
        self.run.take(&choice)?;
        if self.is_at_target()? {
            return Ok(Progress::Witness);
        }
        let mut next = self.next_level()?;
        if let Some(observer) = self.run.listener::<Observer>() {
            if next.choices.iter().any(|choice| choice.has_rival_stamp) {
                return Ok(Progress::InDoubt);
            }
            let footprint = self.footprint(observer, &choice, &next);
            reduction::advance(&mut self.levels, footprint, &mut next, self.run.heap());
        }
        let progress = if next.choices.is_empty() {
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
        if let Some(restart) = level.restart.filter(|_| self.run.len() > depth) {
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
        if let Target::Event(pattern) = &self.target {
            return Ok(matches_pattern(&run.model().shown(&run.event(run.len() - 1)), pattern));
        }
        let Some((goal, reads)) = &mut self.goal else { return Ok(false) };
        run.track_reads(Reach::Present);
        let holds = run.machine().scoped(|machine| {
            let goal = machine.heap.load(goal.packed());
            machine.hold();
            machine.first_of(goal)
        });
        reads.note(&run.take_reads());
        holds.map(|holds| !holds).map_err(|error| run.failure(&error))
    }

    fn next_level(&mut self) -> Result<Level, Failure> {
        let depth = self.levels.len();
        let choices = self.run.choices()?;
        let above = &self.levels[depth - 1];
        let is_worth_saving = choices.len() > 1
            && above
                .restart
                .is_none_or(|restart| (depth - restart) * PENDING_PER_EVENT >= self.run.pending_count());
        Ok(Level {
            marks: vec![Mark::Wanted; choices.len()],
            snapshot: is_worth_saving.then(|| Box::new(self.run.snapshot())),
            restart: if is_worth_saving { Some(depth) } else { above.restart },
            held: above.held + choices.len(),
            choices,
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
        if let Some((_, reads)) = &self.goal
            && ((movement != Movement::None && reads.clock) || footprint.disturbs(reads, heap))
        {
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
