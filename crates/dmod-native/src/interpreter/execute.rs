//! Runs the instructions of one routine, as far as they need no other and not the engine.

use dmod_logic::{Cell, Functor, Heap, Machine, Probe};
use dmod_state::{Form, ParameterId, Solution};
use smallvec::SmallVec;

use crate::code::Code;
use crate::instruction::{Address, Instruction, Operation};
use crate::operations::{self, Context, Miss};

/// Nothing is reclaimed or interrupted here, so procedures that go back more often than this, or build more cells, are
/// left to the engine.
const MAX_TURNS: usize = 1 << 20;
const MAX_CELLS: usize = 1 << 21;

/// Why an instruction has not been run.
#[derive(Clone, Copy)]
pub(super) enum Halt {
    GaveUp,
    /// It would be too much work.
    Exhausted,
    Needs(ParameterId),
    /// It is one of those that the interpreter's outer loop runs.
    Assistance,
}

/// How much more work a procedure may be.
pub(super) struct Budget {
    pub turns: usize,
    pub turn_limit: usize,
    heap_limit: usize,
}

impl Budget {
    pub fn new(heap: &Heap) -> Budget {
        Budget { turns: 0, turn_limit: MAX_TURNS, heap_limit: heap.weight() + MAX_CELLS }
    }

    /// Call this on each way back to an earlier instruction.
    pub fn turn(&mut self, heap: &Heap) -> Result<(), Halt> {
        self.turns += 1;
        if self.turns <= self.turn_limit && heap.weight() <= self.heap_limit {
            Ok(())
        } else {
            Err(Halt::Exhausted)
        }
    }
}

/// What the instructions of a routine work on.
pub(super) struct Execution<'a> {
    pub code: &'a Code,
    pub context: &'a mut Context,
    pub machine: &'a mut Machine,
    pub solutions: &'a mut Vec<Solution>,
    pub budget: Budget,
}

impl Execution<'_> {
    /// Runs from an address until an instruction halts.
    pub fn run(&mut self, mut address: Address, slots: &mut [Cell]) -> (Halt, Address) {
        loop {
            let instruction = &self.code.instructions[address as usize];
            if let Operation::Resume(back) = instruction.operation {
                match self.budget.turn(&self.machine.heap) {
                    Ok(()) => address = slots[usize::from(back)].as_count() as Address,
                    Err(halt) => return (halt, address),
                }
                continue;
            }
            match self.step(instruction, slots) {
                Ok(true) => address += 1,
                Ok(false) => address = instruction.otherwise,
                Err(halt) => return (halt, address),
            }
        }
    }

    /// Says whether the instruction succeeds.
    #[inline(always)]
    fn step(&mut self, instruction: &Instruction, slots: &mut [Cell]) -> Result<bool, Halt> {
        let to = usize::from(instruction.to);
        let get = |slot: u8| slots[usize::from(slot)];
        let heap = &mut self.machine.heap;
        match instruction.operation {
            Operation::Open(list, Functor::LIST) => {
                let Some(parts) = heap.open_list(get(list)) else { return Ok(false) };
                slots[to..to + 2].copy_from_slice(&parts);
            }
            Operation::Open(term, functor) => {
                let Some((_, arguments)) = heap.parts(get(term)).filter(|parts| parts.0 == functor) else {
                    return Ok(false);
                };
                slots[to..to + arguments.len()].copy_from_slice(arguments);
            }
            Operation::Is(term, constant) => return Ok(get(term) == constant),
            Operation::IsNot(term, constant) => return Ok(get(term) != constant),
            Operation::NextElement(place)
            | Operation::NextInteger(place, _)
            | Operation::NextEvent(place, ..)
            | Operation::NextAnswer(place, ..) => {
                let Some([found, rest]) = self.next(&instruction.operation, slots)? else { return Ok(false) };
                self.budget.turn(&self.machine.heap)?;
                slots[usize::from(place)] = rest;
                slots[to] = found;
            }
            Operation::Fail => return Ok(false),
            Operation::Leave(back) => {
                slots[to] = Cell::count(back as usize);
                return Ok(false);
            }
            Operation::Change(parameter, value, procedure) => {
                let results = [get(parameter), get(value), Cell::default(), Cell::default()];
                return self.note(Solution {
                    results,
                    procedure,
                    kind: Solution::UNKNOWN_KIND,
                    form: Form::Ready,
                });
            }
            Operation::Yield(results, form, procedure) => {
                return self.note(Solution {
                    results: results.map(get),
                    procedure,
                    kind: Solution::UNKNOWN_KIND,
                    form,
                });
            }
            Operation::Predict(results, kind, procedure) => {
                let results @ [_, priority, stamp, _] = results.map(get);
                if priority.as_i32().is_some() && stamp.as_exact_f64().is_some_and(|time| !time.is_nan()) {
                    return self.note(Solution { results, procedure, kind, form: Form::Ready });
                }
            }
            Operation::Call(..) | Operation::Answer(_) | Operation::Return { .. } | Operation::Finish => {
                return Err(Halt::Assistance);
            }
            ref operation => {
                let operands: SmallVec<[Cell; 8]> = instruction.operands.iter().copied().map(get).collect();
                let Some(result) =
                    outcome(operations::apply(operation, &operands, self.code, self.context, self.machine))?
                else {
                    return Ok(false);
                };
                if operation.has_result() {
                    slots[to] = result;
                }
            }
        }
        Ok(true)
    }

    fn note(&mut self, solution: Solution) -> Result<bool, Halt> {
        self.solutions.push(solution);
        Ok(false)
    }

    /// The next value of a loop, and what then keeps its place.
    fn next(&mut self, operation: &Operation, slots: &[Cell]) -> Result<Option<[Cell; 2]>, Halt> {
        let get = |slot: u8| slots[usize::from(slot)];
        let heap = &mut self.machine.heap;
        match *operation {
            Operation::NextElement(list) => outcome(operations::next_element(get(list), self.machine)),
            Operation::NextInteger(next, high) => {
                let (number, high) =
                    get(next).as_small_int().zip(get(high).as_small_int()).ok_or(Halt::GaveUp)?;
                Ok((number <= high).then(|| [get(next), heap.int(number + 1)]))
            }
            Operation::NextEvent(start, end, pattern) => {
                let probe = Probe::of_pattern(heap.node(get(pattern)));
                let found = probe
                    .and_then(|probe| heap.find_entry(probe, get(start).as_count()..get(end).as_count()));
                Ok(found.map(|position| [heap.tape.get(position), Cell::count(position + 1)]))
            }
            Operation::NextAnswer(place, ..) if get(place) != Cell::NIL => {
                heap.list_cell(get(place)).map(Some).ok_or(Halt::Assistance)
            }
            _ => Ok(None),
        }
    }
}

fn outcome<T>(result: Result<T, Miss>) -> Result<Option<T>, Halt> {
    match result {
        Ok(result) => Ok(Some(result)),
        Err(Miss::Fails) => Ok(None),
        Err(Miss::GivesUp) => Err(Halt::GaveUp),
        Err(Miss::Needs(id)) => Err(Halt::Needs(id)),
    }
}
