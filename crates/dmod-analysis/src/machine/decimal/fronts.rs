//! The elimination of Grassmann, Taksar and Heyman, by the multifrontal method and in an order of approximate minimum degree.
//!
//! It never subtracts, so each step changes each entry only by a few roundings of its own size. By the Markov chain tree
//! theorem, to change the entries of one row by a factor `1 + e` changes no share by more than a factor `1 + 2e`. So the error is
//! bounded by a multiple of the number of rows that all steps touch, however slowly the chain mixes.

use super::chain::Rows;
use super::wide::{Scalar, Wide};
use crate::machine::Refusal;

const MAX_PRODUCTS: f64 = 2e11;
const MAX_MULTIPLIERS: usize = 250_000_000;
/// For each row that a step touches: a sum of up to 2^14 terms by halves, a quotient, a product and two sums, each counted twice.
/// The rest is for the multipliers' use in counting visits.
const ROUNDINGS: f64 = 40.0;
/// So many rows stay in the cache while they are added to all others.
const PANEL: usize = 32;

/// States that are eliminated together, as one dense matrix with those that they are linked to.
struct Front {
    /// In order of elimination. The first so many go.
    places: Vec<u32>,
    pivots: usize,
    /// The fronts whose remainders are added to it.
    children: Vec<usize>,
}

pub(super) struct Plan<'a> {
    rows: &'a Rows,
    kept: &'a [usize],
    /// The states with only one way on, each after the one that it leads to. They are passed over.
    relays: Vec<usize>,
    /// The other states in order of elimination, with those that are kept last.
    order: Vec<usize>,
    /// For each place in that order, the steps between it and a later one: from, to, and the probability.
    arrows: Vec<Vec<(u32, u32, f64)>>,
    fronts: Vec<Front>,
    multipliers: usize,
}

pub(super) struct Solution {
    /// How often each state is visited between two visits to the one that is kept of its class.
    pub visits: Vec<Wide>,
    /// For each kept state, how likely it is to be the first that the last of them leads to.
    pub endings: Vec<Wide>,
}

/// The relays, and for each state the first that is none on its way.
fn relays(rows: &Rows, is_kept: &[bool]) -> (Vec<usize>, Vec<usize>) {
    let is_relay = |state: usize| rows[state].len() == 1 && !is_kept[state];
    let mut ends: Vec<usize> = (0..rows.len()).collect();
    let mut relays = Vec::new();
    for mut state in 0..rows.len() {
        let before = relays.len();
        while is_relay(state) && ends[state] == state {
            relays.push(state);
            state = rows[state][0].0;
        }
        relays[before..].reverse();
        for &relay in &relays[before..] {
            ends[relay] = ends[state];
        }
    }
    (relays, ends)
}

fn in_order_of_degree(states: Vec<usize>, rows: &Rows, ends: &[usize]) -> Option<Vec<usize>> {
    let mut numbers = vec![None; rows.len()];
    for (number, &state) in states.iter().enumerate() {
        numbers[state] = Some(number);
    }
    let (mut starts, mut links) = (vec![0], Vec::new());
    for (number, &state) in states.iter().enumerate() {
        let mut own: Vec<usize> =
            rows[state].iter().filter_map(|step| numbers[ends[step.0]]).chain([number]).collect();
        own.sort_unstable();
        own.dedup();
        links.extend(own);
        starts.push(links.len());
    }
    let order = if states.len() < 3 {
        (0..states.len()).collect()
    } else {
        amd::order(states.len(), &starts, &links, &amd::Control::default()).ok()?.0
    };
    Some(order.into_iter().map(|number| states[number]).collect())
}

