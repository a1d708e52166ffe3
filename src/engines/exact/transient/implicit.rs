//! Kolmogorov's forward equations, as one more system of ODEs.

use crate::base::{Progress, Result};
use crate::derive::{Equations, Variable};
use crate::engines::exact::chain::Chain;
use crate::engines::exact::summary::Summariser;
use crate::engines::measure::{Measured, Schedule};
use crate::engines::solve::{Compiled, Job, Numerics, Solver};
use crate::math::expr::Expr;
use crate::model::Statistic;

/// The errors of thousands of states add up in each statistic, so these are far finer than usual.
const RTOL: f64 = 1e-8;
const ATOL: f64 = 1e-13;

/// The chain must be explored.
pub(super) fn solve(
    chain: &Chain,
    summariser: &Summariser,
    schedule: &Schedule,
    progress: &Progress,
) -> Result<Measured> {
    let equations = forward_equations(chain);
    let probabilities: Vec<_> = equations.readouts.iter().copied().map(Statistic::Mean).collect();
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

    let mut measured = Compiled::new(equations, &probabilities)?.trajectory(job, schedule)?;
    for row in &mut measured.rows {
        *row = chain.summarise(summariser, row.iter().copied().enumerate());
    }
    Ok(measured)
}

fn forward_equations(chain: &Chain) -> Equations {
    let mut equations = Equations {
        rhs: vec![Expr::ZERO; chain.rows.len()],
        ..Equations::default()
    };
    let Equations {
        graph,
        rhs,
        variables,
        readouts,
        ..
    } = &mut equations;

    for (state, row) in chain.rows.iter().enumerate() {
        let probability = graph.variable(state);
        for at in row.transitions() {
            let target = chain.targets[at] as usize;
            let flow = graph.scaled(chain.rates[at], probability);
            rhs[state] = graph.sub(rhs[state], flow);
            rhs[target] = graph.add(rhs[target], flow);
        }

        let start = if state == 0 { Expr::ONE } else { Expr::ZERO };
        variables.push(Variable {
            name: format!("state {state}"),
            start,
        });
        readouts.push(probability);
    }
    equations
}
