//! The search of histories, which goes depth first.

use dmod_history::Run;
use dmod_inquiry::{Cut, Explorer, Progress, Target, row_of, visible_row};
use dmod_syntax::Term as Tree;
use hashbrown::HashSet;

use super::{Answer, Question, STEPS_PER_REPORT};
use crate::{Exploration, Extent, Result};

const STEPS_FOR_RACE: usize = 200_000;

impl Exploration<'_> {
    pub(in crate::inquiry) fn max_steps_of_histories(&self) -> usize {
        self.max_steps.unwrap_or(10_000_000)
    }

    /// Two histories that part as late as they can show best what decides the outcome, so this goes depth first.
    pub(super) fn race(&self, question: &Question) -> Option<[Tree; 2]> {
        let mut run = self.program.run_for_search(&self.frame);
        if self.may_reduce(question) {
            Explorer::listen_to(&mut run);
        }
        let (mut explorer, mut tally) = (Explorer::new(run, Target::None).ok()?, Tally::default());
        while tally.outcomes.len() < 2 && tally.answer.extent.steps < STEPS_FOR_RACE {
            match explorer.step().ok()? {
                Progress::Exhausted | Progress::InDoubt | Progress::TooLong => break,
                progress => tally.add(progress, &mut explorer, question).ok()?,
            }
        }
        tally.answer.race
    }

    /// Calls `visit` at the end of each history.
    pub(in crate::inquiry) fn search_histories(
        &mut self,
        question: &Question,
        is_reduced: bool,
        mut visit: impl FnMut(&mut Run) -> Result<()>,
    ) -> Result<Answer> {
        let program = self.program.clone();
        let failed = |failure| program.error(failure);
        let mut run = program.run_for_search(&self.frame);
        if is_reduced {
            Explorer::listen_to(&mut run);
        }
        let mut explorer = Explorer::new(run, question.target.clone()).map_err(failed)?;
        let mut tally = Tally::default();
        tally.answer.extent.is_reduced = is_reduced;
        let max_steps = self.max_steps_of_histories();
        let cut = loop {
            let extent = &tally.answer.extent;
            match explorer.step().map_err(failed)? {
                Progress::Exhausted => {
                    break tally.is_unfinished.then(|| self.describe(Cut::Events, max_steps));
                }
                Progress::Witness => {
                    tally.answer.extent.histories += 1;
                    tally.answer.extent.warnings = program.run_warnings(&explorer.run.take_warnings());
                    return Ok(Answer { witness: Some(explorer.run), ..tally.answer });
                }
                Progress::InDoubt => return self.search_histories(question, false, visit),
                Progress::TooLong => {
                    break Some("one history is too long to search; give --until or --max-events".to_owned());
                }
                _ if extent.steps >= max_steps => break Some(self.describe(Cut::Steps, max_steps)),
                _ if extent.histories >= self.max_histories => {
                    break Some(self.describe(Cut::Histories, max_steps));
                }
                progress => {
                    tally.add(progress, &mut explorer, question).map_err(failed)?;
                    if progress != Progress::Working {
                        visit(&mut explorer.run)?;
                    }
                }
            }
            if tally.answer.extent.steps.is_multiple_of(STEPS_PER_REPORT) {
                (self.report)(&tally.answer.extent);
            }
        };
        let extent = Extent {
            cut,
            warnings: program.run_warnings(&explorer.run.take_warnings()),
            ..tally.answer.extent
        };
        Ok(Answer {
            extent,
            outcomes: tally.outcomes.into_iter().collect(),
            rows: tally.rows.len(),
            ..tally.answer
        })
    }
}

/// What a search of histories has seen so far.
#[derive(Default)]
struct Tally {
    answer: Answer,
    outcomes: HashSet<Tree>,
    rows: HashSet<Tree>,
    longest: usize,
    is_unfinished: bool,
}

impl Tally {
    fn add(
        &mut self,
        progress: Progress,
        explorer: &mut Explorer,
        question: &Question,
    ) -> std::result::Result<(), dmod_history::Failure> {
        self.answer.extent.steps += 1;
        self.answer.extent.histories += usize::from(progress != Progress::Working);
        self.is_unfinished |= progress == Progress::Unfinished;
        if question.counts_rows {
            self.rows.insert(visible_row(&mut explorer.run)?);
        }
        if progress != Progress::History {
            return Ok(());
        }
        if self.outcomes.insert(row_of(&question.outcomes, &mut explorer.run)?) && self.outcomes.len() == 2 {
            self.answer.race = explorer.parting();
        }
        if explorer.run.len() > self.longest {
            self.longest = explorer.run.len();
            self.answer.longest = explorer.memory();
        }
        Ok(())
    }
}
