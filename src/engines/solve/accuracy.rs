//! Solves again, more finely, until the answer holds.
//!
//! A tolerance bounds the error of one step. Those errors add up over many steps, and one made while a variance was huge
//! stays when it has shrunk. Where a run gives such cause for doubt, it is repeated a hundred times more finely. The
//! difference estimates the error of the coarser run, and once that is small the finer one is the answer.

use super::driver::{Ending, Run};
use super::snapshots::{Disagreement, Snapshots};
use super::step::Step;
use super::tolerance::Tolerance;
use super::trough::{Depth, Troughs};
use super::{Measured, Verdict};
use crate::base::number::short;
use crate::base::{Diagnostic, Error, Result, error, warning};

const TIGHTENING: f64 = 100.0;
/// The absolute tolerance is tightened no further than this, which is near the rounding of a large count.
const FINEST_ABSOLUTE: f64 = 1e-12;
/// The errors of this many steps, if they all lean one way, come to as many tolerances.
const TRUSTED_STEPS: f64 = 300.0;
/// Up to this many equations a second run costs too little to matter.
const SMALL: usize = 100;
/// A finer run has met rounding, or a fault, if it takes this many times the steps of the last, and some more.
const MOST_GROWTH: u64 = 40;
const SPARE_STEPS: u64 = 20_000;
/// No run is tightened whose steps, times the registers of its tape, come to more. That is some ten seconds.
const MOST_WORK: f64 = 1e9;

/// Watches one run for what its accuracy is judged by.
pub(super) struct Audit<'a> {
    troughs: Troughs<'a>,
    pub snapshots: Snapshots,
    steps: u64,
    most_steps: u64,
}

impl Audit<'_> {
    /// Looks at one step, and stops the run if it must be done again.
    pub fn inspect(&mut self, step: &Step, is_last: bool) -> Verdict {
        self.steps += 1;
        if self.steps > self.most_steps {
            return Err(error::diverged("a finer tolerance cannot be met").into());
        }
        self.snapshots.take(step, self.steps);
        Ok(self.troughs.inspect(step, is_last))
    }

    pub fn must_redo(&self) -> bool {
        self.troughs.must_redo()
    }
}

/// The result of one run.
pub(super) struct Answer {
    pub measured: Measured,
    pub ending: Ending,
    /// The last state.
    pub state: Vec<f64>,
}

impl Answer {
    pub fn new(mut measured: Measured, mut ending: Ending, state: Vec<f64>) -> Self {
        measured.notes.append(&mut ending.notes);
        Self {
            measured,
            ending,
            state,
        }
    }

    fn with_note(mut self, note: Option<Diagnostic>) -> Self {
        self.measured.notes.extend(note);
        self
    }
}

/// A run that reached its end.
struct Attempt {
    answer: Answer,
    snapshots: Snapshots,
    steps: u64,
    /// How it differs from the run before it, if it does where the user will look.
    doubt: Option<Disagreement>,
}

impl Attempt {
    fn most_steps_of_next(&self) -> u64 {
        MOST_GROWTH * self.steps + SPARE_STEPS
    }
}

