//! The goals for choices, loops, calls and guards.

use dmod_syntax::Term;

use super::flow::{Action, Node};
use super::rules::{Path, Writer};
use super::scope::may_backtrack;
use crate::{all, choose, equation};

fn pushed(entry: Term, path: Path) -> Path {
    Path { stack: Term::list_with_tail(vec![entry], path.stack), ..path }
}

impl Writer<'_, '_> {
    /// The goals for a node and all that follows it, without a jump to it.
    pub fn action(&mut self, index: usize, mut path: Path) -> Term {
        let node = self.node(index);
        match &node.action {
            Action::Step(step) => self.step(index, step, path),
            Action::Goals(goals) => {
                let (counters, goals) = self.solve(node, goals, &mut path);
                let rest = self.next(node, path.clone());
                all([counters, self.attempt(node, goals, rest, &path)])
            }
            Action::Branch(test) => {
                let (counters, goals) = self.solve(node, test, &mut path);
                all([counters, self.either(node, all(goals), path)])
            }
            Action::Try => {
                let mut goals = Vec::new();
                let otherwise = self.saved(node.other, &mut goals);
                goals.push(self.next(node, pushed(Term::app("otherwise", [otherwise]), path)));
                all(goals)
            }
            Action::Commit | Action::Unguard { is_brief: true } => {
                let (popping, _) = self.pop(&mut path);
                all([popping, self.next(node, path)])
            }
            Action::Guard { guard, ending } => self.guard(index, guard, *ending, path),
            Action::Unguard { is_brief: false } => self.unguard(index, path),
            Action::Pause => self.event(index, Term::app("resumes", [self.common.entity.clone()]), &path),
            Action::Fail => self.failure_of(node, &path),
            Action::Repeat => all([self.count_turn(node, &mut path), self.next(node, path)]),
            Action::Collect { goal, turn, turns } => {
                let (counters, goals, ()) = self.evaluate(true, &mut path, |scope| {
                    let goal = scope.block(|scope| scope.goal(goal));
                    let solutions = scope.result("Solutions", Term::app("findall", [turn.clone(), goal]));
                    scope.push(Term::app("entity_turns", [solutions, turns.clone()]).at(node.written.span));
                });
                all([counters, all(goals), self.next(node, path)])
            }
            Action::Each { turns, turn, rest } => self.either(
                node,
                equation(turns.clone(), Term::list_with_tail(vec![turn.clone()], rest.clone())),
                path,
            ),
            Action::Again { turns, rest } => self.next(node, path).replace(turns, rest),
            Action::Call(call) => self.call(node, call, path),
            Action::Return if self.is_called => self.goal("entity_resume", Term::atom("returning"), &path),
            Action::Return => {
                let ends = Term::app("ends", [self.common.entity.clone()]);
                self.occur(
                    &ends,
                    "at",
                    Term::atom("done"),
                    &Path { passes: Term::nil(), stack: Term::nil(), ..path },
                )
            }
        }
    }

    pub fn next(&mut self, node: &Node, path: Path) -> Term {
        node.next.map_or(Term::atom("fail"), |next| self.enter(next, path))
    }

    fn either(&mut self, node: &Node, test: Term, path: Path) -> Term {
        let then = self.next(node, path.clone());
        choose(test, then, node.other.map_or(Term::atom("fail"), |other| self.enter(other, path)))
    }

    fn solve(&mut self, node: &Node, goals: &Term, path: &mut Path) -> (Term, Vec<Term>) {
        let is_repeated = node.context.in_loop || may_backtrack(goals);
        let (counters, goals, ()) = self.evaluate(is_repeated, path, |scope| scope.goal(goals));
        (counters, goals)
    }

    /// The place before a node, as a term for the stack.
    fn saved(&mut self, index: Option<usize>, goals: &mut Vec<Term>) -> Term {
        index.map_or(Term::nil(), |index| self.label(index).save(&mut self.names, goals))
    }

    /// The goal that takes the top off the stack, and that top.
    pub fn pop(&mut self, path: &mut Path) -> (Term, Term) {
        if let Some((".", [top, rest])) = path.stack.clone().parts() {
            path.stack = rest.clone();
            return (Term::atom("true"), top.clone());
        }
        let [top, rest] = ["Top", "Stack"].map(|stem| self.names.fresh(stem));
        let stack = std::mem::replace(&mut path.stack, rest.clone());
        (equation(stack, Term::list_with_tail(vec![top.clone()], rest)), top)
    }

    /// A loop that has no event would not reach any limit of the run's, so its turns are counted here.
    fn count_turn(&mut self, node: &Node, path: &mut Path) -> Term {
        if let Some(turn) = path.turn.as_i64() {
            path.turn = Term::number(turn + 1);
            return Term::atom("true");
        }
        self.library.needs("loops");
        let turn = std::mem::replace(&mut path.turn, self.names.fresh("Turn"));
        Term::app("entity_turn", [turn, path.turn.clone()]).at(node.written.span)
    }

