//! Dates and clock times as time stamps.

mod counts;
mod moment;
mod pattern;

use dashu_ratio::RBig;
use dmod_syntax::{Decimals, Number};
use jiff::tz::TimeZone;

use self::counts::Count;
pub(crate) use self::counts::sheet_date;
use self::moment::{DAY, Moment, SECOND, Scale};
use self::pattern::{Miss, usual_patterns};
use crate::fault::quoted;

const UNITS: [(&[&str], i128); 6] = [
    (&["ms", "millisecond"], 1_000_000),
    (&["s", "sec", "second"], SECOND),
    (&["min", "minute"], 60 * SECOND),
    (&["h", "hour"], 3600 * SECOND),
    (&["d", "day"], DAY),
    (&["w", "week"], 7 * DAY),
];

#[derive(Clone, Debug)]
enum Format {
    Pattern(String),
    Count(Count),
}

/// How the dates or clock times in a file become time stamps. By default they are refused.
#[derive(Clone, Debug, Default)]
pub struct Calendar {
    /// In nanoseconds.
    unit: Option<i128>,
    origin: Option<Moment>,
    format: Option<Format>,
    /// Nothing is UTC.
    zone: Option<TimeZone>,
}

impl Calendar {
    /// One unit of model time is a `unit`, and time 0 is `origin`. `format` is a `strftime` pattern, or names a count.
    pub fn new(unit: &str, origin: Option<&str>, format: Option<&str>) -> Result<Calendar, String> {
        let is_named = |names: &[&str]| {
            names.iter().any(|name| unit == *name || (name.len() > 2 && unit.strip_suffix('s') == Some(name)))
        };
        let Some(&(_, unit)) = UNITS.iter().find(|known| is_named(known.0)) else {
            return Err(format!(
                "`{unit}` is no time unit: use milliseconds, seconds, minutes, hours, days or weeks"
            ));
        };
        let format = match format.map(|format| (format, Count::named(format))) {
            Some((_, Some(count))) => Some(Format::Count(count)),
            Some((format, None)) => {
                Some(pattern::check(format).map(|()| Format::Pattern(format.to_owned()))?)
            }
            None => None,
        };
        let calendar = Calendar { unit: Some(unit), origin: None, format, zone: None };
        Ok(Calendar { origin: origin.map(|text| calendar.read_origin(text)).transpose()?, ..calendar })
    }

    fn read_origin(&self, text: &str) -> Result<Moment, String> {
        let own = match &self.format {
            Some(Format::Pattern(format)) => pattern::parse(text, format).ok(),
            Some(Format::Count(count)) => {
                dmod_syntax::parse_number(text, Decimals::Exact).and_then(|number| count.moment(&number))
            }
            None => None,
        };
        let usual = || usual_patterns(text).find_map(|format| pattern::parse(text, &format).ok());
        let weekday = || {
            ["%a %H:%M", "%A %H:%M", "%a", "%A"].iter().find_map(|format| pattern::parse(text, format).ok())
        };
        own.or_else(usual)
            .or_else(weekday)
            .ok_or_else(|| format!("`{text}` is no origin: write it as `2026-01-05 09:00` or `09:00`"))
    }

    /// Reads the origin, and each date that names no zone of its own, in a zone such as `Europe/Berlin` or `+01:00`.
    pub fn in_zone(self, name: &str) -> Result<Calendar, String> {
        let zone = moment::zone(name)?;
        if let Some(origin) = self.origin {
            origin.place(&zone).map_err(|cause| format!("the origin {cause}"))?;
        }
        Ok(Calendar { zone: Some(zone), ..self })
    }
}

/// Converts the times of one file.
pub(crate) struct Converter<'a> {
    calendar: &'a Calendar,
    decimals: Decimals,
    zone: TimeZone,
    origin: Option<(Scale, i128)>,
    /// The usual pattern that the latest time has had.
    latest: String,
}

