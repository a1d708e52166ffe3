//! Which equations to derive.

use crate::base::Progress;

/// What is derived from a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Analysis {
    /// The mean field
    #[default]
    Mean,
    /// The mean field with the linear noise approximation
    Lna,
    /// Moments, closed by setting higher cumulants to zero
    Normal,
    /// Moments, closed as a log-normal distribution would be
    Lognormal,
    /// The pair approximation of a network model
    Pair,
    /// The Markov chain on counts
    Exact,
}

impl Analysis {
    pub(crate) fn has_moments(self) -> bool {
        self == Self::Lna || self.is_closure()
    }

    /// Whether it closes the moments, at an order of the caller's choice.
    pub(crate) fn is_closure(self) -> bool {
        matches!(self, Self::Normal | Self::Lognormal)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Mean => "mean",
            Self::Lna => "lna",
            Self::Normal => "normal",
            Self::Lognormal => "lognormal",
            Self::Pair => "pair",
            Self::Exact => "exact",
        }
    }
}

/// Dynkin's equations left unclosed, in raw moments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Raw {
    /// Of every counter.
    Whole,
    /// Of those that the conservation laws leave.
    Reduced,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    pub analysis: Analysis,
    pub order: usize,
    /// Variables of the mean field to eliminate in preference to the last-defined.
    pub eliminate: Vec<usize>,
    pub raw: Option<Raw>,
    /// Also split each equation into its gain and its loss.
    pub gain_loss: bool,
    /// Expand the moments of the rates as a paper would print them, without their gates and guards.
    pub as_printed: bool,
    pub progress: Progress,
}
