//! Warnings about a question, which would otherwise get a confident answer to another one.

use dmod_syntax::{Diagnostic as Note, Span, Term as Tree};

use crate::{Diagnostic, Error, Frame, Program, Result, Term};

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
        let doubt = |event| self.unlike_entity_or_event(event).unwrap_or_else(|| self.unknown_event(event));
        events.into_iter().filter_map(doubt).map(warning).collect()
    }

    /// For a question about an entity or a record, any doubt about it. Nothing for other questions.
    fn unlike_entity_or_event(&self, question: &Tree) -> Option<Option<(String, Option<String>)>> {
        let example = self.processes()?.processes.first()?.indicator().0;
        let is_event =
            |name| self.0.model.event_patterns().any(|own| own.parts().is_some_and(|own| own.0 == name));
        match question.parts() {
            Some((":", [name, number])) if name.as_atom().is_some() && number.as_i64().is_some() => {
                Some(None)
            }
            Some((":", [_, _])) | None if !question.is_var() => Some(Some((
                format!("`{question}` names no entity"),
                Some(format!("write one as `{example}:7`")),
            ))),
            Some((name, _))
                if !is_event(name) && self.0.core.record_names().any(|own| own.may_match(question)) =>
            {
                let help = format!("ask about `records(Who, {question}, Value, Time)`");
                Some(Some((format!("`{question}` is a record, and no event"), Some(help))))
            }
            _ => None,
        }
    }

    /// A warning for each event with named columns of which `frame` brings none, as when an input is forgotten.
    #[doc(hidden)]
    pub fn absent_inputs(&self, frame: &Frame) -> Vec<Diagnostic> {
        let frame = frame.for_program(self);
        let is_given = |name: &str| {
            let mut given = frame.outside.iter().map(|given| &given.event).chain(&frame.initial);
            given.any(|event| event.indicator().is_some_and(|own| own.0 == name))
        };
        let named = self.0.text.inputs.iter().filter(|input| input.columns.is_some());
        named
            .filter(|input| !is_given(&input.name))
            .map(|input| {
                let message = format!("no input gives any `{}`", Tree::atom(input.name.as_str()));
                let warning = Note::warning(input.written.span, message);
                self.diagnostic(&warning.with_help("give its rows with --input"))
            })
            .collect()
    }

    /// Refuses to wait for the end of a run that surely has none.
    #[doc(hidden)]
    pub fn check_has_end(&self, frame: &Frame) -> Result<()> {
        let is_bounded = frame.inner.until.is_some()
            || frame.inner.max_events.is_some()
            || self.0.core.clauses.iter().any(|clause| clause.defines("until", 1));
        let Some(span) = self.processes().and_then(|own| own.endless).filter(|_| !is_bounded) else {
            return Ok(());
        };
        let error = Note::error(span, "this goes on for ever, and the run has no time limit");
        Err(Error::Request(
            self.diagnostic(&error.with_help("add a fact such as `until(480).`, or give --until")),
        ))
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
