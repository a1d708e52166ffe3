//! From the statistics that an engine measures to the rows of a table.

use super::model::Model;
use crate::base::number::short;
use crate::base::{Diagnostic, Error, Result, Shape, Table, error, memory};
use crate::engines::measure::{Measured, Schedule};
use crate::languages::observe::{Observables, Watched};
use crate::math::tape::Tape;
use crate::model::{Caution, Dynamics};

const MOST_CELLS: usize = 200_000_000;
/// A cell is held as a number and then as CSV. The longer formats are written row by row.
const CELL_BYTES: usize = 32;
const ROW_BYTES: usize = 100;

pub(super) fn check_size(observables: &Observables, schedule: &Schedule) -> Result<()> {
    let rows = schedule.times.len();
    let columns = observables.headers.len();

    let fits = if rows.saturating_mul(columns) > MOST_CELLS {
        Err(error::too_large(format!(
            "{rows} rows of {columns} columns are more than the limit of 200,000,000 cells"
        )))
    } else {
        memory::require(rows, "rows", ROW_BYTES + CELL_BYTES * columns)
    };
    Ok(fits.map_err(|found| found.help("ask for fewer with ⟦points⟧ or ⟦observe⟧"))?)
}

/// How each column follows from the statistics.
pub(super) struct Columns<'a> {
    pub headers: &'a [String],
    /// The columns that have a band.
    pub banded: &'a [usize],
    /// Those that are left empty where they are not finite.
    pub optional: &'a [usize],
    /// Gives each column, and then each band.
    pub formulas: &'a Tape,
    /// The values of the parameters.
    pub values: &'a [f64],
}

impl Columns<'_> {
    /// A row for each of those measured, after `time` if there are times.
    pub fn tabulate(&self, times: Option<&[f64]>, measured: Measured) -> Result<Table> {
        let mut table = Table {
            warnings: measured.notes,
            ..Table::default()
        };
        if times.is_some() {
            table.header.push("time".into());
            table.shape = Shape::Curves {
                across: "time".into(),
                is_logarithmic: false,
            };
        }
        table.header.extend_from_slice(self.headers);

        let mut machine = self.formulas.machine(self.values);
        let mut bands = vec![Vec::new(); self.banded.len()];
        for (at, statistics) in measured.rows.into_iter().enumerate() {
            let time = times.map(|times| times[at]);
            let mut cells = machine.run(&statistics);
            let mut row = Vec::with_capacity(table.header.len());
            row.extend(time);
            row.extend(cells.by_ref().take(self.headers.len()));
            for (band, spread) in bands.iter_mut().zip(cells) {
                band.push(spread);
            }

            let first = usize::from(time.is_some());
            for (column, value) in row[first..]
                .iter_mut()
                .enumerate()
                .filter(|(_, value)| !value.is_finite())
            {
                if !self.optional.contains(&column) {
                    return Err(not_finite(&self.headers[column], time).into());
                }
                *value = f64::NAN;
            }
            table.rows.push(row);
        }

        table.bands = self
            .banded
            .iter()
            .map(|&column| self.headers[column].clone())
            .zip(bands)
            .collect();
        Ok(table)
    }
}

fn not_finite(column: &str, time: Option<f64>) -> Diagnostic {
    let when = time.map_or(String::new(), |time| format!(" at time {}", short(time)));
    error::bad_value(format!("`{column}` is not a finite number{when}"))
        .help("look for a division by zero, or the root or logarithm of a number that is not above zero")
}

impl Model {
    /// The table of `observables`, with each note tied to this model's text.
    pub(super) fn tabulate(
        &self,
        observables: &Observables,
        values: &[f64],
        times: Option<&[f64]>,
        mut measured: Measured,
    ) -> Result<Table> {
        measured
            .notes
            .extend(raised(&observables.watched, &measured.rows, times));
        measured.notes = measured
            .notes
            .into_iter()
            .map(|note| note.within(&self.population.source))
            .collect();
        let columns = Columns {
            headers: &observables.headers,
            banded: &observables.banded,
            optional: &observables.optional,
            formulas: &observables.tape,
            values,
        };
        let explained = |failure: Error| Error::new([observables.notes.clone(), failure.into_diagnostics()].concat());
        let mut table = columns.tabulate(times, measured).map_err(explained)?;
        table.warnings.extend_from_slice(&observables.notes);

        if let (Shape::Curves { across, .. }, Dynamics::Ticks(ticks)) = (&mut table.shape, &self.population.dynamics) {
            *across = match ticks.stride() {
                1 => "time (ticks)".into(),
                period => format!("time (cycles of {period} ticks)"),
            };
        }
        Ok(table)
    }
}

/// The cautions whose statistics show that they have held.
fn raised(watched: &[Watched], rows: &[Vec<f64>], times: Option<&[f64]>) -> Vec<Diagnostic> {
    /// A chance below this may be the error of the exact analysis.
    const LEAST_CHANCE: f64 = 1e-9;

    let mut found = Vec::<Diagnostic>::new();
    for (at, row) in rows.iter().enumerate() {
        for Watched { statistic, diagnostic } in watched {
            // One note speaks for all those with the same advice.
            if row[*statistic] > LEAST_CHANCE && found.iter().all(|own| own.advice() != diagnostic.advice()) {
                let when = match times {
                    Some(times) => format!("in some runs by time {}", short(times[at])),
                    None => "at times in the long run".into(),
                };
                found.push(diagnostic.clone().filled(Caution::WHEN, &when));
            }
        }
    }
    found
}
