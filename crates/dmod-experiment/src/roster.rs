//! The life of each entity in one run.

use dmod_history::Run;
use dmod_logic::Binary;
use dmod_queues::{Entry, Queues, elapsed};
use dmod_state::ParameterId;
use dmod_syntax::{Number, Term};

use crate::records::Records;

pub struct Life {
    pub process: Term,
    pub number: i64,
    pub started: Number,
    pub ended: Option<Number>,
    /// Each station that it has asked, with all its waits there.
    pub waits: Vec<(Term, Number)>,
    pub records: Vec<(Term, Term)>,
    /// How many entities of any process started before it.
    order: usize,
}

pub struct Roster {
    records: Records,
    /// By the number of the party.
    alive: Vec<Option<Life>>,
    started: usize,
}

impl Life {
    fn add_wait(&mut self, queue: ParameterId, wait: Number, run: &Run) {
        let station = run.parameter_name(queue).args()[0].clone();
        match self.waits.iter_mut().find(|own| own.0 == station) {
            Some((_, total)) => {
                *total = Binary::Add.apply(total, &wait).unwrap_or(Number::Float(f64::INFINITY))
            }
            None => self.waits.push((station, wait)),
        }
    }
}

impl Roster {
    pub fn new(run: &mut Run) -> Roster {
        Roster { records: Records::new(run), alive: Vec::new(), started: 0 }
    }

    fn life(&mut self, party: usize) -> Option<&mut Life> {
        self.alive.get_mut(party)?.as_mut()
    }

    /// Call this after each event. Gives the entity that it has ended, if any.
    pub fn observe(&mut self, run: &Run) -> Option<Life> {
        let queues = run.mechanism::<Queues>()?;
        let now = run.now()?;
        if let Some([entity, name, value]) = self.records.latest(run)
            && let Some(life) = queues.party(entity, run.heap()).and_then(|party| self.life(party))
        {
            let [name, value] = [name, value].map(|term| run.term(run.heap().node(term)));
            life.records.retain(|record| record.0 != name);
            life.records.push((name, value));
        }
        let mut ended = None;
        for entry in queues.journal(run.len() - 1) {
            match entry {
                Entry::Started { party, entity } => {
                    self.start(*party, &run.term(run.heap().node(*entity)), now.clone())
                }
                Entry::Waited { party, queue, since, .. } => {
                    if let Some(life) = self.life(*party) {
                        life.add_wait(*queue, elapsed(*since, &now, run.heap()), run);
                    }
                }
                Entry::Ended { party, .. } => ended = self.alive.get_mut(*party).and_then(Option::take),
            }
        }
        ended.map(|life| Life { ended: Some(now), ..life })
    }

    fn start(&mut self, party: usize, entity: &Term, started: Number) {
        let [process, number] = entity.args() else { return };
        self.alive.resize_with(self.alive.len().max(party + 1), || None);
        self.alive[party] = Some(Life {
            process: process.clone(),
            number: number.as_i64().unwrap_or(0),
            started,
            ended: None,
            waits: Vec::new(),
            records: Vec::new(),
            order: self.started,
        });
        self.started += 1;
    }

    /// Those that are still there, in the order in which they started. A wait that is not over counts so far.
    pub fn finish(mut self, run: &Run, is_cut_short: bool) -> Vec<Life> {
        let limit = run.until().filter(|until| until.to_f64().is_finite() && !is_cut_short);
        if let Some((queues, end)) = run.mechanism::<Queues>().zip(limit.or(run.now())) {
            for waiting in queues.waiting().into_iter().filter(|waiting| !waiting.is_for_room) {
                let wait = elapsed(waiting.since, &end, run.heap());
                for &(_, queue) in &waiting.stations {
                    if let Some(life) = self.life(waiting.party) {
                        life.add_wait(queue, wait.clone(), run);
                    }
                }
            }
        }
        let mut lives: Vec<Life> = self.alive.into_iter().flatten().collect();
        lives.sort_by_key(|life| life.order);
        lives
    }
}
