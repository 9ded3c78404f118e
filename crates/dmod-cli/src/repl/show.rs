//! Lists and values, cut to what fits a screen.

use std::fmt::Display;

use dmod::{Event, EventWriter, Format, Result};

use super::session::Session;

/// A list longer than this is shown without its middle.
const MAX_LINES: usize = 40;
/// Values are abridged past this depth or length.
pub const VALUE_DEPTH: usize = 12;

/// Shows each item, or the first and the last few of very many.
pub fn show_abridged<T>(
    session: &Session,
    items: &[T],
    mut show: impl FnMut(&T) -> std::io::Result<()>,
) -> Result<()> {
    let hidden = items.len().saturating_sub(MAX_LINES);
    let (start, rest) = items.split_at(items.len().min(MAX_LINES / 2));
    start.iter().try_for_each(&mut show)?;
    if hidden > 0 {
        session.terminal.line(format_args!("   ... {hidden} more ..."))?;
    }
    Ok(rest[hidden..].iter().try_for_each(show)?)
}

pub fn show_lines(session: &Session, lines: &[impl Display], if_none: &str) -> Result<()> {
    if lines.is_empty() {
        session.terminal.line(if_none)?;
    }
    show_abridged(session, lines, |line| session.terminal.line(line))
}

pub fn show_events(session: &Session, events: &[Event]) -> Result<()> {
    let mut writer = EventWriter::new(
        session.simulation.program(),
        &dmod::Frame::new(),
        Format::Table,
        &*session.terminal,
    );
    show_abridged(session, events, |event| writer.write(event))
}
