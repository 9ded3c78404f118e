//! What comes of a goal that fails, or of a value that is missing.

use dmod_syntax::{Operators, Style, Term, format_term};

use super::bindings::Binding;
use super::define_process_operators;
use super::flow::{Action, Node};
use super::place::Place;
use super::rules::{Path, Writer};
use crate::translation::insist;
use crate::{all, choose};

/// Stands for a value in a message until that has been made a format.
const HOLE: &str = "\u{1}";

/// The text of some steps.
pub(super) fn text(steps: &Term) -> String {
    let mut operators = Operators::dmod().clone();
    define_process_operators(&mut operators);
    format_term(steps, &operators, Style::READABLE)
}

impl Writer<'_, '_> {
    /// Goes on with `rest` after the first solution of some goals. If they have none, the node fails.
    pub fn attempt(&mut self, node: &Node, goals: Vec<Term>, rest: Term, path: &Path) -> Term {
        if self.surely_succeed_once(node, &goals) {
            return all(goals.into_iter().chain([rest]));
        }
        let failure = self.failure_of(node, path);
        if node.context.in_test || self.may_be_tested {
            choose(all(goals), rest, failure)
        } else {
            all([choose(all(goals), Term::atom("true"), failure), rest])
        }
    }

    fn surely_succeed_once(&self, node: &Node, goals: &[Term]) -> bool {
        let is_known = |var: &Term| !self.process.variables.contains(var) || node.before.is_ground(var);
        let may_call = |term: &Term| self.model.lexicon.has_functions() && !term.is_ground();
        goals.iter().enumerate().all(|(index, goal)| {
            let is_new = |var: &Term, other: &Term| {
                var.is_var()
                    && node.before.of(var).is_none()
                    && !goals[..index].iter().chain([other]).any(|goal| goal.mentions(var))
            };
            match goal.parts() {
                _ if self.model.lexicon.is_defined(goal) => false,
                Some(("value", [parameter, _, _])) => parameter.variables().into_iter().all(is_known),
                Some(("is", [result, value])) => is_new(result, value) && !may_call(value),
                Some(("=", [result, value])) => {
                    is_new(result, value) && value.subterms().all(|term| term.chain().is_none())
                }
                Some(("sample", [given, _, result]) | ("entity_time", [given, _, result])) => {
                    is_new(result, given) && !may_call(given)
                }
                Some((name, _)) => {
                    matches!(
                        name,
                        "true"
                            | "entity_pass"
                            | "entity_delay"
                            | "entity_freeze"
                            | "entity_check"
                            | "list_head"
                            | "list_tail"
                    )
                }
                None => false,
            }
        })
    }

    pub fn failure_of(&mut self, node: &Node, path: &Path) -> Term {
        let (shown, fault) = match (&node.action, node.written.parts()) {
            (Action::Fail, Some((kind, [_, given]))) => (
                Term::list([given.clone()]),
                format!("the guard `{kind} {{}}` has acted, and no choice says what comes then"),
            ),
            (Action::Goals(_), _) => (Term::list([node.written.clone()]), "`{}` fails".to_owned()),
            (Action::Guard { guard, .. }, _) => {
                (Term::list([guard.args()[0].clone()]), "`{}` has no value".to_owned())
            }
            _ => (
                Term::list([node.written.clone()]),
                "`{}` fails: a function in it has no value, or its result does not fit".to_owned(),
            ),
        };
        let mut values = Vec::new();
        let with_holes = shown.args()[0].rewrite(&mut |term| {
            let has_value =
                node.live.contains(term) && !matches!(node.before.of(term), Some(Binding::Partly(_)));
            has_value.then(|| {
                values.push(term.clone());
                Term::var(HOLE)
            })
        });
        let format = fault.replace("{}", &text(&with_holes)).replace('~', "~~").replace(HOLE, "~q");
        let error = Term::app("model_error", [Term::atom(format), Term::list(values)]).at(node.written.span);
        self.failure(node.context.in_test, error, path)
    }

    /// Takes the `;` part of the innermost choice whose test this is in, or else raises the error.
    pub fn failure(&mut self, is_in_test: bool, error: Term, path: &Path) -> Term {
        if !is_in_test && !self.may_be_tested {
            return error;
        }
        self.library.needs("failure");
        let failing = self.goal("entity_resume", Term::atom("failing"), path);
        let is_tested =
            Term::app("memberchk", [Term::app("otherwise", [self.names.anonymous()]), path.stack.clone()]);
        if is_in_test { failing } else { choose(is_tested, failing, error) }
    }

    /// Refuses a variable of these expressions that has no value, or only part of one.
    pub fn ground_checks<'t>(&self, node: &Node, expressions: impl IntoIterator<Item = &'t Term>) -> Term {
        let expressions = Term::list(expressions.into_iter().cloned());
        let doubtful = expressions.variables().into_iter().filter(|var| !node.before.is_ground(var));
        all(doubtful.map(|var| must_be_ground(var, "has no value, or only part of one", node)))
    }

    /// The same for those that a step keeps across its wait.
    pub fn checks_of_kept(&self, node: &Node, place: &Place) -> Term {
        let inputs = if let Action::Step(step) = &node.action { step.inputs() } else { Vec::new() };
        let is_unchecked = |var: &&Term| {
            place.holds(var)
                && node.across.is_ground(var)
                && !node.before.is_ground(var)
                && !inputs.iter().any(|input| input.mentions(var))
        };
        all(node
            .before
            .variables()
            .filter(is_unchecked)
            .map(|var| must_be_ground(var, "is kept across a wait, but is not ground", node)))
    }
}

fn must_be_ground(var: &Term, fault: &str, node: &Node) -> Term {
    let message = format!("`{}` {fault}", var.abridged());
    insist(Term::app("ground", [var.clone()]), &message, [], node.written.span)
}
