//! Joining a line, leaving it, and finding who is next.

use dmod_logic::{Cell, CellMap, Error, Heap};
use dmod_model::Quantity;
use dmod_state::ParameterId;

use hashbrown::HashMap;

use crate::atoms::Words;
use crate::context::{Context, value_of};
use crate::journal::{Entry, Outcome, Waiting};
use crate::line::{Demand, Line, LineId, PartyId, Request, StationId, Want};
use crate::names::{Names, put};
use crate::next_events::Sequel;
use crate::party::Parties;
use crate::ranked::Rank;
use crate::station::{Side, Stations};

/// The queues of one run.
#[derive(Clone, Default)]
pub struct Queues {
    pub(crate) stations: Stations,
    pub(crate) parties: Parties,
    pub(crate) lines: Vec<Line>,
    /// The lines for demands that are not usual. Each is closed when it is empty.
    by_demand: HashMap<Demand, LineId>,
    free_lines: Vec<LineId>,
    /// The patterns that takers wait with, and for each how many lines have it.
    pub(crate) patterns: Names,
    pattern_uses: Vec<usize>,
    /// The lines whose heads may have become answerable. No other can be.
    hopeful: Vec<LineId>,
    /// Those of the latest answer.
    pub(crate) victims: Vec<Victim>,
    pub(crate) arrivals: u64,
    /// For each name of a process, how many have started.
    pub(crate) started: CellMap<usize>,
    pub(crate) sequel: Sequel,
    pub(crate) words: Option<Box<Words>>,
    pub(crate) is_for_processes: bool,
    pub(crate) journal: Vec<Entry>,
    pub(crate) journal_position: usize,
    pub(crate) error: Option<Error>,
}

/// A holder's units that are to be taken from it.
#[derive(Clone)]
pub(crate) struct Victim {
    pub party: PartyId,
    pub station: StationId,
    pub rank: Rank,
}

/// How the head of a line can be met, once any victims have lost their units.
#[derive(Clone, Copy)]
pub(crate) struct Answer {
    pub line: LineId,
    /// Which of its needs, or which item.
    pub choice: usize,
}

impl Queues {
    pub fn new(is_for_processes: bool) -> Queues {
        Queues { is_for_processes, ..Queues::default() }
    }

    /// What the event at a position has done, if it made the latest operation.
    #[inline]
    pub fn journal(&self, position: usize) -> &[Entry] {
        if position == self.journal_position { &self.journal } else { &[] }
    }

    /// The number of the party with a name.
    pub fn party(&self, name: Cell, heap: &Heap) -> Option<usize> {
        self.parties.find(name, heap)
    }

    /// Whether any entity has started and not ended, or any `Who` waits or holds.
    pub fn has_parties(&self) -> bool {
        !self.parties.names.is_empty()
    }

