//! What a variable can come to be, as far as the text of some goals and of the clauses they call shows.

use dmod_syntax::{Term, descend};
use hashbrown::HashMap;

use crate::core_clauses::Core;

/// Past this many calls deep, a variable is taken to be anything.
const MAX_DEPTH: usize = 8;

#[derive(Clone)]
enum Binding {
    /// Every solution makes it fit one of these.
    Surely(Vec<Term>),
    /// A solution makes it fit one of these, or leaves it alone.
    Perhaps(Vec<Term>),
    Anything,
}

use Binding::{Anything, Perhaps, Surely};

impl Binding {
    fn and(self, later: Binding) -> Binding {
        match (self, later) {
            (sure @ Surely(_), _) | (_, sure @ Surely(_)) => sure,
            (Perhaps(a), Perhaps(b)) => Perhaps([a, b].concat()),
            _ => Anything,
        }
    }

    fn or(self, other: Binding) -> Binding {
        match (self, other) {
            (Surely(mut a), Surely(b)) => {
                a.extend(b);
                Surely(a)
            }
            (Surely(a) | Perhaps(a), Surely(b) | Perhaps(b)) => Perhaps([a, b].concat()),
            _ => Anything,
        }
    }

    fn to(pattern: &Term) -> Binding {
        if pattern.is_var() { Anything } else { Surely(vec![pattern.clone()]) }
    }
}

pub(crate) struct Binder<'a> {
    core: &'a Core,
    /// By predicate and argument.
    known: HashMap<((&'a str, usize), usize), Binding>,
    depth: usize,
}

impl<'a> Binder<'a> {
    pub fn new(core: &'a Core) -> Binder<'a> {
        Binder { core, known: HashMap::new(), depth: 0 }
    }

    /// The patterns that a term may fit once some goals have been solved. A variable stands for any.
    pub fn patterns(&mut self, term: &Term, goals: &'a Term) -> Vec<Term> {
        match self.after(term, goals) {
            Surely(patterns) | Perhaps(patterns) if !patterns.is_empty() => patterns,
            _ => vec![term.clone()],
        }
    }

    fn after(&mut self, term: &Term, goal: &'a Term) -> Binding {
        if !term.is_var() {
            return Binding::to(term);
        }
        match goal.parts() {
            Some(("," | "&" | "->", [a, b])) => descend(|| self.after(term, a).and(self.after(term, b))),
            Some((";" | "or", [a, b])) => descend(|| self.after(term, a).or(self.after(term, b))),
            Some(("fail" | "false", []) | ("model_error", _)) => Surely(Vec::new()),
            _ if !goal.mentions(term) => Perhaps(Vec::new()),
            Some(("=", [var, pattern] | [pattern, var])) if var == term => Binding::to(pattern),
            Some(("member", [chosen, list])) => in_list(term, chosen, list).unwrap_or(Anything),
            Some((name, arguments)) => match arguments.iter().position(|argument| argument == term) {
                Some(place) => self.in_call((name, arguments.len()), place),
                None => Anything,
            },
            None => Anything,
        }
    }

    fn in_call(&mut self, predicate: (&'a str, usize), place: usize) -> Binding {
        if let Some(known) = self.known.get(&(predicate, place)) {
            return known.clone();
        } else if self.depth == MAX_DEPTH
            || self.core.dynamic.iter().any(|own| (own.0.as_str(), own.1) == predicate)
        {
            return Anything;
        }
        // This is what a recursive call finds.
        self.known.insert((predicate, place), Anything);
        self.depth += 1;
        let own = self.core.clauses.iter().filter(|clause| clause.head.indicator() == Some(predicate));
        let each = own.map(|clause| self.after(&clause.head.args()[place], &clause.body));
        let binding = each.reduce(Binding::or).unwrap_or(Anything);
        self.depth -= 1;
        self.known.insert((predicate, place), binding.clone());
        binding
    }
}

/// For `member(P, [a, b])` and `member(P = V, [a = 1, b = 2])`.
fn in_list(var: &Term, chosen: &Term, list: &Term) -> Option<Binding> {
    let place = chosen.args().iter().position(|argument| argument == var);
    let pattern = |element: &Term| match place {
        Some(place) if element.indicator() == chosen.indicator() => Binding::to(&element.args()[place]),
        None if chosen == var => Binding::to(element),
        _ => Anything,
    };
    list.as_list()?.into_iter().map(pattern).reduce(Binding::or)
}
