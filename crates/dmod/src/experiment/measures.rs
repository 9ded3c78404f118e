//! The measures that a program declares.

use dmod_experiment::Measure;
use dmod_model::Monitor;
use dmod_syntax::{Diagnostic as Note, Span, Term as Tree};
use hashbrown::HashSet;

use super::selection::advice;
use crate::{Error, Frame, Program, Result};

const MAX_MEASURES: usize = 10_000;

impl Program {
    /// Each solution of `measure/2`. One that is declared replaces an automatic one of the same name.
    pub(super) fn measures(&self, frame: &Frame) -> Result<Vec<Measure>> {
        let refusal = |note: Note| Error::Request(self.diagnostic(&note));
        let mut measures: Vec<Measure> = Vec::new();
        let mut declared = HashSet::new();
        for (fact, span) in self.measure_facts(frame)? {
            let name = &fact.args()[0];
            let measure = self.measure(name, &fact.args()[1], span).map_err(refusal)?;
            if !measure.is_automatic() && (!name.is_ground() || !declared.insert(name.clone())) {
                let message =
                    format!("the name `{}` has variables, or is that of another measure", name.with_blanks());
                return Err(refusal(Note::error(span, message)));
            }
            measures.push(measure);
        }
        measures.retain(|measure| !measure.is_automatic() || declared.insert(measure.name.clone()));
        for ratio in 0..measures.len() {
            let span = measures[ratio].span;
            for operand in measures[ratio].operands().cloned().collect::<Vec<_>>() {
                measures.extend(self.operand(&operand, span, &measures).map_err(refusal)?);
            }
        }
        if measures.is_empty() {
            let help = "add a fact such as `measure(line, time_average(length(value(line)))).`";
            return Err(refusal(Note::error(Span::NONE, "the program has no measures").with_help(help)));
        }
        Ok(measures)
    }

    fn measure(&self, name: &Tree, what: &Tree, span: Span) -> std::result::Result<Measure, Note> {
        let measure = Measure::parse(name, what, span, |event, names| self.with_open_serial(event, names))?;
        measure.monitor().map(|monitor| self.check_monitor(monitor)).transpose()?;
        Ok(measure)
    }

    /// Checks one side of a ratio. If that is written out, as `count(Event)`, gives the measure for it.
    fn operand(
        &self,
        side: &Tree,
        span: Span,
        measures: &[Measure],
    ) -> std::result::Result<Option<Measure>, Note> {
        let named = measures.iter().find(|measure| measure.name == *side);
        let written = (named.is_none() && Measure::is_form(side))
            .then(|| self.measure(side, side, span))
            .transpose()?;
        match named.or(written.as_ref()) {
            Some(measure) if measure.is_ratio() => {
                Err(Note::error(span, "a ratio cannot be of another ratio"))
            }
            None if !(side.is_ground() && self.0.core.record_names().any(|name| name.may_match(side))) => {
                let names = measures.iter().map(|measure| &measure.name).chain(self.0.core.record_names());
                let message = format!("the model has no measure `{}`", side.with_blanks().abridged());
                Err(Note::error(span, message).with_help(advice(side, &names.collect::<Vec<_>>())))
            }
            _ => Ok(written.map(|mut measure| {
                measure.is_shown = false;
                measure
            })),
        }
    }

    fn measure_facts(&self, frame: &Frame) -> Result<Vec<(Tree, Span)>> {
        let clauses: Vec<_> =
            self.0.core.clauses.iter().filter(|clause| clause.defines("measure", 2)).collect();
        if clauses.is_empty() {
            return Ok(Vec::new());
        }
        let mut run = self.simulation(frame).run;
        let goal = Tree::app("measure", ["Name", "What"].map(Tree::var));
        let found = run.machine().solutions(&goal, &goal, MAX_MEASURES + 1);
        let found = found.map_err(|error| self.error(run.failure(&error)))?;
        if found.len() > MAX_MEASURES {
            return Err(Error::request(format!("the program has over {MAX_MEASURES} measures")));
        }
        let span = |fact: &Tree| {
            clauses.iter().find(|clause| clause.head.may_match(fact)).map_or(Span::NONE, |clause| clause.span)
        };
        Ok(found.into_iter().map(|fact| (fact.clone(), span(&fact))).collect())
    }

    /// Refuses what would be counted as zero, or would fail only once the run has started.
    fn check_monitor(&self, monitor: &Monitor) -> std::result::Result<(), Note> {
        let unknown = self.unknown_event(&self.0.model.shown(&monitor.event));
        let unknown =
            unknown.map(|(message, help)| Note::error(monitor.span, message).with_optional_help(help));
        let computed = monitor.goals.last().and_then(|goal| self.bare_parameter(goal, monitor.span));
        unknown.or(computed).map_or(Ok(()), Err)
    }
}
