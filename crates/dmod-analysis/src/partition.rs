//! The coarsest partition in which the members of a block have the same total weight of arcs into each block.
//!
//! With probabilities as weights this minimises an automaton, and with counts it colours a graph. All but the
//! largest part of a split block are split by in turn, which takes O(m log n) (Valmari and Franceschinis, 2010).

use std::collections::BTreeMap;
use std::hash::Hash;
use std::ops::{AddAssign, Range};

use hashbrown::HashMap;

/// For each node, the arcs into it: their source, their label and their weight, which is positive.
pub(crate) type Arrivals<W> = Vec<Vec<(usize, usize, W)>>;

/// Numbers equal keys alike, from 0 in order of first appearance.
pub(crate) fn numbered<K: Hash + Eq>(keys: impl IntoIterator<Item = K>) -> Vec<usize> {
    let mut numbers = HashMap::new();
    let number = |key| {
        let count = numbers.len();
        *numbers.entry(key).or_insert(count)
    };
    keys.into_iter().map(number).collect()
}

struct Partition {
    /// The nodes, block by block, and where each node is among them.
    order: Vec<usize>,
    places: Vec<usize>,
    block_of: Vec<usize>,
    blocks: Vec<Range<usize>>,
    waiting: Vec<usize>,
    is_waiting: Vec<bool>,
}

impl Partition {
    /// Moves some members of a block, but not all, to a new one.
    fn carve(&mut self, block: usize, members: impl Iterator<Item = usize>) -> usize {
        let (end, new) = (self.blocks[block].end, self.blocks.len());
        for node in members {
            self.blocks[block].end -= 1;
            let (from, to) = (self.places[node], self.blocks[block].end);
            self.order.swap(from, to);
            (self.places[self.order[from]], self.places[node], self.block_of[node]) = (from, to, new);
        }
        self.blocks.push(self.blocks[block].end..end);
        self.is_waiting.push(false);
        new
    }

    fn split<K: Eq>(&mut self, block: usize, touched: &[(usize, K, usize)]) {
        let mut parts = vec![block];
        for group in touched.chunk_by(|a, b| a.1 == b.1) {
            if group.len() < self.blocks[block].len() {
                parts.push(self.carve(block, group.iter().map(|member| member.2)));
            }
        }
        let spared = if self.is_waiting[block] {
            Some(block)
        } else {
            parts.iter().copied().max_by_key(|&part| self.blocks[part].len())
        };
        for part in parts.into_iter().filter(|&part| Some(part) != spared) {
            self.is_waiting[part] = true;
            self.waiting.push(part);
        }
    }
}

/// Refines colours that are numbered from 0 without gaps.
pub(crate) fn refine<W: Clone + Ord + Default + AddAssign>(
    colours: &[usize],
    arrivals: &Arrivals<W>,
) -> Vec<usize> {
    let mut order: Vec<usize> = (0..colours.len()).collect();
    order.sort_by_key(|&node| colours[node]);
    let (mut places, mut blocks) = (vec![0; order.len()], Vec::<Range<usize>>::new());
    for (place, &node) in order.iter().enumerate() {
        places[node] = place;
        blocks.resize(colours[node] + 1, place..place);
        blocks[colours[node]].end += 1;
    }
    let (waiting, is_waiting) = ((0..blocks.len()).collect(), vec![true; blocks.len()]);
    let mut partition = Partition { order, places, block_of: colours.to_vec(), blocks, waiting, is_waiting };
    while let Some(splitter) = partition.waiting.pop() {
        partition.is_waiting[splitter] = false;
        let mut weights = HashMap::<usize, BTreeMap<usize, W>>::new();
        for (source, label, weight) in
            partition.order[partition.blocks[splitter].clone()].iter().flat_map(|&node| &arrivals[node])
        {
            if partition.blocks[partition.block_of[*source]].len() > 1 {
                *weights.entry(*source).or_default().entry(*label).or_default() += weight.clone();
            }
        }
        let mut touched: Vec<_> =
            weights.into_iter().map(|(node, weight)| (partition.block_of[node], weight, node)).collect();
        touched.sort();
        touched.chunk_by(|a, b| a.0 == b.0).for_each(|members| partition.split(members[0].0, members));
    }
    numbered(partition.block_of)
}
