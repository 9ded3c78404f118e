//! A model with whole-number delays as a Markov chain, found by running its rules on every outcome of its draws.
//!
//! A step is one event or, when none is due, one tick of the clock. The search is depth first, so that each new
//! state can be left from the simulation as it stands.

use dashu_ratio::RBig;
use dmod_syntax::{Diagnostic, Number, Span, Term, standard_order};
use hashbrown::HashMap;

use crate::builtins::world;
use crate::explore::Checkpoint;
use crate::random::Script;
use crate::{Failure, Simulation};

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

/// A state whose steps have not all been taken.
struct Visit {
    state: usize,
    checkpoint: Checkpoint,
    draws: usize,
    time: i64,
    plan: Vec<(usize, usize)>,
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
        max_states: usize,
    ) -> Result<Vec<Situation>, Failure> {
        self.state.run.engine_only = true;
        self.state.run.prepare_to_branch();
        let (mut states, mut numbers) = (vec![Situation::default()], HashMap::new());
        let mut visits = vec![Visit {
            state: 0,
            checkpoint: self.state.checkpoint(),
            draws: 0,
            time: 0,
            plan: Vec::new(),
        }];
        let (mut resting, mut steps, mut bytes) = (0, 0, 0);
        while let Some(mut visit) = visits.pop() {
            self.state.restore(&visit.checkpoint);
            self.script().begin(visit.draws, std::mem::take(&mut visit.plan));
            let time = visit.time + i64::from(states[visit.state].at_rest.is_some());
            if time == visit.time {
                self.step(None)?;
            }
            let ((name, is_at_rest), count) = (self.situation(time)?, states.len());
            let text = name.to_string();
            (steps, bytes) = (steps + 1, bytes + text.len());
            let state = *numbers.entry(text).or_insert(count);
            states[visit.state].row.push((state, self.script().probability.clone()));
            visits.extend(self.script().next_plan().map(|plan| Visit { plan, ..visit }));
            if state == count {
                let output =
                    observed.map(|parameter| self.value(parameter, self.len())).transpose()?.flatten();
                states.push(Situation {
                    at_rest: is_at_rest.then(|| (name, output.map_or(Term::atom("none"), |found| found.0))),
                    row: Vec::new(),
                });
                visits.push(Visit {
                    state,
                    checkpoint: self.state.checkpoint(),
                    draws: self.script().len(),
                    time,
                    plan: Vec::new(),
                });
                resting += usize::from(is_at_rest);
            }
            if resting.max(count / (PASSING + 1)).max(steps / STEPS).max(bytes / BYTES) > max_states {
                return Err(refusal(format!(
                    "the model is too large for a bound of {max_states} states (the limit is set by --max-states); does a variable grow for ever?"
                )));
            }
        }
        Ok(states)
    }

    /// The variables that differ from their initial values and the pending events, and whether none is due.
    fn situation(&mut self, now: i64) -> Result<(Term, bool), Failure> {
        self.state.settle(&self.model)?;
        let (mut pending, mut is_at_rest) = (Vec::new(), true);
        for (event, priority) in self.state.queue.live(&mut self.state.run, &self.model)? {
            let event = self.model.shown(&event);
            let Some((time, own)) = event.args().split_last() else { continue };
            let time = time.as_number().map(Number::to_f64).filter(|time| time.fract() == 0.0);
            let delay = time.ok_or_else(|| {
                refusal(format!(
                    "`{}` is not at a whole-number time, so the model is no automaton",
                    event.abridged()
                ))
            })? as i64
                - now;
            is_at_rest &= delay > 0;
            let priority = priority.to_simplest_ratio().map_or(priority, Number::from);
            pending.push(Term::app(
                "in",
                [Term::number(delay), event.with_args(own.iter().cloned())]
                    .into_iter()
                    .chain((!priority.is_zero()).then(|| Term::number(priority))),
            ));
        }
        Ok((Term::app("state", [Term::list(self.changed_values()?), Term::list(pending)]), is_at_rest))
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
