//! Expansion, reduction and equivalence of event graphs.

use std::fmt;

use dmod_analysis::{Correspondence, Graph, Mismatch};
use dmod_syntax::Term as Tree;
use dmod_translate::Formalism;

use crate::{Diagnostic, Error, Program, Result, Term};

/// How two event graphs compare. It displays as a verdict, and then the evidence.
#[derive(Clone, Debug)]
pub enum Equivalence {
    /// Their expansions are isomorphic, so they have the same behaviours.
    Equivalent {
        /// The names of the vertices that correspond.
        vertices: Vec<[String; 2]>,
        /// The names of the variables that correspond.
        variables: Vec<[String; 2]>,
    },
    /// One has a run that the other cannot match in any order of ties. This describes it.
    Different(String),
    /// Neither could be shown, for this reason.
    Unknown(String),
}

impl fmt::Display for Equivalence {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Equivalence::Equivalent { vertices, variables } => {
                out.write_str("equivalent")?;
                variables.iter().try_for_each(|[a, b]| write!(out, "\nvariable {a} = {b}"))?;
                vertices.iter().try_for_each(|[a, b]| write!(out, "\nvertex {a} = {b}"))
            }
            Equivalence::Different(run) => write!(out, "different\n{run}"),
            Equivalence::Unknown(reason) => write!(out, "unknown\n{reason}"),
        }
    }
}

impl Program {
    pub(crate) fn graph(&self) -> Result<Graph> {
        let Some(Formalism::EventGraph(graph)) = &self.0.formalism else {
            return Err(Error::request("this needs a model with `:- formalism(event_graph).`"));
        };
        Ok(Graph::new(
            graph,
            self.0.text.inputs.iter().map(|input| (input.name.clone(), input.arity)),
            self.0.core.dialect,
            self.0.text.directives.iter().map(|directive| directive.0.clone()).collect(),
        ))
    }

    /// The text of the elementary event graph: one change for each vertex and one relation for each condition.
    pub fn expand_graph(&self) -> Result<String> {
        let graph = self.graph()?.expanded();
        Ok(self.listing_of("event_graph", &graph.notes, graph.listing()))
    }

    /// The text of an event graph with fewer vertices and the same behaviours. Its comments say what was merged,
    /// and what was declined and why.
    pub fn reduce_graph(&self) -> Result<String> {
        let graph = self.graph()?.reduced();
        Ok(self.listing_of("event_graph", &graph.notes, graph.listing()))
    }

    /// Compares two event graphs. With `on`, only those pairs of variables count, and what they depend on.
    ///
    /// ```
    /// let graph = |facts: &str| dmod::Program::from_text(&format!(":- formalism(event_graph). {facts}"));
    /// let a = graph("initial(a). initially(x, 1). vertex(a, [x := 2 * x]). edge(a, a, [delay(1), condition(x < 9)]).")?;
    /// let b = graph("initial(b). initially(y, 1). vertex(b, [y := y + y]). edge(b, b, [delay(1), condition(8 >= y)]).")?;
    /// assert_eq!(a.equivalence(&b, &[])?.to_string(), "equivalent\nvariable x = y\nvertex a = b");
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn equivalence(&self, other: &Program, on: &[(Term, Term)]) -> Result<Equivalence> {
        self.compare(other, on, &mut Vec::new())
    }

    /// That verdict, and the warnings of any runs that were made in search of a difference.
    pub fn equivalence_with_warnings(
        &self,
        other: &Program,
        on: &[(Term, Term)],
    ) -> Result<(Equivalence, Vec<Diagnostic>)> {
        let mut warnings = Vec::new();
        Ok((self.compare(other, on, &mut warnings)?, warnings))
    }

    fn compare(
        &self,
        other: &Program,
        on: &[(Term, Term)],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Equivalence> {
        let paired: [Vec<Tree>; 2] =
            <(Vec<_>, Vec<_>)>::into(on.iter().map(|(a, b)| (a.0.clone(), b.0.clone())).unzip());
        let restricted = |program: &Program, variables: &[Tree]| {
            variables.iter().try_for_each(|variable| {
                Error::unless_parameter(
                    variable,
                    program.0.model.declared.iter().filter(|own| !program.0.model.is_bookkeeping(own)),
                )
            })?;
            program.graph().map(|graph| if on.is_empty() { graph } else { graph.restricted_to(variables) })
        };
        let a = restricted(self, &paired[0])?;
        let b = restricted(other, &paired[1])?;
        let (a, b) = (a.with_measures_of(&b), b.with_measures_of(&a));
        let finding = match a.correspondence(&b, [&paired[0], &paired[1]]) {
            Ok(Correspondence { vertices, variables }) => {
                return Ok(Equivalence::Equivalent { vertices, variables });
            }
            Err(Mismatch::Proved) => "the expansions are not isomorphic",
            Err(Mismatch::TooMuchWork) => "matching the expansions took too long",
        };
        let obstacle = if a.has_draws() || b.has_draws() {
            "and runs of random models prove no difference"
        } else if !paired.iter().flatten().all(Tree::is_ground) {
            "and runs are compared only on single variables"
        } else if let Some(run) = self.counterexample(other, &paired, warnings)? {
            return Ok(Equivalence::Different(run));
        } else {
            "but no run was found that tells the models apart"
        };
        Ok(Equivalence::Unknown(format!("{finding}, {obstacle}")))
    }
}
