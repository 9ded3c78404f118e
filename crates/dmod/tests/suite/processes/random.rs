//! Random models of processes, in which nearly everything happens at once.

use std::fmt;

use fastrand::Rng;

pub const RESOURCES: [&str; 3] = ["r", "p", "q"];
pub const ITEMS: [&str; 2] = ["a", "b"];
pub const UNTIL: i64 = 14;

/// How many units of each resource.
pub type Need = [i64; 3];

#[derive(Clone)]
pub enum Step {
    Wait(i64),
    /// The first of these needs that can be met, at a priority.
    Seize(Vec<Need>, i64),
    Release(Need),
    Use(Vec<Need>, i64, i64),
    PutItem(usize),
    TakeItem(Option<usize>),
    TakeBatch(usize),
    PutAmount(i64),
    TakeAmount(i64),
    Emit(usize),
    Await(Signal),
    /// Until the count is this, modulo 3.
    WaitUntil(i64),
    /// Fails unless the count is this, modulo 2.
    Test(i64),
    Count,
    Resize(usize, i64),
    Log(usize),
    /// Starts a process, does some steps, and perhaps joins it.
    Start(usize, Vec<Step>, bool),
    Call(usize),
    Choice(Vec<Step>, Vec<Step>, Vec<Step>),
    Guarded(Vec<Step>, Guard),
    Twice(Vec<Step>),
    Forever(Vec<Step>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Signal {
    Bell(Option<usize>),
    OwnPreemption,
}

#[derive(Clone, Copy)]
pub enum Guard {
    Within(i64),
    Before(Signal),
    /// While the count is not this, modulo 3.
    While(i64),
}

pub struct Source {
    pub process: usize,
    pub first: i64,
    pub every: i64,
    pub limit: i64,
}

pub struct Model {
    pub capacities: Need,
    pub shelf: i64,
    /// The capacity of `p` from times 0, 2 and 3 of each 5.
    pub shifts: Option<[i64; 3]>,
    pub processes: Vec<Vec<Step>>,
    pub initial: Vec<usize>,
    pub sources: Vec<Source>,
}

/// The last process may fail, and so is only ever called in a test.
const PROCESSES: usize = 5;

struct Generator {
    rng: Rng,
    logs: usize,
    /// Each model keeps to some kinds of step, so that those meet often.
    kinds: Vec<u32>,
}

pub fn model(seed: u64) -> Model {
    let mut rng = Rng::with_seed(seed);
    let kinds = (0..rng.usize(4..10)).map(|_| rng.u32(0..19)).chain([0, 2, 16]).collect();
    let mut generator = Generator { rng: rng.fork(), logs: 0, kinds };
    let processes = (0..PROCESSES).map(|own| generator.process(own)).collect();
    let source = |rng: &mut Rng| Source {
        process: rng.usize(0..3),
        first: rng.i64(0..3),
        every: rng.i64(0..3),
        limit: rng.i64(0..4),
    };
    Model {
        capacities: [rng.i64(1..3), rng.i64(1..4), rng.i64(1..3)],
        shelf: rng.i64(1..4),
        shifts: (rng.u8(0..4) == 0).then(|| [0; 3].map(|_| rng.i64(0..4))),
        processes,
        initial: (0..rng.usize(1..5)).map(|_| rng.usize(0..PROCESSES - 1)).collect(),
        sources: (0..rng.usize(0..3)).map(|_| source(&mut rng)).collect(),
    }
}

impl Generator {
    fn process(&mut self, own: usize) -> Vec<Step> {
        let steps = self.steps(own, 2, own == PROCESSES - 1);
        if own == 0 && self.rng.u8(0..3) == 0 {
            vec![Step::Forever([steps, vec![Step::Wait(2)]].concat())]
        } else {
            steps
        }
    }

    fn steps(&mut self, own: usize, depth: usize, may_fail: bool) -> Vec<Step> {
        let mut steps = Vec::new();
        for _ in 0..self.rng.usize(1..3) {
            steps.extend(self.step(own, depth, may_fail));
            if self.rng.bool() {
                self.logs += 1;
                steps.push(Step::Log(self.logs));
            }
        }
        steps
    }

    fn need(&mut self) -> Need {
        let mut need = [0; 3];
        for _ in 0..[1, 1, 1, 2][self.rng.usize(0..4)] {
            need[[0, 1, 1, 2][self.rng.usize(0..4)]] += 1;
        }
        need
    }

    fn needs(&mut self) -> Vec<Need> {
        (0..[1, 1, 1, 2][self.rng.usize(0..4)]).map(|_| self.need()).collect()
    }

    fn signal(&mut self) -> Signal {
        [Signal::Bell(None), Signal::Bell(Some(0)), Signal::Bell(Some(1)), Signal::OwnPreemption]
            [self.rng.usize(0..4)]
    }

    fn guarded(&mut self, own: usize, depth: usize) -> Step {
        let guard = match self.rng.u8(0..4) {
            0 => Guard::Before(self.signal()),
            1 => Guard::While(self.rng.i64(0..3)),
            _ => Guard::Within(self.rng.i64(0..4)),
        };
        let body = if self.rng.bool() { self.step(own, depth, true) } else { self.steps(own, depth, true) };
        Step::Guarded(body, guard)
    }

    fn step(&mut self, own: usize, depth: usize, may_fail: bool) -> Vec<Step> {
        let later = own + 1..PROCESSES - 1;
        let inner = depth.saturating_sub(1);
        let kind = self.kinds[self.rng.usize(..self.kinds.len())];
        vec![match kind {
            1 => Step::Seize(self.needs(), self.rng.i64(0..3)),
            2 | 3 => Step::Use(self.needs(), self.rng.i64(0..4), self.rng.i64(0..3)),
            4 if depth > 0 => {
                let need = self.need();
                let seize = Step::Seize(vec![need], self.rng.i64(0..3));
                return [vec![seize], self.steps(own, inner, may_fail), vec![Step::Release(need)]].concat();
            }
            5 | 6 if self.rng.bool() => Step::PutItem(self.rng.usize(0..2)),
            5 => Step::TakeItem(self.rng.bool().then(|| self.rng.usize(0..2))),
            6 => Step::TakeBatch(self.rng.usize(0..3)),
            7 if self.rng.bool() => Step::PutAmount(self.rng.i64(1..4)),
            7 => Step::TakeAmount(self.rng.i64(1..4)),
            8 | 9 if self.rng.bool() => Step::Emit(self.rng.usize(0..2)),
            8 | 9 => Step::Await(self.signal()),
            10 if self.rng.bool() => Step::WaitUntil(self.rng.i64(0..3)),
            10 | 11 => Step::Count,
            12 => Step::Resize(self.rng.usize(0..3), self.rng.i64(0..4)),
            13 if depth > 0 && !later.is_empty() => {
                Step::Start(self.rng.usize(later), self.steps(own, inner, may_fail), self.rng.bool())
            }
            14 if may_fail && own < PROCESSES - 1 => Step::Call(PROCESSES - 1),
            14 if !later.is_empty() => Step::Call(self.rng.usize(later)),
            15 if depth > 0 => Step::Twice(self.steps(own, inner, may_fail)),
            16 | 17 if may_fail && depth > 0 && self.rng.bool() => self.guarded(own, inner),
            16 | 17 if depth > 0 => {
                let test = if self.rng.u8(0..4) > 0 {
                    vec![self.guarded(own, inner)]
                } else {
                    self.steps(own, inner, true)
                };
                Step::Choice(test, self.steps(own, inner, may_fail), self.steps(own, inner, may_fail))
            }
            18 if may_fail => Step::Test(self.rng.i64(0..2)),
            _ => Step::Wait(self.rng.i64(0..3)),
        }]
    }
}

fn need_text(need: &Need) -> String {
    let units = RESOURCES.iter().zip(need).filter(|unit| *unit.1 > 0);
    let parts: Vec<String> = units
        .map(|(name, &count)| if count == 1 { name.to_string() } else { format!("{name}:{count}") })
        .collect();
    if parts.len() == 1 { parts[0].clone() } else { format!("[{}]", parts.join(", ")) }
}

fn needs_text(needs: &[Need]) -> String {
    let all: Vec<String> = needs.iter().map(need_text).collect();
    if all.len() == 1 { all[0].clone() } else { format!("one_of([{}], _)", all.join(", ")) }
}

fn signal_text(signal: Signal) -> String {
    match signal {
        Signal::Bell(None) => "bell(_)".to_owned(),
        Signal::Bell(Some(number)) => format!("bell({number})"),
        Signal::OwnPreemption => "preempted(self, _)".to_owned(),
    }
}

fn text(steps: &[Step], variables: &mut usize) -> String {
    steps.iter().map(|step| step_text(step, variables)).collect::<Vec<_>>().join(", ")
}

fn step_text(step: &Step, variables: &mut usize) -> String {
    *variables += 1;
    let own = format!("V{variables}");
    match step {
        Step::Wait(time) => format!("wait({time})"),
        Step::Seize(needs, 0) => format!("seize({})", needs_text(needs)),
        Step::Seize(needs, priority) => format!("seize({}, {priority})", needs_text(needs)),
        Step::Release(need) => format!("release({})", need_text(need)),
        Step::Use(needs, time, priority) => format!("use({}, {time}, {priority})", needs_text(needs)),
        Step::PutItem(item) => format!("put(shelf, {})", ITEMS[*item]),
        Step::TakeItem(item) => format!("take(shelf, {})", item.map_or("_", |item| ITEMS[item])),
        Step::TakeBatch(count) => format!("take(shelf, {count}, _)"),
        Step::PutAmount(amount) => format!("put(tank, {amount})"),
        Step::TakeAmount(amount) => format!("take(tank, {amount})"),
        Step::Emit(number) => format!("emit(bell({number}))"),
        Step::Await(signal) => format!("await({})", signal_text(*signal)),
        Step::WaitUntil(rest) => format!("wait_until(count mod 3 =:= {rest})"),
        Step::Test(rest) => format!("count mod 2 =:= {rest}"),
        Step::Count => "count := count + 1".to_owned(),
        Step::Resize(resource, capacity) => format!("capacity({}) := {capacity}", RESOURCES[*resource]),
        Step::Log(tag) => format!("trace := trace * [at(self, {tag})]"),
        Step::Start(process, steps, true) => {
            format!("start(p{process}, {own}), {}, join({own})", text(steps, variables))
        }
        Step::Start(process, steps, false) => format!("start(p{process}), {}", text(steps, variables)),
        Step::Call(process) => format!("p{process}"),
        Step::Choice(test, then, otherwise) => {
            format!(
                "( {} -> {} ; {} )",
                text(test, variables),
                text(then, variables),
                text(otherwise, variables)
            )
        }
        Step::Guarded(steps, guard) => {
            let guard = match guard {
                Guard::Within(time) => format!("within {time}"),
                Guard::Before(signal) => format!("before {}", signal_text(*signal)),
                Guard::While(rest) => format!("while count mod 3 =\\= {rest}"),
            };
            format!("({}) {guard}", text(steps, variables))
        }
        Step::Twice(steps) => format!("forall(between(1, 2, _), ({}))", text(steps, variables)),
        Step::Forever(steps) => format!("forever(({}))", text(steps, variables)),
    }
}

impl fmt::Display for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            out,
            ":- formalism(processes).\nuntil({UNTIL}).\ninitially(count, 0).\ninitially(trace, [])."
        )?;
        for (name, capacity) in RESOURCES.iter().zip(self.capacities) {
            writeln!(out, "resource({name}, {capacity}).")?;
        }
        writeln!(
            out,
            "preemptive(p).\npreemptive(q).\nstore(shelf, {}).\ncontainer(tank, 5, 2).",
            self.shelf
        )?;
        if let Some([first, second, third]) = self.shifts {
            writeln!(out, "calendar(capacity(p), [0:{first}, 2:{second}, 3:{third}], 5).")?;
        }
        for process in &self.initial {
            writeln!(out, "initial(p{process}).")?;
        }
        for Source { process, first, every, limit } in &self.sources {
            writeln!(out, "source(p{process}, [first({first}), every({every}), limit({limit})]).")?;
        }
        for (index, steps) in self.processes.iter().enumerate() {
            writeln!(out, "p{index} does {}.", text(steps, &mut 0))?;
        }
        Ok(())
    }
}
