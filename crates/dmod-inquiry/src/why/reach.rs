//! How far each node of the processes is from those that could make some event.

use std::collections::VecDeque;

use dmod_syntax::Term;
use dmod_translate::{Action, Node, Processes, Step};
use hashbrown::HashMap;

use super::steps::Place;

/// How an entity goes from one node to another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Way {
    Next,
    /// A test fails, or a loop is done.
    Other,
    /// The guard at this node acts.
    Guard(usize),
}

pub(super) struct Reach {
    /// For each node that can reach a target, the number of ways to the nearest, and the first of them.
    nearest: HashMap<Place, (usize, Option<(Way, Place)>)>,
}

impl Reach {
    /// Nothing if no step makes such an event.
    pub fn new(processes: &Processes, pattern: &Term) -> Option<Reach> {
        let mut arrivals: HashMap<Place, Vec<(Way, Place)>> = HashMap::new();
        let mut pending = VecDeque::new();
        for (process, own) in processes.processes.iter().enumerate() {
            for (index, node) in own.nodes.iter().enumerate() {
                for (from, way, to) in ways(processes, (process, index)) {
                    arrivals.entry(to).or_default().push((way, from));
                }
                if let (Action::Guard { .. }, Some("interrupted")) =
                    (&node.action, pattern.parts().map(|parts| parts.0))
                {
                    pending.extend(node.other.map(|other| (process, other)));
                } else if makes(node, pattern, processes) {
                    pending.push_back((process, index));
                }
            }
        }
        let mut nearest: HashMap<_, _> = pending.iter().map(|&place| (place, (0, None))).collect();
        while let Some(place) = pending.pop_front() {
            let distance = nearest[&place].0 + 1;
            for &(way, from) in arrivals.get(&place).into_iter().flatten() {
                nearest.entry(from).or_insert_with(|| {
                    pending.push_back(from);
                    (distance, Some((way, place)))
                });
            }
        }
        (!nearest.is_empty()).then_some(Reach { nearest })
    }

    pub fn distance(&self, place: Place) -> Option<usize> {
        Some(self.nearest.get(&place)?.0)
    }

    /// Each node on the shortest way from one, with how it is left.
    pub fn path(&self, from: Place) -> impl Iterator<Item = (Place, Way)> {
        let step = |place: Place| self.nearest.get(&place)?.1.map(|(way, next)| (place, way, next));
        std::iter::successors(step(from), move |previous| step(previous.2))
            .map(|(place, way, _)| (place, way))
    }

    /// The processes that hold a target.
    pub fn targets(&self) -> impl Iterator<Item = usize> {
        self.nearest.iter().filter(|(_, own)| own.0 == 0).map(|(place, _)| place.0)
    }
}

/// The ways that a node opens: from itself, from the steps that it guards, and back from the process that it calls.
fn ways(processes: &Processes, place @ (process, index): Place) -> Vec<(Place, Way, Place)> {
    let nodes = &processes.processes[process].nodes;
    let node = &nodes[index];
    let mut found = Vec::from_iter(node.next.map(|next| (place, Way::Next, (process, next))));
    match (&node.action, node.other) {
        (Action::Guard { .. }, Some(other)) => found.extend(
            guarded(nodes, index)
                .into_iter()
                .map(|inner| ((process, inner), Way::Guard(index), (process, other))),
        ),
        (Action::Try, Some(other)) => found.extend(failing(nodes, index).into_iter().map(|inner| {
            let way = if matches!(nodes[inner].action, Action::Fail) { Way::Next } else { Way::Other };
            ((process, inner), way, (process, other))
        })),
        (_, Some(other)) => found.push((place, Way::Other, (process, other))),
        _ => {}
    }
    if let Action::Call(called) = &node.action {
        let callees = processes
            .processes
            .iter()
            .enumerate()
            .filter(|(_, own)| called.is_var() || own.head.indicator() == called.indicator());
        for (callee, own) in callees {
            found.push((place, Way::Next, (callee, 0)));
            let returns =
                (0..own.nodes.len()).filter(|&inner| matches!(own.nodes[inner].action, Action::Return));
            found.extend(
                returns.filter_map(|inner| Some(((callee, inner), Way::Next, (process, node.next?)))),
            );
        }
    }
    found
}

