//! The code that rules are compiled to.

use dmod_history::Form;
use dmod_logic::{Binary, Cell, Comparison, Functor, Unary};
use dmod_random::{Distribution, KeyPart, Shape};

use crate::primitives::Primitive;

pub(crate) type Slot = u8;
pub(crate) type Address = u32;
pub(crate) const SLOTS: usize = Slot::MAX as usize + 1;

/// How many slots a routine sees. Those beyond its own let an operation with several results do without a check.
pub(crate) const WINDOW: usize = SLOTS + 8;

#[derive(Debug)]
pub(crate) struct Instruction {
    pub operation: Operation,
    /// The slot for the result, or the first of several.
    pub to: Slot,
    /// Where to go on failure.
    pub otherwise: Address,
}

#[derive(Clone, Debug, PartialEq)]
#[repr(u8)]
pub(crate) enum Operation {
    Copy(Slot),
    /// A variable that is still unbound in a result.
    Fresh,

    Cons(Slot, Slot),
    /// The usual arities have operations of their own, so that they need no loop.
    Build1([Slot; 1], Functor),
    Build2([Slot; 2], Functor),
    Build3([Slot; 3], Functor),
    Build4([Slot; 4], Functor),
    Build5([Slot; 5], Functor),
    Build(Box<(Functor, Vec<Slot>)>),
    OpenList(Slot),
    /// The arguments of a term. Fails unless it has this functor.
    Open1(Slot, Functor),
    Open2(Slot, Functor),
    Open3(Slot, Functor),
    Open4(Slot, Functor),
    Open5(Slot, Functor),
    Open(Slot, Functor),
    /// Fails unless the slot holds this atom or small number.
    Is(Slot, Cell),
    IsNot(Slot, Cell),
    Same(Slot, Slot),
    Differ(Slot, Slot),
    /// The last argument of a term, or `[]`.
    Stamp(Slot),
    Length(Slot),
    Join(Slot, Slot),
    Primitive(Primitive, [Slot; 3]),
    /// What the table with this number has for a key. Fails if it has nothing.
    LookUp(Slot, u32),

    Evaluate(Slot),
    Unary(Unary, Slot),
    Add(Slot, Slot),
    Subtract(Slot, Slot),
    Multiply(Slot, Slot),
    Divide(Slot, Slot),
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
    Call(Box<(usize, Vec<Slot>)>),
    /// The next answer to a library goal from some inputs. The slot keeps its place, and starts as 0.
    NextAnswer(Slot, Box<(usize, Vec<Slot>)>),

    Fail,
    CopyAndFail(Slot),
    /// Notes an address, and fails. This is how one of several alternatives reaches the code after them.
    Leave(Address),
    /// Goes back to the address that was noted.
    Resume(Slot),
    /// Notes a solution of a procedure, and fails.
    Yield([Slot; 4], Form, u32),
    /// The same for the number of a parameter and its value.
    Change(Slot, Slot, u32),
    /// The same for a ready prediction, if its time stamp is a number. If not, it goes on.
    Predict([Slot; 4], u32),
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
    /// The number of the constant words that its key starts with.
    pub start: usize,
    /// The rest.
    pub key: Vec<KeyPart<Slot>>,
}

/// What is drawn from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Law {
    Fixed(Distribution<'static>),
    /// With arguments that are numbers.
    Computed(Shape, Vec<Slot>),
    /// Whichever distribution a slot holds.
    Given(Slot),
}

impl Operation {
    pub fn build(functor: Functor, arguments: Vec<Slot>) -> Operation {
        match arguments[..] {
            [head, tail] if functor == Functor::LIST => Operation::Cons(head, tail),
            [a] => Operation::Build1([a], functor),
            [a, b] => Operation::Build2([a, b], functor),
            [a, b, c] => Operation::Build3([a, b, c], functor),
            [a, b, c, d] => Operation::Build4([a, b, c, d], functor),
            [a, b, c, d, e] => Operation::Build5([a, b, c, d, e], functor),
            _ => Operation::Build(Box::new((functor, arguments))),
        }
    }

    pub fn open(term: Slot, functor: Functor) -> Operation {
        match functor.arity() {
            _ if functor == Functor::LIST => Operation::OpenList(term),
            1 => Operation::Open1(term, functor),
            2 => Operation::Open2(term, functor),
            3 => Operation::Open3(term, functor),
            4 => Operation::Open4(term, functor),
            5 => Operation::Open5(term, functor),
            _ => Operation::Open(term, functor),
        }
    }

    /// Whether the instruction after it is ever run.
    pub fn goes_on(&self) -> bool {
        use Operation::{Answer, Change, Fail, Gather, GiveUp, Yield};
        !matches!(self, Fail | Change(..) | Yield(..) | Gather(_) | Answer(_) | GiveUp(_))
    }
}
