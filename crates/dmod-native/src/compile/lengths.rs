//! `length(Line) > 0` goes through the whole line, only to see that it is a list. This pass finds the parameters that
//! can hold nothing else, and has their elements counted no further than a comparison can tell.

use dmod_logic::{Cell, Functor, Heap, is_constant};
use dmod_syntax::Term;
use hashbrown::HashSet;

use super::program::Program;
use crate::code::{Code, Routine};
use crate::instruction::{Instruction, Operation, Slot};
use crate::primitives::Primitive;

/// `unseen` has the patterns of the parameters that may be changed by goals which have no instructions.
pub(super) fn bound_lengths(program: &mut Program<'_>, unseen: &[&Term]) {
    if !program.code.instructions.iter().any(|own| matches!(own.operation, Operation::Length(_))) {
        return;
    }
    let has_second_names = program.defines("same_parameter", 2);
    let is_unseen = |name: &Term| unseen.iter().any(|pattern| has_second_names || pattern.may_match(name));
    let may_be_list = |name: &Term| starts_as_list(name, program) && !is_unseen(name);
    let mut lists: HashSet<Cell> =
        program.named.iter().filter(|(_, name)| may_be_list(name)).map(|(&id, _)| id).collect();
    let Program { code, heap, .. } = program;
    let mut count = usize::MAX;
    while !lists.is_empty() && std::mem::replace(&mut count, lists.len()) != lists.len() {
        for &routine in &code.routines {
            View::of(routine, code).remove_the_spoiled(&mut lists, heap);
        }
    }
    for index in 0..code.routines.len() {
        let routine = code.routines[index];
        for (place, operation) in View::of(routine, code).bounded(&lists, heap) {
            code.instructions[routine.start as usize + place].operation = operation;
        }
    }
}

fn starts_as_list(name: &Term, program: &Program<'_>) -> bool {
    let clauses = program.fixed_clauses("initially", 2).unwrap_or_default();
    clauses.iter().find(|clause| clause.head.args()[0].may_match(name)).is_some_and(|first| {
        let value = &first.head.args()[1];
        first.is_fact() && is_constant(value) && value.as_list().is_some()
    })
}

/// One routine.
struct View<'a> {
    instructions: &'a [Instruction],
    /// A slot that is no constant starts as `[]`.
    starts: &'a [Cell],
    inputs: usize,
}

impl<'a> View<'a> {
    fn of(routine: Routine, code: &'a Code) -> View<'a> {
        View {
            instructions: code.instructions_of(routine),
            starts: &code.slots[routine.first_slot as usize..][..routine.slots as usize],
            inputs: routine.inputs.into(),
        }
    }

    /// The integer in a slot, if that is a constant.
    fn integer(&self, slot: Slot) -> Option<Cell> {
        Some(self.starts[usize::from(slot)]).filter(|cell| cell.as_small_int().is_some())
    }

    /// For each slot, whether it holds only lists, given the numbers of the parameters that do.
    fn lists(&self, parameters: &HashSet<Cell>, heap: &Heap) -> Vec<bool> {
        let mut lists: Vec<bool> = self.starts.iter().map(|&start| heap.is_list(start)).collect();
        lists[..self.inputs].fill(false);
        // Each slot is written before the first instruction that reads it, so one pass is enough.
        for Instruction { operation, to, .. } in
            self.instructions.iter().filter(|own| own.operation.has_result())
        {
            let to = usize::from(*to);
            match *operation {
                Operation::Join(..)
                | Operation::Gathering(_)
                | Operation::Primitive(Primitive::Without, _) => {}
                Operation::Copy(from) | Operation::Primitive(Primitive::Condense, [from, ..]) => {
                    lists[to] &= lists[usize::from(from)]
                }
                Operation::Build(Functor::LIST, ref parts) => lists[to] &= lists[usize::from(parts[1])],
                Operation::Present(id) => {
                    lists[to] &= self.integer(id).is_some_and(|id| parameters.contains(&id))
                }
                Operation::Open(list, Functor::LIST) => {
                    lists[to] = false;
                    lists[to + 1] &= lists[usize::from(list)];
                }
                Operation::Open(_, functor) => lists[to..to + functor.arity()].fill(false),
                _ => lists[to] = false,
            }
        }
        lists
    }

    /// Removes the parameters to which it may give something else.
    fn remove_the_spoiled(&self, parameters: &mut HashSet<Cell>, heap: &Heap) {
        let lists = self.lists(parameters, heap);
        let is_member = |id: Slot| {
            self.instructions.iter().any(|own| own.to == id && matches!(own.operation, Operation::Member(..)))
        };
        for instruction in self.instructions {
            match instruction.operation {
                Operation::Change(id, value, _) if !lists[usize::from(value)] => match self.integer(id) {
                    Some(id) => drop(parameters.remove(&id)),
                    None if is_member(id) => {}
                    None => parameters.clear(),
                },
                _ => {}
            }
        }
    }

    /// The places of the lengths that need not be counted to the end, each with the operation that will do.
    fn bounded(&self, parameters: &HashSet<Cell>, heap: &Heap) -> Vec<(usize, Operation)> {
        let lists = self.lists(parameters, heap);
        let mut found = Vec::new();
        for (place, instruction) in self.instructions.iter().enumerate() {
            if let Operation::Length(list) = instruction.operation
                && lists[usize::from(list)]
                && let Some(most) = self.greatest_rival(instruction.to)
            {
                found.push((place, Operation::LengthUpTo(list, most + 1)));
            }
        }
        found
    }

    /// The greatest constant that a slot is compared with, if nothing else is done with it.
    fn greatest_rival(&self, slot: Slot) -> Option<usize> {
        let mut most = 0;
        for reader in self.instructions.iter().filter(|own| own.operands.contains(&slot)) {
            let Operation::Compare(_, a, b) = reader.operation else { return None };
            most = most.max(self.integer(if a == slot { b } else { a })?.as_small_int()?);
        }
        usize::try_from(i32::try_from(most).ok()?).ok()
    }
}
