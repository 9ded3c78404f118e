//! Joining a line, leaving it, and finding who is next.

use dmod_history::{ParameterId, Quantity};
use dmod_logic::{Cell, Error};
use dmod_syntax::Number;
use hashbrown::HashMap;

use crate::context::{Context, difference};
use crate::journal::{Entry, Outcome, Waiting};
use crate::line::{Demand, Line, LineId, PartyId, Rank, Request, StationId};
use crate::names::{Names, put};
use crate::party::Parties;
use crate::station::{Side, Stations};

/// The queues of one run.
#[derive(Clone, Default)]
pub struct Queues {
    pub(crate) stations: Stations,
    pub(crate) parties: Parties,
    pub(crate) lines: Vec<Line>,
    by_demand: HashMap<Demand, LineId>,
    free_lines: Vec<LineId>,
    /// The patterns that takers wait with, and for each how many lines have it.
    pub(crate) patterns: Names,
    pattern_uses: Vec<usize>,
    /// The lines whose heads may have become answerable. No other can be.
    hopeful: Vec<LineId>,
    arrivals: u64,
    /// For each name of a process, how many have started.
    pub(crate) started: HashMap<Cell, usize>,
    pub(crate) is_for_processes: bool,
    pub(crate) journal: Vec<Entry>,
    pub(crate) journal_position: usize,
    pub(crate) error: Option<Error>,
}

/// A holder's units that are to be taken from it.
pub(crate) struct Victim {
    pub party: PartyId,
    pub station: StationId,
    pub rank: Rank,
}

/// How the head of a line can be met.
pub(crate) struct Answer {
    pub line: LineId,
    /// Which of its needs, or which item.
    pub choice: usize,
    pub victims: Vec<Victim>,
}

impl Queues {
    pub fn new(is_for_processes: bool) -> Queues {
        Queues { is_for_processes, ..Queues::default() }
    }

    /// What the event at a position has done, if it made the latest operation.
    pub fn journal(&self, position: usize) -> &[Entry] {
        if position == self.journal_position { &self.journal } else { &[] }
    }

    /// The number of the party with a name.
    pub fn party(&self, name: dmod_logic::Node<'_>, tape: &dmod_logic::Tape) -> Option<usize> {
        self.parties.names.find(name, tape)
    }

