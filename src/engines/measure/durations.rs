//! How long passages take, whichever engine has found it.

use crate::base::Result;

/// The distribution at one time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Density {
    /// The share of all passages that have finished.
    pub cdf: f64,
    pub pdf: f64,
}

pub(crate) trait Durations {
    /// The share that never finish.
    fn unfinished(&self) -> f64;

    /// The mean time, if all finish.
    fn mean(&self) -> f64;

    /// The time by which a share of all passages have finished. It must be less than the share that ever do.
    fn quantile(&mut self, level: f64) -> Result<f64>;

    /// At times that rise.
    fn curve(&mut self, times: &[f64]) -> Result<Vec<Density>>;
}
