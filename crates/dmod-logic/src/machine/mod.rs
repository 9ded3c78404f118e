//! The machine that runs compiled code.

mod cache;
mod calls;
mod choices;
mod collector;
pub(crate) mod database;
mod query;
mod run;

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use dmod_syntax::Syntax;

pub(crate) use self::cache::Cache;
use self::choices::Choice;
pub(crate) use self::database::{Clauses, Database};
pub use self::query::Scope;
use crate::Typed;
use crate::builtins::{Bag, Console, Flags, Streams};
use crate::compile::Code;
use crate::{Atoms, Cell, Error, Exception, Functor, Heap, Program};

/// Whether a goal succeeded.
pub type Outcome = Result<bool, Error>;

pub const DEFAULT_MEMORY_LIMIT: usize = 1 << 30;

pub struct Machine {
    pub heap: Heap,
    pub atoms: Atoms,
    /// The most bytes that the terms, frames and choice points of a query may take.
    pub memory_limit: usize,
    /// While set, goals may change no lasting state, and what they print goes to the error channel.
    pub pure: bool,
    /// Each run holds the outer pointer, whose count is this machine's own. Threads would fight over the inner one.
    #[expect(clippy::redundant_allocation)]
    code: Arc<Arc<Code>>,
    registers: [Cell; 256],
    /// Frames, and the registers that choice points have saved.
    stack: Vec<Cell>,
    /// Where the frame to return to ends.
    frame: usize,
    /// The stack below this belongs to choice points.
    protected: usize,
    choices: Vec<Choice>,
    /// How many choice points there were when the current predicate was called.
    cut_level: usize,
    /// How many choice points the running query may not remove. The last of them is its own.
    floor: usize,
    /// Calls left until the next look at memory and interrupts.
    fuel: u32,
    nesting: usize,
    interrupt: Arc<AtomicBool>,
    host: Typed<dyn Any + Send>,
    /// The exception that a `catch/3` is about to look at.
    pub(crate) in_flight: Option<Error>,
    pub(crate) bags: Vec<Bag>,
    pub(crate) bag_bytes: usize,
    pub(crate) database: Database,
    pub(crate) cache: Cache,
    pub(crate) flags: Flags,
    pub(crate) streams: Streams,
}

impl Machine {
    pub fn new(program: &Program) -> Machine {
        let Program { code, atoms, database, flags } = program.clone();
        let mut heap = Heap::default();
        heap.collect_at = collector::MIN_GROWTH;
        Machine {
            heap,
            atoms,
            memory_limit: DEFAULT_MEMORY_LIMIT,
            pure: false,
            code: Arc::new(code),
            registers: [Cell::NIL; 256],
            stack: Vec::new(),
            frame: 0,
            protected: 0,
            choices: Vec::new(),
            cut_level: 0,
            floor: 0,
            fuel: 1,
            nesting: 0,
            interrupt: Arc::default(),
            host: Typed::new(Box::new(())),
            in_flight: None,
            bags: Vec::new(),
            bag_bytes: 0,
            database,
            cache: Cache::default(),
            flags,
            streams: Streams::default(),
        }
    }

    /// The program with this machine's atoms, dynamic clauses, operators and flags.
    pub fn into_program(self) -> Program {
        let Machine { code, mut atoms, database, flags, .. } = self;
        atoms.share();
        Program { code: Arc::unwrap_or_clone(code), atoms, database, flags }
    }

    pub(crate) fn code(&self) -> &Code {
        &self.code
    }

    pub fn syntax(&self) -> &Syntax {
        &self.flags.syntax
    }

    pub(crate) fn is_defined(&self, functor: Functor) -> bool {
        self.code.procedures.contains_key(&functor) || self.database.is_declared(functor)
    }

    /// Differs whenever the dynamic clauses do.
    #[inline]
    pub fn database_version(&self) -> u64 {
        self.database.version
    }

    pub fn set_console(&mut self, console: Arc<dyn Console>) {
        self.streams.console = Some(console);
    }

    /// Setting this flag stops the running query, which clears it again.
    pub fn set_interrupt(&mut self, flag: Arc<AtomicBool>) {
        self.interrupt = flag;
    }

    /// Gives native predicates some state of their own.
    pub fn set_host(&mut self, host: impl Any + Send) {
        self.host = Typed::new(Box::new(host));
    }

    /// The state given to [`Machine::set_host`], if it has this type.
    #[inline]
    pub fn host<H: Any>(&self) -> Option<&H> {
        self.host.downcast_ref()
    }

    /// That state, and beside it the heap and the atoms.
    #[inline]
    pub fn host_and_store<H: Any>(&mut self) -> Option<(&mut H, &mut Heap, &Atoms)> {
        Some((self.host.downcast_mut()?, &mut self.heap, &self.atoms))
    }

    /// Takes back the tape's entries from `length` on, and the cached answers that may depend on them.
    pub fn truncate_tape(&mut self, length: usize) {
        self.heap.truncate_tape(length);
        self.cache.forget_since(length);
    }

    /// Takes back the whole tape, and has it go on from a position.
    pub fn restart_tape(&mut self, position: usize) {
        self.heap.tape.restart(position);
        self.cache.forget_since(0);
    }

    /// Whether the next poll will report an interrupt.
    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    #[inline]
    pub fn poll(&self) -> Result<(), Error> {
        if self.interrupt.load(Ordering::Relaxed) && self.interrupt.swap(false, Ordering::Relaxed) {
            return Err(Exception::Interrupted.into());
        }
        Ok(())
    }

    /// Makes an interrupt that was taken, but not acted on, arrive again.
    pub fn raise_again(&self, error: &Error) {
        if matches!(error.exception(), Exception::Interrupted) {
            self.interrupt.store(true, Ordering::Relaxed);
        }
    }

    /// Checks that this many more bytes would stay within the memory limit.
    pub(crate) fn reserve(&self, bytes: usize) -> Result<(), Error> {
        let outside = self.bag_bytes
            + self.database.bytes()
            + self.atoms.own_bytes()
            + self.nesting * query::NESTED_BYTES;
        let stacks =
            size_of_val(&self.stack[..]) + size_of_val(&self.choices[..]) + size_of_val(&self.heap.trail[..]);
        // What lay on the heap before the outermost query is not that query's.
        let base = self.choices.first().map_or(self.heap.cells.len(), |choice| choice.heap_top as usize);
        let used = outside + stacks + self.heap.cells.len().saturating_sub(base) * size_of::<Cell>();
        // Choice points hold heap addresses in 32 bits.
        let addressable = (u32::MAX as usize / 2).saturating_sub(base);
        let limit = self.memory_limit.min(addressable.saturating_mul(size_of::<Cell>()));
        if used.saturating_add(bytes) > limit { Err(Error::out_of_memory()) } else { Ok(()) }
    }
}
