//! Runs the code of one model. `execute.rs` has the instructions, and this file what they cannot do by themselves:
//! calling a subroutine, and asking the engine for an initial value or for the answers of a library goal.

mod execute;
mod numbers;

use std::sync::Arc;

use dmod_history::{FastPath, Solution, State, find_initial};
use dmod_logic::{Cell, Functor, Heap, Machine, Record};

use self::execute::{Halt, Registers, Task, execute};
use crate::code::{Code, Routine};
use crate::instruction::{Address, Instruction, Operation, Slot};

/// The answers of a subroutine or a library goal are found before they are needed. If there are more than this, or the
/// next takes more turns than this, the engine does better, as it looks for each only when it must.
const MAX_ANSWERS: usize = 256;
const TURNS_PER_ANSWER: usize = 256;
/// A procedure that has been too much work this often is not tried again.
const MAX_EXHAUSTIONS: u8 = 4;

#[derive(Clone, Copy)]
struct Position {
    routine: Routine,
    address: Address,
}

impl Position {
    /// The place of one of the routine's slots among all.
    fn slot(self, slot: Slot) -> usize {
        self.routine.first_slot as usize + usize::from(slot)
    }
}

/// A call to a subroutine that is under way.
struct Frame {
    /// Where the call stands.
    caller: Position,
    /// The clause that is being run.
    clause: Routine,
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

/// The code, with the slots of one run.
pub(crate) struct Interpreter {
    code: Arc<Code>,
    registers: Registers,
    frames: Vec<Frame>,
    stack: Vec<Cell>,
    /// For each procedure, the instruction at which it last gave up, and how often it has been too much work.
    setbacks: Vec<(Option<Address>, u8)>,
}

impl FastPath for Interpreter {
    fn prepare(&mut self, machine: &mut Machine) {
        let (state, heap) = State::of(machine);
        self.registers.streams = self.code.key_starts.iter().map(|words| state.draws.stream(words)).collect();
        state.parameters = self.code.parameters.clone();
        heap.start_with(&self.code.terms);
    }

    fn solve(
        &mut self,
        procedures: &[usize],
        input: Cell,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
    ) -> usize {
        if self.code.database.is_some_and(|version| version != machine.database_version()) {
            return 0;
        }
        let Some((&first, rest)) = procedures.split_first() else { return 0 };
        let Routine { start, first_slot, .. } = self.registers.routines[first];
        self.registers.turns = 0;
        let mut task = Task { procedures: rest, input, solutions };
        match execute::<true>(&self.code, &mut self.registers, (start, first_slot), &mut task, machine) {
            None => procedures.len(),
            Some(halt) => self.go_on(halt, procedures, Task { ..task }, machine),
        }
    }

    fn test(
        &mut self,
        procedure: usize,
        closure: Cell,
        since: usize,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
    ) -> bool {
        self.registers.since = since;
        self.solve(&[procedure], closure, machine, solutions) == 1
    }

