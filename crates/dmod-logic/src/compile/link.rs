//! Resolves names, and lays the code of all predicates out in one array.

use dmod_syntax::{Diagnostic, Span, Term};
use hashbrown::{HashMap, HashSet};

use super::code::{Address, Code, Procedure};
use super::concatenation::is_constant;
use super::generate::{Reference, generate};
use super::goals::{Pattern, Target, TooLarge};
use super::index::{CompiledClause, index};
use super::lower::Lowerer;
use super::{Clause, Instruction, Operand, Origin, Range, Register};
use crate::{Atoms, Cell, Functor, Heap, Variables};

/// With this many clauses, whole ground arguments are indexed, and not just their functors.
const MANY_CLAUSES: usize = 16;

pub(super) enum Callee {
    Native(u32),
    Procedure(Target),
}

#[derive(Default)]
pub(super) struct Linker {
    pub code: Code,
    pub atoms: Atoms,
    pub natives: HashMap<Functor, u32>,
    pub compiled: HashSet<(Origin, Functor)>,
    pub dynamic: HashSet<Functor>,
    pub heap: Heap,
    addresses: HashMap<(Origin, Functor), Address>,
    references: Vec<Reference>,
}

impl Linker {
    fn is_users(&self, functor: Functor) -> bool {
        self.compiled.contains(&(Origin::User, functor)) || self.dynamic.contains(&functor)
    }

    /// Whether code of this origin sees the user's definition rather than the library's.
    pub fn is_replaced(&mut self, origin: Origin, name: &str, arity: usize) -> bool {
        let functor = self.atoms.functor(name, arity.min(Functor::MAX_ARITY));
        origin == Origin::User && self.is_users(functor)
    }

    pub fn resolve(&mut self, origin: Origin, name: &str, arity: usize) -> Callee {
        let functor = self.atoms.functor(name, arity.min(Functor::MAX_ARITY));
        let origin = if origin == Origin::User && self.is_users(functor) { origin } else { Origin::Library };
        match self.natives.get(&functor) {
            _ if self.compiled.contains(&(origin, functor)) => {
                Callee::Procedure(Target::Compiled(origin, functor))
            }
            Some(&id) if origin == Origin::Library => Callee::Native(id),
            _ => Callee::Procedure(Target::Dynamic(functor)),
        }
    }

    pub fn is_defined(&mut self, origin: Origin, name: &str, arity: usize) -> bool {
        match self.resolve(origin, name, arity) {
            Callee::Procedure(Target::Dynamic(functor)) => self.dynamic.contains(&functor),
            _ => true,
        }
    }

    fn built(&mut self, term: &Term) -> Result<Cell, TooLarge> {
        self.heap.cells.clear();
        self.heap.build(term, &mut self.atoms, &mut Variables::new()).map_err(|_| TooLarge)
    }

    /// The pattern for a term that is kept whole, with fresh variables each time that it is used.
    pub fn constant(&mut self, term: &Term) -> Result<Pattern, TooLarge> {
        let cell = self.built(term)?;
        if cell.is_immediate() {
            return Ok(Pattern::Constant(cell));
        }
        self.code.constants.push(self.heap.record(cell));
        Ok(Pattern::Stored(self.code.constants.len() as u32 - 1, self.heap.functor(cell)))
    }

    pub fn clause(&mut self, origin: Origin, clause: &Clause) -> Result<CompiledClause, Diagnostic> {
        let (head, body) = clause.as_prolog();
        let (address, spans) = (self.code.here(), self.code.spans.len());
        let lowered = Lowerer::new(self, origin, clause.dialect, clause.span).clause(head.args(), &body);
        if let Ok(lowered) = lowered
            && let Ok(references) = generate(&mut self.code, &lowered)
        {
            self.references.extend(references);
            return Ok(CompiledClause { address, keys: lowered.keys(), hashes: Vec::new() });
        }
        self.code.instructions.truncate(address as usize);
        self.code.spans.truncate(spans);
        self.code.mark_span(clause.span);
        self.interpreted(head.args(), body)
            .map_err(|_| Diagnostic::error(clause.span, "a term in this clause has too many arguments"))?;
        Ok(CompiledClause { address, keys: vec![None; head.args().len()], hashes: Vec::new() })
    }

