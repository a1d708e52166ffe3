//! Rates that switch, bend or change sharply, and what it takes to integrate through them.
//!
//! An error test sees only the states at which it evaluates the rates, so a long step can pass over a whole window in
//! which a rate is on. Therefore each comparison, and each `min`, `max` and `abs` that the modeller wrote, is a
//! *switch* whose side is held fixed during a step, which leaves the equations smooth. A *gauge* is an expression that
//! says when the step must end: the gap between the two operands of a switch, or the logarithm of a factor that can
//! change sharply. Each step is searched for the first moment at which a gauge objects, with interval arithmetic on the
//! dense output, so that no window is too short to find. The step is cut there, and the sides are settled again.
//!
//! Time is one more variable here, so a switch in time is found in the same way. So is the condition of a trigger.
//!
//! Where both sides of a switch drive the state back to it, the state *slides* along it. The equations are then the
//! mixture of the two sides that keeps it there (Filippov 1988).

mod catalogue;
mod curve;
mod gauges;
mod holder;
mod kinks;
mod mixer;
mod mode;
mod poles;
mod readers;
mod regime;
mod remarks;
mod search;
mod sharp;
mod slide;
mod tracker;

pub(super) use catalogue::Switches;
pub(super) use kinks::{KinkCheck, Kinks};
pub(super) use mode::Mode;
pub(super) use regime::Regimes;
pub(super) use search::{Cut, Findings, Search};
pub(crate) use sharp::Sharpness;
pub(super) use tracker::{Disturbance, Tracker};
