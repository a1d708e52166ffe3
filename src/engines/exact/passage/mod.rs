//! The time from a start to a stop, as that of a chain which ends.
//!
//! A state of that chain is a **phase**: the place of the individual that is followed, and in the `tagged` chain the counts
//! of everybody too. In the `mean_field` the others are a fixed background, so a phase is only a place. Either gives the
//! `journeys` between phases, and the long-run flow of starts into each. Those become `phases`, whose `law` is the answer.

mod journeys;
mod law;
mod mean_field;
mod phases;
mod tagged;

pub(crate) use mean_field::through_mean_field;
