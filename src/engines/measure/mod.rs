//! What an engine is asked for, and what it gives back.
//!
//! A [`Schedule`] says when, and [`Measured`] holds each statistic at each of those times. Most statistics need only the
//! state at the time. The others, such as a peak, need the whole run so far, and a [`Gathering`] keeps them: an engine shows
//! it each state that it passes, and knows nothing of what is kept. Where there are many states at one time, as among runs
//! or in a distribution, a [`Plan`] says which sums over them give the statistics.

mod durations;
mod gathering;
mod plan;
mod quantile;
mod rows;

pub(crate) use durations::{Density, Durations};
pub(crate) use gathering::{Gathering, Sample};
pub(crate) use plan::{Layout, Plan, Reader, Recipe};
pub(crate) use quantile::{Bin, quantile};
pub(crate) use rows::{Measured, Schedule};
