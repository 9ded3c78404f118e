//! What kind of value an expression has, and whether it surely has one.
//!
//! The laws of algebra hold only for exact numbers, and `not A > B` is `A =< B` only if both sides have a value
//! that is not NaN. Each transformation asks here before it relies on such a law.

use dmod_logic::{is_comparison, is_function};
use dmod_syntax::{Number, Term, descend};
use dmod_translate::EdgeKind;
use hashbrown::HashMap;

use super::{Graph, Key, key};

/// Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Whole,
    Exact,
    /// Any number but NaN.
    Real,
    Anything,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Place {
    Clock,
    Variable(Key),
    Parameter(Key, usize),
}

/// What each place of a graph can come to hold.
#[derive(Clone, Default)]
pub(super) struct Kinds(HashMap<Place, Kind>);

impl Kinds {
    fn of(&self, place: &Place) -> Kind {
        self.0.get(place).copied().unwrap_or(Kind::Anything)
    }

    pub fn has_exact_times(&self) -> bool {
        self.of(&Place::Clock) <= Kind::Exact
    }

    /// Follows a vertex that takes the name of another.
    pub fn rename(&mut self, old: &Key, new: &Key) {
        for index in 0..old.1 {
            self.0
                .insert(Place::Parameter(new.clone(), index), self.of(&Place::Parameter(old.clone(), index)));
        }
    }

    /// Says whether the place had a narrower kind.
    fn widen(&mut self, place: Place, kind: Kind) -> bool {
        let known = self.0.entry(place).or_insert(Kind::Whole);
        let is_wider = kind > *known;
        *known = kind.max(*known);
        is_wider
    }
}

/// The kind of a term that is not evaluated.
fn of_data(term: &Term) -> Kind {
    match term.as_number() {
        Some(Number::Int(_) | Number::Big(_)) => Kind::Whole,
        Some(Number::Ratio(_)) => Kind::Exact,
        Some(number) if !number.is_nan() => Kind::Real,
        None if term.as_atom() == Some("inf") => Kind::Real,
        _ => Kind::Anything,
    }
}

fn parameters(vertex: &Term) -> impl Iterator<Item = (Place, &Term)> {
    vertex.args().iter().enumerate().map(|(index, argument)| (Place::Parameter(key(vertex), index), argument))
}

impl Graph {
    /// The same graph with its kinds worked out, as they must be whenever vertices have been added.
    pub(super) fn typed(mut self) -> Graph {
        self.kinds = self.first_kinds();
        loop {
            let mut has_grown = false;
            for (place, kind) in self.flows() {
                has_grown |= self.kinds.widen(place, kind);
            }
            if !has_grown {
                return self;
            }
        }
    }

    fn first_kinds(&self) -> Kinds {
        let mut kinds = Kinds::default();
        kinds.widen(Place::Clock, if self.inputs.is_empty() { Kind::Whole } else { Kind::Real });
        for clause in self.model.others.iter().filter(|clause| clause.defines("initially", 2)) {
            kinds.widen(Place::Variable(key(&clause.head.args()[0])), of_data(&clause.head.args()[1]));
        }
        for vertex in &self.model.vertices {
            let is_input = self.inputs.contains(&key(&vertex.pattern));
            for (place, _) in parameters(&vertex.pattern) {
                kinds.widen(place, if is_input { Kind::Anything } else { Kind::Whole });
            }
        }
        for (place, value) in parameters(&self.model.initial) {
            kinds.widen(place, of_data(value));
        }
        kinds
    }

    /// Each place that is given a value, with the kind of that value as far as it is known yet.
    fn flows(&self) -> Vec<(Place, Kind)> {
        let mut flows = Vec::new();
        for vertex in &self.model.vertices {
            let scope = self.scope(&vertex.pattern, &vertex.body);
            for (variable, value) in &vertex.assignments {
                flows.push((Place::Variable(key(variable)), scope.kind(value)));
            }
        }
        for edge in self.model.edges.iter().filter(|edge| edge.kind == EdgeKind::Schedule) {
            let scope = self.scope(&edge.from, &edge.body);
            flows.push((Place::Clock, scope.kind(&edge.delay).min(Kind::Real)));
            flows.extend(parameters(&edge.to).map(|(place, attribute)| (place, scope.kind(attribute))));
        }
        flows
    }

    /// The scope of the expressions of a vertex, or of an edge that leaves it.
    pub(super) fn scope(&self, vertex: &Term, body: &Term) -> Scope<'_> {
        let mut locals: HashMap<Term, Kind> = HashMap::new();
        for (place, parameter) in parameters(vertex).filter(|(_, parameter)| parameter.is_var()) {
            locals.insert(parameter.clone(), self.kinds.of(&place));
        }
        for goal in body.conjuncts() {
            if let Some(("between", [_, _, number])) = goal.parts() {
                locals.insert(number.clone(), Kind::Whole);
            }
        }
        Scope { graph: self, locals }
    }
}

