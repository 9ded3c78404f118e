//! The library's behaviour, through its public interface.

mod activities;
mod algorithms;
mod devs;
mod event_graphs;
mod experiments;
mod exploring;
mod failures;
mod files;
mod graph_analysis;
mod library;
mod lists;
mod machines;
mod processes;
mod prolog;
mod random_graphs;
mod random_programs;
mod reduction;
mod resources;
mod sampling;
mod states;
mod tables;
mod tiers;
mod times;
mod warnings;
mod workbooks;

use dmod::{Frame, Loader, Program, Simulation};

/// Tests are too short to warm rules up, so one program in sixteen gets machine code at once. With `DMOD_MACHINE_CODE_AFTER=0` all do.
fn load(text: &str) -> Program {
    let is_chosen = text.bytes().map(usize::from).sum::<usize>() % 16 == 0;
    let warm_up = std::env::var("DMOD_MACHINE_CODE_AFTER")
        .map_or(if is_chosen { 0 } else { 500 }, |times| times.parse().unwrap());
    load_with_warm_up(text, warm_up)
}

fn load_with_warm_up(text: &str, times: u32) -> Program {
    Loader::new().machine_code_after(times).text(text).unwrap_or_else(|error| panic!("{error}\nin\n{text}"))
}

/// The seeds of a property test. `DMOD_SEEDS` gives another number of them.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("DMOD_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

fn finished(program: &Program, frame: &Frame) -> Simulation {
    let mut simulation = program.simulation(frame);
    simulation.run().unwrap_or_else(|error| panic!("{error}\nin\n{}", program.listing()));
    simulation
}

/// The events of a run, as text.
fn history(program: &Program, frame: &Frame) -> Vec<String> {
    let events: dmod::Result<_> =
        program.simulation(frame).events().map(|event| Ok(event?.to_string())).collect();
    events.unwrap_or_else(|error| panic!("{error}\nin\n{}", program.listing()))
}

/// The answers to a goal, joined with `;`, or else `false` or the error's message.
fn answers(simulation: &mut Simulation, goal: &str) -> String {
    let shown = |answer: dmod::Result<dmod::Answer>| match answer {
        Ok(answer) => answer.to_string(),
        Err(dmod::Error::Run(error)) => error.message().to_owned(),
        Err(other) => panic!("{goal}: {other}"),
    };
    let all: Vec<String> =
        simulation.query(goal).unwrap_or_else(|error| panic!("{error}")).map(shown).collect();
    if all.is_empty() { "false".to_owned() } else { all.join(" ; ") }
}

/// The watched values at the end of each instant that changes them, as a direct simulator would note them.
#[derive(Default, PartialEq, Debug)]
struct Trajectory(Vec<(i64, Vec<String>)>);

impl Trajectory {
    fn note(&mut self, time: i64, values: impl IntoIterator<Item = impl ToString>) {
        self.0.pop_if(|last| last.0 == time);
        let values: Vec<String> = values.into_iter().map(|value| value.to_string()).collect();
        if self.0.last().is_none_or(|last| last.1 != values) {
            self.0.push((time, values));
        }
    }

    /// Checks a model against this: forgetting, naive if the run is short, and from its compiled form.
    fn assert_followed_by(&self, text: &str, frame: &Frame, watched: &[String]) {
        let (program, watched) =
            (load(text), watched.iter().map(|name| name.parse().unwrap()).collect::<Vec<dmod::Term>>());
        let mut runs = vec![
            (program.clone(), frame.clone().forget_history()),
            (load(&program.listing()), frame.clone()),
        ];
        runs.extend(
            (finished(&program, frame).len() < 60)
                .then(|| (program, frame.clone().algorithm(dmod::Algorithm::Naive))),
        );
        for (program, frame) in runs {
            let mut found = Trajectory::default();
            for row in program.simulation(&frame).watch(&watched).unwrap().map(Result::unwrap) {
                found.note(row.time.try_into().unwrap(), row.values.into_iter().flatten());
            }
            assert_eq!(found, *self, "{frame:?}\n{text}");
        }
    }
}

fn example(name: &str) -> std::path::PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../../programs", name].iter().collect()
}

/// Checks that the model after `start` is refused, or draws a warning, or fails, at its first line.
fn assert_reported(start: &str, line: &str, expected: &str) {
    let text = format!("{start}\n{line}");
    let found = match Program::from_text(&text) {
        Err(dmod::Error::Load(errors)) => errors[0].clone(),
        Err(other) => panic!("{other}"),
        Ok(program) => program.warnings(&Frame::new()).pop().unwrap_or_else(|| {
            let mut limits = dmod::Limits::default();
            limits.chain = 100;
            match program.simulation(&Frame::new().limits(limits).max_events(1000)).run() {
                Err(dmod::Error::Run(error)) => error,
                other => panic!("{line} gave {other:?}"),
            }
        }),
    };
    assert!(found.to_string().contains(expected), "{line}: {found}");
    assert!(
        expected.contains("loop") || found.position().map(|at| at.line) == Some(start.lines().count() + 1),
        "{line}: {found}"
    );
}
