//! `dmod check`

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use dmod::Result;

use super::{counted, for_each_file};
use crate::frame::FrameArgs;
use crate::status::Status;
use crate::terminal::Terminal;

/// Look for errors and likely mistakes, without running the model
#[derive(Args)]
#[command(after_help = "Example:\n  dmod check programs/*.dmod")]
pub struct Check {
    /// The programs
    #[arg(required = true)]
    files: Vec<PathBuf>,

    #[command(flatten)]
    frame: FrameArgs,
}

impl Check {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        for_each_file(&self.files, terminal, |file| {
            let program = self.frame.loader(terminal)?.file(file)?;
            let (_, warnings) = self.frame.frame(&program, terminal)?;
            terminal.show(&warnings);
            let verdict =
                if warnings.is_empty() { "ok".to_owned() } else { counted(warnings.len(), "warning") };
            terminal.note(format_args!("{}: {verdict}", file.display()));
            Ok((warnings.is_empty() || !terminal.is_strict).into())
        })
    }
}
