//! Evaluates one item: solves `prediction_unfalsified(E, HE, F, HEF)`, with `HEF` the events since `E`.
//!
//! [`apply_to_hef`] does that. The functions above it track what it reads, and make candidates of its solutions.

use std::time::Instant;

use dmod_logic::{Error, Outcome};
use dmod_model::Model;

use super::earliest::Earliest;
use super::items::{Item, Kind};
use super::rank::Rank;
use crate::candidate::Candidate;
use crate::diagnostic::Failure;
use crate::errors::over_limit;
use crate::event::identity;
use crate::history::History;
use crate::listener::{Reach, Reads, Tested};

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
    let holds = test(item, rank, history, model, earliest, &mut yielded);
    let mut reads = history.take_reads();
    history.charge(rule, started);

    let is_new = position + 1 == history.len();
    if let Some(listener) = &mut history.listener {
        let is_due = rank.time <= history.log.now;
        listener.tested(Tested { item: rank.item.number, is_new, is_due, yielded }, &reads);
    }
    // With no event since the cause, `HEF` is `[]` and `HE*[E]` is the whole history, so reads go unseen.
    reads.everything |= is_new && model.compiled_rules[rule].test_for(item.guarded).looks_back;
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
    let candidate = Candidate { event: item.term.clone(), time: rank.time.clone(), cause: item.cause };
    if history.admits(&candidate) {
        earliest.offer(rank.clone(), candidate);
        Verdict::Holds
    } else {
        history.pass_over(model, item.term.packed(), &rank.time, item.cause);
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
    let Some((position, rule)) = item.origin_of_test() else { return Ok(false) };
    let scope = history.machine.open();
    let holds = offer_solutions(item, rank, history, model, earliest, yielded);
    history.machine.close(scope);
    holds.map_err(|error| match model.entities {
        true => history.failure_of_step(model, &error, model.rules[rule].span, &item.event(history, model)),
        false => history.failure(model, &error, model.rules[rule].span, Some(position)),
    })
}

fn offer_solutions(
    item: &Item,
    rank: &Rank,
    history: &mut History,
    model: &Model,
    earliest: &mut Earliest,
    yielded: &mut Vec<u64>,
) -> Result<bool, Error> {
    let Some((position, rule)) = item.origin_of_test() else { return Ok(false) };
    let lower_bound = if item.kind == Kind::Open { rank.at(&history.log.now) } else { rank.clone() };
    let mut solved = apply_to_hef(item, history, model, history.len())?;
    let mut holds = false;
    for _ in 0..=history.frame.limits.predictions {
        if !solved {
            return Ok(holds);
        }
        let found = history.candidate(history.machine.result(0), item.cause)?;
        if history.listener.is_some()
            && let Some(found) = &found
        {
            yielded.push(identity(found.event.packed(), history.tape()));
        }
        match found {
            Some(candidate) if history.admits(&candidate) => {
                holds = true;
                earliest.offer(rank.at(&candidate.time), candidate);
            }
            Some(passed) => {
                history.warn_if_backward(model, passed.event.packed(), &passed.time, item.cause);
                if item.single {
                    history.pass_over(model, passed.event.packed(), &passed.time, item.cause);
                }
            }
            None => history.warn_if_time_is_missing(model, rule, position),
        }
        let is_enough = holds && (item.single || earliest.is_settled_before(&lower_bound));
        solved = !is_enough && history.machine.again()?;
    }
    Err(over_limit(history.frame.limits.predictions, "solutions of one test", "--max-predictions"))
}

/// Applies an item's function to the events since its cause, among the first `length`. The caller must open a
/// scope on the machine.
pub(super) fn apply_to_hef(item: &Item, history: &mut History, model: &Model, length: usize) -> Outcome {
    let Some((position, rule)) = item.origin_of_test() else { return Ok(false) };
    let heap = &mut history.machine.heap;
    let closure = heap.load(item.term.packed());
    // What has been forgotten, no test can need.
    let hef = heap.view(heap.tape.first().max(position + 1)..length);
    let whole_history = heap.view(0..length);
    history
        .machine
        .first(model.compiled_rules[rule].test_for(item.guarded).entry, &[closure, hef, whole_history])
}
