//! Replaces a vertex with parameters by one vertex for each of their values, where those are few and known.

use dmod_logic::Comparison;
use dmod_syntax::Term;
use dmod_translate::{Edge, EdgeKind, Vertex, all, has_draws, vertex_key};
use hashbrown::{HashMap, HashSet};

use super::{Graph, Key, VertexNames, edge_expressions, key, substituted};

const MAX_INSTANCES: usize = 200;
const MAX_MODULUS: i64 = 16;

/// The bindings that make a pattern equal to a ground instance.
fn bindings(pattern: &Term, instance: &Term) -> Option<Vec<(Term, Term)>> {
    let (mut found, mut pending) = (Vec::new(), vec![(pattern, instance)]);
    while let Some((pattern, instance)) = pending.pop() {
        if pattern.is_var() {
            found.push((pattern.clone(), instance.clone()));
        }
        pending.extend(pattern.args().iter().zip(instance.args()));
    }
    (substituted(pattern, &found) == *instance).then_some(found)
}

/// The vertex without parameters that stands for one instance of another.
fn instance_of(definitions: &[&Vertex], instance: &Term, names: &mut VertexNames) -> Vertex {
    let words =
        std::iter::once(key(instance).0.to_string()).chain(instance.args().iter().map(Term::to_string));
    let mut vertex = super::plain_vertex(Term::atom(names.fresh(&words.collect::<Vec<_>>().join("_"))));
    if let Some((own, found)) =
        definitions.iter().find_map(|own| Some((own, bindings(&own.pattern, instance)?)))
    {
        let each = own.assignments.iter();
        vertex.assignments = each
            .map(|(variable, value)| (substituted(variable, &found), substituted(value, &found)))
            .collect();
    }
    vertex
}

impl Graph {
    /// An edge as it leaves one instance, without the tests that this settles. Nothing if it is never followed.
    fn specialised(&self, edge: &Edge, instance: &Term) -> Option<Edge> {
        let found = bindings(&edge.from, instance)?;
        let mut edge = edge.map(|term| substituted(term, &found));
        let settled = |test: &Term| {
            let (name, [a, b]) = test.parts()? else { return None };
            let (a, b) = (self.constant(a)?, self.constant(b)?);
            match name {
                "==" | "\\==" => Some((a == b) == (name == "==")),
                _ => Some(Comparison::from_name(name)?.holds(a.as_number()?.compare(b.as_number()?))),
            }
        };
        let tests = edge.condition.conjuncts();
        // A test that comes first may raise an error.
        let scope = self.scope(&edge.from, &edge.body);
        if tests.iter().take_while(|test| scope.is_total(test)).any(|test| settled(test) == Some(false)) {
            return None;
        }
        edge.condition = all(tests.into_iter().filter(|test| settled(test) != Some(true)).cloned());
        Some(edge)
    }

    /// The instances that an edge may schedule, if they are few and known.
    fn targets(&self, edge: &Edge) -> Option<Vec<Term>> {
        let values = |attribute: &Term| match (self.constant(attribute), attribute.parts()) {
            (Some(value), _) => Some(vec![value]),
            (_, Some(("mod", [_, modulus]))) if !has_draws(attribute) => {
                let modulus =
                    self.constant(modulus)?.as_i64().filter(|modulus| (1..=MAX_MODULUS).contains(modulus))?;
                Some((0..modulus).map(Term::number).collect())
            }
            _ => None,
        };
        edge.to.args().iter().try_fold(vec![Term::atom(vertex_key(&edge.to).0)], |starts, attribute| {
            let values = values(attribute)
                .filter(|values| edge.body.is_true() && starts.len() * values.len() <= MAX_INSTANCES)?;
            Some(
                starts
                    .iter()
                    .flat_map(|start| values.iter().map(|value| start.extended([value.clone()])))
                    .collect(),
            )
        })
    }

    /// The vertices that keep their parameters whatever their range: copies would draw other numbers, or be
    /// cancelled in another way.
    fn pinned(&self) -> HashSet<Key> {
        let is_special = |vertex: &&Vertex| {
            !vertex.body.is_true()
                || vertex.assignments.iter().any(|(variable, value)| has_draws(variable) || has_draws(value))
        };
        let drawing = self
            .model
            .edges
            .iter()
            .filter(|edge| edge_expressions(edge).any(has_draws))
            .map(|edge| &edge.from);
        let is_open = |edge: &&Edge| match edge.kind {
            EdgeKind::Schedule => false,
            kind => edge.to.args().iter().any(|attribute| {
                let is_free = attribute.variables().into_iter().any(|var| !edge.from.mentions(var));
                is_free && (kind == EdgeKind::CancelNext || !attribute.is_anonymous())
            }),
        };
        let special = self.model.vertices.iter().filter(is_special).map(|vertex| &vertex.pattern);
        let measured = self.measured();
        let patterns = self.model.vertices.iter().map(|vertex| &vertex.pattern);
        // The initial vertex takes its arguments as they stand, where an edge computes them.
        let is_computed = |argument: &Term| self.constant(argument).as_ref() != Some(argument);
        let initial = Some(&self.model.initial).filter(|initial| initial.args().iter().any(is_computed));
        let keys = special
            .chain(drawing)
            .chain(self.model.edges.iter().filter(is_open).map(|edge| &edge.to))
            .map(key);
        keys.chain(self.inputs.iter().cloned())
            .chain(patterns.map(key).filter(|vertex| measured.names(&vertex.0)))
            .chain(initial.map(key))
            .collect()
    }

