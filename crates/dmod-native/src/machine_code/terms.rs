//! Writes out the operations on terms and on parameters.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlags, Value};
use dmod_logic::{Cell, CellMap, Functor, Tag};
use dmod_state::{Family, State, Timeline};

use super::emitter::{Emitter, WORD};
use crate::instruction::{Instruction, Slot};

impl<'a> Emitter<'a> {
    /// Builds some terms in a row, each into its slot. One check of the heap's room serves them all.
    pub fn build(&mut self, terms: &[(Functor, &[Slot], Slot)]) {
        let size = |&(functor, arguments, _): &(Functor, &[Slot], Slot)| {
            arguments.len() + usize::from(functor != Functor::LIST)
        };
        let (index, address) = self.extend(self.cells, terms.iter().map(size).sum(), WORD as usize);
        let mut written = 0;
        for &(functor, arguments, to) in terms {
            let (start, is_list) = (written, functor == Functor::LIST);
            if !is_list {
                let head = self.word(functor.bits());
                self.store(head, address, written * WORD);
                written += 1;
            }
            for &slot in arguments {
                let argument = self.get(slot);
                self.store(argument, address, written * WORD);
                written += 1;
            }
            let term = self.add(index, if is_list { Tag::List } else { Tag::Struct }.bits() + start as u64);
            self.set(to, term);
        }
    }

    /// What a term points at, if it has this tag. Any other tag leaves an index that is past the end of the heap.
    fn target(&mut self, term: Value, tag: Tag, otherwise: Block) -> Value {
        let index = self.add(term, tag.bits().wrapping_neg());
        self.element(self.cells, index, WORD as usize, otherwise)
    }

    /// Puts those of a structure's arguments that are wanted in the slots from `first` on.
    pub fn open(
        &mut self,
        term: Slot,
        functor: Functor,
        first: Slot,
        is_wanted: impl Fn(Slot) -> bool,
        fail: Block,
    ) {
        let term = self.get(term);
        let address = self.target(term, Tag::Struct, fail);
        let own = self.load(address, 0);
        let is_same = self.compare(own, IntCC::Equal, functor.bits());
        self.require(is_same, fail);
        for place in (0..functor.arity() as Slot).filter(|&place| is_wanted(first + place)) {
            let argument = self.load(address, (1 + i32::from(place)) * WORD);
            self.set(first + place, argument);
        }
    }

    /// The head of the list in the instruction's operand is its result. The tail goes in another slot.
    pub fn open_list(&mut self, instruction: &'a Instruction, tail: Slot, fail: Block) {
        let list = self.get(instruction.operands[0]);
        let is_open = self.compare(list, IntCC::NotEqual, Cell::NIL.bits());
        self.require(is_open, fail);
        self.either(
            |this, unusual| {
                let address = this.target(list, Tag::List, unusual);
                for (slot, offset) in [(instruction.to, 0), (tail, WORD)] {
                    let part = this.load(address, offset);
                    this.set(slot, part);
                }
            },
            |this| {
                this.call_helper(instruction, fail);
                let rest = this.left_by_helper();
                this.set(tail, rest);
            },
        );
    }

    /// Counts the cells of a list. One that ends in a slice needs the helper.
    pub fn length(&mut self, instruction: &'a Instruction, list: Slot, most: Option<usize>, fail: Block) {
        let usual = |this: &mut Self, unusual: Block| {
            let [rest, count] = [this.get(list), this.word(Cell::count(0).bits())].map(|first| {
                let variable = this.builder.declare_var(I64);
                this.builder.def_var(variable, first);
                variable
            });
            let [next, end, done] = [(); 3].map(|()| this.builder.create_block());
            this.jump(next);
            this.builder.switch_to_block(next);
            let [term, counted] = [rest, count].map(|variable| this.builder.use_var(variable));
            if let Some(most) = most {
                let is_short = this.compare(counted, IntCC::NotEqual, Cell::count(most).bits());
                this.require(is_short, done);
            }
            let address = this.target(term, Tag::List, end);
            let [tail, more] = [this.load(address, WORD), this.add(counted, 1)];
            this.builder.def_var(rest, tail);
            this.builder.def_var(count, more);
            this.jump(next);
            this.builder.seal_block(next);
            this.enter(end);
            let is_proper = this.compare(term, IntCC::Equal, Cell::NIL.bits());
            this.require(is_proper, unusual);
            this.jump(done);
            this.enter(done);
            this.set(instruction.to, counted);
        };
        self.either(usual, |this| this.call_helper(instruction, fail));
    }

