//! The pieces that operations are written out with: slots, branches, the run's vectors, and calls to helpers.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    AbiParam, Block, InstBuilder, MemFlags, SigRef, Signature, StackSlot, StackSlotData, StackSlotKind, Value,
};
use cranelift_frontend::{FunctionBuilder, Variable};
use dmod_logic::{Cell, Heap, Machine, Tag};
use dmod_state::{Family, Parameters, Solution, State, Timeline};

use super::helpers::{BAILS, FAILS, helper_for};
use crate::code::Code;
use crate::instruction::{Instruction, Operation, SLOTS, Slot};
use crate::operations::Context;

/// Machine code goes back no more often than this. The interpreter has the real bounds.
pub(super) const MAX_TURNS: usize = 1024;
pub(super) const WORD: i32 = 8;

/// A helper, and its last argument.
#[derive(Clone, Copy)]
pub(super) struct Callee {
    pub address: *const (),
    pub owner: *const (),
}

/// The three words of a `Vec`, as offsets from an address.
#[derive(Clone, Copy)]
pub(super) struct Vector {
    pub owner: Value,
    pub start: i32,
    pub length: i32,
    pub capacity: i32,
}

impl Vector {
    /// The same layout in another place.
    pub fn moved(self, owner: Value, offset: usize) -> Vector {
        let [start, length, capacity] =
            [self.start, self.length, self.capacity].map(|word| word + offset as i32);
        Vector { owner, start, length, capacity }
    }

    /// A `Vec` is documented to be just a pointer, a length and a capacity, but not in which order. A sample shows that.
    fn of<T>(owner: Value, offset: usize) -> Option<Vector> {
        const { assert!(size_of::<Vec<T>>() == size_of::<[usize; 3]>()) };
        let sample: Vec<T> = Vec::with_capacity(2);
        // SAFETY: the sizes are the same, and all three words are initialised.
        let words: [usize; 3] = unsafe { std::mem::transmute_copy(&sample) };
        let find =
            |word: usize| Some(offset as i32 + WORD * words.iter().position(|&own| own == word)? as i32);
        Some(Vector {
            owner,
            start: find(sample.as_ptr().addr())?,
            length: find(0)?,
            capacity: find(sample.capacity())?,
        })
    }
}

/// A function that is being written.
pub(super) struct Emitter<'a> {
    pub builder: FunctionBuilder<'a>,
    pub code: &'a Code,
    context: Value,
    machine: Value,
    pub input: Value,
    pub state: Value,
    pub cells: Vector,
    pub timelines: Vector,
    pub families: Vector,
    /// The layout of an array of a family's members.
    pub members: Vector,
    pub solutions: Vector,
    /// Where the present routine bails out.
    pub bail: Block,
    /// What the present routine's slots start with, and the variables of those that it has written.
    constants: &'a [Cell],
    variables: [Option<Variable>; SLOTS],
    operands: StackSlot,
    helper: SigRef,
    caller: Callee,
}

