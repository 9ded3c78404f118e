//! Answers a question by states where the model allows, and else by histories.

mod histories;
mod states;

use dmod_history::Run;
use dmod_inquiry::{Cut, Target};
use dmod_model::relevance::Obstacle;
use dmod_random::Memory;
use dmod_syntax::{Span, Term as Tree};

use crate::{Algorithm, Exploration, Extent, Result};

const STEPS_PER_REPORT: usize = 1 << 14;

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

impl Exploration<'_> {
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

    fn clause_at(&self, span: Span) -> String {
        let place = self.program.0.text.sources.cite(span);
        place.map_or("the question, or the model as a whole,".to_owned(), |place| {
            format!("the clause at {place}")
        })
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
