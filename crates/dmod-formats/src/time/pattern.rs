//! Times by a `strftime` pattern. Each field that it reads either counts, or is checked against the others, or is refused.

use jiff::civil::{self, Date, DateTime};
use jiff::fmt::strtime::{BrokenDownTime, Meridiem};
use jiff::tz::Offset;

use super::moment::{DAY, Moment, SECOND, Scale, since_1970, zone};

/// Forms that mean the same in every country.
const DATES: [&str; 5] = ["%Y-%m-%d", "%Y/%m/%d", "%d-%b-%Y", "%d %b %Y", "%b %d, %Y"];
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];
const ZONES: [&str; 9] = ["", "Z", "%:z", "%z", "%:::z", " %:z", " %z", " %Q", "%:z[%Q]"];

/// The letters that give each field.
const FIELDS: [(&str, &str); 6] = [
    ("year", "YyFD"),
    ("month", "mbBhFD"),
    ("day", "deFD"),
    ("hour", "HkIlRT"),
    ("minute", "MRT"),
    ("second", "ST"),
];

/// The patterns that need not be given, and that a text may have.
pub(super) fn usual_patterns(text: &str) -> impl Iterator<Item = String> {
    let dates = DATES.into_iter().filter(move |date| BrokenDownTime::parse_prefix(date, text).is_ok());
    let timed = dates
        .clone()
        .flat_map(|date| [" ", "T"].map(|joint| TIMES.map(|time| [date, joint, time])))
        .flatten();
    let zoned = timed.flat_map(|[date, joint, time]| ZONES.map(|zone| [date, joint, time, zone]));
    dates.chain(TIMES).map(str::to_owned).chain(zoned.map(|parts| parts.concat()))
}

/// Refuses a pattern that no time could fit, or in which one field would replace another.
pub(super) fn check(format: &str) -> Result<(), String> {
    let without_percent = format.replace("%%", "");
    let letters: String = without_percent
        .split('%')
        .skip(1)
        .filter_map(|rest| rest.chars().find(char::is_ascii_alphabetic))
        .collect();
    let count = |any: &str| letters.chars().filter(|&letter| any.contains(letter)).count();
    let cause = if letters.is_empty() {
        "it has no field such as `%H`, and is not epoch, epoch-ms or spreadsheet".to_owned()
    } else if letters.contains('Z') {
        "an abbreviation, `%Z`, can mean several zones; use `%z` or `%Q`, or write it out and give --time-zone".to_owned()
    } else if let Some((field, _)) = FIELDS.iter().find(|field| count(field.1) > 1) {
        format!("it gives the {field} twice; `%m` is the month, and `%M` the minute")
    } else if let Some(twice) =
        letters.chars().find(|&letter| !"nt".contains(letter) && letters.matches(letter).count() > 1)
    {
        format!("it has `%{twice}` twice")
    } else if count("aAuw") > 1 || count("Gg") > 1 || count("fN") > 1 {
        "it gives one field in two ways".to_owned()
    } else {
        return Ok(());
    };
    Err(format!("`{format}` is no time format: {cause}"))
}

pub(super) enum Miss {
    Misfit,
    /// It fits, but for this reason some of it would be lost.
    Lost(String),
}

impl Miss {
    pub fn cause(self) -> Option<String> {
        if let Miss::Lost(cause) = self { Some(cause) } else { None }
    }
}

fn lost<T>(cause: &str) -> Result<T, Miss> {
    Err(Miss::Lost(cause.to_owned()))
}

/// Whether numbers that touch, as in `%H%M`, have all their digits. The parser would take `130` for 13:00.
fn has_all_digits(text: &str, format: &str, parts: &BrokenDownTime) -> bool {
    let is_number = |field: &[u8]| matches!(field, [b'%', letter] if b"YymdjHIMS".contains(letter));
    let mut pairs = format.as_bytes().windows(4).filter(|pair| pair.chunks(2).all(is_number));
    pairs.all(|pair| parts.to_string(pair).map_or(true, |digits| text.contains(&digits)))
}

