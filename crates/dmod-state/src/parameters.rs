//! Finds parameters by name, and changes them.

use dmod_logic::{Cell, CellMap, Collector, Functor, Heap, Shared};
use hashbrown::{HashMap, HashTable};

use crate::timeline::Timeline;

pub type ParameterId = usize;
pub type FamilyId = usize;

/// A value that the latest event gives a parameter.
///
/// The first two words of a solution are written one by one. If they lay side by side here they would be copied as one,
/// and the processor would stall on that.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Change {
    pub parameter: ParameterId,
    /// The cell that it has replaced, once it has been made.
    before: Cell,
    /// Valid until the run goes on.
    pub value: Cell,
    pub procedure: u32,
}

impl Change {
    #[inline(always)]
    pub fn new(parameter: ParameterId, value: Cell, procedure: u32) -> Change {
        Change { parameter, value, before: Cell::default(), procedure }
    }

    /// False if the value is surely the same as before.
    pub fn may_differ(&self) -> bool {
        self.value != self.before || !self.value.is_immediate()
    }
}

/// The functor of a name, and its one or two arguments.
type Parts = (Functor, Cell, Cell);

/// The parameters whose names have one functor of one argument.
#[derive(Clone)]
pub struct Family {
    functor: Functor,
    /// One more than the number of each member, so that it needs half the room of an `Option`.
    members: CellMap<u32>,
    /// If they all start with the same value.
    initial: Option<Shared>,
}

impl Family {
    /// Where machine code finds the members.
    pub const MEMBERS_OFFSET: usize = std::mem::offset_of!(Family, members);
}

#[derive(Clone, Default)]
pub struct Parameters {
    timelines: Vec<Timeline>,
    /// The timelines that have been freed, and can be used again.
    free: Vec<ParameterId>,
    /// The hash of each name, its timeline, and the one that it means. Those differ for a second name.
    names: HashTable<(u64, ParameterId, ParameterId)>,
    /// Quicker ways to the usual names: `total`, `stock(tea)` where a rule shows the functor, and `link(3, 4)`.
    by_atom: CellMap<Option<u32>>,
    families: Vec<Family>,
    by_parts: HashMap<Parts, u32>,
    /// Likewise to `at(shelf(2))`: by the family, and the functor and the argument of its member.
    by_inner_parts: HashMap<(FamilyId, Parts), u32>,
    /// Values that were replaced before this position need not be kept.
    pub horizon: usize,
    /// The parameter of each change in order, from when [`Parameters::keep_trail`] was first called.
    trail: Option<Vec<ParameterId>>,
}

impl std::ops::Index<ParameterId> for Parameters {
    type Output = Timeline;

