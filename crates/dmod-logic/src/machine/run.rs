//! The instruction loop.

use smallvec::SmallVec;

use super::choices::FRAME_HEADER;
use super::{Machine, Outcome};
use crate::arithmetic::Binary;
use crate::compile::{Code, Instruction, Operand, Range, Register, TypeTest};
use crate::store::Tag;
use crate::{Cell, Error, Functor};

impl std::ops::Index<Register> for Machine {
    type Output = Cell;

    #[inline(always)]
    fn index(&self, register: Register) -> &Cell {
        &self.registers[usize::from(register)]
    }
}

impl std::ops::IndexMut<Register> for Machine {
    #[inline(always)]
    fn index_mut(&mut self, register: Register) -> &mut Cell {
        &mut self.registers[usize::from(register)]
    }
}

impl Machine {
    /// Runs from `pc` to a solution or to the end of the query's choices.
    pub(super) fn run(&mut self, mut pc: usize) -> Outcome {
        // A native predicate can replace the whole machine, so the code must be kept alive apart from it.
        let held = self.code.clone();
        let code: &Code = &held;
        let instructions = &code.instructions[..];

        /// Unwraps a result, or goes on at the `catch/3` that takes its error.
        macro_rules! attempt {
            ($result:expr) => {
                match $result {
                    Ok(value) => value,
                    Err(error) => {
                        pc = self.throw(error, pc - 1)?;
                        continue;
                    }
                }
            };
        }
        macro_rules! require {
            ($condition:expr) => {
                if !$condition {
                    pc = self.backtrack();
                }
            };
            ($condition:expr, $otherwise:expr) => {
                if !$condition {
                    pc = $otherwise as usize;
                }
            };
        }
        /// Stores the result of arithmetic, unless a function that it called has failed.
        macro_rules! store {
            ($to:expr, $result:expr, $otherwise:expr) => {
                match attempt!($result) {
                    Some(value) => self[$to] = value,
                    None => pc = $otherwise as usize,
                }
            };
        }

        loop {
            let instruction = &instructions[pc];
            pc += 1;
            match *instruction {
                Instruction::Fail => pc = self.backtrack(),
                Instruction::Exhausted => return Ok(false),
                Instruction::Yield => return Ok(true),
                Instruction::Proceed => pc = self.frame_header(self.frame).1,
                Instruction::Jump(target) => pc = target as usize,
                Instruction::Execute { arity, target } => {
                    attempt!(self.enter(usize::from(arity)));
                    pc = target as usize;
                }
                Instruction::ExecuteDynamic(functor) => pc = attempt!(self.call_registers(functor)),
                Instruction::Meta { extra } => pc = attempt!(self.call_goal(usize::from(extra))),
                Instruction::Save { registers, resume } => {
                    self.save(registers.of(&code.registers));
                    self.push_frame_header(resume);
                }
                Instruction::Resume { registers } => {
                    let start = self.frame - FRAME_HEADER - usize::from(registers.length);
                    self.restore(registers.of(&code.registers), start);
                    self.frame = self.frame_header(self.frame).0;
                }
                Instruction::Native { id, operands } => {
                    require!(attempt!(self.call_native(code, id, operands)))
                }

                Instruction::Move { to, from } => self[to] = self[from],
                Instruction::Constant { to, value } => self[to] = value,
                Instruction::NewVar { to } => self[to] = self.heap.new_var(),
                Instruction::Load { to, constant } => self[to] = self.load_constant(code, constant),
                Instruction::PutStruct { to, operands, functor } => {
                    self[to] =
                        self.put_struct(functor, &code.operands[operands as usize..][..functor.arity()]);
                }
                Instruction::PutList { to, operands } => {
                    self[to] = self.put_list(&code.operands[operands as usize..][..2])
                }

                Instruction::Unify { a, b } => require!(self.heap.unify(self[a], self[b])),
                Instruction::GetConstant { from, value } => {
                    require!(self.heap.unify_immediate(self[from], value))
                }
                Instruction::GetStruct { from, operands, functor } => {
                    require!(self.get_struct(
                        from,
                        functor,
                        &code.operands[operands as usize..][..functor.arity()]
                    ));
                }
                Instruction::GetList { from, operands } => {
                    require!(self.get_list(self[from], &code.operands[operands as usize..][..2]));
                }
                Instruction::SplitList { from, head, tail } => require!(self.split_list(from, head, tail)),
                Instruction::ExtendList { from, head, tail } => require!(self.extend_list(from, head, tail)),

                Instruction::Switch { on, list, var, table } => {
                    let term = self.value(on);
                    self[on] = term;
                    pc = match term.tag() {
                        Tag::List | Tag::Slice => list,
                        Tag::Var => var,
                        Tag::Struct => code.tables[table as usize].get(self.heap.cells[term.index()]),
                        _ => code.tables[table as usize].get(term),
                    } as usize;
                }
                Instruction::SwitchOnHash { on, var, table } => {
                    pc = self.heap.index_key(self[on]).map_or(var, |key| code.tables[table as usize].get(key))
                        as usize;
                }
                Instruction::Try { arity, clause } => {
                    let saved = self.trim_stack();
                    self.stack.extend(self.registers[..usize::from(arity)].iter().copied());
                    self.push_choice(pc as u32, saved);
                    pc = clause as usize;
                }
                Instruction::Retry { arity, clause } => {
                    self.restore_arguments(usize::from(arity));
                    self.choices[self.cut_level].alternative = pc as u32;
                    pc = clause as usize;
                }
                Instruction::Trust { arity, clause } => {
                    self.restore_arguments(usize::from(arity));
                    self.cut(self.cut_level);
                    pc = clause as usize;
                }
                Instruction::Branch { registers, alternative } => {
                    let saved = self.save(registers.of(&code.registers));
                    self.push_choice(alternative, saved);
                }
                Instruction::Reenter { registers } => {
                    self.restore(
                        registers.of(&code.registers),
                        self.protected - usize::from(registers.length),
                    );
                    self.cut(self.choices.len() - 1);
                }
                Instruction::Level { to } => self[to] = Cell::count(self.cut_level),
                Instruction::Height { to } => self[to] = Cell::count(self.choices.len()),
                Instruction::Cut { level } => self.cut_to_cell(self[level]),
                Instruction::NeckCut => self.cut(self.cut_level),
                Instruction::ExitCatch { level } => {
                    if self.value(level) == Cell::count(self.choices.len()) {
                        self.cut_to_cell(Cell::count(self.choices.len() - 1));
                    }
                }

                Instruction::Evaluate { to, from, otherwise } => {
                    store!(to, self.evaluate_cell(self.value(from)), otherwise)
                }
                Instruction::Unary { function, to, from, otherwise } => {
                    store!(to, self.apply_unary(function, self[from]), otherwise);
                }
                Instruction::Binary { function, to, a, b, otherwise } => {
                    store!(to, self.binary(function, self.value(a), self.value(b)), otherwise);
                }
                Instruction::Add { to, a, b, otherwise } => {
                    store!(to, self.binary(Binary::Add, self.value(a), self.value(b)), otherwise);
                }
                Instruction::Subtract { to, a, b, otherwise } => {
                    store!(to, self.binary(Binary::Subtract, self.value(a), self.value(b)), otherwise);
                }
                Instruction::AddSmall { to, a, b, otherwise } => {
                    store!(to, self.binary(Binary::Add, self.value(a), Cell::from(b)), otherwise);
                }
                Instruction::Compare { comparison, a, b, otherwise } => {
                    require!(attempt!(self.compare(comparison, self.value(a), self.value(b))), otherwise);
                }
                Instruction::CompareSmall { comparison, a, b, otherwise } => {
                    require!(attempt!(self.compare(comparison, self.value(a), Cell::from(b))), otherwise);
                }
                Instruction::Test { test, on, otherwise } => {
                    require!(self.has_type(test, self.value(on)), otherwise)
                }
                Instruction::Identical { wanted, a, b, otherwise } => {
                    require!(self.heap.same(self.value(a), self.value(b)) == wanted, otherwise);
                }
            }
        }
    }

