//! The steps of the queued algorithm, for as long as nothing is unusual: the fast path solves every rule, and the first
//! item on the agenda is ready. Whatever else comes up is left for one ordinary step, which can always take over.

use dmod_model::{Handlers, Model};
use dmod_state::Movement;

use super::Run;
use crate::diagnostic::Failure;

/// Sees a run after each event.
pub trait Observer {
    /// If not, it may be spared any event that only predicts. Otherwise only one with the time stamp of the one before.
    const MINDS_TIME: bool;

    /// Says whether the run is to go on.
    fn observe(&mut self, run: &mut Run) -> Result<bool, Failure>;
}

/// Lets a run go on.
impl Observer for () {
    const MINDS_TIME: bool = false;

    fn observe(&mut self, _: &mut Run) -> Result<bool, Failure> {
        Ok(true)
    }
}

impl Run {
    /// Whether the run has a fast path to use, and nothing is left over from the last step.
    #[inline]
    fn can_sprint(&self) -> bool {
        let history = &self.history;
        let is_watched = history.frame.profile || history.listener.is_some();
        history.fast_path.is_some() && !is_watched && !self.owes_changes && self.deferred.is_none()
    }

    /// Makes events occur that are no later than `horizon`, up to a length. Gives false if the observer has said to stop.
    #[inline(never)]
    pub(super) fn sprint<O: Observer>(
        &mut self,
        horizon: f64,
        length: usize,
        observer: &mut O,
    ) -> Result<bool, Failure> {
        let Some(mut leeway) = self.queue.leeway(&self.history, horizon).filter(|_| self.can_sprint()) else {
            return Ok(true);
        };
        let model = &*self.model.clone();
        let mut handlers = &model.handlers[self.history.latest.kind];
        let most = self.frame().max_events.unwrap_or(usize::MAX);
        let end = length.min(most).min(self.chores.length).min(self.queue.next_outside(&self.history));
        for _ in self.len()..end {
            let Run { history, queue, changes, chores, .. } = self;
            if history.machine.heap.weight() >= chores.heap_weight
                || history.machine.is_interrupted()
                || !queue.append_ready_event(&handlers.rules, history, model, &mut leeway)?
            {
                break;
            }
            handlers = &model.handlers[history.latest.kind];
            if handlers.is_quiet
                && !(O::MINDS_TIME && history.latest.movement != Movement::None)
                && queue.is_indifferent(history)
            {
                queue.delete_passed(history);
                changes.apply_none(history);
                continue;
            }
            let is_settled = self.follow_ready_event(handlers, model);
            if !observer.observe(self)? {
                return Ok(false);
            } else if !is_settled {
                break;
            }
        }
        Ok(true)
    }

    /// Gives false if the event's changes could not be made.
    #[inline(always)]
    fn follow_ready_event(&mut self, handlers: &Handlers, model: &Model) -> bool {
        let Run { history, queue, changes, .. } = self;
        queue.follow_append(handlers, history, model);
        if changes.apply_quickly(handlers, history, model) {
            queue.follow_changes(&changes.made, &history.log.now);
            return true;
        }
        self.follow_event();
        !self.owes_changes
    }
}
