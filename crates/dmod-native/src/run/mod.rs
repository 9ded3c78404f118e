//! Runs the code of one model. `execute.rs` has the instructions, and this file what they cannot do by themselves:
//! calling a subroutine, and asking the engine for an initial value or for the answers of a library goal.

mod execute;
mod numbers;

use std::sync::Arc;

use dmod_history::{FastPath, Input, Solution, State, find_initial};
use dmod_logic::{Cell, Functor, Heap, Machine, Record};

use self::execute::{Halt, Position, Task, execute};
use crate::code::{Code, Routine};
use crate::instruction::{Address, Instruction, Operation, Slot};

/// The answers of a subroutine or a library goal are found before they are needed. If there are more than this, or the
/// next takes more turns than this, the engine does better, as it looks for each only when it must.
const MAX_ANSWERS: usize = 256;
const TURNS_PER_ANSWER: usize = 256;
/// A procedure that has been too much work this often is not tried again.
const MAX_EXHAUSTIONS: u8 = 4;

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

/// The code, with the slots of one run.
pub(crate) struct Interpreter {
    code: Arc<Code>,
    /// Those of the code, but for any that has been switched off.
    routines: Vec<Routine>,
    slots: Vec<Cell>,
    gathered: Vec<Cell>,
    frames: Vec<Frame>,
    stack: Vec<Cell>,
    /// For each procedure, the instruction at which it last gave up, and how often it has been too much work.
    setbacks: Vec<(Option<Address>, u8)>,
}

impl FastPath for Interpreter {
    fn prepare(&self, machine: &mut Machine) {
        let (state, heap) = State::of(machine);
        state.parameters = self.code.parameters.clone();
        heap.start_with(&self.code.terms);
    }

    fn solve(
        &mut self,
        procedures: &[usize],
        input: Input,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
    ) -> usize {
        if self.code.database.is_some_and(|version| version != machine.database_version()) {
            return 0;
        }
        let mut task = Task::new(procedures, input, solutions);
        let Some(mut position) = task.next_procedure(&self.routines, &mut self.slots) else { return 0 };
        loop {
            let Err(halt) = execute(
                &self.code,
                &self.routines,
                &mut self.slots,
                &mut self.gathered,
                &mut position,
                &mut task,
                machine,
            ) else {
                return procedures.len();
            };
            if let Err(halt) = self.assist(halt, &mut position, &mut task, machine) {
                return self.give_up(halt, position, task);
            }
        }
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
            routines: code.routines.clone(),
            slots: code.slots.clone(),
            gathered: Vec::new(),
            frames: Vec::new(),
            stack: Vec::new(),
            setbacks: vec![(None, 0); code.routines.len()],
            code,
        }
    }

    /// Takes back the solutions of the procedure that is under way, and says how many have been solved before it.
    #[cold]
    fn give_up(&mut self, halt: Halt, position: Position, task: Task<'_>) -> usize {
        let solved = task.started - 1;
        let procedure = task.procedures[solved];
        while task.solutions.pop_if(|solution| solution.procedure as usize == procedure).is_some() {}
        self.gathered.clear();
        self.frames.clear();
        self.stack.clear();
        let (address, exhaustions) = &mut self.setbacks[procedure];
        *address = Some(position.address);
        if matches!(halt, Halt::Exhausted) {
            *exhaustions += 1;
        }
        if *exhaustions == MAX_EXHAUSTIONS {
            self.routines[procedure].start = Code::REFUSAL;
        }
        solved
    }

    #[inline(never)]
    fn assist(
        &mut self,
        halt: Halt,
        position: &mut Position,
        task: &mut Task<'_>,
        machine: &mut Machine,
    ) -> Result<(), Halt> {
        let Instruction { ref operation, .. } = self.code.instructions[position.address as usize];
        match (halt, operation) {
            (Halt::Needs(id), _) => {
                let is_found = find_initial(machine, id).map_err(|error| machine.raise_again(&error));
                if is_found == Ok(true) { Ok(()) } else { Err(Halt::GaveUp) }
            }
            (Halt::Assistance, Operation::Call(call)) => {
                task.turn(&machine.heap)?;
                let slots = &self.slots[position.routine.first_slot as usize..];
                let arguments = self.stack.len();
                self.stack.extend(call.1.iter().map(|&slot| slots[usize::from(slot)]));
                self.frames.push(Frame {
                    caller: *position,
                    subroutine: call.0,
                    functor: self.stack.get(arguments).and_then(|&first| machine.heap.functor(first)),
                    clauses_tried: 0,
                    arguments,
                    slots: self.stack.len(),
                    gathered: self.gathered.len(),
                    turn_limit: task.turn_limit,
                });
                self.stack.extend_from_slice(&slots[..position.routine.slots as usize]);
                self.next_clause(false, position, task, &mut machine.heap);
                Ok(())
            }
            (Halt::Assistance, &Operation::Return { is_cut }) => {
                self.next_clause(is_cut, position, task, &mut machine.heap);
                Ok(())
            }
            (Halt::Assistance, &Operation::Answer(slot)) => {
                let frame = self.frames.last().ok_or(Halt::GaveUp)?;
                self.gathered.push(self.slots[position.slot(slot)]);
                task.turn_limit = frame.turn_limit.min(task.turns + TURNS_PER_ANSWER);
                position.address = self.code.instructions[position.address as usize].otherwise;
                if self.gathered.len() - frame.gathered > MAX_ANSWERS { Err(Halt::Exhausted) } else { Ok(()) }
            }
            (Halt::Assistance, &Operation::NextAnswer(place, ref goal)) => {
                let inputs: Vec<Cell> = goal.1.iter().map(|&slot| self.slots[position.slot(slot)]).collect();
                let place = &mut self.slots[position.slot(place)];
                *place = library_answers(
                    &self.code.library_goals[goal.0],
                    &inputs,
                    *place == Cell::count(0),
                    machine,
                )?;
                Ok(())
            }
            (halt, _) => Err(halt),
        }
    }

    /// Starts the next clause of the subroutine that is under way. After the last, gives its caller the answers.
    fn next_clause(&mut self, is_cut: bool, position: &mut Position, task: &mut Task<'_>, heap: &mut Heap) {
        let Some(frame) = self.frames.last_mut() else { return };
        let subroutine = &self.code.subroutines[frame.subroutine];
        let clauses = frame
            .functor
            .and_then(|functor| subroutine.by_functor.get(&functor))
            .unwrap_or(&subroutine.others);
        if let Some(&routine) = clauses.get(frame.clauses_tried).filter(|_| !is_cut) {
            frame.clauses_tried += 1;
            let arguments = &self.stack[frame.arguments..frame.slots];
            self.slots[routine.first_slot as usize..][..arguments.len()].copy_from_slice(arguments);
            *position = Position { routine, address: routine.start };
            return;
        }
        *position = frame.caller;
        let saved = &self.stack[frame.slots..];
        self.slots[position.slot(0)..][..saved.len()].copy_from_slice(saved);
        let to: Slot = self.code.instructions[position.address as usize].to;
        self.slots[position.slot(to)] = heap.list(&self.gathered[frame.gathered..]);
        position.address += 1;
        task.turn_limit = frame.turn_limit;
        self.gathered.truncate(frame.gathered);
        self.stack.truncate(frame.arguments);
        self.frames.pop();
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
