//! What an analysis is asked to measure.

use crate::math::expr::Expr;

/// Something that is measured of the populations at each time. Its expressions are over the model's counters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Statistic {
    Mean(Expr),
    Covariance(Expr, Expr),
    Chance(Expr),
    Quantile(Expr, f64),
    Peak(Expr),
    PeakTime(Expr),
}

impl Statistic {
    pub fn operands(&self) -> [Expr; 2] {
        match *self {
            Self::Covariance(a, b) => [a, b],
            Self::Mean(a) | Self::Chance(a) | Self::Quantile(a, _) | Self::Peak(a) | Self::PeakTime(a) => [a, a],
        }
    }

    pub fn operands_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Covariance(a, b) => vec![a, b],
            Self::Mean(a) | Self::Chance(a) | Self::Quantile(a, _) | Self::Peak(a) | Self::PeakTime(a) => vec![a],
        }
    }
}
