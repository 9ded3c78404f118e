//! A `changes` clause for each vertex, and a causal rule for each scheduling edge.
//!
//! A cancelling edge becomes part of the test of each edge into its target. `only(next)` depends on which other
//! occurrences are pending, so for its target a parameter lists them, earliest first.

use dmod_syntax::{Term, VariableNames};
use hashbrown::{HashMap, HashSet};

use super::{Edge, EdgeKind, EventGraph, Vertex, VertexKey, vertex_key};
use crate::expression::{Evaluator, OnFailure, change_all, has_draws, streams};
use crate::reading::stem;
use crate::translation::Translation;
use crate::{all, equation, extended, not};

struct Translator<'a> {
    graph: &'a EventGraph,
    leaving: HashMap<VertexKey<'a>, Vec<&'a Edge>>,
    cancelling: HashMap<VertexKey<'a>, Vec<&'a Edge>>,
    /// The vertices whose pending occurrences are listed.
    listed: HashSet<VertexKey<'a>>,
    /// The vertices whose occurrences are counted, because they or their edges draw random numbers.
    counted: HashSet<VertexKey<'a>>,
    /// The most edges that leave one vertex.
    fan_out: usize,
}

/// An occurrence that an edge schedules.
struct Scheduled {
    vertex: Term,
    serial: Term,
    time: Term,
    priority: Term,
}

impl Scheduled {
    /// Its place in a list of pending occurrences, which sorts as they will occur.
    fn entry(&self, evaluator: &mut Evaluator<'_>) -> Term {
        let [time, priority] = [&self.time, &self.priority]
            .map(|number| evaluator.number(&Term::app("rational", [number.clone()]), "Exact"));
        // The standard order would put every plain serial number before any with the place of a solution.
        let order = self.serial.args().first().unwrap_or(&self.serial).clone();
        Term::app(":", [Term::app("at", [time, priority, order, self.serial.clone()]), self.vertex.clone()])
    }
}

fn own(role: &str, (name, arity): VertexKey<'_>) -> Term {
    Term::atom(if arity == 0 { format!("aux_{role}_{name}") } else { format!("aux_{role}{arity}_{name}") })
}

/// The parameter that counts the occurrences of a vertex that draws.
pub fn occurrence_count(vertex: VertexKey<'_>) -> Term {
    own("count", vertex)
}

/// Adds the goals that go through the solutions of an edge's body, each with draws of its own. Gives the variable
/// for the place of a solution.
fn each_solution(edge: &Edge, evaluator: &mut Evaluator<'_>) -> Term {
    let [all, place] = ["Solutions", "Place"].map(|name| evaluator.names.fresh(name));
    let found = Term::list(edge.body.variables().into_iter().cloned());
    let mut drawn: Vec<Term> = Vec::new();
    for stream in edge.expressions().into_iter().flat_map(streams) {
        if !drawn.contains(stream) {
            drawn.push(stream.clone());
        }
    }
    if drawn.is_empty() {
        evaluator.goals.push(Term::app("findall", [found.clone(), edge.body.clone(), all.clone()]));
        evaluator.goals.push(Term::app("nth1", [place.clone(), all, found]));
    } else {
        let (solution, earlier) =
            (Term::app(":", [found.clone(), Term::list(drawn)]), evaluator.names.fresh("Earlier"));
        evaluator.goals.push(Term::app("findall", [solution, edge.body.clone(), all.clone()]));
        evaluator.goals.push(Term::app("edge_solution", [all, place.clone(), found, earlier.clone()]));
        evaluator.earlier_draws = Some(earlier);
    }
    place
}

/// Adds the body of a cancelling edge.
fn cancelling_body(edge: &Edge, evaluator: &mut Evaluator<'_>) {
    if !edge.body.is_true() && edge.expressions().into_iter().any(has_draws) {
        each_solution(edge, evaluator);
    } else {
        evaluator.goals.push(edge.body.clone());
    }
}

