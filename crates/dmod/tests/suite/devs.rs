//! Compiled DEVS models against a direct simulator, and against what is known of some models.

use dmod::{Calendar, Frame, Input, Loader, Program};
use fastrand::Rng;

use crate::{Trajectory, answers, assert_reported, example, finished, history, load};

const UNTIL: i64 = 8;
/// A component is passive after this many transitions, so that every model is legitimate.
const LIFE: i64 = 9;

/// The state is `s(Value, Transitions)`. Ports are 0 and 1, and each transition hashes all that it is given.
const ATOMIC: &str = "
    initial_state(unit(K), s(K, 0)).
    time_advance(unit(_), s(V, N), V mod 3) if V mod 4 =\\= 3 & N < 9.
    output(unit(_), s(V, _), Bag) if findall(p(P) = V, (member(P, [1, 0]) & (V >> P) mod 3 > 0), Bag).
    internal(unit(K), s(V, N), s(W, M)) if W is (3 * V + K) mod 23 & M is N + 1.
    external(unit(_), s(V, N), E, Bag, s(W, M)) if foldl(absorb, Bag, V + 5 * E, X) & W is X mod 23 & M is N + 1.
    confluent(unit(0), s(V, N), Bag, s(W, M)) if W is (V + length(Bag)) mod 23 & M is N + 1.
    absorb(p(P) = X, V, 7 * V + X + P).
";

/// A part by its place, or the model itself, and a port.
type End = (Option<usize>, i64);

struct Part {
    kind: i64,
    parts: Vec<Part>,
    couplings: Vec<(End, End)>,
}

pub fn random_text(seed: u64) -> String {
    let formalism = if seed.is_multiple_of(2) { "parallel_devs" } else { "devs" };
    let top = Part::random(&mut Rng::with_seed(seed / 2), 0);
    format!(":- formalism({formalism}).\ntop(net([])).\n{}{ATOMIC}", top.text(&[]))
}

impl Part {
    fn random(rng: &mut Rng, depth: usize) -> Part {
        let count = if depth == 0 || (depth < 3 && rng.u8(..3) == 0) { rng.usize(2..4) } else { 0 };
        let end = |rng: &mut Rng| (Some(rng.usize(..=count)).filter(|&place| place < count), rng.i64(0..2));
        let couplings =
            (0..3 * count).map(|_| (end(rng), end(rng))).filter(|(from, to)| from.0 != to.0).collect();
        Part {
            kind: rng.i64(0..6),
            couplings,
            parts: (0..count).map(|_| Part::random(rng, depth + 1)).collect(),
        }
    }

    fn text(&self, path: &[usize]) -> String {
        let end = |(place, port): End| {
            format!("{}:p({port})", place.map_or("self".to_owned(), |place| place.to_string()))
        };
        let mut text: String = self
            .couplings
            .iter()
            .map(|&(from, to)| format!("coupling(net({path:?}), {}, {}).\n", end(from), end(to)))
            .collect();
        for (place, part) in self.parts.iter().enumerate() {
            let inner = [path, &[place]].concat();
            let kind = if part.parts.is_empty() {
                format!("unit({})", part.kind)
            } else {
                format!("net({inner:?})")
            };
            text += &format!("component(net({path:?}), {place}, {kind}).\n{}", part.text(&inner));
        }
        text
    }

    fn at(&self, path: &[usize]) -> &Part {
        path.iter().fold(self, |part, &place| &part.parts[place])
    }

    fn leaves(&self, path: Vec<usize>) -> Vec<Vec<usize>> {
        let count = self.at(&path).parts.len();
        if count == 0 {
            vec![path]
        } else {
            (0..count).flat_map(|place| self.leaves([&path[..], &[place]].concat())).collect()
        }
    }

    /// The atomic inputs that an end within the model at `path` leads to.
    fn route(&self, path: &[usize], from: End) -> Vec<(Vec<usize>, i64)> {
        let follow = |&(_, (place, port)): &(End, End)| match (
            place.map(|place| [path, &[place]].concat()),
            path.split_last(),
        ) {
            (Some(inner), _) if self.at(&inner).parts.is_empty() => vec![(inner, port)],
            (Some(inner), _) => self.route(&inner, (None, port)),
            (None, Some((&place, parent))) => self.route(parent, (Some(place), port)),
            (None, None) => Vec::new(),
        };
        self.at(path).couplings.iter().filter(|coupling| coupling.0 == from).flat_map(follow).collect()
    }

