//! Running by choice rather than by default: the choices now, a step, a snapshot, and a listener.

use std::any::Any;

use dmod_logic::{Heap, Record, Typed};
use dmod_model::Quantity;
use dmod_state::{
    Cause, Listener, Mechanism, Reach, Reads, State, identity, same_but_for_time, time_at, time_of,
};
use dmod_syntax::Term;
use hashbrown::HashSet;

use super::Run;
use super::schedule::Floor;
use crate::candidate::Candidate;
use crate::diagnostic::Failure;
use crate::frame::Algorithm;
use crate::history::Latest;
use crate::naive;
use crate::queued::{Queue, Ticket};

/// One of the events that may be next.
#[derive(Clone)]
pub struct Choice {
    /// A copy, so that it outlasts any step.
    pub event: Record,
    pub time: Quantity,
    pub cause: Cause,
    pub priority: Quantity,
    /// A hash that tells apart the events of one instant.
    pub identity: u64,
    /// Whether another cause, which could have come first, gives its time stamp as another type of number.
    pub has_rival_stamp: bool,
    /// The same for any other cause.
    pub has_other_stamp: bool,
    item: Option<Ticket>,
}

/// What it takes to go back to a point that a run has passed. Events and values are not copied, so it holds only
/// until the run goes back further.
pub struct Snapshot {
    length: usize,
    floor: Floor,
    latest: Latest,
    queue: Queue,
    mechanism: Option<Box<dyn Mechanism>>,
}

impl Choice {
    fn new(
        Candidate { event, time, cause }: Candidate,
        priority: Quantity,
        item: Option<Ticket>,
        heap: &mut Heap,
    ) -> Choice {
        let identity = identity(event, heap);
        Choice {
            event: heap.record(event),
            time,
            cause,
            priority,
            identity,
            has_rival_stamp: false,
            has_other_stamp: false,
            item,
        }
    }
}

fn is_row(cause: Cause) -> bool {
    matches!(cause, Cause::Outside(_))
}

/// Whether two candidates for one event are `e(2)` and `e(2.0)`, with causes that tie.
fn are_rivals(a: &Candidate, b: &Candidate, heap: &Heap) -> bool {
    let time_of_cause = |own: &Candidate| {
        own.cause.position().filter(|&at| at >= heap.tape.first()).map(|at| time_at(at, heap))
    };
    time_of(a.event, heap) != time_of(b.event, heap) && time_of_cause(a) == time_of_cause(b)
}

impl Run {
    /// Every event that may be next, each once. The first is the one that [`Run::step`] takes.
    pub fn choices(&mut self) -> Result<Vec<Choice>, Failure> {
        let mut ties = self.ties()?;
        ties.retain(|(candidate, ..)| !self.is_past_limit(&candidate.time));
        let heap = &mut self.history.machine.heap;
        let mut seen = HashSet::new();
        let mut choices = Vec::<Choice>::new();
        let mut firsts = Vec::<Candidate>::new();
        for (candidate, priority, item) in ties {
            let choice = Choice::new(candidate.clone(), priority, item, heap);
            if !seen.insert(choice.identity)
                && let Some(place) =
                    firsts.iter().position(|first| same_but_for_time(first.event, candidate.event, heap))
            {
                choices[place].has_other_stamp |=
                    time_of(firsts[place].event, heap) != time_of(candidate.event, heap);
                choices[place].has_rival_stamp |= are_rivals(&firsts[place], &candidate, heap);
            } else {
                choices.push(choice);
                firsts.push(candidate);
            }
        }
        if self.model.entities && choices.first().is_some_and(|first| is_row(first.cause)) {
            // For processes, rows of input come in their order.
            choices.truncate(1);
        }
        Ok(choices)
    }

    /// Whether nothing more could occur even without a time limit.
    pub fn is_complete(&mut self) -> Result<bool, Failure> {
        let until = self.until.take();
        let ties = self.ties();
        self.until = until;
        Ok(ties?.is_empty())
    }

    /// The most urgent candidates, once for each of their causes.
    fn ties(&mut self) -> Result<Vec<(Candidate, Quantity, Option<Ticket>)>, Failure> {
        self.settle()?;
        if self.is_empty() {
            return Ok(vec![(self.start()?, Quantity::plain(0.0), None)]);
        } else if self.frame().algorithm == Algorithm::Queued {
            let ties = self.queue.ties(&mut self.history, &self.model, self.until.as_ref())?;
            return Ok(ties
                .into_iter()
                .map(|(rank, candidate)| (candidate, rank.priority, Some(rank.item)))
                .collect());
        }
        let all = naive::candidates(&mut self.history, &self.model)?;
        let least = all.iter().map(naive::urgency).min();
        let ties = all.into_iter().filter(|found| Some(naive::urgency(found)) == least);
        Ok(ties.map(|(candidate, priority)| (candidate, priority, None)).collect())
    }

