//! Exact arithmetic in a normal form: a sum of products. Arithmetic that may round is left as it is written.

use std::collections::{BTreeMap, BTreeSet};

use dashu_base::{Gcd, UnsignedAbs};
use dashu_ratio::RBig;
use dmod_syntax::{Term, descend, standard_order};

use super::kinds::{Kind, Scope};

/// A product with more terms than this is not multiplied out.
const MAX_TERMS: usize = 64;

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Factor(pub Term);

impl Ord for Factor {
    fn cmp(&self, other: &Factor) -> std::cmp::Ordering {
        standard_order(&self.0, &other.0)
    }
}

impl PartialOrd for Factor {
    fn partial_cmp(&self, other: &Factor) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone, Default)]
pub(super) struct Polynomial {
    pub terms: BTreeMap<Vec<Factor>, RBig>,
    /// Whether it is a constant that is a float.
    pub is_float: bool,
    /// The factors that may have no value. They count even if they cancel.
    pub partial: BTreeSet<Factor>,
}

impl Polynomial {
    fn single(factors: Vec<Factor>, coefficient: RBig) -> Polynomial {
        Polynomial::default()
            .plus(&Polynomial { terms: [(factors, coefficient)].into(), ..Polynomial::default() })
    }

    pub fn constant(value: impl Into<RBig>) -> Polynomial {
        Polynomial::single(Vec::new(), value.into())
    }

    pub fn plus(mut self, other: &Polynomial) -> Polynomial {
        other.terms.iter().for_each(|(factors, coefficient)| {
            *self.terms.entry(factors.clone()).or_default() += coefficient
        });
        self.terms.retain(|_, coefficient| !coefficient.is_zero());
        self.partial.extend(other.partial.iter().cloned());
        self
    }

    pub fn times(&self, other: &Polynomial) -> Polynomial {
        let products =
            self.terms.iter().flat_map(|a| other.terms.iter().map(move |b| (a, b))).map(|(a, b)| {
                let mut factors = [&a.0[..], b.0].concat();
                factors.sort();
                Polynomial::single(factors, a.1 * b.1)
            });
        products.fold(
            Polynomial { partial: &self.partial | &other.partial, ..Polynomial::default() },
            |sum, product| sum.plus(&product),
        )
    }

    pub fn negated(&self) -> Polynomial {
        self.times(&Polynomial::constant(-1))
    }

    /// For whole-number factors and coefficients: the simplest polynomial that is at least 0 exactly when this is.
    pub fn tightened(&self) -> Polynomial {
        let coefficients =
            self.terms.iter().filter(|term| !term.0.is_empty()).map(|term| term.1.numerator().unsigned_abs());
        let Some(divisor) = coefficients.reduce(|a, b| a.gcd(b)) else { return self.clone() };
        let mut divided = self.times(&Polynomial::constant(RBig::ONE / RBig::from(divisor)));
        let constant = divided.terms.remove(&Vec::new()).unwrap_or_default();
        divided.plus(&Polynomial::constant(constant.floor()))
    }
}

impl Scope<'_> {
    pub fn polynomial(&self, expression: &Term) -> Polynomial {
        let inner = |term: &Term| descend(|| self.polynomial(term));
        let opaque = || {
            let factor = Factor(expression.clone());
            let partial = if self.is_total(expression) { BTreeSet::new() } else { [factor.clone()].into() };
            Polynomial { partial, ..Polynomial::single(vec![factor], RBig::ONE) }
        };
        // A negative zero has no ratio of its own.
        let value = self.graph.constant(expression).filter(|value| *value != Term::number(-0.0));
        if let Some((number, ratio)) =
            value.as_ref().and_then(Term::as_number).and_then(|number| Some((number, number.to_ratio()?)))
        {
            return Polynomial { is_float: number.is_float(), ..Polynomial::constant(ratio) };
        }
        match expression.parts().filter(|_| self.kind(expression) <= Kind::Exact) {
            Some(("+", [a, b])) => inner(a).plus(&inner(b)),
            Some(("-", [a, b])) => inner(a).plus(&inner(b).negated()),
            Some(("-", [a])) => inner(a).negated(),
            Some(("*", [a, b])) => Some((inner(a), inner(b)))
                .filter(|(a, b)| a.terms.len() * b.terms.len() <= MAX_TERMS)
                .map_or_else(opaque, |(a, b)| a.times(&b)),
            _ => opaque(),
        }
    }
}
