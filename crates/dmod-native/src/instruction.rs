//! The code that rules are compiled to.

use dmod_logic::{Binary, Cell, Comparison, Functor, Unary};
use dmod_random::{Distribution, KeyPart, Shape};
use dmod_state::Form;

use smallvec::{SmallVec, smallvec};

use crate::primitives::Primitive;

pub(crate) type Slot = u8;
pub(crate) type Address = u32;
pub(crate) const SLOTS: usize = Slot::MAX as usize + 1;

pub(crate) type Slots = SmallVec<[Slot; 16]>;

#[derive(Debug)]
pub(crate) struct Instruction {
    pub operation: Operation,
    /// Those of the operation.
    pub operands: Slots,
    /// The slot for the result, or the first of several.
    pub to: Slot,
    /// Where to go on failure.
    pub otherwise: Address,
}

impl Instruction {
    pub fn new(operation: Operation, to: Slot, otherwise: Address) -> Instruction {
        Instruction { operands: operation.operands(), operation, to, otherwise }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Operation {
    Copy(Slot),
    /// A variable that is still unbound in a result.
    Fresh,

    Build(Functor, Slots),
    /// The arguments of a term. Fails unless it has this functor.
    Open(Slot, Functor),
    /// Fails unless the slot holds this atom or small number.
    Is(Slot, Cell),
    IsNot(Slot, Cell),
    Same(Slot, Slot),
    Differ(Slot, Slot),
    /// The last argument of a term, or `[]`.
    Stamp(Slot),
    Length(Slot),
    /// The same of what is known to be a list, or this number if that is less.
    LengthUpTo(Slot, usize),
    Join(Slot, Slot),
    Primitive(Primitive, [Slot; 3]),
    /// What the table with this number has for a key. Fails if it has nothing.
    LookUp(Slot, u32),

    Evaluate(Slot),
    Unary(Unary, Slot),

    Binary(Binary, Slot, Slot),
    Compare(Comparison, Slot, Slot),
    Sample(Box<Draw>),

    /// The history whose changes have been made, less this many events.
    History(u8),
    HistoryLength(u8),
    Clock(u8),
    /// The length of such a history, times a count, plus an offset.
    Serial {
        less: u8,
        count: u32,
        offset: u32,
    },
    /// The first event since a test's cause that has been emitted and fits a frozen pattern.
    Heard(Slot),
    /// The position at which a test's `HEF` starts.
    Since,
    /// Fails if there has been an event since.
    NothingSince,
    /// The number of the parameter with this name.
    Parameter(Slot),
    /// The number of the parameter with this argument, in a family such as `stock(_)`.
    Member(Slot, u32),
    /// The present value of the parameter whose number is in a slot.
    Present(Slot),
    /// Notes that a test depends on that.
    NoteRead(Slot),
    /// The value of a name in a history.
    Value(Slot, Slot),

    /// Takes the first element off the list in a slot.
    NextElement(Slot),
    /// Takes the integer in the first slot and counts it up, unless it is above the second.
    NextInteger(Slot, Slot),
    /// The next event that may fit a pattern, from the position in the first slot and before that in the second.
    NextEvent(Slot, Slot, Slot),
    /// How many terms have been gathered.
    Gathered,
    /// Adds a term to those, and fails.
    Gather(Slot),
    /// Takes the terms that have been gathered since there were so many, as a list.
    Gathering(Slot),
    /// The list of a subroutine's answers to some arguments.
    Call(usize, Slots),
    /// The next answer to a library goal from some inputs. The slot keeps its place, and starts as 0.
    NextAnswer(Slot, usize, Slots),

    Fail,

    /// Notes an address, and fails. This is how one of several alternatives reaches the code after them.
    Leave(Address),
    /// Goes back to the address that was noted.
    Resume(Slot),
    /// Notes a solution of a procedure, and fails.
    Yield([Slot; 4], Form, u32),
    /// The same for the number of a parameter and its value.
    Change(Slot, Slot, u32),
    /// The same for a prediction of some kind of event, if its priority and its time stamp make it ready. If not, it goes on.
    Predict([Slot; 4], u16, u32),
    /// Gathers an answer of a subroutine, and fails.
    Answer(Slot),
    /// Ends a procedure.
    Finish,
    /// Ends a clause of a subroutine. After a cut, the later ones are skipped.
    Return {
        is_cut: bool,
    },
    /// With the number of its obstacle.
    GiveUp(u32),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Draw {
    pub law: Law,
    /// Its place in `Code::key_starts`, which has the constant words that its key starts with.
    pub site: usize,
    /// The rest.
    pub key: Vec<KeyPart<Slot>>,
    /// Whether its key ends with a term, and the other operands are few enough to draw ahead.
    pub may_count: bool,
}

impl Draw {
    /// The terms of its law, and then those in its key.
    pub fn operands(&self) -> Slots {
        let terms =
            self.key.iter().filter_map(|part| if let KeyPart::Term(slot) = part { Some(slot) } else { None });
        self.law.slots().iter().chain(terms).copied().collect()
    }
}

/// What is drawn from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Law {
    Fixed(Distribution<'static>),
    /// With arguments that are numbers.
    Computed(Shape, Slots),
    /// Whichever distribution a slot holds.
    Given(Slot),
}

impl Law {
    #[inline(always)]
    pub fn slots(&self) -> &[Slot] {
        match self {
            Law::Fixed(_) => &[],
            Law::Computed(_, arguments) => arguments,
            Law::Given(given) => std::slice::from_ref(given),
        }
    }
}

impl Operation {
    /// The slots that it reads.
    pub fn operands(&self) -> Slots {
        use Operation as O;
        match *self {
            O::Fresh
            | O::History(_)
            | O::HistoryLength(_)
            | O::Clock(_)
            | O::Serial { .. }
            | O::Since
            | O::NothingSince => smallvec![],
            O::Gathered | O::Fail | O::Leave(_) | O::Finish | O::Return { .. } | O::GiveUp(_) => smallvec![],
            O::Copy(a)
            | O::Open(a, _)
            | O::Is(a, _)
            | O::IsNot(a, _)
            | O::Stamp(a)
            | O::Length(a)
            | O::LengthUpTo(a, _)
            | O::LookUp(a, _) => smallvec![a],
            O::Evaluate(a)
            | O::Unary(_, a)
            | O::Heard(a)
            | O::Parameter(a)
            | O::Member(a, _)
            | O::Present(a) => smallvec![a],
            O::NoteRead(a)
            | O::NextElement(a)
            | O::Gather(a)
            | O::Gathering(a)
            | O::Resume(a)
            | O::Answer(a) => smallvec![a],
            O::Same(a, b) | O::Differ(a, b) | O::Join(a, b) | O::Binary(_, a, b) | O::Compare(_, a, b) => {
                smallvec![a, b]
            }
            O::Value(a, b) | O::NextInteger(a, b) | O::Change(a, b, _) => smallvec![a, b],
            O::NextEvent(a, b, c) | O::Primitive(_, [a, b, c]) => smallvec![a, b, c],
            O::Yield(ref all, ..) | O::Predict(ref all, ..) => Slots::from_slice(all),
            O::Build(_, ref all) | O::Call(_, ref all) => all.clone(),
            O::NextAnswer(place, _, ref inputs) => std::iter::once(place).chain(inputs.clone()).collect(),
            O::Sample(ref draw) => draw.operands(),
        }
    }

    /// False if it only succeeds or fails.
    pub fn has_result(&self) -> bool {
        use Operation::{Compare, Differ, Is, IsNot, NoteRead, NothingSince, Same};
        self.goes_on()
            && !matches!(
                self,
                Is(..) | IsNot(..) | Same(..) | Differ(..) | Compare(..) | NoteRead(_) | NothingSince
            )
    }

    /// Whether it makes a loop, or calls what may have one.
    pub fn takes_turns(&self) -> bool {
        use Operation::{Call, NextAnswer, NextElement, NextEvent, NextInteger, Resume};
        matches!(
            self,
            NextElement(_) | NextInteger(..) | NextEvent(..) | NextAnswer(..) | Resume(_) | Call(..)
        )
    }

    /// Whether the instruction after it is ever run.
    pub fn goes_on(&self) -> bool {
        use Operation::{Answer, Change, Fail, Gather, GiveUp, Yield};
        !matches!(self, Fail | Change(..) | Yield(..) | Gather(_) | Answer(_) | GiveUp(_))
    }
}
