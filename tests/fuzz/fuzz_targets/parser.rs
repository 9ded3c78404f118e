//! Any text is a term or an error, and a ground term reads back from how it is written.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(term) = text.parse::<dmod::Term>().ok().filter(dmod::Term::is_ground) {
        let written = term.to_string();
        assert_eq!(written.parse::<dmod::Term>().ok(), Some(term), "{written}");
    }
});
