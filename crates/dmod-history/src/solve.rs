//! Runs one clause of a model on the latest event: directly if it can be, and else on the engine.

use std::time::{Duration, Instant};

use dmod_logic::{Cell, Entry, Error};
use smallvec::SmallVec;

use crate::Model;
use crate::builtins::world;
use crate::direct::Direct;
use crate::run::Run;

type Taker<'a> = &'a mut dyn FnMut(&mut Run, [Cell; 4]) -> Result<(), Error>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// `(E, HE) -> P, V`
    Change,
    /// `(E, HE, HE*[E]) -> F, Priority, Closure, Guards`
    Prediction,
    /// `(E, HE*[E]) -> Value`
    Gauge,
}

impl Role {
    /// For each history that it is handed, how many events that has less than those whose changes have been made.
    pub fn histories(self) -> &'static [usize] {
        if self == Role::Prediction { &[1, 0] } else { &[0] }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tier {
    Direct,
    Engine,
}

pub(crate) struct Procedure {
    /// Its place among the model's rules, then its changes, then its gauges.
    pub index: usize,
    pub role: Role,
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
    /// Hands the results of each solution to `take`. The caller must release what this leaves on the heap.
    #[inline(always)]
    pub fn solve(
        &mut self,
        model: &Model,
        procedure: &Procedure,
        mut take: impl FnMut(&mut Run, [Cell; 4], Tier) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let started = self.frame.profile.then(Instant::now);
        let cost = &mut self.costs[procedure.index];
        cost.tries += 1;
        let direct = procedure.direct.as_ref().filter(|_| !self.engine_only && !cost.prefers_engine());
        if direct.is_some_and(|direct| direct.run(&model.constants, &mut self.machine, &mut self.workspace)) {
            cost.solutions += self.workspace.solutions.len() as u64;
            for index in 0..self.workspace.solutions.len() {
                take(self, self.workspace.solutions[index], Tier::Direct)?;
            }
        } else {
            self.solve_on_engine(model, procedure, &mut |run, results| take(run, results, Tier::Engine))?;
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
        self.costs[procedure.index].general += 1;
        let (world, heap) = world(&mut self.machine);
        world.missing_time = None;
        let mut arguments = SmallVec::<[Cell; 3]>::from_elem(heap.load_entry(heap.tape.len() - 1), 1);
        arguments.extend(procedure.role.histories().iter().map(|less| heap.view(0..world.settled - less)));
        let scope = self.machine.open();
        let mut solved = self.machine.first(procedure.entry, &arguments);
        while let Ok(true) = solved {
            self.costs[procedure.index].solutions += 1;
            let results = std::array::from_fn(|index| {
                if index < procedure.results { self.machine.result(index) } else { Cell::NIL }
            });
            solved = take(self, results).and_then(|()| self.machine.again());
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
