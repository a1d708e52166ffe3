//! The ways of matching data that give a confident answer, and a wrong one.

use super::matches::Match;
use super::observations::Observed;
use super::subject::Subject;
use crate::base::{Diagnostic, sort, warning};
use crate::engines::fit::Series;
use crate::engines::solve::Course;
use crate::languages::observe::{Observables, looks_back};
use crate::math::expr::{Expr, Memo};
use crate::model::{CounterId, Dynamics, PopulationModel, Statistic, TickEntry, Ticks};
use rustc_hash::FxHashMap;
use statrs::function::gamma::gamma_ur;
use std::collections::BTreeSet;

/// A column that rises over so many rows, and then levels off, looks like a running total.
const LONG_RISE: usize = 12;
/// Counts scatter too much if their variance is this many times Poisson's, and chance would do that as seldom as this.
const TOO_MUCH_SCATTER: f64 = 1.5;
const SELDOM: f64 = 1e-3;
/// The weights of a sum cancel but for this.
const ROUNDING: f64 = 1e-9;

/// `course` is that of the estimates.
pub(super) fn check_columns(subject: &Subject, observed: &Observed, course: &Course, warnings: &mut Vec<Diagnostic>) {
    let all = &observed.likelihood.series;
    let observations: usize = all.iter().map(|series| series.observations.len()).sum();
    let share_left = 1.0 - subject.free.len() as f64 / observations as f64;

    for (own, series) in subject.matches.iter().zip(all) {
        let column = &own.column;
        if is_cumulative(&subject.model.population, &observed.observables, series.mean) {
            let found = warning(format!(
                "`{column}` is matched to something cumulative; if it is a running total, the intervals are far too narrow"
            ));
            warnings.push(found.help(
                "match the new cases in each row to an `incidence(…)`; only separate measurements, as from surveys, are safe",
            ));
        } else if looks_back(own.mean.text()) && looks_cumulative(series) {
            let found = warning(format!(
                "`{column}` never falls, so it looks cumulative, but an incidence is not"
            ));
            warnings.push(found.help("if it is a running total, fit the differences between its rows"));
        }

        let freedom = share_left * series.observations.len() as f64;
        warnings.extend(
            series
                .scatter(course)
                .and_then(|scatter| too_much(own, scatter, freedom)),
        );
    }
}

/// `freedom` is what the `scatter` of a column is expected to be.
fn too_much(own: &Match, scatter: f64, freedom: f64) -> Option<Diagnostic> {
    let is_large = freedom >= 1.0 && scatter.is_finite() && scatter > TOO_MUCH_SCATTER * freedom;
    if !is_large || gamma_ur(freedom / 2.0, scatter / 2.0) >= SELDOM {
        return None;
    }

    let (noise, help): (String, String) = match own.noise.parameter() {
        None => (
            "`poisson`".into(),
            "use `negbin`, which estimates the extra scatter".into(),
        ),
        Some(name) => (
            format!("its `{name}`"),
            format!("leave `{name}` out of the match, so that it is estimated"),
        ),
    };
    let message = format!(
        "`{}` has {:.1} times the variance that {noise} allows, so the intervals are too narrow",
        own.column,
        scatter / freedom
    );
    Some(warning(message).help(help))
}

fn looks_cumulative(series: &Series) -> bool {
    let mut in_order = series.observations.clone();
    sort::by_key(&mut in_order, |own| own.row);
    let rises: Vec<_> = in_order.windows(2).map(|pair| pair[1].value - pair[0].value).collect();
    let steepest = rises.iter().copied().fold(0.0, f64::max);

    let never_falls = rises.iter().all(|&rise| rise >= 0.0);
    never_falls
        && rises.iter().filter(|&&rise| rise > 0.0).count() >= LONG_RISE
        && rises[rises.len() - 1] < steepest / 2.0
}

/// Whether a column of the observables can only rise, because it adds up what has happened.
fn is_cumulative(model: &PopulationModel, observables: &Observables, column: usize) -> bool {
    let of_counts = |statistic: &Statistic| match *statistic {
        Statistic::Mean(value) => value,
        _ => Expr::ONE,
    };
    let means: Vec<_> = observables.statistics.iter().map(of_counts).collect();
    let mut graph = model.graph.clone();
    let value = graph.substitute(&[observables.formulas[column]], &means)[0];
    let value = graph.at_time(&[value], Expr::ONE)[0];

    let ones = vec![1.0; model.ledger.end()];
    let mut weights = FxHashMap::default();
    let mut has_account = false;
    for partial in graph.gradient(value) {
        let weight = graph.evaluate(partial.value, &ones, &mut Memo::default());
        match partial.variable.checked_sub(model.ledger.first) {
            Some(account) if model.ledger.accounts[account].mark.is_none() && weight > 0.0 => has_account = true,
            None if partial.variable < model.counters.len() => {
                weights.insert(CounterId::from(partial.variable), weight);
            }
            _ => return false,
        }
    }
    if weights.is_empty() {
        return has_account;
    }

    match &model.dynamics {
        Dynamics::Events(events) => {
            let gains = events.arrows().iter().map(|arrow| {
                let changes = arrow.effect.changes().iter();
                changes
                    .map(|own| f64::from(own.by) * weights.get(&own.counter).unwrap_or(&0.0))
                    .sum::<f64>()
            });
            gains.clone().all(|gain| gain > -ROUNDING) && (has_account || gains.clone().any(|gain| gain > ROUNDING))
        }
        Dynamics::Ticks(ticks) => {
            let table = ticks.table(&mut graph);
            weights
                .iter()
                .all(|(&agent, &weight)| weight > 0.0 && stays(ticks, &table, agent))
        }
        Dynamics::GainLoss(terms) => weights
            .iter()
            .all(|(&counter, &weight)| weight > 0.0 && terms[counter].loss == Expr::ZERO),
    }
}

/// Whether one agent is sure to be just itself again after a cycle.
fn stays(ticks: &Ticks, table: &[TickEntry], agent: CounterId) -> bool {
    let mut now = BTreeSet::from([agent]);
    for _ in 0..ticks.period {
        let mut next = BTreeSet::new();
        for entry in table.iter().filter(|entry| now.contains(&entry.agent)) {
            match entry.targets {
                [only] if only.copies == Expr::ONE => next.insert(only.agent),
                _ => return false,
            };
        }
        now = next;
    }
    now == BTreeSet::from([agent])
}
