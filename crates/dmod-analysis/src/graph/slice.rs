//! The part of a graph that some variables depend on.

use dmod_syntax::Term;
use hashbrown::HashSet;

use super::{Graph, Key, edge_expressions, key};

impl Graph {
    /// Without the changes, vertices and edges that cannot affect these variables.
    pub fn restricted_to(&self, variables: &[Term]) -> Graph {
        let (mut variables, mut vertices): (HashSet<Key>, HashSet<Key>) =
            (variables.iter().map(key).collect(), HashSet::new());
        let mut size = usize::MAX;
        while std::mem::replace(&mut size, variables.len() + vertices.len()) != size {
            for vertex in &self.model.vertices {
                for (variable, value) in &vertex.assignments {
                    if variables.contains(&key(variable)) {
                        vertices.insert(key(&vertex.pattern));
                        variables.extend(self.reads([variable, value]));
                    }
                }
            }
            for edge in self.model.edges.iter().rev() {
                if vertices.contains(&key(&edge.to)) {
                    vertices.insert(key(&edge.from));
                    variables.extend(self.reads(edge_expressions(edge)));
                }
            }
        }
        let (mut out, keeps_all) = (self.clone(), self.reads_initial_values());
        out.model.edges.retain(|edge| vertices.contains(&key(&edge.to)));
        vertices.insert(key(&self.model.initial));
        out.model.vertices.retain(|vertex| vertices.contains(&key(&vertex.pattern)));
        out.model
            .vertices
            .iter_mut()
            .for_each(|vertex| vertex.assignments.retain(|change| variables.contains(&key(&change.0))));
        out.model.others.retain(|clause| {
            let is_idle = clause.defines("initially", 2)
                && !keeps_all
                && !variables.contains(&key(&clause.head.args()[0]));
            !is_idle && !clause.defines("measure", 2)
        });
        out.typed()
    }
}