    /// Emits code that hands a clause, as a term, to the interpreter behind `call/1`.
    fn interpreted(&mut self, arguments: &[Term], body: Term) -> Result<(), TooLarge> {
        let head = Term::app("head", arguments.iter().cloned().chain([Term::nil()]));
        let Pattern::Stored(constant, _) = self.constant(&Term::app(":-", [head, body]))? else {
            return Err(TooLarge);
        };
        let values = (0..arguments.len() as Register).map(Operand::Value).chain([Operand::Void]);
        let operands = Range::append(&mut self.code.operands, values).start;
        let functor = self.atoms.functor("head", arguments.len() + 1);
        self.code.emit(Instruction::PutStruct { to: 0, operands, functor });
        self.code.emit(Instruction::Load { to: 1, constant });
        self.code.emit(Instruction::Level { to: 2 });
        let execute = self.code.emit(Instruction::Execute { arity: 3, target: 0 });
        self.references.push((execute, Origin::Library, self.atoms.functor("$run_clause", 3)));
        Ok(())
    }

    /// The hash of a term that is compound and constant.
    fn hash(&mut self, argument: &Term) -> Option<u64> {
        let built =
            (argument.is_compound() && is_constant(argument)).then(|| self.built(argument).ok())??;
        Some(self.heap.node(built).hash())
    }

    /// Emits a ground fact of a large table, which needs none of the work that other clauses do.
    fn row(&mut self, arguments: &[Term]) -> Result<CompiledClause, TooLarge> {
        let (address, spare) = (self.code.here(), arguments.len() as Register);
        let (mut keys, mut hashes) = (Vec::with_capacity(arguments.len()), Vec::new());
        for (from, argument) in (0..).zip(arguments) {
            let pattern = self.constant(argument)?;
            keys.push(pattern.key());
            match pattern {
                Pattern::Stored(constant, functor) => {
                    self.code.emit(Instruction::Load { to: spare, constant });
                    self.code.emit(Instruction::Unify { a: from, b: spare });
                    let stored = self.code.constants[constant as usize].packed();
                    hashes.resize(usize::from(from), None);
                    hashes.push(functor.map(|_| stored.node(&self.heap).hash()));
                }
                _ => self
                    .code
                    .instructions
                    .extend(pattern.key().map(|value| Instruction::GetConstant { from, value })),
            }
        }
        self.code.emit(Instruction::Proceed);
        Ok(CompiledClause { address, keys, hashes })
    }

    pub fn predicate(
        &mut self,
        origin: Origin,
        functor: Functor,
        clauses: &[Clause],
    ) -> Result<(), Diagnostic> {
        let (mut compiled, is_large) = (Vec::with_capacity(clauses.len()), clauses.len() >= MANY_CLAUSES);
        for clause in clauses {
            let row = (is_large && clause.is_constant_fact()).then(|| self.row(clause.head.args()).ok());
            compiled.push(match row.flatten() {
                Some(row) => row,
                None => {
                    let arguments = clause.head.args().iter().filter(|_| is_large);
                    let hashes = arguments.map(|argument| self.hash(argument)).collect();
                    CompiledClause { hashes, ..self.clause(origin, clause)? }
                }
            });
        }
        let address = index(&mut self.code, functor.arity(), &compiled);
        self.publish(functor, Procedure { address, origin, clauses: clauses.len() });
        Ok(())
    }

    /// Gives `call/N` a way to reach each native predicate, and `call/N` itself.
    pub fn stubs(&mut self) {
        self.code.mark_span(Span::NONE);
        let natives: Vec<Functor> = self.code.natives.iter().map(|native| native.functor).collect();
        for (id, functor) in (0..).zip(natives) {
            let operands =
                Range::append(&mut self.code.operands, (0..functor.arity() as Register).map(Operand::Value));
            let address = self.code.emit(Instruction::Native { id, operands });
            self.code.emit(Instruction::Proceed);
            self.publish(functor, Procedure { address, origin: Origin::Library, clauses: 0 });
        }
        for arity in 1..=16 {
            let (call, results) =
                (self.atoms.functor("call", arity), self.atoms.functor("$yield", arity - 1));
            for (functor, instruction) in
                [(call, Instruction::Meta { extra: arity as u8 - 1 }), (results, Instruction::Yield)]
            {
                let address = self.code.emit(instruction);
                self.publish(functor, Procedure { address, origin: Origin::Library, clauses: 0 });
            }
        }
    }

    fn publish(&mut self, functor: Functor, procedure: Procedure) {
        self.addresses.insert((procedure.origin, functor), procedure.address);
        if procedure.origin == Origin::User || !self.is_users(functor) {
            self.code.procedures.insert(functor, procedure);
        }
    }

    /// Fills in the target of every call.
    pub fn link(&mut self) {
        for (at, origin, functor) in self.references.drain(..) {
            self.code.instructions[at as usize].patch(self.addresses[&(origin, functor)]);
        }
        self.code.interpret = self.addresses[&(Origin::Library, self.atoms.functor("$interpret", 2))];
        self.code.call_dynamic = self.addresses[&(Origin::Library, self.atoms.functor("$call_dynamic", 1))];
    }
}
