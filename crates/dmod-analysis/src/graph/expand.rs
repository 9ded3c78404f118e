//! The elementary graph: one change for each vertex, and one relation for each condition.
//!
//! The vertices that are added come before any other event, so nothing can see the state between them.

use std::collections::BTreeMap;

use dashu_base::Abs;
use dashu_int::IBig;
use dashu_ratio::RBig;
use dmod_syntax::{Name, Term};
use dmod_translate::{Edge, EdgeKind, Vertex, streams, vertex_key};
use hashbrown::{HashMap, HashSet};

use super::kinds::Scope;
use super::{Graph, VertexNames, edge_expressions, general, key, plain_edge, plain_vertex, renamed};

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

pub(super) fn negated(relation: &Term, scope: &Scope<'_>) -> Term {
    let opposites = [("<", ">="), (">", "=<"), ("=:=", "=\\="), ("==", "\\==")];
    let opposite =
        |name| opposites.iter().find_map(|&(a, b)| (name == a).then_some(b).or((name == b).then_some(a)));
    match relation.parts() {
        Some((name, sides @ [_, _])) if opposite(name).is_some() && scope.has_opposite(relation) => {
            Term::app(opposite(name).unwrap_or(name), sides.iter().cloned())
        }
        _ => Term::app("not", [relation.clone()]),
    }
}

/// The vertices that an edge goes through: how many, and how urgent they are.
struct Detour {
    /// Whether they test its condition, a relation at a time.
    is_split: bool,
    length: usize,
    /// How many steps their priority lies below that of the least urgent added vertex.
    urgency: usize,
}

/// Why a condition has to stay whole, if it does.
fn reason_to_keep(edge: &Edge, shared: &HashSet<Term>) -> Option<&'static str> {
    if !edge.body.is_true() || !edge.condition.variables().into_iter().all(|var| edge.from.mentions(var)) {
        Some("it has variables of its own")
    } else if edge_expressions(edge).flat_map(streams).any(|stream| shared.contains(stream)) {
        Some("it draws from a stream that is named elsewhere")
    } else {
        None
    }
}

impl Graph {
    pub fn expanded(&self) -> Graph {
        self.unrolled().with_single_changes().with_single_relations()
    }

    /// A whole number below every priority, that of outside events included.
    fn below_every_priority(&self) -> IBig {
        let mut least = RBig::ZERO;
        for edge in &self.model.edges {
            match self.number(&edge.priority) {
                Some(priority) => least = least.min(priority),
                None => return least.floor().min(BELOW_ANY.into()),
            }
        }
        least.ceil() - 1
    }

