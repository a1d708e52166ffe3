//! Solves again, more finely, until the answer holds.
//!
//! A tolerance bounds the error of one step. Those errors add up over many steps, and one made while a variance was huge
//! stays when it has shrunk. Where a run gives such cause for doubt, it is repeated a hundred times more finely. The
//! difference estimates the error of the coarser run, and once that is small the finer one is the answer.

use super::run::{Ending, Run};
use super::snapshots::{Disagreement, Snapshots};
use super::trough::{Depth, Troughs};
use crate::base::number::short;
use crate::base::{Diagnostic, Error, Result, error, warning};
use crate::engines::measure::Measured;
use crate::engines::solve::step::Step;
use crate::engines::solve::switches::Mode;
use crate::engines::solve::tolerance::Tolerance;
use std::ops::ControlFlow;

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
pub(in crate::engines::solve) struct Audit<'a> {
    troughs: Troughs<'a>,
    pub snapshots: Snapshots,
    steps: u64,
    most_steps: u64,
}

impl Audit<'_> {
    /// Looks at one step, and stops the run if it must be done again.
    pub fn inspect(&mut self, step: &Step, mode: &Mode, is_last: bool) -> Result<ControlFlow<()>> {
        self.steps += 1;
        if self.steps > self.most_steps {
            return Err(error::diverged("a finer tolerance cannot be met").into());
        }
        self.snapshots.take(step, self.steps);
        self.troughs.inspect(step, mode, is_last);
        Ok(if self.must_redo() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    }

    pub fn must_redo(&self) -> bool {
        self.troughs.must_redo()
    }
}

/// The result of one run.
pub(in crate::engines::solve) struct Answer {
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

/// Makes one run at a tolerance, under an audit.
type Solve<'a> = dyn FnMut(&Tolerance, &mut Audit) -> Result<Answer> + 'a;

/// Calls `solve` with ever finer tolerances until its answer can be trusted, or warns that it cannot.
pub(in crate::engines::solve) fn accurately(run: Run, solve: &mut Solve) -> Result<Answer> {
    let asked = run.tolerance();
    let mut tolerance = asked.clone();
    // The finest tolerance has no finer one to be checked against, so it comes second.
    tolerance.relative = asked.relative.max(TIGHTENING * Tolerance::FINEST_RELATIVE);
    let mut depth = Depth::new(run);
    let mut coarser: Option<Attempt> = None;
    // The linear noise equations cannot break down by themselves, so a failure there may be the solver's error.
    let may_be_rounding = run.compiled.equations.mean_field.is_some();

    loop {
        let mut audit = Audit {
            troughs: depth.watch(run, &tolerance),
            snapshots: coarser
                .as_ref()
                .map_or_else(|| Snapshots::new(run), |last| last.snapshots.again()),
            steps: 0,
            most_steps: coarser.as_ref().map_or(u64::MAX, Attempt::most_steps_of_next),
        };
        let outcome = solve(&tolerance, &mut audit);
        run.job.progress.check()?;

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
        if let Some(beyond_range) = depth.warning() {
            return with_warning(outcome, beyond_range);
        }

        let is_finest = tolerance.relative < 2.0 * Tolerance::FINEST_RELATIVE;
        let is_costly = steps as f64 * run.compiled.field.rhs.register_count() as f64 > MOST_WORK;
        // Each arm returns an answer, or lets a finer run be made.
        match (outcome, coarser.take()) {
            (Ok(answer), None) => {
                let first = Attempt {
                    answer,
                    snapshots,
                    steps,
                    doubt: None,
                };
                if tolerance.relative <= asked.relative && !is_in_doubt(run, &first, &asked) {
                    return Ok(first.answer);
                }
                if is_finest {
                    return Ok(first.answer.with_note(Some(unchecked())));
                }
                coarser = Some(first);
            }
            (Ok(answer), Some(last)) => {
                let Some(found) = snapshots.disagreement(&last.snapshots, run.start, &asked) else {
                    return Ok(answer);
                };
                let doubt = found.is_in_a_row.then_some(found);
                if is_finest || is_costly {
                    return Ok(answer.with_note(doubt.map(|doubt| inaccurate(run, doubt))));
                }
                coarser = Some(Attempt {
                    answer,
                    snapshots,
                    steps,
                    doubt,
                });
            }
            // It is the finer tolerance that has failed, and not the model.
            (Err(_), Some(last)) if steps > last.most_steps_of_next() || may_be_rounding => {
                let note = last.doubt.map_or_else(unchecked, |doubt| inaccurate(run, doubt));
                return Ok(last.answer.with_note(Some(note)));
            }
            // There is nothing to compare with, but a finer run may get through.
            (Err(_), None) if may_be_rounding && !is_finest && !is_costly => {}
            (Err(failure), _) => return Err(failure),
        }
        tighten(&mut tolerance);
    }
}

fn with_warning(outcome: Result<Answer>, warning: Diagnostic) -> Result<Answer> {
    match outcome {
        Ok(answer) => Ok(answer.with_note(Some(warning))),
        Err(failure) => Err(Error::new(
            [warning].into_iter().chain(failure.into_diagnostics()).collect(),
        )),
    }
}

/// Whether a first run needs a second to check it.
fn is_in_doubt(run: Run, first: &Attempt, asked: &Tolerance) -> bool {
    let equations = &run.compiled.equations;
    if run.rows.is_empty() {
        // Newton's method sharpens an equilibrium, but not the variances that the way there has left.
        return equations.has_moments;
    }

    let is_small = equations.rhs.len() <= SMALL;
    first.steps as f64 > TRUSTED_STEPS * asked.strictness()
        || equations.has_moments && (is_small || first.snapshots.has_shrunken(equations.populations..equations.free_variables()))
        // An implicit method can damp a small swing that should last or grow, and take few steps to do it.
        || is_small && first.answer.ending.used_implicit
        // An incidence is a small difference between large sums.
        || !equations.marks.is_empty()
        // Whether a threshold is reached at all can hang on very little.
        || is_small && run.compiled.switches.is_some()
}

fn inaccurate(run: Run, doubt: Disagreement) -> Diagnostic {
    let name = run.compiled.name(doubt.variable);
    let when = if run.rows.is_empty() {
        String::new()
    } else {
        format!(" at time {}", short(run.origin() + doubt.time))
    };
    let finer = short(doubt.finer);
    let coarser = short(doubt.coarser);

    let message =
        format!("the solution is not reliable: `{name}`{when} is {finer} or {coarser}, as the tolerance is set");
    let help = "small errors grow in this model, as they do in chaos; \
                trust the rows before that time, and only the general shape after it";
    warning(message).help(help)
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
