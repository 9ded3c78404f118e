//! The steps of the queued algorithm, for as long as nothing is unusual: the fast path solves every rule, and the first
//! item on the agenda is ready. Whatever else comes up is left for one ordinary step, which can always take over.

use super::{Observer, Run};
use crate::diagnostic::Failure;
use crate::frame::Algorithm;

impl Run {
    /// Whether the run is between two steps, with nothing left over from the last.
    #[inline]
    fn can_sprint(&self) -> bool {
        let history = &self.history;
        history.fast_path.is_some()
            && history.frame.algorithm == Algorithm::Queued
            && !history.frame.profile
            && !self.owes_changes
            && self.deferred.is_none()
            && self.queue.is_one_event_behind(history)
    }

    /// Makes events occur that are no later than `horizon`. Gives false if the observer has said to stop.
    #[inline(never)]
    pub(super) fn sprint(
        &mut self,
        horizon: f64,
        mut observer: Option<Observer<'_>>,
    ) -> Result<bool, Failure> {
        if !self.can_sprint() {
            return Ok(true);
        }
        let end = self
            .chores
            .length
            .min(self.frame().max_events.unwrap_or(usize::MAX))
            .min(self.queue.next_outside(&self.history));
        loop {
            let Run { model, history, queue, changes, chores, .. } = self;
            let machine = &history.machine;
            if machine.heap.tape.len() >= end
                || machine.heap.weight() >= chores.heap_weight
                || machine.is_interrupted()
            {
                return Ok(true);
            } else if !queue.append_ready_event(history, model, horizon)? {
                return Ok(true);
            }
            let mut is_usual = true;
            if changes.apply_quickly(history, model) {
                queue.follow_changes(&changes.made, &history.log.now);
            } else {
                self.follow_event();
                is_usual = !self.owes_changes;
            }
            if let Some(observer) = &mut observer
                && !observer(self)?
            {
                return Ok(false);
            } else if !is_usual {
                return Ok(true);
            }
        }
    }
}