pub(super) fn translate(graph: &EventGraph, out: &mut Translation) {
    let leaving = graph.edges_from();
    let mut cancelling: HashMap<_, Vec<_>> = HashMap::new();
    for edge in graph.edges.iter().filter(|edge| edge.kind != EdgeKind::Schedule) {
        cancelling.entry(vertex_key(&edge.to)).or_default().push(edge);
    }
    let listed = graph
        .edges
        .iter()
        .filter(|edge| edge.kind == EdgeKind::CancelNext)
        .map(|edge| vertex_key(&edge.to))
        .collect();
    let drawing_edges = graph
        .edges
        .iter()
        .filter(|edge| edge.expressions().into_iter().any(has_draws))
        .map(|edge| &edge.from);
    let drawing = graph
        .vertices
        .iter()
        .filter(|vertex| vertex.assignments.iter().any(|(a, b)| has_draws(a) || has_draws(b)))
        .map(|vertex| &vertex.pattern);
    let counted = drawing.chain(drawing_edges).map(vertex_key).collect();
    let fan_out = leaving.values().map(Vec::len).max().unwrap_or(0);
    let translator = Translator { graph, leaving, cancelling, listed, counted, fan_out };

    let remaining_cases = remaining_cases(&graph.vertices);
    let mut definitions: HashMap<VertexKey<'_>, Vec<&Vertex>> = HashMap::new();
    for vertex in graph.vertices.iter().chain(&remaining_cases) {
        let key = vertex_key(&vertex.pattern);
        let earlier = definitions.entry(key).or_default();
        if earlier.is_empty() {
            translator.declare(key, out);
        }
        translator.vertex(vertex, earlier, out);
        earlier.push(vertex);
    }
    let mut followed: HashMap<VertexKey<'_>, usize> = HashMap::new();
    for edge in &graph.edges {
        let index = followed.entry(vertex_key(&edge.from)).or_default();
        if edge.kind == EdgeKind::Schedule {
            translator.edge(edge, *index, out);
        }
        *index += 1;
    }
    out.diagnostics.sort_by_key(|diagnostic| diagnostic.span);
    out.diagnostics.dedup();
}

/// For each vertex that is defined by cases, one that changes nothing. An occurrence that fits no case must still
/// be counted and keep the lists.
fn remaining_cases(vertices: &[Vertex]) -> Vec<Vertex> {
    let general = vertices.iter().filter(|vertex| vertex.is_general());
    let mut covered: HashSet<VertexKey<'_>> = general.map(|vertex| vertex_key(&vertex.pattern)).collect();
    let any_case = |case: &Vertex| {
        let parameters = (1..=case.pattern.args().len()).map(|index| Term::var(format!("P{index}")));
        Vertex {
            pattern: case.pattern.with_args(parameters),
            assignments: Vec::new(),
            body: Term::atom("true"),
            span: case.span,
        }
    };
    vertices.iter().filter(|vertex| covered.insert(vertex_key(&vertex.pattern))).map(any_case).collect()
}

impl<'a> Translator<'a> {
    fn leaving(&self, key: VertexKey<'_>) -> impl Iterator<Item = (usize, &'a Edge)> + Clone {
        self.leaving.get(&key).cloned().unwrap_or_default().into_iter().enumerate()
    }

    fn declare(&self, key: VertexKey<'_>, out: &mut Translation) {
        if self.counted.contains(&key) {
            out.note(format!(
                "How often `{}` has occurred, which says how far into their streams its draws are.",
                key.0
            ));
            out.fact("initially", [occurrence_count(key), Term::count(0)]);
        }
        if self.listed.contains(&key) {
            out.note(format!(
                "The pending occurrences of `{}`, earliest first, for `only(next)` to choose from.",
                key.0
            ));
            out.fact("initially", [own("pending", key), Term::nil()]);
        }
    }

