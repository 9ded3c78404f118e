//! What follows from which processes call which.

use hashbrown::HashSet;

use super::Processes;
use super::flow::{Action, Node, Process};

type Set<'a> = HashSet<(&'a str, usize)>;

impl Processes {
    /// The processes that a node may call.
    pub(super) fn callees<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = &'a Process> {
        self.processes.iter().filter(move |process| match &node.action {
            Action::Call(call) => call.is_var() || call.indicator() == process.head.indicator(),
            _ => false,
        })
    }

    /// The processes that may run as part of another, from a node that is wanted or from such a process.
    pub(super) fn called_from(&self, is_wanted: impl Fn(&Node) -> bool) -> Set<'_> {
        let mut called = Set::new();
        let mut pending: Vec<&Node> = self.nodes().filter(|node| is_wanted(node)).collect();
        while let Some(node) = pending.pop() {
            let new: Vec<&Process> =
                self.callees(node).filter(|callee| !called.contains(&callee.indicator())).collect();
            called.extend(new.iter().map(|callee| callee.indicator()));
            pending.extend(new.into_iter().flat_map(|callee| &callee.nodes));
        }
        called
    }

    /// Whether some of these nodes, or of a process that they call, is wanted.
    pub(super) fn reaches(&self, nodes: &[Node], is_wanted: impl Fn(&Node) -> bool) -> bool {
        let called = self.called_from(|node| nodes.as_ptr_range().contains(&std::ptr::from_ref(node)));
        let callees = self.processes.iter().filter(|process| called.contains(&process.indicator()));
        nodes.iter().chain(callees.flat_map(|callee| &callee.nodes)).any(is_wanted)
    }
}
