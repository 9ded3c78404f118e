//! A set of keys, each with a number. A hash only says where to look: keys are compared whole.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

#[derive(Clone, Default)]
pub(super) struct Store {
    hasher: DefaultHashBuilder,
    bytes: Vec<u8>,
    /// Where each key ends.
    ends: Vec<usize>,
    /// Some bits of each key's hash, and its number.
    table: HashTable<(u32, u32)>,
}

fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Store {
    /// An empty one whose hashes are the same.
    pub fn like(other: &Store) -> Store {
        Store { hasher: other.hasher.clone(), ..Store::default() }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// About how much memory it takes.
    pub fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..]) + self.table.allocation_size()
    }

    pub fn hash(&self, key: &[u8]) -> u32 {
        self.hasher.hash_one(key) as u32
    }

    pub fn key(&self, number: u32) -> &[u8] {
        let start = number.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.bytes[start..self.ends[number as usize]]
    }

    pub fn find(&self, key: &[u8], hash: u32) -> Option<u32> {
        self.table.find(widened(hash), |own| own.0 == hash && self.key(own.1) == key).map(|own| own.1)
    }

    /// The number of a key, and whether it is new.
    pub fn insert(&mut self, key: &[u8], hash: u32) -> (u32, bool) {
        if let Some(known) = self.find(key, hash) {
            return (known, false);
        }
        let number = self.ends.len() as u32;
        self.bytes.extend_from_slice(key);
        self.ends.push(self.bytes.len());
        self.table.insert_unique(widened(hash), (hash, number), |own| widened(own.0));
        (number, true)
    }
}
