//! Small models whose states recur, and which use times, turns and the past in ways that may or may not matter.

use fastrand::Rng;

/// Replaces each `{a~b~c}` by one of its choices. They may be nested.
fn choose(template: &str, rng: &mut Rng) -> String {
    let mut text = template.to_owned();
    while let Some(open) = text.rfind('{') {
        let close = open + text[open..].find('}').unwrap();
        let choices: Vec<&str> = text[open + 1..close].split('~').collect();
        let chosen = choices[rng.usize(..choices.len())].to_owned();
        text.replace_range(open..=close, &chosen);
    }
    text
}

fn some(start: &str, templates: &[&str], count: std::ops::Range<usize>, rng: &mut Rng) -> String {
    let mut text = choose(start, rng);
    for _ in 0..rng.usize(count) {
        text += &choose(templates[rng.usize(..templates.len())], rng);
        text += "\n";
    }
    text
}

pub fn rules(seed: u64) -> String {
    let start =
        "initial(go({0~0~1})). initially(x, 0). initially(y, 0). initially(n, 0). initially(since, 0).
        initially(seen(_), no). initially(log, []).
        go(T) causes a(0, {T~T + 1~2}). go(T) causes b(0, T + 1).
        a(X, T) causes a({X~1 - X}, T + {1~1~2~0.5~1.0~0.1}). b(X, T) causes b(X, T + {1~2~3}).
        late(A, B) if A - B > 1.  span(A, B, D) if D is A - B.\n";
    let condition = "{value(x) =:= 0~value(y) > 0~value(n) mod 3 =:= 1~T - value(since) > 1~late(T, value(since))~\
        span(T, value(since)) < 2~T > 3~T mod 2 < 1~occurred(c(1, _))~not occurred(d(_, _))~value(seen(1)) == yes~\
        (occurred(c(_, S)) & T - S < 2)~once(occurred(c(Z, _))) & Z = 1~aggregate_all(count, occurred(d(_, _)), 1)~\
        value(seen(_), no, [])~value(log) = [_, _]~integer(T)~true~true~true~true}".replace("T mod 2", "floor(T) mod 2");
    let templates = [
        "{a~b~c}(X, T) causes {c~d}({X~1~value(x)}, T + {0~0~1~2}) if CONDITION{~~ unless {a~b~d}({_~X~1}, _)}.",
        "{a~b}(X, T) causes {c~d}(X, {_~T + 1~T + 2}) when {value(x) > 0~value(y) =:= X~occurred(d(1, _))}.",
        "{a~b}(X, T) causes c(X, T + {2~3}) unless {a~b~d}(W, S) & {W > value(x)~S - T > 1~value(y) =:= W~occurred(d(_, _))}.",
        "{a~b}(_, T) causes e(T, T + {1~2}). e(S, T) causes d(1, T) if {T - S > 1~S > 2~S = value(since)}.",
        "{a~b~c~d}(X, T) sets x = {X~(value(x) + 1) mod 3~value(y)} if CONDITION & X >= 0 & T >= T.",
        "{a~b~c~d}(X, T) sets y = {X~1 - value(y)~min(2, T - value(since))} if CONDITION & X >= 0 & T >= T.",
        "{a~b~c}(_, _) sets n = value(n) + 1.",
        "{a~c~d}(_, T) sets since = T.",
        "{c~d}(X, _) sets seen(X) = {yes~no}.",
        "d(_, T) sets y = 2 if past(H) & T >= T & {value(seen(_), no, H)~length(H, 7)~H = _*[a(_, _), _]}.",
        "{c~d}(X, T) sets log = [{X~T}] * Rest if ( value(log) = [Old|_] -> Rest = [Old] ; Rest = [] ) & X + T >= X + T.",
    ];
    let templates = templates.map(|template| template.replace("CONDITION", &condition));
    some(start, &templates.each_ref().map(String::as_str), 3..8, &mut Rng::with_seed(seed))
}

/// One move is made at a time, and the rules seldom look at which that was.
pub fn nets(seed: u64) -> String {
    let start = "initial(moves(none, 0)). initially(at(0), {1~2}). initially(at(_), 0). initially(x, 0).
        arc(0, 1). arc(1, {0~2}). arc({0~1}, 2). arc(2, {0~1}).
        moves(_, T) causes moves(A > B, T + {1~1~2~B + 1~A mod 2}) if arc(A, B) & value(at(A)) > 0 unless moves(_, _).
        moves(A > _, _) sets at(A) = value(at(A)) - 1. moves(_ > B, _) sets at(B) = value(at(B)) + 1.\n";
    let templates = [
        "moves({_~_~_ > 2}, T) causes rings(value(x), T + {0~1~2}) if value(at({0~1})) =:= {0~1}{~ unless moves(_, _)}.",
        "moves(_, _) causes rings(1, _) when value(at(2)) > {0~1} unless moves({_~0 > _}, _).",
        "rings(_, T) causes {rests(T + 1)~rests(T + value(x))~moves(none, T + 1)}{~ unless rings(_, _)}.",
        "moves(M, T) causes rests(T + 1) if M = (0 > _).",
        "moves(_, T) sets x = 2 if Soon is T + {4~8}.0e-16 & Now is T + 0.0 & Soon {=:=~==~=~=<} Now.",
        "moves(_, T) causes rests(T + 1) if {past(H) & H = _*[moves(1 > _, _)]~occurred(moves(1 > 2, _))~sample(bernoulli(0.5), coin(value(x)), 1)}.",
        "{rings(_, _)~rests(_)~moves(1 > _, _)} sets x = {1 - value(x)~value(at(1))}.",
    ];
    some(start, &templates, 0..4, &mut Rng::with_seed(seed))
}

