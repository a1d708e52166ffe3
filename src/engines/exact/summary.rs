//! The statistics of a distribution.

use super::problem::Exact;
use crate::base::{Result, error};
use crate::engines::measure::{Bin, Gathering, Layout, Plan, Reader, Recipe, quantile};
use crate::model::Statistic;

pub(super) struct Summariser<'a> {
    plan: Plan,
    values: &'a [f64],
}

/// What the states of a distribution have in common.
#[derive(Clone, Copy)]
pub(super) struct Circumstances<'c> {
    pub time: f64,
    pub values: &'c [f64],
    /// The mean of each account.
    pub accounts: &'c [f64],
}

impl<'a> Summariser<'a> {
    pub fn new(exact: &Exact<'a>) -> Result<Self> {
        if !Gathering::new(exact.statistics).is_empty() {
            let message = "a peak belongs to a whole run, and the exact analysis knows one time at once";
            return Err(error::unsupported(message).help("use `simulate`").into());
        }
        check_accounts(exact)?;

        let variables = exact.start.len() + exact.model.ledger.len();
        Ok(Self {
            plan: Plan::new(&exact.model.graph, variables, exact.statistics)?,
            values: exact.values,
        })
    }

    /// What adding one state to a summary takes of a budget.
    pub fn work_of_a_state(&self) -> usize {
        30 + 4 * self.plan.layout.recipes.len()
    }

    pub fn begin<'s>(&'s self, circumstances: Circumstances<'s>) -> Summary<'s> {
        let layout = &self.plan.layout;
        let mut reader = self.plan.reader(self.values);
        reader.move_to(circumstances.time, circumstances.values);
        Summary {
            layout,
            reader,
            accounts: circumstances.accounts,
            state: Vec::new(),
            total: 0.0,
            means: vec![0.0; layout.quantities],
            products: vec![0.0; layout.products.len()],
            ranked: vec![Vec::new(); layout.ranked.len()],
        }
    }
}

/// Only the mean of an account is known. That can stand in its place wherever it is just added, or multiplied by a number.
fn check_accounts(exact: &Exact) -> Result<()> {
    let ledger = &exact.model.ledger;
    if ledger.is_empty() {
        return Ok(());
    }

    let mut graph = exact.model.graph.clone();
    for statistic in exact.statistics {
        for operand in statistic.operands() {
            let read = graph
                .variables_in(operand)
                .into_iter()
                .filter(|&position| position >= ledger.first);
            let Some(position) = read.min() else { continue };
            let mut by_accounts = graph
                .gradient(operand)
                .into_iter()
                .filter(|partial| partial.variable >= ledger.first);
            let is_linear = by_accounts.all(|partial| !graph.has_counts(partial.value))
                && !graph.below(&[operand], |_| true).into_iter().any(|part| {
                    graph
                        .jump_within(part)
                        .is_some_and(|cause| graph.variables_in(cause).iter().any(|&own| own >= ledger.first))
                });

            if !is_linear || !matches!(statistic, Statistic::Mean(_)) {
                let name = &ledger.accounts[position - ledger.first].name;
                let found = error::unsupported(format!("the exact chain gives only the mean of `{name}`"));
                return Err(found
                    .help(format!(
                        "use `simulate`, or combine means, as in `mean({name})/mean(…)`"
                    ))
                    .into());
            }
        }
    }
    Ok(())
}

/// The states that have been added so far.
pub(super) struct Summary<'s> {
    layout: &'s Layout,
    reader: Reader<'s>,
    accounts: &'s [f64],
    /// Room for the counts and the accounts together.
    state: Vec<f64>,
    total: f64,
    means: Vec<f64>,
    /// The weighted sums of products of deviations.
    products: Vec<f64>,
    ranked: Vec<Vec<Bin>>,
}

impl Summary<'_> {
    /// West's weighted update (1979), which does not cancel. The probability must be above 0.
    pub fn add(&mut self, counts: &[f64], probability: f64) {
        self.state.clear();
        self.state.extend(counts.iter().chain(self.accounts));
        let quantities = self.reader.read(&self.state, &[]);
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
