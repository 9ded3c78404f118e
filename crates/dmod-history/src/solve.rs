//! Solves a model's procedures on the latest event: on the fast path if it can, and else on the engine.

use std::time::Instant;

use dmod_logic::{Cell, Error, Rescue};
use dmod_model::{Model, Procedures, Role};
use dmod_state::{Form, Solution, State};
use smallvec::SmallVec;

use crate::history::History;

/// An error, and the procedure that it arose in.
pub(crate) type Fault = (usize, Error);

type Taker<'a> = &'a mut dyn FnMut(&mut History, Solution) -> Result<(), Error>;

impl History {
    /// Hands each solution to `take`, in order.
    #[inline(always)]
    pub fn solve(
        &mut self,
        model: &Model,
        procedures: &Procedures,
        mut take: impl FnMut(&mut History, Solution) -> Result<(), Error>,
    ) -> Result<(), Fault> {
        let mut solved = 0;
        let is_timed = self.frame.profile;
        if !is_timed {
            solved = self.solve_quickly(procedures);
            self.hand_over(&mut take)?;
        }
        if solved == procedures.len() {
            return Ok(());
        }
        self.solve_one_by_one(model, &procedures[solved..], !is_timed, &mut take)
    }

    /// Leaves in `solutions` what the fast path finds, and says for how many procedures that is all.
    #[inline(always)]
    pub fn solve_quickly(&mut self, procedures: &Procedures) -> usize {
        self.solutions.clear();
        let Some(fast_path) = &mut self.fast_path else { return 0 };
        match fast_path.solve(&mut self.machine, &mut self.solutions, self.latest.event, procedures.number) {
            solved if solved == procedures.len() => solved,
            solved => self.solve_rest(procedures, solved),
        }
    }

    #[cold]
    fn solve_rest(&mut self, procedures: &Procedures, solved: usize) -> usize {
        let Some(fast_path) = &mut self.fast_path else { return 0 };
        fast_path.solve_rest(&mut self.machine, &mut self.solutions, self.latest.event, procedures, solved)
    }

    /// The same for one procedure, as [`dmod_state::FastPath::solve_one`] takes it.
    pub fn solve_one_quickly(&mut self, procedure: usize, input: Cell, since: usize) -> bool {
        self.solutions.clear();
        let Some(fast_path) = &mut self.fast_path else { return false };
        fast_path.solve_one(&mut self.machine, &mut self.solutions, input, procedure, since)
    }

    #[inline(always)]
    fn hand_over(
        &mut self,
        take: &mut (impl FnMut(&mut History, Solution) -> Result<(), Error> + ?Sized),
    ) -> Result<(), Fault> {
        let mut next = 0;
        while let Some(&solution) = self.solutions.get(next) {
            let procedure = solution.procedure as usize;
            self.solved[procedure] += 1;
            take(self, solution).map_err(|error| (procedure, error))?;
            next += 1;
        }
        Ok(())
    }

    #[inline(never)]
    fn solve_one_by_one(
        &mut self,
        model: &Model,
        procedures: &[usize],
        is_first_refused: bool,
        take: Taker<'_>,
    ) -> Result<(), Fault> {
        for (place, &procedure) in procedures.iter().enumerate() {
            let started = self.frame.profile.then(Instant::now);
            let is_refused = place == 0 && is_first_refused;
            let mut outcome = Ok(());
            if is_refused || !self.solve_one_quickly(procedure, self.latest.event, 0) {
                outcome = self.solve_on_engine(model, procedure);
            }
            // The solutions that came before an error count first, as they may have errors of their own.
            self.hand_over(take)?;
            if model.procedures[procedure].role == Role::Prediction {
                self.warn_if_time_is_missing(model, procedure, self.len() - 1);
            }
            outcome.map_err(|error| (procedure, error))?;
            self.charge(procedure, started);
        }
        Ok(())
    }

    /// Leaves the solutions in `solutions`. It stops once there are more than any procedure may have.
    fn solve_on_engine(&mut self, model: &Model, index: usize) -> Result<(), Error> {
        let procedure = &model.procedures[index];
        self.costs[index].on_engine += 1;
        self.solutions.clear();
        self.query(|history, rescue| {
            let (state, heap) = State::of(&mut history.machine);
            state.missing_time = None;
            let mut arguments = SmallVec::<[Cell; 3]>::from_elem(history.latest.event, 1);
            arguments
                .extend(procedure.role.histories().iter().map(|less| heap.view(0..state.settled - less)));
            let mut solved = history.machine.first(procedure.entry, &arguments)?;
            while solved {
                let size = rescue.size();
                let mut results = [Cell::NIL; 4];
                for (place, result) in results.iter_mut().enumerate().take(procedure.results.len()) {
                    let found = history.machine.result(place);
                    *result = history.machine.heap.rescue(found, rescue);
                }
                let form = if rescue.has_variables_since(size) { Form::Open } else { Form::Ground };
                history.solutions.push(Solution {
                    results,
                    procedure: index as u32,
                    kind: Solution::UNKNOWN_KIND,
                    form,
                });
                solved =
                    history.solutions.len() <= history.frame.limits.predictions && history.machine.again()?;
            }
            Ok(())
        })
    }

    /// Runs goals in a scope of their own. Of the terms that they build, only those that are rescued outlast it.
    pub fn query<T>(&mut self, work: impl FnOnce(&mut History, &mut Rescue) -> T) -> T {
        let mut rescue = self.machine.heap.begin_rescue();
        let scope = self.machine.open();
        let result = work(self, &mut rescue);
        self.machine.close(scope);
        self.machine.heap.finish_rescue(rescue);
        result
    }

    #[inline]
    pub fn charge(&mut self, index: usize, started: Option<Instant>) {
        if let Some(started) = started {
            self.costs[index].time += started.elapsed();
        }
    }
}
