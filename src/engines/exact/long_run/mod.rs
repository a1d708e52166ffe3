//! Where a finite chain spends its time in the long run.
//!
//! The states are first sorted into `classes`, within each of which every state can reach every other. The stationary
//! distribution of one class comes from `elimination` if its transitions lie in a narrow band, and else from `iteration`.
//! Iteration may find `regions` that are all but separate, and these are the states of a far smaller chain, which is solved
//! in the same way.

mod balance;
mod classes;
mod elimination;
mod iteration;
mod regions;

pub(super) use classes::LongRun;

use super::generator::Generator;
use crate::base::number::short;
use crate::base::{Diagnostic, ErrorKind, Progress, Result, note, warning};
use classes::Irreducible;
use elimination::Band;

/// `start` has the probabilities of the first states. Every state must be reachable from them.
pub(super) fn solve(generator: Generator, start: &[f64], progress: &Progress) -> Result<LongRun> {
    classes::solve(generator, start, &|chain| stationary(chain, progress))
}

fn stationary(chain: Irreducible, progress: &Progress) -> Result<Vec<f64>> {
    let band = Band::new(&chain);
    if band.is_narrow(progress) {
        return band.eliminate(&chain.outgoing, progress);
    }

    let solve_small = |small: Generator, start: &[f64]| solve(small, start, &progress.silent());
    let spare = band.serves_at_need().then(|| chain.outgoing.clone());
    match (iteration::solve(chain, &solve_small, progress), spare) {
        (Err(failure), Some(generator)) if failure.kind() == ErrorKind::Unsettled => {
            band.eliminate(&generator, progress)
        }
        (outcome, _) => outcome,
    }
}

/// Tells that the chain is absorbed, given the probability of each deadlock and the number of closed classes.
pub(super) fn remark(deadlocks: impl Iterator<Item = f64>, classes: usize) -> Option<Diagnostic> {
    if let Some(chance) = deadlocks.reduce(|sum, chance| sum + chance) {
        let found = warning(format!(
            "the chain ends in deadlock, an absorbing state where nothing more happens, with probability {}",
            short(chance)
        ));
        return Some(found.help("that may take very long; `⟦solve analysis=exact⟧` shows the times before it"));
    }

    let message =
        format!("the chain is absorbed into one of {classes} closed classes, which are weighted by their chances");
    (classes > 1).then(|| note(message))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::close;

    #[test]
    fn a_gambler_is_ruined_with_the_textbook_chance() {
        // From a stake of 1 to a goal of 4, with wins twice as likely as losses. State 0 is the start, and 4 is ruin.
        let bets = [
            vec![(1, 2.0), (4, 1.0)],
            vec![(2, 2.0), (0, 1.0)],
            vec![(3, 2.0), (1, 1.0)],
            vec![],
            vec![],
        ];
        let found = solve(Generator::of(bets), &[1.0], &Progress::default()).unwrap();

        let wins = (1.0 - 0.5) / (1.0 - 0.5_f64.powi(4));
        assert!(close(&found.probabilities, &[0.0, 0.0, 0.0, wins, 1.0 - wins], 1e-14));
        assert_eq!((found.classes, found.absorbing.len()), (2, 2));
    }
}
