//! Compiled event graphs against a direct simulator with an event list.

use dmod::Frame;
use fastrand::Rng;

use crate::{Trajectory, assert_reported, history, load};

/// An expression over the variables `a`, `b`, `c(0)`, `c(1)` and the vertex's parameter `X`.
#[derive(Clone, Debug)]
enum Expression {
    Constant(i64),
    Parameter,
    Variable(usize),
    /// `c(E mod 2)`
    Element(Box<Expression>),
    /// `(A + 2*B + 1) mod 3`
    Mix(Box<Expression>, Box<Expression>),
}

type State = [i64; 4];

impl Expression {
    fn random(rng: &mut Rng, depth: usize) -> Expression {
        let inner = |rng: &mut Rng| Box::new(Expression::random(rng, depth - 1));
        match rng.usize(..if depth == 0 { 3 } else { 6 }) {
            0 => Expression::Constant(rng.i64(0..3)),
            1 => Expression::Parameter,
            2 => Expression::Variable(rng.usize(..2)),
            3 => Expression::Element(inner(rng)),
            _ => Expression::Mix(inner(rng), inner(rng)),
        }
    }

    fn text(&self) -> String {
        match self {
            Expression::Constant(n) => n.to_string(),
            Expression::Parameter => "X".to_owned(),
            Expression::Variable(index) => ["a", "b"][*index].to_owned(),
            Expression::Element(index) => format!("c({} mod 2)", index.text()),
            Expression::Mix(a, b) => format!("(({} + 2*{} + 1) mod 3)", a.text(), b.text()),
        }
    }

    fn place(&self, state: &State, x: i64) -> usize {
        match self {
            Expression::Element(index) => 2 + index.value(state, x) as usize % 2,
            Expression::Variable(index) => *index,
            _ => unreachable!("only variables are assigned"),
        }
    }

    fn value(&self, state: &State, x: i64) -> i64 {
        match self {
            Expression::Constant(n) => *n,
            Expression::Parameter => x,
            Expression::Mix(a, b) => (a.value(state, x) + 2 * b.value(state, x) + 1) % 3,
            _ => state[self.place(state, x)],
        }
    }
}

struct Edge {
    from: usize,
    to: usize,
    /// Left out by a cancelling edge that matches any.
    attribute: Option<Expression>,
    /// The edge is followed unless this is 0.
    condition: Option<Expression>,
    delay: Expression,
    priority: Expression,
    /// Whether it cancels, and if so whether only the next.
    cancels: Option<bool>,
}

struct Graph {
    vertices: Vec<Vec<(Expression, Expression)>>,
    edges: Vec<Edge>,
}

impl Graph {
    fn random(rng: &mut Rng) -> Graph {
        let variable = |rng: &mut Rng| {
            if rng.bool() {
                Expression::Variable(rng.usize(..2))
            } else {
                Expression::Element(Box::new(Expression::random(rng, 0)))
            }
        };
        let vertices = (0..4)
            .map(|_| (0..rng.usize(..4)).map(|_| (variable(rng), Expression::random(rng, 2))).collect())
            .collect();
        let edge = |index: usize, rng: &mut Rng| {
            let cancels = (index > 2 && rng.u8(..3) == 0).then(|| rng.bool());
            Edge {
                from: if index < 2 { 0 } else { rng.usize(..4) },
                to: rng.usize(..4),
                attribute: (cancels.is_none() || rng.bool()).then(|| Expression::random(rng, 1)),
                condition: (rng.u8(..3) == 0).then(|| Expression::random(rng, 1)),
                delay: Expression::random(rng, 1),
                priority: if rng.bool() { Expression::Constant(0) } else { Expression::random(rng, 1) },
                cancels,
            }
        };
        Graph { vertices, edges: (0..rng.usize(5..11)).map(|index| edge(index, rng)).collect() }
    }

