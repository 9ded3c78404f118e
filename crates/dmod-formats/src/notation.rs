//! How one program's data is written as text.

use dmod_syntax::{Decimals, SourceId, Style, Syntax, Term, parse_term, write_term};

#[derive(Clone)]
pub(crate) struct Notation {
    pub syntax: Syntax,
    pub style: Style,
}

impl Notation {
    pub fn of(syntax: &Syntax) -> Notation {
        let mut syntax = syntax.clone();
        let is_exact = syntax.decimals != Decimals::Float;
        if is_exact {
            syntax.decimals = Decimals::ExactWithoutExponent;
        }
        Notation { syntax, style: Style { float_exponents: is_exact, ..Style::QUOTED } }
    }

    pub fn write(&self, out: &mut String, term: &Term) {
        write_term(out, term, &self.syntax.operators, self.style);
    }

    pub fn text(&self, term: &Term) -> String {
        let mut text = String::new();
        self.write(&mut text, term);
        text
    }

    pub fn ground_term(&self, text: &str) -> Option<Term> {
        parse_term(text, SourceId::NONE, &self.syntax).ok().filter(Term::is_ground)
    }
}
