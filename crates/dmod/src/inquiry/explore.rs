//! What else could have happened.

use dmod_history::Run;
use dmod_inquiry::{Explorer, Progress, Target};
use dmod_logic::expand_goal;
use dmod_syntax::{Span, Term as Tree};
use dmod_translate::Formalism;
use hashbrown::HashSet;

use crate::{Diagnostic, Error, Event, Frame, Program, Result, Term};

const DEFAULT_MAX_STEPS: usize = 10_000_000;
const STEPS_PER_REPORT: usize = 1 << 14;

/// A search through the histories of a program, one for each way of ordering simultaneous events.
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
    program: Program,
    frame: Frame,
    max_steps: usize,
    max_histories: usize,
    reduces: bool,
    report: Box<dyn FnMut(&Extent) + 'a>,
}

/// How far a search went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Extent {
    /// How many histories it came to the end of.
    pub histories: usize,
    /// How many events it made occur, over all of them.
    pub steps: usize,
    /// Whether it left out orders that cannot matter.
    pub is_reduced: bool,
    /// The position, in a witness, of the event that settled the question.
    pub witness_at: Option<usize>,
    /// The bound that cut it short, if one did.
    pub cut: Option<String>,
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

/// The result of looking for an event, or for a state in which a goal fails.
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
            max_steps: DEFAULT_MAX_STEPS,
            max_histories: usize::MAX,
            reduces: true,
            report: Box::new(|_| ()),
        }
    }
}

fn events(run: &Run) -> Vec<Event> {
    (0..run.len()).map(|position| Event::at(run, position)).collect()
}

