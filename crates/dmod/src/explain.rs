//! Why an event occurred or did not, and why a log is no history.

use std::fmt;
use std::path::Path;

use dmod_history::Inquiry;
use dmod_syntax::{Sources, Term as Tree};

use crate::formats::EventFile;
use crate::{Calendar, Diagnostic, Error, Frame, Position, Program, Result, Simulation, Term};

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

/// What was found of a log.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Audit {
    /// How many of its events are in order.
    pub events: usize,
    /// The first line at fault and why. Nothing if the log is a history.
    pub fault: Option<(usize, Reason)>,
    /// The warnings of the run that followed it.
    pub warnings: Vec<Diagnostic>,
}

impl Reason {
    fn new(reason: dmod_history::Reason, sources: &Sources) -> Reason {
        let because = reason.because.into_iter().map(|inner| Reason::new(inner, sources)).collect();
        Reason { text: reason.text, position: sources.position(reason.span), because }
    }

    fn write(&self, out: &mut fmt::Formatter<'_>, indent: usize) -> fmt::Result {
        write!(out, "{:indent$}{}", "", self.text)?;
        self.position.iter().try_for_each(|at| write!(out, "  [{}:{}]", at.file, at.line))?;
        self.because.iter().try_for_each(|inner| writeln!(out).and_then(|()| inner.write(out, indent + 2)))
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
    fn inquire<T>(
        &mut self,
        ask: impl FnOnce(&mut Inquiry<'_>) -> std::result::Result<T, dmod_history::Failure>,
    ) -> Result<T> {
        if self.inner.frame().forget {
            return Err(Error::request("this run forgets its past, so it cannot be explained"));
        }
        let answer = ask(&mut Inquiry::new(
            &mut self.inner,
            &self.program.0.core.clauses,
            &self.program.0.text.sources,
        ));
        self.checked(answer)
    }

    fn explanation(&self, (occurred, reason): (bool, dmod_history::Reason)) -> Explanation {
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
        let (model, name) = (&self.0.model, question.name());
        let is_event = model.event_patterns().any(|pattern| pattern.parts().map(|parts| parts.0) == name);
        let is_parameter =
            model.parameter_patterns().any(|pattern| !pattern.is_var() && pattern.may_match(&question.0));
        match question.0.parts() {
            Some(("value", [parameter])) if !is_event => Some(Term(parameter.clone())),
            _ => (is_parameter && !is_event).then(|| question.clone()),
        }
    }

    /// Checks that a file of events is a history under a frame, or with `prefix` the start of one.
    pub fn verify_file(
        &self,
        frame: &Frame,
        path: impl AsRef<Path>,
        calendar: &Calendar,
        prefix: bool,
    ) -> Result<Audit> {
        self.verify(frame, &EventFile::open(path.as_ref())?, calendar, prefix)
    }

    /// As [`Program::verify_file`], on text.
    ///
    /// ```
    /// let program = dmod::Program::from_text("initial(a(0)). a(T) causes b(T+1). a(T) causes c(T+1).")?;
    /// let check = |log| program.verify_text(&dmod::Frame::new(), log, &dmod::Calendar::default(), false);
    /// assert!(check("a(0).\nc(1).\nb(1).")?.fault.is_none());
    /// assert_eq!(check("a(0).\nc(2).\nb(2).")?.fault.map(|fault| fault.0), Some(2));
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn verify_text(&self, frame: &Frame, log: &str, calendar: &Calendar, prefix: bool) -> Result<Audit> {
        self.verify(frame, &EventFile::of_text(log), calendar, prefix)
    }

    fn verify(&self, frame: &Frame, file: &EventFile, calendar: &Calendar, prefix: bool) -> Result<Audit> {
        let (mut simulation, mut audit) =
            (self.simulation(&frame.remembering()), dmod_history::Audit::default());
        let (mut followed, mut latest) = (Ok(true), (Tree::nil(), 0));
        file.read(self, calendar, |event, line| {
            followed = audit.follow(&mut simulation.inner, &event);
            latest = (event, line);
            matches!(followed, Ok(true))
        })?;

        let fault = match simulation.checked(followed)? {
            true if prefix => None,
            true => {
                simulation.inquire(|inquiry| audit.omission(inquiry))?.map(|reason| (latest.1 + 1, reason))
            }
            false => Some((latest.1, simulation.inquire(|inquiry| audit.refusal(inquiry, &latest.0))?)),
        };
        Ok(Audit {
            warnings: simulation.take_warnings(),
            events: simulation.len(),
            fault: fault.map(|(line, reason)| (line, Reason::new(reason, &self.0.text.sources))),
        })
    }
}
