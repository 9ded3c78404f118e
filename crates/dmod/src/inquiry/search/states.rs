//! The search of states, and what users are told of it.

use dmod_inquiry::{Bounds, Coverage, StateSearch, Survey};
use dmod_model::relevance::Obstacle;

use super::{Answer, Question, STEPS_PER_REPORT};
use crate::{Exploration, Extent, Result};

fn extent_of(coverage: &Coverage) -> Extent {
    let &Coverage { states, steps, ends, is_reduced, .. } = coverage;
    // A witness may be found before any state has been stored.
    Extent { histories: ends, states: Some(states.max(1)), steps, is_reduced, ..Extent::default() }
}

impl Exploration<'_> {
    fn max_steps_of_states(&self) -> usize {
        self.max_steps.unwrap_or(50_000_000)
    }

    pub(super) fn search_states(
        &mut self,
        question: &Question,
    ) -> Result<std::result::Result<Answer, Obstacle>> {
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
}
