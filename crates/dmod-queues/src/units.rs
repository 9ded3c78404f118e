//! Resources: granting units, giving them back, and taking them away.

use dmod_logic::{Cell, Error};
use dmod_syntax::Number;
use smallvec::smallvec;

use crate::context::{Context, difference, sum};
use crate::journal::Outcome;
use crate::line::{Demand, LineId, Need, PartyId, Rank, Request, Service, StationId};
use crate::party::Holding;
use crate::queues::{Answer, Queues, Victim};
use crate::station::Kind;

impl Queues {
    /// Reads `R`, `R:Count` or a list of those. The resources come in the standard order of their names.
    pub(crate) fn need(&mut self, written: Cell, context: &mut Context<'_, '_>) -> Result<Need, Error> {
        let mut need = Need::new();
        let mut pending: smallvec::SmallVec<[Cell; 4]> = smallvec![written];
        while let Some(part) = pending.pop() {
            if let Some(parts) = context.heap().elements(part) {
                pending.extend(parts);
                continue;
            }
            let counted =
                context.open(part, ":").filter(|&[_, count]| context.heap().as_number(count).is_some());
            let (name, units) = match counted {
                Some([name, count]) => (name, context.count(count, "a number of units")?),
                None => (context.heap().deref(part), 1),
            };
            let station = self.stations.of_kind(name, &[Kind::Resource], context)?;
            match need.iter_mut().find(|own| own.0 == station) {
                Some(own) => own.1 = own.1.saturating_add(units),
                None => need.push((station, units)),
            }
        }
        need.retain(|own| own.1 > 0);
        let machine = &context.transaction.machine;
        let name = |station: StationId| self.stations.names[station].packed().node(&machine.heap.tape);
        need.sort_by(|a, b| name(a.0).compare(name(b.0), &machine.atoms));
        Ok(need)
    }

