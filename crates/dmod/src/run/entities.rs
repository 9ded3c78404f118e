//! The entities of a model of processes.

use std::collections::VecDeque;
use std::fmt;

use dmod_experiment::{Life, MAX_RECORDS, Roster, too_many_records};
use dmod_queues::Queues;
use dmod_syntax::Term as Tree;
use hashbrown::HashSet;

use crate::{Diagnostic, Error, Result, Simulation, StopReason, Term};

/// What has become of one entity.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entity {
    /// The name of its process.
    pub process: Term,
    /// It was the so-manyth of that name to start.
    pub number: i64,
    /// When it was started.
    pub started: Term,
    /// When it ended, unless it was still there at the end of the run.
    pub ended: Option<Term>,
    /// Each resource, store or container that it has asked, with how long it waited in all.
    pub waits: Vec<(Term, Term)>,
    /// The latest value of each of its records.
    pub records: Vec<(Term, Term)>,
}

/// Runs a simulation, and yields each entity as it ends. Those that are still there at the end come last.
///
/// ```
/// let program = dmod::Program::from_text(
///     ":- formalism(processes).
///      resource(desk, 1).
///      source(visitor, [every(1), limit(3)]).
///      visitor does use(desk, 2).",
/// )?;
/// let mut simulation = program.simulation(&dmod::Frame::new());
/// let last = simulation.entities()?.last().unwrap()?;
/// assert_eq!((last.number, last.ended, &last.waits[0].1), (3, Some(7.into()), &2.into()));
/// # Ok::<(), dmod::Error>(())
/// ```
pub struct Entities<'a> {
    simulation: &'a mut Simulation,
    /// Until the run is over.
    roster: Option<Roster>,
    ready: VecDeque<Life>,
    record_names: HashSet<Tree>,
}

/// An entity that stands in a queue. It displays as `writer:1 waits for paper`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Wait {
    /// Who waits.
    pub entity: Term,
    /// The resources, or the store or container.
    pub stations: Vec<Term>,
    /// Whether it waits to put something in.
    pub is_for_room: bool,
}

impl fmt::Display for Wait {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stations: Vec<String> = self.stations.iter().map(Term::to_string).collect();
        let room = if self.is_for_room { "room in " } else { "" };
        write!(out, "{} waits for {room}{}", self.entity, stations.join(", "))
    }
}

impl Simulation {
    /// Follows the entities of a run that has not started yet.
    pub fn entities(&mut self) -> Result<Entities<'_>> {
        if !self.run.model().entities {
            return Err(Error::request("only a model of processes has entities"));
        } else if !self.is_empty() {
            return Err(Error::request("entities can be followed only from the start of a run"));
        }
        let roster = Some(Roster::new(&mut self.run));
        Ok(Entities { simulation: self, roster, ready: VecDeque::new(), record_names: HashSet::new() })
    }

    /// The entities that stand in queues, in the order in which they asked.
    pub fn waiting(&self) -> Vec<Wait> {
        let queues = self.run.mechanism::<Queues>().filter(|_| self.run.model().entities);
        let describe = |waiting: dmod_queues::Waiting| Wait {
            entity: Term(self.run.term(self.run.heap().node(waiting.who))),
            stations: waiting
                .stations
                .iter()
                .map(|(name, _)| Term(self.run.term(self.run.heap().node(*name))))
                .collect(),
            is_for_room: waiting.is_for_room,
        };
        queues.map_or(Vec::new(), Queues::waiting).into_iter().map(describe).collect()
    }
}

impl Entity {
    fn of(life: Life) -> Entity {
        let pairs = |pairs: Vec<(Tree, Tree)>| {
            pairs.into_iter().map(|(name, value)| (Term(name), Term(value))).collect()
        };
        let waits = life.waits.into_iter().map(|(station, wait)| (station, Tree::number(wait))).collect();
        Entity {
            process: Term(life.process),
            number: life.number,
            started: Term(Tree::number(life.started)),
            ended: life.ended.map(|time| Term(Tree::number(time))),
            waits: pairs(waits),
            records: pairs(life.records),
        }
    }
}

impl Entities<'_> {
    /// As [`Simulation::take_warnings`].
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        self.simulation.take_warnings()
    }

    fn advance(&mut self) -> Result<()> {
        let Some(mut roster) = self.roster.take() else { return Ok(()) };
        while self.simulation.advance(None)? {
            if let Some(life) = roster.observe(&self.simulation.run) {
                self.ready.push_back(life);
                self.roster = Some(roster);
                return Ok(());
            }
        }
        let is_cut_short = self.simulation.stop_reason() == Some(StopReason::MaxEvents);
        self.ready.extend(roster.finish(&self.simulation.run, is_cut_short));
        Ok(())
    }
}

impl Iterator for Entities<'_> {
    type Item = Result<Entity>;

    fn next(&mut self) -> Option<Result<Entity>> {
        if self.ready.is_empty()
            && let Err(error) = self.advance()
        {
            return Some(Err(error));
        }
        let life = self.ready.pop_front()?;
        for (name, _) in &life.records {
            if self.record_names.insert(name.clone()) && self.record_names.len() > MAX_RECORDS {
                self.roster = None;
                self.ready.clear();
                return Some(Err(Error::request(too_many_records(name))));
            }
        }
        Some(Ok(Entity::of(life)))
    }
}
