//! Workers that each keep to one thread.
//!
//! An allocator hands a thread whatever that has freed. So a worker that was made on another thread, or that frees what
//! another has made, soon writes to the same cache lines as that one, which can cost a third of their time.

use std::sync::{Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

const STACK_BYTES: usize = 8 << 20;

pub(super) struct Workers<W> {
    /// The worker on the caller's thread, for what is too little to share.
    own: Option<Box<W>>,
    pool: Option<ThreadPool>,
    /// One for each thread of the pool.
    others: Vec<Mutex<Option<Box<W>>>>,
}

impl<W: Send> Workers<W> {
    pub fn new(threads: usize) -> Workers<W> {
        Workers { own: None, pool: None, others: (0..threads).map(|_| Mutex::new(None)).collect() }
    }

    pub fn len(&self) -> usize {
        self.others.len()
    }

    /// Sets so many workers to work at once, or only one if the system has no threads to give.
    pub fn run<T: Send, Error: Send>(
        &mut self,
        count: usize,
        hire: impl Fn() -> Result<W, Error> + Sync,
        work: impl Fn(&mut W) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        let employ = |place: &mut Option<Box<W>>| match place {
            Some(worker) => Ok(work(worker)),
            None => Ok(work(place.insert(Box::new(hire()?)))),
        };
        if count > 1 && self.pool.is_none() {
            self.pool = ThreadPoolBuilder::new().num_threads(self.len()).stack_size(STACK_BYTES).build().ok();
        }
        let Some(pool) = self.pool.as_ref().filter(|_| count > 1) else {
            return Ok(vec![employ(&mut self.own)?]);
        };
        let places = &self.others[..count];
        let results = pool.broadcast(|thread| {
            places
                .get(thread.index())
                .map(|place| employ(&mut place.lock().unwrap_or_else(PoisonError::into_inner)))
        });
        results.into_iter().flatten().collect()
    }
}