    #[inline(always)]
    fn value(&self, register: Register) -> Cell {
        self.heap.deref(self[register])
    }

    /// What every call does first. Only here are the live registers known, so only here is garbage collected.
    #[inline(always)]
    pub(super) fn enter(&mut self, arity: usize) -> Result<(), Error> {
        self.cut_level = self.choices.len();
        self.fuel -= 1;
        if self.fuel == 0 || self.heap.cells.len() > self.heap.collect_at {
            self.housekeeping(arity)
        } else {
            Ok(())
        }
    }

    /// Pushes registers on the stack, and returns where they start.
    #[inline(always)]
    fn save(&mut self, registers: &[Register]) -> usize {
        let start = self.trim_stack();
        self.stack.extend(registers.iter().map(|&register| self.registers[usize::from(register)]));
        start
    }

    #[inline(always)]
    fn restore(&mut self, registers: &[Register], start: usize) {
        for (&register, &value) in registers.iter().zip(&self.stack[start..]) {
            self.registers[usize::from(register)] = value;
        }
    }

    #[inline(always)]
    fn restore_arguments(&mut self, arity: usize) {
        self.cut_level = self.choices.len() - 1;
        for (index, &value) in (0..=Register::MAX).zip(&self.stack[self.protected - arity..self.protected]) {
            self.registers[usize::from(index)] = value;
        }
    }

    #[inline(never)]
    fn load_constant(&mut self, code: &Code, constant: u32) -> Cell {
        self.heap.load(code.constants[constant as usize].packed())
    }

