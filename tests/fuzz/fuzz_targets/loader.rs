//! Any text is a program or a list of errors, and a program can be checked, listed and run alike by both algorithms.
#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use dmod::{Algorithm, Canceller, Frame, Limits, Loader, Program};

/// A directive may loop for ever, so whatever runs is cancelled several times a second.
static CANCELLER: LazyLock<Canceller> = LazyLock::new(|| {
    let (canceller, pause) = (Canceller::default(), Duration::from_millis(200));
    let handle = canceller.clone();
    std::thread::spawn(move || {
        loop {
            std::thread::sleep(pause);
            handle.cancel();
        }
    });
    canceller
});

fn limits() -> Limits {
    let mut limits = Limits::default();
    limits.memory = 16 << 20;
    limits.predictions = 1000;
    limits
}

/// The start of the history, unless a rule raises an error.
fn history(program: &Program, frame: Frame) -> Option<Vec<String>> {
    let mut simulation = program.simulation(&frame.max_events(16).limits(limits()).canceller(&CANCELLER));
    simulation.events().map(|event| Some(event.ok()?.term().to_string())).collect()
}

/// What is asked of a model of processes besides its history.
fn question(program: &Program) {
    let frame = Frame::new().max_events(40).limits(limits()).canceller(&CANCELLER);
    let mut simulation = program.simulation(&frame);
    if simulation.entities().is_ok_and(|mut entities| entities.all(|entity| entity.is_ok())) {
        for (entity, _) in simulation.explain_entities().unwrap_or_default() {
            drop(simulation.why(&entity));
        }
        drop(program.experiment(&frame).replications(1).jobs(1).run());
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    // These would touch whatever file the text happens to name.
    let without_library = text.replace("use_module(library(resources))", "").replace("opens", "");
    if ["include", "consult", "ensure_loaded", "use_module", "open", "data"]
        .iter()
        .any(|word| without_library.contains(word))
    {
        return;
    }
    // A quarter of the programs get machine code, which would otherwise take up most of the time.
    let warm_up = if text.len().is_multiple_of(4) { 0 } else { u32::MAX };
    match Loader::new().machine_code_after(warm_up).supervise(limits(), &CANCELLER).text(text) {
        Ok(program) => {
            drop((program.warnings(&Frame::new()), program.listing(), program.to_dot()));
            question(&program);
            let fast = history(&program, Frame::new().forget_history());
            if let Some((fast, naive)) = fast.zip(history(&program, Frame::new().algorithm(Algorithm::Naive)))
            {
                assert_eq!(fast, naive);
            }
        }
        Err(error) => drop(error.to_string()),
    }
});
