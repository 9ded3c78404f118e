//! Checks a log, an event at a time, by making each occur if it may.

use dmod_syntax::{Span, Term};

use crate::explore::Choice;
use crate::quantity::Quantity;
use crate::queued::{Parking, is_logged_as};
use crate::why::{Inquiry, Reason};
use crate::{Algorithm, Failure, Simulation};

/// The most due events that a verdict lists.
const MAX_LISTED: usize = 5;

#[derive(Default)]
pub struct Audit {
    parking: Parking,
}

fn time_of(logged: &Term) -> Quantity {
    logged.time_stamp().map_or(Quantity::plain(0.0), Quantity::of)
}

impl Audit {
    /// Makes a logged event occur, and says whether it may be next.
    pub fn follow(&mut self, simulation: &mut Simulation, logged: &Term) -> Result<bool, Failure> {
        let (Simulation { model, state }, time) = (simulation, time_of(logged));
        state.run.machine.poll().map_err(|_| Failure::Interrupted)?;
        if state.run.frame.max_events.is_some_and(|most| state.run.len() >= most)
            || state.until.as_ref().is_some_and(|until| time > *until)
        {
            return Ok(false);
        }
        let found = if state.run.len() == 0 || state.run.frame.algorithm == Algorithm::Naive {
            let is_it = |choice: &Choice, state: &crate::step::State| {
                choice.candidate.time == time
                    && is_logged_as(&state.run.term_of(&choice.candidate.event), logged, model)
            };
            state
                .choices(model)?
                .into_iter()
                .find(|choice| is_it(choice, state))
                .map(|choice| (choice.candidate, None))
        } else {
            state
                .queue
                .seek(&mut state.run, model, &mut self.parking, logged, &time)?
                .map(|(candidate, item)| (candidate, Some(item)))
        };
        found.map_or(Ok(false), |(candidate, item)| state.take(model, candidate, item).map(|()| true))
    }

    /// Why a logged event may not be next.
    pub fn refusal(self, inquiry: &mut Inquiry<'_>, logged: &Term) -> Result<Reason, Failure> {
        let (due, time) = (self.due(inquiry)?, time_of(logged));
        let (simulation, shown) = (&*inquiry.simulation, logged.abridged());
        let (log, model) = (&simulation.state.run.log, simulation.model.clone());
        let say = |text: String| Reason::new(text, Span::NONE);
        if let Some(until) =
            simulation.until().filter(|until| time > Quantity::of(until)).filter(|_| due.is_empty())
        {
            return Ok(say(format!("{shown} lies past the time limit {until}")));
        } else if simulation.frame().max_events.is_some_and(|most| simulation.len() >= most) {
            return Ok(say(format!("{shown} lies past the limit on events")));
        } else if time < log.now {
            return Ok(say(format!(
                "times are out of order: {shown} follows {}",
                inquiry.event(simulation.len() - 1)
            )));
        } else if time == log.now
            && (log.instant.start..simulation.len())
                .any(|position| is_logged_as(&simulation.event(position), logged, &model))
            && !model.serial_numbers
        {
            return Ok(say(format!("{shown} has occurred already, and an event occurs only once")));
        } else if simulation.is_empty() || due.first().is_some_and(|first| first.candidate.time < time) {
            return Ok(say(format!("an event is missing before {shown}")).because(listed(inquiry, &due)));
        }
        let has_serial = model.serial_numbers
            && model.event_patterns().any(|pattern| pattern.indicator() == logged.indicator());
        let shown = if has_serial { inquiry.shown(logged) } else { shown };
        let mut reasons =
            inquiry.obstacles(&if has_serial { model.shown(logged) } else { logged.clone() })?;
        reasons.extend(listed(inquiry, &due).into_iter().filter(|_| due[0].candidate.time == time));
        Ok(say(format!("{shown} has no cause that lets it occur here")).because(reasons))
    }

    /// Why the log may not end here, if it may not.
    pub fn omission(self, inquiry: &mut Inquiry<'_>) -> Result<Option<Reason>, Failure> {
        let is_full =
            inquiry.simulation.frame().max_events.is_some_and(|most| inquiry.simulation.len() >= most);
        let due = if is_full { Vec::new() } else { self.due(inquiry)? };
        Ok((!due.is_empty()).then(|| {
            Reason::new("the log ends while an event is missing", Span::NONE).because(listed(inquiry, &due))
        }))
    }

    fn due(self, inquiry: &mut Inquiry<'_>) -> Result<Vec<Choice>, Failure> {
        let Simulation { model, state } = &mut *inquiry.simulation;
        state.queue.unpark(self.parking);
        state.choices(model)
    }
}

fn listed(inquiry: &Inquiry<'_>, due: &[Choice]) -> Vec<Reason> {
    let describe = |choice: &Choice| {
        let event = inquiry.shown(&inquiry.simulation.state.run.term_of(&choice.candidate.event));
        let origin = inquiry.origin(choice.candidate.cause);
        Reason::new(format!("{event} is due, and {}", origin.text), origin.span)
    };
    due.iter().take(MAX_LISTED).map(describe).collect()
}
