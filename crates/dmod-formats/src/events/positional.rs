//! The arguments of an event whose columns the model does not name.

use dmod_syntax::Term;
use hashbrown::HashMap;

use crate::fault::Fault;
use crate::header::{Header, key};
use crate::mixed_columns::Strays;
use crate::row::Row;
use crate::values::Values;

/// Keys in JSON have no order. So those of one event are put in the order in which they first came.
#[derive(Default)]
pub(super) struct Positional {
    keys: Vec<String>,
    /// The columns in that order, by the number of their header.
    orders: HashMap<usize, Vec<usize>>,
    /// The keys of the first object that had so many.
    first_with: HashMap<usize, Vec<String>>,
    /// By position. Objects with different numbers of keys are kept apart, since their positions mean different things.
    strays: HashMap<usize, Vec<Strays>>,
    warning: Option<Fault>,
}

/// An event with more different keys than this is surely a mistake, and its objects keep their own order.
const MAX_KEYS: usize = 1000;

impl Positional {
    /// The columns of an object, in order.
    pub fn in_order(&mut self, header: &Header, columns: &[usize]) -> &[usize] {
        if !self.orders.contains_key(&header.number) {
            let order = if self.keys.len() + columns.len() > MAX_KEYS {
                columns.to_vec()
            } else {
                self.order(header, columns)
            };
            self.orders.insert(header.number, order);
        }
        &self.orders[&header.number]
    }

    fn order(&mut self, header: &Header, columns: &[usize]) -> Vec<usize> {
        let key_of = |column: &usize| key(&header.names[*column]);
        let mut next = 0;
        for own in columns.iter().map(key_of) {
            match self.keys.iter().position(|known| *known == own) {
                Some(place) => next = next.max(place + 1),
                None => {
                    self.keys.insert(next, own);
                    next += 1;
                }
            }
        }
        let mut order = columns.to_vec();
        order.sort_by_cached_key(|column| {
            let own = key_of(column);
            self.keys.iter().position(|known| *known == own)
        });
        let keys: Vec<String> = order.iter().map(key_of).collect();
        if *self.first_with.entry(keys.len()).or_insert_with(|| keys.clone()) != keys {
            let message = "this object has other keys than an earlier one of its event, so its arguments may be out of order";
            self.warning.get_or_insert(
                Fault::new(&header.at, message).with_help("name the columns with `:- input(...)`"),
            );
        }
        order
    }

    pub fn read(
        &mut self,
        row: &Row<'_>,
        columns: &[usize],
        values: &mut Values<'_>,
    ) -> Result<Vec<Term>, Fault> {
        let strays = self.strays.entry(if self.orders.is_empty() { 0 } else { columns.len() }).or_default();
        strays.resize_with(strays.len().max(columns.len()), Strays::default);
        let mut terms = Vec::with_capacity(columns.len() + 1);
        for (&column, strays) in columns.iter().zip(strays) {
            let term = values.untyped(&row.cells[column])?;
            strays.note(&term, row, column);
            terms.push(term);
        }
        Ok(terms)
    }

    /// A log has whatever the model put in its events, so nothing in it is a stray.
    pub fn warnings(self, is_log: bool) -> impl Iterator<Item = Fault> {
        let strays = self.strays.into_values().flatten().filter(move |_| !is_log);
        self.warning.into_iter().chain(strays.filter_map(Strays::warning))
    }
}
