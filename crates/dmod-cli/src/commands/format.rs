//! The values of `--format` for events and rows.

use clap::ValueEnum;
use dmod::Format;

#[derive(Clone, Copy, ValueEnum)]
pub enum FormatName {
    Table,
    Terms,
    Csv,
    Jsonl,
}

impl From<FormatName> for Format {
    fn from(name: FormatName) -> Format {
        match name {
            FormatName::Table => Format::Table,
            FormatName::Terms => Format::Terms,
            FormatName::Csv => Format::Csv,
            FormatName::Jsonl => Format::JsonLines,
        }
    }
}
