//! Slips in a question that would otherwise get a confident answer to another question.

use dmod_syntax::{Diagnostic as Note, Span, Term as Tree, suggestion};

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
        let (model, (name, arity)) = (&self.0.model, event.indicator()?);
        let fits = |own: (&str, usize)| {
            own.0 == "=.."
                || (own.0 == name && (arity == 0 || own.1 == arity + usize::from(model.serial_numbers)))
        };
        let clauses = self.0.core.clauses.iter().filter(|clause| !clause.defines("measure", 2));
        let mut terms = clauses.flat_map(|clause| clause.head.subterms().chain(clause.body.subterms()));
        if self.0.text.inputs.iter().any(|input| input.0 == name)
            || terms.any(|term| term.indicator().is_some_and(fits))
        {
            return None;
        }
        let namesake = model.event_patterns().find(|own| own.parts().is_some_and(|own| own.0 == name));
        let help = namesake.map(|own| {
            format!(
                "write it as `{}`, whose last argument is the time",
                model.shown(own).map_args(|_| Tree::var("_#")).with_blanks()
            )
        });
        let help = help
            .or_else(|| suggestion(name, model.event_patterns().filter_map(Tree::parts).map(|own| own.0)));
        Some((format!("the model has no event `{}`", event.with_blanks().abridged()), help))
    }

    /// An error, if some goals compare or compute with the name of a parameter rather than its value.
    pub(crate) fn bare_parameter(&self, goal: &Tree, span: Span) -> Option<Note> {
        let is_operation = |name: &str, arity| {
            matches!(name, "=" | "\\=" | "==" | "\\==" | "is")
                || dmod_logic::is_comparison(name)
                || dmod_logic::is_function(name, arity)
        };
        let operations = goal
            .subterms()
            .filter(|term| term.indicator().is_some_and(|(name, arity)| is_operation(name, arity)));
        let is_function = |term: &Tree| {
            term.indicator().is_some_and(|(name, arity)| {
                self.0.core.clauses.iter().any(|clause| clause.defines(name, arity + 1))
            })
        };
        let is_parameter = |term: &&Tree| {
            term.parts().is_some()
                && self.0.model.parameter_patterns().any(|own| own.indicator() == term.indicator())
                && !is_function(term)
        };
        // A name that is compared with a value that has been read is data.
        let is_test_of_value = |operation: &&Tree| {
            matches!(operation.indicator(), Some(("=" | "\\=" | "==" | "\\==", 2)))
                && operation.args().iter().any(Tree::is_var)
        };
        let name = operations
            .filter(|operation| !is_test_of_value(operation))
            .flat_map(Tree::args)
            .find(is_parameter)?
            .with_blanks();
        Some(
            Note::error(span, format!("`{name}` is the name of a parameter"))
                .with_help(format!("read it with `value({name})`")),
        )
    }
}
