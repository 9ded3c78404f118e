//! Where the time of a run goes.

use std::cmp::Reverse;
use std::time::Duration;

use dmod_history::Cost;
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
    /// Why it, or its test, has been off the fast path, if it has.
    pub obstacle: Option<String>,
}

fn name(pattern: &Tree) -> &str {
    pattern.parts().map_or("_", |parts| parts.0)
}

impl RuleCost {
    fn add(&mut self, other: RuleCost) {
        self.tries += other.tries;
        self.on_engine += other.on_engine;
        self.solutions += other.solutions;
        self.tests += other.tests;
        self.time += other.time;
        self.obstacle = self.obstacle.take().or(other.obstacle);
    }
}

/// Names each rule after the step that it follows, and adds up those that every model of processes has.
fn by_steps(costs: Vec<(Span, RuleCost)>, processes: &Processes, sources: &Sources) -> Vec<RuleCost> {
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
            (None, Some(total)) => total.add(cost),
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
        let sources = &self.program.0.text.sources;
        let rules = model
            .rules
            .iter()
            .map(|rule| format!("{} causes {}", name(rule.cause_pattern()), name(rule.effect_pattern())));
        let changes = model.changes.iter().map(|change| {
            let parameters: Vec<&str> = change.parameter_patterns().iter().map(name).collect();
            format!("{} sets {}", name(change.event_pattern()), parameters.join(", "))
        });
        let all = self.run.costs();
        let mut costs = Vec::new();
        for (procedure, rule) in
            rules.chain(changes).enumerate().filter(|&(procedure, _)| all[procedure].tries > 0)
        {
            let Cost { tries, on_engine, solutions, tests, time } = all[procedure];
            let span = model.procedures[procedure].span;
            let (position, obstacle) = (sources.position(span), self.obstacle(procedure, &all));
            costs.push((
                span,
                RuleCost { rule, position, tries, on_engine, solutions, tests, time, obstacle },
            ));
        }
        let mut costs = match self.program.processes() {
            Some(processes) => by_steps(costs, processes, sources),
            None => costs.into_iter().map(|(_, cost)| cost).collect(),
        };
        costs.sort_by_key(|cost| Reverse(cost.time));
        costs
    }

    fn obstacle(&self, procedure: usize, costs: &[Cost]) -> Option<String> {
        if costs[procedure].on_engine > 0 {
            return Some(
                self.run.obstacle(procedure).unwrap_or_else(|| "the dynamic clauses have changed".to_owned()),
            );
        }
        let test = self.run.model().compiled_rules.get(procedure)?.test_procedure;
        let reason = match test.filter(|&test| costs[test].on_engine > 0) {
            Some(test) => self.run.obstacle(test),
            None if test.is_none() && costs[procedure].tests > 0 => None,
            None => return None,
        };
        Some(format!(
            "in its test, {}",
            reason.as_deref().unwrap_or("a variable is still unbound after the prediction")
        ))
    }
}
