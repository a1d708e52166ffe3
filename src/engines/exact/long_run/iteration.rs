//! The stationary distribution of a large chain.
//!
//! Most states of a population model carry no probability to speak of. So the work is done on those that do, and
//! a sweep of the whole chain, now and then, finds which those are and tests the result.

use super::balance::{Balance, Goal, distance};
use super::classes::{Irreducible, LongRun};
use super::regions::Regions;
use crate::base::{Diagnostic, Progress, Result, error};
use crate::engines::chance::Stream;
use crate::engines::exact::generator::{Generator, normalise};

/// The change in one sweep, summed over the states, at which iteration has converged.
const SETTLED: f64 = 3e-10;
/// The share of the flow that may then be out of balance.
const BALANCED: f64 = 1e-8;
/// It gives up after this many rounds that do not halve the change.
const PATIENCE: usize = 8;
/// The same for the short rounds in which regions are weighed. Finding them costs a few sweeps.
const PATIENCE_WITH_REGIONS: usize = 300;
const SWEEPS_BETWEEN_WEIGHINGS: usize = 12;
/// A round costs about as much as this many sweeps, besides its iteration.
const SWEEPS_IN_A_ROUND: usize = 6;

/// The first round is rough and short, since it only has to find the states that matter.
const FIRST_FLOOR: f64 = 1e-12;
const FIRST_GOAL: Goal = Goal {
    change: 1e-5,
    most_sweeps: 60,
};
/// Each later round lowers its floor and its goal by this factor, down to these.
const REFINEMENT: f64 = 1e-3;
const LAST_FLOOR: f64 = 1e-15;
const LAST_GOAL: Goal = Goal {
    change: 0.3 * SETTLED,
    most_sweeps: 600,
};

const ADVICE: &str = "use `⟦solve analysis=exact⟧` with a long ⟦until⟧, or `simulate`";

/// Gives the long run of a smaller chain from a start.
type SolveSmall<'a> = dyn Fn(Generator, &[f64]) -> Result<LongRun> + 'a;

pub(super) fn solve(chain: Irreducible, solve_small: &SolveSmall, progress: &Progress) -> Result<Vec<f64>> {
    let Irreducible { outgoing, incoming } = chain;
    let exits: Vec<_> = (0..outgoing.len()).map(|state| outgoing.exit(state)).collect();
    let mut x = guess(&outgoing, &exits, progress)?;
    drop(outgoing);
    let balance = Balance {
        incoming: &incoming,
        holding: exits.into_iter().map(|exit| 1.0 / exit).collect(),
    };

    let mut convergence = Convergence::new(x.len());
    let mut floor = FIRST_FLOOR;
    let mut goal = FIRST_GOAL;
    while convergence.stalled < PATIENCE {
        progress.spend(SWEEPS_IN_A_ROUND * balance.work_of_a_sweep())?;
        // Two sweeps bring back the states that were left out, and the third is the test.
        balance.sweep(&mut x);
        balance.sweep(&mut x);
        let before = x.clone();
        balance.sweep(&mut x);

        let change = distance(&x, &before);
        let is_settled = change < SETTLED && balance.imbalance(&x) < BALANCED;
        if (is_settled || convergence.stalled > 0) && Regions::find(&balance, &x).is_some() {
            return solve_by_regions(&balance, x, solve_small, progress);
        }
        if is_settled {
            return Ok(x);
        }
        convergence.note(change, progress)?;

        balance.iterate_above(floor, &mut x, goal, progress)?;
        goal = Goal {
            change: (goal.change * REFINEMENT).max(LAST_GOAL.change),
            ..LAST_GOAL
        };
        // If it stalls, the fault may lie with the states that were left out.
        floor = (floor * REFINEMENT).max(if convergence.stalled > 1 { 0.0 } else { LAST_FLOOR });
    }
    Err(convergence.failure().into())
}

/// Takes turns to sweep and to reweigh the regions. The flows between them can pass through states that are far too
/// rare for the acceleration to see, and plain sweeps get even those right in proportion.
fn solve_by_regions(
    balance: &Balance,
    mut x: Vec<f64>,
    solve_small: &SolveSmall,
    progress: &Progress,
) -> Result<Vec<f64>> {
    let mut convergence = Convergence::new(x.len());
    while convergence.stalled < PATIENCE_WITH_REGIONS {
        let before = x.clone();
        for _ in 0..SWEEPS_BETWEEN_WEIGHINGS {
            progress.spend(balance.work_of_a_sweep())?;
            balance.sweep(&mut x);
        }
        let shift = match Regions::find(balance, &x) {
            Some(regions) => reweigh(&regions, &mut x, solve_small)?,
            None => 0.0,
        };

        let change = distance(&x, &before).max(shift);
        if change < SETTLED {
            return Ok(x);
        }
        convergence.note(change, progress)?;
    }
    Err(convergence.failure().into())
}

