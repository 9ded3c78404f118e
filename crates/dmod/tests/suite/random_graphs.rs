//! Small random event graphs, with the features on which a law of algebra or of scheduling can fail.

use dmod::Program;
use fastrand::Rng;

use crate::load;

#[derive(Clone, Copy, Default)]
pub struct Features {
    pub floats: bool,
    pub exact_decimals: bool,
    /// The function `limit/1`, which has no value for some arguments.
    pub failing: bool,
    pub only_next: bool,
    pub measures: bool,
}

impl Features {
    pub fn random(seed: u64) -> Features {
        let mut rng = Rng::with_seed(!seed);
        let [floats, exact_decimals, failing, only_next, measures] =
            [2, 5, 3, 3, 3].map(|odds| rng.u8(..odds) == 0);
        Features { floats, exact_decimals, failing, only_next, measures }
    }
}

/// The vertices `v0`, `v1`, ... have the parameter `X` if their number is odd.
fn named(vertex: usize, argument: &str) -> String {
    if vertex % 2 == 1 { format!("v{vertex}({argument})") } else { format!("v{vertex}") }
}

struct Generator {
    rng: Rng,
    features: Features,
}

impl Generator {
    /// One of the usual choices or, as often, of those that a feature adds.
    fn pick(&mut self, vertex: usize, usual: &[&str], added: &[(bool, &[&str])]) -> String {
        let added: Vec<&str> = added.iter().filter(|own| own.0).flat_map(|own| own.1).copied().collect();
        let choices = if added.is_empty() || self.rng.bool() { usual } else { &added };
        choices[self.rng.usize(..choices.len())].replace('X', if vertex % 2 == 1 { "X" } else { "1" })
    }

    fn vertex(&mut self, vertex: usize) -> String {
        let usual = ["va := (va + 1) mod 3", "vb := (va + 2 * vb + X) mod 4", "va := vb", "vb := X"];
        let rounding =
            ["vc := vc + 0.2 + 0.3", "vc := vc / 49 * 49", "vc := min(vc, 1)", "vc := vc + va - va"];
        let count = self.rng.usize(..3);
        let changes: Vec<String> =
            (0..count).map(|_| self.pick(vertex, &usual, &[(self.features.floats, &rounding)])).collect();
        format!("vertex({}, [{}])", named(vertex, "X"), changes.join(", "))
    }

    fn condition(&mut self, from: usize) -> String {
        let usual = [
            "true",
            "true",
            "true",
            "true",
            "va > 0",
            "va < 2 & vb =\\= X",
            "va =:= 1 or not vb > 1",
            "not (va > X & vb < 2) & vb < 3",
        ];
        let rounding = ["vc + 0.2 + 0.3 > 0.6", "vb / 49 * 49 >= vb", "true"];
        let failing =
            ["not limit(va) > 0", "limit(va) > 1 or vb > 0", "not (limit(vb) == 2 & va < 2)", "true"];
        self.pick(from, &usual, &[(self.features.floats, &rounding), (self.features.failing, &failing)])
    }

    fn edge(&mut self, from: usize, to: usize) -> String {
        let Features { floats, failing, .. } = self.features;
        let attribute =
            self.pick(from, &["0", "X", "va", "vb mod 2"], &[(failing, &["limit(va)", "limit(0)", "0"])]);
        let whole: &[&str] = if to <= from { &["1", "1", "1", "2"] } else { &["0", "0", "1", "2"] };
        let delay = self.pick(
            from,
            whole,
            &[(floats && to > from, &["0.1", "0.2", "0.3", "0.6"]), (failing, &["limit(vb)", whole[0]])],
        );
        let (condition, priority) = (self.condition(from), self.rng.i32(0..3) - to as i32 / 2);
        format!(
            "edge({}, {}, [condition({condition}), delay({delay}), priority({priority})])",
            named(from, "X"),
            named(to, &attribute)
        )
    }

    fn cancel(&mut self, from: usize, to: usize, only: &str) -> String {
        format!(
            "cancel({}, {}, [condition({}){only}])",
            named(from, "X"),
            named(to, "_"),
            self.condition(from)
        )
    }

    /// Two occurrences that tie, and a third vertex that cancels the next of them.
    fn rivals(&mut self, count: usize) -> Vec<String> {
        let (to, canceller) = (1 + 2 * self.rng.usize(..count / 2), self.rng.usize(1..count));
        let mut facts: Vec<String> = (0..2)
            .map(|value| format!("edge(v0, v{to}({value}), [condition({}), delay(3)])", self.condition(0)))
            .collect();
        facts.push(self.cancel(canceller, to, ", only(next)"));
        facts
    }

    fn measure(&mut self, vertex: usize) -> String {
        let event = if vertex % 2 == 1 { format!("v{vertex}(_, _)") } else { format!("v{vertex}(_)") };
        let forms = [
            format!("mean({event}, va + 4 * vb)"),
            format!("count({event} & value(va) > 0)"),
            format!("count(v{vertex})"),
            "count(_)".to_owned(),
            "time_average(va + 4 * vb)".to_owned(),
        ];
        format!("measure(seen, {})", forms[self.rng.usize(..forms.len())])
    }
}

/// The first four facts declare the initial vertex and the variables `va`, `vb` and `vc`.
pub fn random_facts(seed: u64, features: Features) -> Vec<String> {
    let mut generator = Generator { rng: Rng::with_seed(seed), features };
    let count = generator.rng.usize(3..6);
    let mut facts: Vec<String> =
        ["initial(v0)", "initially(va, 0)", "initially(vb, 1)", "initially(vc, 0.1)"]
            .map(str::to_owned)
            .into();
    facts.extend((0..count).map(|vertex| generator.vertex(vertex)));
    for to in 1..count {
        let from = generator.rng.usize(to.saturating_sub(2)..to);
        facts.push(generator.edge(from, to));
    }
    for _ in 0..generator.rng.usize(..3) {
        let (from, to) = (generator.rng.usize(..count), generator.rng.usize(..count));
        facts.push(if generator.rng.u8(..3) == 0 {
            generator.cancel(from, to, "")
        } else {
            generator.edge(from, to)
        });
    }
    if features.only_next {
        facts.extend(generator.rivals(count));
    }
    if features.measures {
        let vertex = generator.rng.usize(..count);
        facts.push(generator.measure(vertex));
    }
    if features.failing {
        facts.push("limit(1, 1). limit(2, 2)".to_owned());
    }
    if features.exact_decimals {
        facts.push(":- exact_decimals".to_owned());
    }
    facts
}

pub fn graph(facts: &[String]) -> Program {
    load(&format!(":- formalism(event_graph).\n{}.", facts.join(".\n")))
}
