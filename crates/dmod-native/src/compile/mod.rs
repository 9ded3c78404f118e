//! Compiles a model's procedures, and the subroutines that they call.

mod arithmetic;
mod compiler;
mod control;
mod draws;
mod enumeration;
mod facts;
mod goals;
mod lengths;
mod library;
mod parameters;
mod predicates;
mod program;
mod terms;

use dmod_logic::Clause;
use dmod_model::{Core, Model, Procedure, Role, Watching};
use dmod_syntax::{Name, Term};

use self::compiler::{Compiler, Scope, Source, Target};
use self::program::Program;
use crate::code::Code;

/// `foreign` names the predicates that are written in Rust. The model may gain atoms.
pub fn compile(core: &Core, model: &mut Model, foreign: impl Iterator<Item = (Name, usize)>) -> Code {
    let dynamic: Vec<Vec<Clause>> =
        core.dynamic.iter().map(|(name, arity, _)| model.program.dynamic_clauses(name, *arity)).collect();
    let mut program = Program::new(core, &model.handlers, &dynamic, model.program.atoms().clone(), foreign);
    let mut unsure: Vec<&Term> = Vec::new();
    let mut unseen: Vec<&Term> = Vec::new();
    for (index, procedure) in model.procedures.iter().enumerate() {
        if !compile_procedure(index, procedure, model, &mut program) {
            unsure.extend(&procedure.goals);
            if procedure.role == Role::Change {
                unseen.extend(model.changes[procedure.clause].parameter_patterns());
            }
            let test = model.compiled_rules.get(index).and_then(|rule| rule.test_procedure);
            unsure.extend(test.iter().flat_map(|&test| &model.procedures[test].goals));
        }
    }
    while let Some(wanted) = program.wanted_subroutines.pop() {
        predicates::compile_subroutine(&wanted, &mut program);
    }
    lengths::bound_lengths(&mut program, &unseen);
    program.code.enumerated = enumeration::enumerated(unsure, &mut program);
    program.code.database = program.uses_database.then(|| model.program.database_version());
    let (code, atoms) = program.finish();
    model.program.extend_atoms(atoms);
    code
}

/// Says whether it is known of each variable, at each goal, whether it is ground.
fn compile_procedure(index: usize, procedure: &Procedure, model: &Model, program: &mut Program<'_>) -> bool {
    let Procedure { role, arguments, goals, results, dialect, .. } = procedure;
    let is_ready = model
        .compiled_rules
        .get(index)
        .is_some_and(|rule| rule.unguarded_test.is_empty && matches!(rule.watching, Watching::Subjects(_)));
    let histories: Vec<Source> = match role {
        Role::Test => vec![Source::Since, Source::History(0)],
        _ => role.histories().iter().map(|&less| Source::History(less as u8)).collect(),
    };
    let target = Target::Procedure { index: index as u32, role: *role, is_ready };
    let mut compiler = Compiler::new(program, target, results, 1);
    compiler.is_test = *role == Role::Test;
    let scope = &mut Scope::new(*dialect, None);
    // Every path ends by failing, yielding or giving up.
    let _ = std::iter::once(Source::Slot(0))
        .chain(histories)
        .zip(arguments)
        .try_for_each(|(from, argument)| compiler.matches(argument, from, scope))
        .and_then(|()| compiler.last_goals(&goals.iter().collect::<Vec<_>>(), scope));
    compiler.finish().1
}
