//! Source texts, and ranges within them.

use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SourceId(u32);

impl SourceId {
    /// Text that is not kept, so nothing can point into it.
    pub const NONE: SourceId = SourceId(0);
}

/// A range of bytes in one source. The default span points nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub source: SourceId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub const NONE: Span = Span { source: SourceId::NONE, start: 0, end: 0 };

    pub fn new(source: SourceId, start: usize, end: usize) -> Span {
        let clamp = |offset| u32::try_from(offset).unwrap_or(u32::MAX);
        Span { source, start: clamp(start), end: clamp(end) }
    }

    pub fn is_known(self) -> bool {
        self.source != SourceId::NONE
    }

    /// This span, or `fallback` if this one points nowhere.
    pub fn or(self, fallback: Span) -> Span {
        if self.is_known() { self } else { fallback }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        if self.source == last.source { Span { end: last.end.max(self.end), ..self } } else { self }
    }

    pub fn contains(self, inner: Span) -> bool {
        self.source == inner.source && self.start <= inner.start && inner.end <= self.end
    }
}

/// A place in a file. Lines and columns count from 1, and columns count characters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Position {
    /// The file's name, as it was given.
    pub file: String,
    /// The line number.
    pub line: usize,
    /// The column number.
    pub column: usize,
}

#[derive(Debug)]
struct Source {
    name: String,
    text: Arc<str>,
    line_starts: Vec<usize>,
}

/// The texts that spans point into.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    sources: Vec<Arc<Source>>,
}

/// The line on which a span starts.
pub(crate) struct Excerpt<'a> {
    pub file: &'a str,
    pub line: usize,
    pub text: &'a str,
    pub marked: std::ops::Range<usize>,
}

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<Arc<str>>) -> SourceId {
        let text = text.into();
        let breaks = text.match_indices('\n').map(|(offset, _)| offset + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.sources.push(Arc::new(Source { name: name.into(), text, line_starts }));
        SourceId(self.sources.len() as u32)
    }

    fn get(&self, id: SourceId) -> Option<&Source> {
        self.sources.get((id.0 as usize).checked_sub(1)?).map(Arc::as_ref)
    }

    /// The text under a span.
    pub fn text(&self, span: Span) -> Option<&str> {
        self.get(span.source)?.text.get(span.start as usize..span.end as usize)
    }

    pub fn position(&self, span: Span) -> Option<Position> {
        let excerpt = self.excerpt(span)?;
        let column = excerpt.text.get(..excerpt.marked.start)?.chars().count() + 1;
        Some(Position { file: excerpt.file.to_owned(), line: excerpt.line, column })
    }

    /// `file:line`, for messages.
    pub fn cite(&self, span: Span) -> Option<String> {
        self.excerpt(span).map(|excerpt| format!("{}:{}", excerpt.file, excerpt.line))
    }

    pub(crate) fn excerpt(&self, span: Span) -> Option<Excerpt<'_>> {
        let source = self.get(span.source)?;
        let line = source.line_starts.partition_point(|&start| start <= span.start as usize);
        let first = source.line_starts[line - 1];
        let last = source.line_starts.get(line).copied().unwrap_or(source.text.len());
        let text = source.text[first..last].trim_end_matches(['\n', '\r']);
        let within = |offset: u32| (offset as usize).saturating_sub(first).min(text.len());
        Some(Excerpt { file: &source.name, line, text, marked: within(span.start)..within(span.end) })
    }
}
