//! What an analysis can give, which decides the default columns and what may be asked for.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Abilities {
    /// Whether it has a distribution, and not only means.
    pub spread: bool,
    /// Whether it has that only for linear expressions.
    pub linear: bool,
    /// Whether to find the standard deviation behind each mean, where it has one.
    pub bands: bool,
    /// Whether the individuals are on a network, where pairs are counted and the well-mixed rates do not hold.
    pub pairs: bool,
    /// Whether only the long run is wanted, in which a running count or a function of time has no value.
    pub is_long_run: bool,
}
