//! Mistakes that show within one clause.

use dmod_logic::Clause;
use dmod_syntax::{Diagnostic, Name, Span, Term};
use dmod_translate::Causes;
use hashbrown::{HashMap, HashSet};

use super::{Subject, functions_in, goals_in};

pub(super) fn singletons(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    for (statement, _) in subject.statements {
        let mut uses: HashMap<&Name, (usize, Span)> = HashMap::new();
        for (name, span) in statement.subterms().filter_map(|term| Some((term.as_var()?, term.span))) {
            uses.entry(name).or_insert((0, span)).0 += 1;
        }
        for (name, (_, span)) in
            uses.into_iter().filter(|(name, (count, _))| *count == 1 && !name.starts_with('_'))
        {
            let warning = Diagnostic::warning(span, format!("the variable `{name}` occurs only once"));
            warnings.push(warning.with_help(match name.as_str() {
                "True" | "False" | "None" => {
                    format!("a capital makes a variable: write `{}`", name.to_lowercase())
                }
                _ => format!("if that is meant, write `_` or `_{name}`"),
            }));
        }
    }
}

/// The terms that are stored as they stand: the arguments of events, bar time stamps, and changed values.
fn data<'a>(subject: &'a Subject<'_>) -> impl Iterator<Item = &'a Term> {
    let model = subject.model;
    let arguments =
        model.event_patterns().flat_map(|event| event.args().split_last().map_or(&[][..], |split| split.1));
    let values = model.changes.iter().flat_map(|change| {
        let equations =
            change.goals.iter().flat_map(goals_in).filter(|goal| goal.indicator() == Some(("=", 2)));
        equations
            .filter(|goal| goal.args()[0] == change.value)
            .map(|goal| &goal.args()[1])
            .chain([&change.value])
    });
    arguments.chain(values)
}

pub(super) fn unevaluated_arguments(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    if subject.model.serial_numbers {
        // A translator computes whatever it stores.
        return;
    }
    let clauses = &subject.core.clauses;
    let defined: HashMap<(&str, usize), &Clause> =
        clauses.iter().filter_map(|clause| Some((clause.head.indicator()?, clause))).collect();
    // Only a predicate that ends in a number looks like a function: others may share a name with data by chance.
    let is_numeric = |clause: &Clause| {
        let result = &clause.head.args()[clause.head.args().len() - 1];
        let computes = |goal: &Term| {
            matches!(goal.indicator(), Some(("is", 2) | ("sample" | "aggregate_all", 3) | ("length", 2)))
                && goal.args().contains(result)
        };
        result.as_number().is_some() || goals_in(&clause.body).any(computes)
    };
    for term in data(subject) {
        let mut pending = vec![term];
        while let Some(inner) = pending.pop() {
            let warn =
                |message: String, help: String| Diagnostic::warning(inner.span, message).with_help(help);
            match inner.indicator() {
                _ if looks_like_arithmetic(inner) => warnings.push(warn(
                    format!("`{}` is not evaluated here, so it stays a term", inner.abridged()),
                    "compute it beforehand with `is`".to_owned(),
                )),
                Some((name, arity))
                    if defined.get(&(name, arity + 1)).is_some_and(|clause| is_numeric(clause)) =>
                {
                    warnings.push(warn(
                        format!("the function `{name}/{arity}` is used as data here, so it is not called"),
                        format!("to call it, write `X is {}` in the rule's `if`", inner.abridged()),
                    ))
                }
                _ => pending.extend(inner.args()),
            }
        }
    }
}

/// `Key-Value` and `a/b` are common as data, and `N-1` and `A+B` are not.
fn looks_like_arithmetic(term: &Term) -> bool {
    match term.parts() {
        Some(("sample", [_, _]) | ("value", [_])) => true,
        Some((name @ ("+" | "-" | "*" | "/" | "//" | "mod" | "**" | "min" | "max"), operands @ [_, _]))
            if term.chain().is_none() =>
        {
            let is_quantity = |operand: &Term| {
                operand.is_var()
                    || operand.as_number().is_some()
                    || dmod_syntax::descend(|| looks_like_arithmetic(operand))
            };
            operands.iter().all(is_quantity) && (name != "-" || !operands[1].is_var())
        }
        _ => false,
    }
}

/// `bay == free` compares two names, and `sample(...) == 1` a term with a number.
pub(super) fn settled_comparisons(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    if subject.model.serial_numbers && subject.processes.is_none() {
        return;
    }
    let goals =
        subject.rules().filter(|clause| clause.dialect.functions).flat_map(|clause| goals_in(&clause.body));
    for goal in goals.filter(|goal| goal.span.is_known()) {
        let Some((name @ ("=" | "==" | "\\=" | "\\=="), sides @ [a, b])) = goal.parts() else { continue };
        if a.may_match(b) || sides.iter().flat_map(Term::subterms).any(|term| term.chain().is_some()) {
            continue;
        }
        let is_parameter = |side: &&Term| {
            side.parts().is_some()
                && subject.model.parameter_patterns().any(|own| own.indicator() == side.indicator())
        };
        let is_computed = sides.iter().any(|side| looks_like_arithmetic(side) || side.as_number().is_some());
        let help = match sides.iter().find(is_parameter) {
            None if subject.processes.is_some() => continue,
            Some(parameter) if subject.processes.is_some() => Some(format!(
                "only a process can read a parameter: let it pass in `value({})`",
                parameter.abridged()
            )),
            Some(parameter) => {
                Some(format!("to read the parameter, write `value({})`", parameter.abridged()))
            }
            None => {
                is_computed.then(|| "to compute both sides, compare them with `=:=` or `=\\=`".to_owned())
            }
        };
        let verdict = if name.starts_with('=') { "never" } else { "always" };
        let message =
            format!("`{}` {verdict} holds, for `{name}` takes both sides as they stand", goal.abridged());
        warnings.push(Diagnostic::warning(goal.span, message).with_optional_help(help));
    }
}

