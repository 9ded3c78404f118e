//! Any text is a program or a list of errors, and a program can be checked and listed.
#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use dmod::{Canceller, Frame, Limits, Loader};

/// A directive may loop for ever, so whatever runs is cancelled several times a second.
static CANCELLER: LazyLock<Canceller> = LazyLock::new(|| {
    let (canceller, pause) = (Canceller::default(), Duration::from_millis(200));
    let handle = canceller.clone();
    std::thread::spawn(move || {
        loop {
            std::thread::sleep(pause);
            handle.cancel();
        }
    });
    canceller
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut limits = Limits::default();
    limits.memory = 16 << 20;
    // These would read whatever file the text happens to name.
    if ["include", "consult", "ensure_loaded", "use_module"].iter().any(|word| text.contains(word)) {
        return;
    }
    match Loader::new().supervise(limits, &CANCELLER).text(text) {
        Ok(program) => drop((program.warnings(&Frame::new()), program.listing(), program.to_dot())),
        Err(error) => drop(error.to_string()),
    }
});
