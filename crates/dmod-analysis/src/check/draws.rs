//! Finds the draws that each rule makes, by itself or through the predicates that it calls.

use dmod_logic::Clause;
use dmod_model::Core;
use dmod_syntax::{Span, Term, VariableNames, descend};
use hashbrown::{HashMap, HashSet};

use super::Subject;

/// Helpers are followed this many calls deep, and for this many calls in one rule.
const MAX_DEPTH: usize = 4;
const MAX_CALLS: usize = 200;

/// A causal rule or a change.
pub(super) struct Site<'a> {
    /// The event that sets it off.
    pub cause: &'a Term,
    pub effect: Option<&'a Term>,
    pub goals: Vec<&'a Term>,
    pub span: Span,
    pub draws: Vec<Draw>,
}

/// A draw, in the variables of its site.
pub(super) struct Draw {
    pub distribution: Term,
    pub key: Term,
    pub span: Span,
    /// Which goal of its site makes it. One in the head comes after them all.
    pub goal: usize,
    /// Each choice on the way to it, by its place, with the alternative that is taken.
    pub choices: Vec<(Span, usize)>,
}

impl Draw {
    /// Whether the two lie in different branches of one choice.
    pub fn excludes(&self, other: &Draw) -> bool {
        self.choices
            .iter()
            .any(|own| other.choices.iter().any(|theirs| own.0 == theirs.0 && own.1 != theirs.1))
    }
}

struct Finder<'a> {
    /// The predicates that may draw.
    helpers: &'a HashMap<(&'a str, usize), Vec<&'a Clause>>,
    names: VariableNames,
    calls: usize,
    goal: usize,
    choices: Vec<(Span, usize)>,
    found: Vec<Draw>,
}

impl Finder<'_> {
    fn visit(&mut self, term: &Term, depth: usize) {
        let Some((name, arguments)) = term.parts() else { return };
        if let ("sample", [distribution, key] | [distribution, key, _]) = (name, arguments) {
            let (distribution, key, choices) = (distribution.clone(), key.clone(), self.choices.clone());
            self.found.push(Draw { distribution, key, span: term.span, goal: self.goal, choices });
        }
        let is_choice = matches!((name, arguments.len()), (";" | "or", 2));
        for (index, argument) in arguments.iter().enumerate() {
            let outer = self.choices.len();
            if is_choice {
                self.choices.push((term.span, index));
            }
            descend(|| self.visit(argument, depth));
            self.choices.truncate(outer);
        }
        // It may be a goal or a function.
        let clauses = [0, 1].into_iter().find_map(|extra| self.helpers.get(&(name, arguments.len() + extra)));
        if let Some(clauses) = clauses.filter(|_| depth < MAX_DEPTH) {
            for (index, clause) in clauses.iter().enumerate() {
                self.choices.push((clauses[0].span, index));
                self.enter(clause, arguments, depth + 1);
                self.choices.pop();
            }
        }
    }

    fn enter(&mut self, clause: &Clause, arguments: &[Term], depth: usize) {
        self.calls += 1;
        if self.calls > MAX_CALLS
            || !clause.head.args().iter().zip(arguments).all(|(own, given)| own.may_match(given))
        {
            return;
        }
        let renamed =
            Term::app("clause", [clause.head.clone(), clause.body.clone()]).renamed(&mut self.names);
        let mut bindings = HashMap::new();
        for (own, given) in renamed.args()[0].args().iter().zip(arguments) {
            bind(own, given, &mut bindings);
        }
        let results = renamed.args()[0].args().iter().skip(arguments.len().saturating_sub(1));
        for part in results.filter(|part| part.is_compound()).chain([&renamed.args()[1]]) {
            self.visit(&instance(part, &bindings), depth);
        }
    }
}

/// Binds the variables of a pattern to the parts of a term that stand in their places.
pub(super) fn bind(pattern: &Term, term: &Term, bindings: &mut HashMap<Term, Term>) {
    if pattern.is_var() {
        bindings.entry(pattern.clone()).or_insert_with(|| term.clone());
    }
    for (inner, part) in pattern.args().iter().zip(term.args()) {
        descend(|| bind(inner, part, bindings));
    }
}

pub(super) fn instance(term: &Term, bindings: &HashMap<Term, Term>) -> Term {
    term.rewrite(&mut |inner| if inner.is_var() { bindings.get(inner).cloned() } else { None })
}

/// The predicates that name `sample`, or name another of these.
fn drawing_predicates(core: &Core) -> HashMap<(&str, usize), Vec<&Clause>> {
    let mut predicates = core.predicates();
    let mut callers: HashMap<&str, Vec<&str>> = HashMap::new();
    for (&(caller, _), clauses) in &predicates {
        for clause in
            clauses.iter().filter(|clause| !clause.is_fact() || dmod_translate::has_draws(&clause.head))
        {
            for (name, _) in clause.head.subterms().chain(clause.body.subterms()).filter_map(Term::indicator)
            {
                callers.entry(name).or_default().push(caller);
            }
        }
    }
    let (mut drawing, mut pending) = (HashSet::new(), vec!["sample"]);
    while let Some(name) = pending.pop() {
        pending.extend(callers.remove(name).into_iter().flatten().filter(|&caller| drawing.insert(caller)));
    }
    predicates.retain(|(name, _), _| drawing.contains(name));
    predicates
}

/// The rules and changes of the program's own that draw.
pub(super) fn sites<'a>(subject: &'a Subject<'_>) -> Vec<Site<'a>> {
    let (core, model) = (subject.core, subject.model);
    if !core.mentions("sample", 2..=3) {
        return Vec::new();
    }
    let helpers = drawing_predicates(core);
    let rules = model.rules.iter().map(|rule| Site {
        cause: rule.cause_pattern(),
        effect: Some(rule.effect_pattern()),
        goals: rule.prediction.iter().chain(&rule.test).collect(),
        span: rule.span,
        draws: Vec::new(),
    });
    let changes = model.changes.iter().map(|change| Site {
        cause: change.event_pattern(),
        effect: None,
        goals: change.goals.iter().collect(),
        span: change.span,
        draws: Vec::new(),
    });
    let mut sites: Vec<Site<'a>> =
        rules.chain(changes).filter(|site| !subject.is_in_library(site.span)).collect();
    for site in &mut sites {
        let parts = || site.goals.iter().copied().chain(site.effect);
        let names = VariableNames::avoiding(parts().chain([site.cause]));
        let mut finder =
            Finder { helpers: &helpers, names, calls: 0, goal: 0, choices: Vec::new(), found: Vec::new() };
        for (index, goal) in parts().enumerate() {
            finder.goal = index;
            finder.visit(goal, 0);
        }
        site.draws = finder.found;
        for draw in &mut site.draws {
            draw.span = draw.span.or(site.span);
        }
    }
    sites.retain(|site| !site.draws.is_empty());
    sites
}
