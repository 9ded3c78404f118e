//! A date or a time, and where it lies once its zone is known.

use jiff::civil::{self, DateTime};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::{self, AmbiguousOffset, Offset, TimeZone};

pub(super) const SECOND: i128 = 1_000_000_000;
pub(super) const DAY: i128 = 86_400 * SECOND;

/// What a moment is counted from: midnight, Monday, the start of a year, or that of 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scale {
    Day,
    Week,
    Year,
    Date,
}

impl Scale {
    pub fn description(self) -> &'static str {
        match self {
            Scale::Day => "a clock time",
            Scale::Week => "a weekday, or a clock time on Monday",
            Scale::Year => "a day of the year, or a clock time on the first",
            Scale::Date => "a date",
        }
    }
}

/// Each number is in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub(super) enum Moment {
    Undated(Scale, i128),
    Local(DateTime),
    Absolute(i128),
}

pub(super) fn since_1970(local: DateTime, offset: Offset) -> i128 {
    local.duration_since(civil::date(1970, 1, 1).into()).as_nanos() - i128::from(offset.seconds()) * SECOND
}

impl Moment {
    /// An error is the end of a sentence about the moment.
    pub fn place(self, zone: &TimeZone) -> Result<(Scale, i128), String> {
        let local = match self {
            Moment::Undated(scale, nanoseconds) => return Ok((scale, nanoseconds)),
            Moment::Absolute(nanoseconds) => return Ok((Scale::Date, nanoseconds)),
            Moment::Local(local) => local,
        };
        let name = zone.iana_name().unwrap_or("its zone");
        let is_start_of_day = local.time() == civil::Time::midnight();
        let offset = match zone.to_ambiguous_timestamp(local).offset() {
            AmbiguousOffset::Unambiguous { offset } => offset,
            // Some zones change their clocks at midnight, and the day has a start all the same.
            AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } if is_start_of_day => {
                before
            }
            AmbiguousOffset::Gap { .. } => {
                return Err(format!("does not exist in {name}, where the clocks skip it"));
            }
            AmbiguousOffset::Fold { before, after } => {
                let [first, second] = [before, after].map(|offset| {
                    let minutes = offset.seconds().abs() / 60;
                    format!(
                        "{local}{}{:02}:{:02}",
                        if offset.is_negative() { '-' } else { '+' },
                        minutes / 60,
                        minutes % 60
                    )
                });
                return Err(format!("occurs twice in {name}: write it as `{first}` or `{second}`"));
            }
        };
        Ok((Scale::Date, since_1970(local, offset)))
    }
}

pub(super) fn zone(name: &str) -> Result<TimeZone, String> {
    let fixed = || {
        ["%:z", "%z", "%:::z"].iter().find_map(|format| BrokenDownTime::parse(format, name).ok()?.offset())
    };
    tz::db()
        .get(name)
        .ok()
        .filter(|zone| !zone.is_unknown())
        .or_else(|| fixed().map(TimeZone::fixed))
        .ok_or_else(|| {
            let names: Vec<String> = tz::db().available().map(|name| name.to_string()).collect();
            let city = format!("/{}", name.to_lowercase().replace(' ', "_"));
            let known = names.iter().find(|known| known.to_lowercase().ends_with(&city));
            let help =
                match known.or_else(|| dmod_syntax::nearest(name, &names).filter(|_| name.contains('/'))) {
                    Some(known) => format!("did you mean `{known}`?"),
                    None => "write it as `Europe/Berlin` or `+01:00`".to_owned(),
                };
            format!("{} is no time zone: {help}", crate::fault::quoted(name))
        })
}
