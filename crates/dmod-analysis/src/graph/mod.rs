//! Transformations and comparisons of event graphs (Yücesan and Schruben, 1992).

mod draft;
mod encoding;
mod expand;
mod isomorphism;
mod kinds;
mod measured;
mod polynomial;
mod races;
mod reduce;
mod slice;
mod streams;
mod unroll;

use dashu_ratio::RBig;
use dmod_logic::{Dialect, Function};
use dmod_syntax::{Name, Span, Term, VariableNames, descend};
use dmod_translate::{Edge, EdgeKind, EventGraph, Vertex, VertexKey, vertex_key};
use hashbrown::{HashMap, HashSet};

pub use self::isomorphism::{Correspondence, Mismatch};

use self::kinds::Kinds;

/// A float delay of at least one part in this many is taken to move the clock, as it does at any time below 2^32.
const FINEST_DELAY: u32 = 1 << 20;

/// A vertex or a variable: its name, and how many parameters or indexes it has.
type Key = (Name, usize);

#[derive(Clone)]
pub struct Graph {
    pub model: EventGraph,
    /// The vertices that can also come from outside.
    inputs: HashSet<Key>,
    dialect: Dialect,
    /// The goals that run as the model loads, which may add to its functions.
    directives: Vec<Term>,
    kinds: Kinds,
    /// What transformations have done and declined.
    pub notes: Vec<String>,
}

fn key(term: &Term) -> Key {
    let (name, arity) = vertex_key(term);
    (name.into(), arity)
}

fn substituted(term: &Term, bindings: &[(Term, Term)]) -> Term {
    term.rewrite(&mut |inner| {
        bindings.iter().find(|binding| inner.is_var() && binding.0 == *inner).map(|binding| binding.1.clone())
    })
}

/// Gives the draws of a term that is being copied streams of their own.
fn with_own_streams(term: &Term, owner: &Term) -> Term {
    term.rewrite(&mut |inner| {
        let Some(("sample", [distribution, stream])) = inner.parts() else { return None };
        Some(inner.with_args([
            with_own_streams(distribution, owner),
            Term::app(":", [stream.clone(), owner.clone()]),
        ]))
    })
}

/// The expressions of an edge, without the name of its target, which may also be that of a variable.
fn edge_expressions(edge: &Edge) -> impl Iterator<Item = &Term> {
    edge.to.args().iter().chain([&edge.condition, &edge.delay, &edge.priority])
}

fn plain_edge(from: Term, to: Term, priority: Term) -> Edge {
    Edge {
        kind: EdgeKind::Schedule,
        from,
        to,
        condition: Term::atom("true"),
        delay: Term::count(0),
        priority,
        body: Term::atom("true"),
        span: Span::NONE,
    }
}

fn plain_vertex(pattern: Term) -> Vertex {
    Vertex { pattern, assignments: Vec::new(), body: Term::atom("true"), span: Span::NONE }
}

/// A vertex with a variable for each parameter.
fn general((name, arity): VertexKey<'_>) -> Term {
    Term::atom(name).extended((1..=arity).map(|index| Term::var(format!("P{index}"))))
}

impl Graph {
    /// `inputs` are the events that come from outside, each with its arity as an event.
    pub fn new(
        model: &EventGraph,
        inputs: impl Iterator<Item = (Name, usize)>,
        dialect: Dialect,
        directives: Vec<Term>,
    ) -> Graph {
        let mut model = model.clone();
        // A parameter may have to be handed on, and then it needs a name.
        for edge in &mut model.edges {
            let mut names = VariableNames::avoiding(edge.terms());
            edge.from = edge.from.rewrite(&mut |inner| inner.is_anonymous().then(|| names.fresh("_P")));
        }
        Graph {
            model,
            inputs: inputs.map(|(name, arity)| (name, arity.saturating_sub(1))).collect(),
            dialect,
            directives,
            kinds: Kinds::default(),
            notes: Vec::new(),
        }
        .typed()
    }

    /// The definitions of each vertex, in the order of the file.
    fn definitions(&self) -> Vec<Vec<&Vertex>> {
        let (numbers, mut groups) = (
            crate::partition::numbered(self.model.vertices.iter().map(|vertex| key(&vertex.pattern))),
            Vec::<Vec<_>>::new(),
        );
        for (vertex, number) in self.model.vertices.iter().zip(numbers) {
            groups.resize(groups.len().max(number + 1), Vec::new());
            groups[number].push(vertex);
        }
        groups
    }

