//! The distribution over time, by uniformisation on the states that carry probability, or by BDF if the chain is stiff.

use super::chain::Chain;
use super::{Exact, dropped};
use crate::derive::{Equations, Variable};
use crate::expr::Expr;
use crate::meter::Meter;
use crate::observe::Statistic;
use crate::solve::{Compiled, Measured, Numerics, Schedule, Solver};
use crate::source::{Result, error};
use crate::stochastic::Draw;

/// A state with less probability than this is dropped at each step.
const NEGLIGIBLE: f64 = 1e-18;
/// The mean number of steps between two choices of the uniform rate.
const LEG: f64 = 400.0;
/// A chain is stiff if it needs more steps than this, and BDF is used if it has at most so many states.
const STIFF_STEPS: f64 = 1e5;
const MOST_IMPLICIT: usize = 30_000;

type Sparse = Vec<(u32, f64)>;

/// A dense vector that knows which blocks of it are in use.
#[derive(Default)]
struct Scatter {
    values: Vec<f64>,
    used: Vec<bool>,
}

impl Scatter {
    const BLOCK: usize = 32;

    fn cover(&mut self, states: usize) {
        if self.values.len() < states {
            self.used.resize(states.div_ceil(Self::BLOCK), false);
            self.values.resize(self.used.len() * Self::BLOCK, 0.0);
        }
    }

    #[inline]
    fn add(&mut self, state: u32, value: f64) {
        self.values[state as usize] += value;
        self.used[state as usize / Self::BLOCK] = true;
    }

    /// Moves the entries that are not negligible to `into`, and leaves zeros.
    fn gather(&mut self, into: &mut Sparse) {
        into.clear();
        for (block, used) in self.used.iter_mut().enumerate().filter(|block| *block.1) {
            let values = &mut self.values[block * Self::BLOCK..][..Self::BLOCK];
            into.extend(
                ((block * Self::BLOCK) as u32..).zip(values.iter().copied()).filter(|entry| entry.1 > NEGLIGIBLE),
            );
            values.fill(0.0);
            *used = false;
        }
    }
}

#[derive(Default)]
struct Uniformiser {
    next: Scatter,
    /// The distribution at each time that the current leg reports.
    sums: Vec<Scatter>,
}

impl Uniformiser {
    /// The distribution after each of `spans`, or the exit rate of a state that `rate` proved too low for.
    fn leg(
        &mut self,
        chain: &mut Chain,
        start: &Sparse,
        rate: f64,
        spans: &[f64],
    ) -> Result<std::result::Result<Vec<Sparse>, f64>> {
        let weights: Vec<_> = spans.iter().map(|span| poisson(rate * span)).collect();
        self.sums.resize_with(self.sums.len().max(spans.len()), Scatter::default);
        let (mut current, mut fastest) = (start.clone(), 0.0_f64);
        for step in 0..weights.iter().map(Vec::len).max().unwrap_or(0) {
            for (sum, weight) in self
                .sums
                .iter_mut()
                .zip(&weights)
                .filter_map(|(sum, weights)| Some((sum, *weights.get(step).filter(|&&weight| weight > 0.0)?)))
            {
                sum.cover(chain.rows.len());
                current.iter().for_each(|&(state, probability)| sum.add(state, weight * probability));
            }
            for &(state, probability) in &current {
                let (row, flow) = (chain.row(state as usize)?, probability / rate);
                fastest = fastest.max(row.exit);
                self.next.cover(chain.rows.len());
                self.next.add(state, probability - flow * row.exit);
                let range = row.first..row.first + row.count as usize;
                chain.targets[range.clone()]
                    .iter()
                    .zip(&chain.rates[range])
                    .for_each(|(&target, rate)| self.next.add(target, flow * rate));
            }
            self.next.gather(&mut current);
            if fastest > rate {
                break;
            }
        }
        let mut found = vec![Sparse::new(); spans.len()];
        self.sums.iter_mut().zip(&mut found).for_each(|(sum, into)| sum.gather(into));
        Ok(if fastest > rate { Err(fastest) } else { Ok(found) })
    }
}

/// The Poisson probabilities from 0 up, with those that do not matter as 0.
fn poisson(mean: f64) -> Vec<f64> {
    let mut listed = Vec::new();
    Draw::Poisson(mean).list(1e-14, &mut listed);
    let mut weights = vec![0.0; listed.iter().map(|entry| entry.0 as usize + 1).max().unwrap_or(0)];
    listed.into_iter().for_each(|(count, weight)| weights[count as usize] = weight);
    weights
}