    pub(crate) fn answer_with_units(
        &mut self,
        line: LineId,
        context: &mut Context<'_, '_>,
    ) -> Result<Option<Answer>, Error> {
        let (Demand::Units(needs), Some((rank, _))) = (self.lines[line].demand.clone(), self.head(line))
        else {
            return Ok(None);
        };
        let rank = rank.clone();
        'needs: for (choice, need) in needs.iter().enumerate() {
            let mut victims = Vec::new();
            for &(station, units) in need {
                if !self.make_room(station, units, &rank, &mut victims, context)? {
                    continue 'needs;
                }
            }
            return Ok(Some(Answer { line, choice, victims }));
        }
        Ok(None)
    }

    /// Whether a request can have so many units, once these further victims have lost theirs: the least urgent and
    /// then the latest to ask.
    fn make_room(
        &mut self,
        station: StationId,
        units: u64,
        rank: &Rank,
        victims: &mut Vec<Victim>,
        context: &mut Context<'_, '_>,
    ) -> Result<bool, Error> {
        let capacity = context.number(self.stations[station].capacity)?.to_f64();
        let mut lacking =
            context.number(self.stations[station].busy)?.to_f64() + units as f64 - capacity.ceil();
        if units as f64 > capacity.ceil() {
            return Ok(false);
        }
        let mut out_of_reach = Vec::new();
        for (held, &party) in self.stations[station].preemptible.iter().rev() {
            if lacking <= 0.0 || held.priority <= rank.priority {
                break;
            }
            let holder = &self.parties[party];
            match holder.holding(station, held).filter(|_| holder.can_lose_units(&context.now)) {
                Some(index) => {
                    lacking -= holder.holdings[index].units as f64;
                    victims.push(Victim { party, station, rank: held.clone() });
                }
                None => out_of_reach.push(held.clone()),
            }
        }
        for held in out_of_reach {
            self.stations[station].preemptible.remove(&held);
        }
        Ok(lacking <= 0.0)
    }

    /// Gives the head of a line one of its needs.
    pub(crate) fn grant(
        &mut self,
        line: LineId,
        choice: usize,
        context: &mut Context<'_, '_>,
    ) -> Result<Request, Error> {
        let (Demand::Units(needs), Some((rank, _))) = (&self.lines[line].demand, self.head(line)) else {
            return Err(Error::system("nobody asks for these units"));
        };
        let need = needs[choice].clone();
        let rank = rank.clone();
        let request = self.leave(line, &rank, context)?;
        let now = context.now.clone();
        let service = request.earlier.clone().unwrap_or(Service { began: now.clone(), used: Number::Int(0) });
        let outcome =
            if request.earlier.is_some() { Outcome::Resumed(service.began.clone()) } else { Outcome::Served };
        for (station, units) in need {
            context.add(self.stations[station].busy, units as i64)?;
            self.note_wait(&request, self.stations[station].outlet.queued, outcome.clone(), context)?;
            let party = &mut self.parties[request.party];
            let holding = Holding {
                station,
                units,
                rank: rank.clone(),
                since: now.clone(),
                service: service.clone(),
                turn: None,
            };
            party.holdings.push_back(holding);
            if self.stations[station].is_preemptive && party.can_lose_units(&now) {
                self.stations[station].preemptible.insert(rank.clone(), request.party);
                self.hope_at(station);
            }
        }
        Ok(request)
    }

    /// Call this when a holder has become able to lose its units.
    pub(crate) fn expose(&mut self, party: PartyId) {
        for index in 0..self.parties[party].holdings.len() {
            let Holding { station, ref rank, .. } = self.parties[party].holdings[index];
            if self.stations[station].is_preemptive {
                self.stations[station].preemptible.insert(rank.clone(), party);
                self.hope_at(station);
            }
        }
    }

    /// Takes some units from one of a party's holdings.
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
            self.stations[station].preemptible.remove(&holding.rank);
            self.parties[party].holdings.remove(index);
        }
        self.hope_at(station);
        context.add(self.stations[station].busy, -(units as i64))
    }

    /// Gives units back, those held longest first.
    pub(crate) fn release(
        &mut self,
        who: Cell,
        (station, mut units): (StationId, u64),
        context: &mut Context<'_, '_>,
    ) -> Result<PartyId, Error> {
        let party = self.parties.find(who, context.heap());
        let wanted = units;
        while let Some(party) = party
            && let Some(index) =
                self.parties[party].holdings.iter().position(|holding| holding.station == station)
        {
            let given = units.min(self.parties[party].holdings[index].units);
            self.reduce(party, index, given, context)?;
            units -= given;
            if units == 0 {
                return Ok(party);
            }
        }
        let who = context.text(who);
        let name = context.text_of(&self.stations.names[station]);
        Err(Error::system(&match wanted - units {
            0 => format!("`{who}` releases `{name}` without holding it"),
            held => format!("`{who}` releases {wanted} units of `{name}`, but holds {held}"),
        }))
    }

    pub(crate) fn release_all(&mut self, party: PartyId, context: &mut Context<'_, '_>) -> Result<(), Error> {
        while let Some(holding) = self.parties[party].holdings.front() {
            self.reduce(party, 0, holding.units, context)?;
        }
        Ok(())
    }

    /// Takes a holder's units, and puts it back in line at its old place. Gives the time that it has had so far.
    pub(crate) fn preempt(
        &mut self,
        victim: &Victim,
        context: &mut Context<'_, '_>,
    ) -> Result<Number, Error> {
        let Victim { party, station, ref rank } = *victim;
        let index = self.parties[party]
            .holding(station, rank)
            .ok_or_else(|| Error::system("a victim holds nothing"))?;
        let Holding { units, since, service, .. } = self.parties[party].holdings[index].clone();
        self.reduce(party, index, units, context)?;
        let used = difference(&sum(&service.used, &context.now)?, &since)?;
        let request = Request {
            party,
            since: context.now.clone(),
            load: self.stations.names[station].clone(),
            earlier: Some(Service { used: used.clone(), ..service }),
        };
        self.join(Demand::Units(smallvec![smallvec![(station, units)]]), rank.clone(), request, context)?;
        Ok(used)
    }
}
