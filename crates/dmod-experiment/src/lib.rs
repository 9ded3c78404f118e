//! Measures, replications, and their statistics.

mod automatic;
mod backlog;
mod estimates;
mod measure;
mod meter;
mod pilot;
mod precision;
mod ratio;
mod records;
mod replicate;
mod roster;
mod runs;
mod shard;
mod statistics;
mod student;
mod tally;
mod text;
mod warmup;

pub use estimates::{Estimate, figures};
pub use measure::Measure;
pub use meter::{Observations, Outcome};
pub use pilot::{PILOTS, pilots};
pub use precision::Precision;
pub use records::{MAX_RECORDS, too_many_records};
pub use replicate::{Trial, Trouble, replicate};
pub use roster::{Life, Roster};
pub use runs::{Replication, Runs};
pub use shard::{Design, Leftover, Shard, Sighting, merge};
pub use statistics::{Interval, Moments};
pub use warmup::{Drift, Settling};
