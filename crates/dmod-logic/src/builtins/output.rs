//! Writing characters, bytes and terms.

use std::io::Write;

use dmod_syntax::{Style, Term, format_clause, format_term};

use super::Channel;
use super::streams::{Access, Port, file_error, option_parts};
use crate::{Builder, Cell, Error, Exception, Machine, Outcome};

pub(super) const WRITE: Style = Style { number_vars: true, ..Style::PLAIN };
pub(super) const WRITEQ: Style = Style { number_vars: true, ..Style::QUOTED };
const CANONICAL: Style = Style { ignore_ops: true, ..Style::QUOTED };

pub(super) const TEXT_OUTPUT: Access = Access { input: false, binary: Some(false) };

/// Defines a predicate that writes some text, both with and without a stream before its other arguments.
fn writer(
    builder: &mut Builder,
    name: &str,
    arity: usize,
    text: fn(&mut Machine, &[Cell]) -> Result<String, Error>,
) {
    let write = move |m: &mut Machine, stream: Option<Cell>, rest: &[Cell]| {
        let (id, text) = (m.stream_for(stream, TEXT_OUTPUT)?, text(m, rest)?);
        m.put_text(id, &text)
    };
    builder.native(name, arity, move |m, a| write(m, None, a));
    builder.native(name, arity + 1, move |m, a| write(m, Some(a[0]), &a[1..]));
}

pub(super) fn define(builder: &mut Builder) {
    writer(builder, "nl", 0, |_, _| Ok("\n".to_owned()));
    writer(builder, "put_char", 1, |m, a| Ok(m.char_arg(a[0])?.to_string()));
    writer(builder, "put_code", 1, |m, a| Ok(m.code_arg(a[0])?.to_string()));
    writer(builder, "write", 1, |m, a| Ok(m.text_of(a[0], WRITE)));
    writer(builder, "writeln", 1, |m, a| Ok(m.text_of(a[0], WRITE) + "\n"));
    writer(builder, "writeq", 1, |m, a| Ok(m.text_of(a[0], WRITEQ)));
    writer(builder, "print", 1, |m, a| Ok(m.text_of(a[0], WRITEQ)));
    writer(builder, "write_canonical", 1, |m, a| Ok(m.text_of(a[0], CANONICAL)));
    writer(builder, "write_term", 2, write_term);
    writer(builder, "portray_clause", 1, |m, a| {
        Ok(format_clause(&m.term(a[0]), &m.syntax().operators) + "\n")
    });
    builder.native("put_byte", 2, put_byte);
    builder.native("flush_output", 1, flush);
    builder.native("$term_text", 2, |m, a| m.unify_atom(a[1], &m.text_of(a[0], WRITEQ)));
}

impl Machine {
    pub(super) fn text_of(&self, term: Cell, style: Style) -> String {
        format_term(&self.term(term), &self.syntax().operators, style)
    }

    pub(super) fn put_text(&mut self, id: usize, text: &str) -> Outcome {
        let stream = self.streams.get(id)?;
        stream.column = column_after(stream.column, text);
        match &mut stream.port {
            Port::File(file) => file.write_all(text.as_bytes()).map_err(file_error)?,
            Port::Console(Channel::Output) if !self.pure => self.streams.print(Channel::Output, text)?,
            _ => self.streams.print(Channel::Error, text)?,
        }
        Ok(true)
    }
}

pub(super) fn column_after(column: usize, text: &str) -> usize {
    text.rsplit_once('\n').map_or_else(|| column + text.chars().count(), |(_, line)| line.chars().count())
}

fn write_term(m: &mut Machine, a: &[Cell]) -> Result<String, Error> {
    let (mut term, mut style) = (m.term(a[0]), Style::PLAIN);
    for option in m.options_arg(a[1])? {
        let refusal = || Error::domain("write_option", option.clone());
        let count = || option.args()[0].as_i64().and_then(|n| usize::try_from(n).ok()).ok_or_else(refusal);
        match option_parts(&option)? {
            ("quoted", on @ ("true" | "false")) => style.quoted = on == "true",
            ("ignore_ops", on @ ("true" | "false")) => style.ignore_ops = on == "true",
            ("numbervars", on @ ("true" | "false")) => style.number_vars = on == "true",
            ("max_depth", _) => style.max_depth = Some(count()?).filter(|&depth| depth > 0),
            ("variable_names", _) => {
                for pair in option.args()[0].as_list().ok_or_else(refusal)? {
                    let Some(("=", [name, var])) = pair.parts() else { return Err(refusal()) };
                    let named = Term::var(name.as_atom().ok_or_else(refusal)?);
                    term = if var.is_var() { term.replace(var, &named) } else { term };
                }
            }
            _ => return Err(refusal()),
        }
    }
    Ok(format_term(&term, &m.syntax().operators, style))
}

fn put_byte(m: &mut Machine, a: &[Cell]) -> Outcome {
    let byte =
        m.int_arg(a[1]).ok().and_then(|n| u8::try_from(n).ok()).ok_or_else(|| m.type_error("byte", a[1]))?;
    let id = m.stream_for(Some(a[0]), Access { input: false, binary: Some(true) })?;
    if let Port::File(file) = &mut m.streams.get(id)?.port {
        file.write_all(&[byte]).map_err(file_error)?;
    }
    Ok(true)
}

fn flush(m: &mut Machine, a: &[Cell]) -> Outcome {
    let id = m.stream_for(Some(a[0]), Access { input: false, binary: None })?;
    match (m.streams.console.clone(), &mut m.streams.get(id)?.port) {
        (_, Port::File(file)) => file.flush().map_err(file_error)?,
        (Some(console), _) => console.flush().map_err(|error| Exception::Console(error.kind()))?,
        _ => {}
    }
    Ok(true)
}
