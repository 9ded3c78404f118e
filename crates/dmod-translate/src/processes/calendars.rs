//! Calendars, which set a parameter by a timetable. Their times are worked out as the model loads.

use dmod_logic::Clause;
use dmod_syntax::{Diagnostic, Number, Span, Term, VariableNames};
use hashbrown::HashSet;

use super::declarations::{Solver, keys, scope_at_start};
use super::lexicon::Lexicon;
use super::library::{Library, Setter};
use super::of_kind;
use super::scope::Scope;
use crate::all;
use crate::translation::Translation;

pub(super) struct Calendar {
    pub parameter: Term,
    /// Each time, with the expression for the value from then on.
    pub entries: Vec<(Number, Term)>,
    period: Option<Number>,
    span: Span,
}

impl Calendar {
    /// Where it is written, if it repeats.
    pub fn repeats_at(&self) -> Option<Span> {
        self.period.as_ref().map(|_| self.span)
    }
}

type Faults = Vec<Diagnostic>;

fn fault(term: &Term, message: impl Into<String>) -> Faults {
    vec![Diagnostic::error(term.span, message)]
}

/// The parameters that calendars set count as declared from here on.
pub(super) fn read(
    clauses: &[Clause],
    lexicon: &mut Lexicon,
    solver: &mut Solver<'_>,
    out: &mut Translation,
) -> Vec<Calendar> {
    let mut calendars = Vec::new();
    for clause in of_kind(clauses, "calendar", 3) {
        for head in solver.instances(clause, out) {
            match calendar(&head, lexicon, solver) {
                Ok(calendar) => calendars.push(calendar),
                Err(errors) => out.diagnostics.extend(errors),
            }
        }
    }
    let settings: Vec<&Clause> =
        of_kind(clauses, "initially", 2).filter(|clause| !clause.span.is_known()).collect();
    for Calendar { parameter, span, .. } in &calendars {
        if lexicon.station_of(parameter).is_none() {
            lexicon.vocabulary.declare(parameter);
            lexicon.parameters.push(parameter.clone());
        }
        if settings.iter().any(|setting| setting.head.args()[0].may_match(parameter)) {
            let help =
                "name a parameter in the timetable, as in `[0:0, 9:staff, 17:0]`, and set or sweep that";
            out.error(
                *span,
                format!("`{parameter}` cannot be set or swept, for this calendar sets it"),
                Some(help.to_owned()),
            );
        }
    }
    calendars
}