pub fn resources(seed: u64) -> String {
    let start = ":- use_module(library(resources)). initial(go(0)). initially(x, 0). resource(r, {1~1~2}). {preemptive(r).~}
        {resource(q, 1).~resource(q, 1). store(s, 1). container(tank, 3, 1).}
        go(T) causes requests(Who, r, P, T) if member(Who:P, [ann:{0~1}, bob:0{~, cy:2}]).
        gets(Who, r, Turn, T) causes releases(Who, r, T + max(0, {1~2~3} - value(used(r)))) unless preempted(Who, r, Turn, _).
        releases(Who, r, T) causes requests(Who, r, {0~value(x)}, T + {1~2}) if atom(Who).
        gets(Who, q, _, T) causes releases(Who, q, T + 1).\n";
    let templates = [
        "gets(Who, r, {_~Turn~Turn}, T) causes requests({f(Who)~g(Who)}, q, T + {0~1}) if {true~true~var(Turn) or Turn mod 2 =:= 0}.",
        "requests(Who, r, _, T) causes withdraws(Who, r, T + {1~2}) unless gets(Who, r, _, _).",
        "gets({ann~bob}, r, _, _) sets x = {min(2, value(waited(r)))~value(queued(r))~1 - value(x) mod 2}.",
        "gets(_, {r~q}, Turn, T) causes note(Turn, T + {0~1}).",
        "releases(ann, r, T) causes resizes(r, {1~2}, T + 1).",
        "releases(Who, r, T) causes {puts(Who, s, Who, T)~takes(Who, s, T)~puts(Who, tank, 1, T)~takes(Who, tank, 2, T)} if store(s, _).",
    ];
    some(start, &templates, 1..4, &mut Rng::with_seed(seed))
}

pub fn processes(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let steps = [
        "use({r~q~[r, q]}, {1~2}, {0~1})",
        "( seize(r, {0~1}) within {0~1~2} -> wait(1), release(r) ; x := {1~2} )",
        "( use(q, 2) before ring -> y := 0 ; y := 1 )",
        "( wait(2) while x < 2 -> true ; x := 0 )",
        "emit({ring~call(self)~call(1)})",
        "( await({ring~call(_)~call(self)}) within 2 -> y := 2 ; true )",
        "( {wait_until(x > 0)~take(s, _)~take(s, 1)~put(s, {self~1~clock})~take(tank, 2)~put(tank, 1)} within 1 -> true ; y := 0 )",
        "( clock - Came > {1~2} -> x := 1 ; x := 0 )",
        "record(stay, {clock - Came~clock})",
        "{n := n + 1~x := (x + 1) mod 3~x := y~x := min(2, queued(r))}",
        "( {clock mod 3 =:= 0~n > 2~self = _:2~owner == self} -> y := 1 ; true )",
        "owner := self",
        "start(helper{~, Child), join(Child})",
        "wait({0~1~1~2})",
    ];
    let mut body = |count: std::ops::Range<usize>| {
        let chosen: Vec<String> =
            (0..rng.usize(count)).map(|_| choose(steps[rng.usize(..steps.len())], rng)).collect();
        format!("Came = clock, {}", chosen.join(", ")).replacen("Child", "First", 2)
    };
    let bodies = format!("a does forever(({}, wait(1))).\nb does {}.\n", body(1..4), body(1..4));
    let start = ":- formalism(processes). initially(x, 0). initially(y, 0). initially(n, 0). initially(owner, nobody).
        resource(r, 1). resource(q, 1). {preemptive(r).~} store(s, 1). container(tank, 2, 1).
        {~~calendar(capacity(q), [0:1, 2:0], 3).} initial(a). {initial(a).~}
        source(b, [every({2~3}){~, first(0)~, limit(2)}]). helper does use(q, 1).\n";
    choose(start, rng) + &bodies
}

pub fn machine(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let state = |state| {
        format!(
            "output({state}, {{0~1}}). time_advance({state}, {{1~2}}). transition({state}, none, {{0~1~2}}, 1/3). transition({state}, none, {{0~1~2}}, 2/3).\n"
        )
    };
    choose(
        &format!(":- formalism(machine). initial_state(0).\n{}", (0..3).map(state).collect::<String>()),
        rng,
    )
}

/// Each of its draws has few outcomes.
pub fn draws(seed: u64) -> String {
    let templates = [
        "initial(a(0)). initially(x, 0). initially(n, 0). a(T) causes a(T + {1~sample(integer(1, 2), {gap(value(n))~gap})}).
         a(_) sets n = {value(n) + 1~(value(n) + 1) mod 2}, x = (value(x) + sample(bernoulli(0.5), {coin(value(n))~coin~gap(value(n))})) mod 3.
         a(T) causes b(T + 1) {if~when} {value(x) =:= 2~sample(bernoulli(0.5), coin(value(n)), 1)}.",
        ":- formalism(event_graph). initial(a). initially(x, 0). vertex(a, [x := (x + sample(integer(0, {1~2}))) mod 3]).
         vertex(b, [x := {0~sample(bernoulli(0.5))}]). edge(a, a, [delay({1~sample(integer(1, 2))})]). edge(a, b, [condition(x > 1), delay({0~1})]).",
        ":- formalism(processes). initially(x, 0). resource(r, 1). initial(a). initial(a).
         a does forever((use(r, {1~integer(1, 2)}), x := {(x + sample(bernoulli(0.5))) mod 3~queued(r)}, {wait(1)~D = integer(0, 1), wait(D)})).",
    ];
    some("", &templates, 1..2, &mut Rng::with_seed(seed))
}
