//! What can be asked about a passage, and the table of the answer.

use crate::base::number::{exact, rounded_up, significant};
use crate::base::{Focus, Result, Shape, Table, error, warning};
use crate::derive::Analysis;
use crate::engines::measure::Durations;
use crate::model::PopulationModel;
use crate::study::options::Options;
use crate::study::sweep::Axis;

/// With no end given, the rows reach the time by which this share of those that finish have done so.
const LAST_SHARE: f64 = 0.999;
const MOST_PASSAGES: u64 = 1_000_000_000;

/// Which passage to time, and how. Start from `Passage::default()` and change fields.
///
/// ```
/// use throng::{Language, Model, Options, Passage, Settings};
///
/// let text = "Idle = (ask, 1).Waiting; Waiting = (answer, 4).Idle; Idle[3]";
/// let model = Model::compile("m.pepa", text, Language::Pepa, &Settings::default())?;
/// let mut passage = Passage::default();
/// passage.start = vec!["ask".into()];
/// passage.stop = vec!["answer".into()];
/// passage.quantiles = vec![0.5];
/// let median = model.passage(&Options::default(), &passage)?.column("q0.5").unwrap()[0];
/// assert!((median - 2.0_f64.ln() / 4.0).abs() < 1e-9);
/// # Ok::<(), throng::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Passage {
    /// The actions that start it. A family stands for its members.
    pub start: Vec<String>,
    /// The actions that stop it.
    pub stop: Vec<String>,
    /// A state of each group to follow, where several do both.
    pub of: Vec<String>,
    /// Time from anybody's start to anybody's stop, and follow no individual.
    pub anyone: bool,
    /// Give one row, of the mean and of the quantiles at these levels.
    pub quantiles: Vec<f64>,
    /// The time of the last row. The default is the 99.9th percentile, or the last of [`Options::times`].
    pub until: Option<f64>,
    /// `Exact` or `Mean`. With neither this nor `runs`, it is exact if that is quick, and else simulated.
    pub analysis: Option<Analysis>,
    /// Simulate this many passages.
    pub runs: Option<u64>,
    /// One seed always gives the same passages (0).
    pub seed: u64,
    /// Give one row for each point of this grid.
    pub vary: Vec<Axis>,
}

impl Passage {
    pub(super) fn check(&self, options: &Options) -> Result<()> {
        let has_times = self.until.is_some() || !options.times.is_empty();
        let has_quantiles = !self.quantiles.is_empty();
        let is_repeated = |(at, level): (usize, &f64)| self.quantiles[..at].contains(level);

        let fault = if self.start.is_empty() || self.stop.is_empty() {
            "⟦start⟧ and ⟦stop⟧ each need an action"
        } else if self.anyone && !self.of.is_empty() {
            "⟦anyone⟧ follows no individual, so it cannot go with ⟦of⟧"
        } else if self.anyone && self.analysis == Some(Analysis::Mean) {
            "the mean field has no single events for ⟦anyone⟧ to watch; use `⟦analysis=exact⟧` or ⟦runs⟧"
        } else if !matches!(self.analysis, None | Some(Analysis::Mean | Analysis::Exact)) {
            "the ⟦analysis⟧ of a passage is `exact` or `mean`; ⟦runs⟧ simulates it"
        } else if self.analysis.is_some() && self.runs.is_some() {
            "⟦runs⟧ simulates the passages, so it cannot go with ⟦analysis⟧"
        } else if self.runs.is_some_and(|runs| !(1..=MOST_PASSAGES).contains(&runs)) {
            "⟦runs⟧ must be from 1 to 1,000,000,000"
        } else if !self.quantiles.iter().all(|&level| level > 0.0 && level < 1.0) {
            "each of ⟦quantiles⟧ lies between 0 and 1, as 0.95 does for the 95th percentile"
        } else if self.quantiles.iter().enumerate().any(is_repeated) {
            "⟦quantiles⟧ has one level twice"
        } else if has_quantiles && (has_times || options.points.is_some()) {
            "⟦quantiles⟧ gives one row, so it cannot go with ⟦until⟧, ⟦times⟧ or ⟦points⟧"
        } else if self.until.iter().chain(&options.times).any(|&time| time < 0.0) {
            "a passage cannot take a negative time"
        } else if !self.vary.is_empty() && !has_quantiles && !has_times {
            "⟦vary⟧ gives one row for each point, so it needs ⟦quantiles⟧, or a deadline in ⟦until⟧"
        } else if !self.vary.is_empty() && options.times.len() > 1 {
            "⟦vary⟧ gives one row for each point, so it takes only one of ⟦times⟧"
        } else {
            return Ok(());
        };
        Err(error::setting(fault).into())
    }

    /// The columns, but for `time`.
    pub(super) fn headers(&self) -> Vec<String> {
        if self.quantiles.is_empty() {
            return vec!["cdf".into(), "pdf".into()];
        }
        let quantiles = self.quantiles.iter().map(|&level| format!("q{}", exact(level)));
        std::iter::once("mean".into()).chain(quantiles).collect()
    }

    /// The `pdf` has another scale than the `cdf`, so it is not drawn.
    pub(super) fn focus(&self) -> Focus {
        let (columns, label) = match self.quantiles.len() {
            0 => (1, "share that have finished"),
            levels => (1 + levels, "time taken"),
        };
        Focus {
            columns,
            label: label.into(),
        }
    }

    pub(super) fn tabulate(
        &self,
        durations: &mut dyn Durations,
        model: &PopulationModel,
        options: &Options,
    ) -> Result<Table> {
        let unfinished = durations.unfinished();
        if unfinished >= 1.0 {
            let found = error::unsettled("in the long run passages start, but none finishes");
            return Err(found
                .help("look for a stop action that is blocked, or whose rate is 0")
                .into());
        }

        let mut table = Table {
            header: self.headers(),
            focus: Some(self.focus()),
            ..Table::default()
        };
        if self.quantiles.is_empty() {
            let until = match self.until {
                None if options.times.is_empty() => rounded_up(durations.quantile(LAST_SHARE * (1.0 - unfinished))?),
                given => given.unwrap_or_default(),
            };
            let options = Options {
                from: 0.0,
                until,
                ..options.clone()
            };
            let times = options.schedule(model)?.times;
            let curve = durations.curve(&times)?;
            table.rows = times
                .iter()
                .zip(curve)
                .map(|(&time, own)| vec![time, own.cdf, own.pdf])
                .collect();
            table.header.insert(0, "time".into());
            table.shape = Shape::Curves {
                across: "time".into(),
                is_logarithmic: false,
            };
        } else {
            let mut row = vec![if unfinished > 0.0 { f64::NAN } else { durations.mean() }];
            for &level in &self.quantiles {
                let exists = level < 1.0 - unfinished;
                row.push(if exists { durations.quantile(level)? } else { f64::NAN });
            }
            table.rows.push(row);
        }

        if unfinished > 0.0 {
            let share = significant(100.0 * unfinished, 3);
            let found = warning(format!(
                "{share}% of the passages never finish, so there is no mean, and the `cdf` stops short of 1"
            ));
            table
                .warnings
                .push(found.help("to time those too, add the actions by which they leave to ⟦stop⟧"));
        }
        Ok(table)
    }
}