fn calendar(head: &Term, lexicon: &Lexicon, solver: &mut Solver<'_>) -> Result<Calendar, Faults> {
    let [parameter, timetable, period] = head.args() else { return Err(Vec::new()) };
    if let Some(var) = head.variables().first() {
        return Err(fault(var, format!("`{}` has no value here", var.abridged())));
    } else if parameter.parts().is_none() {
        return Err(fault(parameter, "a calendar needs the name of a parameter"));
    }
    let mut evaluate =
        |term: &Term, work: fn(&mut Scope<'_>, &Term) -> Term| computed(term, work, lexicon, solver);
    let parameter = evaluate(parameter, |scope, name| scope.name(name))?.at(parameter.span);
    let mut time = |term: &Term| {
        let value = evaluate(term, |scope, time| scope.number(time, "Time"))?;
        value
            .as_number()
            .filter(|time| time.to_f64() >= 0.0)
            .cloned()
            .ok_or_else(|| fault(term, format!("`{value}` is no time")))
    };
    let length = Some(time(period)?).filter(|length| length.to_f64().is_finite());
    let written = timetable.as_list().filter(|entries| !entries.is_empty());
    let mut entries: Vec<(Number, Term)> = Vec::new();
    for entry in written.ok_or_else(|| fault(timetable, "expected a timetable, as in `[0:0, 9:1, 17:0]`"))? {
        let Some((":", [from, value])) = entry.parts() else {
            return Err(fault(entry, "expected `From:Value`, with parentheses around arithmetic"));
        };
        let from = time(from)?;
        if entries.last().is_some_and(|last| from.compare(&last.0).is_none_or(|order| order.is_le()))
            || from.to_f64().is_infinite()
        {
            return Err(fault(
                entry,
                "the times of a timetable must be finite, and each later than the one before",
            ));
        } else if let Some(length) = &length {
            let order = from.compare(length).unwrap_or(std::cmp::Ordering::Greater);
            if order.is_gt() || (order.is_eq() && entries.first().map_or(&from, |first| &first.0).is_zero()) {
                return Err(fault(entry, format!("the time {from} lies outside a period of {length}")));
            }
        }
        entries.push((from, value.clone()));
    }
    Ok(Calendar { parameter, entries, period: length, span: head.span })
}

/// What an expression comes to as the model loads.
fn computed(
    term: &Term,
    work: fn(&mut Scope<'_>, &Term) -> Term,
    lexicon: &Lexicon,
    solver: &mut Solver<'_>,
) -> Result<Term, Faults> {
    if term.as_atom() == Some("inf") {
        return Ok(Term::number(f64::INFINITY));
    } else if crate::has_draws(term) {
        return Err(fault(term, "only the values of a calendar may be drawn"));
    }
    let mut scope = scope_at_start(
        lexicon,
        VariableNames::default(),
        Term::nil(),
        keys(Term::nil(), Term::nil(), Term::nil()),
    );
    let value = work(&mut scope, term);
    let mut errors = Vec::new();
    let goals = scope.finish(&mut errors);
    if !errors.is_empty() {
        return Err(errors);
    } else if goals.is_empty() {
        return Ok(value);
    }
    solver.solutions(&value, &all(goals), 1)?.pop().ok_or_else(|| fault(term, "this has no value"))
}

pub(super) fn write(calendars: &[Calendar], lexicon: &Lexicon, library: &mut Library, out: &mut Translation) {
    // Of two for one parameter, the later counts.
    for (index, calendar) in calendars.iter().enumerate().rev() {
        first_value(index + 1, calendar, lexicon, out);
    }
    for (index, Calendar { parameter, entries, period, .. }) in calendars.iter().enumerate() {
        library.needs("calendars");
        library.sets(Setter::Calendar, parameter);
        let period = period.clone().map_or(Term::atom("inf"), Term::number);
        out.fact(
            "entity_calendar",
            [Term::count(index + 1), parameter.clone(), Term::count(entries.len()), period],
        );
    }
    for (calendar, Calendar { entries, .. }) in (1..).zip(calendars) {
        for (index, (from, value)) in (1..).zip(entries) {
            out.fact(
                "entity_entry",
                [Term::count(calendar), Term::count(index), Term::number(from.clone()), inert(value)],
            );
        }
    }
    let mut seen = HashSet::new();
    for (_, written) in
        calendars.iter().flat_map(|calendar| &calendar.entries).filter(|entry| seen.insert(&entry.1))
    {
        let [entry, history, clock] = ["Entry", "H", "T"].map(Term::var);
        let (value, goals) =
            entry_value(written, entry.clone(), [history.clone(), clock.clone()], lexicon, out);
        if value != *written {
            let head = Term::app("entity_entry_value", [inert(written), entry, history, clock, value]);
            out.rule(head, [Term::atom("!")].into_iter().chain(goals), written.span);
        }
    }
}

/// An expression as data, which no clause takes for a concatenation or for a parameter that it has forgotten to read.
fn inert(written: &Term) -> Term {
    if written.is_compound()
        && written.subterms().any(|term| term.chain().is_some() || term.indicator() == Some(("value", 1)))
    {
        Term::atom(written.to_string())
    } else {
        written.clone()
    }
}

fn entry_value(
    written: &Term,
    entry: Term,
    when: [Term; 2],
    lexicon: &Lexicon,
    out: &mut Translation,
) -> (Term, Vec<Term>) {
    let names = VariableNames::avoiding(when.iter().chain([&entry]));
    let mut scope =
        Scope::outside_entities(lexicon, names, when, keys(Term::atom("calendar"), Term::count(1), entry));
    let value = scope.value(written);
    (value, scope.finish(&mut out.diagnostics))
}

/// The parameter starts with the value that is in force at time 0, unless that is computed from the parameter itself.
fn first_value(number: usize, calendar: &Calendar, lexicon: &Lexicon, out: &mut Translation) {
    let Calendar { parameter, entries, period, span } = calendar;
    let (index, cycle) = match period {
        _ if entries[0].0.is_zero() => (0, 0),
        Some(_) => (entries.len() - 1, -1),
        None => return,
    };
    let written = &entries[index].1;
    if !written.mentions(parameter) {
        let entry = Term::app("entry", [Term::count(number), Term::count(index + 1), Term::number(cycle)]);
        let (value, goals) = entry_value(written, entry, [Term::nil(), Term::count(0)], lexicon, out);
        out.rule(Term::app("initially", [parameter.clone(), value]), goals, *span);
    }
}
