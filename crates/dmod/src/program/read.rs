//! Reads a program's files into terms, and obeys the directives that change how they are read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dmod_formats::Files;
use dmod_logic::{Clause, Dialect};
use dmod_syntax::{
    Decimals, Diagnostic, DoubleQuotes, Name, OperatorType, Reader, SourceId, Sources, Span, Syntax, Term,
    suggestion,
};
use dmod_translate::{STATIONS, define_process_operators};

use super::inputs::DeclaredInput;
use super::tables::{Table, Tables};

/// The libraries written in DMOD, which `use_module` adds to a program, each in its parts.
const LIBRARIES: &[(&str, &[&str])] = &[("resources", &[STATIONS, include_str!("libraries/resources.dmod")])];
/// Libraries whose predicates every program has already.
const ALWAYS_LOADED: &[&str] = &[
    "lists",
    "apply",
    "assoc",
    "aggregate",
    "pairs",
    "ordsets",
    "between",
    "yall",
    "format",
    "dcgs",
    "error",
];

/// A program as it was written.
#[derive(Clone)]
pub(crate) struct Text {
    pub sources: Sources,
    /// Those that it has been read from.
    pub files: Vec<PathBuf>,
    /// About its tables.
    pub warnings: Vec<Diagnostic>,
    pub statements: Vec<(Term, Dialect)>,
    pub dynamic: Vec<(Name, usize, Span)>,
    pub cached: Vec<(Name, usize, Span)>,
    /// Goals to run once the program is compiled, in order.
    pub directives: Vec<(Term, Dialect)>,
    /// The events that `:- input` says come from outside.
    pub inputs: Vec<DeclaredInput>,
    pub queries: Vec<Term>,
    pub formalism: Option<Term>,
    pub serial_numbers: bool,

    /// The sources that are built-in libraries.
    pub libraries: Vec<SourceId>,
    /// As the main file leaves them.
    pub syntax: Syntax,
    pub dialect: Dialect,
}

struct ProgramReader<'a> {
    files: &'a Files,
    text: Text,
    initialization: Vec<(Term, Dialect)>,
    /// The files being read, outermost first.
    open: Vec<PathBuf>,
    loaded: Vec<PathBuf>,
    tables: Vec<Table>,
    errors: Vec<Diagnostic>,
}

/// Reads a program from the text of the file at `path`, which need not exist.
pub(crate) fn read(path: &Path, content: &str, tables: &Tables) -> (Text, Vec<Diagnostic>) {
    let functions = !is_prolog(path);
    let text = Text {
        sources: Sources::default(),
        files: Vec::new(),
        warnings: Vec::new(),
        statements: Vec::new(),
        dynamic: Vec::new(),
        cached: Vec::new(),
        directives: Vec::new(),
        inputs: Vec::new(),
        queries: Vec::new(),
        formalism: None,
        serial_numbers: false,

        libraries: Vec::new(),
        syntax: if functions { Syntax::dmod() } else { Syntax::prolog() },
        dialect: Dialect { functions, exact_division: false },
    };
    let mut reader = ProgramReader {
        files: &tables.options.files,
        text,
        initialization: Vec::new(),
        open: Vec::new(),
        loaded: Vec::new(),
        tables: Vec::new(),
        errors: Vec::new(),
    };
    reader.file(path, content.into());
    reader.text.drop_mode_declarations();
    reader.read_tables(tables);
    reader.text.directives.append(&mut reader.initialization);
    (reader.text, reader.errors)
}

impl Text {
    pub fn has_processes(&self) -> bool {
        self.formalism.as_ref().is_some_and(|name| name.as_atom() == Some("processes"))
    }

    pub fn defines(&self, name: &str, arity: usize) -> bool {
        self.statements.iter().any(|(term, dialect)| Clause::new(term, *dialect).defines(name, arity))
            || self.dynamic.iter().any(|own| (own.0.as_str(), own.1) == (name, arity))
    }

