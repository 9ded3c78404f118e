//! `dmod draw`

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, ValueEnum};
use dmod::Result;

use crate::data::DataArgs;
use crate::frame::FrameArgs;
use crate::save::{check_output, save_or_print};
use crate::status::Status;
use crate::terminal::Terminal;

#[derive(Clone, Copy, ValueEnum)]
enum Picture {
    Svg,
    Dot,
}

/// Draw a model as SVG or DOT
#[derive(Args)]
#[command(after_help = "Example:\n  dmod draw programs/single_server.dmod -o queue.svg")]
pub struct Draw {
    /// The program
    file: PathBuf,
    /// Where to write the picture; without this, to standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The format, if the name of OUT does not tell
    #[arg(long, value_enum)]
    format: Option<Picture>,
    /// Override a parameter's initial value; may be repeated
    #[arg(long = "set", value_name = "P=V")]
    settings: Vec<String>,
    #[command(flatten)]
    data: DataArgs,
}

impl Draw {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        let extension = self
            .output
            .as_deref()
            .and_then(|path| path.extension())
            .map(|extension| extension.to_string_lossy().to_lowercase());
        let format = match (self.format, extension.as_deref()) {
            (Some(format), _) => format,
            (_, Some("dot" | "gv")) => Picture::Dot,
            (_, Some("svg") | None) => Picture::Svg,
            (_, Some(other)) => {
                return Ok(
                    terminal.refuse(format_args!("cannot draw a `.{other}` file: name it `.svg` or `.dot`"))
                );
            }
        };

        let program = FrameArgs::with_settings(self.settings, self.data).program(&self.file, terminal)?;
        check_output(program.files(), self.output.as_deref())?;
        let picture = match format {
            Picture::Svg => program.to_svg()?,
            Picture::Dot => program.to_dot(),
        };
        save_or_print(self.output.as_deref(), &picture, terminal)
    }
}
