//! Statistics of the runs, in memory that does not grow with their number.

use super::exact_sum::ExactSum;
use crate::base::memory;
use crate::base::{Result, error};
use crate::math::expr::{Expr, Graph};
use crate::math::tape::{Machine, Tape};
use crate::model::Statistic;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// How one statistic is found from the sums. The numbers index quantities, products and histograms.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Recipe {
    Mean(usize),
    Covariance(usize),
    Quantile(usize, f64),
}

/// The sums that are kept for each row, and the statistics that they give.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layout {
    quantities: usize,
    pub products: Vec<(usize, usize)>,
    pub ranked: Vec<usize>,
    pub recipes: Vec<Recipe>,
}

/// What is measured of each state.
pub(crate) struct Plan {
    /// The expressions among the quantities. The values and times of peaks follow them.
    tape: Tape,
    width: usize,
    pub layout: Layout,
}

/// The distinct expressions whose peaks are wanted.
pub(super) fn peaks(statistics: &[Statistic]) -> Vec<Expr> {
    let mut peaks: Vec<_> = statistics
        .iter()
        .filter(|statistic| statistic.is_peak())
        .map(|statistic| statistic.operands()[0])
        .collect();
    peaks.sort_unstable();
    peaks.dedup();
    peaks
}

pub(crate) struct Reader<'p> {
    machine: Machine<'p>,
    width: usize,
    quantities: Vec<f64>,
}

impl Reader<'_> {
    pub fn read(&mut self, state: &[f64]) -> &[f64] {
        self.quantities.clear();
        self.quantities.extend(self.machine.run(state));
        self.quantities.extend(&state[self.width..]);
        &self.quantities
    }
}

impl Plan {
    pub fn new(graph: &Graph, width: usize, statistics: &[Statistic]) -> Result<Self> {
        let mut roots: Vec<_> = statistics
            .iter()
            .filter(|statistic| !statistic.is_peak())
            .flat_map(Statistic::operands)
            .collect();
        roots.sort_unstable();
        roots.dedup();
        graph.require_values(&roots)?;
        let (peaks, mut products, mut ranked) = (peaks(statistics), Vec::new(), Vec::new());
        let place = |all: &[Expr], expr| all.partition_point(|&other| other < expr);
        let recipe = |statistic: &Statistic| match *statistic {
            Statistic::Mean(a) | Statistic::Chance(a) => Recipe::Mean(place(&roots, a)),
            Statistic::Peak(a) => Recipe::Mean(roots.len() + 2 * place(&peaks, a)),
            Statistic::PeakTime(a) => Recipe::Mean(roots.len() + 2 * place(&peaks, a) + 1),
            Statistic::Covariance(a, b) => {
                products.push((place(&roots, a), place(&roots, b)));
                Recipe::Covariance(products.len() - 1)
            }
            Statistic::Quantile(a, level) => {
                ranked.push(place(&roots, a));
                Recipe::Quantile(ranked.len() - 1, level)
            }
        };
        let recipes = statistics.iter().map(recipe).collect();
        let layout = Layout {
            quantities: roots.len() + 2 * peaks.len(),
            products,
            ranked,
            recipes,
        };
        Ok(Self {
            tape: Tape::new(graph, width, &roots),
            width,
            layout,
        })
    }

    pub fn reader(&self, values: &[f64]) -> Reader<'_> {
        Reader {
            machine: self.tape.machine(values),
            width: self.width,
            quantities: Vec::new(),
        }
    }
}

impl Layout {
    /// Whether every index is in range, for a layout that was read from a file.
    fn is_sound(&self) -> bool {
        let known = |recipe: &Recipe| match *recipe {
            Recipe::Mean(at) => at < self.quantities,
            Recipe::Covariance(at) => at < self.products.len(),
            Recipe::Quantile(at, _) => at < self.ranked.len(),
        };
        self.quantities < 1 << 30
            && self.recipes.iter().all(known)
            && self.products.iter().all(|&(a, b)| a.max(b) < self.quantities)
    }

    pub fn tally(&self, rows: usize) -> Result<Tally> {
        let sums = self.quantities + self.products.len();
        let fits = match rows.saturating_mul(sums) > 40_000_000 {
            true => Err(error::unsupported(format!(
                "{rows} rows of {sums} sums are more than the limit of 40,000,000"
            ))),
            false => memory::require(rows, "rows of sums", 100 + sums * size_of::<ExactSum>()),
        };
        fits.map_err(|found| found.help("ask for fewer with ⟦points⟧ or ⟦observe⟧"))?;
        Ok(Tally {
            runs: 0,
            wholes: Vec::new(),
            sums: vec![vec![ExactSum::default(); sums]; rows],
            histograms: vec![vec![BTreeMap::new(); self.ranked.len()]; rows],
        })
    }

