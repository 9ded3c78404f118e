//! The conditions under which a program is run.

use std::sync::Arc;

use crate::{Algorithm, Canceller, Input, Limits, Program, Result, Term};

/// Everything but the program that decides a run.
///
/// ```
/// use dmod::{Frame, Program, StopReason};
///
/// let program = Program::from_text("initial(tick(0)). tick(T) causes tick(T+1).")?;
/// let mut simulation = program.simulation(&Frame::new().until(10)?);
/// assert_eq!((simulation.run()?, simulation.len()), (StopReason::Until, 11));
/// # Ok::<(), dmod::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub(crate) inner: dmod_history::Frame,
    /// As the user wrote it, without a serial number.
    pub(crate) initial: Option<Term>,
    pub(crate) canceller: Option<Canceller>,
    pub(crate) has_all_draws: bool,
}

impl Frame {
    /// Times each rule, for [`Simulation::profile`](crate::Simulation::profile). This slows the run.
    pub fn profiled(mut self) -> Frame {
        self.inner.profile = true;
        self
    }

    /// The program's own initial event and time limit, seed 0, and the queued algorithm.
    pub fn new() -> Frame {
        Frame::default()
    }

    pub(crate) fn for_program(&self, program: &Program) -> dmod_history::Frame {
        let initial = self.initial.clone().map(|event| program.with_serial(event.0, None));
        dmod_history::Frame { initial: initial.or(self.inner.initial.clone()), ..self.inner.clone() }
    }

    /// The same frame, for work that needs the whole history.
    pub(crate) fn remembering(&self) -> Frame {
        self.clone().with(|frame| frame.forget = false)
    }

    fn with(mut self, change: impl FnOnce(&mut dmod_history::Frame)) -> Frame {
        change(&mut self.inner);
        self
    }

    /// Leaves out every event later than `time`, which must be a number. This overrides `until/1`.
    pub fn until(self, time: impl Into<Term>) -> Result<Frame> {
        let time = time.into().number("a time limit")?;
        Ok(self.with(|frame| frame.until = Some(time)))
    }

    /// Stops after this many events. The initial event counts.
    pub fn max_events(self, count: usize) -> Frame {
        self.with(|frame| frame.max_events = Some(count))
    }

    /// Starts from this event. This overrides `initial/1`.
    pub fn initial(self, event: Term) -> Frame {
        Frame { initial: Some(event), ..self }
    }

    /// Chooses the random numbers.
    pub fn seed(self, seed: u64) -> Frame {
        self.with(|frame| frame.seed = seed)
    }

    /// Takes the random numbers of one replication of an experiment with this seed, counted from 1.
    pub fn replication(self, number: u64) -> Frame {
        self.with(|frame| frame.replication = number)
    }

    /// Adds events from outside the model, as if the initial event had predicted them after its own rules.
    pub fn input(self, input: Input) -> Frame {
        self.with(|frame| input.add_to(Arc::make_mut(&mut frame.outside)))
    }

    /// Lets [`Program::explore`] and [`Program::verify_file`] take a draw to have any of its outcomes, and not only that of the
    /// seed. A draw that has infinitely many is then an error. Runs and experiments are not affected.
    pub fn all_draws(self) -> Frame {
        Frame { has_all_draws: true, ..self }
    }

    /// Chooses how the next event is found.
    pub fn algorithm(self, algorithm: Algorithm) -> Frame {
        self.with(|frame| frame.algorithm = algorithm)
    }

    /// Sets the bounds past which a run is an error.
    pub fn limits(self, limits: Limits) -> Frame {
        self.with(|frame| frame.limits = limits)
    }

    /// Lets the run drop the events and values that its rules provably cannot read, so that its memory does
    /// not grow with its length. Only the latest event and the present values can then be asked for.
    pub fn forget_history(self) -> Frame {
        self.with(|frame| frame.forget = true)
    }

    /// Makes every simulation under this frame answer to `canceller`.
    pub fn canceller(self, canceller: &Canceller) -> Frame {
        Frame { canceller: Some(canceller.clone()), ..self }
    }
}
