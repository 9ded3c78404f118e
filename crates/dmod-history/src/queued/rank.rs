//! The order in which queue items are looked at.

use std::cmp::Ordering;

use dmod_syntax::Number;
use ordered_float::OrderedFloat;

/// Time, then priority, then the order of prediction.
///
/// Rounding never reverses an order, so the exact numbers matter only where the rounded ones tie.
#[derive(Clone)]
pub(super) struct Rank {
    time: OrderedFloat<f64>,
    priority: i32,
    pub slot: u32,
    pub serial: u64,
    /// The time and the priority, unless both fit the fields above.
    exact: Option<Box<(Number, Number)>>,
}

impl Rank {
    #[inline]
    pub fn new(time: &Number, priority: &Number, slot: u32, serial: u64) -> Rank {
        let small = if let Number::Int(whole) = *priority { i32::try_from(whole).ok() } else { None };
        let exact = (small.is_none() || time.exact_f64().is_none())
            .then(|| Box::new((time.clone(), priority.clone())));
        Rank { time: time.to_f64().into(), priority: small.unwrap_or(0), slot, serial, exact }
    }

    /// The same item at another time.
    pub fn at(&self, time: &Number) -> Rank {
        Rank::new(time, &self.priority(), self.slot, self.serial)
    }

    #[inline]
    pub fn time(&self) -> Number {
        self.exact.as_ref().map_or(Number::Float(self.time.0), |exact| exact.0.clone())
    }

    pub fn priority(&self) -> Number {
        self.exact.as_ref().map_or(Number::Int(self.priority.into()), |exact| exact.1.clone())
    }

    #[inline]
    pub fn compare_time(&self, time: &Number) -> Ordering {
        self.time().compare(time).unwrap_or(Ordering::Equal)
    }

    /// Compares time and priority alone.
    #[inline]
    pub fn compare_urgency(&self, other: &Rank) -> Ordering {
        if self.time.0 != other.time.0 {
            if self.time.0 < other.time.0 { Ordering::Less } else { Ordering::Greater }
        } else if self.exact.is_none() && other.exact.is_none() {
            self.priority.cmp(&other.priority)
        } else {
            self.compare_exactly(other)
        }
    }

    #[cold]
    fn compare_exactly(&self, other: &Rank) -> Ordering {
        self.compare_time(&other.time())
            .then(self.priority().compare(&other.priority()).unwrap_or(Ordering::Equal))
    }
}

impl Ord for Rank {
    #[inline]
    fn cmp(&self, other: &Rank) -> Ordering {
        self.compare_urgency(other).then(self.serial.cmp(&other.serial))
    }
}

impl PartialOrd for Rank {
    #[inline]
    fn partial_cmp(&self, other: &Rank) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Rank {
    fn eq(&self, other: &Rank) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Rank {}
