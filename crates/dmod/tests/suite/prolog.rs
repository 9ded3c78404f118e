//! The engine as a Prolog.

use dmod::{Frame, Limits, Loader, Simulation};

use crate::answers;

fn prolog(text: &str, memory: usize) -> Simulation {
    let mut limits = Limits::default();
    limits.memory = memory << 20;
    Loader::new()
        .named_text("test.pl", text)
        .unwrap_or_else(|error| panic!("{error}"))
        .simulation(&Frame::new().limits(limits))
}

/// Each line of the table is `Goal => Answers`. A goal runs both as a query and as the body of a clause.
#[test]
fn goals_give_their_answers_interpreted_and_compiled() {
    let scratch = tempfile::tempdir().unwrap();
    let table = include_str!("goals.txt").replace("SCRATCH", &format!("'{}/file'", scratch.path().display()));
    let (clauses, cases) = table.split_once("\n---\n").unwrap();
    let mut wrong = Vec::new();
    for (goal, expected) in cases.lines().filter_map(|line| line.rsplit_once(" => ")) {
        let words = goal.split(|c: char| !c.is_alphanumeric() && c != '_');
        let variables: Vec<&str> = words.filter(|word| word.starts_with(char::is_uppercase)).collect();
        let head = format!("case([{}])", variables.join(","));
        for query in [goal, &head] {
            let mut simulation = prolog(&format!("{clauses}\n{head} :- {goal} ."), 64);
            let found = answers(&mut simulation, &format!("catch(({query}), error(Error, _), true)"));
            wrong.extend((found != expected).then(|| format!("{goal} => {found}")));
        }
    }
    assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
}

#[test]
fn very_large_clauses_compile() {
    let chain: String = (0..50_000).map(|n| format!("X{} is X{n} + 1, ", n + 1)).collect();
    let list = (0..50_000).map(|n| format!("X{n}")).collect::<Vec<_>>().join(",");
    let text = format!(
        "ok. flat :- {}ok. sum(X0, N) :- {chain}!, last([{list}], N). sum(_, other).",
        "ok, ".repeat(50_000)
    );
    assert_eq!(answers(&mut prolog(&text, 256), "flat, sum(1, N)"), "N = 50000");
}

#[test]
fn terms_and_proofs_millions_deep() {
    let text = "nest(0, z) :- !. nest(N, s(T)) :- M is N - 1, nest(M, T).
        depth(z, 0). depth(s(T), N) :- depth(T, M), N is M + 1.
        sum(0, 0) :- !. sum(N, S + 1) :- M is N - 1, sum(M, S).";
    let mut simulation = prolog(text, 1024);
    let deep = "nest(1000000, _T), copy_term(_T, _U), _T = _U, _T == _U, ground(_T), assertz(kept(_T)), kept(_V), depth(_V, N)";
    assert_eq!(answers(&mut simulation, deep), "N = 1000000");
    assert_eq!(
        answers(&mut simulation, "nest(1000000, _T), term_to_atom(_T, _A), term_to_atom(_U, _A), _T == _U"),
        "true"
    );
    assert_eq!(answers(&mut simulation, "sum(1000000, _S), N is _S"), "N = 1000000");
    let long = "numlist(1, 2000000, _L), reverse(_L, _R), msort(_R, _S), _S == _L, sum_list(_L, Sum)";
    assert_eq!(answers(&mut simulation, long), "Sum = 2000001000000");
}

#[test]
fn a_deterministic_loop_runs_in_flat_memory() {
    let text = "loop(0, _) :- !.
        loop(N, Old) :- ( pick(Old, New) -> true ; New = [] ), M is N - 1, loop(M, f(New, N)).
        pick(f(_, X), g(X)). pick(_, none).";
    assert_eq!(answers(&mut prolog(text, 16), "loop(30000000, start)"), "true");
}

#[test]
fn collection_keeps_what_choice_points_and_catches_need() {
    let text = "churn(0) :- !. churn(N) :- _ = f(N, _), X is 2 ** 70 + N, atomic(X), length(_, 20), M is N - 1, churn(M).
        try(Out) :- Big is 7 ** 40, T = t(A, B, Big), member(A, [1, 2, 3]), churn(30000), B = b(A, [Big]),
            catch((churn(30000), A < 3, throw(T)), t(_, b(Thrown, _), _), churn(30000)), Out = Thrown-T.";
    let big = "6366805760909027985741435139224001";
    let expected = [1, 2].map(|a| format!("X = {a}-t({a},b({a},[{big}]),{big})")).join(" ; ");
    assert_eq!(answers(&mut prolog(text, 16), "try(X)"), expected);
}

#[test]
fn every_way_to_fill_memory_is_a_catchable_error() {
    let text =
        "deeper(N) :- M is N + 1, deeper(M), fail. wider(L) :- wider([x|L]). held(L) :- held([x|L]) ; L = [].
        square(N) :- M is N << 10000000, square(M). double(A) :- atom_concat(A, A, B), double(B).";
    for goal in [
        "deeper(0)",
        "wider([])",
        "held([])",
        "findall(x, repeat, _)",
        "length(_L, 100000000), _L = [a|_]",
        "_ is 10 ^ 10 ^ 10",
        "square(1)",
        "double(a)",
        "_X = _X + 1, _ is _X",
        "_G = (true, _G), _G",
        "repeat, assertz(fact), fail",
    ] {
        assert_eq!(
            answers(&mut prolog(text, 32), &format!("catch(({goal}), error(resource_error(R), _), true)")),
            "R = memory",
            "{goal}"
        );
    }
}

#[test]
fn a_mode_declaration_is_ignored_unless_it_calls_the_programs_own_predicate() {
    assert_eq!(
        answers(&mut prolog(":- mode(twice(+, -)). twice(X, Y) :- Y is 2 * X.", 64), "twice(2, Y)"),
        "Y = 4"
    );
    assert_eq!(
        answers(&mut prolog(":- mode(fast). mode(M) :- assertz(chosen(M)).", 64), "chosen(M)"),
        "M = fast"
    );
}