impl<'a> Plan<'a> {
    /// Nothing if it would take too long, or too much memory.
    pub fn new(rows: &'a Rows, kept: &'a [usize]) -> Option<Plan<'a>> {
        let mut is_kept = vec![false; rows.len()];
        for &state in kept.iter() {
            is_kept[state] = true;
        }
        let (relays, ends) = relays(rows, &is_kept);
        let going = (0..rows.len()).filter(|&state| ends[state] == state && !is_kept[state]).collect();
        let order = [&in_order_of_degree(going, rows, &ends)?, kept].concat();
        let mut places = vec![0; rows.len()];
        for (&state, place) in order.iter().zip(0..) {
            places[state] = place;
        }
        let mut arrows = vec![Vec::new(); order.len()];
        for (&state, from) in order.iter().zip(0..) {
            for (to, probability) in
                rows[state].iter().map(|step| (places[ends[step.0]], step.1)).filter(|step| step.0 != from)
            {
                arrows[u32::min(from, to) as usize].push((from, to, probability));
            }
        }
        let mut plan = Plan { rows, kept, relays, order, arrows, fronts: Vec::new(), multipliers: 0 };
        plan.find_fronts().then_some(plan)
    }

    /// Says whether they are within the limits.
    fn find_fronts(&mut self) -> bool {
        let going = self.order.len() - self.kept.len();
        let mut children: Vec<Vec<usize>> = vec![Vec::new(); going];
        let (mut next, mut products) = (0, 0.0);
        while next < going {
            let linked = |place: usize| self.arrows[place].iter().map(|arrow| arrow.0.max(arrow.1));
            let own = std::mem::take(&mut children[next]);
            let inherited =
                own.iter().flat_map(|&child| &self.fronts[child].places[self.fronts[child].pivots..]);
            let mut places: Vec<u32> = inherited.copied().chain(linked(next)).chain([next as u32]).collect();
            places.sort_unstable();
            places.dedup();
            let mut front = Front { places, pivots: 1, children: own };
            // The next state joins if it brings no others with it.
            while let Some(place) = front
                .places
                .get(front.pivots)
                .map(|&own| own as usize)
                .filter(|&own| own == next + front.pivots && own < going)
            {
                let inherited = children[place]
                    .iter()
                    .flat_map(|&child| &self.fronts[child].places[self.fronts[child].pivots..]);
                if !inherited
                    .copied()
                    .chain(linked(place))
                    .all(|other| front.places.binary_search(&other).is_ok())
                {
                    break;
                }
                front.children.append(&mut children[place]);
                front.pivots += 1;
            }
            next += front.pivots;
            self.multipliers += front.places.len() * front.pivots;
            products +=
                (0..front.pivots).map(|gone| ((front.places.len() - gone) as f64).powi(2)).sum::<f64>();
            if products > MAX_PRODUCTS || self.multipliers > MAX_MULTIPLIERS || front.places.len() > 1 << 14 {
                return false;
            }
            if let Some(parent) =
                front.places.get(front.pivots).and_then(|&place| children.get_mut(place as usize))
            {
                parent.push(self.fronts.len());
            }
            self.fronts.push(front);
        }
        true
    }

    pub fn error(&self) -> f64 {
        let steps: usize = self.rows.iter().map(Vec::len).sum();
        ROUNDINGS * f64::EPSILON / 2.0 * (self.multipliers + steps) as f64
    }

    pub fn solve(&self, is_cancelled: &dyn Fn() -> bool) -> Result<Solution, Refusal> {
        let solution = self.solve_in::<f64>(is_cancelled).or_else(|| self.solve_in::<Wide>(is_cancelled));
        solution.ok_or_else(|| "the analysis was stopped".to_owned())
    }

    /// Nothing if the numbers underflow, or it is cancelled.
    fn solve_in<S: Scalar>(&self, is_cancelled: &dyn Fn() -> bool) -> Option<Solution> {
        let (going, start) = (self.order.len() - self.kept.len(), self.order.len() as u32 - 1);
        let mut endings = vec![Wide::ZERO; self.kept.len()];
        let mut end = |to: u32, probability: Wide| {
            endings[to as usize - going] = endings[to as usize - going].plus(probability)
        };
        for &(_, to, probability) in self.arrows[going..].iter().flatten().filter(|arrow| arrow.0 == start) {
            end(to, Wide::of(probability));
        }
        let mut remainders: Vec<Vec<S>> = Vec::new();
        let mut multipliers: Vec<Vec<S>> = Vec::new();
        let mut slots = vec![0; self.order.len()];
        for front @ &Front { ref places, pivots, .. } in &self.fronts {
            let mut matrix = self.assemble(front, &mut remainders, &mut slots);
            eliminate(&mut matrix, places.len(), pivots, is_cancelled)?;
            let rows = || matrix.chunks(places.len());
            multipliers.push(rows().flat_map(|row| &row[..pivots]).copied().collect());
            remainders.push(rows().skip(pivots).flat_map(|row| &row[pivots..]).copied().collect());
            if places.last() == Some(&start) && places[pivots] as usize >= going {
                let row = &matrix[matrix.len() - places.len()..];
                places
                    .iter()
                    .zip(row)
                    .skip(pivots)
                    .for_each(|(&to, probability)| end(to, probability.widened()));
            }
        }
        endings.pop();
        Some(Solution { visits: self.count_visits(&multipliers), endings })
    }

    fn assemble<S: Scalar>(&self, front: &Front, remainders: &mut [Vec<S>], slots: &mut [usize]) -> Vec<S> {
        let size = front.places.len();
        for (slot, &place) in front.places.iter().enumerate() {
            slots[place as usize] = slot;
        }
        let mut matrix = vec![S::ZERO; size * size];
        let mut add = |from: u32, to: u32, probability: S| {
            let entry = &mut matrix[slots[from as usize] * size + slots[to as usize]];
            *entry = entry.plus(probability);
        };
        for &(from, to, probability) in
            front.places[..front.pivots].iter().flat_map(|&place| &self.arrows[place as usize])
        {
            add(from, to, S::of(probability));
        }
        for &child in &front.children {
            let places = &self.fronts[child].places[self.fronts[child].pivots..];
            for (&from, row) in places.iter().zip(std::mem::take(&mut remainders[child]).chunks(places.len()))
            {
                for (&to, &probability) in places.iter().zip(row) {
                    add(from, to, probability);
                }
            }
        }
        matrix
    }

    fn count_visits<S: Scalar>(&self, multipliers: &[Vec<S>]) -> Vec<Wide> {
        let mut visits = vec![Wide::ZERO; self.rows.len()];
        for &state in self.kept[..self.kept.len() - 1].iter() {
            visits[state] = Wide::of(1.0);
        }
        let mut pass_on =
            |from: usize, to: usize, share: Wide| visits[to] = visits[to].plus(visits[from].times(share));
        for (front, multipliers) in self.fronts.iter().zip(multipliers).rev() {
            let state = |slot: usize| self.order[front.places[slot] as usize];
            for (from, row) in multipliers.chunks(front.pivots).enumerate().rev() {
                for (to, multiplier) in row.iter().enumerate().take(from) {
                    pass_on(state(from), state(to), multiplier.widened());
                }
            }
        }
        let mut is_relay = vec![false; self.rows.len()];
        for &state in &self.relays {
            is_relay[state] = true;
        }
        for &from in self.order.iter().chain(self.relays.iter().rev()) {
            for &(to, probability) in self.rows[from].iter().filter(|step| is_relay[step.0]) {
                pass_on(from, to, Wide::of(probability));
            }
        }
        visits
    }
}

