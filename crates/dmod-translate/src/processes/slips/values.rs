//! Terms that look computed and are not, and `=` where Python would assign.

use dmod_logic::goal_arguments;
use dmod_syntax::{Term, suggestion};

use super::Slips;
use crate::processes::bindings::Binding;
use crate::processes::flow::{Action, Node, Process};
use crate::processes::habits::habitual_function;
use crate::processes::step::Step;

/// The goal of a `wait_until` or a `while`.
fn condition_of(node: &Node) -> Option<&Term> {
    match &node.action {
        Action::Step(Step::WaitUntil(goal)) => Some(goal),
        Action::Guard { guard, .. } if guard.indicator() == Some(("while", 1)) => guard.args().first(),
        _ => None,
    }
}

/// The goals of a node, without the constructs that join them.
fn goals_of(node: &Node) -> Vec<&Term> {
    let mut pending = match &node.action {
        Action::Goals(goal) | Action::Branch(goal) | Action::Collect { goal, .. } => vec![goal],
        _ => Vec::from_iter(condition_of(node)),
    };
    let mut goals = Vec::new();
    while let Some(goal) = pending.pop() {
        match goal.indicator().map_or(&[][..], |(name, arity)| goal_arguments(name, arity)) {
            [] => goals.push(goal),
            inner => pending.extend(inner.iter().rev().map(|&index| &goal.args()[index])),
        }
    }
    goals
}

