//! Interprets instructions. `execute.rs` runs them, and this file does what they cannot by themselves: calling a
//! subroutine, and asking the engine for an initial value or for the answers of a library goal.

mod execute;

use dmod_logic::{Cell, Functor, Machine, Record};
use dmod_state::{Solution, find_initial};

use self::execute::{Budget, Execution, Halt};
use crate::code::{Code, MAX_ANSWERS, Routine};
use crate::instruction::{Address, Instruction, Operation, Slot};
use crate::operations::Context;

/// If a subroutine's next answer takes more turns than this, the engine does better, as it looks for each only when it must.
const TURNS_PER_ANSWER: usize = 256;
/// A procedure that has been too much work this often is not tried again.
const MAX_EXHAUSTIONS: u8 = 4;

#[derive(Clone, Copy)]
struct Position {
    routine: Routine,
    address: Address,
}

impl Position {
    fn start_of(routine: Routine) -> Position {
        Position { routine, address: routine.start }
    }

    /// The place of one of the routine's slots among all.
    fn slot(self, slot: Slot) -> usize {
        self.routine.first_slot as usize + usize::from(slot)
    }
}

/// A call to a subroutine that is under way.
struct Frame {
    /// Where the call stands.
    caller: Position,
    subroutine: usize,
    /// That of its first argument.
    functor: Option<Functor>,
    clauses_tried: usize,
    /// Where its arguments start on the stack, and where the caller's slots do after them.
    arguments: usize,
    slots: usize,
    gathered: usize,
    turn_limit: usize,
}

/// The slots and the stack of one run.
pub(crate) struct Interpreter {
    slots: Vec<Cell>,
    frames: Vec<Frame>,
    stack: Vec<Cell>,
    /// For each procedure, the instruction at which it last gave up, and how often it has been too much work.
    setbacks: Vec<(Option<Address>, u8)>,
}

impl Interpreter {
    pub fn new(code: &Code) -> Interpreter {
        Interpreter {
            slots: code.slots.clone(),
            frames: Vec::new(),
            stack: Vec::new(),
            setbacks: vec![(None, 0); code.routines.len()],
        }
    }

    /// Adds a procedure's solutions. Gives false if it gives up, though it may have added some.
    pub fn solve(
        &mut self,
        procedure: usize,
        input: Cell,
        (code, context): (&Code, &mut Context),
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
    ) -> bool {
        if self.setbacks[procedure].1 == MAX_EXHAUSTIONS {
            return false;
        }
        context.gathered.clear();
        let mut execution =
            Execution { code, context, budget: Budget::new(&machine.heap), machine, solutions };
        let mut position = Position::start_of(code.routines[procedure]);
        self.slots[position.slot(0)] = input;
        loop {
            let (halt, address) = execution.run(position.address, &mut self.slots[position.slot(0)..]);
            if matches!(code.instructions[address as usize].operation, Operation::Finish) {
                return true;
            }
            match self.assist(halt, Position { address, ..position }, &mut execution) {
                Ok(next) => position = next,
                Err(halt) => {
                    self.frames.clear();
                    self.stack.clear();
                    let exhaustions = self.setbacks[procedure].1 + u8::from(matches!(halt, Halt::Exhausted));
                    self.setbacks[procedure] = (Some(address), exhaustions);
                    return false;
                }
            }
        }
    }

    /// Why it has given up on a procedure, if it has.
    pub fn obstacle(&self, procedure: usize, code: &Code) -> Option<String> {
        let (address, exhaustions) = self.setbacks[procedure];
        let reason = match code.instructions[address? as usize].operation {
            _ if exhaustions > 0 => "it goes round too often, or has too many solutions",
            Operation::GiveUp(obstacle) => return Some(code.obstacles[obstacle as usize].to_string()),
            Operation::NextAnswer(..) => {
                "a predicate of the library leaves a variable unbound, or raises an error"
            }
            Operation::NextElement(_) | Operation::Heard(_) => {
                "it goes through a history, or through what is no list"
            }
            Operation::Present(_) | Operation::Value(..) => {
                "it reads a parameter that has no value, or not from the run's history"
            }
            Operation::Sample(_) => "a distribution has arguments that are no numbers, or are impossible",
            _ => "a value has the wrong type for its goal, or calls a predicate when it is evaluated",
        };
        Some(reason.to_owned())
    }