    fn obstacle(&self, procedure: usize) -> Option<String> {
        let (address, exhaustions) = self.setbacks[procedure];
        let reason = match self.code.instructions[address? as usize].operation {
            _ if exhaustions > 0 => "it goes round too often, or has too many solutions",
            Operation::GiveUp(obstacle) => return Some(self.code.obstacles[obstacle as usize].to_string()),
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

    fn may_enumerate(&self, functor: Functor) -> bool {
        self.code.enumerated.as_ref().is_none_or(|functors| functors.contains(&functor))
    }
}

impl Interpreter {
    pub fn new(code: Arc<Code>) -> Interpreter {
        Interpreter {
            registers: Registers::new(&code),
            frames: Vec::new(),
            stack: Vec::new(),
            setbacks: vec![(None, 0); code.routines.len()],
            code,
        }
    }

    /// Finishes a task that has halted, and says how many of its procedures have been solved.
    #[inline(never)]
    fn go_on(
        &mut self,
        (mut halt, mut address): (Halt, Address),
        procedures: &[usize],
        mut task: Task<'_>,
        machine: &mut Machine,
    ) -> usize {
        loop {
            let solved = procedures.len() - task.procedures.len() - 1;
            let routine =
                self.frames.last().map_or(self.registers.routines[procedures[solved]], |frame| frame.clause);
            let position = match self.assist(halt, Position { routine, address }, machine) {
                Ok(position) => position,
                Err(halt) => {
                    self.give_up(halt, address, procedures[solved], task.solutions);
                    return solved;
                }
            };
            let start = (position.address, position.routine.first_slot);
            let Some(next) = execute::<false>(&self.code, &mut self.registers, start, &mut task, machine)
            else {
                return procedures.len();
            };
            (halt, address) = next;
        }
    }

    /// Takes back what a procedure has found so far.
    #[cold]
    fn give_up(&mut self, halt: Halt, at: Address, procedure: usize, solutions: &mut Vec<Solution>) {
        while solutions.pop_if(|solution| solution.procedure as usize == procedure).is_some() {}
        self.registers.reset();
        self.frames.clear();
        self.stack.clear();
        let (address, exhaustions) = &mut self.setbacks[procedure];
        *address = Some(at);
        if matches!(halt, Halt::Exhausted) {
            *exhaustions += 1;
        }
        if *exhaustions == MAX_EXHAUSTIONS {
            self.registers.routines[procedure].start = Code::REFUSAL;
        }
    }

    /// Gives the position to go on from.
    fn assist(&mut self, halt: Halt, position: Position, machine: &mut Machine) -> Result<Position, Halt> {
        let Instruction { ref operation, otherwise, .. } = self.code.instructions[position.address as usize];
        let registers = &mut self.registers;
        match (halt, operation) {
            (Halt::Exhausted, _) if registers.is_within_bounds(&machine.heap) => Ok(position),
            (Halt::Needs(id), _) => {
                let is_found = find_initial(machine, id).map_err(|error| machine.raise_again(&error));
                if is_found == Ok(true) { Ok(position) } else { Err(Halt::GaveUp) }
            }
            (Halt::Assistance, Operation::Call(call)) => {
                if !Registers::turn(&mut registers.turns) && !registers.is_within_bounds(&machine.heap) {
                    return Err(Halt::Exhausted);
                }
                let slots = &registers.slots[position.slot(0)..];
                let arguments = self.stack.len();
                self.stack.extend(call.1.iter().map(|&slot| slots[usize::from(slot)]));
                self.frames.push(Frame {
                    caller: position,
                    clause: position.routine,
                    subroutine: call.0,
                    functor: self.stack.get(arguments).and_then(|&first| machine.heap.functor(first)),
                    clauses_tried: 0,
                    arguments,
                    slots: self.stack.len(),
                    gathered: registers.gathered.len(),
                    turn_limit: registers.turn_limit,
                });
                self.stack.extend_from_slice(&slots[..position.routine.slots as usize]);
                self.next_clause(false, &mut machine.heap)
            }
            (Halt::Assistance, &Operation::Return { is_cut }) => self.next_clause(is_cut, &mut machine.heap),
            (Halt::Assistance, &Operation::Answer(slot)) => {
                let frame = self.frames.last().ok_or(Halt::GaveUp)?;
                registers.gathered.push(registers.slots[position.slot(slot)]);
                registers.turn_limit = frame.turn_limit.min(registers.turns + TURNS_PER_ANSWER);
                match self.code.instructions[otherwise as usize].operation {
                    _ if registers.gathered.len() - frame.gathered > MAX_ANSWERS => Err(Halt::Exhausted),
                    Operation::Return { is_cut } => self.next_clause(is_cut, &mut machine.heap),
                    _ => Ok(Position { address: otherwise, ..position }),
                }
            }
            (Halt::Assistance, &Operation::NextAnswer(place, ref goal)) => {
                let inputs: Vec<Cell> =
                    goal.1.iter().map(|&slot| registers.slots[position.slot(slot)]).collect();
                let place = &mut registers.slots[position.slot(place)];
                *place = library_answers(
                    &self.code.library_goals[goal.0],
                    &inputs,
                    *place == Cell::count(0),
                    machine,
                )?;
                Ok(position)
            }
            (halt, _) => Err(halt),
        }
    }

    /// Starts the next clause of the subroutine that is under way. After the last, gives its caller the answers.
    fn next_clause(&mut self, is_cut: bool, heap: &mut Heap) -> Result<Position, Halt> {
        let Registers { slots, gathered, turn_limit, .. } = &mut self.registers;
        let frame = self.frames.last_mut().ok_or(Halt::GaveUp)?;
        let subroutine = &self.code.subroutines[frame.subroutine];
        let clauses = frame
            .functor
            .and_then(|functor| subroutine.by_functor.get(&functor))
            .unwrap_or(&subroutine.others);
        if let Some(&routine) = clauses.get(frame.clauses_tried).filter(|_| !is_cut) {
            frame.clauses_tried += 1;
            frame.clause = routine;
            let arguments = &self.stack[frame.arguments..frame.slots];
            slots[routine.first_slot as usize..][..arguments.len()].copy_from_slice(arguments);
            return Ok(Position { routine, address: routine.start });
        }
        let caller = frame.caller;
        let saved = &self.stack[frame.slots..];
        slots[caller.slot(0)..][..saved.len()].copy_from_slice(saved);
        slots[caller.slot(self.code.instructions[caller.address as usize].to)] =
            heap.list(&gathered[frame.gathered..]);
        *turn_limit = frame.turn_limit;
        gathered.truncate(frame.gathered);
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
