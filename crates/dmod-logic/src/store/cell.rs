//! One word of a term.

use super::Atom;

/// A tag in the top 16 bits and a payload in the low 48, or else a float, offset to lie above all tags.
///
/// Payloads that point are indexes into the heap, record or tape entry that holds the cell.
/// The default is a variable, which can mean "none" where only ground terms are kept.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, Debug)]
#[repr(transparent)]
pub struct Cell(u64);

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Tag {
    /// Points at a cell. An unbound variable points at itself.
    Var,
    /// Points at a functor, followed by its arguments.
    Struct,
    /// Points at a head, followed by its tail.
    List,
    /// Points at a source, a start and an end: a ground list, never empty, whose elements are kept elsewhere.
    Slice,
    /// Indexes a table of values that do not fit a word.
    Object,
    Atom,
    Int,
    Functor,
    /// Stands in for a variable while a term is being copied.
    Mark,
    Float,
}

const SHIFT: u32 = 48;
pub(crate) const RAISE: u32 = u64::BITS - SHIFT;
const PAYLOAD: u64 = (1 << SHIFT) - 1;
const FLOAT_OFFSET: u64 = (Tag::Float as u64) << SHIFT;

impl Tag {
    /// The least word with this tag. A cell is that plus its payload, or plus the bits of its float.
    pub const fn bits(self) -> u64 {
        (self as u64) << SHIFT
    }
}

impl Cell {
    /// How many bits a payload has.
    pub const PAYLOAD_BITS: u32 = SHIFT;
    pub const NIL: Cell = Cell::atom(Atom::NIL);

    #[inline(always)]
    pub(crate) const fn new(tag: Tag, payload: usize) -> Cell {
        Cell((tag as u64) << SHIFT | payload as u64)
    }

    pub const fn atom(atom: Atom) -> Cell {
        Cell::new(Tag::Atom, atom.index())
    }

    /// The cell for an integer of up to 48 bits.
    #[inline(always)]
    pub fn small_int(n: i64) -> Option<Cell> {
        ((n << 16) >> 16 == n).then_some(Cell::new(Tag::Int, (n as u64 & PAYLOAD) as usize))
    }

    /// The cell for a length or a position, which always fits.
    #[inline(always)]
    pub const fn count(n: usize) -> Cell {
        Cell::new(Tag::Int, n)
    }

    /// Two small integers, each moved to the top of a word. A sum or a difference of those overflows just when it
    /// would not fit a cell.
    #[inline(always)]
    pub(crate) fn as_raised_ints(self, other: Cell) -> Option<(i64, i64)> {
        let tag = Cell::count(0).0;
        (((self.0 ^ tag) | (other.0 ^ tag)) >> SHIFT == 0)
            .then_some(((self.0 << RAISE) as i64, (other.0 << RAISE) as i64))
    }

    #[inline(always)]
    pub(crate) fn from_raised_int(raised: i64) -> Cell {
        Cell::new(Tag::Int, (raised as u64 >> RAISE) as usize)
    }

    /// The sum of two small integers, if it is one too.
    #[inline(always)]
    pub fn small_sum(self, other: Cell) -> Option<Cell> {
        let (a, b) = self.as_raised_ints(other)?;
        a.checked_add(b).map(Cell::from_raised_int)
    }

    /// The inverse of [`Cell::count`].
    #[inline(always)]
    pub fn as_count(self) -> usize {
        self.index()
    }

    /// As much of a hash as fits, for use as a key.
    pub(crate) fn of_hash(hash: u64) -> Cell {
        Cell::new(Tag::Int, (hash >> (64 - SHIFT)) as usize)
    }

    #[inline(always)]
    pub fn float(x: f64) -> Cell {
        Cell(if x.is_nan() { f64::NAN } else { x }.to_bits() + FLOAT_OFFSET)
    }

    /// The cell for a float, if it is finite.
    #[inline(always)]
    pub fn finite(x: f64) -> Option<Cell> {
        (x.abs() < f64::INFINITY).then(|| Cell(x.to_bits() + FLOAT_OFFSET))
    }

    #[inline(always)]
    pub fn tag(self) -> Tag {
        match self.0 >> SHIFT {
            0 => Tag::Var,
            1 => Tag::Struct,
            2 => Tag::List,
            3 => Tag::Slice,
            4 => Tag::Object,
            5 => Tag::Atom,
            6 => Tag::Int,
            7 => Tag::Functor,
            8 => Tag::Mark,
            _ => Tag::Float,
        }
    }

