//! Gathers clauses and native predicates, and compiles them into a program.

use std::sync::Arc;

use dmod_syntax::{Diagnostic, Span, Syntax, Term};
use hashbrown::HashMap;

use super::code::{Code, Entry, Native};
use super::concatenation::{expand_clause, is_constant};
use super::link::Linker;
use super::{Instruction, Library, Origin};
use crate::arithmetic::all_functions;
use crate::builtins::{self, Flags};
use crate::machine::Database;
use crate::{Atoms, Cell, Functor, Machine, Outcome, describe};

/// A predicate's arguments must fit the registers.
const MAX_PREDICATE_ARITY: usize = 250;

/// How a clause departs from plain Prolog.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dialect {
    /// `&`, `or`, `not` and `HE*[E]` have their DMOD meanings, and arithmetic may call predicates.
    pub functions: bool,
    /// Dividing integers gives a rational.
    pub exact_division: bool,
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub head: Term,
    pub body: Term,
    pub span: Span,
    pub dialect: Dialect,
}

impl Clause {
    /// Takes apart `Head :- Body`, or in DMOD `Head if Body`. Anything else is a fact.
    pub fn new(term: &Term, dialect: Dialect) -> Clause {
        let (head, body) = match term.parts() {
            Some((":-", [head, body])) => (head.clone(), body.clone()),
            Some(("if", [head, body])) if dialect.functions => (head.clone(), body.clone()),
            _ => (term.clone(), Term::atom("true")),
        };
        Clause { head, body, span: term.span, dialect }
    }

    pub fn defines(&self, name: &str, arity: usize) -> bool {
        self.head.indicator() == Some((name, arity))
    }

    pub fn is_fact(&self) -> bool {
        self.body.is_true()
    }

    pub fn is_constant_fact(&self) -> bool {
        self.is_fact() && is_constant(&self.head)
    }

    pub(super) fn as_prolog(&self) -> (Term, Term) {
        if self.dialect.functions {
            expand_clause(&self.head, &self.body)
        } else {
            (self.head.clone(), self.body.clone())
        }
    }
}

/// Compiled code, and the state that each machine starts from. Clones are cheap.
#[derive(Clone)]
pub struct Program {
    pub(crate) code: Arc<Code>,
    pub(crate) atoms: Atoms,
    pub(crate) database: Database,
    pub(crate) flags: Flags,
}

impl Program {
    pub fn atoms(&self) -> &Atoms {
        &self.atoms
    }

    /// Takes on a copy of its atoms to which more have been added.
    pub fn extend_atoms(&mut self, mut atoms: Atoms) {
        atoms.share();
        self.atoms = atoms;
    }

    /// The clauses that a dynamic predicate has when a machine starts.
    pub fn dynamic_clauses(&self, name: &str, arity: usize) -> Vec<Clause> {
        let functor = self.atoms.find(name).map(|name| Functor::new(name, arity.min(Functor::MAX_ARITY)));
        let stored = functor.and_then(|functor| self.database.candidates(functor, None));
        let heap = crate::Heap::default();
        let read = |clause: &crate::Record| {
            Clause::new(&clause.packed().node(&heap).to_term(&self.atoms), Dialect::default())
        };
        stored.into_iter().flat_map(|clauses| clauses.values()).map(|clause| read(clause)).collect()
    }

    /// What [`Machine::database_version`] is until those change.
    pub fn database_version(&self) -> u64 {
        self.database.version
    }

    /// The operators and flags that the program's text left in force.
    pub fn syntax(&self) -> &Syntax {
        &self.flags.syntax
    }

    /// The name and arity of every predicate that a user can call.
    pub fn predicates(&self) -> Vec<(&str, usize)> {
        let all = self.code.procedures.keys().copied().chain(self.database.functors());
        let named = all.map(|functor| (self.atoms.name(functor.name()).as_str(), functor.arity()));
        let mut predicates: Vec<_> = named.filter(|(name, _)| !name.starts_with('$')).collect();
        predicates.sort_unstable();
        predicates
    }
}

pub struct Builder {
    linker: Linker,
    predicates: Vec<(Origin, Functor, Vec<Clause>)>,
    places: HashMap<(Origin, Functor), usize>,
    entries: Vec<Clause>,
    cached: Vec<Functor>,
}

