//! Stopping a run at one point, and going on from there in another that has never seen its past.

use dmod_logic::Cell;
use dmod_model::Quantity;
use dmod_model::relevance::adds_exactly;
use dmod_state::{Cause, Change, Log, ParameterId, State, Transaction, time_of};

use super::Run;
use super::schedule::Schedule;
use crate::diagnostic::Failure;
use crate::queued::Prediction;

/// A run between two events. Its terms lie on that run's heap.
#[derive(Default)]
pub struct Situation {
    /// How many events have occurred.
    pub length: usize,
    /// Those that the rules can still read, in order. They stand in for the last so many.
    pub events: Vec<Cell>,
    pub values: Vec<(ParameterId, Cell)>,
    pub predictions: Vec<Prediction>,
    /// What the mechanism says of itself.
    pub facts: Vec<Cell>,
    /// How many of the events have made their predictions. That may leave out the latest.
    pub predicted: usize,
    /// How many of the frame's outside events have been predicted.
    pub outside: usize,
}

impl Run {
    /// Goes back to before the first event, from where it can be described after any choice that it takes. It must be
    /// queued, and must not forget.
    pub fn clear(&mut self) {
        let history = &mut self.history;
        let (state, heap) = State::of(&mut history.machine);
        state.parameters.keep_trail();
        state.parameters.rewind(0);
        state.settled = 0;
        heap.release(self.chores.bottom);
        self.chores = Schedule::new(heap);
        history.machine.restart_tape(0);
        history.log = Log::new(self.model.entities);
        self.queue.restart([0, 0]);
        self.owes_changes = false;
        self.deferred = None;
    }

    /// Fills in all but the events and the values, which the caller can read and choose among. If a prediction holds more
    /// than can be said, gives the index of its rule.
    pub fn describe(&mut self, situation: &mut Situation) -> Result<Option<usize>, Failure> {
        situation.length = self.len();
        [situation.predicted, situation.outside] = self.queue.done();
        situation.facts.clear();
        let now = self.stamp();
        if let Some(mechanism) = &self.history.mechanism {
            mechanism.describe(now, &mut self.history.machine, &mut situation.facts);
        }
        situation.predictions.clear();
        self.queue.describe(&mut self.history, &self.model, &mut situation.predictions)
    }

    /// Goes on from a situation whose terms have been built since [`Run::clear`].
    pub fn resume(&mut self, situation: &Situation) -> Result<(), Failure> {
        if self.until.is_none() {
            self.find_time_limit()?;
        }
        let Run { history, model, .. } = self;
        history.machine.restart_tape(situation.length - situation.events.len());
        for &event in &situation.events {
            let time = Quantity::of(&time_of(event, &history.machine.heap));
            history.restate(model, event, time, Cause::Initial);
        }
        let state = State::of(&mut history.machine).0;
        state.settled = situation.length;
        self.changes.made.clear();
        self.changes.made.extend(situation.values.iter().map(|&(id, value)| Change::new(id, value, 0)));
        state.parameters.change(&mut self.changes.made, situation.length.saturating_sub(1));

        let now = self.stamp();
        if let Some(mechanism) = &mut self.history.mechanism {
            let unwanted = &mut Vec::new();
            let mut transaction = Transaction::new(&mut self.history.machine, situation.length, unwanted);
            mechanism
                .resume(&situation.facts, now, &mut transaction)
                .map_err(|error| self.failure(&error))?;
        }
        self.queue.restart([situation.predicted, situation.outside]);
        for prediction in &situation.predictions {
            self.queue.resume(prediction, &mut self.history, &self.model);
        }
        self.raise_floor();
        Ok(())
    }

    /// Whether the time of the latest event, or of any prediction since the run was resumed, may have been rounded.
    pub fn has_rounded_time(&self) -> bool {
        self.queue.has_rounded_time() || self.stamp().as_float().is_some_and(|time| !adds_exactly(time))
    }

    /// Whether the latest event has predicted one that may have its own time.
    pub fn has_predicted_for_now(&self) -> bool {
        self.queue.has_item_due_from(self.len() - 1, &self.history.log.now)
    }

    /// False if no further event can have the time of the latest. Call this after taking a choice; it goes by the predictions made so far.
    pub fn may_stay_in_instant(&mut self) -> bool {
        self.queue.has_item_due(&self.history.log.now)
    }
}