impl Slips<'_> {
    pub(super) fn values(&mut self, process: &Process) {
        for node in &process.nodes {
            for goal in goals_of(node) {
                match goal.parts() {
                    Some(("=" | "is", [target, value])) => self.assignment(node, target, value, process),
                    Some(("==" | "\\==", [a, b])) => {
                        self.comparand(a, b);
                        self.comparand(b, a);
                    }
                    _ => self.lookup(node, goal),
                }
            }
            if let Some(goal) = condition_of(node) {
                self.constant_condition(goal);
            } else if let Action::Step(step) = &node.action {
                self.step(node, step);
            }
        }
    }

    fn step(&mut self, node: &Node, step: &Step) {
        match step {
            Step::Assign { parameter, value } if parameter.is_var() && value.mentions(parameter) => {
                let message = format!("`{}` is a variable, which keeps its value", parameter.abridged());
                let help = "give the result a new name; add up with `aggregate_all(sum(X), Goal, Total)`";
                self.warn(parameter.span, message, help);
            }
            Step::Record { value, .. } if self.model.lexicon.is_distribution(value) => self.undrawn(value),
            Step::Record { value, .. } if crate::processes::scope::is_expression_goal(value) => {
                let message = format!("`{}` is a test, and has no value", value.abridged());
                self.warn(value.span, message, "write `( Test -> record(Name, 1) ; record(Name, 0) )`");
            }
            Step::Record { value, .. } | Step::Assign { value, .. } => self.uncomputed(value),
            Step::Start { entity: Some(entity), .. } if node.before.of(entity) == Some(Binding::Ground) => {
                self.reused(entity);
            }
            _ => {}
        }
    }

    fn assignment(&mut self, node: &Node, target: &Term, value: &Term, process: &Process) {
        let lexicon = &self.model.lexicon;
        let is_step = matches!(&node.action, Action::Goals(goal) if goal.args().first() == Some(target));
        let is_plain = |term: &Term| term.as_atom().is_some() && !lexicon.is_computed(term);
        let is_fresh = |term: &Term| matches!(term.indicator(), Some(("clock", 0) | ("sample", 1)));
        if node.before.of(target) == Some(Binding::Ground)
            && (value.mentions(target) || value.subterms().any(is_fresh))
        {
            self.reused(target);
        } else if is_step && is_plain(target) && !value.is_var() && !is_plain(value) {
            let message = format!("`{target}` is a name and no variable, so this cannot give it a value");
            self.warn(target.span, message, "a variable starts with a capital");
        } else if is_step
            && !node.context.in_test
            && lexicon.vocabulary.is_variable(target)
            && node.before.is_ground(value)
        {
            let message = format!("this compares `{}`, and does not change it", target.abridged());
            self.warn(node.written.span, message, "change a parameter with `:=`");
        } else if lexicon.is_distribution(value) && target.is_var() && is_taken_as_drawn(target, process) {
            self.undrawn(value);
        } else {
            self.uncomputed(value);
        }
    }

    fn reused(&mut self, variable: &Term) {
        let message =
            format!("`{}` has a value already, and a variable keeps its value", variable.abridged());
        self.warn(variable.span, message, "give the new value a new name");
    }

    fn undrawn(&mut self, distribution: &Term) {
        let written = distribution.abridged();
        let message = format!("`{written}` is a distribution here, and no draw from it");
        self.warn(distribution.span, message, format!("write `sample({written})`"));
    }

    fn uncomputed(&mut self, value: &Term) {
        let is_call = value.is_compound()
            && value.indicator() != Some((":", 2))
            && !self.model.lexicon.is_computed(value);
        if let Some(help) =
            value.indicator().filter(|_| is_call).and_then(|(name, arity)| habitual_function(name, arity))
        {
            self.warn(value.span, format!("`{}` is no function, so it stays a term", value.abridged()), help);
        }
    }

    fn comparand(&mut self, side: &Term, other: &Term) {
        let lexicon = &self.model.lexicon;
        if lexicon.is_distribution(side) && other.as_number().is_some() {
            return self.undrawn(side);
        }
        self.uncomputed(side);
        let Some(name) = side.as_atom() else { return };
        let uses = || {
            let heads =
                self.clauses.iter().flat_map(|clause| clause.head.args().iter().chain([&clause.body]));
            heads.flat_map(Term::subterms).filter(|term| term.as_atom().is_some())
        };
        let is_in_table = || {
            let mut rows = self.clauses.iter().filter(|clause| lexicon.is_table(&clause.head));
            rows.any(|row| row.head.args().contains(side))
        };
        if lexicon.vocabulary.is_variable(side) && other.is_var() && is_in_table() {
            let message = format!("`{name}` is the parameter's value here, though a table has it as a name");
            self.warn(side.span, message, "give the parameter another name");
        } else if !lexicon.is_computed(side) && uses().filter(|term| *term == side).count() == 1 {
            let others = uses().filter(|term| *term != side && !lexicon.is_computed(term));
            if let Some(help) = suggestion(name, others.filter_map(Term::as_atom)) {
                self.warn(side.span, format!("the model has `{name}` nowhere else"), help);
            }
        }
    }

    /// A name in a goal that no row of its table has. A test may well ask for one.
    fn lookup(&mut self, node: &Node, goal: &Term) {
        let is_needed = match &node.action {
            Action::Goals(goals) | Action::Collect { goal: goals, .. } => {
                !node.context.in_test && goals.conjuncts().contains(&goal)
            }
            _ => false,
        };
        if !self.model.lexicon.is_table(goal) {
            return;
        }
        let clauses = self.clauses;
        let rows =
            || clauses.iter().map(|clause| &clause.head).filter(|row| row.indicator() == goal.indicator());
        for (index, argument) in goal.args().iter().enumerate() {
            let is_name = argument.as_atom().is_some_and(|name| name != "self");
            if !is_name || rows().any(|row| row.args()[index] == *argument) {
                continue;
            }
            let help = if self.model.vocabulary.is_variable(argument) {
                Some(format!("to read the parameter, write `value({argument})`"))
            } else {
                let names = rows().filter_map(|row| row.args()[index].as_atom());
                let as_variable =
                    is_needed.then(|| "if it is meant as a variable, start it with a capital".to_owned());
                suggestion(&argument.to_string(), names).or(as_variable)
            };
            if let Some(help) = help {
                self.warn(argument.span, format!("no row of this table has `{argument}` here"), help);
            }
        }
    }

    fn constant_condition(&mut self, goal: &Term) {
        let reads = |term: &Term| {
            self.model.vocabulary.is_variable(term)
                || matches!(term.indicator(), Some(("value" | "occurred", 1)))
        };
        if !goal.is_var()
            && !matches!(goal.as_atom(), Some("true" | "fail" | "false"))
            && !goal.subterms().any(reads)
        {
            let message =
                "this condition names no parameter, so it cannot change while the entity waits".to_owned();
            self.warn(goal.span, message, "name one in it, as in `tide == high` or `is_high(value(tide))`");
        }
    }
}

/// Whether a variable is compared or recorded, or is the time of two waits. As the time of one, a distribution is drawn from.
fn is_taken_as_drawn(variable: &Term, process: &Process) -> bool {
    let is_compared =
        |goal: &&Term| matches!(goal.parts(), Some(("==" | "\\==", sides)) if sides.contains(variable));
    let is_kept =
        |node: &Node| matches!(&node.action, Action::Step(Step::Record { value, .. }) if value == variable);
    let is_time = |node: &&Node| matches!(&node.action, Action::Step(Step::Wait { time, .. }) if time.mentions(variable));
    let is_followed = |node: &Node| node.next.is_some_and(|next| process.nodes[next].live.contains(variable));
    process.nodes.iter().any(|node| is_kept(node) || goals_of(node).iter().any(is_compared))
        || process.nodes.iter().filter(is_time).any(|node| is_followed(node) && !node.context.in_loop)
}
