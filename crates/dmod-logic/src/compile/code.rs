//! The instruction set, and the tables that instructions refer to.
//!
//! Variables live in registers. A call saves those that are still needed in a frame, which never changes
//! afterwards, so the garbage collector finds exactly the live terms.

use std::sync::Arc;

use dmod_syntax::Span;
use hashbrown::HashMap;

use super::Dialect;
use crate::arithmetic::{Binary, Comparison, Function, Unary};
use crate::{Cell, Functor, Machine, Outcome, Record};

pub(crate) type Register = u8;
pub(crate) type Address = u32;

/// Code that backtracks.
pub(crate) const FAIL: Address = 0;
/// Code that reports that a query has no more solutions.
pub(crate) const EXHAUSTED: Address = 1;

/// A run of entries in one of the side tables.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Range {
    pub start: u32,
    pub length: u8,
}

impl Range {
    pub fn append<T>(table: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Range {
        let start = table.len();
        table.extend(items);
        Range { start: start as u32, length: (table.len() - start) as u8 }
    }

    #[inline(always)]
    pub fn of<T>(self, table: &[T]) -> &[T] {
        &table[self.start as usize..][..usize::from(self.length)]
    }
}

/// An argument of a structure or of a native predicate.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Operand {
    /// The first occurrence of a variable.
    New(Register),
    Value(Register),
    Constant(Cell),
    /// A variable that occurs nowhere else.
    Void,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TypeTest {
    Var,
    Nonvar,
    Atom,
    Number,
    Integer,
    Float,
    Atomic,
    Compound,
    Callable,
    Ground,
    Slice,
}

/// An instruction with `otherwise` goes there when its test, or a function that it evaluates, fails.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Instruction {
    Fail,
    Exhausted,
    /// Hands a solution, in the first registers, to whoever started the query.
    Yield,
    Proceed,
    Jump(Address),
    Execute {
        arity: u8,
        target: Address,
    },
    /// Calls a predicate that was not compiled: a dynamic one, or an unknown one.
    ExecuteDynamic(Functor),
    /// `call/N`: the goal is in the first register, and `extra` more arguments follow it.
    Meta {
        extra: u8,
    },
    Save {
        registers: Range,
        resume: Address,
    },
    Resume {
        registers: Range,
    },
    Native {
        id: u32,
        operands: Range,
    },

    Move {
        to: Register,
        from: Register,
    },
    Constant {
        to: Register,
        value: Cell,
    },
    NewVar {
        to: Register,
    },
    Load {
        to: Register,
        constant: u32,
    },
    PutStruct {
        to: Register,
        operands: u32,
        functor: Functor,
    },
    PutList {
        to: Register,
        operands: u32,
    },

    Unify {
        a: Register,
        b: Register,
    },
    GetConstant {
        from: Register,
        value: Cell,
    },
    GetStruct {
        from: Register,
        operands: u32,
        functor: Functor,
    },
    GetList {
        from: Register,
        operands: u32,
    },
    /// `GetList` on two new variables.
    SplitList {
        from: Register,
        head: Register,
        tail: Register,
    },
    /// `GetList` on a known head and a new tail.
    ExtendList {
        from: Register,
        head: Register,
        tail: Register,
    },

    Switch {
        on: Register,
        list: Address,
        var: Address,
        table: u32,
    },
    /// Goes to `var` unless the term is ground.
    SwitchOnHash {
        on: Register,
        var: Address,
        table: u32,
    },
    Try {
        arity: u8,
        clause: Address,
    },
    Retry {
        arity: u8,
        clause: Address,
    },
    Trust {
        arity: u8,
        clause: Address,
    },
    /// Opens a disjunction, whose second arm starts with `Reenter`.
    Branch {
        registers: Range,
        alternative: Address,
    },
    Reenter {
        registers: Range,
    },
    /// Notes how many choice points there were when the predicate was called.
    Level {
        to: Register,
    },
    /// Notes how many choice points there are now.
    Height {
        to: Register,
    },
    Cut {
        level: Register,
    },
    /// A cut before the first call of a clause.
    NeckCut,
    /// Follows the call in `catch/3`, which is how a throw recognises that frame.
    ExitCatch {
        level: Register,
    },

