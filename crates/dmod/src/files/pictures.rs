//! A program as a picture, and a run of it as a page.

use dmod_draw::{Diagram, MAX_SVG_ELEMENTS, Recording, Report};

use crate::program::Loaded;
use crate::{Algorithm, Diagnostic, Error, Frame, Program, Result, Results};

impl Program {
    fn diagram(&self) -> Diagram {
        let Loaded { text, core, model, formalism, .. } = &*self.0;
        formalism.as_ref().map_or_else(
            || dmod_draw::of_rules(model, core, &text.statements, &text.libraries),
            Diagram::of_formalism,
        )
    }

    /// The model as SVG, in the notation of its formalism. For plain rules it shows which events cause and
    /// falsify which. A model too large to be read is refused.
    ///
    /// ```
    /// let program = dmod::Program::from_text("initial(armed(0)). armed(T) causes rings(T+10) unless disarmed(_).")?;
    /// assert!(program.to_svg()?.contains(">disarmed</text>"));
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn to_svg(&self) -> Result<String> {
        self.diagram().to_svg().ok_or_else(|| {
            let message = format!("the picture would have over {MAX_SVG_ELEMENTS} nodes and arrows");
            Error::Request(Diagnostic::plain(message, Some("write it as DOT, which has no limit".to_owned())))
        })
    }

    /// The same picture in Graphviz's DOT language.
    pub fn to_dot(&self) -> String {
        self.diagram().to_dot()
    }

    /// An HTML page with the model's diagram, the run under `frame` as an animation, a timeline and charts, and
    /// the intervals of an experiment. It needs no network, and it lists the warnings of both.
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
        let mut run = self.simulation(&frame.remembering().algorithm(Algorithm::Queued)).run;
        let recording = Recording::of(&mut run, self.subject()).map_err(|failure| self.error(failure))?;
        let sightings = results.map_or(&[][..], |results| &results.shard.warnings);
        let mut raised = run.take_warnings();
        raised.retain(|warning| sightings.iter().all(|sighting| sighting.topic != warning.topic.to_string()));
        let warnings = self.run_warnings(&raised);
        let beforehand = [self.warnings(frame), self.absent_inputs(frame)].concat();
        let mut remarks: Vec<String> = beforehand.iter().chain(&warnings).map(as_sentence).collect();
        if let Some(results) = results {
            remarks.extend(results.warnings().iter().map(as_sentence));
            remarks.extend(results.notes());
        }
        let experiment = results.map(|results| results.shard.summary_as_json());
        let report = Report { title, recording, diagram: self.diagram().to_svg(), experiment, remarks };
        Ok((report.into_html(), warnings))
    }
}

fn as_sentence(warning: &Diagnostic) -> String {
    let place = warning.position().map_or(String::new(), |at| format!("{}:{}: ", at.file, at.line));
    format!("Warning: {place}{}.", warning.message())
}
