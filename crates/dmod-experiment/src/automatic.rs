//! The measures that need no declaration, over one replication. They follow what the queues do, and solve no goals.

use dmod_history::{Failure, Run};
use dmod_logic::{Cell, Heap, Shared};
use dmod_queues::{Entry, Outcome, Queues, elapsed};
use dmod_state::{Change, ParameterId};
use dmod_syntax::{Diagnostic, Span, Term};
use hashbrown::HashTable;

use crate::backlog::Backlog;
use crate::measure::{Automatic, Measure, Source, Statistic};
use crate::records::{MAX_RECORDS, Records, too_many_records};
use crate::tally::{Integral, Tally};

/// The units on duty over time: the greater of `busy` and `capacity`.
struct Duty {
    readings: [f64; 2],
    integral: Integral,
}

/// What one parameter feeds.
#[derive(Clone, Default)]
struct Feeds {
    integral: Option<Integral>,
    /// With the place of its reading.
    duty: Option<(usize, usize)>,
    /// A place among the tallies.
    waits: Option<usize>,
}

/// How a measure is worked out from the integrals and the tallies.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Formula {
    TimeAverage(ParameterId),
    Utilisation(ParameterId, usize),
    Tally(usize),
}

/// The mean of one record over a run.
pub struct Recorded {
    pub name: Term,
    pub mean: Option<f64>,
    pub has_other_values: bool,
}

pub(crate) struct Automatics {
    warmup: f64,
    tallies: Vec<Tally>,
    duties: Vec<Duty>,
    by_parameter: Vec<Feeds>,
    /// The name of a process, and a tally of the stays of its entities.
    stays: Vec<(Cell, usize)>,
    /// Each automatic measure, with its place among all measures.
    results: Vec<(usize, Formula)>,
    records: Records,
    recorded: HashTable<Record>,
    pub backlog: Backlog,
}

/// The values that have been recorded under one name.
struct Record {
    name: Shared,
    hash: u64,
    tally: Tally,
    has_other_values: bool,
}

#[inline(always)]
fn rounded(number: Cell, heap: &Heap) -> f64 {
    number.as_exact_f64().or_else(|| Some(heap.as_number(number)?.to_f64())).unwrap_or(f64::NAN)
}

#[inline(always)]
fn wait(since: Cell, now: f64, run: &Run) -> f64 {
    match since.as_exact_f64() {
        Some(since) if run.stamp().is_immediate() => now - since,
        _ => run.now().map_or(f64::NAN, |now| elapsed(since, &now, run.heap()).to_f64()),
    }
}

#[cold]
fn evaluated(run: &mut Run, id: ParameterId) -> Result<f64, Failure> {
    let Some(value) = run.copy_of_value(id) else { return Ok(0.0) };
    let evaluated = run.machine().scoped(|machine| {
        let expression = machine.heap.load_shared(&value);
        machine.evaluate(expression)
    });
    Ok(evaluated.map_err(|error| run.failure(&error))?.map_or(f64::NAN, |number| number.to_f64()))
}

impl Automatics {
    pub fn new(run: &mut Run, measures: &[Measure], warmup: f64) -> Result<Automatics, Failure> {
        let mut all = Automatics {
            warmup,
            tallies: Vec::new(),
            duties: Vec::new(),
            by_parameter: Vec::new(),
            stays: Vec::new(),
            results: Vec::new(),
            records: Records::new(run),
            recorded: HashTable::new(),
            backlog: Backlog::default(),
        };
        for (index, measure) in measures.iter().enumerate() {
            if let Source::Automatic(kind) = measure.source {
                let formula = all.add(kind, &measure.name.args()[0], run)?;
                all.results.push((index, formula));
            }
        }
        Ok(all)
    }

    fn add(&mut self, kind: Automatic, subject: &Term, run: &mut Run) -> Result<Formula, Failure> {
        let mut parameter = |name: &str| run.parameter(&Term::app(name, [subject.clone()]));
        Ok(match kind {
            Automatic::Queued => Formula::TimeAverage(self.integrate(parameter("queued")?)),
            Automatic::Level => Formula::TimeAverage(self.integrate(parameter("level")?)),
            Automatic::Utilisation => {
                let busy = parameter("busy")?;
                Formula::Utilisation(self.integrate(busy), self.duty([busy, parameter("capacity")?]))
            }
            Automatic::Waited => {
                let tally = self.tally(Statistic::Mean);
                self.feeds(parameter("queued")?).waits = Some(tally);
                Formula::Tally(tally)
            }
            Automatic::Stay | Automatic::Finished => {
                let tally =
                    self.tally(if kind == Automatic::Stay { Statistic::Mean } else { Statistic::Count });
                self.stays.push((run.machine().atoms.cell(subject.as_atom().unwrap_or("")), tally));
                Formula::Tally(tally)
            }
        })
    }