impl<'a> Converter<'a> {
    pub fn new(calendar: &'a Calendar, decimals: Decimals) -> Converter<'a> {
        let zone = calendar.zone.clone().unwrap_or(TimeZone::UTC);
        let origin = calendar.origin.and_then(|origin| origin.place(&zone).ok());
        Converter { calendar, decimals, zone, origin, latest: "%Y-%m-%d".to_owned() }
    }

    pub fn has_unit(&self) -> bool {
        self.calendar.unit.is_some()
    }

    /// Whether times are numbers that count from some date.
    pub fn counts(&self) -> bool {
        matches!(self.calendar.format, Some(Format::Count(_)))
    }

    pub fn of_count(&self, number: Option<Number>, text: &str) -> Result<Number, String> {
        let Some(Format::Count(count)) = self.calendar.format else { return Err(self.advice(text)) };
        let moment = number.and_then(|number| count.moment(&number));
        self.stamp(
            moment.ok_or_else(|| format!("the time {} is not {}", quoted(text), count.description()))?,
            text,
        )
    }

    /// A workbook's own date needs no format.
    pub fn of_sheet(&mut self, text: &str) -> Result<Number, String> {
        let moment = counts::elapsed(text).or_else(|| self.usual(text));
        self.stamp(moment.ok_or_else(|| self.advice(text))?, text)
    }

    pub fn of_text(&mut self, text: &str) -> Result<Number, String> {
        let Some(Format::Pattern(format)) = &self.calendar.format else {
            let moment = self.usual(text);
            return self.stamp(moment.ok_or_else(|| self.advice(text))?, text);
        };
        match pattern::parse(text, format) {
            Ok(moment) => self.stamp(moment, text),
            Err(Miss::Lost(cause)) => Err(format!("the time {} cannot be converted: {cause}", quoted(text))),
            // So a time that occurs twice in its zone can be given its offset, whatever the format of the rest.
            Err(Miss::Misfit) => match self.usual(text) {
                Some(moment @ Moment::Absolute(_)) => self.stamp(moment, text),
                _ => Err(format!("the time {} does not fit the format `{format}`", quoted(text))),
            },
        }
    }

    fn usual(&mut self, text: &str) -> Option<Moment> {
        pattern::parse(text, &self.latest).ok().or_else(|| {
            let (moment, format) = usual_patterns(text)
                .find_map(|format| Some((pattern::parse(text, &format).ok()?, format)))?;
            self.latest = format;
            Some(moment)
        })
    }

    /// For a time that has none of the usual patterns.
    fn advice(&self, text: &str) -> String {
        let looks_like_date = text.contains(|c: char| c.is_ascii_digit())
            && text.matches(['/', '-', '.', ':', ' ']).count() >= 2;
        let shown = quoted(text);
        if let Some(cause) =
            usual_patterns(text).find_map(|format| pattern::parse(text, &format).err()?.cause())
        {
            format!("the time {shown} cannot be converted: {cause}")
        } else if looks_like_date {
            let flags = "--time-format (such as '%d/%m/%Y %H:%M'), --time-unit and --origin";
            format!("the time {shown} is no number, and as a date it could be misread: give {flags}")
        } else if self.has_unit() {
            format!(
                "the time {shown} is no date or clock time, which --time-unit asks for; for a number that stands for a date, give --time-format epoch, epoch-ms or spreadsheet"
            )
        } else {
            format!("the time {shown} is no plain number")
        }
    }

    fn stamp(&self, moment: Moment, text: &str) -> Result<Number, String> {
        let Some(unit) = self.calendar.unit else {
            return Err(format!(
                "the time {} is a date or a clock time: say how to convert it with --time-unit and --origin",
                quoted(text)
            ));
        };
        let (scale, nanoseconds) =
            moment.place(&self.zone).map_err(|cause| format!("the time {} {cause}", quoted(text)))?;
        let (origin_scale, origin) = self.origin.unwrap_or((Scale::Day, 0));
        // A clock time alone is on the first day of a week or a year.
        if origin_scale != scale && (origin_scale != Scale::Day || scale == Scale::Date) {
            return Err(format!(
                "the time {} needs an --origin that is {}",
                quoted(text),
                scale.description()
            ));
        }
        let elapsed = nanoseconds - origin;
        if let (0, Ok(whole)) = (elapsed % unit, i64::try_from(elapsed / unit)) {
            return Ok(Number::Int(whole));
        }
        let exact = Number::from(RBig::from(elapsed) / RBig::from(unit));
        Ok(if exact.is_integer() || self.decimals != Decimals::Float { exact } else { exact.to_f64().into() })
    }
}
