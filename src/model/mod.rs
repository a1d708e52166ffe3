//! What every language produces. Nothing after this knows a syntax tree.
//!
//! The idea is to forget individuals and keep counts. A [`PopulationModel`] is a list of counters, each the number of
//! individuals in one state, with the [`Dynamics`] that change them: events in continuous time, ticks in discrete time, or
//! equations given outright. Every number in it is an expression of its graph, in which counter `i` is variable `i`.
//! [`Interventions`] change counts and parameters from outside, and a [`Ledger`] adds things up for the observables.

mod caution;
mod channel;
mod contacts;
mod counter;
mod dials;
mod events;
mod families;
mod forms;
mod inputs;
mod interventions;
mod ledger;
mod matrix;
mod network;
mod overrides;
mod population;
mod requirement;
mod route;
mod settings;
mod starts;
mod statistic;
mod tables;
mod ticks;
mod trade;

pub(crate) use caution::Caution;
pub(crate) use channel::{Channel, Traffic};
pub use contacts::Contacts;
pub(crate) use counter::{Counter, CounterId, Counters};
pub(crate) use dials::{Definition, Dial, Dials, flag_name};
pub(crate) use events::{
    ActionId, Activity, Amount, Arrow, ArrowId, Change, Clash, ClashKind, Effect, Events, EventsBuilder,
};
pub(crate) use events::{Flow, Jump, Outcome, OutcomeId, Pool, Reaction, Throughput, Weighted, net};
pub(crate) use families::{Families, Family, Label, Member, SavedTable, Set, member_name};
pub(crate) use forms::{Fluid, FormTable, Forms};
pub use inputs::Inputs;
pub(crate) use inputs::{Heading, Point, Series};
pub(crate) use interventions::{Assignment, Check, Input, Intervention, Interventions, Purpose, Timing, Transfer};
pub(crate) use ledger::{Account, Ledger};
pub(crate) use matrix::{Cell, Content, Matrix, Role, Side, SideId};
pub(crate) use network::{GainLoss, Link, Motif, Motifs, Network, PairStart, Rename};
pub(crate) use population::{Column, Dynamics, EQUATION_LIMIT, Names, PopulationModel, no_events, too_many_equations};
pub(crate) use requirement::{Quantity, Requirement};
pub(crate) use route::{Ends, Leg, Route};
pub use settings::{Language, Method, Settings};
pub(crate) use starts::{LARGEST_COUNT, needs_value, whole};
pub(crate) use statistic::Statistic;
pub(crate) use ticks::{Agent, Behaviour, Branch, Chance, Entry as TickEntry, Offspring, Restart, Ticks};
pub(crate) use trade::bounds_by_weight;
