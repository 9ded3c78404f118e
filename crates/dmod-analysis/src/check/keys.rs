//! Keys that make draws dependent where they were probably meant to be independent.

use dmod_syntax::{Diagnostic, Term};
use hashbrown::{HashMap, HashSet};

use super::Subject;
use super::declarations::is_generator;
use super::draws::{Draw, Site, bind, instance, sites};

/// A loop is looked for among this many forms of event.
const MAX_EVENTS: usize = 200;

/// The answers of `library(resources)`, whose rules are too general to show what they pass on.
const ANSWERS: [(&str, &str, usize); 3] =
    [("requests", "gets", 4), ("takes", "took", 5), ("puts", "stored", 5)];

/// A term with its variables left out, so that terms of one shape are equal.
fn shape(term: &Term) -> Term {
    term.rewrite(&mut |inner| inner.is_var().then(|| Term::var("_#")))
}

impl Site<'_> {
    fn is_given(&self, var: &Term) -> bool {
        self.cause.mentions(var)
    }

    /// Whether a draw goes into the time stamp of the effect.
    fn times_effect(&self, draw: &Draw) -> bool {
        let Some(stamp) = self.effect.and_then(|effect| effect.args().last()) else { return false };
        let mut needed = stamp.variables();
        for (index, goal) in self.goals.iter().enumerate().rev() {
            let result =
                if goal.indicator() == Some(("is", 2)) { goal.args().first() } else { goal.args().last() };
            if result.is_some_and(|result| needed.contains(&result)) {
                if index == draw.goal {
                    return true;
                }
                needed.extend(goal.variables());
            }
        }
        draw.goal == self.goals.len()
    }

    fn effect_name(&self) -> Option<&str> {
        Some(self.effect?.parts()?.0)
    }
}

/// Whether two draws with one key are meant as one, or are never both made for one subject.
fn may_share((site, draw): (&Site<'_>, &Draw), (other_site, other): (&Site<'_>, &Draw)) -> bool {
    let is_one_site = std::ptr::eq(site, other_site);
    let are_cases = !is_one_site
        && ((site.effect_name().is_some() && site.effect_name() == other_site.effect_name())
            || (site.cause.indicator() == other_site.cause.indicator()
                && !site.cause.may_match(other_site.cause)));
    if draw.span == other.span || draw.excludes(other) || are_cases {
        return true;
    }
    // The same draw may be read again, but two delays are seldom meant to be equal.
    shape(&draw.distribution) == shape(&other.distribution)
        && draw.key.parts().is_some()
        && !(site.times_effect(draw) && other_site.times_effect(other))
}

pub(super) fn dependent_draws(subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    let sites = sites(subject);
    shared_keys(&sites, subject, warnings);
    if !subject.model.serial_numbers {
        keys_of_solutions(&sites, subject, warnings);
        keys_in_loops(&sites, subject, warnings);
    }
}

fn shared_keys(sites: &[Site<'_>], subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    let mut by_key: HashMap<Term, Vec<(&Site<'_>, &Draw)>> = HashMap::new();
    for site in sites {
        // A variable that the rule computes could be any key.
        for draw in site.draws.iter().filter(|draw| !draw.key.is_var() || site.is_given(&draw.key)) {
            let earlier = by_key.entry(shape(&draw.key)).or_default();
            let is_rival = |first: &&(&Site<'_>, &Draw)| {
                let is_same_key = !std::ptr::eq(first.0, site) || first.1.key == draw.key;
                is_same_key && !may_share(**first, (site, draw))
            };
            if let Some((_, first)) = earlier.iter().find(is_rival) {
                let key = if subject.model.serial_numbers {
                    draw.key.args().first().unwrap_or(&draw.key)
                } else {
                    &draw.key
                };
                let message =
                    format!("two draws have the key `{}`, so they are not independent", key.abridged());
                let warning =
                    Diagnostic::warning(draw.span, message).with_related(first.span, "the other draw");
                warnings.push(warning.with_help("give each its own, as in `gap(N)` and `service(N)`"));
            }
            earlier.push((site, draw));
        }
    }
}

