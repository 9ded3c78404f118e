//! Dynamic partial-order reduction, with source sets and sleep sets (Abdulla, Aronis, Jonsson and Sagonas, 2014).
//!
//! One order of an instant is run. Only where two of its events conflict, or one takes another's turn away, is a
//! second order asked for.
//!
//! The published algorithm takes an event's footprint to be fixed. Here it depends on what the event reads, so a
//! sleeping event stands only for the orders in which it acts as it did when it was taken. Where it is needed and
//! may act otherwise, every choice of that level is tried.

use std::rc::Rc;

use dmod_logic::Heap;
use fixedbitset::FixedBitSet;
use hashbrown::HashSet;

use super::footprint::Footprint;
use super::level::{Level, Mark};

/// Races are looked for among this many events of an instant. Past that, every order is tried.
const MAX_WINDOW: usize = 4096;

/// Takes in the event of the last level, and sets up the level that follows it. The first level is at position `base`.
pub(super) fn advance(
    levels: &mut [Level],
    base: usize,
    footprint: Footprint,
    next: &mut Level,
    heap: &Heap,
) {
    let footprint = Rc::new(footprint);
    let depth = levels.len();
    reverse_races(levels, base, &footprint, heap);
    let level = &mut levels[depth - 1];
    let time = level.chosen().time.clone();
    let still: HashSet<u64> =
        next.choices.iter().filter(|choice| choice.time == time).map(|choice| choice.identity).collect();
    let ends_a_sleeper = level.sleepers().iter().any(|sleeper| !still.contains(&sleeper.0));
    level.want(|choice| ends_a_sleeper || !still.contains(&choice.identity));

    let sleeps_on = |(identity, own): &&(u64, Rc<Footprint>)| {
        still.contains(identity) && !own.conflicts_with(&footprint, heap)
    };
    next.reduction.asleep = level.reduction.asleep.iter().filter(sleeps_on).cloned().collect();
    next.reduction.inherited = next.reduction.asleep.len();
    if level.choices.len() > 1 || level.reduction.window + 1 < depth {
        level.reduction.asleep.push((level.chosen().identity, footprint.clone()));
        level.reduction.footprint = Some(footprint);
    }
    for (mark, choice) in next.marks.iter_mut().zip(&next.choices) {
        *mark = if next.reduction.asleep.iter().any(|asleep| asleep.0 == choice.identity) {
            Mark::Done
        } else {
            Mark::Unwanted
        };
    }
    if let Some(first) = next.marks.iter_mut().find(|mark| **mark == Mark::Unwanted) {
        *first = Mark::Wanted;
    }

    let window = level.reduction.window;
    let goes_on = !still.is_empty() && levels[window].choices.len() > 1;
    next.reduction.window = if goes_on && depth - window < MAX_WINDOW { window } else { depth };
    if goes_on && depth - window >= MAX_WINDOW {
        for level in &mut levels[window..] {
            level.want(|_| true);
        }
    }
}

/// For each earlier event that the latest conflicts with directly, asks for an order in which it comes later.
fn reverse_races(levels: &mut [Level], base: usize, footprint: &Footprint, heap: &Heap) {
    let latest = &levels[levels.len() - 1];
    let start = latest.reduction.window;
    let cause = latest.chosen().cause.position();
    let window = &mut levels[start..];
    let last = window.len() - 1;
    let mut before = FixedBitSet::with_capacity(last);
    let mut races = Vec::new();
    for (index, earlier) in window[..last].iter().enumerate().rev() {
        let is_cause = cause == Some(base + start + index);
        let conflicts =
            || earlier.reduction.footprint.as_ref().is_some_and(|own| own.conflicts_with(footprint, heap));
        if !before.contains(index) && (is_cause || conflicts()) {
            before.union_with(&earlier.reduction.before);
            before.insert(index);
            // An effect cannot come before its cause, unless it was a choice already through another.
            let was_choice =
                || earlier.choices.iter().any(|choice| choice.identity == window[last].chosen().identity);
            if !is_cause || was_choice() {
                races.push(index);
            }
        }
    }
    for index in races {
        let first = before.ones().find(|&later| later > index).unwrap_or(last);
        let opener = window[first].chosen().identity;
        let opening =
            if first == last { Some(footprint) } else { window[first].reduction.footprint.as_deref() };
        let priority = &window[index].chosen().priority;
        // An event that was no choice was either allowed by the earlier one, or held back by its priority.
        let is_held_back = !window[index].choices.iter().any(|choice| choice.identity == opener)
            && window[index..].iter().any(|level| level.chosen().priority != *priority);
        let acted_otherwise = window[index]
            .sleepers()
            .iter()
            .any(|(identity, then)| *identity == opener && !opening.is_some_and(|now| now.covers(then)));
        window[index].want(|choice| is_held_back || acted_otherwise || choice.identity == opener);
    }
    window[last].reduction.before = before;
}
