//! The values of one parameter: the present one in O(1), and a past one in O(log n).

use std::collections::VecDeque;

use dmod_logic::{Cell, Collector, Heap, Node, Shared};

/// The position of an event, and the value that it gave.
pub type Version = (usize, Cell);

#[derive(Clone)]
pub struct Timeline {
    /// A lasting term. While the value is an initial one that does not fit a cell, this is a variable.
    present: Cell,
    /// The length of the shortest history that has the present value.
    since: usize,
    /// Apart, so that the present values of many parameters lie close together.
    past: Box<Past>,
}

/// The name and the initial value are copies, because they may be found in the middle of a query.
#[derive(Clone)]
struct Past {
    name: Shared,
    initial: Option<Shared>,
    first_change: usize,
    versions: VecDeque<Version>,
    /// Whether something holds its number, so that it must not be freed.
    is_pinned: bool,
}

impl Timeline {
    /// Where machine code finds the cell behind [`Timeline::present`].
    pub const PRESENT_OFFSET: usize = std::mem::offset_of!(Timeline, present);

    pub fn new(name: Shared) -> Timeline {
        let past = Past { name, initial: None, first_change: 0, versions: VecDeque::new(), is_pinned: false };
        Timeline { present: Cell::default(), since: 0, past: Box::new(past) }
    }

    pub fn name<'a>(&'a self, heap: &'a Heap) -> Node<'a> {
        self.past.name.packed().node(heap)
    }

    pub(crate) fn load_name(&self, heap: &mut Heap) -> Cell {
        heap.load_shared(&self.past.name)
    }

    /// Unknown until it is first needed.
    pub fn initial<'a>(&'a self, heap: &'a Heap) -> Option<Node<'a>> {
        Some(self.past.initial.as_ref()?.packed().node(heap))
    }

    pub fn has_initial(&self) -> bool {
        self.past.initial.is_some()
    }

    /// The present value, if it is at hand.
    #[inline(always)]
    pub fn present(&self) -> Option<Cell> {
        (!self.present.is_var()).then_some(self.present)
    }

    pub fn latest(&self) -> Option<Version> {
        self.since.checked_sub(1).zip(self.present())
    }

    pub(crate) fn is_changed_within(&self, length: usize) -> bool {
        self.since > 0 && self.past.first_change < length
    }

    /// The latest change among the first `length` events.
    #[inline(never)]
    pub fn change_within(&self, length: usize) -> Option<Version> {
        let versions = &self.past.versions;
        self.latest().filter(|latest| latest.0 < length).or_else(|| {
            Some(versions[versions.partition_point(|version| version.0 < length).checked_sub(1)?])
        })
    }

    /// The value after the first `length` events, unless it is an initial value that is not known yet.
    pub fn value_within<'a>(&'a self, length: usize, heap: &'a Heap) -> Option<Node<'a>> {
        self.change_within(length).map(|(_, value)| heap.node(value)).or_else(|| self.initial(heap))
    }

    /// The same, if it is the present value and at hand.
    #[inline(always)]
    pub(crate) fn present_within(&self, length: usize) -> Option<Cell> {
        self.present().filter(|_| length >= self.since)
    }

    /// Any such value as a term on the heap.
    #[inline(always)]
    pub fn load_within(&self, length: usize, heap: &mut Heap) -> Option<Cell> {
        self.present_within(length).or_else(|| self.load_earlier(length, heap))
    }

    #[inline(never)]
    fn load_earlier(&self, length: usize, heap: &mut Heap) -> Option<Cell> {
        self.change_within(length).map(|(_, value)| value).or_else(|| self.load_initial(heap))
    }

    #[inline(never)]
    pub(crate) fn load_initial(&self, heap: &mut Heap) -> Option<Cell> {
        Some(heap.load_shared(self.past.initial.as_ref()?))
    }

    pub(crate) fn set_initial(&mut self, value: Shared) {
        if self.since == 0 {
            self.present = value.as_immediate().unwrap_or_default();
        }
        self.past.initial = Some(value);
    }

    /// Gives the cell that held the value before. Values replaced before `horizon` are not kept.
    #[inline(always)]
    pub fn change(&mut self, position: usize, value: Cell, horizon: usize) -> Cell {
        if self.since == 0 || position >= horizon {
            self.keep_present(position, horizon);
        }
        self.since = position + 1;
        std::mem::replace(&mut self.present, value)
    }

    #[inline(never)]
    fn keep_present(&mut self, position: usize, horizon: usize) {
        let latest = self.latest();
        let Past { first_change, versions, .. } = &mut *self.past;
        match latest {
            Some(version) => versions.push_back(version),
            None => *first_change = position,
        }
        while versions.get(1).is_some_and(|next| next.0 < horizon) {
            versions.pop_front();
        }
    }

    /// Undoes the latest change.
    pub fn take_back(&mut self) {
        let previous = self.past.versions.pop_back();
        let initial = || self.past.initial.as_ref()?.as_immediate();
        self.since = previous.map_or(0, |(position, _)| position + 1);
        self.present = previous.map(|(_, value)| value).or_else(initial).unwrap_or_default();
    }

    /// Hands over the values that events from position `first` on have given. Without `has_past` there is only one.
    #[inline]
    pub fn keep(&mut self, first: usize, has_past: bool, collector: &mut Collector<'_>) {
        if self.since > first {
            collector.keep(&mut self.present);
            if has_past {
                for (_, value) in self.past.versions.iter_mut().rev().take_while(|version| version.0 >= first)
                {
                    collector.keep(value);
                }
            }
        }
    }

    pub fn pin(&mut self) {
        self.past.is_pinned = true;
    }

    pub(crate) fn is_pinned(&self) -> bool {
        self.past.is_pinned
    }

    /// Whether it has its initial value, as far as that is known.
    #[inline]
    pub fn is_at_rest(&self, heap: &Heap) -> bool {
        if let Some(initial) = self.past.initial.as_ref().and_then(Shared::as_immediate) {
            return self.present == initial;
        }
        self.latest().is_none_or(|(_, value)| {
            self.initial(heap).is_some_and(|initial| initial.equals(heap.node(value)))
        })
    }
}
