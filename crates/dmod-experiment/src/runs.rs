//! The observations of an experiment, a row for each run.

use std::fmt;

use serde_json::{Map, Value, json};

use crate::shard::Shard;
use crate::text::{aligned, rounded, setting_as_json};

/// What one run gave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replication {
    /// As in an [`Estimate`](crate::Estimate).
    pub scenario: Vec<String>,
    /// Counted from 1.
    pub number: u64,
    /// One for each measure, unless it had no observation.
    pub values: Vec<Option<f64>>,
}

/// Every run, by scenario and then by replication.
pub struct Runs<'a>(pub &'a Shard);

impl Runs<'_> {
    pub fn rows(&self) -> Vec<Replication> {
        let mut rows = Vec::new();
        for (index, scenario) in self.0.design.scenarios.iter().enumerate() {
            for (number, row) in self.0.replications().zip(&self.0.observations) {
                rows.push(Replication { scenario: scenario.clone(), number, values: row[index].clone() });
            }
        }
        rows
    }

    pub fn as_json(&self) -> Value {
        let design = &self.0.design;
        let row = |Replication { scenario, number, values }| {
            let measures: Map<_, _> =
                design.measures.iter().cloned().zip(values.into_iter().map(Value::from)).collect();
            json!({ "scenario": setting_as_json(&design.parameters, scenario), "replication": number, "measures": measures })
        };
        json!({ "runs": Value::from_iter(self.rows().into_iter().map(row)) })
    }
}

impl fmt::Display for Runs<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let design = &self.0.design;
        let mut rows = vec![[&design.parameters[..], &["replication".to_owned()], &design.measures].concat()];
        for Replication { scenario: mut row, number, values } in self.rows() {
            row.push(number.to_string());
            row.extend(values.into_iter().map(|value| value.map_or("-".to_owned(), rounded)));
            rows.push(row);
        }
        out.write_str(&aligned(&rows))
    }
}
