//! Files of events: what is written reads back, and what people save is read right or refused.

use dmod::{Calendar, Error, EventWriter, FileReader, Format, Frame, Input, Program, Term};
use proptest::prelude::*;

use crate::{history, load, seeds};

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

pub fn read(bytes: &[u8], calendar: &Calendar) -> Result<String, String> {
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
        ("time,event,time\n1,a,2\n", "1: the header names `time` twice"),
        ("time,event,x,y\n1,a,\"b,1\n2,a,c,2\n3,a,\"d,3\n", "2: a double quote is never closed"),
        ("time,event,x\n1,a,\"say \"hi\" now\"\n", "2: this cell goes on after its closing quote"),
        ("time,event,\"x\n1,a,b\n", "1: a double quote is never closed"),
        ("{\"time\":1,\"event\":\"a\",\"x\":1,\"x\":2}", "1: this object has the key `x` twice"),
        ("{\"time\":{\"0\":1},\"event\":{\"0\":\"a\"}}", "1: this object is a whole table"),
        ("{\"columns\":[\"time\",\"event\"],\"data\":[[1,\"a\"]]}", "1: this object is a whole table"),
        ("[[1,\"a\"]]", "1: each row must be one JSON object"),
        (
            "[\n{\"time\":1,\"event\":\"a\"},\n{\"time\":2 \"event\":\"a\"}\n]",
            "3: each row must be one JSON object",
        ),
        ("when,what\n1,a\n", "1: there is no column `time`"),
        ("a(1).\nb(X, 2).\n", "2: an event must have no variables"),
        ("a(1).\nb(2.\n", "2: syntax error"),
        ("{\"time\":1,\"event\":\"a\"}\n{\"time\":2,\n", "2: each row must be one JSON object"),
        ("PK\x03\x04", "0: cannot read"),
    ] {
        let found = read(text.as_bytes(), &Calendar::default()).unwrap_err();
        assert!(found.starts_with(expected), "{text}: {found}");
    }
}