    /// Every request that has not been answered, in order of arrival.
    pub fn waiting(&self) -> Vec<Waiting<'_>> {
        let mut all = Vec::new();
        for line in &self.lines {
            for (rank, request) in &line.requests {
                let station =
                    |&station: &StationId| (&self.stations.names[station], self.side(line, station).queued);
                let waiting = Waiting {
                    party: request.party,
                    who: &self.parties.names[request.party],
                    since: &request.since,
                    stations: line.stations.iter().map(station).collect(),
                    is_for_room: line.is_for_room(),
                };
                all.push((rank.arrival, waiting));
            }
        }
        all.sort_by_key(|&(arrival, _)| arrival);
        all.into_iter().map(|(_, waiting)| waiting).collect()
    }

    pub(crate) fn side(&self, line: &Line, station: StationId) -> Side {
        if line.is_for_room() { self.stations[station].inlet } else { self.stations[station].outlet }
    }

    /// A number that has not been given out before.
    pub(crate) fn next_arrival(&mut self) -> u64 {
        self.arrivals += 1;
        self.arrivals
    }

    /// Puts a new request at the end of those of its priority.
    pub(crate) fn ask(
        &mut self,
        party: PartyId,
        demand: Demand,
        priority: &Number,
        load: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let rank = Rank { priority: Quantity::of(priority), arrival: self.next_arrival() };
        self.parties[party].latest = (rank.arrival, false);
        let load = context.heap().share(load);
        self.join(demand, rank, Request { party, since: context.now.clone(), load, earlier: None }, context)
    }

    pub(crate) fn join(
        &mut self,
        demand: Demand,
        rank: Rank,
        request: Request,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let line = match self.by_demand.get(&demand) {
            Some(&line) => line,
            None => self.open_line(demand, context),
        };
        self.parties[request.party].places.push_back((line, rank.clone()));
        self.lines[line].requests.insert(rank, request);
        self.hope_for(line);
        self.count(line, 1, context)
    }

    fn open_line(&mut self, demand: Demand, context: &mut Context<'_, '_>) -> LineId {
        let line = self.free_lines.pop().unwrap_or(self.lines.len());
        let stations = demand.stations();
        let mut is_listed = true;
        if let Demand::Item(_, Some(pattern)) = demand {
            self.pattern_uses.resize(self.pattern_uses.len().max(pattern + 1), 0);
            self.pattern_uses[pattern] += 1;
            is_listed = self.has_blanks(pattern, context);
        }
        for &station in stations.iter().filter(|_| is_listed) {
            self.stations[station].lines.push(line);
        }
        self.by_demand.insert(demand.clone(), line);
        put(&mut self.lines, line, Line { demand, stations, requests: Default::default() });
        line
    }

    fn close_line(&mut self, line: LineId) {
        let Line { demand, stations, .. } = &self.lines[line];
        if let Demand::Item(_, Some(pattern)) = *demand {
            self.pattern_uses[pattern] -= 1;
            if self.pattern_uses[pattern] == 0 {
                self.patterns.remove(pattern);
            }
        }
        for &station in stations {
            self.stations[station].lines.retain(|&own| own != line);
        }
        self.by_demand.remove(demand);
        self.free_lines.push(line);
    }

    pub(crate) fn line_of(&self, demand: &Demand) -> Option<LineId> {
        self.by_demand.get(demand).copied()
    }

    fn count(&self, line: LineId, change: i64, context: &mut Context<'_, '_>) -> Result<(), Error> {
        let line = &self.lines[line];
        line.stations.iter().try_for_each(|&station| context.add(self.side(line, station).queued, change))
    }

    pub(crate) fn head(&self, line: LineId) -> Option<(&Rank, &Request)> {
        self.lines[line].requests.first_key_value()
    }

    /// Takes a request out of its line. The line can still be read until another is joined.
    pub(crate) fn leave(
        &mut self,
        line: LineId,
        rank: &Rank,
        context: &mut Context<'_, '_>,
    ) -> Result<Request, Error> {
        let request =
            self.lines[line].requests.remove(rank).ok_or_else(|| Error::system("a request is in no line"))?;
        let places = &mut self.parties[request.party].places;
        if let Some(index) = places.iter().position(|place| place.0 == line && place.1 == *rank) {
            places.remove(index);
        }
        self.count(line, -1, context)?;
        if self.lines[line].requests.is_empty() && !self.lines[line].demand.is_usual() {
            self.close_line(line);
        }
        Ok(request)
    }

    /// Takes a request out of its line unanswered.
    pub(crate) fn withdraw(
        &mut self,
        line: LineId,
        rank: &Rank,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let request = self.leave(line, rank, context)?;
        for station in self.lines[line].stations.clone() {
            self.note_wait(
                &request,
                self.side(&self.lines[line], station).queued,
                Outcome::Withdrawn,
                context,
            )?;
        }
        self.hope_for(line);
        Ok(())
    }

    pub(crate) fn note_wait(
        &mut self,
        request: &Request,
        queue: ParameterId,
        outcome: Outcome,
        context: &Context<'_, '_>,
    ) -> Result<(), Error> {
        let wait = difference(&context.now, &request.since)?;
        self.journal.push(Entry::Waited { party: request.party, queue, wait, outcome });
        Ok(())
    }

    pub(crate) fn hope_for(&mut self, line: LineId) {
        self.hopeful.push(line);
    }

    /// Has the lines at a station looked at again.
    pub(crate) fn hope_at(&mut self, station: StationId) {
        self.hopeful.extend(&self.stations[station].lines);
    }

    pub(crate) fn give_up_hope(&mut self) {
        self.hopeful.clear();
    }

    /// The first request that can be met: takers before putters, and then by rank.
    pub(crate) fn next_answer(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Answer>, Error> {
        let mut hopeful = std::mem::take(&mut self.hopeful);
        hopeful.retain(|&line| self.head(line).is_some());
        hopeful.sort_unstable_by_key(|&line| {
            std::cmp::Reverse((self.lines[line].is_for_room(), self.head(line).map(|(rank, _)| rank)))
        });
        hopeful.dedup();
        let mut answer = None;
        while let Some(&line) = hopeful.last() {
            answer = match self.lines[line].demand {
                Demand::Units(_) => self.answer_with_units(line, context)?,
                _ => self.answer_from_stock(line, context)?,
            };
            if answer.is_some() {
                break;
            }
            hopeful.pop();
        }
        self.hopeful = hopeful;
        Ok(answer)
    }
}