    fn vertex(&self, vertex: &Vertex, earlier: &[&Vertex], out: &mut Translation) {
        let key = vertex_key(&vertex.pattern);
        let assigned = vertex.assignments.iter().flat_map(|(variable, value)| [variable, value]);
        let mut names = VariableNames::avoiding(assigned.chain([&vertex.pattern, &vertex.body]));
        let [past, serial, time] = ["HE", "Serial", "T"].map(|name| names.fresh(name));
        let mut evaluator =
            Evaluator::new(&self.graph.vocabulary, names, past.clone(), time.clone(), occurrence_count(key));
        for other in earlier.iter().filter(|other| other.pattern.may_match(&vertex.pattern)) {
            let both =
                Term::app("&", [other.pattern.clone(), other.body.clone()]).renamed(&mut evaluator.names);
            evaluator.goals.push(not(all([
                equation(vertex.pattern.clone(), both.args()[0].clone()),
                both.args()[1].clone(),
            ])));
        }
        if !vertex.body.is_true() {
            evaluator.goals.push(Term::app("once", [vertex.body.clone()]));
        }
        if self.counted.contains(&key) {
            let count = evaluator.read(&occurrence_count(key));
            let next = evaluator.number(&Term::app("+", [count, Term::count(1)]), "Count");
            evaluator.assign(occurrence_count(key), next);
        }
        evaluator.on_failure = OnFailure::Error;
        for (variable, expression) in &vertex.assignments {
            let (variable, value) =
                (evaluator.arguments(variable), evaluator.named_value(expression, &stem(variable)));
            evaluator.assign(variable, value);
        }
        evaluator.on_failure = OnFailure::Fail;
        self.keep_lists(&vertex.pattern, &serial, &past, &mut evaluator);
        let changes = evaluator.assignments();
        if !changes.is_empty() {
            let (head, last) =
                change_all(vertex.pattern.extended([serial, time]), past, changes, &mut evaluator.names);
            out.rule(head, evaluator.goals.into_iter().chain(last), vertex.span);
        }
        out.diagnostics.extend(evaluator.errors);
    }

    /// Updates the lists of pending occurrences: for this occurrence, its cancellations, and what it schedules.
    fn keep_lists(&self, vertex: &Term, serial: &Term, past: &Term, evaluator: &mut Evaluator<'_>) {
        let key = vertex_key(vertex);
        let update = |evaluator: &mut Evaluator<'_>,
                      target: VertexKey<'_>,
                      goal: &dyn Fn(Term, Term) -> Term| {
            let (before, after) = (evaluator.read(&own("pending", target)), evaluator.names.fresh("Pending"));
            evaluator.goals.push(goal(before, after.clone()));
            evaluator.assign(own("pending", target), after);
        };
        if self.listed.contains(&key) {
            let [time, priority, order, any] = [(); 4].map(|()| evaluator.names.anonymous());
            let entry = Term::app(":", [Term::app("at", [time, priority, order, serial.clone()]), any]);
            update(evaluator, key, &|before, after| Term::app("delete", [before, entry.clone(), after]));
        }
        let edges = self.leaving(key).filter(|(_, edge)| self.listed.contains(&vertex_key(&edge.to)));
        let (scheduling, cancelling): (Vec<_>, Vec<_>) =
            edges.partition(|(_, edge)| edge.kind == EdgeKind::Schedule);
        for (index, edge) in cancelling.into_iter().chain(scheduling) {
            let (edge, mut entry) = (edge.renamed(&mut evaluator.names), Term::nil());
            let followed = evaluator.block(|evaluator| {
                evaluator
                    .goals
                    .extend(vertex.is_compound().then(|| equation(edge.from.clone(), vertex.clone())));
                entry = match edge.kind {
                    EdgeKind::Schedule => self.follow(&edge, index, past, evaluator).entry(evaluator),
                    _ => Term::app(":", [evaluator.names.anonymous(), self.target(&edge, evaluator)]),
                };
            });
            evaluator.earlier_draws = None;
            let entries = evaluator.names.fresh("Entries");
            evaluator.goals.push(Term::app("findall", [entry, followed, entries.clone()]));
            update(evaluator, vertex_key(&edge.to), &|before, after| match edge.kind {
                EdgeKind::Schedule => Term::app("ord_union", [before, entries.clone(), after]),
                EdgeKind::CancelAll => {
                    Term::app("foldl", [Term::atom("without_every"), entries.clone(), before, after])
                }
                EdgeKind::CancelNext => {
                    Term::app("foldl", [Term::atom("without_first"), entries.clone(), before, after])
                }
            });
        }
    }

    /// Adds the goals that decide whether a cancelling edge is followed, and returns what it cancels.
    fn target(&self, edge: &Edge, evaluator: &mut Evaluator<'_>) -> Term {
        cancelling_body(edge, evaluator);
        evaluator.condition(&edge.condition);
        evaluator.arguments(&edge.to)
    }

