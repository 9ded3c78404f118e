//! Evaluates one item: solves `prediction_unfalsified(E, HE, F, HEF)`, with `HEF` the events since `E`.
//!
//! [`apply_to_hef`] does that. The functions above it track what it reads, and make candidates of its solutions.

use std::time::Instant;

use dmod_logic::{Cell, Error, Outcome, Rescue};
use dmod_model::Model;
use dmod_state::{Reach, Reads, Tested, identity};
use dmod_syntax::Span;

use super::earliest::Earliest;
use super::items::{Item, Kind};
use super::rank::Rank;
use crate::candidate::Candidate;
use crate::diagnostic::Failure;
use crate::errors::over_limit;

use crate::history::History;

pub(super) enum Verdict {
    /// It has yielded an event that may occur.
    Holds,
    /// It yields none, for as long as nothing changes that it read.
    Fails(Reads),
    /// Its event has occurred already, or its time has passed.
    Over,
}

/// Offers `earliest` the events that an item yields.
pub(super) fn item(
    item: &Item,
    rank: &Rank,
    history: &mut History,
    model: &Model,
    earliest: &mut Earliest,
) -> Result<Verdict, Failure> {
    let Some((position, rule)) = item.origin_of_test() else {
        return Ok(ready_item(item, rank, history, model, earliest));
    };
    if item.kind == Kind::Timed && rank.time < history.log.now {
        return Ok(Verdict::Over);
    }
    let started = history.frame.profile.then(Instant::now);
    history.costs[rule].tests += 1;
    history.track_reads(Reach::Present);
    let mut yielded = Vec::new();
    let quickly = test_quickly(item, rank, history, model, earliest);
    let is_on_engine = quickly.is_none();
    let holds = quickly.unwrap_or_else(|| test(item, rank, history, model, earliest, &mut yielded));
    let mut reads = history.take_reads();
    history.charge(rule, started);

    let is_new = position + 1 == history.len();
    if let Some(listener) = &mut history.listener {
        let is_due = rank.time <= history.log.now;
        listener.tested(Tested { item: rank.item.number, is_new, is_due, yielded }, &reads);
    }
    // With no event since the cause, `HEF` is `[]` and `HE*[E]` is the whole history, so the engine's reads go unseen.
    reads.everything |=
        is_new && is_on_engine && model.compiled_rules[rule].test_for(item.guarded).looks_back;
    Ok(if holds? { Verdict::Holds } else { Verdict::Fails(reads) })
}

/// An item with nothing left to test is its event.
fn ready_item(
    item: &Item,
    rank: &Rank,
    history: &mut History,
    model: &Model,
    earliest: &mut Earliest,
) -> Verdict {
    let candidate = Candidate { event: item.term, time: rank.time.clone(), cause: item.cause };
    if history.admits(&candidate) {
        earliest.offer(rank.clone(), candidate);
        Verdict::Holds
    } else {
        history.pass_over(model, item.term, &rank.time, item.cause);
        Verdict::Over
    }
}

/// Offers `earliest` the candidates that an item's test yields, and says whether there were any. If there is a
/// listener, `yielded` gets their identities.
pub(super) fn test(
    item: &Item,
    rank: &Rank,
    history: &mut History,
    model: &Model,
    earliest: &mut Earliest,
    yielded: &mut Vec<u64>,
) -> Result<bool, Failure> {
    let Some((_, rule)) = item.origin_of_test() else { return Ok(false) };
    if let Some(procedure) = model.compiled_rules[rule].test_procedure {
        history.costs[procedure].on_engine += 1;
    }
    let holds = history.query(|history, rescue| {
        let mut offers = Offers { item, rank, earliest, yielded, holds: false };
        let mut solved = apply_to_hef(item, history, model, history.len())?;
        for _ in 0..=history.frame.limits.predictions {
            if !solved || offers.add(history.machine.result(0), history, model, Some(rescue))? {
                return Ok(offers.holds);
            }
            solved = history.machine.again()?;
        }
        Err(over_limit(history.frame.limits.predictions, "solutions of one test", "--max-predictions"))
    });
    holds.map_err(|error| failure(item, history, model, &error))
}

