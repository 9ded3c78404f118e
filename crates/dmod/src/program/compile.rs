//! From the text of a program to its compiled model.

use std::cell::Cell;
use std::sync::Arc;

use dmod_analysis::Stations;
use dmod_history::{Failure, Run};
use dmod_logic::{Clause, expand_goal};
use dmod_model::{Core, Model, Monitor};
use dmod_native::Rules;
use dmod_syntax::{Diagnostic as Note, Severity};
use dmod_translate::{Formalism, Solver, Translation, with_computed_capacity};

use super::Loaded;
use super::read::Text;
use crate::{Diagnostic, Error, Loader, Program, Result, Term};

/// A run that gets this far is likely to go on, and then wins back the few milliseconds that machine code costs.
const WARM_UP: u32 = 500;

impl Loader {
    pub(crate) fn compile(&self, text: Arc<Text>) -> Result<Program> {
        self.compile_with(text, Vec::new())
    }

    pub(crate) fn compile_with(&self, text: Arc<Text>, monitors: Vec<Monitor>) -> Result<Program> {
        let settings: Vec<Clause> =
            self.settings.iter().rev().map(|given| setting(given, &text)).collect::<Result<_>>()?;
        let failed = |errors: Vec<Note>| Error::load(&errors, &text.sources);
        let mut core = core(&text, &settings).map_err(failed)?;
        let (formalism, Translation { notes, diagnostics: mut warnings, .. }) =
            self.translate(&text, &mut core)?;
        core.monitors = monitors;
        let model = self.model(&core).map_err(failed)?;
        for setting in &settings {
            Error::unless_parameter(
                &setting.head.args()[0],
                model
                    .parameter_patterns()
                    .skip(settings.len())
                    .filter(|pattern| !model.is_bookkeeping(pattern)),
            )?;
        }
        let model = self.run_directives(model, &text, &mut warnings)?;
        let (mut model, stations) = self.find_stations(model, &core, &text)?;
        let faults = stations.faults(formalism.as_ref(), &core, &model);
        if faults.iter().any(|fault| fault.severity == Severity::Error) {
            return Err(failed(faults));
        }
        warnings.extend(faults);
        for setting in &settings {
            Error::unless_station(&setting.head.args()[0], &stations)?;
        }
        let foreign = self.foreign.iter().map(|predicate| (predicate.name.as_str().into(), predicate.arity));
        let rules =
            Rules::new(dmod_native::compile(&core, &mut model, foreign), self.warm_up.unwrap_or(WARM_UP));
        Ok(Program(Arc::new(Loaded {
            loader: self.clone(),
            text,
            core,
            model: Arc::new(model),
            rules,
            formalism,
            stations,
            notes,
            warnings,
        })))
    }

    fn model(&self, core: &Core) -> std::result::Result<Model, Vec<Note>> {
        let mut builder = dmod_state::builder();
        dmod_inquiry::define_predicates(&mut builder);
        dmod_queues::define_predicates(&mut builder);
        for predicate in &self.foreign {
            predicate.define(&mut builder).map_err(|error| vec![error])?;
        }
        Model::compile(core, builder)
    }

    /// A run in which to solve goals while a program loads.
    fn workbench(&self, model: Model) -> Run {
        let mut run = Run::new(
            Arc::new(model),
            dmod_history::Frame { limits: self.limits, ..Default::default() },
            None,
        );
        self.equip(run.machine(), &self.canceller);
        run
    }

    /// If the program has a formalism, replaces its clauses by their translation.
    fn translate(&self, text: &Text, core: &mut Core) -> Result<(Option<Formalism>, Translation)> {
        let Some(name) = &text.formalism else { return Ok((None, Translation::default())) };
        let written = &*core;
        let stop = &Cell::new(None);
        let prepare = |more: Vec<Clause>| -> std::result::Result<Solver<'_>, _> {
            let mut run = self.workbench(
                self.model(&Core { clauses: [written.clauses.clone(), more].concat(), ..written.clone() })?,
            );
            Ok(Box::new(move |template, goal, limit| {
                run.machine().solutions(template, goal, limit).map_err(|error| match run.failure(&error) {
                    Failure::Error(error) => Note { span: error.span.or(name.span), ..*error },
                    other => {
                        stop.set(Some(other));
                        Note::error(name.span, "loading was stopped")
                    }
                })
            }))
        };
        let inputs = text.inputs.iter().map(|input| (input.name.clone(), input.arity)).collect();
        let (formalism, mut translation) =
            Formalism::translate(name, core.clauses.clone(), core.dialect, inputs, &prepare);
        if let Some(failure) = stop.take() {
            return Err(Error::from_failure(failure, &text.sources));
        } else if formalism.is_none() {
            return Err(Error::load(&translation.diagnostics, &text.sources));
        }
        let is_rule = |clause: &Clause| {
            matches!(
                clause.head.indicator(),
                Some(("causal_connection" | "changes", 4) | ("causality_predicted", 3))
            )
        };
        core.has_distinct_events = !core.clauses.iter().any(is_rule);
        core.never_repeats = core.has_distinct_events
            && matches!(formalism, Some(Formalism::Processes(_) | Formalism::Devs(_)));
        core.clauses = std::mem::take(&mut translation.clauses);
        core.serial_numbers = true;

