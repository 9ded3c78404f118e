//! Matches two encoded graphs: colours are refined, and where nodes are still alike one pair is tried at a time.

use dmod_syntax::Term;
use hashbrown::HashMap;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::encoding::Encoding;
use super::{Graph, Key};
use crate::partition::{Arrivals, numbered, refine};

/// Bounds the nodes that are refined, over all tries.
const MAX_WORK: usize = 40_000_000;

/// The names that correspond in two equivalent graphs.
pub struct Correspondence {
    pub vertices: Vec<[String; 2]>,
    pub variables: Vec<[String; 2]>,
}

/// A colouring of both graphs in which each colour has one node of each, if there is one and it is found in time.
fn isomorphism(a: &DiGraph<String, usize>, b: &DiGraph<String, usize>) -> Option<Vec<usize>> {
    let split = Some(a.node_count()).filter(|&count| count == b.node_count())?;
    let mut arrivals: Arrivals<u32> = vec![Vec::new(); 2 * split];
    for (arc, offset) in
        a.edge_references().map(|arc| (arc, 0)).chain(b.edge_references().map(|arc| (arc, split)))
    {
        let (from, to) = (arc.source().index() + offset, arc.target().index() + offset);
        arrivals[to].push((from, 2 * arc.weight(), 1));
        arrivals[from].push((to, 2 * arc.weight() + 1, 1));
    }
    let mut colours = Some(numbered(a.node_weights().chain(b.node_weights())));
    let mut tries: Vec<(Vec<usize>, usize, Vec<usize>)> = Vec::new();
    for _ in 0..MAX_WORK / (2 * split) + 1 {
        let refined = refine(&colours?, &arrivals);
        let mut sizes = vec![[0, 0]; 2 * split];
        refined.iter().enumerate().for_each(|(node, &colour)| sizes[colour][node / split] += 1);
        if sizes.iter().all(|[own, theirs]| own == theirs) {
            let Some(node) = (0..split).find(|&node| sizes[refined[node]][0] > 1) else {
                return Some(refined);
            };
            let partners =
                (split..2 * split).rev().filter(|&other| refined[other] == refined[node]).collect();
            tries.push((refined, node, partners));
        }
        while tries.pop_if(|attempt| attempt.2.is_empty()).is_some() {}
        colours = tries.last_mut().and_then(|(colours, node, partners)| {
            let pair = [*node, partners.pop()?];
            Some(numbered(colours.iter().enumerate().map(|(other, colour)| (colour, pair.contains(&other)))))
        });
    }
    None
}

fn correspondence(a: &Encoding<'_>, b: &Encoding<'_>) -> Option<Correspondence> {
    let colours = isomorphism(&a.graph, &b.graph)?;
    let pairs = |own: &HashMap<Key, NodeIndex>, theirs: &HashMap<Key, NodeIndex>| {
        let partners: HashMap<usize, &Key> =
            theirs.iter().map(|(name, node)| (colours[a.graph.node_count() + node.index()], name)).collect();
        let mut own: Vec<_> = own.iter().collect();
        own.sort_by_key(|entry| entry.1);
        own.into_iter()
            .map(|(name, node)| {
                Some([name, partners.get(&colours[node.index()])?].map(|key| key.0.to_string()))
            })
            .collect::<Option<_>>()
    };
    Some(Correspondence {
        vertices: pairs(&a.vertices, &b.vertices)?,
        variables: pairs(&a.variables, &b.variables)?,
    })
}

impl Graph {
    /// Looks for an isomorphism of the two graphs' expansions that maps each `paired` variable to its partner.
    ///
    /// Conditions are first compared whole, which does not mind the order of their relations. Reduction comes
    /// last, for graphs that differ by a vertex that changes nothing.
    pub fn correspondence(&self, other: &Graph, paired: [&[Term]; 2]) -> Option<Correspondence> {
        let forms: [fn(&Graph) -> Graph; 3] = [
            |graph| graph.unrolled().with_single_changes(),
            Graph::expanded,
            |graph| graph.unrolled().reduced().with_single_changes(),
        ];
        forms.iter().find_map(|form| {
            correspondence(&Encoding::new(&form(self), paired[0]), &Encoding::new(&form(other), paired[1]))
        })
    }
}