/// Gives each region the weight that balances the flows between them, and tells the largest relative change.
fn reweigh(regions: &Regions, x: &mut [f64], solve_small: &SolveSmall) -> Result<f64> {
    let weights = regions.totals(|state| x[state]);
    let balanced = solve_small(regions.chain(&weights), &weights)?;
    if balanced.classes > 1 {
        let message = "the chain passes between its likely regions less than once in 1e150 jumps, \
                       which is too rarely to weigh them";
        return Err(error::unsettled(message).help(ADVICE).into());
    }

    let factors: Vec<_> = balanced
        .probabilities
        .iter()
        .zip(&weights)
        .map(|(new, old)| new / old)
        .collect();
    regions.scale(x, &factors);
    // A region that nothing enters is a leftover of the first guess.
    let entered = factors.iter().filter(|&&factor| factor > 0.0);
    Ok(entered.map(|factor| (factor - 1.0).abs()).fold(0.0, f64::max))
}

struct Convergence {
    states: usize,
    least_change: f64,
    /// The rounds since that was halved.
    stalled: usize,
}

impl Convergence {
    fn new(states: usize) -> Self {
        Self {
            states,
            least_change: f64::INFINITY,
            stalled: 0,
        }
    }

    fn note(&mut self, change: f64, progress: &Progress) -> Result<()> {
        self.stalled += 1;
        if change < 0.5 * self.least_change {
            self.least_change = change;
            self.stalled = 0;
        }
        progress.report(self.least_change.ln() / SETTLED.ln())
    }

    fn failure(&self) -> Diagnostic {
        let Self {
            states, least_change, ..
        } = self;
        let message = format!(
            "the iteration for the long-run distribution of {states} states does not converge: \
             it still moves by {least_change:.1e}"
        );
        error::unsettled(message).help(ADVICE)
    }
}

/// Where short random walks from all over the chain spend the second half of their time. Sweeps alone would take hundreds
/// of passes to carry the probability there.
fn guess(generator: &Generator, exits: &[f64], progress: &Progress) -> Result<Vec<f64>> {
    /// Together the walks cost about as much as a few sweeps.
    const WALKS: usize = 128;
    const STATES_PER_STEP: usize = 50;
    const FEWEST_STEPS: usize = 2000;
    const MOST_STEPS: usize = 50_000;
    const WORK_OF_A_STEP: usize = 30;

    let steps = (exits.len() / STATES_PER_STEP).clamp(FEWEST_STEPS, MOST_STEPS);
    let mut stream = Stream::new(0, 0);
    let mut time = vec![0.0; exits.len()];
    for _ in 0..WALKS {
        progress.spend(WORK_OF_A_STEP * steps)?;
        let mut state = stream.below(exits.len());
        for step in 0..steps {
            if step > steps / 2 {
                time[state] += 1.0 / exits[state];
            }
            let chosen = stream.choose(exits[state], generator.row(state).map(|next| next.rate));
            state = generator.targets[generator.starts[state] + chosen] as usize;
        }
    }
    normalise(&mut time);
    Ok(time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_thin_tails_are_not_taken_for_another_region() {
        // A hub with one equal partner and many leaves. By detailed balance it has 1/(2 + leaves*rate) of the probability.
        let leaves = 100_000;
        let rate = 5e-9;
        let to_hub = vec![(1, 1.0)];
        let from_hub = [(0, 1.0)]
            .into_iter()
            .chain((2..2 + leaves).map(|leaf| (leaf, rate)))
            .collect();
        let star = Generator::of([to_hub.clone(), from_hub].into_iter().chain(vec![to_hub; leaves]));

        let found = solve(
            Irreducible::new(star),
            &|_, _| panic!("there is one region"),
            &Progress::default(),
        )
        .unwrap();
        assert!((found[1] - 1.0 / (2.0 + leaves as f64 * rate)).abs() < 1e-9);
    }
}
