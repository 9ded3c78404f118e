//! The keywords that decide a run, as `_conditions.py` has checked them. Terms come as text, for the model to read with its
//! own operators and decimals.

use std::path::PathBuf;

use dmod::{Algorithm, Calendar, FileReader, Frame, Limits, Program};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::failure::Result;
use crate::work::Job;

/// A file, with its content if that is not to be read from the disk.
#[derive(FromPyObject)]
pub struct Source(pub PathBuf, Option<PyBackedBytes>);

impl Source {
    pub fn add_to(&self, reader: FileReader) -> FileReader {
        match &self.1 {
            Some(content) => reader.in_memory(&self.0, &content[..]),
            None => reader,
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    encoding: Option<String>,
    time_unit: Option<String>,
    origin: Option<String>,
    time_format: Option<String>,
    time_zone: Option<String>,
}

impl Reading {
    pub fn reader(&self) -> Result<FileReader> {
        let mut reader = FileReader::new();
        if let Some(unit) = &self.time_unit {
            let mut calendar = Calendar::new(unit, self.origin.as_deref(), self.time_format.as_deref())?;
            if let Some(zone) = &self.time_zone {
                calendar = calendar.in_zone(zone)?;
            }
            reader = reader.calendar(&calendar);
        }
        if let Some(name) = &self.encoding {
            reader = reader.encoding(name)?;
        }
        Ok(reader)
    }
}

/// An input or a log.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Events {
    pub source: Source,
    event: Option<String>,
    time_column: Option<String>,
}

impl Events {
    pub fn reader(&self, reading: &Reading) -> Result<FileReader> {
        let mut reader = self.source.add_to(reading.reader()?);
        if let Some(name) = &self.event {
            reader = reader.event(name);
        }
        if let Some(name) = &self.time_column {
            reader = reader.time_column(name);
        }
        Ok(reader)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Conditions {
    pub settings: Vec<String>,
    pub reading: Reading,
    inputs: Vec<Events>,
    until: Option<String>,
    initial: Option<String>,
    max_events: Option<usize>,
    seed: Option<u64>,
    replication: Option<u64>,
    is_naive: bool,
    has_all_draws: bool,
    max_chain: Option<usize>,
    max_instant: Option<usize>,
    max_predictions: Option<usize>,
    max_pending: Option<usize>,
    max_memory: Option<usize>,
}

impl Conditions {
    pub fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.chain = self.max_chain.unwrap_or(limits.chain);
        limits.instant = self.max_instant.unwrap_or(limits.instant);
        limits.predictions = self.max_predictions.unwrap_or(limits.predictions);
        limits.pending = self.max_pending.unwrap_or(limits.pending);
        limits.memory = self.max_memory.map_or(limits.memory, |mebibytes| mebibytes.saturating_mul(1 << 20));
        limits
    }

    pub fn frame(&self, program: &Program, job: &mut Job) -> Result<Frame> {
        let mut frame = Frame::new()
            .seed(self.seed.unwrap_or(0))
            .replication(self.replication.unwrap_or(0))
            .algorithm(if self.is_naive { Algorithm::Naive } else { Algorithm::Queued })
            .limits(self.limits())
            .canceller(&job.canceller);
        if let Some(time) = &self.until {
            frame = frame.until(program.parse(time)?)?;
        }
        if let Some(count) = self.max_events {
            frame = frame.max_events(count);
        }
        if let Some(event) = &self.initial {
            frame = frame.initial(program.parse(event)?);
        }
        if self.has_all_draws {
            frame = frame.all_draws();
        }
        for events in &self.inputs {
            let input = events.reader(&self.reading)?.input(program, &events.source.0)?;
            job.warn(input.warnings());
            frame = frame.input(input);
        }
        Ok(frame)
    }
}
