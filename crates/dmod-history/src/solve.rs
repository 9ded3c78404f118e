//! Runs one clause of a model: directly if it can be, and else on the engine.

use std::time::{Duration, Instant};

use dmod_logic::{Cell, Entry, Error};

use crate::direct::Direct;
use crate::run::Run;

type Taker<'a> = &'a mut dyn FnMut(&mut Run, [Cell; 4]) -> Result<(), Error>;

/// The prediction of a rule, or a change.
pub(crate) struct Procedure {
    /// Its place among the model's rules and then its changes.
    pub index: usize,
    pub entry: Entry,
    pub direct: Option<Direct>,
    /// How many results each solution has.
    pub results: usize,
}

/// What one rule or change has cost so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// How often it was tried on an event.
    pub tries: u64,
    /// How many of those needed the general engine.
    pub general: u64,
    /// How many predictions or changes it made.
    pub solutions: u64,
    /// How often its test was solved.
    pub tests: u64,
    /// Only kept when the frame asks for a profile.
    pub time: Duration,
}

impl Cost {
    /// Whether the direct form gives up so often that trying it first is a waste.
    #[inline]
    fn prefers_engine(&self) -> bool {
        self.general > self.tries / 2 + 32
    }
}

impl Run {
    /// Hands the results of each solution to `take`. Terms that are on the heap already stay valid.
    #[inline(always)]
    pub fn solve(
        &mut self,
        procedure: &Procedure,
        arguments: &[Cell],
        mut take: impl FnMut(&mut Run, [Cell; 4]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let started = self.frame.profile.then(Instant::now);
        let cost = &mut self.costs[procedure.index];
        cost.tries += 1;
        let direct = procedure.direct.as_ref().filter(|_| !self.engine_only && !cost.prefers_engine());
        if direct.is_some_and(|direct| direct.run(&mut self.machine, arguments, &mut self.workspace)) {
            self.costs[procedure.index].solutions += self.workspace.solutions.len() as u64;
            (0..self.workspace.solutions.len())
                .try_for_each(|index| take(self, self.workspace.solutions[index]))?;
        } else {
            self.solve_on_engine(procedure, arguments, &mut take)?;
        }
        self.charge(procedure.index, started);
        Ok(())
    }

    #[inline(never)]
    fn solve_on_engine(
        &mut self,
        procedure: &Procedure,
        arguments: &[Cell],
        take: Taker<'_>,
    ) -> Result<(), Error> {
        self.costs[procedure.index].general += 1;
        let scope = self.machine.open();
        let mut solved = self.machine.first(procedure.entry, arguments);
        while let Ok(true) = solved {
            self.costs[procedure.index].solutions += 1;
            let results = std::array::from_fn(|index| {
                if index < procedure.results { self.machine.result(index) } else { Cell::NIL }
            });
            solved = take(self, results).and_then(|()| self.machine.again());
        }
        self.machine.close(scope);
        solved.map(drop)
    }

    #[inline]
    pub fn charge(&mut self, index: usize, started: Option<Instant>) {
        if let Some(started) = started {
            self.costs[index].time += started.elapsed();
        }
    }
}
