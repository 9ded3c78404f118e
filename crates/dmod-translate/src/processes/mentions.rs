//! Where a model names its stations, so that each name can be held against the declarations.

use dmod_logic::Clause;
use dmod_syntax::Term;

use super::Processes;
use super::calendars::Calendar;
use super::lexicon::Lexicon;
use super::step::{Step, units};
use crate::{Mention, Use};

/// The name of a station with a blank for whatever is computed, unless all of it is.
fn name(written: &Term, lexicon: &Lexicon) -> Option<Term> {
    let is_known =
        written.parts().is_some() && (lexicon.is_station(written) || !lexicon.is_computed(written));
    is_known.then(|| lexicon.outline(written))
}

pub(super) fn gather(model: &mut Processes, clauses: &[Clause], calendars: &[Calendar]) {
    let lexicon = &model.lexicon;
    let mut mentions = Vec::new();
    let mut note = |written: &Term, wanted: Use, size: Option<&Term>| {
        let size = size.and_then(Term::as_number).cloned();
        mentions.extend(name(written, lexicon).map(|name| Mention { name, wanted, size }));
    };
    let one = Term::count(1);
    for step in model.steps() {
        match step {
            Step::Seize { need, .. } | Step::Release(need) => {
                let is_choice = need.indicator() == Some(("one_of", 1)) || matches!(step, Step::Release(_));
                // In `ward:a` the second part is no count.
                for (resource, count) in units(need).into_iter().filter(|unit| {
                    unit.1.is_none_or(|count| count.as_number().is_some() || lexicon.is_station(unit.0))
                }) {
                    note(resource, Use::Resource, Some(count.unwrap_or(&one)).filter(|_| !is_choice));
                }
            }
            Step::Put { stock, load } | Step::Take { stock, wanted: load } => {
                note(stock, Use::Stock, Some(load))
            }
            Step::TakeBatch { store, count, .. } => note(store, Use::Store, Some(count)),
            _ => {}
        }
    }
    let in_clauses = clauses
        .iter()
        .filter(|clause| matches!(clause.head.indicator(), Some(("does" | "source" | "measure", 2))));
    let expressions = in_clauses.flat_map(|clause| expressions_in(&clause.head.args()[1]));
    for term in expressions.chain(calendars.iter().map(|calendar| &calendar.parameter)) {
        if let Some(station) = lexicon.station_of(term) {
            match (term.parts().map(|parts| parts.0), station.parts()) {
                (Some("queued"), Some(("inlet", [stock]))) => note(stock, Use::Stock, None),
                (Some("busy"), _) => note(station, Use::Resource, None),
                (Some("level"), _) => note(station, Use::Stock, None),
                _ => note(station, Use::Any, None),
            }
        }
    }
    let assigned = model.steps().filter_map(|step| {
        if let Step::Assign { parameter, value } = step { Some((parameter, value)) } else { None }
    });
    let timetabled = calendars
        .iter()
        .flat_map(|calendar| calendar.entries.iter().map(|entry| (&calendar.parameter, &entry.1)));
    let mut resizings = Vec::new();
    for (parameter, value) in assigned
        .chain(timetabled)
        .filter(|(parameter, _)| parameter.indicator().is_none_or(|own| own == ("capacity", 1)))
    {
        let station =
            parameter.args().first().and_then(|station| name(station, lexicon)).unwrap_or(Term::var("_"));
        resizings.push((station, value.as_number().map(|value| value.to_f64())));
    }
    model.mentions = mentions;
    model.resizings = resizings;
}

/// The subterms of some steps, but for the names of events and records, which are not read.
fn expressions_in(steps: &Term) -> Vec<&Term> {
    let mut found = Vec::new();
    let mut pending = vec![steps];
    while let Some(term) = pending.pop() {
        found.push(term);
        match term.parts() {
            Some(("record" | "emit" | "await" | "occurred" | "count", [name, rest @ ..])) => {
                pending.extend(name.args().iter().chain(rest))
            }
            Some(("before", [steps, name])) => pending.extend(name.args().iter().chain([steps])),
            _ => pending.extend(term.args()),
        }
    }
    found
}
