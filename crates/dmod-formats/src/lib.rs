//! Events and tables in and out. Whatever is written as terms, CSV or JSON Lines reads back as the same events.
//!
//! | Reading goes | In |
//! |---|---|
//! | from bytes to a text that messages can cite | `data_file.rs`, with `files.rs`, `decode.rs` and `workbook.rs` |
//! | to rows of cells under a header | `table.rs`, with a file for each format in `table/` |
//! | to a term for each cell | `values.rs`, with `numerals.rs` and `time/` |
//! | to events, or to the rows of facts | `events/`, `facts.rs` |

mod cell;
mod column;
mod data_file;
mod decimal_marks;
mod decode;
mod events;
mod facts;
mod fault;
mod files;
mod header;
mod json;
mod mixed_columns;
mod notation;
mod numerals;
mod row;
mod rows;
mod settings;
mod table;
mod time;
mod values;
mod workbook;
mod write;

pub use column::Column;
pub use data_file::{DataFile, Options};
pub use decode::{CodePage, Decoded};
pub use events::Expected;
pub use fault::Fault;
pub use files::Files;
pub use rows::{RowWriter, Spool};
pub use settings::{NamedRow, NamedRows};
pub use time::Calendar;
pub use write::{EventWriter, Format, TableWriter};
