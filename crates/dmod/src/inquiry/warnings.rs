//! Warnings about a question, which would otherwise get a confident answer to another one.

use dmod_syntax::{Diagnostic as Note, Span, Term as Tree};

use crate::{Diagnostic, Program, Term};

impl Program {
    /// Warnings about a pattern of an event, or about a goal: an event that the model does not have.
    ///
    /// ```
    /// let program = dmod::Program::from_text("initial(start(0)). start(T) causes rings(bell, T+1).")?;
    /// assert_eq!(program.doubts(&"rings(bell)".parse()?, false)[0].message(), "the model has no event `rings(bell)`");
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn doubts(&self, question: &Term, is_goal: bool) -> Vec<Diagnostic> {
        let asked = question
            .0
            .subterms()
            .filter(|term| term.indicator() == Some(("occurred", 1)))
            .map(|term| &term.args()[0]);
        let events: Vec<&Tree> = if is_goal { asked.collect() } else { vec![&question.0] };
        let warning =
            |(message, help)| self.diagnostic(&Note::warning(Span::NONE, message).with_optional_help(help));
        events.into_iter().filter_map(|event| self.unknown_event(event)).map(warning).collect()
    }

    /// A message and help, if the program never mentions an event that is written as users do.
    pub(crate) fn unknown_event(&self, event: &Tree) -> Option<(String, Option<String>)> {
        let (name, _) = event.indicator()?;
        if self.0.text.inputs.iter().any(|input| input.name == name) {
            return None;
        }
        dmod_analysis::unknown_event(event, &self.0.core, &self.0.model)
    }

    pub(crate) fn bare_parameter(&self, goal: &Tree, span: Span) -> Option<Note> {
        dmod_analysis::bare_parameter(goal, span, &self.0.core, &self.0.model)
    }
}
