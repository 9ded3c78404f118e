//! `dmod compile`

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use dmod::Result;

use crate::data::DataArgs;
use crate::frame::FrameArgs;
use crate::status::Status;
use crate::terminal::Terminal;

/// Print a program in core clauses
#[derive(Args)]
#[command(after_help = "Example:\n  dmod compile programs/bank.dmod > core.dmod")]
pub struct Compile {
    /// The program
    file: PathBuf,
    /// Override a parameter's initial value; may be repeated
    #[arg(long = "set", value_name = "P=V")]
    settings: Vec<String>,
    #[command(flatten)]
    data: DataArgs,
}

impl Compile {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        let program = FrameArgs::with_settings(self.settings, self.data).program(&self.file, terminal)?;
        terminal.put(program.listing().as_bytes())?;
        Ok(Status::Yes)
    }
}