    /// Every instance that can occur of the vertices that are not pinned, or else one more vertex to pin.
    fn instances(&self, pinned: &HashSet<Key>) -> Result<HashMap<Key, Vec<Term>>, Key> {
        let is_unrolled = |vertex: &Term| vertex.is_compound() && !pinned.contains(&key(vertex));
        let mut found: HashMap<Key, Vec<Term>> = self
            .model
            .vertices
            .iter()
            .filter(|vertex| is_unrolled(&vertex.pattern))
            .map(|vertex| (key(&vertex.pattern), Vec::new()))
            .collect();
        let (leaving, start) = (
            self.model.edges_from(),
            Edge {
                body: self.model.initial_body.clone(),
                ..super::plain_edge(Term::nil(), self.model.initial.clone(), Term::count(0))
            },
        );
        let mut open: Vec<Edge> = self
            .model
            .edges
            .iter()
            .filter(|edge| !is_unrolled(&edge.from))
            .cloned()
            .chain([start])
            .rev()
            .collect();
        while let Some(edge) = open.pop() {
            let Some(known) = found.get_mut(&key(&edge.to)).filter(|_| edge.kind == EdgeKind::Schedule)
            else {
                continue;
            };
            for instance in
                self.targets(&edge).filter(|_| known.len() <= MAX_INSTANCES).ok_or_else(|| key(&edge.to))?
            {
                if !known.contains(&instance) {
                    open.extend(
                        leaving
                            .get(&vertex_key(&instance))
                            .into_iter()
                            .flatten()
                            .filter_map(|next| self.specialised(next, &instance)),
                    );
                    known.push(instance);
                }
            }
        }
        Ok(found)
    }

    /// One edge for each solution, if an edge is written as a rule over a short range of numbers.
    fn listed(&self, edge: &Edge) -> Option<Vec<Edge>> {
        let Some(("between", [low, high, number])) = edge.body.parts() else { return None };
        let is_plain =
            number.is_var() && !edge.from.mentions(number) && !edge_expressions(edge).any(has_draws);
        let range = Some(low.as_i64()?..=high.as_i64()?)
            .filter(|range| is_plain && range.clone().nth(MAX_INSTANCES).is_none())?;
        let copy = |value: i64| edge.map(|term| term.replace(number, &Term::number(value)));
        Some(range.map(|value| Edge { body: Term::atom("true"), ..copy(value) }).collect())
    }

    pub(super) fn unrolled(&self) -> Graph {
        let mut graph = self.clone();
        graph.model.edges = self
            .model
            .edges
            .iter()
            .flat_map(|edge| self.listed(edge).unwrap_or_else(|| vec![edge.clone()]))
            .collect();
        graph.with_instances().typed()
    }

    fn with_instances(&self) -> Graph {
        let (mut pinned, mut out, mut fresh) = (self.pinned(), self.clone(), VertexNames::of(self));
        let instances = loop {
            match self.instances(&pinned) {
                Ok(instances) => break instances,
                Err(unbounded) => pinned.insert(unbounded),
            };
        };
        let mut names = HashMap::new();
        out.model.vertices.clear();
        for definitions in self.definitions() {
            let pattern = &definitions[0].pattern;
            let Some(all) = instances.get(&key(pattern)) else {
                out.notes.extend(
                    pattern.is_compound().then(|| format!("kept the parameters of `{}`", key(pattern).0)),
                );
                out.model.vertices.extend(definitions.into_iter().cloned());
                continue;
            };
            for instance in all {
                let vertex = instance_of(&definitions, instance, &mut fresh);
                names.insert(instance.clone(), vertex.pattern.clone());
                out.model.vertices.push(vertex);
            }
        }
        out.model.initial = names.get(&self.model.initial).unwrap_or(&self.model.initial).clone();
        let at_instances = |edge: &Edge, end: &Term, copy: &dyn Fn(&Term) -> Option<Edge>| {
            instances
                .get(&key(end))
                .map_or_else(|| vec![edge.clone()], |all| all.iter().filter_map(copy).collect())
        };
        let leaving = self.model.edges.iter().flat_map(|edge| {
            at_instances(edge, &edge.from, &|from| {
                Some(Edge { from: names[from].clone(), ..self.specialised(edge, from)? })
            })
        });
        let aimed =
            leaving.flat_map(|edge| at_instances(&edge, &edge.to, &|to| self.aimed(&edge, to, &names[to])));
        out.model.edges = aimed.collect();
        out
    }

    /// An edge to one instance: the attributes become conditions. Nothing if they cannot have its values.
    fn aimed(&self, edge: &Edge, instance: &Term, name: &Term) -> Option<Edge> {
        let mut tests = vec![edge.condition.clone()];
        for (attribute, value) in
            edge.to.args().iter().zip(instance.args()).filter(|pair| !pair.0.is_anonymous())
        {
            match self.constant(attribute) {
                Some(constant) => (constant == *value).then_some(())?,
                None => tests.push(Term::app("==", [attribute.clone(), value.clone()])),
            }
        }
        Some(Edge { to: name.clone(), condition: all(tests), ..edge.clone() })
    }
}
