//! Asks the mean field whether a population explodes, or has somewhere far away to settle.
//!
//! An exact engine works in proportion to the number of individuals, so it could take years to find that out by itself.

use super::measure::Schedule;
use super::solve::{Compiled, Job, Numerics, Reached};
use crate::base::number::short;
use crate::base::{Diagnostic, Progress, Result, error};
use crate::derive::{Request, derive};
use crate::math::expr::Interval;
use crate::model::{CounterId, Dynamics, PopulationModel};

/// Less growth than this is no explosion, however large the population was.
const LEAST_GROWTH: f64 = 100.0;
/// What has not happened by this time never does.
pub(super) const LONG_TIME: f64 = 1e15;

/// A model at one moment of a run.
pub(super) struct Outlook<'a> {
    pub model: &'a PopulationModel,
    pub values: &'a [f64],
    pub counts: &'a [f64],
    pub now: f64,
    pub progress: &'a Progress,
}

pub(super) struct Explosion {
    pub name: String,
    level: f64,
    time: f64,
}

impl Outlook<'_> {
    /// The first count that gains more than so many `births` can give, if one does by `until`.
    pub fn explosion(&self, births: f64, until: f64) -> Result<Option<Explosion>> {
        let Dynamics::Events(events) = &self.model.dynamics else {
            return Ok(None);
        };
        let largest_litter = events
            .arrows()
            .iter()
            .map(|arrow| arrow.effect.growth())
            .max()
            .unwrap_or(0);
        if largest_litter <= 0 {
            return Ok(None);
        }
        let counts = &self.counts[..self.model.counters.len()];
        let level = (births * largest_litter as f64).max(LEAST_GROWTH * counts.iter().sum::<f64>());

        let is_past = |counts: &[f64]| counts.iter().position(|&count| count > level);
        let reached = self
            .mean_field()
            .and_then(|field| self.follow(&field, counts, until, &|counts| is_past(counts).is_some()));
        self.progress.check()?;

        Ok(reached.and_then(|Reached { counts, time }| {
            let name = self.model.counters.raw[is_past(&counts)?].name.clone();
            Some(Explosion { name, level, time })
        }))
    }

    /// Starts one count at ever higher `levels`, and gives where it ends from the first that it does not fall back from.
    pub fn far_level(&self, counter: CounterId, levels: Interval) -> Result<Option<f64>> {
        let Some(field) = self.mean_field() else {
            return Ok(None);
        };
        let mut counts = self.counts.to_vec();
        counts[counter] = levels.low;

        while counts[counter] < levels.high {
            counts[counter] *= 2.0;
            let has_left =
                |counts: &[f64]| counts[counter] < levels.low || counts[counter] > LEAST_GROWTH * levels.high;
            let reached = self.follow(&field, &counts, self.now + LONG_TIME, &has_left);
            self.progress.check()?;

            // A look that has run out of steps may still be on its way down.
            if let Some(Reached { counts: last, time }) = reached
                && last[counter] >= levels.low
                && (last[counter] >= counts[counter] || time >= self.now + LONG_TIME)
            {
                return Ok(Some(last[counter]));
            }
        }
        Ok(None)
    }

    /// Where the mean field cannot tell, here and below, the engine goes on to its own limits.
    fn mean_field(&self) -> Option<Compiled> {
        let equations = derive(self.model, &Request::default(), &[]).ok()?;
        Compiled::new(equations, &[]).ok()
    }

    fn follow(
        &self,
        field: &Compiled,
        counts: &[f64],
        until: f64,
        is_far_enough: &dyn Fn(&[f64]) -> bool,
    ) -> Option<Reached> {
        let job = Job {
            values: self.values,
            numerics: &Numerics::default(),
            progress: &self.progress.silent(),
        };
        let schedule = Schedule {
            start: self.now,
            times: vec![until],
        };
        field.look_ahead(job, counts, &schedule, is_far_enough).ok()
    }
}

impl Explosion {
    /// `what` could not follow it.
    pub fn refusal(&self, what: &str) -> Diagnostic {
        let Self { name, level, time } = self;
        let message = format!(
            "the population explodes: `{name}` is set to grow past {} by time {}, which is too many for {what}",
            short(*level),
            short(*time)
        );
        error::too_large(message).help("stop earlier with ⟦until⟧, limit the births, or use `⟦solve analysis=lna⟧`")
    }
}
