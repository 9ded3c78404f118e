//! Files of events: what is written reads back, and what people save is read right or refused.

use dmod::{Calendar, Error, EventWriter, Format, Frame, Input, Program, Term};
use proptest::prelude::*;

use crate::{history, load};

fn any_argument() -> impl Strategy<Value = Term> {
    let awkward = [
        "",
        " ",
        " a",
        "N/A",
        "007",
        "12",
        "-3",
        "1.5",
        "1e5",
        "1r3",
        "=1+1",
        "+x",
        "-x",
        "@sum",
        "\tx",
        "a,b",
        "a;b",
        "\"",
        "\"q\"",
        "'",
        "'a'",
        "[]",
        "[a]",
        "f(x)",
        "f(X)",
        "two\nlines",
        "cr\r",
        "é",
        "日本",
        "2026-01-05",
        "2,5",
        "{}",
        "time",
        "\u{feff}",
        "a\u{200b}",
        "\u{1a}",
        "%",
        "a % b",
    ];
    let numbers = [
        "-1r3",
        "22r7",
        "123456789012345678901234567890",
        "-123456789012345678901234567890",
        "1.0Inf",
        "-1.0Inf",
        "-0.0",
        "1.0e-16",
    ];
    let name =
        prop_oneof![prop::sample::select(awkward.to_vec()).prop_map(String::from), ".{0,4}", "[-+*:=a-c]"];
    let leaf = prop_oneof![
        3 => name.clone().prop_map(Term::from),
        1 => any::<i64>().prop_map(Term::from),
        1 => any::<f64>().prop_map(Term::from),
        1 => prop::sample::select(numbers.to_vec()).prop_map(|text| text.parse().unwrap()),
    ];
    leaf.prop_recursive(2, 6, 3, move |inner| {
        let items = prop::collection::vec(inner, 0..3);
        prop_oneof![
            items.clone().prop_map(Term::from),
            (name.clone(), items).prop_map(|(name, items)| Term::compound(&name, items))
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 600,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn whatever_is_written_reads_back(rows in prop::collection::vec(("[a-z=' ,é]{1,3}", prop::collection::vec(any_argument(), 0..4)), 1..5), exact: bool) {
        let program = load(if exact { ":- exact_decimals. initial(start(0))." } else { "initial(start(0))." });
        let mut simulation = program.simulation(&Frame::new());
        for ((name, arguments), time) in rows.into_iter().zip(["1r3", "0.5", "2", "1.0e30"]) {
            simulation.inject(Term::compound(&name, arguments.into_iter().chain([time.parse().unwrap()]))).unwrap();
        }
        let events: Vec<_> = simulation.events().map(Result::unwrap).collect();
        for format in [Format::Terms, Format::Csv, Format::JsonLines] {
            let mut file = tempfile::NamedTempFile::new().unwrap();
            let mut writer = EventWriter::new(&program, &Frame::new(), format, &mut file);
            events.iter().for_each(|event| writer.write(event).unwrap());
            let text = std::fs::read_to_string(file.path()).unwrap();
            let input = Input::from_file(&program, file.path(), &Calendar::default()).unwrap_or_else(|error| panic!("{error}\n{text}"));
            let again: Vec<_> = program.simulation(&Frame::new().input(input)).events().map(|event| event.unwrap().term()).collect();
            prop_assert_eq!(again, events.iter().map(dmod::Event::term).collect::<Vec<_>>(), "{}", text);
            if format == Format::Csv {
                for record in csv::ReaderBuilder::new().flexible(true).from_reader(text.as_bytes()).records() {
                    let is_formula = |cell: &str| cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && !cell.parse::<f64>().is_ok_and(f64::is_finite);
                    prop_assert!(!record.unwrap().iter().any(is_formula), "{}", text);
                }
            }
        }
    }
}

fn read(bytes: &[u8], calendar: &Calendar) -> Result<String, String> {
    let (program, file) = (load("initial(s(0))."), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(file.path(), bytes).unwrap();
    match Input::from_file(&program, file.path(), calendar) {
        Ok(input) => Ok(history(&program, &Frame::new().input(input))[1..].join(" ")),
        Err(Error::Input(error)) => {
            Err(format!("{}: {}", error.position().map_or(0, |at| at.line), error.message()))
        }
        Err(other) => panic!("{other}"),
    }
}

fn utf_16(text: &str, encode: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(encode).collect()
}

#[test]
fn files_as_people_save_them_give_the_same_events() {
    let clean = "time,event,who,price\n2.5,buys,Zoë,4.75\n1,leaves,007,\n";
    let saved: Vec<Vec<u8>> = vec![
        clean.into(),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
        clean.replace('\n', "\r").into(),
        clean.trim_end().into(),
        utf_16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf_16(clean, u16::to_be_bytes),
        clean.chars().map(|c| c as u8).collect(),
        "sep=;\nTime;Event;Who;Price\n2,5;buys;Zoë;4,75\n1;leaves;007;\n".into(),
        "Till export, January\n\n WHO \t Event\tprice\tTime\t\n\t\t\t\t\nZoë\tbuys\t4.75\t2.5\t\n\n007\tleaves\t\t1\t\n".into(),
        "n, time, event, cause, who, price\n1, 2.5, buys, , \"Zoë\", 4.75\n2, 1, leaves, 1, 007\n".into(),
        "% a comment\nbuys('Zoë', 4.75, 2.5).\nleaves('007', 1).".into(),
        "{\"time\": 2.5, \"event\": \"buys\", \"who\": \"Zoë\", \"price\": 4.75}\n\n{\"event\":\"leaves\",\"args\":[\"007\"],\"time\":1}".into(),
    ];
    for bytes in saved {
        assert_eq!(
            read(&bytes, &Calendar::default()).as_deref(),
            Ok("leaves('007',1) buys('Zoë',4.75,2.5)"),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn what_could_be_misread_is_refused_at_its_line() {
    for (text, expected) in [
        ("time\tevent\n1\ta\n1,234\tb\n", "3: `1,234` could be a decimal"),
        ("time;event\n0,5;a\n\n\n1.234;b\n", "5: `1.234` could be a decimal"),
        ("time,event\n2,5,a\n", "2: this row has more cells"),
        ("time,event,x\n1,a,\"open\n2,b,c\n", "2: a double quote is never closed"),
        ("time,event\n,a\n", "2: this row has no time"),
        ("time,event\n1,\n", "2: this row has no event"),
        ("time,event\nsoon,a\n", "2: the time `soon` is no plain number"),
        ("time,event\n0930,a\n", "2: the time `0930` is no plain number"),
        (
            "time,event\n09:30,a\n",
            "2: the time `09:30` is a date or a clock time: say how to convert it with --time-unit",
        ),
        (
            "time,event\n01/02/2026,a\n",
            "2: the time `01/02/2026` is no number, and as a date it could be misread",
        ),
        ("time,event,time\n", "1: the header names `time` twice"),
        ("when,what\n1,a\n", "1: no header names the columns `time` and `event`"),
        ("a(1).\nb(X, 2).\n", "2: an event must have no variables"),
        ("a(1).\nb(2.\n", "2: syntax error"),
        ("{\"time\":1,\"event\":\"a\"}\n{\"time\":2,\n", "2: each line must be one JSON object"),
        ("PK\x03\x04", "0: cannot read"),
    ] {
        let found = read(text.as_bytes(), &Calendar::default()).unwrap_err();
        assert!(found.starts_with(expected), "{text}: {found}");
    }
}

#[test]
fn dates_and_clock_times_are_converted_as_asked() {
    let convert = |time: &str, unit, origin, format| {
        read(format!("time,event\n{time},a\n").as_bytes(), &Calendar::new(unit, origin, format).unwrap())
    };
    assert_eq!(convert("09:30", "minutes", Some("09:00"), None).unwrap(), "a(30)");
    assert_eq!(convert("1:30:00 PM", "h", None, None).unwrap(), "a(13.5)");
    assert_eq!(convert("2024-03-01", "days", Some("2024-02-28"), None).unwrap(), "a(2)");
    assert_eq!(
        convert("2026-01-05T10:00:00.5+01:00", "s", Some("2026-01-05 09:00Z"), None).unwrap(),
        "a(0.5)"
    );
    assert_eq!(convert("01/02/2026", "days", Some("2026-01-31"), Some("%d/%m/%Y")).unwrap(), "a(1)");
    assert!(convert("2026-01-05", "days", None, None).unwrap_err().contains("needs an --origin"));
    assert!(convert("2026-02-30", "days", Some("2026-01-01"), None).is_err());
    assert!(
        convert("46027", "days", Some("2026-01-01"), None).unwrap_err().contains("no date or clock time")
    );
}

#[test]
fn models_load_in_any_encoding() {
    let model = "initial(café(0)).\r\ncafé(T) causes 'thé'(T+1).";
    for bytes in [
        utf_16(&format!("\u{feff}{model}"), u16::to_le_bytes),
        model.chars().map(|c| c as u8).collect(),
        format!("\u{feff}{model}").into(),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), bytes).unwrap();
        assert_eq!(history(&Program::from_file(file.path()).unwrap(), &Frame::new()), ["café(0)", "thé(1)"]);
    }
}
