//! The values of one parameter: the present one in O(1), and a past one in O(log n).

use std::collections::VecDeque;

use dmod_logic::Shared;

/// The position of an event, and the value that it gave.
pub(crate) type Version<'a> = (usize, &'a Shared);

#[derive(Clone)]
pub struct Timeline {
    /// Nothing while it is the initial value, and that has not been needed.
    present: Option<Shared>,
    /// The length of the shortest history that has the present value.
    since: usize,
    /// Apart, so that the present values of many parameters lie close together.
    past: Box<Past>,
}

#[derive(Clone)]
struct Past {
    name: Shared,
    initial: Option<Shared>,
    first_change: usize,
    versions: VecDeque<(usize, Shared)>,
}

impl Timeline {
    pub(crate) fn new(name: Shared) -> Timeline {
        let past = Past { name, initial: None, first_change: 0, versions: VecDeque::new() };
        Timeline { present: None, since: 0, past: Box::new(past) }
    }

    pub fn name(&self) -> &Shared {
        &self.past.name
    }

    /// Unknown until it is first needed.
    pub fn initial(&self) -> Option<&Shared> {
        self.past.initial.as_ref()
    }

    #[inline(always)]
    pub fn present(&self) -> Option<&Shared> {
        self.present.as_ref()
    }

    pub fn latest(&self) -> Option<Version<'_>> {
        self.since.checked_sub(1).zip(self.present())
    }

    pub fn is_changed_within(&self, length: usize) -> bool {
        self.since > 0 && self.past.first_change < length
    }

    /// The latest change among the first `length` events.
    #[inline(never)]
    pub fn change_within(&self, length: usize) -> Option<Version<'_>> {
        let versions = &self.past.versions;
        self.latest().filter(|latest| latest.0 < length).or_else(|| {
            let (position, value) =
                &versions[versions.partition_point(|version| version.0 < length).checked_sub(1)?];
            Some((*position, value))
        })
    }

    /// The value after the first `length` events, unless it is an initial value that is not known yet.
    #[inline(always)]
    pub fn value_within(&self, length: usize) -> Option<&Shared> {
        if length >= self.since {
            return self.present();
        }
        self.change_within(length).map(|version| version.1).or(self.initial())
    }

    pub(crate) fn set_initial(&mut self, value: Shared) {
        self.present.get_or_insert_with(|| value.clone());
        self.past.initial = Some(value);
    }

    /// Says whether the value may differ from the one before. Those replaced before `horizon` are not kept.
    #[inline(always)]
    pub(crate) fn change(&mut self, position: usize, value: Shared, horizon: usize) -> bool {
        let may_differ =
            value.as_immediate().is_none_or(|new| self.present().and_then(Shared::as_immediate) != Some(new));
        if self.since == 0 || position >= horizon {
            self.keep_present(position, horizon);
        }
        self.present = Some(value);
        self.since = position + 1;
        may_differ
    }

    #[inline(never)]
    fn keep_present(&mut self, position: usize, horizon: usize) {
        let Past { first_change, versions, .. } = &mut *self.past;
        match self.since.checked_sub(1).zip(self.present.take()) {
            Some(version) => versions.push_back(version),
            None => *first_change = position,
        }
        while versions.get(1).is_some_and(|next| next.0 < horizon) {
            versions.pop_front();
        }
    }

    /// Undoes the latest change.
    pub(crate) fn take_back(&mut self) {
        let previous = self.past.versions.pop_back();
        self.since = previous.as_ref().map_or(0, |(position, _)| position + 1);
        self.present = previous.map(|(_, value)| value).or_else(|| self.past.initial.clone());
    }
}
