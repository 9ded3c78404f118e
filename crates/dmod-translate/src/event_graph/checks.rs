//! Mistakes in the shape of an event graph.

use dmod_syntax::{Diagnostic, Term, suggestion};
use hashbrown::HashSet;

use super::{EdgeKind, EventGraph, VertexKey, vertex_key};
use crate::formalism::Translation;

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
        general.extend(vertex.is_general().then(|| vertex_key(&vertex.pattern)));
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
