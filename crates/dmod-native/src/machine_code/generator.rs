//! Generates machine code when it is due, and runs it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, LazyLock, Mutex, OnceLock};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;
use dmod_logic::{Cell, Machine};
use dmod_model::Procedures;
use dmod_state::{Solution, State};
use memmap2::{Mmap, MmapMut};

use super::emitter::{Callee, MAX_TURNS};
use super::helpers::{Outcome, guarded};
use super::translate;
use crate::code::{Code, MAX_ANSWERS};
use crate::instruction::Operation;
use crate::operations::{Context, Miss};

/// More instructions than this would take longer to translate than most runs could win back.
const MAX_INSTRUCTIONS: u32 = 4000;
/// A clause is reached only from machine code, so it is known to be hot sooner.
const CLAUSE_WARM_UP: u32 = 64;
/// Once a model has some machine code its runs have proved long, and the rest warms up this many times as fast.
const HEAT_WHEN_WARM: u32 = 8;
/// Calls go on the thread's own stack, so each counts as this many turns.
const TURNS_PER_CALL: usize = 8;

/// Nothing where freshly mapped code would need more than the system's own flush of the processor's caches.
static PROCESSOR: LazyLock<Option<OwnedTargetIsa>> = LazyLock::new(|| {
    if !cfg!(all(
        target_pointer_width = "64",
        target_endian = "little",
        any(target_arch = "x86_64", all(target_arch = "aarch64", unix))
    )) {
        return None;
    }
    let mut flags = settings::builder();
    flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }).ok()?;
    flags.set("unwind_info", "false").ok()?;
    // The routines leave the optimiser nothing to gain.
    flags.set("opt_level", "none").ok()?;
    cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()
});

/// See [`translate::function`].
type Function =
    unsafe extern "C" fn(*mut Context, *mut Machine, *mut Vec<Solution>, u64, *const State) -> usize;

/// Some routines that make one function.
#[derive(Default)]
struct Unit {
    /// How often they have been interpreted.
    heat: AtomicU32,
    /// Nothing if the system or Cranelift has refused.
    function: OnceLock<Option<Function>>,
}

/// What one thread at a time needs to generate a function.
struct Workshop {
    /// What the functions so far lie in.
    maps: Vec<Mmap>,
    compilation: cranelift_codegen::Context,
    building: FunctionBuilderContext,
}

/// A model's code, and what has been generated from it so far. Machine code refers to it by address, so it must not move.
pub(crate) struct Generator {
    code: Code,
    warm_up: u32,
    is_warm: AtomicBool,
    lists: Vec<Unit>,
    routines: Vec<Unit>,
    workshop: Mutex<Option<Workshop>>,
}

impl Generator {
    pub fn new(code: Code, warm_up: u32) -> Arc<Generator> {
        let units = |count: usize| std::iter::repeat_with(Unit::default).take(count).collect();
        Arc::new(Generator {
            lists: units(code.lists),
            routines: units(code.routines.len()),
            code,
            warm_up,
            is_warm: AtomicBool::new(false),
            workshop: Mutex::default(),
        })
    }

    #[inline(always)]
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// Says how many of the procedures machine code has solved. It may have added some solutions of the next.
    pub fn solve(
        &self,
        context: &mut Context,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
        event: Cell,
        procedures: &Procedures,
    ) -> usize {
        let Some(function) = self.function(&self.lists[procedures.number], procedures, self.warm_up) else {
            return 0;
        };
        // SAFETY: the function of a list takes an event.
        unsafe { enter(function, context, machine, solutions, event.bits()) }
    }

    pub fn solve_one(
        &self,
        context: &mut Context,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
        input: Cell,
        procedure: usize,
    ) -> bool {
        let Some(function) = self.function(&self.routines[procedure], &[procedure], self.warm_up) else {
            return false;
        };
        // SAFETY: the routine of a procedure takes a cell.
        unsafe { enter(function, context, machine, solutions, input.bits()) == 1 }
    }

    /// The list of a subroutine's answers.
    fn call(
        &self,
        subroutine: usize,
        inputs: &[Cell],
        context: &mut Context,
        machine: &mut Machine,
    ) -> Option<Cell> {
        context.turns += TURNS_PER_CALL;
        let start = context.gathered.len();
        let functor = inputs.first().and_then(|&first| machine.heap.functor(first));
        for &clause in self.code.subroutines[subroutine].clauses(functor) {
            let function = self.function(&self.routines[clause], &[clause], self.warm_up.min(CLAUSE_WARM_UP));
            let function = function.filter(|_| context.turns <= MAX_TURNS)?;
            let input = inputs.as_ptr().expose_provenance() as u64;
            // SAFETY: a clause of a subroutine takes the address of its inputs, which outlive the call.
            match unsafe { enter(function, context, machine, &mut Vec::new(), input) } {
                0 => return None,
                1 => {}
                _ => break,
            }
        }
        let answers = Some(&context.gathered[start..]).filter(|answers| answers.len() <= MAX_ANSWERS)?;
        let answers = machine.heap.list(answers);
        context.gathered.truncate(start);
        Some(answers)
    }

