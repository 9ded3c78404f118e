//! The functions that machine code calls for an operation. Each takes the run's context and machine, the operands and
//! their number, the operation, and whatever owns that.

use std::panic::{AssertUnwindSafe, catch_unwind};

use dmod_logic::{Cell, Machine};

use crate::code::Code;
use crate::instruction::Operation;
use crate::operations::{self, Context, Miss};

/// The bits of a result, or else one of two words that no result has.
pub(super) type Outcome = u64;
pub(super) const FAILS: Outcome = 0;
pub(super) const BAILS: Outcome = 1;
/// A number that does not fit a cell may be huge, so a loop that makes them is soon left to the interpreter.
const TURNS_PER_LARGE_NUMBER: usize = 64;

type Helper =
    unsafe extern "C" fn(&mut Context, &mut Machine, *mut Cell, usize, &Operation, &Code) -> Outcome;

/// A panic cannot unwind through machine code. The interpreter meets it again.
#[inline(always)]
pub(super) fn guarded(work: impl FnOnce() -> Result<Cell, Miss>) -> Outcome {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(result)) => result.bits().max(BAILS),
        Ok(Err(Miss::Fails)) => FAILS,
        _ => BAILS,
    }
}

/// A copy of [`operations::apply`] that has only the arms for some operations.
macro_rules! only {
    ($operation:pat) => {{
        unsafe extern "C" fn helper(
            context: &mut Context,
            machine: &mut Machine,
            operands: *mut Cell,
            count: usize,
            operation: &Operation,
            code: &Code,
        ) -> Outcome {
            // SAFETY: machine code passes as many operands as it says.
            let operands = unsafe { std::slice::from_raw_parts(operands, count) };
            if !matches!(operation, $operation) {
                return BAILS;
            }
            guarded(|| {
                let result = operations::apply(operation, operands, code, context, machine)?;
                if matches!(operation, Operation::Unary(..) | Operation::Binary(..)) && !result.is_immediate()
                {
                    context.turns += TURNS_PER_LARGE_NUMBER;
                }
                Ok(result)
            })
        }
        helper
    }};
}

pub(super) fn helper_for(operation: &Operation) -> Helper {
    match operation {
        Operation::Open(..) | Operation::NextElement(_) => open_list,
        Operation::Unary(..) | Operation::Binary(..) => only!(Operation::Unary(..) | Operation::Binary(..)),
        Operation::Sample(_) => only!(Operation::Sample(_)),
        Operation::Join(..) => only!(Operation::Join(..)),
        Operation::Member(..) => only!(Operation::Member(..)),
        Operation::Primitive(..) => only!(Operation::Primitive(..)),
        _ => only!(_),
    }
}

/// Gives the head of a list that is no plain cell, and leaves its tail in place of the operand.
unsafe extern "C" fn open_list(
    _: &mut Context,
    machine: &mut Machine,
    operands: *mut Cell,
    _: usize,
    operation: &Operation,
    _: &Code,
) -> Outcome {
    // SAFETY: both operations have one operand.
    let list = unsafe { &mut *operands };
    guarded(|| {
        let [head, tail] = match operation {
            Operation::NextElement(_) => operations::next_element(*list, machine)?,
            _ => machine.heap.open_list(*list).ok_or(Miss::Fails)?,
        };
        *list = tail;
        Ok(head)
    })
}
