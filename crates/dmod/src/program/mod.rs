//! A loaded program.

mod compile;
mod foreign;
mod inputs;
mod listing;
pub mod loader;
mod read;
mod tables;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dmod_history::{Failure, Warning};
use dmod_model::{Core, Model};
use dmod_syntax::{Reader, SourceId, Syntax, Term as Tree};
use hashbrown::HashSet;

use self::read::Text;
use crate::{Diagnostic, Error, Frame, Loader, Result, Simulation, Term};

/// A compiled program. Clones are cheap, and threads can share one.
///
/// ```
/// use dmod::{Frame, Program};
///
/// let program = Program::from_text("initial(start(0)). start(T) causes rings(T + sample(uniform(0, 1), delay)).")?;
/// let ends: Vec<_> = std::thread::scope(|scope| {
///     let run = |seed| {
///         let mut simulation = program.simulation(&Frame::new().seed(seed));
///         scope.spawn(move || simulation.run().map(|_| simulation.now()))
///     };
///     [run(1), run(2), run(1)].into_iter().map(|thread| thread.join().unwrap()).collect::<dmod::Result<_>>()
/// })?;
/// assert!(ends[0] != ends[1] && ends[0] == ends[2]);
/// # Ok::<(), dmod::Error>(())
/// ```
#[derive(Clone)]
pub struct Program(pub(crate) Arc<Loaded>);

pub(crate) struct Loaded {
    pub loader: Loader,
    pub text: Arc<Text>,
    pub core: Core,
    pub model: Arc<Model>,
    pub rules: dmod_native::Rules,
    pub formalism: Option<dmod_translate::Formalism>,
    pub stations: dmod_analysis::Stations,
    /// Comments for the listing, each before the clause at its index.
    pub notes: Vec<(usize, String)>,
    /// Those that arose while loading.
    pub warnings: Vec<dmod_syntax::Diagnostic>,
}

