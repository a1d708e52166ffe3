//! What every engine needs to follow a model that changes.
//!
//! There are two ways to change. An intervention acts at an instant: the `agenda` says when those with set times are due,
//! and an `actor` carries out their `effects`. A rate that depends on time acts all along: the `timeline` cuts time into
//! stretches in which no such rate jumps, and bounds it within each. A steady state needs both to end, which `quiet` finds.

mod actor;
mod agenda;
mod effects;
mod quiet;
mod timeline;

pub(super) use actor::{Actor, Cursor, Individuals, LEAVE_A_GAP, Move, Subject, Truths, draw_moves};
pub(crate) use agenda::Cause;
pub(crate) use effects::{Counting, Effects};
pub(crate) use quiet::TimedParts;
pub(crate) use timeline::{Fineness, Stretches, Timeline};
