//! Questions about histories: why did this happen, why not, and what else could have?
//!
//! Each is asked through the interface of [`dmod_history::Run`]: its choices, a step, a snapshot and its reads.

mod chain;
mod deadlock;
mod explore;
pub mod ledger;
mod states;
mod target;
mod trajectory;
mod verify;
mod watch;
mod why;

pub use chain::{Chain, ChainPlan, ChainState, SharingVertex};
pub use deadlock::warning_of_deadlock;
pub use explore::{Explorer, Progress};
pub use states::{Bounds, Coverage, Cut, Route, StateSearch, Survey};
pub use target::{Target, row_of, visible_row};
pub use trajectory::Trajectories;
pub use verify::follow_log;
pub use watch::Watch;
pub use why::{Detail, Inquiry, Reason, Subject, define_predicates, shortened};
