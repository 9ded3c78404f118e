//! What the measures of a graph can see of its vertices, and a transformation must therefore leave alone.

use dmod_logic::Clause;
use dmod_syntax::{Name, Term};
use hashbrown::HashSet;

use super::{Graph, key};

#[derive(Default)]
pub(super) struct Measured {
    /// Whether some measure sees every event, and so any vertex that is added or removed.
    pub sees_all: bool,
    named: HashSet<Name>,
    /// The vertices just after which the state is looked at.
    watched: HashSet<Name>,
}

impl Measured {
    /// Whether the occurrences of a vertex must stay as they are.
    pub fn names(&self, vertex: &Name) -> bool {
        self.sees_all || self.named.contains(vertex) || self.watched.contains(vertex)
    }

    /// Whether its changes must also be made at once.
    pub fn watches(&self, vertex: &Name) -> bool {
        self.sees_all || self.watched.contains(vertex)
    }
}

fn names(term: &Term) -> impl Iterator<Item = Name> {
    term.subterms().filter_map(|inner| Some(inner.parts()?.0.into()))
}

impl Graph {
    pub(super) fn measures(&self) -> impl Iterator<Item = &Clause> {
        self.model.others.iter().filter(|clause| clause.defines("measure", 2))
    }

    /// Without the measures that another graph has no namesake of.
    pub fn with_measures_of(&self, other: &Graph) -> Graph {
        let is_shared = |own: &Clause| {
            other.measures().any(|theirs| theirs.head.args()[0].may_match(&own.head.args()[0]))
        };
        let mut out = self.clone();
        out.model.others.retain(|clause| !clause.defines("measure", 2) || is_shared(clause));
        out
    }

    pub(super) fn measured(&self) -> Measured {
        let mut measured = Measured::default();
        for clause in self.measures() {
            let what = &clause.head.args()[1];
            measured.named.extend(names(what));
            measured.sees_all |= what.subterms().any(|term| match term.parts() {
                Some(("occurred", [event])) => event.is_var(),
                other => matches!(other, Some(("past", [_]))),
            });
            match what.parts() {
                Some(("time_average" | "maximum" | "final", [observed])) => {
                    self.note_state(observed, &mut measured)
                }
                Some(("count" | "sum" | "mean", [event, ..]) | ("quantile", [_, event, _])) => {
                    let pattern = event.conjuncts()[0];
                    measured.sees_all |= pattern.is_var();
                    let rest = event.conjuncts().into_iter().skip(1).chain(what.args()[1..].last());
                    if !self.reads(rest).is_empty() || !clause.is_fact() {
                        measured.watched.insert(key(pattern).0);
                    }
                }
                _ => measured.sees_all = true,
            }
        }
        measured
    }

    /// A value that lasts no time does not count. But it is computed, which may fail or raise an error.
    fn note_state(&self, observed: &Term, measured: &mut Measured) {
        if self.scope(&Term::nil(), &Term::nil()).is_total(observed) {
            return;
        }
        let read = self.reads([observed]);
        for vertex in &self.model.vertices {
            if vertex.assignments.iter().any(|(variable, _)| read.contains(&key(variable))) {
                measured.watched.insert(key(&vertex.pattern).0);
            }
        }
    }
}
