//! The scenarios of an experiment: rows of a table, in every combination with the sweeps.

use std::path::Path;

use dmod_formats::{DataFile, Fault, NamedRow, NamedRows};
use hashbrown::{HashMap, HashSet};

use crate::files::reader::cite_all;
use crate::{Diagnostic, Error, FileReader, Program, Result, Term};

pub(super) const NAME_COLUMN: &str = "scenario";

#[derive(Clone, Debug, Default)]
pub(super) struct Scenario {
    /// What the results show of it.
    pub labels: Vec<String>,
    pub settings: Vec<(Term, Term)>,
}

impl Scenario {
    /// Each as `--set` takes it.
    pub fn written(&self) -> impl Iterator<Item = String> {
        self.settings.iter().map(|(parameter, value)| format!("{parameter}={value}"))
    }
}

/// Every combination. The last sweep varies fastest.
pub(super) fn combined(table: Option<&Scenarios>, sweeps: &[(Term, Vec<Term>)]) -> Vec<Scenario> {
    let rows = table.map_or(vec![Scenario::default()], |table| table.rows.clone());
    sweeps.iter().fold(rows, |scenarios, (parameter, values)| {
        let with = |start: &Scenario, value: &Term| {
            let mut scenario = start.clone();
            scenario.labels.push(value.to_string());
            scenario.settings.push((parameter.clone(), value.clone()));
            scenario
        };
        scenarios.iter().flat_map(|start| values.iter().map(|value| with(start, value))).collect()
    })
}

/// Named settings of parameters, for [`Experiment::scenarios`](crate::Experiment::scenarios).
#[derive(Clone, Debug)]
pub struct Scenarios {
    pub(super) rows: Vec<Scenario>,
    warnings: Vec<Diagnostic>,
}

impl Scenarios {
    /// Doubts about the file.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl FileReader {
    /// Reads a table with a column `scenario`, and one for each parameter. An empty cell keeps the model's value.
    pub fn scenarios(&self, program: &Program, path: impl AsRef<Path>) -> Result<Scenarios> {
        let file = DataFile::of_named_rows(path.as_ref(), NAME_COLUMN, &self.0)
            .map_err(|message| Error::Input(Diagnostic::plain(message, None)))?;
        let mut rows = Vec::new();
        let read = file.read_named_rows(NAME_COLUMN, program.syntax(), &self.0).and_then(|table| {
            rows = program.scenarios_in(&table)?;
            Ok(table.warnings)
        });
        let warnings = cite_all(&file, read)?;
        Ok(Scenarios { rows, warnings })
    }
}

impl Program {
    fn scenarios_in(&self, table: &NamedRows) -> std::result::Result<Vec<Scenario>, Fault> {
        let mut parameters = HashMap::new();
        for (heading, at) in &table.headings {
            parameters.insert(heading, self.parameter_headed(heading, at)?);
        }
        let mut names = HashSet::new();
        let mut scenarios = Vec::new();
        for NamedRow { name, at, values } in &table.rows {
            let settings: Vec<_> = values
                .iter()
                .map(|(heading, value)| (parameters[heading].clone(), Term(value.clone())))
                .collect();
            let mut set = HashSet::new();
            if let Some((parameter, _)) = settings.iter().find(|setting| !set.insert(setting.0.0.clone())) {
                return Err(Fault::new(at, format!("two columns give `{parameter}`")));
            } else if !names.insert(name) {
                return Err(Fault::new(
                    at,
                    format!("an earlier row has the name `{}` too", name.escape_debug()),
                ));
            }
            scenarios.push(Scenario { labels: vec![name.clone()], settings });
        }
        if scenarios.is_empty() {
            Err(Fault::new(&(0..0), "the table has no scenarios"))
        } else {
            Ok(scenarios)
        }
    }

    /// A heading is a parameter as the model writes it, or the same with capitals and spaces.
    fn parameter_headed(
        &self,
        heading: &str,
        at: &std::ops::Range<usize>,
    ) -> std::result::Result<Term, Fault> {
        let model = &self.0.model;
        let unknown = |name: &Term| {
            dmod_analysis::unknown_parameter(
                &name.0,
                model.parameter_patterns().filter(|own| !model.is_bookkeeping(own)),
            )
        };
        let plain = heading.to_lowercase().split_whitespace().collect::<Vec<_>>().join("_");
        let mut readings: Vec<Term> = [heading, &plain]
            .iter()
            .filter_map(|text| self.parse(text).ok().filter(Term::is_ground))
            .collect();
        readings.push(Term::from(heading));
        match readings.iter().find(|name| unknown(name).is_none()) {
            Some(name) => Ok(name.clone()),
            None => {
                let (message, help) =
                    unknown(&readings[0]).map(|error| (error.message, error.help)).unwrap_or_default();
                Err(Fault { help, ..Fault::new(at, message) })
            }
        }
    }
}
