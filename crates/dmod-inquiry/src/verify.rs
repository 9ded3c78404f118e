//! Checks a log, an event at a time, by making each occur if it may.

use dmod_history::{Choice, Failure, Run};
use dmod_model::Quantity;
use dmod_syntax::{Span, Term};

use crate::why::{Inquiry, Reason};

/// The most due events that a verdict lists.
const MAX_LISTED: usize = 5;

/// Makes a logged event occur, and says whether it may be next.
pub fn follow_log(run: &mut Run, logged: &Term) -> Result<bool, Failure> {
    run.machine().poll().map_err(|_| Failure::Interrupted)?;
    if run.is_full() {
        return Ok(false);
    }
    let Some(choice) = run.choice_for(logged)? else { return Ok(false) };
    run.take(&choice)?;
    Ok(true)
}

impl Inquiry<'_> {
    /// Why a logged event may not be next.
    pub fn why_refused(&mut self, logged: &Term) -> Result<Reason, Failure> {
        let due = self.run.choices()?;
        let time = logged.time_stamp().map_or(Quantity::plain(0.0), Quantity::of);
        let shown = logged.abridged();
        let say = |text: String| Reason::new(text, Span::NONE);
        let run = &*self.run;
        let model = &self.model;
        let now = run.now().as_ref().map(Quantity::of);
        let has_occurred = || run.instant().any(|position| model.is_logged_as(&run.event(position), logged));
        if let Some(until) = run.until()
            && time > Quantity::of(&until)
            && due.is_empty()
        {
            return Ok(say(format!("{shown} lies past the time limit {until}")));
        } else if run.is_full() {
            return Ok(say(format!("{shown} lies past the limit on events")));
        } else if now.as_ref().is_some_and(|now| time < *now) {
            return Ok(say(format!("times are out of order: {shown} follows {}", self.event(run.len() - 1))));
        } else if now.as_ref() == Some(&time) && !model.serial_numbers && has_occurred() {
            return Ok(say(format!("{shown} has occurred already, and an event occurs only once")));
        } else if run.is_empty() || due.first().is_some_and(|first| first.time < time) {
            return Ok(say(format!("an event is missing before {shown}")).because(self.listed(&due)));
        }
        let has_serial = model.serial_numbers
            && model.event_patterns().any(|pattern| pattern.indicator() == logged.indicator());
        let (shown, pattern) =
            if has_serial { (self.shown(logged), model.shown(logged)) } else { (shown, logged.clone()) };
        let mut reasons = self.obstacles(&pattern)?;
        if due.first().is_some_and(|first| first.time == time) {
            reasons.extend(self.listed(&due));
        }
        Ok(say(format!("{shown} has no cause that lets it occur here")).because(reasons))
    }

    /// Why a log may not end here, if it may not.
    pub fn why_unfinished(&mut self) -> Result<Option<Reason>, Failure> {
        let due = if self.run.is_full() { Vec::new() } else { self.run.choices()? };
        if due.is_empty() {
            return Ok(None);
        }
        Ok(Some(Reason::new("the log ends while an event is missing", Span::NONE).because(self.listed(&due))))
    }

    fn listed(&self, due: &[Choice]) -> Vec<Reason> {
        let describe = |choice: &Choice| {
            let event = self.shown(&self.run.event_of(choice));
            let origin = self.origin(choice.cause);
            Reason::new(format!("{event} is due, and {}", origin.text), origin.span)
        };
        due.iter().take(MAX_LISTED).map(describe).collect()
    }
}
