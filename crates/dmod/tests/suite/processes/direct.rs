//! Runs a random model as the manual describes it, with no causal rules and no indexes.

use super::random::{Guard, ITEMS, Model, Need, RESOURCES, Signal, Step, UNTIL};
use crate::Trajectory;

/// What an entity has left to do, last first.
#[derive(Clone)]
enum Task {
    Do(Step),
    Join(usize),
    /// The second half of a `use`, and then its end.
    Work(i64),
    Using(Need, usize),
    Otherwise(Vec<Task>),
    Guard(Guard, usize, i64),
    Arrive {
        source: usize,
        left: i64,
    },
}

#[derive(Clone, Copy, PartialEq)]
enum Wait {
    Nothing,
    Timer(i64),
    Paused(i64),
    Queue,
    Signal(Signal),
    Count(i64),
    End(usize),
}

struct Entity {
    name: String,
    tasks: Vec<Task>,
    /// Since when it has waited, and for what. Nothing while it runs or once it has ended.
    waiting: Option<(usize, Wait)>,
    has_ended: bool,
    got: (Need, usize),
}

/// The priority, and then the order of arrival.
type Rank = (i64, usize);

#[derive(Default)]
struct World {
    now: i64,
    tickets: usize,
    entities: Vec<Entity>,
    started: [usize; 5],
    requests: Vec<(Rank, usize, Step)>,
    /// One for each unit: its holder, its resource and the rank of the request.
    units: Vec<(usize, usize, Rank)>,
    capacities: Need,
    shelf: (Vec<usize>, i64),
    tank: i64,
    count: i64,
    trace: Vec<String>,
    /// Each with its ticket, and with the victim if it is a preemption.
    signals: Vec<(usize, Option<usize>, usize)>,
    has_failed: bool,
}

pub fn watched() -> Vec<String> {
    let of_resources = RESOURCES
        .iter()
        .flat_map(|name| ["busy", "queued", "capacity"].map(|kind| format!("{kind}({name})")));
    let others = [
        "trace",
        "count",
        "items(shelf)",
        "level(tank)",
        "queued(shelf)",
        "queued(inlet(shelf))",
        "queued(tank)",
    ];
    others.map(str::to_owned).into_iter().chain(of_resources).collect()
}

/// The watched values, or else the time at which an entity releases what it has lost.
pub fn run(model: &Model) -> Result<Trajectory, i64> {
    let mut world =
        World { capacities: model.capacities, shelf: (Vec::new(), model.shelf), tank: 2, ..World::default() };
    for &process in &model.initial {
        world.start(process, model);
    }
    for (source, own) in model.sources.iter().enumerate() {
        world.add(
            "source".to_owned(),
            vec![Task::Arrive { source, left: own.limit }],
            Wait::Timer(own.first),
        );
    }
    let mut trajectory = Trajectory::default();
    for now in 0..=UNTIL {
        world.now = now;
        if let Some((shifts, entry)) = model.shifts.zip([0, 2, 3].iter().position(|&from| from == now % 5)) {
            world.capacities[1] = shifts[entry];
            world.answer();
        }
        while world.take_turn(model) || world.let_guard_act(model) {
            if world.has_failed {
                return Err(now);
            }
        }
        trajectory.note(now, world.values());
    }
    Ok(trajectory)
}

fn tasks(steps: &[Step]) -> impl Iterator<Item = Task> {
    steps.iter().rev().cloned().map(Task::Do)
}

