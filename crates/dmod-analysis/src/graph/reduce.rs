//! Rules 4(a), 4(b), 4(c) and 5, each applied only where it keeps the set of behaviours.

use dmod_syntax::{Term, VariableNames};
use dmod_translate::{Edge, EdgeKind, Vertex, has_draws};
use hashbrown::HashSet;

use super::{Graph, Key, edge_expressions, key, renamed, substituted, with_own_streams};

/// Why a rule is declined.
type Check = Result<(), String>;

fn require(holds: bool, otherwise: impl Into<String>) -> Check {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

fn schedules(edge: &Edge) -> bool {
    edge.kind == EdgeKind::Schedule
}

/// Whether an edge is followed once for every occurrence of its source, if its condition holds.
fn is_general(edge: &Edge) -> bool {
    Vertex { body: edge.body.clone(), ..super::plain_vertex(edge.from.clone()) }.is_general()
}

fn pairs(parameters: &Term, attributes: &Term) -> Vec<(Term, Term)> {
    parameters.args().iter().cloned().zip(attributes.args().iter().cloned()).collect()
}

/// An edge that leaves the target of `entry`, as one that leaves its source.
fn moved(exit: &Edge, entry: &Edge, is_copied: bool) -> Edge {
    let mut names = VariableNames::avoiding(entry.terms().into_iter().chain(exit.terms()));
    let whole = Term::list(exit.terms().map(Term::clone));
    let own = whole.variables().into_iter().filter(|var| !exit.from.mentions(var) && !var.is_anonymous());
    let bindings: Vec<_> =
        own.map(|var| (var.clone(), names.fresh("X"))).chain(pairs(&exit.from, &entry.to)).collect();
    let owner = Term::atom(key(&entry.from).0);
    let edge = exit.map(|term| {
        substituted(&if is_copied { with_own_streams(term, &owner) } else { term.clone() }, &bindings)
    });
    Edge { from: entry.from.clone(), ..edge }
}

impl Graph {
    pub fn reduced(&self) -> Graph {
        let mut graph = self.clone();
        loop {
            let (count, mut declined) = (graph.model.vertices.len(), Vec::new());
            for vertex in
                graph.definitions().iter().map(|definitions| key(&definitions[0].pattern)).collect::<Vec<_>>()
            {
                declined.extend(graph.reduce(&vertex));
            }
            if graph.model.vertices.len() == count {
                graph.notes.extend(declined);
                return graph;
            }
        }
    }

    /// Applies the first rule that it can to a vertex, or says why it declines each.
    fn reduce(&mut self, vertex: &Key) -> Option<String> {
        self.model.vertices.iter().find(|own| key(&own.pattern) == *vertex)?;
        let is_unconditional = self.exits(vertex).iter().all(|exit| exit.condition.is_true());
        if !is_unconditional {
            return Some(format!("declined `{}`: it has a conditional exiting edge", vertex.0));
        }
        let a = self.merge_into_sources(vertex).err()?;
        let b = self.bypass(vertex).err()?;
        let c = self.merge_with_successor(vertex).err()?;
        Some(format!("declined `{}`:\n  4(a): {a}\n  4(b) and 5: {b}\n  4(c): {c}", vertex.0))
    }

    fn exits(&self, vertex: &Key) -> Vec<Edge> {
        self.model
            .edges
            .iter()
            .filter(|edge| edge.from.indicator() == Some((&vertex.0, vertex.1)))
            .cloned()
            .collect()
    }

    fn entries(&self, vertex: &Key) -> Vec<Edge> {
        self.model
            .edges
            .iter()
            .filter(|edge| edge.to.indicator() == Some((&vertex.0, vertex.1)))
            .cloned()
            .collect()
    }

    fn definition(&self, vertex: &Key) -> Result<usize, String> {
        let first =
            self.model.vertices.iter().position(|own| own.pattern.indicator() == Some((&vertex.0, vertex.1)));
        first
            .filter(|&first| self.model.vertices[first].is_general())
            .ok_or_else(|| format!("`{}` is defined by cases", vertex.0))
    }

    fn is_measured(&self, vertex: &Key) -> bool {
        let measures = self.model.others.iter().filter(|clause| clause.defines("measure", 2));
        measures.flat_map(|clause| clause.head.args()[1].subterms()).any(|term| key(term).0 == vertex.0)
    }

    fn may_go(&self, vertex: &Key) -> Check {
        let (name, entries) = (&vertex.0, self.entries(vertex));
        require(key(&self.model.initial) != *vertex, format!("`{name}` is the initial vertex"))?;
        require(
            !self.inputs.contains(vertex) && !self.is_measured(vertex),
            format!("`{name}` is an input, or is measured"),
        )?;
        require(
            !entries.is_empty() && entries.iter().all(|entry| key(&entry.from) != *vertex),
            format!("`{name}` schedules itself, or nothing does"),
        )?;
        require(entries.iter().all(schedules), format!("`{name}` can be cancelled"))?;
        require(
            self.exits(vertex).iter().all(is_general),
            format!("an edge from `{name}` is written by cases"),
        )
    }

    /// Whether the target of an edge is sure to be the very next event after its source.
    fn follows_at_once(&self, entry: &Edge) -> Check {
        let (source, name) = (key(&entry.from), key(&entry.to).0);
        require(
            self.number(&entry.delay) == Some(0.0),
            format!("the edge from `{}` to `{name}` has a delay", source.0),
        )?;
        require(
            entry.condition.is_true() && is_general(entry),
            format!("the edge from `{}` to `{name}` is conditional", source.0),
        )?;
        // Whatever is pending when the source occurs is no more urgent than the source was.
        let is_later = |other: &Edge| {
            self.number(&entry.priority)
                .zip(self.number(&other.priority))
                .is_some_and(|(own, theirs)| own < theirs)
        };
        let siblings = self
            .exits(&source)
            .into_iter()
            .filter(|other| schedules(other) && self.number(&other.delay).is_none_or(|delay| delay == 0.0));
        let has_inputs =
            self.inputs.contains(&source) || (!self.inputs.is_empty() && key(&self.model.initial) == source);
        let is_first = siblings.filter(|other| !is_later(other)).count() == 1
            && self.entries(&source).iter().filter(|other| schedules(other)).all(is_later)
            && (!has_inputs || self.number(&entry.priority).is_some_and(|priority| priority < 0.0));
        require(
            is_first,
            format!(
                "another event may fall between `{}` and `{name}`, whose priority is not above all that can be due",
                source.0
            ),
        )
    }

    /// Whether the rest of what a source does is unaffected if its target's changes are made first.
    fn spares_siblings(&self, entry: &Edge, target: &Vertex) -> Check {
        let (written, name): (HashSet<Key>, _) =
            (target.assignments.iter().map(|change| key(&change.0)).collect(), key(&entry.to).0);
        let (siblings, cancels) = (self.exits(&key(&entry.from)), self.exits(&key(&entry.to)));
        for sibling in &siblings {
            if let Some(variable) = self.reads(edge_expressions(sibling)).intersection(&written).min() {
                return Err(format!(
                    "the edge from `{}` to `{}` reads `{}`, which `{name}` changes",
                    key(&sibling.from).0,
                    key(&sibling.to).0,
                    variable.0
                ));
            }
            let is_cancelled = schedules(sibling)
                && cancels.iter().any(|cancel| !schedules(cancel) && key(&cancel.to) == key(&sibling.to));
            require(
                !is_cancelled,
                format!("`{name}` cancels `{}`, which its predecessor schedules", key(&sibling.to).0),
            )?;
        }
        require(!self.is_measured(&key(&entry.from)), format!("`{}` is measured", key(&entry.from).0))
    }

    /// Rule 4(a), apart from its ban on conditional exits.
    fn absorb(&mut self, vertex: &Key) -> Check {
        let (entries, exits, target) =
            (self.entries(vertex), self.exits(vertex), self.model.vertices[self.definition(vertex)?].clone());
        self.may_go(vertex)?;
        for entry in &entries {
            self.follows_at_once(entry)?;
            self.spares_siblings(entry, &target)?;
            self.definition(&key(&entry.from))?;
        }
        for entry in &entries {
            let (index, owner) = (self.definition(&key(&entry.from))?, Term::atom(key(&entry.from).0));
            let source = &mut self.model.vertices[index];
            let mut names = VariableNames::avoiding([&source.pattern]);
            source.pattern =
                source.pattern.rewrite(&mut |inner| inner.is_anonymous().then(|| names.fresh("_P")));
            let bindings =
                pairs(&target.pattern, &substituted(&entry.to, &pairs(&entry.from, &source.pattern)));
            let adapt = |term: &Term| {
                substituted(
                    &if entries.len() > 1 { with_own_streams(term, &owner) } else { term.clone() },
                    &bindings,
                )
            };
            source
                .assignments
                .extend(target.assignments.iter().map(|(variable, value)| (adapt(variable), adapt(value))));
            self.model.edges.extend(exits.iter().map(|exit| moved(exit, entry, entries.len() > 1)));
        }
        self.remove(vertex);
        Ok(())
    }

    fn remove(&mut self, vertex: &Key) {
        let is_other = |term: &Term| term.indicator() != Some((&vertex.0, vertex.1));
        self.model.vertices.retain(|own| is_other(&own.pattern));
        self.model.edges.retain(|edge| is_other(&edge.from) && is_other(&edge.to));
    }

    fn merge_into_sources(&mut self, vertex: &Key) -> Check {
        let sources: Vec<String> =
            self.entries(vertex).iter().map(|entry| format!("`{}`", key(&entry.from).0)).collect();
        self.absorb(vertex)?;
        self.notes.push(format!("merged `{}` into {} by rule 4(a)", vertex.0, sources.join(" and ")));
        Ok(())
    }

    fn merge_with_successor(&mut self, vertex: &Key) -> Check {
        let [exit] = &self.exits(vertex)[..] else {
            return Err("it does not have exactly one exiting edge".to_owned());
        };
        let successor = key(&exit.to);
        require(
            self.entries(&successor).len() == 1,
            format!("other edges lead to `{}`, and would get its changes too", successor.0),
        )?;
        self.absorb(&successor)?;
        self.notes.push(format!("merged `{}` with its successor `{}` by rule 4(c)", vertex.0, successor.0));
        let is_own_part = successor.0.starts_with(&format!("{}_", vertex.0));
        if successor.1 == vertex.1 && !self.inputs.contains(vertex) && !is_own_part {
            let ends = self.model.edges.iter_mut().flat_map(|edge| [&mut edge.from, &mut edge.to]);
            let terms = self
                .model
                .vertices
                .iter_mut()
                .map(|own| &mut own.pattern)
                .chain(ends)
                .chain([&mut self.model.initial]);
            terms.filter(|term| key(term) == *vertex).for_each(|term| *term = renamed(term, &successor.0));
        }
        Ok(())
    }

    /// Rules 4(b) and 5: each pair of an entering and an exiting edge becomes one edge.
    fn bypass(&mut self, vertex: &Key) -> Check {
        require(
            self.model.vertices[self.definition(vertex)?].assignments.is_empty(),
            "it changes the state",
        )?;
        self.may_go(vertex)?;
        let (entries, exits) = (self.entries(vertex), self.exits(vertex));
        for exit in &exits {
            let reads_clock =
                edge_expressions(exit).flat_map(Term::subterms).any(|term| term.as_atom() == Some("clock"));
            require(
                self.reads(edge_expressions(exit)).is_empty() && !reads_clock,
                "an exiting edge reads the state, which may change before it occurs",
            )?;
            require(
                self.entries(&key(&exit.to)).iter().all(schedules),
                format!("`{}` can be cancelled, and would be pending for longer", key(&exit.to).0),
            )?;
            require(
                !edge_expressions(exit).any(has_draws) || entries.iter().all(|entry| entry.body.is_true()),
                "its draws would be shared",
            )?;
        }
        let mut joined = Vec::new();
        for (index, entry) in entries.iter().enumerate() {
            let owner = Term::count(index + 1);
            for exit in &exits {
                let own =
                    exit.map(
                        |term| {
                            if entries.len() > 1 { with_own_streams(term, &owner) } else { term.clone() }
                        },
                    );
                joined.push(self.joined(entry, moved(&own, entry, false), &exits)?);
            }
        }
        let is_tree = exits.len() > 1 && entries.iter().all(|entry| entry.condition.is_true());
        self.notes.push(format!(
            "removed `{}`, which changes nothing, by rule {}",
            vertex.0,
            if is_tree { "5" } else { "4(b)" }
        ));
        // Each new edge takes the place of its entering edge, which keeps the order of scheduling as far as it can.
        let mut joined = joined.into_iter();
        let replace = |edge: Edge| {
            if key(&edge.to) == *vertex { joined.by_ref().take(exits.len()).collect() } else { vec![edge] }
        };
        self.model.edges = std::mem::take(&mut self.model.edges).into_iter().flat_map(replace).collect();
        self.remove(vertex);
        Ok(())
    }

    fn joined(&self, entry: &Edge, exit: Edge, exits: &[Edge]) -> Result<Edge, String> {
        let may_be_now = |edge: &Edge| self.number(&edge.delay).is_none_or(|delay| delay == 0.0);
        let (is_now, order) = (
            self.number(&exit.delay) == Some(0.0),
            self.number(&entry.priority).zip(self.number(&exit.priority)),
        );
        // An event that was scheduled with no delay could not have its turn before the vertex had had its own.
        let priority = match order {
            _ if !may_be_now(&exit) => exit.priority.clone(),
            Some((entering, exiting)) if entering <= exiting => exit.priority.clone(),
            Some(_) if is_now && exits.iter().filter(|other| may_be_now(other)).count() == 1 => {
                entry.priority.clone()
            }
            _ => {
                return Err(format!(
                    "`{}` would have its turn at another point of the instant",
                    key(&exit.to).0
                ));
            }
        };
        let sum = match () {
            () if is_now => entry.delay.clone(),
            () if self.number(&entry.delay) == Some(0.0) => exit.delay.clone(),
            () => Term::app("+", [entry.delay.clone(), exit.delay.clone()]),
        };
        Ok(Edge { to: exit.to, delay: self.constant(&sum).unwrap_or(sum), priority, ..entry.clone() })
    }
}
