//! Schruben's event graphs.

mod checks;
mod rules;

use dmod_logic::Clause;
use dmod_syntax::{Name, Span, Term, VariableNames};
use hashbrown::HashMap;

pub use self::rules::occurrence_count;
use crate::Vocabulary;
use crate::expression::name_streams;
use crate::translation::{Translation, check_arities, options};

/// In every expression here, each draw names its stream: `sample(Dist, Stream)`.
#[derive(Clone)]
pub struct EventGraph {
    pub initial: Term,
    pub initial_body: Term,
    pub vertices: Vec<Vertex>,
    /// Scheduling and cancelling edges, in the order of the file.
    pub edges: Vec<Edge>,
    /// The declarations, the functions and whatever else stands beside the graph.
    pub others: Vec<Clause>,
    pub vocabulary: Vocabulary,
}

#[derive(Clone)]
pub struct Vertex {
    pub pattern: Term,
    pub assignments: Vec<(Term, Term)>,
    /// The body, if the vertex was written as a rule.
    pub body: Term,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum EdgeKind {
    Schedule,
    CancelAll,
    CancelNext,
}

#[derive(Clone)]
pub struct Edge {
    pub kind: EdgeKind,
    pub from: Term,
    pub to: Term,
    pub condition: Term,
    pub delay: Term,
    pub priority: Term,
    /// The body, if the edge was written as a rule: it is followed once for each solution.
    pub body: Term,
    pub span: Span,
}

/// The name and the number of parameters of a vertex.
pub type VertexKey<'a> = (&'a str, usize);

pub fn vertex_key(vertex: &Term) -> VertexKey<'_> {
    vertex.indicator().unwrap_or(("", 0))
}

impl Vertex {
    /// Whether this definition applies to every occurrence of its name.
    pub fn is_general(&self) -> bool {
        let parameters = self.pattern.args();
        parameters.iter().all(Term::is_var)
            && self.pattern.variables().len() == parameters.len()
            && self.body.is_true()
    }
}

impl Edge {
    pub fn terms(&self) -> [&Term; 6] {
        [&self.from, &self.to, &self.condition, &self.delay, &self.priority, &self.body]
    }

    /// The same edge with each of its terms changed.
    pub fn map(&self, change: impl FnMut(&Term) -> Term) -> Edge {
        let [from, to, condition, delay, priority, body] = self.terms().map(change);
        Edge { from, to, condition, delay, priority, body, ..*self }
    }

    /// The same edge with variables that are new to `names`.
    fn renamed(&self, names: &mut VariableNames) -> Edge {
        let renamed = Term::app("edge", self.terms().map(Term::clone)).renamed(names);
        let mut terms = renamed.args().iter();
        self.map(|own| terms.next().unwrap_or(own).clone())
    }

    pub fn expressions(&self) -> [&Term; 4] {
        [&self.to, &self.condition, &self.delay, &self.priority]
    }
}

impl EventGraph {
    pub(crate) fn translate(span: Span, clauses: Vec<Clause>, out: &mut Translation) -> Option<EventGraph> {
        check_arities(&clauses, &[("vertex", 2), ("edge", 3), ("cancel", 3)], out);
        let (mut initial, mut vertices, mut edges, mut others) = (None, Vec::new(), Vec::new(), Vec::new());
        let mut streams = Streams::default();
        for clause in clauses {
            match clause.head.parts() {
                Some(("initial", [_])) if initial.is_some() => {
                    out.error(clause.span, "an event graph has only one initial vertex", None)
                }
                Some(("initial", [_])) => initial = Some(clause),
                Some(("vertex", [pattern, assignments])) => {
                    vertices.push(vertex(&clause, pattern, &streams.name(assignments, pattern), out))
                }
                Some((kind @ ("edge" | "cancel"), [from, to, given])) => {
                    edges.push(edge(
                        &clause,
                        kind == "cancel",
                        from,
                        streams.name(to, from),
                        &streams.name(given, from),
                        out,
                    ));
                }
                _ => others.push(clause),
            }
        }
        let Some(initial) = initial else {
            out.error(
                span,
                "the event graph has no initial vertex",
                Some("name one with `initial(Vertex).`".to_owned()),
            );
            return None;
        };
        let graph = EventGraph {
            initial: initial.head.args()[0].clone(),
            initial_body: initial.body.clone(),
            vertices,
            edges,
            vocabulary: Vocabulary::new(&others),
            others,
        };
        checks::check(&graph, out);
        if !out.has_errors() {
            out.clauses.extend(graph.others.iter().map(|clause| graph.vocabulary.in_measure(clause.clone())));
            out.rule(
                Term::app("initial", [graph.initial.extended([Term::count(0), Term::count(0)])]),
                [initial.body],
                initial.span,
            );
            rules::translate(&graph, out);
        }
        Some(graph)
    }

    /// The edges that leave each vertex, in order.
    pub fn edges_from(&self) -> HashMap<VertexKey<'_>, Vec<&Edge>> {
        let mut leaving: HashMap<_, Vec<_>> = HashMap::new();
        for edge in &self.edges {
            leaving.entry(vertex_key(&edge.from)).or_default().push(edge);
        }
        leaving
    }
}

/// Numbers the draws of each vertex and its edges, so that editing one vertex leaves the others' streams alone.
#[derive(Default)]
struct Streams(HashMap<(Name, usize), usize>);

impl Streams {
    fn name(&mut self, term: &Term, vertex: &Term) -> Term {
        let (name, arity) = vertex_key(vertex);
        let owner = if arity == 0 {
            Term::atom(name)
        } else {
            Term::app(":", [Term::atom(name), Term::count(arity)])
        };
        name_streams(term, &owner, self.0.entry((name.into(), arity)).or_default())
    }
}

fn vertex(clause: &Clause, pattern: &Term, list: &Term, out: &mut Translation) -> Vertex {
    let mut assignments = Vec::new();
    for item in list.as_list().unwrap_or_else(|| vec![list]) {
        match item.parts() {
            Some((":=", [variable, value])) => assignments.push((variable.clone(), value.clone())),
            _ => out.error(
                item.span,
                "expected a list of assignments, each written `Variable := Expression`",
                None,
            ),
        }
    }
    Vertex { pattern: pattern.clone(), assignments, body: clause.body.clone(), span: clause.span }
}

fn edge(clause: &Clause, cancels: bool, from: &Term, to: Term, given: &Term, out: &mut Translation) -> Edge {
    let (kind, [condition, delay, priority]) = if cancels {
        let [condition, only] = options(given, ["condition", "only"], out);
        if let Some(only) = only.as_ref().filter(|only| only.as_atom() != Some("next")) {
            out.error(only.span, "expected `only(next)`", None);
        }
        (if only.is_some() { EdgeKind::CancelNext } else { EdgeKind::CancelAll }, [condition, None, None])
    } else {
        (EdgeKind::Schedule, options(given, ["condition", "delay", "priority"], out))
    };
    let [delay, priority] = [delay, priority].map(|given| given.unwrap_or_else(|| Term::count(0)));
    let condition = condition.unwrap_or_else(|| Term::atom("true"));
    Edge {
        kind,
        from: from.clone(),
        to,
        condition,
        delay,
        priority,
        body: clause.body.clone(),
        span: clause.span,
    }
}
