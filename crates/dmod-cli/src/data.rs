//! The flags that say where a model's tables are, and how files of data are read.

use std::path::PathBuf;

use clap::Args;
use dmod::{Calendar, FileReader, Loader, Result};

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Data")]
pub struct DataArgs {
    /// Read one of the model's tables from another file; may be repeated
    #[arg(long, value_name = "NAME=FILE", value_parser = replacement)]
    data: Vec<(String, PathBuf)>,
    /// The code page of files that are not UTF-8, such as windows-1250
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Convert dates or clock times to milliseconds, seconds, minutes, hours, days or weeks
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// The date or clock time that is time 0
    #[arg(long, value_name = "WHEN", requires = "time_unit")]
    origin: Option<String>,
    /// How the dates are written: a pattern such as '%d/%m/%Y %H:%M', or epoch, epoch-ms or spreadsheet
    #[arg(long, value_name = "PATTERN", requires = "time_unit")]
    time_format: Option<String>,
    /// The zone of the origin and of local times, such as Europe/Berlin [default: UTC]
    #[arg(long, value_name = "ZONE", requires = "time_unit", allow_hyphen_values = true)]
    time_zone: Option<String>,
}

fn replacement(given: &str) -> std::result::Result<(String, PathBuf), &'static str> {
    let (name, file) = given.split_once('=').ok_or("write it as NAME=FILE, as in route=routes.csv")?;
    Ok((name.trim().to_owned(), file.into()))
}

impl DataArgs {
    pub fn reader(&self) -> Result<FileReader> {
        let mut reader = FileReader::new();
        if let Some(unit) = &self.time_unit {
            let mut calendar = Calendar::new(unit, self.origin.as_deref(), self.time_format.as_deref())?;
            if let Some(zone) = &self.time_zone {
                calendar = calendar.in_zone(zone)?;
            }
            reader = reader.calendar(&calendar);
        }
        match &self.encoding {
            Some(name) => reader.encoding(name),
            None => Ok(reader),
        }
    }

    pub fn equip(&self, loader: Loader) -> Result<Loader> {
        Ok(self
            .data
            .iter()
            .fold(loader.reader(&self.reader()?), |loader, (name, file)| loader.data(name, file)))
    }
}
