//! Guards and choices that reach over fewer steps than they seem to, or over more.

use super::Slips;
use crate::processes::flow::{Action, Node, Process};
use crate::processes::step::Step;

const BRACKETS: &str =
    "a guard holds for the one step before it: to guard several, write `( A, B ) within X`";

fn waits(node: &Node) -> bool {
    matches!(&node.action, Action::Step(step) if step.ending().is_some())
}

fn may_wait(node: &Node) -> bool {
    waits(node) || matches!(node.action, Action::Call(_))
}

impl Process {
    /// The nodes within the guard at an index. Its own `Fail` comes first.
    fn guarded_by(&self, guard: usize) -> &[Node] {
        let rest = self.nodes.get(guard + 2..).unwrap_or_default();
        &rest[..rest.iter().take_while(|node| node.context.guards > self.nodes[guard].context.guards).count()]
    }

    /// The start of the innermost test that a node stands in.
    fn test_around(&self, index: usize) -> Option<usize> {
        (0..index).rfind(|&at| matches!(self.nodes[at].action, Action::Try) && self.is_in_test(index, at))
    }

    fn is_in_test(&self, index: usize, start: usize) -> bool {
        let [test, node] = [start, index].map(|at| self.nodes[at].written.span);
        test.start <= node.start && node.end <= test.end
    }

    fn reachable_from(&self, start: usize) -> Vec<&Node> {
        let mut seen = vec![false; self.nodes.len()];
        let mut pending = vec![start];
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut seen[index], true) {
                pending.extend(self.nodes[index].successors());
            }
        }
        self.nodes.iter().zip(seen).filter(|own| own.1).map(|own| own.0).collect()
    }
}

impl Slips<'_> {
    pub(super) fn guards(&mut self, process: &Process) {
        for (index, node) in process.nodes.iter().enumerate() {
            let Action::Guard { guard, .. } = &node.action else { continue };
            let test = process.test_around(index);
            let is_loose = |earlier: &Node| waits(earlier) && earlier.context.guards <= node.context.guards;
            if !process.guarded_by(index).iter().any(may_wait) {
                self.warn(
                    node.written.span,
                    "this never waits, so its guard never acts".to_owned(),
                    BRACKETS,
                );
            } else if guard.indicator() == Some(("within", 1))
                && let Some(earlier) =
                    test.and_then(|test| process.nodes[test..index].iter().find(|own| is_loose(own)))
            {
                let message =
                    "this step may wait for any time, for the `within` after it does not guard it".to_owned();
                self.warn(earlier.written.span, message, format!("{BRACKETS}; or move it out of the test"));
            } else if let Some(otherwise) = test.and_then(|test| process.nodes[test].other) {
                self.skipped_release(process.guarded_by(index), &process.reachable_from(otherwise));
            }
        }
        self.open_choice(process);
    }

    /// A guard that acts skips the steps within it, where Python's `with` would still release.
    fn skipped_release(&mut self, guarded: &[Node], otherwise: &[&Node]) {
        let releases = |node: &Node| matches!(node.action, Action::Step(Step::Release(_)));
        let first_of_note = otherwise.iter().find(|node| releases(node) || may_wait(node));
        let Some(seize) =
            guarded.iter().position(|node| matches!(node.action, Action::Step(Step::Seize { .. })))
        else {
            return;
        };
        let held = &guarded[seize + 1..];
        if let Some(release) = held.iter().position(releases)
            && held[..release].iter().any(may_wait)
            && first_of_note.is_some_and(|node| !releases(node))
        {
            let message =
                "if the guard acts first, this is skipped and the entity goes on holding".to_owned();
            self.warn(
                held[release].written.span,
                message,
                "write `use(Resource, Time)`, which releases in any case",
            );
        }
    }

    /// Without brackets, `A, B -> C ; D, E` is one choice from its first step to its last.
    fn open_choice(&mut self, process: &Process) {
        let [test, first, ..] = &process.nodes[..] else { return };
        let steps = self
            .clauses
            .iter()
            .find(|clause| clause.span == process.span)
            .map(|clause| &clause.head.args()[1]);
        let is_open = steps.is_some_and(|steps| steps.span.start == test.written.span.start);
        if matches!(test.action, Action::Try) && matches!(first.action, Action::Step(_)) && is_open {
            let message =
                "without brackets, all of this is the test of a choice that ends with the process".to_owned();
            self.warn(test.written.span, message, "write the choice as `( Test -> Steps ; Steps )`");
        }
    }
}
