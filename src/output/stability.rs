//! What is known of an equilibrium, as plain data and in words.

use super::equations::text;
use crate::base::number::short;
use crate::engines::solve::{self, ClosedForm, MOST_EIGENVALUES};
use std::fmt;

/// An eigenvalue's parts are rounding up to this share of the Jacobian's size.
const ROUNDING: f64 = 1e-9;

/// Whether an equilibrium would survive a small push. `Display` says so in words.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stability {
    /// Nothing if the model is too large for eigenvalues, or has no variable that is free to change.
    pub leading: Option<Eigenvalue>,
    /// The equilibrium as a formula, such as `N* = K`, where there is one variable and it has one.
    pub closed_form: Option<String>,
    /// Whether a threshold in a rate holds the state there, and draws it back from either side.
    pub is_held: bool,
}

/// The eigenvalue that decides whether a push grows or fades.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Eigenvalue {
    /// Its real part.
    pub real: f64,
    /// The size of its imaginary part.
    pub imaginary: f64,
    /// What it means.
    pub verdict: Verdict,
}

/// What a small push from an equilibrium does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It fades.
    Stable,
    /// It grows.
    Unstable,
    /// It stays, as on a line of equilibria.
    Neutral,
}

impl Stability {
    pub(crate) fn new(found: &solve::Stability) -> Self {
        let noise = ROUNDING * found.scale;
        let clean = |part: f64| if part.abs() <= noise { 0.0 } else { part };
        let leading = found.leading.map(|leading| {
            let growth = if found.is_discrete {
                leading.re.hypot(leading.im) - 1.0
            } else {
                leading.re
            };
            let verdict = if growth < -noise {
                Verdict::Stable
            } else if growth > noise {
                Verdict::Unstable
            } else {
                Verdict::Neutral
            };
            Eigenvalue {
                real: clean(leading.re),
                imaginary: clean(leading.im.abs()),
                verdict,
            }
        });

        let closed_form = found.closed_form.as_ref();
        let closed_form = closed_form
            .map(|ClosedForm { name, graph, value }| format!("{name}* = {}", text::expression(graph, &[], *value)));
        Self {
            leading,
            closed_form,
            is_held: found.is_held,
        }
    }
}

impl fmt::Display for Stability {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(formula) = &self.closed_form {
            writeln!(out, "{formula}")?;
        }
        if self.is_held {
            writeln!(
                out,
                "A threshold holds the state here, and draws it back from either side."
            )?;
        }

        let Some(Eigenvalue {
            real,
            imaginary,
            verdict,
        }) = self.leading
        else {
            if !self.is_held {
                writeln!(
                    out,
                    "Stability is worked out for models of 1 to {MOST_EIGENVALUES} variables that can change."
                )?;
            }
            return Ok(());
        };
        let verdict = match verdict {
            Verdict::Stable => "Stable",
            Verdict::Unstable => "Unstable: the start leads here, but a small push would lead away",
            Verdict::Neutral => "Neutral, as on a line of equilibria: where the model settles depends on its start",
        };
        let turning = if imaginary > 0.0 {
            format!(" ± {}i", short(imaginary))
        } else {
            String::new()
        };
        writeln!(out, "{verdict}. The leading eigenvalue is {}{turning}.", short(real))
    }
}
