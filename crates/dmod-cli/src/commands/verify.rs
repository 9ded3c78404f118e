//! `dmod verify`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use dmod::{Audit, Result};

use super::counted;
use super::explore::Draws;
use crate::frame::FrameArgs;
use crate::status::Status;
use crate::terminal::Terminal;

/// Check that a log is a history of the program, in any order of simultaneous events
#[derive(Args)]
#[command(after_help = "Example:\n  dmod verify programs/protocol.dmod programs/protocol.csv")]
pub struct Verify {
    /// The program
    file: PathBuf,
    /// The events, as CSV, JSON, terms or a workbook; times must be exact, and any causes are ignored
    log: PathBuf,
    /// Accept a log that stops early
    #[arg(long)]
    prefix: bool,
    /// With `all`, accept any outcomes of the draws, as in a witness of `explore --draws all`
    #[arg(long, value_enum, default_value_t)]
    draws: Draws,
    #[command(flatten)]
    frame: FrameArgs,
}

impl Verify {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        let (program, frame) = self.frame.load(&self.file, terminal)?;
        print_audit(
            &self.frame.log_reader()?.verify(
                &program,
                &self.draws.applied_to(&frame),
                &self.log,
                self.prefix,
            )?,
            &self.log,
            terminal,
        )
    }
}

pub fn print_audit(audit: &Audit, log: &Path, terminal: &Terminal) -> Result<Status> {
    terminal.warn(&audit.warnings)?;
    match &audit.fault {
        Some((line, reason)) => terminal.line(format_args!("no\n{}:{line}: {reason}", log.display()))?,
        None => terminal.line("yes")?,
    }
    terminal.note(format_args!("{}: {} in order", log.display(), counted(audit.events, "event")));
    Ok(audit.fault.is_none().into())
}