    /// Tests for any tag but `Float`.
    #[inline(always)]
    pub(crate) fn is(self, tag: Tag) -> bool {
        self.0 >> SHIFT == tag as u64
    }

    #[inline(always)]
    pub fn is_var(self) -> bool {
        self.is(Tag::Var)
    }

    #[inline(always)]
    pub(crate) fn is_pointer(self) -> bool {
        self.0 < (Tag::Object as u64) << SHIFT
    }

    /// Whether the cell is a whole term by itself, so that it means the same anywhere.
    #[inline(always)]
    pub fn is_immediate(self) -> bool {
        self.0 >= (Tag::Atom as u64) << SHIFT
    }

    #[inline(always)]
    pub fn is_compound(self) -> bool {
        self.is_pointer() && !self.is_var()
    }

    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        (self.0 & PAYLOAD) as usize
    }

    /// The index if the cell has this tag, and else a number past the end of any heap. So one check serves for both.
    #[inline(always)]
    pub(crate) fn index_if(self, tag: Tag) -> usize {
        usize::try_from(self.0.wrapping_sub((tag as u64) << SHIFT)).unwrap_or(usize::MAX)
    }

    #[inline(always)]
    pub(crate) fn with_index(self, index: usize) -> Cell {
        Cell(self.0 & !PAYLOAD | index as u64)
    }

    #[inline(always)]
    pub(crate) fn shifted(self, offset: usize) -> Cell {
        Cell(self.0 + offset as u64)
    }

    /// The cell as it is once the space that it points into has moved up by an offset of up to 32 bits.
    ///
    /// This has no branch and no comparison, so that a loop of it is vectorised.
    #[inline(always)]
    pub(crate) fn relocated(self, offset: usize) -> Cell {
        const POINTER_TAG_BITS: u32 = (Tag::Object as u32).ilog2();
        let ones_if_pointer = (self.0 >> (SHIFT + POINTER_TAG_BITS)).wrapping_sub(1) >> 32;
        Cell(self.0 + (ones_if_pointer & offset as u64))
    }

    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub fn as_small_int(self) -> Option<i64> {
        self.is(Tag::Int).then_some((self.0 << 16) as i64 >> 16)
    }

    #[inline(always)]
    pub fn as_i32(self) -> Option<i32> {
        Some(self.0 as i32).filter(|&low| Cell::from(low) == self)
    }

    #[inline(always)]
    pub fn as_float(self) -> Option<f64> {
        self.0.checked_sub(FLOAT_OFFSET).map(f64::from_bits)
    }

    /// The value of a float or a small integer, both of which a float holds exactly.
    #[inline(always)]
    pub fn as_exact_f64(self) -> Option<f64> {
        if self.0 >= FLOAT_OFFSET { self.as_float() } else { self.as_small_int().map(|n| n as f64) }
    }

    #[inline(always)]
    pub fn as_atom(self) -> Option<Atom> {
        self.is(Tag::Atom).then_some(Atom::from_index(self.index()))
    }
}

impl From<i32> for Cell {
    #[inline(always)]
    fn from(n: i32) -> Cell {
        Cell::new(Tag::Int, (i64::from(n) as u64 & PAYLOAD) as usize)
    }
}

/// A name and an arity, in the form in which they head a structure.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Functor(Cell);

const ARITY_BITS: u32 = 20;

impl Functor {
    pub const MAX_ARITY: usize = (1 << ARITY_BITS) - 1;
    pub const LIST: Functor = Functor::new(Atom::DOT, 2);

    /// `arity` must be at most [`Functor::MAX_ARITY`].
    pub const fn new(name: Atom, arity: usize) -> Functor {
        Functor(Cell::new(Tag::Functor, name.index() << ARITY_BITS | arity))
    }

    /// The word that heads a structure. Its lowest bits are the arity.
    pub fn bits(self) -> u64 {
        self.0.bits()
    }

    #[inline(always)]
    pub(crate) fn from_cell(cell: Cell) -> Functor {
        Functor(cell)
    }

    #[inline(always)]
    pub(crate) const fn cell(self) -> Cell {
        self.0
    }

    #[inline(always)]
    pub fn name(self) -> Atom {
        Atom::from_index(self.0.index() >> ARITY_BITS)
    }

    #[inline(always)]
    pub fn arity(self) -> usize {
        self.0.index() & Functor::MAX_ARITY
    }
}
