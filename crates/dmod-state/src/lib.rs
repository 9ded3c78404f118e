//! What a run has stored, and how rules read it: the log of events, the parameters and the draws.
//!
//! The events lie on the machine's tape, and a [`Log`] has their causes. The parameters are in the [`State`], which
//! lives in the machine so that the built-in predicates reach it. Nothing here decides which event is next.
//!
//! A [`FastPath`] and a [`Mechanism`] work on that state from outside the engine.

mod builtins;
mod event;
mod fast_path;
mod initial_values;
mod instant;
mod listener;
mod log;
mod mechanism;
mod parameters;
mod state;
mod timeline;

pub use builtins::{builder, note_missing_time, serial_number};
pub use event::{end_of_time, identity, same_but_for_time, stamp_of, time_at, time_of};
pub use fast_path::{FastPath, Form, Solution};
pub use initial_values::find_initial;
pub use listener::{Listener, Reach, Reads, Tested};
pub use log::{Cause, Log, Movement};
pub use mechanism::{Mechanism, Transaction, bit_of};
pub use parameters::{Change, Family, FamilyId, ParameterId, Parameters};
pub use state::State;
pub use timeline::Timeline;
