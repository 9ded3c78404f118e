//! The vertices and edges of a graph that is being edited. They keep their order, and are found by name.

use std::collections::BTreeSet;

use dmod_syntax::Name;
use dmod_translate::{Edge, Vertex};
use hashbrown::HashMap;

use super::{Key, key, renamed};

#[derive(Default)]
pub(super) struct Draft {
    vertices: Vec<Option<Vertex>>,
    /// The places of each vertex's definitions.
    definitions: HashMap<Key, Vec<usize>>,
    /// Each place holds an edge, or those that have replaced it.
    edges: Vec<Vec<Edge>>,
    /// The places where an edge may leave each vertex, and those where one may enter it.
    leaving: HashMap<Key, BTreeSet<usize>>,
    entering: HashMap<Key, BTreeSet<usize>>,
}

fn is(end: &dmod_syntax::Term, vertex: &Key) -> bool {
    end.indicator() == Some((&vertex.0, vertex.1))
}

impl Draft {
    pub fn new(vertices: Vec<Vertex>, edges: Vec<Edge>) -> Draft {
        let mut draft = Draft::default();
        for (place, vertex) in vertices.iter().enumerate() {
            draft.definitions.entry(key(&vertex.pattern)).or_default().push(place);
        }
        draft.vertices = vertices.into_iter().map(Some).collect();
        for edge in edges {
            draft.add(edge);
        }
        draft
    }

    pub fn into_parts(self) -> (Vec<Vertex>, Vec<Edge>) {
        (self.vertices.into_iter().flatten().collect(), self.edges.into_iter().flatten().collect())
    }

    /// The vertices, in the order in which they are first defined.
    pub fn keys(&self) -> Vec<Key> {
        let mut keys: Vec<_> = self.definitions.iter().map(|(vertex, places)| (places[0], vertex)).collect();
        keys.sort_unstable();
        keys.into_iter().map(|(_, vertex)| vertex.clone()).collect()
    }

    /// The first definition of a vertex.
    pub fn vertex(&self, vertex: &Key) -> Option<&Vertex> {
        self.vertices[self.definitions.get(vertex)?[0]].as_ref()
    }

    pub fn vertex_mut(&mut self, vertex: &Key) -> Option<&mut Vertex> {
        self.vertices[self.definitions.get(vertex)?[0]].as_mut()
    }

    pub fn exits(&self, vertex: &Key) -> Vec<&Edge> {
        self.edges_at(self.leaving.get(vertex)).filter(|edge| is(&edge.from, vertex)).collect()
    }

    pub fn entries(&self, vertex: &Key) -> Vec<&Edge> {
        self.edges_at(self.entering.get(vertex)).filter(|edge| is(&edge.to, vertex)).collect()
    }

    fn edges_at<'a>(&'a self, places: Option<&'a BTreeSet<usize>>) -> impl Iterator<Item = &'a Edge> {
        places.into_iter().flatten().flat_map(|&place| &self.edges[place])
    }

    pub fn add(&mut self, edge: Edge) {
        self.edges.push(Vec::new());
        self.put(self.edges.len() - 1, edge);
    }

    fn put(&mut self, place: usize, edge: Edge) {
        self.leaving.entry(key(&edge.from)).or_default().insert(place);
        self.entering.entry(key(&edge.to)).or_default().insert(place);
        self.edges[place].push(edge);
    }

    /// Puts what `replace` gives in the place of each edge at a vertex, in order. It must give none that is at it.
    fn replace_edges(&mut self, vertex: &Key, mut replace: impl FnMut(Edge) -> Vec<Edge>) {
        let indexed = [self.leaving.remove(vertex), self.entering.remove(vertex)];
        for place in indexed.into_iter().flatten().flatten().collect::<BTreeSet<_>>() {
            for edge in std::mem::take(&mut self.edges[place]) {
                if is(&edge.from, vertex) || is(&edge.to, vertex) {
                    for edge in replace(edge) {
                        self.put(place, edge);
                    }
                } else {
                    self.edges[place].push(edge);
                }
            }
        }
    }

    /// Removes a vertex with its edges. Each entering edge in turn gives its place to one of `instead`.
    pub fn remove(&mut self, vertex: &Key, instead: Vec<Vec<Edge>>) {
        let mut instead = instead.into_iter();
        self.replace_edges(vertex, |edge| {
            is(&edge.to, vertex).then(|| instead.next()).flatten().unwrap_or_default()
        });
        for place in self.definitions.remove(vertex).into_iter().flatten() {
            self.vertices[place] = None;
        }
    }

    /// Gives a vertex a name that no other has.
    pub fn rename(&mut self, vertex: &Key, name: &Name) {
        let end = |term| if is(&term, vertex) { renamed(&term, name) } else { term };
        self.replace_edges(vertex, |edge| vec![Edge { from: end(edge.from), to: end(edge.to), ..edge }]);
        let Some(places) = self.definitions.remove(vertex) else { return };
        for &place in &places {
            for own in self.vertices[place].iter_mut() {
                own.pattern = renamed(&own.pattern, name);
            }
        }
        self.definitions.insert((name.clone(), vertex.1), places);
    }
}
