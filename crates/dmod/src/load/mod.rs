//! From files to a compiled program.

pub(crate) mod decode;
mod native;
pub(crate) mod read;

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

use dmod_history::{Core, Failure, Gauge, Model};
use dmod_logic::{Clause, Console, expand_goal};
use dmod_syntax::{Diagnostic as Note, suggestion};
use dmod_translate::{Formalism, Solver, Translation};

use self::native::Native;
use self::read::Text;
use crate::program::Loaded;
use crate::{Canceller, Diagnostic, Error, Limits, Program, Result, Term};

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
    natives: Vec<Native>,
    pub(crate) console: Option<Arc<dyn Console>>,
    pub(crate) canceller: Canceller,
    limits: Limits,
}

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

    /// Adds a predicate written in Rust. It is given the arguments of a call, and returns the arguments of
    /// each solution. If rules call it, it must always give the same answers.
    pub fn predicate<F>(mut self, name: &str, arity: usize, solve: F) -> Loader
    where
        F: Fn(&[Term]) -> std::result::Result<Vec<Vec<Term>>, Box<dyn std::error::Error>>
            + Send
            + Sync
            + 'static,
    {
        self.natives.push(Native { name: name.to_owned(), arity, solve: Arc::new(solve) });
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

    /// Loads a file: plain Prolog if its name ends in `.pl`, else DMOD.
    pub fn file(&self, path: impl AsRef<Path>) -> Result<Program> {
        let content = decode::read_text(path.as_ref())
            .map_err(|message| Error::Load(vec![Diagnostic::plain(message, None)]))?;
        self.named_text(path, &content.text)
    }

    /// Loads DMOD text.
    pub fn text(&self, content: &str) -> Result<Program> {
        self.named_text("text", content)
    }

    /// Loads text as if it were the file at `path`, which messages cite and `include` starts from.
    pub fn named_text(&self, path: impl AsRef<Path>, content: &str) -> Result<Program> {
        match read::read(path.as_ref(), content) {
            (text, errors) if errors.is_empty() => self.compile(Arc::new(text)),
            (text, errors) => Err(Error::load(&errors, &text.sources)),
        }
    }

    pub(crate) fn compile(&self, text: Arc<Text>) -> Result<Program> {
        self.compile_with(text, Vec::new())
    }

    pub(crate) fn compile_with(&self, text: Arc<Text>, gauges: Vec<Gauge>) -> Result<Program> {
        let settings: Vec<Clause> =
            self.settings.iter().rev().map(|given| setting(given, &text)).collect::<Result<_>>()?;
        let failed = |errors: Vec<Note>| Error::load(&errors, &text.sources);
        let mut core = core(&text, &settings).map_err(failed)?;
        let (formalism, Translation { notes, diagnostics: mut warnings, .. }) =
            self.translate(&text, &mut core)?;
        core.gauges = gauges;
        let model = self.model(&core).map_err(failed)?;
        for setting in &settings {
            check_parameter(
                &setting.head.args()[0],
                model
                    .parameter_patterns()
                    .skip(settings.len())
                    .filter(|pattern| !model.is_bookkeeping(pattern)),
            )?;
        }
        let model = Arc::new(self.run_directives(model, &text, &mut warnings)?);
        Ok(Program(Arc::new(Loaded { loader: self.clone(), text, core, model, formalism, notes, warnings })))
    }

    fn model(&self, core: &Core) -> std::result::Result<Model, Vec<Note>> {
        let mut builder = Model::builder();
        self.natives
            .iter()
            .try_for_each(|native| native.define(&mut builder))
            .map_err(|error| vec![error])?;
        Model::compile(core, builder)
    }

    /// A simulation in which to run goals while a program loads.
    fn workbench(&self, model: Model) -> dmod_history::Simulation {
        let mut simulation = dmod_history::Simulation::new(
            Arc::new(model),
            dmod_history::Frame { limits: self.limits, ..Default::default() },
        );
        self.equip(simulation.machine(), &self.canceller);
        simulation
    }

    /// If the program has a formalism, replaces its clauses by their translation.
    fn translate(&self, text: &Text, core: &mut Core) -> Result<(Option<Formalism>, Translation)> {
        let Some(name) = &text.formalism else { return Ok((None, Translation::default())) };
        let (written, stop) = (&*core, &Cell::new(None));
        let prepare = |more: Vec<Clause>| -> std::result::Result<Solver<'_>, _> {
            let mut simulation = self.workbench(
                self.model(&Core { clauses: [written.clauses.clone(), more].concat(), ..written.clone() })?,
            );
            Ok(Box::new(move |template, goal, limit| {
                simulation.machine().solutions(template, goal, limit).map_err(|error| {
                    match simulation.failure(&error) {
                        Failure::Error(error) => Note { span: error.span.or(name.span), ..*error },
                        other => {
                            stop.set(Some(other));
                            Note::error(name.span, "loading was stopped")
                        }
                    }
                })
            }))
        };
        let inputs = text.inputs.iter().map(|(name, arity, _)| (name.clone(), *arity)).collect();
        let (formalism, mut translation) =
            Formalism::translate(name, core.clauses.clone(), core.dialect, inputs, &prepare);
        if let Some(failure) = stop.take() {
            return Err(Error::from_failure(failure, &text.sources));
        } else if formalism.is_none() {
            return Err(Error::load(&translation.diagnostics, &text.sources));
        }
        (core.clauses, core.serial_numbers) = (std::mem::take(&mut translation.clauses), true);
        Ok((formalism, translation))
    }

    fn run_directives(&self, model: Model, text: &Text, warnings: &mut Vec<Note>) -> Result<Model> {
        if text.directives.is_empty() {
            return Ok(model);
        }
        let mut simulation = self.workbench(model);
        simulation.machine().pure = false;
        let mut failed = Vec::new();
        for (goal, dialect) in &text.directives {
            let expanded = if dialect.functions { expand_goal(goal) } else { goal.clone() };
            match simulation.machine().prove(&expanded) {
                Ok(true) => {}
                Ok(false) => failed.push(goal.span),
                Err(error) => match simulation.failure(&error) {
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
        Ok(simulation.into_model().expect("nothing else has seen this model"))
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
    let (mut clauses, mut errors) = (settings.to_vec(), Vec::new());
    for (term, dialect) in &text.statements {
        match dmod_translate::clauses(term, *dialect) {
            Ok(translated) => clauses.extend(translated),
            Err(error) => errors.push(error),
        }
    }
    let (dynamic, cached, syntax) = (text.dynamic.clone(), text.cached.clone(), text.syntax.clone());
    let core = Core {
        clauses,
        dynamic,
        cached,
        syntax,
        dialect: text.dialect,
        serial_numbers: text.serial_numbers,
        gauges: Vec::new(),
        libraries: text.libraries.clone(),
    };
    if errors.is_empty() { Ok(core) } else { Err(errors) }
}

/// Checks that a name fits one of a model's parameters.
pub(crate) fn check_parameter<'a>(
    name: &dmod_syntax::Term,
    patterns: impl Iterator<Item = &'a dmod_syntax::Term>,
) -> Result<()> {
    let patterns: Vec<_> = patterns.collect();
    if patterns.iter().any(|pattern| pattern.may_match(name)) {
        return Ok(());
    }
    let mut known: Vec<String> = patterns.iter().map(|pattern| pattern.with_blanks().to_string()).collect();
    known.sort();
    known.dedup();
    let listed = match known.len() {
        0 => "it has none: declare one with `initially/2`".to_owned(),
        1..=12 => format!("it has {}", known.join(", ")),
        _ => format!("it has {}, and more", known[..12].join(", ")),
    };
    let message = format!("the model has no parameter `{}`", name.abridged());
    Err(Error::Request(Diagnostic::plain(message, suggestion(&name.to_string(), &known).or(Some(listed)))))
}
