//! Opening, choosing and closing streams.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::sync::Arc;

use dmod_syntax::{Name, Term};

use crate::{Builder, Cell, Error, Exception, Machine, Outcome};

/// One of a program's two standard outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    /// What a query prints.
    Output,
    /// What a rule prints, and what is written to `user_error`.
    Error,
}

/// The standard streams of a program. Without one, output is dropped and input is empty.
pub trait Console: Send + Sync {
    /// Takes text that the program printed. An error stops the program.
    fn write(&self, channel: Channel, text: &str) -> io::Result<()>;

    /// Passes on any text that is being held back.
    fn flush(&self) -> io::Result<()> {
        Ok(())
    }

    /// The next line of input with its line break, or `None` at the end.
    fn read_line(&self) -> Option<String> {
        None
    }
}

#[derive(Default)]
pub(super) struct Input {
    pub bytes: Vec<u8>,
    pub position: usize,
    pub past_end: bool,
    pub from_console: bool,
}

pub(super) enum Port {
    Input(Input),
    Console(Channel),
    File(BufWriter<File>),
}

pub(super) struct Stream {
    pub port: Port,
    pub binary: bool,
    pub eof_action: Name,
    pub column: usize,
    aliases: Vec<Name>,
    mode: Name,
    file_name: Option<Name>,
}

pub(crate) struct Streams {
    pub console: Option<Arc<dyn Console>>,
    pub(super) open: Vec<Option<Stream>>,
    pub(super) input: usize,
    pub(super) output: usize,
}

const USER_INPUT: usize = 0;
const USER_OUTPUT: usize = 1;
const STANDARD_STREAMS: usize = 3;

impl Default for Streams {
    fn default() -> Streams {
        let standard = |alias: &str, mode: &str, port| {
            let (aliases, eof_action) = (vec![alias.into()], "reset".into());
            Some(Stream {
                port,
                binary: false,
                eof_action,
                column: 0,
                aliases,
                mode: mode.into(),
                file_name: None,
            })
        };
        let open = vec![
            standard("user_input", "read", Port::Input(Input { from_console: true, ..Input::default() })),
            standard("user_output", "append", Port::Console(Channel::Output)),
            standard("user_error", "append", Port::Console(Channel::Error)),
        ];
        Streams { console: None, open, input: USER_INPUT, output: USER_OUTPUT }
    }
}

pub(super) fn file_error(error: io::Error) -> Error {
    Error::system(&format!("cannot write a file: {error}"))
}

impl Streams {
    pub fn print(&self, channel: Channel, text: &str) -> Result<(), Error> {
        let written = self.console.as_ref().map_or(Ok(()), |console| console.write(channel, text));
        written.map_err(|error| Exception::Console(error.kind()).into())
    }

    fn by_alias(&self, alias: &str) -> Option<usize> {
        self.open
            .iter()
            .position(|stream| stream.as_ref().is_some_and(|s| s.aliases.iter().any(|a| a == alias)))
    }

    pub(super) fn get(&mut self, id: usize) -> Result<&mut Stream, Error> {
        self.open.get_mut(id).and_then(Option::as_mut).ok_or_else(|| Error::existence("stream", handle(id)))
    }
}

pub(super) fn handle(id: usize) -> Term {
    Term::app("$stream", [Term::count(id)])
}

fn handle_id(term: &Term) -> Option<usize> {
    let Some(("$stream", [id])) = term.parts() else { return None };
    id.as_i64()?.try_into().ok()
}

/// What a built-in needs of its stream.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Access {
    pub input: bool,
    /// Whether the stream must be binary or must be text.
    pub binary: Option<bool>,
}

impl Machine {
    fn stream_arg(&mut self, cell: Cell) -> Result<usize, Error> {
        let term = self.term(cell);
        let id = match term.as_atom() {
            Some(alias) => {
                self.streams.by_alias(alias).ok_or_else(|| Error::existence("stream", term.clone()))?
            }
            None => handle_id(&term).ok_or_else(|| self.domain_error("stream_or_alias", cell))?,
        };
        self.streams.get(id).map(|_| id)
    }

