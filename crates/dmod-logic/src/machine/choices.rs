//! Choice points and frames.

use super::Machine;
use crate::Cell;
use crate::compile::FAIL;
use crate::store::Tag;

/// What backtracking restores. The saved registers lie on the stack, from `saved` up to `stack_top`.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub alternative: u32,
    pub heap_top: u32,
    pub trail_top: u32,
    pub objects_top: u32,
    pub frame: u32,
    pub saved: u32,
    pub stack_top: u32,
}

/// The last two cells of a frame: the frame before it, and the `Resume` instruction to return to.
pub(super) const FRAME_HEADER: usize = 2;

impl Machine {
    /// Drops what lies above both the current frame and the latest choice point.
    #[inline(always)]
    pub(super) fn trim_stack(&mut self) -> usize {
        let top = self.frame.max(self.protected);
        self.stack.truncate(top);
        top
    }

    /// Makes a choice point that keeps the stack from `saved` on.
    #[inline(always)]
    pub(super) fn push_choice(&mut self, alternative: u32, saved: usize) {
        self.protected = self.stack.len();
        self.heap.boundary = self.heap.cells.len();
        self.choices.push(Choice {
            alternative,
            heap_top: self.heap.cells.len() as u32,
            trail_top: self.heap.trail.len() as u32,
            objects_top: self.heap.objects.len() as u32,
            frame: self.frame as u32,
            saved: saved as u32,
            stack_top: self.protected as u32,
        });
    }

    /// Keeps only the oldest `level` choice points.
    #[inline(always)]
    pub(super) fn cut(&mut self, level: usize) {
        self.choices.truncate(level);
        (self.protected, self.heap.boundary) = self
            .choices
            .last()
            .map_or((0, 0), |choice| (choice.stack_top as usize, choice.heap_top as usize));
    }

    /// Cuts to a level that a clause holds, but never out of the running query.
    #[inline(always)]
    pub(super) fn cut_to_cell(&mut self, level: Cell) {
        let level = self.heap.deref(level);
        if level.is(Tag::Int) {
            self.cut(level.index().max(self.floor));
        }
    }

    /// Disarms the choice point that was made at `level`, and keeps the later ones.
    pub(crate) fn soft_cut(&mut self, level: usize) {
        if level >= self.floor && level + 1 == self.choices.len() {
            self.cut(level);
        } else if let Some(choice) = self.choices.get_mut(level).filter(|_| level >= self.floor) {
            choice.alternative = FAIL;
        }
    }

    /// Restores the state of the latest choice point, and returns where to go on.
    #[inline(always)]
    pub(super) fn backtrack(&mut self) -> usize {
        loop {
            let choice = self.choices[self.choices.len() - 1];
            self.heap.undo(choice.trail_top as usize);
            self.heap.cells.truncate(choice.heap_top as usize);
            if self.heap.objects.len() > choice.objects_top as usize {
                self.drop_objects(choice.objects_top as usize);
            }
            self.frame = choice.frame as usize;
            if choice.alternative != FAIL {
                return choice.alternative as usize;
            }
            self.cut(self.choices.len() - 1);
        }
    }

    #[inline(never)]
    fn drop_objects(&mut self, length: usize) {
        self.heap.objects.truncate(length);
    }

    #[inline(always)]
    pub(super) fn push_frame_header(&mut self, resume: u32) {
        self.stack.extend_from_slice(&[Cell::count(self.frame), Cell::count(resume as usize)]);
        self.frame = self.stack.len();
    }

    /// The frame before the one that ends at `frame`, and the address that this one returns to.
    #[inline(always)]
    pub(super) fn frame_header(&self, frame: usize) -> (usize, usize) {
        (self.stack[frame - 2].index(), self.stack[frame - 1].index())
    }

    /// The frames of the running query, from `frame` outward, each with its return address.
    pub(super) fn frames(&self, frame: usize) -> impl Iterator<Item = (usize, usize)> {
        let outermost = self.choices[self.floor - 1].frame as usize;
        let inside = move |frame: &usize| *frame != outermost;
        std::iter::successors(Some(frame).filter(inside), move |&frame| {
            Some(self.frame_header(frame).0).filter(inside)
        })
        .map(|frame| (frame, self.frame_header(frame).1))
    }

    /// How many objects are older than the latest choice point.
    pub(crate) fn protected_objects(&self) -> usize {
        self.choices.last().map_or(0, |choice| choice.objects_top as usize)
    }

    pub(crate) fn choice_count(&self) -> usize {
        self.choices.len()
    }
}
