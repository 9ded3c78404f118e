//! Goals to instructions.

use super::code::{Address, Code};
use super::goals::{
    Action, Expression, Goal, Lowered, Pattern, Target, Test, TooLarge, Var, Vars, members, vars_of,
};
use super::registers::{Registers, sequence_moves};
use super::{FAIL, Instruction, Operand, Origin, Range, Register};
use crate::Functor;
use crate::arithmetic::Binary;

type Generating<T> = Result<T, TooLarge>;

/// A call whose target is filled in once every predicate has an address.
pub(super) type Reference = (Address, Origin, Functor);

/// Emits a clause, and returns its calls to compiled predicates.
pub(super) fn generate(code: &mut Code, clause: &Lowered) -> Generating<Vec<Reference>> {
    let mut registers = Registers::new();
    for (register, &var) in clause.parameters.iter().enumerate() {
        registers.settle(var, register as Register);
    }
    let mut generator = Generator { code, registers, singletons: clause.singletons, references: Vec::new() };
    generator.goals(&clause.goals, 0, true)?;
    Ok(generator.references)
}

struct Generator<'a> {
    code: &'a mut Code,
    registers: Registers,
    singletons: Vars,
    references: Vec<Reference>,
}

/// Where the arms of a branch meet again.
struct Join {
    /// The variables that are needed afterwards.
    after: Vars,
    /// Those of them that each arm must leave in a register.
    carried: Vars,
    /// The registers as the first arm to arrive left them.
    registers: Option<Registers>,
    jumps: Vec<Address>,
}