        Ok((formalism, translation))
    }

    fn find_stations(&self, model: Model, core: &Core, text: &Text) -> Result<(Model, Stations)> {
        if !model.has_queues() {
            return Ok((model, Stations::default()));
        }
        let mut run = self.workbench(model);
        let stations = Stations::find(core, &mut |template, goal, limit| match run
            .machine()
            .solutions(template, goal, limit)
        {
            Err(error) if !error.is_catchable() => Err(run.failure(&error)),
            found => Ok(found.ok()),
        });
        let stations = stations.map_err(|failure| Error::from_failure(failure, &text.sources))?;
        Ok((run.into_model().expect("nothing else has seen this model"), stations))
    }

    fn run_directives(&self, model: Model, text: &Text, warnings: &mut Vec<Note>) -> Result<Model> {
        if text.directives.is_empty() {
            return Ok(model);
        }
        let mut run = self.workbench(model);
        run.machine().pure = false;
        let mut failed = Vec::new();
        for (goal, dialect) in &text.directives {
            let expanded = if dialect.functions { expand_goal(goal) } else { goal.clone() };
            match run.machine().prove(&expanded) {
                Ok(true) => {}
                Ok(false) => failed.push(goal.span),
                Err(error) => match run.failure(&error) {
                    Failure::Error(error) => {
                        let error = Note { span: error.span.or(goal.span), ..*error };
                        let error = failed.iter().fold(error, |error, &span| {
                            error.with_related(span, "this directive had failed")
                        });
                        return Err(Error::load(&[error], &text.sources));
                    }
                    other => return Err(Error::from_failure(other, &text.sources)),
                },
            }
        }
        warnings.extend(failed.into_iter().map(|span| Note::warning(span, "this directive failed")));
        Ok(run.into_model().expect("nothing else has seen this model"))
    }
}

/// The `initially` fact for a setting.
fn setting(given: &str, text: &Text) -> Result<Clause> {
    let refusal = || {
        Error::request(format!("`{given}` is no setting: write it as `Parameter=Value`, with a ground value"))
    };
    // The two sides are read apart, because in `n=-1` the characters `=-` would be one token.
    let sides = given
        .match_indices('=')
        .find_map(|(at, _)| Some((Term::read(&given[..at], &text.syntax).ok()?, &given[at + 1..])));
    let (parameter, value) = sides.ok_or_else(refusal)?;
    let value = Term::read(value, &text.syntax)?;
    if let Some(name) = [&parameter, &value].iter().find_map(|side| side.0.as_var()) {
        let help = format!(
            "a capital makes a variable: write `{}`, or put it in single quotes",
            name.to_lowercase()
        );
        return Err(Error::Request(Diagnostic::plain(format!("`{given}` is no setting"), Some(help))));
    } else if !value.is_ground() {
        return Err(refusal());
    }
    Ok(Clause::new(&dmod_syntax::Term::app("initially", [parameter.0, value.0]), text.dialect))
}

fn core(text: &Text, settings: &[Clause]) -> std::result::Result<Core, Vec<Note>> {
    let mut clauses = settings.to_vec();
    let mut errors = Vec::new();
    let has_resources = !text.libraries.is_empty() && !text.has_processes();
    for (term, dialect) in &text.statements {
        match dmod_translate::clauses(term, *dialect) {
            Ok(translated) if has_resources => {
                clauses.extend(translated.into_iter().map(with_computed_capacity))
            }
            Ok(translated) => clauses.extend(translated),
            Err(error) => errors.push(error),
        }
    }
    let dynamic = text.dynamic.clone();
    let cached = text.cached.clone();
    let syntax = text.syntax.clone();
    let core = Core {
        clauses,
        dynamic,
        cached,
        syntax,
        dialect: text.dialect,
        serial_numbers: text.serial_numbers,
        entities: text.syntax.entities,
        never_repeats: false,
        has_distinct_events: false,
        monitors: Vec::new(),
        libraries: text.libraries.clone(),
    };
    if errors.is_empty() { Ok(core) } else { Err(errors) }
}
