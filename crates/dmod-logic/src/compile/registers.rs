//! Which register holds which variable, at one point in a clause.

use super::Register;
use super::goals::{Action, Goal, MAX_VARS, Pattern, TooLarge, Var, Vars, members};

/// Outside the set that is handed out, so it is always free for breaking a cycle of moves.
const SPARE: Register = u128::BITS as Register;

#[derive(Clone)]
pub(super) struct Registers {
    homes: [Register; MAX_VARS],
    housed: Vars,
    taken: u128,
    /// The argument register in which the next call wants each variable.
    hints: Vec<(Var, Register)>,
    /// The registers from here on are no arguments of the next call.
    floor: u32,
}

impl Registers {
    pub fn new() -> Registers {
        Registers { homes: [0; MAX_VARS], housed: 0, taken: 0, hints: Vec::new(), floor: 0 }
    }

    pub fn housed(&self) -> Vars {
        self.housed
    }

    pub fn home(&self, var: Var) -> Option<Register> {
        (self.housed >> var & 1 == 1).then_some(self.homes[usize::from(var)])
    }

    pub fn homes_of(&self, vars: Vars) -> impl Iterator<Item = Register> {
        members(vars & self.housed).map(|var| self.homes[usize::from(var)])
    }

    pub fn settle(&mut self, var: Var, register: Register) {
        self.homes[usize::from(var)] = register;
        self.housed |= 1 << var;
        self.taken |= 1 << register;
    }

    /// Frees every register but those of these variables.
    pub fn keep(&mut self, vars: Vars) {
        self.housed &= vars;
        self.taken = self.homes_of(vars).fold(0, |set, register| set | 1 << register);
    }

    /// Frees a register unless a variable lives in it.
    pub fn release(&mut self, register: Register) {
        if !self.homes_of(self.housed).any(|home| home == register) {
            self.taken &= !(1 << register);
        }
    }

    /// Takes `wanted` if it is free, else a register that the next call does not need.
    pub fn take(&mut self, wanted: Option<Register>) -> Result<Register, TooLarge> {
        let wanted = wanted.map_or(0, |register| 1 << register);
        let choices = [wanted, u128::MAX.unbounded_shl(self.floor), u128::MAX];
        let free = choices.into_iter().map(|set| set & !self.taken).find(|&set| set != 0).ok_or(TooLarge)?;
        self.taken |= 1 << free.trailing_zeros();
        Ok(free.trailing_zeros() as Register)
    }

    pub fn hint(&self, var: Var) -> Option<Register> {
        self.hints.iter().find(|hint| hint.0 == var).map(|hint| hint.1)
    }

    /// Gives a variable a register of its own.
    pub fn house(&mut self, var: Var) -> Result<Register, TooLarge> {
        let register = self.take(self.hint(var))?;
        self.settle(var, register);
        Ok(register)
    }

    /// Aims later choices at the first call among these goals, so that few moves are needed before it.
    pub fn aim_at(&mut self, goals: &[Goal]) {
        let arguments = first_call(goals).unwrap_or_default();
        let hint = |(index, argument): (usize, &Pattern)| match argument {
            Pattern::Var(var) => Some((*var, index as Register)),
            _ => None,
        };
        self.hints = arguments.iter().enumerate().filter_map(hint).collect();
        self.floor = arguments.len() as u32;
    }
}

fn first_call(goals: &[Goal]) -> Option<&[Pattern]> {
    goals.iter().find_map(|goal| match &goal.action {
        Action::Call(_, arguments) => Some(arguments.as_slice()),
        Action::Or(left, right) | Action::If(_, left, right) => {
            first_call(left).or_else(|| first_call(right))
        }
        _ => None,
    })
}

/// Orders simultaneous moves, given as `(to, from)`, so that none overwrites what another still needs.
pub(super) fn sequence_moves(mut moves: Vec<(Register, Register)>) -> Vec<(Register, Register)> {
    moves.retain(|(to, from)| to != from);
    let mut ordered = Vec::new();
    while !moves.is_empty() {
        match moves.iter().position(|&(to, _)| moves.iter().all(|&(_, from)| from != to)) {
            Some(safe) => ordered.push(moves.remove(safe)),
            None => ordered.push((SPARE, std::mem::replace(&mut moves[0].1, SPARE))),
        }
    }
    ordered
}