    fn tally(&mut self, statistic: Statistic) -> usize {
        self.tallies.push(Tally::new(statistic, self.warmup));
        self.tallies.len() - 1
    }

    fn feeds(&mut self, id: ParameterId) -> &mut Feeds {
        self.by_parameter.resize(self.by_parameter.len().max(id + 1), Feeds::default());
        &mut self.by_parameter[id]
    }

    fn integrate(&mut self, id: ParameterId) -> ParameterId {
        self.feeds(id).integral = Some(Integral::new(f64::INFINITY, 0.0));
        id
    }

    fn duty(&mut self, parameters: [ParameterId; 2]) -> usize {
        let index = self.duties.len();
        for (place, id) in parameters.into_iter().enumerate() {
            self.integrate(id);
            self.feeds(id).duty = Some((index, place));
        }
        self.duties
            .push(Duty { readings: [f64::NEG_INFINITY; 2], integral: Integral::new(f64::INFINITY, 0.0) });
        index
    }

    /// Call this after the first event, before [`Automatics::observe`].
    #[cold]
    pub fn start(&mut self, run: &mut Run, now: f64) -> Result<(), Failure> {
        let own = self.by_parameter.iter_mut().filter_map(|feeds| feeds.integral.as_mut());
        for integral in own.chain(self.duties.iter_mut().map(|duty| &mut duty.integral)) {
            *integral = Integral::new(now.max(self.warmup), 0.0);
        }
        (0..self.by_parameter.len()).try_for_each(|id| self.feed(id, Cell::NIL, now, run))
    }

    /// Takes a parameter's present value, or else anything that is no number.
    #[inline(always)]
    fn feed(&mut self, id: ParameterId, value: Cell, now: f64, run: &mut Run) -> Result<(), Failure> {
        let Some(Feeds { integral: Some(integral), duty, .. }) = self.by_parameter.get_mut(id) else {
            return Ok(());
        };
        let reading = value.as_exact_f64().map_or_else(|| evaluated(run, id), Ok)?;
        integral.set(now, reading);
        if let Some((duty, place)) = *duty {
            let Duty { readings, integral } = &mut self.duties[duty];
            readings[place & 1] = reading;
            integral.set(now, if readings[1] > readings[0] { readings[1] } else { readings[0] });
        }
        Ok(())
    }

    /// Call this after each event, once its changes have been made.
    #[inline(always)]
    pub fn observe(&mut self, run: &mut Run, now: f64) -> Result<(), Failure> {
        if let Some([_, name, value]) = self.records.latest(run) {
            self.record(name, value, now, &mut run.machine().heap);
            if self.recorded.len() > MAX_RECORDS {
                return Err(Diagnostic::error(
                    Span::NONE,
                    too_many_records(&run.term(run.heap().node(name))),
                )
                .into());
            }
        }
        if run.changed().is_empty() { Ok(()) } else { self.follow_changes(run, now) }
    }

