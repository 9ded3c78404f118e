//! Views of the history, and lists kept in parameters, must behave exactly like plain lists.

use dmod::Frame;

use crate::{answers, finished, load};

/// Goals on a list `L` of `e(N, T)` terms, another list `M`, a term `X` of that kind, and an integer `I`.
const GOALS: &[&str] = &[
    "R = L",
    "L = [R|_]",
    "L = [_, _|R]",
    "L = M",
    "L == M",
    "compare(R, L, M)",
    "length(L, R)",
    "member(R, L)",
    "X = e(N, _) & member(e(N, R), L)",
    "X = e(_, T) & member(e(R, T), L)",
    "memberchk(X, L)",
    "member(other, L)",
    "last(L, R)",
    "nth0(I, L, R)",
    "nth1(R, L, X)",
    "reverse(L, R)",
    "msort(L, R)",
    "select(X, L, R)",
    "append(L, M, R)",
    "append(A, B, L) & R = A-B",
    "append(M, R, L)",
    "append(R, M, L)",
    "R = L*[X]",
    "R = [X]*L*M",
    "L = A*[G] & R = A-G",
    "L = A*[G] & R = A*[G]*M",
    "X = e(N, _) & L = A*[e(N, T)]*B & R = A-T-B",
    "L = A*[G, H]*B*[K] & R = A-G-H-B-K",
    "L*[X] = [R|_]*M",
    "L*[]*M = A*[X]*B & R = A-B",
    "L =.. R",
    "functor(L, F, A) & R = F/A",
    "L = [_|_] & arg(2, L, R)",
    "copy_term(f(L, _), f(R, _))",
    "ground(L) & is_list(L) & term_variables(L, R)",
    "term_to_atom(L, R)",
    "sort([L, M, L], R)",
    "time_history(L, R)",
    "history_till(I, L, R)",
    "sample(uniform(0, 1), key(L), R)",
    "walk(L, R)",
    "assertz(kept(L)) & retract(kept(R))",
];

const PROGRAM: &str = "
    :- dynamic(kept/1).
    initial(e(0, 0)).
    initially(seen, []).
    e(_, T) causes e(sample(integer(0, 3), T), T+1).
    e(N, T) sets seen = value(seen) * [e(N, T)].
    walk([], 0).
    walk([e(N, _)|Rest], Sum) if Sum is N + walk(Rest).
    slice(List, Skip, Length, Part) if
        once((List = A*Rest*[] & length(A, Skip))) & once((Rest = Part*_*[] & length(Part, Length))).
    plain(List, Plain) if findall(G, member(G, List), Plain).
";

#[test]
fn slices_behave_like_plain_lists() {
    let mut simulation = finished(&load(PROGRAM), &Frame::new().max_events(90));
    let mut rng = fastrand::Rng::with_seed(1);
    for goal in GOALS {
        for round in 0..24 {
            let source = if round % 2 == 0 { "history(_All)" } else { "value(seen) = _All" };
            let (skip, length) = ([0, rng.usize(..30)][rng.usize(..2)], [0, 1, 2, 9, 40][rng.usize(..5)]);
            let other = [
                (skip, length),
                (skip + length, 3),
                (skip, length / 2),
                (skip + length / 2, length - length / 2),
            ][rng.usize(..4)];
            let setup = format!(
                "{source} & slice(_All, {skip}, {length}, _L) & slice(_All, {}, {}, _M) & nth0({}, _All, _X) & plain(_L, _P) & plain(_M, _Q)",
                other.0,
                other.1,
                skip + rng.usize(..=length)
            );
            let index = rng.usize(..=length + 1);
            let mut on = |lists: &str| {
                answers(
                    &mut simulation,
                    &format!("{setup} & findall(R, (L-M = {lists} & X = _X & I = {index} & {goal}), Found)"),
                )
            };
            let expected = on("_P-_Q");
            assert!(expected.starts_with("Found = "), "{goal}: {expected}");
            for lists in ["_L-_M", "_L-_Q", "_P-_M"] {
                assert_eq!(on(lists), expected, "{goal} with {lists} after {setup}");
            }
        }
    }
}

#[test]
fn a_long_list_in_a_parameter_survives_any_mix_of_edits() {
    let program = load(
        "initial(edit(none, 0)). initially(list, []).
         edit(_, T) causes edit(sample(discrete([back:6, front:3, pop:2, drop:1, cut:3, twice:0.01]), T), T+1).
         edit(How, T) sets list = New if once(edited(How, T, value(list), New)).
         edited(back, T, L, L*[T]).
         edited(front, T, L, [T|L]).
         edited(pop, _, [_|L], L).
         edited(drop, _, L*[_], L).
         edited(cut, T, L, New) if L = [_|_] & I is T * 7919 mod length(L) & nth0(I, L, X) & select(X, L, New).
         edited(twice, _, L, L*[]*L).",
    );
    let (mut simulation, mut expected) =
        (program.simulation(&Frame::new().max_events(12_000)), Vec::<i64>::new());
    while let Some(event) = simulation.step().unwrap() {
        let time = event.time() as i64;
        match event.term().args()[0].name().unwrap() {
            "back" => expected.push(time),
            "front" => expected.insert(0, time),
            "twice" => expected.extend_from_within(..),
            _ if expected.is_empty() => {}
            "pop" => drop(expected.remove(0)),
            "drop" => drop(expected.pop()),
            _ => {
                let chosen = expected[(time * 7919) as usize % expected.len()];
                expected.remove(expected.iter().position(|&x| x == chosen).unwrap());
            }
        }
        if time % 250 == 0 {
            assert_eq!(
                Vec::<i64>::try_from(simulation.value(&"list".into()).unwrap()).unwrap(),
                expected,
                "at {time}"
            );
        }
    }
    assert!(expected.len() > 2000);
}
