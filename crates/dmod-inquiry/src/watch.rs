//! The values of some parameters at the end of each instant.

use dmod_history::{Failure, Movement, ParameterId, Run};
use dmod_logic::Shared;
use dmod_syntax::{Number, Term};

/// A time, and the watched values then. A parameter may have none yet.
#[derive(Clone)]
pub struct Row {
    pub time: Number,
    values: Vec<Option<Shared>>,
}

impl Row {
    pub fn values(&self, run: &Run) -> Vec<Option<Term>> {
        self.values.iter().map(|value| Some(run.term(value.as_ref()?.packed().node(run.heap())))).collect()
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
    /// Starts to watch ground parameters from the run's next event on.
    pub fn new(run: &mut Run, names: &[Term]) -> Result<Watch, Failure> {
        let parameters: Vec<_> = names.iter().map(|name| run.parameter(name)).collect::<Result<_, _>>()?;
        let values = parameters.iter().map(|&id| run.copy_of_value(id)).collect();
        Ok(Watch {
            parameters,
            current: Row { time: Number::Int(0), values },
            reported: None,
            touched: false,
        })
    }

    /// Call this after each event. Says whether an instant has ended that gives a new row.
    #[inline]
    pub fn observe(&mut self, run: &mut Run) -> bool {
        let has_row = run.movement() == Movement::Later && self.finish(run);
        let is_touched = self.is_touched_by(run);
        if is_touched || (self.touched && run.movement() != Movement::None) {
            self.update(run);
        }
        has_row
    }

    #[inline]
    fn is_touched_by(&self, run: &Run) -> bool {
        self.reported.is_none()
            || run.changed().iter().any(|change| self.parameters.contains(&change.parameter))
    }

    fn update(&mut self, run: &mut Run) {
        self.touched = true;
        if let Some(now) = run.now() {
            self.current.time = now;
        }
        for (value, &id) in self.current.values.iter_mut().zip(&self.parameters) {
            if run.changed().iter().any(|change| change.parameter == id) {
                *value = run.copy_of_value(id);
            }
        }
    }

    /// Ends the instant in progress, and says whether it gives a new row.
    #[inline]
    pub fn finish(&mut self, run: &Run) -> bool {
        std::mem::take(&mut self.touched) && self.report(run)
    }

    fn report(&mut self, run: &Run) -> bool {
        let heap = run.heap();
        let same = |pair: (&Option<Shared>, &Option<Shared>)| match pair {
            (Some(a), Some(b)) if a.as_immediate().is_some() => a.as_immediate() == b.as_immediate(),
            (Some(a), Some(b)) => a.packed().node(heap).equals(b.packed().node(heap)),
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
