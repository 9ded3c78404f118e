//! The way to a state, from which its history can be made again.

use dmod_history::{Failure, Run};
use dmod_random::Memory;

use hashbrown::HashMap;
use smallvec::SmallVec;

/// Which choice each event of a move was. Any further event was the only one.
pub(super) type Path = SmallVec<[u32; 2]>;

/// One history, as the choice that each of its events was and the outcomes of its draws.
#[derive(Clone)]
pub struct Route {
    choices: Vec<u32>,
    pub memory: Memory,
}

impl Route {
    pub(super) fn len(&self) -> usize {
        self.choices.len()
    }

    /// Makes its events occur, in a run that has none.
    pub fn follow(&self, run: &mut Run) -> Result<(), Failure> {
        if let Some(script) = run.own_script() {
            script.begin(self.memory.clone(), Vec::new());
        }
        for &index in &self.choices {
            run.machine().poll().map_err(|_| Failure::Interrupted)?;
            let choices = run.choices()?;
            run.take(
                choices
                    .get(index as usize)
                    .ok_or_else(|| Failure::fault("a history could not be made again"))?,
            )?;
        }
        Ok(())
    }
}

/// For each state, the one that it was reached from and how.
#[derive(Default)]
pub(super) struct Tree {
    /// Each with the first choice of its path.
    parents: Vec<(u32, u32)>,
    longer_paths: HashMap<u32, Path>,
}

impl Tree {
    pub fn size(&self) -> usize {
        size_of_val(&self.parents[..])
    }

    pub fn link(&mut self, state: u32, parent: u32, path: Path) {
        self.parents.resize(self.parents.len().max(state as usize + 1), (0, 0));
        self.parents[state as usize] = (parent, path.first().copied().unwrap_or(0));
        if path.len() > 1 {
            self.longer_paths.insert(state, path);
        } else if !self.longer_paths.is_empty() {
            self.longer_paths.remove(&state);
        }
    }

    /// The route through a state, and on from there by a path to a depth.
    pub fn route(&self, mut state: u32, path: &[u32], depth: usize, memory: Memory, depths: &[u32]) -> Route {
        let mut choices = vec![0; depth.max(depths[state as usize] as usize + path.len())];
        choices[depths[state as usize] as usize..][..path.len()].copy_from_slice(path);
        while state != 0 {
            let (parent, first) = &self.parents[state as usize];
            let path = self.longer_paths.get(&state).map_or(std::slice::from_ref(first), |path| path);
            choices[depths[*parent as usize] as usize..][..path.len()].copy_from_slice(path);
            state = *parent;
        }
        Route { choices, memory }
    }
}