/// The same on the fast path, unless that gives up.
fn test_quickly(
    item: &Item,
    rank: &Rank,
    history: &mut History,
    model: &Model,
    earliest: &mut Earliest,
) -> Option<Result<bool, Failure>> {
    let (_, rule) = item.origin_of_test().filter(|_| item.guarded && item.open_closure.is_none())?;
    let procedure = model.compiled_rules[rule].test_procedure?;
    if !history.solve_one_quickly(procedure, item.term, start_of_hef(item, history, model))
        || history.solutions.len() > history.frame.limits.predictions
    {
        return None;
    }
    let mut offers = Offers { item, rank, earliest, yielded: &mut Vec::new(), holds: false };
    for index in 0..history.solutions.len() {
        match offers.add(history.solutions[index].results[0], history, model, None) {
            Ok(false) => {}
            Ok(true) => break,
            Err(error) => return Some(Err(failure(item, history, model, &error))),
        }
    }
    Some(Ok(offers.holds))
}

#[cold]
fn failure(item: &Item, history: &History, model: &Model, error: &Error) -> Failure {
    let span = item.cause.rule().map_or(Span::NONE, |rule| model.rules[rule].span);
    match model.entities {
        true => history.failure_of_step(model, error, span, &item.event(history, model)),
        false => history.failure(model, error, span, item.cause.position()),
    }
}

/// The solutions of one test, on their way to `earliest`.
struct Offers<'a> {
    item: &'a Item,
    rank: &'a Rank,
    earliest: &'a mut Earliest,
    yielded: &'a mut Vec<u64>,
    holds: bool,
}

impl Offers<'_> {
    /// Says whether no further solution is needed. An event from the engine needs a rescue, and one from the fast
    /// path is ground.
    #[inline]
    fn add(
        &mut self,
        event: Cell,
        history: &mut History,
        model: &Model,
        rescue: Option<&mut Rescue>,
    ) -> Outcome {
        let Offers { item, rank, .. } = *self;
        let found = match rescue {
            Some(_) => history.candidate(event, item.cause)?,
            None => {
                history.evaluated(event)?.map(|(event, time)| Candidate { event, time, cause: item.cause })
            }
        };
        if history.listener.is_some()
            && let Some(found) = &found
        {
            self.yielded.push(identity(found.event, &history.machine.heap));
        }
        match (found, item.origin_of_test()) {
            (Some(mut candidate), _) if history.admits(&candidate) => {
                if let Some(rescue) = rescue {
                    candidate = history.rescued(candidate, rescue);
                }
                self.holds = true;
                self.earliest.offer(rank.at(&candidate.time), candidate);
            }
            (Some(passed), _) => {
                history.warn_if_backward(model, passed.event, &passed.time, item.cause);
                if item.single {
                    history.pass_over(model, passed.event, &passed.time, item.cause);
                }
            }
            (None, Some((position, rule))) => history.warn_if_time_is_missing(model, rule, position),
            (None, None) => {}
        }
        let lower_bound = if item.kind == Kind::Open { rank.at(&history.log.now) } else { rank.clone() };
        Ok(self.holds && (item.single || self.earliest.is_settled_before(&lower_bound)))
    }
}

/// Of the events since an item's cause, the first that its test can need.
fn start_of_hef(item: &Item, history: &History, model: &Model) -> usize {
    let Some((position, rule)) = item.origin_of_test() else { return 0 };
    let test = model.compiled_rules[rule].test_for(item.guarded);
    let needed = if test.looks_back && !test.needs_old_events { history.log.instant.start } else { 0 };
    (position + 1).max(needed).max(history.tape().first())
}

/// Applies an item's function to the events since its cause, among the first `length`. The caller must open a
/// scope on the machine.
pub(super) fn apply_to_hef(item: &Item, history: &mut History, model: &Model, length: usize) -> Outcome {
    let Some((_, rule)) = item.origin_of_test() else { return Ok(false) };
    let start = start_of_hef(item, history, model);
    let heap = &mut history.machine.heap;
    let closure = item.open_closure.as_ref().map_or(item.term, |closure| heap.load(closure.packed()));
    let hef = heap.view(start..length);
    let whole_history = heap.view(0..length);
    history
        .machine
        .first(model.compiled_rules[rule].test_for(item.guarded).entry, &[closure, hef, whole_history])
}
