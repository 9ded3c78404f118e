//! A breadth-first search of states, which recognises one that it has seen.
//!
//! Each state has a *key* and an *image*. The key holds only what can matter to the future, as the model's
//! [`Layout`](dmod_model::relevance::Layout) says, and is kept to the end. The image holds all that a run needs to go on
//! from the first history that came there, and is dropped once that has been done. So every step of the search is a step of
//! a real history.
//!
//! | File | Its part |
//! |---|---|
//! | `codec.rs`, `image.rs`, `reduce.rs`, `key.rs` | terms, images and keys as bytes |
//! | `store.rs`, `frontier.rs`, `workers.rs` | the states that have been seen, those that are next, and the threads that expand them; `machine` uses these too |
//! | `moves.rs`, `crossing.rs` | from one state to the next |
//! | `search.rs`, `routes.rs` | the answer to a question, and the history that shows it |

mod codec;
mod crossing;
mod frontier;
mod image;
mod key;
mod moves;
mod reduce;
mod routes;
mod search;
mod store;
mod workers;

pub(crate) use self::codec::{Codec, Symbols};
pub(crate) use self::frontier::{Arrival, Expander, Frontier, Outbox, Seed};
pub(crate) use self::image::Images;
pub use self::routes::Route;
pub use self::search::{Bounds, Coverage, Cut, StateSearch, Survey};
