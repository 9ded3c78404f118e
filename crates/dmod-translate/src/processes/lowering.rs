//! From the text of a process to its flow chart.

use dmod_logic::{Clause, is_comparison};
use dmod_syntax::{Diagnostic, Term, VariableNames, descend};

use super::bindings::{Binding, Bindings, Learner};
use super::flow::{Action, Context, Node, Process};
use super::lexicon::Lexicon;
use super::step::Step;
use crate::all;
use crate::translation::Translation;

/// An arrow that does not lead anywhere yet: its node, and whether it is that node's `other`.
type LooseEnd = (usize, bool);

struct Lowering<'a> {
    learner: Learner<'a>,
    names: VariableNames,
    nodes: Vec<Node>,
    ends: Vec<LooseEnd>,
    bindings: Bindings,
    context: Context,
}

pub(super) fn process(clause: &Clause, lexicon: &Lexicon, out: &mut Translation) -> Option<Process> {
    let [head, steps] = clause.head.args() else { return None };
    if head.parts().is_none() || head.is_list_literal() {
        out.error(head.span, "a process needs a name", None);
        return None;
    }
    let mut lowering = Lowering {
        learner: Learner { lexicon, warnings: &mut out.diagnostics },
        names: VariableNames::avoiding([&clause.head, &clause.body]),
        nodes: Vec::new(),
        ends: Vec::new(),
        bindings: Bindings::default(),
        context: Context::default(),
    };
    lowering.bindings.bind(head, Binding::Ground);
    lowering.bindings.bind(&clause.body, Binding::Doubtful);
    lowering.steps(steps);
    lowering.add(Action::Return, head);
    let nodes = lowering.nodes;
    let terms = nodes.iter().flat_map(|node| node.action.terms().into_iter().chain(node.across.variables()));
    let everything = Term::list(terms.chain([head, &clause.body]).cloned());
    let variables = everything.variables().into_iter().cloned().collect();
    let mut process =
        Process { head: head.clone(), condition: clause.body.clone(), span: clause.span, nodes, variables };
    process.find_live_variables();
    Some(process)
}

/// Whether a goal surely has at most one solution.
fn is_determinate(goal: &Term) -> bool {
    match goal.parts() {
        Some(("," | "&", both @ [_, _])) => both.iter().all(|part| descend(|| is_determinate(part))),
        Some(("->", [_, then])) => descend(|| is_determinate(then)),
        Some((";", [first, second])) if first.indicator() == Some(("->", 2)) => {
            descend(|| is_determinate(first) && is_determinate(second))
        }
        Some(("=", [_, _])) => goal.subterms().all(|term| term.chain().is_none()),
        Some((name, [_, _]))
            if is_comparison(name) || matches!(name, "is" | "==" | "\\==" | "\\=" | "forall") =>
        {
            true
        }
        Some((name, _)) => matches!(
            name,
            "true" | "\\+" | "not" | "once" | "findall" | "aggregate_all" | "format" | "writeln"
        ),
        None => false,
    }
}

/// A choice with no `;` part does nothing if its test fails.
fn with_else_parts(goal: &Term) -> Term {
    let choice = |test: &Term, then: &Term, otherwise: Term| {
        let first = Term::app("->", [with_else_parts(test), with_else_parts(then)]).at(goal.span);
        Term::app(";", [first, otherwise]).at(goal.span)
    };
    descend(|| match goal.parts() {
        Some(("," | "&", [_, _])) => goal.map_args(with_else_parts),
        Some(("->", [test, then])) => choice(test, then, Term::atom("true")),
        Some(("forall", [each, body])) => goal.with_args([each.clone(), with_else_parts(body)]),
        Some((";", [first, otherwise])) => match first.parts() {
            Some(("->", [test, then])) => choice(test, then, with_else_parts(otherwise)),
            _ => goal.clone(),
        },
        _ => goal.clone(),
    })
}

