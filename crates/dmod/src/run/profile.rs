//! Where the time of a run goes.

use std::cmp::Reverse;
use std::time::Duration;

use dmod_syntax::{Sources, Span, Term as Tree};
use dmod_translate::Processes;

use crate::{Position, Simulation};

/// What one causal rule or change has cost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleCost {
    /// The rule in outline, such as `arrives causes leaves`.
    pub rule: String,
    /// Where it is written.
    pub position: Option<Position>,
    /// How many events it was tried on.
    pub tries: u64,
    /// How many of the tries needed the general engine, which is slower.
    pub on_engine: u64,
    /// How many predictions or changes it made.
    pub solutions: u64,
    /// How often its test was solved.
    pub tests: u64,
    /// Zero unless the frame is [`profiled`](crate::Frame::profiled).
    pub time: Duration,
}

fn name(pattern: &Tree) -> &str {
    pattern.parts().map_or("_", |parts| parts.0)
}

/// Names each rule after the step that it follows, and adds up those that every model of processes has.
fn by_steps(
    costs: impl Iterator<Item = (Span, RuleCost)>,
    processes: &Processes,
    sources: &Sources,
) -> Vec<RuleCost> {
    let mut steps = Vec::new();
    let mut common: Option<RuleCost> = None;
    for (span, cost) in costs {
        let process =
            processes.processes.iter().find(|process| span.is_known() && process.span.contains(span));
        match (process, &mut common) {
            (Some(process), _) => {
                let written =
                    sources.text(span).unwrap_or("").split_whitespace().collect::<Vec<_>>().join(" ");
                let step = if span == process.head.span {
                    "from its start".to_owned()
                } else {
                    format!("after {written}")
                };
                steps.push(RuleCost { rule: format!("{} {step}", process.indicator().0), ..cost });
            }
            (None, Some(total)) => {
                total.tries += cost.tries;
                total.on_engine += cost.on_engine;
                total.solutions += cost.solutions;
                total.tests += cost.tests;
                total.time += cost.time;
            }
            (None, None) => {
                common =
                    Some(RuleCost { rule: "queues, waits, guards, sources and calendars".to_owned(), ..cost })
            }
        }
    }
    steps.extend(common);
    steps
}

impl Simulation {
    /// The cost so far of each rule that has been tried, dearest first.
    pub fn profile(&self) -> Vec<RuleCost> {
        let model = self.run.model();
        let rules = model.rules.iter().map(|rule| {
            (format!("{} causes {}", name(rule.cause_pattern()), name(rule.effect_pattern())), rule.span)
        });
        let changes = model.changes.iter().map(|change| {
            let parameters: Vec<&str> = change.parameter_patterns().iter().map(name).collect();
            (format!("{} sets {}", name(change.event_pattern()), parameters.join(", ")), change.span)
        });
        let tried = rules.chain(changes).zip(self.run.costs()).filter(|(_, cost)| cost.tries > 0);
        let mut costs: Vec<RuleCost> = tried
            .map(|((rule, span), cost)| RuleCost {
                rule,
                position: self.program.0.text.sources.position(span),
                tries: cost.tries,
                on_engine: cost.on_engine,
                solutions: cost.solutions,
                tests: cost.tests,
                time: cost.time,
            })
            .collect();
        if let Some(processes) = self.program.processes() {
            let spans = model
                .rules
                .iter()
                .map(|rule| rule.span)
                .chain(model.changes.iter().map(|change| change.span));
            let spans = spans.zip(self.run.costs()).filter(|(_, cost)| cost.tries > 0).map(|(span, _)| span);
            costs = by_steps(spans.zip(costs), processes, &self.program.0.text.sources);
        }
        costs.sort_by_key(|cost| Reverse(cost.time));
        costs
    }
}
