//! Where the REPL's input comes from: a line editor, or a pipe.

use std::io::{self, BufRead};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use dmod::Program;
use rustyline::completion::{Completer, FilenameCompleter};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{
    Cmd, CompletionType, ConditionalEventHandler, Config, Context, Editor, Event, EventContext, EventHandler,
    KeyEvent, RepeatCount,
};

use super::commands::COMMANDS;
use crate::commands::query::with_full_stop;
use crate::terminal::Terminal;

pub enum Line {
    Text(String),
    /// Ctrl-C.
    Cancelled,
    End,
}

pub enum Lines {
    Editor {
        editor: Box<Editor<Names, FileHistory>>,
        file: Option<PathBuf>,
        more: More,
    },
    /// With a line that was read to see whether it asks for more answers.
    Pipe(Option<String>),
}

/// Set while an answer is offered, and cleared by the key that asks for the next.
#[derive(Clone, Default)]
pub struct More(Arc<AtomicBool>);

impl ConditionalEventHandler for More {
    fn handle(&self, _: &Event, _: RepeatCount, _: bool, _: &EventContext<'_>) -> Option<Cmd> {
        self.0.swap(false, Ordering::Relaxed).then_some(Cmd::AcceptLine)
    }
}

fn history_file() -> Option<PathBuf> {
    // The XDG specification counts a value that is empty or relative as unset.
    let state = std::env::var_os("XDG_STATE_HOME")
        .map(PathBuf::from)
        .filter(|folder| folder.is_absolute())
        .or_else(|| Some(std::env::home_dir()?.join(".local/state")))?;
    std::fs::create_dir_all(state.join("dmod")).ok().map(|()| state.join("dmod/history"))
}

impl Lines {
    pub fn open(terminal: &Terminal) -> Lines {
        let config = Config::builder().completion_type(CompletionType::List).build();
        let Some(mut editor) = terminal.is_interactive().then(|| Editor::with_config(config).ok()).flatten()
        else {
            return Lines::Pipe(None);
        };
        let file = history_file();
        let more = More::default();
        if let Some(file) = &file {
            let _ = editor.load_history(file);
        }
        for key in [';', ' '] {
            editor.bind_sequence(KeyEvent::from(key), EventHandler::Conditional(Box::new(more.clone())));
        }
        Lines::Editor { editor: Box::new(editor), file, more }
    }

    /// Completes the names of this program from now on.
    pub fn offer(&mut self, program: &Program) {
        if let Lines::Editor { editor, .. } = self {
            editor.set_helper(Some(Names(program.clone())));
        }
    }

    pub fn read(&mut self, prompt: &str) -> Line {
        match self {
            Lines::Editor { editor, .. } => match editor.readline(prompt) {
                Ok(line) => Line::Text(line),
                Err(ReadlineError::Interrupted) => Line::Cancelled,
                Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                    Line::Cancelled
                }
                Err(_) => Line::End,
            },
            Lines::Pipe(ahead) => ahead.take().or_else(piped_line).map_or(Line::End, Line::Text),
        }
    }

    pub fn remember(&mut self, entry: &str) {
        if let Lines::Editor { editor, file, .. } = self {
            let _ = editor.add_history_entry(entry.trim());
            let _ = file.as_ref().map(|file| editor.append_history(file));
        }
    }

    /// Shows an answer that may not be the last, and finds out whether the next is wanted.
    pub fn wants_more(&mut self, answer: &str, terminal: &Terminal) -> io::Result<bool> {
        match self {
            Lines::Editor { editor, more, .. } => {
                terminal.end_line()?;
                more.0.store(true, Ordering::Relaxed);
                let read = editor.readline(&format!("{answer} "));
                let was_asked = !more.0.swap(false, Ordering::Relaxed);
                Ok(read.is_ok_and(|line| was_asked || line.trim() == ";"))
            }
            Lines::Pipe(ahead) => {
                *ahead = ahead.take().or_else(piped_line);
                let rest = ahead.as_deref().and_then(|line| line.trim().strip_prefix(';')).map(str::to_owned);
                terminal.line(if rest.is_some() { format!("{answer} ;") } else { with_full_stop(answer) })?;
                Ok(rest.map(|rest| *ahead = Some(rest).filter(|rest| !rest.is_empty())).is_some())
            }
        }
    }
}

fn piped_line() -> Option<String> {
    let mut bytes = Vec::new();
    let length = io::stdin().lock().read_until(b'\n', &mut bytes).ok()?;
    (length > 0).then(|| String::from_utf8_lossy(&bytes).trim_end().trim_start_matches('\u{feff}').to_owned())
}

pub struct Names(Program);

impl Completer for Names {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        position: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        if line.starts_with(":load ") {
            let (start, files) = FilenameCompleter::new().complete_path(line, position)?;
            return Ok((start, files.into_iter().map(|file| file.replacement).collect()));
        }
        let start = line[..position].trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len();
        let mut names = if &line[..start] == ":" {
            COMMANDS.iter().map(|command| command.name.to_owned()).collect()
        } else {
            self.0.names()
        };
        names.retain(|name| name.starts_with(&line[start..position]));
        Ok((start, names))
    }
}

impl rustyline::Helper for Names {}
impl rustyline::highlight::Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl rustyline::hint::Hinter for Names {
    type Hint = String;
}