impl Default for Builder {
    fn default() -> Builder {
        let mut linker = Linker::default();
        linker.code.instructions = vec![Instruction::Fail, Instruction::Exhausted];
        for (name, arity, function) in all_functions() {
            linker.code.functions.insert(linker.atoms.functor(name, arity), function);
        }
        let mut builder = Builder {
            linker,
            predicates: Vec::new(),
            places: HashMap::new(),
            entries: Vec::new(),
            cached: Vec::new(),
        };
        builtins::define_all(&mut builder);
        let (goal, extra) = (Term::var("Goal"), Term::var("Extra"));
        let mut caller = |arguments: &[Term]| {
            let body = Term::app("call", arguments.iter().cloned());
            builder.entry(arguments, &body, &[], Dialect::default(), Span::NONE)
        };
        let (call, call_with_one_more) = (caller(std::slice::from_ref(&goal)), caller(&[goal, extra]));
        builder.linker.code.call = call;
        builder.linker.code.call_with_one_more = call_with_one_more;
        builder
    }
}

impl Builder {
    pub fn atoms(&mut self) -> &mut Atoms {
        &mut self.linker.atoms
    }

    /// Adds a deterministic predicate written in Rust. Its arguments come dereferenced.
    pub fn native(
        &mut self,
        name: &str,
        arity: usize,
        function: impl Fn(&mut Machine, &[Cell]) -> Outcome + Send + Sync + 'static,
    ) {
        let functor = self.linker.atoms.functor(name, arity.min(MAX_PREDICATE_ARITY));
        self.linker.natives.insert(functor, self.linker.code.natives.len() as u32);
        self.linker.code.natives.push(Native { functor, function: Arc::new(function) });
    }

    /// Adds library predicates, which keep calling each other even where a program replaces one.
    pub fn library(&mut self, library: &Library) {
        for clause in library.clauses() {
            let Some((name, arity)) = clause.head.indicator() else { continue };
            let functor = self.linker.atoms.functor(name, arity);
            self.clauses(Origin::Library, functor).push(clause.clone());
        }
    }

    fn clauses(&mut self, origin: Origin, functor: Functor) -> &mut Vec<Clause> {
        let place = *self.places.entry((origin, functor)).or_insert_with(|| {
            self.predicates.push((origin, functor, Vec::new()));
            self.predicates.len() - 1
        });
        &mut self.predicates[place].2
    }

    fn functor_of(&mut self, clause: &Clause) -> Result<Functor, Diagnostic> {
        let Some((name, arity)) = clause.head.indicator() else {
            return Err(Diagnostic::error(clause.head.span, "a clause must start with a name"));
        };
        let goals =
            if clause.is_fact() { Vec::new() } else { clause.body.operands(&[",", "&", ";", "or", "->"]) };
        if let Some(number) = goals.iter().find(|goal| goal.as_number().is_some()) {
            return Err(Diagnostic::error(number.span, "a number is no goal"));
        }
        self.definable(name, arity, clause.head.span.or(clause.span))
    }

    fn definable(&mut self, name: &str, arity: usize, span: Span) -> Result<Functor, Diagnostic> {
        if arity > MAX_PREDICATE_ARITY {
            return Err(Diagnostic::error(
                span,
                format!("a predicate may have at most {MAX_PREDICATE_ARITY} arguments"),
            ));
        }
        Ok(self.linker.atoms.functor(name, arity))
    }

    fn unprotected(&mut self, functor: Functor, span: Span) -> Result<Functor, Diagnostic> {
        let name = self.linker.atoms.name(functor.name());
        let is_internal = name.starts_with('$')
            && (self.linker.natives.contains_key(&functor)
                || self.places.contains_key(&(Origin::Library, functor)));
        if !is_internal && !builtins::is_protected(name, functor.arity()) {
            return Ok(functor);
        }
        let indicator = self.linker.atoms.indicator(functor);
        let help = match name.as_str() {
            "," => Some(
                "is an `if` missing, or does a full stop end the clause before this too soon?".to_owned(),
            ),
            "=" => Some("name a value with a fact, such as `initially(period, 12).`".to_owned()),
            _ => None,
        };
        Err(Diagnostic::error(span, format!("`{indicator}` is built in and cannot be defined"))
            .with_optional_help(help))
    }

