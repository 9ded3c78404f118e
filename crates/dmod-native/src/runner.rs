//! Solves a procedure by machine code where there is some, and else by the interpreter.

use std::sync::Arc;

use dmod_logic::{Cell, Functor, Machine};
use dmod_model::Procedures;
use dmod_state::{FastPath, Solution, State};

use crate::code::Code;
use crate::interpreter::Interpreter;
use crate::machine_code::{Entries, Generator};
use crate::operations::Context;

/// A model's rules on the fast path, which all its runs share.
pub struct Rules(Arc<Generator>);

impl Rules {
    /// Procedures get machine code once they have been interpreted `warm_up` times, in all runs together.
    pub fn new(code: Code, warm_up: u32) -> Rules {
        Rules(Generator::new(code, warm_up))
    }

    /// The fast path for one run.
    pub fn instantiate(&self) -> Box<dyn FastPath> {
        Box::new(Runner {
            generator: self.0.clone(),
            entries: Entries::new(&self.0),
            context: Context::default(),
            interpreter: Interpreter::new(self.0.code()),
        })
    }
}

struct Runner {
    generator: Arc<Generator>,
    entries: Entries,
    context: Context,
    interpreter: Interpreter,
}

impl FastPath for Runner {
    fn prepare(&mut self, machine: &mut Machine) {
        let code = self.generator.code();
        let (state, heap) = State::of(machine);
        self.context.streams =
            code.key_starts.iter().map(|words| (state.draws.stream(words), Default::default())).collect();
        state.parameters = code.parameters.clone();
        heap.start_with(&code.terms);
    }

    fn solve(
        &mut self,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
        event: Cell,
        list: usize,
    ) -> usize {
        self.entries.enter(list, &mut self.context, machine, solutions, event)
    }

    fn solve_rest(
        &mut self,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
        event: Cell,
        procedures: &Procedures,
        mut solved: usize,
    ) -> usize {
        if self.is_outdated(machine) {
            return 0;
        } else if !self.entries.has(procedures.number) {
            solved = self.generator.solve(&mut self.context, machine, solutions, event, procedures);
            // Code that may become outdated must come this way each time.
            if self.generator.code().database.is_none() {
                self.entries.update(procedures.number);
            }
        }
        solved + self.interpret(machine, solutions, event, &procedures[solved..])
    }

    fn solve_one(
        &mut self,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
        input: Cell,
        procedure: usize,
        since: usize,
    ) -> bool {
        self.context.since = since;
        !self.is_outdated(machine)
            && (self.generator.solve_one(&mut self.context, machine, solutions, input, procedure)
                || self.interpret(machine, solutions, input, &[procedure]) == 1)
    }

    fn obstacle(&self, procedure: usize) -> Option<String> {
        self.interpreter.obstacle(procedure, self.generator.code())
    }

    fn may_enumerate(&self, functor: Functor) -> bool {
        self.generator.code().enumerated.as_ref().is_none_or(|functors| functors.contains(&functor))
    }
}

impl Runner {
    /// Whether a goal has changed the dynamic clauses that the code has taken in.
    fn is_outdated(&self, machine: &Machine) -> bool {
        self.generator.code().database.is_some_and(|version| version != machine.database_version())
    }

    /// Says how many procedures it has solved. Machine code may have left some solutions of the first.
    fn interpret(
        &mut self,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
        input: Cell,
        procedures: &[usize],
    ) -> usize {
        let (code, context) = (self.generator.code(), &mut self.context);
        let take_back = |solutions: &mut Vec<Solution>, procedure: usize| {
            while solutions.pop_if(|solution| solution.procedure as usize == procedure).is_some() {}
        };
        for (place, &procedure) in procedures.iter().enumerate() {
            take_back(solutions, procedure);
            if !self.interpreter.solve(procedure, input, (code, context), machine, solutions) {
                take_back(solutions, procedure);
                return place;
            }
        }
        procedures.len()
    }
}
