//! The fast path, for rules in which every variable is either plainly unbound or plainly ground.
//!
//! Most rules are like that, once the predicates that they call are written out in place. Such a rule needs no
//! unification, no trail and no choice points. It becomes instructions on slots, each of which knows where to go
//! when it fails. Terms are built only if they are needed whole, and parameters are read by number.
//!
//! The fast path never reports an error and has no effects. Whenever it meets anything unusual, when compiling or
//! when running, it gives up, and the engine solves the rule from the start.

mod arithmetic;
mod calls;
mod compiler;
mod control;
mod execute;
mod facts;
mod instruction;
mod layout;
mod library;
mod parameters;
mod primitives;
mod terms;

use std::sync::Arc;

use dmod_history::{FastPath, Solution, State};
use dmod_logic::{Atoms, Cell, Machine};
use dmod_model::{Core, Model, Procedure};
use dmod_syntax::Name;
use hashbrown::HashMap;

use self::compiler::{Compiler, Scope, Source};
use self::instruction::{Constants, Routine};
use self::library::Library;

/// A model's code for the fast path, which all its runs share.
pub struct Code {
    /// One for each procedure, unless that has to be left to the engine.
    routines: Vec<Option<Routine>>,
    constants: Constants,
}

/// The code, with the slots of one run.
struct Interpreter {
    code: Arc<Code>,
    slots: Vec<Cell>,
}

impl Code {
    /// `foreign` names the predicates that are written in Rust. The model may gain atoms.
    pub fn compile(core: &Core, model: &mut Model, foreign: impl Iterator<Item = (Name, usize)>) -> Code {
        let mut library = Library::new(core, foreign);
        let mut atoms = model.program.atoms().clone();
        let routines =
            model.procedures().map(|procedure| compile(procedure, &mut library, &mut atoms)).collect();
        model.program.extend_atoms(atoms);
        Code { routines, constants: library.finish() }
    }

    /// The fast path for one run.
    pub fn instantiate(self: &Arc<Code>) -> Box<dyn FastPath> {
        Box::new(Interpreter { code: self.clone(), slots: self.constants.slots.clone() })
    }
}

/// The routine for a procedure, unless it could never yield a solution.
fn compile(procedure: &Procedure, library: &mut Library<'_>, atoms: &mut Atoms) -> Option<Routine> {
    let Procedure { role, arguments, goals, results, dialect, .. } = procedure;
    let mut compiler = Compiler::new(library, atoms, *role, results);
    let scope = &mut Scope { variables: HashMap::new(), dialect: *dialect, cut: None };
    let given =
        std::iter::once(Source::Event).chain(role.histories().iter().map(|&less| Source::History(less)));
    // Every path ends by failing, yielding or giving up.
    let _ = given
        .zip(arguments)
        .try_for_each(|(from, argument)| compiler.matches(argument, from, scope))
        .and_then(|()| compiler.last_goals(&goals.iter().collect::<Vec<_>>(), scope));
    let Compiler { steps, mut slots, can_yield, .. } = compiler;
    let code = layout::lay_out(steps, &mut slots).filter(|_| can_yield)?;
    let first_slot = library.constants.slots.len();
    library.constants.slots.extend(slots);
    Some(Routine { code, first_slot })
}

impl FastPath for Interpreter {
    fn prepare(&self, machine: &mut Machine) {
        let (state, heap) = State::of(machine);
        state.parameters = self.code.constants.parameters.clone();
        heap.start_with(&self.code.constants.terms);
    }

    fn solve(&mut self, procedure: usize, machine: &mut Machine, solutions: &mut Vec<Solution>) -> bool {
        let Code { routines, constants } = &*self.code;
        routines[procedure]
            .as_ref()
            .is_some_and(|routine| routine.run(constants, &mut self.slots, machine, solutions))
    }
}
