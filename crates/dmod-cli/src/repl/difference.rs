//! Compares a what-if history with the one before.

use std::collections::{BTreeMap, HashMap};

use dmod::{Event, Result, Simulation, Term};

use super::session::{Session, run_bounded};
use super::show::{VALUE_DEPTH, show_abridged};
use crate::commands::counted;

pub fn show(session: &mut Session) -> Result<()> {
    let Some(snapshot) = &session.before else {
        return session
            .say("There is nothing to compare yet: first use :back, :inject, :set, :seed or :reload.");
    };
    let mut before = snapshot.program.simulation(&snapshot.frame);
    let length = snapshot.length;
    session.ensure_started()?;
    // The two are compared up to the same time, unless the present run has reached its end.
    let has_ended = session.has_ended();
    let Some(now) = session.simulation.now() else {
        return session.say("Nothing has occurred yet.");
    };
    while !run_bounded(&mut before, Some(&now).filter(|_| !has_ended), |_| Ok(false))?
        && before.len() < length
    {}

    let (old, new): (Vec<Event>, Vec<Event>) =
        (before.history().collect(), session.simulation.history().collect());
    let common = old.iter().zip(&new).take_while(|(a, b)| a.shown() == b.shown()).count();
    let mut lines =
        [only_in(&old[common..], &new[common..], '-'), only_in(&new[common..], &old[common..], '+')].concat();
    lines.sort_by(|a, b| a.0.total_cmp(&b.0));
    let verdict = match (common == old.len().max(new.len()), lines.is_empty()) {
        (true, _) => "The histories are the same.".to_owned(),
        (_, true) => format!(
            "The histories have the same events, but differ in order after {}.",
            counted(common, "event")
        ),
        _ => format!(
            "The histories part after {}. Only before (-), and only now (+):",
            counted(common, "event")
        ),
    };
    session.terminal.line(verdict)?;
    show_abridged(session, &lines, |line| session.terminal.line(&line.1))?;
    let changed = changed_values(&mut before, &mut session.simulation)?;
    show_abridged(session, &changed, |line| session.terminal.line(line))
}

/// The time and the line for each event that `others` lacks.
fn only_in(events: &[Event], others: &[Event], sign: char) -> Vec<(f64, String)> {
    let mut unmatched: HashMap<Term, usize> = HashMap::new();
    for event in others {
        *unmatched.entry(event.shown()).or_default() += 1;
    }
    let is_extra = |event: &&Event| {
        unmatched.get_mut(&event.shown()).filter(|count| **count > 0).map(|count| *count -= 1).is_none()
    };
    events
        .iter()
        .filter(is_extra)
        .map(|event| (event.time(), format!("{sign} {}", event.shown().abridged(VALUE_DEPTH))))
        .collect()
}

fn changed_values(before: &mut Simulation, now: &mut Simulation) -> Result<Vec<String>> {
    let mut values: BTreeMap<String, [Option<Term>; 2]> = BTreeMap::new();
    for (side, simulation) in [before, now].into_iter().enumerate() {
        for (parameter, value) in simulation.state(None)? {
            values.entry(parameter.to_string()).or_default()[side] = Some(value);
        }
    }
    let text = |value: &Option<Term>| {
        value.as_ref().map_or("unchanged".to_owned(), |value| value.abridged(VALUE_DEPTH))
    };
    let differing = values.iter().filter(|(_, [old, new])| old != new);
    Ok(differing
        .map(|(parameter, [old, new])| format!("{parameter} was {}, and is now {}", text(old), text(new)))
        .collect())
}
