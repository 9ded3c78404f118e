//! Parameters as timelines: the present value in O(1), and a past one in O(log n).

use std::collections::VecDeque;

use dmod_logic::{Cell, Functor, Heap, Shared};
use hashbrown::{HashMap, HashTable};

pub(crate) type ParameterId = usize;

/// A value, and the position of the event that gave it.
pub(crate) type Version = (usize, Shared);

/// The functor of a name, and its one or two arguments.
type Parts = (Functor, Cell, Cell);

const RECENT_BITS: u32 = 8;

pub(crate) struct Timeline {
    pub name: Shared,
    hash: u64,
    /// Itself, unless this is a second name for another.
    meaning: ParameterId,
    /// Unknown until it is first needed.
    pub initial: Option<Shared>,
    pub latest: Option<Version>,
    earlier: VecDeque<Version>,
    first_change: usize,
}

#[derive(Default)]
pub(crate) struct Parameters {
    timelines: Vec<Timeline>,
    by_atom: Vec<Option<u32>>,
    /// For names such as `stock(tea)` or `link(3, 4)`, which are most of the others.
    by_parts: HashMap<Parts, u32>,
    /// The latest of those to be used, in places that are cheap to compute.
    recent: Vec<Option<(Parts, u32)>>,
    by_hash: HashTable<ParameterId>,
    /// Values that were replaced before this position need not be kept.
    pub horizon: usize,
    /// Whether [`Parameters::rewind`] will be called, and for it the parameter of each change in order.
    pub rewindable: bool,
    changed: Vec<ParameterId>,
}

impl std::ops::Index<ParameterId> for Parameters {
    type Output = Timeline;

    #[inline]
    fn index(&self, id: ParameterId) -> &Timeline {
        &self.timelines[id]
    }
}

impl Timeline {
    #[inline(never)]
    fn keep_and_replace(&mut self, version: Version, horizon: usize) {
        if self.latest.is_none() {
            self.first_change = version.0;
        }
        self.earlier.extend(self.latest.replace(version));
        while self.earlier.get(1).is_some_and(|next| next.0 < horizon) {
            self.earlier.pop_front();
        }
    }

    /// The latest change among the first `length` events.
    #[inline(never)]
    pub fn change_within(&self, length: usize) -> Option<&Version> {
        self.latest.as_ref().filter(|latest| latest.0 < length).or_else(|| {
            self.earlier.get(self.earlier.partition_point(|version| version.0 < length).checked_sub(1)?)
        })
    }

    /// The value after the first `length` events, unless it is an initial value that is not known yet.
    #[inline(always)]
    pub fn value_within(&self, length: usize) -> Option<&Shared> {
        match &self.latest {
            Some((position, value)) if *position < length => Some(value),
            Some(_) => self.change_within(length).map(|version| &version.1).or(self.initial.as_ref()),
            None => self.initial.as_ref(),
        }
    }
}

#[inline(always)]
fn simple_parts(heap: &Heap, name: Cell) -> Option<Parts> {
    let (a, b) = match *heap.args(name) {
        [a] => (heap.deref(a), Cell::NIL),
        [a, b] => (heap.deref(a), heap.deref(b)),
        _ => return None,
    };
    heap.functor(name).filter(|_| a.is_immediate() && b.is_immediate()).map(|functor| (functor, a, b))
}

impl Parameters {
    /// The timeline of a ground parameter, which is made if there is none.
    #[inline(always)]
    pub fn id(&mut self, heap: &mut Heap, name: Cell) -> ParameterId {
        match name.as_atom().and_then(|atom| *self.by_atom.get(atom.index())?) {
            Some(id) => id as usize,
            None => self.look_up(heap, name),
        }
    }