    /// The statistics of a single run.
    pub(super) fn of_one_run(&self, quantities: &[f64]) -> Vec<f64> {
        let value = |recipe: &Recipe| match *recipe {
            Recipe::Mean(at) => quantities[at],
            Recipe::Covariance(_) => 0.0,
            Recipe::Quantile(at, _) => quantities[self.ranked[at]],
        };
        self.recipes.iter().map(value).collect()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub runs: u64,
    /// For each row, the sum of each quantity and then of each product.
    sums: Vec<Vec<ExactSum>>,
    /// For each row and ranked quantity, how often it had each value, by the bits of that value.
    histograms: Vec<Vec<BTreeMap<u64, u64>>>,
    /// Room for the quantities of one state as integers.
    #[serde(skip)]
    wholes: Vec<i64>,
}

impl Tally {
    pub(super) fn add(&mut self, plan: &Layout, row: usize, quantities: &[f64]) {
        self.runs += u64::from(row == 0);
        let (sums, products) = self.sums[row].split_at_mut(quantities.len());
        self.wholes.clear();
        self.wholes
            .extend(quantities.iter().map_while(|&value| ExactSum::small_whole(value)));
        let (wholes, products) = (&self.wholes, products.iter_mut().zip(&plan.products));
        if wholes.len() == quantities.len() {
            sums.iter_mut()
                .zip(wholes)
                .for_each(|(sum, &value)| sum.add_whole(value));
            products.for_each(|(sum, &(a, b))| sum.add_whole(wholes[a] * wholes[b]));
        } else {
            sums.iter_mut().zip(quantities).for_each(|(sum, &value)| sum.add(value));
            products.for_each(|(sum, &(a, b))| sum.add_product(quantities[a], quantities[b]));
        }
        for (histogram, &at) in self.histograms[row].iter_mut().zip(&plan.ranked) {
            // Five digits of a fraction bound the size of the histogram.
            let value = if quantities[at].fract() == 0.0 {
                quantities[at]
            } else {
                format!("{:.4e}", quantities[at]).parse().unwrap_or(f64::NAN)
            };
            *histogram.entry(value.to_bits()).or_default() += 1;
        }
    }

    /// Whether this could have come from `plan`, for a tally that was read from a file.
    pub fn fits(&self, plan: &Layout, rows: usize) -> bool {
        plan.is_sound()
            && (self.sums.len(), self.histograms.len()) == (rows, rows)
            && self
                .sums
                .iter()
                .all(|row| row.len() == plan.quantities + plan.products.len())
            && self.histograms.iter().all(|row| {
                row.len() == plan.ranked.len()
                    && row
                        .iter()
                        .all(|counts| counts.values().try_fold(0, |sum: u64, &n| sum.checked_add(n)) == Some(self.runs))
            })
    }

    pub fn merge(&mut self, other: &Self) {
        self.runs += other.runs;
        self.sums
            .iter_mut()
            .flatten()
            .zip(other.sums.iter().flatten())
            .for_each(|(sum, more)| more.parts().for_each(|part| sum.add(part)));
        for (histogram, more) in self
            .histograms
            .iter_mut()
            .flatten()
            .zip(other.histograms.iter().flatten())
        {
            more.iter()
                .for_each(|(&value, count)| *histogram.entry(value).or_default() += count);
        }
    }

    pub fn statistics(&self, plan: &Layout) -> Vec<Vec<f64>> {
        let runs = self.runs as f64;
        let value = |row: usize, recipe: Recipe| match recipe {
            Recipe::Mean(at) => self.sums[row][at].value() / runs,
            Recipe::Covariance(at) => {
                // n Σab - Σa Σb, exactly, over n(n - 1).
                let (sums, (a, b), mut excess) = (&self.sums[row], plan.products[at], ExactSum::default());
                sums[plan.quantities + at]
                    .parts()
                    .for_each(|part| excess.add_product(runs, part));
                sums[a]
                    .parts()
                    .for_each(|x| sums[b].parts().for_each(|y| excess.add_product(-x, y)));
                excess.value() / (runs * (runs - 1.0).max(1.0))
            }
            Recipe::Quantile(at, level) => quantile(
                self.histograms[row][at]
                    .iter()
                    .map(|(&bits, &count)| (f64::from_bits(bits), count as f64))
                    .collect(),
                level,
            ),
        };
        (0..self.sums.len())
            .map(|row| plan.recipes.iter().map(|&recipe| value(row, recipe)).collect())
            .collect()
    }
}

/// The least value whose cumulative weight reaches `level` of the whole.
pub(crate) fn quantile(mut weighted: Vec<(f64, f64)>, level: f64) -> f64 {
    weighted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = (level - 1e-12) * weighted.iter().map(|entry| entry.1).sum::<f64>();
    let reached = weighted.iter().find(|entry| {
        left -= entry.1;
        left <= 0.0
    });
    reached.or(weighted.last()).map_or(f64::NAN, |entry| entry.0)
}
