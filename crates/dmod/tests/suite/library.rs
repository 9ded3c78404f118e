//! Driving a simulation from Rust.

use std::sync::{Arc, Mutex};

use dmod::{Algorithm, Channel, Console, Error, Frame, Loader, Program, Simulation, StopReason, Term};

use crate::{answers, load};

const ALARM: &str = "initial(armed(1, 0)). initially(rung, 0).
    armed(N, T) causes rings(N, T+10) unless disarmed(_).
    rings(N, T) causes armed(N+1, T+1) if N < 3.
    rings(_, _) sets rung = value(rung) + 1.";

fn events(simulation: &Simulation) -> String {
    simulation.history().map(|event| event.to_string()).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_run_can_be_changed_part_way_and_taken_back() {
    for algorithm in [Algorithm::Queued, Algorithm::Naive] {
        let mut simulation = load(ALARM).simulation(&Frame::new().algorithm(algorithm));
        assert_eq!(simulation.step_until(15).unwrap(), StopReason::Horizon);
        assert!(simulation.inject("disarmed(3)".parse().unwrap()).is_err());
        simulation.inject("disarmed(15)".parse().unwrap()).unwrap();
        assert_eq!(simulation.run().unwrap(), StopReason::Complete);
        assert_eq!(events(&simulation), "armed(1,0) rings(1,10) armed(2,11) disarmed(15)");

        simulation.rewind(2).unwrap();
        simulation.run().unwrap();
        assert_eq!(simulation.value(&"rung".into()).unwrap(), 3.into());
        assert_eq!(simulation.value_at(&"rung".into(), 21).unwrap(), 2.into());
        assert_eq!(simulation.value_at(&"rung".into(), -1).unwrap(), 0.into());
    }
}

#[test]
fn cancelling_at_any_point_leaves_the_run_whole() {
    let canceller = dmod::Canceller::default();
    let (trigger, calls) = (canceller.clone(), Mutex::new(0));
    let loader = Loader::new().predicate("sometimes_cancel", 0, move |_| {
        let mut calls = calls.lock().unwrap();
        *calls += 1;
        if *calls % 7 == 0 {
            trigger.cancel();
        }
        Ok(vec![vec![]])
    });
    let text = "initial(t(0, 0)). until(6). initially(n, 0).
        slow if sometimes_cancel & forall(between(1, 5000, _), true).
        t(_, T) causes t(K, T+1) if member(K, [0, 1]) & slow when slow.
        t(_, _) sets n = value(n) + 1 if slow.";
    let mut simulation = loader.text(text).unwrap().simulation(&Frame::new().canceller(&canceller));
    let interruptions = std::iter::repeat_with(|| simulation.run())
        .take_while(|ran| matches!(ran, Err(Error::Cancelled)))
        .count();
    assert!(interruptions > 5);
    assert_eq!((simulation.len(), simulation.value(&"n".into()).unwrap()), (13, 13.into()));
}

#[derive(Default)]
struct Captured(Mutex<Vec<(Channel, String)>>);

impl Console for Captured {
    fn write(&self, channel: Channel, text: &str) -> std::io::Result<()> {
        self.0.lock().unwrap().push((channel, text.to_owned()));
        Ok(())
    }
}

#[test]
fn rules_print_to_the_error_channel_and_queries_to_the_output() {
    let console = Arc::new(Captured::default());
    let program = Loader::new()
        .console(console.clone())
        .text("initial(s(0)). s(0) causes a(1) if write(rule).")
        .unwrap();
    answers(&mut crate::finished(&program, &Frame::new()), "write(query)");
    assert_eq!(
        *console.0.lock().unwrap(),
        [(Channel::Error, "rule".to_owned()), (Channel::Output, "query".to_owned())]
    );
}

#[test]
fn predicates_in_rust_can_have_many_solutions_and_fail() {
    let divisors = |args: &[Term]| {
        let n = i64::try_from(args[0].clone())?;
        Ok((2..n).filter(|d| n % d == 0).map(|d| vec![n.into(), d.into()]).collect())
    };
    let mut simulation =
        Loader::new().predicate("divisor", 2, divisors).text("").unwrap().simulation(&Frame::new());
    assert_eq!(answers(&mut simulation, "divisor(12, D), D > 3"), "D = 4 ; D = 6");
    assert_eq!(answers(&mut simulation, "divisor(7, _)"), "false");
    assert_eq!(answers(&mut simulation, "divisor(x, _)"), "`divisor/2` failed: `x` is no integer of 64 bits");
}

#[test]
fn settings_are_checked_and_simulations_share_nothing() {
    let program =
        load(":- dynamic(note/1). :- assertz(note(loaded)). initially(rate, 1). initially(stay(_), 0).");
    let Err(error) = program.with_setting("rat=2") else { panic!() };
    assert!(error.to_string().contains("did you mean `rate`"), "{error}");
    let mut changed = program.with_setting("stay(2)=-1").unwrap().simulation(&Frame::new());
    assert_eq!(
        answers(&mut changed, "value(stay(2), A, []), value(stay(3), B, []), assertz(note(mine))"),
        "A = -1, B = 0"
    );
    assert_eq!(answers(&mut program.simulation(&Frame::new()), "note(N)"), "N = loaded");
}

#[test]
fn the_types_cross_threads() {
    fn shared<T: Send + Sync>() {}
    fn moved<T: Send>(value: T) -> T {
        value
    }
    shared::<(Program, Frame, Term, Error)>();
    assert!(moved(load(ALARM).simulation(&Frame::new())).is_empty());
}
