//! `dmod new`

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, ValueEnum};
use dmod::Result;

use crate::save::save_or_print;
use crate::status::Status;
use crate::terminal::Terminal;

/// Write a small working model to start from
#[derive(Args)]
#[command(after_help = "Example:\n  dmod new event_graph queue.dmod")]
pub struct New {
    /// How the model is written
    #[arg(value_enum, default_value = "rules")]
    kind: Kind,
    /// The file to create; without one, the model is printed
    file: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
#[value(rename_all = "snake_case")]
enum Kind {
    Rules,
    Processes,
    Resources,
    EventGraph,
    Devs,
    ParallelDevs,
    ActivityDiagram,
    Machine,
}

impl New {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        if let Some(file) = self.file.as_ref().filter(|file| file.symlink_metadata().is_ok()) {
            return Ok(terminal.refuse(format_args!("{} exists already", file.display())));
        }
        let starter = match self.kind {
            Kind::Rules => include_str!("../starters/rules.dmod"),
            Kind::Processes => include_str!("../starters/processes.dmod"),
            Kind::Resources => include_str!("../starters/resources.dmod"),
            Kind::EventGraph => include_str!("../starters/event_graph.dmod"),
            Kind::Devs => include_str!("../starters/devs.dmod"),
            Kind::ParallelDevs => {
                &include_str!("../starters/devs.dmod").replace("formalism(devs)", "formalism(parallel_devs)")
            }
            Kind::ActivityDiagram => include_str!("../starters/activity_diagram.dmod"),
            Kind::Machine => include_str!("../starters/machine.dmod"),
        };
        let name = self
            .file
            .as_ref()
            .map_or("FILE".to_owned(), |file| file.display().to_string().replace('\n', " "));
        save_or_print(self.file.as_deref(), &starter.replace("FILE", &name), terminal)
    }
}