    #[inline(always)]
    fn follow_changes(&mut self, run: &mut Run, now: f64) -> Result<(), Failure> {
        let mut place = 0;
        while let Some(&Change { parameter, value, .. }) = run.changed().get(place) {
            self.feed(parameter, value, now, run)?;
            place += 1;
        }
        if let Some(queues) = run.mechanism::<Queues>() {
            for entry in queues.journal(run.len() - 1) {
                self.follow(entry, now, run);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn follow(&mut self, entry: &Entry, now: f64, run: &Run) {
        let heap = run.heap();
        match *entry {
            Entry::Waited { queue, since, outcome, .. } => {
                let Some(tally) = self.by_parameter.get(queue).and_then(|feeds| feeds.waits) else { return };
                match outcome {
                    Outcome::Served => self.tallies[tally].add(now, wait(since, now, run)),
                    Outcome::Resumed(first) => {
                        self.tallies[tally].amend(rounded(first, heap), wait(since, now, run))
                    }
                    Outcome::Withdrawn => {}
                }
            }
            Entry::Ended { entity, started, .. } => {
                let process = heap.argument(entity, 0);
                self.backlog.count(process, true);
                for &(_, tally) in self.stays.iter().filter(|stay| stay.0 == process) {
                    self.tallies[tally].add(now, now - rounded(started, heap));
                }
            }
            Entry::Started { entity, .. } => self.backlog.count(heap.argument(entity, 0), false),
        }
    }

    #[inline(never)]
    fn record(&mut self, name: Cell, value: Cell, now: f64, heap: &mut Heap) {
        let hash = heap.hash(name);
        let is_named = |record: &Record| record.name.is(name, heap);
        let Some(record) = self.recorded.find_mut(hash, is_named) else {
            let record = Record {
                name: heap.share(name),
                hash,
                tally: Tally::new(Statistic::Mean, self.warmup),
                has_other_values: false,
            };
            self.recorded.insert_unique(hash, record, |record| record.hash);
            return self.record(name, value, now, heap);
        };
        match value.as_exact_f64().or_else(|| Some(heap.as_number(value)?.to_f64())) {
            Some(value) => record.tally.add(now, value),
            None => record.has_other_values = true,
        }
    }

    /// For each measure of waits, how many requests it leaves out because they have not been served.
    pub fn still_waiting(&self, run: &mut Run) -> Result<Vec<(usize, u64)>, Failure> {
        let mut found = Vec::new();
        for (id, feeds) in self.by_parameter.iter().enumerate() {
            let waits = feeds.waits.map(Formula::Tally);
            if let Some(&(measure, _)) = self.results.iter().find(|result| Some(result.1) == waits) {
                found.push((measure, evaluated(run, id)? as u64));
            }
        }
        found.retain(|&(_, count)| count > 0);
        Ok(found)
    }

    /// A total up to a time, and what that is divided by.
    fn total(&self, formula: Formula, time: f64) -> (f64, f64) {
        let area = |id: ParameterId| self.by_parameter[id].integral.map_or((0.0, 0.0), |own| own.until(time));
        match formula {
            Formula::TimeAverage(id) => area(id),
            Formula::Utilisation(busy, duty) => (area(busy).0, self.duties[duty].integral.until(time).0),
            Formula::Tally(tally) => self.tallies[tally].so_far(time),
        }
    }

    /// The same for each automatic measure, by its place.
    pub fn so_far(&self, time: f64) -> impl Iterator<Item = (usize, (f64, f64))> {
        self.results.iter().map(move |&(measure, formula)| (measure, self.total(formula, time)))
    }

    /// The same for each record, by its name.
    pub fn recorded_so_far(&self, time: f64, run: &Run) -> impl Iterator<Item = (Term, (f64, f64))> {
        self.recorded
            .iter()
            .map(move |own| (run.term(own.name.packed().node(run.heap())), own.tally.so_far(time)))
    }

    /// Puts the value of each automatic measure in its place, and gives the records.
    pub fn finish(
        mut self,
        end: f64,
        values: &mut [Option<f64>],
        run: &Run,
    ) -> Result<Vec<Recorded>, Failure> {
        let tallies = std::mem::take(&mut self.tallies);
        let totals: Vec<Option<f64>> = tallies.into_iter().map(|tally| tally.finish(end)).collect();
        for &(measure, formula) in &self.results {
            values[measure] = match formula {
                Formula::Tally(tally) => totals[tally],
                _ => Some(self.total(formula, end)).filter(|own| own.1 > 0.0).map(|own| own.0 / own.1),
            };
        }
        let mut records = Vec::new();
        for Record { name, tally, has_other_values, .. } in self.recorded {
            records.push(Recorded {
                name: run.term(name.packed().node(run.heap())),
                mean: tally.finish(end),
                has_other_values,
            });
        }
        records.sort_by(|a, b| dmod_syntax::standard_order(&a.name, &b.name));
        match records.iter().find(|record| record.mean.is_some_and(|mean| !mean.is_finite())) {
            Some(record) => Err(Diagnostic::error(
                Span::NONE,
                format!("the mean of the record `{}` is not finite", record.name),
            )
            .into()),
            None => Ok(records),
        }
    }
}
