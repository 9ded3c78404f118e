//! Events as JSON Lines: `{"n":2,"time":1.5,"event":"buys","args":["ann",[1,2],{"term":"1r3"}],"cause":1}`.

use dmod_syntax::{Kind, Number, Term};
use serde_json::Value;

use crate::calendar::Calendar;
use crate::fault::{Fault, Sink};
use crate::notation::Notation;

/// Lists nested deeper than this are written as text, which any JSON parser can take.
const MAX_NESTING: usize = 32;

pub(crate) fn write_string(out: &mut String, text: &str) {
    out.push_str(&Value::from(text).to_string());
}

impl Notation {
    pub(crate) fn write_json(&self, out: &mut String, term: &Term, nesting: usize) {
        match (&term.kind, term.as_list().filter(|_| nesting < MAX_NESTING)) {
            (Kind::Number(Number::Int(_) | Number::Big(_)), _) => self.write(out, term),
            (Kind::Number(Number::Float(x)), _) if x.is_finite() => self.write(out, term),
            (_, Some(items)) => self.write_array(out, items, nesting + 1),
            (Kind::Atom(name), _) => write_string(out, name),
            _ => {
                out.push_str("{\"term\":");
                write_string(out, &self.text(term));
                out.push('}');
            }
        }
    }

    pub(crate) fn write_array<'a>(
        &self,
        out: &mut String,
        items: impl IntoIterator<Item = &'a Term>,
        nesting: usize,
    ) {
        out.push('[');
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                out.push(',');
            }
            self.write_json(out, item, nesting);
        }
        out.push(']');
    }

    fn read_json(&self, value: &Value) -> Result<Term, String> {
        match value {
            Value::Null | Value::Bool(_) => Ok(Term::atom(value.to_string())),
            Value::String(text) => Ok(Term::atom(text)),
            Value::Number(number) => self
                .number(number.as_str())
                .map(Term::number)
                .ok_or_else(|| format!("`{number}` is out of range")),
            Value::Array(items) => {
                items.iter().map(|item| self.read_json(item)).collect::<Result<Vec<_>, _>>().map(Term::list)
            }
            Value::Object(fields) => {
                let term = fields
                    .get("term")
                    .filter(|_| fields.len() == 1)
                    .and_then(Value::as_str)
                    .and_then(|text| self.ground_term(text));
                term.ok_or_else(|| {
                    "an object as an argument must be {\"term\": \"a ground term\"}".to_owned()
                })
            }
        }
    }
}

pub(crate) fn read(
    text: &str,
    notation: &Notation,
    calendar: &Calendar,
    sink: Sink<'_>,
) -> Result<(), Fault> {
    for (line, row) in (1..).zip(text.lines()).filter(|(_, row)| !row.trim().is_empty()) {
        sink(event(row, notation, calendar).map_err(|message| Fault { line, message })?, line)?;
    }
    Ok(())
}

/// Without `args`, the other fields are the arguments, in order, as the columns of a CSV file are.
fn event(row: &str, notation: &Notation, calendar: &Calendar) -> Result<Term, String> {
    let Value::Object(fields) = serde_json::from_str(row).map_err(|error| {
        let cause = error.to_string();
        format!(
            "each line must be one JSON object: {} at column {}",
            cause.split(" at line").next().unwrap_or(&cause),
            error.column()
        )
    })?
    else {
        return Err("each line must be one JSON object".to_owned());
    };
    let is = |key: &str, name: &str| key.trim().eq_ignore_ascii_case(name);
    let field = |name: &str| fields.iter().find(|field| is(field.0, name)).map(|field| field.1);
    let others = fields
        .iter()
        .filter(|field| !["time", "event", "n", "cause", "args"].iter().any(|name| is(field.0, name)));
    let mut values: Vec<&Value> = others.map(|field| field.1).collect();
    match field("args") {
        Some(Value::Array(arguments)) if values.is_empty() => values.extend(arguments),
        Some(_) => {
            return Err("`args` must be an array, and then no other field can be an argument".to_owned());
        }
        None => {}
    }
    let mut arguments: Vec<Term> =
        values.into_iter().map(|value| notation.read_json(value)).collect::<Result<_, _>>()?;
    let time = field("time").ok_or("this line has no `time`")?;
    let written = time.as_str().map_or_else(|| time.to_string(), str::to_owned);
    let time =
        time.as_str().map_or_else(|| notation.read_json(time), |text| Ok(notation.read_cell(text.trim())))?;
    arguments.push(calendar.read_time(time, &written, notation.syntax.decimals)?);
    Ok(Term::app(
        field("event").and_then(Value::as_str).ok_or("this line has no `event` that is a string")?,
        arguments,
    ))
}
