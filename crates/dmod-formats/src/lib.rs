//! Events and tables in and out. Whatever is written as terms, CSV or JSON Lines reads back as the same events.

mod calendar;
mod cell;
mod csv_rows;
mod decode;
mod event_file;
mod fault;
mod json;
mod notation;
mod rows;
mod write;

pub use calendar::Calendar;
pub use decode::{Decoded, read_text};
pub use event_file::EventFile;
pub use fault::Fault;
pub use rows::{RowWriter, Spool};
pub use write::{EventWriter, Format, TableWriter};