    /// The state variables that some expressions read.
    fn reads<'a>(&self, expressions: impl IntoIterator<Item = &'a Term>) -> HashSet<Key> {
        expressions
            .into_iter()
            .flat_map(Term::subterms)
            .filter(|term| self.model.vocabulary.is_variable(term))
            .map(key)
            .collect()
    }

    /// The value of an expression, if it reads nothing and draws nothing.
    fn constant(&self, term: &Term) -> Option<Term> {
        let (vocabulary, Some((name, arguments))) = (&self.model.vocabulary, term.parts()) else {
            return term.as_number().map(|_| term.clone());
        };
        let is_special = matches!(
            (name, arguments.len()),
            ("clock", 0) | ("sample", _) | ("head" | "tail" | "length" | "value", 1)
        );
        if is_special
            || vocabulary.is_variable(term)
            || vocabulary.is_call(term, true)
            || term.chain().is_some()
        {
            return None;
        }
        let values: Vec<Term> =
            arguments.iter().map(|argument| descend(|| self.constant(argument))).collect::<Option<_>>()?;
        match (Function::find(name, values.len()), &values[..]) {
            (Some(Function::Unary(function)), [x]) => function.apply(x.as_number()?).ok().map(Term::number),
            (Some(Function::Binary(function)), [a, b]) => {
                function.in_dialect(self.dialect).apply(a.as_number()?, b.as_number()?).ok().map(Term::number)
            }
            (Some(_), _) => None,
            (None, _) => Some(term.with_args(values)),
        }
    }

    /// The exact value of a constant expression, if it is finite.
    fn number(&self, expression: &Term) -> Option<RBig> {
        self.constant(expression)?.as_number()?.to_ratio()
    }

    /// Whether a delay leaves the time as it is. Adding a computed `0.0` may round it.
    fn is_now(&self, delay: &Term) -> bool {
        let is_written = delay.as_number().is_some_and(|number| number.is_zero());
        is_written || self.constant(delay).and_then(|value| value.as_i64()) == Some(0)
    }

    fn may_be_now(&self, delay: &Term) -> bool {
        self.number(delay).is_none_or(|delay| {
            delay.is_zero() || (!self.kinds.has_exact_times() && delay * RBig::from(FINEST_DELAY) < RBig::ONE)
        })
    }

    /// Whether only the next occurrence of a vertex may be cancelled, so that the order of scheduling shows.
    fn is_listed(&self, vertex: &Term) -> bool {
        self.model
            .edges
            .iter()
            .any(|edge| edge.kind == EdgeKind::CancelNext && vertex_key(&edge.to) == vertex_key(vertex))
    }

    /// Whether a goal calls one of the file's own predicates.
    fn defines(&self, goal: &Term) -> bool {
        goal.indicator().is_some_and(|(name, arity)| self.model.vocabulary.is_predicate(name, arity))
    }

    /// Whether plain Prolog beside the graph reads initial values, and so knows the variables by name.
    fn reads_initial_values(&self) -> bool {
        let bodies = (self.model.others.iter().map(|clause| &clause.body))
            .chain(self.model.vertices.iter().map(|vertex| &vertex.body))
            .chain(self.model.edges.iter().map(|edge| &edge.body));
        bodies
            .flat_map(Term::subterms)
            .any(|goal| matches!(goal.indicator(), Some(("value", 3) | ("initially", 2))))
    }

    /// The graph as the facts of a file, each with whether it must be read with exact decimals.
    pub fn listing(&self) -> Vec<(Term, bool)> {
        let has_float =
            |fact: &Term| fact.subterms().filter_map(Term::as_number).any(|number| number.is_float());
        // A rule divides as its own file does. The graph divides as the main file does, however it was read.
        let rules = self
            .model
            .others
            .iter()
            .map(|clause| (!clause.is_fact()).then_some(clause.dialect.exact_division));
        let settled = std::iter::once(None).chain(rules).chain(std::iter::repeat(None));
        let with_exactness = |(fact, is_exact): (Term, Option<bool>)| {
            let is_exact = is_exact.unwrap_or(self.dialect.exact_division && !has_float(&fact));
            (fact, is_exact)
        };
        self.facts().into_iter().zip(settled).map(with_exactness).collect()
    }

    /// The graph as the facts of a file.
    pub fn facts(&self) -> Vec<Term> {
        let with_body = |head: Term, body: &Term| {
            if body.is_true() { head } else { Term::app("if", [head, body.clone()]) }
        };
        let vertices = self.model.vertices.iter().map(|vertex| {
            let assignments = vertex
                .assignments
                .iter()
                .map(|(variable, value)| Term::app(":=", [variable.clone(), value.clone()]));
            with_body(Term::app("vertex", [vertex.pattern.clone(), Term::list(assignments)]), &vertex.body)
        });
        let edges = self.model.edges.iter().map(|edge| {
            let given =
                [("condition", &edge.condition), ("delay", &edge.delay), ("priority", &edge.priority)];
            let options = given
                .into_iter()
                .filter(|(_, value)| !value.is_true() && value.as_i64() != Some(0))
                .map(|(name, value)| Term::app(name, [value.clone()]));
            let options = options
                .chain((edge.kind == EdgeKind::CancelNext).then(|| Term::app("only", [Term::atom("next")])));
            with_body(
                Term::app(
                    if edge.kind == EdgeKind::Schedule { "edge" } else { "cancel" },
                    [edge.from.clone(), edge.to.clone(), Term::list(options)],
                ),
                &edge.body,
            )
        });
        let others = self.model.others.iter().map(|clause| with_body(clause.head.clone(), &clause.body));
        let initial = with_body(Term::app("initial", [self.model.initial.clone()]), &self.model.initial_body);
        std::iter::once(initial).chain(others).chain(vertices).chain(edges).collect()
    }

    pub fn has_draws(&self) -> bool {
        self.facts()
            .iter()
            .flat_map(Term::subterms)
            .any(|term| term.parts().is_some_and(|parts| parts.0 == "sample"))
    }
}

/// Gives names that no vertex has.
struct VertexNames(HashMap<Name, usize>);

impl VertexNames {
    fn of(graph: &Graph) -> VertexNames {
        VertexNames(graph.model.vertices.iter().map(|vertex| (key(&vertex.pattern).0, 1)).collect())
    }

    fn fresh(&mut self, stem: &str) -> Name {
        let mut name = Name::new(stem);
        while self.0.contains_key(&name) {
            let count = self.0.entry(stem.into()).or_insert(1);
            *count += 1;
            name = format!("{stem}_{count}").into();
        }
        self.0.insert(name.clone(), 1);
        name
    }
}

/// The same parameters or attributes under another name.
fn renamed(vertex: &Term, name: &Name) -> Term {
    Term::atom(name.clone()).extended(vertex.args().iter().cloned())
}