impl Generator<'_> {
    fn emit(&mut self, instruction: Instruction) -> Address {
        self.code.emit(instruction)
    }

    /// Emits goals after which the variables `after` are needed, or with `last` the clause ends.
    /// Says whether control can reach what is emitted next.
    fn goals(&mut self, goals: &[Goal], after: Vars, last: bool) -> Generating<bool> {
        let mut needed = vec![after; goals.len() + 1];
        for (index, goal) in goals.iter().enumerate().rev() {
            needed[index] = needed[index + 1] | goal.vars;
        }
        self.registers.aim_at(goals);
        for (index, goal) in goals.iter().enumerate() {
            let rest = &goals[index + 1..];
            self.code.mark_span(goal.span);
            self.registers.keep(needed[index]);
            if !self.goal(goal, rest, needed[index + 1], last && rest.is_empty())? {
                return Ok(false);
            }
        }
        if last {
            self.emit(Instruction::Proceed);
        }
        Ok(!last)
    }

    fn goal(&mut self, goal: &Goal, rest: &[Goal], after: Vars, last: bool) -> Generating<bool> {
        let instruction = match &goal.action {
            Action::Call(target, arguments) => return self.call(*target, arguments, rest, after, last),
            Action::Or(..) | Action::If(..) => return self.branch(goal, rest, after, last),
            Action::Unify(a, b) => return self.unify(a, b, after).map(|()| true),
            Action::Is(result, value) => return self.is(result, value, after).map(|()| true),
            Action::Test(test) => self.test(test)?,
            Action::Native(id, arguments) => {
                Instruction::Native { id: *id, operands: self.operands(arguments)? }
            }
            Action::Level(var) => Instruction::Level { to: self.registers.house(*var)? },
            Action::Height(var) => Instruction::Height { to: self.registers.house(*var)? },
            Action::Cut(level) => Instruction::Cut { level: self.build(level, None)? },
            Action::ExitCatch(level) => Instruction::ExitCatch { level: self.build(level, None)? },
            Action::NeckCut => Instruction::NeckCut,
            Action::Fail => Instruction::Fail,
        };
        self.emit(instruction);
        Ok(!matches!(instruction, Instruction::Fail))
    }

    fn is_new(&self, pattern: &Pattern) -> Option<Var> {
        if let Pattern::Var(var) = *pattern {
            self.registers.home(var).is_none().then_some(var)
        } else {
            None
        }
    }

    /// The operand for a variable or a constant.
    fn simple_operand(&mut self, pattern: &Pattern) -> Generating<Option<Operand>> {
        Ok(match *pattern {
            Pattern::Constant(value) => Some(Operand::Constant(value)),
            Pattern::Var(var) => Some(match self.registers.home(var) {
                Some(register) => Operand::Value(register),
                None if self.singletons >> var & 1 == 1 => Operand::Void,
                None => Operand::New(self.registers.house(var)?),
            }),
            _ => None,
        })
    }

    /// Builds the compound arguments, last first so that a list holds one register at a time.
    fn operands(&mut self, arguments: &[Pattern]) -> Generating<Range> {
        let mut built = Vec::new();
        for argument in
            arguments.iter().rev().filter(|arg| matches!(arg, Pattern::Struct(..) | Pattern::Stored(..)))
        {
            built.push(self.build(argument, None)?);
        }
        let (mut operands, mut waiting) = (Vec::new(), built.iter().rev());
        for argument in arguments {
            operands.extend(
                self.simple_operand(argument)?.or_else(|| waiting.next().copied().map(Operand::Value)),
            );
        }
        for register in built {
            self.registers.release(register);
        }
        Ok(Range::append(&mut self.code.operands, operands))
    }

    /// Puts a term in a register, `wanted` if it can.
    fn build(&mut self, pattern: &Pattern, wanted: Option<Register>) -> Generating<Register> {
        let (to, instruction);
        match *pattern {
            Pattern::Var(var) => {
                if let Some(home) = self.registers.home(var) {
                    return Ok(home);
                }
                to = self.registers.house(var)?;
                instruction = Instruction::NewVar { to };
            }
            Pattern::Constant(value) => {
                to = self.registers.take(wanted)?;
                instruction = Instruction::Constant { to, value };
            }
            Pattern::Stored(constant, _) => {
                to = self.registers.take(wanted)?;
                instruction = Instruction::Load { to, constant };
            }
            Pattern::Struct(functor, ref arguments) => {
                let operands = self.operands(arguments)?.start;
                to = self.registers.take(wanted)?;
                instruction = match functor {
                    Functor::LIST => Instruction::PutList { to, operands },
                    _ => Instruction::PutStruct { to, operands, functor },
                };
            }
        }
        self.emit(instruction);
        Ok(to)
    }

    fn unify(&mut self, a: &Pattern, b: &Pattern, after: Vars) -> Generating<()> {
        for (var, value) in [(a, b), (b, a)] {
            if let Some(var) = self.is_new(var).filter(|var| value.vars() >> var & 1 == 0) {
                let register = self.build(value, self.registers.hint(var))?;
                self.registers.settle(var, register);
                return Ok(());
            }
        }
        let (known, pattern) = if matches!(b, Pattern::Var(_)) { (b, a) } else { (a, b) };
        let from = self.build(known, None)?;
        if matches!(pattern, Pattern::Struct(..)) {
            // The structure is read before any of its arguments is stored, so one may take its register.
            self.registers.keep(after | pattern.vars());
        }
        self.match_pattern(from, pattern)
    }

    fn match_pattern(&mut self, from: Register, pattern: &Pattern) -> Generating<()> {
        match (pattern, self.is_new(pattern)) {
            (_, Some(var)) => self.registers.settle(var, from),
            (&Pattern::Constant(value), _) => drop(self.emit(Instruction::GetConstant { from, value })),
            (Pattern::Struct(functor, arguments), _) => self.match_struct(from, *functor, arguments)?,
            _ => {
                let other = self.build(pattern, None)?;
                self.emit(Instruction::Unify { a: from, b: other });
            }
        }
        Ok(())
    }

    fn match_struct(&mut self, from: Register, functor: Functor, arguments: &[Pattern]) -> Generating<()> {
        self.registers.release(from);
        let (mut operands, mut nested) = (Vec::new(), Vec::new());
        for argument in arguments {
            operands.push(match self.simple_operand(argument)? {
                Some(Operand::Void) if functor == Functor::LIST => Operand::New(self.registers.take(None)?),
                Some(operand) => operand,
                None => {
                    let register = self.registers.take(None)?;
                    nested.push((register, argument));
                    Operand::New(register)
                }
            });
        }
        let mut stored = || Range::append(&mut self.code.operands, operands.iter().copied()).start;
        let instruction = match (functor, &operands[..]) {
            (Functor::LIST, &[Operand::New(head), Operand::New(tail)]) => {
                Instruction::SplitList { from, head, tail }
            }
            (Functor::LIST, &[Operand::Value(head), Operand::New(tail)]) => {
                Instruction::ExtendList { from, head, tail }
            }
            (Functor::LIST, _) => Instruction::GetList { from, operands: stored() },
            _ => Instruction::GetStruct { from, operands: stored(), functor },
        };
        self.emit(instruction);
        nested.into_iter().try_for_each(|(register, argument)| self.match_pattern(register, argument))
    }

    fn is(&mut self, result: &Pattern, value: &Expression, after: Vars) -> Generating<()> {
        let wanted = self.is_new(result).and_then(|var| self.registers.hint(var));
        let to = self.compute(value, |registers| {
            registers.keep(after | result.vars());
            registers.take(wanted)
        })?;
        self.match_pattern(to, result)
    }

    /// Computes an expression into the register that `choose` picks once the operands are ready.
    fn compute(
        &mut self,
        expression: &Expression,
        choose: impl FnOnce(&mut Registers) -> Generating<Register>,
    ) -> Generating<Register> {
        let (a, right) = match expression {
            Expression::Term(term) => (self.build(term, None)?, None),
            Expression::Unary(_, x) => (self.operand(x)?, None),
            Expression::Binary(function, a, b) => (self.operand(a)?, Some((*function, b))),
        };
        let small = right.and_then(|(function, b)| match function {
            Binary::Add => b.as_small(),
            Binary::Subtract => b.as_small().filter(|&b| b > 0).map(|b| -b),
            _ => None,
        });
        let b = if let (Some((_, b)), None) = (right, small) { self.operand(b)? } else { a };
        for register in [a, b] {
            self.registers.release(register);
        }
        let (to, otherwise) = (choose(&mut self.registers)?, FAIL);
        self.emit(match (expression, small) {
            (_, Some(b)) => Instruction::AddSmall { to, a, b, otherwise },
            (Expression::Term(_), _) => Instruction::Evaluate { to, from: a, otherwise },
            (&Expression::Unary(function, _), _) => Instruction::Unary { function, to, from: a, otherwise },
            (Expression::Binary(Binary::Add, ..), _) => Instruction::Add { to, a, b, otherwise },
            (Expression::Binary(Binary::Subtract, ..), _) => Instruction::Subtract { to, a, b, otherwise },
            (&Expression::Binary(function, ..), _) => Instruction::Binary { function, to, a, b, otherwise },
        });
        Ok(to)
    }

    /// A register for an operand. Every arithmetic instruction evaluates operands that are not numbers yet.
    fn operand(&mut self, expression: &Expression) -> Generating<Register> {
        match expression {
            Expression::Term(term) => self.build(term, None),
            _ => self.compute(expression, |registers| registers.take(None)),
        }
    }

    fn test(&mut self, test: &Test) -> Generating<Instruction> {
        let otherwise = FAIL;
        Ok(match *test {
            Test::Compare(comparison, ref a, ref b) => match b.as_small() {
                Some(b) => Instruction::CompareSmall { comparison, a: self.operand(a)?, b, otherwise },
                None => {
                    Instruction::Compare { comparison, a: self.operand(a)?, b: self.operand(b)?, otherwise }
                }
            },
            Test::Type(test, ref term) => Instruction::Test { test, on: self.build(term, None)?, otherwise },
            Test::Identical(wanted, ref a, ref b) => {
                Instruction::Identical { wanted, a: self.build(a, None)?, b: self.build(b, None)?, otherwise }
            }
        })
    }

    fn move_all(&mut self, moves: Vec<(Register, Register)>) {
        for (to, from) in sequence_moves(moves) {
            self.emit(Instruction::Move { to, from });
        }
    }

    fn register_list(&mut self, vars: Vars) -> Range {
        Range::append(&mut self.code.registers, self.registers.homes_of(vars))
    }

    fn call(
        &mut self,
        target: Target,
        arguments: &[Pattern],
        rest: &[Goal],
        after: Vars,
        last: bool,
    ) -> Generating<bool> {
        let (mut moves, mut constants) = (Vec::new(), Vec::new());
        for (to, argument) in (0..).zip(arguments) {
            match *argument {
                Pattern::Constant(value) => constants.push(Instruction::Constant { to, value }),
                _ => moves.push((to, self.build(argument, Some(to))?)),
            }
        }
        let (saved, registers) = (after & self.registers.housed(), self.register_list(after));
        let save = (!last).then(|| self.emit(Instruction::Save { registers, resume: FAIL }));
        self.move_all(moves);
        self.code.instructions.extend(constants);
        self.transfer(target, arguments.len() as u8);
        let Some(save) = save else { return Ok(false) };
        self.registers.keep(0);
        self.registers.aim_at(rest);
        members(saved).try_for_each(|var| self.registers.house(var).map(drop))?;
        self.code.patch_to_here(save);
        let registers = self.register_list(saved);
        self.emit(Instruction::Resume { registers });
        Ok(true)
    }

    fn transfer(&mut self, target: Target, arity: u8) {
        let instruction = match target {
            Target::Compiled(origin, functor) => {
                self.references.push((self.code.here(), origin, functor));
                Instruction::Execute { arity, target: FAIL }
            }
            Target::Dynamic(functor) => Instruction::ExecuteDynamic(functor),
            Target::Meta => Instruction::Meta { extra: arity - 1 },
            Target::Yield => Instruction::Yield,
        };
        self.emit(instruction);
    }

    fn branch(&mut self, goal: &Goal, rest: &[Goal], after: Vars, last: bool) -> Generating<bool> {
        let carried = after & (goal.vars | self.registers.housed());
        let mut join = Join { after, carried, registers: None, jumps: Vec::new() };
        match &goal.action {
            Action::Or(left, right) => {
                let (before, registers) =
                    (self.registers.clone(), self.register_list(after | vars_of(right)));
                let branch = self.emit(Instruction::Branch { registers, alternative: FAIL });
                self.arm(left, &mut join, last, true)?;
                self.code.patch_to_here(branch);
                self.registers = before;
                self.emit(Instruction::Reenter { registers });
                self.arm(right, &mut join, last, false)?;
            }
            Action::If(tests, then, otherwise) => {
                members(vars_of(tests)).try_for_each(|var| self.build(&Pattern::Var(var), None).map(drop))?;
                let (before, start) = (self.registers.clone(), self.code.here());
                self.goals(tests, after | goal.vars, false)?;
                let exits = start..self.code.here();
                self.arm(then, &mut join, last, true)?;
                for exit in exits {
                    self.code.patch_to_here(exit);
                }
                self.registers = before;
                self.arm(otherwise, &mut join, last, false)?;
            }
            _ => {}
        }
        for &jump in &join.jumps {
            self.code.patch_to_here(jump);
        }
        let Some(registers) = join.registers else { return Ok(false) };
        self.registers = registers;
        self.registers.aim_at(rest);
        Ok(true)
    }

    fn arm(&mut self, goals: &[Goal], join: &mut Join, last: bool, jump: bool) -> Generating<()> {
        if !self.goals(goals, join.after, last)? {
            return Ok(());
        }
        self.registers.keep(join.carried);
        let mut moves = Vec::new();
        for var in members(join.carried) {
            let from = self.build(&Pattern::Var(var), None)?;
            // Two variables may share a register in this arm, but not in the other.
            let is_shared = moves.iter().any(|&(to, _)| to == from);
            moves.push(match join.registers.as_ref().and_then(|registers| registers.home(var)) {
                Some(to) => (to, from),
                None if is_shared => (self.registers.house(var)?, from),
                None => (from, from),
            });
        }
        self.move_all(moves);
        join.registers.get_or_insert_with(|| self.registers.clone());
        if jump {
            join.jumps.push(self.emit(Instruction::Jump(FAIL)));
        }
        Ok(())
    }
}
