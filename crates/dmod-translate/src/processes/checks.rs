//! Mistakes in a model of processes that its text shows.

use dmod_logic::{Clause, goal_arguments};
use dmod_syntax::{Diagnostic, Span, Term, suggestion};
use hashbrown::HashSet;

use super::Processes;
use super::flow::{Action, Node, Process};
use super::step::{STEPS, Step};
use crate::translation::Translation;

/// The events that the rules themselves cause, without their time stamps.
const OWN_EVENTS: [(&str, usize); 9] = [
    ("starts", 1),
    ("ends", 1),
    ("resumes", 1),
    ("waits", 2),
    ("requests", 2),
    ("gets", 2),
    ("releases", 2),
    ("takes", 2),
    ("joins", 2),
];

pub(super) fn check(model: &Processes, clauses: &[Clause], span: Span, out: &mut Translation) {
    if model.processes.is_empty() && !out.has_errors() {
        out.error(
            span,
            "the model has no process",
            Some("write one as `customer does seize(teller), wait(3).`".to_owned()),
        );
    }
    for clause in clauses {
        reserved_names(model, clause, out);
    }
    for process in model.started().filter(|process| !process.is_var() && !model.lexicon.is_process(process)) {
        let error = Diagnostic::error(
            process.span,
            format!("there is no process `{}`", process.with_blanks().abridged()),
        );
        out.diagnostics.push(error.with_optional_help(model.suggest_process(process)));
    }
    for step in model.steps() {
        check_step(model, step, out);
    }
    for process in &model.processes {
        out.diagnostics.extend(restless_loops(model, process));
        for node in &process.nodes {
            unread_parameters(model, node, out);
        }
    }
}

fn reserved_names(model: &Processes, clause: &Clause, out: &mut Translation) {
    let Some((name, arguments)) = clause.head.parts() else { return };
    match (name, arguments) {
        ("does", [process, _]) if process.indicator().is_some_and(|own| STEPS.contains(&own)) => {
            out.error(
                process.span,
                format!("`{}` is a step, and cannot be the name of a process", process.abridged()),
                None,
            );
        }
        ("initially", [parameter, _]) if matches!(parameter.as_atom(), Some("clock" | "self")) => {
            out.error(parameter.span, format!("`{parameter}` is built in, and cannot be declared"), None);
        }
        ("resource" | "store", [station, _]) | ("container", [station, _, _]) if matches!(station.parts(), Some((":", [_, count])) if count.parts().is_none()) =>
        {
            let help = "in a need, `R:N` is N units of R; number your resources as in `fork(1)`";
            out.error(station.span, "this name would be taken for a number of units", Some(help.to_owned()));
        }
        _ if model.lexicon.is_process(&clause.head) && model.lexicon.is_defined(&clause.head) => {
            out.error(
                clause.span,
                format!("`{name}/{}` is both a process and a predicate", arguments.len()),
                None,
            );
        }
        _ if model.nodes().any(|node| {
            node.written.indicator() == Some((name, arguments.len()))
                && matches!(node.action, Action::Step(_))
        }) =>
        {
            out.error(
                clause.span,
                format!("`{name}/{}` is a step, so this predicate needs another name", arguments.len()),
                clause.is_fact().then(|| super::slips::STRAY_STEP.to_owned()),
            );
        }
        _ if is_reserved(name, arguments.len()) => {
            out.error(
                clause.span,
                format!("the rules for processes need the name `{name}/{}`", arguments.len()),
                None,
            );
        }
        _ => {}
    }
}

/// A model may define any predicate of the library for itself, but not one that its rules call.
fn is_reserved(name: &str, arity: usize) -> bool {
    const OWN: [&str; 11] = [
        "does", "delay", "time", "counter", "pass", "freeze", "keep", "recall", "turns", "record", "awaited",
    ];
    name.strip_prefix("entity_").is_some_and(|rest| OWN.contains(&rest) || super::library::calls(name))
        || matches!(
            (name, arity),
            ("queue_name" | "queue_kind" | "time_history", 2) | ("value" | "sample", 3) | ("serial", 4)
        )
}

