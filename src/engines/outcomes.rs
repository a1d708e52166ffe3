//! The tree of outcomes, with the weights of its choices put on a tape.

use crate::math::tape::{Outputs, Slot, Slots};
use crate::model::{Change, Events, Outcome, OutcomeId};
use oxc_index::IndexVec;

/// An [`Outcome`] that is ready to be followed, with its changes in the engine's own form.
pub(super) enum Prepared<Changes> {
    Take(Changes),
    Both(OutcomeId, OutcomeId),
    Choice {
        total: Slot,
        /// One for each of the options.
        weights: Slots,
        options: Vec<OutcomeId>,
    },
}

pub(super) type Outcomes<Changes> = IndexVec<OutcomeId, Prepared<Changes>>;

pub(super) fn prepare<Changes>(
    events: &Events,
    outputs: &mut Outputs,
    convert: impl Fn(&[Change]) -> Changes,
) -> Outcomes<Changes> {
    let prepare_one = |outcome: &Outcome| match outcome {
        Outcome::Take(arrow) => Prepared::Take(convert(events.changes(*arrow))),
        Outcome::Both(first, second) => Prepared::Both(*first, *second),
        Outcome::Choice { total, options } => Prepared::Choice {
            total: outputs.add(*total),
            weights: outputs.add_all(options.iter().map(|option| option.weight)),
            options: options.iter().map(|option| option.outcome).collect(),
        },
    };
    events.outcomes().iter().map(prepare_one).collect()
}
