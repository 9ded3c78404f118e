//! Resources: granting units, giving them back, and taking them away.

use dmod_logic::{Cell, Error, Heap};

use smallvec::smallvec;

use crate::atoms::Words;
use crate::context::{Context, PAIR, ZERO};
use crate::journal::Outcome;
use crate::line::{Demand, LineId, Need, PartyId, Request, Service, StationId, Units};
use crate::party::{Holding, Parties};
use crate::queues::{Queues, Victim};
use crate::ranked::Rank;
use crate::station::{Kind, Station};

/// Whether a need is written as just the name of a resource.
#[inline(always)]
pub(crate) fn is_name(need: Cell, words: &Words, heap: &Heap) -> bool {
    match heap.functor_of_structure(need) {
        Some(functor) => functor != PAIR && functor != words.one_of,
        None => need != Cell::NIL && !need.is_compound(),
    }
}

impl Station {
    /// How many units would have to come free for so many to be had. Nothing if it has not that many in all.
    #[inline(always)]
    fn lacking(&self, units: u64, context: &mut Context<'_, '_>) -> Result<Option<f64>, Error> {
        let [capacity, busy] = [context.value(self.capacity)?, context.value(self.busy)?];
        let (capacity, busy) = match capacity.as_small_int().zip(busy.as_small_int()) {
            Some((capacity, busy)) => (capacity as f64, busy as f64),
            None => self.capacity_and_busy(context)?,
        };
        let units = units as i64 as f64;
        Ok((units <= capacity).then_some(busy + units - capacity))
    }

    #[inline(never)]
    fn capacity_and_busy(&self, context: &mut Context<'_, '_>) -> Result<(f64, f64), Error> {
        let [capacity, busy] = [context.number(self.capacity)?, context.number(self.busy)?];
        Ok((context.rounded(capacity).ceil(), context.rounded(busy)))
    }

    /// Whether so many units can be taken for a request of this rank, from these further victims: the least urgent and
    /// then the latest to ask.
    #[inline(never)]
    fn find_victims(
        &mut self,
        station: StationId,
        mut lacking: f64,
        rank: &Rank,
        parties: &Parties,
        victims: &mut Vec<Victim>,
        context: &Context<'_, '_>,
    ) -> bool {
        let mut out_of_reach = Vec::new();
        for (held, &party) in self.preemptible.iter().rev() {
            if lacking <= 0.0 || held.priority <= rank.priority {
                break;
            }
            let holder = &parties[party];
            match holder.holding(station, held).filter(|_| holder.can_lose_units(context)) {
                Some(index) => {
                    lacking -= holder.holdings[index].units as f64;
                    victims.push(Victim { party, station, rank: held.clone() });
                }
                None => out_of_reach.push(held.clone()),
            }
        }
        for held in out_of_reach {
            self.preemptible.remove(&held);
        }
        lacking <= 0.0
    }
}

