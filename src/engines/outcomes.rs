//! The tree of outcomes, with the weights of its choices put on a tape.

use crate::math::tape::{Outputs, Slot, Slots};
use crate::model::{Change, Events, Outcome, OutcomeId, Weighted};
use oxc_index::IndexVec;

/// An [`Outcome`] that is ready to be followed.
#[derive(Clone, Copy)]
pub(super) enum Prepared<'m> {
    Take(&'m [Change]),
    Both(OutcomeId, OutcomeId),
    Choice {
        total: Slot,
        /// One for each of the options.
        weights: Slots,
        options: &'m [Weighted],
    },
}

pub(super) type Outcomes<'m> = IndexVec<OutcomeId, Prepared<'m>>;

pub(super) fn prepare<'m>(events: &'m Events, outputs: &mut Outputs) -> Outcomes<'m> {
    let prepare_one = |outcome: &'m Outcome| match outcome {
        Outcome::Take(arrow) => Prepared::Take(events.changes(*arrow)),
        Outcome::Both(first, second) => Prepared::Both(*first, *second),
        Outcome::Choice { total, options } => Prepared::Choice {
            total: outputs.add(*total),
            weights: outputs.add_all(options.iter().map(|option| option.weight)),
            options,
        },
    };
    events.outcomes().iter().map(prepare_one).collect()
}