    fn simulate(&self, is_parallel: bool) -> Trajectory {
        let (paths, mut trajectory) = (self.leaves(Vec::new()), Trajectory::default());
        // The value, the count of transitions, and the time of the last.
        let mut units: Vec<(i64, i64, i64)> = paths.iter().map(|path| (self.at(path).kind, 0, 0)).collect();
        let next = |&(value, count, last): &(i64, i64, i64)| {
            (value % 4 != 3 && count < LIFE).then_some(last + value % 3)
        };
        let mut now = 0;
        loop {
            trajectory.note(now, units.iter().map(|(value, count, _)| format!("s({value},{count})")));
            let Some(time) = units.iter().filter_map(next).min().filter(|&time| time <= UNTIL) else {
                return trajectory;
            };
            now = time;
            let due: Vec<usize> = (0..units.len())
                .filter(|&index| next(&units[index]) == Some(now))
                .take(if is_parallel { usize::MAX } else { 1 })
                .collect();
            let mut mail = Vec::new();
            for &sender in &due {
                let (value, (&place, parent)) = (units[sender].0, paths[sender].split_last().unwrap());
                for port in [1, 0].into_iter().filter(|port| (value >> port) % 3 > 0) {
                    mail.extend(
                        self.route(parent, (Some(place), port))
                            .into_iter()
                            .map(|(to, port)| (to, value + port)),
                    );
                }
            }
            for (index, (value, count, last)) in units.iter_mut().enumerate() {
                let (kind, bag) = (
                    self.at(&paths[index]).kind,
                    mail.iter()
                        .filter(|letter| letter.0 == paths[index])
                        .map(|letter| letter.1)
                        .collect::<Vec<_>>(),
                );
                let external = |value: i64, elapsed: i64| {
                    bag.iter().fold(value + 5 * elapsed, |sum, x| (7 * sum + x) % 23)
                };
                (*value, *count) = match (due.contains(&index), bag.is_empty()) {
                    (false, true) => continue,
                    (false, false) => (external(*value, now - *last), *count + 1),
                    (true, true) => ((3 * *value + kind) % 23, *count + 1),
                    _ if kind == 0 => ((*value + bag.len() as i64) % 23, *count + 1),
                    _ => (external((3 * *value + kind) % 23, 0), *count + 2),
                };
                *last = now;
            }
        }
    }
}

#[test]
fn random_models_run_as_they_would_on_a_direct_simulator() {
    for seed in 0..300 {
        let (top, is_parallel) = (Part::random(&mut Rng::with_seed(seed / 2), 0), seed % 2 == 0);
        let text = random_text(seed);
        let watched: Vec<String> =
            top.leaves(Vec::new()).iter().map(|path| format!("state({path:?})")).collect();
        top.simulate(is_parallel).assert_followed_by(&text, &Frame::new().until(UNTIL).unwrap(), &watched);
    }
}

#[test]
fn devstone_makes_the_known_number_of_transitions() {
    for (kind, w, d) in [("li", 5, 4), ("li", 1, 3), ("hi", 5, 4), ("hi", 2, 300), ("ho", 6, 3), ("ho", 3, 1)]
    {
        let program = Loader::new()
            .set(&format!("kind={kind}"))
            .set(&format!("width={w}"))
            .set(&format!("depth={d}"))
            .file(example("devstone.dmod"))
            .unwrap();
        let expected = if kind == "li" { w - 1 } else { w * (w - 1) / 2 } * (d - 1) + 1;
        assert_eq!(
            answers(&mut finished(&program, &Frame::new()), &program.queries()[0].to_string()),
            format!("Transitions = {expected}"),
            "{kind} {w} {d}"
        );
    }
}

#[test]
fn the_prey_patch_matches_numerical_integration() {
    let (birth, death, appetite, staying, step) = (0.7, 0.3, 0.4, 0.2, 1e-5);
    let (mut food, mut prey, mut emigration) = (500.0, 0.0, (0.0, 0.0));
    let mut simulation = finished(&Program::from_file(example("prey_patch.dmod")).unwrap(), &Frame::new());
    let close = |found: dmod::Term, expected: f64| {
        assert!(
            (f64::try_from(found.clone()).unwrap() - expected).abs() <= 1e-3 * expected,
            "{found} and {expected}"
        )
    };
    for (from, to, arrivals) in [(0, 2, 3.0), (2, 4, 10.0), (4, 14, 0.0)] {
        for tick in 0..f64::from(to - from).div_euclid(step) as u32 {
            let has_food = food > 0.0;
            (food, prey) = if has_food {
                (food - step * appetite * prey, prey + step * (birth - death) * prey)
            } else {
                (0.0, prey - step * death * prey)
            };
            if has_food && food <= 0.0 {
                (emigration, prey) =
                    ((f64::from(from) + f64::from(tick) * step, (1.0 - staying) * prey), staying * prey);
            }
        }
        prey += arrivals;
        let state = simulation.value_at(&"state([patch])".parse().unwrap(), to).unwrap().args();
        close(state[0].clone(), food);
        close(state[1].clone(), prey);
    }
    close(simulation.value(&"state([emigrants])".parse().unwrap()).unwrap(), emigration.1);
    close(
        simulation
            .history()
            .find(|event| event.matches(&"outputs(patch, _, _)".parse().unwrap()))
            .unwrap()
            .time()
            .into(),
        emigration.0,
    );
}

