//! A point at which an entity can go on, as a term that holds the variables that it still needs.

use dmod_syntax::{Name, Term, VariableNames};

use super::bindings::{Binding, Bindings};

#[derive(Clone)]
pub(super) struct Place {
    pub name: Name,
    ground: Vec<Term>,
    /// Events are ground, so these travel frozen, and together, since they may share variables.
    doubtful: Vec<Term>,
}

impl Place {
    pub fn new(name: Name, bindings: &Bindings, is_needed: impl Fn(&Term) -> bool) -> Place {
        let needed = bindings.variables().filter(|var| is_needed(var)).cloned();
        let (ground, doubtful) = needed.partition(|var| bindings.of(var) == Some(Binding::Ground));
        Place { name, ground, doubtful }
    }

    pub fn holds(&self, var: &Term) -> bool {
        self.ground.contains(var) || self.doubtful.contains(var)
    }

    /// The term to go on from later, after a goal that this adds.
    pub fn save(&self, names: &mut VariableNames, goals: &mut Vec<Term>) -> Term {
        self.term(names, |values, kept| goals.push(Term::app("entity_keep", [values, kept])))
    }

    /// A pattern for that term, with a goal to follow it.
    pub fn restore(&self, names: &mut VariableNames, goals: &mut Vec<Term>) -> Term {
        self.term(names, |values, kept| goals.push(Term::app("entity_recall", [kept, values])))
    }

    fn term(&self, names: &mut VariableNames, convert: impl FnOnce(Term, Term)) -> Term {
        let mut arguments = self.ground.clone();
        if !self.doubtful.is_empty() {
            let kept = names.fresh("Kept");
            convert(Term::list(self.doubtful.clone()), kept.clone());
            arguments.push(kept);
        }
        Term::app(self.name.clone(), arguments)
    }
}
