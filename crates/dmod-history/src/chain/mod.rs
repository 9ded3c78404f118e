//! A model with whole-number delays as a Markov chain, found by running its rules on every outcome of its draws.
//!
//! A step is one event or, when none is due, one tick of the clock. The search is depth first, so that each new
//! state can be left from the simulation as it stands.

mod memory;

use dashu_ratio::RBig;
use dmod_syntax::{Diagnostic, Number, Span, Term, standard_order};
use hashbrown::{HashMap, HashSet};

pub use self::memory::Drawer;
use self::memory::Key;
use crate::builtins::world;
use crate::explore::Checkpoint;
use crate::random::Script;
use crate::{Failure, Simulation, Warning};

/// For each state that is allowed: how many passing states, how many steps, and how many bytes of names.
const PASSING: usize = 4;
const STEPS: usize = 40;
const BYTES: usize = 400;

/// A state of the chain. The first is the one before the initial event.
#[derive(Default)]
pub struct Situation {
    /// If its instant is over, its name and the observed value.
    pub at_rest: Option<(Term, Term)>,
    pub row: Vec<(usize, RBig)>,
}

#[derive(Default)]
pub struct Chain {
    pub states: Vec<Situation>,
    /// Each pair of events of which the first was taken, though the second could have been.
    pub ties: Vec<[Term; 2]>,
    pub warnings: Vec<Warning>,
}

/// A state whose steps have not all been taken.
struct Visit {
    state: usize,
    checkpoint: Checkpoint,
    draws: usize,
    /// The keys that have been drawn with, and may be again.
    keys: Vec<Key>,
    time: i64,
    plan: Vec<(usize, usize)>,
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

impl Simulation {
    fn script(&mut self) -> &mut Script {
        world(self.machine()).0.chance.script.get_or_insert_default()
    }

    /// Every state that a simulation with no events yet can reach, unless over `max_states` are at rest.
    pub fn into_chain(
        mut self,
        observed: Option<&Term>,
        sharing: &[Vec<Drawer>],
        max_states: usize,
    ) -> Result<Chain, Failure> {
        self.state.run.engine_only = true;
        self.state.run.prepare_to_branch();
        let mut chain = Chain { states: vec![Situation::default()], ..Chain::default() };
        let (mut numbers, mut seen_ties) = (HashMap::new(), HashSet::new());
        let mut visits = vec![self.visit(0, Vec::new(), 0)];
        let (mut resting, mut steps, mut bytes) = (0, 0, 0);
        while let Some(mut visit) = visits.pop() {
            self.state.restore(&visit.checkpoint);
            self.script().begin(visit.draws, std::mem::take(&mut visit.plan));
            let time = visit.time + i64::from(chain.states[visit.state].at_rest.is_some());
            if time == visit.time {
                self.step(None)?;
            }
            let pending = self.scheduled(time)?;
            let mut keys = [&visit.keys[..], &self.script().new_keys].concat();
            let name = self.name_of_state(&pending, sharing, &mut keys)?;
            let (text, count) = (name.to_string(), chain.states.len());
            steps += 1;
            bytes += text.len();
            let state = *numbers.entry(text).or_insert(count);
            chain.states[visit.state].row.push((state, self.script().probability.clone()));
            if let Some(plan) = self.script().next_plan() {
                visits.push(Visit { plan, ..visit });
            }
            if state == count {
                let output =
                    observed.map(|parameter| self.value(parameter, self.len())).transpose()?.flatten();
                let output = output.map_or(Term::atom("none"), |found| found.0);
                let is_at_rest = pending.iter().all(|event| event.delay > 0);
                chain
                    .states
                    .push(Situation { at_rest: is_at_rest.then_some((name, output)), row: Vec::new() });
                chain.ties.extend(ties(&pending).into_iter().filter(|tie| seen_ties.insert(tie.clone())));
                visits.push(self.visit(state, keys, time));
                resting += usize::from(is_at_rest);
            }
            if resting.max(count / (PASSING + 1)).max(steps / STEPS).max(bytes / BYTES) > max_states {
                let suspect = match sharing {
                    [] => "a variable grow",
                    _ => "a variable, or the lead of a vertex over one with the same stream, grow",
                };
                return Err(refusal(format!(
                    "the model is too large for a bound of {max_states} states (the limit is set by --max-states); does {suspect} for ever?"
                )));
            }
        }
        Ok(Chain { warnings: self.take_warnings(), ..chain })
    }

    fn visit(&mut self, state: usize, keys: Vec<Key>, time: i64) -> Visit {
        Visit {
            state,
            checkpoint: self.state.checkpoint(),
            draws: self.script().len(),
            keys,
            time,
            plan: Vec::new(),
        }
    }

    /// The pending events, in the order in which they would occur.
    fn scheduled(&mut self, now: i64) -> Result<Vec<Scheduled>, Failure> {
        self.state.settle(&self.model)?;
        let mut pending = Vec::new();
        for (event, priority) in self.state.queue.live(&mut self.state.run, &self.model)? {
            let event = self.model.shown(&event);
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
        &mut self,
        pending: &[Scheduled],
        sharing: &[Vec<Drawer>],
        keys: &mut Vec<Key>,
    ) -> Result<Term, Failure> {
        let mut parts =
            vec![Term::list(self.changed_values()?), Term::list(pending.iter().map(Scheduled::to_term))];
        let vertices: Vec<&Term> = pending.iter().map(|event| &event.vertex).collect();
        let memory = self.memory(sharing, &vertices, keys)?;
        if !memory.is_empty() {
            parts.push(Term::list(memory));
        }
        Ok(Term::app("state", parts))
    }

    fn changed_values(&mut self) -> Result<Vec<Term>, Failure> {
        let timelines = world(self.machine()).0.parameters.changed_within(usize::MAX, None);
        let changed: Vec<_> = timelines
            .filter_map(|timeline| {
                Some((timeline.name().clone(), timeline.latest()?.1.clone(), timeline.initial().cloned()))
            })
            .collect();
        let mut values = Vec::new();
        for (name, value, initial) in changed {
            let name = self.term(&name);
            if !self.model.is_bookkeeping(&name) {
                let initial = if let Some(initial) = initial {
                    Some(self.term(&initial))
                } else {
                    self.value(&name, 0)?.map(|found| found.0)
                };
                values.extend(
                    Some(self.term(&value))
                        .filter(|value| Some(value) != initial.as_ref())
                        .map(|value| Term::app("=", [name, value])),
                );
            }
        }
        values.sort_by(standard_order);
        Ok(values)
    }
}
