//! Small random programs, with their meaning worked out from the language's definition and not by the engine.

use std::fmt;

use fastrand::Rng;

const KINDS: [&str; 4] = ["a", "b", "c", "d"];

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug)]
pub struct Event {
    pub kind: usize,
    pub arg: i64,
    pub time: i64,
}

pub const INITIAL: Event = Event { kind: 0, arg: 0, time: 0 };

impl fmt::Display for Event {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}({},{})", KINDS[self.kind], self.arg, self.time)
    }
}

/// A condition on the events since the cause, whose argument is `X`, and on the effect, whose argument is `Y`.
#[derive(Clone, Copy, Debug)]
enum Test {
    NoneOfKind(usize),
    NoneWithX(usize),
    NoneWithY(usize),
    NoneThatLeavesP(usize, i64),
    SomeOfKind(usize),
    PIs(i64),
    QOfXIs(i64),
    NoEarlierThan(i64),
    EvenCount,
    Nothing,
    LastIs(usize),
    FewerThanTwo(usize),
}

#[derive(Clone, Copy, Debug)]
enum Condition {
    Always,
    XIs(i64),
    PIsNot(i64),
    NotBefore(usize),
    /// The engine's draws are its own, so a program with this has no oracle.
    Coin,
}

#[derive(Clone, Copy, Debug)]
enum Argument {
    Same,
    Next,
    Either,
    /// Left open by the prediction, and taken from each event of this kind since.
    From(usize),
    /// Left open, and taken from `p`.
    P,
}

#[derive(Clone, Debug)]
struct Rule {
    cause: usize,
    condition: Condition,
    effect: usize,
    argument: Argument,
    /// With `open`, counted from the latest event rather than from the cause.
    delay: i64,
    open: bool,
    priority: i64,
    tests: Vec<Test>,
    short: bool,
}

#[derive(Clone, Debug)]
pub struct Model {
    rules: Vec<Rule>,
    /// For each kind of event, whether it changes `p`, and whether it changes `q(X)`.
    changes: [(bool, bool); 4],
}

#[derive(Clone, Copy)]
pub struct Features {
    pub draws: bool,
    /// Whether rules may read the order and the number of events.
    pub order: bool,
}

impl Model {
    pub fn random(seed: u64, features: Features) -> Model {
        let rng = &mut Rng::with_seed(seed);
        let rules = (0..rng.usize(3..8)).map(|index| Rule::random(rng, index, features)).collect();
        Model { rules, changes: [(); 4].map(|()| (rng.u8(..3) == 0, rng.u8(..3) == 0)) }
    }

    pub fn text(&self) -> String {
        let mut text = "initial(a(0, 0)).\ninitially(p, 0).\ninitially(q(_), 0).\n".to_owned();
        text += "tally(Kind, H, N) if aggregate_all(count, (member(G, H) & functor(G, Kind, _)), N).\n";
        for (kind, (p, q)) in KINDS.iter().zip(self.changes) {
            let pairs = [(p, "p = (2 * value(p) + X + 1) mod 3"), (q, "q(X) = 1 - value(q(X))")];
            let pairs: Vec<_> = pairs.iter().filter(|pair| pair.0).map(|pair| pair.1).collect();
            if !pairs.is_empty() {
                text += &format!("{kind}(X, _) sets {} if X >= 0.\n", pairs.join(", "));
            }
        }
        text + &self.rules.iter().map(Rule::text).collect::<String>()
    }

    pub fn p(&self, history: &[Event]) -> i64 {
        history
            .iter()
            .filter(|event| self.changes[event.kind].0)
            .fold(0, |p, event| (2 * p + event.arg + 1) % 3)
    }

    pub fn q(&self, x: i64, history: &[Event]) -> i64 {
        history.iter().filter(|event| self.changes[event.kind].1 && event.arg == x).count() as i64 % 2
    }

    /// The events that may come next, each once, with the one that a run takes first.
    pub fn next_events(&self, history: &[Event], until: i64) -> Vec<Event> {
        let now = history[history.len() - 1].time;
        let splits = (0..history.len()).flat_map(|at| self.rules.iter().map(move |rule| (at, rule)));
        let all = splits.flat_map(|(at, rule)| {
            rule.effects(self, history, at).into_iter().map(|event| (event, rule.priority))
        });
        let candidates: Vec<_> = all
            .filter(|(event, _)| (now..=until).contains(&event.time) && !history.contains(event))
            .collect();
        let least = candidates.iter().map(|(event, priority)| (event.time, *priority)).min();
        let mut next = Vec::new();
        for (event, priority) in candidates {
            if Some((event.time, priority)) == least && !next.contains(&event) {
                next.push(event);
            }
        }
        next
    }
}

