//! The time by which the mean field has settled.

use crate::base::number::rounded_up;
use crate::base::{ErrorKind, Result, error};
use crate::derive::Analysis;
use crate::output::stability::{Eigenvalue, Verdict};
use crate::study::model::Model;
use crate::study::options::Options;
use crate::study::solve::Equilibrium;

/// About a fifth of a second, though it is seldom needed. The stability of more counters than this would take that alone.
const WORK: usize = 200_000_000;
const MOST_COUNTERS: usize = 1000;
/// A count has settled within this share of its steady value, or if that is zero, below this amount.
const NEAR: f64 = 2e-3;
const REMNANT: f64 = 1e-4;
const ZERO: f64 = 1e-6;
/// Even a start at the equilibrium needs so many lifetimes of a disturbance, for its noise to build up.
const LIFETIMES: f64 = 6.0;
/// The trajectory is looked at so many times, each this much later than the last, and must rest for the last few.
const LOOKS: i32 = 120;
const SPACING: f64 = 1.15;
const RESTING_LOOKS: usize = 8;
/// If it does not, it is followed this many times as far.
const FURTHER: f64 = 16.0;

pub(super) fn time(model: &Model, options: &Options) -> Result<f64> {
    let too_long = || error::too_large("runs to the time at which it settles would take too long");
    if model.population.counters.len() > MOST_COUNTERS {
        return Err(too_long().into());
    }
    search(model, options).map_err(|failure| match failure.kind() {
        ErrorKind::TooLarge => too_long().into(),
        _ => failure,
    })
}

fn search(model: &Model, given: &Options) -> Result<f64> {
    let mut options = Options {
        from: given.from,
        until: given.from,
        analysis: if given.analysis == Analysis::Pair {
            Analysis::Pair
        } else {
            Analysis::Mean
        },
        progress: given.progress.with_budget(WORK),
        ..Options::default()
    };
    let Equilibrium { table, stability } = model.prepare(&options)?.equilibrium(&[])?;
    let lifetime = stability
        .and_then(|own| own.leading)
        .map_or(0.0, |leading| lifetime(leading, model));
    let is_near = |(value, steady): (&f64, &f64)| {
        (value - steady).abs()
            <= if steady.abs() > ZERO {
                NEAR * steady.abs()
            } else {
                REMNANT
            }
    };

    let whole = |wait: f64| {
        if model.population.moves_in_ticks() {
            wait.ceil()
        } else {
            wait
        }
    };
    let mut horizon = FURTHER;
    loop {
        options.times = (0..LOOKS)
            .map(|look| given.from + whole(horizon / SPACING.powi(look)))
            .collect();
        let rows = model.solve(&options)?.rows;
        let is_settled = |row: &&Vec<f64>| row[1..].iter().zip(&table.rows[0]).all(is_near);
        let resting = rows.iter().rev().take_while(is_settled).count();

        if resting >= RESTING_LOOKS {
            let on_the_way = rows[rows.len() - resting][0] - given.from;
            let has_no_scale = resting == rows.len() && lifetime == 0.0;
            let wait = if has_no_scale {
                horizon
            } else {
                on_the_way.max(LIFETIMES * lifetime)
            };
            return Ok(given.from + whole(rounded_up(wait)));
        }
        horizon *= FURTHER;
    }
}

/// The time in which the slowest disturbance falls by a factor of e, or 0 if it never does.
fn lifetime(leading: Eigenvalue, model: &Model) -> f64 {
    match leading.verdict {
        Verdict::Stable if model.population.moves_in_ticks() => -leading.real.hypot(leading.imaginary).ln().recip(),
        Verdict::Stable => -leading.real.recip(),
        Verdict::Unstable | Verdict::Neutral => 0.0,
    }
}
