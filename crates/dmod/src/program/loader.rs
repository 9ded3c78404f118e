//! How a program is to be loaded.

use std::path::Path;
use std::sync::Arc;

use dmod_logic::Console;

use super::foreign::Foreign;
use super::read;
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
    pub(super) settings: Vec<String>,
    tables: Tables,
    pub(super) foreign: Vec<Foreign>,
    pub(crate) console: Option<Arc<dyn Console>>,
    pub(crate) canceller: Canceller,
    pub(super) limits: Limits,
    pub(super) warm_up: Option<u32>,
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
    pub fn machine_code_after(self, times: u32) -> Loader {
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
    #[doc(hidden)]
    pub fn recompile(&self, program: &Program) -> Result<Program> {
        self.compile(program.0.text.clone())
    }

    pub(crate) fn equip(&self, machine: &mut dmod_logic::Machine, canceller: &Canceller) {
        machine.set_interrupt(canceller.flag());
        if let Some(console) = &self.console {
            machine.set_console(console.clone());
        }
    }
}
