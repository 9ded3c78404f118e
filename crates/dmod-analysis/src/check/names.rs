//! Predicates and parameters that are used but not defined.

use dmod_model::Change;
use dmod_syntax::{Diagnostic, Span, Term, suggestion};
use dmod_translate::{Processes, STEPS, habitual_step};
use hashbrown::{HashMap, HashSet};

use super::{Subject, functions_in, goals_in};

/// How many arguments a library predicate adds to the goal that is its first argument.
fn added_arguments(name: &str, arity: usize) -> Option<usize> {
    match (name, arity) {
        ("call" | "maplist" | "foldl", 2..) => Some(arity - 1),
        ("include" | "exclude", 3) | ("partition", 4) => Some(1),
        ("predsort", 3) => Some(3),
        _ => None,
    }
}

/// Each body with the place to blame if a goal has none of its own.
fn bodies<'a>(subject: &'a Subject<'_>) -> impl Iterator<Item = (&'a Term, Span)> {
    subject.rules().map(|clause| (&clause.body, clause.span))
}

pub(super) fn undefined_predicates(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    let mut known: HashSet<(&str, usize)> = subject.model.program.predicates().into_iter().collect();
    let all = bodies(subject).map(|body| body.0).chain(subject.goals.iter().copied());
    let asserted = all.flat_map(goals_in).filter(|goal| {
        matches!(goal.indicator(), Some(("assert" | "asserta" | "assertz" | "retractall", 1)))
    });
    known.extend(asserted.filter_map(|goal| goal.args()[0].operands(&[":-"])[0].indicator()));
    known.extend([",", ";", "->", "*->"].map(|connective| (connective, 2)));

    for clause in subject.rules() {
        let is_rule = clause.defines("causal_connection", 4) || clause.defines("causality_predicted", 3);
        let top_level = clause.body.conjuncts();
        for goal in goals_in(&clause.body) {
            let Some((name, arity)) = goal.indicator() else { continue };
            let closure = added_arguments(name, arity)
                .filter(|_| !subject.core.clauses.iter().any(|own| own.defines(name, arity)));
            let closure = closure.map(|extra| (&goal.args()[0], extra, "predicate"));
            let functions = functions_in(goal)
                .filter(|_| clause.dialect.functions)
                .map(|function| (function, 1, "function"));
            let is_priority = is_rule && (name, arity) == ("priority", 1) && top_level.contains(&goal);
            for (term, extra, kind) in
                (!is_priority).then_some((goal, 0, "predicate")).into_iter().chain(closure).chain(functions)
            {
                if let Some((name, arity)) =
                    term.indicator().filter(|&(name, arity)| !known.contains(&(name, arity + extra)))
                {
                    let shown = if kind == "function" { arity } else { arity + extra };
                    let warning = Diagnostic::warning(
                        term.span.or(clause.span),
                        format!("unknown {kind} `{}/{shown}`", Term::atom(name)),
                    );
                    warnings.push(warning.with_optional_help(advice(subject, term, kind)));
                }
            }
        }
    }
}

fn advice(subject: &Subject<'_>, term: &Term, kind: &str) -> Option<String> {
    let model = subject.model;
    if let Some(help) =
        subject.processes.filter(|_| kind == "predicate").and_then(|own| process_advice(own, term))
    {
        return Some(help);
    }
    let is_parameter = model.parameter_patterns().any(|pattern| pattern.indicator() == term.indicator());
    let fixed = match term.indicator()? {
        ("value", 1) if subject.processes.is_some() && kind == "predicate" => {
            "compare it with something, as in `open == true`"
        }
        (name, _) if subject.processes.is_some() && (name == "value" || is_parameter) => {
            if kind == "predicate" {
                "a parameter is no test: compare it with something, as in `open == true`"
            } else {
                "only a process can read a parameter: let it pass the value in, as in `is_low(value(stock))`"
            }
        }
        ("value" | "occurred" | "past", 1) => {
            "this form works only in a short-form rule: pass the history along, and use `value(P, V, H)` or `member(E, H)`"
        }
        ("priority", 1) => "`priority` must be a top-level goal of a causal rule",
        ("random" | "random_float" | "random_between" | "sample", _) => {
            "draw random numbers with `sample(Distribution, Key)`"
        }
        _ if is_parameter => {
            return Some(format!("to read the parameter, write `value({})`", term.abridged()));
        }
        _ if kind == "predicate"
            && model.event_patterns().any(|event| event.indicator() == term.indicator()) =>
        {
            return Some(format!(
                "an event is no goal: to ask whether it has happened, write `occurred({})`",
                term.abridged()
            ));
        }
        (name, _) => return model.suggest_predicate(name),
    };
    Some(fixed.to_owned())
}

