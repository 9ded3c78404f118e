//! One run of a program.

use std::sync::Arc;

use dmod_history::{Failure, Observer, Run};
use dmod_queues::Queues;
use dmod_syntax::{Number, Term as Tree};

use crate::{Canceller, Diagnostic, Error, Event, Frame, Prediction, Program, Result, StopReason, Term};

/// A history that grows an event at a time.
///
/// ```
/// use dmod::{Frame, Program, StopReason, Term};
///
/// let program = Program::from_text(
///     "initial(armed(0)).
///      initially(state, quiet).
///      armed(T) causes rings(T+10) unless disarmed(_).
///      rings(_) sets state = loud.",
/// )?;
/// let mut simulation = program.simulation(&Frame::new());
/// assert_eq!(simulation.step_until(5)?, StopReason::Horizon);
/// assert_eq!(simulation.pending()?[0].event.to_string(), "rings(10)");
///
/// simulation.inject("disarmed(7)".parse()?)?;
/// assert_eq!(simulation.run()?, StopReason::Complete);
/// assert_eq!(simulation.value(&"state".into())?, Term::from("quiet"));
/// # Ok::<(), dmod::Error>(())
/// ```
pub struct Simulation {
    pub(crate) program: Program,
    pub(crate) run: Run,
    canceller: Canceller,
    stop_reason: Option<StopReason>,
}

impl Simulation {
    pub(crate) fn new(program: &Program, frame: &Frame) -> Simulation {
        let mut run = Run::new(
            program.0.model.clone(),
            frame.for_program(program),
            Some(program.0.rules.instantiate()),
        );
        if program.0.model.has_queues() {
            run.install(Queues::new(program.0.model.entities));
        }
        let canceller = frame.canceller.clone().unwrap_or_default();
        program.0.loader.equip(run.machine(), &canceller);
        Simulation { program: program.clone(), run, canceller, stop_reason: None }
    }

    /// The program that is being run.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The frame that repeats this run, the injected events included.
    pub fn frame(&self) -> Frame {
        Frame { inner: self.run.frame().clone(), canceller: Some(self.canceller.clone()), ..Frame::default() }
    }

    /// A number that changes whenever a query asserts or retracts a clause, which no frame repeats.
    #[doc(hidden)]
    pub fn database_version(&mut self) -> u64 {
        self.run.machine().database_version()
    }

    /// A handle that stops this simulation's steps and queries.
    pub fn canceller(&self) -> Canceller {
        self.canceller.clone()
    }

    #[inline]
    pub(crate) fn checked<T>(&self, result: std::result::Result<T, Failure>) -> Result<T> {
        result.map_err(|failure| self.program.error(failure))
    }

    /// Makes the next event occur, and says whether there was one.
    #[inline]
    pub(crate) fn advance(&mut self, horizon: Option<&Number>) -> Result<bool> {
        let stepped = self.run.step(horizon);
        self.stop_reason = self.checked(stepped)?;
        Ok(self.stop_reason.is_none())
    }

    /// Makes the next event occur. If there is none, [`Simulation::stop_reason`] says why.
    pub fn step(&mut self) -> Result<Option<Event>> {
        Ok(if self.advance(None)? { self.last_event() } else { None })
    }

    /// Makes the next event occur, unless it is later than `time`.
    pub fn step_within(&mut self, time: impl Into<Term>) -> Result<Option<Event>> {
        Ok(if self.advance(Some(&time.into().number("a time")?))? { self.last_event() } else { None })
    }

    /// Makes every event up to and including `time` occur.
    pub fn step_until(&mut self, time: impl Into<Term>) -> Result<StopReason> {
        self.run_within(Some(&time.into().number("a time")?))
    }

    /// Makes every event occur that the frame allows.
    pub fn run(&mut self) -> Result<StopReason> {
        self.run_within(None)
    }

    fn run_within(&mut self, horizon: Option<&Number>) -> Result<StopReason> {
        let stopped = self.run.finish(horizon);
        self.stop_reason = stopped.as_ref().ok().copied();
        self.checked(stopped)
    }

    /// Makes events occur for as long as the observer, which sees each, says so.
    pub(crate) fn run_observed(&mut self, observer: &mut impl Observer) -> Result<Option<StopReason>> {
        let stopped = self.run.advance(None, observer);
        self.stop_reason = stopped.as_ref().ok().copied().flatten();
        self.checked(stopped)
    }

    /// The events from here on, each computed when it is asked for. An error is the last item.
    pub fn events(&mut self) -> impl Iterator<Item = Result<Event>> {
        let mut failed = false;
        std::iter::from_fn(move || {
            let next = if failed { None } else { self.step().transpose() };
            failed = !matches!(next, Some(Ok(_)));
            next
        })
    }

    /// Why the latest step found no event. Nothing if it found one.
    pub fn stop_reason(&self) -> Option<StopReason> {
        self.stop_reason
    }

    /// How many events have occurred.
    pub fn len(&self) -> usize {
        self.run.len()
    }

    /// Whether not even the initial event has occurred.
    pub fn is_empty(&self) -> bool {
        self.run.is_empty()
    }

    /// The time of the latest event.
    pub fn now(&self) -> Option<Term> {
        self.run.now().map(|time| Term(Tree::number(time)))
    }

    /// The event at a position, unless it has not occurred or has been forgotten.
    pub fn event(&self, position: usize) -> Option<Event> {
        (self.run.first_kept()..self.len()).contains(&position).then(|| Event::at(&self.run, position))
    }

