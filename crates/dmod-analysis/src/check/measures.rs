//! Measures of events that no process can make. They would come to 0 in silence.

use dmod_syntax::{Diagnostic, Term, suggestion};

use super::Subject;

pub(super) fn impossible_events(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    let measures = subject.core.clauses.iter().filter(|clause| clause.defines("measure", 2));
    for clause in measures.filter(|_| subject.processes.is_some()) {
        let Some(("count" | "sum" | "mean" | "quantile", [event, ..])) = clause.head.args()[1].parts() else {
            continue;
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
    match event.parts()? {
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