fn process_advice(processes: &Processes, goal: &Term) -> Option<String> {
    let (name, arity) = goal.indicator()?;
    let arities: Vec<String> =
        STEPS.iter().filter(|step| step.0 == name).map(|step| step.1.to_string()).collect();
    if STEPS.contains(&(name, arity))
        || processes.processes.iter().any(|process| process.indicator() == (name, arity))
    {
        return Some(
            "steps can stand only in a process: define this with `does`, and not with `if`".to_owned(),
        );
    } else if !arities.is_empty() {
        return Some(format!("the step `{name}` takes {} arguments", arities.join(" or ")));
    }
    if processes.vocabulary.is_variable(goal) {
        return None;
    } else if name == "forall" {
        return Some("put brackets around several steps, as in `forall(Goal, ( A, B ))`".to_owned());
    }
    habitual_step(name)
        .map(str::to_owned)
        .or_else(|| processes.suggest_process(goal))
        .or_else(|| suggestion(name, STEPS.map(|step| step.0)))
}

pub(super) fn undefined_parameters(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    let model = subject.model;
    if subject.core.clauses.iter().any(|clause| clause.defines("value", 3)) {
        return;
    }
    let reads = bodies(subject).flat_map(|(body, span)| goals_in(body).map(move |goal| (goal, span)));
    let reads: Vec<(&Term, Span)> = reads
        .filter(|(goal, _)| goal.indicator() == Some(("value", 3)))
        .map(|(goal, span)| (&goal.args()[0], goal.span.or(span)))
        .collect();
    let (declared, known) = (Patterns::new(&model.declared), Patterns::new(model.parameter_patterns()));
    let nearest = |parameter: &Term| {
        suggestion(
            parameter.parts()?.0,
            declared.names().filter(|&name| Some(name) != parameter.parts().map(|parts| parts.0)),
        )
    };
    for &(parameter, span) in reads.iter().filter(|read| !known.cover(read.0)) {
        let warning = Diagnostic::warning(
            parameter.span.or(span),
            format!("unknown parameter `{}`", parameter.abridged()),
        );
        warnings
            .push(warning.with_help("declare it with `initially/2`").with_optional_help(nearest(parameter)));
    }
    // A parameter need not be declared, so one that is only set is suspect only if it is nearly a declared one.
    for change in &model.changes {
        for parameter in change.parameter_patterns().iter().filter(|parameter| !declared.cover(parameter)) {
            let reads_it =
                |goal: &Term| goal.indicator() == Some(("value", 3)) && goal.args()[0] == *parameter;
            let is_read_first = change.goals.iter().flat_map(goals_in).any(reads_it);
            let changes_it =
                |other: &&Change| other.parameter_patterns().iter().any(|own| own.may_match(parameter));
            let is_changed_elsewhere = || model.changes.iter().filter(changes_it).nth(1).is_some();
            let help = nearest(parameter)
                .filter(|_| !reads.iter().any(|read| read.0.may_match(parameter)) || is_read_first);
            if help.is_some() || (is_read_first && !is_changed_elsewhere()) {
                let message =
                    format!("the parameter `{}` is set, but has no initial value", parameter.abridged());
                let warning = Diagnostic::warning(parameter.span.or(change.span), message)
                    .with_help("declare it with `initially/2`");
                warnings.push(warning.with_optional_help(help));
            }
        }
    }
}

/// A set of patterns that can quickly say whether any fits a term.
#[derive(Default)]
pub(super) struct Patterns<'a> {
    by_functor: HashMap<Option<(&'a str, usize)>, Vec<&'a Term>>,
    has_variable: bool,
}

impl<'a> Patterns<'a> {
    pub fn new(patterns: impl IntoIterator<Item = &'a Term>) -> Patterns<'a> {
        let mut all = Patterns::default();
        for pattern in patterns {
            all.add(pattern);
        }
        all
    }

    pub fn add(&mut self, pattern: &'a Term) {
        self.has_variable |= pattern.is_var();
        self.by_functor.entry(pattern.indicator()).or_default().push(pattern);
    }

    pub fn cover(&self, term: &Term) -> bool {
        let same_functor = self.by_functor.get(&term.indicator()).map_or(&[][..], Vec::as_slice);
        self.has_variable || term.is_var() || same_functor.iter().any(|pattern| pattern.may_match(term))
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.by_functor.keys().flatten().map(|indicator| indicator.0)
    }
}
