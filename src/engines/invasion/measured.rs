//! The growth of a rare infection under the pair approximation, by following a tiny outbreak.
//!
//! With clustering, those equations hold quotients of infected counts however few there are, so they have no matrix.

use crate::base::{Diagnostic, Result, warning};
use crate::derive::Equations;
use crate::engines::measure::Schedule;
use crate::engines::solve::{Compiled, Job, Numerics};
use crate::math::expr::Memo;
use crate::model::{Motifs, Statistic};

/// The share of the nodes that are infected at first, and the most that they may grow or shrink, in powers of e.
const SEED: f64 = 1e-60;
const MOST_FOLDS: f64 = 50.0;
const TOLERANCES: Numerics = Numerics {
    rtol: 1e-9,
    atol: 1e-120,
    most_steps: Some(1_000_000),
    ..Numerics::USUAL
};
/// The outbreak is followed for this long at first, and then for twice as long each time.
const FIRST_TIME: f64 = 1e-6;
const MOST_DOUBLINGS: usize = 70;
/// One that hardly grows is followed for no more than so many times its fastest change.
const LONGEST: f64 = 1e7;
/// A rate has settled if the last doubling has changed it by less than this share.
const SETTLED: f64 = 1e-4;

/// The rate in unit time, and a warning if that has not settled. `state` is the disease-free one.
pub(crate) fn growth_of_pairs(
    mut equations: Equations,
    state: &[f64],
    is_infected: &[bool],
    job: Job,
) -> Result<(f64, Option<Diagnostic>)> {
    let motifs = Motifs {
        states: is_infected.len(),
    };
    let graph = &mut equations.graph;
    for ((a, b), variable) in motifs.pairs().zip(&mut equations.variables) {
        let healthy = if is_infected[a] { b } else { a };
        let count = match (is_infected[a], is_infected[b]) {
            (false, false) => state[motifs.pair(a, b)],
            _ => SEED * graph.evaluate(equations.counters[healthy], state, &mut Memo::default()),
        };
        variable.start = graph.number(count);
    }

    let infected = motifs.singlets().filter(|&own| is_infected[own]);
    let total = graph.sum(infected.map(|own| equations.counters[own]));
    equations.readouts = vec![total, graph.speeds(&[total], &equations.rhs)[0]];
    let statistics: Vec<_> = equations.readouts.iter().copied().map(Statistic::Mean).collect();
    let compiled = Compiled::new(equations, &statistics)?;
    let job = Job {
        numerics: &TOLERANCES,
        ..job
    };

    let mut rates = [0.0; 2];
    let mut fastest = 0.0_f64;
    let mut time = FIRST_TIME;
    for _ in 0..MOST_DOUBLINGS {
        let schedule = Schedule {
            start: 0.0,
            times: vec![0.0, time / 2.0, time],
        };
        let rows = compiled.trajectory(job, &schedule)?.rows;
        rates = [1, 2].map(|row| rows[row][1] / rows[row][0]);
        fastest = fastest.max(rates[1].abs());

        let folds = libm::log(rows[2][0] / rows[0][0]).abs();
        if folds > MOST_FOLDS || time * fastest > LONGEST {
            break;
        }
        time *= 2.0;
    }

    let [earlier, rate] = rates;
    let is_settled = (rate - earlier).abs() <= SETTLED * rate.abs().max(fastest / LONGEST.sqrt());
    let doubt =
        warning("the growth of a rare infection settles only slowly here, so its rate is good to a few percent");
    Ok((rate, (!is_settled).then_some(doubt)))
}
