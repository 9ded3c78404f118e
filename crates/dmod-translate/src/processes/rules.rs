//! The clauses of one process: a causal rule for each step that is an event, and a clause of `entity_resume/8` for each
//! place that is jumped to. Each ends by unifying `F` with the entity's next event.

use std::collections::BTreeMap;

use dmod_syntax::{Span, Term, VariableNames};
use hashbrown::HashMap;

use super::Processes;
use super::flow::{Action, Node, Process};
use super::library::Library;
use super::place::Place;
use super::scope::{Keys, Pass, Scope};
use super::step::Step;
use crate::translation::Translation;
use crate::{all, equation, extended};

/// What changes along one way through a clause.
#[derive(Clone)]
pub(super) struct Path {
    /// How often the entity has passed each place that draws.
    pub passes: Term,
    /// Where to go on return or on failure, and the guards in force, innermost first.
    pub stack: Term,
    /// How many calls and turns of loops there have been since the latest event.
    pub turn: Term,
}

/// The variables that every clause of a process has.
pub(super) struct Common {
    pub entity: Term,
    pub history: Term,
    pub clock: Term,
    pub effect: Term,
    pub event: Term,
    past: Term,
    pub path: Path,
}

/// A clause that is still to be written, for some node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Unit {
    Label,
    AfterEvent,
}

/// How many places, and places that draw, the clauses of one name have had.
#[derive(Clone, Copy, Default)]
struct Numbering {
    places: usize,
    draws: usize,
}

pub(super) struct Writer<'a, 'l> {
    pub model: &'a Processes,
    pub process: &'a Process,
    pub library: &'l mut Library,
    pub out: &'l mut Translation,
    pub is_called: bool,
    /// Whether it may run within the test of another's choice.
    pub may_be_tested: bool,
    pub common: Common,
    /// Those of the clause that is being written.
    pub names: VariableNames,
    numbering: Numbering,
    predecessors: Vec<usize>,
    labels: HashMap<usize, Place>,
    pending: BTreeMap<(usize, Unit), Place>,
}

pub(super) fn write(model: &Processes, library: &mut Library, out: &mut Translation) {
    let called = model.called_from(|_| true);
    let tested = model.called_from(|node| node.context.in_test);
    let mut numberings: HashMap<&str, Numbering> = HashMap::new();
    for (name, arity) in &model.lexicon.processes {
        let indicator = (name.as_str(), *arity);
        let clauses: Vec<&Process> =
            model.processes.iter().filter(|own| own.indicator() == indicator).collect();
        let numbering = numberings.entry(indicator.0).or_default();
        for (index, process) in clauses.iter().enumerate() {
            let mut writer = Writer::new(model, process, library, out, *numbering);
            writer.is_called = called.contains(&indicator);
            writer.may_be_tested = tested.contains(&indicator);
            writer.clauses(index == 0, index + 1 == clauses.len());
            *numbering = writer.numbering;
        }
    }
}

/// A term with the same name, and a new variable for each argument.
pub(super) fn generalised(term: &Term, names: &mut VariableNames) -> Term {
    term.map_args(|_| names.fresh("Argument")).at(Span::NONE)
}

impl Process {
    /// Whether the clause is taken whatever the arguments are.
    fn is_general(&self) -> bool {
        let arguments = self.head.args();
        arguments.iter().all(Term::is_var)
            && self.head.variables().len() == arguments.len()
            && self.condition.is_true()
    }
}

