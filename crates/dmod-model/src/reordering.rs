//! Proves that rules cannot see in which order independent events occurred.

use dmod_syntax::Term;

use crate::core_clauses::Core;
use crate::model::Model;
use crate::procedure::Procedure;
use crate::retention::{Held, Retention};
use crate::split::{Builtins, Split};

impl Model {
    /// Whether the rules for a kind of event look at nothing but its time and the history with it.
    pub fn ignores_arguments(&self, kind: usize) -> bool {
        self.handlers[kind].rules.iter().all(|&rule| {
            let Procedure { arguments, goals, results, .. } = &self.procedures[rule];
            let uses = |var: &Term| {
                arguments
                    .iter()
                    .chain(goals)
                    .chain(results)
                    .flat_map(Term::subterms)
                    .filter(|&own| own == var)
                    .count()
            };
            let pattern = self.rules[rule].cause_pattern();
            let own = pattern.args().split_last().map_or(&[][..], |split| split.1);
            let is_named = arguments[0] != *pattern;
            !pattern.is_var()
                && own.iter().chain([&arguments[1]]).all(|argument| argument.is_var() && uses(argument) == 1)
                && (!is_named || uses(&arguments[0]) == 2)
        })
    }

    /// Whether the rules read only present values and which events have occurred. `goal` is a further goal to
    /// check, with the variable that holds its history.
    pub fn is_blind_to_order(&self, core: &Core, goal: Option<(&Term, &Term)>) -> bool {
        let builtins = Builtins::of(core);
        let mut retention = Retention::for_reordering(core);
        let mut allows = |histories: &[&Term], goals: &[Term], visible: &[&Term]| {
            let held: Vec<_> = histories.iter().map(|&history| (history, Held::History)).collect();
            // All the solutions of a rule count, so their order is no matter. That makes it like a negation.
            let goals = goals.iter().flat_map(Term::conjuncts).map(|goal| match goal.indicator() {
                Some(("member", 2)) => Term::app("not", [goal.clone()]),
                _ => goal.clone(),
            });
            retention.allows(&held, &goals.collect::<Vec<_>>(), visible)
        };
        let rules_are_blind = self.rules.iter().zip(&self.compiled_rules).all(|(rule, compiled)| {
            let split = Split::new(rule, builtins);
            let goals = [split.prediction, split.unguarded_test].concat();
            !compiled.unguarded_test.looks_back
                && allows(
                    &[&rule.past, &split.through_cause, &split.whole],
                    &goals,
                    &[&rule.cause, &split.effect],
                )
        });
        // The steps of a running entity come before every tie, so there would be nothing to leave out.
        rules_are_blind
            && !core.entities
            && core.cached.is_empty()
            && core.dynamic.is_empty()
            && self.changes.iter().all(|change| {
                allows(&[&change.past], &change.goals, &[&change.event, &change.parameter, &change.value])
            })
            && goal.is_none_or(|(goal, history)| allows(&[history], std::slice::from_ref(goal), &[]))
    }
}