    pub(super) fn with_single_changes(&self) -> Graph {
        let (mut out, mut names, priority) =
            (self.clone(), VertexNames::of(self), Term::number(self.below_every_priority()));
        let (mut vertices, mut links, mut ends) = (Vec::new(), Vec::new(), HashMap::new());
        let measured = self.measured();
        for definitions in self.definitions() {
            let start = general(vertex_key(&definitions[0].pattern));
            let mut name = key(&start).0;
            let parts = definitions.iter().map(|vertex| vertex.assignments.len()).max().unwrap_or(0).max(1);
            if parts > 1 && measured.watches(&name) {
                out.notes
                    .push(format!("kept the changes of `{name}` together: a measure would see between them"));
                vertices.extend(definitions.into_iter().cloned());
                ends.insert(key(&start), name);
                continue;
            }
            for index in 0..parts {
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
        out.model.vertices = vertices;
        out.model.edges = links;
        out.typed()
    }

    fn may_tie(&self, a: &Edge, b: &Edge) -> bool {
        let difference = |a: &Term, b: &Term| Some(self.number(a)? - self.number(b)?);
        let delays_may_tie =
            difference(&a.delay, &b.delay).is_none_or(|gap| self.may_be_now(&Term::number(gap.abs())));
        delays_may_tie && difference(&a.priority, &b.priority).is_none_or(|gap| gap.is_zero())
    }

    fn with_single_relations(&self) -> Graph {
        let (mut out, mut names, urgent) = (self.clone(), VertexNames::of(self), self.below_every_priority());
        if self.measured().sees_all {
            out.notes.push("kept every condition whole: a measure sees all events".to_owned());
            return out;
        }
        let shared = self.shared_streams();
        let mut detours: HashMap<_, _> = HashMap::new();
        for (vertex, leaving) in self.model.edges_from() {
            detours.insert(vertex, self.detours(&leaving, &shared).into_iter());
        }
        out.model.edges.clear();
        for edge in &self.model.edges {
            if let Some(reason) = reason_to_keep(edge, &shared).filter(|_| relations(&edge.condition) > 1) {
                out.notes.push(format!(
                    "kept a compound condition on the edge from `{}`: {reason}",
                    key(&edge.from).0
                ));
            }
            if let Some(detour) = detours.get_mut(&vertex_key(&edge.from)).and_then(Iterator::next) {
                let priority = Term::number(&urgent - detour.urgency);
                out.add_tests(edge, &detour, &priority, &self.scope(&edge.from, &edge.body), &mut names);
            }
        }
        out.typed()
    }

    /// The detour for each of the edges that leave one vertex.
    ///
    /// Cancelling edges go through more urgent vertices, so that they are still followed first. Siblings that may
    /// tie go through equally many, so that a run still schedules them in their order. Where `only(next)` can see
    /// that order, priorities make sure of it.
    fn detours(&self, siblings: &[&Edge], shared: &HashSet<Term>) -> Vec<Detour> {
        let depth = |edge: &Edge| match relations(&edge.condition) {
            count @ 2.. if reason_to_keep(edge, shared).is_none() => count,
            _ => 0,
        };
        let (scheduling, cancelling): (Vec<&Edge>, Vec<&Edge>) =
            siblings.iter().partition(|edge| edge.kind == EdgeKind::Schedule);
        let waits = usize::from(cancelling.iter().any(|edge| depth(edge) > 0));
        let deepest = scheduling.iter().map(|edge| depth(edge)).max().unwrap_or(0);
        let is_other = |a: &Edge, b: &Edge| !std::ptr::eq(a, b);
        let has_twin = |edge: &&Edge| {
            scheduling.iter().any(|other| is_other(edge, other) && key(&other.to) == key(&edge.to))
        };
        let is_ranked =
            deepest + waits > 0 && scheduling.iter().any(|edge| has_twin(edge) && self.is_listed(&edge.to));
        let later = |edge: &Edge, among: &[&Edge]| {
            among.iter().rev().take_while(|other| is_other(edge, other)).count()
        };
        let detour = |&edge: &&Edge| {
            let (least, urgency) = if edge.kind != EdgeKind::Schedule {
                let rivals: Vec<&Edge> =
                    cancelling.iter().copied().filter(|other| key(&other.to) == key(&edge.to)).collect();
                let below = if is_ranked { scheduling.len() } else { 1 };
                if rivals.iter().any(|rival| rival.kind == EdgeKind::CancelNext) {
                    (waits, below + later(edge, &rivals))
                } else {
                    (0, below)
                }
            } else if is_ranked {
                (1, later(edge, &scheduling))
            } else if deepest > 0
                && scheduling.iter().any(|other| is_other(edge, other) && self.may_tie(edge, other))
            {
                (deepest, 0)
            } else {
                (waits, 0)
            };
            Detour { is_split: depth(edge) > 0, length: depth(edge).max(least), urgency }
        };
        siblings.iter().map(detour).collect()
    }

    /// Adds an edge behind the levels of its detour. Each level has a vertex for each relation that may be next.
    fn add_tests(
        &mut self,
        edge: &Edge,
        detour: &Detour,
        priority: &Term,
        scope: &Scope<'_>,
        names: &mut VertexNames,
    ) {
        let mut tests = Vec::new();
        if detour.is_split {
            lay_out(&edge.condition, 0, [Some(HOLDS), None], &mut tests);
        }
        let (own, mut level) = (key(&edge.from).0, BTreeMap::<usize, Name>::new());
        level.insert(if tests.is_empty() { HOLDS } else { 0 }, own.clone());
        for index in 0..detour.length {
            for (place, name) in std::mem::take(&mut level) {
                let ways = match tests.get(place).filter(|_| place == index) {
                    Some((relation, [yes, no])) => {
                        vec![(relation.clone(), *yes), (negated(relation, scope), *no)]
                    }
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
