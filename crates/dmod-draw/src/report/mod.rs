//! One run, and perhaps an experiment, as a page that works offline.

mod recording;

use serde_json::{Value, json};

pub use self::recording::Recording;
use crate::svg::escape;

pub struct Report<'a> {
    pub title: &'a str,
    pub recording: Recording,
    /// The model as SVG, unless it is too large.
    pub diagram: Option<String>,
    /// The results of an experiment.
    pub experiment: Option<Value>,
    /// Warnings and notes, each a sentence.
    pub remarks: Vec<String>,
}

impl Report<'_> {
    pub fn into_html(self) -> String {
        let Recording {
            kinds, parameters, rules, events, changes, lapses, mut omissions, until, seed, ..
        } = self.recording;
        omissions.extend(self.remarks);
        if self.diagram.is_none() {
            omissions.push("The model is too large for a diagram.".to_owned());
        }
        let data = json!({
            "kinds": kinds.in_order(), "parameters": parameters.in_order(), "rules": rules.in_order(),
            "events": events, "changes": changes, "lapses": lapses, "omissions": omissions,
            "until": until, "seed": seed, "experiment": self.experiment,
        });
        format!(
            include_str!("page.html"),
            title = escape(self.title),
            style = include_str!("page.css"),
            diagram = self.diagram.unwrap_or_default(),
            // With no `<`, no text in the data can end the element that holds it.
            data = data.to_string().replace('<', "\\u003c"),
            script = include_str!("page.js"),
        )
    }
}
