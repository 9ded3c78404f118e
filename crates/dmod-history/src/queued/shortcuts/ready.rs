//! Most predictions are a ground event with nothing to test. Such an item is put straight on the agenda, and is next
//! just by being first there. One that would be first as soon as it is predicted is never queued at all.

use dmod_logic::Cell;
use dmod_model::{Model, Watching};

use super::guards;
use crate::diagnostic::Failure;
use crate::fast_path::{Form, Input, Solution};
use crate::history::History;
use crate::log::Cause;
use crate::queued::agenda::Key;
use crate::queued::items::Kind;
use crate::queued::{Queue, predict};

/// A prediction of the latest event that has its place in the order, but no item yet.
#[derive(Clone, Copy)]
struct Fresh {
    key: Key,
    /// Its place among the solutions.
    solution: usize,
}

impl Queue {
    /// A whole step, if the fast path solves the latest event's rules and the next event is a ready one that is no later
    /// than `horizon`. Otherwise it gives false, having done no more than step 1.
    #[inline(always)]
    pub fn append_ready_event(
        &mut self,
        history: &mut History,
        model: &Model,
        horizon: f64,
    ) -> Result<bool, Failure> {
        let Some(now) = history.log.now.as_plain() else { return Ok(false) };
        let position = history.len() - 1;
        let rules = &model.handlers[history.latest.kind].rules;
        let mut first = None;
        if !rules.is_empty() {
            let limits = &history.frame.limits;
            let room = limits.pending.saturating_sub(self.items.len()).min(limits.predictions);
            if history.solve_quickly(rules, Input::of(history.latest.event)) < rules.len()
                || history.solutions.len() > room
            {
                return Ok(false);
            }
            history.tries[history.latest.kind].rules += 1;
            first = self.queue_all_but_first(history, model, now)?;
        }
        self.events_done = position + 1;
        if let Some(fresh) = first {
            let Solution { results: [event, ..], procedure, .. } = history.solutions[fresh.solution];
            let is_next = self.items.agenda.would_be_first(fresh.key) && fresh.key.time() <= horizon;
            if is_next
                && history.append_plainly(
                    model,
                    event,
                    fresh.key.urgency(),
                    now,
                    Cause::Rule { position, rule: procedure },
                )
            {
                self.follow_append(history, model);
                return Ok(true);
            }
            self.queue_fresh(fresh, history, model);
        }
        Ok(self.append_first(history, model, now, horizon))
    }

    /// Queues the predictions that the fast path has found, but for the earliest of those that are ready.
    #[inline(always)]
    fn queue_all_but_first(
        &mut self,
        history: &mut History,
        model: &Model,
        now: f64,
    ) -> Result<Option<Fresh>, Failure> {
        let mut first: Option<Fresh> = None;
        for place in 0..history.solutions.len() {
            let solution = &history.solutions[place];
            history.solved[solution.procedure as usize] += 1;
            let Some(key) = ready_key(solution, now, self.items.next_number()) else {
                predict::add_solution(&mut self.items, &mut self.shortcuts, history, model, place)?;
                continue;
            };
            self.items.skip_number();
            let fresh = Fresh { key, solution: place };
            match first {
                None => first = Some(fresh),
                Some(other) => {
                    let (earlier, later) =
                        if key.precedes(other.key) { (fresh, other) } else { (other, fresh) };
                    first = Some(earlier);
                    self.queue_fresh(later, history, model);
                }
            }
        }
        Ok(first)
    }

    #[inline(always)]
    fn queue_fresh(&mut self, Fresh { key, solution }: Fresh, history: &History, model: &Model) {
        let Solution { results: [event, _, _, subjects], procedure, .. } = history.solutions[solution];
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
    #[inline(always)]
    fn append_first(&mut self, history: &mut History, model: &Model, now: f64, horizon: f64) -> bool {
        while let Some(key) = self.items.agenda.pop_plain() {
            let Some(item) = self.items.pending(key.item()) else { continue };
            let is_ready = item.kind == Kind::Ready && key.time() <= horizon;
            if is_ready && history.append_plainly(model, item.term, key.urgency(), now, item.cause) {
                self.items.remove(key.item().slot);
                self.follow_append(history, model);
                return true;
            } else if !(is_ready && history.is_silent_repeat(model, item.term, key.time() == now, item.cause))
            {
                self.items.agenda.put_back_first(key);
                break;
            }
            self.items.remove(key.item().slot);
        }
        false
    }
}

/// The key of a solution that is ready, if its time and its priority are plain numbers and it is not past.
#[inline(always)]
fn ready_key(solution: &Solution, now: f64, number: u64) -> Option<Key> {
    let [_, priority, stamp, _] = solution.results;
    let time = stamp.as_exact_f64().filter(|&time| solution.form == Form::Ready && time >= now)?;
    Key::plain(time, priority.as_small_int()?, number)
}
