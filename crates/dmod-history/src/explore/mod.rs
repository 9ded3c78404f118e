//! Every history of a model: a depth-first search over the orders of simultaneous events.

mod branch;
mod footprint;
mod reduction;

use dmod_logic::{Cell, Record};
use dmod_syntax::Term;

pub(crate) use self::branch::{Checkpoint, Choice};
use self::footprint::{Access, Footprint};
pub(crate) use self::footprint::{Observer, Tested, identity};
use self::reduction::Reduction;
use crate::log::Movement;
use crate::{Algorithm, Failure, Simulation, matches_pattern};

/// A checkpoint costs about as much as one event for each this many pending predictions.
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
    /// The simulation is at the end of a history.
    History,
    /// It has as many events as the frame allows, and more could occur.
    Unfinished,
    /// The simulation has just reached the target.
    Witness,
    /// One history has too many events and ties to hold.
    TooLong,
    /// An order of some earlier instant has turned out to matter. Only a search without reduction is complete.
    InDoubt,
    Exhausted,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Unwanted,
    Wanted,
    Done,
}

/// The choice of the event at one position.
#[derive(Default)]
struct Level {
    choices: Vec<Choice>,
    marks: Vec<Mark>,
    taken: usize,
    checkpoint: Option<Box<Checkpoint>>,
    /// The nearest level, this one included, that has a checkpoint.
    restart: Option<usize>,
    /// How many choices there are on this level and above.
    held: usize,
    reduction: Reduction,
}

impl Level {
    fn chosen(&self) -> &Choice {
        &self.choices[self.taken]
    }
}

