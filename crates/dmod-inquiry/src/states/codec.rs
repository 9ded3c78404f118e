//! Terms as bytes, which mean the same to each run of one search.

use std::sync::{Mutex, PoisonError};

use dashu_ratio::RBig;
use dmod_history::{Failure, Run};
use dmod_logic::{Atoms, Cell, Functor, Machine, Node, Shape};
use dmod_model::Quantity;
use dmod_state::ParameterId;
use dmod_syntax::{Name, Number, descend};
use hashbrown::HashMap;
use indexmap::IndexSet;
use smallvec::SmallVec;

/// Each subterm starts with a count, whose lowest bits are one of these.
const INTEGER: u64 = 0;
const SYMBOL: u64 = 1;
const FLOAT: u64 = 2;
const RATIO: u64 = 3;
const VARIABLE: u64 = 4;
/// Only keys have this one. It stands for what they leave out or reduce.
const MARK: u64 = 5;
const TAG_BITS: u32 = 3;

/// Numbers for the functors and the parameters of all runs. Each run has atoms and parameters of its own.
#[derive(Default)]
pub(crate) struct Symbols {
    functors: Mutex<IndexSet<(Name, usize)>>,
    parameters: Mutex<IndexSet<Vec<u8>>>,
}

/// What one run knows of those.
pub(crate) struct Codec<'a> {
    symbols: &'a Symbols,
    functor_numbers: HashMap<Functor, u32>,
    functors: Vec<Option<Functor>>,
    parameter_numbers: Vec<Option<u32>>,
    parameters: Vec<Option<ParameterId>>,
    /// The addresses of the variables of the term that is being written.
    addresses: Vec<usize>,
    variables: Vec<Cell>,
}

#[inline]
pub(super) fn write_count(mut count: u64, out: &mut Vec<u8>) {
    while count >= 0x80 {
        out.push(count as u8 | 0x80);
        count >>= 7;
    }
    out.push(count as u8);
}

#[inline]
pub(super) fn read_count(input: &mut &[u8]) -> u64 {
    let mut count = 0;
    let mut shift = 0;
    while let Some((&byte, rest)) = input.split_first() {
        *input = rest;
        count |= u64::from(byte & 0x7f) << shift;
        shift += 7;
        if byte < 0x80 {
            break;
        }
    }
    count
}

#[inline]
pub(super) fn write_mark(mark: u64, out: &mut Vec<u8>) {
    write_count(mark << TAG_BITS | MARK, out);
}

/// It must fit a cell.
#[inline]
pub(super) fn write_small(integer: i64, out: &mut Vec<u8>) {
    write_count((((integer << 1) ^ (integer >> 63)) as u64) << TAG_BITS | INTEGER, out);
}

pub(super) fn write_number(number: &Number, out: &mut Vec<u8>) {
    match *number {
        Number::Int(integer) if Cell::small_int(integer).is_some() => write_small(integer, out),
        Number::Float(float) => {
            write_count(FLOAT, out);
            out.extend(float.to_le_bytes());
        }
        _ => {
            let text = number.to_ratio().unwrap_or_default().to_string();
            write_count((text.len() as u64) << TAG_BITS | RATIO, out);
            out.extend(text.bytes());
        }
    }
}

fn read_rest_of_number(head: u64, input: &mut &[u8]) -> Number {
    let payload = head >> TAG_BITS;
    match head & ((1 << TAG_BITS) - 1) {
        INTEGER => Number::Int((payload >> 1) as i64 ^ -((payload & 1) as i64)),
        FLOAT => Number::Float(f64::from_le_bytes(take(8, input).try_into().unwrap_or_default())),
        _ => {
            String::from_utf8_lossy(take(payload as usize, input)).parse::<RBig>().unwrap_or_default().into()
        }
    }
}

fn take<'b>(count: usize, input: &mut &'b [u8]) -> &'b [u8] {
    let (taken, rest) = input.split_at(count);
    *input = rest;
    taken
}

#[inline]
pub(super) fn write_quantity(quantity: &Quantity, out: &mut Vec<u8>) {
    match quantity.as_plain() {
        Some(plain) if f64::from(plain as i32) == plain => write_small(plain as i64, out),
        _ => write_number(&quantity.to_number(), out),
    }
}

pub(super) fn read_quantity(input: &mut &[u8]) -> Quantity {
    Quantity::of(&read_rest_of_number(read_count(input), input))
}

fn slot<T: Default>(all: &mut Vec<T>, index: usize) -> &mut T {
    if all.len() <= index {
        all.resize_with(index + 1, T::default);
    }
    &mut all[index]
}

