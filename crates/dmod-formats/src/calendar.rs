//! Dates and clock times as time stamps.

use dashu_ratio::RBig;
use dmod_syntax::{Decimals, Number, Term};
use jiff::civil::{self, DateTime};
use jiff::fmt::strtime::BrokenDownTime;

const UNITS: [(&[&str], i128); 6] = [
    (&["ms", "millisecond"], 1_000_000),
    (&["s", "sec", "second"], SECOND),
    (&["min", "minute"], 60 * SECOND),
    (&["h", "hour"], 3600 * SECOND),
    (&["d", "day"], 86_400 * SECOND),
    (&["w", "week"], 7 * 86_400 * SECOND),
];
const SECOND: i128 = 1_000_000_000;

/// Forms that mean the same in every country.
const DATES: [&str; 5] = ["%Y-%m-%d", "%Y/%m/%d", "%d-%b-%Y", "%d %b %Y", "%b %d, %Y"];
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];

/// How the dates or clock times in a file's time column become time stamps. By default they are refused.
#[derive(Clone, Debug, Default)]
pub struct Calendar {
    /// In nanoseconds.
    unit: Option<i128>,
    origin: Option<Moment>,
    format: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    ClockTime,
    LocalDate,
    DateWithOffset,
}

#[derive(Clone, Copy, Debug)]
struct Moment {
    kind: Kind,
    nanoseconds: i128,
}

impl Moment {
    fn parse(text: &str, format: &str) -> Option<Moment> {
        let parts = BrokenDownTime::parse(format, text).ok()?;
        let epoch = civil::date(1970, 1, 1);
        // `%Y` takes `01/02/03` for the first century.
        let date = if parts.year().is_some() {
            Some(parts.to_date().ok().filter(|date| date.year() >= 1000)?)
        } else {
            None
        };
        let time = if parts.hour().is_some() || date.is_none() {
            parts.to_time().ok()?
        } else {
            civil::Time::midnight()
        };
        let local = DateTime::from_parts(date.unwrap_or(epoch), time).duration_since(epoch.into()).as_nanos();
        let kind = match (date, parts.offset()) {
            (None, _) if parts.day().is_some() => return None,
            (None, _) => Kind::ClockTime,
            (_, None) => Kind::LocalDate,
            _ => Kind::DateWithOffset,
        };
        Some(Moment {
            kind,
            nanoseconds: local - parts.offset().map_or(0, |offset| i128::from(offset.seconds()) * SECOND),
        })
    }

    fn parse_any(text: &str) -> Option<Moment> {
        let text = text.strip_suffix('Z').map_or(text.to_owned(), |text| format!("{text}+00:00"));
        let dates = DATES.into_iter().filter(|date| BrokenDownTime::parse_prefix(date, &text).is_ok());
        let timed = dates
            .clone()
            .flat_map(|date| [" ", "T"].map(|joint| TIMES.map(|time| [date, joint, time])))
            .flatten();
        let zoned =
            timed.flat_map(|[date, joint, time]| ["", "%:z", "%z"].map(|zone| [date, joint, time, zone]));
        let mut formats = dates.chain(TIMES).map(str::to_owned).chain(zoned.map(|parts| parts.concat()));
        formats.find_map(|format| Moment::parse(&text, &format))
    }
}

impl Calendar {
    /// One unit of model time is a `unit`, and time 0 is `origin`. `format` is a `strftime` pattern.
    pub fn new(unit: &str, origin: Option<&str>, format: Option<&str>) -> Result<Calendar, String> {
        let is_named = |names: &[&str]| {
            names.iter().any(|name| unit == *name || (name.len() > 2 && unit.strip_suffix('s') == Some(name)))
        };
        let Some(&(_, unit)) = UNITS.iter().find(|known| is_named(known.0)) else {
            return Err(format!(
                "`{unit}` is no time unit: use milliseconds, seconds, minutes, hours, days or weeks"
            ));
        };
        let calendar = Calendar { unit: Some(unit), origin: None, format: format.map(str::to_owned) };
        let read = |text: &str| {
            let moment = calendar.moment(text).or_else(|| Moment::parse_any(text));
            moment.ok_or_else(|| format!("`{text}` is no origin: write it as `2026-01-05 09:00` or `09:00`"))
        };
        Ok(Calendar { origin: origin.map(read).transpose()?, ..calendar })
    }

    fn moment(&self, text: &str) -> Option<Moment> {
        match &self.format {
            Some(format) => Moment::parse(text, format),
            None => Moment::parse_any(text),
        }
    }

    /// The time stamp for what a time column holds, given as a term and as it was written.
    pub(crate) fn read_time(&self, read: Term, written: &str, decimals: Decimals) -> Result<Term, String> {
        match read.as_number() {
            Some(time) if !time.is_nan() && self.unit.is_none() => Ok(read),
            _ => self.time_stamp(read.as_atom().unwrap_or(written), decimals).map(Term::number),
        }
    }

    /// The time stamp for a date or a clock time, or else advice.
    fn time_stamp(&self, text: &str, decimals: Decimals) -> Result<Number, String> {
        let looks_like_date = text.contains(|c: char| c.is_ascii_digit())
            && text.matches(['/', '-', '.', ':', ' ']).count() >= 2;
        let (moment, unit) = match (self.moment(text), self.unit, &self.format) {
            (Some(moment), Some(unit), _) => (moment, unit),
            (Some(_), None, _) => {
                return Err(format!(
                    "the time `{text}` is a date or a clock time: say how to convert it with --time-unit and --origin"
                ));
            }
            (None, _, Some(format)) => {
                return Err(format!("the time `{text}` does not fit the format `{format}`"));
            }
            _ if looks_like_date => {
                let flags = "--time-format (such as '%d/%m/%Y %H:%M'), --time-unit and --origin";
                return Err(format!(
                    "the time `{text}` is no number, and as a date it could be misread: give {flags}"
                ));
            }
            (None, Some(_), _) => {
                return Err(format!(
                    "the time `{text}` is no date or clock time, which --time-unit asks for"
                ));
            }
            _ => return Err(format!("the time `{text}` is no plain number")),
        };
        let origin = self.origin.unwrap_or(Moment { kind: Kind::ClockTime, nanoseconds: 0 });
        if origin.kind != moment.kind {
            let wanted = ["a clock time", "a date with no offset", "a date and a time with an offset"]
                [moment.kind as usize];
            return Err(format!("the time `{text}` needs an --origin that is {wanted}"));
        }
        let exact = Number::from(RBig::from(moment.nanoseconds - origin.nanoseconds) / RBig::from(unit));
        Ok(if exact.is_integer() || decimals != Decimals::Float { exact } else { exact.to_f64().into() })
    }
}
