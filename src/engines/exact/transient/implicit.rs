//! Kolmogorov's forward equations, as one more system of ODEs.

use super::rewards::Rewards;
use super::scatter::{Carried, Mass};
use crate::base::{Progress, Result};
use crate::derive::{Equations, Variable};
use crate::engines::exact::chain::{Chain, Row};
use crate::engines::exact::generator::Transition;
use crate::engines::measure::Schedule;
use crate::engines::solve::{Compiled, Job, Numerics, Solver};
use crate::math::expr::Expr;
use crate::model::Statistic;

/// A chain is stiff if uniformisation needs more steps than this. It is then solved here, if it has at most so many states.
pub(in crate::engines::exact) const STIFF_STEPS: f64 = 1e5;
pub(in crate::engines::exact) const MOST_STATES: usize = 30_000;
/// The errors of thousands of states add up in each statistic, so these are far finer than usual.
const RTOL: f64 = 1e-8;
const ATOL: f64 = 1e-13;
/// The work of all the factorisations, for each pair of states.
const WORK_OF_A_PAIR: usize = 20;

/// What `start` has become after each of `spans`. The chain must be explored.
pub(super) fn solve(
    chain: &Chain,
    rewards: &Rewards,
    start: &Carried,
    spans: &[f64],
    progress: &Progress,
) -> Result<Vec<Carried>> {
    let row = |row: &Row| {
        let transition = |at: usize| Transition {
            state: chain.targets[at] as usize,
            rate: chain.rates[at],
        };
        row.transitions().map(transition)
    };
    let masses = start.masses.iter().map(|mass| (mass.state as usize, mass.probability));
    let mut equations = forward_equations(chain.rows.iter().map(row), masses);
    add_accounts(&mut equations, chain, rewards, start);
    equations.readouts = equations.graph.variables(equations.rhs.len());
    let statistics: Vec<_> = equations.readouts.iter().copied().map(Statistic::Mean).collect();
    let rows = integrate(equations, &statistics, spans, progress)?;

    let carried = |mut row: Vec<f64>| {
        let gains = row.split_off(chain.rows.len());
        let accounts = gains
            .iter()
            .zip(&start.accounts)
            .map(|(gain, before)| before + gain)
            .collect();
        let masses = (0..).zip(row).map(|(state, probability)| Mass { state, probability });
        Carried {
            masses: masses.filter(|mass| mass.probability > 0.0).collect(),
            accounts,
        }
    };
    Ok(rows.into_iter().map(carried).collect())
}

/// The statistics of some forward equations after each of `spans`.
pub(in crate::engines::exact) fn integrate(
    equations: Equations,
    statistics: &[Statistic],
    spans: &[f64],
    progress: &Progress,
) -> Result<Vec<Vec<f64>>> {
    progress.spend(WORK_OF_A_PAIR * equations.rhs.len().pow(2))?;
    let job = Job {
        values: &[],
        numerics: &Numerics {
            solver: Solver::Bdf,
            rtol: RTOL,
            atol: ATOL,
            ..Numerics::default()
        },
        progress,
    };
    let schedule = Schedule {
        start: 0.0,
        times: spans.to_vec(),
    };
    Ok(Compiled::new(equations, statistics)?.trajectory(job, &schedule)?.rows)
}

/// Each is solved for its gain, since a start cannot be negative.
fn add_accounts(equations: &mut Equations, chain: &Chain, rewards: &Rewards, start: &Carried) {
    let Equations {
        graph, rhs, variables, ..
    } = equations;
    let mut slopes = vec![Expr::ZERO; start.accounts.len()];
    let mut reader = rewards.reader(chain);
    for state in 0..chain.rows.len() {
        let probability = graph.variable(state);
        for (slope, &rate) in slopes.iter_mut().zip(reader.rates(state)) {
            *slope = graph.add_scaled(*slope, rate, probability);
        }
    }

    variables.extend(slopes.iter().map(|_| Variable {
        name: "a sum over time".into(),
        start: Expr::ZERO,
    }));
    rhs.extend(slopes);
}

/// From the transitions out of each state, and the states that have probability at the start.
pub(in crate::engines::exact) fn forward_equations(
    rows: impl ExactSizeIterator<Item = impl Iterator<Item = Transition>>,
    start: impl Iterator<Item = (usize, f64)>,
) -> Equations {
    let mut equations = Equations {
        rhs: vec![Expr::ZERO; rows.len()],
        ..Equations::default()
    };
    let Equations {
        graph, rhs, variables, ..
    } = &mut equations;

    for (state, row) in rows.enumerate() {
        let probability = graph.variable(state);
        for Transition { state: target, rate } in row {
            let flow = graph.scaled(rate, probability);
            rhs[state] = graph.sub(rhs[state], flow);
            rhs[target] = graph.add(rhs[target], flow);
        }

        variables.push(Variable {
            name: format!("state {state}"),
            start: Expr::ZERO,
        });
    }
    for (state, probability) in start {
        variables[state].start = graph.number(probability);
    }
    equations
}
