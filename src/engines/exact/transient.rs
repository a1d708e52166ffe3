//! The distribution over time, by uniformisation on the states that carry probability, or by BDF if the chain is stiff.

use super::chain::Chain;
use super::{Exact, dropped};
use crate::base::Progress;
use crate::base::bits::positions;
use crate::base::{Result, error};
use crate::derive::{Equations, Variable};
use crate::engines::simulation::Draw;
use crate::engines::solve::{Compiled, Measured, Numerics, Schedule, Solver};
use crate::math::expr::Expr;
use crate::model::Statistic;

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

    #[inline]
    fn cover(&mut self, states: usize) {
        if self.values.len() < states {
            self.used.resize(states.div_ceil(Self::BLOCK), false);
            self.values.resize(self.used.len() * Self::BLOCK, 0.0);
        }
    }

    fn add(&mut self, state: u32, value: f64) {
        self.values[state as usize] += value;
        self.used[state as usize / Self::BLOCK] = true;
    }

    /// Adds one step from the `live` states of a block, and gives those of them that must be explored first.
    /// Not inlined, so that the compiler knows that its arguments do not overlap.
    #[inline(never)]
    fn spread(&mut self, chain: &Chain, first: usize, from: &[f64], live: u64, step: f64, fastest: &mut f64) -> u64 {
        let (values, used, rows) = (&mut self.values[..], &mut self.used[..], &chain.rows[first..]);
        let (targets, rates) = (&chain.targets[..], &chain.rates[..chain.targets.len()]);
        let (mut unexplored, mut most) = (0, *fastest);
        for at in positions(live) {
            let (row, flow) = (rows[at], from[at] * step);
            if row.exit.is_nan() {
                unexplored |= 1 << at;
                continue;
            }
            most = if row.exit > most { row.exit } else { most };
            values[first + at] += from[at] - flow * row.exit;
            let range = row.first..row.first + row.count as usize;
            for (&target, rate) in targets[range.clone()].iter().zip(&rates[range]) {
                values[target as usize] += flow * rate;
                used[target as usize / Self::BLOCK] = true;
            }
        }
        (used[first / Self::BLOCK], *fastest) = (true, most);
        unexplored
    }

    fn blocks(&mut self) -> impl Iterator<Item = (usize, &mut bool, &mut [f64])> {
        let blocks = self
            .used
            .iter_mut()
            .zip(self.values.chunks_exact_mut(Self::BLOCK))
            .enumerate();
        blocks
            .filter(|block| *block.1.0)
            .map(|(block, (used, values))| (block, used, values))
    }

    /// Adds `weight` times another vector.
    fn add_all(&mut self, weight: f64, other: &mut Self) {
        self.cover(other.values.len());
        for (block, _, values) in other.blocks() {
            self.used[block] = true;
            self.values[block * Self::BLOCK..]
                .iter_mut()
                .zip(values)
                .for_each(|(sum, value)| *sum += weight * *value);
        }
    }

    /// Gives the entries that are not negligible, and leaves zeros.
    fn gather(&mut self, negligible: f64) -> Sparse {
        let mut found = Sparse::new();
        for (block, used, values) in self.blocks() {
            found.extend(
                ((block * Self::BLOCK) as u32..)
                    .zip(values.iter().copied())
                    .filter(|entry| entry.1 > negligible),
            );
            values.fill(0.0);
            *used = false;
        }
        found
    }
}

#[derive(Default)]
struct Uniformiser {
    /// A state with less probability than this is dropped at each step.
    negligible: f64,
    current: Scatter,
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
        let negligible = self.negligible;
        let weights: Vec<_> = spans
            .iter()
            .map(|span| poisson(rate * span, 1e4 * negligible))
            .collect();
        self.sums
            .resize_with(self.sums.len().max(spans.len()), Scatter::default);
        self.current.cover(chain.rows.len());
        start
            .iter()
            .for_each(|&(state, probability)| self.current.add(state, probability));
        let (mut fastest, mean_step) = (0.0_f64, 1.0 / rate);
        for step in 0..weights.iter().map(Vec::len).max().unwrap_or(0) {
            for (sum, weights) in self.sums.iter_mut().zip(&weights) {
                weights
                    .get(step)
                    .filter(|&&weight| weight > 0.0)
                    .into_iter()
                    .for_each(|&weight| sum.add_all(weight, &mut self.current));
            }
            for (block, used, values) in self.current.blocks() {
                let first = block * Scatter::BLOCK;
                let mut live = (0..)
                    .zip(&*values)
                    .fold(0, |bits, (at, &p)| bits | u64::from(p > negligible) << at);
                while live != 0 {
                    self.next.cover(chain.rows.len());
                    live = self.next.spread(chain, first, values, live, mean_step, &mut fastest);
                    for at in positions(live) {
                        chain.row(first + at)?;
                    }
                }
                values.fill(0.0);
                *used = false;
            }
            std::mem::swap(&mut self.current, &mut self.next);
            if fastest > rate {
                break;
            }
        }
        self.current.gather(negligible);
        let found = self.sums[..spans.len()]
            .iter_mut()
            .map(|sum| sum.gather(negligible))
            .collect();
        Ok(if fastest > rate { Err(fastest) } else { Ok(found) })
    }
}

