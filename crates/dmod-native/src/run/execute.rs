//! Runs instructions.

use std::ops::Range;

use dmod_history::{Form, ParameterId, Solution, State};
use dmod_logic::{Binary, Cell, Heap, Machine, Probe, Unary};

use dmod_random::Stream;

use super::numbers::Evaluator;
use crate::code::{Code, Routine};
use crate::instruction::{Address, Operation, Slot, WINDOW};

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
    /// Only the engine can find this parameter's initial value. The instruction can then be tried again.
    Needs(ParameterId),
    /// It is one of those that the interpreter's outer loop runs.
    Assistance,
}

/// What instructions work on, besides the machine.
pub(super) struct Registers {
    /// Those of the code, but for any that has been switched off.
    pub routines: Vec<Routine>,
    pub slots: Vec<Cell>,
    /// For each constant start of a key, the stream that has absorbed it.
    pub streams: Vec<Stream>,
    /// Where the `HEF` of the present test starts.
    pub since: usize,
    pub gathered: Vec<Cell>,
    pub turns: usize,
    pub turn_limit: usize,
    heap_limit: usize,
}

/// Some procedures that are being solved.
pub(super) struct Task<'a> {
    /// Those that have not been started.
    pub procedures: &'a [usize],
    /// The latest event or, for a test, the closure.
    pub input: Cell,
    pub solutions: &'a mut Vec<Solution>,
}

impl Registers {
    pub fn new(code: &Code) -> Registers {
        Registers {
            routines: code.routines.clone(),
            slots: code.slots.clone(),
            streams: Vec::new(),
            since: 0,
            gathered: Vec::new(),
            turns: 0,
            turn_limit: MAX_TURNS,
            heap_limit: 0,
        }
    }

    #[inline(always)]
    pub fn turn(turns: &mut usize) -> bool {
        *turns += 1;
        !turns.is_multiple_of(16)
    }

    /// Call this whenever a turn has given false.
    #[cold]
    pub fn is_within_bounds(&mut self, heap: &Heap) -> bool {
        if self.turns == 16 {
            self.heap_limit = heap.weight() + MAX_CELLS;
        }
        self.turns <= self.turn_limit && heap.weight() <= self.heap_limit
    }

    pub fn reset(&mut self) {
        self.gathered.clear();
        self.turn_limit = MAX_TURNS;
    }
}

/// More than a `Slot` can name, so that no index needs a check.
struct Slots<'a>(&'a mut [Cell; WINDOW]);

impl std::ops::Index<Slot> for Slots<'_> {
    type Output = Cell;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &Cell {
        &self.0[usize::from(slot)]
    }
}

