//! A faster tier for rules in which every variable is either plainly unbound or plainly ground.
//!
//! Most rules are like that, once the predicates that they call are written out in place. Such a rule needs no
//! unification, no trail and no choice points: it becomes a tree of operations on slots, which backtracks by
//! returning.
//!
//! This tier never reports an error and has no effects. Whenever it meets anything unusual, when compiling or when
//! running, it gives up, and the general engine solves the rule from the start.

mod calls;
mod compile;
mod ending;
mod facts;
mod primitives;
mod run;

use std::sync::Arc;

use dmod_logic::{Binary, Cell, Comparison, Functor, Record, Unary};

pub(crate) use self::compile::Library;
use self::facts::Facts;
use self::primitives::Primitive;
pub(crate) use self::run::Workspace;
use crate::random::Shape;

pub(crate) struct Direct {
    operations: Vec<Operation>,
}

type Slot = u8;

/// Where a ground term is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Slot(Slot),
    Constant(Cell),
}

enum Operation {
    Set {
        to: Slot,
        from: Source,
    },
    Load {
        to: Slot,
        term: Box<Record>,
    },
    /// A variable that is still unbound in a result.
    Fresh {
        to: Slot,
    },
    Build {
        to: Slot,
        functor: Functor,
        arguments: Box<[Source]>,
    },
    /// Fails unless the term has this functor. Its arguments go to the slots from `first` on.
    Split {
        from: Source,
        functor: Functor,
        first: Slot,
    },
    Same {
        a: Source,
        b: Source,
    },
    Unary {
        function: Unary,
        to: Slot,
        from: Source,
    },
    Binary {
        function: Binary,
        to: Slot,
        a: Source,
        b: Source,
    },
    Compare {
        comparison: Comparison,
        a: Source,
        b: Source,
    },
    Value {
        to: Slot,
        parameter: Source,
        history: Source,
    },
    Sample {
        to: Slot,
        shape: Shape,
        arguments: Box<[Source]>,
        key: Source,
    },
    Primitive {
        primitive: Primitive,
        to: Slot,
        arguments: Box<[Source]>,
    },

    /// Goes on once for each element of a list.
    Each {
        to: Slot,
        list: Source,
    },
    Between {
        to: Slot,
        low: Source,
        high: Source,
    },
    /// Goes on once for each fact whose first argument may be `key`.
    Fact {
        to: Slot,
        facts: Arc<Facts>,
        key: Source,
    },
    /// Goes on through each arm in turn. A `Cut` with this label skips the rest.
    Either {
        arms: Vec<Vec<Operation>>,
        label: usize,
    },
    If {
        test: Vec<Operation>,
        then: Vec<Operation>,
        otherwise: Vec<Operation>,
    },
    Cut {
        label: usize,
    },
    Fail,
    /// Notes a solution, and goes on.
    Yield(Box<[Source; 4]>),
    GiveUp,
}
