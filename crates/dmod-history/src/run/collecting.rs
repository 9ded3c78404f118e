//! What a run does now and then, so that its memory does not grow: it drops the events, the terms and the parameters
//! that nothing can read any more.

use dmod_state::{ParameterId, State, find_initial};

use super::Run;
use super::schedule::{Floor, MANY_DEPTHS, MANY_PARAMETERS, MIN_GROWTH};

/// A forgetful run looks for events to drop whenever its length has doubled, up to this many events apart.
const FORGET_INTERVAL: usize = 1024;
/// Of a long instant in which no event can be repeated, this many are kept to describe an endless loop.
const KEPT_OF_INSTANT: usize = 1 << 12;
/// Above this many cells, the heap grows only by as much as was in use.
const AMPLE_GROWTH: usize = 1 << 19;

impl Run {
    /// Call this between steps, when nothing outside the run holds one of its terms.
    #[inline(always)]
    pub(super) fn do_chores(&mut self) {
        let heap = &self.history.machine.heap;
        if heap.tape.len() >= self.chores.length {
            self.forget_events();
        }
        if self.history.machine.heap.weight() >= self.chores.heap_weight {
            self.collect();
        }
    }

    #[cold]
    fn forget_events(&mut self) {
        let history = &mut self.history;
        let length = history.len();
        let instant = &history.log.instant;
        let recent =
            instant.start.max(length.saturating_sub(KEPT_OF_INSTANT)).min(instant.first_repeatable());
        let in_use =
            self.queue.oldest_in_use(&self.model, instant.start).map_or(recent, |oldest| oldest.min(recent));
        // A rule may ask for the time of the history before its cause.
        let keep_from = in_use.saturating_sub(1).max(history.tape().first());
        history.log.forget(&mut history.machine.heap.tape, keep_from);
        if history.log.depths_kept() >= self.chores.depths {
            let oldest = self.queue.oldest_cause(history.log.instant.start).unwrap_or(length - 1);
            history.log.forget_depths(oldest, &history.machine.heap.tape);
            self.chores.depths = 2 * history.log.depths_kept() + self.queue.len() + MANY_DEPTHS;
        }
        let parameters = &mut State::of(&mut history.machine).0.parameters;
        parameters.horizon = parameters.horizon.max(keep_from);
        let scanned = if self.model.looks_back { self.queue.len() } else { 0 };
        self.chores.length = length + (length - keep_from).max(scanned).max(length.min(FORGET_INTERVAL));
    }

    #[cold]
    fn collect(&mut self) {
        let is_forgetful = self.tape().forgetful;
        if is_forgetful {
            self.forget_events();
            self.free_parameters();
        }
        let Floor { mark, position } = self.chores.floor;
        let Run { history, queue, .. } = self;
        let (state, heap) = State::of(&mut history.machine);
        heap.collect(mark, position, |collector| {
            state.parameters.keep(position, collector);
            queue.keep(collector);
            if let Some(mechanism) = &mut history.mechanism {
                mechanism.keep(collector);
            }
        });
        history.latest.event = heap.tape.latest();
        let work = heap.size_above(mark) + queue.len() + state.parameters.count();
        self.chores.heap_weight = heap.weight() + (8 * work).clamp(MIN_GROWTH, work.max(AMPLE_GROWTH));
        if !is_forgetful {
            self.raise_floor();
        }
    }

    /// Lets every term stay where it is.
    pub(super) fn raise_floor(&mut self) {
        let (state, heap) = State::of(&mut self.history.machine);
        self.chores.floor = Floor { mark: heap.mark(), position: state.settled };
    }

    /// Frees the parameters that have their initial values, if nothing could tell that they were ever changed.
    fn free_parameters(&mut self) {
        let parameters = self.parameters();
        if parameters.count() < self.chores.parameters || parameters.horizon < usize::MAX {
            return;
        }
        let Some(fast_path) = &self.history.fast_path else { return };
        let mut idle: Vec<ParameterId> =
            parameters.unpinned(self.heap(), |functor| !fast_path.may_enumerate(functor));
        idle.retain(|&id| !self.queue.has_sleeper_on(id));
        let machine = &mut self.history.machine;
        for &id in &idle {
            let timeline = &State::borrow(machine).parameters[id];
            if timeline.latest().is_some() && !timeline.has_initial() {
                machine
                    .scoped(|machine| find_initial(machine, id).map_err(|error| machine.raise_again(&error)))
                    .ok();
            }
        }
        let (state, heap) = State::of(machine);
        state.parameters.free_if_at_rest(&idle, heap);
        self.chores.parameters = (2 * state.parameters.count()).max(MANY_PARAMETERS);
    }
}