impl<'a, 'l> Writer<'a, 'l> {
    fn new(
        model: &'a Processes,
        process: &'a Process,
        library: &'l mut Library,
        out: &'l mut Translation,
        numbering: Numbering,
    ) -> Self {
        let mut names = VariableNames::avoiding(&process.variables);
        let [entity, history, clock, effect, event, past, passes, stack, turn] =
            ["Self", "H", "T", "F", "E", "HE", "Passes", "Stack", "Turn"].map(|stem| names.fresh(stem));
        let mut predecessors = vec![0; process.nodes.len()];
        predecessors[0] = 1;
        for next in process.nodes.iter().flat_map(Node::successors) {
            predecessors[next] += 1;
        }
        Writer {
            model,
            process,
            library,
            out,
            is_called: false,
            may_be_tested: false,
            common: Common {
                entity,
                history,
                clock,
                effect,
                event,
                past,
                path: Path { passes, stack, turn },
            },
            names,
            numbering,
            predecessors,
            labels: HashMap::new(),
            pending: BTreeMap::new(),
        }
    }

    pub fn node(&self, index: usize) -> &'a Node {
        &self.process.nodes[index]
    }

    fn clauses(&mut self, is_first: bool, is_last: bool) {
        let names = self.names.clone();
        self.entry(is_first, is_last);
        while let Some(((index, unit), place)) = self.pending.pop_first() {
            self.names = names.clone();
            match unit {
                Unit::Label => self.label_clause(index, &place),
                Unit::AfterEvent => self.rule_after(index, &place),
            }
        }
    }

    fn entry(&mut self, is_first: bool, is_last: bool) {
        let Process { head, condition, .. } = self.process;
        let at_start = Path { passes: Term::nil(), stack: Term::nil(), turn: Term::count(0) };
        let starts = |this: &Self, process: &Term| {
            let arguments = [&this.common.entity, &Term::app("does", [process.clone()]), &this.common.clock];
            Term::app("starts", arguments.map(Term::clone))
        };
        if is_first && self.process.is_general() && !self.is_called {
            let body = self.enter(0, at_start);
            return self.causal_rule(Some(starts(self, head)), body, head.span);
        }
        let any = generalised(head, &mut self.names);
        if is_first {
            let body = self.goal("entity_does", any.clone(), &at_start);
            self.causal_rule(Some(starts(self, &any)), body, head.span);
        }
        let path = self.common.path.clone();
        let mut reading = crate::Reading { history: self.common.history.clone(), names: &mut self.names };
        let goals = [reading.goal(condition), Term::atom("!"), self.enter(0, path.clone())];
        self.out.rule(self.goal("entity_does", head.clone(), &path), goals, head.span);
        if is_last && !self.process.is_general() {
            let error = Term::app(
                "model_error",
                [Term::atom("no clause of the process matches `~q`"), Term::list([any.clone()])],
            );
            let failure = self.failure(false, error.at(head.span), &path);
            self.out.rule(self.goal("entity_does", any, &path), [failure], head.span);
        }
    }

    /// A goal that goes on from a place or with a process.
    pub fn goal(&self, name: &str, target: Term, path: &Path) -> Term {
        let Common { entity, history, clock, effect, .. } = &self.common;
        let arguments = [&target, entity, &path.passes, &path.stack, &path.turn, history, clock, effect];
        Term::app(name, arguments.map(Term::clone))
    }

    /// Without a cause, the body must start by matching `E`.
    fn causal_rule(&mut self, cause: Option<Term>, body: Term, span: Span) {
        let Common { history, effect, event, past, .. } = &self.common;
        let head =
            Term::app("causal_connection", [event, past, effect, &self.names.anonymous()].map(Term::clone));
        let goals = [
            cause.map_or(Term::atom("true"), |cause| equation(event.clone(), cause)),
            equation(history.clone(), extended(past, event)),
            Term::app("priority", [self.library.step_priority()]),
            body,
        ];
        self.out.rule(head, goals, span);
    }

    fn label_clause(&mut self, index: usize, place: &Place) {
        let mut goals = Vec::new();
        let pattern = place.restore(&mut self.names, &mut goals);
        let path = self.common.path.clone();
        goals.push(self.action(index, path.clone()));
        self.out.rule(self.goal("entity_resume", pattern, &path), goals, self.node(index).written.span);
    }

    fn rule_after(&mut self, index: usize, place: &Place) {
        let mut goals = Vec::new();
        let pattern = place.restore(&mut self.names, &mut goals);
        let path = Path { turn: Term::count(0), ..self.common.path.clone() };
        let arguments = [&self.names.anonymous(), &self.common.entity, &path.passes, &pattern, &path.stack]
            .map(Term::clone);
        let is_emitted = matches!(self.node(index).action, Action::Step(Step::Emit(_)));
        let mark = Term::app(if is_emitted { "emits" } else { "at" }, arguments);
        let (event, body) = self.after_event(index, path);
        let mut cause = None;
        if event.is_var() {
            let arguments = [&event, &mark, &self.common.clock, &self.common.event].map(Term::clone);
            goals.insert(0, Term::app("entity_stamped", arguments));
        } else {
            cause = Some(event.extended([mark, self.common.clock.clone()]));
        }
        goals.push(body);
        self.causal_rule(cause, all(goals), self.node(index).written.span);
    }

    pub fn new_place(
        &mut self,
        bindings: &super::bindings::Bindings,
        is_needed: impl Fn(&Term) -> bool,
    ) -> Place {
        self.numbering.places += 1;
        Place::new(
            format!("{}_{}", self.process.indicator().0, self.numbering.places).into(),
            bindings,
            is_needed,
        )
    }

    /// The place just before a node, which gets a clause.
    pub fn label(&mut self, index: usize) -> Place {
        if let Some(place) = self.labels.get(&index) {
            return place.clone();
        }
        let node = self.node(index);
        let place = self.new_place(&node.before, |var| node.live.contains(var));
        self.labels.insert(index, place.clone());
        self.pending.insert((index, Unit::Label), place.clone());
        place
    }

    /// Has the rule written that follows a node's event.
    pub fn follow_event(&mut self, index: usize, place: Place) {
        let process = self.model.processes.iter().position(|own| std::ptr::eq(own, self.process));
        self.out.places.insert(place.name.clone(), (process.unwrap_or(0), index));
        self.pending.insert((index, Unit::AfterEvent), place);
    }

    /// The goals for a node and all that follows it, up to the next event.
    pub fn enter(&mut self, index: usize, path: Path) -> Term {
        match self.node(index).action {
            Action::Step(Step::WaitUntil(_)) => self.jump(index, &path),
            Action::Return => self.action(index, path),
            _ if self.predecessors[index] > 1 => self.jump(index, &path),
            _ => dmod_syntax::descend(|| self.action(index, path)),
        }
    }

    pub fn jump(&mut self, index: usize, path: &Path) -> Term {
        let mut goals = Vec::new();
        let target = self.label(index).save(&mut self.names, &mut goals);
        goals.push(self.goal("entity_resume", target, path));
        all(goals)
    }

    /// Runs `work` in a scope of a node's own. Gives the goals that count its draws, its other goals, and its result.
    pub fn evaluate<R>(
        &mut self,
        is_repeated: bool,
        path: &mut Path,
        work: impl FnOnce(&mut Scope<'a>) -> R,
    ) -> (Term, Vec<Term>, R) {
        let Common { entity, history, clock, .. } = &self.common;
        let keys = Keys {
            drawer: entity.clone(),
            owner: Term::atom(self.process.indicator().0),
            places: self.numbering.draws,
            pass: if is_repeated || self.is_called {
                Pass::Counted(path.passes.clone())
            } else {
                Pass::Given(Term::count(1))
            },
        };
        let names = std::mem::take(&mut self.names);
        let mut scope =
            Scope::new(&self.model.lexicon, names, [entity, history, clock].map(Term::clone), keys);
        let result = work(&mut scope);
        self.names = std::mem::take(&mut scope.evaluator.names);
        self.numbering.draws = scope.keys.places;
        if let Pass::Counted(passes) = &scope.keys.pass {
            path.passes = passes.clone();
        }
        let counters = all(std::mem::take(&mut scope.counters));
        (counters, scope.finish(&mut self.out.diagnostics), result)
    }
}
