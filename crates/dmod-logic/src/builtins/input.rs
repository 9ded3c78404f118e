//! Reading characters, bytes and terms.

use dmod_syntax::{Diagnostic, Reader, SourceId, Term, parse_term};

use super::streams::{Access, Input, Port, handle};
use crate::{Builder, Cell, Error, Machine, Outcome, Variables};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Unit {
    Char,
    Code,
    Byte,
}

pub(super) fn define(builder: &mut Builder) {
    for (name, unit) in [("char", Unit::Char), ("code", Unit::Code), ("byte", Unit::Byte)] {
        for (verb, consume) in [("get", true), ("peek", false)] {
            builder.native(&format!("{verb}_{name}"), 1, move |m, a| get(m, None, a[0], unit, consume));
            builder.native(&format!("{verb}_{name}"), 2, move |m, a| get(m, Some(a[0]), a[1], unit, consume));
        }
    }
    builder.native("at_end_of_stream", 1, |m, a| {
        let id = m.stream_for(Some(a[0]), Access { input: true, binary: None })?;
        Ok(m.fill(id, |input| input.position < input.bytes.len())?.rest().is_empty())
    });
    builder.native("read_term", 2, |m, a| read_term(m, None, a[0], a[1]));
    builder.native("read_term", 3, |m, a| read_term(m, Some(a[0]), a[1], a[2]));
    builder.native("atom_to_term", 3, |m, a| {
        let term = parse_term(&m.text_arg(a[0])?, SourceId::NONE, m.syntax()).map_err(syntax_error)?;
        unify_read(m, &term, a[1], &[("variable_names".into(), a[2])])
    });
}

impl Input {
    fn rest(&self) -> &[u8] {
        &self.bytes[self.position..]
    }

    /// The whole lines from here on that hold the next clause, or all that is left.
    fn next_clause(&self) -> (&str, bool) {
        let mut wanted = 256;
        loop {
            let line_end = self.rest().iter().skip(wanted).position(|&byte| byte == b'\n');
            let lines = &self.rest()[..line_end.map_or(self.rest().len(), |end| wanted + end + 1)];
            let text = lines.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            let complete = Reader::new(text, SourceId::NONE).skip_clause();
            if complete || line_end.is_none() {
                return (text, complete);
            }
            wanted = 2 * lines.len();
        }
    }
}

impl Machine {
    /// An input stream, after taking lines from the console until there is `enough` or no more.
    fn fill(&mut self, id: usize, enough: impl Fn(&Input) -> bool) -> Result<&mut Input, Error> {
        self.effect("read input")?;
        let console = self.streams.console.clone();
        let input = self.input(id)?;
        while input.from_console && !enough(input) {
            match console.as_ref().and_then(|console| console.read_line()) {
                Some(line) => input.bytes.extend(line.into_bytes()),
                None => {
                    // The console may have given up because of an interrupt, which is no end of input.
                    self.poll()?;
                    break;
                }
            }
        }
        self.input(id)
    }

    fn input(&mut self, id: usize) -> Result<&mut Input, Error> {
        match &mut self.streams.get(id)?.port {
            Port::Input(input) => Ok(input),
            _ => Err(Error::existence("stream", handle(id))),
        }
    }

    /// Refuses to read on after the end has been read, if the stream was opened so.
    fn check_not_past_end(&mut self, id: usize, given: Option<Cell>) -> Result<(), Error> {
        let stream = self.streams.get(id)?;
        if matches!(&stream.port, Port::Input(input) if input.past_end) && stream.eof_action == "error" {
            return Err(Error::permission(
                "input",
                "past_end_of_stream",
                given.map_or(handle(id), |cell| self.term(cell)),
            ));
        }
        Ok(())
    }
}

fn check_result(m: &mut Machine, result: Cell, unit: Unit) -> Result<(), Error> {
    let end = if unit == Unit::Char { m.atoms.cell("end_of_file") } else { Cell::from(-1) };
    match unit {
        _ if result.is_var() || result == end => Ok(()),
        Unit::Char => m.char_arg(result).map(drop).map_err(|_| m.type_error("in_character", result)),
        Unit::Code => m
            .int_arg(result)
            .and(m.code_arg(result).map(drop).map_err(|_| Error::representation("in_character_code"))),
        Unit::Byte if m.int_arg(result).is_ok_and(|byte| (0..256).contains(&byte)) => Ok(()),
        Unit::Byte => Err(m.type_error("in_byte", result)),
    }
}

