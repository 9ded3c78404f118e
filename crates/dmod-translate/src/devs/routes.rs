//! Follows the couplings of every level, and writes the structure down as facts about atomic components.

use super::structure::{Blueprint, Devs, End};
use crate::formalism::Translation;
use dmod_syntax::{Diagnostic, Span, Term};
use hashbrown::HashSet;

const MAX_ROUTE_STEPS: usize = 50_000_000;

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
        if let Some(port) = self
            .ports_of_top(true)
            .into_iter()
            .chain(self.ports_of_top(false))
            .find(|port| port.parts().is_none() || port.as_atom() == Some("transition"))
        {
            return Err(Diagnostic::error(
                span,
                format!("`{port}` cannot be a port of the top model, because events are named after those"),
            ));
        }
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

        let (mut routes, mut leaving, mut steps) = (Vec::new(), Vec::new(), 0);
        for (within, coupled) in self.components.iter().enumerate() {
            let firsts = coupled.couplings().iter().enumerate();
            for (_, (from, _)) in
                firsts.filter(|(index, (from, _))| coupled.blueprint.leaving[from][0] == *index)
            {
                let sender = from.0.map_or(within, |place| coupled.parts[place]);
                if if from.0.is_some() { self.components[sender].parts.is_empty() } else { within == 0 } {
                    let reached = self.reached(within, from, &mut steps);
                    leaving.extend(
                        reached
                            .iter()
                            .filter(|to| to.0.is_none())
                            .map(|to| [label(sender), from.1.clone(), to.1.clone()]),
                    );
                    routes.push([label(sender), from.1.clone(), self.by_receiver(&reached)]);
                }
            }
        }
        if steps >= MAX_ROUTE_STEPS {
            return Err(Diagnostic::error(
                span,
                format!("following the couplings takes over {MAX_ROUTE_STEPS} steps"),
            ));
        } else if self.components[0].parts.is_empty() {
            // An atomic top model's own ports are the outside ones.
            leaving.push([label(0), Term::var("Port"), Term::var("Port")]);
        }
        out.note(
            "Where a message from each port goes, with every level of coupling followed: `Receiver:Ports`.",
        );
        routes.retain(|route| route[2].is_compound());
        if self.components[0].parts.is_empty() {
            routes.push([
                Term::atom("self"),
                Term::var("Port"),
                Term::list([Term::app(":", [label(0), Term::list([Term::var("Port")])])]),
            ]);
        }
        all_or_none(out, "devs_routes", routes);
        if !leaving.is_empty() || !self.ports_of_top(false).is_empty() {
            out.note("The ports from which a message leaves the top model.");
            all_or_none(out, "devs_leaves", leaving);
        }
        Ok(())
    }

    fn by_receiver(&self, reached: &[(Option<usize>, &Term)]) -> Term {
        let mut inside: Vec<(usize, &Term)> =
            reached.iter().filter_map(|&(receiver, port)| Some((receiver?, port))).collect();
        inside.sort_by_key(|to| to.0);
        let group = |same: &[(usize, &Term)]| {
            Term::app(
                ":",
                [self.components[same[0].0].label.clone(), Term::list(same.iter().map(|to| to.1.clone()))],
            )
        };
        Term::list(inside.chunk_by(|a, b| a.0 == b.0).map(group))
    }
}

/// Adds facts, or if there are none a clause that fails, so that the predicate is known.
fn all_or_none(out: &mut Translation, name: &str, facts: Vec<[Term; 3]>) {
    if facts.is_empty() {
        out.rule(Term::app(name, ["_#1", "_#2", "_#3"].map(Term::var)), [Term::atom("fail")], Span::NONE);
    }
    facts.into_iter().for_each(|arguments| out.fact(name, arguments));
}
