//! One row for each point of a grid of parameters and starts.

use super::{Model, Options, Prepared, Simulation};
use crate::base::memory;
use crate::base::meter::Meter;
use crate::base::number::short;
use crate::base::table::Table;
use crate::base::{Result, Severity, error, warning};
use crate::output::plot::chart::HeatMap;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(crate) const MOST_POINTS: usize = 10_000_000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Axis {
    pub name: String,
    pub values: Vec<f64>,
    pub logarithmic: bool,
}

/// Gives the table at one point.
type Work<'a> = dyn Fn(&[(&str, f64)]) -> Result<Table> + Sync + 'a;

/// What is done at each point.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Task {
    Solve,
    Steady,
    /// Every point uses the same seed, so that neighbours differ by their parameters more than by chance.
    Simulate {
        runs: u64,
        seed: u64,
    },
}

/// The columns at one point, or none if it failed, and what went wrong or needs a warning there.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Point {
    pub values: Option<Vec<f64>>,
    pub remarks: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sweep {
    pub axes: Vec<Axis>,
    pub headers: Vec<String>,
    pub points: Vec<Point>,
}

pub(crate) fn size(axes: &[Axis]) -> Result<usize> {
    if let Some(at) = (1..axes.len()).find(|&at| axes[..at].iter().any(|other| other.name == axes[at].name)) {
        return Err(error(format!("--vary names `{}` twice", axes[at].name)).into());
    }
    let size = axes
        .iter()
        .try_fold(1_usize, |size, axis| size.checked_mul(axis.values.len()));
    size.filter(|size| (1..=MOST_POINTS).contains(size))
        .ok_or_else(|| error("the grid has more than the limit of 10,000,000 points").into())
}

/// The values at a point of the grid, where the last axis changes fastest.
pub(crate) fn place(axes: &[Axis], mut point: usize) -> Vec<(&str, f64)> {
    let mut place: Vec<_> = (axes.iter().rev())
        .map(|axis| {
            let at = point % axis.values.len();
            point /= axis.values.len();
            (axis.name.as_str(), axis.values[at])
        })
        .collect();
    place.reverse();
    place
}

/// The point in the middle of every axis.
pub(crate) fn middle(axes: &[Axis]) -> usize {
    axes.iter()
        .fold(0, |point, axis| point * axis.values.len() + axis.values.len() / 2)
}

/// Computes `points` of the grid. `model` must have been compiled at one of the grid's points.
pub(crate) fn run(
    model: Model,
    options: &Options,
    axes: Vec<Axis>,
    task: Task,
    points: &[usize],
    meter: &Meter,
) -> Result<Sweep> {
    // Only the last row is wanted, but the rows are the steps of the positive scheme.
    let last = options.schedule(&model.inner)?.times.last().copied();
    let options = &Options {
        times: if options.solver == crate::engines::solve::Solver::Positive {
            options.times.clone()
        } else {
            last.into_iter().collect()
        },
        ..options.clone()
    };
    let each = |headers: &[String], work: &Work| -> Result<_> {
        memory::require(points.len(), "points", 200 + 40 * headers.len())
            .map_err(|found| found.help("divide them with --shard, or pick columns with --observe"))?;
        let done = AtomicUsize::new(0);
        let one = |&point: &usize| {
            let outcome = work(&place(&axes, point));
            meter.set((done.fetch_add(1, Relaxed) + 1) as f64 / points.len() as f64);
            read(headers, outcome)
        };
        let distinct = |header: &String| {
            if axes.iter().any(|axis| axis.name == *header) {
                format!("[{header}]")
            } else {
                header.clone()
            }
        };
        Ok((
            headers.iter().map(distinct).collect(),
            points.par_iter().map(one).collect(),
        ))
    };
    let (headers, points) = if let Task::Simulate { runs, seed } = task {
        // The points keep the threads busy, unless there are too few of them.
        let threads = rayon::current_num_threads().div_ceil(points.len().max(1));
        let simulation = Simulation {
            threads,
            ..Simulation::new(model, options, runs, seed)?
        };
        let (simulator, idle) = (simulation.simulator()?, Meter::default());
        each(
            &simulation.observables.headers,
            &|changes| match simulation.model.values_with(changes) {
                Some(values) => simulation.summary(
                    &simulator,
                    &values,
                    simulation.tally(&simulator, &values, 0..runs, &idle, None)?,
                ),
                None => Simulation {
                    threads,
                    ..Simulation::new(simulation.model.varied(changes)?, options, runs, seed)?
                }
                .table(&idle, None),
            },
        )
    } else {
        let prepared = Prepared::new(model, options)?;
        each(&prepared.observables.headers, &|changes| {
            if matches!(task, Task::Steady) {
                prepared.steady(changes)
            } else {
                prepared.solve(changes)
            }
        })
    }?;
    Ok(Sweep { axes, headers, points })
}

