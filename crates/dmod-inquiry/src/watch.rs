//! The values of some parameters at the end of each instant.

use dmod_history::{Failure, Observer, Run};
use dmod_logic::{Cell, Heap, Shared};
use dmod_state::{Change, Movement};
use dmod_syntax::Term;

/// A copy of a term that outlasts any step, or else nothing. Most are just a cell.
#[derive(Clone, Default)]
struct Kept {
    /// A variable unless the term is immediate.
    cell: Cell,
    /// It counts only if the cell is a variable.
    other: Option<Shared>,
}

impl Kept {
    fn of(term: Option<Shared>) -> Kept {
        Kept { cell: term.as_ref().and_then(Shared::as_immediate).unwrap_or_default(), other: term }
    }

    #[inline(always)]
    fn set(&mut self, term: Cell, heap: &mut Heap) {
        if term.is_immediate() { self.cell = term } else { *self = Kept::of(Some(heap.share(term))) }
    }

    /// Takes the other's term, and says whether that is a different one.
    #[inline(always)]
    fn update(&mut self, other: &Kept, heap: &Heap) -> bool {
        if other.cell.is_immediate() {
            return std::mem::replace(&mut self.cell, other.cell) != other.cell;
        }
        self.update_any(other, heap)
    }

    #[inline(never)]
    fn update_any(&mut self, other: &Kept, heap: &Heap) -> bool {
        let is_same = match (&self.other, &other.other) {
            _ if self.cell.is_immediate() => false,
            (Some(old), Some(new)) => old.packed().node(heap).equals(new.packed().node(heap)),
            (old, new) => old.is_none() && new.is_none(),
        };
        self.clone_from(other);
        !is_same
    }

    fn term(&self, run: &Run) -> Option<Term> {
        let heap = run.heap();
        let node = if self.cell.is_immediate() {
            heap.node(self.cell)
        } else {
            self.other.as_ref()?.packed().node(heap)
        };
        Some(run.term(node))
    }
}

/// Something as it stands in the instant in progress, and as it was in the latest row.
#[derive(Clone, Default)]
struct Reading {
    current: Kept,
    reported: Kept,
}

pub struct Watch {
    /// Whether it stops the run once an instant has ended that gives a new row.
    pub pauses: bool,
    /// One for each different parameter.
    readings: Vec<Reading>,
    /// The reading for each name.
    columns: Vec<usize>,
    /// The reading for the number of a parameter.
    places: Vec<Option<usize>>,
    time: Reading,
    has_row: bool,
    /// Whether the instant in progress may give a row.
    is_touched: bool,
}

impl Watch {
    /// Starts to watch ground parameters from the run's next event on.
    pub fn new(run: &mut Run, names: &[Term]) -> Result<Watch, Failure> {
        let (mut readings, mut columns, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for name in names {
            let id = run.parameter(name)?;
            places.resize(places.len().max(id + 1), None);
            columns.push(*places[id].get_or_insert_with(|| {
                readings.push(Reading { current: Kept::of(run.copy_of_value(id)), ..Reading::default() });
                readings.len() - 1
            }));
        }
        Ok(Watch {
            pauses: false,
            readings,
            columns,
            places,
            time: Reading::default(),
            has_row: false,
            is_touched: false,
        })
    }

    /// Ends the instant in progress, and says whether it gives a new row.
    #[inline(always)]
    pub fn finish(&mut self, run: &Run) -> bool {
        if !std::mem::take(&mut self.is_touched) {
            return false;
        }
        let mut is_new = !std::mem::replace(&mut self.has_row, true);
        for Reading { current, reported } in &mut self.readings {
            is_new |= reported.update(current, run.heap());
        }
        if is_new {
            self.time.reported.update(&self.time.current, run.heap());
        }
        is_new
    }

    /// The time and the values of the latest row. A parameter may have none yet.
    pub fn row(&self, run: &Run) -> Option<(Term, Vec<Option<Term>>)> {
        let values = self.columns.iter().map(|&place| self.readings[place].reported.term(run));
        Some((self.time.reported.term(run)?, values.collect()))
    }
}

impl Observer for Watch {
    const MINDS_TIME: bool = true;

    #[inline(always)]
    fn observe(&mut self, run: &mut Run) -> Result<bool, Failure> {
        let is_new = run.movement() == Movement::Later && self.finish(run);
        let mut touches = !self.has_row || (self.is_touched && run.movement() == Movement::Restated);
        let mut next = 0;
        while let Some(&Change { parameter, value, .. }) = run.changed().get(next) {
            if let Some(&Some(place)) = self.places.get(parameter) {
                self.readings[place].current.set(value, &mut run.machine().heap);
                touches = true;
            }
            next += 1;
        }
        if touches {
            self.is_touched = true;
            self.time.current.set(run.stamp(), &mut run.machine().heap);
        }
        Ok(!(is_new && self.pauses))
    }
}
