//! Measures, replications, and their statistics.

mod estimates;
mod measure;
mod precision;
mod replicate;
mod shard;
mod statistics;
mod student;
mod tally;

pub use estimates::{Estimate, figures};
pub use measure::Measure;
pub use precision::Precision;
pub use replicate::{Observations, Outcome, Trial, Trouble, replicate};
pub use shard::{Design, Shard, Sighting, merge};
pub use statistics::{Interval, Moments};
