//! A program printed in core clauses.

use std::collections::HashMap;
use std::fmt::Write;

use dmod_logic::Clause;
use dmod_syntax::{DoubleQuotes, Name, Operators, Span, Term, format_clause};

use crate::Program;
use crate::program::Loaded;

impl Program {
    /// The program in core clauses, as text that loads again and gives the same results.
    ///
    /// ```
    /// let program = dmod::Program::from_text("tick(T) causes tick(T+1).")?;
    /// assert!(program.listing().contains("causal_connection(tick(T), _, tick(Time), _) if Time is T + 1."));
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn listing(&self) -> String {
        let Loaded { text, core, .. } = &*self.0;
        let mut listing = Listing { out: String::new(), program: &self.0 };
        listing.declarations(core.serial_numbers);
        let (mut previous, mut is_exact): (Option<&Clause>, _) = (None, core.dialect.exact_division);
        let notes: HashMap<usize, &str> =
            self.0.notes.iter().map(|(index, note)| (*index, note.as_str())).collect();
        for (index, clause) in core.clauses.iter().enumerate() {
            listing.set_exact(&mut is_exact, clause.dialect.exact_division);
            listing.clause(clause, previous, notes.get(&index).copied());
            previous = Some(clause);
        }
        listing.set_exact(&mut is_exact, core.dialect.exact_division);
        if !text.directives.is_empty() || !text.queries.is_empty() {
            listing.out.push('\n');
        }
        for (goal, _) in &text.directives {
            listing.directive(goal.clone());
        }
        for goal in &text.queries {
            listing.line(&Term::app("?-", [goal.clone()]));
        }
        listing.out.trim_start().to_owned()
    }

    /// The text of another model, under this program's declarations. Each fact says whether its decimals are exact.
    pub(crate) fn listing_of(&self, formalism: &str, notes: &[String], facts: Vec<(Term, bool)>) -> String {
        let mut listing = Listing {
            out: notes.iter().flat_map(|note| note.lines()).map(|line| format!("% {line}\n")).collect(),
            program: &self.0,
        };
        listing.directive(Term::app("formalism", [Term::atom(formalism)]));
        listing.declarations(false);
        let mut is_exact = self.0.core.dialect.exact_division;
        for (fact, wants_exact) in facts {
            listing.set_exact(&mut is_exact, wants_exact);
            listing.line(&fact);
        }
        listing.set_exact(&mut is_exact, self.0.core.dialect.exact_division);
        for (goal, _) in &self.0.text.directives {
            listing.directive(goal.clone());
        }
        listing.out
    }
}

struct Listing<'a> {
    out: String,
    program: &'a Loaded,
}

fn indicator((name, arity, _): &(Name, usize, Span)) -> Term {
    Term::app("/", [Term::atom(name.clone()), Term::count(*arity)])
}

impl Listing<'_> {
    fn line(&mut self, term: &Term) {
        let _ = writeln!(self.out, "{}", format_clause(term, &self.program.core.syntax.operators));
    }

    fn directive(&mut self, goal: Term) {
        self.line(&Term::app(":-", [goal]));
    }

    fn flag(&mut self, name: &str, value: &str) {
        self.directive(Term::app("set_prolog_flag", [Term::atom(name), Term::atom(value)]));
    }

    fn set_exact(&mut self, current: &mut bool, wanted: bool) {
        if std::mem::replace(current, wanted) != wanted {
            self.flag("exact_decimals", &wanted.to_string());
        }
    }

    fn declarations(&mut self, serial_numbers: bool) {
        let core = &self.program.core;
        let standard = if core.dialect.functions { Operators::dmod() } else { Operators::prolog() };
        for (name, priority, kind) in core.syntax.operators.changes_from(standard) {
            let op =
                Term::app("op", [Term::count(priority.into()), Term::atom(kind.name()), Term::atom(name)]);
            let _ = writeln!(self.out, "{}", format_clause(&Term::app(":-", [op]), standard));
        }
        if core.syntax.double_quotes != DoubleQuotes::default() {
            self.flag("double_quotes", core.syntax.double_quotes.name());
        }
        if core.dialect.exact_division {
            self.directive(Term::atom("exact_decimals"));
        }
        if serial_numbers {
            self.directive(Term::app("serial_numbers", core.entities.then(|| Term::atom("entities"))));
        }
        let inputs = self.program.text.inputs.iter().map(|input| Term::app("input", [input.written.clone()]));
        let dynamic = core.dynamic.iter().map(|predicate| Term::app("dynamic", [indicator(predicate)]));
        let cached = core.cached.iter().map(|predicate| Term::app("cache", [indicator(predicate)]));
        for declaration in dynamic.chain(inputs).chain(cached) {
            self.directive(declaration);
        }
    }

    fn clause(&mut self, clause: &Clause, previous: Option<&Clause>, note: Option<&str>) {
        let is_cited = note.is_none() && !clause.head.span.is_known() && clause.span.is_known();
        let is_fact = clause.is_fact();
        let continues = previous.is_some_and(|previous| match is_cited {
            true => previous.span == clause.span,
            false => previous.head.indicator() == clause.head.indicator() && note.is_none_or(str::is_empty),
        });
        if !continues {
            self.out.push('\n');
            for line in note.unwrap_or("").lines() {
                let _ = writeln!(self.out, "% {line}");
            }
        }
        if !continues && is_cited {
            self.cite(clause.span);
        }
        let neck = if self.program.core.dialect.functions { "if" } else { ":-" };
        self.line(&if is_fact {
            clause.head.clone()
        } else {
            Term::app(neck, [clause.head.clone(), clause.body.clone()])
        });
    }

    /// Writes where a clause came from, and what stood there, as a comment.
    fn cite(&mut self, span: Span) {
        let sources = &self.program.text.sources;
        let Some((position, written)) = sources.position(span).zip(sources.text(span)) else { return };
        let file = std::path::Path::new(&position.file)
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .replace('\n', " ");
        let _ = writeln!(self.out, "% {file}:{}: {}", position.line, written.replace('\n', "\n% "));
    }
}
