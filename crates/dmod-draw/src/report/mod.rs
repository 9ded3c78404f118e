//! One run, and perhaps an experiment, as a page that works offline.
//!
//! The page holds its data as JSON, which `page/data.js` reads. Each other script draws one section.

mod flow;
mod recording;
mod samples;

use serde_json::{Value, json};

pub use self::recording::Recording;
use crate::svg::escape;

const SCRIPT: &str = concat!(
    include_str!("page/data.js"),
    include_str!("page/elements.js"),
    include_str!("page/view.js"),
    include_str!("page/timeline.js"),
    include_str!("page/details.js"),
    include_str!("page/plots.js"),
    include_str!("page/animation.js"),
    include_str!("page/player.js"),
    include_str!("page/holders.js"),
    include_str!("page/charts.js"),
    include_str!("page/histograms.js"),
    include_str!("page/experiment.js"),
    include_str!("page/main.js"),
);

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
    pub fn into_html(mut self) -> String {
        if self.diagram.is_none() {
            self.remarks.push("The model is too large for a diagram.".to_owned());
        }
        self.recording.omissions.extend(self.remarks);
        let mut data = self.recording.into_json();
        data["experiment"] = json!(self.experiment);
        format!(
            include_str!("page/page.html"),
            title = escape(self.title),
            style = include_str!("page/page.css"),
            diagram = self.diagram.unwrap_or_default(),
            // With no `<`, no text in the data can end the element that holds it.
            data = data.to_string().replace('<', "\\u003c"),
            script = SCRIPT,
        )
    }
}
