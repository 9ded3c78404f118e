//! The event that each step is, and the event after which the entity goes on.

use dmod_syntax::Term;

use super::bindings::Bindings;
use super::flow::Action;
use super::rules::{Path, Writer};
use super::scope::Scope;
use super::step::Step;
use crate::{all, choose, equation};

impl Step {
    /// The name and arity of the step's own event, less the mark and the time.
    pub(super) fn opening(&self, bindings: &Bindings) -> (&'static str, usize) {
        match self {
            Step::Wait { .. } => ("waits", 2),
            Step::Seize { priority, .. } => ("requests", 2 + usize::from(priority.is_some())),
            Step::Release(_) => ("releases", 2),
            Step::Put { .. } => ("puts", 3),
            Step::Take { wanted, .. } if wanted.is_var() && bindings.of(wanted).is_none() => ("takes", 2),
            Step::Take { .. } => ("takes", 3),
            Step::TakeBatch { .. } => ("takes_batch", 3),
            Step::Emit(_) => ("", 0),
            Step::Await(_) => ("awaits", 2),
            Step::WaitUntil(_) => ("waits_until", 1),
            Step::Start { .. } => ("spawns", 2),
            Step::Join(_) => ("joins", 2),
            Step::Assign { .. } => ("assigns", 3),
            Step::Record { .. } => ("records", 3),
        }
    }

    /// The arguments of that event after the entity. For `emit`, the event itself.
    fn arguments(&self, scope: &mut Scope<'_>, bindings: &Bindings) -> Vec<Term> {
        match self {
            Step::Wait { time, .. } => vec![scope.delay(time)],
            Step::Seize { need, priority, .. } => [scope.station(need)]
                .into_iter()
                .chain(priority.iter().map(|priority| scope.number(priority, "Priority")))
                .collect(),
            Step::Release(need) => vec![scope.station(need)],
            Step::Put { stock, load } => vec![scope.station(stock), scope.value(load)],
            Step::Take { stock, .. } if self.opening(bindings).1 == 2 => vec![scope.station(stock)],
            Step::Take { stock, wanted } => {
                let stock = scope.station(stock);
                let wanted = scope.value(wanted);
                vec![stock, scope.frozen(&wanted, bindings)]
            }
            Step::TakeBatch { store, count, .. } => vec![scope.station(store), scope.number(count, "Count")],
            Step::Emit(event) => vec![scope.name(event)],
            Step::Await(pattern) => {
                let pattern = scope.name(pattern);
                vec![scope.frozen(&pattern, bindings)]
            }
            Step::WaitUntil(_) => Vec::new(),
            Step::Start { process, .. } => vec![scope.process(process)],
            Step::Join(entity) => vec![scope.value(entity)],
            Step::Assign { parameter, value } => {
                let parameter = scope.name(parameter);
                if parameter.is_var() {
                    // Reading it refuses one that is not declared.
                    scope.value(&Term::app("value", [parameter.clone()]).at(parameter.span));
                }
                vec![parameter, scope.value(value)]
            }
            Step::Record { name, value } => vec![scope.name(name), scope.value(value)],
        }
    }
}

impl Writer<'_, '_> {
    pub fn step(&mut self, index: usize, step: &Step, mut path: Path) -> Term {
        let node = self.node(index);
        let (name, arity) = step.opening(&node.across);
        self.library.needs_event(name, arity);
        match step {
            Step::WaitUntil(goal) => return self.wait_until(index, goal, path),
            Step::Assign { parameter, .. } => self.library.assigns(parameter, &self.model.lexicon),
            _ => {}
        }
        let checks = self.ground_checks(node, step.inputs());
        let (counters, goals, arguments) =
            self.evaluate(node.context.in_loop, &mut path, |scope| step.arguments(scope, &node.across));
        let event = match step {
            Step::Emit(_) => arguments[0].clone(),
            _ => Term::app(name, [self.common.entity.clone()].into_iter().chain(arguments)),
        };
        let mut inner = path.clone();
        if let Step::Wait { using: Some(need), .. } = step {
            inner.stack = Term::list_with_tail(vec![Term::app("using", [need.clone()])], inner.stack);
        }
        let occurring = self.event(index, event, &inner);
        all([checks, counters, self.attempt(node, goals, occurring, &path)])
    }

    /// The entity comes back here when the goal holds, and solves it again for its variables.
    fn wait_until(&mut self, index: usize, goal: &Term, mut path: Path) -> Term {
        let node = self.node(index);
        let place = self.label(index);
        self.holds(&place, goal);
        let (_, goals, ()) = self.evaluate(false, &mut path, |scope| scope.goal(goal));
        let then = self.next(node, path.clone());
        let mut waiting = Vec::new();
        let saved = place.save(&mut self.names, &mut waiting);
        waiting.push(self.occur(&Term::app("waits_until", [self.common.entity.clone()]), "at", saved, &path));
        self.follow_event(index, place);
        choose(all(goals), then, all(waiting))
    }