impl<'a> Exploration<'a> {
    /// Gives up after this many events over all histories. The default is ten million.
    pub fn max_steps(self, max_steps: usize) -> Exploration<'a> {
        Exploration { max_steps, ..self }
    }

    /// Gives up after this many histories.
    pub fn max_histories(self, max_histories: usize) -> Exploration<'a> {
        Exploration { max_histories, ..self }
    }

    /// Tries even the orders that cannot matter.
    pub fn unreduced(self) -> Exploration<'a> {
        Exploration { reduces: false, ..self }
    }

    /// Calls `report` now and then during a long search.
    pub fn on_progress(self, report: impl FnMut(&Extent) + 'a) -> Exploration<'a> {
        Exploration { report: Box::new(report), ..self }
    }

    /// Hands over each history as it is found. The first is the one that a run gives.
    pub fn for_each(mut self, mut take: impl FnMut(&[Event]) -> Result<()>) -> Result<Extent> {
        Ok(self.search(Target::None, false, |explorer, _| take(&events(&explorer.run)))?.1)
    }

    /// Hands over at least one history of each set that differ only in orders that cannot matter.
    pub(crate) fn for_each_class(mut self, mut take: impl FnMut(&mut Run) -> Result<()>) -> Result<Extent> {
        Ok(self.search(Target::None, self.may_reduce(None), |explorer, _| take(&mut explorer.run))?.1)
    }

    /// Counts the histories.
    pub fn count(mut self) -> Result<Extent> {
        Ok(self.search(Target::None, false, |_, _| Ok(()))?.1)
    }

    /// The values that some parameters can have at the end of a history.
    pub fn outcomes(mut self, parameters: &[Term]) -> Result<Outcomes> {
        let program = self.program.clone();
        let mut checker = self.program.simulation(&self.frame);
        parameters.iter().try_for_each(|parameter| checker.check_parameter(parameter))?;
        let mut found = HashSet::new();
        let mut race = None;
        let (_, extent) = self.search(Target::None, self.may_reduce(None), |explorer, is_whole| {
            let run = &mut explorer.run;
            // A value is wrapped, so that a row without one is still a term.
            let cell =
                |parameter: &Term| Ok(Tree::list(run.value(&parameter.0, run.len())?.map(|found| found.0)));
            let row = parameters
                .iter()
                .map(cell)
                .collect::<std::result::Result<Vec<_>, _>>()
                .map_err(|failure| program.error(failure))?;
            if is_whole && found.insert(Tree::list(row)) && found.len() == 2 {
                race = explorer.parting().map(|pair| pair.map(|event| Term(program.0.model.shown(&event))));
            }
            Ok(())
        })?;
        let mut rows: Vec<Tree> = found.into_iter().collect();
        rows.sort_by(dmod_syntax::standard_order);
        let cells = |row: &Tree| {
            row.list_prefix().0.into_iter().map(|cell| cell.args().first().cloned().map(Term)).collect()
        };
        Ok(Outcomes { rows: rows.iter().map(cells).collect(), race, extent })
    }

    /// Looks for a history in which an event fits the pattern.
    pub fn reach(mut self, pattern: &Term) -> Result<(Verdict, Extent)> {
        pattern.check_is_pattern()?;
        self.search(Target::Event(pattern.0.clone()), self.may_reduce(None), |_, _| Ok(()))
    }

    /// Looks for a history in which a short-form goal fails after some event.
    pub fn always(mut self, goal: &Term) -> Result<(Verdict, Extent)> {
        let goal = match &self.program.0.formalism {
            Some(Formalism::EventGraph(graph)) => graph.vocabulary.with_values(&goal.0),
            Some(Formalism::Processes(processes)) => processes.vocabulary.with_values(&goal.0),
            _ => goal.0.clone(),
        };
        let (read, history) = self.program.on_history(&goal);
        if let Some(slip) = self.program.bare_parameter(&read, Span::NONE) {
            return Err(Error::Request(self.program.diagnostic(&slip)));
        }
        let whole = expand_goal(&Tree::app(",", [Tree::app("$history", [history.clone()]), read.clone()]));
        self.search(Target::Violation(whole), self.may_reduce(Some((&read, &history))), |_, _| Ok(()))
    }

    fn may_reduce(&self, goal: Option<(&Tree, &Tree)>) -> bool {
        self.reduces
            && self.frame.inner.algorithm == crate::Algorithm::Queued
            && self.program.0.model.is_blind_to_order(&self.program.0.core, goal)
    }

    /// Calls `visit` at the end of each history, and says there whether the history is whole.
    fn search(
        &mut self,
        target: Target,
        is_reduced: bool,
        mut visit: impl FnMut(&mut Explorer, bool) -> Result<()>,
    ) -> Result<(Verdict, Extent)> {
        let failed = |failure| self.program.error(failure);
        let start = |is_reduced| {
            Explorer::new(self.program.simulation(&self.frame).run, target.clone(), is_reduced)
                .map_err(failed)
        };
        let mut explorer = start(is_reduced)?;
        let mut extent = Extent { is_reduced, ..Extent::default() };
        extent.cut = loop {
            match explorer.step().map_err(failed)? {
                Progress::Exhausted => break extent.cut.take(),
                Progress::Witness => {
                    let witness_at = Some(explorer.run.len() - 1);
                    let histories = extent.histories + 1;
                    let witness = Verdict::Witness(self.completed(&mut explorer));
                    let warnings = self.program.run_warnings(&explorer.run.take_warnings());
                    return Ok((witness, Extent { cut: None, witness_at, histories, warnings, ..extent }));
                }
                Progress::InDoubt => {
                    explorer = start(false)?;
                    extent = Extent::default();
                    continue;
                }
                Progress::TooLong => {
                    break Some("one history is too long to search; give --until or --max-events".to_owned());
                }
                _ if extent.steps >= self.max_steps => {
                    break Some(format!("over {} events in all (--max-steps)", self.max_steps));
                }
                _ if extent.histories >= self.max_histories => {
                    break Some(format!("over {} histories (--max-histories)", self.max_histories));
                }
                Progress::Working => {}
                end => {
                    extent.histories += 1;
                    if end == Progress::Unfinished {
                        extent.cut =
                            Some("some histories go on past the limit on events (--max-events)".to_owned());
                    }
                    visit(&mut explorer, end == Progress::History)?;
                }
            }
            extent.steps += 1;
            if extent.steps.is_multiple_of(STEPS_PER_REPORT) {
                (self.report)(&extent);
            }
        };
        extent.warnings = self.program.run_warnings(&explorer.run.take_warnings());
        Ok((if extent.cut.is_some() { Verdict::Undecided } else { Verdict::NoWitness }, extent))
    }

    /// Runs a witness on to its end, so that it is a whole history. One that may be endless is left as it is.
    fn completed(&self, explorer: &mut Explorer) -> Vec<Event> {
        let start = explorer.run.len();
        let run = &mut explorer.run;
        let is_bounded = run.until().is_some() || run.frame().max_events.is_some();
        for _ in 0..if is_bounded { self.max_steps } else { STEPS_PER_REPORT } {
            match run.step(None) {
                Ok(None) => {}
                Ok(Some(_)) => return events(run),
                Err(_) => break,
            }
        }
        events(run).into_iter().take(start).collect()
    }
}
