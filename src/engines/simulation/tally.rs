//! Statistics of the runs, in memory that does not grow with their number.

use super::exact_sum::ExactSum;
use crate::base::{Result, error, memory};
use crate::engines::measure::{Bin, Layout, Recipe, quantile};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// So many take 2 GB on each thread.
const MOST_SUMS: usize = 40_000_000;
/// What a row takes besides its sums.
const ROW_BYTES: usize = 100;

/// How often each value was seen, by the bits of that value.
type Histogram = BTreeMap<u64, u64>;

/// Shard files hold it in this form.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub runs: u64,
    /// For each row, the sum of each quantity and then of each product.
    sums: Vec<Vec<ExactSum>>,
    /// For each row, one for each ranked quantity.
    histograms: Vec<Vec<Histogram>>,
    /// Room for the quantities of one state as integers.
    #[serde(skip)]
    wholes: Vec<i64>,
}

impl Tally {
    pub(super) fn new(layout: &Layout, rows: usize) -> Result<Self> {
        let sums = layout.quantities + layout.products.len();
        let room = if rows.saturating_mul(sums) > MOST_SUMS {
            Err(error::too_large(format!(
                "{rows} rows of {sums} sums are more than the limit of 40,000,000"
            )))
        } else {
            memory::require(rows, "rows of sums", ROW_BYTES + sums * size_of::<ExactSum>())
        };
        room.map_err(|found| found.help("ask for fewer with ⟦points⟧ or ⟦observe⟧"))?;

        Ok(Self {
            runs: 0,
            sums: vec![vec![ExactSum::default(); sums]; rows],
            histograms: vec![vec![Histogram::new(); layout.ranked.len()]; rows],
            wholes: Vec::new(),
        })
    }

    /// Adds the quantities of one run at one row.
    pub(super) fn add(&mut self, layout: &Layout, row: usize, quantities: &[f64]) {
        self.runs += u64::from(row == 0);
        let (sums, products) = self.sums[row].split_at_mut(quantities.len());
        let products = products.iter_mut().zip(&layout.products);

        let wholes = &mut self.wholes;
        wholes.clear();
        wholes.extend(quantities.iter().map_while(|&value| ExactSum::small_whole(value)));
        if wholes.len() == quantities.len() {
            for (sum, &value) in sums.iter_mut().zip(&*wholes) {
                sum.add_whole(value);
            }
            for (sum, &[a, b]) in products {
                sum.add_whole(wholes[a] * wholes[b]);
            }
        } else {
            for (sum, &value) in sums.iter_mut().zip(quantities) {
                sum.add(value);
            }
            for (sum, &[a, b]) in products {
                sum.add_product(quantities[a], quantities[b]);
            }
        }

        for (histogram, &quantity) in self.histograms[row].iter_mut().zip(&layout.ranked) {
            *histogram.entry(binned(quantities[quantity]).to_bits()).or_default() += 1;
        }
    }

    /// Whether this could have come from `layout`, for a tally that was read from a file.
    pub fn fits(&self, layout: &Layout, rows: usize) -> bool {
        let has_all_sums = |row: &Vec<ExactSum>| row.len() == layout.quantities + layout.products.len();
        let has_all_runs = |histogram: &Histogram| {
            let total = histogram
                .values()
                .try_fold(0, |sum: u64, &count| sum.checked_add(count));
            total == Some(self.runs)
        };
        let has_all_histograms =
            |row: &Vec<Histogram>| row.len() == layout.ranked.len() && row.iter().all(has_all_runs);

        layout.is_sound()
            && self.sums.len() == rows
            && self.histograms.len() == rows
            && self.sums.iter().all(has_all_sums)
            && self.histograms.iter().all(has_all_histograms)
    }

    pub fn merge(&mut self, other: &Self) {
        self.runs += other.runs;
        for (sum, more) in self.sums.iter_mut().flatten().zip(other.sums.iter().flatten()) {
            sum.add_sum(more);
        }

        let histograms = self.histograms.iter_mut().flatten();
        for (histogram, more) in histograms.zip(other.histograms.iter().flatten()) {
            for (&value, count) in more {
                *histogram.entry(value).or_default() += count;
            }
        }
    }

    /// The value of each statistic in each row.
    pub fn statistics(&self, layout: &Layout) -> Vec<Vec<f64>> {
        let value = |row: usize, recipe: Recipe| match recipe {
            Recipe::Mean(quantity) => self.sums[row][quantity].value() / self.runs as f64,
            Recipe::Covariance(product) => self.covariance(layout, row, product),
            Recipe::Quantile(ranked, level) => quantile(bins(&self.histograms[row][ranked]), level),
        };
        let of_row = |row: usize| layout.recipes.iter().map(|&recipe| value(row, recipe)).collect();
        (0..self.sums.len()).map(of_row).collect()
    }

    /// n Σab - Σa Σb, exactly, over n(n - 1).
    fn covariance(&self, layout: &Layout, row: usize, product: usize) -> f64 {
        let runs = self.runs as f64;
        let sums = &self.sums[row];
        let [a, b] = layout.products[product];

        let mut excess = ExactSum::default();
        for part in sums[layout.quantities + product].parts() {
            excess.add_product(runs, part);
        }
        for of_a in sums[a].parts() {
            for of_b in sums[b].parts() {
                excess.add_product(-of_a, of_b);
            }
        }
        excess.value() / (runs * (runs - 1.0).max(1.0))
    }
}

/// A fraction is cut to five digits, which bounds the size of a histogram.
fn binned(value: f64) -> f64 {
    if value.fract() == 0.0 {
        value
    } else {
        format!("{value:.4e}").parse().unwrap_or(f64::NAN)
    }
}

fn bins(histogram: &Histogram) -> Vec<Bin> {
    let bin = |(&bits, &count): (&u64, &u64)| Bin {
        value: f64::from_bits(bits),
        weight: count as f64,
    };
    histogram.iter().map(bin).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_variance_survives_a_huge_mean() {
        let layout = Layout {
            quantities: 1,
            products: vec![[0, 0]],
            ranked: vec![0],
            recipes: vec![Recipe::Mean(0), Recipe::Covariance(0), Recipe::Quantile(0, 0.5)],
        };
        let mut tally = Tally::new(&layout, 1).unwrap();
        for offset in [4.0, 7.0, 13.0, 16.0] {
            tally.add(&layout, 0, &[1e15 + offset]);
        }
        assert_eq!(tally.statistics(&layout), [[1e15 + 10.0, 30.0, 1e15 + 7.0]]);
    }
}
