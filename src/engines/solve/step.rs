//! One step of an integration, as those who watch it see it.

use std::f64::consts::GOLDEN_RATIO;

/// A stretch of the solution, with its dense output.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub from: f64,
    pub time: f64,
    /// The state at `time`.
    pub state: &'a [f64],
    /// Whether the step ends where a switch changes.
    pub is_cut: bool,
    /// Whether an intervention may come at its end. A step of no length then shows the state after that.
    pub is_interrupted: bool,
    /// After a moment whose time has derivatives, a step of no length has those.
    pub delays: &'a [f64],
    /// Writes the state at a share of the step, from 0 to 1. It is a polynomial of degree 5 at most.
    pub dense: &'a dyn Fn(f64, &mut [f64]),
}

impl Step<'_> {
    pub fn length(&self) -> f64 {
        self.time - self.from
    }

    /// Whether a row at `time` can be read from this step.
    pub fn settles(&self, time: f64) -> bool {
        time < self.time || time == self.time && !self.is_interrupted
    }

    pub fn interpolate(&self, time: f64, state: &mut [f64]) {
        if time >= self.time {
            state.copy_from_slice(self.state);
        } else {
            let share = (time - self.from) / self.length();
            (self.dense)(share.max(0.0), state);
        }
    }
}

/// The time at which `value` is highest between two others, after so many golden sections.
pub(super) fn highest_between(mut low: f64, mut high: f64, sections: usize, mut value: impl FnMut(f64) -> f64) -> f64 {
    for _ in 0..sections {
        let reach = (high - low) / GOLDEN_RATIO;
        let early = high - reach;
        let late = low + reach;
        if value(early) < value(late) {
            low = early;
        } else {
            high = late;
        }
    }
    low.midpoint(high)
}
