//! Writes as much of a term as its position in the layout says can matter.

use dmod_logic::{Atom, Atoms, Cell, Functor, Node};
use dmod_model::relevance::{Layout, Numbers, PositionId, adds_exactly};
use dmod_syntax::{Number, descend};
use hashbrown::HashMap;

use super::codec::{Codec, write_count, write_mark, write_number, write_small};

const PAIR: Functor = Functor::new(Atom::COLON, 2);

/// The marks that stand for what is left out or reduced.
const BLANK: u64 = 0;
const SOME_NUMBER: u64 = 1;
const EXACT_TIME: u64 = 2;
const FLOAT_TIME: u64 = 3;
const RANK: u64 = 4;

/// The numbers that are put in order together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Scale {
    Turns,
    Serials(i64),
    /// Of the process whose name has this number.
    Entities(u32),
}

pub(super) struct Reducer<'a> {
    pub layout: &'a Layout,
    arguments: HashMap<(PositionId, Functor), Option<&'a [PositionId]>>,
    now: Number,
    length: usize,
    /// Each number that counts by its order. They are gathered in a first pass, which writes them as they are.
    ranked: Vec<(Scale, i64)>,
    is_ranking: bool,
    /// How many numbers have been written that depend on more than their own term.
    pub relative: usize,
    /// Whether a time has been met whose sums round. What follows from that depends on the clock.
    pub has_rounding: bool,
}

impl<'a> Reducer<'a> {
    pub fn new(layout: &'a Layout) -> Reducer<'a> {
        Reducer {
            layout,
            arguments: HashMap::new(),
            now: Number::Int(0),
            length: 0,
            ranked: Vec::new(),
            is_ranking: false,
            relative: 0,
            has_rounding: false,
        }
    }

    /// Starts the first pass over a state.
    pub fn begin(&mut self, now: Number, length: usize) {
        self.now = now;
        self.length = length;
        self.ranked.clear();
        self.is_ranking = false;
    }

    /// Starts the second, unless there is no need for it.
    pub fn begin_ranking(&mut self) -> bool {
        self.ranked.sort_unstable();
        self.ranked.dedup();
        self.is_ranking = true;
        !self.ranked.is_empty()
    }

    pub fn write(
        &mut self,
        mut term: Node<'_>,
        mut position: PositionId,
        (codec, atoms): (&mut Codec<'_>, &Atoms),
        out: &mut Vec<u8>,
    ) {
        loop {
            let functor = match (position, term.functor()) {
                (Layout::BLANK, _) => return write_mark(BLANK, out),
                (Layout::EXACT, _) => return codec.write(term, atoms, out),
                (_, Some(functor)) => functor,
                (_, None) => match term.number() {
                    Some(number) => {
                        return self.write_number(&number, self.layout.positions[position].numbers, out);
                    }
                    None => return codec.write(term, atoms, out),
                },
            };
            let Some(last) = functor.arity().checked_sub(1) else {
                return codec.write_functor(functor, atoms, out);
            };
            if functor == PAIR && self.write_entity(term, position, (codec, atoms), out) {
                return;
            }
            let Some(positions) = self.arguments_at(position, functor, atoms) else {
                return codec.write(term, atoms, out);
            };
            codec.write_functor(functor, atoms, out);
            for (place, &inner) in positions[..last].iter().enumerate() {
                descend(|| self.write(term.arg(place), inner, (codec, atoms), out));
            }
            term = term.arg(last);
            position = positions[last];
        }
    }

    #[inline]
    pub fn arguments_at(
        &mut self,
        position: PositionId,
        functor: Functor,
        atoms: &Atoms,
    ) -> Option<&'a [PositionId]> {
        let layout = self.layout;
        *self.arguments.entry((position, functor)).or_insert_with(|| {
            let mut all = layout.positions[position].arguments.iter();
            all.find(|(name, own)| name == atoms.name(functor.name()) && own.len() == functor.arity())
                .map(|own| &own.1[..])
        })
    }

    /// Says whether the pair is the name of an entity.
    fn write_entity(
        &mut self,
        pair: Node<'_>,
        position: PositionId,
        (codec, atoms): (&mut Codec<'_>, &Atoms),
        out: &mut Vec<u8>,
    ) -> bool {
        let parts = pair.arg(0).functor().zip(pair.arg(1).immediate().and_then(Cell::as_small_int));
        let Some((numbers, (process, number))) = self.layout.positions[position].entities.zip(parts) else {
            return false;
        };
        codec.write_functor(PAIR, atoms, out);
        codec.write_functor(process, atoms, out);
        match numbers {
            Numbers::Nothing => write_mark(SOME_NUMBER, out),
            Numbers::Order => self.write_rank(Scale::Entities(codec.number_of(process, atoms)), number, out),
            _ => write_small(number, out),
        }
        true
    }

    #[inline]
    pub fn write_number(&mut self, number: &Number, numbers: Numbers, out: &mut Vec<u8>) {
        match (numbers, number) {
            (Numbers::Nothing, _) => write_mark(SOME_NUMBER, out),
            (Numbers::Time, _) => self.write_time(number, out),
            // The rows of an input have negative numbers.
            (Numbers::Order, &Number::Int(turn @ 0..)) => self.write_rank(Scale::Turns, turn, out),
            (Numbers::Serial(count), &Number::Int(serial @ 1..)) => {
                let position = (serial - 1) / count;
                self.write_rank(Scale::Serials(count), position, out);
                // The next event may give serial numbers with the position that the latest has given.
                write_count(
                    ((serial - 1) % count) as u64 * 2 + u64::from(position >= self.length as i64),
                    out,
                );
            }
            (Numbers::Remainder(period), Number::Int(count)) => write_small(count % period, out),
            _ => write_number(number, out),
        }
    }

    fn write_rank(&mut self, scale: Scale, number: i64, out: &mut Vec<u8>) {
        self.relative += 1;
        if !self.is_ranking {
            self.ranked.push((scale, number));
            return write_number(&Number::Int(number), out);
        }
        let rank = self.ranked.partition_point(|&own| own < (scale, number))
            - self.ranked.partition_point(|own| own.0 < scale);
        write_mark(RANK + rank as u64, out);
    }

    #[inline]
    fn write_time(&mut self, time: &Number, out: &mut Vec<u8>) {
        self.relative += 1;
        write_mark(if time.is_float() { FLOAT_TIME } else { EXACT_TIME }, out);
        match (time, &self.now) {
            (Number::Int(time), Number::Int(now)) if time.abs_diff(*now) < 1 << 40 => {
                write_small(time - now, out)
            }
            (Number::Float(float), _) if !adds_exactly(*float) => {
                self.has_rounding |= float.is_finite();
                write_number(time, out);
            }
            _ => match time
                .exact_f64()
                .zip(self.now.exact_f64())
                .filter(|own| adds_exactly(own.0) && adds_exactly(own.1))
            {
                Some((time, now)) => write_number(&Number::Float(time - now), out),
                None => write_number(
                    &(time.to_ratio().unwrap_or_default() - self.now.to_ratio().unwrap_or_default()).into(),
                    out,
                ),
            },
        }
    }
}
