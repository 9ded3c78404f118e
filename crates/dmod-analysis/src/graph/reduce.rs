//! Rules 4(a), 4(b), 4(c) and 5, each applied only where it keeps the set of behaviours.

use std::mem::take;

use dashu_ratio::RBig;
use dmod_syntax::{Term, VariableNames, descend};
use dmod_translate::{Edge, EdgeKind, Vertex, has_draws, streams};
use hashbrown::HashSet;

use super::draft::Draft;
use super::measured::Measured;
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

fn is_continuous(delay: &Term) -> bool {
    let Some(("sample", [distribution, _])) = delay.parts() else { return false };
    matches!(key(distribution).0.as_str(), "exponential" | "erlang" | "gamma" | "weibull" | "beta")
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
    let edge = exit.map(|term| substituted(&with_streams(term, &owner, is_copied), &bindings));
    Edge { from: entry.from.clone(), ..edge }
}

/// Has the source of `entry` make the changes of its target too.
fn take_over_changes(source: &mut Vertex, entry: &Edge, target: &Vertex, is_copied: bool) {
    let (mut names, owner) = (VariableNames::avoiding([&source.pattern]), Term::atom(key(&entry.from).0));
    source.pattern = source.pattern.rewrite(&mut |inner| inner.is_anonymous().then(|| names.fresh("_P")));
    let bindings = pairs(&target.pattern, &substituted(&entry.to, &pairs(&entry.from, &source.pattern)));
    let adapt = |term: &Term| substituted(&with_streams(term, &owner, is_copied), &bindings);
    source
        .assignments
        .extend(target.assignments.iter().map(|(variable, value)| (adapt(variable), adapt(value))));
}

fn with_streams(term: &Term, owner: &Term, is_copied: bool) -> Term {
    if is_copied { with_own_streams(term, owner) } else { term.clone() }
}

impl Graph {
    pub fn reduced(&self) -> Graph {
        let mut graph = self.clone();
        let draft = Draft::new(take(&mut graph.model.vertices), take(&mut graph.model.edges));
        let mut reducer = Reducer { graph, draft, measured: self.measured(), shared: self.shared_streams() };
        let declined = loop {
            let vertices = reducer.draft.keys();
            let declined: Vec<String> = vertices.iter().filter_map(|vertex| reducer.reduce(vertex)).collect();
            if reducer.draft.keys().len() == vertices.len() {
                break declined;
            }
        };
        let Reducer { mut graph, draft, .. } = reducer;
        (graph.model.vertices, graph.model.edges) = draft.into_parts();
        graph.notes.extend(declined);
        graph.typed()
    }
}

struct Reducer {
    /// All but the vertices and edges.
    graph: Graph,
    draft: Draft,
    measured: Measured,
    /// The streams that the original graph names in several places.
    shared: HashSet<Term>,
}

impl Reducer {
    /// Applies the first rule that it can to a vertex, or says why it declines each.
    fn reduce(&mut self, vertex: &Key) -> Option<String> {
        self.draft.vertex(vertex)?;
        if !self.draft.exits(vertex).iter().all(|exit| exit.condition.is_true()) {
            return Some(format!("declined `{}`: it has a conditional exiting edge", vertex.0));
        }
        let a = self.merge_into_sources(vertex).err()?;
        let b = self.bypass(vertex).err()?;
        let c = self.merge_with_successor(vertex).err()?;
        Some(format!("declined `{}`:\n  4(a): {a}\n  4(b) and 5: {b}\n  4(c): {c}", vertex.0))
    }

    fn definition(&self, vertex: &Key) -> Result<&Vertex, String> {
        let first = self.draft.vertex(vertex).filter(|first| first.is_general());
        first.ok_or_else(|| format!("`{}` is defined by cases", vertex.0))
    }

    fn is_measured(&self, vertex: &Key) -> bool {
        self.measured.names(&vertex.0)
    }

    fn may_go(&self, vertex: &Key) -> Check {
        let (name, entries) = (&vertex.0, self.draft.entries(vertex));
        require(key(&self.graph.model.initial) != *vertex, format!("`{name}` is the initial vertex"))?;
        require(
            !self.graph.inputs.contains(vertex) && !self.is_measured(vertex),
            format!("`{name}` is an input, or is measured"),
        )?;
        require(
            !entries.is_empty() && entries.iter().all(|entry| key(&entry.from) != *vertex),
            format!("`{name}` schedules itself, or nothing does"),
        )?;
        require(entries.iter().copied().all(schedules), format!("`{name}` can be cancelled"))?;
        require(
            self.draft.exits(vertex).into_iter().all(is_general),
            format!("an edge from `{name}` is written by cases"),
        )?;
        require(
            !self.draws_from_shared_stream(vertex),
            format!("`{name}` draws from a stream that is named elsewhere"),
        )?;
        for entry in entries {
            let scope = self.graph.scope(&entry.from, &entry.body);
            require(
                entry.to.args().iter().chain([&entry.priority]).all(|expression| scope.is_total(expression)),
                format!(
                    "an argument or the priority of the edge from `{}` may have no value",
                    key(&entry.from).0
                ),
            )?;
        }
        Ok(())
    }