    /// Only two different words that both point somewhere need the helper.
    pub fn same(&mut self, instruction: &'a Instruction, is_wanted: bool, fail: Block) {
        let [a, b] = [0, 1].map(|place| self.get(instruction.operands[place]));
        let end = self.builder.create_block();
        let [if_same, if_different] = if is_wanted { [end, fail] } else { [fail, end] };
        let differ = self.builder.ins().icmp(IntCC::NotEqual, a, b);
        self.require(differ, if_same);
        let greater = self.builder.ins().umax(a, b);
        let both_point = self.compare(greater, IntCC::UnsignedLessThan, Tag::Atom.bits());
        self.require(both_point, if_different);
        self.call_helper(instruction, fail);
        self.jump(end);
        self.enter(end);
    }

    pub fn stamp(&mut self, event: Slot) -> Value {
        let event = self.get(event);
        let address = self.target(event, Tag::Struct, self.bail);
        let functor = self.load(address, 0);
        let arity = self.builder.ins().band_imm(functor, Functor::MAX_ARITY as i64);
        let offset = self.builder.ins().ishl_imm(arity, i64::from(WORD.ilog2()));
        let last = self.builder.ins().iadd(address, offset);
        self.load(last, 0)
    }

    pub fn present(&mut self, instruction: &'a Instruction, id: Slot, fail: Block) {
        let usual = |this: &mut Self, unusual: Block| {
            let index = match this.constant(id) {
                Some(id) => this.word(id.as_count() as u64),
                None => {
                    let id = this.get(id);
                    this.add(id, Tag::Int.bits().wrapping_neg())
                }
            };
            let timeline = this.element(this.timelines, index, size_of::<Timeline>(), this.bail);
            let value = this.load(timeline, Timeline::PRESENT_OFFSET as i32);
            let tag = this.builder.ins().ushr_imm(value, i64::from(Cell::PAYLOAD_BITS));
            this.require(tag, unusual);
            this.set(instruction.to, value);
        };
        self.either(usual, |this| this.call_helper(instruction, fail));
    }

    /// The number of a family's member. Only one that is new, or that no array holds, needs the helper.
    pub fn member(&mut self, instruction: &'a Instruction, key: Slot, family: u32, fail: Block) {
        let key = self.get(key);
        let family = self.word(family.into());
        let family = self.element(self.families, family, size_of::<Family>(), self.bail);
        let [unknown, end] = [self.cold_block(), self.builder.create_block()];
        for (tag, offset) in CellMap::<u32>::ARRAY_OFFSETS {
            let other = self.builder.create_block();
            let index = self.add(key, tag.bits().wrapping_neg());
            let array = self.members.moved(family, Family::MEMBERS_OFFSET + offset);
            let address = self.element(array, index, size_of::<u32>(), other);
            let known = self.builder.ins().uload32(MemFlags::trusted(), address, 0);
            self.require(known, unknown);
            let id = self.add(known, Tag::Int.bits() - 1);
            self.set(instruction.to, id);
            self.jump(end);
            self.enter(other);
        }
        self.jump(unknown);
        self.enter(unknown);
        self.call_helper(instruction, fail);
        self.jump(end);
        self.enter(end);
    }

    /// A table never changes, so the address and the length of its main array are constants.
    pub fn look_up(&mut self, instruction: &'a Instruction, key: Slot, table: u32, fail: Block) {
        let (tag, rows) = self.code.tables[table as usize].by_cell.main_array();
        if rows.is_empty() {
            return self.call_helper(instruction, fail);
        }
        let usual = |this: &mut Self, unusual: Block| {
            let key = this.get(key);
            let index = this.add(key, tag.bits().wrapping_neg());
            let is_within = this.compare(index, IntCC::UnsignedLessThan, rows.len() as u64);
            this.require(is_within, unusual);
            let offset = this.builder.ins().ishl_imm(index, i64::from(WORD.ilog2()));
            let address = this.add(offset, rows.as_ptr().expose_provenance() as u64);
            let row = this.load(address, 0);
            this.require(row, fail);
            this.set(instruction.to, row);
        };
        self.either(usual, |this| this.call_helper(instruction, fail));
    }

    /// The length of the history, less some events, times a count, plus an offset.
    pub fn serial(&mut self, less: u8, count: u32, offset: u32) -> Value {
        let settled = self.load(self.state, offset_of!(State, settled) as i32);
        let length = self.add(settled, u64::from(less).wrapping_neg());
        let longest = ((1 << (Cell::PAYLOAD_BITS - 1)) - 1 - u64::from(offset)) / u64::from(count.max(1));
        let fits = self.compare(length, IntCC::UnsignedLessThanOrEqual, longest);
        self.require(fits, self.bail);
        let base = if count == 1 { length } else { self.builder.ins().imul_imm(length, i64::from(count)) };
        self.add(base, Tag::Int.bits() + u64::from(offset))
    }
}
