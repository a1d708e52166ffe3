//! The passages that some runs have measured.

use crate::base::{Diagnostic, Result, sort};
use crate::engines::measure::{Density, Durations};

/// Those of one run, or of all.
#[derive(Default)]
pub(super) struct Timed {
    pub durations: Vec<f64>,
    pub unfinished: u64,
}

impl Timed {
    fn count(&self) -> f64 {
        self.durations.len() as f64 + self.unfinished as f64
    }

    fn mean(&self) -> f64 {
        self.durations.iter().sum::<f64>() / self.durations.len() as f64
    }

    /// The durations must be in order. Past those that finish it is infinite.
    fn quantile(&self, level: f64) -> f64 {
        let rank = (level * self.count()).ceil().max(1.0) as usize;
        self.durations.get(rank - 1).copied().unwrap_or(f64::INFINITY)
    }

    fn share_by(&self, time: f64) -> f64 {
        self.durations.partition_point(|&duration| duration <= time) as f64 / self.count()
    }
}

pub(crate) struct Sample {
    all: Timed,
    runs: Vec<Timed>,
    /// The time at which the warm-up ended.
    pub warm_up: f64,
    pub warnings: Vec<Diagnostic>,
}

impl Sample {
    pub(super) fn new(mut runs: Vec<Timed>, warm_up: f64) -> Self {
        runs.retain(|run| run.count() > 0.0);
        let mut all = Timed::default();
        for run in &mut runs {
            sort::by(&mut run.durations, f64::total_cmp);
            all.durations.extend(&run.durations);
            all.unfinished += run.unfinished;
        }
        sort::by(&mut all.durations, f64::total_cmp);
        Self {
            all,
            runs,
            warm_up,
            warnings: Vec::new(),
        }
    }

    pub fn count(&self) -> u64 {
        self.all.count() as u64
    }

    /// The largest standard error of the mean and of the quantiles at some levels, as a share of its value.
    pub fn relative_error(&self, levels: &[f64]) -> f64 {
        let error_of = |statistic: &dyn Fn(&Timed) -> f64| {
            let whole = statistic(&self.all);
            let squares: f64 = self.runs.iter().map(|run| (statistic(run) / whole - 1.0).powi(2)).sum();
            let runs = self.runs.len() as f64;
            (squares / (runs * (runs - 1.0))).sqrt()
        };
        let of_quantiles = levels.iter().map(|&level| error_of(&|own| own.quantile(level)));
        let known = of_quantiles
            .chain([error_of(&Timed::mean)])
            .filter(|error| error.is_finite());
        known.reduce(f64::max).unwrap_or(1.0)
    }
}

impl Durations for Sample {
    fn unfinished(&self) -> f64 {
        self.all.unfinished as f64 / self.all.count()
    }

    fn mean(&self) -> f64 {
        self.all.mean()
    }

    fn quantile(&mut self, level: f64) -> Result<f64> {
        Ok(self.all.quantile(level))
    }

    /// The density is the share that finish in a window about each time, as wide as Freedman and Diaconis's bin.
    fn curve(&mut self, times: &[f64]) -> Result<Vec<Density>> {
        let all = &self.all;
        let finishing = 1.0 - self.unfinished();
        let between_quartiles = all.quantile(0.75 * finishing) - all.quantile(0.25 * finishing);
        let reach = between_quartiles / all.count().cbrt();

        let at = |&time: &f64| {
            let early = (time - reach).max(0.0);
            let late = time + reach;
            Density {
                cdf: all.share_by(time),
                pdf: (all.share_by(late) - all.share_by(early)) / (late - early),
            }
        };
        Ok(times.iter().map(at).collect())
    }
}
