//! What one integration is asked to do, and how it ended.

use crate::base::{Diagnostic, Result};
use crate::engines::measure::Schedule;
use crate::engines::solve::compiled::Compiled;
use crate::engines::solve::job::Job;
use crate::engines::solve::step::Step;
use crate::engines::solve::switches::Mode;
use crate::engines::solve::tolerance::Tolerance;
use std::ops::ControlFlow;

/// Derivatives start at 0 and pass through it, so their errors are judged against this share of the largest start.
/// They move on the same time scales as their counts, whose tolerance therefore keeps them right when they are small.
const ROOM_FOR_DERIVATIVES: f64 = 1e-2;

/// One integration, from time 0.
#[derive(Clone, Copy)]
pub(in crate::engines::solve) struct Run<'a> {
    pub compiled: &'a Compiled,
    pub job: Job<'a>,
    pub start: &'a [f64],
    pub end: End,
    /// In the model's own time, whose start is time 0 here.
    pub schedule: &'a Schedule,
    /// The times at which the solution will be read.
    pub rows: &'a [f64],
}

impl Run<'_> {
    /// What the model and its messages call time 0.
    pub fn origin(self) -> f64 {
        self.schedule.start
    }

    /// The tolerance that the job asks for.
    pub fn tolerance(self) -> Tolerance {
        let equations = &self.compiled.equations;
        let mut tolerance = Tolerance::new(equations, &self.compiled.roots, self.job);

        let largest = self.start[..equations.populations].iter().copied().fold(0.0, f64::max);
        for absolute in &mut tolerance.absolute[equations.own_variables()..] {
            *absolute += ROOM_FOR_DERIVATIVES * tolerance.relative * largest;
        }
        tolerance
    }
}

#[derive(Clone, Copy, Debug)]
pub(in crate::engines::solve) enum End {
    At(f64),
    /// The observer will say when, and expects to at about this time.
    Open {
        expected: f64,
    },
}

impl End {
    /// No open run goes further.
    pub const HORIZON: f64 = 1e30;

    pub fn time(self) -> f64 {
        match self {
            Self::At(time) => time,
            Self::Open { .. } => Self::HORIZON,
        }
    }
}

/// Sees each step, with the equations that held during it, and says whether to go on.
pub(in crate::engines::solve) type Observer<'a> = dyn FnMut(&Step, &Mode) -> Result<ControlFlow<()>> + 'a;

pub(in crate::engines::solve) struct Ending {
    pub mode: Mode,
    pub notes: Vec<Diagnostic>,
    pub used_implicit: bool,
}
