//! The measures that need no declaration, over one replication. They follow what the queues do, and solve no goals.

use dmod_history::{Failure, ParameterId, Run};
use dmod_logic::{Cell, Heap, Shared};
use dmod_queues::{Entry, Outcome, Queues};
use dmod_syntax::{Diagnostic, Span, Term};
use hashbrown::HashTable;

use crate::measure::{Automatic, Measure, Source, Statistic};
use crate::records::Records;
use crate::tally::Tally;

/// A quantity over time, which is looked at only when a parameter that it depends on has changed.
enum Gauge {
    Value(ParameterId),
    /// The units on duty: the capacity, or more while holders work overtime.
    Duty {
        busy: ParameterId,
        capacity: ParameterId,
    },
}

/// What one parameter or one name of a process feeds, as places among the tallies.
#[derive(Clone, Default)]
struct Feeds {
    gauges: Vec<usize>,
    waits: Option<usize>,
}

/// The mean of one record over a run.
pub struct Recorded {
    pub name: Term,
    pub mean: Option<f64>,
    pub has_other_values: bool,
}

pub(crate) struct Observer {
    warmup: f64,
    tallies: Vec<Tally>,
    gauges: Vec<(Gauge, usize)>,
    by_parameter: Vec<Feeds>,
    /// The name of a process, and a tally of the stays of its entities.
    stays: Vec<(Cell, usize)>,
    /// For each automatic measure, its place among all measures, its tally, and any tally that it is divided by.
    results: Vec<(usize, usize, Option<usize>)>,
    records: Records,
    recorded: HashTable<Record>,
}

/// The values that have been recorded under one name.
struct Record {
    name: Shared,
    hash: u64,
    tally: Tally,
    has_other_values: bool,
}

