//! From equations or events to numbers.
//!
//! There are three engines. [`solve`] follows the equations that an approximation gave. [`simulation`] makes random runs of
//! the model itself, and [`exact`] carries its whole distribution. Each is compiled once and then serves any values of the
//! parameters. Each is asked for the same statistics at the same times, and answers in the same form; [`measure`] has those.
//! What they share in following time and interventions is in [`change`].
//! None trusts the model: a rate that turns negative or undefined stops the work, and is pointed at.
//!
//! Two more build on those: [`fit`] meets data, and [`invasion`] finds R0.

mod alarm;
pub(crate) mod chance;
pub(crate) mod change;
pub(crate) mod exact;
pub(crate) mod fit;
pub(crate) mod invasion;
pub(crate) mod measure;
mod outcomes;
mod outlook;
pub(crate) mod simulation;
pub(crate) mod solve;
mod watch;