    /// Every request that has not been answered, in order of arrival.
    pub fn waiting(&self) -> Vec<Waiting> {
        let mut all = Vec::new();
        for line in &self.lines {
            for (rank, request) in line.requests.iter() {
                let station =
                    |&station: &StationId| (self.stations.names[station], self.side(line, station).queued);
                let waiting = Waiting {
                    party: request.party,
                    who: self.parties.names[request.party],
                    since: request.since,
                    stations: line.stations.iter().map(station).collect(),
                    is_for_room: line.is_for_room(),
                    is_for_units: !matches!(line.demand, Demand::Stock(..)),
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

    /// The rank of a new request: the last of its priority.
    #[inline(always)]
    pub(crate) fn new_rank(&mut self, party: PartyId, priority: Cell, heap: &Heap) -> Rank {
        let priority = Quantity::of_cell(priority).unwrap_or_else(|| Quantity::of(&value_of(priority, heap)));
        self.rank_last(party, priority)
    }

    #[inline(always)]
    pub(crate) fn rank_last(&mut self, party: PartyId, priority: Quantity) -> Rank {
        let rank = Rank { priority, arrival: self.next_arrival() };
        self.parties[party].latest = (rank.arrival, false);
        rank
    }

    pub(crate) fn join(
        &mut self,
        demand: Demand,
        rank: Rank,
        request: Request,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let line = self.line_of(&demand).unwrap_or_else(|| self.open_line(demand, context));
        self.put_in_line(line, rank, request);
        self.hope_for(line);
        self.count(line, 1, context)
    }

    /// The caller must count it as queued.
    #[inline(always)]
    pub(crate) fn put_in_line(&mut self, line: LineId, rank: Rank, request: Request) {
        self.parties[request.party].places.push_back((line, rank.clone()));
        self.lines[line].requests.insert(rank, request);
    }

    #[inline(never)]
    fn open_line(&mut self, demand: Demand, context: &mut Context<'_, '_>) -> LineId {
        let line = self.free_lines.pop().unwrap_or(self.lines.len());
        let stations = demand.stations();
        let mut is_listed = true;
        if let Some(pattern) = demand.pattern() {
            self.pattern_uses.resize(self.pattern_uses.len().max(pattern + 1), 0);
            self.pattern_uses[pattern] += 1;
            is_listed = self.has_blanks(pattern, context);
        }
        for &station in stations.iter().filter(|_| is_listed) {
            self.stations[station].lines.push(line);
        }
        match demand.as_usual() {
            Some((station, which)) => self.stations[station].usual[which] = Some(line),
            None => drop(self.by_demand.insert(demand.clone(), line)),
        }
        put(&mut self.lines, line, Line { demand, stations, requests: Default::default() });
        line
    }

    #[inline(never)]
    fn close_line(&mut self, line: LineId) {
        let Line { demand, stations, .. } = &self.lines[line];
        if let Some(pattern) = demand.pattern() {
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

    #[inline(always)]
    pub(crate) fn line_of(&self, demand: &Demand) -> Option<LineId> {
        match demand.as_usual() {
            Some((station, which)) => self.stations[station].usual[which],
            None => self.unusual_line(demand),
        }
    }

    #[inline(never)]
    fn unusual_line(&self, demand: &Demand) -> Option<LineId> {
        self.by_demand.get(demand).copied()
    }

    #[inline(always)]
    fn count(&self, line: LineId, change: i64, context: &mut Context<'_, '_>) -> Result<(), Error> {
        let line = &self.lines[line];
        match line.demand {
            Demand::Stock(station, Want::Room) => context.add(self.stations[station].inlet.queued, change),
            Demand::Units((station, _)) | Demand::Stock(station, _) => {
                context.add(self.stations[station].outlet.queued, change)
            }
            Demand::Needs(_) => self.count_at_each(line, change, context),
        }
    }

    #[inline(never)]
    fn count_at_each(&self, line: &Line, change: i64, context: &mut Context<'_, '_>) -> Result<(), Error> {
        line.stations.iter().try_for_each(|&station| context.add(self.side(line, station).queued, change))
    }

    pub(crate) fn head(&self, line: LineId) -> Option<(&Rank, &Request)> {
        self.lines[line].requests.first()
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
        self.follow_departure(line, rank, request.party, context)?;
        Ok(request)
    }

    #[inline(always)]
    fn follow_departure(
        &mut self,
        line: LineId,
        rank: &Rank,
        party: PartyId,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let places = &mut self.parties[party].places;
        let is_it = |place: &(LineId, Rank)| place.0 == line && place.1.arrival == rank.arrival;
        let index = places.iter().position(is_it);
        if let Some(index) = index {
            places.remove(index);
        }
        self.count(line, -1, context)?;
        if self.lines[line].demand.as_usual().is_none() && self.lines[line].requests.is_empty() {
            self.close_line(line);
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn leave_first(
        &mut self,
        line: LineId,
        context: &mut Context<'_, '_>,
    ) -> Result<(Rank, Request), Error> {
        let (rank, request) =
            self.lines[line].requests.pop_first().ok_or_else(|| Error::system("nobody is in line"))?;
        self.follow_departure(line, &rank, request.party, context)?;
        Ok((rank, request))
    }

    /// Takes a request out of its line unanswered.
    pub(crate) fn withdraw(
        &mut self,
        line: LineId,
        rank: &Rank,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let request = self.leave(line, rank, context)?;
        for place in 0..self.lines[line].stations.len() {
            let queue = self.side(&self.lines[line], self.lines[line].stations[place]).queued;
            self.note_wait(&request, queue, Outcome::Withdrawn);
        }
        self.hope_for(line);
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn note_wait(&mut self, request: &Request, queue: ParameterId, outcome: Outcome) {
        self.journal.push(Entry::Waited { party: request.party, queue, since: request.since, outcome });
    }

    #[inline]
    pub(crate) fn hope_for(&mut self, line: LineId) {
        if !self.lines[line].requests.is_empty() && self.hopeful.last() != Some(&line) {
            self.hopeful.push(line);
        }
    }

    /// Has the lines at a station looked at again.
    #[inline]
    pub(crate) fn hope_at(&mut self, station: StationId) {
        for &line in &self.stations[station].lines {
            if !self.lines[line].requests.is_empty() && self.hopeful.last() != Some(&line) {
                self.hopeful.push(line);
            }
        }
    }

    pub(crate) fn give_up_hope(&mut self) {
        self.hopeful.clear();
    }

    /// The first request that can be met: takers before putters, and then by rank.
    pub(crate) fn next_answer(&mut self, context: &mut Context<'_, '_>) -> Result<Option<Answer>, Error> {
        if self.hopeful.len() > 1 {
            self.sort_hopeful();
        }
        while let Some(&line) = self.hopeful.last() {
            self.victims.clear();
            let choice = match self.lines[line].demand {
                _ if self.lines[line].requests.is_empty() => None,
                Demand::Units(units) if !self.stations[units.0].is_preemptive => {
                    self.are_free(&[units], context)?.then_some(0)
                }
                Demand::Units(_) | Demand::Needs(_) => self.choice_of_units(line, context)?,
                Demand::Stock(station, want) => {
                    let load = self.head(line).map_or(Cell::NIL, |(_, request)| request.load);
                    self.choice_from_stock(station, want, load, context)?
                }
            };
            if let Some(choice) = choice {
                return Ok(Some(Answer { line, choice }));
            }
            self.hopeful.pop();
        }
        Ok(None)
    }

    /// Puts the line that is to be looked at first last.
    #[inline(never)]
    fn sort_hopeful(&mut self) {
        let lines = &self.lines;
        self.hopeful.sort_unstable_by_key(|&line| {
            std::cmp::Reverse((lines[line].is_for_room(), lines[line].requests.first().map(|(rank, _)| rank)))
        });
        self.hopeful.dedup();
    }
}
