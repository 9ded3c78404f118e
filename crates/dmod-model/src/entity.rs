//! What the events of processes say of the entity whose step they are.
//!
//! In place of a serial number, such an event has `at(Serial, Entity, Passes, Place, Stack)`. One that the entity
//! emits has `emits` for `at`.

use dmod_syntax::{Span, Term};

use crate::model::Model;

fn mark(event: &Term) -> Option<&Term> {
    event.args().iter().nth_back(1)
}

/// The entity and its place.
fn position(mark: &Term) -> Option<(&Term, &Term)> {
    match mark.parts()? {
        ("at" | "emits", [_, entity, _, place, _]) => Some((entity, place)),
        _ => None,
    }
}

impl Model {
    /// The entity or the source that an event is about.
    pub fn entity_of<'a>(&self, event: &'a Term) -> Option<&'a Term> {
        let mark = mark(event).filter(|_| self.entities)?;
        match mark.parts()?.0 {
            "does" | "guard" | "notice" | "pace" => event.args().first(),
            _ => position(mark).map(|(entity, _)| entity),
        }
    }

    /// Where the step that an event belongs to is written.
    pub fn step_of(&self, event: &Term) -> Option<Span> {
        let place = position(mark(event).filter(|_| self.entities)?)?.1.indicator()?;
        let is_there = |own: &Term| position(own).is_some_and(|(_, own)| own.indicator() == Some(place));
        let rule = self.rules.iter().find(|rule| mark(rule.cause_pattern()).is_some_and(is_there))?;
        Some(rule.span).filter(|span| span.is_known())
    }
}
