//! Measures that would silently come to 0, or to the value of one parameter among several.

use dmod_syntax::{Diagnostic, Term, suggestion};

use dmod_translate::{Action, Step, units};

use super::Subject;

/// `value(stock(Item))` in what is observed reads the first such parameter, unless something has named the item.
pub(super) fn open_parameters(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    for clause in subject.core.clauses.iter().filter(|clause| clause.defines("measure", 2)) {
        let Some((
            "time_average" | "maximum" | "final" | "sum" | "mean" | "quantile",
            [events @ .., observed],
        )) = clause.head.args()[1].parts()
        else {
            continue;
        };
        let is_given = |var: &&Term| events.iter().chain([&clause.body]).any(|term| term.mentions(var));
        for read in observed.subterms().filter(|term| term.indicator() == Some(("value", 1))) {
            if !read.variables().iter().all(is_given) {
                let message = format!("`{}` reads only the first such parameter", read.abridged());
                let help = "for a measure of each, write a rule: `measure(stock(S), ...) if item(S).`; for a total, keep that in a parameter";
                warnings.push(Diagnostic::warning(read.span.or(clause.span), message).with_help(help));
            }
        }
    }
}

pub(super) fn impossible_events(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    let measures = subject.core.clauses.iter().filter(|clause| clause.defines("measure", 2));
    for clause in measures.filter(|_| subject.processes.is_some()) {
        let event = match clause.head.args()[1].parts() {
            Some(("count" | "sum" | "mean", [event, ..]) | ("quantile", [_, event, _])) => {
                event.conjuncts()[0]
            }
            _ => continue,
        };
        if let Some((fault, help)) = fault_of(event, subject) {
            let message = format!("{fault}, so no event fits `{}`", event.with_blanks().abridged());
            warnings.push(Diagnostic::warning(event.span.or(clause.span), message).with_optional_help(help));
        }
    }
}

fn fault_of(event: &Term, subject: &Subject<'_>) -> Option<(String, Option<String>)> {
    let is_record = |name: &Term| subject.core.record_names().any(|own| own.may_match(name));
    let is_process = |name: &str| {
        subject.processes.iter().flat_map(|own| &own.processes).any(|own| own.indicator().0 == name)
    };
    let is_resource = |name: &Term| {
        let mut declarations = subject.core.clauses.iter().filter(|own| own.defines("resource", 2));
        declarations.any(|own| {
            !subject.is_in_library(own.span) && own.span.is_known() && own.head.args()[0].may_match(name)
        })
    };
    let processes = || subject.processes.iter().flat_map(|own| &own.processes);
    let is_never_alone = |name: &Term| {
        let needs = processes().flat_map(|process| &process.nodes).filter_map(|node| match &node.action {
            Action::Step(Step::Seize { need, .. }) => Some(need),
            _ => None,
        });
        let mut naming =
            needs.filter(|need| units(need).iter().any(|unit| unit.0.may_match(name))).peekable();
        naming.peek().is_some() && naming.all(|need| matches!(need.indicator(), Some((":" | ".", 2))))
    };
    match event.parts()? {
        (name, _)
            if processes().any(|own| Some(own.indicator()) == event.indicator())
                && !subject
                    .model
                    .event_patterns()
                    .any(|own| subject.model.shown(own).indicator() == event.indicator()) =>
        {
            Some((format!("`{name}` is a process"), Some(format!("write `starts({name}:_, _)`"))))
        }
        ("requests" | "gets", [_, name, _]) if name.as_atom().is_some() && is_never_alone(name) => Some((
            format!("`{name}` is seized only with a count or in a list"),
            Some(format!("write the need as the step does, such as `{name}:_`")),
        )),
        (name, [])
            if is_record(event)
                && !subject
                    .model
                    .event_patterns()
                    .any(|own| own.parts().is_some_and(|own| own.0 == name)) =>
        {
            Some((format!("`{name}` is a record"), Some(format!("write `records(_, {name}, Value, _)`"))))
        }
        ("starts" | "ends" | "waits" | "requests" | "gets" | "releases" | "records", [who, _, ..])
            if who.as_atom().is_some_and(is_process) =>
        {
            Some((format!("`{who}` is a process and no entity"), Some(format!("write `{who}:_`"))))
        }
        ("records", [_, name, _, _]) if !is_record(name) => {
            let help = suggestion(&name.to_string(), subject.core.record_names().map(Term::to_string));
            Some((format!("nothing records `{}`", name.abridged()), help))
        }
        ("requests" | "gets" | "releases" | "preempted", [_, name, _, ..])
            if name.as_atom().is_some() && !is_resource(name) =>
        {
            Some((format!("`{name}` is no declared resource"), None))
        }
        _ => None,
    }
}
