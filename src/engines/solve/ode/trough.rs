//! An epidemic can sink far below the absolute tolerance and come back.
//!
//! Two runs could both lose such a wave and agree. So the low counts are asked whether they can grow by themselves, and
//! if they can, their absolute tolerance is lowered until it is beneath the trough.

use super::regrowth::{self, MirrorRemover};
use super::run::Run;
use crate::base::{Diagnostic, warning};
use crate::engines::solve::jacobian::Entry;
use crate::engines::solve::step::Step;
use crate::engines::solve::switches::Mode;
use crate::engines::solve::tolerance::Tolerance;

/// A count has lost its relative accuracy below this many absolute tolerances, and is lost altogether below this many.
const LOW: f64 = 1e4;
const LOST: f64 = 0.1 * LOW;
/// A lost count is trusted again at this share of the largest start.
const RECOVERED_SHARE: f64 = 1e-3;
/// diffsol squares errors over tolerances, so these cannot be much smaller.
const FINEST: f64 = 1e-290;
/// The first factor by which a tolerance is lowered. Each later one is the square of the last.
const FIRST_DEEPENING: f64 = 1e-12;

/// The counts are looked at after so many steps.
const BETWEEN_LOOKS: u64 = 4;
/// A search for growth costs many steps. It is made at each of the first so many, and then at that interval…
const BETWEEN_SEARCHES: u64 = 8;
/// …which is lengthened by as much again after each run of this many steps.
const BETWEEN_LENGTHENINGS: u64 = 512;
/// The solver can cross a whole trough in a few steps, so it is also made whenever the time has grown by this factor.
const TIME_BETWEEN_SEARCHES: f64 = 1.2;

/// The low counts are set to this, so that they are linearised about zero and yet no rate is undefined.
const ALMOST_NONE: f64 = 1e-100;
/// A larger entry of that Jacobian is the rounding of a quotient over such a count.
const LARGEST_RATE: f64 = 1e70;

/// How deep the runs so far have had to go.
pub(super) struct Depth {
    deepening: f64,
    /// Whether a trough has gone beyond the finest tolerance, after which there is nothing to watch for.
    is_beyond_range: bool,
    /// The level at which a lost count is trusted again. It is far above low, since noise can pass that.
    recovered: f64,
}

impl Depth {
    pub fn new(run: Run) -> Self {
        let counts = &run.start[..run.compiled.equations.populations];
        let largest = counts.iter().copied().fold(0.0, f64::max);
        let low = LOW * run.job.numerics.atol;
        Self {
            deepening: FIRST_DEEPENING,
            is_beyond_range: false,
            recovered: (RECOVERED_SHARE * largest).clamp(low, LOW * low),
        }
    }

    pub fn watch<'a>(&self, run: Run<'a>, tolerance: &'a Tolerance) -> Troughs<'a> {
        let watched = if self.is_beyond_range {
            0
        } else {
            run.compiled.equations.populations
        };
        let history = |&count: &f64| History {
            has_risen: count > 0.0,
            has_sunk: false,
            is_lost: false,
        };
        Troughs {
            run,
            tolerance,
            recovered: self.recovered,
            histories: run.start[..watched].iter().map(history).collect(),
            steps: 0,
            searched: 0.0,
            follows_cut: false,
            mirrors: MirrorRemover::default(),
            growing: Vec::new(),
        }
    }

    pub fn deepen(&mut self, tolerance: &mut Tolerance, growing: &[usize]) {
        self.is_beyond_range = growing.iter().all(|&variable| tolerance.absolute[variable] <= FINEST);
        for &variable in growing {
            tolerance.absolute[variable] = (tolerance.absolute[variable] * self.deepening).max(FINEST);
        }
        self.deepening *= self.deepening;
    }

    pub fn warning(&self) -> Option<Diagnostic> {
        let message = "a population falls below 1e-280 and could grow again, which is beyond the range of the solver";
        let help = "a later wave may be missing or mistimed; `simulate` shows whether it dies out";
        self.is_beyond_range.then(|| warning(message).help(help))
    }
}

/// What one count has done.
#[derive(Clone, Copy)]
struct History {
    /// Whether it started above 0, or has been high.
    has_risen: bool,
    /// Whether it is low or lost even so. One that has just come back still counts, for one search.
    has_sunk: bool,
    /// Whether it has been lost, and has not recovered.
    is_lost: bool,
}

/// Watches one run.
pub(super) struct Troughs<'a> {
    run: Run<'a>,
    tolerance: &'a Tolerance,
    recovered: f64,
    histories: Vec<History>,
    steps: u64,
    /// The time at which a search for growth was last due.
    searched: f64,
    follows_cut: bool,
    mirrors: MirrorRemover,
    /// The counts that are low where those that sank can grow by themselves.
    growing: Vec<usize>,
}