    #[inline]
    fn index(&self, id: ParameterId) -> &Timeline {
        &self.timelines[id]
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
    /// Where machine code finds the `Vec<Timeline>` that a [`ParameterId`] indexes.
    pub const TIMELINES_OFFSET: usize = std::mem::offset_of!(Parameters, timelines);

    /// Likewise the `Vec<Family>` that a [`FamilyId`] indexes.
    pub const FAMILIES_OFFSET: usize = std::mem::offset_of!(Parameters, families);

    /// The timeline of a ground parameter, which is made if there is none.
    #[inline(never)]
    pub fn id(&mut self, heap: &mut Heap, name: Cell) -> ParameterId {
        let parts = simple_parts(heap, name);
        let known = match parts {
            Some(parts) => self.by_parts.get(&parts).copied(),
            None => name.as_atom().and_then(|_| *self.by_atom.get(name)?),
        };
        known.map(|id| id as usize).unwrap_or_else(|| {
            let id = self.find_or_add(heap, name);
            if let Some(parts) = parts {
                self.by_parts.insert(parts, id as u32);
            }
            if name.as_atom().is_some() {
                *self.by_atom.entry(name) = Some(id as u32);
            }
            id
        })
    }

    /// The number for the names with a functor of one argument. None of them may be a second name.
    pub fn family(&mut self, functor: Functor, initial: impl FnOnce() -> Option<Shared>) -> FamilyId {
        self.families.iter().position(|family| family.functor == functor).unwrap_or_else(|| {
            self.families.push(Family { functor, members: CellMap::default(), initial: initial() });
            self.families.len() - 1
        })
    }

    /// The timeline of a family's member with a ground argument.
    #[inline(always)]
    pub fn member(&mut self, heap: &mut Heap, family: FamilyId, argument: Cell) -> ParameterId {
        match self.families[family].members.get(argument) {
            Some(&known @ 1..) => known as usize - 1,
            _ => self.find_member(heap, family, argument),
        }
    }

    #[inline(never)]
    fn find_member(&mut self, heap: &mut Heap, family: FamilyId, argument: Cell) -> ParameterId {
        let parts = simple_parts(heap, argument).map(|parts| (family, parts));
        if let Some(&known) = parts.and_then(|parts| self.by_inner_parts.get(&parts)) {
            return known as usize;
        }
        let name = heap.compound(self.families[family].functor, &[argument]);
        let id = self.find_or_add(heap, name);
        self.by_inner_parts.extend(parts.map(|parts| (parts, id as u32)));
        let Family { members, initial, .. } = &mut self.families[family];
        if argument.is_immediate() {
            *members.entry(argument) = id as u32 + 1;
        }
        if let Some(initial) = initial.as_ref().filter(|_| !self.timelines[id].has_initial()) {
            self.timelines[id].set_initial(initial.clone());
        }
        id
    }

    #[inline(never)]
    fn find_or_add(&mut self, heap: &mut Heap, name: Cell) -> ParameterId {
        let node = heap.node(name);
        let hash = node.hash();

        let is_it = |entry: &(u64, ParameterId, _)| {
            entry.0 == hash && node.equals(self.timelines[entry.1].name(heap))
        };
        if let Some(entry) = self.names.find(hash, is_it) {
            return entry.2;
        }
        let id = self.free.pop().unwrap_or(self.timelines.len());
        let timeline = Timeline::new(heap.record(name).into());
        match self.timelines.get_mut(id) {
            Some(freed) => *freed = timeline,
            None => self.timelines.push(timeline),
        }
        self.names.insert_unique(hash, (hash, id, id), |entry| entry.0);
        id
    }

    /// Makes `name`, whose timeline is `id`, a second name for another parameter.
    pub(crate) fn redirect(&mut self, heap: &Heap, name: Cell, id: ParameterId, meaning: ParameterId) {
        if let Some(entry) = self.names.find_mut(heap.node(name).hash(), |entry| entry.1 == id) {
            entry.2 = meaning;
        }
        if let Some(parts) = simple_parts(heap, name) {
            self.by_parts.remove(&parts);
        }
        self.by_atom.take(name);
        self.pin(id);
        self.pin(meaning);
    }

    /// Keeps a parameter from being freed.
    pub fn pin(&mut self, id: ParameterId) {
        self.timelines[id].pin();
    }

    pub(crate) fn set_initial(&mut self, id: ParameterId, value: Shared) {
        self.timelines[id].set_initial(value);
    }

    /// Makes the changes of the event at a position.
    #[inline(always)]
    pub fn change(&mut self, changes: &mut [Change], position: usize) {
        if let Some(trail) = &mut self.trail {
            trail.extend(changes.iter().map(|change| change.parameter));
        }
        let (timelines, horizon) = (&mut self.timelines[..], self.horizon);
        for change in changes {
            change.before = timelines[change.parameter].change(position, change.value, horizon);
        }
    }

    /// The same in one pass with listing them.
    #[inline(always)]
    pub fn change_into(
        &mut self,
        changes: impl Iterator<Item = Change>,
        made: &mut Vec<Change>,
        position: usize,
    ) {
        if self.trail.is_some() {
            made.extend(changes);
            return self.change(made, position);
        }
        let (timelines, horizon) = (&mut self.timelines[..], self.horizon);
        made.extend(changes.map(|change| Change {
            before: timelines[change.parameter].change(position, change.value, horizon),
            ..change
        }));
    }

    /// Lets the changes from now on be taken back.
    pub fn keep_trail(&mut self) {
        self.trail.get_or_insert_default();
    }

    /// The parameter of each of those changes.
    pub fn trail(&self) -> &[ParameterId] {
        self.trail.as_deref().unwrap_or_default()
    }

    /// Takes back the changes made by the events from `length` on.
    pub fn rewind(&mut self, length: usize) {
        let Some(trail) = &mut self.trail else { return };
        while let Some(id) =
            trail.pop_if(|&mut id| self.timelines[id].latest().is_some_and(|latest| latest.0 >= length))
        {
            self.timelines[id].take_back();
        }
    }

    /// The parameters, with this functor if one is given, that one of the first `length` events has changed.
    pub fn changed_within(
        &self,
        length: usize,
        functor: Option<Functor>,
        heap: &Heap,
    ) -> impl Iterator<Item = ParameterId> {
        (0..self.timelines.len()).filter(move |&id| {
            self[id].is_changed_within(length)
                && (functor.is_none() || self[id].name(heap).functor() == functor)
        })
    }

    pub fn count(&self) -> usize {
        self.timelines.len() - self.free.len()
    }

    /// Hands over the values that events from position `first` on have given.
    pub fn keep(&mut self, first: usize, collector: &mut Collector<'_>) {
        for timeline in &mut self.timelines {
            timeline.keep(first, self.horizon < usize::MAX, collector);
        }
    }

    /// The parameters with arguments whose numbers nothing holds, if their functors are wanted.
    pub fn unpinned(&self, heap: &Heap, is_wanted: impl Fn(Functor) -> bool) -> Vec<ParameterId> {
        let is_member = |id: ParameterId| {
            self[id].name(heap).functor().is_some_and(|own| own.arity() > 0 && is_wanted(own))
        };
        (0..self.timelines.len()).filter(|&id| !self[id].is_pinned() && is_member(id)).collect()
    }

    /// Frees those of some parameters that have their initial values.
    pub fn free_if_at_rest(&mut self, ids: &[ParameterId], heap: &mut Heap) {
        let mut is_freed = vec![false; self.timelines.len()];
        let nameless = heap.share(Cell::NIL);
        for &id in ids {
            if !self[id].is_pinned() && self[id].is_at_rest(heap) {
                is_freed[id] = true;
                self.free.push(id);
                self.timelines[id] = Timeline::new(nameless.clone());
            }
        }
        self.names.retain(|entry| !is_freed[entry.1]);
        self.by_parts.retain(|_, id| !is_freed[*id as usize]);
        self.by_inner_parts.retain(|_, id| !is_freed[*id as usize]);
        for family in &mut self.families {
            family.members.retain(|member| {
                if *member > 0 && is_freed[*member as usize - 1] {
                    *member = 0;
                }
                *member > 0
            });
        }
    }
}
