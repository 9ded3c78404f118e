//! The elementary graph: one change for each vertex, and one relation for each condition.
//!
//! The vertices that are added come before any other event, so nothing can see the state between them.

use std::collections::BTreeMap;

use dmod_syntax::{Name, Term};
use dmod_translate::{Edge, EdgeKind, Vertex, vertex_key};
use hashbrown::HashMap;

use super::{Graph, VertexNames, general, key, plain_edge, plain_vertex, renamed};

/// Stands in for the least priority where priorities are computed.
const BELOW_ANY: i64 = -1_000_000_000;

/// Where the testing of a condition goes on: at the relation with this index, or nowhere because it has failed.
type Jump = Option<usize>;
const HOLDS: usize = usize::MAX;

/// Lays out a condition's relations from `first` on, each with its jumps if it holds and if not.
fn lay_out(condition: &Term, first: usize, [yes, no]: [Jump; 2], tests: &mut Vec<(Term, [Jump; 2])>) {
    match condition.parts() {
        Some((word @ ("&" | "," | "or" | ";"), [a, b])) => {
            let second = first + relations(a);
            lay_out(
                a,
                first,
                if matches!(word, "&" | ",") { [Some(second), no] } else { [yes, Some(second)] },
                tests,
            );
            dmod_syntax::descend(|| lay_out(b, second, [yes, no], tests));
        }
        Some(("not" | "\\+", [inner])) => dmod_syntax::descend(|| lay_out(inner, first, [no, yes], tests)),
        _ => tests.push((condition.clone(), [yes, no])),
    }
}

fn relations(condition: &Term) -> usize {
    match condition.parts() {
        Some(("&" | "," | "or" | ";", [_, _]) | ("not" | "\\+", [_])) => {
            condition.args().iter().map(|part| dmod_syntax::descend(|| relations(part))).sum()
        }
        _ => 1,
    }
}

pub(super) fn negated(relation: &Term) -> Term {
    let opposites = [("<", ">="), (">", "=<"), ("=:=", "=\\="), ("==", "\\==")];
    let opposite =
        |name| opposites.iter().find_map(|&(a, b)| (name == a).then_some(b).or((name == b).then_some(a)));
    match relation.parts() {
        Some((name, sides @ [_, _])) if opposite(name).is_some() => {
            Term::app(opposite(name).unwrap_or(name), sides.iter().cloned())
        }
        _ => Term::app("not", [relation.clone()]),
    }
}

/// How many vertices it takes to test an edge's condition. One that binds variables has to stay whole.
fn depth(edge: &Edge) -> usize {
    let is_closed =
        edge.body.is_true() && edge.condition.variables().into_iter().all(|var| edge.from.mentions(var));
    Some(relations(&edge.condition)).filter(|&count| count > 1 && is_closed).unwrap_or(0)
}

impl Graph {
    pub fn expanded(&self) -> Graph {
        self.unrolled().with_single_changes().with_single_relations()
    }

    /// A whole number below every priority, that of outside events included.
    fn below_every_priority(&self) -> i64 {
        let least = self
            .model
            .edges
            .iter()
            .try_fold(0.0, |least: f64, edge| Some(least.min(self.number(&edge.priority)?)));
        least.map_or(BELOW_ANY, |least| least.ceil() as i64 - 1)
    }

    pub(super) fn with_single_changes(&self) -> Graph {
        let (mut out, mut names, priority) =
            (self.clone(), VertexNames::of(self), Term::number(self.below_every_priority()));
        let (mut vertices, mut links, mut ends) = (Vec::new(), Vec::new(), HashMap::new());
        for definitions in self.definitions() {
            let start = general(vertex_key(&definitions[0].pattern));
            let mut name = key(&start).0;
            for index in
                0..definitions.iter().map(|vertex| vertex.assignments.len()).max().unwrap_or(0).max(1)
            {
                if index > 0 {
                    let from =
                        renamed(&start, &std::mem::replace(&mut name, names.fresh(vertex_key(&start).0)));
                    links.push(plain_edge(from, renamed(&start, &name), priority.clone()));
                }
                let part = |vertex: &&Vertex| Vertex {
                    pattern: renamed(&vertex.pattern, &name),
                    assignments: vertex.assignments.get(index).cloned().into_iter().collect(),
                    ..(*vertex).clone()
                };
                vertices.extend(definitions.iter().map(part));
            }
            ends.insert(key(&start), name);
        }
        links.extend(
            self.model
                .edges
                .iter()
                .map(|edge| Edge { from: renamed(&edge.from, &ends[&key(&edge.from)]), ..edge.clone() }),
        );
        (out.model.vertices, out.model.edges) = (vertices, links);
        out
    }

