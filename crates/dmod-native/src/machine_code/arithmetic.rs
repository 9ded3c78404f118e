//! Writes out arithmetic on floats and small integers, as [`Binary::on_cells`] does it.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlags, Value};
use dmod_logic::{Binary, Cell, Comparison, Tag};

use super::emitter::Emitter;
use crate::instruction::{Instruction, Slot};

/// A small integer that is moved up this far overflows a word just when it would not fit a cell.
const RAISE: i64 = (u64::BITS - Cell::PAYLOAD_BITS) as i64;

impl<'a> Emitter<'a> {
    /// The value of a float or a small integer.
    pub fn float(&mut self, slot: Slot, otherwise: Block) -> Value {
        if let Some(value) = self.constant(slot).and_then(Cell::as_exact_f64) {
            return self.builder.ins().f64const(value);
        }
        let term = self.get(slot);
        let value = self.builder.declare_var(F64);
        self.either(
            |this, unusual| {
                let offset = this.word(Tag::Float.bits());
                let is_float = this.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, term, offset);
                this.require(is_float, unusual);
                let bits = this.builder.ins().isub(term, offset);
                let float = this.builder.ins().bitcast(F64, MemFlags::new(), bits);
                this.builder.def_var(value, float);
            },
            |this| {
                let raised = this.raised(slot, otherwise);
                let integer = this.builder.ins().sshr_imm(raised, RAISE);
                let float = this.builder.ins().fcvt_from_sint(F64, integer);
                this.builder.def_var(value, float);
            },
        );
        self.builder.use_var(value)
    }

    /// A small integer, moved to the top of a word.
    fn raised(&mut self, slot: Slot, otherwise: Block) -> Value {
        if let Some(integer) = self.constant(slot).and_then(Cell::as_small_int) {
            return self.word((integer << RAISE) as u64);
        }
        let term = self.get(slot);
        let is_integer = self.has_tag(term, Tag::Int);
        self.require(is_integer, otherwise);
        self.builder.ins().ishl_imm(term, RAISE)
    }

    /// The cell for a raised integer, unless the operation that gave it has overflowed.
    fn lowered(&mut self, (raised, has_overflowed): (Value, Value), otherwise: Block) -> Value {
        let next = self.builder.create_block();
        self.builder.ins().brif(has_overflowed, otherwise, &[], next, &[]);
        self.enter(next);
        let payload = self.builder.ins().ushr_imm(raised, RAISE);
        self.add(payload, Tag::Int.bits())
    }

    fn is_float_constant(&self, slot: Slot) -> bool {
        self.constant(slot).and_then(Cell::as_float).is_some()
    }

    /// One of the four basic operations.
    pub fn calculate(
        &mut self,
        instruction: &'a Instruction,
        function: Binary,
        operands: [Slot; 2],
        fail: Block,
    ) {
        let usual = |this: &mut Self, unusual: Block| {
            let [floats, end] = [(); 2].map(|()| this.builder.create_block());
            if operands.iter().any(|&slot| this.is_float_constant(slot)) {
                this.jump(floats);
            } else {
                let integers = operands.map(|slot| this.raised(slot, floats));
                match this.on_integers(function, integers) {
                    Some(result) => {
                        let result = this.lowered(result, unusual);
                        this.set(instruction.to, result);
                        this.jump(end);
                    }
                    None => this.jump(unusual),
                }
            }
            this.enter(floats);
            let floats = operands.map(|slot| this.float(slot, unusual));
            let result = this.on_floats(function, floats, unusual);
            this.set(instruction.to, result);
            this.jump(end);
            this.enter(end);
        };
        self.either(usual, |this| this.call_helper(instruction, fail));
    }

    fn on_integers(&mut self, function: Binary, [a, b]: [Value; 2]) -> Option<(Value, Value)> {
        Some(match function {
            Binary::Add => self.builder.ins().sadd_overflow(a, b),
            Binary::Subtract => self.builder.ins().ssub_overflow(a, b),
            Binary::Multiply => {
                let factor = self.builder.ins().sshr_imm(b, RAISE);
                self.builder.ins().smul_overflow(a, factor)
            }
            _ => return None,
        })
    }

    /// The cell for the result, if that is finite.
    fn on_floats(&mut self, function: Binary, [a, b]: [Value; 2], otherwise: Block) -> Value {
        let result = match function {
            Binary::Add => self.builder.ins().fadd(a, b),
            Binary::Subtract => self.builder.ins().fsub(a, b),
            Binary::Multiply => self.builder.ins().fmul(a, b),
            _ => self.builder.ins().fdiv(a, b),
        };
        let bits = self.builder.ins().bitcast(I64, MemFlags::new(), result);
        let unsigned = self.builder.ins().iadd(bits, bits);
        let is_finite = self.compare(unsigned, IntCC::UnsignedLessThan, f64::INFINITY.to_bits() << 1);
        self.require(is_finite, otherwise);
        self.add(bits, Tag::Float.bits())
    }

    pub fn compare_numbers(
        &mut self,
        instruction: &'a Instruction,
        comparison: Comparison,
        operands: [Slot; 2],
        fail: Block,
    ) {
        let holds = [(0.0, 1.0), (0.0, 0.0), (1.0, 0.0)].map(|(a, b)| comparison.holds_of(a, b));
        let (on_integers, on_floats) = match holds {
            [true, false, false] => (IntCC::SignedLessThan, FloatCC::LessThan),
            [true, true, _] => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            [false, true, false] => (IntCC::Equal, FloatCC::Equal),
            [false, true, true] => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
            [false, false, _] => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
            [true, false, true] => (IntCC::NotEqual, FloatCC::NotEqual),
        };
        let usual = |this: &mut Self, unusual: Block| {
            let end = this.builder.create_block();
            if !operands.iter().any(|&slot| this.is_float_constant(slot)) {
                let floats = this.builder.create_block();
                let [a, b] = operands.map(|slot| this.raised(slot, floats));
                let holds = this.builder.ins().icmp(on_integers, a, b);
                this.builder.ins().brif(holds, end, &[], fail, &[]);
                this.enter(floats);
            }
            let [a, b] = operands.map(|slot| this.float(slot, unusual));
            let holds = this.builder.ins().fcmp(on_floats, a, b);
            this.builder.ins().brif(holds, end, &[], fail, &[]);
            this.enter(end);
        };
        self.either(usual, |this| this.call_helper(instruction, fail));
    }

    /// An operation that leaves a number as it is, or at least one that is not negative.
    pub fn pass_number(&mut self, instruction: &'a Instruction, may_be_negative: bool, fail: Block) {
        let usual = |this: &mut Self, unusual: Block| {
            let number = this.float(instruction.operands[0], unusual);
            if !may_be_negative {
                let zero = this.builder.ins().f64const(0.0);
                let is_allowed = this.builder.ins().fcmp(FloatCC::GreaterThanOrEqual, number, zero);
                this.require(is_allowed, unusual);
            }
            let same = this.get(instruction.operands[0]);
            this.set(instruction.to, same);
        };
        self.either(usual, |this| this.call_helper(instruction, fail));
    }

    /// Goes on if a prediction with this priority and this time stamp is ready.
    pub fn require_ready(&mut self, priority: Slot, stamp: Slot, otherwise: Block) {
        if self.constant(priority).and_then(Cell::as_i32).is_none() {
            let raised = self.raised(priority, otherwise);
            let above_least = self.add(raised, 1 << (31 + RAISE));
            let fits = self.compare(above_least, IntCC::UnsignedLessThan, 1 << (32 + RAISE));
            self.require(fits, otherwise);
        }
        // The tags above that of integers belong to no term, but for floats. There is only one cell for NaN.
        let stamp = self.get(stamp);
        for (condition, cell) in
            [(IntCC::UnsignedGreaterThanOrEqual, Cell::count(0)), (IntCC::NotEqual, Cell::float(f64::NAN))]
        {
            let holds = self.compare(stamp, condition, cell.bits());
            self.require(holds, otherwise);
        }
    }

    pub fn next_integer(&mut self, next: Slot, high: Slot, to: Slot, fail: Block) {
        let [number, high] = [next, high].map(|slot| self.raised(slot, self.bail));
        let is_within = self.builder.ins().icmp(IntCC::SignedLessThanOrEqual, number, high);
        self.require(is_within, fail);
        let present = self.get(next);
        self.set(to, present);
        let one = self.word(1 << RAISE);
        let sum = self.builder.ins().sadd_overflow(number, one);
        let following = self.lowered(sum, self.bail);
        self.set(next, following);
    }
}