    fn text(&self) -> String {
        let mut text = ":- formalism(event_graph).\ninitial(v0(0)).\ninitially(a, 0). initially(b, 1). initially(c(_), 2).\n".to_owned();
        for (index, assignments) in self.vertices.iter().enumerate() {
            let list: Vec<_> = assignments
                .iter()
                .map(|(variable, value)| format!("{} := {}", variable.text(), value.text()))
                .collect();
            text += &format!("vertex(v{index}(X), [{}]).\n", list.join(", "));
        }
        for edge in &self.edges {
            let mut options: Vec<_> =
                edge.condition.iter().map(|test| format!("condition({} > 0)", test.text())).collect();
            match edge.cancels {
                None => {
                    options.push(format!("delay({}), priority({})", edge.delay.text(), edge.priority.text()))
                }
                Some(only_next) => options.extend(only_next.then(|| "only(next)".to_owned())),
            }
            let (kind, attribute) = (
                if edge.cancels.is_some() { "cancel" } else { "edge" },
                edge.attribute.as_ref().map_or("_".to_owned(), Expression::text),
            );
            text +=
                &format!("{kind}(v{}(X), v{}({attribute}), [{}]).\n", edge.from, edge.to, options.join(", "));
        }
        text
    }

    fn simulate(&self, events: usize) -> (Vec<String>, Trajectory) {
        let (mut state, mut occurred, mut trajectory) = ([0, 1, 2, 2], Vec::new(), Trajectory::default());
        // Time, priority, vertex and parameter, in the order scheduled but for a stable sort.
        let mut list = vec![(0, 0, 0, 0)];
        while !list.is_empty() && occurred.len() < events {
            let (time, _, vertex, x) = list.remove(0);
            for (variable, value) in &self.vertices[vertex] {
                state[variable.place(&state, x)] = value.value(&state, x);
            }
            let value = |expression: &Expression| expression.value(&state, x);
            let followed = self.edges.iter().filter(|edge| {
                edge.from == vertex && edge.condition.as_ref().is_none_or(|test| value(test) > 0)
            });
            for (edge, only_next) in followed.clone().filter_map(|edge| Some((edge, edge.cancels?))) {
                let matching = list.extract_if(.., |item| {
                    item.2 == edge.to && edge.attribute.as_ref().is_none_or(|wanted| value(wanted) == item.3)
                });
                matching.take(if only_next { 1 } else { usize::MAX }).for_each(drop);
            }
            let scheduling = followed.filter(|edge| edge.cancels.is_none());
            list.extend(scheduling.map(|edge| {
                (
                    time + value(&edge.delay),
                    value(&edge.priority),
                    edge.to,
                    edge.attribute.as_ref().map_or(0, value),
                )
            }));
            list.sort_by_key(|item| (item.0, item.1));
            occurred.push(format!("v{vertex}({x},{time})"));
            trajectory.note(time, state);
        }
        (occurred, trajectory)
    }
}

#[test]
fn random_graphs_run_as_they_would_on_an_event_list() {
    for seed in 0..400 {
        let (graph, events) =
            (Graph::random(&mut Rng::with_seed(seed)), if seed % 4 == 0 { 40 } else { 150 });
        let ((occurred, trajectory), frame) = (graph.simulate(events), Frame::new().max_events(events));
        assert_eq!(history(&load(&graph.text()), &frame), occurred, "{}", graph.text());
        trajectory.assert_followed_by(&graph.text(), &frame, &["a", "b", "c(0)", "c(1)"].map(String::from));
    }
}

#[test]
fn each_place_draws_from_its_own_stream() {
    let graph = |extra: &str| {
        let text = format!(
            ":- formalism(event_graph). initial(tick). initially(x, 0). initially(y, 0). vertex(noise, [y := sample(uniform(0, 1))]).
             vertex(tick, [x := sample(uniform(0, 1)) - sample(uniform(0, 1))]). edge(tick, tick, [delay(1)]). {extra}"
        );
        let mut simulation = load(&text).simulation(&Frame::new().until(20).unwrap());
        simulation.watch(&["x".into()]).unwrap().map(|row| row.unwrap().values).collect::<Vec<_>>()
    };
    assert_eq!(graph("").len(), 21);
    assert_eq!(graph(""), graph("edge(tick, noise, [delay(sample(exponential(1)))])."));
}

