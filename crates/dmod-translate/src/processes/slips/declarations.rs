//! Facts and clauses that have no effect, or another than was meant.

use dmod_syntax::{Term, suggestion};

use super::{STRAY_STEP, Slips};
use crate::processes::calendars::Calendar;
use crate::processes::step::{STEPS, Step, units};

/// What is given to a run, and looks as if it could be declared as `until` can.
const FLAGS: [&str; 4] = ["warmup", "seed", "replications", "precision"];

impl Slips<'_> {
    /// Whether a clause other than one of these mentions something of this name.
    fn is_mentioned(&self, name: &str, is_own: impl Fn(&Term) -> bool) -> bool {
        let others = self.clauses.iter().filter(|clause| !is_own(&clause.head));
        let mut terms = others.flat_map(|clause| clause.head.subterms().chain(clause.body.subterms()));
        terms.any(|term| term.parts().is_some_and(|parts| parts.0 == name))
    }

    pub(super) fn stray_facts(&mut self) {
        let mut previous = None;
        for clause in self.clauses.iter().filter(|clause| clause.is_fact() && clause.span.is_known()) {
            let Some((name, arguments)) = clause.head.parts() else { continue };
            let indicator = clause.head.indicator();
            if let ("initially", [_, value]) = (name, arguments) {
                self.initial_value(value);
            } else if previous.replace(indicator) == Some(indicator) {
                // One warning is enough for a table.
            } else if STEPS.contains(&(name, arguments.len())) {
                let message = format!("this `{name}` stands outside any process, so it does nothing");
                self.warn(clause.span, message, STRAY_STEP);
            } else if FLAGS.contains(&name) && !self.is_mentioned(name, |head| head.indicator() == indicator)
            {
                self.warn(clause.span, format!("nothing reads `{name}`"), format!("give it with --{name}"));
            }
        }
    }

    fn initial_value(&mut self, value: &Term) {
        let lexicon = &self.model.lexicon;
        if lexicon.is_operation(value) && value.subterms().any(|term| lexicon.vocabulary.is_variable(term)) {
            let message = format!("an initial value is not computed, so `{}` stays a term", value.abridged());
            self.warn(value.span, message, "write the expression where it is needed");
        }
    }

    pub(super) fn unmatched_heads(&mut self) {
        let processes = &self.model.processes;
        for (index, process) in processes.iter().enumerate() {
            let takes_all = |head: &Term| {
                head.args().iter().all(Term::is_var) && head.variables().len() == head.args().len()
            };
            let is_hidden = processes[..index].iter().any(|earlier| {
                earlier.indicator() == process.indicator()
                    && earlier.condition.is_true()
                    && takes_all(&earlier.head)
            });
            if is_hidden {
                let message = "this clause is never taken, for an earlier one always is".to_owned();
                self.warn(
                    process.head.span,
                    message,
                    "put the special case first, or give this process another name",
                );
            }
            for label in process.head.args().iter().filter(|own| self.model.vocabulary.is_variable(own)) {
                let message = format!(
                    "`{label}` is a name here, but where a process is called it is the parameter's value"
                );
                self.warn(
                    label.span,
                    message,
                    "give it another name; to receive a value, write a variable, with a capital",
                );
            }
        }
    }

    /// In simmer, the second argument of `seize` is a count.
    pub(super) fn idle_priorities(&mut self) {
        let model = self.model;
        let requests = || {
            model.steps().filter_map(|step| match step {
                Step::Seize { need, priority, .. } => Some((need, priority.as_ref())),
                _ => None,
            })
        };
        for (need, priority) in requests().filter(|request| model.lexicon.is_station(request.0)) {
            let Some(count) = priority.filter(|priority| priority.as_i64().is_some_and(|count| count > 1))
            else {
                continue;
            };
            let may_be_same = |other: &Term| {
                other.may_match(need) || model.lexicon.is_computed(other) || other.is_compound()
            };
            let mut rivals = requests().filter(|other| units(other.0).iter().any(|unit| may_be_same(unit.0)));
            if rivals.all(|other| other.1 == priority) {
                let message = format!("this is a priority, and every request for `{need}` has the same");
                self.warn(count.span, message, format!("for {count} units, write `{need}:{count}`"));
            }
        }
    }

    pub(super) fn calendar(&mut self, calendar: &Calendar) {
        let (lexicon, parameter) = (&self.model.lexicon, &calendar.parameter);
        let Some((name, _)) = parameter.parts().filter(|_| lexicon.station_of(parameter).is_none()) else {
            return;
        };
        let is_declared =
            |own: &Term| own.indicator() == Some(("initially", 2)) && own.args()[0].may_match(parameter);
        let is_own =
            |head: &Term| head.indicator() == Some(("calendar", 3)) && head.args()[0].may_match(parameter);
        if lexicon.is_station(parameter) && !self.is_size_of_station(parameter) {
            let message =
                format!("this sets a parameter named `{parameter}`, and leaves the capacity as it is");
            self.warn(parameter.span, message, format!("write `capacity({parameter})`"));
        } else if self.is_size_of_station(parameter) {
            let message = format!("a capacity takes only the value that `{parameter}` has at time 0");
            self.warn(
                parameter.span,
                message,
                "to change it in time, write a calendar of `capacity(Resource)`",
            );
        } else if !self.is_mentioned(name, |head| is_own(head) || is_declared(head)) {
            let others =
                lexicon.parameters.iter().filter_map(Term::parts).map(|own| own.0).filter(|own| *own != name);
            if let Some(help) = suggestion(name, others) {
                self.warn(parameter.span, format!("nothing reads `{parameter}`"), help);
            }
        }
        for (from, value) in &calendar.entries {
            if matches!(value.parts(), Some((":", [minutes, _])) if minutes.as_number().is_some()) {
                let message = format!("this sets `{parameter}` to `{value}` at time {from}");
                self.warn(value.span, message, "times are plain numbers: for 4:30 write 270, or 4.5");
            }
        }
    }

    /// Whether a resource starts from the parameter, and no process mentions that.
    fn is_size_of_station(&self, parameter: &Term) -> bool {
        let is_size =
            |head: &Term| matches!(head.parts(), Some(("resource", [_, size])) if size.mentions(parameter));
        let is_read = || self.model.nodes().any(|node| node.written.mentions(parameter));
        self.clauses.iter().any(|clause| is_size(&clause.head))
            && (self.model.lexicon.is_station(parameter) || !is_read())
    }
}
