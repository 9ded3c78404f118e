//! What the translators of all formalisms have in common.

use dmod_logic::{Clause, Dialect};
use dmod_syntax::{Diagnostic, Name, Reader, SourceId, Span, Syntax, Term, suggestion};

/// Answers a Prolog goal against the user's own clauses: an instance of the template for each of the first so
/// many solutions.
pub type Solver<'a> = Box<dyn FnMut(&Term, &Term, usize) -> Result<Vec<Term>, Diagnostic> + 'a>;

/// Makes a [`Solver`] for the user's clauses together with some more.
pub type Prepare<'a> = &'a dyn Fn(Vec<Clause>) -> Result<Solver<'a>, Vec<Diagnostic>>;

/// Core clauses, and what was noticed in making them.
#[derive(Default)]
pub struct Translation {
    pub clauses: Vec<Clause>,
    /// Comments for the listing, each before the clause at its index.
    pub notes: Vec<(usize, String)>,
    pub diagnostics: Vec<Diagnostic>,
    pub(crate) dialect: Dialect,
    /// The events that are declared to come from outside.
    pub(crate) inputs: Vec<(Name, usize)>,
    /// What becomes [`Processes::places`](crate::Processes::places).
    pub(crate) places: hashbrown::HashMap<Name, (usize, usize)>,
}

impl Translation {
    pub(crate) fn error(&mut self, span: Span, message: impl Into<String>, help: Option<String>) {
        self.diagnostics.push(Diagnostic::error(span, message).with_optional_help(help));
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.severity == dmod_syntax::Severity::Error)
    }

    /// Adds a clause that was made from the text at `span`.
    pub(crate) fn rule(&mut self, head: Term, goals: impl IntoIterator<Item = Term>, span: Span) {
        self.clauses.push(Clause {
            head: head.at(Span::NONE),
            body: crate::all(goals),
            span,
            dialect: self.dialect,
        });
    }

    /// Adds a rule with the head `[E, HE, F, HEF]`, whose `E` is an instance of `cause`.
    pub(crate) fn causal_rule(&mut self, arguments: [Term; 4], cause: Term, body: Term, span: Span) {
        let (head, body) = crate::causal_clause(arguments, cause, body);
        self.rule(head, [body], span);
    }

    pub(crate) fn fact(&mut self, name: &str, arguments: impl IntoIterator<Item = Term>) {
        self.clauses.push(Clause {
            head: Term::app(name, arguments),
            body: Term::atom("true"),
            span: Span::NONE,
            dialect: self.dialect,
        });
    }

    pub(crate) fn note(&mut self, text: impl Into<String>) {
        self.notes.push((self.clauses.len(), text.into()));
    }

    /// Adds clauses that are written in DMOD, with their comments. Errors in them are blamed on `span`.
    pub(crate) fn template(&mut self, text: &str, span: Span, bindings: &[(&str, &Term)]) {
        let (mut reader, syntax) = (Reader::new(text, SourceId::NONE), Syntax::dmod());
        let mut end = 0;
        while let Some(term) = reader.next_clause(&syntax) {
            let term = term.expect("a template is well formed");
            let comment =
                text[end..term.span.start as usize].lines().filter_map(|line| line.trim().strip_prefix("% "));
            self.note(comment.collect::<Vec<_>>().join("\n"));
            self.clauses.push(Clause { span, ..Clause::new(&substitute(&term, bindings), self.dialect) });
            end = reader.offset();
        }
    }
}

fn substitute(term: &Term, bindings: &[(&str, &Term)]) -> Term {
    term.rewrite(&mut |inner| {
        bindings
            .iter()
            .find(|binding| inner.as_var().is_some_and(|name| name == binding.0))
            .map(|binding| binding.1.clone())
    })
}

/// `( Test -> true ; model_error(Message, Arguments) )`
pub(crate) fn insist(
    test: Term,
    message: &str,
    arguments: impl IntoIterator<Item = Term>,
    span: Span,
) -> Term {
    let complaint = Term::app("model_error", [Term::atom(message), Term::list(arguments)]).at(span);
    crate::choose(test, Term::atom("true"), complaint)
}

/// The values of a list of options such as `[delay(3), priority(1)]`, in the order of `names`.
pub(crate) fn options<const N: usize>(
    list: &Term,
    names: [&str; N],
    out: &mut Translation,
) -> [Option<Term>; N] {
    let mut found = [const { None }; N];
    let Some(items) = list.as_list() else {
        out.error(list.span, "expected a list of options", None);
        return found;
    };
    for item in items {
        let name = item.parts().map_or("", |parts| parts.0);
        match (names.iter().position(|&known| known == name), item.args()) {
            (Some(index), [value]) if found[index].is_none() => found[index] = Some(value.clone()),
            (Some(_), [_]) => out.error(item.span, format!("`{name}` is given twice"), None),
            (Some(_), _) => out.error(item.span, format!("`{name}` takes one argument"), None),
            _ => {
                let help = suggestion(name, names)
                    .unwrap_or_else(|| format!("the options are {}", names.join(", ")));
                out.error(item.span, format!("unknown option `{}`", item.abridged()), Some(help));
            }
        }
    }
    found
}

/// Refuses a clause with one of a formalism's names but another number of arguments, which would be ignored.
pub(crate) fn check_arities(clauses: &[Clause], relations: &[(&str, usize)], out: &mut Translation) {
    for (clause, (name, arity)) in
        clauses.iter().filter_map(|clause| Some((clause, clause.head.indicator()?)))
    {
        let Some(wanted) = relations
            .iter()
            .find(|relation| relation.0 == name)
            .filter(|_| !relations.contains(&(name, arity)))
        else {
            continue;
        };
        let is_called = |other: &Clause| {
            other.body.subterms().any(|goal| {
                goal.parts().is_some_and(|(called, given)| {
                    called == name && given.len() + 1 >= arity && given.len() <= arity
                })
            })
        };
        if !clauses.iter().any(is_called) {
            out.error(
                clause.head.span,
                format!("`{name}` takes {} arguments here, not {arity}", wanted.1),
                None,
            );
        }
    }
}
