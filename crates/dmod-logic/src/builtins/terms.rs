//! Inspecting, building, comparing and copying terms.

use std::cmp::Ordering;

use crate::{Atom, Builder, Cell, Error, Functor, Machine, Outcome};

pub(super) fn define(builder: &mut Builder) {
    builder.native("functor", 3, functor);
    builder.native("arg", 3, arg);
    builder.native("=..", 2, univ);
    builder.native("copy_term", 2, |m, a| {
        let copy = m.heap.copy(a[0]);
        m.unify(a[1], copy)
    });
    builder.native("term_variables", 2, |m, a| {
        m.partial_list_arg(a[1])?;
        m.unify_list(a[1], &m.heap.variables(a[0]))
    });
    builder.native("is_list", 1, |m, a| Ok(m.heap.is_list(a[0])));
    builder.native("rational", 1, |m, a| Ok(m.heap.as_number(a[0]).is_some_and(|number| !number.is_float())));
    builder.native("acyclic_term", 1, |m, a| Ok(!m.heap.node(a[0]).is_cyclic()));
    builder.native("\\=", 2, |m, a| Ok(!m.heap.unifiable(a[0], a[1])));
    builder.native("subsumes_term", 2, |m, a| Ok(m.heap.subsumes(a[0], a[1])));
    builder.native("unify_with_occurs_check", 2, |m, a| {
        Ok(m.heap.unify(a[0], a[1]) && !m.heap.node(a[0]).is_cyclic())
    });
    builder.native("=@=", 2, |m, a| {
        let (left, right) = (m.heap.copy(a[0]), m.heap.copy(a[1]));
        Ok(m.heap.subsumes(left, right) && m.heap.subsumes(right, left))
    });
    builder.native("compare", 3, compare);
    builder.native("@<", 2, |m, a| Ok(m.order(a[0], a[1]).is_lt()));
    builder.native("@>", 2, |m, a| Ok(m.order(a[0], a[1]).is_gt()));
    builder.native("@=<", 2, |m, a| Ok(m.order(a[0], a[1]).is_le()));
    builder.native("@>=", 2, |m, a| Ok(m.order(a[0], a[1]).is_ge()));
}

impl Machine {
    /// The standard order of terms.
    pub fn order(&self, a: Cell, b: Cell) -> Ordering {
        self.heap.node(a).compare(self.heap.node(b), &self.atoms)
    }
}

fn compare(m: &mut Machine, a: &[Cell]) -> Outcome {
    let symbols = [Atom::LESS, Atom::EQUAL, Atom::GREATER];
    if m.optional(a[0], Machine::atom_arg)?.is_some_and(|given| !symbols.contains(&given)) {
        return Err(m.domain_error("order", a[0]));
    }
    m.unify(a[0], Cell::atom(symbols[(m.order(a[1], a[2]) as i8 + 1) as usize]))
}

fn functor(m: &mut Machine, a: &[Cell]) -> Outcome {
    if !a[0].is_var() {
        let (name, arity) = m.heap.functor(a[0]).map_or((a[0], 0), |f| (Cell::atom(f.name()), f.arity()));
        return Ok(m.heap.unify(a[1], name) && m.heap.unify(a[2], Cell::count(arity)));
    }
    if a[1].is_pointer() {
        return Err(if a[2].is_var() { Error::instantiation() } else { m.type_error("atomic", a[1]) });
    }
    let term = match m.arity_arg(a[2])? {
        0 => a[1],
        arity => m.heap.blank(m.atom_arg(a[1])?, arity)?,
    };
    m.unify(a[0], term)
}

fn arg(m: &mut Machine, a: &[Cell]) -> Outcome {
    m.int_arg(a[0])?;
    if !a[1].is_compound() {
        return Err(m.type_error("compound", a[1]));
    }
    let (place, term) = (m.count_arg(a[0])?, m.heap.expose(a[1]));
    match m.heap.args(term).get(place.wrapping_sub(1)) {
        Some(&argument) => m.unify(a[2], argument),
        None => Ok(false),
    }
}

fn univ(m: &mut Machine, a: &[Cell]) -> Outcome {
    m.partial_list_arg(a[1])?;
    if !a[0].is_var() {
        let term = m.heap.expose(a[0]);
        let name = m.heap.functor(term).map_or(term, |functor| Cell::atom(functor.name()));
        return m.unify_list(a[1], &[&[name], m.heap.args(term)].concat());
    }
    let term = match m.list_arg(a[1])?[..] {
        [] => return Err(m.domain_error("non_empty_list", a[1])),
        [only] if m.heap.deref(only).is_pointer() => return Err(m.type_error("atomic", only)),
        [only] => only,
        [_, ref arguments @ ..] if arguments.len() > Functor::MAX_ARITY => {
            return Err(Error::representation("max_arity"));
        }
        [name, ref arguments @ ..] => {
            m.heap.compound(Functor::new(m.atom_arg(name)?, arguments.len()), arguments)
        }
    };
    m.unify(a[0], term)
}
