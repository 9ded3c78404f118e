//! Events as JSON Lines: `{"n":2,"time":1.5,"event":"buys","args":["ann",[1,2],{"term":"1r3"}],"cause":1}`.

use dmod_syntax::{Kind, Number, Term};
use serde_json::Value;

use crate::fault::quoted;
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

    pub(crate) fn json_number(&self, text: &str) -> Result<Term, String> {
        self.number(text).map(Term::number).ok_or_else(|| format!("{} is out of range", quoted(text)))
    }

    /// The term for a text that is valid JSON.
    pub(crate) fn parse_json(&self, text: &str) -> Result<Term, String> {
        self.read_json(
            &serde_json::from_str(text).map_err(|error| format!("this value cannot be read: {error}"))?,
        )
    }

    fn read_json(&self, value: &Value) -> Result<Term, String> {
        match value {
            Value::Null | Value::Bool(_) => Ok(Term::atom(value.to_string())),
            Value::String(text) => Ok(Term::atom(text)),
            Value::Number(number) => self.json_number(number.as_str()),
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
