//! What a state must remember of past draws, because a later one may use the same key.

use dmod_history::{Failure, Run};
use dmod_syntax::{Name, Term, standard_order};
use hashbrown::HashSet;

/// A vertex that shares streams with others. Its draws have the keys `draw(Stream, Count, ...)`.
pub struct SharingVertex {
    pub name: Term,
    /// The parameter that says how often it has occurred.
    pub count: Term,
    pub streams: Vec<Term>,
    /// The vertices that may lead to it, itself among them.
    pub reached_from: HashSet<(Name, usize)>,
}

/// A key with its hash.
pub(super) type Key = (u64, Term);

/// Drops the keys that cannot be used again. Describes the rest, and how far apart the counts of each group
/// are, in terms that do not depend on the counts themselves.
pub(super) fn memory(
    run: &mut Run,
    groups: &[Vec<SharingVertex>],
    pending: &[&Term],
    keys: &mut Vec<Key>,
) -> Result<Vec<Term>, Failure> {
    let mut memory = Vec::new();
    // For each vertex that can still occur: its count, and the lowest of its group.
    let mut live: Vec<(&SharingVertex, i64, i64)> = Vec::new();
    for group in groups {
        let mut counts = Vec::new();
        for vertex in group.iter().filter(|vertex| vertex.may_follow(pending)) {
            let count = run.value(&vertex.count, run.len())?.and_then(|found| found.0.as_i64());
            counts.push((vertex, count.unwrap_or(0)));
        }
        let lowest = counts.iter().map(|own| own.1).min().unwrap_or(0);
        for &(vertex, count) in counts.iter().filter(|own| own.1 > lowest) {
            memory.push(Term::app("ahead", [vertex.name.clone(), Term::number(count - lowest)]));
        }
        live.extend(counts.into_iter().map(|(vertex, count)| (vertex, count, lowest)));
    }
    for (hash, key) in std::mem::take(keys) {
        if let Some(relative) = still_open(&key, &live).filter(|_| !pending.is_empty()) {
            let [low, high] = run.script().memory.interval(hash).map(Term::number);
            memory.push(Term::app("drawn", [relative, low, high]));
            keys.push((hash, key));
        }
    }
    memory.sort_by(standard_order);
    Ok(memory)
}

impl SharingVertex {
    fn may_follow(&self, pending: &[&Term]) -> bool {
        pending
            .iter()
            .filter_map(|vertex| vertex.indicator())
            .any(|(name, arity)| self.reached_from.contains(&(name.into(), arity)))
    }
}

/// A key that may be used again, with its count taken from the lowest of its group.
fn still_open(key: &Term, live: &[(&SharingVertex, i64, i64)]) -> Option<Term> {
    // A function of the model's own may use its key at any time.
    let Some(("draw", [stream, count, rest @ ..])) = key.parts() else { return Some(key.clone()) };
    let count = count.as_i64()?;
    let is_behind = |own: &&(&SharingVertex, i64, i64)| {
        own.1 < count && own.0.streams.iter().any(|own| own.may_match(stream))
    };
    let lowest = live.iter().find(is_behind)?.2;
    Some(
        key.with_args([stream.clone(), Term::number(count - lowest)].into_iter().chain(rest.iter().cloned())),
    )
}
