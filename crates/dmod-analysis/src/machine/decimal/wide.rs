//! Numbers that are never negative, as floats and as floats that cannot underflow.

pub(super) trait Scalar: Copy {
    const ZERO: Self;

    fn of(float: f64) -> Self;
    fn is_zero(self) -> bool;
    fn plus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn over(self, other: Self) -> Self;
    fn widened(self) -> Wide;

    /// Whether a product of one of each of these could lose digits to underflow.
    fn may_underflow(a: &[Self], b: &[Self]) -> bool;

    /// By halves, so that the error grows only with the logarithm of their number.
    fn sum(all: &[Self]) -> Self {
        match all.split_at(all.len() / 2) {
            ([], only) => only.first().copied().unwrap_or(Self::ZERO),
            (front, back) => Self::sum(front).plus(Self::sum(back)),
        }
    }
}

impl Scalar for f64 {
    const ZERO: f64 = 0.0;

    fn of(float: f64) -> f64 {
        float
    }

    fn is_zero(self) -> bool {
        self == 0.0
    }

    fn plus(self, other: f64) -> f64 {
        self + other
    }

    fn times(self, other: f64) -> f64 {
        self * other
    }

    fn over(self, other: f64) -> f64 {
        self / other
    }

    fn widened(self) -> Wide {
        Wide::of(self)
    }

    fn may_underflow(a: &[f64], b: &[f64]) -> bool {
        let least = |all: &[f64]| all.iter().copied().filter(|&own| own > 0.0).fold(1.0, f64::min);
        least(a) * least(b) < 1e-290
    }
}

/// `size * STEP^steps`, where `size` is from 1 up to `STEP`. Zero has fewer steps than any other.
#[derive(Clone, Copy)]
pub(super) struct Wide {
    size: f64,
    steps: i64,
}

/// 2^256
const STEP: f64 = 1.157_920_892_373_162e77;

impl Wide {
    #[inline]
    fn carried(size: f64, steps: i64) -> Wide {
        if size >= STEP { Wide { size: size / STEP, steps: steps + 1 } } else { Wide { size, steps } }
    }

    pub fn to_f64(self) -> f64 {
        (self.steps.max(-6)..0).fold(self.size, |size, _| size / STEP)
            * STEP.powi(self.steps.clamp(0, 5) as i32)
    }
}

impl Scalar for Wide {
    const ZERO: Wide = Wide { size: 0.0, steps: i64::MIN / 4 };

    fn of(float: f64) -> Wide {
        let mut wide = if float == 0.0 { return Wide::ZERO } else { Wide { size: float, steps: 0 } };
        while wide.size < 1.0 {
            wide = Wide { size: wide.size * STEP, steps: wide.steps - 1 };
        }
        while wide.size >= STEP && wide.size.is_finite() {
            wide = Wide::carried(wide.size, wide.steps);
        }
        wide
    }

    fn is_zero(self) -> bool {
        self.size == 0.0
    }

    #[inline]
    fn plus(self, other: Wide) -> Wide {
        match self.steps - other.steps {
            0 => Wide::carried(self.size + other.size, self.steps),
            1 => Wide::carried(self.size + other.size / STEP, self.steps),
            -1 => Wide::carried(self.size / STEP + other.size, other.steps),
            2.. => self,
            _ => other,
        }
    }

    #[inline]
    fn times(self, other: Wide) -> Wide {
        let size = self.size * other.size;
        if size == 0.0 { Wide::ZERO } else { Wide::carried(size, self.steps + other.steps) }
    }

    fn over(self, other: Wide) -> Wide {
        if self.is_zero() {
            self
        } else {
            Wide::carried(self.size * STEP / other.size, self.steps - other.steps - 1)
        }
    }

    fn widened(self) -> Wide {
        self
    }

    fn may_underflow(_: &[Wide], _: &[Wide]) -> bool {
        false
    }
}
