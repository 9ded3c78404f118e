//! DEVStone HI in the Rust version of xdevs. Prints the number of internal transitions.

use std::sync::atomic::{AtomicUsize, Ordering};

use xdevs::modeling::{Atomic, Component, Coupled, OutPort};
use xdevs::simulation::RootCoordinator;

static TRANSITIONS: AtomicUsize = AtomicUsize::new(0);

struct Relay {
    component: Component,
    output: OutPort<usize>,
    is_active: bool,
    transitions: usize,
}

fn relay(name: &str, is_active: bool) -> Box<Relay> {
    let mut component = Component::new(name);
    component.add_in_port::<usize>("in");
    Box::new(Relay { output: component.add_out_port("out"), component, is_active, transitions: 0 })
}

impl Atomic for Relay {
    fn get_component(&self) -> &Component {
        &self.component
    }

    fn get_component_mut(&mut self) -> &mut Component {
        &mut self.component
    }

    fn lambda(&self) {
        // SAFETY: xdevs asks that a model write only to its own ports, and only here.
        unsafe { self.output.add_value(1) }
    }

    fn delta_int(&mut self) {
        (self.is_active, self.transitions) = (false, self.transitions + 1);
    }

    fn delta_ext(&mut self, _: f64) {
        self.is_active = true;
    }

    fn ta(&self) -> f64 {
        if self.is_active { 0.0 } else { f64::INFINITY }
    }

    fn stop(&mut self) {
        TRANSITIONS.fetch_add(self.transitions, Ordering::Relaxed);
    }
}

fn level(width: usize, depth: usize) -> Box<Coupled> {
    let mut coupled = Coupled::new("inner");
    coupled.add_in_port::<usize>("in");
    coupled.add_out_port::<usize>("out");
    if depth == 1 {
        coupled.add_component(relay("inner", false));
    } else {
        coupled.add_component(level(width, depth - 1));
        for n in 1..width {
            coupled.add_component(relay(&n.to_string(), false));
            coupled.add_eic("in", &n.to_string(), "in");
        }
        (2..width).for_each(|n| coupled.add_ic(&(n - 1).to_string(), "out", &n.to_string(), "in"));
    }
    coupled.add_eic("in", "inner", "in");
    coupled.add_eoc("inner", "out", "out");
    Box::new(coupled)
}

fn main() {
    let (_, sizes) = peers::arguments();
    let mut bench = Coupled::new("bench");
    bench.add_component(relay("seed", true));
    bench.add_component(level(sizes[0], sizes[1]));
    bench.add_ic("seed", "out", "inner", "in");
    RootCoordinator::new(bench).simulate(f64::INFINITY);
    println!("{}", TRANSITIONS.load(Ordering::Relaxed) - 1);
}
