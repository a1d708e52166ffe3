//! A model whose outcomes are no simple moves, set against closed forms in every analysis.

use super::{close, compiled};
use crate::Language;
use crate::base::Progress;
use crate::derive::{Analysis, Request, derive};
use crate::engines::exact::Exact;
use crate::engines::measure::Schedule;
use crate::engines::solve::{Compiled, Job, Numerics};
use crate::model::{PopulationModel, Statistic};
use std::f64::consts::E;

pub(crate) struct Moments {
    pub mean: f64,
    pub variance: f64,
}

pub(crate) fn model() -> PopulationModel {
    let text = "Cell = (divide, 1).(Cell || Cell) + (die, 0.5).0;
        Seed = (rot, 1).0;
        Job = (leave, 1).0;
        Door = (arrive, 2).(Door || Job[3]);
        Cell[5] || Seed[6] || Door";
    let mut model = compiled(text, Language::Pepa);
    model.columns.pop();
    model
}

/// A linear birth and death process, a binomial, and a compound Poisson sum of binomials.
pub(crate) fn at_time_one() -> [Moments; 3] {
    let growth = E.sqrt();
    let survival = 1.0 / E;
    [
        Moments {
            mean: 5.0 * growth,
            variance: 5.0 * (1.5 / 0.5) * growth * (growth - 1.0),
        },
        Moments {
            mean: 6.0 * survival,
            variance: 6.0 * survival * (1.0 - survival),
        },
        Moments {
            mean: 6.0 * (1.0 - survival),
            variance: 6.0 * (1.0 - survival) + 6.0 * (1.0 - survival * survival),
        },
    ]
}

fn schedule() -> Schedule {
    Schedule {
        start: 0.0,
        times: vec![1.0],
    }
}

/// The mean and the variance of each counter in turn, and what they should be.
fn wanted(model: &PopulationModel) -> (Vec<Statistic>, Vec<f64>) {
    let of_column = |value| [Statistic::Mean(value), Statistic::Covariance(value, value)];
    let statistics = model
        .columns
        .iter()
        .flat_map(|column| of_column(column.value))
        .collect();
    (
        statistics,
        at_time_one().iter().flat_map(|own| [own.mean, own.variance]).collect(),
    )
}

fn solved(model: &PopulationModel, analysis: Analysis, statistics: &[Statistic]) -> Vec<f64> {
    let equations = derive(
        model,
        &Request {
            analysis,
            order: 2,
            ..Request::default()
        },
        statistics,
    )
    .unwrap();
    let job = Job {
        values: &equations.graph.values(),
        numerics: &Numerics {
            rtol: 1e-12,
            atol: 1e-12,
            ..Numerics::default()
        },
        progress: &Progress::default(),
    };
    Compiled::new(equations, statistics)
        .unwrap()
        .trajectory(job, &schedule())
        .unwrap()
        .rows
        .remove(0)
}

#[test]
fn the_mean_field_follows_births_and_deaths() {
    let model = model();
    let means: Vec<_> = model
        .columns
        .iter()
        .map(|column| Statistic::Mean(column.value))
        .collect();
    assert!(close(
        &solved(&model, Analysis::Mean, &means),
        &at_time_one().map(|own| own.mean),
        1e-8
    ));
}

#[test]
fn the_moment_equations_of_a_linear_model_with_births_are_exact() {
    let model = model();
    let (statistics, values) = wanted(&model);
    for analysis in [Analysis::Lna, Analysis::Normal] {
        assert!(
            close(&solved(&model, analysis, &statistics), &values, 1e-8),
            "{analysis:?}"
        );
    }
}

#[test]
fn a_birth_in_the_exact_chain_does_not_carry_into_the_next_counter() {
    let model = model();
    let (statistics, values) = wanted(&model);
    let exact = Exact {
        model: &model,
        statistics: &statistics,
        values: &[],
        start: &[5.0, 6.0, 0.0, 1.0],
        schedule: &schedule(),
        most_states: 1_000_000,
        tolerance: 1e-10,
        progress: &Progress::default(),
    };
    assert!(close(&exact.transient().unwrap().rows[0], &values, 1e-8));
}