/// The nodes at which a test that has steps can fail.
fn failing(nodes: &[Node], test: usize) -> Vec<usize> {
    let mut seen = vec![false; nodes.len()];
    let mut pending = Vec::from_iter(nodes[test].next.map(|next| (next, 1)));
    let mut found = Vec::new();
    while let Some((index, depth)) = pending.pop() {
        let node = &nodes[index];
        if depth == 0 || std::mem::replace(&mut seen[index], true) {
            continue;
        } else if depth == 1 && matches!(node.action, Action::Goals(_) | Action::Fail | Action::Call(_)) {
            found.push(index);
        }
        let onward = match node.action {
            Action::Try => depth + 1,
            Action::Commit => depth - 1,
            _ => depth,
        };
        pending.extend(node.next.map(|next| (next, onward)));
        pending.extend(node.other.map(|other| (other, depth)));
    }
    found
}

/// The steps and the calls within a guard.
fn guarded(nodes: &[Node], guard: usize) -> Vec<usize> {
    let mut seen = vec![false; nodes.len()];
    let mut pending = Vec::from_iter(nodes[guard].next.map(|next| (next, 1)));
    let mut found = Vec::new();
    while let Some((index, depth)) = pending.pop() {
        let depth = match nodes[index].action {
            Action::Guard { .. } => depth + 1,
            Action::Unguard { .. } => depth - 1,
            _ => depth,
        };
        if depth > 0 && !std::mem::replace(&mut seen[index], true) {
            if matches!(nodes[index].action, Action::Step(_) | Action::Call(_)) {
                found.push(index);
            }
            pending.extend(nodes[index].next.map(|next| (next, depth)));
            if !matches!(nodes[index].action, Action::Guard { .. }) {
                pending.extend(nodes[index].other.map(|next| (next, depth)));
            }
        }
    }
    found
}

/// Whether a node could make an event that fits a pattern, as far as its text shows.
fn makes(node: &Node, pattern: &Term, processes: &Processes) -> bool {
    let Some((name, arguments)) = pattern.parts() else { return false };
    let may_be = |written: &Term, wanted: &Term| {
        let is_constant = written.as_number().is_some()
            || (written.as_atom().is_some() && !processes.vocabulary.is_variable(written));
        wanted.is_var()
            || !is_constant
            || written.as_atom().is_some_and(|name| matches!(name, "self" | "clock"))
            || written == wanted
    };
    let is_named = |written: &Term, place: usize| {
        arguments.get(place).is_none_or(|wanted| {
            wanted.is_var()
                || written.is_var()
                || written.parts().map(|own| own.0) == wanted.parts().map(|own| own.0)
        })
    };
    let names = |need: &Term| {
        arguments
            .get(1)
            .is_none_or(|wanted| need.subterms().any(|part| is_named(part, 1) || wanted.mentions(part)))
    };
    let Action::Step(step) = &node.action else {
        return name == "ends" && matches!(node.action, Action::Return);
    };
    match (name, step) {
        ("requests" | "gets", Step::Seize { need, .. })
        | ("releases", Step::Release(need) | Step::Wait { using: Some(need), .. }) => names(need),
        ("preempted", Step::Wait { using, .. }) => using.as_ref().is_none_or(names),
        ("waits", Step::Wait { .. })
        | ("resumes", Step::Wait { using: None, .. } | Step::WaitUntil(_) | Step::Join(_)) => true,
        ("waits_until", Step::WaitUntil(_)) | ("joins", Step::Join(_)) => true,
        ("puts" | "stored", Step::Put { stock, .. })
        | ("takes" | "took", Step::Take { stock, .. })
        | ("takes_batch" | "took", Step::TakeBatch { store: stock, .. })
        | ("awaits" | "hears", Step::Await(stock))
        | ("spawns", Step::Start { process: stock, .. }) => is_named(stock, 1),
        ("assigns", Step::Assign { parameter: own, value })
        | ("records", Step::Record { name: own, value }) => {
            is_named(own, 1) && arguments.get(2).is_none_or(|wanted| may_be(value, wanted))
        }
        (_, Step::Emit(event)) => {
            event.is_var()
                || (event.parts().is_some_and(|own| own.0 == name)
                    && event.args().iter().zip(arguments).all(|(a, b)| may_be(a, b)))
        }
        _ => false,
    }
}
