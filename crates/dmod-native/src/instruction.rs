//! The code that rules are compiled to.

use dmod_history::{FamilyId, Parameters};
use dmod_logic::{Binary, Cell, CellMap, Comparison, Functor, Image, Unary};
use dmod_random::{KeyPart, Shape};

use crate::primitives::Primitive;

/// The code for one of a model's procedures.
pub(crate) struct Routine {
    pub code: Box<[Instruction]>,
    /// Where its slots start among those of all routines.
    pub first_slot: usize,
}

/// What the routines of a model take for granted, and so each run starts with.
#[derive(Default)]
pub(crate) struct Constants {
    /// Ground terms and facts. They lie at the bottom of the heap, so using one copies nothing.
    pub terms: Image,
    /// The parameters and the families that instructions know by number.
    pub parameters: Parameters,
    pub slots: Vec<Cell>,
    pub tables: Vec<CellMap<Cell>>,
}

pub(crate) type Slot = u8;
pub(crate) type Address = u16;

pub(crate) const SLOTS: usize = Slot::MAX as usize + 1;

pub(crate) struct Instruction {
    pub operation: Operation,
    /// The slot for the result, or the first of several.
    pub to: Slot,
    /// Where to go on failure. Reading a parameter cannot fail, and has its own address here to be tried again.
    pub otherwise: Address,
}

#[derive(Clone, PartialEq)]
#[repr(u8)]
pub(crate) enum Operation {
    Copy(Slot),
    /// A variable that is still unbound in a result.
    Fresh,
    Cons(Slot, Slot),
    Build(Functor, Box<[Slot]>),
    OpenList(Slot),
    /// The arguments of a term. Fails unless it has this functor.
    Open(Functor, Slot),
    Same(Slot, Slot),
    Differ(Slot, Slot),
    Primitive(Primitive, Box<[Slot]>),
    Length(Slot),
    /// What a table of facts has for a first argument. Fails if it has nothing.
    LookUp(usize, Slot),

    Unary(Unary, Slot),
    Add(Slot, Slot),
    Multiply(Slot, Slot),
    Binary(Binary, Slot, Slot),
    Compare(Comparison, Slot, Slot),
    Sample(Shape, Box<[Slot]>, Box<[KeyPart<Slot>]>),

    Event,
    OpenEvent(Functor),
    /// The history whose changes have been made, less this many events.
    History(usize),
    HistoryLength(usize),
    /// The number of the parameter with this name.
    Parameter(Slot),
    /// The number of the parameter with this argument, in a family such as `stock(_)`.
    Member(FamilyId, Slot),
    /// The present value of the parameter with this number.
    Present(Slot),
    /// The value of a name in a history.
    Value(Slot, Slot),

    /// Takes the first element off the list in a slot.
    NextElement(Slot),
    /// Takes the integer in the first slot and counts it up, unless it is above the second.
    NextInteger(Slot, Slot),
    Fail,
    CopyAndFail(Slot),
    /// Notes an address, and fails. This is how one of several alternatives reaches the code after them.
    Leave(Address),
    /// Goes back to the address that was noted.
    Resume(Slot),
    /// Notes a solution, and fails.
    Yield([Slot; 4]),
    Finish,
    GiveUp,
}
