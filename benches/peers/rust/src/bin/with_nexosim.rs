//! The workloads in NeXosim, each as one model on one thread, which is its fastest form.

use std::collections::VecDeque;
use std::time::Duration;

use nexosim::model::{Context, Model, schedulable};
use nexosim::simulation::{Mailbox, SimInit, SimulationError};
use nexosim::time::MonotonicTime;
use peers::{arguments, exponential};
use serde::{Deserialize, Serialize};

/// NeXosim schedules only into the future.
fn delay(mean: f64) -> Duration {
    Duration::from_secs_f64(exponential(mean)).max(Duration::from_nanos(1))
}

fn seconds(time: MonotonicTime) -> f64 {
    time.duration_since(MonotonicTime::EPOCH).as_secs_f64()
}

#[derive(Default, Serialize, Deserialize)]
pub struct Queue {
    customers: usize,
    arrived: usize,
    line: VecDeque<f64>,
    total: f64,
}

#[Model]
impl Queue {
    #[nexosim(init)]
    async fn init(&mut self, cx: &Context<Self>) {
        self.arrive((), cx);
    }

    #[nexosim(schedulable)]
    fn arrive(&mut self, _: (), cx: &Context<Self>) {
        self.arrived += 1;
        if self.arrived < self.customers {
            cx.schedule_event(delay(1.0 / 0.9), schedulable!(Self::arrive), ()).unwrap();
        }
        self.line.push_back(seconds(cx.time()));
        if self.line.len() == 1 {
            cx.schedule_event(delay(1.0), schedulable!(Self::leave), ()).unwrap();
        }
    }

    #[nexosim(schedulable)]
    fn leave(&mut self, _: (), cx: &Context<Self>) {
        self.total += self.line.pop_front().map_or(0.0, |came| seconds(cx.time()) - came);
        if !self.line.is_empty() {
            cx.schedule_event(delay(1.0), schedulable!(Self::leave), ()).unwrap();
        } else if self.arrived == self.customers {
            println!("{}", self.total / self.customers as f64);
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Hold {
    pending: usize,
}

#[Model]
impl Hold {
    #[nexosim(init)]
    async fn init(&mut self, cx: &Context<Self>) {
        (0..self.pending).for_each(|id| self.tick(id, cx));
    }

    #[nexosim(schedulable)]
    fn tick(&mut self, id: usize, cx: &Context<Self>) {
        cx.schedule_event(delay(1.0), schedulable!(Self::tick), id).unwrap();
    }
}

fn main() -> Result<(), SimulationError> {
    let ((model, sizes), bench) = (arguments(), SimInit::with_num_threads(1));
    if model == "mm1" {
        let queue = Queue { customers: sizes[0], ..Queue::default() };
        return Ok(bench.add_model(queue, Mailbox::new(), "queue").init(MonotonicTime::EPOCH)?.run()?);
    }
    let mut simulation =
        bench.add_model(Hold { pending: sizes[1] }, Mailbox::new(), "hold").init(MonotonicTime::EPOCH)?;
    (0..sizes[0]).try_for_each(|_| simulation.step())?;
    println!("{}", seconds(simulation.time()));
    Ok(())
}
