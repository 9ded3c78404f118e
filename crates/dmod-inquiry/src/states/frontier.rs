//! Expands states in order of depth, on any number of threads, with results that do not depend on that number.
//!
//! A batch of states of one depth is shared out, and the workers only read the store. What they found is then taken in by
//! one thread, in the order of the batch. A move may be several events long, so a state that is waiting may yet be reached
//! by a shorter way, which then replaces the other.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Mutex, PoisonError};

use super::store::Store;
use super::workers::Workers;

const MAX_BATCH: usize = 4096;
const MAX_BATCH_BYTES: usize = 1 << 20;
/// The fewest states that a worker takes at a time.
const MIN_SHARE: usize = 16;
const MAX_WORKERS: usize = MAX_BATCH / (2 * MIN_SHARE);

/// What it takes to go on from a state.
#[derive(Default)]
pub(crate) struct Seed<C> {
    pub image: Box<[u8]>,
    pub carried: C,
}

pub(crate) trait Expander: Send {
    type Carried: Send + Sync;
    type Note: Send;

    fn expand(&mut self, seed: &Seed<Self::Carried>, depth: usize, out: &mut Outbox<'_, Self>);
}

/// A state that a move has led to.
#[derive(Clone, Copy)]
pub(crate) enum Meeting {
    Stored(u32),
    /// With its number and its hash among those that this worker has met in this batch, and whether this is the shortest way.
    Fresh(u32, u32, bool),
}

impl Meeting {
    pub fn is_new(self) -> bool {
        matches!(self, Meeting::Fresh(_, _, true))
    }
}

struct Message<E: Expander + ?Sized> {
    from: u32,
    to: Option<(Meeting, Option<Seed<E::Carried>>)>,
    depth: usize,
    note: E::Note,
}

/// Where a worker leaves what it finds.
pub(crate) struct Outbox<'a, E: Expander + ?Sized> {
    stored: (&'a Store, &'a [u32]),
    fresh: Store,
    depths: Vec<usize>,
    from: u32,
    messages: Vec<Message<E>>,
    room: usize,
    pub steps: usize,
    /// How many bytes of keys have been made.
    pub work: usize,
}

impl<'a, E: Expander + ?Sized> Outbox<'a, E> {
    fn new(stored: (&'a Store, &'a [u32]), room: usize) -> Outbox<'a, E> {
        let fresh = Store::like(stored.0);
        Outbox { stored, fresh, depths: Vec::new(), from: 0, messages: Vec::new(), room, steps: 0, work: 0 }
    }

    pub fn meet(&mut self, key: &[u8], depth: usize) -> Meeting {
        self.work += key.len();
        let (store, depths) = self.stored;
        let hash = store.hash(key);
        if let Some(known) = store.find(key, hash).filter(|&known| depths[known as usize] as usize <= depth) {
            return Meeting::Stored(known);
        }
        let (number, is_first) = self.fresh.insert(key, hash);
        if is_first {
            self.depths.push(usize::MAX);
        }
        let best = &mut self.depths[number as usize];
        Meeting::Fresh(number, hash, depth < std::mem::replace(best, depth.min(*best)))
    }

    /// A state that is new needs a seed.
    pub fn send(&mut self, to: Meeting, seed: Option<Seed<E::Carried>>, depth: usize, note: E::Note) {
        self.messages.push(Message { from: self.from, to: Some((to, seed)), depth, note });
    }

    pub fn note(&mut self, depth: usize, note: E::Note) {
        self.messages.push(Message { from: self.from, to: None, depth, note });
    }

    /// Whether the new states of this batch alone have taken all the memory that there is for them.
    pub fn is_full(&self) -> bool {
        2 * self.fresh.size() > self.room
    }
}

/// A note from the expansion of a state.
pub(crate) struct Arrival<N> {
    pub from: u32,
    /// Any state that it is about, and whether this is now the way there.
    pub to: Option<(u32, bool)>,
    pub depth: usize,
    pub note: N,
}

/// A state that has yet to be expanded, by its number.
type Waiting<C> = (u32, Seed<C>);

/// What is left of a batch.
struct Shares<'a, C> {
    rest: Mutex<&'a [Waiting<C>]>,
    workers: usize,
}

impl<'a, C> Shares<'a, C> {
    /// The next share, and how many states were left before it. Shares start large, because neighbours have many successors
    /// in common, and end small, so that the workers finish together.
    fn take(&self) -> Option<(usize, &'a [Waiting<C>])> {
        let mut rest = self.rest.lock().unwrap_or_else(PoisonError::into_inner);
        let left = rest.len();
        let share = rest.split_off(..MIN_SHARE.max(left / (self.workers + 1)).min(left))?;
        (left > 0).then_some((left, share))
    }
}