fn read(headers: &[String], outcome: Result<Table>) -> Point {
    let failed = |why: &str| Point {
        values: None,
        remarks: vec![why.to_owned()],
    };
    match outcome {
        Err(failure) => failed(failure.summary()),
        Ok(table) if !table.header.ends_with(headers) || table.header.len() > headers.len() + 1 => {
            failed("the model has other columns here; name some with --observe")
        }
        Ok(table) => Point {
            values: table.rows.last().map(|row| row[row.len() - headers.len()..].to_vec()),
            remarks: table
                .notes
                .iter()
                .filter(|note| note.severity() == Severity::Warning)
                .map(|note| note.message().to_owned())
                .collect(),
        },
    }
}

impl Sweep {
    /// The table of a whole grid.
    pub fn table(&self) -> Result<Table> {
        let mut table = Table {
            header: self
                .axes
                .iter()
                .map(|axis| &axis.name)
                .chain(&self.headers)
                .cloned()
                .collect(),
            ..Table::default()
        };
        let mut unsaid = 0;
        for (at, point) in self.points.iter().enumerate() {
            let place = place(&self.axes, at);
            let cells = (0..self.headers.len()).map(|column| {
                point
                    .values
                    .as_ref()
                    .and_then(|values| values.get(column))
                    .copied()
                    .unwrap_or(f64::NAN)
            });
            table
                .rows
                .push(place.iter().map(|entry| entry.1).chain(cells).collect());
            for remark in &point.remarks {
                let spot = || {
                    place
                        .iter()
                        .map(|(name, value)| format!("{name} = {}", short(*value)))
                        .collect::<Vec<_>>()
                        .join(", ")
                };
                let verb = if point.values.is_some() { "at" } else { "no result at" };
                if table.notes.len() < 10 {
                    table.notes.push(warning(format!("{verb} {}: {remark}", spot())))
                } else {
                    unsaid += 1
                }
            }
        }
        let failed = self.points.iter().filter(|point| point.values.is_none()).count();
        table.notes.extend((unsaid > 0).then(|| {
            warning(format!(
                "{unsaid} more such warnings; {failed} of {} points have no result",
                self.points.len()
            ))
        }));
        if failed == self.points.len() {
            table.notes.push(error("no point of the sweep has a result"));
            return Err(crate::base::Error(table.notes));
        }
        Ok(table)
    }

    /// The first six columns over a grid of two.
    pub fn heat_map(&self) -> Option<HeatMap> {
        let [across, upward] = &self.axes[..] else { return None };
        let values = |column: usize| {
            self.points
                .iter()
                .map(|point| {
                    point
                        .values
                        .as_ref()
                        .and_then(|values| values.get(column))
                        .copied()
                        .unwrap_or(f64::NAN)
                })
                .collect()
        };
        let panels = self
            .headers
            .iter()
            .enumerate()
            .take(6)
            .map(|(column, name)| (name.clone(), values(column)))
            .collect();
        Some(HeatMap {
            axes: [across, upward].map(|axis| (axis.name.clone(), axis.values.clone())),
            panels,
        })
    }
}
