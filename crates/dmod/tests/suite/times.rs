//! Dates and clock times.

use dmod::Calendar;

use crate::files::read;

/// In hours.
fn convert(time: &str, origin: &str, format: &str, zone: &str) -> String {
    let given = |text| Some(text).filter(|text: &&str| !text.is_empty());
    let calendar = Calendar::new("hours", given(origin), given(format));
    match calendar.and_then(|calendar| calendar.in_zone(given(zone).unwrap_or("UTC"))) {
        Ok(calendar) => {
            read(format!("time;event\n{time};a\n").as_bytes(), &calendar).unwrap_or_else(|error| error)
        }
        Err(error) => error.to_string(),
    }
}

#[test]
fn every_field_counts() {
    for (time, origin, format, zone, hours) in [
        ("09:30", "09:00", "", "", "0.5"),
        ("1:30:00 PM", "", "", "", "13.5"),
        ("2024-03-01", "2024-02-28", "", "", "48"),
        ("2026-01-05T10:00:01.8+01:00", "2026-01-05 09:00Z", "", "", "0.0005"),
        ("2026-01-05 10:00:00+01", "2026-01-05", "", "", "9"),
        ("2026-01-05T10:00Z", "2026-01-05", "", "-03:00", "7"),
        ("2026-07-01T02:00+02:00[Europe/Berlin]", "2026-07-01", "", "", "0"),
        ("01/02/2026", "2026-01-31", "%d/%m/%Y", "", "24"),
        ("20260201", "20260131", "%Y%m%d", "", "24"),
        ("1772461800", "2026-03-02 14:00", "%s", "", "0.5"),
        ("1772461800", "2026-03-02 14:00", "%s", "Europe/Berlin", "1.5"),
        ("1772461801,8", "1772461800", "epoch", "", "0.0005"),
        ("at 1772461801.8", "2026-03-02 14:30", "at %s%.f", "", "0.0005"),
        ("1.7724618e12", "2026-03-02 14:00", "epoch-ms", "", "0.5"),
        ("46083,604166667", "2026-03-02", "spreadsheet", "", "14.5"),
        ("0.75", "", "spreadsheet", "", "18"),
        ("Tue 08:00", "", "%a %H:%M", "", "32"),
        ("Sunday", "Tue 12:00", "%A", "", "108"),
        ("032 06:00", "", "%j %H:%M", "", "750"),
        ("2026-032", "2026-01-31", "%Y-%j", "", "24"),
        ("2026-W02-2", "2026-01-05", "%G-W%V-%u", "", "24"),
        ("2026 01 Tue", "2026-01-05", "%Y %W %a", "", "24"),
        ("2026-03-29 01:30 America/New_York", "2026-03-29", "%F %R %Q", "", "5.5"),
        ("2026-03-29 03:00", "2026-03-29", "", "Europe/Berlin", "2"),
        ("2026-10-26", "2026-10-25", "", "europe/berlin", "25"),
        ("2026-10-25T02:30:00+01:00", "2026-10-25", "%d.%m.%Y %R", "Europe/Berlin", "3.5"),
        ("2018-11-05", "2018-11-04", "", "America/Sao_Paulo", "23"),
    ] {
        assert_eq!(convert(time, origin, format, zone), format!("a({hours})"), "{time}");
    }
}

#[test]
fn what_would_be_lost_or_guessed_is_refused() {
    for (time, origin, format, zone, cause) in [
        ("2026-01-05", "", "", "", "needs an --origin that is a date"),
        ("09:00", "2026-01-05", "", "", "needs an --origin that is a clock time"),
        ("Mon", "2026-01-05", "%a", "", "needs an --origin that is a weekday"),
        ("2026-02-30", "2026-01-01", "", "", "the time `2026-02-30`"),
        ("46027", "2026-01-01", "", "", "no date or clock time"),
        ("Mar 09:00", "", "%b %R", "", "needs its year"),
        ("5 09:00", "", "%d %R", "", "needs its year"),
        ("130", "", "%H%M", "", "a leading zero is missing"),
        ("2026111", "2026-01-01", "%Y%m%d", "", "a leading zero is missing"),
        ("W10 Mon", "", "W%V %a", "", "needs its year"),
        ("2026-03", "2026-01-01", "%Y-%m", "", "make no date"),
        ("2026-03-02 30", "2026-01-01", "%F %M", "", "needs its hour"),
        ("2026-03-02 PM", "2026-01-01", "%F %p", "", "AM or PM"),
        ("2026-03-02 W20", "2026-01-01", "%F W%V", "", "contradict"),
        ("2026-03-02 Tue", "2026-01-01", "%F %a", "", "make no date"),
        ("2026-03-02 100", "2026-01-01", "%F %j", "", "contradict"),
        ("09:00 Europe/Berlin", "", "%R %Q", "", "a zone needs a date"),
        ("1772461800 09:00", "2026-01-01", "%s %R", "", "would be lost"),
        ("1772461800000", "2026-01-01", "%s", "", "is it epoch-ms?"),
        ("30", "2026-01-01", "spreadsheet", "", "from March 1900"),
        ("2026-03-02 09:05", "2026-01-01", "%Y-%m-%d %H:%m", "", "gives the month twice"),
        ("09:00 CET", "", "%R %Z", "", "several zones"),
        ("2026-01-05T10:00+05:00[Europe/Berlin]", "2026-01-01", "", "", "not that of its zone"),
        ("2026-01-05 10:00 Mars/Base", "2026-01-01", "", "", "is no time zone"),
        ("2026-03-29 02:30", "2026-03-29", "", "Europe/Berlin", "does not exist"),
        ("2026-10-25 02:30", "2026-10-25", "", "Europe/Berlin", "write it as `2026-10-25T02:30:00+02:00` or"),
        ("2026-03-30", "2026-03-29 02:30", "", "Europe/Berlin", "the origin does not exist"),
        ("2026-03-30", "2026-03-29", "", "Berlin", "did you mean `Europe/Berlin`?"),
    ] {
        let found = convert(time, origin, format, zone);
        assert!(found.contains(cause), "{time}: {found}");
    }
}
