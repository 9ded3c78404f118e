//! Questions about histories.

pub mod explain;
pub mod explore;
pub mod verify;
mod warnings;
