//! From files to a compiled program.

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

use dmod_analysis::Stations;
use dmod_history::{Failure, Run};
use dmod_logic::{Clause, Console, expand_goal};
use dmod_model::{Core, Model, Monitor};
use dmod_native::Rules;
use dmod_syntax::{Diagnostic as Note, Severity};
use dmod_translate::{Formalism, Solver, Translation, with_computed_capacity};

use super::Loaded;
use super::foreign::Foreign;
use super::read::{self, Text};
use super::tables::Tables;
use crate::{Canceller, Diagnostic, Error, FileReader, Limits, Program, Result, Term};

/// Loads programs with settings, predicates written in Rust, or a console.
///
/// ```
/// use dmod::{Frame, Loader, Term};
///
/// let program = Loader::new()
///     .set("distance = 9")
///     .predicate("root", 2, |args| {
///         let square = f64::try_from(args[0].clone())?;
///         Ok(vec![vec![args[0].clone(), square.sqrt().into()]])
///     })
///     .text("initial(starts(0)). initially(distance, 4). starts(T) causes lands(T + root(value(distance))).")?;
/// let mut simulation = program.simulation(&Frame::new());
/// simulation.run()?;
/// assert_eq!(simulation.now(), Some(Term::from(3.0)));
/// # Ok::<(), dmod::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Loader {
    settings: Vec<String>,
    tables: Tables,
    foreign: Vec<Foreign>,
    pub(crate) console: Option<Arc<dyn Console>>,
    pub(crate) canceller: Canceller,
    limits: Limits,
    warm_up: Option<u32>,
}

/// A run that gets this far is likely to go on, and then wins back the few milliseconds that machine code costs.
const WARM_UP: u32 = 500;

impl Loader {
    /// A loader that adds nothing to a program.
    pub fn new() -> Loader {
        Loader::default()
    }

    /// Overrides a parameter's initial value, given as `P = V`. Of two settings, the later counts.
    pub fn set(mut self, setting: &str) -> Loader {
        self.settings.push(setting.to_owned());
        self
    }

    /// Takes the facts with this name from another file than the one that their `:- data` directive gives.
    pub fn data(mut self, name: &str, path: impl AsRef<Path>) -> Loader {
        self.tables.replacements.push((name.to_owned(), path.as_ref().to_owned()));
        self
    }

    /// Reads tables with this reader's encoding and calendar, and takes from it any file that it holds in memory.
    pub fn reader(mut self, reader: &FileReader) -> Loader {
        self.tables.options = reader.0.clone();
        self
    }

    /// Adds a predicate written in Rust. It is given the arguments of a call, and returns the arguments of
    /// each solution. If rules call it, it must always give the same answers.
    pub fn predicate<F>(mut self, name: &str, arity: usize, solve: F) -> Loader
    where
        F: Fn(&[Term]) -> std::result::Result<Vec<Vec<Term>>, Box<dyn std::error::Error>>
            + Send
            + Sync
            + 'static,
    {
        self.foreign.push(Foreign { name: name.to_owned(), arity, solve: Arc::new(solve) });
        self
    }

    /// Gives the program somewhere to print and read.
    pub fn console(self, console: Arc<dyn Console>) -> Loader {
        Loader { console: Some(console), ..self }
    }

    /// Bounds the goals that run while a program loads, and lets them be cancelled.
    pub fn supervise(self, limits: Limits, canceller: &Canceller) -> Loader {
        Loader { limits, canceller: canceller.clone(), ..self }
    }

    /// Sets how often a rule is interpreted before machine code is generated for it. With `u32::MAX` none is. This
    /// changes no result.
    pub fn warm_up(self, times: u32) -> Loader {
        Loader { warm_up: Some(times), ..self }
    }

    /// Loads a file: plain Prolog if its name ends in `.pl`, else DMOD.
    pub fn file(&self, path: impl AsRef<Path>) -> Result<Program> {
        let content = self
            .tables
            .options
            .files
            .text(path.as_ref())
            .map_err(|message| Error::Load(vec![Diagnostic::plain(message, None)]))?;
        self.named_text(path, &content.text)
    }

    /// Loads DMOD text.
    pub fn text(&self, content: &str) -> Result<Program> {
        self.named_text("text", content)
    }

    /// Loads text as if it were the file at `path`, which messages cite and other files are relative to.
    pub fn named_text(&self, path: impl AsRef<Path>, content: &str) -> Result<Program> {
        match read::read(path.as_ref(), content, &self.tables) {
            (text, errors) if errors.is_empty() => self.compile(Arc::new(text)),
            (text, errors) => Err(Error::load(&errors, &text.sources)),
        }
    }

