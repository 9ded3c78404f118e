//! What both algorithms work on: the machine, the log, and the rules for turning a solution into a candidate.

use std::sync::Arc;

use dmod_logic::{Cell, DEFAULT_MEMORY_LIMIT, Error, Exception, Functor, Machine, Packed, Record, describe};
use dmod_syntax::{Diagnostic, Number, Span, Term, suggestion};
use hashbrown::HashSet;
use smallvec::SmallVec;

use crate::builtins::World;
use crate::direct::Workspace;
use crate::explore::Observer;
use crate::log::{Log, Movement, time_of};
use crate::quantity::Quantity;
use crate::random::Chance;
use crate::{Cause, Cost, Failure, Model};

/// How the next event is found. Both algorithms give the same history.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    /// Solves each prediction once, and keeps its test in a queue.
    #[default]
    Queued,
    /// Solves every rule for every split of the history at every step. It is slow, and plainly right.
    Naive,
}

/// The bounds past which a run is taken to have gone wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The most causes in a row with no time passing.
    pub chain: usize,
    /// The most events in one instant.
    pub instant: usize,
    /// The most predictions, or changes, from one event.
    pub predictions: usize,
    /// The most predictions that are pending at once.
    pub pending: usize,
    /// The most bytes that solving one goal may take.
    pub memory: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            chain: 1_000_000,
            instant: 20_000_000,
            predictions: 10_000_000,
            pending: 20_000_000,
            memory: DEFAULT_MEMORY_LIMIT,
        }
    }
}

/// An event from outside the model.
#[derive(Clone, Debug)]
pub struct Outside {
    pub event: Term,
    /// It counts as predicted by the event at this position, after that event's own rules.
    pub after: usize,
    /// The file and line that it came from.
    pub origin: Option<(Arc<str>, usize)>,
}

/// Everything but the model that decides a run.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub until: Option<Number>,
    pub max_events: Option<usize>,
    pub initial: Option<Term>,
    pub seed: u64,
    /// Which replication of an experiment this is, counted from 1. With 0, the seed is used as it is.
    pub replication: u64,
    /// In order of `after`.
    pub outside: Arc<Vec<Outside>>,
    pub algorithm: Algorithm,
    pub limits: Limits,
    /// Lets the run drop what its rules cannot read, so that the history cannot be asked for afterwards.
    pub forget: bool,
    /// Times each rule.
    pub profile: bool,
}

/// An event that may be the next.
#[derive(Clone)]
pub(crate) struct Candidate {
    pub event: Record,
    pub time: Quantity,
    pub cause: Cause,
}

/// What an algorithm finds when it looks for the next event.
pub(crate) enum Next {
    Event(Candidate),
    /// Anything that could still occur lies past the horizon.
    Later,
    Nothing,
}

pub(crate) struct Run {
    pub machine: Machine,
    pub log: Log,
    pub frame: Frame,
    pub warnings: Vec<Diagnostic>,
    /// One for each rule, then each change, then each gauge.
    pub costs: Vec<Cost>,
    pub workspace: Box<Workspace>,
    /// Keeps rules off the direct tier: the naive algorithm is its oracle, and it does not report its reads.
    pub engine_only: bool,
    pub observer: Option<Box<Observer>>,
    /// The rules that have drawn a warning.
    warned_rules: HashSet<u32>,
    warned_rows: usize,
}

/// How far back the causes of an endless instant are followed.
const MAX_LOOP: usize = 200;
/// After this many warnings about input rows, the rest go unmentioned.
const MAX_ROW_WARNINGS: usize = 10;

