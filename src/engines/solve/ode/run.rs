//! What one integration is asked to do, and how it ended.

use crate::base::{Diagnostic, Result};
use crate::engines::measure::Schedule;
use crate::engines::solve::compiled::Compiled;
use crate::engines::solve::job::Job;
use crate::engines::solve::step::Step;
use crate::engines::solve::switches::Mode;
use crate::engines::solve::tolerance::Tolerance;
use std::ops::ControlFlow;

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
        Tolerance::new(&self.compiled.equations, &self.compiled.roots, self.job)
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
