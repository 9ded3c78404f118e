//! The steps from one state of a chain, and the names of the states that they lead to.

use dashu_ratio::RBig;
use dmod_history::{Failure, Run, Warning};
use dmod_random::{Memory, Plan};
use dmod_syntax::{Diagnostic, Number, Span, Term};

use super::shared_keys::{Key, SharingVertex, memory};
use crate::states::{Codec, Expander, Images, Outbox, Seed, Symbols};
use crate::target::changed_values;

/// What all workers share.
pub(super) struct Subject<'a> {
    pub observed: Option<&'a Term>,
    pub sharing: &'a [Vec<SharingVertex>],
    pub has_names: bool,
    pub symbols: Symbols,
}

#[derive(Default)]
pub(super) struct Carried {
    /// The keys that have been drawn with and may be again, and what is known of them.
    keys: Vec<Key>,
    memory: Memory,
    time: i64,
    is_at_rest: bool,
}

pub(super) struct Transition {
    pub probability: RBig,
    pub discovery: Option<Box<Discovery>>,
    pub warnings: Vec<Warning>,
}

/// What is said of a state when it is first met.
pub(super) struct Discovery {
    /// The observed value, if its instant is over.
    pub output: Option<Term>,
    pub name: Option<Term>,
    pub ties: Vec<[Term; 2]>,
}

pub(super) struct Stepper<'a> {
    run: Run,
    images: Images<'a>,
    subject: &'a Subject<'a>,
}

impl Expander for Stepper<'_> {
    type Carried = Carried;
    type Note = Result<Transition, Failure>;

    fn expand(&mut self, seed: &Seed<Carried>, depth: usize, out: &mut Outbox<'_, Self>) {
        if let Err(failure) = self.take_steps(seed, depth + 1, out) {
            out.note(depth + 1, Err(failure));
        }
    }
}

impl<'a> Stepper<'a> {
    pub fn new(mut run: Run, subject: &'a Subject<'a>) -> Stepper<'a> {
        run.script();
        Stepper { run, images: Images::new(Codec::new(&subject.symbols)), subject }
    }

    fn take_steps(
        &mut self,
        seed: &Seed<Carried>,
        depth: usize,
        out: &mut Outbox<'_, Self>,
    ) -> Result<(), Failure> {
        self.run.machine().poll().map_err(|_| Failure::Interrupted)?;
        self.images.load(&mut self.run, &seed.image)?;
        let snapshot = self.run.snapshot();
        let mut plan = Plan::new();
        while !out.is_full() {
            self.run.script().begin(seed.carried.memory.clone(), plan);
            if !seed.carried.is_at_rest {
                self.run.step(None)?;
            }
            self.arrive(&seed.carried, depth, out)?;
            let Some(next) = self.run.script().next_plan() else { return Ok(()) };
            plan = next;
            self.run.restore(&snapshot);
        }
        // A step that leads nowhere says that there was no room for the rest.
        out.note(depth, Ok(Transition { probability: RBig::ZERO, discovery: None, warnings: Vec::new() }));
        Ok(())
    }

    fn arrive(&mut self, before: &Carried, depth: usize, out: &mut Outbox<'_, Self>) -> Result<(), Failure> {
        let Stepper { run, images, subject } = self;
        let time = before.time + i64::from(before.is_at_rest);
        let pending = scheduled(run, time)?;
        let mut keys = [&before.keys[..], &run.script().new_keys].concat();
        let name = name_of_state(run, &pending, subject.sharing, &mut keys)?;
        let meeting = out.meet(name.to_string().as_bytes(), depth);
        let (mut seed, mut discovery) = (None, None);
        if meeting.is_new() {
            let is_at_rest = pending.iter().all(|event| event.delay > 0);
            let observed =
                subject.observed.map(|parameter| run.value(parameter, run.len())).transpose()?.flatten();
            let output = is_at_rest.then(|| observed.map_or(Term::atom("none"), |found| found.0));
            let name = (is_at_rest && subject.has_names).then_some(name);
            discovery = Some(Box::new(Discovery { output, name, ties: ties(&pending) }));
            if images.describe(run)?.is_some() {
                return Err(Failure::fault("an edge has left its event open"));
            }
            let memory = run.script().memory.of(keys.iter().map(|key| key.0));
            let image = images.save(run, &[run.len() - 1]);
            seed = Some(Seed { image, carried: Carried { keys, memory, time, is_at_rest } });
        }
        out.steps += 1;
        let probability = run.script().probability.clone();
        out.send(
            meeting,
            seed,
            depth,
            Ok(Transition { probability, discovery, warnings: run.take_warnings() }),
        );
        Ok(())
    }
}

/// A pending event, without its serial number and time stamp.
struct Scheduled {
    vertex: Term,
    delay: i64,
    priority: Number,
}

impl Scheduled {
    fn to_term(&self) -> Term {
        let mut parts = vec![Term::number(self.delay), self.vertex.clone()];
        if !self.priority.is_zero() {
            parts.push(Term::number(self.priority.clone()));
        }
        Term::app("in", parts)
    }
}

/// The next event with each other that ties with it.
fn ties(pending: &[Scheduled]) -> Vec<[Term; 2]> {
    let Some((first, others)) = pending.split_first().filter(|(first, _)| first.delay == 0) else {
        return Vec::new();
    };
    let tied = others.iter().take_while(|other| other.delay == 0 && other.priority == first.priority);
    tied.filter(|other| other.vertex != first.vertex)
        .map(|other| [first.vertex.clone(), other.vertex.clone()])
        .collect()
}

fn refusal(message: String) -> Failure {
    Diagnostic::error(Span::NONE, message).into()
}

/// The pending events, in the order in which they would occur.
fn scheduled(run: &mut Run, now: i64) -> Result<Vec<Scheduled>, Failure> {
    let mut pending = Vec::new();
    for (event, priority) in run.unfalsified()? {
        let event = run.model().shown(&event);
        let Some((time, own)) = event.args().split_last() else { continue };
        let Some(time) = time.as_number().map(Number::to_f64).filter(|time| time.fract() == 0.0) else {
            return Err(refusal(format!(
                "`{}` is not at a whole-number time, so the model is no automaton",
                event.abridged()
            )));
        };
        pending.push(Scheduled {
            vertex: event.with_args(own.iter().cloned()),
            delay: time as i64 - now,
            priority: priority.to_simplest_ratio().map_or(priority, Number::from),
        });
    }
    Ok(pending)
}

/// The variables that differ from their initial values, the pending events, and any memory of draws.
fn name_of_state(
    run: &mut Run,
    pending: &[Scheduled],
    sharing: &[Vec<SharingVertex>],
    keys: &mut Vec<Key>,
) -> Result<Term, Failure> {
    let model = run.model().clone();
    let mut parts = vec![
        Term::list(changed_values(run, |name| !model.is_bookkeeping(name))?),
        Term::list(pending.iter().map(Scheduled::to_term)),
    ];
    let vertices: Vec<&Term> = pending.iter().map(|event| &event.vertex).collect();
    let memory = memory(run, sharing, &vertices, keys)?;
    if !memory.is_empty() {
        parts.push(Term::list(memory));
    }
    Ok(Term::app("state", parts))
}
