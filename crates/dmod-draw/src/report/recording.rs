//! The rows that the page's script reads. Their columns are listed at the top of `page.js`.

use dmod_history::{Failure, Lapse, Run, StopReason};
use dmod_syntax::{Number, Sources, Term};
use hashbrown::{HashMap, HashSet};
use serde_json::{Value, json};

const MAX_EVENTS: usize = 100_000;
const MAX_CHANGES: usize = 500_000;
const MAX_LAPSES: usize = 100_000;

/// Numbers texts in the order in which they first appear.
#[derive(Default)]
pub(super) struct Names(HashMap<String, usize>);

impl Names {
    fn number(&mut self, name: &str) -> usize {
        let count = self.0.len();
        *self.0.entry_ref(name).or_insert(count)
    }

    pub fn in_order(self) -> Vec<String> {
        let mut names: Vec<_> = self.0.into_iter().collect();
        names.sort_by_key(|entry| entry.1);
        names.into_iter().map(|entry| entry.0).collect()
    }
}

/// As much of a run as a page can hold.
#[derive(Default)]
pub struct Recording {
    pub(super) kinds: Names,
    pub(super) parameters: Names,
    pub(super) rules: Names,
    pub(super) events: Vec<Value>,
    pub(super) changes: Vec<Value>,
    pub(super) lapses: Vec<Value>,
    pub(super) omissions: Vec<String>,
    /// The time limit, if that is what ended the run.
    pub(super) until: Option<f64>,
    pub(super) seed: u64,
    /// The events of the present instant.
    instant: HashSet<Term>,
}

impl Recording {
    /// Records a run that has no events yet, is queued, and does not forget.
    pub fn of(run: &mut Run, sources: &Sources) -> Result<Recording, Failure> {
        let mut recording = Recording { seed: run.frame().seed, ..Recording::default() };
        let mut stop_reason = None;
        run.take_lapses();
        while stop_reason.is_none() && run.len() < MAX_EVENTS && recording.changes.len() < MAX_CHANGES {
            stop_reason = run.step(None)?;
            if stop_reason.is_none() {
                recording.add_latest_event(run, sources);
            }
            recording.add_lapses(run, sources);
        }
        if stop_reason.is_none() {
            stop_reason = run.step(None)?;
        }
        match stop_reason {
            None => recording.omissions.push(format!(
                "The run goes on. A page holds at most {MAX_EVENTS} events or {MAX_CHANGES} changes, so this shows its first {} events.",
                recording.events.len()
            )),
            Some(StopReason::Until) => recording.until = run.until().as_ref().map(Number::to_f64),
            Some(_) => {}
        }
        if recording.lapses.len() == MAX_LAPSES {
            recording.omissions.push(format!("Only the first {MAX_LAPSES} falsified predictions are shown."));
        }
        recording.add_initial_values(run)?;
        Ok(recording)
    }

    fn kind(&mut self, event: &Term) -> usize {
        self.kinds.number(event.parts().map_or("any event", |parts| parts.0))
    }

    fn rule(&mut self, rule: Option<usize>, run: &Run, sources: &Sources) -> Option<usize> {
        let span = run.model().rules[rule?].span;
        Some(self.rules.number(&format!("{}\n{}", sources.cite(span)?, sources.text(span)?)))
    }

    fn add_change(&mut self, position: Option<usize>, parameter: &Term, value: &Term) {
        let size =
            value.as_number().map(Number::to_f64).or_else(|| value.as_list().map(|list| list.len() as f64));
        let row = json!([position, self.parameters.number(&parameter.abridged()), value.abridged(), size]);
        self.changes.push(row);
    }

    fn add_latest_event(&mut self, run: &Run, sources: &Sources) {
        let position = run.len() - 1;
        let event = run.event(position);
        let time = run.time(position).to_f64();
        let cause = run.cause(position);
        if self.events.last().is_none_or(|last| last[1].as_f64() != Some(time)) {
            self.instant.clear();
        }
        let rule = self.rule(cause.rule(), run, sources);
        let row = json!([
            self.kind(&event),
            time,
            run.position_of(cause),
            rule,
            run.model().shown(&event).abridged()
        ]);
        self.events.push(row);
        self.instant.insert(event);
        for change in run.changed().iter().filter(|change| change.may_differ()) {
            if let Some(parameter) = run.model().shown_parameter(&run.parameter_name(change.parameter)) {
                self.add_change(Some(position), &parameter, &run.term(run.heap().node(change.value)));
            }
        }
    }

    fn add_lapses(&mut self, run: &mut Run, sources: &Sources) {
        for Lapse { event, cause, falsifier } in run.take_lapses() {
            // A wait also ends when its event occurs.
            let has_occurred = self.instant.contains(&event)
                || falsifier.is_some_and(|position| event.may_match(&run.event(position)));
            if has_occurred || self.lapses.len() == MAX_LAPSES {
                continue;
            }
            let kind = self.kind(&event);
            let time = event.time_stamp().or(run.now().as_ref()).map(Number::to_f64);
            let rule = self.rule(cause.rule(), run, sources);
            let shown = run.model().shown(&event).with_blanks().abridged();
            self.lapses.push(json!([kind, time, cause.position(), rule, shown, falsifier]));
        }
    }

    fn add_initial_values(&mut self, run: &mut Run) -> Result<(), Failure> {
        let parameters = run.values(run.len())?;
        if parameters.len() > MAX_CHANGES {
            self.omissions
                .push(format!("Only {MAX_CHANGES} parameters are shown with their initial values."));
        }
        for (parameter, _) in parameters.into_iter().take(MAX_CHANGES) {
            if let Some((value, _)) = run.value(&parameter, 0)? {
                self.add_change(None, &parameter, &value);
            }
        }
        Ok(())
    }
}