    /// The goals that make an event the next, for a node that goes on after it.
    pub fn event(&mut self, index: usize, event: Term, path: &Path) -> Term {
        let node = self.node(index);
        let outputs = if let Action::Step(step) = &node.action { step.outputs() } else { Vec::new() };
        let later = node.next.map_or(&[][..], |next| &self.node(next).live);
        let is_compared = |var: &Term| match &node.action {
            Action::Step(step) if step.pattern().is_some() && node.across.is_ground(var) => false,
            _ => outputs.iter().any(|output| output.mentions(var)),
        };
        let place = self.new_place(&node.across, |var| later.contains(var) || is_compared(var));
        let mut goals = vec![self.checks_of_kept(node, &place)];
        let saved = place.save(&mut self.names, &mut goals);
        let is_emitted = matches!(node.action, Action::Step(Step::Emit(_)));
        goals.push(self.occur(&event, if is_emitted { "emits" } else { "at" }, saved, path));
        self.follow_event(index, place);
        all(goals)
    }

    pub fn occur(&mut self, event: &Term, mark: &str, place: Term, path: &Path) -> Term {
        let common = &self.common;
        let serial = self.names.fresh("Serial");
        let numbering =
            Term::app("serial", [common.history.clone(), Term::count(0), Term::count(1), serial.clone()]);
        let mark =
            Term::app(mark, [serial, common.entity.clone(), path.passes.clone(), place, path.stack.clone()]);
        let occurring = match event.is_var() {
            true => {
                Term::app("entity_stamped", [event, &mark, &common.clock, &common.effect].map(Term::clone))
                    .at(event.span)
            }
            false => equation(common.effect.clone(), event.extended([mark, common.clock.clone()])),
        };
        all([numbering, occurring])
    }

    /// The event after which a node goes on, less the mark and the time, and the goals with which it does.
    pub fn after_event(&mut self, index: usize, mut path: Path) -> (Term, Term) {
        let node = self.node(index);
        let step = match &node.action {
            Action::Step(Step::Emit(event)) => {
                let event = if event.is_var() {
                    self.names.anonymous()
                } else {
                    event.map_args(|_| self.names.anonymous())
                };
                return (event, self.next(node, path));
            }
            Action::Step(step) => step,
            Action::Pause => return (self.blank_event(("resumes", 1)), self.next(node, path)),
            Action::Guard { .. } => return (self.blank_event(("enters_guard", 3)), self.next(node, path)),
            _ => return (self.blank_event(("leaves_guard", 2)), self.next(node, path)),
        };
        let mut event = self.blank_event(step.ending().unwrap_or(step.opening(&node.across)));
        let mut goals = Vec::new();
        match step {
            Step::WaitUntil(_) => return (event, self.jump(index, &path)),
            Step::Wait { using: Some(_), .. } => goals.push(self.pop(&mut path).0),
            _ => {}
        }
        let mut outputs: Vec<Term> = step.outputs().into_iter().cloned().collect();
        if let Some(pattern) = step.pattern() {
            outputs = vec![self.skeleton(pattern, &node.across)];
        }
        let result = match outputs.first() {
            Some(first) if first.is_var() && node.across.of(first).is_none() => outputs.remove(0),
            _ => self.names.fresh("Result"),
        };
        match step {
            Step::Start { entity: Some(_), .. } => {
                goals.push(Term::app("entity_started", [self.common.history.clone(), result.clone()]));
            }
            _ if step.outputs().is_empty() => {}
            _ => {
                event =
                    event.with_args(event.args()[..event.args().len() - 1].iter().chain([&result]).cloned())
            }
        }
        let equations = outputs.into_iter().map(|output| equation(output, result.clone())).collect();
        let rest = self.next(node, path.clone());
        goals.push(self.attempt(node, equations, rest, &path));
        (event, all(goals))
    }

    fn blank_event(&mut self, (name, arity): (&str, usize)) -> Term {
        Term::app(name, (0..arity).map(|_| self.names.anonymous()).collect::<Vec<_>>())
    }

    /// A pattern with a blank for each part that has been computed, and so fits already.
    fn skeleton(&mut self, pattern: &Term, bindings: &Bindings) -> Term {
        pattern.rewrite(&mut |part| bindings.is_ground(part).then(|| self.names.anonymous()))
    }
}