pub(super) fn indistinct_waiters(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    let clauses = subject.statements.iter().map(|(term, dialect)| Clause::new(term, *dialect));
    for rule in clauses
        .filter(|clause| clause.dialect.functions && clause.defines("causes", 2))
        .filter_map(|clause| Causes::parse(&clause).ok())
    {
        let (Some((_, given)), Some((time, kept))) =
            (rule.cause.args().split_last(), rule.effect.args().split_last())
        else {
            continue;
        };
        let is_open = time.is_var() && !rule.cause.mentions(time) && !rule.condition.mentions(time);
        // The first variable of the cause is taken to say which waiter this is, unless it was left unnamed.
        let variables: Vec<&Term> = given.iter().flat_map(Term::variables).collect();
        let Some(&identity) = variables.iter().find(|var| !var.is_anonymous()).or(variables.first()) else {
            continue;
        };
        let kept: Vec<&Term> = kept.iter().flat_map(Term::variables).collect();
        let is_passed_on = kept.iter().any(|&var| {
            var == identity
                || rule.cause.args().last() == Some(var)
                || (rule.condition.mentions(identity) && rule.condition.mentions(var))
        });
        if rule.when.is_some() && is_open && !is_passed_on {
            let what = if identity.is_anonymous() {
                "the cause's arguments".to_owned()
            } else {
                format!("`{identity}`")
            };
            let message = format!(
                "these waiters cannot be told apart: one `{}` ends the wait of them all",
                rule.effect.abridged()
            );
            warnings.push(
                Diagnostic::warning(rule.effect.span, message)
                    .with_help(format!("keep {what} in the effect")),
            );
        }
    }
}

pub(super) fn uncached_recursion(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    let core = subject.core;
    let mut settled: HashSet<(&str, usize)> =
        core.cached.iter().map(|(name, arity, _)| (name.as_str(), *arity)).collect();
    let mut callees: HashMap<(&str, usize), Vec<(&str, usize)>> = HashMap::new();
    let rules = core.clauses.iter().filter(|clause| {
        clause.dialect.functions && clause.body.as_atom().is_none() && !subject.model.rules.is_empty()
    });
    for (clause, own) in rules.clone().filter_map(|clause| Some((clause, clause.head.indicator()?))) {
        callees.entry(own).or_default().extend(calls(clause).map(|call| call.0));
    }
    for (clause, own) in rules.filter_map(|clause| Some((clause, clause.head.indicator()?))) {
        let equations =
            goals_in(&clause.body).filter(|goal| goal.indicator() == Some(("=", 2))).flat_map(Term::args);
        let chains = clause.head.args().iter().chain(equations).filter_map(Term::chain);
        let fronts: Vec<&Term> =
            chains.filter(|parts| parts.len() == 2 && parts[0].is_var()).map(|parts| parts[0]).collect();
        let mut on_front =
            calls(clause).filter(|(_, call)| call.args().iter().any(|argument| fronts.contains(&argument)));
        if on_front.any(|(callee, _)| leads_to(callee, own, &callees, &settled)) && settled.insert(own) {
            let message = format!(
                "`{}/{}` recurses over the history, so each call takes longer than the one before",
                own.0, own.1
            );
            warnings.push(
                Diagnostic::warning(clause.head.span.or(clause.span), message)
                    .with_help(format!("add `:- cache({}/{}).`", own.0, own.1)),
            );
        }
    }
}

/// The predicates that a clause calls, as goals or as functions, each with the call.
fn calls(clause: &Clause) -> impl Iterator<Item = ((&str, usize), &Term)> {
    let both = goals_in(&clause.body)
        .flat_map(|goal| std::iter::once((goal, 0)).chain(functions_in(goal).map(|function| (function, 1))));
    both.filter_map(|(call, extra)| call.indicator().map(|(name, arity)| ((name, arity + extra), call)))
}

/// Whether one predicate calls another, other than through a cached one.
fn leads_to<'a>(
    from: (&'a str, usize),
    to: (&str, usize),
    callees: &HashMap<(&'a str, usize), Vec<(&'a str, usize)>>,
    cached: &HashSet<(&str, usize)>,
) -> bool {
    let (mut seen, mut pending) = (HashSet::new(), vec![from]);
    while let Some(next) = pending.pop() {
        if !cached.contains(&next) && seen.insert(next) {
            pending.extend(callees.get(&next).into_iter().flatten());
        }
    }
    seen.iter().any(|&reached| reached == to)
}
