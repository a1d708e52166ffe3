//! Models that change: births, time, events, inputs and counts, each against a formula or fixed small steps.

mod births;
mod counting;
mod events;
mod exports;
mod inputs;
mod networks;
mod pairings;
mod ticks;
mod time;

use crate::harness::{Desk, near};

const RUNS: f64 = 10_000.0;

/// The mean and the variance of a column.
#[derive(Clone, Copy)]
struct Law {
    mean: f64,
    variance: f64,
}

impl Law {
    fn binomial(trials: f64, chance: f64) -> Self {
        Self {
            mean: trials * chance,
            variance: trials * chance * (1.0 - chance),
        }
    }

    fn poisson(mean: f64) -> Self {
        Self { mean, variance: mean }
    }

    /// That of the sum of two that are independent.
    fn plus(self, other: Self) -> Self {
        Self {
            mean: self.mean + other.mean,
            variance: self.variance + other.variance,
        }
    }

    /// Checks the mean field, and each of `analyses`, on a model for which they are all exact.
    #[track_caller]
    fn is_solved(self, desk: &Desk, flags: &str, column: &str, analyses: &[&str]) {
        near(
            desk.csv(&format!("solve {flags} --observe 'm={column}'")).last("m"),
            self.mean,
            2e-5,
        );
        for analysis in analyses {
            let table = desk.csv(&format!(
                "solve {flags} --observe 'm={column}' --observe 'v=var({column})' --analysis {analysis}"
            ));
            near(table.last("m"), self.mean, 2e-5);
            near(table.last("v"), self.variance, 1e-4);
        }
    }

    /// To five standard errors.
    #[track_caller]
    fn is_simulated(self, desk: &Desk, flags: &str, column: &str) {
        let table = desk.csv(&format!(
            "simulate {flags} --observe 'm={column}' --observe 'v=var({column})' --runs {RUNS} --seed 1"
        ));
        let error = (self.variance / RUNS).sqrt();
        assert!(
            (table.last("m") - self.mean).abs() <= 5.0 * error + 1e-9,
            "{} is not {}",
            table.last("m"),
            self.mean
        );
        near(table.last("v"), self.variance, 0.1);
    }

    #[track_caller]
    fn holds_everywhere(self, desk: &Desk, flags: &str, column: &str) {
        self.is_solved(desk, flags, column, &["lna", "normal", "exact"]);
        self.is_simulated(desk, flags, column);
    }
}

/// Too many states for the vector lanes, which do nothing to the rest. The system equation must name `Idle0`.
fn ballast() -> String {
    (0..300)
        .map(|at| format!("Idle{at} = (idle{at}, 0.01).Idle{};\n", (at + 1) % 300))
        .collect()
}
