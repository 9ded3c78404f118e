//! Expands states in order of depth, on any number of threads, with results that do not depend on that number.
//!
//! A batch of states of one depth is shared out, and the workers only read the store. What they found is then taken in by
//! one thread, in the order of the batch. A move may be several events long, so a state that is waiting may yet be reached
//! by a shorter way, which then replaces the other.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::store::Store;

const MAX_BATCH: usize = 4096;
const MAX_BATCH_BYTES: usize = 1 << 20;
/// How many states a worker takes at a time. Neighbours have many successors in common.
const SHARE: usize = 32;
const STACK_BYTES: usize = 8 << 20;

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
    /// The place in the batch of the state that was expanded.
    from: usize,
    to: Option<(Meeting, Option<Seed<E::Carried>>)>,
    depth: usize,
    note: E::Note,
}

/// Where a worker leaves what it finds.
pub(crate) struct Outbox<'a, E: Expander + ?Sized> {
    stored: (&'a Store, &'a [u32]),
    fresh: Store,
    depths: Vec<usize>,
    from: usize,
    messages: Vec<Message<E>>,
    room: usize,
    pub steps: usize,
    /// How many bytes of keys have been made.
    pub work: usize,
}

impl<E: Expander + ?Sized> Outbox<'_, E> {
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

pub(crate) struct Frontier<E: Expander> {
    store: Store,
    pub depths: Vec<u32>,
    waiting: BTreeMap<usize, VecDeque<Waiting<E::Carried>>>,
    waiting_bytes: usize,
    workers: Vec<E>,
    jobs: usize,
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
        Frontier {
            store,
            depths: vec![0],
            waiting_bytes: size_of_seed(&seed),
            waiting: [(0, [(0, seed)].into())].into(),
            workers: Vec::new(),
            jobs: if jobs == 0 { std::thread::available_parallelism().map_or(1, usize::from) } else { jobs },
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
    pub fn expand<Error>(
        &mut self,
        room: usize,
        hire: impl Fn() -> Result<E, Error>,
    ) -> Result<Vec<Arrival<E::Note>>, Error> {
        let (depth, batch) = self.next_batch();
        let wanted = self.jobs.min(batch.len().div_ceil(SHARE)).max(1);
        while self.workers.len() < wanted {
            self.workers.push(hire()?);
        }
        let (stored, taken) = ((&self.store, &self.depths[..]), AtomicUsize::new(0));
        let work = |worker: &mut E| {
            let fresh = Store::like(stored.0);
            let mut out = Outbox {
                stored,
                fresh,
                depths: Vec::new(),
                from: 0,
                messages: Vec::new(),
                room,
                steps: 0,
                work: 0,
            };
            while let start @ 0..MAX_BATCH = taken.fetch_add(SHARE, Ordering::Relaxed)
                && start < batch.len()
            {
                for (from, (_, seed)) in batch.iter().enumerate().skip(start).take(SHARE) {
                    out.from = from;
                    worker.expand(seed, depth, &mut out);
                }
            }
            (out.fresh, out.messages, out.steps, out.work)
        };
        let results = in_parallel(&mut self.workers[..wanted], work);

        let mut stores = Vec::new();
        let mut messages = Vec::new();
        for (fresh, own, steps, work) in results {
            messages.extend(own.into_iter().map(|message| (stores.len(), message)));
            stores.push(fresh);
            self.steps += steps;
            self.work += work;
        }
        messages.sort_by_key(|own| own.1.from);
        let arrive = |(worker, Message { from, to, depth, note }): (usize, Message<E>)| {
            let to = to.map(|(meeting, seed)| self.take_in(meeting, seed, depth, &stores[worker]));
            Arrival { from: batch[from].0, to, depth, note }
        };
        Ok(messages.into_iter().map(arrive).collect())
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

/// The first worker uses this thread. If the system has no more threads to give, fewer do the work.
fn in_parallel<E: Send, T: Send>(workers: &mut [E], work: impl Fn(&mut E) -> T + Sync) -> Vec<T> {
    let Some((first, others)) = workers.split_first_mut() else { return Vec::new() };
    std::thread::scope(|scope| {
        let work = &work;
        let spawn = |worker| {
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || work(worker)).ok()
        };
        let threads: Vec<_> = others.iter_mut().filter_map(spawn).collect();
        let mut results = vec![work(first)];
        results.extend(
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
        );
        results
    })
}
