//! Most predictions are a ground event with nothing to test. Such an item is put straight on the agenda, and is next
//! just by being first there. One that would be first as soon as it is predicted is never queued at all.

use dmod_logic::Cell;
use dmod_model::{Model, Procedures, Watching};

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
    event: Cell,
    subjects: Cell,
    rule: u32,
}

impl Queue {
    /// Nothing unless the present time is plain, and step 1 is all that is left to do for the latest event.
    pub fn leeway(&self, history: &History, horizon: f64) -> Option<Leeway> {
        history.log.now.as_plain()?;
        let limits = &history.frame.limits;
        let numbers = Key::MAX_NUMBER.saturating_sub(self.items.next_number()) as usize;
        let predictions =
            limits.pending.saturating_sub(self.items.len()).min(limits.predictions).min(numbers);
        let is_between_steps = self.events_done + 1 == history.len() && !self.shortcuts.has_parked();
        (is_between_steps && history.log.now.rounded() <= horizon).then_some(Leeway { horizon, predictions })
    }

    /// Steps 1 and 2, if the fast path solves the latest event's rules and the next event is a ready one. Otherwise it
    /// gives false, having done no more than step 1.
    #[inline(always)]
    pub fn append_ready_event(
        &mut self,
        rules: &Procedures,
        history: &mut History,
        model: &Model,
        leeway: &mut Leeway,
    ) -> Result<bool, Failure> {
        if rules.is_empty() {
            history.solutions.clear();
            return self.append_earliest(history, model, leeway);
        } else if history.solve_quickly(rules) < rules.len() || history.solutions.len() > leeway.predictions {
            return Ok(false);
        }
        history.tries[history.latest.kind].rules += 1;
        if self.append_successor(history, model) {
            self.events_done += 1;
            return Ok(true);
        }
        self.append_earliest(history, model, leeway)
    }

    /// Often the only prediction is of an event at the very same time, which is next. Then no key is needed.
    #[inline(always)]
    fn append_successor(&mut self, history: &mut History, model: &Model) -> bool {
        let &[Solution { results: [event, priority, stamp, _], procedure, kind, form }] =
            &history.solutions[..]
        else {
            return false;
        };
        let (now, priority) = (history.log.now.rounded(), priority.bits() as i32);
        let has_occurred = form == Form::Ready
            && stamp == history.log.stamp()
            && self.items.agenda.would_be_first(Key::plain(now, priority, u32::MAX))
            && history.append_successor(model, event, kind, priority, procedure);
        if has_occurred {
            history.solved[procedure as usize] += 1;
        }
        has_occurred
    }

    /// The rest of both steps, once the fast path has found the predictions.
    #[inline(never)]
    fn append_earliest(
        &mut self,
        history: &mut History,
        model: &Model,
        leeway: &mut Leeway,
    ) -> Result<bool, Failure> {
        leeway.predictions -= history.solutions.len();
        let first = self.queue_all_but_first(history, model)?;
        self.events_done += 1;
        Ok(first.is_some_and(|fresh| self.append_fresh(fresh, history, model, leeway))
            || self.append_first(history, model, leeway))
    }

    /// Makes a fresh prediction's event occur if it is next, and else queues it.
    #[inline(always)]
    fn append_fresh(&mut self, fresh: Fresh, history: &mut History, model: &Model, leeway: &Leeway) -> bool {
        let Fresh { key, event, rule, .. } = fresh;
        let cause = Cause::Rule { position: history.len() - 1, rule };
        let has_occurred = self.items.agenda.would_be_first(key)
            && key.time() <= leeway.horizon
            && history.append_plainly(model, (event, key.kind), key.urgency(), cause);
        if !has_occurred {
            self.queue_fresh(fresh, history, model);
        }
        has_occurred
    }

    /// Queues the predictions that the fast path has found, but for the earliest of those that are ready.
    #[inline(always)]
    fn queue_all_but_first(
        &mut self,
        history: &mut History,
        model: &Model,
    ) -> Result<Option<Fresh>, Failure> {
        let mut first: Option<Fresh> = None;
        let mut place = 0;
        while let Some(solution) = history.solutions.get(place) {
            place += 1;
            history.solved[solution.procedure as usize] += 1;
            let Solution { results: [event, priority, stamp, subjects], procedure: rule, kind, form } =
                *solution;
            let Some(time) =
                stamp.as_exact_f64().filter(|&time| form == Form::Ready && time >= history.log.now.rounded())
            else {
                predict::add_solution(&mut self.items, &mut self.shortcuts, history, model, place - 1)?;
                continue;
            };
            let key =
                Key::plain(time, priority.bits() as i32, self.items.take_number() as u32).with_kind(kind);
            let fresh = Fresh { key, event, subjects, rule };
            let later = match &mut first {
                Some(first) if key.precedes(first.key) => std::mem::replace(first, fresh),
                Some(_) => fresh,
                None => {
                    first = Some(fresh);
                    continue;
                }
            };
            self.queue_fresh(later, history, model);
        }
        Ok(first)
    }

    #[inline(always)]
    fn queue_fresh(&mut self, Fresh { key, event, subjects, rule }: Fresh, history: &History, model: &Model) {
        let cause = Cause::Rule { position: history.len() - 1, rule };
        let item = self.items.insert_ready(event, cause, key.item().number);
        self.items.agenda.push_key(key.with_slot(item.slot));
        if subjects != Cell::default()
            && let Watching::Subjects(groups) = &model.compiled_rules[rule as usize].watching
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
    fn append_first(&mut self, history: &mut History, model: &Model, leeway: &Leeway) -> bool {
        while let Some(key) = self.items.agenda.pop_plain() {
            let Some(item) = self.items.pending(key.item()) else { continue };
            let is_ready = item.kind == Kind::Ready && key.time() <= leeway.horizon;
            if is_ready && history.append_plainly(model, (item.term, key.kind), key.urgency(), item.cause) {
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