impl<'a> Slots<'a> {
    #[inline(always)]
    fn at(first: u32, all: &'a mut [Cell]) -> Option<Slots<'a>> {
        all.get_mut(first as usize..first as usize + WINDOW)?.first_chunk_mut().map(Slots)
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

/// Runs from an address through the rest of a task's procedures. If it halts before their end, it says where.
#[inline(always)]
pub(super) fn execute<const IS_START: bool>(
    code: &Code,
    registers: &mut Registers,
    (address, first_slot): (Address, u32),
    task: &mut Task<'_>,
    machine: &mut Machine,
) -> Option<(Halt, Address)> {
    let (state, heap, atoms) = State::with_store(machine);
    let numbers = Evaluator { atoms, code };
    let mut next = code.instructions[address as usize..].iter();
    let Some(mut slots) = Slots::at(first_slot, &mut registers.slots) else {
        return Some((Halt::GaveUp, address));
    };
    if IS_START {
        slots.set(0, task.input);
    }
    let halt = loop {
        let Some(instruction) = next.next() else { break Halt::GaveUp };
        macro_rules! jump {
            ($address:expr) => {{
                next = code.instructions[$address as usize..].iter();
                continue;
            }};
        }
        macro_rules! require {
            ($condition:expr) => {
                if !$condition {
                    jump!(instruction.otherwise)
                }
            };
        }
        macro_rules! or_fail {
            ($result:expr) => {
                if let Some(result) = $result { result } else { jump!(instruction.otherwise) }
            };
        }
        macro_rules! or_give_up {
            ($result:expr) => {
                if let Some(result) = $result { result } else { break Halt::GaveUp }
            };
        }
        macro_rules! put {
            ($result:expr) => {{
                let result = $result;
                slots.set(instruction.to, result)
            }};
        }
        macro_rules! open {
            ($arguments:expr) => {{
                let arguments = or_fail!($arguments);
                slots.set_all(instruction.to, &arguments[..])
            }};
        }
        // The outer loop looks at the bounds, and then has the instruction run again.
        macro_rules! turn {
            () => {
                if !Registers::turn(&mut registers.turns) {
                    break Halt::Exhausted;
                }
            };
        }
        match instruction.operation {
            Operation::Copy(from) => put!(slots[from]),
            Operation::Fresh => put!(heap.new_var()),

            Operation::Cons(head, tail) => put!(heap.cons(slots[head], slots[tail])),
            Operation::Build1(ref parts, functor) => {
                put!(heap.structure(functor, parts.each_ref().map(|&slot| slots[slot])))
            }
            Operation::Build2(ref parts, functor) => {
                put!(heap.structure(functor, parts.each_ref().map(|&slot| slots[slot])))
            }
            Operation::Build3(ref parts, functor) => {
                put!(heap.structure(functor, parts.each_ref().map(|&slot| slots[slot])))
            }
            Operation::Build4(ref parts, functor) => {
                put!(heap.structure(functor, parts.each_ref().map(|&slot| slots[slot])))
            }
            Operation::Build5(ref parts, functor) => {
                put!(heap.structure(functor, parts.each_ref().map(|&slot| slots[slot])))
            }
            Operation::Build(ref parts) => {
                put!(heap.compound_of(parts.0, parts.1.iter().map(|&slot| slots[slot])))
            }
            Operation::OpenList(list) => match heap.list_cell(slots[list]) {
                Some(parts) => slots.set_all(instruction.to, &parts),
                None if slots[list] == Cell::NIL => jump!(instruction.otherwise),
                None => open!(heap.open_list(slots[list])),
            },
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
            Operation::Length(list) => put!(Cell::count(or_give_up!(heap.length(slots[list])))),
            Operation::Join(front, back) => put!(or_give_up!(heap.join_lists(slots[front], slots[back]))),
            Operation::Primitive(primitive, [a, b, c]) => {
                put!(or_fail!(or_give_up!(primitive.apply(heap, atoms, [slots[a], slots[b], slots[c]]))))
            }
            Operation::LookUp(key, table) => {
                put!(or_fail!(code.tables[table as usize].get(slots[key], heap)))
            }

            Operation::Evaluate(x) if slots[x].as_exact_f64().is_some() => put!(slots[x]),
            Operation::Evaluate(x) => put!(or_give_up!(numbers.unary(heap, Unary::Plus, slots[x]))),
            Operation::Unary(function, x) => put!(or_give_up!(numbers.unary(heap, function, slots[x]))),
            Operation::Add(a, b) => put!(or_give_up!(numbers.basic(heap, Binary::Add, slots[a], slots[b]))),
            Operation::Subtract(a, b) => {
                put!(or_give_up!(numbers.basic(heap, Binary::Subtract, slots[a], slots[b])))
            }
            Operation::Multiply(a, b) => {
                put!(or_give_up!(numbers.basic(heap, Binary::Multiply, slots[a], slots[b])))
            }
            Operation::Divide(a, b) => {
                put!(or_give_up!(numbers.basic(heap, Binary::Divide, slots[a], slots[b])))
            }
            Operation::Binary(function, a, b) => {
                put!(or_give_up!(numbers.binary(heap, function, slots[a], slots[b])))
            }
            Operation::Compare(comparison, a, b) => {
                match (slots[a].as_exact_f64(), slots[b].as_exact_f64()) {
                    (Some(a), Some(b)) => require!(comparison.holds_of(a, b)),
                    _ => require!(or_give_up!(numbers.compare(heap, comparison, slots[a], slots[b]))),
                }
            }
            Operation::Sample(ref draw) => {
                put!(or_give_up!(numbers.sample(heap, &registers.streams, draw, slots.0)))
            }

            Operation::History(less) => put!(heap.view(0..state.settled - usize::from(less))),
            Operation::HistoryLength(less) => put!(Cell::count(state.settled - usize::from(less))),
            Operation::Clock(less) if state.settled == usize::from(less) => jump!(instruction.otherwise),
            Operation::Clock(less) => put!(state.read_clock(heap, state.settled - usize::from(less))),
            Operation::Serial { less, count, offset } => {
                let length = (state.settled - usize::from(less)) as i64;
                put!(heap.int(or_give_up!(
                    length.checked_mul(count.into()).and_then(|base| base.checked_add(offset.into()))
                )))
            }
            Operation::Heard(pattern) => {
                put!(or_fail!(or_give_up!(dmod_queues::heard(heap, atoms, slots[pattern], registers.since))))
            }
            Operation::Since => put!(Cell::count(registers.since)),
            Operation::NothingSince => {
                heap.tape.note_read(registers.since);
                require!(registers.since == heap.tape.len())
            }
            Operation::Parameter(name) => put!(Cell::count(state.parameters.id(heap, slots[name]))),
            Operation::Member(key, family) => {
                put!(Cell::count(state.parameters.member(heap, family as usize, slots[key])))
            }
            Operation::Present(id) => {
                let timeline = &state.parameters[slots[id].as_count()];
                match timeline.present() {
                    Some(value) => put!(value),
                    None if timeline.has_initial() => put!(or_give_up!(timeline.load_initial(heap))),
                    None => break Halt::Needs(slots[id].as_count()),
                }
            }
            Operation::NoteRead(id) => state.note_read(slots[id].as_count()),
            Operation::Value(name, history) => {
                match or_give_up!(state.value(heap, slots[name], slots[history])) {
                    Ok(value) => put!(value),
                    Err(id) => break Halt::Needs(id),
                }
            }

            Operation::NextElement(list) if slots[list] == Cell::NIL => jump!(instruction.otherwise),
            Operation::NextElement(list) => {
                turn!();
                let [head, tail] = match heap.list_cell(slots[list]) {
                    Some(parts) => parts,
                    None => or_give_up!(open_vector(heap, slots[list])),
                };
                slots.set(list, tail);
                put!(head)
            }
            Operation::NextInteger(next, high) => {
                let (number, high) = or_give_up!(slots[next].as_small_int().zip(slots[high].as_small_int()));
                require!(number <= high);
                turn!();
                put!(slots[next]);
                slots.set(next, heap.int(number + 1));
            }
            Operation::NextEvent(start, end, pattern) => {
                turn!();
                let found = or_fail!(find_event(
                    heap,
                    slots[pattern],
                    slots[start].as_count()..slots[end].as_count()
                ));
                slots.set(start, Cell::count(found + 1));
                put!(heap.tape.get(found))
            }
            Operation::Gathered => put!(Cell::count(registers.gathered.len())),
            Operation::Gather(term) => {
                registers.gathered.push(slots[term]);
                jump!(instruction.otherwise)
            }
            Operation::Gathering(start) => {
                put!(take_list(&mut registers.gathered, slots[start].as_count(), heap))
            }
            Operation::NextAnswer(place, _) if slots[place] == Cell::NIL => jump!(instruction.otherwise),
            Operation::NextAnswer(place, _) => {
                let Some([answer, rest]) = heap.list_cell(slots[place]) else { break Halt::Assistance };
                turn!();
                slots.set(place, rest);
                put!(answer)
            }
            Operation::Call(_) | Operation::Answer(_) | Operation::Return { .. } => break Halt::Assistance,

            Operation::Fail => jump!(instruction.otherwise),
            Operation::CopyAndFail(from) => {
                put!(slots[from]);
                jump!(instruction.otherwise)
            }
            Operation::Leave(back) => {
                put!(Cell::count(back as usize));
                jump!(instruction.otherwise)
            }
            Operation::Resume(back) => {
                turn!();
                jump!(slots[back].as_count())
            }
            Operation::Change(parameter, value, procedure) => {
                let results = [slots[parameter], slots[value], Cell::default(), Cell::default()];
                task.solutions.push(Solution { results, procedure, form: Form::Ready });
                jump!(instruction.otherwise)
            }
            Operation::Yield([a, b, c, d], form, procedure) => {
                task.solutions.push(Solution {
                    results: [slots[a], slots[b], slots[c], slots[d]],
                    procedure,
                    form,
                });
                jump!(instruction.otherwise)
            }
            Operation::Stamp(event) => {
                put!(heap.parts(slots[event]).and_then(|parts| parts.1.last().copied()).unwrap_or(Cell::NIL))
            }
            Operation::Predict(ref results, procedure) => {
                if slots[results[2]].as_exact_f64().is_some_and(|time| !time.is_nan()) {
                    let results = results.each_ref().map(|&slot| slots[slot]);
                    task.solutions.push(Solution { results, procedure, form: Form::Ready });
                    jump!(instruction.otherwise)
                }
            }
            Operation::Finish => {
                let (&procedure, rest) = task.procedures.split_first()?;
                task.procedures = rest;
                let routine = registers.routines[procedure];
                slots = or_give_up!(Slots::at(routine.first_slot, &mut registers.slots));
                slots.set(0, task.input);
                jump!(routine.start)
            }
            Operation::GiveUp(_) => break Halt::GaveUp,
        }
    };
    Some((halt, (code.instructions.len() - next.len() - 1) as Address))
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
