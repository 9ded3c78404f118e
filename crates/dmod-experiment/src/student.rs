//! The 97.5% quantile of Student's t distribution.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// `statrs` loses digits as the degrees of freedom grow, and is far off at many from 109,810 on. From here on
/// the series is exact to a float's precision.
const SERIES_FROM: usize = 1000;

/// The same quantile of the normal distribution.
const Z: f64 = 1.959_963_984_540_054;

/// The multiple of the standard error that a 95% interval reaches to either side.
pub(crate) fn critical_value(freedom: usize) -> f64 {
    if freedom >= SERIES_FROM {
        return cornish_fisher(freedom as f64);
    }
    StudentsT::new(0.0, 1.0, freedom as f64).map_or(f64::INFINITY, |t| t.inverse_cdf(0.975))
}

/// Fisher's expansion of the quantile in powers of one over the degrees of freedom.
fn cornish_fisher(freedom: f64) -> f64 {
    let square = Z * Z;
    let coefficients = [
        (square + 1.0) / 4.0,
        ((5.0 * square + 16.0) * square + 3.0) / 96.0,
        (((3.0 * square + 19.0) * square + 17.0) * square - 15.0) / 384.0,
        ((((79.0 * square + 776.0) * square + 1482.0) * square - 1920.0) * square - 945.0) / 92160.0,
    ];
    Z + Z * coefficients.iter().rev().fold(0.0, |sum, coefficient| (sum + coefficient) / freedom)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_2_PI;

    use super::{Z, critical_value};

    /// P(|T| < t), by the finite sum that holds for whole degrees of freedom.
    fn coverage(t: f64, freedom: usize) -> f64 {
        let angle = (t / (freedom as f64).sqrt()).atan();
        let log_cosine = -0.5 * (t * t / freedom as f64).ln_1p();
        let (mut sum, mut weight) = (0.0, 1.0);
        for power in (freedom % 2..freedom - 1).step_by(2) {
            sum += weight * (power as f64 * log_cosine).exp();
            weight *= (power + 1) as f64 / (power + 2) as f64;
        }
        if freedom.is_multiple_of(2) { angle.sin() * sum } else { FRAC_2_PI * (angle + angle.sin() * sum) }
    }

    #[test]
    fn the_quantile_gives_an_interval_that_covers_nineteen_in_twenty() {
        for freedom in (1..3000).chain([109_810, 1_000_000, 9_999_999]) {
            let found = coverage(critical_value(freedom), freedom);
            assert!((found - 0.95).abs() < 1e-10, "{freedom}: {found}");
        }
    }

    #[test]
    fn the_quantile_falls_towards_the_normal_one_at_every_size_of_experiment() {
        let mut before = critical_value(999);
        for freedom in 1000..10_000_000 {
            let (found, n) = (critical_value(freedom), freedom as f64);
            let excess = (found - Z) * n;
            assert!(found < before && (2.372_27..2.372_28 + 3.0 / n).contains(&excess), "{freedom}: {found}");
            before = found;
        }
    }
}