    /// Gives the position to go on from.
    fn assist(
        &mut self,
        halt: Halt,
        position: Position,
        execution: &mut Execution<'_>,
    ) -> Result<Position, Halt> {
        let Execution { code, context, machine, budget, .. } = execution;
        let Instruction { ref operation, otherwise, .. } = code.instructions[position.address as usize];
        match (halt, operation) {
            (Halt::Needs(id), _) => {
                let is_found = find_initial(machine, id).map_err(|error| machine.raise_again(&error));
                if is_found == Ok(true) { Ok(position) } else { Err(Halt::GaveUp) }
            }
            (Halt::Assistance, &Operation::Call(subroutine, ref inputs)) => {
                self.call(subroutine, inputs, position, execution)
            }
            (Halt::Assistance, &Operation::Return { is_cut }) => self.next_clause(is_cut, execution),
            (Halt::Assistance, &Operation::Answer(slot)) => {
                let frame = self.frames.last().ok_or(Halt::GaveUp)?;
                context.gathered.push(self.slots[position.slot(slot)]);
                budget.turn_limit = frame.turn_limit.min(budget.turns + TURNS_PER_ANSWER);
                if context.gathered.len() - frame.gathered > MAX_ANSWERS {
                    return Err(Halt::Exhausted);
                }
                Ok(Position { address: otherwise, ..position })
            }
            (Halt::Assistance, &Operation::NextAnswer(place, goal, ref inputs)) => {
                let inputs: Vec<Cell> = inputs.iter().map(|&slot| self.slots[position.slot(slot)]).collect();
                let place = &mut self.slots[position.slot(place)];
                *place =
                    library_answers(&code.library_goals[goal], &inputs, *place == Cell::count(0), machine)?;
                Ok(position)
            }
            (halt, _) => Err(halt),
        }
    }

    fn call(
        &mut self,
        subroutine: usize,
        inputs: &[Slot],
        caller: Position,
        execution: &mut Execution<'_>,
    ) -> Result<Position, Halt> {
        let heap = &execution.machine.heap;
        execution.budget.turn(heap)?;
        let slots = &self.slots[caller.slot(0)..][..caller.routine.slots as usize];
        let arguments = self.stack.len();
        self.stack.extend(inputs.iter().map(|&slot| slots[usize::from(slot)]));
        self.frames.push(Frame {
            caller,
            subroutine,
            functor: self.stack.get(arguments).and_then(|&first| heap.functor(first)),
            clauses_tried: 0,
            arguments,
            slots: self.stack.len(),
            gathered: execution.context.gathered.len(),
            turn_limit: execution.budget.turn_limit,
        });
        self.stack.extend_from_slice(slots);
        self.next_clause(false, execution)
    }

    /// Starts the next clause of the subroutine that is under way. After the last, gives its caller the answers.
    fn next_clause(&mut self, is_cut: bool, execution: &mut Execution<'_>) -> Result<Position, Halt> {
        let Execution { code, context, machine, budget, .. } = execution;
        let frame = self.frames.last_mut().ok_or(Halt::GaveUp)?;
        let clauses = code.subroutines[frame.subroutine].clauses(frame.functor);
        if let Some(&clause) = clauses.get(frame.clauses_tried).filter(|_| !is_cut) {
            frame.clauses_tried += 1;
            let start = Position::start_of(code.routines[clause]);
            let arguments = &self.stack[frame.arguments..frame.slots];
            self.slots[start.slot(0)..][..arguments.len()].copy_from_slice(arguments);
            return Ok(start);
        }
        let caller = frame.caller;
        let saved = &self.stack[frame.slots..];
        self.slots[caller.slot(0)..][..saved.len()].copy_from_slice(saved);
        let answers = machine.heap.list(&context.gathered[frame.gathered..]);
        self.slots[caller.slot(code.instructions[caller.address as usize].to)] = answers;
        budget.turn_limit = frame.turn_limit;
        context.gathered.truncate(frame.gathered);
        self.stack.truncate(frame.arguments);
        self.frames.pop();
        Ok(Position { address: caller.address + 1, ..caller })
    }
}

/// With `is_first`, a list of just the first answer, which ends in 1 if there may be more. Else the list of the others.
fn library_answers(
    goal: &Record,
    inputs: &[Cell],
    is_first: bool,
    machine: &mut Machine,
) -> Result<Cell, Halt> {
    let mut rescue = machine.heap.begin_rescue();
    let whole = machine.heap.load(goal.packed());
    for (place, &input) in inputs.iter().enumerate() {
        machine.heap.unify(machine.heap.argument(whole, 2 + place), input);
    }
    let [goal, answer] = [0, 1].map(|place| machine.heap.argument(whole, place));
    let scope = machine.open();
    let mut answers = Vec::new();
    let mut solved = machine.first_of(goal);
    while matches!(solved, Ok(true)) && answers.len() <= MAX_ANSWERS {
        answers.push(machine.heap.rescue(answer, &mut rescue));
        if is_first {
            break;
        }
        solved = machine.again();
    }
    let end = if is_first && !answers.is_empty() && machine.has_alternatives() {
        Cell::count(1)
    } else {
        Cell::NIL
    };
    let is_open = rescue.has_variables_since(0);
    machine.close(scope);
    machine.heap.finish_rescue(rescue);
    match solved {
        Err(error) => {
            machine.raise_again(&error);
            Err(Halt::GaveUp)
        }
        _ if is_open => Err(Halt::GaveUp),
        _ if answers.len() > MAX_ANSWERS => Err(Halt::Exhausted),
        _ => Ok(machine.heap.list_with_tail(answers.get(usize::from(!is_first)..).unwrap_or(&[]), end)),
    }
}
