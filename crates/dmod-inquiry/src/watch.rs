//! The values of some parameters at the end of each instant.

use dmod_history::{Failure, Run};
use dmod_logic::{Heap, Shared};
use dmod_state::{Change, Movement, ParameterId};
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
    /// By the number of a parameter.
    is_watched: Vec<bool>,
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
        let mut is_watched = vec![false; parameters.iter().max().map_or(0, |last| last + 1)];
        for &id in &parameters {
            is_watched[id] = true;
        }
        Ok(Watch {
            parameters,
            is_watched,
            current: Row { time: Number::Int(0), values },
            reported: None,
            touched: false,
        })
    }

    /// Call this after each event. Says whether an instant has ended that gives a new row.
    #[inline]
    pub fn observe(&mut self, run: &mut Run) -> bool {
        let is_watched = |change: &Change| self.is_watched.get(change.parameter) == Some(&true);
        let has_instant_moved = self.touched && run.movement() != Movement::None;
        (has_instant_moved || self.reported.is_none() || run.changed().iter().any(is_watched))
            && self.follow(run)
    }

    #[inline(never)]
    fn follow(&mut self, run: &mut Run) -> bool {
        let has_row = run.movement() == Movement::Later && self.finish(run);
        let mut place = 0;
        while let Some(&change) = run.changed().get(place) {
            if self.is_watched.get(change.parameter) == Some(&true) {
                self.update(change, run);
            }
            place += 1;
        }
        if self.reported.is_none() || (self.touched && run.movement() == Movement::Restated) {
            self.touch(run);
        }
        has_row
    }

    #[inline]
    fn touch(&mut self, run: &Run) {
        self.touched = true;
        if let Some(now) = run.now() {
            self.current.time = now;
        }
    }

    #[inline]
    fn update(&mut self, change: Change, run: &mut Run) {
        self.touch(run);
        for (value, &id) in self.current.values.iter_mut().zip(&self.parameters) {
            if id == change.parameter {
                *value = Some(run.machine().heap.share(change.value));
            }
        }
    }

    /// Ends the instant in progress, and says whether it gives a new row.
    #[inline]
    pub fn finish(&mut self, run: &Run) -> bool {
        std::mem::take(&mut self.touched) && self.report(run)
    }

    #[inline]
    fn report(&mut self, run: &Run) -> bool {
        let Some(reported) = &mut self.reported else {
            self.reported = Some(self.current.clone());
            return true;
        };
        let mut is_new = false;
        for (old, new) in reported.values.iter_mut().zip(&self.current.values) {
            if !are_same(old.as_ref(), new.as_ref(), run.heap()) {
                old.clone_from(new);
                is_new = true;
            }
        }
        if is_new {
            reported.time = self.current.time.clone();
        }
        is_new
    }

    /// The latest row.
    pub fn row(&self) -> Option<&Row> {
        self.reported.as_ref()
    }
}

#[inline]
fn are_same(a: Option<&Shared>, b: Option<&Shared>, heap: &Heap) -> bool {
    match (a, b) {
        (Some(a), Some(b)) if a.as_immediate().is_some() => a.as_immediate() == b.as_immediate(),
        (Some(a), Some(b)) => a.packed().node(heap).equals(b.packed().node(heap)),
        _ => a.is_none() && b.is_none(),
    }
}
