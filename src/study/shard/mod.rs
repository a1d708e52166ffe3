//! Can the work be shared among machines? A shard is a part of a simulation or a sweep, to be merged with the others.
//!
//! Every run and every point has a number, and its result depends on nothing else, so a shard is only a range of those numbers.
//! Its `file` holds sums that have no rounding, and so `merge` gives what one machine would have. A `fingerprint` of the job
//! keeps the shards of different jobs apart.

mod file;
mod fingerprint;
mod merge;

pub use merge::merge;

use super::model::Model;
use super::options::Options;
use super::simulate::{Simulate, Simulation, Tallied};
use super::sweep::{Grid, Sweep};
use crate::base::{Diagnostic, Error, Result, error};
use crate::languages::values::count;
use crate::math::expr::Node;
use crate::output::equations::text;
use crate::output::export::without_guards;
use file::{Content, Part, ShardFile, Simulated};
use fingerprint::Fingerprint;
use std::str::FromStr;

/// Which part of a study to compute. It is also read from `K/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    part: Part,
}

impl Share {
    /// Part `index` of `count`, from 1.
    pub fn new(index: u64, count: u64) -> Result<Self> {
        let part = Part { index, count };
        if part.is_sound() {
            Ok(Self { part })
        } else {
            Err(not_a_share())
        }
    }
}

impl FromStr for Share {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split_once('/').map(|(index, all)| (count(index), count(all))) {
            Some((Ok(index), Ok(all))) => Self::new(index, all),
            _ => Err(not_a_share()),
        }
    }
}

fn not_a_share() -> Error {
    error::setting("a shard is K/N, with K from 1 to N, and N at most 10,000,000").into()
}

/// One part of a simulation or a sweep, with all that [`merge`] needs and no reference to the model.
#[derive(Clone, Debug)]
pub struct Shard {
    text: String,
    warnings: Vec<Diagnostic>,
}

impl Shard {
    /// The contents of its file, which every later release will read.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Warnings about the runs. Those of a sweep are in the file, and come out of the merge.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl Model {
    /// Makes one share of the runs of [`simulate_with`](Self::simulate_with).
    pub fn simulate_shard(&self, options: &Options, simulate: Simulate, share: Share) -> Result<Shard> {
        let Simulate { runs, seed, traces } = simulate;
        let simulation = Simulation::new(
            self.clone(),
            &Options {
                bands: false,
                ..options.clone()
            },
            runs,
            seed,
        )?;
        let runner = simulation.runner()?;
        let values = simulation.model.population.graph.values();

        let Tallied { tally, mut notes } = runner.tally(&values, share.part.runs(runs), traces)?;
        // A column that is not finite is refused now, and not once all the shards have been made.
        if tally.runs > 0 {
            let own = Tallied {
                tally: tally.clone(),
                notes,
            };
            notes = runner.summary(&values, own)?.warnings;
        }

        let content = Content::Simulation(Simulated {
            runs,
            times: simulation.schedule.times.clone(),
            headers: simulation.observables.headers.clone(),
            optional: simulation.observables.optional.clone(),
            formulas: formulas_in_numbers(&simulation, &values),
            layout: runner.simulator.plan.layout,
            tally,
        });
        let fingerprint = Fingerprint::new(&simulation.model, options).of_simulation(runs, seed);
        Ok(Shard {
            text: ShardFile::new(fingerprint, share.part, content).write()?,
            warnings: notes,
        })
    }

    /// Computes one share of the points of [`sweep`](Self::sweep).
    pub fn sweep_shard(&self, options: &Options, sweep: &Sweep, share: Share) -> Result<Shard> {
        let size = Grid::new(&sweep.vary).size()?;
        let points: Vec<_> = share.part.points(size).collect();
        let content = Content::Sweep(self.sweep_points(options, sweep, &points)?);

        let fingerprint = Fingerprint::new(self, options).of_sweep(sweep);
        Ok(Shard {
            text: ShardFile::new(fingerprint, share.part, content).write()?,
            warnings: Vec::new(),
        })
    }
}

/// The text of each column's formula, with its value in the place of each parameter.
fn formulas_in_numbers(simulation: &Simulation, values: &[f64]) -> Vec<String> {
    let mut graph = simulation.model.population.graph.clone();
    let numeric = graph.rewrite_all(&simulation.observables.formulas, |graph, expr| match graph.node(expr) {
        Node::Parameter(parameter) => graph.number(values[parameter.index()]),
        Node::Named(_, body) => body,
        _ => expr,
    });

    let plain = without_guards(&mut graph, &numeric);
    plain
        .into_iter()
        .map(|formula| text::expression(&graph, &[], formula))
        .collect()
}
