//! Translates routines into one function in Cranelift's form. A slot becomes a variable, and an address a block.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;

use cranelift_codegen::ir::{Block, Function, InstBuilder};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use dmod_logic::{Binary, Functor};
use dmod_state::{Form, Solution};
use hashbrown::HashMap;

use super::emitter::{Callee, Emitter, WORD};
use crate::code::{Code, Routine};
use crate::instruction::{Address, Instruction, Operation, SLOTS, Slot};
use crate::primitives::Primitive;

/// The function takes a run's context, its machine, the solutions to add to, an input, and the run's state. The input is
/// a term for procedures, and points at the arguments for a clause.
/// It runs the routines in turn, and gives how many it has finished. A clause that ends with a cut counts twice.
pub(super) fn function(
    code: &Code,
    routines: &[usize],
    caller: Callee,
    function: &mut Function,
    building: &mut FunctionBuilderContext,
) -> Option<()> {
    let instructions = routines.iter().flat_map(|&routine| code.instructions_of(code.routines[routine]));
    let operands = instructions.map(|instruction| instruction.operands.len()).max()?;
    let mut emitter = Emitter::new(FunctionBuilder::new(function, building), code, operands, caller)?;
    for (finished, &routine) in (0..).zip(routines) {
        Translation::new(code.routines[routine], &mut emitter).write(finished);
    }
    give(routines.len() as u64, &mut emitter);
    emitter.builder.seal_all_blocks();
    emitter.builder.finalize();
    Some(())
}

fn give(result: u64, emitter: &mut Emitter<'_>) {
    let result = emitter.word(result);
    emitter.builder.ins().return_(&[result]);
}

/// One routine that is being translated.
struct Translation<'e, 'a> {
    emitter: &'e mut Emitter<'a>,
    routine: Routine,
    instructions: &'a [Instruction],
    /// For each address that something jumps to.
    blocks: HashMap<Address, Block>,
    is_read: [bool; SLOTS],
    /// The terms that the latest instructions are to build.
    wanted: Vec<(Functor, &'a [Slot], Slot)>,
    /// What follows the routine.
    end: Block,
}

impl<'e, 'a> Translation<'e, 'a> {
    fn new(routine: Routine, emitter: &'e mut Emitter<'a>) -> Translation<'e, 'a> {
        let code = emitter.code;
        let instructions = code.instructions_of(routine);
        let mut blocks = HashMap::new();
        let mut is_read = [false; SLOTS];
        for Instruction { operation, operands, otherwise, .. } in instructions {
            let back = if let Operation::Leave(back) = operation { back } else { otherwise };
            for &address in [otherwise, back] {
                blocks.entry(address).or_insert_with(|| emitter.builder.create_block());
            }
            for &slot in operands {
                is_read[usize::from(slot)] = true;
            }
        }
        emitter.start_routine(&code.slots[routine.first_slot as usize..]);
        Translation {
            end: emitter.builder.create_block(),
            emitter,
            routine,
            instructions,
            blocks,
            is_read,
            wanted: Vec::new(),
        }
    }

    /// `finished` is how many routines come before it.
    fn write(mut self, finished: u64) {
        self.take_input();
        let mut is_reached = true;
        for (address, instruction) in (self.routine.start..).zip(self.instructions) {
            let is_build = matches!(instruction.operation, Operation::Build(..));
            if !is_build || self.blocks.contains_key(&address) {
                self.build_the_wanted();
            }
            if let Some(&block) = self.blocks.get(&address) {
                if is_reached {
                    self.emitter.jump(block);
                }
                self.emitter.builder.switch_to_block(block);
            } else if !is_reached {
                continue;
            }
            is_reached = self.instruction(instruction);
        }
        self.emitter.enter(self.emitter.bail);
        give(finished, self.emitter);
        self.emitter.enter(self.end);
    }

    fn build_the_wanted(&mut self) {
        if !self.wanted.is_empty() {
            self.emitter.build(&std::mem::take(&mut self.wanted));
        }
    }

    fn take_input(&mut self) {
        let emitter = &mut *self.emitter;
        let has = |is_it: fn(&Operation) -> bool| self.instructions.iter().any(|own| is_it(&own.operation));
        if has(|operation| *operation == Operation::Finish) {
            emitter.set(0, emitter.input);
            if has(Operation::takes_turns) {
                emitter.reset_turns();
            }
            return;
        }
        for slot in 0..self.routine.inputs {
            let argument = emitter.load(emitter.input, i32::from(slot) * WORD);
            emitter.set(slot, argument);
        }
    }

