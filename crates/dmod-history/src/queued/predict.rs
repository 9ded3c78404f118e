//! Solves the predictions of an event, and queues them.

use dmod_logic::{Cell, Error, Probe};
use dmod_syntax::Span;
use smallvec::SmallVec;

use super::Queue;
use super::agenda::{Key, Rank};
use super::items::{Item, Kind, Ticket};
use crate::errors::over_limit;
use crate::explore::identity;
use crate::model::CompiledRule;
use crate::quantity::Quantity;
use crate::run::Run;
use crate::{Cause, Failure, Model};

impl Queue {
    /// Queues what the latest event predicts. After a failure, none of it is queued.
    #[inline]
    pub fn predict(&mut self, run: &mut Run, model: &Model, rules: &[usize]) -> Result<(), Failure> {
        if rules.is_empty() {
            return Ok(());
        }
        let (position, mark) = (run.len() - 1, run.machine.heap.mark());
        let mut count = 0;
        for &rule in rules {
            let (compiled, cause) =
                (&model.compiled_rules[rule], Cause::Rule { position, rule: rule as u32 });
            let predicted = run.solve(
                model,
                &compiled.prediction,
                #[inline(always)]
                |run, solution, _| {
                    count += 1;
                    self.check_limits(run, count)?;
                    self.queue_ready(run, compiled, cause, solution)
                        .map_or_else(|| self.queue_any(run, model, compiled, cause, solution), Ok)
                },
            );
            if let Err(error) = predicted {
                run.machine.heap.release(mark);
                self.withdraw(position);
                return Err(run.failure(model, &error, model.rules[rule].span, Some(position)));
            }
        }
        run.machine.heap.release(mark);
        Ok(())
    }

    #[inline]
    fn check_limits(&self, run: &Run, count: usize) -> Result<(), Error> {
        let limits = &run.frame.limits;
        if count > limits.predictions {
            Err(over_limit(limits.predictions, "predictions from one event", "--max-predictions"))
        } else if self.items.len() >= limits.pending.min(u32::MAX as usize) {
            Err(over_limit(limits.pending, "predictions pending at once", "--max-pending"))
        } else {
            Ok(())
        }
    }

    #[cold]
    fn withdraw(&mut self, position: usize) {
        let made = self.items.iter().filter(|(_, item)| item.cause.position() == Some(position));
        for slot in made.map(|(slot, _)| slot).collect::<Vec<_>>() {
            self.items.remove(slot);
        }
    }

    #[inline(always)]
    fn add(&mut self, item: Item, time: Quantity, priority: Quantity) -> Ticket {
        let item = self.items.insert(item);
        self.agenda.push(Rank { time, priority, item });
        item
    }

    /// Queues a prediction if it is of the usual kind: a small event in the future, with at most a subject to watch.
    #[inline(always)]
    fn queue_ready(
        &mut self,
        run: &mut Run,
        rule: &CompiledRule,
        cause: Cause,
        [effect, priority, _, subject]: [Cell; 4],
    ) -> Option<()> {
        let is_usual = match rule.subject_guard {
            Some(_) => subject.is_immediate() && !run.branches,
            None => rule.test.is_empty && run.observer.is_none(),
        };
        // Only a run that forgets is sure not to be asked for each of its predictions.
        let may_skip = run.machine.heap.tape.forgetful && rule.subject_guard.is_none() && !rule.minds_repeats;
        let event = is_usual.then(|| run.machine.heap.pack_plain(effect))??;
        let (time, priority) = (event.last_argument()?.as_exact_f64()?, priority.as_small_int()?);
        let now = run.log.now.as_plain().filter(|&now| time >= now)?;
        let key = Key::plain(time, priority, self.items.next_ticket())?;
        if time == now && may_skip && self.echoes.repeats(event, priority, &self.items) {
            return Some(());
        }
        let item = self.items.insert_ready(event, cause);
        self.agenda.push_key(key);
        if let Some(guard) = rule.subject_guard {
            self.subjects.add(guard, subject, item, &self.items);
        }
        Some(())
    }

    #[inline(never)]
    fn queue_any(
        &mut self,
        run: &mut Run,
        model: &Model,
        rule: &CompiledRule,
        cause: Cause,
        [effect, priority, closure, guards]: [Cell; 4],
    ) -> Result<(), Error> {
        let guards =
            rule.subject_guard.map_or(guards, |guard| guard.spelt_out(guards, &mut run.machine.heap));
        let (priority, heap) = (run.priority(priority)?, &run.machine.heap);
        let (probes, guarded) = watchable(run, guards);
        let single = heap.is_ground(effect);
        let has_stamp = single || heap.args(effect).last().is_some_and(|&stamp| heap.is_ground(stamp));
        let timed = match has_stamp.then(|| run.evaluated(effect)) {
            Some(Ok(None)) => {
                if let Cause::Rule { position, rule } = cause {
                    run.warn_if_time_is_missing(model, rule as usize, position);
                }
                return Ok(());
            }
            Some(Ok(timed)) => timed,
            Some(Err(error)) if !error.is_catchable() => return Err(error),
            // The error counts only if the test succeeds, and then it is raised again.
            Some(Err(_)) | None => None,
        };
        let is_tested = !rule.test_for(guarded).is_empty;
        let (kind, term, time) = match timed {
            Some((event, time)) if time < run.log.now => {
                let event = run.machine.heap.record(event);
                run.warn_if_backward(model, event.packed(), &time, cause);
                return Ok(());
            }
            Some((event, time)) if single && !is_tested => (Kind::Ready, event, time),
            Some((_, time)) => (Kind::Timed, closure, time),
            None => (Kind::Open, closure, run.log.now.clone()),
        };
        let is_imminent = kind == Kind::Ready && time == run.log.now;
        let ticket = self.add(
            Item { term: run.machine.heap.record(term), cause, kind, guarded, single, sleep: None },
            time,
            priority,
        );
        if let Some(observer) = &mut run.observer {
            let reads = observer.items.entry(ticket.number).insert(Default::default()).into_mut();
            reads.probes.extend(probes.iter().map(|guard| guard.0));
            reads.everything = !guarded;
            observer.latest.reads.include(reads);
            observer.latest.predicted.extend(
                is_imminent.then(|| identity(self.items[ticket.slot].term.packed(), &run.machine.heap.tape)),
            );
        }
        for &(probe, pattern) in &probes {
            self.triggers.add_guard(probe, run.machine.heap.record(pattern), ticket, &self.items);
        }
        Ok(())
    }

    /// Queues one of the frame's outside events.
    pub fn add_outside(&mut self, run: &mut Run, model: &Model, index: usize) -> Result<(), Failure> {
        let (event, cause) = (run.frame.outside[index].event.clone(), Cause::Outside(index));
        let given = run.given(&event, cause).map_err(|error| run.failure(model, &error, Span::NONE, None))?;
        self.add(Item::ready(given.event, cause), given.time, Quantity::plain(0.0));
        Ok(())
    }
}

/// The guards that the queue can watch, and whether that is all of them.
#[inline]
fn watchable(run: &Run, guards: Cell) -> (SmallVec<[(Probe, Cell); 2]>, bool) {
    let (heap, mut probes, mut is_all) = (&run.machine.heap, SmallVec::new(), true);
    for guard in heap.args(guards).chunks_exact(2) {
        match Probe::of_pattern(heap.node(guard[0])).filter(|_| heap.is_ground(guard[1])) {
            Some(probe) => probes.push((probe, guard[0])),
            None => is_all = false,
        }
    }
    (probes, is_all)
}
