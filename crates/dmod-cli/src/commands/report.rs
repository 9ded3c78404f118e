//! `dmod report`

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use dmod::Result;

use super::experiment::DesignArgs;
use crate::frame::FrameArgs;
use crate::save::{check_output, save_or_print};
use crate::status::Status;
use crate::terminal::Terminal;

/// Write one HTML page with the model, a run, and an experiment if its flags are given
#[derive(Args)]
#[command(
    after_help = "Example:\n  dmod report programs/call_centre.dmod --sweep agents=9,10,11 -o call_centre.html"
)]
pub struct Report {
    /// The program
    file: PathBuf,
    /// Write to this file
    #[arg(short, long, value_name = "OUT.html")]
    output: Option<PathBuf>,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    frame: FrameArgs,
}

impl Report {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        let (program, frame) = self.frame.load(&self.file, terminal)?;
        check_output(
            self.frame.input.iter().chain(program.files()).chain(&self.design.scenarios),
            self.output.as_deref(),
        )?;
        let results = self
            .design
            .is_given()
            .then(|| self.design.run(&program, &frame, &self.frame, (1, 1), terminal))
            .transpose()?;
        let title = self.file.file_name().unwrap_or_default().to_string_lossy();
        let (page, warnings) = program.report_with_warnings(&title, &frame, results.as_ref())?;
        terminal.warn(&warnings)?;
        save_or_print(self.output.as_deref(), &page, terminal)
    }
}
