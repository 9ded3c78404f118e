//! Solves the tests that are due, to find the next event.

use std::time::Instant;

use dmod_logic::{Error, Packed};

use dmod_syntax::{Number, Term};

use super::Queue;
use super::agenda::Rank;
use super::items::{Kind, Ticket};
use super::triggers::Trigger;
use crate::builtins::StateReads;
use crate::errors::over_limit;
use crate::explore::{Tested, identity};
use crate::quantity::Quantity;
use crate::run::{Candidate, Next, Run};
use crate::{Cause, Failure, Model};

/// The most urgent candidates found so far, and the items that have been taken off the agenda to find them.
pub(super) struct Search {
    /// Whether every candidate of a tie is wanted, or just the first.
    all_ties: bool,
    pub best: Vec<(Rank, Candidate)>,
    pub held: Vec<Rank>,
}

impl Search {
    pub fn of_all_ties() -> Search {
        Search { all_ties: true, best: Vec::new(), held: Vec::new() }
    }

    /// Whether nothing of this rank or later is wanted.
    fn is_settled_before(&self, bound: &Rank) -> bool {
        self.best.first().is_some_and(|(best, _)| {
            if self.all_ties { best.urgency() < bound.urgency() } else { best <= bound }
        })
    }

    fn offer(&mut self, rank: Rank, candidate: Candidate) {
        if !self.is_settled_before(&rank) {
            if !self.all_ties || self.best.first().is_some_and(|(best, _)| rank.urgency() < best.urgency()) {
                self.best.clear();
            }
            self.best.push((rank, candidate));
        }
    }
}

fn is_past_horizon(rank: &Rank, horizon: Option<&Quantity>) -> bool {
    horizon.is_some_and(|horizon| rank.time > *horizon)
}

impl Queue {
    /// Most events have nothing to test, and are next just by being first in the agenda. Takes such an event
    /// off the queue, and the caller must then make it occur.
    #[inline(always)]
    pub fn next_if_ready(
        &mut self,
        run: &mut Run,
        model: &Model,
        horizon: Option<&Quantity>,
    ) -> Option<(Packed<'_>, Quantity, Cause)> {
        loop {
            let (time, ticket) = self.agenda.pop_plain_if(|time, ticket| {
                let is_within = horizon.is_none_or(|horizon| Quantity::plain(time) <= *horizon);
                !self.items.is_pending(ticket) || (self.items[ticket.slot].kind == Kind::Ready && is_within)
            })?;
            if !self.items.is_pending(ticket) {
                continue;
            }
            let (time, item) = (Quantity::plain(time), &self.items[ticket.slot]);
            let (cause, is_admitted) =
                (item.cause, run.log.admits_next(&run.machine.heap.tape, item.term.packed(), &time));
            self.items.remove(ticket.slot);
            if is_admitted {
                return Some((self.items[ticket.slot].term.packed(), time, cause));
            }
            run.pass_over(model, self.items[ticket.slot].term.packed(), &time, cause);
        }
    }

    /// Finds the next event, which the caller must then make occur.
    pub fn next(
        &mut self,
        run: &mut Run,
        model: &Model,
        horizon: Option<&Quantity>,
    ) -> Result<Next, Failure> {
        let Some((rank, candidate)) = self.search(run, model, horizon, false)?.pop() else {
            return Ok(self.idle());
        };
        if !self.items[rank.item.slot].single {
            self.count_repeat(run, model, &rank, candidate.cause)?;
        }
        Ok(Next::Event(candidate))
    }

    /// Every candidate that may be next, with its priority and its item. The items stay queued.
    pub fn ties(
        &mut self,
        run: &mut Run,
        model: &Model,
        horizon: Option<&Quantity>,
    ) -> Result<Vec<(Candidate, Quantity, Option<Ticket>)>, Failure> {
        let mut ties = self.search(run, model, horizon, true)?;
        ties.sort_by_key(|tie| tie.0.item);
        Ok(ties.into_iter().map(|(rank, candidate)| (candidate, rank.priority, Some(rank.item))).collect())
    }

    /// The pending events whose tests hold as things stand, in order, with their priorities.
    pub fn live(&self, run: &mut Run, model: &Model) -> Result<Vec<(Term, Number)>, Failure> {
        let mut live = Vec::new();
        for rank in self.ranks() {
            let (item, mut search) = (&self.items[rank.item.slot], Search::of_all_ties());
            if let (Cause::Rule { position, rule }, Kind::Timed | Kind::Open) = (item.cause, item.kind) {
                let scope = run.machine.open();
                let tested = self.test(run, model, &rank, position, rule as usize, &mut search);
                run.machine.close(scope);
                tested.map_err(|error| {
                    run.failure(model, &error, model.rules[rule as usize].span, Some(position))
                })?;
            }
            let events = search
                .best
                .iter()
                .map(|best| &best.1.event)
                .chain((item.kind == Kind::Ready).then_some(&item.term));
            live.extend(events.map(|event| (run.term_of(event), rank.priority.to_number())));
        }
        Ok(live)
    }

