//! Experiments, and their results as tables.

use std::sync::Arc;

use dmod::{Estimate, FileReader, Frame, Program, Term};
use pyo3::prelude::*;

use crate::conditions::{Reading, Source};
use crate::failure::{Failure, Result};
use crate::table::{Table, heading_beside, label};
use crate::work::{self, Job};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Design {
    replications: u64,
    warmup: Option<f64>,
    chooses_warmup: bool,
    measures: Vec<String>,
    scenarios: Option<Source>,
    sweeps: Vec<String>,
    precision: Option<f64>,
    max_replications: u64,
    jobs: usize,
    shard: (u64, u64),
}

impl Design {
    pub fn run(&self, program: &Program, frame: &Frame, reading: &Reading, job: &mut Job) -> Result<Results> {
        let (index, count) = self.shard;
        let mut plan =
            program.experiment(frame).replications(self.replications).jobs(self.jobs).shard(index, count);
        if let Some(time) = self.warmup {
            plan = plan.warmup(time);
        } else if self.chooses_warmup {
            plan = plan.automatic_warmup();
        }
        if let Some(source) = &self.scenarios {
            let table = source.add_to(reading.reader()?).scenarios(program, &source.0)?;
            job.warn(table.warnings());
            plan = plan.scenarios(table);
        }
        if let Some(share) = self.precision {
            plan = plan.precision(share, self.max_replications);
        }
        plan = self.measures.iter().try_fold(plan, |plan, name| plan.measure(name))?;
        plan = self.sweeps.iter().try_fold(plan, |plan, sweep| plan.sweep(sweep))?;
        Ok(Results::with_warnings(plan.run()?, job))
    }
}

#[pyclass(frozen)]
pub struct Results(pub Arc<dmod::Results>);

impl Results {
    fn with_warnings(results: dmod::Results, job: &mut Job) -> Results {
        job.warn(&results.warnings());
        Results(Arc::new(results))
    }

    fn with<T: Send + 'static>(&self, py: Python<'_>, read: fn(&dmod::Results) -> T) -> PyResult<T> {
        let results = self.0.clone();
        work::run(py, move |_| Ok(read(&results)))
    }
}

#[pymethods]
impl Results {
    #[new]
    fn new(shard: &str) -> PyResult<Results> {
        Ok(Results(Arc::new(dmod::Results::from_shard(shard).map_err(Failure::from)?)))
    }

    #[staticmethod]
    fn merge(py: Python<'_>, shards: Vec<Source>) -> PyResult<Results> {
        work::run(py, move |job| {
            let reader = shards.iter().fold(FileReader::new(), |reader, shard| shard.add_to(reader));
            let paths: Vec<_> = shards.iter().map(|shard| &shard.0).collect();
            Ok(Results::with_warnings(reader.merge_shards(&paths)?, job))
        })
    }

    fn estimates(&self, py: Python<'_>) -> PyResult<Table> {
        self.with(py, |results| intervals(results, results.estimates()))
    }

    fn differences(&self, py: Python<'_>) -> PyResult<Table> {
        self.with(py, |results| intervals(results, results.differences()))
    }

    fn runs(&self, py: Python<'_>) -> PyResult<Table> {
        self.with(py, |results| {
            let measures = results.measures().iter().map(|measure| heading(measure));
            let mut table =
                by_scenario(results, ["replication".to_owned()].into_iter().chain(measures).collect());
            for run in results.runs() {
                let first =
                    results.settings(&run.scenario).into_iter().chain([Term::from(run.number as i64)]);
                table.push(first.map(Some).chain(run.values.iter().map(|value| value.map(Term::from))));
            }
            table
        })
    }

    fn notes(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, dmod::Results::notes)
    }

    fn text(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, dmod::Results::to_string)
    }

    fn shard(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, dmod::Results::to_shard)
    }

    fn replications(&self) -> usize {
        self.0.replications()
    }

    fn is_precise(&self) -> bool {
        self.0.is_precise()
    }
}

fn heading(written: &str) -> String {
    written.parse().map_or_else(|_| written.to_owned(), |term| label(&term))
}

/// A table that starts with the columns of the scenario.
fn by_scenario(results: &dmod::Results, others: Vec<String>) -> Table {
    let parameters = results.parameters().iter().map(|parameter| heading_beside(heading(parameter), &others));
    Table::new(parameters.chain(others.iter().cloned()))
}

fn intervals(results: &dmod::Results, estimates: Vec<Estimate>) -> Table {
    let mut table = by_scenario(results, ["measure", "mean", "low", "high", "n"].map(String::from).into());
    for Estimate { scenario, measure, interval, .. } in estimates {
        let [low, high] = interval.bounds().map_or([None; 2], |bounds| bounds.map(Some));
        let first = results.settings(&scenario).into_iter().chain([heading(&measure).into()]).map(Some);
        let figures = [interval.mean, low, high].map(|figure| figure.map(Term::from));
        table.push(first.chain(figures).chain([Some(Term::from(interval.count as i64))]));
    }
    table
}
