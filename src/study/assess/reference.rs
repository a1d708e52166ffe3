//! What a claim is set against.

use super::claim::{Claim, Found, Judgement};
use super::runs::Judged;
use super::{lineages, runs, settling};
use crate::base::number::short;
use crate::base::{ErrorKind, Result, Table};
use crate::derive::Analysis;
use crate::languages::observe::names_in;
use crate::study::model::Model;
use crate::study::options::Options;
use crate::study::solve::Prepared;

/// The budgets, which come to about half a second. The chain is never small enough with more individuals than this.
const WORK_OF_THE_CHAIN: usize = 250_000_000;
const WORK_OF_THE_RUNS: usize = 300_000_000;
const MOST_INDIVIDUALS: f64 = 20_000.0;
/// The runs that are asked about a cause.
const FEW_RUNS: u64 = 64;

#[derive(Clone, Copy)]
pub(super) enum Reference {
    /// The exact chain in the long run.
    LongRun,
    /// For a steady state, each of these has the time at which it was taken.
    Chain {
        settled: Option<f64>,
    },
    Runs {
        count: u64,
        settled: Option<f64>,
    },
}

impl Reference {
    pub fn described(self) -> String {
        match self {
            Self::LongRun | Self::Chain { settled: None } => "the exact chain".into(),
            Self::Chain { settled: Some(time) } => format!("the exact chain at time {}", short(time)),
            Self::Runs { count, settled: None } => format!("{count} runs"),
            Self::Runs {
                count,
                settled: Some(time),
            } => format!("{count} runs to time {}", short(time)),
        }
    }

    /// How to get the right answer.
    pub fn advice(self) -> String {
        let command = match self {
            Self::LongRun => "⟦steady analysis=exact⟧".into(),
            Self::Chain { settled: None } => "⟦solve analysis=exact⟧".into(),
            Self::Runs { settled: None, .. } => "simulate".into(),
            Self::Chain { settled: Some(time) }
            | Self::Runs {
                settled: Some(time), ..
            } => {
                format!("⟦simulate times={}⟧", short(time))
            }
        };
        format!("`{command}` gives the right answer")
    }
}

/// Puts questions to the model as written.
pub(super) struct Asker<'a> {
    /// The one that has been approximated, and how.
    pub approximated: &'a Model,
    pub options: &'a Options,
    pub written: Model,
}

impl<'a> Asker<'a> {
    pub fn new(approximated: &'a Model, options: &'a Options) -> Result<Self> {
        Ok(Self {
            approximated,
            options,
            written: approximated.clone().into_written()?,
        })
    }

    pub fn judge(&self, mut claim: Claim) -> Result<(Reference, Judgement)> {
        let is_steady = claim.times.is_empty();
        let first = if is_steady {
            Reference::LongRun
        } else {
            Reference::Chain { settled: None }
        };
        if let Some(verdict) = self.by_chain(&claim, &claim.times)? {
            return Ok((first, verdict));
        }

        let mut settled = None;
        if is_steady {
            settled = Some(settling::time(self.approximated, self.options)?);
            claim.allow_for_remnants();
        }
        let times: Vec<_> = claim.times.iter().copied().chain(settled).collect();
        let options = self.question(&self.options.observe, &times, WORK_OF_THE_RUNS);
        if let Some(settled) = settled.filter(|_| self.lasts_for_ever()) {
            let judged = runs::judge_by_long_runs(&self.written, &options, &claim, settled)?;
            let reference = Reference::Runs {
                count: judged.runs,
                settled: Some(judged.end),
            };
            return Ok((reference, judged.verdict));
        }
        let Judged {
            verdict, runs: count, ..
        } = runs::judge(&self.written, &options, &claim)?;

        // A column that is too small for runs may not be for the chain, which has not yet been tried at that time.
        if let (true, Judgement::TooNoisy(_)) = (is_steady, &verdict)
            && let Some(verdict) = self.by_chain(&claim, &times)?
        {
            return Ok((Reference::Chain { settled }, verdict));
        }
        Ok((Reference::Runs { count, settled }, verdict))
    }

    /// The means of some names of `model`, which is the written one with more names. `time` is that of a row of the claim.
    pub fn ask(
        &self,
        model: &Model,
        reference: Reference,
        names: &[String],
        time: Option<f64>,
    ) -> Result<Option<Vec<f64>>> {
        let at = |settled: Option<f64>| Vec::from_iter(time.or(settled));
        let table = match reference {
            Reference::LongRun => self.exactly(model, names, &[])?,
            Reference::Chain { settled } => self.exactly(model, names, &at(settled))?,
            Reference::Runs { count, settled } => {
                let options = self.question(names, &at(settled), WORK_OF_THE_RUNS);
                unless_failed(runs::on_one_thread(model, &options, count.min(FEW_RUNS)))?
            }
        };
        Ok(table.map(|mut table| {
            let mut row = table.rows.swap_remove(0);
            row.split_off(row.len() - names.len())
        }))
    }

    /// Whether longer runs only come nearer to the steady state: nothing can die out, and no column adds up over a run.
    fn lasts_for_ever(&self) -> bool {
        let model = &self.written.population;
        let names = self.options.observe.iter().flat_map(|text| names_in(text));
        let adds_up = names
            .into_iter()
            .any(|name| ["count", "integral", "peak", "peak_time"].contains(&&*name));
        !adds_up && model.interventions.is_empty() && lineages::all(model).is_some_and(|all| all.is_empty())
    }

    fn question(&self, observe: &[String], times: &[f64], budget: usize) -> Options {
        Options {
            from: self.options.from,
            until: self.options.from,
            times: times.to_vec(),
            observe: observe.to_vec(),
            progress: self.options.progress.with_budget(budget),
            ..Options::default()
        }
    }

    fn by_chain(&self, claim: &Claim, times: &[f64]) -> Result<Option<Judgement>> {
        let Some(table) = self.exactly(&self.written, &self.options.observe, times)? else {
            return Ok(None);
        };
        let found = |row: usize, column: usize| Found {
            value: table.rows[row][column],
            noise: 0.0,
            drift: 0.0,
        };
        Ok(Some(claim.gaps(table.header(), None, found)?.verdict()))
    }

    /// With no times, the long run. Nothing means that the chain cannot tell, or that its long run comes after absorption.
    fn exactly(&self, model: &Model, observe: &[String], times: &[f64]) -> Result<Option<Table>> {
        let population = &model.population;
        let individuals: f64 = population.starts(&population.graph.values())?.iter().sum();
        if model.settings.graph.is_some() || individuals > MOST_INDIVIDUALS {
            return Ok(None);
        }

        let options = Options {
            analysis: Analysis::Exact,
            ..self.question(observe, times, WORK_OF_THE_CHAIN)
        };
        let answer = Prepared::new(model.clone(), &options).and_then(|prepared| match times {
            [] => prepared.long_run_unless_absorbed(),
            _ => prepared.solve(&[]).map(Some),
        });
        Ok(unless_failed(answer)?.flatten())
    }
}

/// Only a cancellation is passed on.
fn unless_failed<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(failure) if failure.kind() == ErrorKind::Cancelled => Err(failure),
        _ => Ok(outcome.ok()),
    }
}
