//! A model with whole-number delays as a Markov chain, found by running its rules on every outcome of its draws.
//!
//! A step is one event or, when none is due, one tick of the clock. The search is depth first, so that each new
//! state can be left from the run as it stands.

mod shared_keys;

use dashu_ratio::RBig;
use dmod_history::{Failure, Run, Snapshot, Warning};
use dmod_syntax::{Diagnostic, Number, Span, Term, standard_order};
use hashbrown::{HashMap, HashSet};

pub use self::shared_keys::SharingVertex;
use self::shared_keys::{Key, memory};

/// For each state that is allowed: how many passing states, how many steps, and how many bytes of names.
const PASSING: usize = 4;
const STEPS: usize = 40;
const BYTES: usize = 400;

/// A state of the chain. The first is the one before the initial event.
#[derive(Default)]
pub struct ChainState {
    /// If its instant is over, its name and the observed value.
    pub at_rest: Option<(Term, Term)>,
    pub row: Vec<(usize, RBig)>,
}

#[derive(Default)]
pub struct Chain {
    pub states: Vec<ChainState>,
    /// Each pair of events of which the first was taken, though the second could have been.
    pub ties: Vec<[Term; 2]>,
    pub warnings: Vec<Warning>,
}

/// A state whose steps have not all been taken.
struct Visit {
    state: usize,
    snapshot: Snapshot,
    draws: usize,
    /// The keys that have been drawn with, and may be again.
    keys: Vec<Key>,
    time: i64,
    plan: Vec<(usize, usize)>,
}

impl Visit {
    fn new(run: &mut Run, state: usize, keys: Vec<Key>, time: i64) -> Visit {
        Visit {
            state,
            snapshot: run.snapshot(),
            draws: run.script().draws_made(),
            keys,
            time,
            plan: Vec::new(),
        }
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

impl Chain {
    /// Every state that a run with no events yet can reach, unless over `max_states` are at rest.
    pub fn of(
        run: &mut Run,
        observed: Option<&Term>,
        sharing: &[Vec<SharingVertex>],
        max_states: usize,
    ) -> Result<Chain, Failure> {
        let mut chain = Chain { states: vec![ChainState::default()], ..Chain::default() };
        let mut numbers = HashMap::new();
        let mut seen_ties = HashSet::new();
        let mut visits = vec![Visit::new(run, 0, Vec::new(), 0)];
        let mut resting = 0;
        let mut steps = 0;
        let mut bytes = 0;
        while let Some(mut visit) = visits.pop() {
            run.restore(&visit.snapshot);
            run.script().begin(visit.draws, std::mem::take(&mut visit.plan));
            let time = visit.time + i64::from(chain.states[visit.state].at_rest.is_some());
            if time == visit.time {
                run.step(None)?;
            }
            let pending = scheduled(run, time)?;
            let mut keys = [&visit.keys[..], &run.script().new_keys].concat();
            let name = name_of_state(run, &pending, sharing, &mut keys)?;
            let text = name.to_string();
            let count = chain.states.len();
            steps += 1;
            bytes += text.len();
            let state = *numbers.entry(text).or_insert(count);
            chain.states[visit.state].row.push((state, run.script().probability.clone()));
            if let Some(plan) = run.script().next_plan() {
                visits.push(Visit { plan, ..visit });
            }
            if state == count {
                let output = observed.map(|parameter| run.value(parameter, run.len())).transpose()?.flatten();
                let output = output.map_or(Term::atom("none"), |found| found.0);
                let is_at_rest = pending.iter().all(|event| event.delay > 0);
                chain
                    .states
                    .push(ChainState { at_rest: is_at_rest.then_some((name, output)), row: Vec::new() });
                chain.ties.extend(ties(&pending).into_iter().filter(|tie| seen_ties.insert(tie.clone())));
                visits.push(Visit::new(run, state, keys, time));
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
        Ok(Chain { warnings: run.take_warnings(), ..chain })
    }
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
    let mut parts =
        vec![Term::list(changed_values(run)?), Term::list(pending.iter().map(Scheduled::to_term))];
    let vertices: Vec<&Term> = pending.iter().map(|event| &event.vertex).collect();
    let memory = memory(run, sharing, &vertices, keys)?;
    if !memory.is_empty() {
        parts.push(Term::list(memory));
    }
    Ok(Term::app("state", parts))
}

fn changed_values(run: &mut Run) -> Result<Vec<Term>, Failure> {
    let changed: Vec<_> = run
        .parameters()
        .changed_within(usize::MAX, None, run.heap())
        .filter_map(|id| {
            let name = run.parameter_name(id);
            if run.model().is_bookkeeping(&name) {
                return None;
            }
            let initial = run.parameters()[id].initial(run.heap()).map(|initial| run.term(initial));
            Some((name, run.value_of(id, usize::MAX)?.0, initial))
        })
        .collect();
    let mut values = Vec::new();
    for (name, value, mut initial) in changed {
        if initial.is_none() {
            initial = run.value(&name, 0)?.map(|(value, _)| value);
        }
        if initial.as_ref() != Some(&value) {
            values.push(Term::app("=", [name, value]));
        }
    }
    values.sort_by(standard_order);
    Ok(values)
}
