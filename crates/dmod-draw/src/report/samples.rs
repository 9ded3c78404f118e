//! The observations behind the histograms. Their means are the measures of the same names.

use dmod_history::Run;
use dmod_inquiry::ledger::{Ledger, Wait, Want, mark_of};
use dmod_logic::Binary;
use dmod_syntax::{Number, Term};
use hashbrown::HashSet;
use indexmap::IndexMap;
use serde_json::{Value, json};

#[derive(Default)]
struct Sample {
    values: Vec<f64>,
    /// Waits that were given up.
    abandoned: usize,
    /// Waits and stays that the end of the run has cut short.
    unfinished: usize,
}

type Samples = IndexMap<Term, Sample>;

pub(super) fn samples(run: &Run, ledger: &Ledger) -> Value {
    let mut rows = Vec::new();
    for (kind, samples) in
        [("wait", waits(run, ledger)), ("stay", stays(run, ledger)), ("record", records(run))]
    {
        for (name, Sample { values, abandoned, unfinished }) in samples {
            let name = name.abridged();
            rows.push(json!({ "kind": kind, "name": name, "values": values, "abandoned": abandoned, "unfinished": unfinished }));
        }
    }
    rows.into()
}

fn elapsed(run: &Run, from: usize, to: usize) -> f64 {
    Binary::Subtract.apply(&run.time(to), &run.time(from)).map_or(f64::INFINITY, |time| time.to_f64())
}

fn waits(run: &Run, ledger: &Ledger) -> Samples {
    // A request that is preempted waits more than once. It counts once, with those of its waits that were served.
    let mut requests: IndexMap<(usize, usize), (f64, &Wait)> = IndexMap::new();
    let winners: HashSet<(usize, usize)> =
        ledger.holdings.iter().map(|own| (own.wait, own.station)).collect();
    for (index, wait) in ledger.waits.iter().enumerate().filter(|own| own.1.want != Want::Room) {
        let length = wait.to.filter(|_| wait.is_served).map_or(0.0, |to| elapsed(run, wait.from, to));
        let has_won = |&station: &usize| winners.contains(&(index, station));
        let is_served_elsewhere = |station: &usize| !has_won(station) && wait.stations.iter().any(has_won);
        for &station in wait.stations.iter().filter(|own| !is_served_elsewhere(own)) {
            requests.entry((wait.request, station)).or_insert((0.0, wait)).0 += length;
        }
    }
    let mut samples = Samples::new();
    for ((_, station), (total, first)) in requests {
        let sample = samples.entry(Term::app("waited", [ledger.stations[station].clone()])).or_default();
        match first.to {
            Some(_) if first.is_served => sample.values.push(total),
            Some(_) => sample.abandoned += 1,
            None => sample.unfinished += 1,
        }
    }
    samples
}

fn stays(run: &Run, ledger: &Ledger) -> Samples {
    let mut samples = Samples::new();
    for party in ledger.parties.iter().filter(|_| run.model().entities) {
        let sample = samples.entry(Term::app("stay", [party.name.args()[0].clone()])).or_default();
        match party.events[..] {
            [first, .., last] if party.has_ended => sample.values.push(elapsed(run, first, last)),
            _ => sample.unfinished += 1,
        }
    }
    samples
}

fn records(run: &Run) -> Samples {
    let mut samples = Samples::new();
    for position in (0..run.len()).filter(|&position| run.model().entities && run.name(position) == "records")
    {
        let event = run.event(position);
        if let [_, name, value, _, _] = event.args()
            && mark_of(&event).is_some_and(|mark| mark.indicator() == Some(("at", 5)))
        {
            samples.entry(name.clone()).or_default().values.extend(value.as_number().map(Number::to_f64));
        }
    }
    samples
}
