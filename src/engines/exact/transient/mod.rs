//! The distribution over time.
//!
//! Uniformisation lets every state jump at one rate, mostly back to itself. The distribution at a time is then a mixture of
//! those after 0, 1, 2, … steps, with Poisson weights. Only the states that carry probability take part, so the rate need
//! only be as fast as they are, and it is chosen afresh for each `leg` of a few hundred steps. A stiff chain would need too
//! many steps, and goes to the `implicit` solver of ODEs.

mod implicit;
mod leg;
mod scatter;

use super::chain::Chain;
use super::problem::{Exact, VISIBLE_LOSS, dropped};
use super::summary::Summariser;
use crate::base::{Diagnostic, Result, error};
use crate::engines::measure::{Measured, Schedule};
use leg::{Leg, Uniformiser};
use scatter::Mass;

/// The mean number of steps between two choices of the uniform rate.
const LEG: f64 = 400.0;
/// The rate is this much above that of the fastest state, and after a leg that met a faster one, this much above that.
const MARGIN: f64 = 1.1;
const MARGIN_ON_RETRY: f64 = 1.25;
/// Where nothing can happen, the rate must still divide.
const LEAST_RATE: f64 = 1e-300;
/// A state is dropped when its probability is this share of the tolerance, since very many are, at very many steps.
const NEGLIGIBLE_SHARE: f64 = 1e-6;

/// A fast start that soon dies down is not stiffness, so this many steps are always tried.
const TRIAL_STEPS: f64 = 20.0 * LEG;
/// A chain is stiff if it needs more steps than this, and the implicit solver is used if it has at most so many states.
const STIFF_STEPS: f64 = 1e5;
const MOST_IMPLICIT: usize = 30_000;
/// More steps of single states than this would take days.
const MOST_WORK: f64 = 1e13;

/// A leg keeps a whole distribution for each row that it reports: no more than this many, in no more than this memory.
const MOST_ROWS_IN_A_LEG: usize = 12;
const BYTES_FOR_ROWS: usize = 100_000_000;

pub(super) fn solve(exact: &Exact, mut chain: Chain, summariser: &Summariser, schedule: &Schedule) -> Result<Measured> {
    let times = schedule.elapsed();
    let end = times[times.len() - 1];
    let mut uniformiser = Uniformiser::new(NEGLIGIBLE_SHARE * exact.tolerance.min(VISIBLE_LOSS), exact.progress);
    let mut current = vec![Mass {
        state: 0,
        probability: 1.0,
    }];
    let mut now = 0.0;
    let mut rows = Vec::new();
    let mut steps = 0.0;
    let mut least_rate = LEAST_RATE;
    let mut has_tried_implicit = false;

    while rows.len() < times.len() {
        let rate = (MARGIN * fastest_exit(&mut chain, &current)?).max(least_rate);
        let steps_left = rate * (end - now);
        if steps > TRIAL_STEPS && steps_left > STIFF_STEPS {
            if !has_tried_implicit && chain.explore_all(MOST_IMPLICIT.min(exact.state_limit() / 2))? {
                return implicit::solve(&chain, summariser, schedule, exact.progress);
            }
            has_tried_implicit = true;
            if steps_left * current.len() as f64 > MOST_WORK {
                return Err(too_stiff().into());
            }
        }

        let reach = LEG / rate;
        let most_rows = (BYTES_FOR_ROWS / chain.rows.len() / size_of::<f64>()).clamp(1, MOST_ROWS_IN_A_LEG);
        let to_rows = times[rows.len()..].iter().take(most_rows).map(|time| time - now);
        let to_rows: Vec<_> = to_rows.take_while(|&span| span <= reach).collect();
        let spans = if to_rows.is_empty() { &[reach][..] } else { &to_rows };

        let mut found = match uniformiser.leg(&mut chain, &current, rate, spans)? {
            Leg::Done(found) => found,
            Leg::TooSlow { fastest } => {
                least_rate = MARGIN_ON_RETRY * fastest;
                continue;
            }
        };
        for masses in &found[..to_rows.len()] {
            let distribution = masses.iter().map(|mass| (mass.state as usize, mass.probability));
            rows.push(chain.summarise(summariser, distribution));
        }

        now = if to_rows.is_empty() {
            now + reach
        } else {
            times[rows.len() - 1]
        };
        steps += rate * spans[spans.len() - 1];
        current = found.pop().unwrap_or_default();
        least_rate = LEAST_RATE;
        exact.progress.set(now / end);
    }

    let kept = current.iter().map(|mass| mass.probability).sum();
    Ok(Measured {
        rows,
        notes: dropped(kept, VISIBLE_LOSS),
    })
}

fn fastest_exit(chain: &mut Chain, masses: &[Mass]) -> Result<f64> {
    let mut fastest = 0.0_f64;
    for mass in masses {
        fastest = fastest.max(chain.row(mass.state as usize)?.exit);
    }
    Ok(fastest)
}

fn too_stiff() -> Diagnostic {
    let message = format!(
        "the chain is stiff, and has more than the {MOST_IMPLICIT} states for which the implicit method is used"
    );
    error::too_large(message).help("use `⟦steady analysis=exact⟧`, `simulate`, or a shorter ⟦until⟧")
}
