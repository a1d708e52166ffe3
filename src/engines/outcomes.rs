//! The tree of outcomes, with the weights of its choices put on a tape.

use crate::math::tape::{Outputs, Slot, Slots};
use crate::model::{Change, Events, Outcome, OutcomeId, Weighted};
use oxc_index::IndexVec;

/// An [`Outcome`] that is ready to be followed, with its changes in the engine's own form.
pub(super) enum Prepared<'m, Changes> {
    Take(Changes),
    Both(OutcomeId, OutcomeId),
    Choice {
        total: Slot,
        /// One for each of the options.
        weights: Slots,
        options: &'m [Weighted],
    },
}

pub(super) type Outcomes<'m, Changes> = IndexVec<OutcomeId, Prepared<'m, Changes>>;

pub(super) fn prepare<'m, Changes>(
    events: &'m Events,
    outputs: &mut Outputs,
    convert: impl Fn(&'m [Change]) -> Changes,
) -> Outcomes<'m, Changes> {
    let prepare_one = |outcome: &'m Outcome| match outcome {
        Outcome::Take(arrow) => Prepared::Take(convert(events.changes(*arrow))),
        Outcome::Both(first, second) => Prepared::Both(*first, *second),
        Outcome::Choice { total, options } => Prepared::Choice {
            total: outputs.add(*total),
            weights: outputs.add_all(options.iter().map(|option| option.weight)),
            options,
        },
    };
    events.outcomes().iter().map(prepare_one).collect()
}
