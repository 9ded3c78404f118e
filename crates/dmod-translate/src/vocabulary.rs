//! What the names in an event graph or an activity diagram refer to.

use dmod_logic::Clause;
use dmod_random::distribution_arity;
use dmod_syntax::{Diagnostic, Name, Term, descend, suggestion};
use hashbrown::{HashMap, HashSet};

use crate::processes::habits::habitual_function;

/// What the names in a model's expressions can refer to.
#[derive(Clone, Default)]
pub struct Vocabulary {
    variables: HashSet<(Name, usize)>,
    /// For each predicate, whether it is a fact that ends with a number.
    predicates: HashMap<(Name, usize), bool>,
}

/// Advice on a term that has the name of a distribution, but stands where none can.
fn as_distribution(term: &Term) -> Option<String> {
    let (name, given) = term.indicator().filter(|_| term.is_compound())?;
    Some(match distribution_arity(name)? {
        wanted if wanted == given => format!("to draw from it, write `sample({})`", term.abridged()),
        1 => format!("the distribution `{name}` takes 1 argument"),
        wanted => format!("the distribution `{name}` takes {wanted} arguments"),
    })
}

impl Vocabulary {
    pub(crate) fn new(clauses: &[Clause]) -> Vocabulary {
        let mut vocabulary = Vocabulary::default();
        for (clause, (name, arguments)) in
            clauses.iter().filter_map(|clause| Some((clause, clause.head.parts()?)))
        {
            match (name, arguments) {
                ("initially", [variable, _]) => vocabulary.declare(variable),
                _ => {
                    let is_constant = clause.body.as_atom().is_some()
                        && arguments.last().is_some_and(|last| last.as_number().is_some());
                    vocabulary.predicates.entry((name.into(), arguments.len())).or_insert(is_constant);
                }
            }
        }
        vocabulary
    }

    pub(crate) fn declare(&mut self, variable: &Term) {
        self.variables.extend(variable.indicator().map(|(name, arity)| (name.into(), arity)));
    }

    /// Whether a term names a state variable, or an element of an array.
    pub fn is_variable(&self, term: &Term) -> bool {
        term.indicator().is_some_and(|(name, arity)| self.variables.contains(&(Name::new(name), arity)))
    }

    pub fn is_predicate(&self, name: &str, arity: usize) -> bool {
        self.predicates.contains_key(&(Name::new(name), arity))
    }

    /// Whether a term calls one of the file's own functions. Outside arithmetic, most atoms are just data.
    pub fn is_call(&self, term: &Term, in_arithmetic: bool) -> bool {
        let found =
            term.indicator().and_then(|(name, arity)| self.predicates.get(&(Name::new(name), arity + 1)));
        found.is_some_and(|&is_constant| is_constant || in_arithmetic || term.is_compound())
            && !self.is_variable(term)
    }

    pub(crate) fn undeclared(&self, term: &Term) -> Diagnostic {
        let error = Diagnostic::error(term.span, format!("`{}` is no declared variable", term.abridged()));
        error.with_help("declare it with `initially/2`").with_optional_help(self.advice(term))
    }

    /// In a process, a variable is what starts with a capital, and an entity has its own.
    pub(crate) fn unknown_in_process(&self, term: &Term) -> Diagnostic {
        let error =
            Diagnostic::error(term.span, format!("`{}` is no parameter and no function", term.abridged()));
        let habit = term.indicator().and_then(|(name, arity)| habitual_function(name, arity));
        let help = "an entity's own variable starts with a capital; declare what all entities share with `initially/2`";
        error.with_help(help).with_optional_help(habit.map(str::to_owned).or_else(|| self.advice(term)))
    }

    fn advice(&self, term: &Term) -> Option<String> {
        let nearest = suggestion(
            term.parts().map_or("", |parts| parts.0),
            self.variables.iter().map(|variable| &variable.0),
        );
        let same_name =
            self.variables.iter().find(|variable| term.parts().is_some_and(|parts| parts.0 == variable.0));
        let help = same_name.map(|(name, arity)| format!("`{name}` is declared with {arity} indexes"));
        help.or_else(|| as_distribution(term)).or(nearest)
    }

    /// A warning, if a name that is taken for data is nearly that of a variable.
    pub(crate) fn misspelling(&self, term: &Term) -> Option<Diagnostic> {
        let name = term
            .as_atom()
            .filter(|&name| name != "clock" && !self.is_variable(term) && !self.is_call(term, false))?;
        let help = suggestion(name, self.variables.iter().map(|variable| &variable.0))?;
        let message = format!("`{term}` is no declared variable, so it stands for itself");
        Some(Diagnostic::warning(term.span, message).with_help(help))
    }

    /// Lets a measure name a variable without `value`.
    pub(crate) fn in_measure(&self, clause: Clause) -> Clause {
        let Some(("measure", [name, what])) = clause.head.parts() else { return clause };
        Clause { head: clause.head.with_args([name.clone(), self.measured(what)]), ..clause.clone() }
    }

    /// A side of a ratio may be the name of another measure, which stays as it is.
    fn measured(&self, what: &Term) -> Term {
        match what.parts() {
            Some(("ratio", [_, _])) => what.map_args(|side| descend(|| self.measured(side))),
            Some((
                "time_average" | "maximum" | "final" | "sum" | "mean" | "quantile",
                [front @ .., observed],
            )) => what.with_args(front.iter().cloned().chain([self.with_values(observed)])),
            _ => what.clone(),
        }
    }

    /// A short-form expression for one in which a declared name is its value.
    pub fn with_values(&self, term: &Term) -> Term {
        term.rewrite(&mut |inner| match inner.indicator() {
            Some(("value" | "occurred", 1)) => Some(inner.clone()),
            _ if self.is_variable(inner) => {
                Some(Term::app("value", [inner.map_args(|index| self.with_values(index))]).at(inner.span))
            }
            _ => None,
        })
    }
}
