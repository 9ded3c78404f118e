//! A loaded model, and everything that starts from one.

use std::path::PathBuf;
use std::sync::Arc;

use dmod::{Diagnostic, Frame, Limits, Loader, Program, TableWriter, Term};
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::conditions::{Conditions, Events, Reading, Source};
use crate::experiment::{Design, Results};
use crate::explore::{Finding, Search};
use crate::failure::Result;
use crate::json_lines::BYTE_ORDER_MARK;
use crate::printing::{self, Streams};
use crate::run::Run;
use crate::value::from_python;
use crate::work::{self, Job};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Recipe {
    path: PathBuf,
    files: Vec<Source>,
    data: Vec<(String, PathBuf)>,
    settings: Vec<String>,
    reading: Reading,
}

#[pyclass(frozen)]
#[derive(Clone)]
pub struct Model {
    loader: Loader,
    program: Program,
    /// Those that were given when it was loaded, and are not given again.
    warnings: Arc<[Diagnostic]>,
}

impl Model {
    /// Does some work with the program and the frame that the conditions give.
    fn under<T: Send + 'static>(
        &self,
        py: Python<'_>,
        conditions: Conditions,
        work: impl FnOnce(Program, Frame, &Reading, &mut Job) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let Model { loader, mut program, warnings: known } = self.clone();
        work::run(py, move |job| {
            if !conditions.settings.is_empty() {
                let loader = conditions.settings.iter().fold(loader, |loader, setting| loader.set(setting));
                program = loader.supervise(conditions.limits(), &job.canceller).recompile(&program)?;
            }
            let frame = conditions.frame(&program, job)?;
            let mut warnings = program.warnings(&frame);
            warnings.retain(|warning| !known.contains(warning));
            warnings.extend(program.absent_inputs(&frame));
            job.warn(&warnings);
            work(program, frame, &conditions.reading, job)
        })
    }
}

#[pymethods]
impl Model {
    /// A copy of a model prints nothing and gives no warning, since the original has.
    #[new]
    fn new(py: Python<'_>, recipe: Recipe, is_copy: bool) -> PyResult<Model> {
        work::run(py, move |job| {
            let reader =
                recipe.files.iter().fold(recipe.reading.reader()?, |reader, file| file.add_to(reader));
            let mut loader = Loader::new().console(Arc::new(Streams)).reader(&reader);
            loader = recipe.settings.iter().fold(loader, |loader, setting| loader.set(setting));
            loader = recipe.data.iter().fold(loader, |loader, (name, path)| loader.data(name, path));
            if is_copy {
                printing::mute();
            }
            let program = loader.clone().supervise(Limits::default(), &job.canceller).file(&recipe.path)?;
            let warnings = program.certain_warnings();
            if !is_copy {
                job.warn(&warnings);
            }
            Ok(Model { loader, program, warnings: warnings.into() })
        })
    }

    fn files(&self) -> &[PathBuf] {
        self.program.files()
    }

    fn has_events(&self) -> bool {
        self.program.has_events()
    }

    fn has_draws(&self) -> bool {
        self.program.has_draws()
    }

    /// A run's events as the command would have written them, where 0.5 may be a fraction and a float needs more.
    fn csv<'py>(&self, headings: Vec<String>, columns: Vec<Bound<'py, PyList>>) -> PyResult<Vec<u8>> {
        let mut table = TableWriter::new(&self.program, Vec::from(BYTE_ORDER_MARK));
        let headings: Vec<Term> = headings.into_iter().map(Term::from).collect();
        table.write_row(headings.iter().map(Some))?;
        for row in 0..columns.first().map_or(0, |column| column.len()) {
            let cell = |column: &Bound<'py, PyList>| {
                let cell = column.get_item(row)?;
                (!cell.is_none()).then(|| from_python(&cell)).transpose()
            };
            let cells: Vec<Option<Term>> = columns.iter().map(cell).collect::<PyResult<_>>()?;
            table.write_row(cells.iter().map(Option::as_ref))?;
        }
        Ok(table.into_inner())
    }

    fn listing(&self, py: Python<'_>) -> PyResult<String> {
        let program = self.program.clone();
        work::run(py, move |_| Ok(program.listing()))
    }

    fn diagram(&self, py: Python<'_>, is_dot: bool) -> PyResult<String> {
        let program = self.program.clone();
        work::run(py, move |_| Ok(if is_dot { program.to_dot() } else { program.to_svg()? }))
    }

    fn start(&self, py: Python<'_>, conditions: Conditions) -> PyResult<Run> {
        self.under(py, conditions, |program, frame, _, _| Ok(Run::new(program.simulation(&frame))))
    }

    fn experiment(&self, py: Python<'_>, conditions: Conditions, design: Design) -> PyResult<Results> {
        self.under(py, conditions, move |program, frame, reading, job| {
            design.run(&program, &frame, reading, job)
        })
    }

    fn explore(&self, py: Python<'_>, conditions: Conditions, search: Search) -> PyResult<Finding> {
        self.under(py, conditions, move |program, frame, _, job| search.run(&program, &frame, job))
    }

    /// How many events are in order, and the first line at fault with the reason.
    fn verify(
        &self,
        py: Python<'_>,
        conditions: Conditions,
        log: Events,
        is_prefix: bool,
    ) -> PyResult<(usize, Option<(usize, String)>)> {
        self.under(py, conditions, move |program, frame, reading, job| {
            let audit = log.reader(reading)?.verify(&program, &frame, &log.source.0, is_prefix)?;
            job.warn(&audit.warnings);
            Ok((audit.events, audit.fault.map(|(line, reason)| (line, reason.to_string()))))
        })
    }

    fn report(
        &self,
        py: Python<'_>,
        conditions: Conditions,
        title: String,
        results: Option<&Results>,
    ) -> PyResult<String> {
        let results = results.map(|results| results.0.clone());
        self.under(py, conditions, move |program, frame, _, job| {
            let (page, warnings) = program.report_with_warnings(&title, &frame, results.as_deref())?;
            job.warn(&warnings);
            Ok(page)
        })
    }
}
