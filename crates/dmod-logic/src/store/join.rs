//! Concatenation, which copies as little as the kinds of its lists allow.

use super::vector::LONG_LIST;
use super::{Cell, Heap, Tag};
use smallvec::SmallVec;

impl Heap {
    /// Concatenates lists, or gives the first part that is no proper list. The last part may be anything.
    pub(crate) fn concatenate(&mut self, parts: &[Cell]) -> Result<Cell, Cell> {
        if let &[front, back] = parts
            && let Some(joined) = self.join_short(self.deref(front), self.deref(back))
        {
            return Ok(joined);
        }
        let parts: SmallVec<[Cell; 4]> =
            parts.iter().map(|&part| self.deref(part)).filter(|&part| part != Cell::NIL).collect();
        let Some((&last, front)) = parts.split_last() else { return Ok(Cell::NIL) };
        if front.is_empty() {
            return Ok(last);
        }
        if let Some(joined) = self.join_views(&parts).or_else(|| self.join_vectors(&parts)) {
            return Ok(joined);
        }
        let mut elements = SmallVec::<[Cell; LONG_LIST]>::new();
        match front.iter().find(|&&part| !self.push_elements(part, &mut elements)) {
            Some(&improper) => Err(improper),
            None => Ok(self.list_with_tail(&elements, last)),
        }
    }

    /// Joins a short plain list to another plain one, unless together they may be the start of the tape.
    #[inline]
    fn join_short(&mut self, front: Cell, back: Cell) -> Option<Cell> {
        let ((count, end), back_end) = (self.skip_cells(front), self.skip_cells(back).1);
        if end != Cell::NIL || back_end.is(Tag::Slice) || count > 2 * LONG_LIST {
            return None;
        } else if count == 0 {
            return Some(back);
        } else if !self.tape.forgetful && self.deref(self.cells[front.index()]).is(Tag::Struct) {
            return None;
        }
        let (start, mut rest) = (self.cells.len(), front);
        for next in 1..=count {
            let (head, tail) = (self.cells[rest.index()], self.cells[rest.index() + 1]);
            self.cells.extend_from_slice(&[
                head,
                if next == count { back } else { Cell::new(Tag::List, start + 2 * next) },
            ]);
            rest = self.deref(tail);
        }
        Some(Cell::new(Tag::List, start))
    }

    /// The parts as one view, if they lie end to end on the tape.
    fn join_views(&mut self, parts: &[Cell]) -> Option<Cell> {
        let start = match parts.iter().position(|&part| self.view_range(part).is_some()) {
            Some(first) => {
                let before: usize = parts[..first].iter().map(|&part| self.skip_cells(part).0).sum();
                self.view_range(parts[first])?.start.checked_sub(before)?
            }
            None if self.tape.forgetful || self.tape.is_empty() => return None,
            None => 0,
        };
        let end = parts.iter().try_fold(start, |position, &part| self.end_on_tape(part, position))?;
        Some(self.view(start..end))
    }

    /// Where a list ends if it is what the tape holds from `position` on.
    pub fn end_on_tape(&self, list: Cell, mut position: usize) -> Option<usize> {
        for head in self.heads(list) {
            let kept = (self.tape.first()..self.tape.len()).contains(&position);
            if !kept || !self.node(head).equals(self.entry(position)) {
                return None;
            }
            position += 1;
        }
        match self.skip_cells(list).1 {
            Cell::NIL => Some(position),
            rest => self.view_range(rest).filter(|range| range.start == position).map(|range| range.end),
        }
    }
}