impl Rule {
    fn random(rng: &mut Rng, index: usize, features: Features) -> Rule {
        let (short, open) = (!features.order || rng.bool(), rng.u8(..4) == 0);
        let test = |rng: &mut Rng| {
            let (kind, n) = (rng.usize(..4), rng.i64(0..3));
            let in_short_form = [
                Test::NoneOfKind(kind),
                Test::NoneWithX(kind),
                Test::NoneWithY(kind),
                Test::NoneThatLeavesP(kind, n),
                Test::PIs(n),
                Test::QOfXIs(n % 2),
                Test::NoEarlierThan(n),
            ];
            let others = [
                Test::SomeOfKind(kind),
                Test::EvenCount,
                Test::Nothing,
                Test::LastIs(kind),
                Test::FewerThanTwo(kind),
            ];
            if short || rng.bool() { in_short_form[rng.usize(..7)] } else { others[rng.usize(..5)] }
        };
        let conditions = [
            Condition::XIs(rng.i64(0..2)),
            Condition::PIsNot(rng.i64(0..3)),
            Condition::NotBefore(rng.usize(..4)),
            Condition::Coin,
        ];
        let arguments = [
            Argument::Same,
            Argument::Next,
            Argument::Either,
            Argument::Either,
            Argument::P,
            Argument::From(rng.usize(..4)),
        ];
        Rule {
            cause: if index < 2 { 0 } else { rng.usize(..4) },
            condition: if rng.bool() {
                Condition::Always
            } else {
                conditions[rng.usize(..3 + usize::from(features.draws))]
            },
            effect: rng.usize(..4),
            argument: arguments[rng.usize(..if short { 5 } else { 6 })],
            delay: if open && short { 0 } else { rng.i64(0..3) - i64::from(open && rng.bool()) },
            open,
            priority: [0, 0, 0, 1, -1][rng.usize(..5)],
            tests: (0..rng.usize(..3)).map(|_| test(rng)).collect(),
            short,
        }
    }

    fn has_when(&self) -> bool {
        let is_goal = |test: &Test| matches!(test, Test::PIs(_) | Test::QOfXIs(_) | Test::NoEarlierThan(_));
        self.short && (self.open || matches!(self.argument, Argument::P) || self.tests.iter().any(is_goal))
    }

    fn text(&self) -> String {
        let (cause, effect) =
            (format!("{}(X, T)", KINDS[self.cause]), format!("{}(Y, U)", KINDS[self.effect]));
        let mut prediction = vec![format!("priority({})", self.priority)];
        prediction.extend((!self.open).then(|| format!("U is T + {}", self.delay)));
        prediction.push(match (self.condition, self.short) {
            (Condition::Always, _) => "true".to_owned(),
            (Condition::XIs(n), _) => format!("X =:= {n}"),
            (Condition::PIsNot(n), true) => format!("value(p) =\\= {n}"),
            (Condition::PIsNot(n), false) => format!("not value(p, {n}, HE*[E])"),
            (Condition::NotBefore(kind), true) => format!("not occurred({}(X, _))", KINDS[kind]),
            (Condition::NotBefore(kind), false) => format!("not member({}(X, _), HE*[E])", KINDS[kind]),
            (Condition::Coin, _) => "sample(bernoulli(0.7), coin(X, T)) =:= 1".to_owned(),
        });
        let mut tests = Vec::new();
        match self.argument {
            Argument::Same => prediction.push("Y = X".to_owned()),
            Argument::Next => prediction.push("Y is (X + 1) mod 3".to_owned()),
            Argument::Either => prediction.push("member(Y, [1, 0])".to_owned()),
            Argument::From(kind) => tests.push(format!("member({}(Y, _), HEF)", KINDS[kind])),
            Argument::P => {
                tests.push(if self.short { "value(p) = Y" } else { "value(p, Y, HE*[E]*HEF)" }.to_owned())
            }
        }
        if self.short {
            self.short_text(&format!("{cause} causes {effect} if {}", prediction.join(" & ")), tests)
        } else {
            tests.extend(self.open.then(|| format!("U is time_history(HE*[E]*HEF) + {}", self.delay)));
            tests.extend(self.tests.iter().map(Test::core_text));
            format!(
                "causal_connection(E, HE, {effect}, HEF) if E = {cause} & {}.\n",
                [prediction, tests].concat().join(" & ")
            )
        }
    }

    fn short_text(&self, start: &str, mut when: Vec<String>) -> String {
        let mut unless = Vec::new();
        for test in &self.tests {
            match *test {
                Test::NoneOfKind(kind) => unless.push(format!("{}(_, _)", KINDS[kind])),
                Test::NoneWithX(kind) => unless.push(format!("{}(X, _)", KINDS[kind])),
                Test::NoneWithY(kind) => unless.push(format!("{}(Y, _)", KINDS[kind])),
                Test::NoneThatLeavesP(kind, n) => {
                    unless.push(format!("{}(_, _) & value(p) =:= {n}", KINDS[kind]))
                }
                Test::PIs(n) => when.push(format!("value(p) =:= {n}")),
                Test::QOfXIs(n) => when.push(format!("value(q(X)) =:= {n}")),
                _ => when.push(test.core_text()),
            }
        }
        when.extend((when.is_empty() && self.open).then(|| "true".to_owned()));
        let part = |word: &str, goals: Vec<String>, joint: &str| {
            if goals.is_empty() { String::new() } else { format!(" {word} {}", goals.join(joint)) }
        };
        format!("{start}{}{}.\n", part("when", when, " & "), part("unless", unless, " or "))
    }

