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

mod builtins;
mod context;
mod events;
mod journal;
mod line;
mod names;
mod party;
mod queues;
mod station;
mod steps;
mod stocks;
mod units;

use dmod_history::{Mechanism, Transaction};
use dmod_logic::{Cell, Error};

pub use self::builtins::define_predicates;
use self::context::Context;
pub use self::journal::{Entry, Outcome, Waiting};
pub use self::names::Names;
pub use self::queues::Queues;

impl Mechanism for Queues {
    fn operate(&mut self, operation: Cell, transaction: &mut Transaction<'_>) -> Result<Cell, Error> {
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        self.journal.clear();
        self.journal_position = transaction.length;
        let answers =
            Context::of(operation, transaction).and_then(|(mut context, name, arguments)| {
                match self.is_for_processes {
                    true => self.make_step(&name, &arguments, &mut context),
                    false => self.follow_event(&name, &arguments, &mut context),
                }
            });
        self.error = answers.as_ref().err().filter(|error| error.is_catchable()).cloned();
        answers
    }

    fn copy(&self) -> Box<dyn Mechanism> {
        Box::new(self.clone())
    }
}