impl World {
    fn values(&self) -> Vec<String> {
        let queued = |is_wanted: &dyn Fn(&Step) -> bool| {
            self.requests.iter().filter(|own| is_wanted(&own.2)).count() as i64
        };
        let items: Vec<&str> = self.shelf.0.iter().map(|&item| ITEMS[item]).collect();
        let mut values = vec![
            format!("[{}]", self.trace.join(",")),
            self.count.to_string(),
            format!("[{}]", items.join(",")),
        ];
        let mut numbers = vec![
            self.tank,
            queued(&|step| matches!(step, Step::TakeItem(_) | Step::TakeBatch(_))),
            queued(&|step| matches!(step, Step::PutItem(_))),
            queued(&|step| matches!(step, Step::TakeAmount(_))),
        ];
        for resource in 0..3 {
            let names_it = |step: &Step| matches!(step, Step::Seize(needs, _) if needs.iter().any(|need| need[resource] > 0));
            numbers.extend([self.busy(resource), queued(&names_it), self.capacities[resource]]);
        }
        values.extend(numbers.iter().map(i64::to_string));
        values
    }

    fn ticket(&mut self) -> usize {
        self.tickets += 1;
        self.tickets
    }

    fn busy(&self, resource: usize) -> i64 {
        self.units.iter().filter(|unit| unit.1 == resource).count() as i64
    }

    fn add(&mut self, name: String, tasks: Vec<Task>, wait: Wait) -> usize {
        let waiting = Some((self.ticket(), wait));
        self.entities.push(Entity { name, tasks, waiting, has_ended: false, got: ([0; 3], 0) });
        self.entities.len() - 1
    }

    fn start(&mut self, process: usize, model: &Model) -> usize {
        self.started[process] += 1;
        self.add(
            format!("p{process}:{}", self.started[process]),
            tasks(&model.processes[process]).collect(),
            Wait::Nothing,
        )
    }

    fn block(&mut self, who: usize, wait: Wait) {
        self.entities[who].waiting = Some((self.ticket(), wait));
    }

    fn is_over(&self, who: usize, since: usize, wait: Wait) -> bool {
        match wait {
            Wait::Nothing => true,
            Wait::Timer(end) => end == self.now,
            Wait::Paused(_) | Wait::Queue => false,
            Wait::Count(rest) => self.count % 3 == rest,
            Wait::End(other) => self.entities[other].has_ended,
            Wait::Signal(signal) => self.signals.iter().any(|&(ticket, victim, bell)| {
                let fits = match signal {
                    Signal::Bell(wanted) => victim.is_none() && wanted.is_none_or(|wanted| wanted == bell),
                    Signal::OwnPreemption => victim == Some(who),
                };
                ticket > since && fits
            }),
        }
    }

    fn take_turn(&mut self, model: &Model) -> bool {
        let waiting =
            self.entities.iter().enumerate().filter_map(|(who, entity)| Some((entity.waiting?, who)));
        let ready = waiting.filter(|&((since, wait), who)| self.is_over(who, since, wait));
        let Some((_, who)) = ready.min_by_key(|own| own.0.0) else { return false };
        self.go_on(who, model);
        true
    }

    fn let_guard_act(&mut self, model: &Model) -> bool {
        let mut tripped = Vec::new();
        for (who, entity) in self.entities.iter().enumerate().filter(|own| own.1.waiting.is_some()) {
            for (depth, task) in entity.tasks.iter().enumerate() {
                let &Task::Guard(guard, since, entered) = task else { continue };
                let wait = match guard {
                    Guard::Within(time) => Wait::Timer(entered + time),
                    Guard::Before(signal) => Wait::Signal(signal),
                    Guard::While(rest) => Wait::Count(rest),
                };
                if self.is_over(who, since, wait) {
                    tripped.push((since, who, depth));
                }
            }
        }
        let Some((_, who, depth)) = tripped.into_iter().min() else { return false };
        self.requests.retain(|request| request.1 != who);
        self.entities[who].waiting = None;
        if let Some(&Task::Using(_, arrival)) = self.entities[who].tasks.last() {
            let mut held = [0; 3];
            self.units.iter().filter(|unit| unit.2.1 == arrival).for_each(|unit| held[unit.1] += 1);
            self.release(who, held);
        }
        self.answer();
        self.entities[who].tasks.truncate(depth);
        self.fail(who);
        self.go_on(who, model);
        true
    }