    /// The stream given, or else the current one, if it allows this access.
    pub(super) fn stream_for(&mut self, given: Option<Cell>, access: Access) -> Result<usize, Error> {
        let current = if access.input { self.streams.input } else { self.streams.output };
        let id = given.map_or(Ok(current), |cell| self.stream_arg(cell))?;
        let stream = self.streams.get(id)?;
        let refusal =
            match (matches!(stream.port, Port::Input(_)) == access.input, access.binary, stream.binary) {
                (false, ..) => "stream",
                (_, Some(false), true) => "binary_stream",
                (_, Some(true), false) => "text_stream",
                _ => return Ok(id),
            };
        let culprit = given.map_or(handle(id), |cell| self.term(cell));
        Err(Error::permission(if access.input { "input" } else { "output" }, refusal, culprit))
    }

    /// A list of options, none of which may be unbound.
    pub(super) fn options_arg(&mut self, list: Cell) -> Result<Vec<Term>, Error> {
        let options: Vec<Term> = self.list_arg(list)?.into_iter().map(|option| self.term(option)).collect();
        if options.iter().any(Term::is_var) { Err(Error::instantiation()) } else { Ok(options) }
    }
}

/// The name and the value of an option such as `quoted(true)`.
pub(super) fn option_parts(option: &Term) -> Result<(&str, &str), Error> {
    match option.parts() {
        Some((_, [value])) if value.is_var() => Err(Error::instantiation()),
        Some((name, [value])) => Ok((name, value.as_atom().unwrap_or(""))),
        _ => Ok(("", "")),
    }
}

pub(super) fn define(builder: &mut Builder) {
    builder.native("open", 4, open);
    builder.native("close", 2, close);
    builder.native("current_input", 1, |m, a| current(m, a[0], m.streams.input));
    builder.native("current_output", 1, |m, a| current(m, a[0], m.streams.output));
    builder.native("set_input", 1, |m, a| {
        m.effect("choose a stream")?;
        m.stream_for(Some(a[0]), Access { input: true, binary: None })
            .map(|id| m.streams.input = id)
            .map(|()| true)
    });
    builder.native("set_output", 1, |m, a| {
        m.effect("choose a stream")?;
        m.stream_for(Some(a[0]), Access { input: false, binary: None })
            .map(|id| m.streams.output = id)
            .map(|()| true)
    });
    builder.native("$stream_properties", 2, properties);
    builder.native("set_stream_position", 2, set_position);
}

fn current(m: &mut Machine, cell: Cell, id: usize) -> Outcome {
    if !cell.is_var() && handle_id(&m.term(cell)).is_none() {
        return Err(m.domain_error("stream", cell));
    }
    m.unify_term(cell, &handle(id))
}

fn open(m: &mut Machine, a: &[Cell]) -> Outcome {
    m.effect("open a file")?;
    let file = m.name_arg(a[0]).map_err(|_| m.domain_error("source_sink", a[0]))?;
    let (mode, options) = (m.name_arg(a[1])?, m.options_arg(a[3])?);
    if !a[2].is_var() {
        return Err(Error::uninstantiation(m.term(a[2])));
    }
    let (mut binary, mut eof_action, mut aliases) = (false, Name::new("error"), Vec::new());
    for option in &options {
        match option_parts(option)? {
            ("type", kind @ ("text" | "binary")) => binary = kind == "binary",
            ("eof_action", action @ ("error" | "eof_code" | "reset")) => eof_action = action.into(),
            ("alias", alias) if m.streams.by_alias(alias).is_none() && !alias.is_empty() => {
                aliases.push(alias.into())
            }
            ("reposition", wanted @ ("true" | "false")) if wanted == "false" || mode == "read" => {}
            ("alias", alias) | ("reposition", alias @ "true") if !alias.is_empty() => {
                return Err(Error::permission("open", "source_sink", option.clone()));
            }
            _ => return Err(Error::domain("stream_option", option.clone())),
        }
    }
    let writer = |file| Port::File(BufWriter::new(file));
    let port = match mode.as_str() {
        "read" => std::fs::read(&*file).map(|bytes| Port::Input(Input { bytes, ..Input::default() })),
        "write" => File::create(&*file).map(writer),
        "append" => OpenOptions::new().append(true).create(true).open(&*file).map(writer),
        _ => return Err(m.domain_error("io_mode", a[1])),
    };
    let port = port.map_err(|error| match error.kind() {
        ErrorKind::NotFound => Error::existence("source_sink", m.term(a[0])),
        _ => Error::permission("open", "source_sink", m.term(a[0])),
    })?;
    m.streams.open.push(Some(Stream {
        port,
        binary,
        eof_action,
        column: 0,
        aliases,
        mode,
        file_name: Some(file),
    }));
    m.unify_term(a[2], &handle(m.streams.open.len() - 1))
}

