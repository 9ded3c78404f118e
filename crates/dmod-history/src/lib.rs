//! Infers histories from causal rules.
//!
//! A [`Run`] of a model extends a history one event at a time, by one of the two algorithms in section 5 of Narain
//! and Rothenberg's paper on DMOD: `naive.rs` is the first, and `queued/` is the second.
//!
//! Left alone, a run breaks ties in a fixed way: see [`Run::step`]. Whoever questions a run needs five things more,
//! and the run does not know who is asking:
//!
//! | | |
//! |---|---|
//! | the choices now | [`Run::choices`], or [`Run::choice_for`] a given event |
//! | a step | [`Run::take`] |
//! | a snapshot | [`Run::snapshot`] and [`Run::restore`] |
//! | a state, to go on from in another run | [`Run::describe`] and [`Run::resume`] |
//! | what is read | a [`Listener`](dmod_state::Listener) for the rules, and [`Run::track_reads`] for goals of one's own |
//!
//! A [`FastPath`](dmod_state::FastPath) may stand in for the engine on the rules that it can solve.

mod candidate;
mod changes;
mod diagnostic;
mod errors;
mod frame;
mod history;
mod naive;
mod queued;
mod run;
mod solve;
mod warnings;

pub use diagnostic::{Failure, Topic, Warning};
pub use frame::{Algorithm, Frame, Limits, Outside};
pub use history::Cost;
pub use queued::{Kind, Lapse, Pending, Prediction};
pub use run::{Choice, Observer, Run, Situation, Snapshot, StopReason};