fn get(m: &mut Machine, stream: Option<Cell>, result: Cell, unit: Unit, consume: bool) -> Outcome {
    check_result(m, result, unit)?;
    let id = m.stream_for(stream, Access { input: true, binary: Some(unit == Unit::Byte) })?;
    m.check_not_past_end(id, stream)?;
    let input = m.fill(id, |input| !input.rest().is_empty())?;
    let start = &input.rest()[..input.rest().len().min(4)];
    let next = match start.utf8_chunks().next() {
        None => None,
        Some(_) if unit == Unit::Byte => Some((char::from(start[0]), 1)),
        Some(chunk) => chunk
            .valid()
            .chars()
            .next()
            .map(|c| Some((c, c.len_utf8())))
            .ok_or_else(|| Error::representation("character"))?,
    };
    if consume {
        input.position += next.map_or(0, |next| next.1);
        input.past_end = next.is_none();
    }
    match (unit, next) {
        (Unit::Char, _) => {
            m.unify_atom(result, &next.map_or("end_of_file".to_owned(), |next| next.0.to_string()))
        }
        _ => m.unify(result, Cell::from(next.map_or(-1, |next| next.0 as i32))),
    }
}

fn syntax_error(diagnostic: Diagnostic) -> Error {
    Error::syntax(diagnostic.message.trim_start_matches("syntax error: "))
}

fn read_term(m: &mut Machine, stream: Option<Cell>, result: Cell, options: Cell) -> Outcome {
    let mut wanted = Vec::new();
    for (option, cell) in m.options_arg(options)?.into_iter().zip(m.list_arg(options)?) {
        match option.indicator() {
            Some((name @ ("variables" | "variable_names" | "singletons"), 1)) => {
                wanted.push((name.to_owned(), m.heap.args(cell)[0]))
            }
            _ => return Err(Error::domain("read_option", option)),
        }
    }
    let id = m.stream_for(stream, Access { input: true, binary: Some(false) })?;
    m.check_not_past_end(id, stream)?;
    let flags = m.flags.clone();
    let input = m.fill(id, |input| input.next_clause().1)?;
    let original = input.next_clause().0;
    let text = flags.convert(original);
    let mut reader = Reader::new(&text, SourceId::NONE);
    let read = reader.next_clause(&flags.syntax);
    input.position +=
        original.chars().take(text[..reader.offset()].chars().count()).map(char::len_utf8).sum::<usize>();
    if read.is_none() && !input.rest().is_empty() {
        return Err(Error::representation("character"));
    }
    input.past_end = read.is_none();
    let term = read.unwrap_or_else(|| Ok(Term::atom("end_of_file"))).map_err(syntax_error)?;
    unify_read(m, &term, result, &wanted)
}

/// Unifies a term that was read, and the lists of its variables that the options ask for.
fn unify_read(m: &mut Machine, term: &Term, result: Cell, options: &[(String, Cell)]) -> Outcome {
    let mut variables = Variables::new();
    let mut pairs = vec![(result, m.heap.build(term, &mut m.atoms, &mut variables)?)];
    for (option, list) in options {
        let is_single = |var: &Term| term.subterms().filter(|&other| other == var).count() == 1;
        let listed = term.variables().into_iter().filter_map(|var| match (option.as_str(), var.as_var()?) {
            ("variables", _) => Some(var.clone()),
            (option, _) if var.is_anonymous() || (option == "singletons" && !is_single(var)) => None,
            (_, name) => Some(Term::app("=", [Term::atom(name.clone()), var.clone()])),
        });
        pairs.push((*list, m.heap.build(&Term::list(listed), &mut m.atoms, &mut variables)?));
    }
    Ok(pairs.into_iter().all(|(a, b)| m.heap.unify(a, b)))
}