    fn fail(&mut self, who: usize) {
        let tasks = &mut self.entities[who].tasks;
        while let Some(task) = tasks.pop() {
            if let Task::Otherwise(rest) = task {
                return *tasks = rest;
            }
        }
        unreachable!("only a test fails");
    }

    fn release(&mut self, who: usize, need: Need) {
        for resource in (0..3).flat_map(|resource| std::iter::repeat_n(resource, need[resource] as usize)) {
            match self.units.iter().position(|unit| (unit.0, unit.1) == (who, resource)) {
                Some(index) => drop(self.units.remove(index)),
                None => self.has_failed = true,
            }
        }
    }

    fn go_on(&mut self, who: usize, model: &Model) {
        self.entities[who].waiting = None;
        while self.entities[who].waiting.is_none() && !self.has_failed {
            match self.entities[who].tasks.pop() {
                Some(Task::Do(step)) => self.step(who, step, model),
                Some(Task::Join(other)) if !self.entities[other].has_ended => {
                    self.block(who, Wait::End(other))
                }
                Some(Task::Work(time)) => {
                    let (need, arrival) = self.entities[who].got;
                    self.entities[who].tasks.extend([Task::Using(need, arrival), Task::Do(Step::Wait(time))]);
                }
                Some(Task::Using(need, _)) => self.step(who, Step::Release(need), model),
                Some(Task::Arrive { source, left }) if left > 0 => {
                    self.start(model.sources[source].process, model);
                    self.entities[who].tasks.push(Task::Arrive { source, left: left - 1 });
                    self.block(who, Wait::Timer(self.now + model.sources[source].every));
                }
                Some(_) => {}
                None => {
                    self.entities[who].has_ended = true;
                    self.units.retain(|unit| unit.0 != who);
                    return self.answer();
                }
            }
        }
    }

    fn step(&mut self, who: usize, step: Step, model: &Model) {
        let ticket = self.ticket();
        let own = &mut self.entities[who].tasks;
        match step {
            Step::Wait(time) => self.block(who, Wait::Timer(self.now + time)),
            Step::Release(need) => self.release(who, need),
            Step::Use(needs, time, priority) => {
                own.extend([Task::Work(time), Task::Do(Step::Seize(needs, priority))])
            }
            Step::Emit(bell) => self.signals.push((ticket, None, bell)),
            Step::Await(signal) => self.block(who, Wait::Signal(signal)),
            Step::WaitUntil(rest) if self.count % 3 != rest => self.block(who, Wait::Count(rest)),
            Step::Test(rest) if self.count % 2 != rest => self.fail(who),
            Step::WaitUntil(_) | Step::Test(_) => {}
            Step::Count => self.count += 1,
            Step::Resize(resource, capacity) => self.capacities[resource] = capacity,
            Step::Log(tag) => self.trace.push(format!("at({},{tag})", self.entities[who].name)),
            Step::Start(process, steps, joins) => {
                let other = self.start(process, model);
                self.entities[who]
                    .tasks
                    .extend(joins.then_some(Task::Join(other)).into_iter().chain(tasks(&steps)));
            }
            Step::Call(process) => own.extend(tasks(&model.processes[process])),
            Step::Choice(test, then, otherwise) => {
                let otherwise = Task::Otherwise(own.iter().cloned().chain(tasks(&otherwise)).collect());
                own.extend(tasks(&then).chain([otherwise]).chain(tasks(&test)));
            }
            Step::Guarded(steps, guard) => {
                own.extend([Task::Guard(guard, ticket, self.now)].into_iter().chain(tasks(&steps)))
            }
            Step::Twice(steps) => own.extend(tasks(&steps).chain(tasks(&steps))),
            Step::Forever(ref steps) => own.extend([Task::Do(step.clone())].into_iter().chain(tasks(steps))),
            request => {
                let priority = if let Step::Seize(_, priority) = request { priority } else { 0 };
                self.requests.push(((priority, ticket), who, request));
                self.block(who, Wait::Queue);
                self.answer();
                self.entities[who].waiting.take_if(|waiting| waiting.1 == Wait::Nothing);
            }
        }
        self.answer();
    }

