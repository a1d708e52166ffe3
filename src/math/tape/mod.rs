//! Expressions compiled to a flat list of instructions over an array of registers.
//!
//! A solver evaluates the same expressions millions of times, so all that can be decided once is decided here. What needs
//! only the parameters is run once. The rest is sorted into runs of one kind, each a tight loop with no dispatch and no
//! allocation. A [`Tape`] is shared among threads, and each has a [`Machine`] with its own registers. Where the results are
//! of several sorts, [`Outputs`] hands out a named [`Slot`] for each, so that nobody computes an offset.

mod compile;
mod instruction;
mod intervals;
mod lanes;
mod machine;
mod outputs;

pub(crate) use instruction::{Instruction, Register};
pub(crate) use intervals::{Bounder, IntervalTape};
pub(crate) use lanes::Lanes;
pub(crate) use machine::{Machine, Tape};
pub(crate) use outputs::{Outputs, Slot, Slots};