    pub fn add(&mut self, clause: Clause) -> Result<(), Diagnostic> {
        let functor = self.functor_of(&clause)?;
        self.unprotected(functor, clause.head.span.or(clause.span))?;
        self.clauses(Origin::User, functor).push(clause);
        Ok(())
    }

    pub fn declare_dynamic(&mut self, name: &str, arity: usize, span: Span) -> Result<(), Diagnostic> {
        let functor = self.definable(name, arity, span)?;
        self.unprotected(functor, span)?;
        self.linker.dynamic.insert(functor);
        Ok(())
    }

    /// Makes a predicate remember its answers. Call this once its clauses have been added.
    pub fn declare_cached(&mut self, name: &str, arity: usize, span: Span) -> Result<(), Diagnostic> {
        let functor = self.definable(name, arity, span)?;
        if self.linker.dynamic.contains(&functor) || !self.places.contains_key(&(Origin::User, functor)) {
            let message = format!("`{name}/{arity}` cannot be cached, because it has no static clauses");
            return Err(Diagnostic::error(span, message));
        }
        if self.cached.contains(&functor) {
            return Ok(());
        }
        self.cached.push(functor);
        let (hidden, arguments) =
            (format!("$uncached {name}"), (0..arity).map(|n| Term::var(format!("A{n}"))));
        let body = Term::app("$cached", [Term::app(&hidden, arguments.clone())]);
        let wrapper = Clause { head: Term::app(name, arguments), body, span, dialect: Dialect::default() };
        let clauses = std::mem::replace(self.clauses(Origin::User, functor), vec![wrapper]);
        let hidden = self.linker.atoms.functor(&hidden, arity);
        *self.clauses(Origin::User, hidden) = clauses;
        Ok(())
    }

    /// Adds a clause for [`Machine::first`] to start, each of whose solutions leaves `results` to be read.
    pub fn entry(
        &mut self,
        arguments: &[Term],
        body: &Term,
        results: &[Term],
        dialect: Dialect,
        span: Span,
    ) -> Entry {
        let body = Term::app(",", [body.clone(), Term::app("$yield", results.iter().cloned())]);
        self.entries.push(Clause {
            head: Term::app("entry", arguments.iter().cloned()),
            body,
            span,
            dialect,
        });
        Entry(self.entries.len() as u32 - 1)
    }

    /// Compiles everything. `syntax` and `dialect` apply to what is read and evaluated at run time.
    pub fn finish(self, syntax: Syntax, dialect: Dialect) -> Result<Program, Diagnostic> {
        let Builder { mut linker, predicates, entries, .. } = self;
        let is_dynamic =
            |entry: &(Origin, Functor, _)| entry.0 == Origin::User && linker.dynamic.contains(&entry.1);
        let (dynamic, compiled): (Vec<_>, Vec<_>) = predicates.into_iter().partition(is_dynamic);
        linker.code.dialect = dialect;
        linker.compiled = compiled.iter().map(|&(origin, functor, _)| (origin, functor)).collect();
        linker.stubs();
        for (origin, functor, clauses) in &compiled {
            linker.predicate(*origin, *functor, clauses)?;
        }
        for entry in &entries {
            let address = linker.clause(Origin::User, entry)?.address;
            linker.code.entries.push(address);
        }
        linker.link();
        let mut database = Database::default();
        for &functor in &linker.dynamic {
            database.declare(functor);
        }
        linker.atoms.share();
        let program =
            Program { code: Arc::new(linker.code), atoms: linker.atoms, database, flags: Flags::new(syntax) };
        assert_all(&program, dynamic.iter().flat_map(|(_, _, clauses)| clauses))
    }
}

fn assert_all<'a>(
    program: &Program,
    clauses: impl Iterator<Item = &'a Clause>,
) -> Result<Program, Diagnostic> {
    let mut machine = Machine::new(program);
    for clause in clauses {
        let (head, body) = clause.as_prolog();
        let asserted = machine.prove(&Term::app("assertz", [Term::app(":-", [head, body])]));
        asserted.map_err(|error| Diagnostic::error(clause.span, describe(&machine.ball(&error))))?;
    }
    Ok(machine.into_program())
}
