//! The program and the run that the REPL is looking at.

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dmod::{Event, Frame, Program, Result, Simulation, Term};

use crate::commands::run::summary;
use crate::frame::FrameArgs;
use crate::terminal::Terminal;

/// A command that runs the model pauses after this many events or this long, in case the model is endless.
pub const EVENTS_PER_COMMAND: usize = 100_000;
const TIME_PER_COMMAND: Duration = Duration::from_secs(10);

/// Enough to repeat a run as far as it had got.
pub struct Snapshot {
    pub program: Program,
    pub frame: Frame,
    pub length: usize,
}

pub struct Session {
    pub terminal: Arc<Terminal>,
    pub simulation: Simulation,
    /// The run before the latest what-if.
    pub before: Option<Snapshot>,
    /// Whether the user has moved the run since that was taken.
    has_moved: bool,
    has_started: bool,
    file: Option<PathBuf>,
    pub flags: FrameArgs,
}

impl Session {
    pub fn new(flags: FrameArgs, terminal: &Arc<Terminal>) -> Result<Session> {
        let program = FrameArgs::default().loader(terminal)?.text("")?;
        let simulation = program.simulation(&flags.bare_frame(terminal));
        Ok(Session {
            terminal: terminal.clone(),
            simulation,
            before: None,
            has_moved: false,
            has_started: false,
            file: None,
            flags,
        })
    }

    /// Loads a file and goes to its start. If it does not load, the program stays as it was.
    pub fn load(&mut self, file: PathBuf) -> Result<()> {
        if self.file.replace(file.clone()).is_some_and(|previous| previous != file) {
            self.flags.settings.clear();
        }
        let (program, frame) = self.flags.load(&file, &self.terminal)?;
        self.branch();
        self.simulation = program.simulation(&frame);
        self.has_started = false;
        self.terminal.note(format_args!("Loaded {}.", file.display()));
        Ok(())
    }

    pub fn reload(&mut self) -> Result<()> {
        match self.file.clone() {
            Some(file) => self.load(file),
            None => self.say("No file is loaded: use :load FILE."),
        }
    }

    /// Notes the present run as the one to compare with. Several changes in a row count as one.
    pub fn branch(&mut self) {
        if std::mem::take(&mut self.has_moved) || self.before.is_none() {
            let program = self.simulation.program().clone();
            let frame = self.simulation.frame();
            self.before = Some(Snapshot { program, frame, length: self.simulation.len() })
                .filter(|_| self.simulation.program().has_events());
        }
    }

    /// Starts again with other flags, and runs as far as the present run had got.
    pub fn restart(&mut self, change: impl FnOnce(&mut FrameArgs)) -> Result<()> {
        let mut flags = self.flags.clone();
        change(&mut flags);
        let added = &flags.settings[self.flags.settings.len()..];
        let program = added
            .iter()
            .try_fold(self.simulation.program().clone(), |program, setting| program.with_setting(setting))?;
        let frame = self.simulation.frame().seed(flags.seed).algorithm(flags.algorithm.into());
        let reached = self.simulation.last_event();
        let had_ended = self.has_ended();
        self.branch();
        self.simulation = program.simulation(&frame);
        self.flags = flags;
        if reached.is_some() {
            let time = reached.filter(|_| !had_ended).and_then(|event| event.term().args().pop());
            self.advance(time.as_ref(), |_| Ok(false))?;
            self.has_moved = false;
            self.report()?;
        }
        Ok(())
    }

    pub fn has_ended(&self) -> bool {
        self.simulation.stop_reason().is_some_and(|reason| reason != dmod::StopReason::Horizon)
    }

    pub fn back(&mut self, count: usize) -> Result<()> {
        self.branch();
        self.has_started = true;
        self.simulation.rewind(self.simulation.len().saturating_sub(count))
    }

    /// Runs the model if the user has not, so that there is a history to look at.
    pub fn ensure_started(&mut self) -> Result<()> {
        if !self.has_started && self.simulation.program().has_events() {
            self.advance(None, |_| Ok(false))?;
            self.terminal.note(format_args!("Ran the model first: {}.", summary(&self.simulation)));
        }
        Ok(())
    }

    /// Runs until `is_last` says so, the horizon or the end is reached, or it is time to pause.
    pub fn advance(
        &mut self,
        horizon: Option<&Term>,
        is_last: impl FnMut(&Event) -> Result<bool>,
    ) -> Result<()> {
        self.has_moved = true;
        self.has_started = true;
        let finished = run_bounded(&mut self.simulation, horizon, is_last);
        if !self.terminal.warn_of(finished, &self.simulation.take_warnings())? {
            self.terminal.note("Paused, in case the model is endless. :run goes on.");
        }
        Ok(())
    }

    pub fn report(&self) -> Result<()> {
        self.say(format_args!("{}.", summary(&self.simulation)))
    }

    pub fn say(&self, line: impl Display) -> Result<()> {
        Ok(self.terminal.line(line)?)
    }
}

/// Says whether the run ended of itself, rather than being paused.
pub fn run_bounded(
    simulation: &mut Simulation,
    horizon: Option<&Term>,
    mut is_last: impl FnMut(&Event) -> Result<bool>,
) -> Result<bool> {
    let started = Instant::now();
    for _ in (0..EVENTS_PER_COMMAND).take_while(|_| started.elapsed() < TIME_PER_COMMAND) {
        let next = match horizon {
            Some(time) => simulation.step_within(time.clone())?,
            None => simulation.step()?,
        };
        if next.map_or(Ok(true), |event| is_last(&event))? {
            return Ok(true);
        }
    }
    Ok(false)
}