    /// Such draws would go by the count of another vertex, and lose their dependence.
    fn draws_from_shared_stream(&self, vertex: &Key) -> bool {
        let assigned = self.draft.vertex(vertex).into_iter().flat_map(|own| &own.assignments);
        let on_edges = self.draft.exits(vertex).into_iter().flat_map(edge_expressions);
        let expressions = assigned.flat_map(|(variable, value)| [variable, value]).chain(on_edges);
        expressions.flat_map(streams).any(|stream| self.shared.contains(stream))
    }

    /// Whether the target of an edge is sure to be the very next event after its source.
    fn follows_at_once(&self, entry: &Edge) -> Check {
        let (source, name) = (key(&entry.from), key(&entry.to).0);
        require(
            self.graph.is_now(&entry.delay),
            format!("the edge from `{}` to `{name}` has a delay", source.0),
        )?;
        require(
            entry.condition.is_true() && is_general(entry),
            format!("the edge from `{}` to `{name}` is conditional", source.0),
        )?;
        // Whatever is pending when the source occurs is no more urgent than the source was.
        let is_later = |other: &Edge| {
            self.graph
                .number(&entry.priority)
                .zip(self.graph.number(&other.priority))
                .is_some_and(|(own, theirs)| own < theirs)
        };
        let siblings = self
            .draft
            .exits(&source)
            .into_iter()
            .filter(|other| schedules(other) && self.graph.may_be_now(&other.delay));
        let has_inputs = self.graph.inputs.contains(&source)
            || (!self.graph.inputs.is_empty() && key(&self.graph.model.initial) == source);
        let is_first = siblings.filter(|other| !is_later(other)).count() == 1
            && self.draft.entries(&source).into_iter().filter(|other| schedules(other)).all(is_later)
            && (!has_inputs
                || self.graph.number(&entry.priority).is_some_and(|priority| priority < RBig::ZERO));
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
        let (siblings, cancels) = (self.draft.exits(&key(&entry.from)), self.draft.exits(&key(&entry.to)));
        for sibling in &siblings {
            if let Some(variable) = self.graph.reads(edge_expressions(sibling)).intersection(&written).min() {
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
            (self.draft.entries(vertex), self.draft.exits(vertex), self.definition(vertex)?);
        self.may_go(vertex)?;
        for entry in &entries {
            self.follows_at_once(entry)?;
            self.spares_siblings(entry, target)?;
            self.definition(&key(&entry.from))?;
        }
        let is_copied = entries.len() > 1;
        let taken_over =
            entries.iter().flat_map(|entry| exits.iter().map(|exit| moved(exit, entry, is_copied)));
        let (taken_over, target): (Vec<Edge>, _) = (taken_over.collect(), target.clone());
        for entry in entries.into_iter().cloned().collect::<Vec<_>>() {
            if let Some(source) = self.draft.vertex_mut(&key(&entry.from)) {
                take_over_changes(source, &entry, &target, is_copied);
            }
        }
        for edge in taken_over {
            self.draft.add(edge);
        }
        self.draft.remove(vertex, Vec::new());
        Ok(())
    }

    fn merge_into_sources(&mut self, vertex: &Key) -> Check {
        let sources: Vec<String> =
            self.draft.entries(vertex).iter().map(|entry| format!("`{}`", key(&entry.from).0)).collect();
        self.absorb(vertex)?;
        self.graph.notes.push(format!("merged `{}` into {} by rule 4(a)", vertex.0, sources.join(" and ")));
        Ok(())
    }

    fn merge_with_successor(&mut self, vertex: &Key) -> Check {
        let [exit] = &self.draft.exits(vertex)[..] else {
            return Err("it does not have exactly one exiting edge".to_owned());
        };
        let successor = key(&exit.to);
        require(
            self.draft.entries(&successor).len() == 1,
            format!("other edges lead to `{}`, and would get its changes too", successor.0),
        )?;
        self.absorb(&successor)?;
        self.graph
            .notes
            .push(format!("merged `{}` with its successor `{}` by rule 4(c)", vertex.0, successor.0));
        let is_own_part = successor.0.starts_with(&format!("{}_", vertex.0));
        if successor.1 == vertex.1 && !self.graph.inputs.contains(vertex) && !is_own_part {
            self.draft.rename(vertex, &successor.0);
            self.graph.kinds.rename(vertex, &successor);
            let initial = &mut self.graph.model.initial;
            if key(initial) == *vertex {
                *initial = renamed(initial, &successor.0);
            }
        }
        Ok(())
    }

    /// Rules 4(b) and 5: each pair of an entering and an exiting edge becomes one edge.
    fn bypass(&mut self, vertex: &Key) -> Check {
        require(self.definition(vertex)?.assignments.is_empty(), "it changes the state")?;
        self.may_go(vertex)?;
        let (entries, exits) = (self.draft.entries(vertex), self.draft.exits(vertex));
        require(
            !exits.is_empty() || self.graph.measures().next().is_none(),
            "it may be the last event, up to which measures are taken",
        )?;
        for exit in &exits {
            let reads_clock =
                edge_expressions(exit).flat_map(Term::subterms).any(|term| term.as_atom() == Some("clock"));
            require(
                self.graph.reads(edge_expressions(exit)).is_empty() && !reads_clock,
                "an exiting edge reads the state, which may change before it occurs",
            )?;
            require(
                self.draft.entries(&key(&exit.to)).into_iter().all(schedules),
                format!("`{}` can be cancelled, and would be pending for longer", key(&exit.to).0),
            )?;
            require(
                !edge_expressions(exit).any(has_draws) || entries.iter().all(|entry| entry.body.is_true()),
                "its draws would be shared",
            )?;
        }
        let mut joined = Vec::new();
        for (number, entry) in (1..).zip(&entries) {
            let own =
                |exit: &Edge| exit.map(|term| with_streams(term, &Term::count(number), entries.len() > 1));
            let each = exits.iter().map(|exit| self.joined(entry, moved(&own(exit), entry, false), &exits));
            joined.push(each.collect::<Result<_, _>>()?);
        }
        let is_tree = exits.len() > 1 && entries.iter().all(|entry| entry.condition.is_true());
        self.graph.notes.push(format!(
            "removed `{}`, which changes nothing, by rule {}",
            vertex.0,
            if is_tree { "5" } else { "4(b)" }
        ));
        // Each new edge takes the place of its entering edge, which keeps the order of scheduling as far as it can.
        self.draft.remove(vertex, joined);
        Ok(())
    }

    fn joined(&self, entry: &Edge, exit: Edge, exits: &[&Edge]) -> Result<Edge, String> {
        let may_be_now = |edge: &Edge| self.graph.may_be_now(&edge.delay);
        let (is_now, order) = (
            self.graph.is_now(&exit.delay),
            self.graph.number(&entry.priority).zip(self.graph.number(&exit.priority)),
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
        let sum = self.total_delay(entry, &exit)?;
        Ok(Edge { to: exit.to, delay: self.graph.constant(&sum).unwrap_or(sum), priority, ..entry.clone() })
    }

    fn total_delay(&self, entry: &Edge, exit: &Edge) -> Result<Term, String> {
        if self.graph.is_now(&exit.delay) {
            return Ok(entry.delay.clone());
        } else if self.graph.is_now(&entry.delay) {
            return Ok(exit.delay.clone());
        }
        // Rounding does not show in a delay that is drawn from a continuum.
        require(
            self.graph.kinds.has_exact_times() || is_continuous(&exit.delay),
            "times may be floats, and the sum of two delays may round otherwise",
        )?;
        require(
            self.is_never_negative(&entry.delay) && self.is_never_negative(&exit.delay),
            "the sum of two delays could hide a negative one",
        )?;
        Ok(Term::app("+", [entry.delay.clone(), exit.delay.clone()]))
    }

    fn is_never_negative(&self, delay: &Term) -> bool {
        if let Some(value) = self.graph.number(delay) {
            return value >= RBig::ZERO;
        }
        let is_safe = |part: &Term| descend(|| self.is_never_negative(part));
        match delay.parts() {
            Some(("+" | "*", operands @ [_, _])) => operands.iter().all(is_safe),
            Some(("sample", [distribution, _])) => match distribution.parts() {
                Some(("uniform" | "triangular" | "integer", [low, ..])) => is_safe(low),
                Some(("truncated", [_, low, _])) => is_safe(low),
                Some((name, _)) => {
                    !matches!(name, "normal" | "discrete" | "empirical")
                        && self.graph.constant(distribution).is_some()
                }
                None => false,
            },
            _ => false,
        }
    }
}
