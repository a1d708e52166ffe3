//! Which sums over many states give each statistic.

use super::gathering::Gathering;
use crate::base::Result;
use crate::math::expr::{Expr, Graph};
use crate::math::tape::{Machine, Tape};
use crate::model::Statistic;
use serde::{Deserialize, Serialize};

/// A file that claims more quantities than this is damaged.
const MOST_QUANTITIES: usize = 1 << 30;

/// How one statistic is found from the sums. Shard files hold it in this form.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Recipe {
    /// Of the quantity of that number.
    Mean(usize),
    /// Of the product of that number.
    Covariance(usize),
    /// Of the ranked quantity of that number, at that level.
    Quantile(usize, f64),
}

/// The sums that are kept for each row, and the statistics that they give. Shard files hold it in this form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layout {
    /// How many numbers are read from each state.
    pub quantities: usize,
    /// The two quantities of each product that is summed.
    pub products: Vec<[usize; 2]>,
    /// The quantities whose whole distribution is kept.
    pub ranked: Vec<usize>,
    /// One for each statistic.
    pub recipes: Vec<Recipe>,
}

impl Layout {
    /// Whether every index is in range, for a layout that was read from a file.
    pub fn is_sound(&self) -> bool {
        let is_in_range = |recipe: &Recipe| match *recipe {
            Recipe::Mean(quantity) => quantity < self.quantities,
            Recipe::Covariance(product) => product < self.products.len(),
            Recipe::Quantile(ranked, _) => ranked < self.ranked.len(),
        };
        self.quantities < MOST_QUANTITIES
            && self.recipes.iter().all(is_in_range)
            && self
                .products
                .iter()
                .flatten()
                .all(|&quantity| quantity < self.quantities)
    }

    /// The statistics of a single run, which has no spread.
    pub fn of_one_run(&self, quantities: &[f64]) -> Vec<f64> {
        let value = |recipe: &Recipe| match *recipe {
            Recipe::Mean(quantity) => quantities[quantity],
            Recipe::Covariance(_) => 0.0,
            Recipe::Quantile(ranked, _) => quantities[self.ranked[ranked]],
        };
        self.recipes.iter().map(value).collect()
    }
}

/// What is read from each state. The quantities are some expressions of its counts, and then the cells that were gathered.
pub(crate) struct Plan {
    expressions: Tape,
    pub layout: Layout,
}

impl Plan {
    /// A state has `variables` counts.
    pub fn new(graph: &Graph, variables: usize, statistics: &[Statistic]) -> Result<Self> {
        let gathering = Gathering::new(statistics);
        let of_the_state = statistics
            .iter()
            .filter(|statistic| gathering.cell_of(statistic).is_none());
        let mut expressions: Vec<_> = of_the_state.flat_map(Statistic::operands).collect();
        expressions.sort_unstable();
        expressions.dedup();
        graph.require_values(&expressions)?;

        let mut layout = Layout {
            quantities: expressions.len() + gathering.width(),
            products: Vec::new(),
            ranked: Vec::new(),
            recipes: Vec::new(),
        };
        let quantity_of = |expr: Expr| expressions.partition_point(|&other| other < expr);
        for statistic in statistics {
            let operands = statistic.operands().map(quantity_of);
            let recipe = match (statistic, gathering.cell_of(statistic)) {
                (_, Some(cell)) => Recipe::Mean(expressions.len() + cell),
                (Statistic::Covariance(..), _) => {
                    layout.products.push(operands);
                    Recipe::Covariance(layout.products.len() - 1)
                }
                (&Statistic::Quantile(_, level), _) => {
                    layout.ranked.push(operands[0]);
                    Recipe::Quantile(layout.ranked.len() - 1, level)
                }
                _ => Recipe::Mean(operands[0]),
            };
            layout.recipes.push(recipe);
        }

        Ok(Self {
            expressions: Tape::new(graph, variables, &expressions),
            layout,
        })
    }

    pub fn reader(&self, values: &[f64]) -> Reader<'_> {
        Reader {
            machine: self.expressions.machine(values),
            quantities: Vec::new(),
        }
    }
}

/// A [`Plan`] with values for its parameters.
pub(crate) struct Reader<'p> {
    machine: Machine<'p>,
    quantities: Vec<f64>,
}

impl Reader<'_> {
    /// Reads the states that follow as being at `time`, with the parameters at `values`.
    #[inline]
    pub fn move_to(&mut self, time: f64, values: &[f64]) {
        self.machine.follow(values);
        self.machine.set_time(time);
    }

    pub fn read(&mut self, counts: &[f64], gathered: &[f64]) -> &[f64] {
        self.quantities.clear();
        self.quantities.extend(self.machine.run(counts));
        self.quantities.extend(gathered);
        &self.quantities
    }
}
