//! Interned names.

use std::sync::Arc;

use dmod_syntax::{Name, Term};
use hashbrown::HashMap;

use super::{Cell, Functor};

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Atom(u32);

macro_rules! known_atoms {
    ($($constant:ident = $text:literal,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Known { $($constant),* }

        impl Atom {
            $(pub const $constant: Atom = Atom(Known::$constant as u32);)*
        }

        const KNOWN: &[&str] = &[$($text),*];
    };
}

known_atoms! {
    NIL = "[]",
    DOT = ".",
    TRUE = "true",
    COMMA = ",",
    SEMICOLON = ";",
    ARROW = "->",
    SOFT_ARROW = "*->",
    CUT = "!",
    NECK = ":-",
    CALL = "call",
    MINUS = "-",
    COLON = ":",
    LESS = "<",
    EQUAL = "=",
    GREATER = ">",
    LENGTH = "length",
}

impl Atom {
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    pub(crate) fn from_index(index: usize) -> Atom {
        Atom(index as u32)
    }
}

#[derive(Clone, Default)]
struct Table {
    entries: Vec<(Name, u64)>,
    by_name: HashMap<Name, Atom>,
}

/// The atoms of a program, shared by its machines, followed by those that one machine has made.
#[derive(Clone)]
pub struct Atoms {
    shared: Arc<Table>,
    own: Table,
    own_bytes: usize,
}

impl Default for Atoms {
    fn default() -> Atoms {
        let mut atoms = Atoms { shared: Arc::default(), own: Table::default(), own_bytes: 0 };
        for name in KNOWN {
            atoms.add(name);
        }
        atoms
    }
}

impl Atoms {
    pub fn find(&self, name: &str) -> Option<Atom> {
        let find_in =
            |table: &Table| if table.entries.is_empty() { None } else { table.by_name.get(name).copied() };
        match name {
            "." => Some(Atom::DOT),
            _ => find_in(&self.shared).or_else(|| find_in(&self.own)),
        }
    }

    pub fn intern(&mut self, name: &str) -> Atom {
        self.find(name).unwrap_or_else(|| self.add(name))
    }

    fn add(&mut self, name: &str) -> Atom {
        let atom = Atom::from_index(self.shared.entries.len() + self.own.entries.len());
        let name = Name::new(name);
        self.own_bytes += name.len() + 3 * size_of::<Name>();
        self.own.entries.push((name.clone(), text_hash(&name)));
        self.own.by_name.insert(name, atom);
        atom
    }

    pub fn cell(&mut self, name: &str) -> Cell {
        Cell::atom(self.intern(name))
    }

    pub fn functor(&mut self, name: &str, arity: usize) -> Functor {
        Functor::new(self.intern(name), arity)
    }

    #[inline]
    fn entry(&self, atom: Atom) -> &(Name, u64) {
        let shared = &self.shared.entries;
        shared.get(atom.index()).unwrap_or_else(|| &self.own.entries[atom.index() - shared.len()])
    }

    #[inline]
    pub fn name(&self, atom: Atom) -> &Name {
        &self.entry(atom).0
    }

    /// The [`text_hash`] of an atom's name.
    #[inline]
    pub fn text_hash(&self, atom: Atom) -> u64 {
        self.entry(atom).1
    }

    /// The term `Name/Arity`.
    pub fn indicator(&self, functor: Functor) -> Term {
        Term::app("/", [Term::atom(self.name(functor.name()).clone()), Term::count(functor.arity())])
    }

    pub(crate) fn own_bytes(&self) -> usize {
        self.own_bytes
    }

    /// Makes clones cheap, by moving every atom to the shared part.
    pub(crate) fn share(&mut self) {
        let own = std::mem::take(&mut self.own);
        if self.shared.entries.is_empty() {
            self.shared = Arc::new(own);
        } else if !own.entries.is_empty() {
            let shared = Arc::make_mut(&mut self.shared);
            shared.entries.extend(own.entries);
            shared.by_name.extend(own.by_name);
        }
        self.own_bytes = 0;
    }
}

/// 64-bit FNV-1a of the UTF-8 text. Random draws depend on it, so it must never change.
pub fn text_hash(text: &str) -> u64 {
    text.bytes()
        .fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}