pub struct Explorer {
    pub simulation: Simulation,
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
    /// Starts on a simulation with no events. To `reduce`, its rules must be blind to the order of the history.
    pub fn new(mut simulation: Simulation, target: Target, reduce: bool) -> Result<Explorer, Failure> {
        let run = &mut simulation.state.run;
        run.prepare_to_branch();
        if reduce && run.frame.algorithm == Algorithm::Queued {
            (run.observer, run.engine_only) = (Some(Box::default()), true);
        }
        let goal = match &target {
            Target::Violation(goal) => {
                let built =
                    run.machine.scoped(|machine| machine.build(goal).map(|cell| machine.heap.record(cell)));
                Some((built.map_err(|error| simulation.failure(&error))?, Access::default()))
            }
            _ => None,
        };
        let mut choices = simulation.state.choices(&simulation.model)?;
        choices.retain(|_| simulation.frame().max_events != Some(0));
        let first = Level { marks: vec![Mark::Wanted; choices.len()], choices, ..Level::default() };
        let asks_the_time =
            |goal: &Term| goal.subterms().any(|term| matches!(term.indicator(), Some(("time_history", _))));
        let reads_clock =
            simulation.model.reads_clock || matches!(&target, Target::Violation(goal) if asks_the_time(goal));
        Ok(Explorer {
            simulation,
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
        let event = |choice: usize| {
            self.simulation.state.run.term_of(&self.levels[level].choices[choice].candidate.event)
        };
        Some([event(then), event(now)])
    }

    /// Makes one more event occur, after going back if the present history is done with.
    pub fn step(&mut self) -> Result<Progress, Failure> {
        self.simulation.machine().poll().map_err(|_| Failure::Interrupted)?;
        if !self.pick()? {
            return Ok(Progress::Exhausted);
        }
        let choice = self.levels[self.levels.len() - 1].chosen().clone();
        let footprint = self.take(&choice)?;
        if self.is_at_target()? {
            return Ok(Progress::Witness);
        }
        let mut next = self.next_level()?;
        if let Some(mut footprint) = footprint {
            if next.choices.iter().any(|choice| choice.has_rival_stamp) {
                return Ok(Progress::InDoubt);
            }
            self.complete(&mut footprint, &choice, &next);
            reduction::advance(
                &mut self.levels,
                footprint,
                &mut next,
                &self.simulation.state.run.machine.heap.tape,
            );
        }
        let progress = match self.simulation.frame().max_events {
            _ if next.choices.is_empty() => Progress::History,
            Some(most) if self.simulation.len() >= most => Progress::Unfinished,
            _ if next.held > MAX_CHOICES => Progress::TooLong,
            _ => Progress::Working,
        };
        self.has_reported = progress != Progress::Working;
        self.levels.extend((progress == Progress::Working).then_some(next));
        Ok(progress)
    }

    /// Chooses the deepest event that is still wanted, and brings the simulation to just before it.
    fn pick(&mut self) -> Result<bool, Failure> {
        let wanted = |level: &Level| level.marks.iter().position(|&mark| mark == Mark::Wanted);
        while self.levels.pop_if(|level| wanted(level).is_none()).is_some() {}
        let Some((depth, taken)) =
            self.levels.last().and_then(wanted).map(|taken| (self.levels.len() - 1, taken))
        else {
            return Ok(false);
        };
        let (level, Simulation { model, state }) = (&mut self.levels[depth], &mut self.simulation);
        let previous = std::mem::replace(&mut level.taken, taken);
        level.marks[taken] = Mark::Done;
        if let Some(restart) = level.restart.filter(|_| state.run.len() > depth) {
            self.parting = match self
                .parting
                .filter(|parting| !std::mem::take(&mut self.has_reported) && parting.0 <= depth)
            {
                Some((level, then, now)) => Some((level, then, if level == depth { taken } else { now })),
                None => Some((depth, previous, taken)),
            };
            self.levels[restart].checkpoint.iter().for_each(|checkpoint| state.restore(checkpoint));
            for choice in self.levels[restart..depth].iter().map(Level::chosen) {
                state.take(model, choice.candidate.clone(), choice.item)?;
                state.choices(model)?;
            }
        }
        Ok(true)
    }

    /// Makes an event occur. If the search is reduced, gives what its changes and predictions read and wrote.
    fn take(&mut self, choice: &Choice) -> Result<Option<Footprint>, Failure> {
        let Simulation { model, state } = &mut self.simulation;
        let Some(observer) = &mut state.run.observer else {
            return state.take(model, choice.candidate.clone(), choice.item).map(|()| None);
        };
        observer.latest = Default::default();
        state.run.track_reads(true);
        let (taken, mut reads) =
            (state.take(model, choice.candidate.clone(), choice.item), Access::default());
        reads.note(&state.run.take_reads());
        let writes = state.changes.made.iter().map(|change| change.0).collect();
        taken.map(|()| {
            Some(Footprint {
                event: choice.candidate.event.clone(),
                reads,
                writes,
                events: [choice.identity].into(),
                stamp: self.reads_clock.then(|| state.run.now()),
            })
        })
    }

    fn is_at_target(&mut self) -> Result<bool, Failure> {
        let simulation = &mut self.simulation;
        if let Target::Event(pattern) = &self.target {
            return Ok(matches_pattern(
                &simulation.model.shown(&simulation.event(simulation.len() - 1)),
                pattern,
            ));
        }
        let Some((goal, reads)) = &mut self.goal else { return Ok(false) };
        let run = &mut simulation.state.run;
        run.track_reads(false);
        let holds = run.machine.scoped(|machine| {
            let goal: Cell = machine.heap.load(goal.packed());
            machine.hold();
            machine.first_of(goal)
        });
        reads.note(&run.take_reads());
        holds.map(|holds| !holds).map_err(|error| simulation.failure(&error))
    }

    fn next_level(&mut self) -> Result<Level, Failure> {
        let (Simulation { model, state }, depth) = (&mut self.simulation, self.levels.len());
        let (choices, above) = (state.choices(model)?, &self.levels[depth - 1]);
        let is_worth_saving = choices.len() > 1
            && above.restart.is_none_or(|restart| (depth - restart) * PENDING_PER_EVENT >= state.queue.len());
        Ok(Level {
            marks: vec![Mark::Wanted; choices.len()],
            checkpoint: is_worth_saving.then(|| Box::new(state.checkpoint())),
            restart: if is_worth_saving { Some(depth) } else { above.restart },
            held: above.held + choices.len(),
            choices,
            ..Level::default()
        })
    }

    /// Adds to a footprint what only shows once the next choices are known.
    fn complete(&mut self, footprint: &mut Footprint, choice: &Choice, next: &Level) {
        let state = &mut self.simulation.state;
        let (tape, time_moved) = (&state.run.machine.heap.tape, state.movement == Movement::Later);
        if let Some(observer) = &mut state.run.observer {
            observer.complete(footprint, choice.item.map_or(0, |item| item.number), time_moved, tape);
        }
        if let Some((_, reads)) = self.goal.as_ref().filter(|goal| {
            (state.movement != Movement::None && goal.1.clock) || footprint.disturbs(&goal.1, tape)
        }) {
            footprint.reads.include(reads);
        }
        // Any event of the instant could be the one that moves the clock, or could come before an urgent one.
        let jumps_the_queue = next.choices.first().is_some_and(|first| {
            first.candidate.time == choice.candidate.time && first.priority < choice.priority
        });
        let moves_a_clock_that_is_read = match state.movement {
            Movement::None => false,
            Movement::Restated => self.reads_clock,
            Movement::Later => footprint.reads.clock,
        };
        footprint.reads.everything |= jumps_the_queue || moves_a_clock_that_is_read;
    }
}
