//! Dates and clock times as time stamps.

use crate::{Error, Result};

/// How the dates or clock times in a file's time column become time stamps. By default they are refused.
///
/// ```
/// use dmod::{Calendar, Frame, Input, Program};
///
/// let program = Program::from_text("initial(opens(0)).")?;
/// let calendar = Calendar::new("minutes", Some("2026-01-05 09:00"), None)?;
/// let input = Input::from_text(&program, "time,event\n2026-01-05 10:30,rings\n", &calendar)?;
/// let mut simulation = program.simulation(&Frame::new().input(input));
/// simulation.run()?;
/// assert_eq!(simulation.last_event().unwrap().to_string(), "rings(90)");
/// # Ok::<(), dmod::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Calendar(pub(crate) dmod_formats::Calendar);

impl Calendar {
    /// One unit of model time is a `unit`, from `milliseconds` to `weeks`. Time 0 is `origin`, which dates need
    /// and which for clock times is otherwise midnight. `format` is a `strftime` pattern such as `%d/%m/%Y`,
    /// or else `epoch`, `epoch-ms` or `spreadsheet`.
    pub fn new(unit: &str, origin: Option<&str>, format: Option<&str>) -> Result<Calendar> {
        dmod_formats::Calendar::new(unit, origin, format).map(Calendar).map_err(Error::request)
    }

    /// Reads the origin, and dates that name no zone, in a zone such as `Europe/Berlin` or `+01:00`. The default is UTC.
    pub fn in_zone(self, zone: &str) -> Result<Calendar> {
        self.0.in_zone(zone).map(Calendar).map_err(Error::request)
    }
}