impl<'a> Emitter<'a> {
    /// Starts a function that gives helpers no more than so many operands. `caller` is the helper for subroutines.
    pub fn new(
        mut builder: FunctionBuilder<'a>,
        code: &'a Code,
        operands: usize,
        caller: Callee,
    ) -> Option<Emitter<'a>> {
        let call_conv = builder.func.signature.call_conv;
        let signature = |words: usize| Signature {
            params: vec![AbiParam::new(I64); words],
            returns: vec![AbiParam::new(I64)],
            call_conv,
        };
        builder.func.signature = signature(5);
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        builder.seal_block(entry);
        let &[context, machine, solutions, input, state] = builder.block_params(entry) else { return None };
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, operands as u32 * WORD as u32, 3);
        Some(Emitter {
            code,
            context,
            machine,
            input,
            state,
            cells: Vector::of::<Cell>(machine, offset_of!(Machine, heap) + Heap::CELLS_OFFSET)?,
            timelines: Vector::of::<Timeline>(
                state,
                offset_of!(State, parameters) + Parameters::TIMELINES_OFFSET,
            )?,
            families: Vector::of::<Family>(
                state,
                offset_of!(State, parameters) + Parameters::FAMILIES_OFFSET,
            )?,
            members: Vector::of::<u32>(state, 0)?,
            solutions: Vector::of::<Solution>(solutions, 0)?,
            bail: entry,
            constants: &[],
            variables: [None; SLOTS],
            operands: builder.create_sized_stack_slot(room),
            helper: builder.import_signature(signature(6)),
            caller,
            builder,
        })
    }

    pub fn start_routine(&mut self, constants: &'a [Cell]) {
        self.constants = constants;
        self.variables = [None; SLOTS];
        self.bail = self.cold_block();
    }

    /// Each slot is written before the first instruction that reads it, unless it holds a constant.
    pub fn constant(&self, slot: Slot) -> Option<Cell> {
        self.variables[usize::from(slot)].is_none().then(|| self.constants[usize::from(slot)])
    }

    pub fn get(&mut self, slot: Slot) -> Value {
        match self.variables[usize::from(slot)] {
            Some(variable) => self.builder.use_var(variable),
            None => self.word(self.constants[usize::from(slot)].bits()),
        }
    }

    pub fn set(&mut self, slot: Slot, value: Value) {
        let variable =
            *self.variables[usize::from(slot)].get_or_insert_with(|| self.builder.declare_var(I64));
        self.builder.def_var(variable, value);
    }

    pub fn word(&mut self, bits: u64) -> Value {
        self.builder.ins().iconst(I64, bits as i64)
    }

    pub fn load(&mut self, address: Value, offset: i32) -> Value {
        self.builder.ins().load(I64, MemFlags::trusted(), address, offset)
    }

    pub fn store(&mut self, value: Value, address: Value, offset: i32) {
        self.builder.ins().store(MemFlags::trusted(), value, address, offset);
    }

    pub fn add(&mut self, value: Value, bits: u64) -> Value {
        let bits = self.word(bits);
        self.builder.ins().iadd(value, bits)
    }

    pub fn compare(&mut self, value: Value, condition: IntCC, bits: u64) -> Value {
        let bits = self.word(bits);
        self.builder.ins().icmp(condition, value, bits)
    }

    pub fn has_tag(&mut self, term: Value, tag: Tag) -> Value {
        let own = self.builder.ins().ushr_imm(term, i64::from(Cell::PAYLOAD_BITS));
        self.compare(own, IntCC::Equal, tag.bits() >> Cell::PAYLOAD_BITS)
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    pub fn jump(&mut self, block: Block) {
        self.builder.ins().jump(block, &[]);
    }

    /// Goes on in a block to which nothing more will jump.
    pub fn enter(&mut self, block: Block) {
        self.builder.seal_block(block);
        self.builder.switch_to_block(block);
    }

    /// Goes on if a condition holds.
    pub fn require(&mut self, condition: Value, otherwise: Block) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, next, &[], otherwise, &[]);
        self.enter(next);
    }

    /// Writes the usual way, which may leave for the block that it is given, and then the other way from there.
    pub fn either(&mut self, usual: impl FnOnce(&mut Self, Block), other: impl FnOnce(&mut Self)) {
        let [unusual, end] = [self.cold_block(), self.builder.create_block()];
        usual(self, unusual);
        self.jump(end);
        self.enter(unusual);
        other(self);
        self.jump(end);
        self.enter(end);
    }

    /// The address of an element, if its index is below the vector's length.
    pub fn element(&mut self, vector: Vector, index: Value, size: usize, otherwise: Block) -> Value {
        let length = self.load(vector.owner, vector.length);
        let is_within = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, length);
        self.require(is_within, otherwise);
        self.address(vector, index, size)
    }

    fn address(&mut self, vector: Vector, index: Value, size: usize) -> Value {
        let start = self.load(vector.owner, vector.start);
        let offset = match size.is_power_of_two() {
            true => self.builder.ins().ishl_imm(index, i64::from(size.ilog2())),
            false => self.builder.ins().imul_imm(index, size as i64),
        };
        self.builder.ins().iadd(start, offset)
    }

    /// Lengthens a vector, and gives the index and the address of the first new element. They must all be written next.
    /// If there is no room it bails out, and the interpreter then makes some.
    pub fn extend(&mut self, vector: Vector, count: usize, size: usize) -> (Value, Value) {
        let index = self.load(vector.owner, vector.length);
        let length = self.add(index, count as u64);
        let capacity = self.load(vector.owner, vector.capacity);
        let fits = self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, length, capacity);
        self.require(fits, self.bail);
        self.store(length, vector.owner, vector.length);
        (index, self.address(vector, index, size))
    }

    pub fn reset_turns(&mut self) {
        let none = self.word(0);
        self.store(none, self.context, offset_of!(Context, turns) as i32);
    }

    /// Counts a way back to an earlier instruction.
    pub fn turn(&mut self) {
        let offset = offset_of!(Context, turns) as i32;
        let turns = self.load(self.context, offset);
        let turns = self.add(turns, 1);
        self.store(turns, self.context, offset);
        let is_within = self.compare(turns, IntCC::UnsignedLessThanOrEqual, MAX_TURNS as u64);
        self.require(is_within, self.bail);
    }

    /// Has a helper run an instruction.
    pub fn call_helper(&mut self, instruction: &'a Instruction, fail: Block) {
        let Instruction { operation, operands, to, .. } = instruction;
        for (place, &slot) in (0..).zip(operands) {
            let operand = self.get(slot);
            self.builder.ins().stack_store(operand, self.operands, place * WORD);
        }
        let Callee { address, owner } = match operation {
            Operation::Call(..) => self.caller,
            _ => Callee {
                address: helper_for(operation) as *const (),
                owner: std::ptr::from_ref(self.code).cast(),
            },
        };
        let first = self.builder.ins().stack_addr(I64, self.operands, 0);
        let count = self.word(operands.len() as u64);
        let [address, own, owner] = [address, std::ptr::from_ref(operation).cast(), owner]
            .map(|pointer| self.word(pointer.expose_provenance() as u64));
        let call = self.builder.ins().call_indirect(
            self.helper,
            address,
            &[self.context, self.machine, first, count, own, owner],
        );
        let outcome = self.builder.inst_results(call)[0];
        let [missed, next] = [(); 2].map(|()| self.builder.create_block());
        let is_result = self.compare(outcome, IntCC::UnsignedGreaterThan, BAILS);
        self.builder.ins().brif(is_result, next, &[], missed, &[]);
        self.builder.set_cold_block(missed);
        self.enter(missed);
        let fails = self.compare(outcome, IntCC::Equal, FAILS);
        self.builder.ins().brif(fails, fail, &[], self.bail, &[]);
        self.enter(next);
        if operation.has_result() {
            self.set(*to, outcome);
        }
    }

    /// What a helper has left in place of its first operand.
    pub fn left_by_helper(&mut self) -> Value {
        self.builder.ins().stack_load(I64, self.operands, 0)
    }
}
