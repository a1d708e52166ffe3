//! The equations of an infection that is still rare, from which R0 and the rate of growth follow.
//!
//! `start` takes the infected out of the model's start. `rare` picks the equations of the infected, and the part of them that
//! is new infection. Their derivatives are the matrices of van den Driessche and Watmough (2002), which an engine works with
//! as numbers, and `formula` as symbols.

mod formula;
mod rare;
mod start;

pub(crate) use formula::Formula;
pub(crate) use rare::{Following, Link, Rare};
pub(crate) use start::remove_infection;
