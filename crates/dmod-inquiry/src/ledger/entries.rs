//! What each event means for the ledger.

use dmod_syntax::{Number, Term};
use hashbrown::HashMap;

use super::{Doing, Holding, Ledger, Party, Phase, Wait, Want, entity_of, mark_of};

/// What is open for one party.
#[derive(Default)]
struct Account {
    waits: Vec<usize>,
    /// Each with the `Turn` of its `gets`, if that had one.
    holdings: Vec<(usize, Option<Term>)>,
    /// What an entity does when it is in no queue.
    step: Option<Doing>,
    /// The need of the `use` that it is in.
    using: Option<Term>,
    latest_request: usize,
}

#[derive(Default)]
pub(super) struct Clerk {
    pub ledger: Ledger,
    accounts: Vec<Account>,
    stations: HashMap<Term, usize>,
    /// How many units each wait after a preemption is for.
    lost: HashMap<usize, u64>,
    party: usize,
    position: usize,
}

/// Each resource in a need, with its count.
fn units(need: &Term) -> Vec<(&Term, u64)> {
    let count =
        |given: Option<&Term>| given.and_then(Term::as_number).map_or(1, |count| count.to_f64() as u64);
    dmod_translate::units(need).into_iter().map(|(name, given)| (name, count(given))).collect()
}

impl Clerk {
    pub fn enter(&mut self, event: &Term, position: usize, has_entities: bool) {
        let Some((name, arguments)) = event.parts() else { return };
        self.position = position;
        if has_entities {
            let Some(entity) = entity_of(event) else { return };
            self.turn_to(entity);
            if let Some(mark) = mark_of(event).filter(|mark| mark.indicator() != Some(("emits", 5))) {
                self.enter_step(name, &arguments[1..arguments.len() - 2], mark);
            }
        } else if is_operation(name, arguments.len()) {
            self.turn_to(&arguments[0]);
            self.enter_operation(name, &arguments[1..arguments.len() - 1]);
        } else {
            return;
        }
        self.follow_phase(has_entities);
    }

    fn turn_to(&mut self, name: &Term) {
        let Ledger { parties, by_name, .. } = &mut self.ledger;
        self.party = *by_name.entry(name.clone()).or_insert_with(|| {
            parties.push(Party {
                name: name.clone(),
                events: Vec::new(),
                has_ended: false,
                holdings: Vec::new(),
                phases: Vec::new(),
            });
            self.accounts.push(Account::default());
            parties.len() - 1
        });
        parties[self.party].events.push(self.position);
    }

    fn account(&mut self) -> &mut Account {
        &mut self.accounts[self.party]
    }

    fn station(&mut self, name: &Term) -> usize {
        *self.stations.entry(name.clone()).or_insert_with(|| {
            self.ledger.stations.push(name.clone());
            self.ledger.stations.len() - 1
        })
    }

    fn enter_step(&mut self, name: &str, arguments: &[Term], mark: &Term) {
        let is_notice = mark.parts().is_some_and(|parts| parts.0 == "notice");
        if !is_notice && name != "interrupted" {
            self.account().step = None;
            self.account().using = None;
        }
        match (name, arguments) {
            ("requests", [need, priority @ ..]) => {
                let stations = units(need).into_iter().map(|unit| unit.0).collect();
                self.ask(Want::Units, stations, priority.first())
            }
            ("gets", [resource]) if is_notice => self.get_back(resource),
            ("gets", [need]) => self.get(&units(need), None),
            ("releases", [need]) => self.release(need, mark_is_using(mark)),
            ("preempted", [resource]) => self.lose(resource, None),
            ("waits", _) => {
                self.account().step = Some(Doing::Working(self.position));
                self.account().using = mark.args().get(4).and_then(used_need).cloned();
            }
            ("awaits" | "waits_until" | "joins", _) => {
                self.account().step = Some(Doing::Idling(self.position))
            }
            ("interrupted", _) => self.interrupt(),
            ("ends", _) => self.end(),
            _ => self.enter_stock(name, arguments),
        }
    }