#[test]
fn mistakes_are_reported_at_their_line() {
    let start = ":- formalism(event_graph).\ninitial(open). initially(count, 0). initially(line, []).\nvertex(open, []). vertex(serve(_), []).\nedge(open, serve(1), []).";
    for (line, expected) in [
        ("edge(open, srve(1), []).", "did you mean `serve`"),
        ("edge(open, serve, []).", "has 1 parameters, but is given 0"),
        ("edge(open, serve(N), []).", "`N` has no value here"),
        ("edge(open, serve(1), [dely(1)]).", "did you mean `delay`"),
        ("edge(open, serve(1)).", "takes 3 arguments"),
        ("edge(open, serve(1), [condition(cuont > 0)]).", "did you mean `count`"),
        ("edge(open, serve(1), [condition(count)]).", "is no condition"),
        ("edge(open, serve(1), [delay(-1)]).", "is negative"),
        (
            "edge(open, serve(1), [delay(count - 2)]).",
            "the delay of the edge to `serve` is negative: -2, after `open(0)`",
        ),
        ("edge(open, serve(head(line)), []).", "has no head"),
        ("vertex(other, [total := 1]).", "`total` is no declared variable"),
        ("vertex(other, [count = 1]).", "expected a list of assignments"),
        ("vertex(other, []).", "the vertex `other` is unreachable"),
        ("vertex(open, []).", "defined twice"),
        ("open(_, T) causes serve(1, 1, T).", "cannot have causal rules"),
    ] {
        assert_reported(start, line, expected);
    }
}

fn failure_times(edges: &str) -> Vec<String> {
    let program = load(&format!(
        ":- formalism(event_graph). initial(open). vertex(open, []). vertex(fails(_), []). {edges}"
    ));
    let mut events = crate::history(&program, &Frame::new()).split_off(1);
    events.sort();
    events.iter().map(|event| event.split_once(',').unwrap().1.to_owned()).collect()
}

#[test]
fn each_solution_of_an_edge_has_draws_of_its_own() {
    for stream in ["", ", life", ", life(M)"] {
        let edge = format!("edge(open, fails(M), [delay(sample(exponential(100){stream}))])");
        let times = failure_times(&format!("{edge} if between(1, 4, M)."));
        assert_eq!(std::collections::BTreeSet::from_iter(&times).len(), 4, "{times:?}");
        assert_eq!(times[0], failure_times(&format!("{}.", edge.replace('M', "1")))[0]);
        if stream.contains('M') {
            assert_eq!(times[3], failure_times(&format!("{}.", edge.replace('M', "4")))[0]);
        }
    }
    for only in ["", ", only(next)"] {
        let left = failure_times(&format!(
            "vertex(check(_), []). edge(open, check(0), []). edge(open, fails(M), [delay(1)]) if between(1, 40, M).
            cancel(check(_), fails(M), [condition(sample(bernoulli(0.5)) =:= 1){only}]) if between(1, 40, M)."
        ));
        assert!((10..32).contains(&left.len()), "{left:?}");
    }
}

#[test]
fn an_occurrence_that_fits_no_case_of_its_vertex_still_draws_anew() {
    let times = failure_times(
        "vertex(step(0), []). edge(open, step(N), []) if between(1, 2, N). edge(step(N), fails(N), [delay(sample(uniform(1, 2)))]).",
    );
    assert_ne!(times[0], times[1]);
}

#[test]
fn the_next_occurrence_is_the_first_scheduled_whichever_kind_of_edge_did_that() {
    let program = load(
        ":- formalism(event_graph). initial(a). vertex(a, []). vertex(b(_), []). vertex(k, []).
        edge(a, b(N), [delay(2)]) if member(N, [1]). edge(a, b(2), [delay(2)]). edge(a, k, [delay(1)]). cancel(k, b(_), [only(next)]).",
    );
    assert_eq!(crate::history(&program, &Frame::new()), ["a(0)", "k(1)", "b(2,2)"]);
}
