//! The values of some parameters at the end of each instant.

use dmod_logic::Shared;
use dmod_syntax::{Number, Term};

use crate::builtins::world;
use crate::parameters::ParameterId;
use crate::{Failure, Simulation};

/// A time, and the watched values then. A parameter may have none yet.
#[derive(Clone)]
pub struct Row {
    pub time: Number,
    values: Vec<Option<Shared>>,
}

impl Row {
    pub fn values(&self, simulation: &Simulation) -> Vec<Option<Term>> {
        self.values.iter().map(|value| Some(simulation.term(value.as_ref()?))).collect()
    }
}

pub struct Watch {
    parameters: Vec<ParameterId>,
    /// The instant in progress, as it stands.
    current: Row,
    /// The latest row that was given out.
    reported: Option<Row>,
    /// Whether `current` may differ from `reported`.
    touched: bool,
}

impl Watch {
    /// Starts to watch ground parameters from the simulation's next event on.
    pub fn new(simulation: &mut Simulation, names: &[Term]) -> Result<Watch, Failure> {
        let parameters: Vec<_> =
            names.iter().map(|name| simulation.parameter(name)).collect::<Result<_, _>>()?;
        let (length, all) = (simulation.len(), &world(simulation.machine()).0.parameters);
        let values = parameters.iter().map(|&id| all[id].value_within(length).cloned()).collect();
        Ok(Watch {
            parameters,
            current: Row { time: Number::Int(0), values },
            reported: None,
            touched: false,
        })
    }

    /// Call this after each event. Says whether an instant has ended that gives a new row.
    #[inline]
    pub fn observe(&mut self, simulation: &mut Simulation) -> bool {
        let (length, log) = (simulation.len(), &simulation.state.run.log);
        let has_row = log.instant.start + 1 == length && self.finish(simulation);
        self.current.time = simulation.state.run.now();
        self.touched |= self.reported.is_none();
        for &(id, _) in &simulation.state.changes.made {
            for (value, _) in
                self.current.values.iter_mut().zip(&self.parameters).filter(|watched| *watched.1 == id)
            {
                *value =
                    world(&mut simulation.state.run.machine).0.parameters[id].value_within(length).cloned();
                self.touched = true;
            }
        }
        has_row
    }

    /// Ends the instant in progress, and says whether it gives a new row.
    #[inline]
    pub fn finish(&mut self, simulation: &Simulation) -> bool {
        if !std::mem::take(&mut self.touched) {
            return false;
        }
        let tape = &simulation.state.run.machine.heap.tape;
        let same = |pair: (&Option<Shared>, &Option<Shared>)| match pair {
            (Some(a), Some(b)) => a.packed().node(tape).equals(b.packed().node(tape)),
            (a, b) => a.is_none() && b.is_none(),
        };
        match &mut self.reported {
            Some(reported) if reported.values.iter().zip(&self.current.values).all(same) => return false,
            Some(reported) => {
                reported.time = self.current.time.clone();
                reported.values.clone_from(&self.current.values);
            }
            None => self.reported = Some(self.current.clone()),
        }
        true
    }

    /// The latest row.
    pub fn row(&self) -> Option<&Row> {
        self.reported.as_ref()
    }
}