pub(super) fn solve(exact: &Exact, mut chain: Chain, schedule: &Schedule, meter: &Meter) -> Result<Measured> {
    let times = schedule.elapsed();
    let end = times[times.len() - 1];
    let (mut uniformiser, mut current, mut now) = (Uniformiser::default(), vec![(0, 1.0)], 0.0);
    let (mut rows, mut least, mut steps, mut may_switch) = (Vec::new(), 0.0_f64, 0.0, true);
    while rows.len() < times.len() {
        let fastest = current
            .iter()
            .try_fold(0.0_f64, |most, entry| chain.row(entry.0 as usize).map(|row| most.max(row.exit)))?;
        let rate = (1.05 * fastest).max(std::mem::take(&mut least)).max(1e-300);
        // A fast start that soon dies down is not stiffness, so the first legs are always tried.
        if steps > 20.0 * LEG && rate * (end - now) > STIFF_STEPS {
            if std::mem::take(&mut may_switch) && chain.explore_all(MOST_IMPLICIT.min(exact.most_states / 2))? {
                return implicit(exact, &chain, schedule, meter);
            }
            if rate * (end - now) * current.len() as f64 > 1e13 {
                let found = error(format!(
                    "the chain is stiff, and has more than the {MOST_IMPLICIT} states for which the implicit method is used"
                ));
                return Err(found.help("use `steady --analysis exact`, `simulate`, or a shorter --until").into());
            }
        }
        let (reach, most_rows) = (LEG / rate, (100_000_000 / chain.rows.len() / 8).clamp(1, 24));
        let mut spans: Vec<_> = times[rows.len()..]
            .iter()
            .map(|time| time - now)
            .take_while(|&span| span <= reach)
            .take(most_rows)
            .collect();
        let reported = spans.len();
        spans.extend((reported == 0).then_some(reach));
        match uniformiser.leg(&mut chain, &current, rate, &spans)? {
            Err(needed) => least = 1.5 * needed,
            Ok(mut found) => {
                let measure = |at: &Sparse| {
                    exact.measure(&|visit| chain.visit(at.iter().map(|entry| (entry.0 as usize, entry.1)), visit))
                };
                rows.extend(found[..reported].iter().map(measure));
                now = if reported > 0 { times[rows.len() - 1] } else { now + reach };
                steps += rate * spans[spans.len() - 1];
                current = found.pop().unwrap_or_default();
                meter.set(now / end);
            }
        }
    }
    Ok(Measured {
        rows,
        notes: dropped(1.0 - current.iter().map(|entry| entry.1).sum::<f64>(), 1e-8).into_iter().collect(),
    })
}

/// Kolmogorov's forward equations, as one more system of ODEs.
fn implicit(exact: &Exact, chain: &Chain, schedule: &Schedule, meter: &Meter) -> Result<Measured> {
    let mut equations = Equations { rhs: vec![Expr::ZERO; chain.rows.len()], ..Equations::default() };
    for (state, row) in chain.rows.iter().enumerate() {
        let Equations { graph, rhs, variables, readouts, .. } = &mut equations;
        let probability = graph.variable(state);
        for at in row.first..row.first + row.count as usize {
            let (flow, target) =
                (graph.add_scaled(Expr::ZERO, chain.rates[at], probability), chain.targets[at] as usize);
            (rhs[state], rhs[target]) = (graph.sub(rhs[state], flow), graph.add(rhs[target], flow));
        }
        variables
            .push(Variable { name: format!("state {state}"), start: if state == 0 { Expr::ONE } else { Expr::ZERO } });
        readouts.push(probability);
    }
    let statistics: Vec<_> = equations.readouts.iter().copied().map(Statistic::Mean).collect();
    let numerics = Numerics { solver: Solver::Bdf, rtol: 1e-8, atol: 1e-13, ..Numerics::default() };
    let solved = Compiled::new(equations, &statistics)?.trajectory(&[], schedule, &numerics, meter)?;
    let rows =
        solved.rows.iter().map(|row| exact.measure(&|visit| chain.visit(row.iter().copied().enumerate(), visit)));
    Ok(Measured { rows: rows.collect(), notes: Vec::new() })
}
