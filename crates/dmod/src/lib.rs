//! A logic engine for discrete-event simulation. A program says which events cause which, and the engine
//! infers the history.
//!
//! Load a [`Program`], start a [`Simulation`] of it under a [`Frame`], and take its events:
//!
//! ```
//! use dmod::{Frame, Program};
//!
//! let program = Program::from_text(
//!     "initial(arrives(1, 0)).
//!      initially(served, 0).
//!      arrives(N, T) causes arrives(N+1, T+3) if N < 3.
//!      arrives(N, T) causes leaves(N, T+2).
//!      leaves(_, _) sets served = value(served) + 1.",
//! )?;
//! let mut simulation = program.simulation(&Frame::new());
//! let times = simulation.events().map(|event| Ok(event?.time())).collect::<dmod::Result<Vec<f64>>>()?;
//! assert_eq!(times, [0.0, 2.0, 3.0, 5.0, 6.0, 8.0]);
//! assert_eq!(simulation.value(&"served".into())?, 3.into());
//!
//! let answer = simulation.query("history(H), member(leaves(2, When), H)")?.next().unwrap()?;
//! assert_eq!(answer.get("When"), Some(&5.into()));
//! # Ok::<(), dmod::Error>(())
//! ```
//!
//! A program can be shared between threads, with a simulation on each. The library prints nothing: what a
//! program writes goes to the [`Console`] that its [`Loader`] was given.
//!
//! What is hidden from this documentation serves the command or the Python package, and may change in any release.

#![warn(missing_docs)]

mod analysis;
mod error;
mod experiment;
mod files;
mod inquiry;
mod program;
mod run;
mod term;

pub use analysis::graphs::Equivalence;
pub use analysis::machines::{Automaton, Mapping, Shares};
pub use dmod_experiment::{Estimate, Interval, Replication};
pub use dmod_formats::Format;
pub use dmod_history::{Algorithm, Limits, StopReason};
pub use dmod_logic::{Channel, Console};
pub use dmod_syntax::Position;
pub use error::{Diagnostic, Error, Result};
pub use experiment::plan::Experiment;
pub use experiment::results::Results;
pub use experiment::scenarios::Scenarios;
pub use files::answer_table::AnswerWriter;
pub use files::calendar::Calendar;
pub use files::entity_table::{EntityColumns, EntityWriter};
pub use files::input::Input;
pub use files::output::{EventWriter, TableWriter};
pub use files::reader::FileReader;
pub use inquiry::explain::{Explanation, Reason};
pub use inquiry::explore::{Exploration, Extent, Outcomes, Verdict};
pub use inquiry::verify::Audit;
pub use program::Program;
pub use program::loader::Loader;
pub use run::cancel::Canceller;
pub use run::entities::{Entities, Entity, Wait};
pub use run::event::{Event, Prediction};
pub use run::frame::Frame;
pub use run::profile::RuleCost;
pub use run::query::{Answer, Answers};
pub use run::simulation::Simulation;
pub use run::watch::{Row, Watch};
pub use term::{Term, View};
