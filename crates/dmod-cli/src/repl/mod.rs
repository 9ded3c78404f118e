//! `dmod repl`

mod commands;
mod difference;
mod lines;
mod session;
mod show;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use clap::Args;
use dmod::{Error, Program, Result};

use self::lines::{Line, Lines};
use self::session::Session;
use crate::commands::query::with_full_stop;
use crate::frame::FrameArgs;
use crate::status::Status;
use crate::terminal::Terminal;

/// Values in answers are abridged past this depth or length.
const ANSWER_DEPTH: usize = 20;

/// Explore a program interactively; this is also what `dmod` alone does
#[derive(Args, Default)]
#[command(after_help = "Example:\n  dmod repl programs/bank.dmod")]
pub struct Repl {
    /// The program to start with
    file: Option<PathBuf>,
    #[command(flatten)]
    frame: FrameArgs,
}

impl Repl {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        let mut session = Session::new(self.frame, terminal)?;
        let mut lines = Lines::open(terminal);
        // This must come after the line editor, which installs a handler of its own.
        terminal.catch_interrupts(!terminal.is_interactive());
        if terminal.is_interactive() {
            terminal.note(format_args!(
                "dmod {}. Type a goal with a full stop, or :help.",
                env!("CARGO_PKG_VERSION")
            ));
        }
        survive(self.file.map_or(Ok(()), |file| session.load(file)), terminal)?;
        let mut typed = String::new();
        loop {
            terminal.finish()?;
            terminal.check_reader()?;
            if terminal.is_ending() {
                return Err(Error::Cancelled);
            }
            lines.offer(session.simulation.program());
            let line = match lines.read(if typed.is_empty() { "?- " } else { "|  " }) {
                Line::Text(line) => line,
                Line::Cancelled => {
                    typed.clear();
                    continue;
                }
                Line::End => break,
            };
            terminal.canceller.flag().store(false, Ordering::Relaxed);
            if !take(&line, &mut typed, &mut session, &mut lines)? {
                return Ok(Status::Yes);
            }
        }
        if !typed.is_empty() {
            survive(answer(&typed, &mut session, &mut lines), terminal)?;
        }
        Ok(Status::Yes)
    }
}

/// Acts on a line, keeping in `typed` any goal that is not finished. Says whether to go on.
fn take(line: &str, typed: &mut String, session: &mut Session, lines: &mut Lines) -> Result<bool> {
    let terminal = session.terminal.clone();
    if let Some(command) = line.trim().strip_prefix(':').filter(|rest| rest.starts_with(char::is_alphabetic))
    {
        if !std::mem::take(typed).is_empty() {
            terminal
                .note("The unfinished goal before this command was dropped: a goal ends with a full stop.");
        }
        lines.remember(line);
        let mut quit = false;
        survive(commands::execute(command, session).map(|go_on| quit = !go_on), &terminal)?;
        return Ok(!quit);
    }
    *typed += line;
    typed.push('\n');
    while let Some(length) = Program::clause_length(typed) {
        let goal: String = typed.drain(..length).collect();
        lines.remember(&goal);
        survive(answer(&goal, session, lines), &terminal)?;
    }
    if typed.lines().all(|line| {
        line.trim_start_matches([' ', '\t', ';']).is_empty() || line.trim_start().starts_with('%')
    }) {
        typed.clear();
    }
    Ok(true)
}

/// Reports an error and goes on, unless the program has halted or there is nowhere to write.
fn survive(outcome: Result<()>, terminal: &Terminal) -> Result<()> {
    match outcome {
        Err(error @ (Error::Halted(_) | Error::Io(_))) => return Err(error),
        Err(error) => terminal.note(error),
        Ok(()) => {}
    }
    Ok(())
}

fn answer(goal: &str, session: &mut Session, lines: &mut Lines) -> Result<()> {
    let terminal = session.terminal.clone();
    let goal = goal.trim_start().trim_start_matches("?-");
    if session
        .simulation
        .program()
        .parse(goal)
        .is_ok_and(|goal| session.simulation.program().reads_history(&goal))
    {
        session.ensure_started()?;
    }
    let mut answers = session.simulation.query(goal)?;
    while let Some(answer) = answers.next() {
        let text = format!("{:.ANSWER_DEPTH$}", answer?);
        if !answers.may_have_more() {
            return Ok(terminal.line(with_full_stop(&text))?);
        } else if !lines.wants_more(&text, &terminal)? {
            return Ok(());
        }
    }
    Ok(terminal.line("false.")?)
}
