//! Length, sorting, and the steps from which `library/sequences.pl` builds its searches.

use smallvec::SmallVec;

use crate::store::Tag;
use crate::{Atom, Builder, Cell, Error, Machine, Outcome};

pub(super) fn define(builder: &mut Builder) {
    builder.native("$length", 2, |m, a| m.unify(a[1], Cell::count(m.length(a[0])?)));
    builder.native("keyed_insert", 3, |m, a| {
        let pair =
            Some(keyed_argument(m, a)?).filter(|&pair| m.heap.args_of::<2>(pair, Atom::COLON).is_some());
        let pair = pair.ok_or_else(|| m.type_error("pair", a[1]))?;
        m.heap.keyed_insert(a[0], pair, &m.atoms).map_or(Ok(false), |longer| m.unify(a[2], longer))
    });
    builder.native("keyed_select", 3, |m, a| {
        let key = keyed_argument(m, a)?;
        m.heap.keyed_select(a[0], key, &m.atoms).map_or(Ok(false), |found| m.unify(a[2], found))
    });
    builder.native("$skip_list", 3, |m, a| {
        let (count, end) = m.heap.skip_list(a[0]);
        Ok(m.heap.unify(a[1], Cell::count(count)) && m.heap.unify(a[2], end))
    });
    builder.native("$element", 3, |m, a| {
        let element = m.heap.element(a[0], m.count_arg(a[1])?);
        element.map_or(Ok(false), |element| m.unify(a[2], element))
    });
    builder.native("$find", 4, |m, a| {
        let offset = m.heap.find_in_slice(a[0], a[1], m.count_arg(a[2])?);
        offset.map_or(Ok(false), |offset| m.unify(a[3], Cell::count(offset)))
    });
    builder.native("$cut_slice", 4, |m, a| {
        let halves = m.heap.cut_slice(a[0], m.count_arg(a[1])?);
        Ok(halves.is_some_and(|(front, back)| m.heap.unify(a[2], front) && m.heap.unify(a[3], back)))
    });
    builder.native("$concatenate", 2, concatenate);
    builder.native("$joinable", 1, |m, a| Ok(parts(m, a[0]).iter().all(|&part| m.heap.is_list(part))));
    builder.native("sort", 2, |m, a| sort(m, a[0], a[1], Order { unique: true, ..Order::ASCENDING }));
    builder.native("msort", 2, |m, a| sort(m, a[0], a[1], Order::ASCENDING));
    builder.native("keysort", 2, keysort);
    builder.native("sort", 4, |m, a| {
        let (descending, unique) = match m.name_arg(a[1])?.as_str() {
            "@<" => (false, true),
            "@=<" => (false, false),
            "@>" => (true, true),
            "@>=" => (true, false),
            _ => return Err(m.domain_error("order", a[1])),
        };
        sort(m, a[2], a[3], Order { key: m.count_arg(a[0])?, descending, unique })
    });
}

/// The operands of a chain, which the compiler wrote as a short plain list.
fn parts(m: &Machine, mut list: Cell) -> SmallVec<[Cell; 4]> {
    let mut parts = SmallVec::new();
    while let (&[part, rest], true) = (m.heap.args(list), parts.len() < m.heap.cells.len()) {
        parts.push(m.heap.deref(part));
        list = rest;
    }
    parts
}

fn concatenate(m: &mut Machine, a: &[Cell]) -> Outcome {
    let parts = parts(m, a[0]);
    if let Some(&last) = parts
        .last()
        .filter(|&&last| !matches!(last.tag(), Tag::Var | Tag::List | Tag::Slice) && last != Cell::NIL)
    {
        return Err(m.list_error(last));
    }
    let joined = m.heap.concatenate(&parts).map_err(|improper| m.list_error(improper))?;
    m.unify(a[1], joined)
}

struct Order {
    /// The argument to sort on, or 0 for the whole term.
    key: usize,
    descending: bool,
    unique: bool,
}

impl Order {
    const ASCENDING: Order = Order { key: 0, descending: false, unique: false };
}

fn sort(m: &mut Machine, list: Cell, sorted: Cell, order: Order) -> Outcome {
    let items = m.list_arg(list)?;
    m.partial_list_arg(sorted)?;
    let mut keyed = Vec::with_capacity(items.len());
    for item in items {
        let key = if order.key == 0 { Some(item) } else { m.heap.args(item).get(order.key - 1).copied() };
        keyed.push((key.ok_or_else(|| m.type_error("compound", item))?, item));
    }
    // Cyclic terms have no total order, which the sort relies on.
    if keyed.len() > 2 && m.heap.node(list).is_cyclic() {
        return Err(m.type_error("acyclic_term", list));
    }
    keyed.sort_by(|a, b| if order.descending { m.order(b.0, a.0) } else { m.order(a.0, b.0) });
    if order.unique {
        keyed.dedup_by(|a, b| m.heap.identical(a.0, b.0));
    }
    m.unify_list(sorted, &keyed.iter().map(|pair| pair.1).collect::<Vec<_>>())
}

fn keysort(m: &mut Machine, a: &[Cell]) -> Outcome {
    let (pairs, given) = (m.list_arg(a[0])?, m.heap.elements(a[1]).unwrap_or_default());
    let given = given.into_iter().filter(|&item| !m.heap.deref(item).is_var());
    match pairs.into_iter().chain(given).find(|&item| m.heap.args_of::<2>(item, Atom::MINUS).is_none()) {
        Some(item) => Err(m.type_error("pair", item)),
        None => sort(m, a[0], a[1], Order { key: 1, ..Order::ASCENDING }),
    }
}

/// The second argument of a call on a keyed list, once both have been checked.
fn keyed_argument(m: &Machine, a: &[Cell]) -> Result<Cell, Error> {
    match (m.heap.is_list(a[0]), m.heap.is_ground(a[0]) && m.heap.is_ground(a[1])) {
        (false, _) => Err(m.list_error(a[0])),
        (_, false) => Err(Error::instantiation()),
        _ => Ok(a[1]),
    }
}
