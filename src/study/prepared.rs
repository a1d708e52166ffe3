//! An analysis that is derived and compiled, and waits only for values.

use super::{Model, Options};
use crate::base::memory;
use crate::base::meter::Meter;
use crate::base::number::short;
use crate::base::table::Table;
use crate::base::{Result, error};
use crate::derive::{Analysis, derive};
use crate::engines::exact::Exact;
use crate::engines::solve::{Compiled, Measured, Numerics, Schedule, Stability};
use crate::languages::observe::{Observables, Outlook};
use crate::math::tape::Tape;
use crate::model::Method;

const MOST_CELLS: usize = 200_000_000;

/// An analysis of a model, compiled once for many solves. Make it with [`Model::prepare`].
///
/// ```
/// use throng::{Language, Model, Options, Settings};
///
/// let text = "r = 1; Idle = (start, r).Busy; Busy = (finish, 3).Idle; Idle[8]";
/// let model = Model::compile("m.pepa", text, Language::Pepa, &Settings::default())?;
/// let prepared = model.prepare(&Options::default())?;
/// assert_eq!(prepared.steady(&[("r", 3.0)])?.to_csv(), "Idle,Busy\n4,4\n");
/// # Ok::<(), throng::Error>(())
/// ```
pub struct Prepared {
    pub(super) model: Model,
    options: Options,
    pub(super) observables: Observables,
    pub(super) schedule: Schedule,
    numerics: Numerics,
    /// Nothing for the exact analysis.
    compiled: Option<Compiled>,
}

pub(super) fn outlook(model: &Model, options: &Options) -> Outlook {
    let (linear, pairs) = (options.analysis.has_moments(), options.is_paired(&model.inner));
    Outlook {
        spread: linear || options.analysis == Analysis::Exact,
        bands: options.bands,
        linear,
        pairs,
        on_graph: false,
    }
}

pub(super) fn check_size(observables: &Observables, schedule: &Schedule) -> Result<()> {
    let (rows, columns) = (schedule.times.len(), observables.headers.len());
    let fits = match rows.saturating_mul(columns) > MOST_CELLS {
        true => Err(error(format!(
            "{rows} rows of {columns} columns are more than the limit of 200,000,000 cells"
        ))),
        // A cell is held as a number and then as CSV. The longer formats are written row by row.
        false => memory::require(rows, "rows", 100 + 32 * columns),
    };
    Ok(fits.map_err(|found| found.help("ask for fewer with --points or --observe"))?)
}

/// Turns statistics into columns, after `time` if there are times. `formulas` gives the columns, then the bands.
pub(super) fn tabulate(
    headers: &[String],
    banded: &[usize],
    formulas: &Tape,
    values: &[f64],
    times: Option<&[f64]>,
    measured: Measured,
) -> Result<Table> {
    let mut table = Table {
        header: times
            .map(|_| "time".to_owned())
            .into_iter()
            .chain(headers.iter().cloned())
            .collect(),
        notes: measured.notes,
        ..Table::default()
    };
    let (mut machine, mut bands) = (formulas.machine(values), vec![Vec::new(); banded.len()]);
    for (at, statistics) in measured.rows.into_iter().enumerate() {
        let time = times.map(|times| times[at]);
        let mut cells = machine.run(&statistics);
        let mut row = Vec::with_capacity(table.header.len());
        row.extend(time);
        row.extend(cells.by_ref().take(headers.len()));
        for (band, spread) in bands.iter_mut().zip(cells) {
            band.push(spread);
        }
        if let Some(column) = row.iter().position(|value| !value.is_finite()) {
            let found = error(format!(
                "`{}` is not a finite number{}",
                table.header[column],
                time.map_or(String::new(), |time| format!(" at time {}", short(time)))
            ));
            return Err(found
                .help("look for a division by zero, or the root or logarithm of a number that is not above zero")
                .into());
        }
        table.rows.push(row);
    }
    table.bands = banded
        .iter()
        .map(|&column| headers[column].clone())
        .zip(bands)
        .collect();
    Ok(table)
}