pub(crate) struct Frontier<E: Expander> {
    store: Store,
    pub depths: Vec<u32>,
    waiting: BTreeMap<usize, VecDeque<Waiting<E::Carried>>>,
    waiting_bytes: usize,
    workers: Workers<E>,
    pub steps: usize,
    pub work: usize,
}

fn size_of_seed<C>(seed: &Seed<C>) -> usize {
    seed.image.len() + 2 * size_of::<Seed<C>>()
}

impl<E: Expander> Frontier<E> {
    /// State 0 is the one that the seed gives. With 0 jobs there is one for each core.
    pub fn new(seed: Seed<E::Carried>, jobs: usize) -> Frontier<E> {
        let mut store = Store::default();
        store.insert(&[], store.hash(&[]));
        let jobs = if jobs == 0 { std::thread::available_parallelism().map_or(1, usize::from) } else { jobs };
        Frontier {
            store,
            depths: vec![0],
            waiting_bytes: size_of_seed(&seed),
            waiting: [(0, [(0, seed)].into())].into(),
            workers: Workers::new(jobs.min(MAX_WORKERS)),
            steps: 0,
            work: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.store.len()
    }

    /// About how much memory the states take.
    pub fn size(&self) -> usize {
        self.store.size() + self.waiting_bytes + size_of_val(&self.depths[..])
    }

    /// The depth of the states that are next. All those above it have been expanded.
    pub fn depth(&self) -> Option<usize> {
        self.waiting.keys().next().copied()
    }

    /// Expands the next batch. `hire` makes a worker, and `room` is how much memory new states may take.
    pub fn expand<Error: Send>(
        &mut self,
        room: usize,
        hire: impl Fn() -> Result<E, Error> + Sync,
    ) -> Result<Vec<Arrival<E::Note>>, Error> {
        let (depth, batch) = self.next_batch();
        let wanted = self.workers.len().min(batch.len().div_ceil(2 * MIN_SHARE)).max(1);
        let stored = (&self.store, &self.depths[..]);
        let shares = Shares { rest: Mutex::new(&batch[..]), workers: wanted };
        let work = |worker: &mut E| {
            let mut out = Outbox::new(stored, room);
            let mut done = Vec::new();
            while let Some((left, share)) = shares.take() {
                for (state, seed) in share {
                    out.from = *state;
                    worker.expand(seed, depth, &mut out);
                }
                done.push((left, std::mem::take(&mut out.messages)));
            }
            (out.fresh, done, out.steps, out.work)
        };
        let results = self.workers.run(wanted, hire, work)?;

        let mut stores = Vec::new();
        let mut done = Vec::new();
        for (fresh, own, steps, work) in results {
            done.extend(own.into_iter().map(|(left, messages)| (left, stores.len(), messages)));
            stores.push(fresh);
            self.steps += steps;
            self.work += work;
        }
        done.sort_by_key(|share| std::cmp::Reverse(share.0));
        let mut arrivals = Vec::with_capacity(done.iter().map(|share| share.2.len()).sum());
        for (_, worker, messages) in done {
            for Message { from, to, depth, note } in messages {
                let to = to.map(|(meeting, seed)| self.take_in(meeting, seed, depth, &stores[worker]));
                arrivals.push(Arrival { from, to, depth, note });
            }
        }
        Ok(arrivals)
    }

    fn next_batch(&mut self) -> (usize, Vec<Waiting<E::Carried>>) {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        let Some(mut first) = self.waiting.first_entry() else { return (0, batch) };
        let depth = *first.key();
        while batch.len() < MAX_BATCH
            && bytes < MAX_BATCH_BYTES
            && let Some((state, seed)) = first.get_mut().pop_front()
        {
            bytes += size_of_seed(&seed);
            if self.depths[state as usize] as usize == depth {
                batch.push((state, seed));
            }
        }
        if first.get().is_empty() {
            first.remove();
        }
        self.waiting_bytes -= bytes;
        (depth, batch)
    }

    fn take_in(
        &mut self,
        meeting: Meeting,
        seed: Option<Seed<E::Carried>>,
        depth: usize,
        fresh: &Store,
    ) -> (u32, bool) {
        let (state, is_first) = match meeting {
            Meeting::Stored(state) => return (state, false),
            Meeting::Fresh(number, hash, _) => self.store.insert(fresh.key(number), hash),
        };
        if is_first {
            self.depths.push(u32::MAX);
        }
        let Some(seed) = seed.filter(|_| depth < self.depths[state as usize] as usize) else {
            return (state, false);
        };
        self.depths[state as usize] = depth as u32;
        self.waiting_bytes += size_of_seed(&seed);
        self.waiting.entry(depth).or_default().push_back((state, seed));
        (state, true)
    }
}
