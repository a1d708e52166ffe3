//! An epidemic can sink far below the absolute tolerance and come back.
//!
//! Two runs could both lose such a wave and agree. So the low counts are asked whether they can grow by themselves, and
//! if they can, their absolute tolerance is lowered until it is beneath the trough.

use super::driver::Run;
use super::regrowth::{self, Folder};
use super::step::Step;
use super::tolerance::Tolerance;
use crate::base::{Diagnostic, warning};
use std::ops::ControlFlow;

/// A count has lost its relative accuracy below this many absolute tolerances.
const LOW: f64 = 1e4;
/// diffsol squares errors over tolerances, so these cannot be much smaller.
const FINEST: f64 = 1e-290;
/// The first factor by which a tolerance is lowered. Each later one is the square of the last.
const FIRST_DEEPENING: f64 = 1e-12;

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
        let low = LOW * run.numerics.atol;
        Self {
            deepening: FIRST_DEEPENING,
            is_beyond_range: false,
            recovered: (1e-3 * largest).clamp(low, LOW * low),
        }
    }

    pub fn watch<'a>(&self, run: Run<'a>, tolerance: &'a Tolerance) -> Troughs<'a> {
        let watched = if self.is_beyond_range {
            0
        } else {
            run.compiled.equations.populations
        };
        Troughs {
            run,
            tolerance,
            recovered: self.recovered,
            risen: run.start[..watched].iter().map(|&count| count > 0.0).collect(),
            sunk: vec![false; watched],
            lost: vec![false; watched],
            steps: 0,
            searched: 0.0,
            follows_cut: false,
            folder: Folder::default(),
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

/// Watches one run.
pub(super) struct Troughs<'a> {
    run: Run<'a>,
    tolerance: &'a Tolerance,
    recovered: f64,
    /// Whether each count started above 0 or has been high, and whether it is low or lost even so.
    risen: Vec<bool>,
    sunk: Vec<bool>,
    /// Whether it has fallen to a tenth of low, and has not recovered.
    lost: Vec<bool>,
    steps: u64,
    /// The time at which a search for growth was last due.
    searched: f64,
    follows_cut: bool,
    folder: Folder,
    /// The counts that are low where those that sank can grow by themselves.
    growing: Vec<usize>,
}

impl Troughs<'_> {
    /// Looks at one step, and stops the run if it must be done again.
    pub fn inspect(&mut self, step: &Step, is_last: bool) -> ControlFlow<()> {
        self.steps += 1;
        self.forget_emptied(step);
        // A search costs many steps. But the solver can cross a whole trough in a few, so counting them is not enough.
        let is_due = std::mem::replace(&mut self.follows_cut, step.is_cut)
            || is_last
            || self.steps < 8
            || step.time > 1.2 * self.searched
            || self.steps.is_multiple_of(8 + self.steps / 64 / 8 * 8);
        if !is_due && !self.steps.is_multiple_of(4) {
            return ControlFlow::Continue(());
        }
        if is_due {
            self.searched = step.time;
        }

        let mut any_sunk = false;
        let mut any_back = false;
        let flags = self.risen.iter_mut().zip(&mut self.sunk).zip(&mut self.lost);
        for ((((risen, sunk), lost), &count), floor) in flags.zip(step.state).zip(&self.tolerance.absolute) {
            let is_low = count < LOW * floor;
            *risen |= !is_low;
            // One that has just come back stays sunk for this search.
            *sunk = is_low & *risen | *lost;
            any_back |= *lost & (count >= self.recovered);
            *lost = *risen & (count < 0.1 * LOW * floor) | *lost & (count < self.recovered);
            any_sunk |= *sunk;
        }
        if any_back || any_sunk && is_due {
            self.find_growth(step);
        }
        if self.must_redo() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    /// A count that has run out at a pole is truly gone, like one that starts at 0.
    fn forget_emptied(&mut self, step: &Step) {
        let Some(switches) = &self.run.compiled.switches else {
            return;
        };
        let watched = self.risen.len();
        for count in step.mode.counts_at_poles(switches).filter(|&count| count < watched) {
            self.risen[count] = false;
            self.lost[count] = false;
        }
    }

    pub fn must_redo(&self) -> bool {
        !self.growing.is_empty()
    }

    pub fn into_growing(self) -> Vec<usize> {
        self.growing
    }

    /// Linearises the equations of the low counts, and notes those counts if the ones that sank can grow.
    fn find_growth(&mut self, step: &Step) {
        let compiled = self.run.compiled;
        let Some(jacobian) = compiled.field.jacobian() else {
            return;
        };
        let state = step.state;
        let is_small = |at: usize| state[at].abs() < LOW * self.tolerance.absolute[at];
        let is_tiny = |at: usize| at < self.sunk.len() && state[at] < LOW * self.tolerance.absolute[at];
        let mut low: Vec<_> = (0..state.len())
            .map(|at| is_tiny(at) || self.sunk.get(at) == Some(&true))
            .collect();
        let mut near: Vec<_> = (0..state.len())
            .map(|at| if is_tiny(at) { ALMOST_NONE } else { state[at] })
            .collect();

        // A count that a rate such as `50/S` empties is in no trough, and the Jacobian there is only rounding.
        if let Some(switches) = &compiled.switches {
            let slopes = compiled.field.slopes(self.run.values, &near);
            let drained = (0..self.sunk.len()).filter(|&at| is_tiny(at) && slopes[at] < -ALMOST_NONE.sqrt());
            for at in drained.chain(step.mode.counts_at_poles(switches)) {
                low[at] = false;
                near[at] = state[at];
            }
        }

        let mut machine = jacobian.tape.machine(self.run.values);
        let is_telling =
            |&(row, column, value): &(usize, usize, f64)| low[row] && low[column] && value.abs() < LARGEST_RATE;
        let entries = jacobian.entries(&mut machine, &near).filter(is_telling).collect();
        if regrowth::can_grow(self.folder.fold(&compiled.equations, &low, entries), &self.sunk) {
            self.growing = (0..state.len())
                .filter(|&at| low[at] || at >= self.sunk.len() && is_small(at))
                .collect();
        }
    }
}
