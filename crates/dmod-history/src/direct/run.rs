//! Runs a rule's instructions.

use dmod_logic::{Atoms, Binary, Cell, Comparison, Functor, Heap, Machine, Unary};
use dmod_syntax::Number;

use super::{Constants, Direct, Instruction, Operation, SLOTS, Slot};
use crate::builtins::{World, find_initial, world_and_atoms};
use crate::parameters::ParameterId;
use crate::random::{KeyPart, Shape};

/// Nothing is reclaimed or interrupted here, so a rule that goes back more often than this is left to the engine.
const MAX_TURNS: usize = 4096;
/// The most operands that a primitive takes.
pub(super) const MAX_OPERANDS: usize = 8;

pub(crate) struct Workspace {
    slots: Vec<Cell>,
    pub solutions: Vec<[Cell; 4]>,
    turns: usize,
}

impl Workspace {
    pub fn new(constants: &Constants) -> Workspace {
        Workspace { slots: constants.slots.clone(), solutions: Vec::new(), turns: 0 }
    }
}

/// Why a rule stops short.
enum Halt {
    GaveUp,
    /// Only the engine can find this parameter's initial value. The rule can then go on at this address.
    Needs(ParameterId, usize),
}

impl Direct {
    /// Leaves the results of every solution in the workspace, or gives up and returns false.
    #[inline(always)]
    pub fn run(&self, constants: &Constants, machine: &mut Machine, workspace: &mut Workspace) -> bool {
        workspace.solutions.clear();
        workspace.turns = 0;
        let mut address = 0;
        loop {
            let (world, heap, atoms) = world_and_atoms(machine);
            match self.run_from(address, constants, workspace, world, heap, atoms) {
                Ok(()) => return true,
                Err(Halt::Needs(id, again)) if is_found(machine, id) => address = again,
                Err(_) => return false,
            }
        }
    }

