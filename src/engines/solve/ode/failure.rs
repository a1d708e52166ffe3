//! Explains an integration that cannot go on.

use super::run::Run;
use crate::base::number::short;
use crate::base::{Diagnostic, error};

/// A count past this is no population, so it is the growth that has stopped the solver.
const UNBOUNDED: f64 = 1e15;
/// The state just ahead is where the fastest count has changed by this share.
const AHEAD: f64 = 1e-5;

/// The likeliest reason why the solver cannot leave `state`, which it has reached at `time` from the start.
pub(super) fn explain(run: Run, values: &[f64], state: &[f64], time: f64) -> Diagnostic {
    let compiled = run.compiled;
    let time = run.origin() + time;
    let when = short(time);
    if compiled.equations.has_moments {
        let help = match compiled.equations.mean_field {
            Some(_) => "`⟦analysis=mean⟧` shows whether the population itself explodes; if it does not, use `simulate`",
            None => "use `simulate`, or `⟦analysis=exact⟧` for a small population",
        };
        return error::diverged(format!("the moment equations diverge at time {when}")).help(help);
    }

    let largest = (0..compiled.without_clock(state).len()).max_by(|&a, &b| state[a].abs().total_cmp(&state[b].abs()));
    if let Some(variable) = largest.filter(|&variable| state[variable].abs() > UNBOUNDED) {
        let name = compiled.name(variable);
        return error::diverged(format!(
            "the solution diverges at time {when}: `{name}` grows without bound"
        ));
    }

    // The fault may lie just ahead, where no step was accepted.
    let culprit = |state: &[f64]| compiled.culprit(values, state, time);
    culprit(state)
        .or_else(|| culprit(&just_ahead(run, values, state)))
        .unwrap_or_else(|| {
            error::diverged(format!(
                "the solver cannot get past time {when}: its steps shrink to nothing"
            ))
            .help("look for a rate that becomes infinite or undefined there, or loosen ⟦rtol⟧")
        })
}

fn just_ahead(run: Run, values: &[f64], state: &[f64]) -> Vec<f64> {
    let slopes = run.compiled.field.slopes(values, state);
    let rates = slopes
        .iter()
        .zip(state)
        .map(|(slope, count)| slope.abs() / (count.abs() + 1.0));
    let fastest = rates.fold(f64::MIN_POSITIVE, f64::max);
    state
        .iter()
        .zip(&slopes)
        .map(|(count, slope)| count + AHEAD * slope / fastest)
        .collect()
}
