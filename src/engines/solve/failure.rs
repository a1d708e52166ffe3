//! Explains an integration that cannot go on.

use super::Compiled;
use crate::base::number::short;
use crate::base::{Diagnostic, error};

impl Compiled {
    /// The likeliest reason why the solver cannot leave `state`.
    pub(super) fn failure(&self, values: &[f64], state: &[f64], time: f64) -> Diagnostic {
        let equations = &self.equations;
        let slopes = self.field.slopes(values, state);
        // The fault may lie just ahead, where no step was accepted.
        let scale = slopes.iter().zip(state).fold(1e-300_f64, |most, (slope, count)| {
            most.max(slope.abs() / (count.abs() + 1.0))
        });
        let ahead: Vec<_> = state
            .iter()
            .zip(&slopes)
            .map(|(count, slope)| count + 1e-5 * slope / scale)
            .collect();
        let culprit = [state, &ahead[..]]
            .into_iter()
            .find_map(|state| self.watch.culprit(&equations.graph, values, state, Some(time)));
        let largest = (0..slopes.len())
            .max_by(|&a, &b| state[a].abs().total_cmp(&state[b].abs()))
            .unwrap_or(0);
        let name = &equations.variables[largest].name;
        match culprit {
            _ if equations.has_moments => {
                error::diverged(format!("the moment equations diverge at time {}", short(time)))
                    .help("use `⟦analysis=lna⟧`, or `simulate`")
            }
            _ if state[largest].abs() > 1e15 => error::diverged(format!(
                "the solution diverges at time {}: `{name}` grows without bound",
                short(time)
            )),
            Some(culprit) => culprit,
            None => error::diverged(format!(
                "the solver cannot get past time {}: its steps shrink to nothing",
                short(time)
            ))
            .help("look for a rate that becomes infinite or undefined there, or loosen ⟦rtol⟧"),
        }
    }
}
