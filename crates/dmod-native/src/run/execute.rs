//! Runs instructions.

use std::ops::Range;

use dmod_history::{Form, Input, ParameterId, Solution, State};
use dmod_logic::{Binary, Cell, Heap, Machine, Probe, Unary};

use super::numbers::Evaluator;
use crate::code::{Code, Routine};
use crate::instruction::{Address, Operation, SLOTS, Slot};

/// Nothing is reclaimed or interrupted here, so procedures that go back more often than this, or build more cells, are
/// left to the engine.
const MAX_TURNS: usize = 1 << 20;
const MAX_CELLS: usize = 1 << 21;

/// Why the instruction at a position has not been run.
pub(super) enum Halt {
    GaveUp,
    /// It would be too much work.
    Exhausted,
    /// Only the engine can find this parameter's initial value. The instruction can then be tried again.
    Needs(ParameterId),
    /// It is one of those that the interpreter's outer loop runs.
    Assistance,
}

#[derive(Clone, Copy)]
pub(super) struct Position {
    pub routine: Routine,
    pub address: Address,
}

impl Position {
    /// The place of one of the routine's slots among all.
    pub fn slot(self, slot: Slot) -> usize {
        self.routine.first_slot as usize + usize::from(slot)
    }
}

/// Some procedures that are being solved.
pub(super) struct Task<'a> {
    pub procedures: &'a [usize],
    /// How many of them have been started.
    pub started: usize,
    input: Input,
    pub solutions: &'a mut Vec<Solution>,
    pub turns: usize,
    pub turn_limit: usize,
    heap_limit: usize,
}

impl<'a> Task<'a> {
    #[inline(always)]
    pub fn new(procedures: &'a [usize], input: Input, solutions: &'a mut Vec<Solution>) -> Task<'a> {
        Task {
            procedures,
            started: 0,
            input,
            solutions,
            turns: 0,
            turn_limit: MAX_TURNS,
            heap_limit: usize::MAX,
        }
    }

    /// Hands the next procedure its input.
    #[inline(always)]
    pub fn next_procedure(&mut self, routines: &[Routine], slots: &mut [Cell]) -> Option<Position> {
        let routine = routines[*self.procedures.get(self.started)?];
        self.started += 1;
        slots[routine.first_slot as usize] = self.input.term;
        Some(Position { routine, address: routine.start })
    }

    #[inline(always)]
    pub fn turn(&mut self, heap: &Heap) -> Result<(), Halt> {
        self.turns += 1;
        if self.turns.is_multiple_of(16) { self.check_bounds(heap) } else { Ok(()) }
    }

    #[cold]
    fn check_bounds(&mut self, heap: &Heap) -> Result<(), Halt> {
        self.heap_limit = self.heap_limit.min(heap.weight() + MAX_CELLS);
        if self.turns > self.turn_limit || heap.weight() > self.heap_limit {
            Err(Halt::Exhausted)
        } else {
            Ok(())
        }
    }
}

/// As many as a `Slot` can name, so that no index needs a check.
struct Slots<'a>(&'a mut [Cell; SLOTS]);

impl std::ops::Index<Slot> for Slots<'_> {
    type Output = Cell;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &Cell {
        &self.0[usize::from(slot)]
    }
}

