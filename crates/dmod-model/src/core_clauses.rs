//! A program once every notation has been translated away.

use std::ops::RangeInclusive;

use dmod_logic::{Clause, Dialect};
use dmod_random::is_distribution;
use dmod_syntax::{Name, SourceId, Span, Syntax, Term};
use hashbrown::HashMap;

use crate::monitor::Monitor;

/// A program in core clauses, with its declarations.
#[derive(Clone)]
pub struct Core {
    pub clauses: Vec<Clause>,
    pub dynamic: Vec<(Name, usize, Span)>,
    pub cached: Vec<(Name, usize, Span)>,
    /// How text is read, and terms are evaluated, at run time.
    pub syntax: Syntax,
    pub dialect: Dialect,
    /// Whether each event has a serial number before its time stamp, which users do not see or type.
    pub serial_numbers: bool,
    /// Whether the events are those of processes, so that a serial number also says where an entity stands.
    pub entities: bool,
    /// Whether no event is ever predicted twice. A translator knows that of the rules that it writes.
    pub never_repeats: bool,
    /// Whether the rules are all a translator's, whose serial numbers keep apart any events that it does not mean to be one.
    pub has_distinct_events: bool,
    pub monitors: Vec<Monitor>,
    /// The sources that are built-in libraries.
    pub libraries: Vec<SourceId>,
}

impl Core {
    /// Whether a term with this name and one of these arities stands in any clause, other than as its head.
    pub fn mentions(&self, name: &str, arities: RangeInclusive<usize>) -> bool {
        let mut parts =
            self.clauses.iter().flat_map(|clause| clause.head.args().iter().chain([&clause.body]));
        let is_it = |term: &Term| {
            arities.contains(&term.args().len()) && term.parts().is_some_and(|own| own.0 == name)
        };
        parts.any(|part| part.subterms().any(is_it))
    }

    /// Whether a run can depend on the seed. In a process, a distribution that a variable holds is drawn from too.
    pub fn has_draws(&self) -> bool {
        let terms =
            self.clauses.iter().flat_map(|clause| clause.head.subterms().chain(clause.body.subterms()));
        let mut names = terms.filter_map(Term::indicator);
        self.mentions("sample", 2..=3)
            || (self.mentions("entity_time", 3..=3)
                && names.any(|(name, arity)| is_distribution(name, arity)))
    }

    /// The names under which processes record values, with a variable for whatever is computed.
    pub fn record_names(&self) -> impl Iterator<Item = &Term> {
        let facts = self.clauses.iter().filter(|clause| self.entities && clause.defines("entity_record", 1));
        facts.map(|clause| &clause.head.args()[0])
    }

    /// The names in the declarations of this kind of station. A variable stands for any.
    fn stations(&self, kind: &'static str, arity: usize) -> impl Iterator<Item = &Term> {
        let is_declaration =
            move |clause: &&Clause| clause.defines(kind, arity) && clause.body.as_atom() != Some("fail");
        self.clauses.iter().filter(is_declaration).map(|clause| &clause.head.args()[0])
    }

    /// In `library(resources)`, a capacity alone declares one too.
    pub(crate) fn may_have_containers(&self) -> bool {
        let gives_capacity = |clause: &Clause| {
            clause.defines("initially", 2)
                && !self.libraries.contains(&clause.span.source)
                && clause.head.args()[0].indicator().is_none_or(|own| own == ("capacity", 1))
        };
        self.stations("container", 3).next().is_some()
            || self.is_dynamic("container", 3)
            || (!self.entities && self.clauses.iter().any(gives_capacity))
    }

    /// Whether one resource is the only station.
    pub(crate) fn has_one_resource(&self) -> bool {
        matches!(self.stations("resource", 2).collect::<Vec<_>>()[..], [only] if only.is_ground())
            && self.stations("store", 2).next().is_none()
            && !self.may_have_containers()
            && !self.is_dynamic("resource", 2)
            && !self.is_dynamic("store", 2)
    }

    pub fn is_dynamic(&self, name: &str, arity: usize) -> bool {
        self.dynamic.iter().any(|own| (own.0.as_str(), own.1) == (name, arity))
    }

    /// The clauses of each predicate, in order.
    pub fn predicates(&self) -> HashMap<(&str, usize), Vec<&Clause>> {
        let mut predicates: HashMap<_, Vec<_>> = HashMap::new();
        for run in self.clauses.chunk_by(|a, b| a.head.indicator() == b.head.indicator()) {
            if let Some(indicator) = run[0].head.indicator() {
                predicates.entry(indicator).or_default().extend(run);
            }
        }
        predicates
    }
}