    fn call(&mut self, node: &Node, call: &Term, mut path: Path) -> Term {
        self.library.needs("calls");
        let checks = self.ground_checks(node, [call]);
        let (counters, goals, process) =
            self.evaluate(node.context.in_loop, &mut path, |scope| scope.name(call));
        let mut calling = vec![self.count_turn(node, &mut path)];
        let is_last = node.next.is_some_and(|next| matches!(self.node(next).action, Action::Return));
        let mut inner = path.clone();
        if !is_last {
            inner = pushed(Term::app("then", [self.saved(node.next, &mut calling)]), inner);
        }
        calling.push(self.goal("entity_does", process.clone(), &inner));
        let mut calling = all(calling);
        if call.is_var() {
            let path = Path { turn: Term::count(0), ..path.clone() };
            let rest = node.next.map_or(Term::atom("fail"), |next| self.jump(next, &path));
            let as_goal =
                self.attempt(node, vec![Term::app("call", [call.clone()]).at(call.span)], rest, &path);
            calling = choose(Term::app("entity_process", [process]), calling, as_goal);
        }
        all([checks, counters, self.attempt(node, goals, calling, &path)])
    }

    fn guard(
        &mut self,
        index: usize,
        guard: &Term,
        ending: Option<(&'static str, usize)>,
        mut path: Path,
    ) -> Term {
        let node = self.node(index);
        let given = &guard.args()[0];
        let kind = guard.parts().map_or("", |parts| parts.0);
        let (counters, goals, computed) =
            self.evaluate(node.context.in_loop, &mut path, |scope| match kind {
                "within" => scope.delay(given),
                "before" => {
                    let pattern = scope.name(given);
                    scope.frozen(&pattern, &node.across)
                }
                _ => given.clone(),
            });
        let mut entering = Vec::new();
        let stored = guard.with_args([if kind == "while" {
            self.condition(node, given, &mut entering)
        } else {
            computed
        }]);
        let mut depth = Term::count(node.context.guards + 1);
        if self.is_called {
            self.library.needs("depth");
            depth = self.names.fresh("Depth");
            entering.push(Term::app("entity_depth", [path.stack.clone(), depth.clone()]));
        }
        let acted =
            if node.context.in_test { Term::atom("failing") } else { self.saved(node.other, &mut entering) };
        let (ending, arity) = ending.unwrap_or(("leaves_guard", 2));
        let inner = pushed(
            Term::app("guard", [depth.clone(), stored.clone(), acted, Term::atom(ending)]),
            path.clone(),
        );
        if ending == "leaves_guard" {
            self.library.arm(("enters_guard", 3), kind, (ending, arity));
            let shown = if kind == "while" { Term::atom(kind) } else { stored };
            entering.push(self.event(
                index,
                Term::app("enters_guard", [self.common.entity.clone(), shown, depth]),
                &inner,
            ));
        } else {
            // The one step that it guards enters it with its own event.
            if let Some(Action::Step(step)) = node.next.map(|next| &self.node(next).action) {
                self.library.arm(step.opening(&node.across), kind, (ending, arity));
            }
            entering.push(self.next(node, inner));
        }
        all([counters, self.attempt(node, goals, all(entering), &path)])
    }

    fn unguard(&mut self, index: usize, mut path: Path) -> Term {
        let (popping, top) = self.pop(&mut path);
        let depth = self.names.fresh("Depth");
        let entry = Term::app(
            "guard",
            [depth.clone(), self.names.anonymous(), self.names.anonymous(), self.names.anonymous()],
        );
        let leaves = Term::app("leaves_guard", [self.common.entity.clone(), depth]);
        all([popping, equation(top, entry), self.event(index, leaves, &path)])
    }

    /// Writes the clause of `entity_holds/3` for the goal of a `while`, and gives the term that selects it.
    fn condition(&mut self, node: &Node, goal: &Term, goals: &mut Vec<Term>) -> Term {
        let place = self.new_place(&node.across, |var| goal.mentions(var));
        self.holds(&place, goal);
        place.save(&mut self.names, goals)
    }

    pub fn holds(&mut self, place: &super::place::Place, goal: &Term) {
        let names = self.names.clone();
        let mut goals = Vec::new();
        let pattern = place.restore(&mut self.names, &mut goals);
        let (_, solving, ()) = self.evaluate(false, &mut self.common.path.clone(), |scope| scope.goal(goal));
        let head =
            Term::app("entity_holds", [pattern, self.common.entity.clone(), self.common.history.clone()]);
        self.out.rule(head, goals.into_iter().chain(solving), goal.span);
        self.names = names;
    }
}
