//! Running a simulation by choice rather than by default, and taking choices back.

use dmod_logic::{Reads, Tape};
use hashbrown::HashSet;

use super::footprint::identity;
use crate::builtins::{StateReads, world};
use crate::instant::same_but_for_time;
use crate::log::time_of;
use crate::quantity::Quantity;
use crate::queued::{Queue, Ticket};
use crate::run::{Candidate, Run};
use crate::step::{Owed, State};
use crate::{Algorithm, Failure, Model, naive};

/// One of the events that may be next.
#[derive(Clone)]
pub(crate) struct Choice {
    pub candidate: Candidate,
    pub priority: Quantity,
    pub identity: u64,
    pub item: Option<Ticket>,
    /// Whether another cause, which could have come first, gives its time stamp as another type of number.
    pub has_rival_stamp: bool,
}

/// What rewinding the log and the parameters does not bring back.
pub(crate) struct Checkpoint {
    length: usize,
    queue: Queue,
    outside_queued: usize,
}

/// Whether two candidates for one event are `e(2)` and `e(2.0)`, with causes that tie.
fn are_rivals(a: &Candidate, b: &Candidate, tape: &Tape) -> bool {
    let time_of_cause = |own: &Candidate| own.cause.position().map(|at| Quantity::of_event(tape.get(at)));
    time_of(a.event.packed()) != time_of(b.event.packed()) && time_of_cause(a) == time_of_cause(b)
}

impl Run {
    /// Call this before the first event of a run that will take checkpoints.
    pub fn prepare_to_branch(&mut self) {
        (self.branches, world(&mut self.machine).0.parameters.rewindable) = (true, true);
    }

    /// Starts to note what is read: of the present, or with `past_too` of any part of the history.
    pub fn track_reads(&mut self, past_too: bool) {
        self.machine.heap.tape.track_reads(past_too);
        world(&mut self.machine).0.reads = Some(StateReads { past_too, ..StateReads::default() });
    }

    pub fn take_reads(&mut self) -> (Reads, StateReads) {
        (self.machine.heap.tape.take_reads(), world(&mut self.machine).0.reads.take().unwrap_or_default())
    }
}

impl State {
    /// Every event that may be next, each once. The first is the one that a run takes.
    pub fn choices(&mut self, model: &Model) -> Result<Vec<Choice>, Failure> {
        self.settle(model)?;
        let found = match self.run.frame.algorithm {
            _ if self.run.len() == 0 => vec![(self.start(model)?, Quantity::plain(0.0), None)],
            Algorithm::Queued => self.queue.ties(&mut self.run, model, self.until.as_ref())?,
            Algorithm::Naive => {
                let all = naive::candidates(&mut self.run, model)?;
                let least = all.iter().map(naive::urgency).min();
                let ties = all.into_iter().filter(|found| Some(naive::urgency(found)) == least);
                ties.map(|(candidate, priority)| (candidate, priority, None)).collect()
            }
        };
        let tape = &self.run.machine.heap.tape;
        let (mut seen, mut choices) = (HashSet::new(), Vec::<Choice>::new());
        for (candidate, priority, item) in found {
            if self.until.as_ref().is_some_and(|until| candidate.time > *until) {
                continue;
            }
            let event = candidate.event.packed();
            let identity = identity(event, tape);
            let is_same = |other: &&mut Choice| {
                other.identity == identity && same_but_for_time(event, other.candidate.event.packed(), tape)
            };
            match if seen.insert(identity) { None } else { choices.iter_mut().find(is_same) } {
                Some(first) => first.has_rival_stamp |= are_rivals(&first.candidate, &candidate, tape),
                None => choices.push(Choice { candidate, priority, identity, item, has_rival_stamp: false }),
            }
        }
        Ok(choices)
    }

    /// Makes an event occur, with its changes and its predictions.
    pub fn take(&mut self, model: &Model, candidate: Candidate, item: Option<Ticket>) -> Result<(), Failure> {
        item.into_iter().for_each(|item| self.queue.spend(item));
        self.occur(model, candidate)?;
        self.deferred.take().map_or_else(|| self.settle(model), |failure| Err(*failure))
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { length: self.run.len(), queue: self.queue.clone(), outside_queued: self.outside_queued }
    }

    pub fn restore(&mut self, checkpoint: &Checkpoint) {
        let run = &mut self.run;
        run.machine.truncate_tape(checkpoint.length);
        run.log.follow_truncation(&run.machine.heap.tape);
        let (world, _) = world(&mut run.machine);
        world.parameters.rewind(checkpoint.length);
        world.settled = checkpoint.length;
        (self.queue, self.outside_queued, self.owed) =
            (checkpoint.queue.clone(), checkpoint.outside_queued, Owed::Nothing);
    }
}
