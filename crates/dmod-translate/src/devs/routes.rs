//! Follows the couplings of every level, and writes the structure down as facts about atomic components.

use super::structure::{Blueprint, Component, Devs, End};
use crate::translation::Translation;
use dmod_syntax::{Diagnostic, Span, Term};
use hashbrown::{HashMap, HashSet};

const MAX_ROUTE_STEPS: usize = 50_000_000;

/// Each is a sender, its port, and where a message from there goes.
#[derive(Default)]
struct Routes {
    inside: Vec<[Term; 3]>,
    leaving: Vec<[Term; 3]>,
}

impl Devs {
    /// The input ports, or else the output ports, that a coupled top model uses.
    pub(super) fn ports_of_top(&self, inputs: bool) -> Vec<&Term> {
        let mut seen = HashSet::new();
        let ends = self.components[0].couplings().iter().map(|(from, to)| if inputs { from } else { to });
        ends.filter(|end| end.0.is_none() && seen.insert(&end.1)).map(|end| &end.1).collect()
    }

    /// The ports that a message reaches from an end within a coupled model, in coupling order. Each is of an
    /// atomic component, or with `None` of the top model.
    fn reached<'a>(&'a self, within: usize, from: &End, steps: &mut usize) -> Vec<(Option<usize>, &'a Term)> {
        let targets = |within: usize, from: &End| {
            let Blueprint { leaving, couplings, .. } = &*self.components[within].blueprint;
            leaving.get(from).into_iter().flatten().rev().map(move |&index| (within, &couplings[index].1))
        };
        let (mut found, mut pending): (_, Vec<_>) = (Vec::new(), targets(within, from).collect());
        while let Some((within, (place, port))) = pending.pop().filter(|_| *steps < MAX_ROUTE_STEPS) {
            *steps += 1;
            match (place.map(|place| self.components[within].parts[place]), self.components[within].parent) {
                (Some(part), _) if self.components[part].parts.is_empty() => found.push((Some(part), port)),
                (Some(part), _) => pending.extend(targets(part, &(None, port.clone()))),
                (None, Some((parent, place))) => {
                    pending.extend(targets(parent, &(Some(place), port.clone())))
                }
                (None, None) => found.push((None, port)),
            }
        }
        found
    }

    /// The facts from which the rules read the structure.
    pub(super) fn facts(&self, span: Span, out: &mut Translation) -> Result<(), Diagnostic> {
        let label = |index: usize| self.components[index].label.clone();
        self.check_ports_of_top(span)?;
        out.note("The atomic components in order, each with its type.");
        for (rank, (index, component)) in self.atomic().enumerate() {
            out.fact("devs_atomic", [label(index), Term::count(rank + 1), component.kind.clone()]);
        }
        out.note("The parts of each coupled component.");
        let parts = self
            .components
            .iter()
            .filter_map(|part| Some([label(part.parent?.0), part.name.clone(), part.label.clone()]));
        all_or_none(out, "devs_part", parts.collect());

        let too_long =
            || Diagnostic::error(span, format!("following the couplings takes over {MAX_ROUTE_STEPS} steps"));
        let Routes { inside, leaving } = self.routes().ok_or_else(too_long)?;
        out.note(
            "Where a message from each port goes, with every level of coupling followed: `Receiver:Ports`.",
        );
        all_or_none(out, "devs_routes", inside);
        if !leaving.is_empty() || !self.ports_of_top(false).is_empty() {
            out.note("The ports from which a message leaves the top model.");
            all_or_none(out, "devs_leaves", leaving);
        }
        Ok(())
    }

    fn check_ports_of_top(&self, span: Span) -> Result<(), Diagnostic> {
        let mut ports = self.ports_of_top(true).into_iter().chain(self.ports_of_top(false));
        match ports.find(|port| port.parts().is_none() || port.as_atom() == Some("transition")) {
            Some(port) => Err(Diagnostic::error(
                span,
                format!("`{port}` cannot be a port of the top model, because events are named after those"),
            )),
            None => Ok(()),
        }
    }

    /// Where each message can start: the coupled model that it is within, its sender, and the end.
    fn starts(&self) -> impl Iterator<Item = (usize, &Component, &End)> {
        self.components.iter().enumerate().flat_map(move |(within, coupled)| {
            let ends = coupled.couplings().iter().map(|coupling| &coupling.0).enumerate();
            let distinct = ends.filter(|(index, from)| coupled.blueprint.leaving[*from][0] == *index);
            distinct.filter_map(move |(_, from)| {
                let sender = from.0.map_or(coupled, |place| &self.components[coupled.parts[place]]);
                (sender.parts.is_empty() || (within == 0 && from.0.is_none()))
                    .then_some((within, sender, from))
            })
        })
    }

    /// Nothing if there is too much to follow.
    fn routes(&self) -> Option<Routes> {
        let (mut routes, mut steps, mut lists) = (Routes::default(), 0, HashMap::new());
        for (within, sender, from) in self.starts() {
            let reached = self.reached(within, from, &mut steps);
            let to = |target: Term| [sender.label.clone(), from.1.clone(), target];
            routes.leaving.extend(reached.iter().filter(|end| end.0.is_none()).map(|end| to(end.1.clone())));
            routes
                .inside
                .extend(Some(self.by_receiver(&reached, &mut lists)).filter(Term::is_compound).map(to));
        }
        // An atomic top model's own ports are the outside ones.
        if let [top] = &self.components[..] {
            let port = Term::var("Port");
            let receiver = Term::app(":", [top.label.clone(), Term::list([port.clone()])]);
            routes.inside.push([Term::atom("self"), port.clone(), Term::list([receiver])]);
            routes.leaving.push([top.label.clone(), port.clone(), port]);
        }
        (steps < MAX_ROUTE_STEPS).then_some(routes)
    }

    /// `lists` has the list of each single port so far, which large models repeat many times.
    fn by_receiver<'a>(
        &self,
        reached: &[(Option<usize>, &'a Term)],
        lists: &mut HashMap<&'a Term, Term>,
    ) -> Term {
        let mut inside: Vec<(usize, &Term)> =
            reached.iter().filter_map(|&(receiver, port)| Some((receiver?, port))).collect();
        inside.sort_by_key(|to| to.0);
        let group = |same: &[(usize, &'a Term)]| {
            let list = || Term::list(same.iter().map(|to| to.1.clone()));
            let ports =
                if let [only] = same { lists.entry(only.1).or_insert_with(list).clone() } else { list() };
            Term::app(":", [self.components[same[0].0].label.clone(), ports])
        };
        Term::list(inside.chunk_by(|a, b| a.0 == b.0).map(group))
    }
}

/// Adds facts, or if there are none a clause that fails, so that the predicate is known.
fn all_or_none(out: &mut Translation, name: &str, facts: Vec<[Term; 3]>) {
    if facts.is_empty() {
        out.rule(Term::app(name, ["_#1", "_#2", "_#3"].map(Term::var)), [Term::atom("fail")], Span::NONE);
    }
    for arguments in facts {
        out.fact(name, arguments);
    }
}
