//! What is known of an equilibrium, in words.

use super::equations::text;
use crate::base::number::short;
use crate::engines::solve::{MOST_EIGENVALUES, Stability};

pub(crate) fn describe(stability: &Stability) -> String {
    let mut formula = stability
        .closed_form
        .as_ref()
        .map_or(String::new(), |(name, graph, root)| {
            format!("{name}* = {}\n", text::expression(graph, &[], *root))
        });
    if stability.is_held {
        formula += "A threshold holds the state here, and draws it back from either side.\n";
    }
    let Some(leading) = stability.leading else {
        if stability.is_held {
            return formula;
        }
        return format!(
            "{formula}Stability is worked out for models of 1 to {MOST_EIGENVALUES} variables that can change.\n"
        );
    };
    let noise = 1e-9 * stability.scale;
    let growth = if stability.discrete {
        leading.re.hypot(leading.im) - 1.0
    } else {
        leading.re
    };
    let verdict = match () {
        () if growth < -noise => "Stable",
        () if growth > noise => "Unstable: the start leads here, but a small push would lead away",
        () => "Neutral, as on a line of equilibria: where the model settles depends on its start",
    };
    let real = short(if leading.re.abs() <= noise { 0.0 } else { leading.re });
    let turning = if leading.im.abs() > noise {
        format!(" ± {}i", short(leading.im.abs()))
    } else {
        String::new()
    };
    format!("{formula}{verdict}. The leading eigenvalue is {real}{turning}.\n")
}
