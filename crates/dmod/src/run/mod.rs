//! One run of a program, and what can be read of it.

pub mod cancel;
pub mod entities;
pub mod event;
pub mod frame;
pub mod profile;
pub mod query;
pub mod simulation;
pub mod watch;
