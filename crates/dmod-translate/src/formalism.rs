//! Models that are described in facts.

use dmod_logic::{Clause, Dialect};
use dmod_syntax::{Name, Term, suggestion};

use crate::translation::{Prepare, Translation};
use crate::{ActivityDiagram, Devs, EventGraph, Machine, Processes};

/// The model that a program describes.
pub enum Formalism {
    EventGraph(EventGraph),
    Devs(Devs),
    ActivityDiagram(ActivityDiagram),
    Machine(Machine),
    Processes(Box<Processes>),
}

const NAMES: [&str; 6] = ["processes", "event_graph", "devs", "parallel_devs", "activity_diagram", "machine"];

impl Formalism {
    /// Reads the model that `clauses` describe, and translates it. Without a model, there are errors.
    pub fn translate(
        name: &Term,
        clauses: Vec<Clause>,
        dialect: Dialect,
        inputs: Vec<(Name, usize)>,
        prepare: Prepare<'_>,
    ) -> (Option<Formalism>, Translation) {
        let mut out = Translation { dialect, inputs, ..Translation::default() };
        let causal = |clause: &&Clause| {
            [("causal_connection", 4), ("causality_predicted", 3), ("changes", 4)]
                .iter()
                .any(|&(name, arity)| clause.defines(name, arity))
        };
        for rule in clauses.iter().filter(causal) {
            out.error(
                rule.span,
                "a file with a formalism cannot have causal rules of its own",
                Some("compile it with `dmod compile`, and add them to the result".to_owned()),
            );
        }
        let model = match name.as_atom().unwrap_or("") {
            "event_graph" => EventGraph::translate(name.span, clauses, &mut out).map(Formalism::EventGraph),
            kind @ ("devs" | "parallel_devs") => {
                Devs::translate(name.span, kind != "devs", clauses, prepare, &mut out).map(Formalism::Devs)
            }
            "activity_diagram" => {
                ActivityDiagram::translate(name.span, clauses, &mut out).map(Formalism::ActivityDiagram)
            }
            "machine" => Machine::translate(name.span, clauses, prepare, &mut out).map(Formalism::Machine),
            "processes" => Processes::translate(name.span, clauses, prepare, &mut out)
                .map(Box::new)
                .map(Formalism::Processes),
            other => {
                let help = suggestion(other, NAMES)
                    .unwrap_or_else(|| format!("the formalisms are {}", NAMES.join(", ")));
                out.error(name.span, format!("there is no formalism `{}`", name.abridged()), Some(help));
                None
            }
        };
        (model.filter(|_| !out.has_errors()), out)
    }
}
