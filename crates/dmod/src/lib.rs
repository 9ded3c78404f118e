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

#![warn(missing_docs)]

mod cancel;
mod doubts;
mod draw;
mod error;
mod event;
mod experiment;
mod explain;
mod explore;
mod formats;
mod frame;
mod graphs;
mod listing;
mod load;
mod machines;
mod profile;
mod program;
mod query;
mod report;
mod results;
mod simulation;
mod telling;
mod term;
mod watch;

pub use cancel::Canceller;
pub use dmod_experiment::Interval;
pub use dmod_history::{Algorithm, Limits, StopReason};
pub use dmod_logic::{Channel, Console};
pub use dmod_syntax::Position;
pub use error::{Diagnostic, Error, Result};
pub use event::{Event, Prediction};
pub use experiment::Experiment;
pub use explain::{Audit, Explanation, Reason};
pub use explore::{Exploration, Extent, Outcomes, Verdict};
pub use formats::{Calendar, EventWriter, Format, Input, TableWriter};
pub use frame::Frame;
pub use graphs::Equivalence;
pub use load::Loader;
pub use machines::{Automaton, Mapping};
pub use profile::RuleCost;
pub use program::Program;
pub use query::{Answer, Answers};
pub use results::{Estimate, Results};
pub use simulation::Simulation;
pub use term::Term;
pub use watch::{Row, Watch};
