//! Runs a rule's instructions.

use dmod_history::{ParameterId, Solution, State, find_initial};
use dmod_logic::{Atoms, Binary, Cell, Comparison, Heap, Machine, Unary};
use dmod_random::{KeyPart, Shape};
use dmod_syntax::Number;

use crate::instruction::{Address, Constants, Instruction, Operation, Routine, SLOTS, Slot};

/// Nothing is reclaimed or interrupted here, so a rule that goes back more often than this, or builds more cells, is
/// left to the engine.
const MAX_TURNS: usize = 1 << 16;
const MAX_CELLS: usize = 1 << 20;

/// Why a rule stops short.
enum Halt {
    GaveUp,
    /// Only the engine can find this parameter's initial value. The rule can then go on at this address.
    Needs(ParameterId, Address),
}

/// What the less common instructions need.
struct Context<'a> {
    constants: &'a Constants,
    state: &'a mut State,
    atoms: &'a Atoms,
    solutions: &'a mut Vec<Solution>,
    turns: usize,
    heap_limit: usize,
}

impl Routine {
    /// Leaves the results of every solution in `solutions`, or gives up and returns false.
    #[inline(always)]
    pub fn run(
        &self,
        constants: &Constants,
        slots: &mut [Cell],
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
    ) -> bool {
        let Some(slots) = slots[self.first_slot..].first_chunk_mut() else { return false };
        let mut address = 0;
        let mut turns = 0;
        let heap_limit = machine.heap.weight() + MAX_CELLS;
        solutions.clear();
        loop {
            let (state, heap, atoms) = State::with_store(machine);
            let mut context = Context { constants, state, atoms, solutions, turns, heap_limit };
            let outcome = execute(&self.code, address, Slots(slots), heap, &mut context);
            turns = context.turns;
            match outcome {
                Ok(()) => return true,
                Err(Halt::Needs(id, again)) if is_found(machine, id) => address = again.into(),
                Err(_) => return false,
            }
        }
    }
}

#[inline(never)]
fn execute(
    code: &[Instruction],
    mut address: usize,
    mut slots: Slots<'_>,
    heap: &mut Heap,
    context: &mut Context<'_>,
) -> Result<(), Halt> {
    use Halt::{GaveUp, Needs};
    'jump: loop {
        for instruction in code.get(address..).ok_or(GaveUp)? {
            macro_rules! fail {
                () => {{
                    address = instruction.otherwise.into();
                    continue 'jump;
                }};
            }
            let result = match instruction.operation {
                Operation::Copy(from) => slots[from],
                Operation::Fresh => heap.new_var(),
                Operation::Cons(head, tail) => heap.cons(slots[head], slots[tail]),
                Operation::Build(functor, ref arguments) => match **arguments {
                    [a] => heap.structure(functor, [slots[a]]),
                    [a, b] => heap.structure(functor, [slots[a], slots[b]]),
                    [a, b, c] => heap.structure(functor, [slots[a], slots[b], slots[c]]),
                    _ => heap.compound_of(functor, arguments.iter().map(|&slot| slots[slot])),
                },
                Operation::OpenList(list) => {
                    let Some([head, tail]) = heap.open_list(slots[list]) else { fail!() };
                    slots.set(instruction.to.wrapping_add(1), tail);
                    head
                }
                Operation::Open(functor, term) => {
                    let Some(arguments) = heap.open_structure(slots[term], functor) else { fail!() };
                    slots.set_all(instruction.to, arguments, functor.arity());
                    continue;
                }
                Operation::Same(a, b) if heap.same(slots[a], slots[b]) => continue,
                Operation::Differ(a, b) if !heap.same(slots[a], slots[b]) => continue,
                Operation::Same(..) | Operation::Differ(..) => fail!(),
                Operation::Length(list) => length(heap, slots[list]).ok_or(GaveUp)?,
                Operation::Primitive(primitive, ref arguments) => {
                    let arguments = arguments.iter().map(|&slot| slots[slot]);
                    let Some(result) = primitive.apply(heap, context.atoms, arguments).ok_or(GaveUp)? else {
                        fail!()
                    };
                    result
                }
                Operation::LookUp(table, key) => {
                    let Some(&found) =
                        context.constants.tables[table].get(slots[key]).filter(|found| !found.is_var())
                    else {
                        fail!()
                    };
                    found
                }

                Operation::Unary(function, x) => unary(heap, function, slots[x]).ok_or(GaveUp)?,
                Operation::Add(a, b) => binary(heap, Binary::Add, slots[a], slots[b]).ok_or(GaveUp)?,
                Operation::Multiply(a, b) => {
                    binary(heap, Binary::Multiply, slots[a], slots[b]).ok_or(GaveUp)?
                }
                Operation::Binary(function, a, b) => {
                    binary(heap, function, slots[a], slots[b]).ok_or(GaveUp)?
                }
                Operation::Compare(comparison, a, b) => match compare(heap, comparison, slots[a], slots[b]) {
                    Some(true) => continue,
                    Some(false) => fail!(),
                    None => return Err(GaveUp),
                },
                Operation::Sample(shape, ref arguments, ref key) => {
                    sample(slots.0, heap, context, shape, arguments, key).ok_or(GaveUp)?
                }

                Operation::Event => heap.load_entry(heap.tape.len() - 1),
                Operation::OpenEvent(functor) => {
                    let Some(arguments) = heap.open_latest(functor) else { fail!() };
                    slots.set_all(instruction.to, arguments, functor.arity());
                    continue;
                }
                Operation::History(less) => heap.view(0..context.state.settled - less),
                Operation::HistoryLength(less) => Cell::count(context.state.settled - less),
                Operation::Parameter(name) => Cell::count(context.state.parameters.id(heap, slots[name])),
                Operation::Member(family, key) => {
                    Cell::count(context.state.parameters.member(heap, family, slots[key]))
                }
                Operation::Present(id) => {
                    let id = slots[id].as_count();
                    heap.load_shared(
                        context.state.parameters[id].present().ok_or(Needs(id, instruction.otherwise))?,
                    )
                }
                Operation::Value(name, history) => {
                    let found = context.state.value(heap, slots[name], slots[history]).ok_or(GaveUp)?;
                    found.map_err(|id| Needs(id, instruction.otherwise))?
                }

                Operation::NextElement(list) if slots[list] == Cell::NIL => fail!(),
                Operation::NextElement(list) => {
                    let [head, tail] = heap.list_cell(slots[list]).ok_or(GaveUp)?;
                    context.turn(heap)?;
                    slots.set(list, tail);
                    head
                }
                Operation::NextInteger(next, high) => {
                    let (number, high) =
                        slots[next].as_small_int().zip(slots[high].as_small_int()).ok_or(GaveUp)?;
                    if number > high {
                        fail!()
                    }
                    context.turn(heap)?;
                    std::mem::replace(&mut slots.0[usize::from(next)], heap.int(number + 1))
                }
                Operation::Fail => fail!(),
                Operation::CopyAndFail(from) => {
                    slots.set(instruction.to, slots[from]);
                    fail!()
                }
                Operation::Leave(back) => {
                    slots.set(instruction.to, Cell::count(back.into()));
                    fail!()
                }
                Operation::Resume(back) => {
                    context.turn(heap)?;
                    address = slots[back].as_count();
                    continue 'jump;
                }
                Operation::Yield(results) => {
                    context.solutions.push(results.map(|slot| slots[slot]));
                    fail!()
                }
                Operation::Finish => return Ok(()),
                Operation::GiveUp => break,
            };
            slots.set(instruction.to, result);
        }
        return Err(GaveUp);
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

impl Slots<'_> {
    #[inline(always)]
    fn set(&mut self, slot: Slot, cell: Cell) {
        self.0[usize::from(slot)] = cell;
    }

    #[inline(always)]
    fn set_all(&mut self, first: Slot, cells: &[Cell], count: usize) {
        let mut set = |cells: &[Cell]| {
            for (offset, &cell) in (0..).zip(cells) {
                self.set(first.wrapping_add(offset), cell);
            }
        };
        // The usual counts are spelt out, so that they need no loop.
        match (count, cells) {
            (1, &[a, ..]) => set(&[a]),
            (2, &[a, b, ..]) => set(&[a, b]),
            (3, &[a, b, c, ..]) => set(&[a, b, c]),
            (4, &[a, b, c, d, ..]) => set(&[a, b, c, d]),
            _ => set(&cells[..count]),
        }
    }
}

