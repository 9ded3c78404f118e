//! Unfolds a coupled model into its tree of components.

use std::sync::Arc;

use dmod_logic::Clause;
use dmod_syntax::{Diagnostic, Span, Term, suggestion};
use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::translation::{Prepare, Solver};

const MAX_COMPONENTS: usize = 1_000_000;
/// A label names no more levels than this.
const MAX_LABEL_DEPTH: usize = 6;

/// A port of one of a coupled model's parts, by its place among them, or with `None` of that model itself.
pub type End = (Option<usize>, Term);

/// The inside of a coupled type.
#[derive(Default)]
pub(super) struct Blueprint {
    /// Each part's name and type, and the clause that gave it.
    parts: Vec<(Term, Term, Span)>,
    pub(super) couplings: Arc<[(End, End)]>,
    /// For each end, the indexes of the couplings that start there.
    pub(super) leaving: HashMap<End, SmallVec<[usize; 2]>>,
}

pub struct Component {
    pub name: Term,
    pub kind: Term,
    /// What events call it: its path, joined with dots.
    pub label: Term,
    /// Its parts, as indexes of components. An atomic model has none.
    pub parts: Vec<usize>,
    /// Its parent, and its place among that one's parts.
    pub(super) parent: Option<(usize, usize)>,
    couplings: Arc<[(End, End)]>,
    /// Empty once the model has been translated.
    pub(super) blueprint: Arc<Blueprint>,
}

impl Component {
    pub fn couplings(&self) -> &[(End, End)] {
        &self.couplings
    }
}

/// The components in depth-first order, so the top model is the first.
pub struct Devs {
    pub components: Vec<Component>,
}

struct Unfolder<'a> {
    solve: Solver<'a>,
    clauses: &'a [Clause],
    blueprints: HashMap<Term, Arc<Blueprint>>,
}

/// Copies of `component/3` and `coupling/3` that also say which clause gave a solution.
fn numbered(clauses: &[Clause]) -> Vec<Clause> {
    let own = clauses
        .iter()
        .enumerate()
        .filter(|(_, clause)| clause.defines("component", 3) || clause.defines("coupling", 3));
    let copy = |(index, clause): (usize, &Clause)| {
        let name = if clause.defines("component", 3) { "$component" } else { "$coupling" };
        Clause {
            head: Term::app(name, clause.head.args().iter().cloned().chain([Term::count(index)])),
            ..clause.clone()
        }
    };
    own.map(copy).collect()
}

impl Unfolder<'_> {
    fn defines(&self, name: &str, arity: usize) -> bool {
        self.clauses.iter().any(|clause| clause.defines(name, arity))
    }

    /// The last two arguments of each solution for a type, and the clause that gave it.
    fn solutions(&mut self, relation: &str, kind: &Term) -> Result<Vec<(Term, Term, Span)>, Diagnostic> {
        if !self.defines(relation, 3) {
            return Ok(Vec::new());
        }
        let results = ["$1", "$2", "$3"].map(Term::var);
        let goal = Term::app(format!("${relation}"), std::iter::once(kind.clone()).chain(results.clone()));
        let found = (self.solve)(&Term::app("found", results), &goal, MAX_COMPONENTS + 1)?;
        let span = |solution: &Term| self.clauses[solution.args()[2].as_i64().unwrap_or(0) as usize].span;
        match found.get(MAX_COMPONENTS) {
            Some(last) => Err(Diagnostic::error(
                span(last),
                format!("`{}` has over {MAX_COMPONENTS} {relation}s", kind.abridged()),
            )),
            None => Ok(found
                .iter()
                .map(|solution| (solution.args()[0].clone(), solution.args()[1].clone(), span(solution)))
                .collect()),
        }
    }

    fn blueprint(&mut self, kind: &Term, span: Span) -> Result<Arc<Blueprint>, Diagnostic> {
        if let Some(known) = self.blueprints.get(kind) {
            return Ok(known.clone());
        }
        let mut blueprint = Blueprint { parts: self.solutions("component", kind)?, ..Blueprint::default() };
        let mut places = HashMap::new();
        for (place, (name, _, span)) in blueprint.parts.iter().enumerate() {
            if !name.is_ground()
                || name.as_atom() == Some("self")
                || places.insert(name.clone(), place).is_some()
            {
                let message = format!(
                    "`{}` cannot name this component of `{}`",
                    name.with_blanks().abridged(),
                    kind.abridged()
                );
                return Err(Diagnostic::error(*span, message)
                    .with_help("a name must be ground, used once, and not `self`"));
            }
        }
        if blueprint.parts.is_empty() {
            self.check_atomic(kind, span)?;
        } else {
            let mut couplings = Vec::new();
            for (from, to, span) in self.solutions("coupling", kind)? {
                let (from, to) = (end(&from, &places, kind, span)?, end(&to, &places, kind, span)?);
                if from.0 == to.0 {
                    let name = from.0.map_or("self".to_owned(), |place| blueprint.parts[place].0.abridged());
                    return Err(Diagnostic::error(
                        span,
                        format!("this couples the component `{name}` to itself"),
                    ));
                }
                blueprint.leaving.entry(from.clone()).or_default().push(couplings.len());
                couplings.push((from, to));
            }
            blueprint.couplings = couplings.into();
        }
        Ok(self.blueprints.entry(kind.clone()).or_insert(Arc::new(blueprint)).clone())
    }

    fn check_atomic(&mut self, kind: &Term, span: Span) -> Result<(), Diagnostic> {
        let goal = Term::app("initial_state", [kind.clone(), Term::var("$1")]);
        if self.defines("initial_state", 2) && !(self.solve)(&Term::nil(), &goal, 1)?.is_empty() {
            return Ok(());
        }
        let described = self
            .clauses
            .iter()
            .filter(|clause| clause.defines("initial_state", 2) || clause.defines("component", 3));
        let help = suggestion(
            &kind.with_blanks().to_string(),
            described.map(|clause| clause.head.args()[0].with_blanks().to_string()),
        );
        Err(Diagnostic::error(
            span,
            format!("the type `{}` has no components and no initial state", kind.abridged()),
        )
        .with_optional_help(help))
    }
}