    /// What the rule concludes from the split of `history` at `at`, in solution order.
    fn effects(&self, model: &Model, history: &[Event], at: usize) -> Vec<Event> {
        let (cause, through, since) = (history[at], &history[..=at], &history[at + 1..]);
        let is_predicted = match self.condition {
            Condition::Always | Condition::Coin => true,
            Condition::XIs(n) => cause.arg == n,
            Condition::PIsNot(n) => model.p(through) != n,
            Condition::NotBefore(kind) => {
                !through.iter().any(|event| (event.kind, event.arg) == (kind, cause.arg))
            }
        };
        let arguments = match self.argument {
            Argument::Same => vec![cause.arg],
            Argument::Next => vec![(cause.arg + 1) % 3],
            Argument::Either => vec![1, 0],
            Argument::From(kind) => {
                since.iter().filter(|event| event.kind == kind).map(|event| event.arg).collect()
            }
            Argument::P => vec![model.p(history)],
        };
        let time = self.delay + if self.open { history[history.len() - 1].time } else { cause.time };
        let ends_wait = |effect: &Event, event: &Event| {
            event.kind == effect.kind
                && (matches!(self.argument, Argument::P) || event.arg == effect.arg)
                && (self.open || event.time == time)
        };
        let holds = |effect: &Event| {
            !(self.has_when() && since.iter().any(|event| ends_wait(effect, event)))
                && self.tests.iter().all(|test| test.holds(model, history, at, effect))
        };
        let effects = arguments.into_iter().map(|arg| Event { kind: self.effect, arg, time });
        effects.filter(|effect| cause.kind == self.cause && is_predicted && holds(effect)).collect()
    }
}

impl Test {
    fn core_text(&self) -> String {
        match *self {
            Test::NoneOfKind(kind) => format!("not member({}(_, _), HEF)", KINDS[kind]),
            Test::NoneWithX(kind) => format!("not member({}(X, _), HEF)", KINDS[kind]),
            Test::NoneWithY(kind) => format!("not member({}(Y, _), HEF)", KINDS[kind]),
            Test::NoneThatLeavesP(kind, n) => {
                format!("not (HEF = B*[G]*_ & G = {}(_, _) & value(p, {n}, HE*[E]*B*[G]))", KINDS[kind])
            }
            Test::SomeOfKind(kind) => format!("HEF = _*[{}(_, _)]*_", KINDS[kind]),
            Test::PIs(n) => format!("value(p, {n}, HE*[E]*HEF)"),
            Test::QOfXIs(n) => format!("value(q(X), {n}, HE*[E]*HEF)"),
            Test::NoEarlierThan(n) => format!("U >= {n}"),
            Test::EvenCount => "length(HEF) mod 2 =:= 0".to_owned(),
            Test::Nothing => "HEF = []".to_owned(),
            Test::LastIs(kind) => format!("last(HEF, {}(_, _))", KINDS[kind]),
            Test::FewerThanTwo(kind) => format!("tally({}, HEF) < 2", KINDS[kind]),
        }
    }

    fn holds(&self, model: &Model, history: &[Event], at: usize, effect: &Event) -> bool {
        let (cause, since) = (history[at], &history[at + 1..]);
        let of_kind = |kind| since.iter().filter(move |event| event.kind == kind);
        match *self {
            Test::NoneOfKind(kind) => of_kind(kind).count() == 0,
            Test::NoneWithX(kind) => of_kind(kind).all(|event| event.arg != cause.arg),
            Test::NoneWithY(kind) => of_kind(kind).all(|event| event.arg != effect.arg),
            Test::NoneThatLeavesP(kind, n) => {
                (at + 1..history.len()).all(|end| history[end].kind != kind || model.p(&history[..=end]) != n)
            }
            Test::SomeOfKind(kind) => of_kind(kind).count() > 0,
            Test::PIs(n) => model.p(history) == n,
            Test::QOfXIs(n) => model.q(cause.arg, history) == n,
            Test::NoEarlierThan(n) => effect.time >= n,
            Test::EvenCount => since.len() % 2 == 0,
            Test::Nothing => since.is_empty(),
            Test::LastIs(kind) => since.last().is_some_and(|event| event.kind == kind),
            Test::FewerThanTwo(kind) => of_kind(kind).count() < 2,
        }
    }
}
