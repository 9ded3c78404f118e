//! Any text is a file of events or an error, as input and as a log to verify.
#![no_main]

use std::sync::LazyLock;

use dmod::{Calendar, Frame, Input, Program};

static PROGRAM: LazyLock<Program> =
    LazyLock::new(|| Program::from_text(include_str!("../../../programs/bank.dmod")).unwrap());

static CALENDARS: LazyLock<[Calendar; 2]> =
    LazyLock::new(|| [Calendar::default(), Calendar::new("hours", Some("2026-01-01"), None).unwrap()]);

libfuzzer_sys::fuzz_target!(|text: &str| {
    for calendar in &*CALENDARS {
        drop(Input::from_text(&PROGRAM, text, calendar));
        drop(PROGRAM.verify_text(&Frame::new(), text, calendar, false));
    }
});