pub(super) fn parse(text: &str, format: &str) -> Result<Moment, Miss> {
    let mut parts = BrokenDownTime::parse(format, text).map_err(|_| Miss::Misfit)?;
    if !has_all_digits(text, format, &parts) {
        return lost("a leading zero is missing, so it could be read in two ways");
    }
    if format.ends_with('Z') && parts.offset().is_none() && parts.iana_time_zone().is_none() {
        parts.set_offset(Some(Offset::UTC));
    }
    if let Some(timestamp) = parts.timestamp() {
        let has_more = has_date_fields(&parts) || parts.weekday().is_some() || parts.year().is_some();
        if has_more
            || parts.hour().or(parts.minute()).or(parts.second()).is_some()
            || parts.meridiem().is_some()
        {
            return lost("`%s` is a whole time, so the other fields would be lost");
        }
        let sign = if text.contains(&format!("-{}", timestamp.as_second().unsigned_abs()))
            && timestamp.as_second() <= 0
        {
            -1
        } else {
            1
        };
        return Ok(Moment::Absolute(
            timestamp.as_nanosecond() + sign * i128::from(parts.subsec_nanosecond().unwrap_or(0)),
        ));
    }
    let time = time_of_day(&parts)?;
    if parts.year().or(parts.iso_week_year()).is_none() {
        return undated(&parts, time);
    }
    let local = DateTime::from_parts(date(&parts)?, time);
    match (parts.iana_time_zone(), parts.offset()) {
        (None, None) => Ok(Moment::Local(local)),
        (None, Some(offset)) => Ok(Moment::Absolute(since_1970(local, offset))),
        (Some(name), None) => {
            let placed = Moment::Local(local).place(&zone(name).map_err(Miss::Lost)?);
            placed
                .map(|(_, nanoseconds)| Moment::Absolute(nanoseconds))
                .map_err(|cause| Miss::Lost(format!("it {cause}")))
        }
        (Some(name), Some(offset)) => {
            let zone = zone(name).map_err(Miss::Lost)?;
            if offset.to_timestamp(local).is_ok_and(|timestamp| zone.to_offset(timestamp) == offset) {
                return Ok(Moment::Absolute(since_1970(local, offset)));
            }
            lost("its offset is not that of its zone")
        }
    }
}

fn time_of_day(parts: &BrokenDownTime) -> Result<civil::Time, Miss> {
    let time = parts.to_time().or_else(|_| lost("a minute needs its hour, and a second its minute"))?;
    match parts.meridiem() {
        Some(half) if parts.hour().is_none() || (half == Meridiem::PM) != (time.hour() >= 12) => {
            lost("AM or PM needs an hour from 1 to 12, `%I`")
        }
        _ => Ok(time),
    }
}

fn weeks(parts: &BrokenDownTime) -> [Option<i8>; 3] {
    [parts.iso_week(), parts.sunday_based_week(), parts.monday_based_week()]
}

/// Whether it has a field that says nothing without a year, or a day of the year.
fn has_date_fields(parts: &BrokenDownTime) -> bool {
    parts.day_of_year().is_some() || parts.iso_week_year().is_some() || needs_year(parts)
}

fn needs_year(parts: &BrokenDownTime) -> bool {
    parts.month().or(parts.day()).is_some() || weeks(parts).iter().any(Option::is_some)
}

fn undated(parts: &BrokenDownTime, time: civil::Time) -> Result<Moment, Miss> {
    if needs_year(parts) {
        return lost("a month, a week or a day of the month needs its year");
    } else if parts.iana_time_zone().is_some() {
        return lost("a zone needs a date, to tell its offset");
    }
    let (scale, days) = match (parts.weekday(), parts.day_of_year()) {
        (Some(_), Some(_)) => return lost("a weekday and a day of the year need their year"),
        (Some(weekday), None) => (Scale::Week, weekday.to_monday_zero_offset().into()),
        (None, Some(day)) => (Scale::Year, i128::from(day) - 1),
        (None, None) => (Scale::Day, 0),
    };
    let offset = parts.offset().map_or(0, |offset| i128::from(offset.seconds()) * SECOND);
    Ok(Moment::Undated(scale, days * DAY + time.duration_since(civil::Time::midnight()).as_nanos() - offset))
}

fn date(parts: &BrokenDownTime) -> Result<Date, Miss> {
    let date = parts.to_date().map_err(|error| Miss::Lost(format!("its fields make no date: {error}")))?;
    // `%Y` takes `01/02/03` for the first century.
    if date.year() < 1000 {
        return Err(Miss::Misfit);
    }
    let week_from = |first_weekday: i8| ((date.day_of_year() + 6 - i16::from(first_weekday)) / 7) as i8;
    let iso = date.iso_week_date();
    let own_weeks = [
        iso.week(),
        week_from(date.weekday().to_sunday_zero_offset()),
        week_from(date.weekday().to_monday_zero_offset()),
    ];
    let agree = parts.year().is_none_or(|year| year == date.year())
        && parts.iso_week_year().is_none_or(|year| year == iso.year())
        && parts.month().is_none_or(|month| month == date.month())
        && parts.day().is_none_or(|day| day == date.day())
        && parts.day_of_year().is_none_or(|day| day == date.day_of_year())
        && parts.weekday().is_none_or(|weekday| weekday == date.weekday())
        && weeks(parts).into_iter().zip(own_weeks).all(|(given, own)| given.is_none_or(|given| given == own));
    if agree { Ok(date) } else { lost("its fields contradict each other") }
}
