//! Answers a question by states where the model allows, and else by histories.

use dmod_history::Run;
use dmod_inquiry::{
    Bounds, Coverage, Cut, Explorer, Progress, StateSearch, Survey, Target, row_of, visible_row,
};
use dmod_model::relevance::Obstacle;
use dmod_random::Memory;
use dmod_syntax::{Span, Term as Tree};
use hashbrown::HashSet;

use crate::{Algorithm, Exploration, Extent, Result};

const STEPS_PER_REPORT: usize = 1 << 14;
const STEPS_FOR_RACE: usize = 200_000;

pub(super) struct Question {
    pub target: Target,
    /// The target's goal as it was written, and the variable that holds its history.
    pub goal: Option<(Tree, Tree)>,
    pub outcomes: Vec<Tree>,
    pub counts_rows: bool,
}

impl Default for Question {
    fn default() -> Question {
        Question { target: Target::None, goal: None, outcomes: Vec::new(), counts_rows: false }
    }
}

impl Question {
    fn goal(&self) -> Option<(&Tree, &Tree)> {
        self.goal.as_ref().map(|(goal, history)| (goal, history))
    }
}

#[derive(Default)]
pub(super) struct Answer {
    /// It has come just as far as settles the question.
    pub witness: Option<Run>,
    /// The draws of the longest history that was followed to its end.
    pub longest: Memory,
    pub outcomes: Vec<Tree>,
    pub race: Option<[Tree; 2]>,
    pub rows: usize,
    pub extent: Extent,
}

fn extent_of(coverage: &Coverage) -> Extent {
    let &Coverage { states, steps, ends, is_reduced, .. } = coverage;
    Extent { histories: ends, states: Some(states), steps, is_reduced, ..Extent::default() }
}

impl Exploration<'_> {
    pub(super) fn max_steps_of_histories(&self) -> usize {
        self.max_steps.unwrap_or(10_000_000)
    }

    fn max_steps_of_states(&self) -> usize {
        self.max_steps.unwrap_or(50_000_000)
    }

    pub(super) fn may_reduce(&self, question: &Question) -> bool {
        self.reduces
            && self.frame.inner.algorithm == Algorithm::Queued
            && !(self.frame.has_all_draws && self.program.has_draws())
            && !question.counts_rows
            && !matches!(question.target, Target::Log { .. })
            && self.program.0.model.is_blind_to_order(&self.program.0.core, question.goal())
    }

    pub(super) fn search(&mut self, question: &Question) -> Result<Answer> {
        let mut notes = Vec::new();
        if self.merges && self.frame.inner.algorithm == Algorithm::Queued {
            match self.search_states(question)? {
                Ok(answer) if answer.outcomes.len() > 1 => {
                    return Ok(Answer { race: self.race(question), ..answer });
                }
                Ok(answer) => return Ok(answer),
                Err(Obstacle { span, what }) => notes.push(format!(
                    "The search went by histories and not by states, as {} {what}.",
                    self.clause_at(span)
                )),
            }
        }
        let mut answer = self.search_histories(question, self.may_reduce(question), |_| Ok(()))?;
        answer.extent.notes = notes;
        Ok(answer)
    }

    /// Two histories that part as late as they can show best what decides the outcome, so this goes depth first.
    fn race(&self, question: &Question) -> Option<[Tree; 2]> {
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

    fn clause_at(&self, span: Span) -> String {
        let place = self.program.0.text.sources.cite(span);
        place.map_or("the question, or the model as a whole,".to_owned(), |place| {
            format!("the clause at {place}")
        })
    }

    fn search_states(&mut self, question: &Question) -> Result<std::result::Result<Answer, Obstacle>> {
        let (program, frame) = (self.program.clone(), self.frame.clone());
        let search = StateSearch {
            start: &|| program.run_for_search(&frame),
            core: &program.0.core,
            target: &question.target,
            goal: question.goal(),
            outcomes: &question.outcomes,
            counts_rows: question.counts_rows,
            may_reduce: self.may_reduce(question),
            jobs: self.jobs,
            bounds: Bounds {
                states: self.max_states,
                bytes: self.max_bytes,
                steps: self.max_steps_of_states(),
                histories: self.max_histories,
            },
        };
        let mut reported = 0;
        let surveyed = search.run(&mut |coverage| {
            if coverage.steps.abs_diff(reported) >= STEPS_PER_REPORT {
                reported = coverage.steps;
                (self.report)(&extent_of(coverage));
            }
        });
        match surveyed.map_err(|failure| program.error(failure))? {
            Ok(survey) => self.answer_of(survey).map(Ok),
            Err(obstacle) => Ok(Err(obstacle)),
        }
    }

    fn answer_of(&self, survey: Survey) -> Result<Answer> {
        let mut witness = None;
        if let Some(route) = &survey.witness {
            route
                .follow(witness.insert(self.program.run_for_search(&self.frame)))
                .map_err(|failure| self.program.error(failure))?;
        }
        let extent = Extent {
            depth: survey.coverage.depth.filter(|_| survey.cut.is_some()),
            cut: survey.cut.map(|cut| self.describe(cut, self.max_steps_of_states())),
            notes: self.notes_on(&survey),
            warnings: self.program.run_warnings(&survey.warnings),
            ..extent_of(&survey.coverage)
        };
        let longest = survey.longest.map(|route| route.memory).unwrap_or_default();
        Ok(Answer {
            witness,
            longest,
            outcomes: survey.outcomes.into_iter().collect(),
            race: None,
            rows: survey.coverage.rows,
            extent,
        })
    }

    fn notes_on(&self, survey: &Survey) -> Vec<String> {
        let mut notes = Vec::new();
        if survey.may_be_shorter {
            notes.push(
                "There may be a shorter witness: the states before this one were too many to go through."
                    .to_owned(),
            );
        }
        if survey.cut.is_none() {
            return notes;
        }
        match survey.clock {
            _ if survey.has_rounding => notes.push(
                "No state recurs, as sums of its times are rounded and so depend on the clock. `:- exact_decimals.` avoids that.".to_owned(),
            ),
            Some(span) => notes.push(format!("No state recurs, as {} can tell one time from another.", self.clause_at(span))),
            None => {}
        }
        if survey.keeps_keys {
            notes.push(
                "The model draws twice with one key, so each state had to hold the draws before it."
                    .to_owned(),
            );
        }
        notes
    }

    fn describe(&self, cut: Cut, max_steps: usize) -> String {
        match cut {
            Cut::States => format!("over {} states (--max-states)", self.max_states),
            Cut::Memory => format!("over {} MiB of states (--max-state-memory)", self.max_bytes >> 20),
            Cut::Steps => format!("over {max_steps} events in all (--max-steps)"),
            Cut::Histories => format!("over {} histories (--max-histories)", self.max_histories),
            Cut::Events => "some histories go on past the limit on events (--max-events)".to_owned(),
        }
    }

    /// Calls `visit` at the end of each history.
    pub(super) fn search_histories(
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

impl crate::Program {
    pub(super) fn run_for_search(&self, frame: &crate::Frame) -> Run {
        let mut run = self.simulation(frame).run;
        if frame.has_all_draws && self.has_draws() {
            run.script();
        }
        run
    }
}