    #[inline(never)]
    fn call_native(&mut self, code: &Code, id: u32, operands: Range) -> Outcome {
        let mut arguments = SmallVec::<[Cell; 8]>::new();
        for operand in operands.of(&code.operands) {
            arguments.push(match *operand {
                Operand::Value(register) => self.value(register),
                Operand::Constant(value) => value,
                Operand::Void => self.heap.new_var(),
                Operand::New(register) => {
                    self[register] = self.heap.new_var();
                    self[register]
                }
            });
        }
        (code.natives[id as usize].function)(self, &arguments)
    }

    #[inline(always)]
    fn write_operands(&mut self, operands: &[Operand]) {
        for operand in operands {
            let fresh = Cell::new(Tag::Var, self.heap.cells.len());
            let cell = match *operand {
                Operand::Value(register) => self[register],
                Operand::Constant(value) => value,
                Operand::Void => fresh,
                Operand::New(register) => {
                    self[register] = fresh;
                    fresh
                }
            };
            self.heap.cells.push(cell);
        }
    }

    #[inline(always)]
    fn read_operands(&mut self, operands: &[Operand], first: usize) -> bool {
        for (at, operand) in (first..).zip(operands) {
            let cell = self.heap.cells[at];
            match *operand {
                Operand::New(register) => self[register] = cell,
                Operand::Value(register) if !self.heap.unify(self[register], cell) => return false,
                Operand::Constant(value) if !self.heap.unify_immediate(cell, value) => return false,
                _ => {}
            }
        }
        true
    }

    #[inline(always)]
    fn put_struct(&mut self, functor: Functor, operands: &[Operand]) -> Cell {
        let term = Cell::new(Tag::Struct, self.heap.cells.len());
        self.heap.cells.push(functor.cell());
        self.write_operands(operands);
        term
    }

    #[inline(always)]
    fn put_list(&mut self, operands: &[Operand]) -> Cell {
        let list = Cell::new(Tag::List, self.heap.cells.len());
        self.write_operands(operands);
        list
    }

    #[inline(always)]
    fn get_struct(&mut self, from: Register, functor: Functor, operands: &[Operand]) -> bool {
        let term = self.value(from);
        if term.is(Tag::Struct) {
            return self.heap.cells[term.index()] == functor.cell()
                && self.read_operands(operands, term.index() + 1);
        }
        if term.is_var() {
            let built = self.put_struct(functor, operands);
            self.heap.bind(term, built);
        }
        term.is_var()
    }

    #[inline(never)]
    fn get_list(&mut self, term: Cell, operands: &[Operand]) -> bool {
        let term = self.heap.expose(term);
        if term.is_var() {
            let built = self.put_list(operands);
            self.heap.bind(term, built);
        }
        term.is_var() || (term.is(Tag::List) && self.read_operands(operands, term.index()))
    }

    #[inline(always)]
    fn split_list(&mut self, from: Register, head: Register, tail: Register) -> bool {
        let term = self.value(from);
        if !term.is(Tag::List) {
            return term.is_pointer() && self.get_list(term, &[Operand::New(head), Operand::New(tail)]);
        }
        self[tail] = self.heap.cells[term.index() + 1];
        self[head] = self.heap.cells[term.index()];
        true
    }

    #[inline(always)]
    fn extend_list(&mut self, from: Register, head: Register, tail: Register) -> bool {
        let (term, first) = (self.value(from), self[head]);
        if term.is_var() {
            let rest = Cell::new(Tag::Var, self.heap.cells.len() + 1);
            let list = self.heap.cons(first, rest);
            self.heap.bind(term, list);
            self[tail] = rest;
            true
        } else if term.is(Tag::List) {
            self[tail] = self.heap.cells[term.index() + 1];
            self.heap.unify(first, self.heap.cells[term.index()])
        } else {
            term.is_pointer() && self.get_list(term, &[Operand::Value(head), Operand::New(tail)])
        }
    }

    #[inline(always)]
    fn has_type(&self, test: TypeTest, term: Cell) -> bool {
        match test {
            TypeTest::Var => term.is_var(),
            TypeTest::Nonvar => !term.is_var(),
            TypeTest::Atom => term.is(Tag::Atom),
            TypeTest::Number => !term.is_pointer() && !term.is(Tag::Atom),
            TypeTest::Integer => term.is(Tag::Int) || (term.is(Tag::Object) && self.heap.is_integer(term)),
            TypeTest::Float => term.as_float().is_some(),
            TypeTest::Atomic => !term.is_pointer(),
            TypeTest::Compound => term.is_compound(),
            TypeTest::Callable => term.is_compound() || term.is(Tag::Atom),
            TypeTest::Ground => !term.is_pointer() || self.heap.is_ground(term),
            TypeTest::Slice => term.is(Tag::Slice),
        }
    }
}