impl Run<'_> {
    /// Calls `solve` with ever finer tolerances until its answer can be trusted, or warns that it cannot.
    pub fn accurately(self, mut solve: impl FnMut(&Tolerance, &mut Audit) -> Result<Answer>) -> Result<Answer> {
        let asked = Tolerance::new(self.numerics, self.compiled, self.values);
        let mut tolerance = asked.clone();
        // The finest tolerance has no finer one to be checked against, so it comes second.
        tolerance.relative = asked.relative.max(TIGHTENING * Tolerance::FINEST_RELATIVE);
        let mut depth = Depth::new(self);
        let mut coarser: Option<Attempt> = None;

        loop {
            let mut audit = Audit {
                troughs: depth.watch(self, &tolerance),
                snapshots: coarser
                    .as_ref()
                    .map_or_else(|| Snapshots::new(self), |last| last.snapshots.again()),
                steps: 0,
                most_steps: coarser.as_ref().map_or(u64::MAX, Attempt::most_steps_of_next),
            };
            let outcome = solve(&tolerance, &mut audit);
            let Audit {
                troughs,
                snapshots,
                steps,
                ..
            } = audit;
            let growing = troughs.into_growing();
            if !growing.is_empty() {
                depth.deepen(&mut tolerance, &growing);
                coarser = None;
                continue;
            }
            if let Some(beyond) = depth.warning() {
                return match outcome {
                    Ok(answer) => Ok(answer.with_note(Some(beyond))),
                    Err(failure) => Err(Error::new(
                        [beyond].into_iter().chain(failure.into_diagnostics()).collect(),
                    )),
                };
            }

            let is_last = tolerance.relative < 2.0 * Tolerance::FINEST_RELATIVE;
            let is_costly = steps as f64 * self.compiled.field.rhs.register_count() as f64 > MOST_WORK;
            match (outcome, coarser.take()) {
                (Ok(answer), None) => {
                    if tolerance.relative <= asked.relative && !self.is_in_doubt(&answer, &snapshots, steps, &asked) {
                        return Ok(answer);
                    }
                    if is_last {
                        return Ok(answer.with_note(Some(unchecked())));
                    }
                    coarser = Some(Attempt {
                        answer,
                        snapshots,
                        steps,
                        doubt: None,
                    });
                }
                (Ok(answer), Some(last)) => {
                    let Some(found) = snapshots.disagreement(&last.snapshots, self.start, &asked) else {
                        return Ok(answer);
                    };
                    let doubt = found.is_in_a_row.then_some(found);
                    if is_last || is_costly {
                        return Ok(answer.with_note(doubt.map(|doubt| self.inaccurate(doubt))));
                    }
                    coarser = Some(Attempt {
                        answer,
                        snapshots,
                        steps,
                        doubt,
                    });
                }
                (Err(_), Some(last)) if steps > last.most_steps_of_next() || self.may_be_rounding() => {
                    return Ok(last
                        .answer
                        .with_note(Some(last.doubt.map_or_else(unchecked, |doubt| self.inaccurate(doubt)))));
                }
                (Err(_), None) if self.may_be_rounding() && !is_last && !is_costly => {}
                (Err(failure), _) => return Err(failure),
            }
            tighten(&mut tolerance);
        }
    }

    /// The linear noise equations cannot break down by themselves, so a failure there may be the solver's error.
    fn may_be_rounding(self) -> bool {
        self.compiled.equations.mean_field.is_some()
    }

    fn is_in_doubt(self, answer: &Answer, snapshots: &Snapshots, steps: u64, asked: &Tolerance) -> bool {
        let equations = &self.compiled.equations;
        let is_small = equations.rhs.len() <= SMALL;
        if self.rows.is_empty() {
            // Newton's method sharpens an equilibrium, but not the variances that the way there has left.
            return equations.has_moments;
        }
        steps as f64 > TRUSTED_STEPS * asked.strictness()
            || equations.has_moments && (is_small || snapshots.has_shrunken(equations.populations))
            // An implicit method can damp a small swing that should last or grow, and take few steps to do it.
            || is_small && answer.ending.used_implicit
            // Whether a threshold is reached at all can hang on very little.
            || is_small && self.compiled.switches.is_some()
    }

    fn inaccurate(self, doubt: Disagreement) -> Diagnostic {
        let name = &self.compiled.equations.variables[doubt.variable].name;
        let when = if self.rows.is_empty() {
            String::new()
        } else {
            format!(" at time {}", short(self.origin + doubt.time))
        };
        let [finer, coarser] = doubt.values.map(short);
        warning(format!("the solution is not reliable: `{name}`{when} is {finer} or {coarser}, as the tolerance is set"))
            .help("small errors grow in this model, as they do in chaos; trust the rows before that time, and only the general shape after it")
    }
}

fn unchecked() -> Diagnostic {
    warning("the error of this solution could not be checked, since a finer tolerance cannot be met")
        .help("compare it with another ⟦solver⟧, or with `simulate`")
}

fn tighten(tolerance: &mut Tolerance) {
    tolerance.relative = (tolerance.relative / TIGHTENING).max(Tolerance::FINEST_RELATIVE);
    for absolute in &mut tolerance.absolute {
        *absolute = (*absolute / TIGHTENING).max(absolute.min(FINEST_ABSOLUTE));
    }
}
