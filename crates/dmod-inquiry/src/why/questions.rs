//! The questions that can be asked of a history.

use dmod_history::Failure;
use dmod_model::matches_pattern;
use dmod_state::Cause;
use dmod_syntax::Term;

use super::inquiry::{Inquiry, Reason};
use super::wording::shortened;

impl Inquiry<'_> {
    /// Whether an event that fits the pattern has occurred, and why or why not. The name of an entity asks for its story.
    pub fn why(&mut self, pattern: &Term) -> Result<(bool, Reason), Failure> {
        self.run.finish_changes()?;
        let (has_occurred, reason) =
            if self.names_party(pattern) { self.story(pattern)? } else { self.why_event(pattern)? };
        Ok((has_occurred, self.tidied(reason)))
    }

    fn why_event(&mut self, pattern: &Term) -> Result<(bool, Reason), Failure> {
        let mut found = self.occurrences(pattern);
        let first = found.next();
        let others = found.count();
        let Some(first) = first.or_else(|| self.shown_as(pattern)) else {
            let text = format!("{} has not occurred", pattern.with_blanks().abridged());
            return Ok((false, Reason::plain(text).because(self.obstacles(pattern)?)));
        };
        let more = if others > 0 { format!(", the first of {} that fit", others + 1) } else { String::new() };
        let text =
            format!("{} occurred{more}{}", self.event(first), self.started_by(first).unwrap_or_default());
        Ok((true, Reason::plain(text).because(self.chain(first)?)))
    }

    /// The end of a sentence, if an event is a row of input that has started an entity.
    fn started_by(&self, row: usize) -> Option<String> {
        if !self.model.entities || !matches!(self.run.cause(row), Cause::Outside(_)) {
            return None;
        }
        let ledger = self.ledger();
        let party = ledger.parties.iter().find(|party| self.row_behind(party) == Some(row))?;
        Some(format!(", and started {}", self.term(&party.name)))
    }

    /// The first event that fits once its numbers are shortened, for people copy them from a table or from an answer.
    fn shown_as(&self, pattern: &Term) -> Option<usize> {
        let has_float =
            pattern.subterms().any(|term| term.as_number().is_some_and(|number| number.is_float()));
        let name = pattern.with_args([]);
        let fits = |&position: &usize| {
            matches_pattern(&shortened(&self.model.shown(&self.run.event(position))), pattern)
        };
        (self.is_brief && has_float).then(|| self.occurrences(&name).find(fits))?
    }

    /// Which event gave a parameter the value that it had after the first `length` events.
    pub fn why_value(&mut self, parameter: &Term, length: usize) -> Result<(bool, Reason), Failure> {
        let Some((value, setter)) = self.run.value(parameter, length)? else {
            return Ok((false, Reason::plain(format!("{} has no value yet", parameter.abridged()))));
        };
        let mut reason = self.value(parameter, &value, setter);
        if self.is_brief {
            reason.because.extend(self.who_is_at(parameter, length));
        }
        if let Some(position) = setter {
            reason.because.extend(self.chain(position)?);
        }
        Ok((true, self.tidied(reason)))
    }

    fn chain(&mut self, target: usize) -> Result<Vec<Reason>, Failure> {
        if self.is_brief { self.brief_chain(target) } else { self.full_chain(target) }
    }
}
