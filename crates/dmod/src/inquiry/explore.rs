//! What else could have happened.

use dmod_history::Run;
use dmod_inquiry::Target;
use dmod_logic::expand_goal;
use dmod_syntax::{Span, Term as Tree};
use dmod_translate::Formalism;

use super::search::{Answer, Question};
use crate::{Diagnostic, Error, Event, Frame, Program, Result, Term};

/// A search through the histories of a program, one for each way of ordering simultaneous events.
///
/// The questions that need not list the histories go by states, and so can be answered of a model that runs for ever.
///
/// ```
/// use dmod::{Frame, Program, Verdict};
///
/// let program = Program::from_text(
///     "initial(start(0)). initially(owner, nobody).
///      start(0) causes claims(Who, 1) if member(Who, [ann, bob]).
///      claims(Who, _) sets owner = Who if value(owner) == nobody.",
/// )?;
/// let outcomes = program.explore(&Frame::new()).outcomes(&["owner".into()])?;
/// assert_eq!(outcomes.rows, [[Some("ann".into())], [Some("bob".into())]]);
/// let (verdict, _) = program.explore(&Frame::new()).always(&program.parse("value(owner) \\== bob")?)?;
/// assert!(matches!(verdict, Verdict::Witness(history) if history[1].to_string() == "claims(bob,1)"));
/// # Ok::<(), dmod::Error>(())
/// ```
pub struct Exploration<'a> {
    pub(super) program: Program,
    pub(super) frame: Frame,
    pub(super) max_steps: Option<usize>,
    pub(super) max_histories: usize,
    pub(super) max_states: usize,
    pub(super) max_bytes: usize,
    pub(super) jobs: usize,
    pub(super) reduces: bool,
    pub(super) merges: bool,
    pub(super) report: Box<dyn FnMut(&Extent) + 'a>,
}

/// How far a search went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Extent {
    /// How many histories it came to the end of. In a search of states, those that end in one state count as one.
    pub histories: usize,
    /// How many states it stored, if it went by states.
    pub states: Option<usize>,
    /// If that was cut short, for how many events it had followed every history.
    pub depth: Option<usize>,
    /// How many events it made occur, over all of them.
    pub steps: usize,
    /// Whether it left out orders that cannot matter.
    pub is_reduced: bool,
    /// The position, in a witness, of the event that settled the question.
    pub witness_at: Option<usize>,
    /// The bound that cut it short, if one did.
    pub cut: Option<String>,
    /// Sentences that qualify the answer, such as why it could not go by states, or what kept those from recurring.
    pub notes: Vec<String>,
    /// The warnings of the histories that it went through, each once.
    pub warnings: Vec<Diagnostic>,
}

/// The final values that some parameters can have.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcomes {
    /// Each distinct row, in the standard order of terms. A parameter may have no value.
    pub rows: Vec<Vec<Option<Term>>>,
    /// The first two simultaneous events whose order was found to change the row.
    pub race: Option<[Term; 2]>,
    /// If the search was cut short, there may be more rows.
    pub extent: Extent,
}

/// The result of looking for an event, a deadlock, or a state in which a goal fails.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// This history has one.
    Witness(Vec<Event>),
    /// No history has one.
    NoWitness,
    /// A bound cut the search short before one was found.
    Undecided,
}

impl Program {
    /// Sets up a search through the histories under a frame.
    pub fn explore<'a>(&self, frame: &Frame) -> Exploration<'a> {
        Exploration {
            program: self.clone(),
            frame: frame.remembering(),
            max_steps: None,
            max_histories: usize::MAX,
            max_states: 10_000_000,
            max_bytes: 2 << 30,
            jobs: 0,
            reduces: true,
            merges: true,
            report: Box::new(|_| ()),
        }
    }
}

pub(super) fn events(run: &Run) -> Vec<Event> {
    (0..run.len()).map(|position| Event::at(run, position)).collect()
}

