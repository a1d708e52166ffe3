//! What the exact analysis is asked, and the limits that it works within.

use super::interner::Interner;
use crate::base::memory::{self, MEBIBYTE};
use crate::base::number::{rounded, short};
use crate::base::{Diagnostic, Progress, Result, error, note, warning};
use crate::engines::change::{Counting, Effects, TimedParts};
use crate::engines::measure::{Measured, Schedule};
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

pub(super) const SIMULATE: &str = "use `simulate`, or make the populations smaller";

/// The answer in the long run.
pub(crate) struct Settled {
    /// One row.
    pub measured: Measured,
    /// Whether the chain leaves some states for good, which may take very long.
    pub is_absorbed: bool,
}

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
        if states.len() > self.state_limit() {
            return Err(self.too_many_states().into());
        }

        let bytes = bytes_of(states, transitions);
        if bytes <= self.most_bytes() && memory::is_available(2 * bytes.max(MEBIBYTE)) {
            return Ok(());
        }
        let found = error::too_large(format!(
            "the chain is too large for memory: its first {} states would take {} MB",
            states.len(),
            bytes / MEBIBYTE
        ));
        Err(found.help(SIMULATE).into())
    }

    /// Fails if more states are expected to be `needed` than there is `room` for.
    pub(super) fn check_forecast(&self, needed: f64, room: usize) -> Result<()> {
        if needed > room as f64 {
            let millions = short(rounded(needed / 1e6, 1));
            let message = format!(
                "the chain is too large for memory: it is set to spread over {millions} million states or more"
            );
            return Err(error::too_large(message).help(self.instead()).into());
        }
        Ok(())
    }

    pub(super) fn most_bytes(&self) -> usize {
        self.allowance().saturating_mul(BYTES_PER_STATE)
    }

    fn too_many_states(&self) -> Diagnostic {
        let limit = self.state_limit();
        error::too_large(format!("the chain has more than the limit of {limit} states")).help(self.instead())
    }

    /// The advice for a chain that is too large. Past the usual limit, a higher one would only run out of memory.
    pub(super) fn instead(&self) -> &'static str {
        if self.state_limit() < STATE_LIMIT {
            "use `simulate`, make the populations smaller, or raise ⟦max_states⟧"
        } else {
            SIMULATE
        }
    }
}

pub(super) fn bytes_of(states: &Interner, transitions: usize) -> usize {
    states.bytes() + BYTES_PER_TRANSITION * transitions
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