fn check_step(model: &Processes, step: &Step, out: &mut Translation) {
    match step {
        Step::Assign { parameter, .. } if !parameter.is_var() && !model.vocabulary.is_variable(parameter) => {
            out.diagnostics.push(model.vocabulary.undeclared(parameter));
        }
        Step::Assign { parameter, .. }
            if matches!(parameter.indicator(), Some(("busy" | "queued", 1)))
                && model.lexicon.station_of(parameter).is_some() =>
        {
            out.error(parameter.span, format!("`{}` cannot be set", parameter.abridged()), None);
        }
        Step::Emit(event) | Step::Await(event) if event.as_number().is_some() || event.is_list_literal() => {
            out.error(event.span, format!("`{}` is no event", event.abridged()), None);
        }
        Step::Emit(event) if event.indicator().is_some_and(|own| OWN_EVENTS.contains(&own)) => {
            let message = format!("every entity's own events include `{}`", event.with_blanks().abridged());
            let help = "measures and questions will count both kinds; give this one another name";
            out.diagnostics.push(Diagnostic::warning(event.span, message).with_help(help));
        }
        Step::Wait { time, .. } if time.as_number().is_some_and(|time| time.is_negative()) => {
            out.error(time.span, format!("the time {time} is negative"), None);
        }
        _ => {}
    }
}

/// The arguments of a goal are not expressions, so `member(X, line)` fails whatever `line` holds.
fn unread_parameters(model: &Processes, node: &Node, out: &mut Translation) {
    let mut pending = match &node.action {
        Action::Goals(goal)
        | Action::Branch(goal)
        | Action::Collect { goal, .. }
        | Action::Step(Step::WaitUntil(goal)) => vec![goal],
        Action::Guard { guard, .. } if guard.indicator() == Some(("while", 1)) => vec![&guard.args()[0]],
        _ => Vec::new(),
    };
    while let Some(goal) = pending.pop() {
        let Some((name, arguments)) = goal.parts() else { continue };
        let inner = goal_arguments(name, arguments.len());
        pending.extend(inner.iter().map(|&index| &arguments[index]));
        let is_exempt = !inner.is_empty()
            || super::scope::is_expression_goal(goal)
            || matches!(name, "occurred" | "write" | "writeln" | "writeq" | "print")
            || model.lexicon.is_defined(goal);
        for argument in arguments.iter().filter(|_| !is_exempt) {
            let help = match argument.indicator() {
                Some(("clock", 0) | ("sample", 1)) => {
                    format!("give it to a variable first: `X = {}`", argument.abridged())
                }
                _ if model.vocabulary.is_variable(argument) => {
                    format!("to read it, write `value({})`", argument.abridged())
                }
                _ => continue,
            };
            let message = format!(
                "`{}` stands for itself here, for the arguments of a goal are not computed",
                argument.abridged()
            );
            out.diagnostics.push(Diagnostic::warning(argument.span, message).with_help(help));
        }
    }
}

/// Whether a node may let time pass. Units that are given back within the same loop are always there to be seized.
fn may_wait(node: &Node, seizes_freely: bool) -> bool {
    match &node.action {
        Action::Step(Step::Wait { time, .. }) => !time.as_number().is_some_and(|time| time.is_zero()),
        Action::Step(Step::Seize { .. }) => !seizes_freely,
        Action::Step(step) => step.ending().is_some(),
        _ => false,
    }
}

fn restless_loops(model: &Processes, process: &Process) -> Vec<Diagnostic> {
    let warning = |span: Span| {
        Diagnostic::warning(span, "this loop never waits, so time could not move on")
            .with_help("add a step such as `wait(1)` to it")
    };
    let mut warnings = Vec::new();
    for (head, node) in
        process.nodes.iter().enumerate().filter(|(_, node)| matches!(node.action, Action::Repeat))
    {
        let last = process
            .nodes
            .iter()
            .rposition(|node| node.successors().any(|next| next == head))
            .filter(|&last| last > head);
        let body = last.map_or(&[][..], |last| &process.nodes[head..=last]);
        let releases = model.reaches(body, |node| matches!(node.action, Action::Step(Step::Release(_))));
        // Within a test, a goal that fails is a way out.
        let has_exit = node.context.in_test
            || model.called_from(|node| node.context.in_test).contains(&process.indicator());
        if !body.is_empty() && !has_exit && !model.reaches(body, |node| may_wait(node, releases)) {
            warnings.push(warning(node.written.span));
        }
    }
    if calls_itself_at_once(model, process, process, &mut HashSet::new()) {
        warnings.push(warning(process.head.span));
    }
    warnings
}