    /// Why there is no next event.
    pub fn idle(&self) -> Next {
        if self.agenda.len() == 0 { Next::Nothing } else { Next::Later }
    }

    /// An item that keeps yielding new events stops time as surely as an endless chain of causes.
    fn count_repeat(&mut self, run: &Run, model: &Model, rank: &Rank, cause: Cause) -> Result<(), Failure> {
        let count = self.repeats.entry(rank.item.number).or_default();
        *count += 1;
        match cause {
            Cause::Rule { position, rule } if *count > run.frame.limits.chain => {
                let error = over_limit(
                    run.frame.limits.chain,
                    "events from one prediction with no time passing",
                    "--max-chain",
                );
                Err(run.failure(model, &error, model.rules[rule as usize].span, Some(position)))
            }
            _ => Ok(()),
        }
    }

    /// Takes the first pending item off the agenda, if it is wanted.
    fn pop_if(&mut self, wanted: impl Fn(&Rank) -> bool) -> Option<Rank> {
        std::iter::from_fn(|| self.agenda.pop_if(|rank| !self.items.is_pending(rank.item) || wanted(rank)))
            .find(|rank| self.items.is_pending(rank.item))
    }

    /// The most urgent candidates within the horizon. With `all_ties` their items stay queued. Otherwise the one
    /// candidate is taken to occur, and its item goes unless it may yield more.
    fn search(
        &mut self,
        run: &mut Run,
        model: &Model,
        horizon: Option<&Quantity>,
        all_ties: bool,
    ) -> Result<Vec<(Rank, Candidate)>, Failure> {
        let mut search = Search { all_ties, best: Vec::new(), held: Vec::new() };
        let outcome = self.gather(run, model, horizon, &mut search);
        search.best.retain(|(rank, _)| !is_past_horizon(rank, horizon));
        let spent = search
            .best
            .first()
            .map(|best| best.0.item)
            .filter(|item| outcome.is_ok() && !all_ties && self.items[item.slot].single);
        search
            .held
            .into_iter()
            .filter(|rank| Some(rank.item) != spent)
            .for_each(|rank| self.requeue(rank, &run.log.now));
        spent.into_iter().for_each(|item| self.items.remove(item.slot));
        outcome.map(|()| search.best)
    }

    /// Takes items off the agenda until none that is left can be as urgent as the best.
    pub(super) fn gather(
        &mut self,
        run: &mut Run,
        model: &Model,
        horizon: Option<&Quantity>,
        search: &mut Search,
    ) -> Result<(), Failure> {
        while let Some(rank) =
            self.pop_if(|rank| !search.is_settled_before(rank) && !is_past_horizon(rank, horizon))
        {
            self.examine(run, model, rank, search)?;
        }
        Ok(())
    }

    fn examine(
        &mut self,
        run: &mut Run,
        model: &Model,
        rank: Rank,
        search: &mut Search,
    ) -> Result<(), Failure> {
        let item = &self.items[rank.item.slot];
        let (Cause::Rule { position, rule }, Kind::Timed | Kind::Open) = (item.cause, item.kind) else {
            let candidate =
                Candidate { event: item.term.clone(), time: rank.time.clone(), cause: item.cause };
            if run.admits(&candidate) {
                search.offer(rank.clone(), candidate);
                search.held.push(rank);
            } else {
                run.pass_over(model, item.term.packed(), &rank.time, item.cause);
                self.items.remove(rank.item.slot);
            }
            return Ok(());
        };
        if item.kind == Kind::Timed && rank.time < run.log.now {
            self.items.remove(rank.item.slot);
            return Ok(());
        }
        let started = run.frame.profile.then(Instant::now);
        run.costs[rule as usize].tests += 1;
        if let Some(observer) = &mut run.observer {
            observer.latest.tested.push(Tested {
                item: rank.item.number,
                is_new: position + 1 == run.machine.heap.tape.len(),
                yielded: Vec::new(),
            });
        }
        run.track_reads(false);
        let scope = run.machine.open();
        let tested = self.test(run, model, &rank, position, rule as usize, search);
        run.machine.close(scope);
        run.charge(rule as usize, started);
        let reads = run.take_reads();
        if let Some(observer) = &mut run.observer {
            observer.items.entry(rank.item.number).or_default().note(&reads);
            observer.latest.tested.pop_if(|_| rank.time > run.log.now);
        }
        match tested {
            Ok(false) => self.sleep(run, model, rank, reads),
            _ => search.held.push(rank),
        }
        tested
            .map(drop)
            .map_err(|error| run.failure(model, &error, model.rules[rule as usize].span, Some(position)))
    }

