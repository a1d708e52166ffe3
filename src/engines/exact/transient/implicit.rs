//! Kolmogorov's forward equations, as one more system of ODEs.

use super::rewards::Rewards;
use super::scatter::{Carried, Mass};
use crate::base::{Progress, Result};
use crate::derive::{Equations, Variable};
use crate::engines::exact::chain::Chain;
use crate::engines::measure::Schedule;
use crate::engines::solve::{Compiled, Job, Numerics, Solver};
use crate::math::expr::Expr;
use crate::model::Statistic;

/// The errors of thousands of states add up in each statistic, so these are far finer than usual.
const RTOL: f64 = 1e-8;
const ATOL: f64 = 1e-13;

/// What `start` has become after each of `spans`. The chain must be explored.
pub(super) fn solve(
    chain: &Chain,
    rewards: &Rewards,
    start: &Carried,
    spans: &[f64],
    progress: &Progress,
) -> Result<Vec<Carried>> {
    let mut equations = forward_equations(chain, start);
    add_accounts(&mut equations, chain, rewards, start);
    equations.readouts = equations.graph.variables(equations.rhs.len());
    let statistics: Vec<_> = equations.readouts.iter().copied().map(Statistic::Mean).collect();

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
    let measured = Compiled::new(equations, &statistics)?.trajectory(job, &schedule)?;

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
    Ok(measured.rows.into_iter().map(carried).collect())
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

fn forward_equations(chain: &Chain, start: &Carried) -> Equations {
    let mut equations = Equations {
        rhs: vec![Expr::ZERO; chain.rows.len()],
        ..Equations::default()
    };
    let Equations {
        graph, rhs, variables, ..
    } = &mut equations;

    for (state, row) in chain.rows.iter().enumerate() {
        let probability = graph.variable(state);
        for at in row.transitions() {
            let target = chain.targets[at] as usize;
            let flow = graph.scaled(chain.rates[at], probability);
            rhs[state] = graph.sub(rhs[state], flow);
            rhs[target] = graph.add(rhs[target], flow);
        }

        variables.push(Variable {
            name: format!("state {state}"),
            start: Expr::ZERO,
        });
    }
    for mass in &start.masses {
        variables[mass.state as usize].start = graph.number(mass.probability);
    }
    equations
}
