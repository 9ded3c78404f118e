//! What the names in a model of processes refer to.

use dmod_logic::{Clause, goal_arguments, is_function};
use dmod_random::is_distribution;
use dmod_syntax::{Name, Term, VariableNames, descend};
use hashbrown::{HashMap, HashSet};

use super::step::STEPS;
use super::{DECLARATIONS, of_kind};
use crate::Vocabulary;
use crate::stations::is_declaration;

/// The parameters of stations that an expression can name without `value`.
pub(super) const QUEUE_PARAMETERS: [&str; 4] = ["capacity", "busy", "queued", "level"];

type Indicator = (Name, usize);

#[derive(Clone)]
pub(super) struct Lexicon {
    pub vocabulary: Vocabulary,
    /// The processes, in the order of the text.
    pub processes: Vec<Indicator>,
    /// The model's own predicates, and for each whether it is a table of ground facts.
    predicates: HashMap<Indicator, bool>,
    /// The patterns of the parameters that the model declares itself.
    pub parameters: Vec<Term>,
    stations: HashSet<Indicator>,
    pub has_stations: bool,
    pub has_preemption: bool,
    /// The events that are emitted or come from outside, without their time stamps.
    pub signals: HashSet<Indicator>,
}

fn indicator(term: &Term) -> Option<Indicator> {
    term.indicator().map(|(name, arity)| (name.into(), arity))
}

fn first_arguments<'a>(clauses: impl Iterator<Item = &'a Clause>) -> impl Iterator<Item = &'a Term> {
    clauses.map(|clause| &clause.head.args()[0])
}

impl Lexicon {
    pub fn new(clauses: &[Clause], inputs: &[(Name, usize)]) -> Lexicon {
        let is_own = |clause: &&Clause| {
            clause.defines("initially", 2)
                || !DECLARATIONS.iter().any(|&(name, arity)| clause.defines(name, arity))
        };
        let own: Vec<Clause> = clauses.iter().filter(is_own).cloned().collect();
        let mut predicates = HashMap::new();
        for clause in own.iter().filter(|clause| !clause.defines("initially", 2)) {
            if let Some(indicator) = indicator(&clause.head) {
                *predicates.entry(indicator).or_insert(true) &= clause.is_fact() && clause.head.is_ground();
            }
        }
        let mut processes: Vec<Indicator> =
            first_arguments(of_kind(clauses, "does", 2)).filter_map(indicator).collect();
        let mut seen = HashSet::new();
        processes.retain(|process| seen.insert(process.clone()));
        let steps = of_kind(clauses, "does", 2).flat_map(|clause| clause.head.args()[1].subterms());
        let emitted = steps
            .filter(|term| term.indicator() == Some(("emit", 1)))
            .filter_map(|step| indicator(&step.args()[0]));
        let declared = of_kind(clauses, "initially", 2).filter(|clause| clause.span.is_known());
        let mut lexicon = Lexicon {
            vocabulary: Vocabulary::new(&own),
            processes,
            predicates,
            parameters: first_arguments(declared).cloned().collect(),
            stations: first_arguments(clauses.iter().filter(|clause| is_declaration(clause)))
                .filter_map(indicator)
                .collect(),
            has_stations: clauses.iter().any(is_declaration),
            has_preemption: of_kind(clauses, "preemptive", 1).next().is_some(),
            signals: emitted
                .chain(inputs.iter().map(|(name, arity)| (name.clone(), arity.saturating_sub(1))))
                .collect(),
        };
        if lexicon.has_preemption {
            lexicon.signals.insert(("preempted".into(), 2));
        }
        for name in QUEUE_PARAMETERS.into_iter().filter(|_| lexicon.has_stations) {
            lexicon.vocabulary.declare(&Term::app(name, [Term::var("X")]));
        }
        lexicon
    }

    pub fn is_process(&self, term: &Term) -> bool {
        indicator(term).is_some_and(|own| self.processes.contains(&own))
    }

    pub fn is_defined(&self, goal: &Term) -> bool {
        indicator(goal).is_some_and(|own| self.predicates.contains_key(&own))
    }

    pub fn is_table(&self, goal: &Term) -> bool {
        indicator(goal).is_some_and(|own| self.predicates.get(&own) == Some(&true))
    }

    /// Whether arithmetic on a term that is not known yet could call one of the model's functions, and so fail.
    pub fn has_functions(&self) -> bool {
        self.predicates
            .keys()
            .any(|(name, arity)| *arity > 0 && !matches!(name.as_str(), "until" | "measure"))
    }

    pub fn is_signal(&self, event: &Term) -> bool {
        indicator(event).is_some_and(|own| self.signals.contains(&own))
    }

    pub fn is_operation(&self, term: &Term) -> bool {
        term.is_compound()
            && term.indicator().is_some_and(|(name, arity)| is_function(name, arity))
            && term.chain().is_none()
            && !self.vocabulary.is_variable(term)
    }

    pub fn is_distribution(&self, term: &Term) -> bool {
        term.indicator().is_some_and(|(name, arity)| is_distribution(name, arity)) && !self.is_computed(term)
    }

    /// The station that a term is a parameter of, unless the model has declared that parameter itself.
    pub fn station_of<'t>(&self, parameter: &'t Term) -> Option<&'t Term> {
        let (name, [station]) = parameter.parts()? else { return None };
        let is_own = self.parameters.iter().any(|own| own.may_match(parameter));
        (self.has_stations && QUEUE_PARAMETERS.contains(&name) && !is_own).then_some(station)
    }

    pub fn is_station(&self, term: &Term) -> bool {
        indicator(term).is_some_and(|own| self.stations.contains(&own))
    }

    /// Whether an expression stands for something other than itself with its arguments computed.
    pub fn is_computed(&self, term: &Term) -> bool {
        matches!(
            term.indicator(),
            Some(("self" | "clock", 0) | ("value" | "head" | "tail", 1) | ("sample", 1 | 2))
        ) || self.vocabulary.is_variable(term)
            || self.vocabulary.is_call(term, false)
            || self.is_operation(term)
            || term.chain().is_some()
    }

    /// A name whose arguments are expressions, with a blank for whatever is computed.
    pub fn outline(&self, name: &Term) -> Term {
        let mut names = VariableNames::default();
        let mut blank =
            |term: &Term| (term.is_var() || self.is_computed(term)).then(|| names.anonymous().at(term.span));
        name.map_args(|argument| argument.rewrite(&mut blank))
    }

    /// Whether a goal is a step, or has one where a goal can stand.
    pub fn has_steps(&self, goal: &Term) -> bool {
        let Some((name, arguments)) = goal.parts() else { return false };
        STEPS.contains(&(name, arguments.len()))
            || self.is_process(goal)
            || goal_arguments(name, arguments.len())
                .iter()
                .any(|&index| descend(|| self.has_steps(&arguments[index])))
    }

    /// Lets a measure name a parameter without `value`.
    pub fn in_measure(&self, clause: &Clause) -> Clause {
        let what = clause.head.args()[1].rewrite(&mut |term| match term.indicator()? {
            ("value", 1) => Some(term.clone()),
            _ => self
                .station_of(term)
                .filter(|name| self.is_station(name) && !name.is_compound())
                .map(|_| Term::app("value", [term.clone()]).at(term.span)),
        });
        let head = clause.head.with_args([clause.head.args()[0].clone(), what]);
        self.vocabulary.in_measure(Clause { head, ..clause.clone() })
    }
}
