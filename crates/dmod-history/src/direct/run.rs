//! Runs a rule's operations.

use dmod_logic::{Binary, Cell, Comparison, Functor, Machine, Unary};
use dmod_syntax::Number;

use super::{Direct, Operation, Slot, Source};
use crate::builtins::{find_initial, present_value};
use crate::random::{self, Shape};

/// Nothing is reclaimed or interrupted here, so a rule that loops more than this is left to the engine.
const MAX_TURNS: usize = 4096;
/// The most operands that one operation takes.
pub(super) const MAX_OPERANDS: usize = 8;

pub(crate) struct Workspace {
    slots: [Cell; 256],
    pub solutions: Vec<[Cell; 4]>,
}

impl Default for Workspace {
    fn default() -> Workspace {
        Workspace { slots: [Cell::NIL; 256], solutions: Vec::new() }
    }
}

/// Why control comes back.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    /// To try the next alternative.
    Failed,
    /// The end of a test was reached.
    Found,
    /// To fail as far back as the `Either` with this label.
    Cut(usize),
    GaveUp,
}

/// What follows the operations being run.
struct Next<'a> {
    operations: &'a [Operation],
    next: Option<&'a Next<'a>>,
}

struct Runner<'a> {
    machine: &'a mut Machine,
    workspace: &'a mut Workspace,
    turns: usize,
}

impl Direct {
    /// Leaves the results of every solution in the workspace, or gives up and returns false.
    #[inline(always)]
    pub fn run(&self, machine: &mut Machine, arguments: &[Cell], workspace: &mut Workspace) -> bool {
        workspace.solutions.clear();
        workspace.slots[..arguments.len()].copy_from_slice(arguments);
        Runner { machine, workspace, turns: 0 }.run(&self.operations, None) != Flow::GaveUp
    }
}

