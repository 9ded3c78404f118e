//! Infers histories from causal rules.
//!
//! A [`Model`] is compiled once from core clauses. Each [`Simulation`] of it owns a machine, whose tape is
//! the history so far, and extends that history with the naive or the queued algorithm.

mod builtins;
mod chain;
mod changes;
mod direct;
mod errors;
mod explore;
mod failure;
mod frame;
mod gauge;
mod instant;
mod log;
mod model;
mod naive;
mod parameters;
mod pattern;
mod quantity;
mod queued;
mod random;
mod run;
mod simulation;
mod solve;
mod step;
mod timeline;
mod verify;
mod warnings;
mod watch;
mod why;

pub use chain::{Chain, Drawer, Situation};
pub use explore::{Explorer, Progress, Target};
pub use failure::Failure;
pub use frame::{Algorithm, Frame, Limits, Outside};
pub use gauge::Gauge;
pub use log::Cause;
pub use model::{Change, Core, Model, Rule};
pub use pattern::{matches_pattern, without_serial};
pub use queued::{Lapse, Pending};
pub use simulation::{Simulation, StopReason};
pub use solve::Cost;
pub use verify::Audit;
pub use warnings::{Topic, Warning};
pub use watch::{Row, Watch};
pub use why::{Inquiry, Reason};
