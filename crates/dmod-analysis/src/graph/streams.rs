//! Streams that several places name. Their draws are dependent wherever the vertices have occurred equally often.

use dmod_inquiry::SharingVertex;
use dmod_syntax::Term;
use dmod_translate::{EdgeKind, occurrence_count, streams};
use hashbrown::{HashMap, HashSet};

use super::{Graph, Key, edge_expressions, key};

impl Graph {
    /// The stream of each draw, with the vertex whose occurrences it goes by.
    pub(super) fn draws(&self) -> Vec<(Key, &Term)> {
        let mut draws = Vec::new();
        for vertex in &self.model.vertices {
            let expressions = vertex.assignments.iter().flat_map(|(variable, value)| [variable, value]);
            draws.extend(expressions.flat_map(streams).map(|stream| (key(&vertex.pattern), stream)));
        }
        for edge in &self.model.edges {
            draws.extend(edge_expressions(edge).flat_map(streams).map(|stream| (key(&edge.from), stream)));
        }
        draws
    }

    /// The streams that may be drawn from in more than one place.
    pub(super) fn shared_streams(&self) -> HashSet<Term> {
        let mut uses: HashMap<&Term, usize> = HashMap::new();
        for (_, stream) in self.draws() {
            *uses.entry(stream).or_default() += 1;
        }
        let open: Vec<&Term> = uses.keys().copied().filter(|stream| !stream.is_ground()).collect();
        let mut shared: HashSet<Term> = HashSet::new();
        for (&stream, &count) in &uses {
            for &other in open.iter().filter(|&&other| other != stream && other.may_match(stream)) {
                shared.extend([stream.clone(), other.clone()]);
            }
            if count > 1 {
                shared.insert(stream.clone());
            }
        }
        shared
    }

    /// The groups of two or more vertices that shared streams connect.
    pub fn sharing_groups(&self) -> Vec<Vec<SharingVertex>> {
        let shared = self.shared_streams();
        let mut groups: Vec<Vec<(Key, &Term)>> = Vec::new();
        for draw in self.draws().into_iter().filter(|draw| shared.contains(draw.1)) {
            let is_linked = |group: &mut Vec<(Key, &Term)>| {
                group.iter().any(|own| own.0 == draw.0 || own.1.may_match(draw.1))
            };
            let mut joined: Vec<_> = groups.extract_if(.., is_linked).flatten().collect();
            joined.push(draw);
            groups.push(joined);
        }
        let mut drawers = Vec::new();
        for mut group in groups {
            group.sort_by(|a, b| a.0.cmp(&b.0));
            drawers.push(group.chunk_by(|a, b| a.0 == b.0).map(|own| self.vertex(own)).collect::<Vec<_>>());
        }
        drawers.retain(|group| group.len() > 1);
        drawers
    }

    fn vertex(&self, draws: &[(Key, &Term)]) -> SharingVertex {
        let vertex = &draws[0].0;
        let (mut reached_from, mut pending) = (HashSet::new(), vec![vertex.clone()]);
        while let Some(next) = pending.pop() {
            let entering = self
                .model
                .edges
                .iter()
                .filter(|edge| edge.kind == EdgeKind::Schedule && key(&edge.to) == next);
            if reached_from.insert(next.clone()) {
                pending.extend(entering.map(|edge| key(&edge.from)));
            }
        }
        SharingVertex {
            name: Term::atom(vertex.0.clone()),
            count: occurrence_count((&vertex.0, vertex.1)),
            streams: draws.iter().map(|draw| draw.1.clone()).collect(),
            reached_from,
        }
    }
}
