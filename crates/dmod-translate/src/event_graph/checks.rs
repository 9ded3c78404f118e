//! Mistakes in the shape of an event graph.

use dmod_syntax::{Diagnostic, Term, suggestion};
use hashbrown::{HashMap, HashSet};

use super::{EdgeKind, EventGraph, VertexKey, vertex_key};
use crate::translation::Translation;

/// Each suspect is compared with every variable.
const MAX_SUSPECTS: usize = 100;

pub(super) fn check(graph: &EventGraph, out: &mut Translation) {
    let known: HashSet<VertexKey<'_>> =
        graph.vertices.iter().map(|vertex| vertex_key(&vertex.pattern)).collect();
    let ends = graph.edges.iter().flat_map(|edge| [&edge.from, &edge.to]);
    out.diagnostics.extend(ends.chain([&graph.initial]).filter_map(|end| unknown_vertex(end, &known)));
    let mut general = HashSet::new();
    for vertex in &graph.vertices {
        if vertex.pattern.parts().is_none() {
            out.error(vertex.pattern.span, "a vertex needs a name", None);
        } else if general.contains(&vertex_key(&vertex.pattern)) {
            out.error(
                vertex.pattern.span,
                format!("the vertex `{}` is defined twice", vertex.pattern.abridged()),
                None,
            );
        }
        if vertex.is_general() {
            general.insert(vertex_key(&vertex.pattern));
        }
        let assigned = vertex.assignments.iter().map(|assignment| &assignment.0);
        out.diagnostics.extend(
            assigned
                .filter(|variable| !graph.vocabulary.is_variable(variable))
                .map(|variable| graph.vocabulary.undeclared(variable)),
        );
        unbound(
            vertex.assignments.iter().flat_map(|(variable, value)| [variable, value]),
            &[&vertex.pattern, &vertex.body],
            out,
        );
    }
    for edge in graph.edges.iter().filter(|edge| edge.kind == EdgeKind::Schedule) {
        unbound(
            [&edge.to, &edge.delay, &edge.priority].into_iter(),
            &[&edge.from, &edge.body, &edge.condition],
            out,
        );
    }
    let clock = graph
        .others
        .iter()
        .find(|clause| clause.defines("initially", 2) && clause.head.args()[0].as_atom() == Some("clock"));
    if let Some(clause) = clock {
        out.error(clause.span, "`clock` is the time, and cannot be declared", None);
    }
    if !out.has_errors() {
        unreachable_vertices(graph, out);
        misspelt_variables(graph, out);
    }
}

fn unknown_vertex(end: &Term, known: &HashSet<VertexKey<'_>>) -> Option<Diagnostic> {
    let (name, arity) = Some(vertex_key(end)).filter(|key| !known.contains(key))?;
    Some(match known.iter().find(|key| key.0 == name) {
        Some((_, wanted)) => Diagnostic::error(
            end.span,
            format!("the vertex `{name}` has {wanted} parameters, but is given {arity} here"),
        ),
        None => Diagnostic::error(end.span, format!("there is no vertex `{}`", end.abridged()))
            .with_optional_help(suggestion(name, known.iter().map(|key| key.0))),
    })
}

/// Refuses a logic variable that nothing gives a value.
fn unbound<'a>(expressions: impl Iterator<Item = &'a Term>, binders: &[&Term], out: &mut Translation) {
    for var in
        expressions.flat_map(Term::variables).filter(|var| !binders.iter().any(|binder| binder.mentions(var)))
    {
        out.error(
            var.span,
            format!("`{var}` has no value here"),
            Some(
                "it must be a parameter of the vertex; state variables start with a small letter".to_owned(),
            ),
        );
    }
}

/// Outside arithmetic an unknown name is data. One that is written only once and is nearly a variable is a slip.
fn misspelt_variables(graph: &EventGraph, out: &mut Translation) {
    let assigned =
        graph.vertices.iter().flat_map(|vertex| &vertex.assignments).map(|assignment| &assignment.1);
    let attributes = graph.edges.iter().flat_map(|edge| edge.to.args());
    let values: Vec<&Term> = assigned.chain(attributes).collect();
    let elsewhere = (graph.edges.iter().flat_map(|edge| [&edge.from, &edge.condition, &edge.body]))
        .chain(graph.vertices.iter().flat_map(|vertex| [&vertex.pattern, &vertex.body]))
        .chain(graph.others.iter().flat_map(|clause| [&clause.head, &clause.body]));
    let mut uses = HashMap::<&str, usize>::new();
    for name in values.iter().copied().chain(elsewhere).flat_map(Term::subterms).filter_map(Term::as_atom) {
        *uses.entry(name).or_default() += 1;
    }
    let unique = values.into_iter().filter(|value| value.as_atom().is_some_and(|name| uses[name] == 1));
    out.diagnostics.extend(unique.take(MAX_SUSPECTS).filter_map(|name| graph.vocabulary.misspelling(name)));
}

fn unreachable_vertices(graph: &EventGraph, out: &mut Translation) {
    let (leaving, mut reached) = (graph.edges_from(), HashSet::new());
    let mut pending = vec![vertex_key(&graph.initial)];
    pending.extend(
        graph
            .vertices
            .iter()
            .map(|vertex| vertex_key(&vertex.pattern))
            .filter(|(name, arity)| out.inputs.contains(&((*name).into(), arity + 1))),
    );
    while let Some(key) = pending.pop() {
        if reached.insert(key) {
            let scheduling =
                leaving.get(&key).into_iter().flatten().filter(|edge| edge.kind == EdgeKind::Schedule);
            pending.extend(scheduling.map(|edge| vertex_key(&edge.to)));
        }
    }
    for vertex in graph.vertices.iter().filter(|vertex| reached.insert(vertex_key(&vertex.pattern))) {
        let (name, arity) = vertex_key(&vertex.pattern);
        let warning = Diagnostic::warning(
            vertex.pattern.span,
            format!("the vertex `{name}` is unreachable: no path of scheduling edges leads to it"),
        );
        out.diagnostics.push(warning.with_help(format!(
            "if it comes from --input, declare that with `:- input({}/{}).`",
            Term::atom(name),
            arity + 1
        )));
    }
}
