//! One run, and perhaps an experiment, as a page that works offline.

use dmod_draw::escape;
use dmod_history::Lapse;
use dmod_syntax::{Number, Span, Term as Tree};
use hashbrown::{HashMap, HashSet};
use serde_json::{Value, json};

use crate::{Diagnostic, Frame, Program, Result, Results, Simulation, StopReason};

const MAX_EVENTS: usize = 100_000;
const MAX_CHANGES: usize = 500_000;
const MAX_LAPSES: usize = 100_000;

/// Numbers texts in the order in which they first appear.
#[derive(Default)]
struct Names(HashMap<String, usize>);

impl Names {
    fn number(&mut self, name: &str) -> usize {
        let count = self.0.len();
        *self.0.entry_ref(name).or_insert(count)
    }

    fn in_order(self) -> Vec<String> {
        let mut names: Vec<_> = self.0.into_iter().collect();
        names.sort_by_key(|entry| entry.1);
        names.into_iter().map(|entry| entry.0).collect()
    }
}

/// The rows that the page's script reads. Their columns are listed at the top of `page.js`.
#[derive(Default)]
struct Recording {
    kinds: Names,
    parameters: Names,
    rules: Names,
    events: Vec<Value>,
    changes: Vec<Value>,
    lapses: Vec<Value>,
    omissions: Vec<String>,
    /// The events of the present instant.
    instant: HashSet<Tree>,
}

impl Recording {
    fn kind(&mut self, event: &Tree) -> usize {
        self.kinds.number(event.parts().map_or("any event", |parts| parts.0))
    }

    fn rule(&mut self, program: &Program, rule: Option<usize>) -> Option<usize> {
        let (span, sources): (Span, _) = (program.0.model.rules[rule?].span, &program.0.text.sources);
        Some(self.rules.number(&format!("{}\n{}", sources.cite(span)?, sources.text(span)?)))
    }

    fn change(&mut self, position: Option<usize>, (parameter, value): (Tree, Tree)) {
        let size =
            value.as_number().map(Number::to_f64).or_else(|| value.as_list().map(|list| list.len() as f64));
        let row = json!([position, self.parameters.number(&parameter.abridged()), value.abridged(), size]);
        self.changes.push(row);
    }

    fn latest_event(&mut self, simulation: &mut Simulation) {
        let (position, program) = (simulation.len() - 1, simulation.program.clone());
        let Some(event) = simulation.last_event() else { return };
        if self.events.last().is_none_or(|last| last[1].as_f64() != Some(event.time())) {
            self.instant.clear();
        }
        let rule = self.rule(&program, simulation.inner.cause(position).rule());
        let row =
            json!([self.kind(&event.term), event.time(), event.cause(), rule, event.shown().0.abridged()]);
        self.events.push(row);
        self.instant.insert(event.term);
        simulation.inner.latest_changes().into_iter().for_each(|change| self.change(Some(position), change));
    }

    fn lapses(&mut self, simulation: &mut Simulation) {
        for Lapse { event, cause, falsifier } in simulation.inner.take_lapses() {
            // A wait also ends when its event occurs.
            let has_occurred = self.instant.contains(&event)
                || falsifier.is_some_and(|position| event.may_match(&simulation.inner.event(position)));
            if !has_occurred && self.lapses.len() < MAX_LAPSES {
                let (program, time) = (
                    &simulation.program,
                    event.time_stamp().or(simulation.inner.now().as_ref()).map(Number::to_f64),
                );
                let row = json!([
                    self.kind(&event),
                    time,
                    cause.position(),
                    self.rule(program, cause.rule()),
                    program.0.model.shown(&event).with_blanks().abridged(),
                    falsifier
                ]);
                self.lapses.push(row);
            }
        }
    }

