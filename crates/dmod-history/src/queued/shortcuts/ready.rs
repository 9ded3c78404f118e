//! Most predictions are a ground event with nothing to test. Such an item is put straight on the agenda, and is next
//! just by being first there. One that would be first as soon as it is predicted is never queued at all.

use dmod_logic::Cell;
use dmod_model::{Model, Watching};

use super::guards;
use crate::diagnostic::Failure;
use crate::fast_path::{Form, Solution};
use crate::history::History;
use crate::log::Cause;
use crate::queued::agenda::Key;
use crate::queued::items::Kind;
use crate::queued::{Queue, predict};

/// How far steps may go without a look at the limits.
pub(crate) struct Leeway {
    /// The latest time for an event.
    horizon: f64,
    predictions: usize,
}

/// A prediction of the latest event that has its place in the order, but no item yet.
#[derive(Clone, Copy)]
struct Fresh {
    key: Key,
    /// Its place among the solutions.
    solution: usize,
}

impl Queue {
    /// Nothing unless the present time is plain, and step 1 is all that is left to do for the latest event.
    pub fn leeway(&self, history: &History, horizon: f64) -> Option<Leeway> {
        history.log.now.as_plain()?;
        let limits = &history.frame.limits;
        let numbers = Key::MAX_NUMBER.saturating_sub(self.items.next_number()) as usize;
        let predictions =
            limits.pending.saturating_sub(self.items.len()).min(limits.predictions).min(numbers);
        (self.events_done + 1 == history.len() && !self.shortcuts.has_parked())
            .then_some(Leeway { horizon, predictions })
    }

    /// Steps 1 and 2, if the fast path solves the latest event's rules and the next event is a ready one. Otherwise it
    /// gives false, having done no more than step 1.
    #[inline(always)]
    pub fn append_ready_event(
        &mut self,
        rules: &[usize],
        history: &mut History,
        model: &Model,
        leeway: &mut Leeway,
    ) -> Result<bool, Failure> {
        let mut first = None;
        if !rules.is_empty() {
            if history.solve_quickly(rules) < rules.len() || history.solutions.len() > leeway.predictions {
                return Ok(false);
            }
            leeway.predictions -= history.solutions.len();
            history.tries[history.latest.kind].rules += 1;
            if let [only] = history.solutions[..]
                && let Some((time, priority)) = urgency(&only, history)
            {
                let key = self.number(only.procedure, time, priority, history);
                self.events_done += 1;
                return Ok(self.append_fresh(key, (time, priority), only, history, model, leeway)
                    || self.append_first(history, model, leeway));
            } else if !history.solutions.is_empty() {
                first = self.queue_all_but_first(history, model)?;
            }
        }
        self.events_done += 1;
        let is_next = first.is_some_and(|Fresh { key, solution }| {
            self.append_earliest(key, history.solutions[solution], history, model, leeway)
        });
        Ok(is_next || self.append_first(history, model, leeway))
    }

    #[inline(always)]
    fn number(&mut self, rule: u32, time: f64, priority: i32, history: &mut History) -> Key {
        history.solved[rule as usize] += 1;
        Key::plain(time, priority, self.items.take_number() as u32)
    }

    #[inline(never)]
    fn append_earliest(
        &mut self,
        key: Key,
        solution: Solution,
        history: &mut History,
        model: &Model,
        leeway: &Leeway,
    ) -> bool {
        self.append_fresh(key, key.urgency(), solution, history, model, leeway)
    }

    /// Makes a fresh prediction's event occur if it is next, and else queues it.
    #[inline(always)]
    fn append_fresh(
        &mut self,
        key: Key,
        urgency: (f64, i32),
        solution: Solution,
        history: &mut History,
        model: &Model,
        leeway: &Leeway,
    ) -> bool {
        let cause = Cause::Rule { position: history.len() - 1, rule: solution.procedure };
        let has_occurred = self.items.agenda.would_be_first(key)
            && urgency.0 <= leeway.horizon
            && history.append_plainly(model, solution.results[0], urgency, cause);
        if !has_occurred {
            self.queue_fresh(key, solution, history, model);
        }
        has_occurred
    }

    /// Queues the predictions that the fast path has found, but for the earliest of those that are ready.
    #[inline(never)]
    fn queue_all_but_first(
        &mut self,
        history: &mut History,
        model: &Model,
    ) -> Result<Option<Fresh>, Failure> {
        let mut first: Option<Fresh> = None;
        for place in 0..history.solutions.len() {
            let solution = history.solutions[place];
            let Some((time, priority)) = urgency(&solution, history) else {
                predict::add_solution(&mut self.items, &mut self.shortcuts, history, model, solution)?;
                continue;
            };
            let mut later =
                Fresh { key: self.number(solution.procedure, time, priority, history), solution: place };
            let Some(first) = &mut first else {
                first = Some(later);
                continue;
            };
            if later.key.precedes(first.key) {
                std::mem::swap(first, &mut later);
            }
            self.queue_fresh(later.key, history.solutions[later.solution], history, model);
        }
        Ok(first)
    }

    #[inline(always)]
    fn queue_fresh(&mut self, key: Key, solution: Solution, history: &History, model: &Model) {
        let Solution { results: [event, _, _, subjects], procedure, .. } = solution;
        let cause = Cause::Rule { position: history.len() - 1, rule: procedure };
        let item = self.items.insert_ready(event, cause, key.item().number);
        self.items.agenda.push_key(key.with_slot(item.slot));
        if subjects != Cell::default()
            && let Watching::Subjects(groups) = &model.compiled_rules[procedure as usize].watching
        {
            guards::watch_subjects(
                groups,
                subjects,
                item,
                &mut self.shortcuts.subjects,
                &self.items,
                &history.machine.heap,
            );
        }
    }

    /// If the first item on the agenda is ready and within the horizon, makes its event occur.
    #[inline(never)]
    fn append_first(&mut self, history: &mut History, model: &Model, leeway: &Leeway) -> bool {
        while let Some(key) = self.items.agenda.pop_plain() {
            let Some(item) = self.items.pending(key.item()) else { continue };
            let is_ready = item.kind == Kind::Ready && key.time() <= leeway.horizon;
            if is_ready && history.append_plainly(model, item.term, key.urgency(), item.cause) {
                self.items.remove(key.item().slot);
                return true;
            } else if !(is_ready && history.is_silent_repeat(model, item.term, key.time(), item.cause)) {
                self.items.agenda.put_back_first(key);
                break;
            }
            self.items.remove(key.item().slot);
        }
        false
    }
}

/// The time and the priority of a solution that is ready, if both are plain numbers and it is not past.
#[inline(always)]
fn urgency(solution: &Solution, history: &History) -> Option<(f64, i32)> {
    let [_, priority, stamp, _] = solution.results;
    let time = stamp.as_exact_f64()?;
    (solution.form == Form::Ready && time >= history.log.now.rounded()).then_some((time, priority.as_i32()?))
}
