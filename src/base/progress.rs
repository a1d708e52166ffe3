//! How far a long job has got, and the wish to stop it.

use super::{Result, error};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, AtomicUsize, Ordering::Relaxed};

/// Lets one thread watch or cancel the work of another. Its clones all stand for the same work.
///
/// ```
/// use throng::{ErrorKind, Language, Model, Options, Settings};
///
/// let model = Model::compile("m.pepa", "A = (a, 1).B; B = (b, 1).A; A[9]", Language::Pepa, &Settings::default())?;
/// let options = Options::default();
/// let progress = options.progress.clone();
/// std::thread::spawn(move || progress.cancel());
///
/// let failure = model.simulate(&options, 1_000_000_000, 1).unwrap_err();
/// assert_eq!(failure.kind(), ErrorKind::Cancelled);
/// # Ok::<(), throng::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Progress {
    shared: Arc<Shared>,
    /// The stretch of the whole work that this stands for. Nothing means a part that does not speak for the whole.
    stretch: Option<Range<f64>>,
    /// The work that is left of a budget, if there is one.
    budget: Option<Arc<AtomicI64>>,
}

impl Default for Progress {
    fn default() -> Self {
        Self {
            shared: Arc::default(),
            stretch: Some(0.0..1.0),
            budget: None,
        }
    }
}

#[derive(Debug, Default)]
struct Shared {
    /// The bits of an `f64`.
    fraction: AtomicU64,
    is_cancelled: AtomicBool,
}

impl Progress {
    /// The share of the work that is done, from 0 to 1. It is an estimate, which falls if work must be repeated.
    pub fn fraction(&self) -> f64 {
        let fraction = f64::from_bits(self.shared.fraction.load(Relaxed));
        if fraction.is_nan() {
            0.0
        } else {
            fraction.clamp(0.0, 1.0)
        }
    }

    /// Makes the work fail soon with [`ErrorKind::Cancelled`](super::ErrorKind), and any later work at once.
    pub fn cancel(&self) {
        self.shared.is_cancelled.store(true, Relaxed);
    }

    /// Goes back to no work done, and lets work run again after [`cancel`](Self::cancel).
    pub fn reset(&self) {
        self.shared.fraction.store(0, Relaxed);
        self.shared.is_cancelled.store(false, Relaxed);
    }

    /// The same, for a part of the work whose own fraction is of no interest.
    pub(crate) fn silent(&self) -> Self {
        Self {
            stretch: None,
            ..self.clone()
        }
    }

    /// The same, for a part that fails once it has [spent](Self::spend) so much work.
    pub(crate) fn with_budget(&self, work: usize) -> Self {
        Self {
            budget: Some(Arc::new(AtomicI64::new(work as i64))),
            ..self.silent()
        }
    }

    /// Counts some work, and fails if it is cancelled or past its budget.
    ///
    /// A unit is about a nanosecond, but is counted in states and events, so that a budget always ends at the same place.
    #[inline]
    pub(crate) fn spend(&self, work: usize) -> Result<()> {
        match &self.budget {
            Some(left) if left.fetch_sub(work as i64, Relaxed) < work as i64 => Err(over_budget()),
            _ => self.check(),
        }
    }

    /// The same where the work cannot stop. The next to spend any will.
    pub(crate) fn charge(&self, work: usize) {
        self.spend(work).ok();
    }

    /// The work that is left, which is below zero once the budget has been passed.
    pub(crate) fn left(&self) -> i64 {
        self.budget.as_ref().map_or(i64::MAX, |left| left.load(Relaxed))
    }

    /// The same, for the part of the work that takes it from one fraction to another.
    pub(crate) fn part(&self, fractions: Range<f64>) -> Self {
        let stretch = self.overall(fractions.start).zip(self.overall(fractions.end));
        Self {
            stretch: stretch.map(|(start, end)| start..end),
            ..self.clone()
        }
    }

    /// For work in so many like parts, which threads finish in any order.
    pub(crate) fn tally(&self, parts: usize) -> Tally<'_> {
        Tally {
            progress: self,
            parts,
            done: AtomicUsize::new(0),
        }
    }

    #[inline]
    fn overall(&self, fraction: f64) -> Option<f64> {
        let Range { start, end } = self.stretch.as_ref()?;
        Some(start + fraction * (end - start))
    }

    /// Fails if the work is cancelled.
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        if self.shared.is_cancelled.load(Relaxed) {
            Err(cancelled())
        } else {
            Ok(())
        }
    }

    #[inline]
    pub(crate) fn set(&self, fraction: f64) {
        if let Some(overall) = self.overall(fraction) {
            self.shared.fraction.store(overall.to_bits(), Relaxed);
        }
    }

    /// Tells how much is done, and fails if the rest is cancelled.
    #[inline]
    pub(crate) fn report(&self, fraction: f64) -> Result<()> {
        self.set(fraction);
        self.check()
    }
}

pub(crate) struct Tally<'p> {
    progress: &'p Progress,
    parts: usize,
    done: AtomicUsize,
}

impl Tally<'_> {
    /// Tells that one more part is done, and fails if the rest are cancelled.
    pub fn add_one(&self) -> Result<()> {
        let done = self.done.fetch_add(1, Relaxed) + 1;
        self.progress.report(done as f64 / self.parts as f64)
    }
}

#[cold]
fn cancelled() -> super::Error {
    error::cancelled("the work was cancelled").into()
}

#[cold]
fn over_budget() -> super::Error {
    error::too_large("it would take too long").into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_of_a_part_speaks_for_its_share_and_a_silent_one_for_none() {
        let whole = Progress::default();
        whole.part(0.5..1.0).part(0.0..0.5).set(0.5);
        whole.silent().part(0.0..0.5).set(1.0);
        assert_eq!(whole.fraction(), 0.625);
    }
}
