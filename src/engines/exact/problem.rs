//! What the exact analysis is asked, and the limits that it works within.

use super::interner::Interner;
use crate::base::memory::{self, MEBIBYTE};
use crate::base::{Diagnostic, Progress, Result, error, note, warning};
use crate::engines::change::{Counting, Effects, TimedParts};
use crate::engines::measure::Schedule;
use crate::engines::outlook::Outlook;
use crate::math::expr::Expr;
use crate::model::{PopulationModel, Statistic};

/// The usual limit on states.
pub(crate) const STATE_LIMIT: usize = 20_000_000;
/// The memory allowed for each state of the limit. A solver needs about as much again.
const BYTES_PER_STATE: usize = 120;
/// A target and a rate.
const BYTES_PER_TRANSITION: usize = 12;
/// Room is looked for again after so many transitions.
pub(super) const BETWEEN_CHECKS: usize = 1 << 16;
/// More lost probability than this can show in a result.
pub(super) const VISIBLE_LOSS: f64 = 1e-6;
/// Rounding in a whole distribution comes to about this.
const FINEST_TOLERANCE: f64 = 1e-14;
/// A state is dropped when its probability is this share of the tolerance, since very many are, at very many steps.
const NEGLIGIBLE_SHARE: f64 = 1e-6;

const INSTEAD: &str = "use `simulate`, make the populations smaller, or raise ⟦max_states⟧";

pub(crate) struct Exact<'a> {
    pub model: &'a PopulationModel,
    pub statistics: &'a [Statistic],
    pub values: &'a [f64],
    pub start: &'a [f64],
    /// It has no rows for the long run.
    pub schedule: &'a Schedule,
    pub most_states: usize,
    /// The absolute tolerance, which sets how little probability is negligible.
    pub tolerance: f64,
    pub progress: &'a Progress,
}

impl Exact<'_> {
    /// The number of a state has 32 bits, and the last is kept for none.
    pub(super) fn state_limit(&self) -> usize {
        self.most_states.min(u32::MAX as usize - 1)
    }

    /// The tolerance, but no more than would show in a result.
    pub(super) fn fine_tolerance(&self) -> f64 {
        self.tolerance.clamp(FINEST_TOLERANCE, VISIBLE_LOSS)
    }

    /// A state with less probability than this is dropped.
    pub(super) fn negligible(&self) -> f64 {
        NEGLIGIBLE_SHARE * self.tolerance.min(VISIBLE_LOSS)
    }

    /// The limits on work and memory grow with that on states, but do not shrink with it.
    pub(super) fn allowance(&self) -> usize {
        self.state_limit().max(STATE_LIMIT)
    }

    pub(super) fn effects(&self) -> Result<Effects> {
        let PopulationModel {
            graph,
            interventions,
            requirements,
            ..
        } = self.model;
        Effects::new(
            graph,
            self.start.len(),
            interventions,
            requirements,
            Counting::Individuals,
        )
    }

    /// The parts that depend on time, of some rates and of the statistics.
    pub(super) fn timed_parts(&self, rates: &[Expr]) -> TimedParts {
        let operands = self.statistics.iter().flat_map(Statistic::operands);
        let roots: Vec<_> = operands.chain(rates.iter().copied()).collect();
        TimedParts::new(&self.model.graph, &roots, &self.model.requirements)
    }

    pub(super) fn outlook(&self) -> Outlook<'_> {
        Outlook {
            model: self.model,
            values: self.values,
            counts: self.start,
            now: self.schedule.start,
            progress: self.progress,
        }
    }

    /// Fails if these states and transitions are past the limit or past what the machine will give, or are no longer wanted.
    pub(super) fn check_room(&self, states: &Interner, transitions: usize) -> Result<()> {
        self.progress.check()?;
        let limit = self.state_limit();
        if states.len() > limit {
            let found = error::too_large(format!("the chain has more than the limit of {limit} states"));
            return Err(found.help(INSTEAD).into());
        }

        let bytes = states.bytes() + BYTES_PER_TRANSITION * transitions;
        let is_allowed = bytes <= self.allowance().saturating_mul(BYTES_PER_STATE);
        if is_allowed && memory::is_available(2 * bytes.max(MEBIBYTE)) {
            return Ok(());
        }
        let found = error::too_large(format!(
            "the chain is too large for memory: its first {} states take {} MB",
            states.len(),
            bytes / MEBIBYTE
        ));
        Err(found.help(INSTEAD).into())
    }
}

/// Tells of the probability that was left out as negligible, if there was more than `worth_telling`.
pub(super) fn dropped(kept: f64, worth_telling: f64) -> Vec<Diagnostic> {
    let lost = 1.0 - kept;
    let message = format!("states of negligible probability were dropped: {lost:.1e} in all");
    let found = if lost > VISIBLE_LOSS {
        warning(message)
    } else {
        note(message)
    };
    if lost > worth_telling { vec![found] } else { Vec::new() }
}