impl Lowering<'_> {
    fn has_steps(&self, goal: &Term) -> bool {
        goal.is_var() || self.learner.lexicon.has_steps(goal)
    }

    fn asks_about_preemption(&self, steps: &Term) -> bool {
        let asks = |term: &Term| match term.parts() {
            Some(("occurred", [event])) => event.parts().is_none_or(|(name, _)| name == "preempted"),
            _ => false,
        };
        self.learner.lexicon.has_preemption && steps.subterms().any(asks)
    }

    fn add(&mut self, action: Action, written: &Term) -> usize {
        let index = self.nodes.len();
        self.nodes.push(Node {
            action,
            written: written.clone(),
            next: None,
            other: None,
            before: self.bindings.clone(),
            across: self.bindings.clone(),
            live: Vec::new(),
            context: self.context,
        });
        self.lead_to(index);
        self.ends.push((index, false));
        index
    }

    fn lead_to(&mut self, target: usize) {
        for (node, is_other) in self.ends.drain(..) {
            let node = &mut self.nodes[node];
            *if is_other { &mut node.other } else { &mut node.next } = Some(target);
        }
    }

    fn error(&mut self, term: &Term, message: &str, help: &str) {
        self.learner.warnings.push(Diagnostic::error(term.span, message).with_help(help));
    }

    fn steps(&mut self, steps: &Term) {
        let mut parts = &steps.conjuncts()[..];
        while let [first, rest @ ..] = parts {
            if self.ends.is_empty() && !self.nodes.is_empty() {
                let warning =
                    Diagnostic::warning(first.span, "this is never reached, for a `forever` comes before it");
                return self.learner.warnings.push(warning);
            }
            let goals = parts.iter().take_while(|part| !self.has_steps(part)).count();
            if parts[..goals.max(1)].iter().any(|part| self.asks_about_preemption(part)) {
                self.add(Action::Pause, first);
            }
            if self.has_steps(first) {
                descend(|| self.step(first));
                parts = rest;
                continue;
            }
            // A goal that cannot be solved again stands alone, so that an error can name just the one that fails.
            let count = if is_determinate(first) { 1 } else { goals };
            let span = first.span.to(parts[count - 1].span);
            self.goals(&Term::conjunction(parts[..count].iter().copied().cloned()).at(span));
            parts = &parts[count..];
        }
    }

    fn goals(&mut self, written: &Term) {
        let goals = with_else_parts(written);
        let index = self.add(Action::Goals(goals.clone()), written);
        self.learner.learn(&goals, &mut self.bindings);
        self.nodes[index].across = self.bindings.clone();
    }

    fn step(&mut self, term: &Term) {
        if let Some(step) = Step::parse(term) {
            return self.simple_step(step, term);
        }
        match term.parts() {
            Some(("use", [need, time, priority @ ..])) if priority.len() < 2 => {
                let held = self.names.fresh("Held");
                self.simple_step(Step::seize(need, priority.first(), Some(held.clone())), term);
                self.simple_step(Step::Wait { time: time.clone(), using: Some(held) }, term);
            }
            Some(("->", [test, then])) => self.choice(test, then, &Term::atom("true")),
            Some((";", [first, otherwise])) if first.indicator() == Some(("->", 2)) => {
                self.choice(&first.args()[0], &first.args()[1], otherwise);
            }
            Some((kind @ ("within" | "before" | "while"), [steps, given])) => {
                self.guarded(steps, Term::app(kind, [given.clone()]).at(given.span), term);
            }
            Some(("forever", [body])) => self.forever(body, term),
            Some(("forall", [goal, body])) if !self.learner.lexicon.has_steps(goal) => {
                self.forall(goal, body, term)
            }
            Some((name, _)) if !self.learner.lexicon.is_process(term) => {
                let help = "nothing backtracks into a step: choose with `( Test -> Steps ; Steps )`, repeat with `forall`, and give up with `within`";
                self.error(term, &format!("a step cannot stand inside `{name}` here"), help);
                self.add(Action::Goals(Term::atom("true")), term);
            }
            _ => {
                self.add(Action::Call(term.clone()), term);
                self.learner.require(term, &mut self.bindings);
            }
        }
    }

    fn simple_step(&mut self, step: Step, written: &Term) {
        let index = self.add(Action::Step(step.clone()), written);
        if let Step::WaitUntil(goal) = &step {
            self.condition(goal);
            return self.learner.learn(goal, &mut self.bindings);
        }
        for input in step.inputs() {
            self.learner.require(input, &mut self.bindings);
        }
        if let Some(pattern) = step.pattern() {
            self.learner.require_operands(pattern, &mut self.bindings);
        }
        if step.ending().is_some() && !step.outputs().iter().any(|output| self.bindings.is_in_doubt(output)) {
            self.bindings.settle_doubts();
        }
        self.nodes[index].across = self.bindings.clone();
        for output in step.outputs() {
            self.bindings.bind(output, Binding::Ground);
        }
    }

    /// Checks the goal of `wait_until` or `while`, which is solved again whenever what it reads has changed.
    fn condition(&mut self, goal: &Term) {
        if self.learner.lexicon.has_steps(goal) {
            self.error(goal, "a condition cannot have steps", "write the steps before it");
        }
        for term in goal.subterms() {
            match term.indicator() {
                Some(("clock", 0)) => self.error(
                    term,
                    "a condition may not read `clock`, for it is looked at only when something occurs",
                    "use `wait` or `within`, as in `wait(480 - clock)`",
                ),
                Some(("sample", 1)) => {
                    self.error(term, "a condition may not draw", "draw into a variable before it")
                }
                _ => {}
            }
        }
    }

    fn choice(&mut self, test: &Term, then: &Term, otherwise: &Term) {
        self.bindings.depth += 1;
        let before = self.bindings.clone();
        let fork = if self.has_steps(test) {
            let fork = self.add(Action::Try, test);
            let outer = self.context;
            self.context.in_test = true;
            self.steps(test);
            self.context = outer;
            self.add_if_reached(Action::Commit, test);
            fork
        } else {
            let goals = with_else_parts(test);
            let fork = self.add(Action::Branch(goals.clone()), test);
            self.learner.learn(&goals, &mut self.bindings);
            fork
        };
        if !self.ends.is_empty() {
            self.arm(then);
        }
        let mut first = std::mem::replace(&mut self.bindings, before);
        let first_ends = std::mem::replace(&mut self.ends, vec![(fork, true)]);
        self.arm(otherwise);
        first.depth -= 1;
        self.bindings.depth -= 1;
        if self.ends.is_empty() {
            self.bindings = first;
        } else if !first_ends.is_empty() {
            self.bindings.merge(&first);
        }
        self.ends.extend(first_ends);
    }

    fn arm(&mut self, steps: &Term) {
        if !steps.is_true() {
            self.steps(steps);
        }
    }

    fn add_if_reached(&mut self, action: Action, written: &Term) {
        if !self.ends.is_empty() {
            self.add(action, written);
        }
    }

    fn guarded(&mut self, steps: &Term, guard: Term, written: &Term) {
        let ending = match steps.indicator() {
            _ if self.asks_about_preemption(steps) => None,
            Some(("use", 2 | 3)) => Some(("releases", 2)),
            _ => Step::parse(steps).and_then(|step| step.ending()),
        };
        let entry = self.add(Action::Guard { guard: guard.clone(), ending }, written);
        match guard.parts() {
            Some(("within", [time])) => self.learner.require(time, &mut self.bindings),
            Some(("before", [pattern])) => self.learner.require_operands(pattern, &mut self.bindings),
            _ => {
                self.condition(&guard.args()[0]);
                self.learner.learn(&guard.args()[0], &mut self.bindings.clone());
            }
        }
        self.nodes[entry].across = self.bindings.clone();
        self.ends = vec![(entry, true)];
        self.add(Action::Fail, written);
        self.ends = vec![(entry, false)];
        self.context.guards += 1;
        self.steps(steps);
        self.context.guards -= 1;
        self.add_if_reached(Action::Unguard { is_brief: ending.is_some() }, written);
    }

    fn forever(&mut self, body: &Term, written: &Term) {
        let head = self.add(Action::Repeat, written);
        self.turn(body);
        self.lead_to(head);
    }

    fn forall(&mut self, goal: &Term, body: &Term, written: &Term) {
        let [turns, rest] = ["Turns", "Rest"].map(|name| self.names.fresh(name));
        let mut found = self.bindings.clone();
        self.learner.learn(goal, &mut found);
        let is_passed_on =
            |var: &&Term| body.mentions(var) && !self.bindings.is_ground(var) && found.of(var).is_some();
        let given: Vec<Term> = goal.variables().into_iter().filter(is_passed_on).cloned().collect();
        let turn = Term::app("turn", given);
        self.add(Action::Collect { goal: goal.clone(), turn: turn.clone(), turns: turns.clone() }, written);
        let outside = self.bindings.clone();
        self.bindings.bind(&turns, Binding::Ground);
        let mut body = body.clone();
        let mut own = turn;
        for var in own.clone().args().iter().filter(|var| outside.of(var).is_some()) {
            let new = self.names.fresh(var.as_var().map_or("X", |name| name));
            body = body.replace(var, &new);
            own = own.replace(var, &new);
        }
        let head =
            self.add(Action::Each { turns: turns.clone(), turn: own.clone(), rest: rest.clone() }, written);
        self.bindings.forget(&turns);
        self.bindings.bind(&own.extended([rest.clone()]), Binding::Ground);
        self.turn(&body);
        self.add_if_reached(Action::Again { turns, rest }, written);
        self.lead_to(head);
        self.ends = vec![(head, true)];
        self.bindings = outside;
    }

    /// One turn of a loop. Whatever is unbound at its start is new each time.
    fn turn(&mut self, body: &Term) {
        let outer = self.context;
        self.context.in_loop = true;
        let mut body = body.clone();
        let mut copies = [Vec::new(), Vec::new()];
        for var in body.clone().variables().into_iter().filter(|var| self.bindings.is_in_doubt(var)) {
            let new = self.names.fresh(var.as_var().map_or("X", |name| name));
            body = body.replace(var, &new);
            copies[0].push(var.clone());
            copies[1].push(new);
        }
        if !copies[0].is_empty() {
            let copy = Term::app("copy_term", copies.clone().map(Term::list)).at(body.span);
            self.add(Action::Goals(all([copy.clone()])), &copy);
            for (old, new) in copies[0].iter().zip(&copies[1]) {
                self.bindings.bind(new, self.bindings.of(old).unwrap_or(Binding::Doubtful));
            }
        }
        self.steps(&body);
        self.context = outer;
    }
}