    /// The latest event.
    pub fn last_event(&self) -> Option<Event> {
        self.event(self.len().checked_sub(1)?)
    }

    /// The events so far that have not been forgotten, oldest first.
    pub fn history(&self) -> impl DoubleEndedIterator<Item = Event> {
        (self.run.first_kept()..self.len()).filter_map(|position| self.event(position))
    }

    /// Adds an event from outside, as if the latest event had predicted it. It must not lie in the past.
    pub fn inject(&mut self, event: Term) -> Result<()> {
        let event = self.program.with_serial(event.0, Some(self.run.frame().outside.len()));
        let injected = self.run.inject(event);
        self.checked(injected)
    }

    /// Goes back to when only `length` events had occurred, and drops what was injected since.
    pub fn rewind(&mut self, length: usize) -> Result<()> {
        let mut frame = self.frame();
        Arc::make_mut(&mut frame.inner.outside).retain(|given| given.after < length.max(1));
        let mut again = Simulation::new(&self.program, &frame);
        while again.len() < length.min(self.len()) && again.advance(None)? {}
        again.run.take_warnings();
        *self = again;
        Ok(())
    }

    /// The pending predictions: those with a time stamp in order of time, then the open ones.
    pub fn pending(&mut self) -> Result<Vec<Prediction>> {
        let pending = self.run.pending();
        let pending = self.checked(pending)?;
        let model = self.run.model();
        let describe = |item: dmod_history::Pending| Prediction {
            event: Term(model.shown(&item.event).with_blanks()),
            time: item.time.map(|time| Term(Tree::number(time))),
            cause: self.run.position_of(item.cause).unwrap_or(0),
            rule: item
                .cause
                .rule()
                .and_then(|rule| self.program.0.text.sources.position(model.rules[rule].span)),
            is_waiting: item.asleep,
        };
        Ok(pending.into_iter().map(describe).collect())
    }

    /// A parameter's present value.
    pub fn value(&mut self, parameter: &Term) -> Result<Term> {
        self.value_within(parameter, self.len())
    }

    /// A parameter's value once every event up to and including `time` had occurred, as far as any has.
    ///
    /// ```
    /// let program = dmod::Program::from_text(
    ///     "initial(tick(0)). until(9). initially(count, 0).
    ///      tick(T) causes tick(T+1).
    ///      tick(_) sets count = value(count) + 1.",
    /// )?;
    /// let mut simulation = program.simulation(&dmod::Frame::new());
    /// simulation.run()?;
    /// assert_eq!(simulation.value_at(&"count".into(), 2.5)?, 3.into());
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn value_at(&mut self, parameter: &Term, time: impl Into<Term>) -> Result<Term> {
        let length = self.length_till(&time.into())?;
        self.value_within(parameter, length)
    }

    /// The parameters that have a value, now or at a past time, in the standard order of terms.
    pub fn state(&mut self, time: Option<&Term>) -> Result<Vec<(Term, Term)>> {
        let length = time.map_or(Ok(self.len()), |time| self.length_till(time))?;
        let state = self.run.values(length);
        Ok(self
            .checked(state)?
            .into_iter()
            .map(|(parameter, value)| (Term(parameter), Term(value)))
            .collect())
    }

    pub(crate) fn length_till(&self, time: &Term) -> Result<usize> {
        let length = self.run.length_till(&time.number("a time")?);
        if self.run.frame().forget && length < self.len() {
            Err(Error::request("this run forgets its past"))
        } else {
            Ok(length)
        }
    }

    /// Checks that a name has a value, or could come to have one.
    pub(crate) fn check_parameter(&mut self, parameter: &Term) -> Result<()> {
        if !parameter.is_ground() {
            return Err(Error::request(format!("`{parameter}` has variables, so it names no one parameter")));
        }
        Error::unless_station(&parameter.0, &self.program.0.stations)?;
        let model = self.run.model().clone();
        let initial = self.run.value(&parameter.0, 0);
        let changed = || model.changes.iter().flat_map(dmod_model::Change::parameter_patterns);
        if self.checked(initial)?.is_some() || changed().any(|pattern| pattern.may_match(&parameter.0)) {
            return Ok(());
        }
        let known: Vec<Tree> =
            self.run.values(0).unwrap_or_default().into_iter().map(|known| known.0).collect();
        let open = model
            .parameter_patterns()
            .filter(|pattern| !model.is_bookkeeping(pattern) && !pattern.may_match(&parameter.0));
        Error::unless_parameter(&parameter.0, known.iter().chain(open))
    }

    fn value_within(&mut self, parameter: &Term, length: usize) -> Result<Term> {
        self.check_parameter(parameter)?;
        let found = self.run.value(&parameter.0, length);
        let found = self
            .checked(found)?
            .ok_or_else(|| Error::request(format!("the parameter `{parameter}` has no value yet")))?;
        Ok(Term(found.0))
    }

    /// The warnings that have arisen since this was last called.
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        self.program.run_warnings(&self.run.take_warnings())
    }
}

impl Program {
    /// A given event as the model needs it. The serial number of the initial one is 0, and that of an outside
    /// one, at this index among them, is negative, unlike those that rules give.
    pub(crate) fn with_serial(&self, event: Tree, index: Option<usize>) -> Tree {
        let serial = Tree::number(index.map_or(0, |index| -1 - index as i64));
        match event.args() {
            [own @ .., time] if self.0.model.serial_numbers => {
                event.with_args(own.iter().cloned().chain([serial, time.clone()]))
            }
            _ => event,
        }
    }
}