    /// Compiles what was read for a program again, as if this loader had read it. No file is opened.
    pub fn recompile(&self, program: &Program) -> Result<Program> {
        self.compile(program.0.text.clone())
    }

    pub(crate) fn compile(&self, text: Arc<Text>) -> Result<Program> {
        self.compile_with(text, Vec::new())
    }

    pub(crate) fn compile_with(&self, text: Arc<Text>, monitors: Vec<Monitor>) -> Result<Program> {
        let settings: Vec<Clause> =
            self.settings.iter().rev().map(|given| setting(given, &text)).collect::<Result<_>>()?;
        let failed = |errors: Vec<Note>| Error::load(&errors, &text.sources);
        let mut core = core(&text, &settings).map_err(failed)?;
        let (formalism, Translation { notes, diagnostics: mut warnings, .. }) =
            self.translate(&text, &mut core)?;
        core.monitors = monitors;
        let model = self.model(&core).map_err(failed)?;
        for setting in &settings {
            Error::unless_parameter(
                &setting.head.args()[0],
                model
                    .parameter_patterns()
                    .skip(settings.len())
                    .filter(|pattern| !model.is_bookkeeping(pattern)),
            )?;
        }
        let model = self.run_directives(model, &text, &mut warnings)?;
        let (mut model, stations) = self.find_stations(model, &core, &text)?;
        let faults = stations.faults(formalism.as_ref(), &core, &model);
        if faults.iter().any(|fault| fault.severity == Severity::Error) {
            return Err(failed(faults));
        }
        warnings.extend(faults);
        for setting in &settings {
            Error::unless_station(&setting.head.args()[0], &stations)?;
        }
        let foreign = self.foreign.iter().map(|predicate| (predicate.name.as_str().into(), predicate.arity));
        let rules =
            Rules::new(dmod_native::compile(&core, &mut model, foreign), self.warm_up.unwrap_or(WARM_UP));
        Ok(Program(Arc::new(Loaded {
            loader: self.clone(),
            text,
            core,
            model: Arc::new(model),
            rules,
            formalism,
            stations,
            notes,
            warnings,
        })))
    }

    fn model(&self, core: &Core) -> std::result::Result<Model, Vec<Note>> {
        let mut builder = dmod_state::builder();
        dmod_inquiry::define_predicates(&mut builder);
        dmod_queues::define_predicates(&mut builder);
        for predicate in &self.foreign {
            predicate.define(&mut builder).map_err(|error| vec![error])?;
        }
        Model::compile(core, builder)
    }

    /// A run in which to solve goals while a program loads.
    fn workbench(&self, model: Model) -> Run {
        let mut run = Run::new(
            Arc::new(model),
            dmod_history::Frame { limits: self.limits, ..Default::default() },
            None,
        );
        self.equip(run.machine(), &self.canceller);
        run
    }

    /// If the program has a formalism, replaces its clauses by their translation.
    fn translate(&self, text: &Text, core: &mut Core) -> Result<(Option<Formalism>, Translation)> {
        let Some(name) = &text.formalism else { return Ok((None, Translation::default())) };
        let written = &*core;
        let stop = &Cell::new(None);
        let prepare = |more: Vec<Clause>| -> std::result::Result<Solver<'_>, _> {
            let mut run = self.workbench(
                self.model(&Core { clauses: [written.clauses.clone(), more].concat(), ..written.clone() })?,
            );
            Ok(Box::new(move |template, goal, limit| {
                run.machine().solutions(template, goal, limit).map_err(|error| match run.failure(&error) {
                    Failure::Error(error) => Note { span: error.span.or(name.span), ..*error },
                    other => {
                        stop.set(Some(other));
                        Note::error(name.span, "loading was stopped")
                    }
                })
            }))
        };
        let inputs = text.inputs.iter().map(|input| (input.name.clone(), input.arity)).collect();
        let (formalism, mut translation) =
            Formalism::translate(name, core.clauses.clone(), core.dialect, inputs, &prepare);
        if let Some(failure) = stop.take() {
            return Err(Error::from_failure(failure, &text.sources));
        } else if formalism.is_none() {
            return Err(Error::load(&translation.diagnostics, &text.sources));
        }
        let is_rule = |clause: &Clause| {
            matches!(
                clause.head.indicator(),
                Some(("causal_connection" | "changes", 4) | ("causality_predicted", 3))
            )
        };
        core.has_distinct_events = !core.clauses.iter().any(is_rule);
        core.never_repeats = core.has_distinct_events
            && matches!(formalism, Some(Formalism::Processes(_) | Formalism::Devs(_)));
        core.clauses = std::mem::take(&mut translation.clauses);
        core.serial_numbers = true;