impl<'a> Slots<'a> {
    #[inline(always)]
    fn of(routine: Routine, all: &'a mut [Cell]) -> Option<Slots<'a>> {
        all.get_mut(routine.first_slot as usize..)?.first_chunk_mut().map(Slots)
    }

    #[inline(always)]
    fn set(&mut self, slot: Slot, cell: Cell) {
        self.0[usize::from(slot)] = cell;
    }

    #[inline(always)]
    fn set_all(&mut self, first: Slot, cells: &[Cell]) {
        self.0[usize::from(first)..][..cells.len()].copy_from_slice(cells);
    }
}

/// Runs on from a position through the rest of a task's procedures. After a halt, the position is where that was.
#[inline(always)]
pub(super) fn execute(
    code: &Code,
    routines: &[Routine],
    all_slots: &mut [Cell],
    gathered: &mut Vec<Cell>,
    position: &mut Position,
    task: &mut Task<'_>,
    machine: &mut Machine,
) -> Result<(), Halt> {
    let (state, heap, atoms) = State::with_store(machine);
    let numbers = Evaluator { atoms, dialect: code.dialect };
    let instructions = &code.instructions[..];
    let mut address = position.address as usize;
    let mut slots = Slots::of(position.routine, all_slots).ok_or(Halt::GaveUp)?;
    let halt = loop {
        let instruction = &instructions[address];
        macro_rules! fail {
            () => {{
                address = instruction.otherwise as usize;
                continue;
            }};
        }
        macro_rules! require {
            ($condition:expr) => {{
                address = if $condition { address + 1 } else { instruction.otherwise as usize };
                continue;
            }};
        }
        macro_rules! unless_given_up {
            ($result:expr) => {
                if let Some(result) = $result { result } else { break Halt::GaveUp }
            };
        }
        macro_rules! turn {
            () => {
                if let Err(halt) = task.turn(heap) {
                    break halt;
                }
            };
        }
        macro_rules! open {
            ($arguments:expr) => {{
                let Some(arguments) = $arguments else { fail!() };
                slots.set_all(instruction.to, &arguments[..]);
                require!(true)
            }};
        }
        let result = match instruction.operation {
            Operation::Copy(from) => slots[from],
            Operation::Fresh => heap.new_var(),

            Operation::Cons(head, tail) => heap.cons(slots[head], slots[tail]),
            Operation::Build1(arguments, functor) => {
                heap.structure(functor, arguments.map(|slot| slots[slot]))
            }
            Operation::Build2(arguments, functor) => {
                heap.structure(functor, arguments.map(|slot| slots[slot]))
            }
            Operation::Build3(arguments, functor) => {
                heap.structure(functor, arguments.map(|slot| slots[slot]))
            }
            Operation::Build4(arguments, functor) => {
                heap.structure(functor, arguments.map(|slot| slots[slot]))
            }
            Operation::Build5(arguments, functor) => {
                heap.structure(functor, arguments.map(|slot| slots[slot]))
            }
            Operation::Build(ref parts) => heap.compound_of(parts.0, parts.1.iter().map(|&slot| slots[slot])),
            Operation::OpenList(list) => open!(heap.open_list(slots[list])),
            Operation::Open1(term, functor) => open!(heap.open::<1>(slots[term], functor)),
            Operation::Open2(term, functor) => open!(heap.open::<2>(slots[term], functor)),
            Operation::Open3(term, functor) => open!(heap.open::<3>(slots[term], functor)),
            Operation::Open4(term, functor) => open!(heap.open::<4>(slots[term], functor)),
            Operation::Open5(term, functor) => open!(heap.open::<5>(slots[term], functor)),
            Operation::Open(term, functor) => {
                open!(heap.parts(slots[term]).filter(|parts| parts.0 == functor).map(|parts| parts.1))
            }
            Operation::Is(term, constant) => require!(slots[term] == constant),
            Operation::IsNot(term, constant) => require!(slots[term] != constant),
            Operation::Same(a, b) => require!(heap.same(slots[a], slots[b])),
            Operation::Differ(a, b) => require!(!heap.same(slots[a], slots[b])),
            Operation::Length(list) => Cell::count(unless_given_up!(heap.length(slots[list]))),
            Operation::Join(front, back) => unless_given_up!(heap.join_lists(slots[front], slots[back])),
            Operation::Primitive(primitive, arguments) => {
                let Some(result) =
                    unless_given_up!(primitive.apply(heap, atoms, arguments.map(|slot| slots[slot])))
                else {
                    fail!()
                };
                result
            }
            Operation::LookUp(key, table) => {
                let Some(found) = code.tables[table as usize].get(slots[key], heap) else { fail!() };
                found
            }

            Operation::Evaluate(x) if slots[x].as_exact_f64().is_some() => slots[x],
            Operation::Evaluate(x) => unless_given_up!(numbers.unary(heap, Unary::Plus, slots[x])),
            Operation::Unary(function, x) => unless_given_up!(numbers.unary(heap, function, slots[x])),
            Operation::Add(a, b) => unless_given_up!(numbers.binary(heap, Binary::Add, slots[a], slots[b])),
            Operation::Subtract(a, b) => {
                unless_given_up!(numbers.binary(heap, Binary::Subtract, slots[a], slots[b]))
            }
            Operation::Multiply(a, b) => {
                unless_given_up!(numbers.binary(heap, Binary::Multiply, slots[a], slots[b]))
            }
            Operation::Binary(function, a, b) => {
                unless_given_up!(numbers.binary(heap, function, slots[a], slots[b]))
            }
            Operation::Compare(comparison, a, b) => {
                require!(unless_given_up!(numbers.compare(heap, comparison, slots[a], slots[b])))
            }
            Operation::Sample(ref draw) => {
                unless_given_up!(numbers.sample(heap, &state.draws, draw, slots.0))
            }

            Operation::History(less) => heap.view(0..state.settled - usize::from(less)),
            Operation::HistoryLength(less) => Cell::count(state.settled - usize::from(less)),
            Operation::Clock(less) if state.settled == usize::from(less) => fail!(),
            Operation::Clock(less) => state.read_clock(heap, state.settled - usize::from(less)),
            Operation::Serial { less, count, offset } => {
                let length = (state.settled - usize::from(less)) as i64;
                heap.int(unless_given_up!(
                    length.checked_mul(count.into()).and_then(|base| base.checked_add(offset.into()))
                ))
            }
            Operation::Heard(pattern) => {
                let Some(event) =
                    unless_given_up!(dmod_queues::heard(heap, atoms, slots[pattern], task.input.since))
                else {
                    fail!()
                };
                event
            }
            Operation::Since => Cell::count(task.input.since),
            Operation::NothingSince => {
                heap.tape.note_read(task.input.since);
                require!(task.input.since == heap.tape.len())
            }
            Operation::Parameter(name) => Cell::count(state.parameters.id(heap, slots[name])),
            Operation::Member(key, family) => {
                Cell::count(state.parameters.member(heap, family as usize, slots[key]))
            }
            Operation::Present(id) => {
                let timeline = &state.parameters[slots[id].as_count()];
                let Some(value) = timeline.present().or_else(|| timeline.load_initial(heap)) else {
                    break Halt::Needs(slots[id].as_count());
                };
                value
            }
            Operation::NoteRead(id) => {
                state.note_read(slots[id].as_count());
                require!(true)
            }
            Operation::Value(name, history) => {
                match unless_given_up!(state.value(heap, slots[name], slots[history])) {
                    Ok(value) => value,
                    Err(id) => break Halt::Needs(id),
                }
            }

            Operation::NextElement(list) if slots[list] == Cell::NIL => fail!(),
            Operation::NextElement(list) => {
                let [head, tail] =
                    unless_given_up!(heap.list_cell(slots[list]).or_else(|| open_vector(heap, slots[list])));
                turn!();
                slots.set(list, tail);
                head
            }
            Operation::NextInteger(next, high) => {
                let (number, high) =
                    unless_given_up!(slots[next].as_small_int().zip(slots[high].as_small_int()));
                if number > high {
                    fail!()
                }
                turn!();
                std::mem::replace(&mut slots.0[usize::from(next)], heap.int(number + 1))
            }
            Operation::NextEvent(start, end, pattern) => {
                let range = slots[start].as_count()..slots[end].as_count();
                let Some(found) = find_event(heap, slots[pattern], range) else { fail!() };
                turn!();
                slots.set(start, Cell::count(found + 1));
                heap.tape.get(found)
            }
            Operation::Gathered => Cell::count(gathered.len()),
            Operation::Gather(term) => {
                gathered.push(slots[term]);
                fail!()
            }
            Operation::Gathering(start) => take_list(gathered, slots[start].as_count(), heap),
            Operation::NextAnswer(place, _) if slots[place] == Cell::NIL => fail!(),
            Operation::NextAnswer(place, _) => {
                let Some([answer, rest]) = heap.list_cell(slots[place]) else { break Halt::Assistance };
                turn!();
                slots.set(place, rest);
                answer
            }
            Operation::Call(_) | Operation::Answer(_) | Operation::Return { .. } => break Halt::Assistance,

            Operation::Fail => fail!(),
            Operation::CopyAndFail(from) => {
                slots.set(instruction.to, slots[from]);
                fail!()
            }
            Operation::Leave(back) => {
                slots.set(instruction.to, Cell::count(back as usize));
                fail!()
            }
            Operation::Resume(back) => {
                turn!();
                address = slots[back].as_count();
                continue;
            }
            Operation::Yield(results, form, procedure) => {
                task.solutions.push(Solution { results: results.map(|slot| slots[slot]), procedure, form });
                fail!()
            }
            Operation::Predict([event, priority, subjects], procedure) => {
                let stamp = heap.parts(slots[event]).and_then(|parts| parts.1.last().copied());
                let Some(stamp) =
                    stamp.filter(|stamp| stamp.as_exact_f64().is_some_and(|time| !time.is_nan()))
                else {
                    require!(true)
                };
                task.solutions.push(Solution {
                    results: [slots[event], slots[priority], stamp, slots[subjects]],
                    procedure,
                    form: Form::Ready,
                });
                fail!()
            }
            Operation::Finish => {
                let Some(next) = task.next_procedure(routines, all_slots) else { return Ok(()) };
                position.routine = next.routine;
                address = next.address as usize;
                slots = Slots::of(next.routine, all_slots).ok_or(Halt::GaveUp)?;
                continue;
            }
            Operation::GiveUp(_) => break Halt::GaveUp,
        };
        slots.set(instruction.to, result);
        address += 1;
    };
    position.address = address as Address;
    Err(halt)
}

#[inline(never)]
fn find_event(heap: &mut Heap, pattern: Cell, range: Range<usize>) -> Option<usize> {
    heap.find_entry(Probe::of_pattern(heap.node(pattern))?, range)
}

/// A history that a variable holds is left to the engine, which has an index to search it with.
#[inline(never)]
fn open_vector(heap: &mut Heap, list: Cell) -> Option<[Cell; 2]> {
    if heap.view_range(list).is_some() { None } else { heap.open_list(list) }
}

#[inline(never)]
fn take_list(gathered: &mut Vec<Cell>, start: usize, heap: &mut Heap) -> Cell {
    let list = heap.list(&gathered[start..]);
    gathered.truncate(start);
    list
}