impl<'a> Codec<'a> {
    pub fn new(symbols: &'a Symbols) -> Codec<'a> {
        Codec {
            symbols,
            functor_numbers: HashMap::new(),
            functors: Vec::new(),
            parameter_numbers: Vec::new(),
            parameters: Vec::new(),
            addresses: Vec::new(),
            variables: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn number_of(&mut self, functor: Functor, atoms: &Atoms) -> u32 {
        *self.functor_numbers.entry(functor).or_insert_with(|| {
            let mut all = self.symbols.functors.lock().unwrap_or_else(PoisonError::into_inner);
            all.insert_full((atoms.name(functor.name()).clone(), functor.arity())).0 as u32
        })
    }

    #[inline]
    pub(super) fn write_functor(&mut self, functor: Functor, atoms: &Atoms, out: &mut Vec<u8>) {
        write_count(u64::from(self.number_of(functor, atoms)) << TAG_BITS | SYMBOL, out);
    }

    fn functor(&mut self, number: usize, atoms: &mut Atoms) -> Functor {
        *slot(&mut self.functors, number).get_or_insert_with(|| {
            let all = self.symbols.functors.lock().unwrap_or_else(PoisonError::into_inner);
            atoms.functor(&all[number].0, all[number].1)
        })
    }

    /// Has the variables of the next term numbered afresh.
    pub(super) fn begin_term(&mut self) {
        self.addresses.clear();
        self.variables.clear();
    }

    pub(super) fn write(&mut self, mut term: Node<'_>, atoms: &Atoms, out: &mut Vec<u8>) {
        loop {
            if let Some(small) = term.immediate().and_then(Cell::as_small_int) {
                return write_small(small, out);
            }
            let Some(functor) = term.functor() else { return self.write_leaf(term, out) };
            self.write_functor(functor, atoms, out);
            let Some(last) = functor.arity().checked_sub(1) else { return };
            for place in 0..last {
                descend(|| self.write(term.arg(place), atoms, out));
            }
            term = term.arg(last);
        }
    }

    fn write_leaf(&mut self, term: Node<'_>, out: &mut Vec<u8>) {
        match term.shape() {
            Shape::Var(address) => {
                let number = self.addresses.iter().position(|&own| own == address).unwrap_or_else(|| {
                    self.addresses.push(address);
                    self.addresses.len() - 1
                });
                write_count((number as u64) << TAG_BITS | VARIABLE, out);
            }
            Shape::Number(number) => write_number(&number, out),
            Shape::Atom(_) | Shape::Compound(_) => {}
        }
    }

    pub(super) fn read(&mut self, input: &mut &[u8], machine: &mut Machine) -> Cell {
        let mut elements = Vec::new();
        let tail = loop {
            let head = read_count(input);
            let payload = (head >> TAG_BITS) as usize;
            match head & ((1 << TAG_BITS) - 1) {
                SYMBOL => match self.functor(payload, &mut machine.atoms) {
                    Functor::LIST => elements.push(descend(|| self.read(input, machine))),
                    functor => break self.read_arguments(functor, input, machine),
                },
                VARIABLE => {
                    self.variables
                        .resize_with(self.variables.len().max(payload + 1), || machine.heap.new_var());
                    break self.variables[payload];
                }
                _ => break machine.heap.number(read_rest_of_number(head, input)),
            }
        };
        if elements.is_empty() { tail } else { machine.heap.list_with_tail(&elements, tail) }
    }

    fn read_arguments(&mut self, functor: Functor, input: &mut &[u8], machine: &mut Machine) -> Cell {
        if functor.arity() == 0 {
            return Cell::atom(functor.name());
        }
        let arguments: SmallVec<[Cell; 8]> =
            (0..functor.arity()).map(|_| descend(|| self.read(input, machine))).collect();
        machine.heap.compound(functor, &arguments)
    }

    /// The number that all runs know a parameter by.
    #[inline]
    pub(super) fn parameter_number(&mut self, id: ParameterId, run: &Run) -> u32 {
        if let Some(&Some(known)) = self.parameter_numbers.get(id) {
            return known;
        }
        let mut name = Vec::new();
        self.write(run.parameters()[id].name(run.heap()), run.atoms(), &mut name);
        let number =
            self.symbols.parameters.lock().unwrap_or_else(PoisonError::into_inner).insert_full(name).0;
        *slot(&mut self.parameter_numbers, id).insert(number as u32)
    }

    pub(super) fn parameter(&mut self, number: usize, run: &mut Run) -> Result<ParameterId, Failure> {
        if let Some(&Some(known)) = self.parameters.get(number) {
            return Ok(known);
        }
        let bytes = self.symbols.parameters.lock().unwrap_or_else(PoisonError::into_inner)[number].clone();
        let name = self.read(&mut &bytes[..], run.machine());
        let (state, heap) = dmod_state::State::of(run.machine());
        Ok(*slot(&mut self.parameters, number).insert(state.parameters.id(heap, name)))
    }
}