        Ok((formalism, translation))
    }

    fn find_stations(&self, model: Model, core: &Core, text: &Text) -> Result<(Model, Stations)> {
        if !model.has_queues() {
            return Ok((model, Stations::default()));
        }
        let mut run = self.workbench(model);
        let stations = Stations::find(core, &mut |template, goal, limit| match run
            .machine()
            .solutions(template, goal, limit)
        {
            Err(error) if !error.is_catchable() => Err(run.failure(&error)),
            found => Ok(found.ok()),
        });
        let stations = stations.map_err(|failure| Error::from_failure(failure, &text.sources))?;
        Ok((run.into_model().expect("nothing else has seen this model"), stations))
    }

    fn run_directives(&self, model: Model, text: &Text, warnings: &mut Vec<Note>) -> Result<Model> {
        if text.directives.is_empty() {
            return Ok(model);
        }
        let mut run = self.workbench(model);
        run.machine().pure = false;
        let mut failed = Vec::new();
        for (goal, dialect) in &text.directives {
            let expanded = if dialect.functions { expand_goal(goal) } else { goal.clone() };
            match run.machine().prove(&expanded) {
                Ok(true) => {}
                Ok(false) => failed.push(goal.span),
                Err(error) => match run.failure(&error) {
                    Failure::Error(error) => {
                        let error = Note { span: error.span.or(goal.span), ..*error };
                        let error = failed.iter().fold(error, |error, &span| {
                            error.with_related(span, "this directive had failed")
                        });
                        return Err(Error::load(&[error], &text.sources));
                    }
                    other => return Err(Error::from_failure(other, &text.sources)),
                },
            }
        }
        warnings.extend(failed.into_iter().map(|span| Note::warning(span, "this directive failed")));
        Ok(run.into_model().expect("nothing else has seen this model"))
    }

    pub(crate) fn equip(&self, machine: &mut dmod_logic::Machine, canceller: &Canceller) {
        machine.set_interrupt(canceller.flag());
        if let Some(console) = &self.console {
            machine.set_console(console.clone());
        }
    }
}

/// The `initially` fact for a setting.
fn setting(given: &str, text: &Text) -> Result<Clause> {
    let refusal = || {
        Error::request(format!("`{given}` is no setting: write it as `Parameter=Value`, with a ground value"))
    };
    // The two sides are read apart, because in `n=-1` the characters `=-` would be one token.
    let sides = given
        .match_indices('=')
        .find_map(|(at, _)| Some((Term::read(&given[..at], &text.syntax).ok()?, &given[at + 1..])));
    let (parameter, value) = sides.ok_or_else(refusal)?;
    let value = Some(Term::read(value, &text.syntax)?)
        .filter(|value| value.is_ground() && !parameter.0.is_var())
        .ok_or_else(refusal)?;
    Ok(Clause::new(&dmod_syntax::Term::app("initially", [parameter.0, value.0]), text.dialect))
}

fn core(text: &Text, settings: &[Clause]) -> std::result::Result<Core, Vec<Note>> {
    let mut clauses = settings.to_vec();
    let mut errors = Vec::new();
    let has_resources = !text.libraries.is_empty() && !text.has_processes();
    for (term, dialect) in &text.statements {
        match dmod_translate::clauses(term, *dialect) {
            Ok(translated) if has_resources => {
                clauses.extend(translated.into_iter().map(with_computed_capacity))
            }
            Ok(translated) => clauses.extend(translated),
            Err(error) => errors.push(error),
        }
    }
    let dynamic = text.dynamic.clone();
    let cached = text.cached.clone();
    let syntax = text.syntax.clone();
    let core = Core {
        clauses,
        dynamic,
        cached,
        syntax,
        dialect: text.dialect,
        serial_numbers: text.serial_numbers,
        entities: text.syntax.entities,
        never_repeats: false,
        has_distinct_events: false,
        monitors: Vec::new(),
        libraries: text.libraries.clone(),
    };
    if errors.is_empty() { Ok(core) } else { Err(errors) }
}
