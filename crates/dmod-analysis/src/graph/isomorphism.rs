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

/// Why two graphs have not been matched.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mismatch {
    Proved,
    TooMuchWork,
}

/// Nodes of the two graphs that are supposed to correspond.
type Guess = Vec<[usize; 2]>;

/// The arcs of both graphs, whose nodes are numbered one after the other.
fn joint_arrivals(a: &DiGraph<String, usize>, b: &DiGraph<String, usize>) -> Arrivals<u32> {
    let mut arrivals: Arrivals<u32> = vec![Vec::new(); a.node_count() + b.node_count()];
    for (graph, offset) in [(a, 0), (b, a.node_count())] {
        for arc in graph.edge_references() {
            let (from, to) = (arc.source().index() + offset, arc.target().index() + offset);
            arrivals[to].push((from, 2 * arc.weight(), 1));
            arrivals[from].push((to, 2 * arc.weight() + 1, 1));
        }
    }
    arrivals
}

/// Each partner that a node can have, to be tried from the end. The first try pairs its whole colour in order,
/// which settles nodes that can stand in for each other at one stroke.
fn guesses(colours: &[usize], node: usize) -> Vec<Guess> {
    let alike: Vec<usize> = (0..colours.len()).filter(|&other| colours[other] == colours[node]).collect();
    let (own, theirs) = alike.split_at(alike.len() / 2);
    let in_order = own.iter().zip(theirs).map(|(&own, &theirs)| [own, theirs]).collect();
    theirs.iter().rev().map(|&partner| vec![[node, partner]]).chain([in_order]).collect()
}

fn with_guess(colours: &[usize], guess: &Guess) -> Vec<usize> {
    let mut colours = colours.to_vec();
    for (fresh, pair) in (colours.len()..).zip(guess) {
        for &node in pair.iter() {
            colours[node] = fresh;
        }
    }
    numbered(colours)
}

/// A colouring of both graphs in which each colour has one node of each.
fn isomorphism(a: &DiGraph<String, usize>, b: &DiGraph<String, usize>) -> Result<Vec<usize>, Mismatch> {
    let split = Some(a.node_count()).filter(|&count| count == b.node_count()).ok_or(Mismatch::Proved)?;
    let (arrivals, mut colours) = (joint_arrivals(a, b), numbered(a.node_weights().chain(b.node_weights())));
    let mut tries: Vec<(Vec<usize>, Vec<Guess>)> = Vec::new();
    for _ in 0..=MAX_WORK / (2 * split) {
        let refined = refine(&colours, &arrivals);
        let mut sizes = vec![[0, 0]; 2 * split];
        for (node, &colour) in refined.iter().enumerate() {
            sizes[colour][node / split] += 1;
        }
        if sizes.iter().all(|[own, theirs]| own == theirs) {
            let Some(node) = (0..split).find(|&node| sizes[refined[node]][0] > 1) else {
                return Ok(refined);
            };
            let guesses = guesses(&refined, node);
            tries.push((refined, guesses));
        }
        while tries.pop_if(|attempt| attempt.1.is_empty()).is_some() {}
        let next = tries.last_mut().and_then(|(colours, guesses)| Some(with_guess(colours, &guesses.pop()?)));
        colours = next.ok_or(Mismatch::Proved)?;
    }
    Err(Mismatch::TooMuchWork)
}

fn correspondence(a: &Encoding<'_>, b: &Encoding<'_>) -> Result<Correspondence, Mismatch> {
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
            .ok_or(Mismatch::Proved)
    };
    Ok(Correspondence {
        vertices: pairs(&a.vertices, &b.vertices)?,
        variables: pairs(&a.variables, &b.variables)?,
    })
}

impl Graph {
    /// Looks for an isomorphism of the two graphs' expansions that maps each `paired` variable to its partner.
    ///
    /// Conditions are first compared whole, which does not mind the order of their relations. Reduction comes
    /// last, for graphs that differ by a vertex that changes nothing.
    pub fn correspondence(&self, other: &Graph, paired: [&[Term]; 2]) -> Result<Correspondence, Mismatch> {
        let forms: [fn(&Graph) -> Graph; 3] = [
            |graph| graph.unrolled().with_single_changes(),
            Graph::expanded,
            |graph| graph.unrolled().reduced().with_single_changes(),
        ];
        let mut worst = Mismatch::Proved;
        for form in forms {
            match correspondence(
                &Encoding::new(&form(self), paired[0]),
                &Encoding::new(&form(other), paired[1]),
            ) {
                Err(mismatch) => worst = worst.max(mismatch),
                found => return found,
            }
        }
        Err(worst)
    }
}
