//! What it is to be at rest, how long to wait for it, and what to say when it does not come.

use crate::base::number::short;
use crate::base::{Diagnostic, error};
use crate::engines::solve::compiled::Compiled;
use crate::engines::solve::switches::Mode;

/// The registers that may be evaluated in all, which takes some seconds.
const MOST_WORK: usize = 400_000_000;
/// What a step costs besides its tape, counted in registers.
const STEP_OVERHEAD: usize = 200;
/// Even the largest model is allowed this many steps.
const FEWEST_STEPS: usize = 20_000;
/// A count this many times the largest start is taken to grow for ever.
const GROWN: f64 = 1e4;

/// A state at rest, with the equations that hold there.
pub(super) struct Equilibrium {
    pub state: Vec<f64>,
    pub mode: Mode,
}

/// Whether each of `a` is near its place in `b`: within a share of itself, and an amount that depends on the place.
pub(super) fn is_near(a: &[f64], b: &[f64], share: f64, amount: impl Fn(usize) -> f64) -> bool {
    (0..a.len()).all(|at| (a[at] - b[at]).abs() <= share * a[at].abs() + amount(at))
}

/// The number of steps to allow, which is fewer for a large model.
pub(super) fn patience(compiled: &Compiled) -> usize {
    (MOST_WORK / (compiled.field.rhs.register_count() + STEP_OVERHEAD)).max(FEWEST_STEPS)
}

/// Explains why a trajectory from `start` is not at rest in `state`.
pub(super) fn unsettled(compiled: &Compiled, start: &[f64], state: &[f64], time: f64) -> Diagnostic {
    let equations = &compiled.equations;
    let size = start.iter().copied().fold(1.0, f64::max);
    let has_grown = |&variable: &usize| {
        let is_count = variable < equations.populations;
        state[variable].abs() > GROWN * if is_count { size } else { size * size }
    };

    // Over a very long time, rounding alone can move a count that is held still.
    let grown = (0..compiled.without_clock(state).len()).filter(has_grown);
    let counts = grown.clone().filter(|&variable| variable < equations.populations);
    let largest_count = counts.max_by(|&a, &b| state[a].abs().total_cmp(&state[b].abs()));
    let Some(variable) = largest_count.or(grown.min()) else {
        let message = format!(
            "no steady state is reached by time {}: the populations cycle, or keep moving",
            short(time)
        );
        return error::unsettled(message).help("`solve` shows how they move");
    };
    let name = compiled.name(variable);
    if !equations.has_moments && variable >= equations.populations {
        return error::unsettled(format!("`{name}` grows for ever, so it has no steady value"))
            .help("observe a `throughput`, or use `solve`");
    }
    let help = if equations.has_moments {
        "use `solve` for a finite time, or `simulate`"
    } else {
        "`solve` shows the growth"
    };
    error::unsettled(format!(
        "there is no steady state: the model diverges, and `{name}` grows without bound"
    ))
    .help(help)
}
