//! Simulates passages in the long run.
//!
//! A few long runs each follow everybody who is on a passage: that is a `walker`. The runs are independent, so the differences
//! between them show when the `warm_up` is over, and afterwards how large the error of the `sample` is.

mod sample;
mod walker;
mod warm_up;

use super::dependent::Dependent;
use crate::base::number::{rounded, short};
use crate::base::{Progress, Result, error, memory, warning};
use crate::engines::chance::Stream;
use crate::engines::measure::{Durations, Gathering};
use crate::model::{Events, PopulationModel, Route};
use rayon::prelude::*;
use sample::Sample;
use walker::Walker;

/// Enough to tell an error by, and few enough that warming them all up is cheap.
const RUNS: u64 = 8;
/// A warm-up takes many events for each individual, so more than this would take many minutes.
const MOST_INDIVIDUALS: f64 = 1e7;
/// The sample has missed something if Little's law gives this many times its mean.
const MOST_SHORTFALL: f64 = 1.5;
const BYTES_PER_PASSAGE: usize = 24;

/// Which passages to simulate. The model must not change with time.
pub(crate) struct Passages<'a> {
    pub model: &'a PopulationModel,
    pub events: &'a Events,
    pub route: &'a Route,
    pub count: u64,
    pub seed: u64,
    pub progress: &'a Progress,
}

impl Passages<'_> {
    pub fn simulate(&self) -> Result<Sample> {
        let values = self.model.graph.values();
        let start = self.model.whole_starts(&values)?;
        let individuals: f64 = start.iter().sum();
        if individuals > MOST_INDIVIDUALS {
            let found = error::too_large("with more than 10,000,000 individuals, the warm-up would take too long");
            return Err(found.help("use `⟦analysis=mean⟧`").into());
        }
        memory::require(self.count as usize, "passages", BYTES_PER_PASSAGE)?;

        let activities = self.events.activities().iter().collect();
        let engine = Dependent::of_activities(self.model, self.events, activities, Gathering::default())?;
        let walker = |run| Walker::new(&engine, self, &values, &start, Stream::new(self.seed, run));
        let mut walkers = (0..RUNS).map(walker).collect::<Result<Vec<_>>>()?;
        let warm = warm_up::until_settled(&mut walkers, self, &start)?;

        let quota = |run: u64| self.count * (run + 1) / RUNS - self.count * run / RUNS;
        let measured = walkers
            .into_par_iter()
            .enumerate()
            .map(|(run, walker)| walker.measure(quota(run as u64), &warm));
        let mut sample = Sample::new(measured.collect::<Result<_>>()?, warm.time);

        sample.warnings.extend(warm.doubt);
        if sample.unfinished() == 0.0 && warm.stay > MOST_SHORTFALL * sample.mean() {
            let message = format!(
                "a few very long passages have been missed: with them, the mean is about {}",
                short(rounded(warm.stay, 2))
            );
            sample
                .warnings
                .push(warning(message).help("ask for more with ⟦runs⟧, or use `⟦analysis=exact⟧`"));
        }
        match sample.count() {
            0 => return Err(warm_up::no_starts(warm.time).into()),
            count if count < self.count => sample.warnings.push(warning(format!(
                "passages stopped starting in some runs, so there are only {}",
                short(count as f64)
            ))),
            _ => {}
        }
        Ok(sample)
    }
}
