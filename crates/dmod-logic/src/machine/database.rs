//! Dynamic predicates and global variables.
//!
//! Clauses lie in persistent maps, so a call takes a snapshot in O(1) and sees no later change.

use std::ops::Bound;
use std::sync::Arc;

use hashbrown::HashMap;

use crate::store::Tag;
use crate::{Atom, Cell, Functor, Packed, Record};

/// Clauses, as `Head :- Body`, by their place in the order.
pub(crate) type Clauses = im::OrdMap<i64, Arc<Record>>;

#[derive(Clone, Default)]
struct Predicate {
    all: Clauses,
    by_first_argument: im::HashMap<Cell, Clauses>,
    /// How many clauses have a first argument with no key, and so keep the index from being used.
    unkeyed: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Database {
    predicates: HashMap<Functor, Predicate>,
    pub globals: HashMap<Atom, Record>,
    /// Never reused, so a place names one clause for good.
    last_place: i64,
    bytes: usize,
    /// How often a clause has been added or removed.
    pub version: u64,
}

/// What a clause costs beyond its cells.
const CLAUSE_BYTES: usize = 512;

/// The constant or functor of a term, which must be dereferenced.
pub(crate) fn key(space: Packed<'_>, term: Cell) -> Option<Cell> {
    match term.tag() {
        Tag::Var | Tag::Object => None,
        _ if term.is_immediate() => Some(term),
        _ => space.functor(term).map(Functor::cell),
    }
}

fn first_key(clause: &Record) -> Option<Cell> {
    let space = clause.packed();
    key(space, *space.args(space.args(space.root())[0]).first()?)
}

impl Database {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn declare(&mut self, functor: Functor) {
        self.predicates.entry(functor).or_default();
    }

    pub fn is_declared(&self, functor: Functor) -> bool {
        self.predicates.contains_key(&functor)
    }

    pub fn functors(&self) -> impl Iterator<Item = Functor> {
        self.predicates.keys().copied()
    }

    pub fn count(&self, functor: Functor) -> Option<usize> {
        self.predicates.get(&functor).map(|predicate| predicate.all.len())
    }

    pub fn add(&mut self, functor: Functor, clause: Record, at_end: bool) {
        self.last_place += 1;
        self.version += 1;
        self.bytes += clause.packed().bytes() + CLAUSE_BYTES;
        let (place, clause) = (if at_end { self.last_place } else { -self.last_place }, Arc::new(clause));
        let predicate = self.predicates.entry(functor).or_default();
        match first_key(&clause) {
            Some(key) => {
                drop(predicate.by_first_argument.entry(key).or_default().insert(place, clause.clone()))
            }
            None => predicate.unkeyed += 1,
        }
        predicate.all.insert(place, clause);
    }

    pub fn remove(&mut self, functor: Functor, place: i64) {
        let Some(predicate) = self.predicates.get_mut(&functor) else { return };
        let Some(clause) = predicate.all.remove(&place) else { return };
        self.version += 1;
        self.bytes -= clause.packed().bytes() + CLAUSE_BYTES;
        match first_key(&clause) {
            Some(key) => {
                let group = predicate.by_first_argument.entry(key).or_default();
                group.remove(&place);
                if group.is_empty() {
                    predicate.by_first_argument.remove(&key);
                }
            }
            None => predicate.unkeyed -= 1,
        }
    }

    pub fn abolish(&mut self, functor: Functor) {
        let removed = self.predicates.remove(&functor).unwrap_or_default();
        self.version += 1;
        self.bytes -=
            removed.all.values().map(|clause| clause.packed().bytes() + CLAUSE_BYTES).sum::<usize>();
    }

    /// The clauses that may match a head whose first argument has this key.
    pub fn candidates(&self, functor: Functor, key: Option<Cell>) -> Option<&Clauses> {
        let predicate = self.predicates.get(&functor)?;
        match key {
            Some(key) if predicate.unkeyed == 0 => predicate.by_first_argument.get(&key),
            _ => Some(&predicate.all),
        }
    }
}

/// The place of the first clause after `place` whose first argument may have this key.
pub(crate) fn next_place(clauses: &Clauses, place: i64, key: Option<Cell>) -> Option<i64> {
    let mut later = clauses.range((Bound::Excluded(place), Bound::Unbounded));
    later
        .find(|(_, clause)| key.is_none() || first_key(clause).is_none_or(|own| Some(own) == key))
        .map(|(at, _)| *at)
}