impl Context<'_> {
    #[inline(always)]
    fn turn(&mut self, heap: &Heap) -> Result<(), Halt> {
        self.turns += 1;
        if self.turns > MAX_TURNS || heap.weight() > self.heap_limit { Err(Halt::GaveUp) } else { Ok(()) }
    }
}

#[inline(never)]
fn length(heap: &Heap, list: Cell) -> Option<Cell> {
    let (length, end) = heap.skip_list(list);
    (end == Cell::NIL).then_some(Cell::count(length))
}

#[cold]
fn is_found(machine: &mut Machine, id: ParameterId) -> bool {
    find_initial(machine, id).unwrap_or_else(|error| {
        machine.raise_again(&error);
        false
    })
}

#[inline(never)]
fn unary(heap: &mut Heap, function: Unary, x: Cell) -> Option<Cell> {
    if function == Unary::Plus && x.as_exact_f64().is_some() {
        return Some(x);
    }
    Some(heap.number(function.apply(&heap.as_number(x)?).ok()?))
}

#[inline(always)]
fn binary(heap: &mut Heap, function: Binary, a: Cell, b: Cell) -> Option<Cell> {
    function.on_cells(a, b).or_else(|| any_binary(heap, function, a, b))
}

#[inline(never)]
fn any_binary(heap: &mut Heap, function: Binary, a: Cell, b: Cell) -> Option<Cell> {
    Some(heap.number(function.apply(&heap.as_number(a)?, &heap.as_number(b)?).ok()?))
}

#[inline(always)]
fn compare(heap: &Heap, comparison: Comparison, a: Cell, b: Cell) -> Option<bool> {
    match (a.as_exact_f64(), b.as_exact_f64()) {
        (Some(a), Some(b)) => Some(comparison.holds(a.partial_cmp(&b))),
        _ => compare_any(heap, comparison, a, b),
    }
}

#[inline(never)]
fn compare_any(heap: &Heap, comparison: Comparison, a: Cell, b: Cell) -> Option<bool> {
    Some(comparison.holds(heap.as_number(a)?.compare(&heap.as_number(b)?)))
}

#[inline(never)]
fn sample(
    slots: &[Cell; SLOTS],
    heap: &mut Heap,
    context: &Context<'_>,
    shape: Shape,
    arguments: &[Slot],
    key: &[KeyPart<Slot>],
) -> Option<Cell> {
    let mut numbers = [Number::Int(0), Number::Int(0), Number::Int(0)];
    for (number, &slot) in numbers.iter_mut().zip(arguments) {
        *number = heap.as_number(slots[usize::from(slot)])?;
    }
    let key = key.iter().map(|part| part.map(|slot| slots[usize::from(slot)]));
    let drawn = context.state.draws.sample(shape, &numbers[..arguments.len()], key, heap, context.atoms)?;
    Some(heap.number(drawn))
}
