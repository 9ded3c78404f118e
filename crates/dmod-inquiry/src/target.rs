//! What a search looks for, whether it goes by histories or by states.

use std::sync::Arc;

use dmod_history::{Choice, Failure, Run};
use dmod_logic::Record;
use dmod_model::{Quantity, matches_pattern};
use dmod_queues::Queues;
use dmod_syntax::Term;

/// What makes a history a witness.
#[derive(Clone)]
pub enum Target {
    None,
    Event(Term),
    /// A Prolog goal that fails. It reads the history with `'$present'/1`.
    Violation(Term),
    /// An end with an entity still there or, in other notations, any end before the time limit.
    Deadlock,
    /// Just these events, which need be only the start of a history if it is a prefix.
    Log {
        events: Arc<[Term]>,
        is_prefix: bool,
    },
}

/// Holds one run against a target.
pub(crate) struct Judge {
    target: Target,
    goal: Option<Record>,
}

impl Judge {
    pub fn new(target: Target, run: &mut Run) -> Result<Judge, Failure> {
        let Target::Violation(goal) = &target else { return Ok(Judge { target, goal: None }) };
        let built = run.machine().scoped(|machine| machine.build(goal).map(|cell| machine.heap.record(cell)));
        Ok(Judge { goal: Some(built.map_err(|error| run.failure(&error))?), target })
    }

    pub fn has_goal(&self) -> bool {
        self.goal.is_some()
    }

    /// Leaves out the choices that cannot lead to a witness.
    pub fn narrow(&self, choices: &mut Vec<Choice>, run: &Run) {
        if let Target::Log { events, .. } = &self.target {
            let is_it = |choice: &Choice, logged: &Term| {
                logged.time_stamp().map(Quantity::of).as_ref() == Some(&choice.time)
                    && run.model().is_logged_as(&run.event_of(choice), logged)
            };
            choices.retain(|choice| events.get(run.len()).is_some_and(|logged| is_it(choice, logged)));
        }
    }

    pub fn is_met_by_event(&self, run: &Run) -> bool {
        let latest = run.len() - 1;
        match &self.target {
            Target::Event(pattern) => {
                pattern.parts().is_none_or(|parts| parts.0 == run.name(latest))
                    && matches_pattern(&run.model().shown(&run.event(latest)), pattern)
            }
            Target::Log { events, is_prefix } => *is_prefix && run.len() == events.len(),
            _ => false,
        }
    }

    pub fn is_met_by_state(&self, run: &mut Run) -> Result<bool, Failure> {
        let Some(goal) = &self.goal else { return Ok(false) };
        let holds = run.machine().scoped(|machine| {
            let goal = machine.heap.load(goal.packed());
            machine.hold();
            machine.first_of(goal)
        });
        holds.map(|holds| !holds).map_err(|error| run.failure(&error))
    }

    /// Call this when no choice is left, or the history has as many events as it may.
    pub fn is_met_at_end(&self, run: &mut Run) -> Result<bool, Failure> {
        match &self.target {
            Target::Deadlock if run.model().entities => {
                Ok(run.mechanism::<Queues>().is_some_and(Queues::has_parties) && run.is_complete()?)
            }
            Target::Deadlock => {
                let [now, until] = [run.now(), run.until()].map(|time| time.as_ref().map(Quantity::of));
                Ok(until.is_none_or(|until| now < Some(until)) && run.is_complete()?)
            }
            Target::Log { events, .. } => {
                Ok(run.len() == events.len() && (run.is_full() || run.choices()?.is_empty()))
            }
            _ => Ok(false),
        }
    }
}

/// The present values of some parameters. Each is in a list of its own, which is empty if it has none.
pub fn row_of(parameters: &[Term], run: &mut Run) -> Result<Term, Failure> {
    let cell = |parameter: &Term| Ok(Term::list(run.value(parameter, run.len())?.map(|found| found.0)));
    parameters.iter().map(cell).collect::<Result<Vec<_>, _>>().map(Term::list)
}

/// Each of the wanted parameters that does not have its initial value, as `Name = Value` and in order.
pub fn changed_values(run: &mut Run, is_wanted: impl Fn(&Term) -> bool) -> Result<Vec<Term>, Failure> {
    let changed: Vec<_> = run.parameters().changed_within(usize::MAX, None, run.heap()).collect();
    let mut values = Vec::new();
    for id in changed {
        let name = run.parameter_name(id);
        if !is_wanted(&name) {
            continue;
        } else if !run.parameters()[id].has_initial() {
            run.parameter(&name)?;
        }
        if let Some((value, _)) =
            run.value_of(id, usize::MAX).filter(|_| !run.parameters()[id].is_at_rest(run.heap()))
        {
            values.push(Term::app("=", [name, value]));
        }
    }
    values.sort_by(dmod_syntax::standard_order);
    Ok(values)
}

/// The same for those that users know of, as one term.
pub fn visible_row(run: &mut Run) -> Result<Term, Failure> {
    let model = run.model().clone();
    changed_values(run, |name| name.indicator().is_none_or(|(name, arity)| model.is_visible(name, arity)))
        .map(Term::list)
}
