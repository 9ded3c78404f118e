//! Resources, stores and containers: who is answered, and when.
//!
//! A *station* is one of those three, and a *party* is whoever uses them. A request stands in the *line* of all that
//! ask for the same, so only the head of each line need be looked at. [`Queues`] holds the lines and who holds which
//! units. All that a model can read or set, such as `capacity(R)` and `items(S)`, is in ordinary parameters.
//!
//! A model makes an operation by changing `aux_queues(_)` to it, and that parameter then holds the answers. There are
//! two sets of operations on the one set of queues:
//!
//! | | For | Answers |
//! |---|---|---|
//! | `events.rs` | `library(resources)` | are events, each of which takes effect as it occurs |
//! | `steps.rs` | processes | all take effect at once |
//!
//! `usual.rs` is a shortcut for the commonest of those steps.

mod atoms;
mod builtins;
mod context;
mod events;
mod facts;
mod frozen;
mod journal;
mod line;
mod names;
mod next_events;
mod party;
mod queues;
mod ranked;
mod small_queue;
mod station;
mod steps;
mod stocks;
mod units;
mod usual;

use dmod_logic::{Cell, Collector, Error, Heap, Machine};
use dmod_state::{Change, Mechanism, Parameters, Transaction};

use self::atoms::Words;
pub use self::builtins::{count_pass, counter, define_predicates, delay};
use self::context::Context;
pub use self::frozen::heard;
pub use self::journal::{Entry, Outcome, Waiting, elapsed};
pub use self::queues::Queues;
use self::usual::Usual;

/// The most arguments that an operation has.
const MAX_ARGUMENTS: usize = 5;

impl Queues {
    /// Nothing if the term is no operation.
    #[inline(always)]
    fn dispatch(
        &mut self,
        operation: Cell,
        words: &Words,
        transaction: &mut Transaction<'_>,
    ) -> Result<Option<Cell>, Error> {
        let heap = &transaction.machine.heap;
        let Some((functor, &[ref given @ .., now])) = heap.parts(operation) else { return Ok(None) };
        if given.len() >= MAX_ARGUMENTS || (now.as_exact_f64().is_none() && heap.as_number(now).is_none()) {
            return Ok(None);
        }
        let arguments: [Cell; MAX_ARGUMENTS - 1] =
            std::array::from_fn(|place| given.get(place).copied().unwrap_or_default());
        let arguments = &arguments[..given.len()];
        let context = &mut Context { transaction, words, now };
        if self.is_for_processes {
            let Some(&(_, step)) = words.steps.iter().find(|step| step.0 == functor.name()) else {
                return Ok(None);
            };
            self.make_step(step, arguments, context)
        } else {
            let Some(&(_, event)) = words.events.iter().find(|event| event.0 == functor.name()) else {
                return Ok(None);
            };
            self.follow_event(event, arguments, context)
        }
    }
}

impl Mechanism for Queues {
    fn operate(&mut self, operation: Cell, transaction: &mut Transaction<'_>) -> Result<Cell, Error> {
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        self.journal.clear();
        self.journal_position = transaction.length;
        let words = self.words.take().unwrap_or_else(|| Box::new(Words::new(&mut transaction.machine.atoms)));
        let answers = self.dispatch(operation, &words, transaction);
        self.words = Some(words);
        let error = match answers {
            Ok(Some(answers)) => return Ok(answers),
            Ok(None) => transaction.machine.type_error("operation", operation),
            Err(error) => error,
        };
        self.error = error.is_catchable().then(|| error.clone());
        Err(error)
    }

    fn operate_quickly(
        &mut self,
        operation: Cell,
        parameters: &Parameters,
        heap: &mut Heap,
        changes: &mut Vec<Change>,
    ) -> Option<Cell> {
        if !self.is_for_processes || self.error.is_some() {
            return None;
        }
        self.journal.clear();
        self.journal_position = heap.tape.len() - 1;
        let words = self.words.take()?;
        let answers = Usual { queues: self, words: &words, parameters, heap, changes }.operate(operation);
        self.words = Some(words);
        answers
    }

    fn keep(&mut self, collector: &mut Collector<'_>) {
        self.stations.names.keep(collector);
        self.patterns.keep(collector);
        self.parties.keep(collector);
        for request in self.lines.iter_mut().flat_map(|line| line.requests.values_mut()) {
            request.keep(collector);
        }
        for entry in &mut self.journal {
            entry.keep(collector);
        }
    }

    fn copy(&self) -> Box<dyn Mechanism> {
        Box::new(self.clone())
    }

    fn describe(&self, now: Cell, machine: &mut Machine, facts: &mut Vec<Cell>) {
        self.write_facts(now, machine, facts);
    }

    fn resume(&mut self, facts: &[Cell], now: Cell, transaction: &mut Transaction<'_>) -> Result<(), Error> {
        let words = self.words.take().unwrap_or_else(|| Box::new(Words::new(&mut transaction.machine.atoms)));
        *self = Queues::new(self.is_for_processes);
        let read = self.read_facts(facts, &mut Context { transaction, words: &words, now });
        self.words = Some(words);
        read
    }
}