fn close(m: &mut Machine, a: &[Cell]) -> Outcome {
    let mut force = false;
    for option in m.options_arg(a[1])? {
        let ("force", value @ ("true" | "false")) = option_parts(&option)? else {
            return Err(Error::domain("close_option", option));
        };
        force = value == "true";
    }
    let id = m.stream_arg(a[0])?;
    if id < STANDARD_STREAMS {
        return Ok(true);
    }
    let streams = &mut m.streams;
    if let Port::File(file) = &mut streams.get(id)?.port {
        file.flush().or_else(|error| if force { Ok(()) } else { Err(file_error(error)) })?;
    }
    streams.open[id] = None;
    for (current, standard) in [(&mut streams.input, USER_INPUT), (&mut streams.output, USER_OUTPUT)] {
        if *current == id {
            *current = standard;
        }
    }
    Ok(true)
}

/// `'$stream_properties'(Stream, Pairs)` lists every `Stream-Property`.
fn properties(m: &mut Machine, a: &[Cell]) -> Outcome {
    if !a[0].is_var() && handle_id(&m.term(a[0])).is_none() {
        return Err(m.domain_error("stream", a[0]));
    }
    let streams = m.streams.open.iter().enumerate().filter_map(|(id, stream)| Some((id, stream.as_ref()?)));
    let pairs = streams
        .flat_map(|(id, stream)| describe(stream).into_iter().map(move |p| Term::app("-", [handle(id), p])));
    m.unify_term(a[1], &Term::list(pairs))
}

fn describe(stream: &Stream) -> Vec<Term> {
    let property = |name: &str, value: &str| Term::app(name, [Term::atom(value)]);
    let mut all = vec![
        property("mode", &stream.mode),
        property("type", if stream.binary { "binary" } else { "text" }),
        property("eof_action", &stream.eof_action),
    ];
    all.extend(stream.aliases.iter().map(|alias| property("alias", alias)));
    all.extend(stream.file_name.iter().map(|file| property("file_name", file)));
    match &stream.port {
        Port::Input(input) if !input.from_console => {
            let at_end = if input.position < input.bytes.len() { "not" } else { "at" };
            let position = Term::app("position", [Term::app("$position", [Term::count(input.position)])]);
            let end = property("end_of_stream", if input.past_end { "past" } else { at_end });
            all.extend([Term::atom("input"), property("reposition", "true"), position, end]);
        }
        Port::Input(_) => all.extend([Term::atom("input"), property("reposition", "false")]),
        _ => all.extend([Term::atom("output"), property("reposition", "false")]),
    }
    all
}

fn set_position(m: &mut Machine, a: &[Cell]) -> Outcome {
    let (id, given, stream) = (m.stream_arg(a[0])?, m.term(a[1]), m.term(a[0]));
    let position =
        given.args().first().filter(|_| given.indicator() == Some(("$position", 1))).and_then(Term::as_i64);
    let position = position
        .and_then(|n| usize::try_from(n).ok())
        .ok_or_else(|| m.domain_error("stream_position", a[1]))?;
    match &mut m.streams.get(id)?.port {
        Port::Input(input) if !input.from_console => {
            input.position = position.min(input.bytes.len());
            input.past_end = false;
        }
        _ => return Err(Error::permission("reposition", "stream", stream)),
    }
    Ok(true)
}
