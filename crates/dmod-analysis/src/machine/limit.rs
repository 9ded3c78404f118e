//! The long-run share of time, which exists for periodic chains and for several closed classes too.

use dashu_ratio::RBig;
use dmod_syntax::{Term, standard_order};
use hashbrown::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::elimination::Elimination;
use super::{Automaton, Refusal};

impl Automaton {
    /// The share of time that each output has when there is no input, in the standard order, without zeros.
    pub fn limit(&self, is_cancelled: &dyn Fn() -> bool) -> Result<Vec<(Term, RBig)>, Refusal> {
        let small = self.minimized();
        let start = small.states.len();
        let rows: Vec<_> = (0..start)
            .filter_map(|state| Some(small.rows(state).next()?.1))
            .chain([small.start.clone()])
            .collect();
        let classes = closed_classes(&rows);
        let mut is_kept = vec![false; start];
        for class in classes.iter() {
            is_kept[class[0]] = true;
        }
        let mut chain = Elimination::new(rows, is_cancelled);
        chain.eliminate((0..start).filter(|&state| !is_kept[state]), true)?;

        // How often each state is visited between two visits to the one that was kept of its class.
        let mut visits: Vec<RBig> =
            is_kept.iter().chain([&false]).map(|&kept| RBig::from(u8::from(kept))).collect();
        while let Some((state, sources)) = chain.gone.pop() {
            for (source, weight) in sources {
                visits[state] = &visits[state] + &visits[source] * weight;
                chain.charge(&visits[state])?;
            }
        }
        let reached: HashMap<usize, RBig> =
            chain.row(start).map(|(state, probability)| (state, probability.clone())).collect();
        let mut shares = HashMap::<&Term, RBig>::new();
        for (class, probability) in classes.iter().filter_map(|class| Some((class, reached.get(&class[0])?)))
        {
            let (mut times, mut cycle) = (HashMap::<&Term, RBig>::new(), RBig::ZERO);
            for &state in class {
                let time = &visits[state] * RBig::from(small.states[state].ticks.unwrap_or(1));
                cycle += &time;
                chain.charge(&cycle)?;
                *times.entry(&small.states[state].output).or_default() += time;
            }
            times
                .into_iter()
                .for_each(|(output, time)| *shares.entry(output).or_default() += time * probability / &cycle);
        }
        let mut shares: Vec<_> = shares.into_iter().map(|(output, share)| (output.clone(), share)).collect();
        shares.sort_by(|a, b| standard_order(&a.0, &b.0));
        Ok(shares)
    }
}

/// The sets of states that lead to each other and to no others, each in order.
pub(super) fn closed_classes<P>(rows: &[Vec<(usize, P)>]) -> Vec<Vec<usize>> {
    let arcs = rows
        .iter()
        .enumerate()
        .flat_map(|(from, row)| row.iter().map(move |entry| (from as u32, entry.0 as u32)));
    let mut classes: Vec<Vec<usize>> = kosaraju_scc(&DiGraph::<(), ()>::from_edges(arcs))
        .into_iter()
        .map(|class| class.into_iter().map(|node| node.index()).collect())
        .collect();
    for class in classes.iter_mut() {
        class.sort_unstable();
    }
    classes.retain(|class| {
        class.iter().flat_map(|&state| &rows[state]).all(|entry| class.binary_search(&entry.0).is_ok())
    });
    classes
}