impl<'a> Exploration<'a> {
    /// Gives up after this many events over all histories. The default is ten million, or fifty in a search of states.
    pub fn max_steps(self, max_steps: usize) -> Exploration<'a> {
        Exploration { max_steps: Some(max_steps), ..self }
    }

    /// Gives up after this many histories.
    pub fn max_histories(self, max_histories: usize) -> Exploration<'a> {
        Exploration { max_histories, ..self }
    }

    /// Gives up once it has stored more states than this. The default is ten million.
    pub fn max_states(self, max_states: usize) -> Exploration<'a> {
        Exploration { max_states, ..self }
    }

    /// Gives up once the states take more bytes than this. The default is 2 GiB.
    pub fn max_state_memory(self, max_bytes: usize) -> Exploration<'a> {
        Exploration { max_bytes, ..self }
    }

    /// Searches states on this many threads. The default, 0, is one for each core. The answer does not depend on it.
    pub fn jobs(self, jobs: usize) -> Exploration<'a> {
        Exploration { jobs, ..self }
    }

    /// Tries even the orders that cannot matter.
    pub fn unreduced(self) -> Exploration<'a> {
        Exploration { reduces: false, ..self }
    }

    /// Goes by histories, depth first, and does not recognise a state that it has seen.
    pub fn unmerged(self) -> Exploration<'a> {
        Exploration { merges: false, ..self }
    }

    /// Calls `report` now and then during a long search.
    pub fn on_progress(self, report: impl FnMut(&Extent) + 'a) -> Exploration<'a> {
        Exploration { report: Box::new(report), ..self }
    }

    /// Hands over each history as it is found. The first is the one that a run gives.
    pub fn for_each(mut self, mut take: impl FnMut(&[Event]) -> Result<()>) -> Result<Extent> {
        Ok(self.search_histories(&Question::default(), false, |run| take(&events(run)))?.extent)
    }

    /// Hands over at least one history of each set that differ only in orders that cannot matter.
    pub(crate) fn for_each_class(mut self, take: impl FnMut(&mut Run) -> Result<()>) -> Result<Extent> {
        let question = Question::default();
        Ok(self.search_histories(&question, self.may_reduce(&question), take)?.extent)
    }

    /// Counts the histories.
    pub fn count(mut self) -> Result<Extent> {
        Ok(self.search_histories(&Question::default(), false, |_| Ok(()))?.extent)
    }

    /// Counts the distinct rows of values that the parameters have after any event, leaving out those that are bookkeeping.
    pub fn count_states(mut self) -> Result<(usize, Extent)> {
        self.search(&Question { counts_rows: true, ..Question::default() })
            .map(|answer| (answer.rows, answer.extent))
    }

    /// The values that some parameters can have at the end of a history.
    pub fn outcomes(mut self, parameters: &[Term]) -> Result<Outcomes> {
        let mut checker = self.program.simulation(&self.frame);
        parameters.iter().try_for_each(|parameter| checker.check_parameter(parameter))?;
        let outcomes = parameters.iter().map(|parameter| parameter.0.clone()).collect();
        let Answer { mut outcomes, race, mut extent, .. } =
            self.search(&Question { outcomes, ..Question::default() })?;
        if outcomes.is_empty() && extent.cut.is_none() {
            extent.notes.push("No history ends, so there are no final values. Give --until.".to_owned());
        }
        outcomes.sort_by(dmod_syntax::standard_order);
        let cells = |row: &Tree| {
            row.list_prefix().0.into_iter().map(|cell| cell.args().first().cloned().map(Term)).collect()
        };
        let race = race.map(|pair| pair.map(|event| Term(self.program.0.model.shown(&event))));
        Ok(Outcomes { rows: outcomes.iter().map(cells).collect(), race, extent })
    }

    /// Looks for a history in which an event fits the pattern.
    pub fn reach(self, pattern: &Term) -> Result<(Verdict, Extent)> {
        pattern.check_is_pattern()?;
        self.verdict(&Question { target: Target::Event(pattern.0.clone()), ..Question::default() })
    }

    /// Looks for a history that stops with an entity still there or, in other notations, stops at all before its time limit.
    pub fn deadlock(self) -> Result<(Verdict, Extent)> {
        let has_entities = self.program.0.model.entities;
        let mut run = self.program.run_for_search(&self.frame);
        run.find_time_limit().map_err(|failure| self.program.error(failure))?;
        let (verdict, mut extent) =
            self.verdict(&Question { target: Target::Deadlock, ..Question::default() })?;
        if has_entities
            && matches!(verdict, Verdict::NoWitness)
            && (extent.histories == 0 || run.until().is_some())
        {
            extent.notes.push(
                "Only a history that stops counts. Some entities may still wait for ever while a source, a calendar or another entity goes on."
                    .to_owned(),
            );
        }
        Ok((verdict, extent))
    }

    /// Looks for a history in which a short-form goal fails after some event.
    pub fn always(self, goal: &Term) -> Result<(Verdict, Extent)> {
        let goal = match &self.program.0.formalism {
            Some(Formalism::EventGraph(graph)) => graph.vocabulary.with_values(&goal.0),
            Some(Formalism::Processes(processes)) => processes.vocabulary.with_values(&goal.0),
            _ => goal.0.clone(),
        };
        let (read, history) = self.program.on_history(&goal);
        if let Some(slip) = self.program.bare_parameter(&read, Span::NONE) {
            return Err(Error::Request(self.program.diagnostic(&slip)));
        }
        let whole = expand_goal(&Tree::app(",", [Tree::app("$present", [history.clone()]), read.clone()]));
        self.verdict(&Question {
            target: Target::Violation(whole),
            goal: Some((read, history)),
            ..Question::default()
        })
    }

    fn verdict(mut self, question: &Question) -> Result<(Verdict, Extent)> {
        let Answer { witness, mut extent, .. } = self.search(question)?;
        let Some(mut run) = witness else {
            return Ok((if extent.cut.is_some() { Verdict::Undecided } else { Verdict::NoWitness }, extent));
        };
        extent.witness_at = run.len().checked_sub(1);
        Ok((Verdict::Witness(self.completed(&mut run)), extent))
    }

    /// Runs a witness on to its end, so that it is a whole history. One that may be endless is left as it is.
    fn completed(&self, run: &mut Run) -> Vec<Event> {
        const MAX_IF_UNBOUNDED: usize = 1 << 14;
        let start = run.len();
        let is_bounded = run.until().is_some() || run.frame().max_events.is_some();
        for _ in 0..if is_bounded { self.max_steps_of_histories() } else { MAX_IF_UNBOUNDED } {
            match run.step(None) {
                Ok(None) => {}
                Ok(Some(_)) => return events(run),
                Err(_) => break,
            }
        }
        events(run).into_iter().take(start).collect()
    }
}
