//! `dmod completions`

use std::sync::Arc;

use clap::Args;
use clap_complete::Shell;
use dmod::Result;

use crate::save::save_or_print;
use crate::status::Status;
use crate::terminal::Terminal;

/// Print a script that lets a shell complete dmod's commands and flags
#[derive(Args)]
#[command(after_help = "Example:\n  source <(dmod completions bash)")]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn execute(self, mut cli: clap::Command, terminal: &Arc<Terminal>) -> Result<Status> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut cli, "dmod", &mut script);
        save_or_print(None, &String::from_utf8_lossy(&script), terminal)
    }
}
