//! The statistics of a distribution.

use super::problem::Exact;
use crate::base::{Result, error};
use crate::engines::measure::{Bin, Gathering, Layout, Plan, Reader, Recipe, quantile};

pub(super) struct Summariser<'a> {
    plan: Plan,
    values: &'a [f64],
}

impl<'a> Summariser<'a> {
    pub fn new(exact: &Exact<'a>) -> Result<Self> {
        if !Gathering::new(exact.statistics).is_empty() {
            let message = "a peak belongs to a whole run, and the exact analysis knows one time at once";
            return Err(error::unsupported(message).help("use `simulate`").into());
        }
        Ok(Self {
            plan: Plan::new(&exact.model.graph, exact.start.len(), exact.statistics)?,
            values: exact.values,
        })
    }

    pub fn begin(&self) -> Summary<'_> {
        let layout = &self.plan.layout;
        Summary {
            layout,
            reader: self.plan.reader(self.values),
            total: 0.0,
            means: vec![0.0; layout.quantities],
            products: vec![0.0; layout.products.len()],
            ranked: vec![Vec::new(); layout.ranked.len()],
        }
    }
}

/// The states that have been added so far.
pub(super) struct Summary<'s> {
    layout: &'s Layout,
    reader: Reader<'s>,
    total: f64,
    means: Vec<f64>,
    /// The weighted sums of products of deviations.
    products: Vec<f64>,
    ranked: Vec<Vec<Bin>>,
}

impl Summary<'_> {
    /// West's weighted update (1979), which does not cancel. The probability must be above 0.
    pub fn add(&mut self, counts: &[f64], probability: f64) {
        let quantities = self.reader.read(counts, &[]);
        let share = probability / (self.total + probability);

        let deviation = |quantity: usize| quantities[quantity] - self.means[quantity];
        for (sum, &[a, b]) in self.products.iter_mut().zip(&self.layout.products) {
            *sum += self.total * share * deviation(a) * deviation(b);
        }
        for (mean, value) in self.means.iter_mut().zip(quantities) {
            *mean += share * (value - *mean);
        }
        for (bins, &quantity) in self.ranked.iter_mut().zip(&self.layout.ranked) {
            bins.push(Bin {
                value: quantities[quantity],
                weight: probability,
            });
        }
        self.total += probability;
    }

    pub fn finish(mut self) -> Vec<f64> {
        let value = |recipe: &Recipe| match *recipe {
            _ if self.total == 0.0 => f64::NAN,
            Recipe::Mean(quantity) => self.means[quantity],
            Recipe::Covariance(product) => self.products[product] / self.total,
            Recipe::Quantile(ranked, level) => quantile(std::mem::take(&mut self.ranked[ranked]), level),
        };
        self.layout.recipes.iter().map(value).collect()
    }
}
