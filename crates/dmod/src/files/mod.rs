//! What is read from files and written to them.

pub mod answer_table;
pub mod calendar;
pub mod entity_table;
pub mod input;
pub mod output;
mod pictures;
pub mod reader;