impl Model {
    pub(super) fn table(
        &self,
        observables: &Observables,
        values: &[f64],
        times: Option<&[f64]>,
        measured: Result<Measured>,
    ) -> Result<Table> {
        let mut measured = measured.map_err(|failure| self.placed(failure))?;
        measured.notes = measured
            .notes
            .into_iter()
            .map(|note| note.within(&self.inner.source))
            .collect();
        tabulate(
            &observables.headers,
            &observables.banded,
            &observables.tape,
            values,
            times,
            measured,
        )
    }

    /// The model as written, which is what runs exactly whatever `--method` says.
    pub(crate) fn into_written(self) -> Result<Self> {
        if self.settings.method == Method::Stirling {
            Ok(self)
        } else {
            self.with(|settings| settings.method = Method::Stirling)
        }
    }
}

impl Prepared {
    pub(crate) fn new(model: Model, options: &Options) -> Result<Self> {
        let mut model = if options.analysis == Analysis::Exact {
            model.into_written()?
        } else {
            model
        };
        let (schedule, numerics, request) = (
            options.schedule(&model.inner)?,
            options.numerics(&model.inner)?,
            options.request(&model.inner)?,
        );
        let outlook = outlook(&model, options);
        let observables = Observables::new(&mut model.inner, &options.observe, outlook)?;
        check_size(&observables, &schedule)?;
        let compiled = if options.analysis == Analysis::Exact {
            model.require_values(false)?;
            None
        } else {
            if options.analysis.has_moments() && model.inner.network.as_ref().is_some_and(|network| !network.scaled) {
                model.require_values(false)?;
                model
                    .inner
                    .whole_starts(&model.inner.graph.values())
                    .map_err(|failure| model.placed(failure))?;
            }
            let equations =
                derive(&model.inner, &request, &observables.statistics).map_err(|failure| model.placed(failure))?;
            Some(Compiled::new(equations, &observables.statistics)?)
        };
        Ok(Self {
            model,
            options: options.clone(),
            observables,
            schedule,
            numerics,
            compiled,
        })
    }

    /// The trajectory, with `changes` to parameters or starts.
    pub fn solve(&self, changes: &[(&str, f64)]) -> Result<Table> {
        self.trajectory(changes, &Meter::default())
    }

    /// Where it settles, with `changes` to parameters or starts.
    pub fn steady(&self, changes: &[(&str, f64)]) -> Result<Table> {
        self.equilibrium(changes, false, &Meter::default()).map(|found| found.0)
    }

    fn exactly(&self, values: &[f64], analyse: impl FnOnce(&Exact) -> Result<Measured>) -> Result<Measured> {
        let start = self.model.inner.whole_starts(values)?;
        analyse(&Exact::new(
            &self.model.inner,
            &self.observables.statistics,
            values,
            &start,
            self.options.max_states,
            self.options.atol,
        )?)
    }

    fn finish(&self, values: &[f64], times: Option<&[f64]>, measured: Result<Measured>) -> Result<Table> {
        let mut table = self.model.table(&self.observables, values, times, measured)?;
        table
            .notes
            .splice(0..0, self.model.doubts(self.options.is_paired(&self.model.inner)));
        Ok(table)
    }

    pub(crate) fn trajectory(&self, changes: &[(&str, f64)], meter: &Meter) -> Result<Table> {
        let Some(values) = self.model.values_with(changes) else {
            return Self::new(self.model.varied(changes)?, &self.options)?.trajectory(&[], meter);
        };
        let measured = match &self.compiled {
            Some(compiled) => compiled.trajectory(&values, &self.schedule, &self.numerics, meter),
            None => self.exactly(&values, |exact| exact.transient(&self.schedule, meter)),
        };
        self.finish(&values, Some(&self.schedule.times), measured)
    }

    pub(crate) fn equilibrium(
        &self,
        changes: &[(&str, f64)],
        with_stability: bool,
        meter: &Meter,
    ) -> Result<(Table, Option<Stability>)> {
        let Some(values) = self.model.values_with(changes) else {
            return Self::new(self.model.varied(changes)?, &self.options)?.equilibrium(&[], with_stability, meter);
        };
        let mut stability = None;
        let measured = match &self.compiled {
            Some(compiled) => compiled.steady(&values, &self.numerics).map(|(measured, equilibrium)| {
                stability = with_stability.then(|| compiled.stability(&equilibrium));
                measured
            }),
            None => self.exactly(&values, |exact| exact.steady(meter)),
        };
        Ok((self.finish(&values, None, measured)?, stability))
    }
}
