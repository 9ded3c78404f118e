//! The steps of the queued algorithm, for as long as nothing is unusual: the fast path solves every rule, and the first
//! item on the agenda is ready. Whatever else comes up is left for one ordinary step, which can always take over.

use super::{Observer, Run};
use crate::diagnostic::Failure;

impl Run {
    /// Whether the run has a fast path to use, and nothing is left over from the last step.
    #[inline]
    fn can_sprint(&self) -> bool {
        let history = &self.history;
        history.fast_path.is_some() && !history.frame.profile && !self.owes_changes && self.deferred.is_none()
    }

    /// Makes events occur that are no later than `horizon`. Gives false if the observer has said to stop.
    #[inline(never)]
    pub(super) fn sprint(
        &mut self,
        horizon: f64,
        mut observer: Option<Observer<'_>>,
    ) -> Result<bool, Failure> {
        let Some(mut leeway) = self.queue.leeway(&self.history, horizon).filter(|_| self.can_sprint()) else {
            return Ok(true);
        };
        let model = &*self.model.clone();
        let mut handlers = &model.handlers[self.history.latest.kind];
        let end = self
            .chores
            .length
            .min(self.frame().max_events.unwrap_or(usize::MAX))
            .min(self.queue.next_outside(&self.history));
        loop {
            let Run { history, queue, changes, chores, .. } = self;
            let machine = &history.machine;
            let is_due = machine.heap.tape.len() >= end
                || machine.heap.weight() >= chores.heap_weight
                || machine.is_interrupted();
            if is_due || !queue.append_ready_event(&handlers.rules, history, model, &mut leeway)? {
                return Ok(true);
            }
            handlers = &model.handlers[history.latest.kind];
            queue.follow_append(handlers, history, model);
            let mut is_usual = true;
            if changes.apply_quickly(handlers, history, model) {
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
