//! The questions that can be asked of a history.

use dmod_history::Failure;
use dmod_syntax::{Span, Term};

use super::inquiry::{Inquiry, Reason};

impl Inquiry<'_> {
    /// Whether an event that fits the pattern has occurred, and why or why not.
    pub fn why(&mut self, pattern: &Term) -> Result<(bool, Reason), Failure> {
        self.run.finish_changes()?;
        let mut found = self.occurrences(pattern);
        let first = found.next();
        let others = found.count();
        let Some(first) = first else {
            let text = format!("{} has not occurred", pattern.with_blanks().abridged());
            return Ok((false, Reason::new(text, Span::NONE).because(self.obstacles(pattern)?)));
        };
        let more = if others > 0 { format!(", the first of {} that fit", others + 1) } else { String::new() };
        Ok((
            true,
            Reason::new(format!("{} occurred{more}", self.event(first)), Span::NONE)
                .because(self.chain(first)?),
        ))
    }

    /// Which event gave a parameter the value that it had after the first `length` events.
    pub fn why_value(&mut self, parameter: &Term, length: usize) -> Result<(bool, Reason), Failure> {
        let Some((value, setter)) = self.run.value(parameter, length)? else {
            return Ok((
                false,
                Reason::new(format!("{} has no value yet", parameter.abridged()), Span::NONE),
            ));
        };
        let mut reason = self.value(parameter, &value, setter);
        if let Some(position) = setter {
            reason.because = self.chain(position)?;
        }
        Ok((true, reason))
    }
}
