//! Partial-order reduction against full exploration, on instants in which what each event changes and causes
//! depends on those before it.

use dmod::{Exploration, Frame, Program, Term, Verdict};
use fastrand::Rng;

use crate::{load, seeds};

const PARAMETERS: [&str; 4] = ["w", "x", "y", "z"];

struct Generator {
    rng: Rng,
    /// The events are `e0`, `e1` and so on.
    events: usize,
    /// Each program has only some of the features, so that those that make everything conflict do not hide the rest.
    priorities: bool,
    floats: bool,
    waits: bool,
    searches: bool,
}

impl Generator {
    fn new(seed: u64) -> Generator {
        let mut rng = Rng::with_seed(seed);
        let [priorities, floats, waits, searches] = [5, 4, 2, 3].map(|odds| rng.u8(..odds) == 0);
        Generator { events: rng.usize(4..7), rng, priorities, floats, waits, searches }
    }

    fn parameter(&mut self) -> &'static str {
        PARAMETERS[self.rng.usize(..PARAMETERS.len())]
    }

    fn comparison(&mut self) -> String {
        if self.searches && self.rng.u8(..3) == 0 {
            return format!("not occurred(e{}(_))", self.rng.usize(..self.events));
        }
        let comparison = ["=:= 0", "=:= 0", "=:= 0", "> 0", "=:= 1", "< 2"][self.rng.usize(..6)];
        format!("value({}) {comparison}", self.parameter())
    }

    fn condition(&mut self) -> String {
        match self.rng.u8(..8) {
            0..3 => "true".to_owned(),
            3 => {
                format!("({} {} {})", self.comparison(), ["&", "or"][self.rng.usize(..2)], self.comparison())
            }
            _ => self.comparison(),
        }
    }

    fn stamp(&mut self, delay: u8) -> String {
        format!("T + {delay}{}", if self.floats && self.rng.u8(..3) == 0 { ".0" } else { "" })
    }

    fn rule(&mut self, cause: &str, effect: usize, delay: u8, condition: &str) -> String {
        let priority = if self.priorities { [0, 0, 0, 1, -1][self.rng.usize(..5)] } else { 0 };
        let (mut stamp, mut test) = (self.stamp(delay), String::new());
        match self.rng.u8(..8) {
            0 if self.waits => test = format!(" when {}", self.condition()),
            1 if self.waits && delay == 0 => {
                stamp = "_".to_owned();
                test = format!(" when {}", self.condition());
            }
            2 if self.searches => test = format!(" unless e{}(_)", self.rng.usize(..self.events)),
            _ => {}
        }
        format!("{cause}(T) causes e{effect}({stamp}) if priority({priority}) & {condition}{test}.\n")
    }

    fn program(&mut self) -> String {
        let mut text = "initial(start(0)). initially(stamp, 0).\n".to_owned();
        text.extend(PARAMETERS.map(|name| format!("initially({name}, 0).\n")));
        let tied = self.rng.usize(3..5);
        for event in 0..self.events {
            if event < tied {
                text += &self.rule("start", event, 1, "true");
            }
            for _ in 0..usize::from(event >= tied) + usize::from(self.rng.u8(..5) == 0) {
                let (cause, condition) = (self.rng.usize(..self.events), self.condition());
                text += &self.rule(&format!("e{cause}"), event, 0, &condition);
            }
            let first = self.rng.usize(..PARAMETERS.len());
            for offset in 0..1 + usize::from(self.rng.u8(..5) == 0) {
                let (name, value) = (PARAMETERS[(first + offset) % PARAMETERS.len()], self.rng.u8(1..3));
                text += &format!("e{event}(_) sets {name} = {value} if {}.\n", self.condition());
            }
            if self.floats && self.rng.bool() {
                text += &format!("e{event}(T) causes late({}).\n", self.stamp(1));
            }
        }
        if self.floats && self.waits {
            text += &format!("start(_) causes late(_) if priority(2) when not {}.\n", self.comparison());
        }
        text + "late(T) sets stamp = T.\n"
    }

    fn invariant(&mut self) -> String {
        let parts: Vec<String> =
            (0..3).map(|_| format!("value({}) =:= {}", self.parameter(), self.rng.u8(..3))).collect();
        format!("not ({})", parts.join(" & "))
    }
}

fn explore(program: &Program, is_reduced: bool) -> Exploration<'static> {
    let search = program.explore(&Frame::new()).max_steps(20_000).unmerged();
    if is_reduced { search } else { search.unreduced() }
}

pub fn random_text(seed: u64) -> String {
    Generator::new(seed).program()
}

#[test]
fn reduction_keeps_outcomes_and_verdicts_where_footprints_depend_on_the_order() {
    let observed: Vec<Term> = PARAMETERS.into_iter().chain(["stamp"]).map(Term::from).collect();
    let (mut all, mut explored) = (0, 0);
    for seed in seeds(4000) {
        let mut generator = Generator::new(seed);
        let text = generator.program();
        let program = load(&text);
        let [full, reduced] =
            [false, true].map(|reduce| explore(&program, reduce).outcomes(&observed).unwrap());
        if full.extent.cut.is_some() {
            continue;
        }
        assert_eq!(reduced.rows, full.rows, "seed {seed}\n{text}");
        all += full.extent.histories;
        explored += reduced.extent.histories;

        let goal = program.parse(&generator.invariant()).unwrap();
        let [full, reduced] = [false, true]
            .map(|reduce| matches!(explore(&program, reduce).always(&goal).unwrap().0, Verdict::Witness(_)));
        assert_eq!(reduced, full, "seed {seed}: {goal}\n{text}");
    }
    assert!(3 * explored < 2 * all, "reduction kept {explored} of {all} histories");
}

#[test]
fn an_event_that_is_caused_only_under_a_condition_loses_no_order() {
    let program = load(
        "initial(start(0)). initially(closed, 0). initially(x, 0). initially(y, 0).
        start(_) causes E if member(E, [writes(1), signals(1), closes(1)]).
        closes(_) sets closed = 1.
        writes(_) sets x = 2 if value(closed) =:= 0.
        signals(_) sets y = 1 if value(closed) =:= 0.
        signals(T) causes reacts(T) if value(y) =:= 1.
        reacts(_) sets x = 1.",
    );
    let outcomes = explore(&program, true).outcomes(&["x".into(), "y".into()]).unwrap();
    assert!(outcomes.extent.is_reduced && outcomes.rows.contains(&vec![Some(2.into()), Some(1.into())]));
}

#[test]
fn a_rule_that_reads_its_position_gets_a_full_search() {
    let program = load(
        "initial(start(0)). start(_) causes E if member(E, [a(1), b(1)]). changes(a(_), HE, place, N) if serial(HE, 0, 1, N).",
    );
    assert_eq!(explore(&program, true).outcomes(&["place".into()]).unwrap().rows.len(), 2);
}