    #[inline(always)]
    fn function(&self, unit: &Unit, routines: &[usize], warm_up: u32) -> Option<Function> {
        unit.function.get().copied().unwrap_or_else(|| self.heat(unit, routines, warm_up))
    }

    #[inline(never)]
    fn heat(&self, unit: &Unit, routines: &[usize], warm_up: u32) -> Option<Function> {
        let heat = if self.is_warm.load(Ordering::Relaxed) { HEAT_WHEN_WARM } else { 1 };
        if self.warm_up == u32::MAX || unit.heat.fetch_add(heat, Ordering::Relaxed) < warm_up {
            return None;
        }
        self.is_warm.store(true, Ordering::Relaxed);
        *unit.function.get_or_init(|| {
            let generated = catch_unwind(AssertUnwindSafe(|| self.generate(routines)));
            debug_assert!(generated.is_ok());
            generated.ok().flatten()
        })
    }

    fn generate(&self, routines: &[usize]) -> Option<Function> {
        let size = |&routine: &usize| self.code.routines[routine].end - self.code.routines[routine].start;
        let processor =
            PROCESSOR.as_ref().filter(|_| routines.iter().map(size).sum::<u32>() <= MAX_INSTRUCTIONS)?;
        let mut workshop = self.workshop.lock().ok()?;
        let Workshop { maps, compilation, building } = workshop.get_or_insert_with(|| Workshop {
            maps: Vec::new(),
            compilation: cranelift_codegen::Context::new(),
            building: FunctionBuilderContext::new(),
        });
        compilation.clear();
        compilation.func.signature.call_conv = processor.default_call_conv();
        let caller = Callee { address: call as *const (), owner: std::ptr::from_ref(self).cast() };
        translate::function(&self.code, routines, caller, &mut compilation.func, building)?;
        let compiled = compilation.compile(&**processor, &mut ControlPlane::default());
        debug_assert!(compiled.is_ok(), "{:?}", compiled.as_ref().err());
        let bytes = compiled.ok().filter(|compiled| compiled.buffer.relocs().is_empty())?.code_buffer();
        let mut map = MmapMut::map_anon(bytes.len()).ok()?;
        map.copy_from_slice(bytes);
        let map = map.make_exec().ok()?;
        // SAFETY: the map starts with a function of this type, and lives as long as `self`. Only `self` calls it, and
        // `Entries`, which keeps `self` alive.
        let function = unsafe { std::mem::transmute::<*const u8, Function>(map.as_ptr()) };
        maps.push(map);
        Some(function)
    }
}

/// One run's own table of the functions for lists of procedures.
pub(crate) struct Entries {
    functions: Vec<Option<Function>>,
    generator: Arc<Generator>,
}

impl Entries {
    pub fn new(generator: &Arc<Generator>) -> Entries {
        Entries { functions: vec![None; generator.lists.len()], generator: generator.clone() }
    }

    pub fn has(&self, list: usize) -> bool {
        self.functions[list].is_some()
    }

    pub fn update(&mut self, list: usize) {
        self.functions[list] = self.generator.lists[list].function.get().copied().flatten();
    }

    /// As [`Generator::solve`], if the table has the function.
    #[inline(always)]
    pub fn enter(
        &self,
        list: usize,
        context: &mut Context,
        machine: &mut Machine,
        solutions: &mut Vec<Solution>,
        event: Cell,
    ) -> usize {
        let Some(&Some(function)) = self.functions.get(list) else { return 0 };
        // SAFETY: the function of a list takes an event.
        unsafe { enter(function, context, machine, solutions, event.bits()) }
    }
}

/// # Safety
///
/// `input` must be what the function's routines take: the bits of a cell, or the address of a subroutine's inputs.
#[inline(always)]
unsafe fn enter(
    function: Function,
    context: &mut Context,
    machine: &mut Machine,
    solutions: &mut Vec<Solution>,
    input: u64,
) -> usize {
    let Some(state) = machine.host::<State>().map(std::ptr::from_ref) else { return 0 };
    // SAFETY: the function checks each index against the length or the capacity of its vector. It relies only on a
    // term's arguments following its functor on the heap, and it writes only cells and solutions that are valid.
    // `state` lies in a box of the machine's, which the function only reads and no helper replaces.
    unsafe { function(context, machine, solutions, input, state) }
}

/// The helper for [`Operation::Call`].
unsafe extern "C" fn call(
    context: &mut Context,
    machine: &mut Machine,
    operands: *mut Cell,
    count: usize,
    operation: &Operation,
    generator: &Generator,
) -> Outcome {
    // SAFETY: machine code passes as many operands as it says.
    let inputs = unsafe { std::slice::from_raw_parts(operands, count) };
    guarded(|| match *operation {
        Operation::Call(subroutine, _) => {
            generator.call(subroutine, inputs, context, machine).ok_or(Miss::GivesUp)
        }
        _ => Err(Miss::GivesUp),
    })
}