impl Program {
    /// Loads a file: plain Prolog if its name ends in `.pl`, else DMOD. A [`Loader`] offers more.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Program> {
        Loader::new().file(path)
    }

    /// Loads DMOD text.
    pub fn from_text(text: &str) -> Result<Program> {
        Loader::new().text(text)
    }

    /// The same program with one more setting, as [`Loader::set`] takes it.
    pub fn with_setting(&self, setting: &str) -> Result<Program> {
        self.0.loader.clone().set(setting).recompile(self)
    }

    /// The files that it has been read from: its own, those that it includes, and its tables.
    pub fn files(&self) -> &[PathBuf] {
        &self.0.text.files
    }

    /// Starts a run. No event has occurred yet.
    pub fn simulation(&self, frame: &Frame) -> Simulation {
        Simulation::new(self, frame)
    }

    /// Reads a term with the program's operators and flags.
    pub fn parse(&self, text: &str) -> Result<Term> {
        Term::read(text, self.syntax())
    }

    pub(crate) fn processes(&self) -> Option<&dmod_translate::Processes> {
        if let Some(dmod_translate::Formalism::Processes(processes)) = &self.0.formalism {
            Some(processes)
        } else {
            None
        }
    }

    pub(crate) fn syntax(&self) -> &Syntax {
        self.0.model.program.syntax()
    }

    /// The likely mistakes in the program, given the events that `frame` brings from outside.
    ///
    /// ```
    /// let program = dmod::Program::from_text("initial(start(0)). strat(T) causes rings(T+1).")?;
    /// assert_eq!(program.warnings(&dmod::Frame::new())[0].message(), "nothing causes `strat/1`, so this rule never applies");
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn warnings(&self, frame: &Frame) -> Vec<Diagnostic> {
        let Loaded { text, core, model, .. } = &*self.0;
        let frame = frame.for_program(self);
        let given = frame.outside.iter().map(|given| &given.event).chain(&frame.initial);
        let declared = text
            .inputs
            .iter()
            .map(|input| (input.name.as_str(), input.arity + usize::from(core.serial_numbers)));
        let inputs = model.rules.iter().filter(|_| self.is_machine()).map(dmod_model::Rule::cause_pattern);
        self.check(Some(given.chain(inputs).filter_map(Tree::indicator).chain(declared).collect()))
    }

    /// Those of the warnings that no events from outside could answer.
    #[doc(hidden)]
    pub fn certain_warnings(&self) -> Vec<Diagnostic> {
        self.check(None)
    }

    fn check(&self, outside: Option<HashSet<(&str, usize)>>) -> Vec<Diagnostic> {
        let Loaded { text, core, model, warnings, .. } = &*self.0;
        let goals: Vec<&Tree> =
            text.queries.iter().chain(text.directives.iter().map(|directive| &directive.0)).collect();
        let found = dmod_analysis::check(&dmod_analysis::Subject {
            statements: &text.statements,
            goals,
            core,
            model,
            outside,
            processes: self.processes(),
        });
        let found = found.iter().filter(|warning| !text.libraries.contains(&warning.span.source));
        text.warnings.iter().chain(warnings).chain(found).map(|warning| self.diagnostic(warning)).collect()
    }

    /// The names of the predicates, events and parameters that a goal might mention, sorted.
    pub fn names(&self) -> Vec<String> {
        let model = &self.0.model;
        let patterns = model.event_patterns().chain(model.parameter_patterns()).filter_map(Tree::indicator);
        let names: BTreeSet<&str> =
            patterns.chain(model.program.predicates()).map(|(name, _)| name).collect();
        names.into_iter().map(str::to_owned).collect()
    }

    /// How many bytes the first clause of a text takes with its full stop, or nothing if it has none yet.
    ///
    /// ```
    /// assert_eq!(dmod::Program::clause_length("X = 'a. b'. next"), Some(11));
    /// ```
    pub fn clause_length(text: &str) -> Option<usize> {
        let mut reader = Reader::new(text, SourceId::NONE);
        reader.skip_clause().then(|| reader.offset())
    }

    /// The goals of the program's `?- Goal.` lines.
    pub fn queries(&self) -> Vec<Term> {
        self.0.text.queries.iter().cloned().map(Term).collect()
    }

    /// Whether the program has an initial event or a causal rule, rather than only predicates.
    pub fn has_events(&self) -> bool {
        self.0.model.has_initial_event() || !self.0.model.rules.is_empty()
    }

    /// Whether the program draws random numbers, so that its histories depend on the seed.
    pub fn has_draws(&self) -> bool {
        self.0.core.has_draws()
    }

    /// Whether the program has goals of its own to run: directives, or `?- Goal.` lines.
    pub fn has_goals(&self) -> bool {
        !self.0.text.queries.is_empty() || !self.0.text.directives.is_empty()
    }

    /// Whether a goal may look at the history, so that it should wait until there is one.
    pub fn reads_history(&self, goal: &Term) -> bool {
        let names = |term| Tree::subterms(term).filter_map(|inner| Some(inner.parts()?.0));
        let mut reached: HashSet<&str> = names(&goal.0).collect();
        let mut known = 0;
        while known < reached.len() && !reached.contains("history") {
            known = reached.len();
            for clause in &self.0.core.clauses {
                if clause.head.parts().is_some_and(|(name, _)| reached.contains(name)) {
                    reached.extend(names(&clause.body));
                }
            }
        }
        self.is_short_form(&goal.0) || (reached.contains("history") && !self.defines("history", 1))
    }

    fn defines(&self, name: &str, arity: usize) -> bool {
        let core = &self.0.core;
        core.clauses.iter().any(|clause| clause.defines(name, arity))
            || core.dynamic.iter().any(|entry| entry.0 == name && entry.1 == arity)
    }

    /// Whether a goal uses `value(P)`, `occurred(E)` or `past(H)` in the sense of the short form.
    pub(crate) fn is_short_form(&self, goal: &Tree) -> bool {
        self.0.model.has_initial_event()
            && dmod_translate::Reading::is_needed(goal)
            && !["value", "occurred", "past"].iter().any(|name| self.defines(name, 1))
    }

    pub(crate) fn diagnostic(&self, diagnostic: &dmod_syntax::Diagnostic) -> Diagnostic {
        Diagnostic::new(diagnostic, &self.0.text.sources)
    }

    pub(crate) fn run_warnings(&self, warnings: &[Warning]) -> Vec<Diagnostic> {
        warnings.iter().map(|warning| self.diagnostic(&warning.diagnostic)).collect()
    }

    pub(crate) fn error(&self, failure: Failure) -> Error {
        Error::from_failure(failure, &self.0.text.sources)
    }
}
