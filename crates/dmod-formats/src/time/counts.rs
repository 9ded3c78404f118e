//! Times that are numbers: of seconds or milliseconds since 1970, or of a spreadsheet's days.

use dashu_ratio::RBig;
use dmod_syntax::Number;
use jiff::SignedDuration;
use jiff::civil::{self, DateTime};

use super::moment::{DAY, Moment, SECOND, Scale};

const MILLISECOND: i128 = SECOND / 1000;
/// Spreadsheets count a 29 February 1900 that there was not, so they disagree on the days before this.
const FIRST_SURE_DAY: i128 = 61;
const DAYS_TO_1904: f64 = 1462.0;
/// From 1970 to the year 10000.
const MAX_SECONDS: i128 = 253_402_300_800;

#[derive(Clone, Copy, Debug)]
pub(super) enum Count {
    Seconds,
    Milliseconds,
    Days,
}

impl Count {
    pub fn named(format: &str) -> Option<Count> {
        match format {
            "%s" | "epoch" | "epoch-s" => Some(Count::Seconds),
            "epoch-ms" => Some(Count::Milliseconds),
            "spreadsheet" | "excel" => Some(Count::Days),
            _ => None,
        }
    }

    pub fn description(self) -> &'static str {
        match self {
            Count::Seconds => "a number of seconds from 1970 to a year before 10000; is it epoch-ms?",
            Count::Milliseconds => "a number of milliseconds from 1970 to a year before 10000",
            Count::Days => "a spreadsheet's number for a day from March 1900 on, or for a clock time",
        }
    }

    pub fn moment(self, number: &Number) -> Option<Moment> {
        let times = |factor: i128| i128::try_from((number.to_ratio()? * RBig::from(factor)).round()).ok();
        let nanoseconds = match self {
            Count::Seconds => times(SECOND)?,
            Count::Milliseconds => times(MILLISECOND)?,
            // A float of days is exact to some microseconds only.
            Count::Days => return of_days(times(DAY / MILLISECOND)?.checked_mul(MILLISECOND)?),
        };
        (nanoseconds.unsigned_abs() < (MAX_SECONDS * SECOND) as u128).then_some(Moment::Absolute(nanoseconds))
    }
}

fn of_days(nanoseconds: i128) -> Option<Moment> {
    match nanoseconds.div_euclid(DAY) {
        0 => Some(Moment::Undated(Scale::Day, nanoseconds)),
        FIRST_SURE_DAY.. => date(nanoseconds).map(Moment::Local),
        _ => None,
    }
}

fn date(nanoseconds: i128) -> Option<DateTime> {
    let elapsed = SignedDuration::from_millis(i64::try_from(nanoseconds / MILLISECOND).ok()?);
    DateTime::from(civil::date(1899, 12, 30)).checked_add(elapsed).ok()
}

/// The text for a cell that a workbook shows as a date or a time: `2026-03-02 14:30:00`, `2026-03-02` or `36:00:00`.
pub(crate) fn sheet_date(days: f64, is_duration: bool, is_1904: bool) -> Option<String> {
    let nanoseconds = |days: f64| (days * (DAY / MILLISECOND) as f64).round() as i128 * MILLISECOND;
    if !(0.0..1e7).contains(&days) {
        return None;
    } else if is_duration || days < if is_1904 { 1.0 } else { FIRST_SURE_DAY as f64 } {
        let milliseconds = nanoseconds(days) / MILLISECOND;
        let seconds = milliseconds / 1000;
        let fraction =
            if milliseconds % 1000 == 0 { String::new() } else { format!(".{:03}", milliseconds % 1000) };
        return Some(format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60));
    }
    let local = date(nanoseconds(if is_1904 { days + DAYS_TO_1904 } else { days }))?;
    Some(if local.time() == civil::Time::midnight() {
        local.date().to_string()
    } else {
        format!("{} {}", local.date(), local.time())
    })
}

/// Reads the last of those forms.
pub(super) fn elapsed(text: &str) -> Option<Moment> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "000"));
    let parts: Vec<i128> =
        whole.split(':').map(|part| part.parse::<u32>().ok().map(i128::from)).collect::<Option<_>>()?;
    let [hours, minutes, seconds] = parts[..] else { return None };
    let milliseconds: i128 = fraction.parse::<u16>().ok().filter(|_| fraction.len() == 3)?.into();
    Some(Moment::Undated(
        Scale::Day,
        ((hours * 60 + minutes) * 60 + seconds) * SECOND + milliseconds * MILLISECOND,
    ))
}
