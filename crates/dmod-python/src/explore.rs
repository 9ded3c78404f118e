//! The questions that are put to every history.

use dmod::{Exploration, Extent, Frame, Program, Term, Verdict};
use pyo3::prelude::*;

use crate::events::{self, EventTable};
use crate::failure::Result;
use crate::table::{Table, label};
use crate::work::Job;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Search {
    always: Option<String>,
    reach: Option<String>,
    outcomes: Option<Vec<String>>,
    deadlock: bool,
    states: bool,
    count: bool,
    jobs: usize,
    max_steps: Option<usize>,
    max_histories: Option<usize>,
    max_states: Option<usize>,
    max_state_memory: Option<usize>,
}

#[derive(IntoPyObject)]
enum Answer {
    Truth(bool),
    Count(usize),
    Rows(Table),
}

#[derive(IntoPyObject)]
pub struct Finding {
    answer: Answer,
    witness: Option<Table>,
    /// The bound that cut the search short.
    cut: Option<String>,
    notes: Vec<String>,
}

impl Search {
    fn plan(&self, program: &Program, frame: &Frame) -> Exploration<'static> {
        let mut search =
            program.explore(frame).jobs(self.jobs).max_histories(self.max_histories.unwrap_or(usize::MAX));
        if let Some(most) = self.max_steps {
            search = search.max_steps(most);
        }
        if let Some(most) = self.max_states {
            search = search.max_states(most);
        }
        if let Some(most) = self.max_state_memory {
            search = search.max_state_memory(most.saturating_mul(1 << 20));
        }
        search
    }

    pub fn run(&self, program: &Program, frame: &Frame, job: &mut Job) -> Result<Finding> {
        let search = self.plan(program, frame);
        let width = program.argument_columns(frame);
        if let Some(goal) = &self.always {
            let goal = program.parse(goal)?;
            job.warn(&program.doubts(&goal, true));
            verdict(search.always(&goal)?, false, width, job)
        } else if let Some(pattern) = &self.reach {
            let pattern = program.parse(pattern)?;
            job.warn(&program.doubts(&pattern, false));
            verdict(search.reach(&pattern)?, true, width, job)
        } else if self.deadlock {
            verdict(search.deadlock()?, true, width, job)
        } else if self.states {
            let (count, extent) = search.count_states()?;
            Ok(Finding::new(Answer::Count(count), extent, job))
        } else if self.count {
            let extent = search.count()?;
            Ok(Finding::new(Answer::Count(extent.histories), extent, job))
        } else if let Some(names) = &self.outcomes {
            outcomes(
                search,
                &names.iter().map(|name| program.parse(name)).collect::<dmod::Result<Vec<_>>>()?,
                job,
            )
        } else {
            let mut table = EventTable::new(width);
            let extent = search.for_each(|history| {
                for event in history.iter() {
                    table.push(event);
                }
                Ok(())
            })?;
            Ok(Finding::new(Answer::Rows(table.finish()), extent, job))
        }
    }
}

impl Finding {
    fn new(answer: Answer, extent: Extent, job: &mut Job) -> Finding {
        job.warn(&extent.warnings);
        let mut notes = vec![match extent.states {
            Some(states) => format!("States explored: {states}."),
            None => format!("Histories explored: {}.", extent.histories),
        }];
        if let Some(depth) = extent.depth {
            notes.push(format!("It covers the first {depth} events of every history."));
        }
        notes.extend(extent.notes);
        Finding { answer, witness: None, cut: extent.cut, notes }
    }
}

fn verdict(
    (verdict, extent): (Verdict, Extent),
    witness_means: bool,
    width: usize,
    job: &mut Job,
) -> Result<Finding> {
    let Verdict::Witness(history) = verdict else {
        return Ok(Finding::new(Answer::Truth(!witness_means), extent, job));
    };
    let settled = extent.witness_at.map(|at| format!("Event {}, {}, settles it.", at + 1, history[at]));
    let mut finding = Finding::new(Answer::Truth(witness_means), extent, job);
    finding.notes.extend(settled);
    finding.witness = Some(events::table(history, width, job)?);
    Ok(finding)
}

fn outcomes(search: Exploration<'_>, parameters: &[Term], job: &mut Job) -> Result<Finding> {
    let outcomes = search.outcomes(parameters)?;
    let mut table = Table::new(parameters.iter().map(label));
    for row in outcomes.rows {
        table.push(row);
    }
    let mut finding = Finding::new(Answer::Rows(table), outcomes.extent, job);
    if let Some([first, second]) = outcomes.race {
        finding
            .notes
            .push(format!("A race: the outcome depends on whether {first} or {second} comes first."));
    }
    Ok(finding)
}
