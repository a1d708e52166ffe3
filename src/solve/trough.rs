//! An epidemic can sink far below the absolute tolerance and come back. This notices, and solves again more finely.

use super::regrowth::{self, Folder};
use super::tolerance::Tolerance;
use super::{Compiled, Measured};
use crate::source::{Error, Result, warning};
use std::ops::ControlFlow;

/// A count has lost its relative accuracy below this many absolute tolerances.
const LOW: f64 = 1e4;
/// diffsol squares errors over tolerances, so these cannot be much smaller.
const FINEST: f64 = 1e-290;

pub(super) struct Troughs<'a> {
    compiled: &'a Compiled,
    values: &'a [f64],
    tolerance: &'a Tolerance,
    /// The level at which a lost count is trusted again. It is far above low, since noise can pass that.
    recovered: f64,
    /// Whether each count started above 0 or has been high, and whether it is low or lost even so.
    risen: Vec<bool>,
    sunk: Vec<bool>,
    /// Whether it has fallen to a tenth of low, and has not recovered.
    lost: Vec<bool>,
    steps: u64,
    /// The time at which a search for growth was last due.
    searched: f64,
    folder: Folder,
    /// The counts that are low where those that sank can grow by themselves.
    growing: Vec<usize>,
}

pub(super) fn solve_deep_enough(
    compiled: &Compiled,
    values: &[f64],
    start: &[f64],
    mut tolerance: Tolerance,
    mut solve: impl FnMut(&Tolerance, &mut Troughs) -> Result<Measured>,
) -> Result<Measured> {
    let counts = &start[..compiled.equations.populations];
    let (mut deepen, mut watching) = (1e-12, true);
    let (coarse, largest) =
        (tolerance.absolute.first().copied().unwrap_or(0.0), counts.iter().copied().fold(0.0, f64::max));
    let (recovered, relative) = ((1e-3 * largest).clamp(LOW * coarse, LOW * LOW * coarse), tolerance.relative);
    loop {
        let risen: Vec<_> = counts.iter().filter(|_| watching).map(|&count| count > 0.0).collect();
        let (sunk, lost) = (vec![false; risen.len()], vec![false; risen.len()]);
        let mut troughs = Troughs {
            compiled,
            values,
            tolerance: &tolerance,
            recovered,
            risen,
            sunk,
            lost,
            steps: 0,
            searched: 0.0,
            folder: Folder::default(),
            growing: Vec::new(),
        };
        let solved = solve(&tolerance, &mut troughs);
        let growing = troughs.growing;
        if growing.is_empty() {
            let doubt = warning(
                "a population falls below 1e-280 and could grow again, which is beyond the range of the solver",
            )
            .help("a later wave may be missing or mistimed; `simulate` shows whether it dies out");
            let doubt = (!watching).then_some(doubt);
            return match solved {
                Ok(measured) => Ok(Measured { notes: measured.notes.into_iter().chain(doubt).collect(), ..measured }),
                Err(failure) => Err(Error(doubt.into_iter().chain(failure.0).collect())),
            };
        }
        watching = growing.iter().any(|&at| tolerance.absolute[at] > FINEST);
        growing.into_iter().for_each(|at| tolerance.absolute[at] = (tolerance.absolute[at] * deepen).max(FINEST));
        // Relative errors add up over the hundreds of e-folds of a very deep trough.
        tolerance.relative = if deepen < 1e-20 { relative / 50.0 } else { relative };
        deepen *= deepen;
    }
}

impl Troughs<'_> {
    /// Looks at one step, and stops the run if it must be done again.
    pub fn inspect(&mut self, time: f64, state: &[f64], last: bool) -> ControlFlow<()> {
        self.steps += 1;
        // A search costs many steps. But the solver can cross a whole trough in a few, so counting them is not enough.
        let is_due = last
            || self.steps < 8
            || time > 1.2 * self.searched
            || self.steps.is_multiple_of(8 + self.steps / 64 / 8 * 8);
        if !is_due && !self.steps.is_multiple_of(4) {
            return ControlFlow::Continue(());
        }
        self.searched = if is_due { time } else { self.searched };
        let (mut any_sunk, mut any_back) = (false, false);
        let flags = self.risen.iter_mut().zip(&mut self.sunk).zip(&mut self.lost);
        for ((((risen, sunk), lost), &count), floor) in flags.zip(state).zip(&self.tolerance.absolute) {
            let is_low = count < LOW * floor;
            *risen |= !is_low;
            // One that has just come back stays sunk for this search.
            *sunk = is_low & *risen | *lost;
            any_back |= *lost & (count >= self.recovered);
            *lost = *risen & (count < 0.1 * LOW * floor) | *lost & (count < self.recovered);
            any_sunk |= *sunk;
        }
        if any_back || any_sunk && is_due {
            self.find_growth(state);
        }
        if self.must_redo() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub fn must_redo(&self) -> bool {
        !self.growing.is_empty()
    }

    /// Linearises the equations of the low counts, and notes those counts if the ones that sank can grow.
    fn find_growth(&mut self, state: &[f64]) {
        let Some(jacobian) = self.compiled.jacobian() else { return };
        let is_tiny = |at: usize| at < self.sunk.len() && state[at] < LOW * self.tolerance.absolute[at];
        let low: Vec<_> = (0..state.len()).map(|at| is_tiny(at) || self.sunk.get(at) == Some(&true)).collect();
        let near: Vec<_> = (0..state.len()).map(|at| if is_tiny(at) { 1e-100 } else { state[at] }).collect();
        let mut machine = jacobian.tape.machine(self.values);
        let entries = jacobian.entries(&mut machine, &near).filter(|entry| low[entry.0] && low[entry.1]).collect();
        if regrowth::can_grow(self.folder.fold(&self.compiled.equations, &low, entries), &self.sunk) {
            self.growing = (0..state.len())
                .filter(|&at| low[at] || at >= self.sunk.len() && state[at].abs() < LOW * self.tolerance.absolute[at])
                .collect();
        }
    }
}
