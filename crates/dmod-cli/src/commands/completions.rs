//! `dmod completions`

use std::sync::Arc;

use clap::{Args, CommandFactory};
use clap_complete::Shell;
use dmod::Result;

use crate::save::save_or_print;
use crate::terminal::Terminal;
use crate::{Cli, Status};

/// Print a script that lets a shell complete dmod's commands and flags
#[derive(Args)]
#[command(after_help = "Example:\n  source <(dmod completions bash)")]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "dmod", &mut script);
        save_or_print(None, &String::from_utf8_lossy(&script), terminal)
    }
}
