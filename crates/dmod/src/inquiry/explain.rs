//! Why an event occurred, or did not.

use std::fmt;

use dmod_inquiry::Inquiry;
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
        ask: impl FnOnce(&mut Inquiry<'_>) -> std::result::Result<T, dmod_history::Failure>,
    ) -> Result<T> {
        if self.run.frame().forget {
            return Err(Error::request("this run forgets its past, so it cannot be explained"));
        }
        let answer =
            ask(&mut Inquiry::new(&mut self.run, &self.program.0.core.clauses, &self.program.0.text.sources));
        self.checked(answer)
    }

    fn explanation(&self, (occurred, reason): (bool, dmod_inquiry::Reason)) -> Explanation {
        Explanation { occurred, reason: Reason::new(reason, &self.program.0.text.sources) }
    }

    /// The causes of the first event so far that fits a pattern, or else what has kept any from occurring.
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
        pattern.check_is_pattern()?;
        self.inquire(|inquiry| inquiry.why(&pattern.0)).map(|found| self.explanation(found))
    }

    /// The event that gave a parameter its value, now or at a past time, and the causes of that event.
    pub fn why_value(&mut self, parameter: &Term, time: Option<&Term>) -> Result<Explanation> {
        self.check_parameter(parameter)?;
        let length = time.map_or(Ok(self.len()), |time| self.length_till(time))?;
        self.inquire(|inquiry| inquiry.why_value(&parameter.0, length)).map(|found| self.explanation(found))
    }
}

impl Program {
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