    fn may_tie(&self, a: &Edge, b: &Edge) -> bool {
        let differ = |a: &Term, b: &Term| self.number(a).zip(self.number(b)).is_some_and(|(a, b)| a != b);
        a.kind == EdgeKind::Schedule
            && b.kind == EdgeKind::Schedule
            && !differ(&a.delay, &b.delay)
            && !differ(&a.priority, &b.priority)
    }

    /// Siblings that may tie go through equally many vertices, so that they are still scheduled in their order.
    /// Cancelling edges go through more urgent ones, so that they are still followed first.
    fn with_single_relations(&self) -> Graph {
        let (mut out, mut names, urgent) = (self.clone(), VertexNames::of(self), self.below_every_priority());
        let leaving = self.model.edges_from();
        out.model.edges.clear();
        for edge in &self.model.edges {
            let siblings = &leaving[&vertex_key(&edge.from)];
            let deepest = |kind: fn(&EdgeKind) -> bool| {
                siblings.iter().filter(|other| kind(&other.kind)).map(|other| depth(other)).max().unwrap_or(0)
            };
            let (waits, deepest) = (
                deepest(|kind| *kind != EdgeKind::Schedule).min(1),
                deepest(|kind| *kind == EdgeKind::Schedule),
            );
            let others = || siblings.iter().filter(|other| !std::ptr::eq(**other, edge));
            let (length, priority) = if edge.kind == EdgeKind::Schedule {
                (
                    if deepest > 0 && others().any(|other| self.may_tie(edge, other)) {
                        deepest
                    } else {
                        depth(edge)
                    }
                    .max(waits),
                    urgent,
                )
            } else {
                let rivals = || {
                    siblings
                        .iter()
                        .filter(|other| other.kind != EdgeKind::Schedule && key(&other.to) == key(&edge.to))
                };
                let is_ordered = rivals().any(|other| other.kind == EdgeKind::CancelNext);
                let later = rivals()
                    .skip_while(|other| !std::ptr::eq(**other, edge))
                    .skip(1)
                    .filter(|_| is_ordered)
                    .count();
                (depth(edge).max(if is_ordered { waits } else { 0 }), urgent - 1 - later as i64)
            };
            if depth(edge) == 0 && relations(&edge.condition) > 1 {
                out.notes.push(format!(
                    "kept a compound condition on the edge from `{}`: it has variables of its own",
                    key(&edge.from).0
                ));
            }
            out.add_tests(edge, length, &Term::number(priority), &mut names);
        }
        out
    }

    /// Adds an edge behind `length` levels of vertices. Each level has a vertex for each relation that may be next.
    fn add_tests(&mut self, edge: &Edge, length: usize, priority: &Term, names: &mut VertexNames) {
        let mut tests = Vec::new();
        if depth(edge) > 0 {
            lay_out(&edge.condition, 0, [Some(HOLDS), None], &mut tests);
        }
        let (own, mut level) = (key(&edge.from).0, BTreeMap::<usize, Name>::new());
        level.insert(if tests.is_empty() { HOLDS } else { 0 }, own.clone());
        for index in 0..length {
            for (place, name) in std::mem::take(&mut level) {
                let ways = match tests.get(place).filter(|_| place == index) {
                    Some((relation, [yes, no])) => vec![(relation.clone(), *yes), (negated(relation), *no)],
                    None => vec![(Term::atom("true"), Some(place))],
                };
                for (condition, next) in
                    ways.into_iter().filter_map(|(condition, jump)| Some((condition, jump?)))
                {
                    let to = level.entry(next).or_insert_with(|| {
                        let name = names.fresh(&format!("{own}_if"));
                        self.model.vertices.push(plain_vertex(general((&name, edge.from.args().len()))));
                        name
                    });
                    self.model.edges.push(Edge {
                        condition,
                        ..plain_edge(renamed(&edge.from, &name), renamed(&edge.from, to), priority.clone())
                    });
                }
            }
        }
        let condition = if tests.is_empty() { edge.condition.clone() } else { Term::atom("true") };
        self.model.edges.extend(level.values().map(|name| Edge {
            from: renamed(&edge.from, name),
            condition: condition.clone(),
            ..edge.clone()
        }));
    }
}