#[test]
fn the_integrator_stays_within_a_quantum() {
    let mut simulation = Program::from_file(example("integrator.dmod")).unwrap().simulation(&Frame::new());
    let rows: Vec<_> =
        simulation.watch(&["state([x])".parse().unwrap()]).unwrap().map(Result::unwrap).collect();
    for row in &rows {
        let (time, x) = (
            f64::try_from(row.time.clone()).unwrap(),
            f64::try_from(row.values[0].clone().unwrap().args()[1].clone()).unwrap(),
        );
        assert!((x - (-time).exp()).abs() < 0.05, "{x} at {time}");
    }
    assert!(rows.len() > 15);
}

#[test]
fn inputs_feed_the_top_model_and_its_outputs_are_events() {
    let echo = "initial_state(echo, []). time_advance(echo, [_|_], 1). output(echo, Bag, [out = Bag]). internal(echo, _, []). external(echo, Old, _, Bag, Old*[]*Bag).";
    let nested =
        "top(box). component(box, e, echo). coupling(box, self:in, e:in). coupling(box, e:out, self:out).";
    for top in ["top(echo).", nested] {
        for (formalism, expected) in
            [("parallel_devs", "out([in=a,in=a],1) out([in=b],2)"), ("devs", "out([in=a,in=a,in=b],2)")]
        {
            let program = load(&format!(":- formalism({formalism}). {top} {echo}"));
            for program in [load(&program.listing()), program] {
                let input = Input::from_text(&program, "in(b, 1). in(a, 0). in(a, 0).", &Calendar::default())
                    .unwrap();
                let outputs: Vec<_> = history(&program, &Frame::new().input(input))
                    .into_iter()
                    .filter(|event| event.starts_with("out("))
                    .collect();
                assert_eq!(outputs.join(" "), expected, "{formalism} {top}");
            }
        }
    }
}

#[test]
fn mistakes_are_reported_at_their_line() {
    let start = ":- formalism(devs).\ntop(net). component(net, a, unit). component(net, b, unit).\ninitial_state(unit, 0). output(unit, _, [out = 1]). external(unit, 0, _, _, 1).";
    for (line, expected) in [
        ("coupling(net, a:out, c:in).", "`net` has no component `c`"),
        ("coupling(net, a:out, a:in).", "couples the component `a` to itself"),
        ("coupling(net, a, b).", "no ground `Component:Port`"),
        ("component(net, inner, net).", "the type `net` contains itself"),
        ("component(net, c, unti).", "did you mean `unit`"),
        ("component(net, a, unit).", "cannot name this component"),
        ("time_advance(unit, _, -1).", "the time advance is negative"),
        (
            "time_advance(unit, S, S - 1).",
            "the time advance of the component `a` in state `0` is negative: -1",
        ),
        (
            "internal(unit, 5, 6). time_advance(unit, _, 2).",
            "the component `a` has no internal transition from state `0` at time 2",
        ),
        ("internal(unit, 0).", "takes 3 arguments"),
        (
            "coupling(net, a:out, b:in). coupling(net, b:out, a:in). time_advance(unit, 1, 0). internal(unit, _, 0). time_advance(unit, 0, 1).",
            "the loop runs through",
        ),
    ] {
        assert_reported(start, line, expected);
    }
}

#[test]
fn the_elapsed_time_never_exceeds_the_time_advance() {
    let program = load(
        ":- formalism(devs). top(rig). component(rig, g, gen). component(rig, p, proc). coupling(rig, g:o, p:i).
        initial_state(gen, a). time_advance(gen, a, 0.1). time_advance(gen, b, 0.2). output(gen, _, [o = 1]).
        internal(gen, a, b). internal(gen, b, off).
        initial_state(proc, idle). external(proc, idle, _, _, left(0.2)). external(proc, left(S), E, _, done(R)) if R is S - E.
        time_advance(proc, left(S), S).",
    );
    let state = crate::finished(&program, &dmod::Frame::new()).value(&"state([p])".parse().unwrap()).unwrap();
    assert_eq!(state.to_string(), "done(0.0)");
}

#[test]
fn an_input_in_the_middle_of_a_round_joins_a_transition_that_is_pending() {
    let program = load(
        ":- formalism(parallel_devs). top(box). component(box, a, clock). component(box, b, counter).
         coupling(box, a:out, b:in). coupling(box, self:in, b:in).
         initial_state(clock, on). time_advance(clock, on, 1). output(clock, _, [out = tick]). internal(clock, on, on).
         initial_state(counter, 0). external(counter, N, _, [_|Rest], M) if M is N + 1 + length(Rest).",
    );
    for steps in 2..9 {
        for frame in [Frame::new(), Frame::new().forget_history()] {
            let mut simulation = program.simulation(&frame.until(3).unwrap());
            (0..steps).for_each(|_| drop(simulation.step().unwrap()));
            let input = format!("in(x, {})", simulation.now().unwrap());
            simulation.inject(input.parse().unwrap()).unwrap();
            simulation.run().unwrap();
            assert_eq!(simulation.value(&"state([b])".parse().unwrap()).unwrap(), 4.into(), "after {steps}");
        }
    }
}
