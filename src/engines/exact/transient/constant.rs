//! Carries a distribution through a time in which the rates stay as the chain has them.

use super::implicit::{self, MOST_STATES, STIFF_STEPS};
use super::leg::{Leg, Uniformiser};
use super::rewards::Rewards;
use super::scatter::{Carried, Mass};
use crate::base::{Diagnostic, Progress, Result, error};
use crate::engines::exact::chain::Chain;
use crate::engines::exact::problem::Exact;

/// The mean number of steps between two choices of the uniform rate.
const LEG: f64 = 400.0;
/// The rate is this much above that of the fastest state, and after a leg that met a faster one, this much above that.
const MARGIN: f64 = 1.1;
const MARGIN_ON_RETRY: f64 = 1.25;
/// Where nothing can happen, the rate must still divide.
const LEAST_RATE: f64 = 1e-300;

/// A fast start that soon dies down is not stiffness, so this many steps are always tried.
const TRIAL_STEPS: f64 = 20.0 * LEG;
/// More steps of single states than this would take days.
const MOST_WORK: f64 = 1e13;

/// A leg keeps a whole distribution for each row that it reports: no more than this many, in no more than this memory.
const MOST_ROWS_IN_A_LEG: usize = 12;
const BYTES_FOR_ROWS: usize = 100_000_000;

/// Is shown what is carried at one time.
pub(super) type Reporter<'r> = dyn FnMut(&Chain, &Carried) + 'r;

pub(super) struct Carrier<'a> {
    exact: &'a Exact<'a>,
    pub chain: Chain<'a>,
    uniformiser: Uniformiser<'a>,
    rewards: Rewards,
    has_too_many_for_implicit: bool,
}

impl<'a> Carrier<'a> {
    pub fn new(exact: &'a Exact, chain: Chain<'a>) -> Self {
        Self {
            exact,
            chain,
            uniformiser: Uniformiser::new(exact.negligible(), !exact.model.ledger.is_empty(), exact.progress),
            rewards: Rewards::new(exact.model),
            has_too_many_for_implicit: false,
        }
    }

    /// What `current` has become after the last of `spans`, which rise. `reporter` is shown it after each of the others.
    pub fn carry(
        &mut self,
        mut current: Carried,
        spans: &[f64],
        reporter: &mut Reporter,
        progress: &Progress,
    ) -> Result<Carried> {
        let end = spans[spans.len() - 1];
        let mut waiting = spans;
        let mut now = 0.0;
        let mut steps = 0.0;
        let mut least_rate = LEAST_RATE;

        while !waiting.is_empty() {
            let rate = (MARGIN * self.fastest_exit(&current.masses)?).max(least_rate);
            let steps_left = rate * (end - now);
            let reach = LEG / rate;

            let is_stiff = steps > TRIAL_STEPS && steps_left > STIFF_STEPS;
            let is_implicit =
                is_stiff && self.is_small_enough_for_implicit(steps_left * current.masses.len() as f64)?;
            let ahead = waiting.iter().map(|span| span - now);
            let ahead: Vec<_> = if is_implicit {
                ahead.collect()
            } else {
                ahead
                    .take(self.most_rows_in_a_leg())
                    .take_while(|&span| span <= reach)
                    .collect()
            };
            let own_spans = if ahead.is_empty() { &[reach][..] } else { &ahead };

            let mut found = if is_implicit {
                implicit::solve(
                    &self.chain,
                    &self.rewards,
                    &current,
                    own_spans,
                    &progress.part(now / end..1.0),
                )?
            } else {
                match self
                    .uniformiser
                    .leg(&mut self.chain, &current.masses, rate, own_spans)?
                {
                    Leg::Done {
                        distributions,
                        occupancies,
                    } => self.with_accounts(&current, distributions, &occupancies),
                    Leg::TooSlow { fastest } => {
                        least_rate = MARGIN_ON_RETRY * fastest;
                        continue;
                    }
                }
            };
            for carried in &found[..ahead.len().min(waiting.len() - 1)] {
                reporter(&self.chain, carried);
            }

            now = waiting[..ahead.len()].last().copied().unwrap_or(now + reach);
            waiting = &waiting[ahead.len()..];
            steps += rate * own_spans[own_spans.len() - 1];
            current = found.pop().unwrap_or_default();
            least_rate = LEAST_RATE;
            progress.set(now / end);
        }
        Ok(current)
    }

    fn most_rows_in_a_leg(&self) -> usize {
        (BYTES_FOR_ROWS / self.chain.rows.len() / size_of::<f64>()).clamp(1, MOST_ROWS_IN_A_LEG)
    }

    /// Fails if it is not, and uniformisation would have too much `work` as well.
    fn is_small_enough_for_implicit(&mut self, work: f64) -> Result<bool> {
        if !self.has_too_many_for_implicit && self.chain.explore_all(MOST_STATES.min(self.exact.state_limit() / 2))? {
            return Ok(true);
        }
        self.has_too_many_for_implicit = true;
        if work > MOST_WORK {
            Err(too_stiff().into())
        } else {
            Ok(false)
        }
    }

    fn with_accounts(
        &self,
        before: &Carried,
        distributions: Vec<Vec<Mass>>,
        occupancies: &[Vec<Mass>],
    ) -> Vec<Carried> {
        let mut accounts = occupancies
            .iter()
            .map(|occupancy| self.rewards.after(&self.chain, &before.accounts, occupancy));
        let carried = |masses| Carried {
            masses,
            accounts: accounts.next().unwrap_or_default(),
        };
        distributions.into_iter().map(carried).collect()
    }

    fn fastest_exit(&mut self, masses: &[Mass]) -> Result<f64> {
        let mut fastest = 0.0_f64;
        for mass in masses {
            fastest = fastest.max(self.chain.row(mass.state as usize)?.exit);
        }
        Ok(fastest)
    }
}

fn too_stiff() -> Diagnostic {
    let message =
        format!("the chain is stiff, and has more than the {MOST_STATES} states for which the implicit method is used");
    error::too_large(message).help("use `⟦steady analysis=exact⟧`, `simulate`, or a shorter ⟦until⟧")
}