pub(super) struct Scope<'a> {
    pub graph: &'a Graph,
    locals: HashMap<Term, Kind>,
}

impl Scope<'_> {
    pub fn kind(&self, expression: &Term) -> Kind {
        let Some((name, operands)) = expression.parts() else {
            return self.locals.get(expression).copied().unwrap_or_else(|| of_data(expression));
        };
        match (name, operands) {
            ("clock", []) => self.graph.kinds.of(&Place::Clock),
            _ if self.is_variable(expression) => self.graph.kinds.of(&Place::Variable(key(expression))),
            ("value", [variable]) if self.is_variable(variable) => self.kind(variable),
            ("sample", [distribution, _]) => self.kind_of_draw(distribution),
            _ if self.is_operation(expression) => self.kind_of_operation(name, self.widest(operands)),
            _ => Kind::Anything,
        }
    }

    fn widest<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> Kind {
        terms.into_iter().map(|term| descend(|| self.kind(term))).max().unwrap_or(Kind::Whole)
    }

    fn kind_of_draw(&self, distribution: &Term) -> Kind {
        let listed = || distribution.args().first().and_then(Term::as_list);
        match key(distribution).0.as_str() {
            "integer" | "bernoulli" | "binomial" | "geometric" | "poisson" => Kind::Whole,
            "truncated" if distribution.args().len() == 3 => {
                dmod_syntax::descend(|| self.kind_of_draw(&distribution.args()[0]))
            }
            "empirical" => listed().map_or(Kind::Anything, |values| self.widest(values)),
            "discrete" => listed().map_or(Kind::Anything, |pairs| {
                self.widest(pairs.into_iter().map(|pair| pair.args().first().unwrap_or(pair)))
            }),
            _ if distribution.is_var() || self.is_variable(distribution) || self.is_call(distribution) => {
                Kind::Anything
            }
            _ => Kind::Real,
        }
    }

    fn kind_of_operation(&self, name: &str, operands: Kind) -> Kind {
        match name {
            "mod" | "rem" | "//" | "div" | "gcd" | "length" | "floor" | "ceiling" | "round" | "truncate"
            | "integer" => Kind::Whole,
            "+" | "-" | "*" | "min" | "max" | "abs" | "sign" => operands,
            "rdiv" | "rational" | "rationalize" => Kind::Exact,
            "/" if self.graph.dialect.exact_division => operands.max(Kind::Exact),
            "nan" => Kind::Anything,
            _ => operands.max(Kind::Real),
        }
    }

    fn is_variable(&self, term: &Term) -> bool {
        self.graph.model.vocabulary.is_variable(term)
    }

    fn is_call(&self, term: &Term) -> bool {
        self.graph.model.vocabulary.is_call(term, true)
    }

    fn is_operation(&self, term: &Term) -> bool {
        let is_built_in = term.indicator().is_some_and(|(name, arity)| is_function(name, arity));
        is_built_in && term.chain().is_none() && !self.is_variable(term) && !self.is_call(term)
    }

    /// Whether a relation holds exactly if its opposite does not. An operand that may be anything may be NaN, or
    /// a call of a function that has no solution.
    pub fn has_opposite(&self, relation: &Term) -> bool {
        relation.subterms().all(|term| match term.parts() {
            _ if self.is_call(term) || term.chain().is_some() => false,
            Some(("length", [_])) | None => true,
            Some((name, operands)) if is_comparison(name) || self.is_operation(term) => {
                self.widest(operands) <= Kind::Real
            }
            Some(_) => true,
        })
    }

    /// Whether an expression or a relation can be computed in any state, with no error and no function that fails.
    pub fn is_total(&self, term: &Term) -> bool {
        let Some((name, operands)) = term.parts() else { return true };
        let is_divisor = |divisor: &Term| self.graph.number(divisor).is_some_and(|value| !value.is_zero());
        let is_defined = match (name, operands) {
            _ if self.is_variable(term) => true,
            _ if self.is_call(term) || term.chain().is_some() => false,
            ("sample", [distribution, _]) => return self.graph.constant(distribution).is_some(),
            ("head" | "tail", [_]) | ("is", [_, _]) => false,
            ("length", [_]) => true,
            ("mod" | "rem" | "//" | "div", [_, divisor]) => {
                self.widest(operands) == Kind::Whole && is_divisor(divisor)
            }
            ("/", [_, divisor]) => self.widest(operands) <= Kind::Real && is_divisor(divisor),
            ("+" | "-" | "*" | "min" | "max" | "abs", [_, ..]) => self.widest(operands) <= Kind::Real,
            _ if is_comparison(name) => self.widest(operands) <= Kind::Real,
            _ => operands.is_empty() || !(self.is_operation(term) || self.graph.defines(term)),
        };
        is_defined && operands.iter().all(|operand| descend(|| self.is_total(operand)))
    }
}
