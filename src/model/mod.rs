//! What every language produces. Nothing after this knows a syntax tree.
//!
//! The idea is to forget individuals and keep counts. A [`PopulationModel`] is a list of counters, each the number of
//! individuals in one state, with the [`Dynamics`] that change them: events in continuous time, ticks in discrete time, or
//! equations given outright. Every number in it is an expression of its graph, in which counter `i` is variable `i`.

mod contacts;
mod counter;
mod events;
mod matrix;
mod network;
mod overrides;
mod population;
mod requirement;
mod settings;
mod starts;
mod statistic;
mod ticks;

pub use contacts::Contacts;
pub(crate) use counter::{Counter, CounterId, Counters};
#[cfg(test)]
pub(crate) use events::Amount;
pub(crate) use events::{ActionId, Activity, Arrow, ArrowId, Change, Clash, ClashKind, Effect, Events, EventsBuilder};
pub(crate) use events::{Flow, Jump, Outcome, OutcomeId, Pool, Reaction, Throughput, Weighted, net};
pub(crate) use matrix::{Cell, Content, Matrix, Role, Side, SideId};
pub(crate) use network::{GainLoss, Link, Motif, Motifs, Network, PairStart, Rename};
pub(crate) use population::{Column, Dynamics, EQUATION_LIMIT, Names, PopulationModel, no_events, too_many_equations};
pub(crate) use requirement::{Quantity, Requirement};
pub use settings::{Language, Method, Settings};
pub(crate) use starts::{LARGEST_COUNT, whole};
pub(crate) use statistic::Statistic;
pub(crate) use ticks::{Agent, Behaviour, Branch, Chance, Channel, Offspring, Restart, Ticks};