/// Whether a process that has no other clause surely comes to call `target` before it chooses or waits.
fn calls_itself_at_once<'a>(
    model: &'a Processes,
    process: &'a Process,
    target: &Process,
    seen: &mut HashSet<(&'a str, usize)>,
) -> bool {
    if model.processes.iter().filter(|other| other.indicator() == process.indicator()).count() > 1
        || !seen.insert(process.indicator())
    {
        return false;
    }
    for node in &process.nodes {
        match &node.action {
            Action::Call(call) if call.indicator() == Some(target.indicator()) => return true,
            Action::Call(call) if !call.is_var() => {
                return model.callees(node).any(|callee| {
                    dmod_syntax::descend(|| calls_itself_at_once(model, callee, target, seen))
                });
            }
            Action::Step(_) if !may_wait(node, false) => {}
            Action::Goals(goal)
                if !node.context.in_test
                    && goal.indicator().is_some_and(|own| matches!(own, ("is" | "=", 2))) => {}
            _ => return false,
        }
    }
    false
}

impl Processes {
    /// Help for a term that was perhaps meant to be a process or a step.
    pub fn suggest_process(&self, term: &Term) -> Option<String> {
        let (name, _) = term.parts()?;
        let known = || self.lexicon.processes.iter().map(|(name, arity)| (name.as_str(), *arity));
        match known().find(|known| known.0 == name) {
            Some((_, arity)) => Some(format!("the process `{name}` takes {arity} arguments")),
            None => suggestion(name, known().map(|known| known.0)),
        }
    }

    /// The patterns of `await` and `before`.
    pub(super) fn awaited(&self) -> impl Iterator<Item = &Term> {
        self.nodes().filter_map(|node| match &node.action {
            Action::Step(Step::Await(pattern)) => Some(pattern),
            Action::Guard { guard, .. } if guard.indicator() == Some(("before", 1)) => guard.args().first(),
            _ => None,
        })
    }

    /// The warnings that depend on what comes from outside: events that nothing emits, and processes that nothing starts.
    pub fn warnings(&self, is_outside: impl Fn(&str, usize) -> bool) -> Vec<Diagnostic> {
        let advice = |name: &str, arity: usize| {
            format!(
                "if it comes from --input, declare that with `:- input({}/{}).`",
                Term::atom(name),
                arity + 1
            )
        };
        let emitted = self.steps().filter_map(|step| {
            if let Step::Emit(event) = step { Some(self.lexicon.outline(event)) } else { None }
        });
        let preempted = Term::app("preempted", [Term::var("_"), Term::var("_")]);
        let emitted: Vec<Term> = emitted.chain(self.lexicon.has_preemption.then_some(preempted)).collect();
        let mut warnings = Vec::new();
        for pattern in self.awaited() {
            let Some((name, arity)) = pattern.indicator().filter(|&(name, arity)| !is_outside(name, arity))
            else {
                continue;
            };
            if !emitted.iter().any(|event| event.may_match(&self.lexicon.outline(pattern))) {
                let help =
                    match emitted.iter().find(|event| event.parts().is_some_and(|parts| parts.0 == name)) {
                        Some(namesake) => Some(format!(
                            "what is emitted is `{}`, and neither has a time stamp",
                            namesake.abridged()
                        )),
                        None => suggestion(name, emitted.iter().filter_map(|event| Some(event.parts()?.0))),
                    };
                let warning = Diagnostic::warning(
                    pattern.span,
                    format!("nothing emits `{}`", pattern.with_blanks().abridged()),
                );
                warnings.push(warning.with_help(help.unwrap_or_else(|| advice(name, arity))));
            }
        }
        let mut reached = self.called_from(|_| true);
        for process in &self.processes {
            let (name, arity) = process.indicator();
            let is_started =
                self.started().any(|started| started.indicator().is_none_or(|own| own == (name, arity)));
            if !is_started && !is_outside(name, arity) && reached.insert((name, arity)) {
                let warning =
                    Diagnostic::warning(process.head.span, format!("nothing starts the process `{name}`"));
                warnings.push(
                    warning.with_help(format!(
                        "start it with `initial` or `source`, or {}",
                        advice(name, arity)
                    )),
                );
            }
        }
        warnings
    }
}
