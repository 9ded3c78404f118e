//! Why an event occurred, or did not.

use std::fmt;

use dmod_inquiry::{Detail, Inquiry, Subject};
use dmod_syntax::Sources;

use crate::{Error, Position, Program, Result, Simulation, Term};

/// A statement, with the statements that support it. It displays as an indented outline.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reason {
    /// One line, for people. Its wording may change.
    pub text: String,
    /// The place in the model that it is about.
    pub position: Option<Position>,
    /// What supports it.
    pub because: Vec<Reason>,
}

/// The answer to a question about a history.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// Whether the event occurred, or the parameter has a value.
    pub occurred: bool,
    /// Why, or why not.
    pub reason: Reason,
}

impl Reason {
    pub(super) fn new(reason: dmod_inquiry::Reason, sources: &Sources) -> Reason {
        let because = reason.because.into_iter().map(|inner| Reason::new(inner, sources)).collect();
        Reason { text: reason.text, position: sources.position(reason.span), because }
    }

    fn write(&self, out: &mut fmt::Formatter<'_>, indent: usize) -> fmt::Result {
        write!(out, "{:indent$}{}", "", self.text)?;
        if let Some(at) = &self.position {
            write!(out, "  [{}:{}]", at.file, at.line)?;
        }
        for inner in &self.because {
            writeln!(out)?;
            inner.write(out, indent + 2)?;
        }
        Ok(())
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(out, 0)
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.reason.fmt(out)
    }
}

impl Simulation {
    pub(super) fn inquire<T>(
        &mut self,
        detail: Detail,
        ask: impl FnOnce(&mut Inquiry<'_>) -> std::result::Result<T, dmod_history::Failure>,
    ) -> Result<T> {
        if self.run.frame().forget {
            return Err(Error::request("this run forgets its past, so it cannot be explained"));
        }
        let answer = ask(&mut Inquiry::new(&mut self.run, self.program.subject(), detail));
        self.checked(answer)
    }

    fn explanation(&self, (occurred, reason): (bool, dmod_inquiry::Reason)) -> Explanation {
        Explanation { occurred, reason: Reason::new(reason, &self.program.0.text.sources) }
    }

    /// The causes of the first event so far that fits a pattern, or else what has kept any from occurring. For the name of an
    /// entity, such as `customer:7`, its story.
    ///
    /// ```
    /// let program = dmod::Program::from_text(
    ///     "initial(armed(0)). armed(T) causes disarmed(T+7). armed(T) causes rings(T+10) unless disarmed(_).",
    /// )?;
    /// let mut simulation = program.simulation(&dmod::Frame::new());
    /// simulation.run()?;
    /// let explanation = simulation.why(&"rings(_)".parse()?)?;
    /// assert!(!explanation.occurred && explanation.to_string().contains("falsified by #2 disarmed(7)"));
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn why(&mut self, pattern: &Term) -> Result<Explanation> {
        self.explain(pattern, Detail::Brief)
    }

    fn explain(&mut self, pattern: &Term, detail: Detail) -> Result<Explanation> {
        if !self.run.model().has_queues() {
            pattern.check_is_pattern()?;
        }
        self.inquire(detail, |inquiry| inquiry.why(&pattern.0)).map(|found| self.explanation(found))
    }

    /// As [`Simulation::why`], or for a [parameter](Program::parameter_in) as [`Simulation::why_value`], but by the core rules
    /// and with every digit. Only a parameter can be asked about at a past time.
    pub fn why_in_full(&mut self, question: &Term, time: Option<&Term>) -> Result<Explanation> {
        match self.program.parameter_in(question) {
            Some(parameter) => self.explain_value(&parameter, time, Detail::Full),
            None if time.is_some() => Err(Error::request("only a parameter can be explained at a past time")),
            None => self.explain(question, Detail::Full),
        }
    }

    /// Each entity that is there now, with what it is doing. Under `library(resources)`, each `Who` that waits or holds.
    ///
    /// ```
    /// let program = dmod::Program::from_text(
    ///     ":- formalism(processes). resource(desk, 1). source(visitor, [every(1)]). visitor does use(desk, 5).",
    /// )?;
    /// let mut simulation = program.simulation(&dmod::Frame::new());
    /// simulation.step_until(3)?;
    /// assert_eq!(simulation.explain_entities()?[1].1.text, "since 2 it has waited 1 for desk");
    /// assert!(simulation.why(&"visitor:2".parse()?)?.to_string().contains("held by visitor:1"));
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn explain_entities(&mut self) -> Result<Vec<(Term, Reason)>> {
        let all = self.inquire(Detail::Brief, |inquiry| inquiry.standings())?;
        Ok(all
            .into_iter()
            .map(|(name, reason)| (Term(name), Reason::new(reason, &self.program.0.text.sources)))
            .collect())
    }

    /// The event that gave a parameter its value, now or at a past time, and the causes of that event.
    pub fn why_value(&mut self, parameter: &Term, time: Option<&Term>) -> Result<Explanation> {
        self.explain_value(parameter, time, Detail::Brief)
    }

    fn explain_value(
        &mut self,
        parameter: &Term,
        time: Option<&Term>,
        detail: Detail,
    ) -> Result<Explanation> {
        self.check_parameter(parameter)?;
        let length = time.map_or(Ok(self.len()), |time| self.length_till(time))?;
        self.inquire(detail, |inquiry| inquiry.why_value(&parameter.0, length))
            .map(|found| self.explanation(found))
    }
}

impl Program {
    pub(crate) fn subject(&self) -> Subject<'_> {
        let crate::program::Loaded { text, core, formalism, .. } = &*self.0;
        let formalism = formalism.as_ref().zip(text.formalism.as_ref().map(|name| name.span));
        Subject { statements: &text.statements, clauses: &core.clauses, sources: &text.sources, formalism }
    }

    /// The parameter that a question is about, if it is `value(P)`, or names a parameter and no event.
    pub fn parameter_in(&self, question: &Term) -> Option<Term> {
        let model = &self.0.model;
        let name = question.name();
        let is_event = model.event_patterns().any(|pattern| pattern.parts().map(|parts| parts.0) == name);
        let is_parameter =
            model.parameter_patterns().any(|pattern| !pattern.is_var() && pattern.may_match(&question.0));
        match question.0.parts() {
            Some(("value", [parameter])) if !is_event => Some(Term(parameter.clone())),
            _ => (is_parameter && !is_event).then(|| question.clone()),
        }
    }
}