/// Leaves in the place of each step into a pivot how often that is then visited.
fn eliminate<S: Scalar>(
    matrix: &mut [S],
    size: usize,
    pivots: usize,
    is_cancelled: &dyn Fn() -> bool,
) -> Option<()> {
    let mut exits = Vec::with_capacity(pivots);
    for first in (0..pivots).step_by(PANEL) {
        let panel = first..pivots.min(first + PANEL);
        for from in first..size {
            let (above, row) = matrix[..(from + 1) * size].split_at_mut(from * size);
            for pivot in panel.start..panel.end.min(from) {
                let multiplier = row[pivot].over(exits[pivot]);
                row[pivot] = multiplier;
                if !multiplier.is_zero() {
                    for (entry, &onward) in
                        row[pivot + 1..].iter_mut().zip(&above[pivot * size + pivot + 1..])
                    {
                        *entry = entry.plus(multiplier.times(onward));
                    }
                }
            }
            if panel.contains(&from) {
                exits.push(S::sum(&row[from + 1..]));
            }
        }
        for pivot in panel {
            let column: Vec<S> = (pivot + 1..size).map(|from| matrix[from * size + pivot]).collect();
            if S::may_underflow(&column, &matrix[pivot * size + pivot + 1..(pivot + 1) * size])
                || is_cancelled()
            {
                return None;
            }
        }
    }
    Some(())
}
