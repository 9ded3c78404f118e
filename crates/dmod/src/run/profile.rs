//! Where the time of a run goes.

use std::cmp::Reverse;
use std::time::Duration;

use dmod_syntax::Term as Tree;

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
        costs.sort_by_key(|cost| Reverse(cost.time));
        costs
    }
}