    #[inline(never)]
    fn look_up(&mut self, heap: &mut Heap, name: Cell) -> ParameterId {
        let Some(parts @ (functor, a, b)) = simple_parts(heap, name) else {
            return self.look_up_slowly(heap, name, None);
        };
        let mixed = (functor.name().index() as u64)
            .wrapping_mul(0x0100_0193)
            .wrapping_add(a.bits() ^ b.bits().rotate_left(9));
        let place = (mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - RECENT_BITS)) as usize;
        match self.recent.get(place) {
            Some(&Some((known, id))) if known == parts => id as usize,
            _ => {
                let id = self.look_up_slowly(heap, name, Some(parts));
                self.recent.resize(1 << RECENT_BITS, None);
                self.recent[place] = Some((parts, id as u32));
                id
            }
        }
    }

    #[inline(never)]
    fn look_up_slowly(&mut self, heap: &mut Heap, name: Cell, parts: Option<Parts>) -> ParameterId {
        parts.and_then(|parts| self.by_parts.get(&parts)).map(|&id| id as usize).unwrap_or_else(|| {
            let id = self.find_or_add(heap, name);
            self.by_parts.extend(parts.map(|parts| (parts, id as u32)));
            if let Some(atom) = name.as_atom() {
                self.by_atom.resize(self.by_atom.len().max(atom.index() + 1), None);
                self.by_atom[atom.index()] = Some(id as u32);
            }
            id
        })
    }

    fn find_or_add(&mut self, heap: &mut Heap, name: Cell) -> ParameterId {
        let node = heap.node(name);
        let (hash, timelines) = (node.hash(), &mut self.timelines);
        if let Some(&id) =
            self.by_hash.find(hash, |&id| node.equals(timelines[id].name.packed().node(&heap.tape)))
        {
            return timelines[id].meaning;
        }
        let id = timelines.len();
        let (initial, latest, earlier) = (None, None, VecDeque::new());
        timelines.push(Timeline {
            name: heap.record(name).into(),
            hash,
            meaning: id,
            initial,
            latest,
            earlier,
            first_change: 0,
        });
        self.by_hash.insert_unique(hash, id, |&id| timelines[id].hash);
        id
    }

    /// Makes `name`, whose timeline is `id`, a second name for another parameter.
    pub fn redirect(&mut self, heap: &Heap, name: Cell, id: ParameterId, meaning: ParameterId) {
        self.timelines[id].meaning = meaning;
        self.recent.clear();
        simple_parts(heap, name).and_then(|parts| self.by_parts.remove(&parts));
        name.as_atom().and_then(|atom| self.by_atom[atom.index()].take());
    }

    pub fn set_initial(&mut self, id: ParameterId, value: Shared) {
        self.timelines[id].initial = Some(value);
    }

    /// Gives a parameter a value, and says whether that may differ from the one before.
    #[inline(always)]
    pub fn change(&mut self, id: ParameterId, position: usize, value: Shared) -> bool {
        if self.rewindable {
            self.changed.push(id);
        }
        let timeline = &mut self.timelines[id];
        let (new, before) = (
            value.as_immediate(),
            timeline.latest.as_ref().map(|latest| &latest.1).or(timeline.initial.as_ref()),
        );
        let may_differ = new.is_none() || new != before.and_then(Shared::as_immediate);
        match &mut timeline.latest {
            Some(latest) if position < self.horizon => *latest = (position, value),
            _ => timeline.keep_and_replace((position, value), self.horizon),
        }
        may_differ
    }

    /// Takes back the changes made by the events from `length` on.
    pub fn rewind(&mut self, length: usize) {
        while let Some(id) = self
            .changed
            .pop_if(|&mut id| self.timelines[id].latest.as_ref().is_some_and(|latest| latest.0 >= length))
        {
            self.timelines[id].latest = self.timelines[id].earlier.pop_back();
        }
    }

    /// The parameters, with this functor if one is given, that one of the first `length` events has changed.
    pub fn changed_within(&self, length: usize, functor: Option<Functor>) -> impl Iterator<Item = &Timeline> {
        self.timelines.iter().filter(move |timeline| {
            let name = timeline.name.packed();
            timeline.latest.is_some()
                && timeline.first_change < length
                && functor.is_none_or(|f| name.functor(name.root()) == Some(f))
        })
    }
}
