//! Names for the variables that a rewrite adds.

use hashbrown::{HashMap, HashSet};

use crate::{Name, Term};

/// Makes variables whose names a clause does not use yet.
#[derive(Clone, Default)]
pub struct VariableNames {
    taken: HashSet<Name>,
    next_suffix: HashMap<Name, usize>,
}

impl VariableNames {
    pub fn avoiding<'a>(terms: impl IntoIterator<Item = &'a Term>) -> VariableNames {
        let taken = terms.into_iter().flat_map(Term::subterms).filter_map(Term::as_var).cloned().collect();
        VariableNames { taken, ..VariableNames::default() }
    }

    /// A variable named `stem`, with a number after it if that name is taken.
    pub fn fresh(&mut self, stem: &str) -> Term {
        let suffix = self.next_suffix.entry(stem.into()).or_insert(0);
        loop {
            let name: Name = if *suffix == 0 { stem.into() } else { format!("{stem}{suffix}").into() };
            *suffix += 1;
            if self.taken.insert(name.clone()) {
                return Term::var(name);
            }
        }
    }

    pub fn anonymous(&mut self) -> Term {
        self.fresh("_#new")
    }
}
