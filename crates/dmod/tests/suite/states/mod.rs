//! The search of states.

mod endless;
mod generators;
mod oracle;
mod shares;