    Evaluate {
        to: Register,
        from: Register,
        otherwise: Address,
    },
    Unary {
        function: Unary,
        to: Register,
        from: Register,
        otherwise: Address,
    },
    Binary {
        function: Binary,
        to: Register,
        a: Register,
        b: Register,
        otherwise: Address,
    },
    Add {
        to: Register,
        a: Register,
        b: Register,
        otherwise: Address,
    },
    Subtract {
        to: Register,
        a: Register,
        b: Register,
        otherwise: Address,
    },
    AddSmall {
        to: Register,
        a: Register,
        b: i32,
        otherwise: Address,
    },
    Compare {
        comparison: Comparison,
        a: Register,
        b: Register,
        otherwise: Address,
    },
    CompareSmall {
        comparison: Comparison,
        a: Register,
        b: i32,
        otherwise: Address,
    },
    Test {
        test: TypeTest,
        on: Register,
        otherwise: Address,
    },
    Identical {
        wanted: bool,
        a: Register,
        b: Register,
        otherwise: Address,
    },
}

impl Instruction {
    /// Fills in the address that was not known when the instruction was made.
    pub fn patch(&mut self, address: Address) {
        use Instruction as I;
        if let I::Jump(slot)
        | I::Execute { target: slot, .. }
        | I::Save { resume: slot, .. }
        | I::Branch { alternative: slot, .. }
        | I::Evaluate { otherwise: slot, .. }
        | I::Unary { otherwise: slot, .. }
        | I::Binary { otherwise: slot, .. }
        | I::Add { otherwise: slot, .. }
        | I::Subtract { otherwise: slot, .. }
        | I::AddSmall { otherwise: slot, .. }
        | I::Compare { otherwise: slot, .. }
        | I::CompareSmall { otherwise: slot, .. }
        | I::Test { otherwise: slot, .. }
        | I::Identical { otherwise: slot, .. } = self
        {
            *slot = address;
        }
    }
}

/// Where a `Switch` goes for each constant or functor.
pub(crate) struct SwitchTable {
    few: Vec<(Cell, Address)>,
    many: HashMap<Cell, Address>,
    otherwise: Address,
}

impl SwitchTable {
    pub fn new(cases: Vec<(Cell, Address)>, otherwise: Address) -> SwitchTable {
        if cases.len() <= 6 {
            SwitchTable { few: cases, many: HashMap::new(), otherwise }
        } else {
            SwitchTable { few: Vec::new(), many: cases.into_iter().collect(), otherwise }
        }
    }

    #[inline]
    pub fn get(&self, key: Cell) -> Address {
        let few = || self.few.iter().find(|case| case.0 == key).map(|case| &case.1);
        *if self.many.is_empty() { few() } else { self.many.get(&key) }.unwrap_or(&self.otherwise)
    }
}

pub(crate) type NativeFunction = Arc<dyn Fn(&mut Machine, &[Cell]) -> Outcome + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Native {
    pub functor: Functor,
    pub function: NativeFunction,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Library,
    User,
}

#[derive(Clone, Copy)]
pub(crate) struct Procedure {
    pub address: Address,
    pub origin: Origin,
    pub clauses: usize,
}

/// A clause without a name, which a host calls directly. See [`super::Builder::entry`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Entry(pub(crate) u32);

#[derive(Default)]
pub(crate) struct Code {
    pub instructions: Vec<Instruction>,
    pub operands: Vec<Operand>,
    pub registers: Vec<Register>,
    pub constants: Vec<Record>,
    pub tables: Vec<SwitchTable>,
    pub natives: Vec<Native>,
    /// From each address on, the goal that the code was made from.
    pub spans: Vec<(Address, Span)>,
    pub entries: Vec<Address>,
    /// What `call/N` finds: the user's predicates, and the library's that they do not replace.
    pub procedures: HashMap<Functor, Procedure>,
    pub functions: HashMap<Functor, Function>,
    /// How terms that are evaluated at run time are read.
    pub dialect: Dialect,
    pub call: Entry,
    pub call_with_one_more: Entry,
    pub interpret: Address,
    pub call_dynamic: Address,
}

impl Code {
    pub fn here(&self) -> Address {
        self.instructions.len() as Address
    }

    pub fn emit(&mut self, instruction: Instruction) -> Address {
        self.instructions.push(instruction);
        self.here() - 1
    }

    /// Makes an earlier instruction go to the next one that is emitted.
    pub fn patch_to_here(&mut self, at: Address) {
        let here = self.here();
        self.instructions[at as usize].patch(here);
    }

    pub fn mark_span(&mut self, span: Span) {
        if self.spans.last().is_none_or(|last| last.1 != span) {
            self.spans.push((self.here(), span));
        }
    }

    pub fn span_at(&self, address: usize) -> Span {
        let after = self.spans.partition_point(|entry| entry.0 as usize <= address);
        after.checked_sub(1).map_or(Span::NONE, |index| self.spans[index].1)
    }
}
