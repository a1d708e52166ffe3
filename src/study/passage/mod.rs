//! How long does one individual take from one action to another, in the long run?
//!
//! The `question` says what is wanted, and its `subject` is the part of the model that bears on it. Each of the three engines
//! can answer. Unless one is asked for, the exact chain is tried within a budget, and simulation takes over if that fails.

mod question;
mod subject;

pub use question::Passage;

use super::model::Model;
use super::options::Options;
use super::sweep::Sweep;
use crate::base::number::{rounded, short};
use crate::base::{Diagnostic, Error, ErrorKind, Progress, Result, Table, note, warning};
use crate::derive::Analysis;
use crate::engines::exact::{Exact, through_mean_field};
use crate::engines::measure::Schedule;
use crate::engines::simulation::Passages;
use crate::engines::solve::Job;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use subject::Subject;

/// The work of a few seconds, and the states that it could solve.
const QUICK_WORK: usize = 4_000_000_000;
const QUICK_STATES: usize = 1_500_000;
const USUAL_PASSAGES: u64 = 200_000;
/// A standard error above this share is worth a warning.
const LARGE_ERROR: f64 = 0.05;
const INSTEAD: &str = "simulate the passages with ⟦runs⟧";

impl Model {
    /// The distribution of the time that a passage takes, as `time`, `cdf` and `pdf`, or else its mean and quantiles.
    ///
    /// A value that does not exist is NaN. Of `options` it reads the rows, the solver's settings and `max_states`.
    pub fn passage(&self, options: &Options, passage: &Passage) -> Result<Table> {
        passage.check(options)?;
        let model = match passage.analysis {
            Some(Analysis::Mean) => self.clone(),
            _ => self.clone().into_written()?,
        };
        if passage.vary.is_empty() {
            let table = model.time_passage(options, passage, &AtomicUsize::new(0))?;
            options.progress.set(1.0);
            return Ok(table);
        }

        let sweep = Sweep {
            vary: passage.vary.clone(),
            ..Sweep::default()
        };
        let model = sweep.fit(&model)?;
        // A mistake in the question is one error, and not a warning at each point.
        Subject::new(&model, passage).map_err(|failure| model.placed(failure))?;

        let part = options.for_part();
        let simulated = AtomicUsize::new(0);
        let ask = |changes: &[(&str, f64)]| model.varied(changes)?.time_passage(&part, passage, &simulated);
        let mut table = model.over_grid(&passage.vary, &passage.headers(), &options.progress, &ask)?;
        table.focus = Some(passage.focus());
        if passage.analysis.is_none() && passage.runs.is_none() {
            table.warnings.push(match simulated.into_inner() {
                0 => note("each result is exact"),
                count => note(format!(
                    "{count} of the {} points are simulated, with {USUAL_PASSAGES} passages each, and any others are exact",
                    table.rows.len()
                )),
            });
        }
        Ok(table)
    }

    /// Adds 1 to `simulated` if it falls back on that.
    fn time_passage(&self, options: &Options, passage: &Passage, simulated: &AtomicUsize) -> Result<Table> {
        let subject = Subject::new(self, passage).map_err(|failure| self.placed(failure))?;
        let timer = Timer {
            subject: &subject,
            options,
            passage,
        };

        let outcome = match (passage.analysis, passage.runs) {
            (Some(Analysis::Mean), _) => timer.in_mean_field(),
            (Some(_), _) => timer
                .exactly(options.max_states, &options.progress)
                .map_err(advise_runs),
            (None, Some(runs)) => timer.by_simulation(runs),
            (None, None) => timer.by_best_method(simulated),
        };
        let mut table = outcome.map_err(|failure| self.placed(failure))?;
        table.warnings.splice(0..0, subject.warnings);
        Ok(table)
    }
}

/// The advice of the exact chain is about `solve`, and here there is only one other way.
fn advise_runs(failure: Error) -> Error {
    if failure.kind() != ErrorKind::TooLarge {
        return failure;
    }
    Error::new(
        failure
            .into_diagnostics()
            .into_iter()
            .map(|found| found.help(INSTEAD))
            .collect(),
    )
}

struct Timer<'t> {
    subject: &'t Subject,
    options: &'t Options,
    passage: &'t Passage,
}

