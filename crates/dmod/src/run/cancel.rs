//! Stopping work from outside it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stops work from another thread, or from a signal handler.
///
/// ```
/// let program = dmod::Program::from_text("initial(tick(0)). tick(T) causes tick(T+1).")?;
/// let mut simulation = program.simulation(&dmod::Frame::new());
/// let canceller = simulation.canceller();
/// std::thread::spawn(move || canceller.cancel());
/// assert!(matches!(simulation.run(), Err(dmod::Error::Cancelled)));
/// assert!(simulation.step()?.is_some());
/// # Ok::<(), dmod::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Canceller(Arc<AtomicBool>);

impl Canceller {
    /// Makes the step or query in progress, or else the next, end with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// The flag that [`Canceller::cancel`] sets, and that the work clears when it stops.
    pub fn flag(&self) -> Arc<AtomicBool> {
        self.0.clone()
    }
}