impl Troughs<'_> {
    pub fn inspect(&mut self, step: &Step, mode: &Mode, is_last: bool) {
        self.steps += 1;
        self.forget_emptied(step, mode);
        let is_search_due = self.is_search_due(step) || is_last;
        self.follows_cut = step.is_cut;
        if is_search_due {
            self.searched = step.time;
        } else if !self.steps.is_multiple_of(BETWEEN_LOOKS) {
            return;
        }

        // There is no branch here, since large models spend time in this loop.
        let mut any_sunk = false;
        let mut any_back = false;
        for ((own, &count), floor) in self.histories.iter_mut().zip(step.state).zip(&self.tolerance.absolute) {
            let is_low = count < LOW * floor;
            own.has_risen |= !is_low;
            own.has_sunk = (is_low & own.has_risen) | own.is_lost;
            any_back |= own.is_lost & (count >= self.recovered);
            own.is_lost = (own.has_risen & (count < LOST * floor)) | (own.is_lost & (count < self.recovered));
            any_sunk |= own.has_sunk;
        }
        if any_back || any_sunk && is_search_due {
            self.find_growth(step.state, mode);
        }
    }

    /// Whether the run must be done again, deeper.
    pub fn must_redo(&self) -> bool {
        !self.growing.is_empty()
    }

    pub fn into_growing(self) -> Vec<usize> {
        self.growing
    }

    fn is_search_due(&self, step: &Step) -> bool {
        let interval = BETWEEN_SEARCHES * (1 + self.steps / BETWEEN_LENGTHENINGS);
        self.follows_cut
            || self.steps < BETWEEN_SEARCHES
            || self.steps.is_multiple_of(interval)
            || step.time > TIME_BETWEEN_SEARCHES * self.searched
    }

    /// A count that has run out at a pole, or that an intervention has emptied, is truly gone, like one that starts at 0.
    fn forget_emptied(&mut self, step: &Step, mode: &Mode) {
        let at_poles = self
            .run
            .compiled
            .switches
            .iter()
            .flat_map(|switches| mode.counts_at_poles(switches));
        let after_intervention = if step.length() == 0.0 && step.is_cut {
            step.state
        } else {
            &[]
        };
        let emptied = (0..after_intervention.len()).filter(|&count| after_intervention[count] == 0.0);
        for count in at_poles.chain(emptied) {
            if let Some(history) = self.histories.get_mut(count) {
                history.has_risen = false;
                history.is_lost = false;
            }
        }
    }

    /// Linearises the equations of the low counts, and notes those counts if the ones that sank can grow.
    fn find_growth(&mut self, state: &[f64], mode: &Mode) {
        let compiled = self.run.compiled;
        let values = &mode.values;
        let has_sunk: Vec<_> = self.histories.iter().map(|history| history.has_sunk).collect();
        let counts = has_sunk.len();
        let low_level = |at: usize| LOW * self.tolerance.absolute[at];
        let is_tiny = |at: usize| state[at] < low_level(at);

        let mut is_low = vec![false; state.len()];
        let mut near = state.to_vec();
        for at in 0..counts {
            is_low[at] = is_tiny(at) || has_sunk[at];
            if is_tiny(at) {
                near[at] = ALMOST_NONE;
            }
        }

        // A count that a rate such as `50/S` empties is in no trough, and the Jacobian there is only rounding.
        if let Some(switches) = &compiled.switches {
            let slopes = compiled.field.slopes(values, &near);
            let drained = (0..counts).filter(|&at| is_tiny(at) && slopes[at] < -ALMOST_NONE.sqrt());
            for at in drained.chain(mode.counts_at_poles(switches)) {
                is_low[at] = false;
                near[at] = state[at];
            }
        }

        let is_low_or_sum = |at: usize| is_low.get(at).copied().unwrap_or(true);
        let is_telling = |&Entry { row, column, value }: &Entry| {
            value != 0.0 && value.abs() < LARGEST_RATE && is_low_or_sum(row) && is_low_or_sum(column)
        };
        let Some(entries) = compiled.field.derivatives(values, &near, &is_telling) else {
            return;
        };
        if regrowth::can_grow(self.mirrors.remove(&compiled.equations, &is_low, entries), &has_sunk) {
            let is_small_moment = |at: usize| {
                (counts..compiled.equations.free_variables()).contains(&at) && state[at].abs() < low_level(at)
            };
            self.growing = (0..state.len())
                .filter(|&at| is_low[at] || is_small_moment(at))
                .collect();
        }
    }
}
