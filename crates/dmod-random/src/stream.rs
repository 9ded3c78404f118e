//! The random bits behind one draw: SplitMix64, started from a hash of the seed and the key.

use dmod_logic::{Atoms, Cell, Error, Functor, Heap, Node, Shape, text_hash};
use dmod_syntax::Number;

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
/// Keeps a cyclic key from being hashed for ever.
const MAX_KEY_SUBTERMS: usize = 1 << 24;

/// The output function of SplitMix64.
#[inline]
fn scramble(x: u64) -> u64 {
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

#[inline]
fn absorb(state: u64, word: u64) -> u64 {
    scramble(state.wrapping_add(GOLDEN) ^ word)
}

/// The state into which keys are absorbed.
pub(crate) fn start(seed: u64, replication: u64) -> u64 {
    absorb(absorb(0, seed), replication)
}

/// The word for the root of a term. It depends on text and values only, never on how they are stored.
#[inline]
fn word(node: Node<'_>, atoms: &Atoms) -> Result<u64, Error> {
    Ok(match node.shape() {
        Shape::Number(Number::Int(n)) => n as u64,
        Shape::Number(Number::Float(x)) => x.to_bits() ^ GOLDEN,
        Shape::Number(exact) => !text_hash(&exact.to_string()),
        Shape::Atom(atom) => atoms.text_hash(atom),
        Shape::Compound(functor) => functor_word(functor, atoms),
        Shape::Var(_) => return Err(Error::system("the key of a sample must be ground")),
    })
}

#[inline]
fn functor_word(functor: Functor, atoms: &Atoms) -> u64 {
    atoms.text_hash(functor.name()).wrapping_add(GOLDEN.wrapping_mul(functor.arity() as u64))
}

#[inline(always)]
fn simple_word(term: Cell, atoms: &Atoms) -> Option<u64> {
    term.as_small_int().map(|n| n as u64).or_else(|| Some(atoms.text_hash(term.as_atom()?)))
}

/// Absorbs a key of the usual kind, which is shallow and made of names and small integers.
fn absorb_simple(state: u64, heap: &Heap, term: Cell, atoms: &Atoms, depth: u8) -> Option<u64> {
    let (functor, arguments) = heap.parts(term)?;
    arguments.iter().try_fold(absorb(state, functor_word(functor, atoms)), |state, &argument| {
        match simple_word(argument, atoms) {
            Some(word) => Some(absorb(state, word)),
            None => absorb_simple(state, heap, argument, atoms, depth.checked_sub(1)?),
        }
    })
}

/// The same for a term such as the name of an entity.
#[inline(always)]
fn absorb_pair(state: u64, heap: &Heap, term: Cell, atoms: &Atoms) -> Option<u64> {
    let (functor, &[a, b]) = heap.parts(term)? else { return None };
    let state = absorb(absorb(state, functor_word(functor, atoms)), simple_word(a, atoms)?);
    Some(absorb(state, simple_word(b, atoms)?))
}

/// A piece of a key that has not been built: the word for a constant, or for a functor whose arguments are the next
/// pieces, or else a whole subterm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyPart<T> {
    Word(u64),
    Term(T),
}

impl<T> KeyPart<T> {
    pub fn functor(functor: Functor, atoms: &Atoms) -> KeyPart<T> {
        KeyPart::Word(functor_word(functor, atoms))
    }

    /// Nothing unless the term is an atom or a small integer.
    pub fn constant(term: Cell, atoms: &Atoms) -> Option<KeyPart<T>> {
        simple_word(term, atoms).map(KeyPart::Word)
    }

    pub fn as_word(&self) -> Option<u64> {
        if let KeyPart::Word(word) = *self { Some(word) } else { None }
    }

    #[inline(always)]
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> KeyPart<U> {
        match self {
            KeyPart::Word(word) => KeyPart::Word(word),
            KeyPart::Term(term) => KeyPart::Term(change(term)),
        }
    }
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Stream(u64);

impl Stream {
    /// Absorbs the key's subterms, parents first and left to right.
    #[inline]
    pub(crate) fn for_key(state: u64, heap: &Heap, key: Cell, atoms: &Atoms) -> Result<Stream, Error> {
        absorb_simple(state, heap, key, atoms, 3)
            .map_or_else(|| Stream::for_any_key(state, heap.node(key), atoms), |state| Ok(Stream(state)))
    }

    pub(crate) fn for_words(state: u64, words: &[u64]) -> Stream {
        Stream(words.iter().copied().fold(state, absorb))
    }

    #[inline(always)]
    pub(crate) fn with_word(&self, word: u64) -> Stream {
        Stream(absorb(self.0, word))
    }

    /// Absorbs the rest of a key, which is made of lasting terms. Nothing if `sample/3` would raise an error.
    #[inline(always)]
    pub fn with_parts(
        self,
        parts: impl Iterator<Item = KeyPart<Cell>>,
        heap: &Heap,
        atoms: &Atoms,
    ) -> Option<Stream> {
        let mut state = self.0;
        for part in parts {
            state = match part {
                KeyPart::Word(word) => absorb(state, word),
                KeyPart::Term(term) => match simple_word(term, atoms) {
                    Some(word) => absorb(state, word),
                    None => absorb_pair(state, heap, term, atoms)
                        .or_else(|| Some(Stream::for_key(state, heap, term, atoms).ok()?.0))?,
                },
            };
        }
        Some(Stream(state))
    }

    #[inline(never)]
    fn for_any_key(mut state: u64, key: Node<'_>, atoms: &Atoms) -> Result<Stream, Error> {
        for (count, node) in key.subterms().enumerate() {
            if count == MAX_KEY_SUBTERMS {
                return Err(Error::system("the key of a sample is cyclic or too large"));
            }
            state = absorb(state, word(node, atoms)?);
        }
        Ok(Stream(state))
    }

    #[inline]
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        scramble(self.0)
    }

    /// Uniform on (0, 1), without either end.
    #[inline]
    pub(crate) fn unit(&mut self) -> f64 {
        ((self.bits() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// Uniform on the integers from 0 to `last`, by Lemire's method.
    pub(crate) fn up_to(&mut self, last: u64) -> u64 {
        let Some(count) = last.checked_add(1) else { return self.bits() };
        loop {
            let product = u128::from(self.bits()) * u128::from(count);
            if product as u64 >= count.wrapping_neg() % count {
                return (product >> 64) as u64;
            }
        }
    }
}
