//! Questions about histories.

pub mod explain;
pub mod explore;
mod search;
pub mod verify;
mod warnings;
