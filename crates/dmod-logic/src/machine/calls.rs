//! Calling goals that are terms, and unwinding to `catch/3`.

use dmod_syntax::{Span, Term};
use smallvec::SmallVec;

use super::Machine;
use super::choices::FRAME_HEADER;
use crate::compile::{EXHAUSTED, FAIL, Instruction};
use crate::{Atom, Cell, Error, Exception, Functor, Variables};

/// How many frames a throw looks through for a goal that the user wrote.
const BLAME_DEPTH: usize = 1000;

fn is_connective(functor: Functor) -> bool {
    functor.arity() == 2
        && matches!(functor.name(), Atom::COMMA | Atom::SEMICOLON | Atom::ARROW | Atom::SOFT_ARROW)
}

impl Machine {
    /// Sets up `call/N` on the registers, and returns where to go on.
    #[inline(never)]
    pub(super) fn call_goal(&mut self, extra: usize) -> Result<usize, Error> {
        self.enter(extra + 1)?;
        let mut goal = self.heap.expose(self.registers[0]);
        let mut functor = self.callable_arg(goal)?;
        if extra > 0 {
            let arguments: SmallVec<[Cell; 8]> =
                self.heap.args(goal).iter().chain(&self.registers[1..=extra]).copied().collect();
            functor = Functor::new(functor.name(), arguments.len().min(Functor::MAX_ARITY));
            goal = self.heap.compound(functor, &arguments[..functor.arity()]);
        }
        if is_connective(functor) {
            self.registers[0] = self.as_body(goal)?;
            self.registers[1] = Cell::count(self.choices.len());
            return Ok(self.code.interpret as usize);
        }
        let Some(procedure) = self.code.procedures.get(&functor) else {
            return self.call_dynamic(functor, goal);
        };
        self.registers[..functor.arity()].copy_from_slice(self.heap.args(goal));
        Ok(procedure.address as usize)
    }

    /// Sets up a call, with its arguments in the registers, to a predicate that has no compiled code.
    #[inline(never)]
    pub(super) fn call_registers(&mut self, functor: Functor) -> Result<usize, Error> {
        self.enter(functor.arity())?;
        let goal = self.heap.compound(functor, &self.registers[..functor.arity()]);
        self.call_dynamic(functor, goal)
    }

    fn call_dynamic(&mut self, functor: Functor, goal: Cell) -> Result<usize, Error> {
        if self.database.is_declared(functor) {
            self.registers[0] = goal;
            return Ok(self.code.call_dynamic as usize);
        }
        self.unknown_procedure(functor).map(|()| FAIL as usize)
    }

    /// Checks that a term can be a clause's body, and puts `call/1` around each variable that is a goal.
    pub(crate) fn as_body(&mut self, body: Cell) -> Result<Cell, Error> {
        let root = self.heap.new_var();
        let mut pending: SmallVec<[(Cell, usize); 8]> = SmallVec::from_slice(&[(body, root.index())]);
        while let Some((goal, at)) = pending.pop() {
            let goal = self.heap.deref(goal);
            self.heap.cells[at] = match (self.heap.functor(goal), self.heap.args(goal)) {
                (Some(functor), &[left, right]) if is_connective(functor) => {
                    self.reserve(0)?;
                    let copy = self.heap.compound(functor, &[left, right]);
                    pending.extend([(right, copy.index() + 2), (left, copy.index() + 1)]);
                    copy
                }
                (Some(_), _) => goal,
                (None, _) if goal.is_var() => self.heap.compound(Functor::new(Atom::CALL, 1), &[goal]),
                (None, _) => return Err(self.type_error("callable", body)),
            };
        }
        Ok(self.heap.cells[root.index()])
    }

    /// Unwinds to the innermost running `catch/3` and returns where it goes on, or else ends the query.
    #[cold]
    pub(super) fn throw(&mut self, error: Error, pc: usize) -> Result<usize, Error> {
        let error = self.complete(error, pc);
        let catcher = self.frames(self.frame).find_map(|(frame, resume)| {
            let is_catch = matches!(self.code.instructions[resume + 1], Instruction::ExitCatch { .. });
            is_catch.then(|| self.heap.deref(self.stack[frame - FRAME_HEADER - 1]).index())
        });
        let level = catcher.filter(|&level| error.is_catchable() && level > self.floor).unwrap_or(self.floor);
        self.cut(level);
        self.drop_bags(level);
        let next = self.backtrack();
        self.plan_collection();
        if next == EXHAUSTED as usize {
            return Err(error);
        }
        self.in_flight = Some(error);
        Ok(next)
    }

    /// Turns an error into a thrown term that knows where it came from.
    fn complete(&mut self, error: Error, pc: usize) -> Error {
        let callers = self.frames(self.frame).take(BLAME_DEPTH).map(|(_, resume)| resume);
        let mut spans = std::iter::once(pc).chain(callers).map(|address| self.code.span_at(address));
        let span = spans.find(|span| span.is_known()).unwrap_or(Span::NONE);
        drop(spans);
        match error.exception() {
            Exception::Formal(formal) => {
                let ball = Term::app("error", [formal.clone(), self.context(pc)]);
                match self.heap.build(&ball, &mut self.atoms, &mut Variables::new()) {
                    Ok(ball) => Exception::Thrown(self.heap.record(ball), span).into(),
                    Err(other) => other,
                }
            }
            Exception::Thrown(ball, Span::NONE) => Exception::Thrown(ball.clone(), span).into(),
            _ => error,
        }
    }

    /// The second argument of an error term, which names the native predicate that raised it.
    fn context(&self, pc: usize) -> Term {
        if let Instruction::Native { id, .. } = self.code.instructions[pc] {
            let functor = self.code.natives[id as usize].functor;
            if !self.atoms.name(functor.name()).starts_with('$') {
                return Term::app("context", [self.atoms.indicator(functor), Term::var("_#message")]);
            }
        }
        Term::var("_#context")
    }

    /// The term that an error threw.
    pub fn ball(&self, error: &Error) -> Term {
        match error.exception() {
            Exception::Thrown(ball, _) => ball.packed().node(&self.heap).to_term(&self.atoms),
            Exception::Formal(formal) => Term::app("error", [formal.clone(), Term::var("_#context")]),
            _ => Term::atom(format!("{error:?}")),
        }
    }
}