    fn enter_operation(&mut self, name: &str, arguments: &[Term]) {
        match (name, arguments) {
            ("requests", [resource, priority @ ..]) => {
                self.ask(Want::Units, vec![resource], priority.first())
            }
            ("gets", [resource, turn]) => self.get(&[(resource, 1)], Some(turn)),
            ("releases", [resource]) => self.give_back(resource, 1, false),
            ("preempted", [resource, turn]) => self.lose(resource, Some(turn)),
            ("withdraws", [station]) => {
                for wants in [&[Want::Units, Want::Stock][..], &[Want::Room]] {
                    self.close_wait(station, wants, false);
                }
            }
            _ => self.enter_stock(name, arguments),
        }
    }

    fn enter_stock(&mut self, name: &str, arguments: &[Term]) {
        let Some(stock) = arguments.first() else { return };
        match name {
            "takes" | "takes_batch" => self.ask(Want::Stock, vec![stock], None),
            "puts" => self.ask(Want::Room, vec![stock], None),
            "took" => drop(self.close_wait(stock, &[Want::Stock], true)),
            "stored" => drop(self.close_wait(stock, &[Want::Room], true)),
            _ => {}
        }
    }

    fn ask(&mut self, want: Want, names: Vec<&Term>, priority: Option<&Term>) {
        let mut stations: Vec<usize> = names.into_iter().map(|name| self.station(name)).collect();
        stations.sort_unstable();
        stations.dedup();
        let priority = priority.and_then(Term::as_number).cloned().unwrap_or(Number::Int(0));
        let (party, from) = (self.party, self.position);
        self.account().latest_request = from;
        self.open_wait(Wait {
            party,
            want,
            stations,
            priority,
            from,
            request: from,
            to: None,
            is_served: false,
        });
    }

    fn open_wait(&mut self, wait: Wait) {
        self.accounts[self.party].waits.push(self.ledger.waits.len());
        self.ledger.waits.push(wait);
    }

    fn order(&self, a: usize, b: usize) -> std::cmp::Ordering {
        self.ledger.waits[a].queue_order(&self.ledger.waits[b])
    }

    /// Ends the party's first wait at a station.
    fn close_wait(&mut self, name: &Term, wants: &[Want], is_served: bool) -> Option<usize> {
        let station = self.station(name);
        let fits = |&wait: &usize| {
            wants.contains(&self.ledger.waits[wait].want)
                && self.ledger.waits[wait].stations.contains(&station)
        };
        let wait =
            self.accounts[self.party].waits.iter().copied().filter(fits).min_by(|&a, &b| self.order(a, b))?;
        self.close(wait, is_served);
        Some(wait)
    }

    fn close(&mut self, wait: usize, is_served: bool) {
        self.account().waits.retain(|&own| own != wait);
        self.ledger.waits[wait].to = Some(self.position);
        self.ledger.waits[wait].is_served = is_served;
        self.ledger.by_end.insert(self.position, wait);
    }

    fn get(&mut self, need: &[(&Term, u64)], turn: Option<&Term>) {
        let wait = match need.first() {
            Some(first) => self.close_wait(first.0, &[Want::Units], true),
            None => self.account().waits.pop().inspect(|&wait| self.close(wait, true)),
        };
        let Some(wait) = wait else { return };
        for &(name, units) in need {
            let station = self.station(name);
            self.hold(station, units, wait, turn.cloned());
        }
    }

    fn get_back(&mut self, resource: &Term) {
        let name = units(resource).first().map_or(resource, |unit| unit.0);
        if let Some(wait) = self.close_wait(name, &[Want::Units], true) {
            let station = self.station(name);
            self.hold(station, self.lost.get(&wait).copied().unwrap_or(1), wait, None);
        }
    }

    fn hold(&mut self, station: usize, units: u64, wait: usize, turn: Option<Term>) {
        let holdings = &mut self.ledger.holdings;
        let own = &mut self.accounts[self.party].holdings;
        match own.iter().find(|(held, _)| (holdings[*held].wait, holdings[*held].station) == (wait, station))
        {
            Some(&(held, _)) => holdings[held].units += units,
            None if units == 0 => {}
            None => {
                own.push((holdings.len(), turn));
                self.ledger.parties[self.party].holdings.push(holdings.len());
                holdings.push(Holding {
                    party: self.party,
                    station,
                    units,
                    wait,
                    from: self.position,
                    to: None,
                });
            }
        }
    }