    #[inline(never)]
    fn run_from(
        &self,
        mut address: usize,
        constants: &Constants,
        Workspace { slots, solutions, turns }: &mut Workspace,
        world: &mut World,
        heap: &mut Heap,
        atoms: &Atoms,
    ) -> Result<(), Halt> {
        use Halt::{GaveUp, Needs};
        let slots = &mut Slots(slots[self.first_slot..].first_chunk_mut().ok_or(GaveUp)?);
        loop {
            let &Instruction { ref operation, to, otherwise } = &self.code[address];
            let goes_on = match *operation {
                Operation::Copy(from) => slots.set(to, slots[from]),
                Operation::Fresh => slots.set(to, heap.new_var()),
                Operation::Build(functor, ref arguments) => {
                    slots.set(to, heap.compound_of(functor, arguments.iter().map(|&slot| slots[slot])))
                }
                Operation::Open(functor, term) => slots.set_all(to, heap.open_ground(slots[term], functor)),
                Operation::Same(a, b) => heap.same(slots[a], slots[b]),
                Operation::Primitive(primitive, ref arguments) => {
                    let mut cells = [Cell::NIL; MAX_OPERANDS];
                    cells.iter_mut().zip(arguments).for_each(|(cell, &slot)| *cell = slots[slot]);
                    let result = primitive.apply(heap, atoms, &cells[..arguments.len()]).ok_or(GaveUp)?;
                    result.is_some_and(|result| slots.set(to, result))
                }
                Operation::LookUp(table, key) => constants.tables[table]
                    .get(slots[key])
                    .copied()
                    .flatten()
                    .is_some_and(|row| slots.set(to, row)),

                Operation::Unary(function, x) => {
                    slots.set(to, unary(heap, function, slots[x]).ok_or(GaveUp)?)
                }
                Operation::Add(a, b) => {
                    slots.set(to, binary(heap, Binary::Add, slots[a], slots[b]).ok_or(GaveUp)?)
                }
                Operation::Binary(function, a, b) => {
                    slots.set(to, binary(heap, function, slots[a], slots[b]).ok_or(GaveUp)?)
                }
                Operation::Compare(comparison, a, b) => {
                    compare(heap, comparison, slots[a], slots[b]).ok_or(GaveUp)?
                }
                Operation::Sample(shape, ref arguments, ref key) => {
                    slots.set(to, sample(slots, world, heap, atoms, shape, arguments, key).ok_or(GaveUp)?)
                }

                Operation::Event => slots.set(to, heap.load_entry(heap.tape.len() - 1)),
                Operation::OpenEvent(functor) => slots.set_all(to, heap.open_latest(functor)),
                Operation::History(less) => slots.set(to, heap.view(0..world.settled - less)),
                Operation::HistoryLength(less) => slots.set(to, Cell::count(world.settled - less)),
                Operation::Parameter(name) => {
                    slots.set(to, Cell::count(world.parameters.id(heap, slots[name])))
                }
                Operation::Member(family, key) => {
                    slots.set(to, Cell::count(world.parameters.member(heap, family, slots[key])))
                }
                Operation::Present(id) => {
                    let id = slots[id].as_count();
                    slots.set(to, heap.load_shared(world.parameters[id].present().ok_or(Needs(id, address))?))
                }
                Operation::Value(name, history) => {
                    let found = world.value(heap, slots[name], slots[history]).ok_or(GaveUp)?;
                    slots.set(to, found.map_err(|id| Needs(id, address))?)
                }

                Operation::NextElement(list) if slots[list] == Cell::NIL => false,
                Operation::NextElement(list) => {
                    let [head, tail] = heap.args_of(slots[list], Functor::LIST.name()).ok_or(GaveUp)?;
                    turn(turns)? && slots.set(list, tail) && slots.set(to, head)
                }
                Operation::NextInteger(next, high) => {
                    let (number, high) =
                        slots[next].as_small_int().zip(slots[high].as_small_int()).ok_or(GaveUp)?;
                    turn(turns)?
                        && number <= high
                        && slots.set(to, slots[next])
                        && slots.set(next, heap.int(number + 1))
                }
                Operation::Fail => false,
                Operation::Leave(back) => !slots.set(to, Cell::count(back.into())),
                Operation::Resume(back) => {
                    turn(turns)?;
                    address = slots[back].as_count();
                    continue;
                }
                Operation::Yield(results) => {
                    solutions.push(results.map(|slot| slots[slot]));
                    false
                }
                Operation::Finish => return Ok(()),
                Operation::GiveUp => return Err(GaveUp),
            };
            address = if goes_on { address + 1 } else { otherwise.into() };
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

impl Slots<'_> {
    /// Always succeeds.
    #[inline(always)]
    fn set(&mut self, slot: Slot, cell: Cell) -> bool {
        self.0[usize::from(slot)] = cell;
        true
    }

    #[inline(always)]
    fn set_all(&mut self, mut slot: Slot, cells: Option<&[Cell]>) -> bool {
        for &cell in cells.unwrap_or_default() {
            self.set(slot, cell);
            slot = slot.wrapping_add(1);
        }
        cells.is_some()
    }
}

#[inline(always)]
fn turn(turns: &mut usize) -> Result<bool, Halt> {
    *turns += 1;
    if *turns > MAX_TURNS { Err(Halt::GaveUp) } else { Ok(true) }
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
    slots: &Slots<'_>,
    world: &World,
    heap: &mut Heap,
    atoms: &Atoms,
    shape: Shape,
    arguments: &[Slot],
    key: &[KeyPart<Slot>],
) -> Option<Cell> {
    let mut numbers = [Number::Int(0), Number::Int(0), Number::Int(0)];
    for (number, &slot) in numbers.iter_mut().zip(arguments) {
        *number = heap.as_number(slots[slot])?;
    }
    let key = key.iter().map(|part| part.map(|slot| slots[slot]));
    let drawn = world.chance.draw(shape, &numbers[..arguments.len()], key, heap, atoms)?;
    Some(heap.number(drawn))
}
