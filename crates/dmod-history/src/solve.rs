//! Solves one of a model's procedures on the latest event: on the fast path if it can be, and else on the engine.

use std::time::Instant;

use dmod_logic::{Cell, Error};
use dmod_model::{Model, Procedure, Role};
use smallvec::SmallVec;

use crate::fast_path::Solution;
use crate::history::History;
use crate::state::State;

type Taker<'a> = &'a mut dyn FnMut(&mut History, Solution) -> Result<(), Error>;

/// What found a solution.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tier {
    Fast,
    Engine,
}

impl History {
    /// Hands each solution to `take`. The caller must release what this leaves on the heap.
    #[inline(always)]
    pub fn solve(
        &mut self,
        model: &Model,
        procedure: &Procedure,
        mut take: impl FnMut(&mut History, Solution, Tier) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let started = self.frame.profile.then(Instant::now);
        let cost = &mut self.costs[procedure.index];
        cost.tries += 1;
        let usually_gives_up = cost.on_engine > cost.tries / 2 + 32;
        if !usually_gives_up
            && let Some(fast_path) = &mut self.fast_path
            && fast_path.solve(procedure.index, &mut self.machine, &mut self.solutions)
        {
            cost.solutions += self.solutions.len() as u64;
            for index in 0..self.solutions.len() {
                take(self, self.solutions[index], Tier::Fast)?;
            }
        } else {
            self.solve_on_engine(model, procedure, &mut |history, solution| {
                take(history, solution, Tier::Engine)
            })?;
        }
        self.charge(procedure.index, started);
        Ok(())
    }

    #[inline(never)]
    fn solve_on_engine(
        &mut self,
        model: &Model,
        procedure: &Procedure,
        take: Taker<'_>,
    ) -> Result<(), Error> {
        self.costs[procedure.index].on_engine += 1;
        let (state, heap) = State::of(&mut self.machine);
        state.missing_time = None;
        let mut arguments = SmallVec::<[Cell; 3]>::from_elem(heap.load_entry(heap.tape.len() - 1), 1);
        arguments.extend(procedure.role.histories().iter().map(|less| heap.view(0..state.settled - less)));
        let scope = self.machine.open();
        let mut solved = self.machine.first(procedure.entry, &arguments);
        while let Ok(true) = solved {
            self.costs[procedure.index].solutions += 1;
            let count = procedure.results.len();
            let solution =
                std::array::from_fn(
                    |index| if index < count { self.machine.result(index) } else { Cell::NIL },
                );
            solved = take(self, solution).and_then(|()| self.machine.again());
        }
        self.machine.close(scope);
        if procedure.role == Role::Prediction {
            self.warn_if_time_is_missing(model, procedure.index, self.len() - 1);
        }
        solved.map(drop)
    }

    #[inline]
    pub fn charge(&mut self, index: usize, started: Option<Instant>) {
        if let Some(started) = started {
            self.costs[index].time += started.elapsed();
        }
    }
}
