//! What the peers share.

pub fn exponential(mean: f64) -> f64 {
    -mean * (1.0 - fastrand::f64()).ln()
}

/// The model's name and its sizes, from the command line.
pub fn arguments() -> (String, Vec<usize>) {
    fastrand::seed(0);
    let mut words = std::env::args().skip(1);
    (words.next().expect("a model"), words.map(|size| size.parse().expect("a size")).collect())
}
