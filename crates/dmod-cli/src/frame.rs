//! The flags of every command that runs a model.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, ValueEnum};
use dmod::{Algorithm, Diagnostic, FileReader, Frame, Limits, Loader, Program, Result};

use crate::data::DataArgs;
use crate::terminal::Terminal;

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum AlgorithmName {
    #[default]
    Queued,
    Naive,
}

impl From<AlgorithmName> for Algorithm {
    fn from(name: AlgorithmName) -> Algorithm {
        match name {
            AlgorithmName::Queued => Algorithm::Queued,
            AlgorithmName::Naive => Algorithm::Naive,
        }
    }
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Frame")]
pub struct FrameArgs {
    /// Leave out every event later than this time
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    pub until: Option<String>,
    /// Stop after this many events; the initial event counts
    #[arg(long, value_name = "N")]
    pub max_events: Option<usize>,
    /// Start from this event
    #[arg(long, value_name = "EVENT")]
    pub initial: Option<String>,
    /// Choose the random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Take the random numbers of this replication of an experiment
    #[arg(long, value_name = "K")]
    pub replication: Option<u64>,
    /// Override a parameter's initial value; may be repeated
    #[arg(long = "set", value_name = "P=V")]
    pub settings: Vec<String>,
    /// Read events from CSV, JSON, terms or a workbook (FILE#Sheet); may be repeated
    #[arg(long, value_name = "FILE")]
    pub input: Vec<PathBuf>,
    /// The event of each row of an input that has no column for it; once for all inputs, or once for each
    #[arg(long = "event", value_name = "NAME")]
    events: Vec<String>,
    /// The heading of the time in an input; once for all inputs, or once for each
    #[arg(long = "time-column", value_name = "NAME")]
    time_columns: Vec<String>,
    /// How to find the next event; both give the same history
    #[arg(long, value_enum, default_value_t)]
    pub algorithm: AlgorithmName,
    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    limits: LimitArgs,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Limits")]
struct LimitArgs {
    /// The most causes in a row with no time passing [default: 1000000]
    #[arg(long, value_name = "N")]
    max_chain: Option<usize>,
    /// The most events in one instant [default: 20000000]
    #[arg(long, value_name = "N")]
    max_instant: Option<usize>,
    /// The most predictions, or changes, from one event [default: 10000000]
    #[arg(long, value_name = "N")]
    max_predictions: Option<usize>,
    /// The most predictions pending at once [default: 20000000]
    #[arg(long, value_name = "N")]
    max_pending: Option<usize>,
    /// The most memory that one goal may take, in MiB [default: 1024]
    #[arg(long, value_name = "MIB")]
    max_memory: Option<usize>,
}

impl FrameArgs {
    pub fn with_settings(settings: Vec<String>, data: DataArgs) -> FrameArgs {
        FrameArgs { settings, data, ..FrameArgs::default() }
    }

    fn limits(&self) -> Limits {
        let (given, mut limits) = (&self.limits, Limits::default());
        limits.chain = given.max_chain.unwrap_or(limits.chain);
        limits.instant = given.max_instant.unwrap_or(limits.instant);
        limits.predictions = given.max_predictions.unwrap_or(limits.predictions);
        limits.pending = given.max_pending.unwrap_or(limits.pending);
        limits.memory = given.max_memory.map_or(limits.memory, |mebibytes| mebibytes.saturating_mul(1 << 20));
        limits
    }

    pub fn loader(&self, terminal: &Arc<Terminal>) -> Result<Loader> {
        let mut loader =
            Loader::new().console(terminal.clone()).supervise(self.limits(), &terminal.canceller);
        if let Some(times) =
            std::env::var("DMOD_MACHINE_CODE_AFTER").ok().and_then(|times| times.parse().ok())
        {
            loader = loader.machine_code_after(times);
        }
        self.data.equip(self.settings.iter().fold(loader, |loader, setting| loader.set(setting)))
    }

    /// Loads a program that is to be run, makes the frame for it, and shows the warnings about both.
    pub fn load(&self, path: &Path, terminal: &Arc<Terminal>) -> Result<(Program, Frame)> {
        let program = self.loader(terminal)?.file(path)?;
        let (frame, mut warnings) = self.frame(&program, terminal)?;
        warnings.extend(program.absent_inputs(&frame));
        terminal.warn(&warnings)?;
        Ok((program, frame))
    }

    /// Loads a program that is not to be run, and shows its warnings.
    pub fn program(&self, path: &Path, terminal: &Arc<Terminal>) -> Result<Program> {
        let program = self.loader(terminal)?.file(path)?;
        terminal.warn(&self.frame(&program, terminal)?.1)?;
        Ok(program)
    }

    /// The reader for the input at an index. A log comes after them all.
    fn reader(&self, index: usize) -> Result<FileReader> {
        let mut reader = self.data.reader()?;
        if let Some(name) = self.for_input(&self.events, index, "--event") {
            reader = reader.event(name);
        }
        if let Some(name) = self.for_input(&self.time_columns, index, "--time-column") {
            reader = reader.time_column(name);
        }
        Ok(reader)
    }

    pub fn table_reader(&self) -> Result<FileReader> {
        self.data.reader()
    }

    pub fn log_reader(&self) -> Result<FileReader> {
        self.reader(self.input.len())
    }

    fn for_input<'a>(&self, given: &'a [String], index: usize, flag: &str) -> Option<&'a String> {
        match given {
            [] | [_] => given.first(),
            _ if given.len() == self.input.len() => given.get(index),
            _ => {
                let message = format!("give {flag} once, or once for each --input\n");
                clap::Error::raw(clap::error::ErrorKind::WrongNumberOfValues, message).exit()
            }
        }
    }

    /// The part of the frame that needs no program to be read.
    pub fn bare_frame(&self, terminal: &Terminal) -> Frame {
        let frame = Frame::new().seed(self.seed).replication(self.replication.unwrap_or(0));
        frame.algorithm(self.algorithm.into()).limits(self.limits()).canceller(&terminal.canceller)
    }

    /// The frame for a program, and the warnings about the input and about the program.
    pub fn frame(&self, program: &Program, terminal: &Terminal) -> Result<(Frame, Vec<Diagnostic>)> {
        let (mut frame, mut warnings) = (self.bare_frame(terminal), Vec::new());
        if let Some(time) = &self.until {
            frame = frame.until(program.parse(if time == "inf" { "1.0Inf" } else { time })?)?;
        }
        if let Some(count) = self.max_events {
            frame = frame.max_events(count);
        }
        if let Some(event) = &self.initial {
            frame = frame.initial(program.parse(event)?);
        }
        for (index, path) in self.input.iter().enumerate() {
            let input = self.reader(index)?.input(program, path)?;
            warnings.extend_from_slice(input.warnings());
            frame = frame.input(input);
        }
        warnings.extend(program.warnings(&frame));
        Ok((frame, warnings))
    }
}
