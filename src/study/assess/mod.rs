//! Is this approximation any good? A quick check of an answer against the model as written.
//!
//! The `claim` is what the approximation has said. It is set against the exact chain if that fits a budget, and else against
//! as many `runs` as fit another. The budgets are counted in states and events, so one model always gets one verdict. Where
//! the claim is off, the same `reference` is asked once more, about each of the usual `causes`.

mod causes;
mod claim;
mod lineages;
mod reference;
mod runs;
mod settling;

use super::model::Model;
use super::options::Options;
use crate::base::number::{rounded, short};
use crate::base::{Diagnostic, ErrorKind, Result, Table, error, note, warning};
use crate::derive::Analysis;
use crate::model::Dynamics;
use claim::{Claim, Gap, Judgement};
use reference::{Asker, Reference};

/// Not even one run of a model with more counters would fit the budget.
const MOST_COUNTERS: usize = 20_000;

/// What a check has found. Make it with [`Model::assess`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assessment {
    /// The verdict.
    pub finding: Finding,
    /// The same in words: a warning if the answer is off, and else a note of one line.
    pub diagnostic: Diagnostic,
}

/// How an answer compares with the model as written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// A column is off by more than 5% of its largest value, and by more than chance would explain.
    Off,
    /// None is, and an error of 10% would have shown.
    Close,
    /// The budget was too small to tell, or the model has no individuals.
    Unchecked,
}

impl Model {
    /// Checks the `answer` that [`solve`](Self::solve) or [`steady`](Self::steady) gave with these `options`.
    /// It takes about half a second, and fails only if it is cancelled.
    ///
    /// ```
    /// use throng::{Finding, Language, Model, Options, Settings};
    ///
    /// let text = "User = (ask, 1).Waiting; Waiting = (serve, infty).User; Desk = (serve, 12).Desk; User[10] <serve> Desk";
    /// let model = Model::compile("m.pepa", text, Language::Pepa, &Settings::default())?;
    /// let options = Options::default();
    /// assert_eq!(model.assess(&options, &model.steady(&options)?)?.finding, Finding::Off);
    /// # Ok::<(), throng::Error>(())
    /// ```
    pub fn assess(&self, options: &Options, answer: &Table) -> Result<Assessment> {
        if options.analysis == Analysis::Exact {
            return Ok(Assessment {
                finding: Finding::Close,
                diagnostic: note("the exact analysis is no approximation, so there is nothing to check"),
            });
        }
        match self.try_to_assess(options, answer) {
            Err(failure) if failure.kind() != ErrorKind::Cancelled => Ok(unchecked(failure.summary())),
            outcome => outcome,
        }
    }

    fn try_to_assess(&self, options: &Options, answer: &Table) -> Result<Assessment> {
        self.check_has_individuals(options)?;
        let asker = Asker::new(self, options)?;
        let (reference, verdict) = asker.judge(Claim::new(answer, &self.population, options)?)?;

        let against = reference.described();
        Ok(match verdict {
            Judgement::Off(gap) => Assessment {
                finding: Finding::Off,
                diagnostic: self.alarm(&asker, reference, &gap, options)?,
            },
            Judgement::Close(gap) => Assessment {
                finding: Finding::Close,
                diagnostic: note(match gap.share {
                    0.0 => format!("checked against {against}: no difference is above 1e-6"),
                    share => format!(
                        "checked against {against}: the largest difference is {}, in {}",
                        percent(share),
                        place(&gap)
                    ),
                }),
            },
            Judgement::TooNoisy(gap) => unchecked(&format!("{against} are not enough to judge `{}`", gap.column)),
        })
    }

    fn check_has_individuals(&self, options: &Options) -> Result<()> {
        let model = &self.population;
        let reason = if matches!(model.dynamics, Dynamics::GainLoss(_)) {
            "a gain/loss file has no individuals"
        } else if model.counters.len() > MOST_COUNTERS {
            "the model is too large for a quick run"
        } else if self.settings.graph.is_some() {
            return Ok(());
        } else if options.is_paired(model) {
            "pairs can be checked only on a network, which ⟦graph⟧ gives"
        } else if model.whole_starts(&model.graph.values()).is_err() {
            "the starts are not whole individuals"
        } else {
            return Ok(());
        };
        Err(error::unsupported(reason).into())
    }

    fn alarm(&self, asker: &Asker, reference: Reference, gap: &Gap, options: &Options) -> Result<Diagnostic> {
        let approximation = match options.analysis {
            _ if options.is_paired(&self.population) => "the pair approximation".into(),
            Analysis::Mean => "the mean field".into(),
            other => format!("`{}`", other.name()),
        };
        let found = match gap.noise {
            0.0 => format!("gives {}", short(rounded(gap.found, 4))),
            noise => format!("give {} ± {}", short(rounded(gap.found, 4)), short(rounded(noise, 1))),
        };
        let message = format!(
            "{approximation} is a poor approximation here: for {} it gives {}, but {} {found}",
            place(gap),
            short(rounded(gap.claimed, 4)),
            reference.described()
        );

        let cause = causes::likeliest(asker, reference, gap)?;
        Ok(warning(message).help(format!("the likely cause is that {cause}; {}", reference.advice())))
    }
}

fn unchecked(reason: &str) -> Assessment {
    Assessment {
        finding: Finding::Unchecked,
        diagnostic: note(format!("this approximation is unchecked: {reason}")),
    }
}

fn place(gap: &Gap) -> String {
    match gap.time {
        Some(time) => format!("`{}` at time {}", gap.column, short(time)),
        None => format!("`{}`", gap.column),
    }
}

fn percent(share: f64) -> String {
    match 100.0 * share {
        ..0.01 => "under 0.01%".into(),
        percent => format!("{}%", short(rounded(percent, 2))),
    }
}