    /// `:- mode(...)` is a hint for other compilers, unless it calls a predicate of the program's own.
    fn drop_mode_declarations(&mut self) {
        let mut directives = std::mem::take(&mut self.directives);
        directives.retain(|(goal, _)| match goal.indicator() {
            Some(("mode", arity @ 1..)) => self.defines("mode", arity),
            _ => true,
        });
        self.directives = directives;
    }
}

fn is_prolog(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "pl")
}

/// Whether `:- exact_decimals.` stands anywhere in a file, for it holds from the first line.
fn asks_for_exact_decimals(content: &str, syntax: &Syntax) -> bool {
    let mut reader = Reader::new(content, SourceId::NONE);
    let directive = Term::app(":-", [Term::atom("exact_decimals")]);
    content.contains("exact_decimals")
        && std::iter::from_fn(|| reader.next_clause(syntax)).any(|term| term.as_ref() == Ok(&directive))
}

impl ProgramReader<'_> {
    fn file(&mut self, path: &Path, content: Arc<str>) -> SourceId {
        let source = self.text.sources.add(path.display().to_string(), content.clone());
        self.loaded.push(self.files.identity(path));
        self.open.push(path.to_owned());
        if self.files.is_file(path) {
            self.text.files.push(path.to_owned());
        }
        if asks_for_exact_decimals(&content, &self.text.syntax) {
            self.set_exact(true);
        }
        // A first line that starts with `#!` lets the file be a script.
        let blanked = content.starts_with("#!").then(|| content.replacen("#!", "%!", 1));
        let mut reader = Reader::new(blanked.as_deref().unwrap_or(&content), source);
        while let Some(term) = reader.next_clause(&self.text.syntax) {
            if let Err(error) = term.and_then(|term| self.statement(term)) {
                self.errors.push(error);
            }
        }
        self.open.pop();
        source
    }

    /// In a program that has a predicate `data/2` of its own, the directive calls that.
    fn read_tables(&mut self, tables: &Tables) {
        let is_table = |term: &Term, all: &[Table]| all.iter().any(|table| table.directive.span == term.span);
        if !self.tables.is_empty() && self.text.defines("data", 2) {
            self.text.statements.retain(|(term, _)| !is_table(term, &self.tables));
            self.tables.clear();
        }
        self.text.directives.retain(|(goal, _)| !is_table(goal, &self.tables));
        self.errors.extend(tables.fill(&self.tables, &mut self.text));
    }

    fn declare_table(&mut self, directive: &Term) {
        let Text { statements, directives, syntax, dialect, .. } = &mut self.text;
        statements.push((Term::nil().at(directive.span), *dialect));
        directives.push((directive.clone(), *dialect));
        let (syntax, dialect) = (syntax.clone(), *dialect);
        self.tables.push(Table {
            directive: directive.clone(),
            folder: self.folder().to_owned(),
            syntax,
            dialect,
        });
    }

    fn declare_inputs(&mut self, events: &[Term]) -> Result<(), Diagnostic> {
        let items = events.iter().flat_map(|event| event.as_list().unwrap_or_else(|| vec![event]));
        for written in items.flat_map(|item| item.operands(&[","])) {
            let input = if matches!(written.indicator(), Some(("/" | "//", 2))) {
                let (name, arity, _) = indicator(written)?;
                DeclaredInput { name, arity, columns: None, written: written.clone() }
            } else {
                DeclaredInput::with_columns(written, &self.text.inputs)?
            };
            self.text.inputs.push(input);
        }
        Ok(())
    }

    /// That of the file that is being read.
    fn folder(&self) -> &Path {
        self.open.last().and_then(|path| path.parent()).unwrap_or(Path::new(""))
    }

    fn set_exact(&mut self, exact: bool) {
        self.text.syntax.decimals = if exact { Decimals::Exact } else { Decimals::Float };
        self.text.dialect.exact_division = exact;
    }

    fn statement(&mut self, term: Term) -> Result<(), Diagnostic> {
        match term.parts() {
            Some((":-", [directive])) => return self.directive(directive),
            Some(("?-", [goal])) => self.text.queries.push(goal.clone()),
            _ => self.text.statements.push((term, self.text.dialect)),
        }
        Ok(())
    }

    fn directive(&mut self, directive: &Term) -> Result<(), Diagnostic> {
        match directive.parts().unwrap_or(("", &[])) {
            ("exact_decimals", [])
            | ("discontiguous" | "multifile" | "style_check", [_])
            | ("module", [_, _]) => {}
            ("serial_numbers", []) => self.text.serial_numbers = true,
            ("formalism", [_]) if self.text.formalism.is_some() => {
                return Err(Diagnostic::error(directive.span, "a program can have only one formalism"));
            }
            ("serial_numbers", [kind]) if kind.as_atom() == Some("entities") => {
                self.text.serial_numbers = true;
                self.text.syntax.entities = true;
            }
            ("formalism", [name]) => {
                self.text.formalism = Some(name.clone());
                if self.text.has_processes() {
                    define_process_operators(&mut self.text.syntax.operators);
                    self.text.syntax.entities = true;
                    // To those who know no Prolog, "high" and high are one name.
                    self.text.syntax.double_quotes = DoubleQuotes::Atom;
                    // Processes have their resources built in.
                    let Text { statements, libraries, .. } = &mut self.text;
                    statements.retain(|(term, _)| !libraries.contains(&term.span.source));
                }
            }
            ("dynamic", [predicates]) => self.text.dynamic.extend(indicators(predicates)?),
            ("input", events @ [_, ..]) => self.declare_inputs(events)?,
            ("data", [_, _]) => self.declare_table(directive),
            ("data", [pattern]) if pattern.is_compound() && self.text.has_processes() => {
                let help = "as in `:- data(route(kind), 'routes.csv').`; it need not exist if another table replaces it";
                return Err(Diagnostic::error(directive.span, "a table must name its file").with_help(help));
            }
            ("cache", predicates @ [_, ..]) => {
                self.text.cached.extend(indicators(&Term::list(predicates.iter().cloned()))?)
            }
            ("initialization", [goal, ..]) => self.initialization.push((goal.clone(), self.text.dialect)),
            ("include", [file]) => self.include(file, false)?,
            ("use_module" | "ensure_loaded" | "consult", [file, ..]) => self.include(file, true)?,
            ("op", [priority, kind, names]) => {
                self.define_operators(priority, kind, names, directive.span)?
            }
            ("set_prolog_flag", [flag, value])
                if matches!(flag.as_atom(), Some("double_quotes" | "exact_decimals")) =>
            {
                let word = value.as_atom().unwrap_or("");
                match (flag.as_atom(), DoubleQuotes::from_name(word), word.parse()) {
                    (Some("double_quotes"), Some(meaning), _) => self.text.syntax.double_quotes = meaning,
                    (Some("exact_decimals"), _, Ok(exact)) => self.set_exact(exact),
                    _ => {
                        return Err(Diagnostic::error(
                            value.span,
                            format!("the flag `{flag}` cannot be `{}`", value.abridged()),
                        ));
                    }
                }
            }
            _ => self.text.directives.push((directive.clone(), self.text.dialect)),
        }
        Ok(())
    }

    fn define_operators(
        &mut self,
        priority: &Term,
        kind: &Term,
        names: &Term,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let priority = priority.as_i64().and_then(|n| u16::try_from(n).ok()).filter(|&n| n <= 1200);
        let (Some(priority), Some(kind)) = (priority, kind.as_atom().and_then(OperatorType::from_name))
        else {
            return Err(Diagnostic::error(
                span,
                "an operator needs a priority from 0 to 1200, and a type such as `xfy`",
            ));
        };
        let operators = &mut self.text.syntax.operators;
        for name in names.as_list().unwrap_or_else(|| vec![names]) {
            let allowed = name.as_atom().filter(|name| operators.may_define(name, priority, kind));
            let refusal =
                || Diagnostic::error(name.span, format!("`{}` cannot be such an operator", name.abridged()));
            operators.define(allowed.ok_or_else(refusal)?, priority, kind);
        }
        Ok(())
    }

    fn include(&mut self, file: &Term, once: bool) -> Result<(), Diagnostic> {
        if let Some(("library", [name])) = file.parts() {
            return self.library(name);
        }
        let refusal = |message: String| Diagnostic::error(file.span, message);
        let name =
            file.as_atom().ok_or_else(|| refusal("put the name of the file in single quotes".to_owned()))?;
        let given = self.folder().join(name);
        let paths = [given.clone(), given.with_extension("dmod"), given.with_extension("pl")];
        let held = paths.iter().find(|path| self.files.is_held(path));
        let path = held.or_else(|| paths.iter().find(|path| path.is_file())).unwrap_or(&given);
        let identity = self.files.is_file(path).then(|| self.files.identity(path));
        if once && self.loaded.iter().any(|loaded| Some(loaded) == identity.as_ref()) {
            return Ok(());
        } else if self.open.iter().any(|open| Some(self.files.identity(open)) == identity) {
            return Err(refusal(format!("`{}` includes itself", path.display())));
        }
        self.nested(path, self.files.text(path).map_err(refusal)?.text.into());
        Ok(())
    }

    fn library(&mut self, name: &Term) -> Result<(), Diagnostic> {
        let wanted = name.as_atom().unwrap_or("");
        let path = PathBuf::from(format!("library({name})"));
        match LIBRARIES.iter().find(|library| library.0 == wanted) {
            Some(_) if self.loaded.contains(&path) || self.text.has_processes() => {}
            Some(&(_, parts)) => {
                let source = self.nested(&path, parts.join("\n").into());
                self.text.libraries.push(source);
            }
            None if ALWAYS_LOADED.contains(&wanted) => {}
            None => {
                let known = LIBRARIES.iter().map(|library| library.0).chain(ALWAYS_LOADED.iter().copied());
                let error =
                    Diagnostic::error(name.span, format!("there is no library `{}`", name.abridged()));
                return Err(error.with_optional_help(suggestion(wanted, known)));
            }
        }
        Ok(())
    }

    /// Reads one file within another. Its operators stay in force, but not its language or its exactness.
    fn nested(&mut self, path: &Path, content: Arc<str>) -> SourceId {
        let outer = self.text.dialect;
        let functions = !is_prolog(path);
        self.switch_language(functions);
        let source = dmod_syntax::descend(|| self.file(path, content));
        self.switch_language(outer.functions);
        self.set_exact(outer.exact_division);
        source
    }

    fn switch_language(&mut self, functions: bool) {
        if std::mem::replace(&mut self.text.dialect.functions, functions) != functions {
            self.text.syntax.operators.set_dmod(functions);
        }
    }
}

/// The predicates in `a/1, b/2` or `[a/1, b/2]`.
fn indicators(term: &Term) -> Result<Vec<(Name, usize, Span)>, Diagnostic> {
    let items =
        term.as_list().unwrap_or_else(|| vec![term]).into_iter().flat_map(|item| item.operands(&[","]));
    items.map(indicator).collect()
}

fn indicator(item: &Term) -> Result<(Name, usize, Span), Diagnostic> {
    let read = || match item.parts()? {
        (slash @ ("/" | "//"), [name, arity]) => {
            let arity = usize::try_from(arity.as_i64()?).ok()? + if slash == "//" { 2 } else { 0 };
            Some((name.as_atom()?.into(), arity, item.span))
        }
        _ => None,
    };
    read().ok_or_else(|| Diagnostic::error(item.span, "expected a predicate as `Name/Arity`"))
}
