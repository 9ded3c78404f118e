//! The workloads as loops over a `BinaryHeap`: the limit for any general simulator.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use ordered_float::OrderedFloat;
use peers::{arguments, exponential};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Arrives(usize),
    Leaves,
}

fn mm1(customers: usize) -> f64 {
    let mut agenda = BinaryHeap::from([Reverse((OrderedFloat(0.0), Event::Arrives(1)))]);
    let (mut line, mut total) = (VecDeque::new(), 0.0);
    while let Some(Reverse((now, event))) = agenda.pop() {
        let starts = match event {
            Event::Arrives(n) => {
                agenda.extend(
                    (n < customers).then(|| Reverse((now + exponential(1.0 / 0.9), Event::Arrives(n + 1)))),
                );
                line.push_back(now.0);
                line.len() == 1
            }
            Event::Leaves => {
                total += line.pop_front().map_or(0.0, |came| now.0 - came);
                !line.is_empty()
            }
        };
        agenda.extend(starts.then(|| Reverse((now + exponential(1.0), Event::Leaves))));
    }
    total / customers as f64
}

fn hold(events: usize, pending: usize) -> f64 {
    let mut agenda: BinaryHeap<_> =
        (0..pending).map(|id| Reverse((OrderedFloat(exponential(1.0)), id))).collect();
    let mut now = OrderedFloat(0.0);
    for _ in 0..events {
        let Reverse((time, id)) = agenda.pop().expect("something is pending");
        now = time;
        agenda.push(Reverse((now + exponential(1.0), id)));
    }
    now.0
}

fn main() {
    let (model, sizes) = arguments();
    println!("{}", if model == "mm1" { mm1(sizes[0]) } else { hold(sizes[0], sizes[1]) });
}
