//! What one solve is given: values, and how finely to work.

use crate::base::Progress;

#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    /// Those of the parameters.
    pub values: &'a [f64],
    pub numerics: &'a Numerics,
    pub progress: &'a Progress,
}

/// How ODEs are integrated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Solver {
    /// Explicit at first, and implicit once the model proves stiff
    #[default]
    Auto,
    /// Tsitouras's Runge-Kutta method of order 5
    Explicit,
    /// Backward differentiation, for stiff models
    Bdf,
    /// The first-order scheme of Alexander and Kobes, which keeps counts positive
    Positive,
}

impl Solver {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Explicit => "explicit",
            Self::Bdf => "bdf",
            Self::Positive => "positive",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Numerics {
    pub solver: Solver,
    pub rtol: f64,
    pub atol: f64,
    /// The longest step of any solver but the positive scheme.
    pub max_step: Option<f64>,
    /// The longest step of the positive scheme.
    pub step: Option<f64>,
    pub adaptive: Option<Adaptive>,
    /// With this, a trajectory of ODEs is one run that nothing checks, and it fails after so many steps.
    pub most_steps: Option<u64>,
}

/// The positive scheme doubles its steps, so many times at most, until that changes a row by less than `error`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Adaptive {
    pub error: f64,
    pub doublings: u32,
}

impl Numerics {
    pub const USUAL: Self = Self {
        solver: Solver::Auto,
        rtol: 1e-6,
        atol: 1e-8,
        max_step: None,
        step: None,
        adaptive: None,
        most_steps: None,
    };

    /// How many times tighter the tolerances of [`finer`](Self::finer) are.
    pub const FINER: f64 = 100.0;

    /// For derivatives, which are often small differences, and for a likelihood, which adds up the errors of all its rows.
    pub fn finer(&self) -> Self {
        /// Any finer, and a run could not be checked against a finer one still.
        const FINEST: f64 = 1e-12;
        Self {
            rtol: (self.rtol / Self::FINER).max(FINEST),
            atol: self.atol / Self::FINER,
            ..self.clone()
        }
    }
}

impl Default for Numerics {
    fn default() -> Self {
        Self::USUAL
    }
}