/// A rule with several solutions, all of which get one draw.
fn keys_of_solutions(sites: &[Site<'_>], subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    for site in sites {
        for draw in &site.draws {
            let mut generators =
                site.goals.iter().take(draw.goal).enumerate().filter(|(_, goal)| is_generator(goal, subject));
            let is_bound_before = |var: &Term, index: usize| {
                site.is_given(var) || site.goals[..index].iter().any(|goal| goal.mentions(var))
            };
            let is_left_out = |(index, goal): &(usize, &&Term)| {
                let is_new = |var: &&Term| !is_bound_before(var, *index);
                let enumerates =
                    if goal.indicator() == Some(("between", 3)) { &goal.args()[2] } else { goal };
                enumerates.variables().iter().all(is_new)
                    && draw.key.variables().iter().all(|var| is_bound_before(var, *index))
            };
            if let Some((_, generator)) = generators.find(is_left_out) {
                let message = format!(
                    "every solution of `{}` gets the same draw, for its key is `{}`",
                    generator.abridged(),
                    draw.key.abridged()
                );
                let help = "put what tells the solutions apart into the key; to share one draw, make it before that goal";
                warnings.push(Diagnostic::warning(draw.span, message).with_help(help));
            }
        }
    }
}

/// A draw whose key is made only of what a chain of causes brings back unchanged.
fn keys_in_loops(sites: &[Site<'_>], subject: &Subject<'_>, warnings: &mut Vec<Diagnostic>) {
    for site in sites.iter().filter(|site| site.cause.is_compound()) {
        // Each variable of the cause stands for some one value, except the time stamp.
        let own = &site.cause.args()[..site.cause.args().len() - 1];
        let variables = own.iter().flat_map(Term::variables);
        let values: HashMap<Term, Term> = variables
            .enumerate()
            .map(|(index, var)| (var.clone(), Term::atom(format!("${index}"))))
            .collect();
        let mut suspects =
            site.draws.iter().filter(|draw| instance(&draw.key, &values).is_ground()).peekable();
        if suspects.peek().is_none() {
            continue;
        }
        let later = descendants(subject, &shape(&instance(site.cause, &values)));
        for draw in suspects {
            let is_repeated = |event: &Term| {
                fit(site.cause, event)
                    .is_some_and(|again| instance(&draw.key, &again) == instance(&draw.key, &values))
            };
            if later.iter().any(is_repeated) {
                let message = format!(
                    "`{}` can lead to itself with the key `{}` unchanged, so every pass gets the same draw",
                    site.cause.with_blanks().abridged(),
                    draw.key.abridged()
                );
                warnings.push(
                    Diagnostic::warning(draw.span, message)
                        .with_help("add a count of the passes, or the time, to the key"),
                );
            }
        }
    }
}

/// The bindings under which an event surely fits a pattern. The variables of the event are values that are not known.
fn fit(pattern: &Term, event: &Term) -> Option<HashMap<Term, Term>> {
    let mut bindings = HashMap::new();
    bind(pattern, event, &mut bindings);
    (instance(pattern, &bindings) == *event).then_some(bindings)
}

/// The events that may follow from one, with a blank for whatever is computed on the way.
fn descendants(subject: &Subject<'_>, start: &Term) -> Vec<Term> {
    let (mut found, mut seen, mut pending) = (Vec::new(), HashSet::new(), vec![start.clone()]);
    while let Some(event) = pending.pop().filter(|_| found.len() < MAX_EVENTS) {
        let mut effects: Vec<Term> = answer(subject, &event).into_iter().collect();
        for rule in subject.model.rules.iter().filter(|rule| rule.effect_pattern().is_compound()) {
            if let Some(bindings) = fit(rule.cause_pattern(), &event) {
                let effect = instance(rule.effect_pattern(), &bindings);
                let own = &effect.args()[..effect.args().len() - 1];
                effects.push(shape(&effect.with_args(own.iter().cloned().chain([Term::var("_#")]))));
            }
        }
        effects.retain(|effect| seen.insert(effect.clone()));
        pending.extend(effects.iter().cloned());
        found.extend(effects);
    }
    found
}

fn answer(subject: &Subject<'_>, event: &Term) -> Option<Term> {
    let (name, [who, resource, ..]) = event.parts().filter(|_| !subject.core.libraries.is_empty())? else {
        return None;
    };
    let &(_, answer, arity) = ANSWERS.iter().find(|known| known.0 == name)?;
    Some(Term::app(
        answer,
        [who.clone(), resource.clone()].into_iter().chain(vec![Term::var("_#"); arity - 2]),
    ))
}
