//! Adding, removing and inspecting clauses.

use std::sync::Arc;

use dmod_syntax::Term;

use crate::compile::Origin;
use crate::machine::database::{key, next_place};
use crate::store::{Object, Tag};
use crate::{Atom, Builder, Cell, Error, Functor, Machine, Outcome};

pub(super) fn define(builder: &mut Builder) {
    builder.native("asserta", 1, |m, a| assert(m, a[0], false));
    builder.native("assertz", 1, |m, a| assert(m, a[0], true));
    builder.native("abolish", 1, abolish);
    builder.native("$declare", 1, |m, a| {
        changeable(m, a[0]).map(|functor| m.database.declare(functor)).map(|()| true)
    });
    builder.native("$changeable", 1, |m, a| changeable(m, a[0]).map(|_| true));
    builder.native("$readable", 2, readable);
    builder.native("$first_clause", 3, first_clause);
    builder.native("$clause_at", 5, clause_at);
    builder.native("$erase", 2, |m, a| {
        m.database.remove(m.callable_arg(a[0])?, m.int_arg(a[1])?);
        Ok(true)
    });
    builder.native("$predicates", 1, predicates);
    builder.native("$predicate", 3, predicate);
    builder.native("nb_setval", 2, |m, a| {
        m.effect("set a global variable")?;
        m.database.globals.insert(m.atom_arg(a[0])?, m.heap.record(a[1]));
        Ok(true)
    });
    builder.native("nb_getval", 2, |m, a| {
        let stored = m
            .database
            .globals
            .get(&m.atom_arg(a[0])?)
            .ok_or_else(|| Error::existence("variable", m.term(a[0])))?;
        let value = m.heap.load(stored.packed());
        m.unify(a[1], value)
    });
}

fn is_static(m: &Machine, functor: Functor) -> bool {
    m.code().procedures.contains_key(&functor)
        || super::is_protected(m.atoms.name(functor.name()), functor.arity())
}

fn refuse_static(m: &Machine, functor: Functor) -> Result<Functor, Error> {
    m.effect("change the database")?;
    if is_static(m, functor) {
        return Err(Error::permission("modify", "static_procedure", m.atoms.indicator(functor)));
    }
    Ok(functor)
}

fn changeable(m: &Machine, head: Cell) -> Result<Functor, Error> {
    refuse_static(m, m.callable_arg(head)?)
}

fn assert(m: &mut Machine, clause: Cell, at_end: bool) -> Outcome {
    let [head, body] = m.heap.args_of(clause, Atom::NECK).unwrap_or([clause, Cell::atom(Atom::TRUE)]);
    m.callable_arg(head)?;
    let (head, body) = (m.heap.expose(head), m.as_body(body)?);
    let functor = changeable(m, head)?;
    let clause = m.heap.compound(Functor::new(Atom::NECK, 2), &[head, body]);
    m.database.add(functor, m.heap.record(clause), at_end);
    m.reserve(0).map(|()| true)
}

fn abolish(m: &mut Machine, a: &[Cell]) -> Outcome {
    let slash = m.atoms.intern("/");
    let [name, arity] =
        m.heap.args_of(a[0], slash).ok_or_else(|| m.type_error("predicate_indicator", a[0]))?;
    if m.heap.deref(arity).is_var() {
        return Err(Error::instantiation());
    }
    let functor = refuse_static(m, Functor::new(m.atom_arg(name)?, m.arity_arg(arity)?))?;
    m.database.abolish(functor);
    Ok(true)
}

/// The checks of `clause/2`.
fn readable(m: &mut Machine, a: &[Cell]) -> Outcome {
    let functor = m.callable_arg(a[0])?;
    m.optional(a[1], Machine::callable_arg)?;
    if is_static(m, functor) {
        return Err(Error::permission("access", "private_procedure", m.atoms.indicator(functor)));
    }
    Ok(true)
}

fn first_key(m: &Machine, head: Cell) -> Option<Cell> {
    key(m.heap.space(), m.heap.deref(*m.heap.args(head).first()?))
}

/// `'$first_clause'(Head, Snapshot, Place)`
fn first_clause(m: &mut Machine, a: &[Cell]) -> Outcome {
    let key = first_key(m, a[0]);
    let Some(clauses) = m.database.candidates(m.callable_arg(a[0])?, key) else { return Ok(false) };
    let Some(place) = next_place(clauses, i64::MIN, key) else { return Ok(false) };
    let (snapshot, place) = (m.heap.object(Object::Clauses(Arc::new(clauses.clone()))), m.heap.int(place));
    Ok(m.heap.unify(a[1], snapshot) && m.heap.unify(a[2], place))
}

/// `'$clause_at'(Head, Snapshot, Place, Clause, Next)`, where `Next` is `[]` after the last that may match.
fn clause_at(m: &mut Machine, a: &[Cell]) -> Outcome {
    let place = m.int_arg(a[2])?;
    let Some(Object::Clauses(clauses)) = a[1].is(Tag::Object).then(|| &m.heap.objects[a[1].index()]) else {
        return Ok(false);
    };
    let (Some(clause), next) = (clauses.get(&place).cloned(), next_place(clauses, place, first_key(m, a[0])))
    else {
        return Ok(false);
    };
    // A snapshot that is held makes the next change copy part of it, so let go as soon as nothing can return.
    if next.is_none() && a[1].index() >= m.protected_objects() {
        m.heap.objects[a[1].index()] = Object::Number(0.into());
    }
    let (clause, next) = (m.heap.load(clause.packed()), next.map_or(Cell::NIL, |next| m.heap.int(next)));
    Ok(m.heap.unify(a[3], clause) && m.heap.unify(a[4], next))
}

/// The indicators of the user's predicates that have clauses.
fn predicates(m: &mut Machine, a: &[Cell]) -> Outcome {
    let compiled = m.code().procedures.iter().filter(|(_, procedure)| procedure.origin == Origin::User);
    let dynamic = m.database.functors().filter(|&functor| m.database.count(functor) > Some(0));
    let mut all: Vec<Functor> = compiled.map(|(&functor, _)| functor).chain(dynamic).collect();
    all.retain(|functor| !m.atoms.name(functor.name()).starts_with('$'));
    all.sort_by_key(|functor| (m.atoms.name(functor.name()), functor.arity()));
    m.unify_term(a[0], &Term::list(all.into_iter().map(|functor| m.atoms.indicator(functor))))
}

/// `'$predicate'(Head, Kind, Clauses)`
fn predicate(m: &mut Machine, a: &[Cell]) -> Outcome {
    let functor = m.callable_arg(a[0])?;
    let (kind, clauses) = match (m.code().procedures.get(&functor), m.database.count(functor)) {
        (Some(procedure), _) if procedure.origin == Origin::User => ("static", procedure.clauses),
        (_, Some(count)) => ("dynamic", count),
        _ if is_static(m, functor) => ("built_in", 0),
        _ => return Ok(false),
    };
    Ok(m.unify_atom(a[1], kind)? && m.heap.unify(a[2], Cell::count(clauses)))
}