#[inline]
fn number(run: &mut Run, id: ParameterId) -> Result<f64, Failure> {
    run.parameters()[id].present().and_then(Cell::as_exact_f64).map_or_else(|| evaluated(run, id), Ok)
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

impl Observer {
    pub fn new(run: &mut Run, measures: &[Measure], warmup: f64) -> Result<Observer, Failure> {
        let mut observer = Observer {
            warmup,
            tallies: Vec::new(),
            gauges: Vec::new(),
            by_parameter: Vec::new(),
            stays: Vec::new(),
            results: Vec::new(),
            records: Records::new(run),
            recorded: HashTable::new(),
        };
        for (index, measure) in measures.iter().enumerate() {
            if let Source::Automatic(kind) = measure.source {
                let (tally, divisor) = observer.add(kind, &measure.name.args()[0], run)?;
                observer.results.push((index, tally, divisor));
            }
        }
        Ok(observer)
    }

    fn add(
        &mut self,
        kind: Automatic,
        subject: &Term,
        run: &mut Run,
    ) -> Result<(usize, Option<usize>), Failure> {
        let mut parameter = |name: &str| run.parameter(&Term::app(name, [subject.clone()]));
        let tally = match kind {
            Automatic::Queued => self.gauge(Gauge::Value(parameter("queued")?), Statistic::TimeAverage),
            Automatic::Level => self.gauge(Gauge::Value(parameter("level")?), Statistic::TimeAverage),
            Automatic::Utilisation => {
                let busy = parameter("busy")?;
                let duty =
                    self.gauge(Gauge::Duty { busy, capacity: parameter("capacity")? }, Statistic::Integral);
                return Ok((self.gauge(Gauge::Value(busy), Statistic::Integral), Some(duty)));
            }
            Automatic::Waited => {
                let tally = self.tally(Statistic::Mean);
                self.feeds(parameter("queued")?).waits = Some(tally);
                tally
            }
            Automatic::Stay | Automatic::Finished => {
                let tally =
                    self.tally(if kind == Automatic::Stay { Statistic::Mean } else { Statistic::Count });
                self.stays.push((run.machine().atoms.cell(subject.as_atom().unwrap_or("")), tally));
                tally
            }
        };
        Ok((tally, None))
    }

    fn tally(&mut self, statistic: Statistic) -> usize {
        self.tallies.push(Tally::new(statistic, self.warmup));
        self.tallies.len() - 1
    }

    fn feeds(&mut self, id: ParameterId) -> &mut Feeds {
        self.by_parameter.resize(self.by_parameter.len().max(id + 1), Feeds::default());
        &mut self.by_parameter[id]
    }

    fn gauge(&mut self, gauge: Gauge, statistic: Statistic) -> usize {
        let index = self.gauges.len();
        match gauge {
            Gauge::Value(id) => self.feeds(id).gauges.push(index),
            Gauge::Duty { busy, capacity } => {
                self.feeds(busy).gauges.push(index);
                self.feeds(capacity).gauges.push(index);
            }
        }
        let tally = self.tally(statistic);
        self.gauges.push((gauge, tally));
        tally
    }

    fn read_gauge(&mut self, index: usize, now: f64, run: &mut Run) -> Result<(), Failure> {
        let (gauge, tally) = &self.gauges[index];
        let value = match *gauge {
            Gauge::Value(id) => number(run, id)?,
            Gauge::Duty { busy, capacity } => number(run, busy)?.max(number(run, capacity)?),
        };
        self.tallies[*tally].observe(now, value);
        Ok(())
    }

    /// Call this after each event, once its changes have been made.
    #[inline]
    pub fn observe(&mut self, run: &mut Run, now: f64) -> Result<(), Failure> {
        if run.len() == 1 {
            (0..self.gauges.len()).try_for_each(|index| self.read_gauge(index, now, run))?;
        }
        for change in 0..run.changed().len() {
            let id = run.changed()[change].parameter;
            for place in 0..self.by_parameter.get(id).map_or(0, |feeds| feeds.gauges.len()) {
                self.read_gauge(self.by_parameter[id].gauges[place], now, run)?;
            }
        }
        if run.has_operated()
            && let Some(queues) = run.mechanism::<Queues>()
        {
            for entry in queues.journal(run.len() - 1) {
                self.follow(entry, now, run);
            }
        }
        if let Some([_, name, value]) = self.records.latest(run) {
            self.record(name, value, now, &mut run.machine().heap);
        }
        Ok(())
    }

    fn follow(&mut self, entry: &Entry, now: f64, run: &Run) {
        match entry {
            Entry::Waited { queue, wait, outcome, .. } => {
                let Some(tally) = self.by_parameter.get(*queue).and_then(|feeds| feeds.waits) else { return };
                match outcome {
                    Outcome::Served => self.tallies[tally].observe(now, wait.to_f64()),
                    Outcome::Resumed(first) => self.tallies[tally].amend(first.to_f64(), wait.to_f64()),
                    Outcome::Withdrawn => {}
                }
            }
            Entry::Ended { entity, started, .. } => {
                let process = run.heap().argument(*entity, 0);
                for &(_, tally) in self.stays.iter().filter(|stay| stay.0 == process) {
                    self.tallies[tally].observe(now, now - started.to_f64());
                }
            }
            Entry::Started { .. } => {}
        }
    }

    fn record(&mut self, name: Cell, value: Cell, now: f64, heap: &mut Heap) {
        let hash = heap.hash(name);
        let is_named = |record: &Record| {
            record.name.as_immediate() == Some(name)
                || record.name.packed().node(heap).equals(heap.node(name))
        };
        let tally = || Tally::new(Statistic::Mean, self.warmup);
        let entry = self.recorded.entry(hash, is_named, |record| record.hash);
        let record = entry
            .or_insert_with(|| Record {
                name: heap.share(name),
                hash,
                tally: tally(),
                has_other_values: false,
            })
            .into_mut();
        match heap.as_number(value) {
            Some(value) => record.tally.observe(now, value.to_f64()),
            None => record.has_other_values = true,
        }
    }

    /// For each measure of waits, how many requests it leaves out because they have not been served.
    pub fn still_waiting(&self, run: &mut Run) -> Result<Vec<(usize, u64)>, Failure> {
        let mut found = Vec::new();
        for (id, feeds) in self.by_parameter.iter().enumerate() {
            if let Some(&(measure, ..)) = self.results.iter().find(|result| Some(result.1) == feeds.waits) {
                found.push((measure, number(run, id)? as u64));
            }
        }
        found.retain(|&(_, count)| count > 0);
        Ok(found)
    }

    /// Puts the value of each automatic measure in its place, and gives the records.
    pub fn finish(self, end: f64, values: &mut [Option<f64>], run: &Run) -> Result<Vec<Recorded>, Failure> {
        let totals: Vec<Option<f64>> = self.tallies.into_iter().map(|tally| tally.finish(end)).collect();
        for (measure, tally, divisor) in self.results {
            let divisor = divisor.map_or(Some(1.0), |divisor| totals[divisor].filter(|&total| total > 0.0));
            values[measure] = totals[tally].zip(divisor).map(|(total, divisor)| total / divisor);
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