#[test]
fn cells_are_those_that_another_parser_finds() {
    let pieces = ["a", "Bo Li", "\"", "\"\"", ",", ";", "\n", "\t", "|", "é", "x"];
    for seed in seeds(300) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let style = [csv::QuoteStyle::Necessary, csv::QuoteStyle::Always][rng.usize(..2)];
        let delimiter = b",;\t|"[rng.usize(..4)];
        let mut writer =
            csv::WriterBuilder::new().delimiter(delimiter).quote_style(style).from_writer(Vec::new());
        writer.write_record(["time", "event", "first\nname", "second"]).unwrap();
        let mut expected = Vec::new();
        for time in 1..4 {
            let cells = [(); 2].map(|()| {
                let text: String = (0..rng.usize(1..5)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
                if text.trim() == text { text } else { format!("a{text}a") }
            });
            writer.write_record([&time.to_string(), "e", &cells[0], &cells[1]]).unwrap();
            expected.push(
                Term::compound("e", cells.into_iter().map(Term::from).chain([time.into()])).to_string(),
            );
        }
        let bytes = writer.into_inner().unwrap();
        assert_eq!(
            read(&bytes, &Calendar::default()),
            Ok(expected.join(" ")),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

/// The events of an input, and then its warnings.
fn fed(model: &str, bytes: impl AsRef<[u8]>, reader: &FileReader) -> String {
    let (program, file) = (load(model), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(file.path(), bytes).unwrap();
    let input = match reader.input(&program, file.path()) {
        Ok(input) => input,
        Err(Error::Input(error)) => return format!("error: {}", error.message()),
        Err(other) => panic!("{other}"),
    };
    let warnings: String =
        input.warnings().iter().map(|warning| format!("; {}", warning.message())).collect();
    history(&program, &Frame::new().input(input))[1..].join(" ") + &warnings
}

fn assert_fed(model: &str, reader: &FileReader, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        let found = fed(model, text, reader);
        let fits = expected.strip_suffix("...").map_or(found == *expected, |start| found.starts_with(start));
        assert!(fits, "{text}\ngives {found}");
    }
}

#[test]
fn arguments_by_position_keep_their_places() {
    let model = "initial(s(0)). :- input(posts/3, shuts/1, swaps/3).";
    assert_fed(
        model,
        &FileReader::new(),
        &[
            (
                r#"{"time":1,"event":"posts","who":"a","g":1} {"g":2,"who":"b","time":2,"event":"posts"}"#,
                "posts(a,1,1) posts(b,2,2)",
            ),
            (
                r#"{"time":1,"event":"posts","who":"a","g":1} {"time":2,"event":"swaps","g":2,"who":"b"}"#,
                "posts(a,1,1) swaps(2,b,2)",
            ),
            (
                r#"{"time":1,"event":"posts","who":7,"g":1} {"time":2,"event":"posts","g":2,"name":8}"#,
                "posts(7,1,1) posts(2,8,2); this object has other keys...",
            ),
            (r#"[{"index":0,"time":1,"event":"posts","who":"a","g":1}]"#, "posts(a,1,1)"),
            (r#"[{"time":1,"event":"shuts","who":null,"g":null}, {}]"#, "shuts(1)"),
            (
                r#"[{"time":1772461800000,"event":"shuts"}]"#,
                "shuts(1772461800000); this time is read as a plain number...",
            ),
            (",time,event,who,g\n0,1,posts,a,1\n1,,,,\n2,2,shuts,,\n", "posts(a,1,1) shuts(2)"),
            ("Unnamed: 0,time,event,who,g\n7,1,posts,a,1\n", "posts(a,1,1)"),
            (",Unnamed: 0,time,event,who,g\n0,7,1,posts,a,1\n", "posts(a,1,1)"),
            (
                ",time,event,who,g\n0,1,posts,a,\n1,2,posts,b,2\n",
                "posts(a,1) posts(b,2,2); the model's event is `posts/3`...",
            ),
            (",time,event,g\nann,1,posts,5\n", "posts(ann,5,1)"),
            (",time,event,g\n1,1,posts,5\n", "posts(1,5,1); the first column looks like an index..."),
            (",time,event\n101,1,order\n205,2,order\n", "order(101,1) order(205,2)"),
            (
                ",time,event\n0,1,order\n1,2,order\n",
                "order(1) order(2); the first column looks like an index...",
            ),
            (r#"{"time":1,"event":"x","who":"a","g":1} {"time":2,"event":"x","g":2}"#, "x(a,1,1) x(2,2)"),
            ("time;event;who;g\n1;posts;a;1.200\n", "posts(a,1.2,1); `1.200` is read as a decimal..."),
            ("time,event\n1, SHUTS \n", "shuts(1)"),
            (
                "time,event,who,g\n1,posts,a,1\n2,posts,b,NA\n",
                "posts(a,1,1) posts(b,'NA',2); `NA` is read as text, though the column `g`...",
            ),
            (
                "time,event,who,g\n1,posts,007,\"1,200\"\n",
                "posts('007','1,200',1); `1,200` is read as text...",
            ),
            (
                "time,event,who,g\n1,posts,\"a,1\n2,posts,b\",2\n",
                "posts('a,1\\n2,posts,b',2,1); double quotes join this line...",
            ),
        ],
    );
    assert!(
        fed("initial(s(0)). :- input(ab/1, 'AB'/1).", "time,event\n1,Ab", &FileReader::new())
            .starts_with("'Ab'(1); no rule")
    );
}

#[test]
fn named_columns_are_found_in_any_format() {
    let model = "initial(s(0)). :- input(posts(who, net_grams:number), shuts).";
    assert_fed(
        model,
        &FileReader::new(),
        &[
            ("Net Grams,x,EVENT,who,time\n\"1,200\",y,Posts,a,1\n,,shuts,b,2\n", "posts(a,1200,1) shuts(2)"),
            (r#"{"netGrams":"12.0","who":"a","time":1,"event":"posts","x":{"y":1}}"#, "posts(a,12,1)"),
            ("n,time,event,cause,arg1,arg2\n1,1,posts,,a,2.5\n", "posts(a,2.5,1)"),
            ("n,time,event,cause,net_grams,who\n1,1,posts,,2.5,a\n", "posts(a,2.5,1)"),
            ("time,event,who,grams\n1,posts,a,2\n", "error: there is no column `net_grams`"),
            (
                "time,event,who,net grams,net-grams\n1,posts,a,2,3\n",
                "error: the header names `net_grams` twice",
            ),
            (
                r#"{"time":1,"event":"posts","args":["a","n/a"]}"#,
                "error: the column `net_grams` needs a number, but this cell has `n/a`",
            ),
            ("posts(2, a, 1).", "error: `net_grams` needs a number, but is `a`"),
        ],
    );
    assert_fed(
        model,
        &FileReader::new().event("shuts").time_column("At"),
        &[
            ("at\n1\n2.5\n", "shuts(1) shuts(2.5)"),
            ("time;at\n1;2,5\n", "shuts(2.5)"),
            ("time,event,who,net_grams\n1,posts,a,2\n", "posts(a,2,1); there is no column `At`..."),
        ],
    );
    let named = FileReader::new().event("f");
    assert_fed("initial(s(0)). :- input(f(event)).", &named, &[("time,event\n1,jam\n", "f(jam,1)")]);
    assert_fed(model, &named, &[("time,event\n1,shuts\n", "shuts(1); this file names its events...")]);
}

#[test]
fn a_date_and_a_time_of_day_are_joined_on_request() {
    let (model, days) =
        ("initial(s(0)). :- input(shuts).", "Date,Time\n2026-01-05,08:00\n2026-01-06,07:00\n");
    let reader =
        |origin| FileReader::new().event("shuts").calendar(&Calendar::new("hours", origin, None).unwrap());
    assert_fed(
        model,
        &reader(None),
        &[(days, "shuts(7) shuts(8); this is read as a time of the first day...")],
    );
    assert_fed(model, &reader(Some("2026-01-05")).time_column("date+time"), &[(days, "shuts(8) shuts(31)")]);
}

#[test]
fn a_log_is_verified_after_pandas_has_saved_it() {
    let program = load("initial(s(0)). :- input(p(who)). s(T) causes p(1, T). s(T) causes p(none, T).");
    for log in [
        ",n,time,event,cause,arg1\n0,1,0,s,,\n1,2,0,p,1,1\n2,3,0,p,1,none\n",
        r#"[{"n":1,"time":0,"event":"s","cause":null,"arg1":null}, {"n":2,"time":0,"event":"p","cause":1,"arg1":1}]"#,
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), log).unwrap();
        let audit = FileReader::new().verify(&program, &Frame::new(), file.path(), true).unwrap();
        assert!(audit.fault.is_none() && audit.warnings.is_empty(), "{log}");
    }
}

#[test]
fn every_formalism_takes_named_columns() {
    for (model, expected) in [
        (
            "formalism(processes). initial(idle). idle does wait(0). job(Size, Who) does wait(Size), emit(done(Who))",
            "done(a,3)",
        ),
        (
            "formalism(event_graph). initial(s). vertex(s, []). vertex(job(_, _), []). vertex(done(_), []). edge(job(S, W), done(W), [delay(S)])",
            "done(a,3)",
        ),
    ] {
        let found = fed(
            &format!(":- {model}. :- input(job(size:integer, who))."),
            "who,time,event,size\na,1,JOB,2.0\n",
            &FileReader::new(),
        );
        assert!(found.contains(expected) && !found.contains(';'), "{found}");
    }
    let devs = ":- formalism(devs). :- input(in(value:integer)). top(echo). initial_state(echo, []). time_advance(echo, [_], 1).
        output(echo, [in = V], [out = V]). internal(echo, _, []). external(echo, _, _, Bag, Bag).";
    assert!(fed(devs, "x,Value,time\ny,2.0,1\n", &FileReader::new().event("IN")).contains("out(2,2)"));
}

#[test]
fn code_pages_are_guessed_with_a_warning_or_named() {
    let file = |name: &[u8]| [b"time,event,who\n1,a,", name, b"\n"].concat();
    let read = |name: &[u8], reader: &FileReader| fed("initial(s(0)).", file(name), reader);
    for (bytes, name) in [
        (&b"\x84Gru\xdf\x93"[..], "„Gruß“"),
        (b"Gru\xdf\x93", "Gruß“"),
        (b"\x93CAF\xc9\x94", "“CAFÉ”"),
        (b"\x93P\xc5\x94", "“PÅ”"),
        (b"\x93caf\xe9\x85\x94", "“café…”"),
    ] {
        let found = read(bytes, &FileReader::new());
        assert!(found.contains(name) && found.contains("read as Windows-1252"), "{found}");
    }
    for name in ["café", "KÖLN", "PERÚ", "ߓߊ", "a日本"] {
        assert!(!read(name.as_bytes(), &FileReader::new()).contains(';'));
        assert!(
            read(&[name.as_bytes(), b" \xe9"].concat(), &FileReader::new())
                .contains("though other parts are"),
            "{name}"
        );
    }
    let named = |name| FileReader::new().encoding(name).unwrap();
    assert_eq!(read(b"\xa3\xf3d\x9f", &named("cp1250")), "a('Łódź',1)");
    assert_eq!(read(b"\xe9", &named("latin-1")), "a(é,1)");
    assert!(read(b"\x93\xfa\x96\x7b", &named("CP932")).contains("日本"));
    assert!(read("é".as_bytes(), &named("1252")).ends_with("but it seems to be UTF-8"));
    assert!(read(b"\xe9", &named("utf-8")).ends_with("line 2 is not UTF-8"));
    assert!(FileReader::new().encoding("klingon").is_err());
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
