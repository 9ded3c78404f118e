//! Measures, replications, and their statistics.

mod automatic;
mod estimates;
mod measure;
mod precision;
mod records;
mod replicate;
mod roster;
mod shard;
mod statistics;
mod student;
mod tally;

pub use estimates::{Estimate, figures};
pub use measure::Measure;
pub use precision::Precision;
pub use replicate::{Observations, Outcome, Trial, Trouble, replicate};
pub use roster::{Life, Roster};
pub use shard::{Design, Leftover, Shard, Sighting, merge};
pub use statistics::{Interval, Moments};
