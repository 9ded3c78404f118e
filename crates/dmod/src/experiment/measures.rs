//! The measures that a program declares.

use dmod_experiment::Measure;
use dmod_model::Monitor;
use dmod_syntax::{Diagnostic as Note, Span, Term as Tree};
use hashbrown::HashSet;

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
            let measure = Measure::parse(name, &fact.args()[1], span, |event, names| {
                self.with_open_serial(event, names)
            });
            let measure = measure.map_err(refusal)?;
            if let Some(monitor) = measure.monitor() {
                if !name.is_ground() || !declared.insert(name.clone()) {
                    let message = format!(
                        "the name `{}` has variables, or is that of another measure",
                        name.with_blanks()
                    );
                    return Err(refusal(Note::error(span, message)));
                }
                self.check_monitor(monitor).map_err(refusal)?;
            }
            measures.push(measure);
        }
        measures.retain(|measure| measure.monitor().is_some() || declared.insert(measure.name.clone()));
        if measures.is_empty() {
            let help = "add a fact such as `measure(line, time_average(length(value(line)))).`";
            return Err(refusal(Note::error(Span::NONE, "the program has no measures").with_help(help)));
        }
        Ok(measures)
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
