//! Measures that divide one result of a run by another.

use dmod_syntax::Term;

use crate::automatic::Recorded;
use crate::measure::{Measure, Source};

/// Gives each ratio its value, unless a side has none or the divisor is 0. No side is itself a ratio.
pub(crate) fn fill_in(measures: &[Measure], values: &mut [Option<f64>], records: &[Recorded]) {
    for (index, measure) in measures.iter().enumerate() {
        let Source::Ratio(sides) = &measure.source else { continue };
        let value = |side: &Term| match (side.as_number(), measures.iter().position(|own| own.name == *side))
        {
            (Some(number), _) => Some(number.to_f64()),
            (None, Some(place)) => values[place],
            (None, None) => records.iter().find(|record| record.name == *side)?.mean,
        };
        let divisor = value(&sides[1]).filter(|&divisor| divisor != 0.0);
        values[index] = value(&sides[0]).zip(divisor).map(|(above, below)| above / below);
    }
}