/// The Poisson probabilities from 0 up, with those that do not matter as 0.
fn poisson(mean: f64, floor: f64) -> Vec<f64> {
    let mut listed = Vec::new();
    Draw::Poisson(mean).list(floor, &mut listed);
    let mut weights = vec![0.0; listed.iter().map(|entry| entry.0 as usize + 1).max().unwrap_or(0)];
    listed
        .into_iter()
        .for_each(|(count, weight)| weights[count as usize] = weight);
    weights
}

pub(super) fn solve(exact: &Exact, mut chain: Chain, schedule: &Schedule, progress: &Progress) -> Result<Measured> {
    let times = schedule.elapsed();
    let end = times[times.len() - 1];
    let (mut uniformiser, mut current, mut now) = (
        Uniformiser {
            negligible: 1e-6 * exact.tolerance,
            ..Uniformiser::default()
        },
        vec![(0, 1.0)],
        0.0,
    );
    let (mut rows, mut least, mut steps, mut may_switch) = (Vec::new(), 0.0_f64, 0.0, true);
    while rows.len() < times.len() {
        let fastest = current.iter().try_fold(0.0_f64, |most, entry| {
            chain.row(entry.0 as usize).map(|row| most.max(row.exit))
        })?;
        let rate = (1.1 * fastest).max(std::mem::take(&mut least)).max(1e-300);
        // A fast start that soon dies down is not stiffness, so the first legs are always tried.
        if steps > 20.0 * LEG && rate * (end - now) > STIFF_STEPS {
            if std::mem::take(&mut may_switch) && chain.explore_all(MOST_IMPLICIT.min(exact.most_states / 2))? {
                return implicit(exact, &chain, schedule, progress);
            }
            if rate * (end - now) * current.len() as f64 > 1e13 {
                let found = error::unsupported(format!(
                    "the chain is stiff, and has more than the {MOST_IMPLICIT} states for which the implicit method is used"
                ));
                return Err(found
                    .help("use `⟦steady analysis=exact⟧`, `simulate`, or a shorter ⟦until⟧")
                    .into());
            }
        }
        let (reach, most_rows) = (LEG / rate, (100_000_000 / chain.rows.len() / 8).clamp(1, 12));
        let mut spans: Vec<_> = times[rows.len()..]
            .iter()
            .map(|time| time - now)
            .take_while(|&span| span <= reach)
            .take(most_rows)
            .collect();
        let reported = spans.len();
        spans.extend((reported == 0).then_some(reach));
        match uniformiser.leg(&mut chain, &current, rate, &spans)? {
            Err(needed) => least = 1.25 * needed,
            Ok(mut found) => {
                let measure = |at: &Sparse| {
                    exact.measure(&|visit| chain.visit(at.iter().map(|entry| (entry.0 as usize, entry.1)), visit))
                };
                rows.extend(found[..reported].iter().map(measure));
                now = if reported > 0 {
                    times[rows.len() - 1]
                } else {
                    now + reach
                };
                steps += rate * spans[spans.len() - 1];
                current = found.pop().unwrap_or_default();
                progress.set(now / end);
            }
        }
    }
    Ok(Measured {
        rows,
        notes: dropped(1.0 - current.iter().map(|entry| entry.1).sum::<f64>(), 1e-6)
            .into_iter()
            .collect(),
    })
}

/// Kolmogorov's forward equations, as one more system of ODEs.
fn implicit(exact: &Exact, chain: &Chain, schedule: &Schedule, progress: &Progress) -> Result<Measured> {
    let mut equations = Equations {
        rhs: vec![Expr::ZERO; chain.rows.len()],
        ..Equations::default()
    };
    for (state, row) in chain.rows.iter().enumerate() {
        let Equations {
            graph,
            rhs,
            variables,
            readouts,
            ..
        } = &mut equations;
        let probability = graph.variable(state);
        for at in row.first..row.first + row.count as usize {
            let (flow, target) = (
                graph.add_scaled(Expr::ZERO, chain.rates[at], probability),
                chain.targets[at] as usize,
            );
            (rhs[state], rhs[target]) = (graph.sub(rhs[state], flow), graph.add(rhs[target], flow));
        }
        variables.push(Variable {
            name: format!("state {state}"),
            start: if state == 0 { Expr::ONE } else { Expr::ZERO },
        });
        readouts.push(probability);
    }
    let statistics: Vec<_> = equations.readouts.iter().copied().map(Statistic::Mean).collect();
    let numerics = Numerics {
        solver: Solver::Bdf,
        rtol: 1e-8,
        atol: 1e-13,
        ..Numerics::default()
    };
    let solved = Compiled::new(equations, &statistics)?.trajectory(&[], schedule, &numerics, progress)?;
    let rows = solved
        .rows
        .iter()
        .map(|row| exact.measure(&|visit| chain.visit(row.iter().copied().enumerate(), visit)));
    Ok(Measured {
        rows: rows.collect(),
        notes: solved.notes,
    })
}
