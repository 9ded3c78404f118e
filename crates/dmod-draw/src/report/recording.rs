//! The rows that the page's script reads. `page/data.js` names their columns.

use dmod_history::{Failure, Lapse, Run, StopReason};
use dmod_inquiry::{Detail, Inquiry, Reason, Subject, shortened};
use dmod_syntax::{Number, Sources, Span, Term};
use hashbrown::HashSet;
use indexmap::IndexSet;
use serde_json::{Value, json};

use super::flow::Flow;
use super::samples::samples;

const MAX_EVENTS: usize = 100_000;
const MAX_CHANGES: usize = 500_000;
const MAX_LAPSES: usize = 100_000;
/// To explain a wait takes a look at every other, so only so many stories do.
const MAX_EXPLAINED: usize = 2_000;

/// As much of a run as a page can hold.
#[derive(Default)]
pub struct Recording {
    kinds: IndexSet<String>,
    parameters: IndexSet<Term>,
    /// The places in the model that anything refers to.
    lines: IndexSet<Span>,
    events: Vec<Value>,
    changes: Vec<Value>,
    lapses: Vec<Value>,
    /// What is worked out once the events are there.
    findings: Value,
    pub(super) omissions: Vec<String>,
    /// The events of the present instant.
    instant: HashSet<Term>,
}

impl Recording {
    /// Records a run that has no events yet, is queued, and does not forget.
    pub fn of(run: &mut Run, subject: Subject<'_>) -> Result<Recording, Failure> {
        let mut recording = Recording::default();
        let mut stop_reason = None;
        run.take_lapses();
        while stop_reason.is_none() && run.len() < MAX_EVENTS && recording.changes.len() < MAX_CHANGES {
            stop_reason = run.step(None)?;
            if stop_reason.is_none() {
                recording.add_latest_event(run);
            }
            recording.add_lapses(run);
        }
        recording.add_initial_values(run)?;
        recording.add_findings(run, subject)?;
        if stop_reason.is_none() {
            stop_reason = run.step(None)?;
        }
        match stop_reason {
            None => recording.omissions.push(format!(
                "The run goes on. A page holds at most {MAX_EVENTS} events or {MAX_CHANGES} changes, so this shows its first {} events.",
                recording.events.len()
            )),
            Some(StopReason::Until) => {
                recording.findings["until"] = json!(run.until().as_ref().map(Number::to_f64))
            }
            Some(_) => run.warn(dmod_inquiry::warning_of_deadlock(run).filter(|_| !run.is_full())),
        }
        if recording.lapses.len() == MAX_LAPSES {
            recording.omissions.push(format!("Only the first {MAX_LAPSES} falsified predictions are shown."));
        }
        Ok(recording)
    }

    pub(super) fn into_json(self) -> Value {
        let mut data = self.findings;
        data["kinds"] = Value::from_iter(self.kinds);
        data["events"] = self.events.into();
        data["changes"] = self.changes.into();
        data["lapses"] = self.lapses.into();
        data["omissions"] = self.omissions.into();
        data
    }

    fn kind(&mut self, event: &Term) -> usize {
        let name = event.parts().map_or("any event", |parts| parts.0);
        self.kinds.get_index_of(name).unwrap_or_else(|| self.kinds.insert_full(name.to_owned()).0)
    }

    fn add_change(&mut self, position: Option<usize>, parameter: Term, value: &Term) {
        let size =
            value.as_number().map(Number::to_f64).or_else(|| value.as_list().map(|list| list.len() as f64));
        self.changes.push(json!([
            position,
            self.parameters.insert_full(parameter).0,
            shortened(value).abridged(),
            size
        ]));
    }

    fn add_latest_event(&mut self, run: &Run) {
        let position = run.len() - 1;
        let event = run.event(position);
        let time = run.time(position).to_f64();
        if self.events.last().is_none_or(|last| last[1].as_f64() != Some(time)) {
            self.instant.clear();
        }
        let cause = run.position_of(run.cause(position));
        let row = json!([self.kind(&event), time, cause, shortened(&run.model().shown(&event)).abridged()]);
        self.events.push(row);
        self.instant.insert(event);
        for change in run.changed().iter().filter(|change| change.may_differ()) {
            if let Some(parameter) = run.model().shown_parameter(&run.parameter_name(change.parameter)) {
                self.add_change(Some(position), parameter, &run.term(run.heap().node(change.value)));
            }
        }
    }

    fn add_lapses(&mut self, run: &mut Run) {
        for Lapse { event, cause, falsifier } in run.take_lapses() {
            // A wait also ends when its event occurs.
            let has_occurred = self.instant.contains(&event)
                || falsifier.is_some_and(|position| event.may_match(&run.event(position)));
            if has_occurred || self.lapses.len() == MAX_LAPSES {
                continue;
            }
            let kind = self.kind(&event);
            let time = event.time_stamp().or(run.now().as_ref()).map(Number::to_f64);
            let shown = shortened(&run.model().shown(&event)).with_blanks().abridged();
            self.lapses.push(json!([kind, time, cause.position(), shown, falsifier]));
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
                self.add_change(None, parameter, &value);
            }
        }
        Ok(())
    }

    fn add_findings(&mut self, run: &mut Run, subject: Subject<'_>) -> Result<(), Failure> {
        let mut inquiry = Inquiry::new(run, subject, Detail::Brief);
        let ledger = inquiry.ledger();
        let spans: Vec<Span> = (0..self.events.len()).map(|position| inquiry.own_line(position)).collect();
        let mut stories = Vec::new();
        for party in 0..ledger.parties.len() {
            stories.push(self.outline(&inquiry.story_of(party, party < MAX_EXPLAINED)?));
        }
        let origins: Vec<Option<usize>> = spans.iter().map(|&span| self.line(span)).collect();
        let flow = Flow::of(run, &ledger, &origins, &self.parameters);
        let has_queues = run.model().has_queues();
        let parameter = |name: &Term| json!([name.abridged(), has_queues && is_bookkeeping(name)]);
        self.findings = json!({
            "seed": run.frame().seed.to_string(),
            "parameters": Value::from_iter(self.parameters.iter().map(parameter)),
            "lines": Value::from_iter(self.lines.iter().map(|&span| quoted(span, subject.sources))),
            "origins": origins,
            "flow": flow.into_json(),
            "stories": stories,
            "explained": MAX_EXPLAINED,
            "samples": samples(run, &ledger),
        });
        Ok(())
    }

    fn line(&mut self, span: Span) -> Option<usize> {
        span.is_known().then(|| self.lines.insert_full(span).0)
    }

    fn outline(&mut self, reason: &Reason) -> Value {
        let because: Vec<Value> = reason.because.iter().map(|inner| self.outline(inner)).collect();
        json!([reason.text, self.line(reason.span), because])
    }
}

fn quoted(span: Span, sources: &Sources) -> Value {
    json!([sources.cite(span), sources.text(span)])
}

/// Whether a parameter of the queues serves only to write rules with, or says again what another does.
fn is_bookkeeping(parameter: &Term) -> bool {
    matches!(parameter.indicator(), Some(("turns" | "used" | "items", 1)))
}