impl Timer<'_> {
    fn by_best_method(&self, simulated: &AtomicUsize) -> Result<Table> {
        let progress = self.options.progress.with_budget(QUICK_WORK);
        let failure = match self.exactly(self.options.max_states.min(QUICK_STATES), &progress) {
            Ok(table) => return Ok(table),
            Err(failure) => failure,
        };
        // An endemic disease has passages for a very long time, though the chain's long run has none.
        let reason = match failure.kind() {
            ErrorKind::TooLarge => "the chain is too large to solve in a few seconds".to_owned(),
            ErrorKind::Unsettled => format!("the exact chain has no answer ({})", failure.summary()),
            _ => return Err(failure),
        };

        let mut table = self.by_simulation(USUAL_PASSAGES)?;
        simulated.fetch_add(1, Relaxed);
        table
            .warnings
            .insert(0, note(format!("{reason}, so the passages are simulated")));
        Ok(table)
    }

    fn exactly(&self, most_states: usize, progress: &Progress) -> Result<Table> {
        let Subject {
            model, events, route, ..
        } = self.subject;
        let values = model.graph.values();
        let exact = Exact {
            model,
            statistics: &[],
            values: &values,
            start: &model.whole_starts(&values)?,
            schedule: &Schedule::open(0.0),
            most_states,
            tolerance: self.options.atol,
            progress,
        };
        let mut law = exact.passage(events, route)?;

        let mut table = self.passage.tabulate(&mut law, model, self.options)?;
        if self.passage.analysis.is_none() {
            let message = format!("the result is exact, from a chain of {} states", law.states());
            table.warnings.push(note(message));
        }
        Ok(table)
    }

    fn in_mean_field(&self) -> Result<Table> {
        let Subject {
            model, events, route, ..
        } = self.subject;
        let job = Job {
            values: &model.graph.values(),
            numerics: &self.options.numerics(model)?,
            progress: &self.options.progress,
        };
        let (mut law, warnings) = through_mean_field(model, events, route, job)?;

        let mut table = self.passage.tabulate(&mut law, model, self.options)?;
        table.warnings.extend(warnings);
        table.warnings.extend(self.doubt_of_mean_field());
        Ok(table)
    }

    /// Tells if the individual's progress ever depends on others, whose numbers the mean field holds still.
    fn doubt_of_mean_field(&self) -> Option<Diagnostic> {
        let Subject {
            model, events, route, ..
        } = self.subject;
        let dependent = events.activities().iter().find(|activity| {
            let mut arrows = Vec::new();
            events.parts_of(activity.outcome, &mut arrows, &mut Vec::new());
            arrows.retain(|&arrow| route.legs(&[arrow]).any(|leg| leg.from.is_some()));
            let is_shared = events.has_partners(activity.outcome);
            arrows
                .iter()
                .any(|&arrow| is_shared || model.graph.has_counts(events.arrows()[arrow].rate))
        })?;
        let action = events.action(dependent.action);
        let found = warning(format!(
            "`{action}` depends on others, and the mean field leaves out the queues that form by chance, so the times may be too short"
        ));
        Some(found.help("unless all the counts that it depends on are large, use `⟦analysis=exact⟧` or ⟦runs⟧"))
    }

    fn by_simulation(&self, count: u64) -> Result<Table> {
        let Subject {
            model, events, route, ..
        } = self.subject;
        let passages = Passages {
            model,
            events,
            route,
            count,
            seed: self.passage.seed,
            progress: &self.options.progress,
        };
        let mut sample = passages.simulate()?;
        let mut table = self.passage.tabulate(&mut sample, model, self.options)?;

        let error = sample.relative_error(&self.passage.quantiles);
        let message = format!(
            "{} passages were simulated, after a warm-up to time {}; the standard error is about {}%",
            sample.count(),
            short(rounded(sample.warm_up, 3)),
            short(rounded(100.0 * error, 1))
        );
        table.warnings.append(&mut sample.warnings);
        table.warnings.push(if error > LARGE_ERROR {
            warning(message).help("ask for more with ⟦runs⟧")
        } else {
            note(message)
        });
        Ok(table)
    }
}
