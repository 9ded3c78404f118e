//! Numbers that are compared by exact value, and usually at the cost of comparing floats.

use std::cmp::Ordering;
use std::sync::Arc;

use dmod_logic::Cell;
use dmod_syntax::Number;
use ordered_float::OrderedFloat;

/// A time or a priority, never NaN. Rounding never reverses an order, so the exact number matters only where the
/// rounded ones tie.
#[derive(Clone, Debug)]
pub struct Quantity {
    rounded: OrderedFloat<f64>,
    /// Only if rounding may have changed it.
    exact: Option<Arc<Number>>,
}

impl Quantity {
    #[inline]
    pub const fn plain(value: f64) -> Quantity {
        Quantity { rounded: OrderedFloat(value), exact: None }
    }

    #[inline]
    pub fn of(number: &Number) -> Quantity {
        if let Number::Int(small @ -1_000_000..=1_000_000) = *number {
            return Quantity::plain(small as f64);
        }
        Quantity {
            rounded: number.to_f64().into(),
            exact: number.exact_f64().is_none().then(|| Arc::new(number.clone())),
        }
    }

    /// The value of a cell that is a float or a small integer, and not NaN.
    #[inline]
    pub fn of_cell(cell: Cell) -> Option<Quantity> {
        cell.as_exact_f64().filter(|value| !value.is_nan()).map(Quantity::plain)
    }

    /// The same as an assignment of [`Quantity::plain`], to one that is plain already.
    #[inline(always)]
    pub fn replace_plain(&mut self, value: f64) {
        self.rounded = OrderedFloat(value);
    }

    #[inline]
    pub fn rounded(&self) -> f64 {
        self.rounded.0
    }

    /// The greatest float that is no greater.
    #[inline]
    pub fn floor(&self) -> f64 {
        if self.exact.is_some() { self.rounded.0.next_down() } else { self.rounded.0 }
    }

    #[inline]
    pub fn as_plain(&self) -> Option<f64> {
        self.exact.is_none().then_some(self.rounded.0)
    }

    #[inline]
    pub fn is_infinite(&self) -> bool {
        self.rounded.0 == f64::INFINITY && self.exact.is_none()
    }

    pub fn to_number(&self) -> Number {
        self.exact.as_deref().cloned().unwrap_or(Number::Float(self.rounded.0))
    }

    #[cold]
    fn compare_exactly(&self, other: &Quantity) -> Ordering {
        self.to_number().compare(&other.to_number()).unwrap_or(Ordering::Equal)
    }
}

impl Ord for Quantity {
    #[inline]
    fn cmp(&self, other: &Quantity) -> Ordering {
        match self.rounded.0.partial_cmp(&other.rounded.0) {
            Some(Ordering::Equal) if self.exact.is_some() || other.exact.is_some() => {
                self.compare_exactly(other)
            }
            order => order.unwrap_or(Ordering::Equal),
        }
    }
}

impl PartialOrd for Quantity {
    #[inline]
    fn partial_cmp(&self, other: &Quantity) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Quantity {
    #[inline]
    fn eq(&self, other: &Quantity) -> bool {
        self.rounded.0 == other.rounded.0
            && ((self.exact.is_none() && other.exact.is_none()) || self.compare_exactly(other).is_eq())
    }
}

impl Eq for Quantity {}
