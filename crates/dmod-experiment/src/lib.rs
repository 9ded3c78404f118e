//! Measures, replications, and their statistics.

mod measure;
mod precision;
mod replicate;
mod shard;
mod statistics;
mod student;
mod tally;

pub use measure::Measure;
pub use precision::{CONSTANT_REPLICATIONS, Precision, unvaried};
pub use replicate::{Observations, Outcome, Trial, Trouble, replicate};
pub use shard::{Design, Shard, Sighting, merge};
pub use statistics::{Interval, Moments};