    /// Offers the candidates that an item's test yields, and says whether there were any.
    fn test(
        &self,
        run: &mut Run,
        model: &Model,
        rank: &Rank,
        position: usize,
        rule: usize,
        search: &mut Search,
    ) -> Result<bool, Error> {
        let (item, length, heap) = (&self.items[rank.item.slot], run.len(), &mut run.machine.heap);
        let arguments =
            [heap.load(item.term.packed()), heap.view(position + 1..length), heap.view(0..length)];
        let earliest = if item.kind == Kind::Open { rank.at(&run.log.now) } else { rank.clone() };
        let mut solved =
            run.machine.first(model.compiled_rules[rule].test_for(item.guarded).entry, &arguments)?;
        let mut any = false;
        for _ in 0..=run.frame.limits.predictions {
            if !solved {
                return Ok(any);
            }
            let found = run.candidate(run.machine.result(0), item.cause)?;
            if let Some(test) = run.observer.as_mut().and_then(|observer| observer.latest.tested.last_mut()) {
                test.yielded
                    .extend(found.iter().map(|found| identity(found.event.packed(), &run.machine.heap.tape)));
            }
            match found {
                Some(candidate) if run.admits(&candidate) => {
                    any = true;
                    search.offer(rank.at(&candidate.time), candidate);
                }
                Some(passed) => {
                    run.warn_if_backward(model, passed.event.packed(), &passed.time, item.cause);
                    if item.single {
                        run.pass_over(model, passed.event.packed(), &passed.time, item.cause);
                    }
                }
                None => run.warn_if_time_is_missing(model, rule, position),
            }
            solved = !(any && (item.single || search.is_settled_before(&earliest))) && run.machine.again()?;
        }
        Err(over_limit(run.frame.limits.predictions, "solutions of one test", "--max-predictions"))
    }

    /// A `when` rule's prediction is falsified by its own event. Warns if the latest event is that, and the
    /// prediction was a candidate for it too.
    pub(super) fn warn_of_twin(&self, run: &mut Run, model: &Model, ticket: Ticket) {
        let item = &self.items[ticket.slot];
        let Cause::Rule { position, rule } = item.cause else { return };
        let compiled = &model.compiled_rules[rule as usize];
        if !(compiled.minds_repeats
            && self.items.is_pending(ticket)
            && item.single
            && item.kind == Kind::Timed)
        {
            return;
        }
        let (scope, before) = (run.machine.open(), run.len() - 1);
        let heap = &mut run.machine.heap;
        let arguments =
            [heap.load(item.term.packed()), heap.view(position + 1..before), heap.view(0..before)];
        let twin = match run.machine.first(compiled.test_for(item.guarded).entry, &arguments) {
            Ok(true) => run.candidate(run.machine.result(0), item.cause),
            failed => failed.map(|_| None),
        };
        run.machine.close(scope);
        match twin {
            Ok(Some(twin)) if twin.time == run.log.now && !run.admits(&twin) => {
                run.pass_over(model, twin.event.packed(), &twin.time, item.cause);
            }
            Ok(_) => {}
            Err(error) => run.machine.raise_again(&error),
        }
    }

    /// Sets an item aside until something that its test read has changed. If nothing can, it is dropped.
    fn sleep(
        &mut self,
        run: &Run,
        model: &Model,
        rank: Rank,
        (events, state): (dmod_logic::Reads, StateReads),
    ) {
        let item = &self.items[rank.item.slot];
        // With no event since the cause, `HEF` is `[]` and `HE*[E]` is the whole history, so reads go unseen.
        let is_blind = matches!(item.cause, Cause::Rule { position, rule }
            if position + 1 == run.len() && model.compiled_rules[rule as usize].test_for(item.guarded).looks_back);
        let mut triggers = vec![Trigger::AnyEvent];
        if !events.everything && !is_blind {
            triggers.clear();
            triggers
                .extend(events.probes.into_iter().map(|probe| Trigger::Event(self.triggers.watch(probe))));
            triggers.extend(state.parameters.into_iter().map(|read| Trigger::Parameter(read.0)));
            triggers.extend(state.which_parameters_exist.then_some(Trigger::AnyParameter));
            triggers.extend(state.clock.then_some(Trigger::Clock));
        }
        if triggers.is_empty() {
            self.items.lapse(rank.item.slot, None);
            return;
        }
        let (is_timed, sleep) = (item.kind == Kind::Timed, self.items.put_to_sleep(rank));
        self.expiring.extend(is_timed.then_some(sleep));
        triggers.into_iter().for_each(|trigger| self.triggers.add_sleeper(trigger, sleep, &self.items));
    }
}