impl Runner<'_> {
    #[inline(always)]
    fn get(&self, source: Source) -> Cell {
        match source {
            Source::Slot(slot) => self.workspace.slots[usize::from(slot)],
            Source::Constant(cell) => cell,
        }
    }

    #[inline(always)]
    fn set(&mut self, slot: Slot, cell: Cell) {
        self.workspace.slots[usize::from(slot)] = cell;
    }

    fn run<'o>(&mut self, mut operations: &'o [Operation], mut next: Option<&'o Next<'o>>) -> Flow {
        macro_rules! or_give_up {
            ($option:expr) => {
                match $option {
                    Some(value) => value,
                    None => return Flow::GaveUp,
                }
            };
        }
        loop {
            let Some((operation, rest)) = operations.split_first() else {
                let Some(after) = next else { return Flow::Found };
                (operations, next) = (after.operations, after.next);
                continue;
            };
            operations = rest;
            let (to, value) = match *operation {
                Operation::Set { to, from } => (to, self.get(from)),
                Operation::Load { to, ref term } => (to, self.machine.heap.load(term.packed())),
                Operation::Fresh { to } => (to, self.machine.heap.new_var()),
                Operation::Build { to, functor, ref arguments } => (to, self.build(functor, arguments)),
                Operation::Split { from, functor, first } if self.split(self.get(from), functor, first) => {
                    continue;
                }
                Operation::Same { a, b } if self.machine.heap.same(self.get(a), self.get(b)) => continue,
                Operation::Unary { function, to, from } => {
                    (to, or_give_up!(self.unary(function, self.get(from))))
                }
                Operation::Binary { function, to, a, b } => {
                    (to, or_give_up!(self.binary(function, self.get(a), self.get(b))))
                }
                Operation::Compare { comparison, a, b }
                    if or_give_up!(self.compare(comparison, self.get(a), self.get(b))) =>
                {
                    continue;
                }
                Operation::Value { to, parameter, history } => {
                    (to, or_give_up!(self.value(self.get(parameter), self.get(history))))
                }
                Operation::Sample { to, shape, ref arguments, key } => {
                    (to, or_give_up!(self.sample(shape, arguments, self.get(key))))
                }
                Operation::Primitive { primitive, to, ref arguments } => {
                    let mut cells = [Cell::NIL; MAX_OPERANDS];
                    cells.iter_mut().zip(arguments).for_each(|(cell, &source)| *cell = self.get(source));
                    let Some(result) = or_give_up!(primitive.apply(self.machine, &cells[..arguments.len()]))
                    else {
                        return Flow::Failed;
                    };
                    (to, result)
                }
                Operation::Yield(ref results) => {
                    let solution = [
                        self.get(results[0]),
                        self.get(results[1]),
                        self.get(results[2]),
                        self.get(results[3]),
                    ];
                    self.workspace.solutions.push(solution);
                    continue;
                }
                Operation::Split { .. }
                | Operation::Same { .. }
                | Operation::Compare { .. }
                | Operation::Fail => return Flow::Failed,
                Operation::GiveUp => return Flow::GaveUp,
                _ => return self.branch(operation, &Next { operations, next }),
            };
            self.set(to, value);
        }
    }

    /// Runs an operation that may go on in several ways.
    #[inline(never)]
    fn branch(&mut self, operation: &Operation, rest: &Next<'_>) -> Flow {
        match *operation {
            Operation::If { ref test, ref then, ref otherwise } => match self.run(test, None) {
                Flow::Found => self.run(then, Some(rest)),
                Flow::Failed => self.run(otherwise, Some(rest)),
                flow => flow,
            },
            Operation::Either { ref arms, label } => {
                let flow =
                    arms.iter().map(|arm| self.run(arm, Some(rest))).find(|&flow| flow != Flow::Failed);
                flow.filter(|&flow| flow != Flow::Cut(label)).unwrap_or(Flow::Failed)
            }
            Operation::Cut { label } => Some(self.run(rest.operations, rest.next))
                .filter(|&flow| flow != Flow::Failed)
                .unwrap_or(Flow::Cut(label)),
            Operation::Each { to, list } => {
                let mut list = self.get(list);
                let flow = self.each(to, rest, |machine| {
                    let [head, tail] = machine.heap.args_of(list, Functor::LIST.name())?;
                    list = tail;
                    Some(head)
                });
                if flow == Flow::Failed && list != Cell::NIL { Flow::GaveUp } else { flow }
            }
            Operation::Between { to, low, high } => {
                match (self.get(low).as_small_int(), self.get(high).as_small_int()) {
                    (Some(low), Some(high)) => {
                        let mut numbers = low..=high;
                        self.each(to, rest, |_| numbers.next().and_then(Cell::small_int))
                    }
                    _ => Flow::GaveUp,
                }
            }
            Operation::Fact { to, ref facts, key } => {
                let Some(mut rows) = facts.with_key(self.get(key)).map(<[_]>::iter) else {
                    return Flow::GaveUp;
                };
                self.each(to, rest, |machine| rows.next().map(|row| machine.heap.load(row.packed())))
            }
            _ => Flow::GaveUp,
        }
    }

    #[inline(always)]
    fn each(
        &mut self,
        to: Slot,
        rest: &Next<'_>,
        mut next_value: impl FnMut(&mut Machine) -> Option<Cell>,
    ) -> Flow {
        while let Some(value) = next_value(self.machine) {
            self.set(to, value);
            self.turns += 1;
            match if self.turns > MAX_TURNS { Flow::GaveUp } else { self.run(rest.operations, rest.next) } {
                Flow::Failed => {}
                flow => return flow,
            }
        }
        Flow::Failed
    }

    #[inline(always)]
    fn build(&mut self, functor: Functor, arguments: &[Source]) -> Cell {
        let slots = &self.workspace.slots;
        let cell = |source: &Source| match *source {
            Source::Slot(slot) => slots[usize::from(slot)],
            Source::Constant(cell) => cell,
        };
        self.machine.heap.compound_of(functor, arguments.iter().map(cell))
    }

    #[inline(always)]
    fn split(&mut self, term: Cell, functor: Functor, first: Slot) -> bool {
        let Some(arguments) = self.machine.heap.open_ground(term, functor) else { return false };
        for (offset, &argument) in (0..).zip(arguments) {
            self.workspace.slots[usize::from(first.wrapping_add(offset))] = argument;
        }
        true
    }

    #[inline(never)]
    fn unary(&mut self, function: Unary, x: Cell) -> Option<Cell> {
        let heap = &mut self.machine.heap;
        Some(heap.number(function.apply(&heap.as_number(x)?).ok()?))
    }

    #[inline(always)]
    fn binary(&mut self, function: Binary, a: Cell, b: Cell) -> Option<Cell> {
        function.on_cells(a, b).or_else(|| self.any_binary(function, a, b))
    }

    #[inline(never)]
    fn any_binary(&mut self, function: Binary, a: Cell, b: Cell) -> Option<Cell> {
        let heap = &mut self.machine.heap;
        Some(heap.number(function.apply(&heap.as_number(a)?, &heap.as_number(b)?).ok()?))
    }

    #[inline(always)]
    fn compare(&self, comparison: Comparison, a: Cell, b: Cell) -> Option<bool> {
        Some(comparison.holds(match (a.as_exact_f64(), b.as_exact_f64()) {
            (Some(a), Some(b)) => a.partial_cmp(&b),
            _ => self.machine.heap.as_number(a)?.compare(&self.machine.heap.as_number(b)?),
        }))
    }

    #[inline(never)]
    fn value(&mut self, parameter: Cell, history: Cell) -> Option<Cell> {
        loop {
            match present_value(self.machine, parameter, history)? {
                Ok(value) => return Some(value),
                Err(id) => self.is_found(id, parameter).then_some(())?,
            }
        }
    }

    #[cold]
    fn is_found(&mut self, id: usize, parameter: Cell) -> bool {
        find_initial(self.machine, id, parameter).unwrap_or_else(|error| {
            self.machine.raise_again(&error);
            false
        })
    }

    #[inline(never)]
    fn sample(&mut self, shape: Shape, arguments: &[Source], key: Cell) -> Option<Cell> {
        let mut numbers = [Number::Int(0), Number::Int(0), Number::Int(0)];
        for (number, &source) in numbers.iter_mut().zip(arguments) {
            *number = self.machine.heap.as_number(self.get(source))?;
        }
        let drawn = random::draw(self.machine, shape, &numbers[..arguments.len()], key)?;
        Some(self.machine.heap.number(drawn))
    }
}
