//! The library's behaviour, through its public interface.

mod algorithms;
mod failures;
mod files;
mod library;
mod lists;
mod prolog;
mod random_programs;
mod sampling;

use dmod::{Frame, Program, Simulation};

fn load(text: &str) -> Program {
    Program::from_text(text).unwrap_or_else(|error| panic!("{error}\nin\n{text}"))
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
