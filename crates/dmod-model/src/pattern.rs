//! Events as users type them.

use dmod_syntax::Term;
use hashbrown::HashMap;

/// An event of a translated model, without the serial number before its time stamp.
pub fn without_serial(event: &Term) -> Term {
    match event.args() {
        [own @ .., _, time] => event.with_args(own.iter().chain([time]).cloned()),
        _ => event.clone(),
    }
}

/// Whether an event, which may itself be partly open, fits a pattern.
///
/// Time stamps are compared by value, and a bare name fits any arguments.
pub fn matches_pattern(event: &Term, pattern: &Term) -> bool {
    if let Some(name) = pattern.as_atom() {
        return event.parts().is_some_and(|parts| parts.0 == name);
    }
    let event = match (event.args(), pattern.time_stamp()) {
        ([own @ .., time], Some(wanted))
            if time.as_number().and_then(|time| time.compare(wanted)).is_some_and(|order| order.is_eq()) =>
        {
            event.with_args(own.iter().cloned().chain([Term::number(wanted.clone())]))
        }
        _ => event.clone(),
    };
    let mut bindings = HashMap::new();
    let mut pending = vec![(pattern, &event)];
    while let Some((wanted, found)) = pending.pop() {
        match wanted.as_var() {
            Some(name) if !bindings.entry(name).or_insert(found).may_match(found) => return false,
            _ => pending.extend(wanted.args().iter().zip(found.args())),
        }
    }
    pattern.may_match(&event)
}
