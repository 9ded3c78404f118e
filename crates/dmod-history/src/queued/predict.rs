//! Solves the predictions of an event, and queues them.

use std::cmp::Reverse;

use dmod_logic::{Cell, Error, Probe};
use dmod_syntax::{Number, Span};
use smallvec::SmallVec;

use super::Queue;
use super::items::Kind;
use super::rank::Rank;
use crate::run::{Run, over_limit};
use crate::{Cause, Failure, Model};

impl Queue {
    /// Queues what the latest event predicts. After a failure, none of it is queued.
    #[inline]
    pub fn predict(&mut self, run: &mut Run, model: &Model, rules: &[usize]) -> Result<(), Failure> {
        if rules.is_empty() {
            return Ok(());
        }
        let position = run.len() - 1;
        let scope = run.machine.open();
        let heap = &mut run.machine.heap;
        let arguments = [heap.load_entry(position), heap.view(0..position), heap.view(0..position + 1)];
        run.machine.hold();
        let mut count = 0;
        let predicted = rules.iter().try_for_each(|&rule| {
            let predicted = self.predict_by(run, model, rule, &arguments, &mut count);
            predicted.map_err(|error| run.failure(model, &error, model.rules[rule].span, Some(position)))
        });
        run.machine.close(scope);
        predicted.inspect_err(|_| self.withdraw(position))
    }

    #[cold]
    fn withdraw(&mut self, position: usize) {
        let made = self.items.iter().filter(|(_, item)| item.cause.position() == Some(position));
        for slot in made.map(|(slot, _)| slot).collect::<Vec<_>>() {
            self.items.remove(slot);
        }
    }

    #[inline]
    fn predict_by(
        &mut self,
        run: &mut Run,
        model: &Model,
        rule: usize,
        arguments: &[Cell],
        count: &mut usize,
    ) -> Result<(), Error> {
        let limits = run.frame.limits;
        let mut solved = run.machine.first(model.compiled_rules[rule].prediction, arguments)?;
        while solved {
            *count += 1;
            if *count > limits.predictions {
                return Err(over_limit(
                    limits.predictions,
                    "predictions from one event",
                    "--max-predictions",
                ));
            } else if self.items.len() >= limits.pending.min(u32::MAX as usize) {
                return Err(over_limit(limits.pending, "predictions pending at once", "--max-pending"));
            }
            self.queue_solution(run, model, rule)?;
            solved = run.machine.again()?;
        }
        Ok(())
    }

    #[inline]
    fn queue_solution(&mut self, run: &mut Run, model: &Model, rule: usize) -> Result<(), Error> {
        let [effect, _, closure, guards] = [0, 1, 2, 3].map(|index| run.machine.result(index));
        let (priority, cause) = (run.priority()?, Cause::Rule { position: run.len() - 1, rule: rule as u32 });
        let heap = &run.machine.heap;
        let (probes, guarded) = watchable(run, guards);
        let is_ground = heap.is_ground(effect);
        let has_stamp = is_ground || heap.args(effect).last().is_some_and(|&stamp| heap.is_ground(stamp));
        let time = match has_stamp.then(|| run.time_stamp(effect)) {
            Some(Ok(None)) => return Ok(()),
            Some(Ok(time)) => time,
            Some(Err(error)) if !error.is_catchable() => return Err(error),
            // The error counts only if the test succeeds, and then it is raised again.
            Some(Err(_)) | None => None,
        };
        let (kind, term) = match &time {
            Some(time) if time.compare(&run.log.now).is_some_and(|order| order.is_lt()) => {
                let event = run.stamped(effect, time);
                run.warn_if_backward(model, &event, time, cause);
                return Ok(());
            }
            Some(time) if is_ground && model.compiled_rules[rule].test_for(guarded).is_empty => {
                (Kind::Ready, run.stamped(effect, time))
            }
            Some(_) => (Kind::Timed, run.machine.heap.record(closure)),
            None => (Kind::Open, run.machine.heap.record(closure)),
        };
        let ticket = self.items.insert(term, cause, kind, guarded, is_ground);
        self.agenda.push(Reverse(Rank::new(
            time.as_ref().unwrap_or(&run.log.now),
            &priority,
            ticket.slot,
            ticket.number,
        )));
        for (probe, pattern) in probes {
            self.triggers.add_guard(probe, run.machine.heap.record(pattern), ticket, &self.items);
        }
        Ok(())
    }

    /// Queues one of the frame's outside events.
    pub fn add_outside(&mut self, run: &mut Run, model: &Model, index: usize) -> Result<(), Failure> {
        let event = run.frame.outside[index].event.clone();
        let candidate = run
            .given(&event, Cause::Outside(index))
            .map_err(|error| run.failure(model, &error, Span::NONE, None))?;
        let ticket = self.items.insert(candidate.event, candidate.cause, Kind::Ready, true, true);
        self.agenda.push(Reverse(Rank::new(&candidate.time, &Number::Int(0), ticket.slot, ticket.number)));
        Ok(())
    }
}

/// The guards that the queue can watch, and whether that is all of them.
#[inline]
fn watchable(run: &Run, guards: Cell) -> (SmallVec<[(Probe, Cell); 2]>, bool) {
    let heap = &run.machine.heap;
    let all = heap.args(guards).chunks_exact(2);
    let count = all.len();
    let independent = all.filter(|guard| heap.is_ground(guard[1]));
    let probes: SmallVec<_> =
        independent.filter_map(|guard| Some((Probe::of_pattern(heap.node(guard[0]))?, guard[0]))).collect();
    let is_all = probes.len() == count;
    (probes, is_all)
}