impl Run {
    pub fn new(model: &Model, frame: Frame) -> Run {
        let mut machine = Machine::new(&model.program);
        let forgetful = frame.forget && model.forgetful && frame.algorithm == Algorithm::Queued;
        let mut world = World {
            chance: Chance::new(frame.seed, frame.replication),
            initially: model.initially,
            same_parameter: model.same_parameter,
            ..World::default()
        };
        world.parameters.horizon = if forgetful && !model.reads_past_values { usize::MAX } else { 0 };
        machine.set_host(world);
        (machine.memory_limit, machine.pure, machine.heap.tape.forgetful) =
            (frame.limits.memory, true, forgetful);
        Run {
            machine,
            log: Log::default(),
            costs: vec![
                Cost::default();
                model.rules.len() + model.changes.len() + model.compiled_gauges.len()
            ],
            workspace: Box::default(),
            observer: None,
            engine_only: frame.algorithm == Algorithm::Naive,
            frame,
            warnings: Vec::new(),
            warned_rules: HashSet::new(),
            warned_rows: 0,
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.machine.heap.tape.len()
    }

    /// The time stamp of the latest event, which there must be.
    #[inline]
    pub fn now(&self) -> Number {
        self.log.plain_stamp().unwrap_or_else(|| time_of(self.machine.heap.tape.get(self.len() - 1)))
    }

    pub fn event_at(&self, position: usize) -> Term {
        self.machine.heap.tape.node(position).to_term(&self.machine.atoms)
    }

    pub fn term_of(&self, record: &Record) -> Term {
        record.packed().node(&self.machine.heap.tape).to_term(&self.machine.atoms)
    }

    #[inline]
    pub fn admits(&mut self, candidate: &Candidate) -> bool {
        self.log.admits(&self.machine.heap.tape, candidate.event.packed(), &candidate.time)
    }

    /// Puts an event on the log, unless that would take the instant past a limit.
    #[inline(always)]
    pub fn append(
        &mut self,
        model: &Model,
        event: Packed<'_>,
        time: Quantity,
        cause: Cause,
    ) -> Result<Movement, Failure> {
        let limits = &self.frame.limits;
        if time == self.log.now
            && (self.log.depth_after(cause) > limits.chain || self.len() - self.log.instant >= limits.instant)
        {
            return Err(self.endless_instant(model, cause));
        }
        Ok(self.log.append(&mut self.machine.heap.tape, event, time, cause))
    }

    /// A predicted event with its time stamp evaluated, and that time. Nothing if a function in it fails.
    #[inline]
    pub fn evaluated(&mut self, event: Cell) -> Result<Option<(Cell, Quantity)>, Error> {
        let heap = &self.machine.heap;
        let Some((functor, &stamp)) =
            heap.functor(event).filter(|&functor| functor != Functor::LIST).zip(heap.args(event).last())
        else {
            return Err(self
                .complaint(event, "is no event: an event is a compound term that ends with its time stamp"));
        };
        if let Some(time) = Quantity::of_cell(heap.deref(stamp)) {
            return Ok(Some((event, time)));
        }
        let Some(time) = self.time_stamp(event, stamp)? else { return Ok(None) };
        let heap = &mut self.machine.heap;
        let mut arguments = SmallVec::<[Cell; 8]>::from_slice(heap.args(event));
        arguments[functor.arity() - 1] = heap.number(time.clone());
        Ok(Some((heap.compound(functor, &arguments), Quantity::of(&time))))
    }

    fn time_stamp(&mut self, event: Cell, stamp: Cell) -> Result<Option<Number>, Error> {
        match self.machine.evaluate(stamp) {
            Ok(Some(time)) if time.is_nan() => Err(self.complaint(event, "has a time stamp that is NaN")),
            Err(error) if matches!(error.exception(), Exception::Formal(_)) => {
                let cause = describe(&self.machine.ball(&error));
                Err(self.complaint(event, &format!("has a time stamp that is no number: {cause}")))
            }
            result => result,
        }
    }

    #[inline]
    pub fn priority(&self, priority: Cell) -> Result<Quantity, Error> {
        let any_number = || {
            self.machine
                .heap
                .as_number(priority)
                .filter(|number| !number.is_nan())
                .map(|number| Quantity::of(&number))
        };
        Quantity::of_cell(priority).or_else(any_number).ok_or_else(|| Error::system("a priority is NaN"))
    }

    #[cold]
    fn complaint(&self, event: Cell, what: &str) -> Error {
        Error::system(&format!("`{}` {what}", self.machine.term(event).with_blanks().abridged()))
    }

    /// The event that a rule has concluded, unless a function in its time stamp fails.
    pub fn candidate(&mut self, event: Cell, cause: Cause) -> Result<Option<Candidate>, Error> {
        if !self.machine.heap.is_ground(event) {
            return Err(self.complaint(
                event,
                "is left open: every variable of an event needs a value before it can occur",
            ));
        }
        Ok(self.evaluated(event)?.map(|(event, time)| Candidate {
            event: self.machine.heap.record(event),
            time,
            cause,
        }))
    }

    /// The candidate for an event that is given as a term.
    pub fn given(&mut self, event: &Term, cause: Cause) -> Result<Candidate, Error> {
        let scope = self.machine.open();
        let candidate = self.machine.build(event).and_then(|cell| self.candidate(cell, cause));
        self.machine.close(scope);
        candidate?
            .ok_or_else(|| Error::system(&format!("the time stamp of `{}` has no value", event.abridged())))
    }

    /// Warns, once for each rule, of an effect that is dated before its cause.
    #[cold]
    pub fn warn_if_backward(&mut self, model: &Model, effect: &Record, time: &Quantity, cause: Cause) {
        let (tape, Cause::Rule { position, rule }) = (&self.machine.heap.tape, cause) else { return };
        let is_backward = position >= tape.first() && *time < Quantity::of_event(tape.get(position));
        if is_backward && self.warned_rules.insert(rule) {
            let [effect, cause] = [self.term_of(effect), self.event_at(position)]
                .map(|event| model.shown(&event.with_blanks()).abridged());
            let message = format!("`{effect}` is dated before its cause `{cause}`, so it never occurs");
            self.warnings.push(Diagnostic::warning(model.rules[rule as usize].span, message));
        }
    }

    /// Warns of an outside event that is passed over.
    #[cold]
    pub fn warn_of_row(&mut self, index: usize, time: &Quantity) {
        let Outside { event, origin, .. } = &self.frame.outside[index];
        let place = origin.as_ref().map_or(String::new(), |(file, line)| format!("{file}:{line}: "));
        let is_past = *time < self.log.now;
        let fault = if is_past {
            "is dated before the initial event, so it never occurs"
        } else {
            "repeats an earlier event, so it occurs only once"
        };
        self.warned_rows += 1;
        if self.warned_rows <= MAX_ROW_WARNINGS {
            let more = (self.warned_rows == MAX_ROW_WARNINGS)
                .then(|| "further rows like this go unmentioned".to_owned());
            let warning = Diagnostic::warning(Span::NONE, format!("{place}`{}` {fault}", event.abridged()));
            self.warnings.push(warning.with_optional_help(more));
        }
    }

    /// The error for an instant that goes past a limit, which names the events that cause each other.
    #[cold]
    pub fn endless_instant(&self, model: &Model, cause: Cause) -> Failure {
        let (limits, now, tape) = (self.frame.limits, self.now(), &self.machine.heap.tape);
        let error = match self.log.depth_after(cause) > limits.chain {
            true => over_limit(
                limits.chain,
                &format!("causes in a row with no time passing, at time {now}"),
                "--max-chain",
            ),
            false => {
                over_limit(limits.instant, &format!("events in one instant, at time {now}"), "--max-instant")
            }
        };
        let in_instant = |cause: Cause| cause.position().filter(|&position| position >= self.log.instant);
        let mut seen = HashSet::new();
        let causes =
            std::iter::successors(in_instant(cause), |&position| in_instant(self.log.cause(tape, position)))
                .take(MAX_LOOP);
        // A first argument that is a name says which component or resource an event is about.
        let outline = |event: Term| {
            event.with_args(
                event
                    .args()
                    .first()
                    .filter(|first| {
                        first.as_atom().is_some() || (model.serial_numbers && event.args().len() > 2)
                    })
                    .cloned(),
            )
        };
        let mut cycle: Vec<String> = causes
            .map(|position| outline(self.event_at(position)).abridged())
            .filter(|kind| seen.insert(kind.clone()))
            .collect();
        cycle.reverse();
        let mut failure =
            self.failure(model, &error, cause.rule().map_or(Span::NONE, |rule| model.rules[rule].span), None);
        if let (Failure::Error(error), false) = (&mut failure, cycle.is_empty()) {
            error.help = Some(format!("the loop runs through {}", cycle.join(", ")));
        }
        failure
    }

    /// An error that arose in the clause at `span`, while it handled the event at `position`.
    #[cold]
    pub fn failure(&self, model: &Model, error: &Error, span: Span, position: Option<usize>) -> Failure {
        let goal = match *error.exception() {
            Exception::Interrupted => return Failure::Interrupted,
            Exception::Halted(status) => return Failure::Halted(status),
            Exception::Console(kind) => return Failure::Console(kind),
            Exception::Thrown(_, goal) => goal,
            Exception::Formal(_) => Span::NONE,
        };
        let ball = self.machine.ball(error);
        let mut message = describe(&ball);
        if let Some(position) = position.filter(|&position| position >= self.machine.heap.tape.first()) {
            message += &format!(", after `{}`", model.shown(&self.event_at(position)).abridged());
        }
        let diagnostic =
            Diagnostic::error(goal.or(span), message).with_optional_help(self.advice(model, &ball));
        if span.is_known() && !span.contains(goal.or(span)) {
            diagnostic.with_related(span, "called from here")
        } else {
            diagnostic
        }
        .into()
    }

    fn advice(&self, model: &Model, ball: &Term) -> Option<String> {
        let (name, [kind, missing]) =
            ball.args().first()?.parts().filter(|parts| parts.0 != "resource_error").unwrap_or(("", &[]))
        else {
            let limit = self.machine.memory_limit >> 20;
            let is_memory = ball.args()[0].indicator() == Some(("resource_error", 1));
            return is_memory
                .then(|| format!("is a recursion endless? If not, raise --max-memory from {limit} MiB"));
        };
        match (name, kind.as_atom()?, missing.args()) {
            ("existence_error", "parameter", _) => {
                let known = model
                    .parameter_patterns()
                    .filter_map(Term::indicator)
                    .filter(|&known| Some(known) != missing.indicator());
                suggestion(missing.parts()?.0, known.map(|known| known.0))
                    .or(Some("give it one with `initially/2`".to_owned()))
            }
            (_, "procedure" | "evaluable", [name, _]) if name.as_atom()?.starts_with("random") => Some(
                "draw with `sample(Distribution, Key)`, as in `sample(uniform(0, 1), delay(N))`".to_owned(),
            ),
            ("existence_error", "procedure", [name, _]) => model.suggest_predicate(name.as_atom()?),
            _ => None,
        }
    }
}

impl Model {
    /// Help for a call to an unknown predicate of this name.
    pub fn suggest_predicate(&self, name: &str) -> Option<String> {
        let predicates = self.program.predicates();
        let found = dmod_syntax::nearest(name, predicates.iter().map(|predicate| predicate.0))?;
        let forms: Vec<String> = predicates
            .iter()
            .filter(|p| p.0 == found)
            .map(|(name, arity)| format!("`{name}/{arity}`"))
            .collect();
        Some(format!("did you mean {}?", forms.join(" or ")))
    }
}

/// The error for going past one of the [`Limits`].
#[cold]
pub(crate) fn over_limit(count: usize, what: &str, flag: &str) -> Error {
    Error::system(&format!("over {count} {what} (the limit is set by {flag})"))
}