    fn answer(&mut self) {
        self.requests
            .sort_by_key(|(rank, _, step)| (matches!(step, Step::PutItem(_) | Step::PutAmount(_)), *rank));
        let Some(index) = (0..self.requests.len()).find(|&index| self.meet(index)) else { return };
        let (_, who, _) = self.requests.remove(index);
        match self.entities[who].waiting {
            Some((_, Wait::Paused(_))) if self.requests.iter().any(|request| request.1 == who) => {}
            Some((_, Wait::Paused(left))) => self.block(who, Wait::Timer(self.now + left)),
            _ => self.block(who, Wait::Nothing),
        }
        self.answer();
    }

    fn meet(&mut self, index: usize) -> bool {
        let (rank, who, step) = self.requests[index].clone();
        let is_first = !self.requests[..index]
            .iter()
            .any(|own| std::mem::discriminant(&own.2) == std::mem::discriminant(&step));
        let (items, room) = &mut self.shelf;
        match step {
            Step::Seize(needs, _) => return needs.into_iter().any(|need| self.grant(who, need, rank)),
            Step::TakeItem(wanted) => {
                match items.iter().position(|&item| wanted.is_none_or(|wanted| wanted == item)) {
                    Some(place) => drop(items.remove(place)),
                    None => return false,
                }
            }
            Step::TakeBatch(count) if items.len() >= count => drop(items.drain(..count)),
            Step::PutItem(item) if is_first && (items.len() as i64) < *room => items.push(item),
            Step::TakeAmount(amount) if is_first && amount <= self.tank => self.tank -= amount,
            Step::PutAmount(amount) if is_first && self.tank + amount <= 5 => self.tank += amount,
            _ => return false,
        }
        true
    }

    fn grant(&mut self, who: usize, need: Need, rank: Rank) -> bool {
        let mut victims = Vec::new();
        // By name: p, q and r. The first two are preemptive.
        for resource in [1, 2, 0].into_iter().filter(|&resource| need[resource] > 0) {
            let can_lose = |holder: usize| match self.entities[holder].waiting {
                Some((_, Wait::Timer(end))) => end > self.now,
                waiting => matches!(waiting, Some((_, Wait::Paused(_)))),
            };
            let is_weaker = |unit: &&(usize, usize, Rank)| {
                unit.1 == resource && resource > 0 && unit.2.0 > rank.0 && can_lose(unit.0)
            };
            let mut weaker: Vec<_> = self.units.iter().filter(is_weaker).copied().collect();
            weaker.sort_by_key(|unit| std::cmp::Reverse(unit.2));
            let mut lacking = self.busy(resource) + need[resource] - self.capacities[resource];
            for holding in weaker.chunk_by(|a, b| a == b) {
                if lacking > 0 {
                    lacking -= holding.len() as i64;
                    victims.push((holding[0], holding.len() as i64));
                }
            }
            if lacking > 0 {
                return false;
            }
        }
        for (unit @ (victim, resource, held), count) in victims {
            self.units.retain(|own| *own != unit);
            let lost = std::array::from_fn(|own| if own == resource { count } else { 0 });
            self.requests.push((held, victim, Step::Seize(vec![lost], held.0)));
            let ticket = self.ticket();
            self.signals.push((ticket, Some(victim), 0));
            if let Some((_, Wait::Timer(end))) = self.entities[victim].waiting {
                self.block(victim, Wait::Paused(end - self.now));
            }
        }
        self.units.extend(
            (0..3).flat_map(|resource| std::iter::repeat_n((who, resource, rank), need[resource] as usize)),
        );
        self.entities[who].got = (need, rank.1);
        true
    }
}