impl Queues {
    /// The resource, if a need is just the name of one.
    #[inline(always)]
    pub(crate) fn one_unit(
        &mut self,
        written: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<Option<Units>, Error> {
        Ok(if is_name(written, context.words, context.heap()) {
            Some((self.stations.of_kind(written, &[Kind::Resource], context)?, 1))
        } else {
            None
        })
    }

    /// Reads `R`, `R:Count` or a list of those. The resources come in the standard order of their names.
    pub(crate) fn need(&mut self, written: Cell, context: &mut Context<'_, '_>) -> Result<Need, Error> {
        let mut need = Need::new();
        let mut pending: smallvec::SmallVec<[Cell; 4]> = smallvec![written];
        while let Some(part) = pending.pop() {
            if let Some(parts) = context.heap().elements(part) {
                pending.extend(parts);
                continue;
            }
            let counted = context
                .heap()
                .open(part, PAIR)
                .filter(|&[_, count]| context.heap().as_number(count).is_some());
            let (name, units) = match counted {
                Some([name, count]) => (name, context.count(count, "a number of units")?),
                None => (part, 1),
            };
            let station = self.stations.of_kind(name, &[Kind::Resource], context)?;
            match need.iter_mut().find(|own| own.0 == station) {
                Some(own) => own.1 = (own.1 + units).min(1 << 62),
                None => need.push((station, units)),
            }
        }
        need.retain(|own| own.1 > 0);
        let machine = &context.transaction.machine;
        let name = |station: StationId| machine.heap.node(self.stations.names[station]);
        need.sort_by(|a, b| name(a.0).compare(name(b.0), &machine.atoms));
        Ok(need)
    }

    /// The first need of a line's head that can be met, if need be from `victims`.
    #[inline(never)]
    pub(crate) fn choice_of_units(
        &mut self,
        line: LineId,
        context: &mut Context<'_, '_>,
    ) -> Result<Option<usize>, Error> {
        let Queues { lines, stations, parties, victims, .. } = self;
        let Some((rank, _)) = lines[line].requests.first() else { return Ok(None) };
        'needs: for (choice, need) in (0..).map_while(|choice| lines[line].demand.need(choice)).enumerate() {
            victims.clear();
            for &(id, units) in need {
                let station = &mut stations[id];
                let Some(lacking) = station.lacking(units, context)? else { continue 'needs };
                let can_be_had = lacking <= 0.0
                    || (station.is_preemptive
                        && station.find_victims(id, lacking, rank, parties, victims, context));
                if !can_be_had {
                    continue 'needs;
                }
            }
            return Ok(Some(choice));
        }
        Ok(None)
    }

    /// Whether a need can be met without taking units from anybody.
    #[inline(always)]
    pub(crate) fn are_free(&self, need: &[Units], context: &mut Context<'_, '_>) -> Result<bool, Error> {
        for &(station, units) in need {
            if self.stations[station].lacking(units, context)?.is_none_or(|lacking| lacking > 0.0) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Gives the head of a line one of its needs.
    #[inline(always)]
    pub(crate) fn grant(
        &mut self,
        line: LineId,
        choice: usize,
        context: &mut Context<'_, '_>,
    ) -> Result<Request, Error> {
        let (rank, request) = self.leave_first(line, context)?;
        let mut place = 0;
        while let Some(&units) = self.lines[line].demand.need(choice).and_then(|need| need.get(place)) {
            self.hold(units, &rank, &request, context)?;
            place += 1;
        }
        Ok(request)
    }

    /// Gives units to a request that is in no line.
    #[inline(always)]
    pub(crate) fn hold(
        &mut self,
        (station, units): Units,
        rank: &Rank,
        request: &Request,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let since = context.now;
        let (service, outcome) = match request.earlier {
            Some(service) => (service, Outcome::Resumed(service.began)),
            None => (Service { began: since, used: ZERO }, Outcome::Served),
        };
        let Station { busy, outlet, is_preemptive, .. } = self.stations[station];
        context.add(busy, units as i64)?;
        self.note_wait(request, outlet.queued, outcome);
        let party = &mut self.parties[request.party];
        party.holdings.push_back(Holding {
            station,
            units,
            rank: rank.clone(),
            since,
            service,
            turn: Cell::default(),
        });
        if is_preemptive && party.can_lose_units(context) {
            self.expose_holding(station, rank.clone(), request.party);
        }
        Ok(())
    }

    /// Call this when a holder has become able to lose its units.
    pub(crate) fn expose(&mut self, party: PartyId) {
        for index in 0..self.parties[party].holdings.len() {
            let Holding { station, ref rank, .. } = self.parties[party].holdings[index];
            if self.stations[station].is_preemptive {
                self.expose_holding(station, rank.clone(), party);
            }
        }
    }

    #[inline(never)]
    fn expose_holding(&mut self, station: StationId, rank: Rank, party: PartyId) {
        if self.is_threatened(station, &rank) {
            self.hope_at(station);
        }
        self.stations[station].preemptible.insert(rank, party);
    }

    /// Whether anybody who waits at a station is more urgent than a holder.
    #[inline(always)]
    pub(crate) fn is_threatened(&self, station: StationId, held: &Rank) -> bool {
        let mut heads = self.stations[station].lines.iter().filter_map(|&line| self.head(line));
        heads.any(|(rank, _)| rank.priority < held.priority)
    }

    /// Takes some units from one of a party's holdings.
    #[inline(always)]
    fn reduce(
        &mut self,
        party: PartyId,
        index: usize,
        units: u64,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let holding = &mut self.parties[party].holdings[index];
        let station = holding.station;
        holding.units -= units;
        if holding.units == 0 {
            if self.stations[station].is_preemptive {
                self.stations[station].preemptible.remove(&holding.rank);
            }
            self.parties[party].holdings.remove(index);
        }
        self.hope_at(station);
        context.add(self.stations[station].busy, -(units as i64))
    }

    /// Gives units back, those held longest first.
    #[inline(always)]
    pub(crate) fn release(
        &mut self,
        who: Cell,
        (station, mut units): Units,
        context: &mut Context<'_, '_>,
    ) -> Result<PartyId, Error> {
        let party = self.parties.find(who, context.heap());
        let wanted = units;
        while let Some(party) = party
            && let Some(index) = self.parties[party].oldest_holding(station)
        {
            let given = units.min(self.parties[party].holdings[index].units);
            self.reduce(party, index, given, context)?;
            units -= given;
            if units == 0 {
                return Ok(party);
            }
        }
        Err(self.not_held(who, (station, wanted), wanted - units, context))
    }

    #[cold]
    fn not_held(&self, who: Cell, (station, wanted): Units, held: u64, context: &Context<'_, '_>) -> Error {
        let [who, name] = [who, self.stations.names[station]].map(|name| context.text(name));
        Error::system(&match held {
            0 => format!("`{who}` releases `{name}` without holding it"),
            _ => format!("`{who}` releases {wanted} units of `{name}`, but holds {held}"),
        })
    }

    pub(crate) fn release_all(&mut self, party: PartyId, context: &mut Context<'_, '_>) -> Result<(), Error> {
        while let Some(holding) = self.parties[party].holdings.front() {
            self.reduce(party, 0, holding.units, context)?;
        }
        Ok(())
    }

    /// Takes a holder's units, and puts it back in line at its old place. Gives the time that it has had so far.
    pub(crate) fn preempt(&mut self, victim: &Victim, context: &mut Context<'_, '_>) -> Result<Cell, Error> {
        let Victim { party, station, ref rank } = *victim;
        let index = self.parties[party]
            .holding(station, rank)
            .ok_or_else(|| Error::system("a victim holds nothing"))?;
        let Holding { units, since, service, .. } = self.parties[party].holdings[index];
        self.reduce(party, index, units, context)?;
        let used =
            context.sum(service.used, context.now).and_then(|total| context.difference(total, since))?;
        let earlier = Some(Service { used, ..service });
        let request = Request { party, since: context.now, load: self.stations.names[station], earlier };
        self.join(Demand::Units((station, units)), rank.clone(), request, context)?;
        Ok(used)
    }
}