    /// Adds the goals that decide whether a scheduling edge is followed, and with what.
    fn follow(&self, edge: &Edge, index: usize, past: &Term, evaluator: &mut Evaluator<'_>) -> Scheduled {
        let solution = (!edge.body.is_true()).then(|| each_solution(edge, evaluator));
        evaluator.condition(&edge.condition);
        let vertex = evaluator.arguments(&edge.to);
        let time = evaluator.later(
            &edge.delay,
            &format!("the delay of the edge to `{}`", vertex_key(&edge.to).0),
            true,
        );
        let (priority, serial) =
            (evaluator.number(&edge.priority, "Priority"), evaluator.names.fresh("Serial"));
        evaluator.goals.push(Term::app(
            "serial",
            [past.clone(), Term::count(index), Term::count(self.fan_out), serial.clone()],
        ));
        Scheduled {
            vertex,
            time,
            priority,
            serial: solution.map_or(serial.clone(), |place| Term::app(":", [serial, place])),
        }
    }

    fn edge(&self, edge: &Edge, index: usize, out: &mut Translation) {
        let mut names = VariableNames::avoiding(edge.terms());
        let [event, past, since, time] = ["E", "HE", "HEF", "T"].map(|name| names.fresh(name));
        let (cause, through_cause) =
            (edge.from.extended([names.anonymous(), time.clone()]), extended(&past, &event));
        let count = occurrence_count(vertex_key(&edge.from));
        let mut evaluator = Evaluator::new(&self.graph.vocabulary, names, through_cause.clone(), time, count);
        let scheduled = self.follow(edge, index, &past, &mut evaluator);
        if scheduled.priority.as_i64() != Some(0) {
            evaluator.goals.push(Term::app("priority", [scheduled.priority.clone()]));
        }
        let target = vertex_key(&edge.to);
        if self.listed.contains(&target) {
            let (entry, pending) = (scheduled.entry(&mut evaluator), evaluator.names.fresh("Pending"));
            let whole = Term::app("*", [through_cause, since.clone()]);
            evaluator.goals.extend([
                Term::app("value", [own("pending", target), pending.clone(), whole]),
                Term::app("memberchk", [entry, pending]),
            ]);
        } else {
            for cancel in self.cancelling.get(&target).into_iter().flatten() {
                let test =
                    self.not_cancelled(cancel, &scheduled.vertex, &through_cause, &since, &mut evaluator);
                evaluator.goals.push(test.at(cancel.span));
            }
        }
        let effect = scheduled.vertex.extended([scheduled.serial, scheduled.time]);
        out.causal_rule([event, past, effect, since], cause, all(evaluator.goals), edge.span);
        out.diagnostics.extend(evaluator.errors);
    }

    /// The goal that no event since has followed this cancelling edge to `scheduled`.
    fn not_cancelled(
        &self,
        cancel: &Edge,
        scheduled: &Term,
        through_cause: &Term,
        since: &Term,
        outer: &mut Evaluator<'_>,
    ) -> Term {
        let mut cancel = cancel.renamed(&mut outer.names);
        // An attribute that is just a variable takes the scheduled one's place, which lets the log's index find it.
        for (index, attribute) in scheduled.args().iter().enumerate() {
            let var = cancel.to.args()[index].clone();
            if var.is_var()
                && !scheduled.mentions(&var)
                && (cancel.from.mentions(&var)
                    || !(cancel.condition.mentions(&var) || cancel.body.mentions(&var)))
            {
                for term in [&mut cancel.from, &mut cancel.to, &mut cancel.condition, &mut cancel.body] {
                    *term = term.replace(&var, attribute);
                }
            }
        }
        let [serial, time, before, after] = [
            outer.names.anonymous(),
            outer.names.fresh("When"),
            outer.names.fresh("Before"),
            outer.names.anonymous(),
        ];
        let event = cancel.from.extended([serial, time.clone()]);
        let history = extended(&Term::app("*", [through_cause.clone(), before.clone()]), &event);
        let count = occurrence_count(vertex_key(&cancel.from));
        let mut inner =
            Evaluator::new(outer.vocabulary, std::mem::take(&mut outer.names), history, time, count);
        cancelling_body(&cancel, &mut inner);
        inner.condition(&cancel.condition);
        for (wanted, attribute) in
            cancel.to.args().iter().zip(scheduled.args()).filter(|(wanted, attribute)| wanted != attribute)
        {
            let wanted = inner.value(wanted);
            inner.goals.push(equation(wanted, attribute.clone()));
        }
        outer.names = inner.names;
        outer.errors.extend(inner.errors);
        match all(inner.goals) {
            goals if goals.is_true() => not(Term::app("member", [event, since.clone()])),
            goals => {
                not(all([equation(since.clone(), Term::app("*", [extended(&before, &event), after])), goals]))
            }
        }
    }
}
