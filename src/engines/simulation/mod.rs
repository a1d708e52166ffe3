//! Exact stochastic simulation, summarised as it streams.
//!
//! An engine makes the runs of a batch, and reports the state of each at each row. Which engine depends on the model: many
//! small runs step together in vector lanes, a large one recomputes only what a jump touches, one on a graph follows its
//! nodes, and one in ticks draws whole groups. No run is kept. Each goes into a [`Tally`] of sums that have no rounding, and
//! has its own stream of random numbers, so the result is the same on any number of threads or machines.
//!
//! In continuous time, `interruptions` adds interventions and rates that depend on time to any of the engines. A
//! `passage` is timed along a few long runs of its own.

mod batch;
mod dependent;
mod direct;
mod doubts;
mod exact_sum;
mod grain;
mod in_ticks;
mod interrupter;
mod interruptions;
mod lanes;
mod monitor;
mod on_graph;
mod passage;
mod simulator;
mod sum_tree;
mod tally;

pub(crate) use passage::Passages;
pub(crate) use simulator::{Runs, Simulator};
pub(crate) use tally::Tally;