    /// Says whether the next instruction may be reached from it.
    fn instruction(&mut self, instruction: &'a Instruction) -> bool {
        let fail = self.blocks[&instruction.otherwise];
        let target = match instruction.operation {
            Operation::Fail => fail,
            Operation::Leave(back) => {
                let back = self.emitter.word(back.into());
                self.emitter.set(instruction.to, back);
                fail
            }
            Operation::Resume(back) => self.resume(back),
            Operation::Change(parameter, value, procedure) => {
                self.note(&[parameter, value], procedure, Solution::UNKNOWN_KIND, Form::Ready);
                fail
            }
            Operation::Yield(results, form, procedure) => {
                self.note(&results, procedure, Solution::UNKNOWN_KIND, form);
                fail
            }
            Operation::Gather(_) | Operation::Answer(_) => {
                self.emitter.call_helper(instruction, fail);
                fail
            }
            Operation::Finish | Operation::Return { is_cut: false } => self.end,
            Operation::Return { is_cut: true } => {
                give(2, self.emitter);
                return false;
            }
            Operation::GiveUp(_) | Operation::NextEvent(..) | Operation::NextAnswer(..) => self.emitter.bail,
            _ => {
                self.operation(instruction, fail);
                return true;
            }
        };
        self.emitter.jump(target);
        false
    }

    /// An instruction that may go on.
    fn operation(&mut self, instruction: &'a Instruction, fail: Block) {
        let emitter = &mut *self.emitter;
        let to = instruction.to;
        let result = match instruction.operation {
            Operation::Copy(from) => emitter.get(from),
            Operation::Build(functor, ref arguments) => return self.wanted.push((functor, arguments, to)),
            Operation::Stamp(event) => emitter.stamp(event),
            Operation::HistoryLength(less) => emitter.serial(less, 1, 0),
            Operation::Serial { less, count, offset } => emitter.serial(less, count, offset),
            Operation::Open(_, Functor::LIST) => return emitter.open_list(instruction, to + 1, fail),
            Operation::Open(term, functor) => {
                return emitter.open(term, functor, to, |slot| self.is_read[usize::from(slot)], fail);
            }
            Operation::Is(term, constant) | Operation::IsNot(term, constant) => {
                let condition = if matches!(instruction.operation, Operation::Is(..)) {
                    IntCC::Equal
                } else {
                    IntCC::NotEqual
                };
                let term = emitter.get(term);
                let holds = emitter.compare(term, condition, constant.bits());
                return emitter.require(holds, fail);
            }
            Operation::Same(..) => return emitter.same(instruction, true, fail),
            Operation::Differ(..) => return emitter.same(instruction, false, fail),
            Operation::Present(id) => return emitter.present(instruction, id, fail),
            Operation::Length(list) => return emitter.length(instruction, list, None, fail),
            Operation::LengthUpTo(list, most) => return emitter.length(instruction, list, Some(most), fail),
            Operation::Member(key, family) => return emitter.member(instruction, key, family, fail),
            Operation::LookUp(key, table) => return emitter.look_up(instruction, key, table, fail),
            Operation::Evaluate(_) => return emitter.pass_number(instruction, true, fail),
            Operation::Primitive(Primitive::Delay, _) => {
                return emitter.pass_number(instruction, false, fail);
            }
            Operation::Binary(
                function @ (Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide),
                a,
                b,
            ) => {
                return emitter.calculate(instruction, function, [a, b], fail);
            }
            Operation::Compare(comparison, a, b) => {
                return emitter.compare_numbers(instruction, comparison, [a, b], fail);
            }
            Operation::NextElement(list) => {
                emitter.open_list(instruction, list, fail);
                return emitter.turn();
            }
            Operation::NextInteger(next, high) => {
                emitter.next_integer(next, high, to, fail);
                return emitter.turn();
            }
            Operation::Predict(results, kind, rule) => return self.predict(results, kind, rule, fail),
            _ => return emitter.call_helper(instruction, fail),
        };
        emitter.set(to, result);
    }

    /// Branches to each address that a slot may hold, and gives the block for any other.
    fn resume(&mut self, slot: Slot) -> Block {
        self.emitter.turn();
        let noted = self.emitter.get(slot);
        for instruction in self.instructions.iter().filter(|instruction| instruction.to == slot) {
            if let Operation::Leave(back) = instruction.operation {
                let is_other = self.emitter.compare(noted, IntCC::NotEqual, back.into());
                self.emitter.require(is_other, self.blocks[&back]);
            }
        }
        self.emitter.bail
    }

    fn predict(&mut self, results @ [_, priority, stamp, _]: [Slot; 4], kind: u16, rule: u32, fail: Block) {
        let unready = self.emitter.cold_block();
        self.emitter.require_ready(priority, stamp, unready);
        self.note(&results, rule, kind, Form::Ready);
        self.emitter.jump(fail);
        self.emitter.enter(unready);
    }

    fn note(&mut self, results: &[Slot], procedure: u32, kind: u16, form: Form) {
        let emitter = &mut *self.emitter;
        let (_, solution) = emitter.extend(emitter.solutions, 1, size_of::<Solution>());
        for place in 0..4 {
            let result = emitter.get(results[place.min(results.len() - 1)]);
            emitter.store(result, solution, (offset_of!(Solution, results) + place * WORD as usize) as i32);
        }
        // The other fields fill one word, whose bytes both processors store from the lowest up.
        const REST: usize = offset_of!(Solution, procedure);
        let rest = u64::from(procedure)
            | u64::from(kind) << (8 * (offset_of!(Solution, kind) - REST))
            | (form as u64) << (8 * (offset_of!(Solution, form) - REST));
        let rest = emitter.word(rest);
        emitter.store(rest, solution, REST as i32);
    }
}
