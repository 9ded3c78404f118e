//! Most predictions are a ground event with nothing to test. Such an item is put straight on the agenda, and is next
//! just by being first there. One that would be first as soon as it is predicted is never queued at all.

use dmod_logic::Cell;
use dmod_model::{Model, Procedures, Watching};
use dmod_state::{Form, Solution};

use super::guards;
use crate::candidate::Refusal;
use crate::diagnostic::Failure;
use crate::history::History;
use crate::queued::agenda::Key;
use crate::queued::items::Kind;
use crate::queued::{Queue, Ticket, predict};

/// How far steps may go without a look at the limits.
pub(crate) struct Leeway {
    /// The latest time for an event.
    horizon: f64,
    predictions: usize,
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
        if !rules.is_empty() {
            if history.solve_quickly(rules) < rules.len() || history.solutions.len() > leeway.predictions {
                return Ok(false);
            }
            leeway.predictions -= history.solutions.len();
            history.tries[history.latest.kind].rules += 1;
            let has_occurred = match history.solutions[..] {
                [] => false,
                [only] => self.follow_only(&only, history, model, leeway)?,
                _ => self.append_or_queue_all(history, model)?,
            };
            if has_occurred {
                self.events_done += 1;
                return Ok(true);
            }
        }
        self.events_done += 1;
        Ok(self.append_first(history, model, leeway))
    }

    /// Says whether the event of the latest one's only prediction has occurred. Otherwise that is queued.
    #[inline(always)]
    fn follow_only(
        &mut self,
        prediction: &Solution,
        history: &mut History,
        model: &Model,
        leeway: &Leeway,
    ) -> Result<bool, Failure> {
        if self.is_successor(prediction, history) && history.append_successor(model, prediction) {
            history.solved[prediction.procedure as usize] += 1;
            return Ok(true);
        }
        match ready_time(prediction, history) {
            Some(time) => Ok(self.append_or_queue(prediction, time, history, model, leeway)),
            None => self.append_or_queue_all(history, model),
        }
    }

    /// Whether a prediction is ready, has the time stamp of its cause, and comes before every item.
    #[inline(always)]
    fn is_successor(&self, prediction: &Solution, history: &History) -> bool {
        prediction.results[2] == history.log.stamp()
            && prediction.form == Form::Ready
            && self
                .items
                .agenda
                .would_be_first(Key::last_of(history.log.now.rounded(), priority_of(prediction)))
    }

    /// Gives a ready prediction its place in the order.
    #[inline(always)]
    fn key_for(&mut self, prediction: &Solution, time: f64, history: &mut History) -> Key {
        history.solved[prediction.procedure as usize] += 1;
        Key::plain(time, priority_of(prediction), self.items.take_number() as u32)
    }

    /// Makes a ready prediction's event occur if it is later and next, and else queues it.
    #[inline(always)]
    fn append_or_queue(
        &mut self,
        prediction: &Solution,
        time: f64,
        history: &mut History,
        model: &Model,
        leeway: &Leeway,
    ) -> bool {
        let key = self.key_for(prediction, time, history);
        let is_next = self.items.agenda.would_be_first(key)
            && time <= leeway.horizon
            && time > history.log.now.rounded();
        if is_next {
            history.append_later(model, prediction, time);
        } else {
            self.queue(key, prediction, history, model);
        }
        is_next
    }

    /// Queues all the predictions that have been found, but for a successor that is next even then.
    #[inline(never)]
    fn append_or_queue_all(&mut self, history: &mut History, model: &Model) -> Result<bool, Failure> {
        let mut successor = None;
        for place in 0..history.solutions.len() {
            let prediction = history.solutions[place];
            let Some(time) = ready_time(&prediction, history) else {
                predict::add_solution(&mut self.items, &mut self.shortcuts, history, model, prediction)?;
                continue;
            };
            let key = self.key_for(&prediction, time, history);
            let is_now = prediction.results[2] == history.log.stamp();
            if successor.is_none() && is_now && self.items.agenda.would_be_first(key) {
                successor = Some((key, prediction));
            } else {
                self.queue(key, &prediction, history, model);
            }
        }
        let Some((key, prediction)) = successor else { return Ok(false) };
        let has_occurred =
            self.items.agenda.would_be_first(key) && history.append_successor(model, &prediction);
        if !has_occurred {
            self.queue(key, &prediction, history, model);
        }
        Ok(has_occurred)
    }

    #[inline(always)]
    fn queue(&mut self, key: Key, prediction: &Solution, history: &History, model: &Model) {
        let Solution { results: [event, _, _, subjects], procedure: rule, kind, .. } = *prediction;
        let item = self.items.insert_ready(event, history.len() - 1, rule, key.item().number);
        self.items.agenda.push_key(key.placed(item.slot, kind));
        if subjects != Cell::default() {
            self.watch_subjects(item, rule, subjects, history, model);
        }
    }

    #[inline(never)]
    fn watch_subjects(&mut self, item: Ticket, rule: u32, subjects: Cell, history: &History, model: &Model) {
        if let Watching::Subjects(groups) = &model.compiled_rules[rule as usize].watching {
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
            let mut outcome = Err(Refusal::Other);
            if item.kind == Kind::Ready && key.time() <= leeway.horizon {
                outcome = history.append_plainly(model, (item.term, key.kind()), key.time(), item.cause);
            }
            let is_silent = |rule: usize| !model.compiled_rules[rule].minds_repeats;
            match outcome {
                Ok(()) => {
                    self.items.remove(key.item().slot);
                    return true;
                }
                Err(Refusal::Repeat) if item.cause.rule().is_some_and(is_silent) => {
                    self.items.remove(key.item().slot)
                }
                Err(_) => {
                    self.items.agenda.put_back_first(key);
                    break;
                }
            }
        }
        false
    }
}

#[inline(always)]
fn priority_of(ready: &Solution) -> i32 {
    ready.results[1].bits() as i32
}

/// The time of a prediction, if it is ready and not past.
#[inline(always)]
fn ready_time(prediction: &Solution, history: &History) -> Option<f64> {
    let time = prediction.results[2].as_exact_f64()?;
    (prediction.form == Form::Ready && time >= history.log.now.rounded()).then_some(time)
}