fn end(written: &Term, places: &HashMap<Term, usize>, kind: &Term, span: Span) -> Result<End, Diagnostic> {
    match written.parts() {
        Some((":", [name, port])) if name.as_atom() == Some("self") && port.is_ground() => {
            Ok((None, port.clone()))
        }
        Some((":", [name, port])) if port.is_ground() => {
            places.get(name).map(|&place| (Some(place), port.clone())).ok_or_else(|| {
                let error = Diagnostic::error(
                    span,
                    format!("`{}` has no component `{}`", kind.abridged(), name.with_blanks().abridged()),
                );
                error.with_optional_help(suggestion(&name.to_string(), places.keys().map(Term::to_string)))
            })
        }
        _ => Err(Diagnostic::error(
            span,
            format!("`{}` is no ground `Component:Port`", written.with_blanks().abridged()),
        )),
    }
}

impl Devs {
    pub(super) fn flatten(
        span: Span,
        clauses: &[Clause],
        prepare: Prepare<'_>,
    ) -> Result<Devs, Vec<Diagnostic>> {
        let missing = |span| {
            vec![
                Diagnostic::error(span, "the model has no top")
                    .with_help("name the type to run with `top(Type).`"),
            ]
        };
        let top_span =
            clauses.iter().find(|clause| clause.defines("top", 1)).ok_or_else(|| missing(span))?.span;
        let mut unfolder =
            Unfolder { solve: prepare(numbered(clauses))?, clauses, blueprints: HashMap::new() };
        let top = (unfolder.solve)(&Term::var("Top"), &Term::app("top", [Term::var("Top")]), 1)
            .map_err(|error| vec![error])?;
        let mut devs = Devs { components: Vec::new() };
        devs.unfold(top.first().ok_or_else(|| missing(top_span))?, top_span, &mut unfolder)
            .map_err(|error| vec![error])?;
        Ok(devs)
    }

    fn unfold(&mut self, top: &Term, span: Span, unfolder: &mut Unfolder<'_>) -> Result<(), Diagnostic> {
        let mut pending = vec![(Term::atom("self"), top.clone(), span, None)];
        let (mut path, mut kinds_on_path) = (Vec::<usize>::new(), HashSet::new());
        while let Some((name, kind, span, parent)) = pending.pop() {
            while let Some(left) = path.pop_if(|&mut last| parent.is_none_or(|(parent, _)| parent != last)) {
                kinds_on_path.remove(&self.components[left].kind);
            }
            if !kinds_on_path.insert(kind.clone()) {
                return Err(Diagnostic::error(
                    span,
                    format!("the type `{}` contains itself", kind.abridged()),
                ));
            } else if self.components.len() + pending.len() >= MAX_COMPONENTS {
                return Err(Diagnostic::error(
                    span,
                    format!("the model has over {MAX_COMPONENTS} components"),
                )
                .with_help("does a type contain itself, with other parameters each time?"));
            }
            let (index, blueprint) = (self.components.len(), unfolder.blueprint(&kind, span)?);
            let parts = blueprint.parts.iter().cloned().enumerate().rev();
            pending.extend(parts.map(|(place, (name, kind, span))| (name, kind, span, Some((index, place)))));
            let label = if parent.is_none() && blueprint.parts.is_empty() {
                Term::atom("top")
            } else {
                self.label(&path, &name)
            };
            let couplings = blueprint.couplings.clone();
            self.components.push(Component {
                name,
                kind,
                label,
                parts: Vec::new(),
                parent,
                couplings,
                blueprint,
            });
            if let Some((parent, _)) = parent {
                self.components[parent].parts.push(index);
            }
            path.push(index);
        }
        Ok(())
    }

    /// `cell.worker`. A very deep component has the end of its path, and its number.
    fn label(&self, ancestors: &[usize], name: &Term) -> Term {
        match ancestors {
            [] | [_] => name.clone(),
            [_, above @ ..] if above.len() < MAX_LABEL_DEPTH => {
                let names: Vec<String> = above
                    .iter()
                    .map(|&index| &self.components[index].name)
                    .chain([name])
                    .map(Term::to_string)
                    .collect();
                Term::atom(names.join("."))
            }
            [.., parent] => {
                Term::atom(format!("...{}.{name}#{}", self.components[*parent].name, self.components.len()))
            }
        }
    }

    /// Frees what only the translation needs.
    pub(super) fn drop_blueprints(&mut self) {
        let empty = Arc::<Blueprint>::default();
        for component in &mut self.components {
            component.blueprint = empty.clone();
        }
    }

    pub(super) fn atomic(&self) -> impl Iterator<Item = (usize, &Component)> {
        self.components.iter().enumerate().filter(|(_, component)| component.parts.is_empty())
    }
}
