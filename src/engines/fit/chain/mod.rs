//! The likelihood of exact counts of the Markov chain: the product of its chances of going from each row to the next.
//!
//! With constant rates, each such [`Leg`] needs only a `corridor` of states between its two ends, and uniformisation
//! carries the derivatives through it. Any other chain is left to the exact engine, one `transient` for each leg.

mod corridor;
mod leg;
mod transients;
mod uniformised;

pub(crate) use leg::Leg;
pub(crate) use transients::ByTransients;
pub(crate) use uniformised::ByCorridors;