    fn close_holding(&mut self, holding: usize) {
        self.account().holdings.retain(|own| own.0 != holding);
        self.ledger.holdings[holding].to = Some(self.position);
    }

    fn release(&mut self, need: &Term, is_use: bool) {
        for (name, count) in units(need) {
            self.give_back(name, count, is_use);
        }
    }

    /// A `use` gives back the units of its own request, as far as it still has them. Otherwise the oldest go first.
    fn give_back(&mut self, name: &Term, mut count: u64, is_use: bool) {
        let station = self.station(name);
        while count > 0 {
            let Clerk { ledger, accounts, party, .. } = &*self;
            let is_it = |&held: &usize| {
                let holding = &ledger.holdings[held];
                holding.station == station
                    && (!is_use || ledger.waits[holding.wait].request == accounts[*party].latest_request)
            };
            let Some(held) = accounts[*party].holdings.iter().map(|own| own.0).find(is_it) else { return };
            let Holding { units, wait, .. } = ledger.holdings[held];
            let place = accounts[*party].holdings.iter().position(|own| own.0 == held).unwrap_or(0);
            self.close_holding(held);
            if units > count {
                self.hold(station, units - count, wait, None);
                self.account().holdings[place..].rotate_right(1);
            }
            count -= count.min(units);
        }
    }

    fn lose(&mut self, resource: &Term, turn: Option<&Term>) {
        let station = self.station(resource);
        let holdings = &self.ledger.holdings;
        let own = self.accounts[self.party].holdings.iter();
        let there = own
            .filter(|(held, own)| holdings[*held].station == station && own.as_ref() == turn)
            .map(|own| own.0);
        let Some(held) = there.max_by(|&a, &b| self.order(holdings[a].wait, holdings[b].wait)) else {
            return;
        };
        let Holding { units, wait, party, .. } = holdings[held];
        let Wait { priority, request, .. } = &self.ledger.waits[wait];
        let (priority, request, from) = (priority.clone(), *request, self.position);
        self.close_holding(held);
        self.lost.insert(self.ledger.waits.len(), units);
        let stations = vec![station];
        self.open_wait(Wait {
            party,
            want: Want::Units,
            stations,
            priority,
            from,
            request,
            to: None,
            is_served: false,
        });
    }

    fn interrupt(&mut self) {
        for wait in self.account().waits.clone() {
            self.close(wait, false);
        }
        self.account().step = None;
        if let Some(need) = self.account().using.take() {
            self.release(&need, true);
        }
    }

    fn end(&mut self) {
        for (holding, _) in std::mem::take(self.account()).holdings {
            self.close_holding(holding);
        }
        self.ledger.parties[self.party].has_ended = true;
    }

    fn follow_phase(&mut self, has_entities: bool) {
        let account = &self.accounts[self.party];
        let phases = &mut self.ledger.parties[self.party].phases;
        let open = phases.last_mut().filter(|phase| phase.to.is_none());
        let holds = || {
            let going_on =
                open.as_ref().map(|phase| phase.doing).filter(|doing| matches!(doing, Doing::Working(_)));
            (!has_entities && !account.holdings.is_empty())
                .then(|| going_on.unwrap_or(Doing::Working(self.position)))
        };
        let doing = account.waits.first().map(|&wait| Doing::Queueing(wait)).or(account.step).or_else(holds);
        match open {
            Some(phase) if Some(phase.doing) == doing => return,
            Some(phase) => phase.to = Some(self.position),
            None => {}
        }
        phases.extend(doing.map(|doing| Phase { doing, from: self.position, to: None }));
    }
}

fn is_operation(name: &str, arity: usize) -> bool {
    matches!(
        (name, arity),
        ("requests" | "takes", 3 | 4)
            | ("gets" | "preempted" | "puts", 4)
            | ("releases" | "withdraws", 3)
            | ("took" | "stored", 5)
    )
}

/// The need in a stack whose top is a `use`.
fn used_need(stack: &Term) -> Option<&Term> {
    match stack.args().first()?.parts()? {
        ("using", [need]) => Some(need),
        _ => None,
    }
}

fn mark_is_using(mark: &Term) -> bool {
    mark.args().get(4).and_then(used_need).is_some()
}
