//! The chance that simulation and the exact chain have in common.
//!
//! A [`Draw`] is a law of probability, which can be sampled from a [`Stream`] or listed with all its outcomes. A tick of a
//! discrete-time model is a short program of such draws. Simulation samples each, and the exact analysis follows every
//! outcome of each, so the two cannot disagree on what a tick means.

mod draw;
mod sobol;
mod stream;
mod tick_program;
mod ticker;

pub(super) use draw::Draw;
pub(crate) use sobol::{MOST_SOBOL_POINTS, sobol, sobol_seed};
pub(super) use stream::{Fraction, Stream, minus_ln};
pub(super) use tick_program::TickProgram;
pub(super) use ticker::Ticker;
