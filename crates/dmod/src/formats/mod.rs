//! Files of events. Whatever is written as terms, CSV or JSON Lines reads back as the same events.

mod calendar;
mod cell;
mod csv_rows;
mod input;
mod json;
mod output;

use dmod_syntax::{Decimals, SourceId, Style, Syntax, Term, parse_term, write_term};

pub use self::calendar::Calendar;
pub(crate) use self::input::EventFile;
pub use self::input::Input;
pub use self::output::{EventWriter, Format, TableWriter};
use crate::Program;

/// What is wrong at a line of a file, counted from 1.
pub(crate) struct Fault {
    line: usize,
    message: String,
}

/// Takes each event of a file with its line. An error stops the reading.
type Sink<'a> = &'a mut dyn FnMut(Term, usize) -> Result<(), Fault>;

/// How one program's data is written as text.
#[derive(Clone)]
struct Notation {
    syntax: Syntax,
    style: Style,
}

impl Notation {
    fn of(program: &Program) -> Notation {
        let mut syntax = program.0.model.program.syntax().clone();
        let is_exact = syntax.decimals != Decimals::Float;
        if is_exact {
            syntax.decimals = Decimals::ExactWithoutExponent;
        }
        Notation { syntax, style: Style { float_exponents: is_exact, ..Style::QUOTED } }
    }

    fn write(&self, out: &mut String, term: &Term) {
        write_term(out, term, &self.syntax.operators, self.style);
    }

    fn text(&self, term: &Term) -> String {
        let mut text = String::new();
        self.write(&mut text, term);
        text
    }

    fn ground_term(&self, text: &str) -> Option<Term> {
        parse_term(text, SourceId::NONE, &self.syntax).ok().filter(Term::is_ground)
    }
}