    fn of(simulation: &mut Simulation) -> Result<Recording> {
        let mut recording = Recording::default();
        simulation.inner.take_lapses();
        while simulation.len() < MAX_EVENTS
            && recording.changes.len() < MAX_CHANGES
            && simulation.advance(None)?
        {
            recording.latest_event(simulation);
            recording.lapses(simulation);
        }
        recording.lapses(simulation);
        if simulation.stop_reason().is_none() && simulation.advance(None)? {
            let bounds = format!("{MAX_EVENTS} events or {MAX_CHANGES} changes");
            recording.omissions.push(format!(
                "The run goes on. A page holds at most {bounds}, so this shows its first {} events.",
                recording.events.len()
            ));
        }
        recording.omissions.extend(
            (recording.lapses.len() == MAX_LAPSES)
                .then(|| format!("Only the first {MAX_LAPSES} falsified predictions are shown.")),
        );
        recording.initial_values(simulation)?;
        Ok(recording)
    }

    fn initial_values(&mut self, simulation: &mut Simulation) -> Result<()> {
        let found = simulation.inner.state(simulation.len());
        let parameters = simulation.checked(found)?;
        if parameters.len() > MAX_CHANGES {
            self.omissions
                .push(format!("Only {MAX_CHANGES} parameters are shown with their initial values."));
        }
        for (parameter, _) in parameters.into_iter().take(MAX_CHANGES) {
            let initial = simulation.inner.value(&parameter, 0);
            simulation
                .checked(initial)?
                .into_iter()
                .for_each(|(value, _)| self.change(None, (parameter.clone(), value)));
        }
        Ok(())
    }
}

impl Program {
    /// An HTML page with the model's diagram, a timeline of the run under `frame`, its parameters, and the
    /// intervals of an experiment. It needs no network, and it lists the warnings of both.
    pub fn report(&self, title: &str, frame: &Frame, results: Option<&Results>) -> Result<String> {
        Ok(self.report_with_warnings(title, frame, results)?.0)
    }

    /// That page, and those warnings of its run that the results do not have too.
    pub fn report_with_warnings(
        &self,
        title: &str,
        frame: &Frame,
        results: Option<&Results>,
    ) -> Result<(String, Vec<Diagnostic>)> {
        let mut simulation = self.simulation(&frame.remembering().algorithm(crate::Algorithm::Queued));
        let Recording { kinds, parameters, rules, events, changes, lapses, mut omissions, .. } =
            Recording::of(&mut simulation)?;
        let sightings = results.map_or(&[][..], |results| &results.shard.warnings);
        let mut raised = simulation.inner.take_warnings();
        raised.retain(|warning| sightings.iter().all(|sighting| sighting.topic != warning.topic.to_string()));
        let warnings = self.run_warnings(&raised);
        let of_results = results.map(Results::warnings).unwrap_or_default();
        omissions.extend(self.warnings(frame).iter().chain(&warnings).chain(&of_results).map(as_sentence));
        omissions.extend(results.map(Results::notes).unwrap_or_default());
        let diagram = self.to_svg().unwrap_or_default();
        omissions.extend(diagram.is_empty().then(|| "The model is too large for a diagram.".to_owned()));
        let until = simulation
            .inner
            .until()
            .filter(|_| simulation.stop_reason() == Some(StopReason::Until))
            .as_ref()
            .map(Number::to_f64);
        let data = json!({
            "kinds": kinds.in_order(), "parameters": parameters.in_order(), "rules": rules.in_order(),
            "events": events, "changes": changes, "lapses": lapses, "omissions": omissions,
            "until": until, "seed": frame.inner.seed, "experiment": results.map(Results::to_value),
        });
        let page = format!(
            include_str!("page.html"),
            title = escape(title),
            style = include_str!("page.css"),
            diagram = diagram,
            // With no `<`, no text in the data can end the element that holds it.
            data = data.to_string().replace('<', "\\u003c"),
            script = include_str!("page.js"),
        );
        Ok((page, warnings))
    }
}

fn as_sentence(warning: &Diagnostic) -> String {
    let place = warning.position().map_or(String::new(), |at| format!("{}:{}: ", at.file, at.line));
    format!("Warning: {place}{}.", warning.message())
}