    /// The choice that is a given event, which may leave out its serial number. To follow a wide tie in this way
    /// takes time in proportion to its width, and not to the square of that.
    pub fn choice_for(&mut self, event: &Term) -> Result<Option<Choice>, Failure> {
        let time = event.time_stamp().map_or(Quantity::plain(0.0), Quantity::of);
        if self.is_past_limit(&time) {
            return Ok(None);
        } else if self.is_empty() || self.frame().algorithm == Algorithm::Naive || self.is_row_due()? {
            return Ok(self.choices()?.into_iter().find(|choice| {
                choice.time == time && self.model.is_logged_as(&self.event_of(choice), event)
            }));
        }
        self.settle()?;
        let found = self.queue.find_in_tie(&mut self.history, &self.model, event, &time)?;
        let heap = &mut self.history.machine.heap;
        Ok(found.map(|(rank, candidate)| Choice::new(candidate, rank.priority, Some(rank.item), heap)))
    }

    pub fn event_of(&self, choice: &Choice) -> Term {
        self.term(choice.event.packed().node(self.heap()))
    }

    fn is_row_due(&mut self) -> Result<bool, Failure> {
        if !self.model.entities || self.frame().outside.is_empty() {
            return Ok(false);
        }
        Ok(self.ties()?.first().is_some_and(|(candidate, ..)| is_row(candidate.cause)))
    }

    fn is_past_limit(&self, time: &Quantity) -> bool {
        self.until.as_ref().is_some_and(|until| time > until)
    }

    /// Makes one of the present choices occur, with its changes and its predictions.
    pub fn take(&mut self, choice: &Choice) -> Result<(), Failure> {
        if self.history.listener.is_none() {
            return self.make_occur(choice);
        }
        self.track_reads(Reach::Past);
        let outcome = self.make_occur(choice);
        let reads = self.take_reads();
        if let Some(listener) = &mut self.history.listener {
            listener.occurred(choice.item.map(|item| item.number), &reads);
        }
        outcome
    }

    fn make_occur(&mut self, choice: &Choice) -> Result<(), Failure> {
        self.take_without_predicting(choice)?;
        self.settle()
    }

    /// The same, but its predictions wait until the next choices are asked for.
    pub fn take_without_predicting(
        &mut self,
        Choice { event, time, cause, item, .. }: &Choice,
    ) -> Result<(), Failure> {
        self.do_chores();
        if let Some(item) = *item {
            self.queue.spend(item);
        }
        let event = self.history.machine.heap.load(event.packed());
        self.history.append(&self.model, event, time.clone(), *cause)?;
        let handlers = &self.model.handlers[self.history.latest.kind];
        self.queue.follow_append(handlers, &mut self.history, &self.model);
        self.follow_event();
        self.deferred.take().map_or(Ok(()), |failure| Err(*failure))
    }

    /// Marks the present, for [`Run::restore`]. The frame must not let the run forget.
    pub fn snapshot(&mut self) -> Snapshot {
        State::of(&mut self.history.machine).0.parameters.keep_trail();
        self.raise_floor();
        let mechanism = self.history.mechanism.as_ref().map(|mechanism| mechanism.copy());
        Snapshot {
            length: self.len(),
            floor: self.chores.floor,
            latest: self.history.latest,
            queue: self.queue.snapshot(),
            mechanism,
        }
    }

    /// Takes back all that has happened since a snapshot, but for warnings and costs.
    pub fn restore(&mut self, snapshot: &Snapshot) {
        let history = &mut self.history;
        history.machine.truncate_tape(snapshot.length);
        history.machine.heap.release(snapshot.floor.mark);
        self.chores.floor = snapshot.floor;
        history.log.follow_truncation(&history.machine.heap);
        history.latest = snapshot.latest;
        history.mechanism = snapshot.mechanism.as_ref().map(|mechanism| Typed::new(mechanism.copy()));
        let state = State::of(&mut history.machine).0;
        state.parameters.rewind(snapshot.floor.position);
        state.settled = snapshot.floor.position;
        self.owes_changes = snapshot.floor.position < snapshot.length;
        self.deferred = None;
        self.queue.go_back_to(&snapshot.queue);
    }

    /// Tells a listener what the rules read. Call this before the first event. The fast path does not report its
    /// reads, so it is dropped.
    pub fn listen(&mut self, listener: impl Listener) {
        self.history.fast_path = None;
        self.history.listener = Some(Box::new(listener));
    }

    /// The listener, if there is one of this type.
    pub fn listener<L: Listener>(&self) -> Option<&L> {
        (self.history.listener.as_deref()? as &dyn Any).downcast_ref()
    }

    pub fn listener_mut<L: Listener>(&mut self) -> Option<&mut L> {
        (self.history.listener.as_deref_mut()? as &mut dyn Any).downcast_mut()
    }

    /// Starts to note what the goals that are run on [`Run::machine`] read.
    pub fn track_reads(&mut self, reach: Reach) {
        self.history.track_reads(reach);
    }

    /// What has been read since [`Run::track_reads`].
    pub fn take_reads(&mut self) -> Reads {
        self.history.take_reads()
    }
}
