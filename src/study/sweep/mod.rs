//! How does the result depend on some parameters and starts? One row for each point of a grid.
//!
//! Each [`Axis`] lists the values of one name, and the grid is their product. A point is found from its number alone, so
//! points can be worked out in any order, on any thread or machine. The model is compiled once for all of them, unless a
//! value changes its shape.

mod axis;
mod grid;

pub use axis::Axis;
pub(super) use axis::MOST_POINTS;
pub(super) use grid::{Grid, Swept};

use super::model::Model;
use super::options::Options;
use super::simulate::Simulation;
use super::solve::Prepared;
use crate::base::{MODEL_LIMIT, Progress, Result, Source, Table, error, memory};
use crate::derive::Analysis;
use crate::model::{Language, Settings};
use grid::{Point, Rows};
use rayon::prelude::*;
use std::sync::Arc;

/// If the model is unsound in the middle of the grid, about this many other points are tried.
const MOST_TRIES: usize = 40;
/// What a point takes while the sweep is held, and each of its columns.
const POINT_BYTES: usize = 200;
const COLUMN_BYTES: usize = 40;

/// A grid of values, and what to compute at each point of it. Start from `Sweep::default()` and change fields.
///
/// ```
/// use throng::{Axis, Language, Model, Options, Settings, Sweep};
///
/// let text = "r = 1; Idle = (start, r).Busy; Busy = (finish, 3).Idle; Idle[8]";
/// let model = Model::compile("m.pepa", text, Language::Pepa, &Settings::default())?;
/// let mut sweep = Sweep::default();
/// sweep.vary = vec![Axis::new("r", [1.0, 3.0])];
/// sweep.steady = true;
/// assert_eq!(model.sweep(&Options::default(), &sweep)?.to_csv(), "r,Idle,Busy\n1,6,2\n3,4,4\n");
/// # Ok::<(), throng::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sweep {
    /// The axes of the grid. The last changes fastest.
    pub vary: Vec<Axis>,
    /// Report the steady state, and not the last time.
    pub steady: bool,
    /// Let each point settle, and give it a row for each point of its cycle, up to 200. For ODEs those are the turning
    /// points of the first column.
    pub attractor: bool,
    /// Simulate this many runs at each point.
    pub runs: Option<u64>,
    /// The seed of the runs. It is the same at each point, so that neighbours differ by their values more than by chance.
    pub seed: u64,
}

impl Sweep {
    /// Like [`Model::compile`], at a point of the grid. It serves a model that is unsound without the grid's values.
    pub fn compile(
        &self,
        name: &str,
        contents: impl AsRef<[u8]>,
        language: Language,
        settings: &Settings,
    ) -> Result<Model> {
        let source = Source::read(name, contents.as_ref(), MODEL_LIMIT)?;
        self.compile_where_sound(&source, language, &settings.with_graph_measured()?)
    }

    /// The middle is tried first, since the ends are often 0.
    fn compile_where_sound(&self, source: &Arc<Source>, language: Language, settings: &Settings) -> Result<Model> {
        let grid = Grid::new(&self.vary);
        let size = grid.size()?;
        let compile_at = |point: usize| {
            let mut settings = settings.clone();
            settings.vary(&grid.place(point));
            settings.varied_by = Some("⟦vary⟧");
            Model::from_source(source, language, settings)
        };

        compile_at(grid.middle()).or_else(|failure| {
            let mut others = (0..size).step_by(size.div_ceil(MOST_TRIES)).chain([size - 1]);
            others.find_map(|point| compile_at(point).ok()).ok_or(failure)
        })
    }

    /// `model` with each axis as a parameter, so that most points need no compiling of their own.
    pub(super) fn fit(&self, model: &Model) -> Result<Model> {
        let varied = model.settings.varied.iter().map(|(name, _)| name);
        if varied.eq(self.vary.iter().map(|axis| &axis.name)) {
            return Ok(model.clone());
        }
        self.compile_where_sound(&model.population.source, model.language, &model.settings)
    }
}

impl Model {
    /// One row for each point of a grid: its values, and then the observables. A point that fails is NaN, with a warning.
    pub fn sweep(&self, options: &Options, sweep: &Sweep) -> Result<Table> {
        let size = Grid::new(&sweep.vary).size()?;
        self.sweep_points(options, sweep, &(0..size).collect::<Vec<_>>())?
            .table()
    }

    /// One row for each point of a grid, with the columns `headers` of what `ask` gives there.
    pub(super) fn over_grid(
        &self,
        axes: &[Axis],
        headers: &[String],
        progress: &Progress,
        ask: &Question,
    ) -> Result<Table> {
        let grid = Grid::new(&self.spelt(axes));
        let points: Vec<_> = (0..grid.size()?).collect();
        let work = Work {
            grid,
            points: &points,
            rows: Rows::Last,
            progress,
        };
        work.at_each_point(headers, ask)?.table()
    }

    fn spelt(&self, axes: &[Axis]) -> Vec<Axis> {
        let spelt = |axis: &Axis| Axis {
            name: self.spelling_of(&axis.name).into_owned(),
            ..axis.clone()
        };
        axes.iter().map(spelt).collect()
    }

    pub(super) fn sweep_points(&self, options: &Options, sweep: &Sweep, points: &[usize]) -> Result<Swept> {
        if sweep.runs.is_some() && (sweep.steady || options.analysis != Analysis::Mean) {
            return Err(
                error::setting("⟦runs⟧ simulates each point, so it cannot go with ⟦steady⟧ or ⟦analysis⟧").into(),
            );
        }
        if sweep.attractor && (sweep.steady || sweep.runs.is_some()) {
            return Err(error::setting("⟦attractor⟧ cannot go with ⟦steady⟧ or ⟦runs⟧").into());
        }
        let sweep = Sweep {
            vary: self.spelt(&sweep.vary),
            ..sweep.clone()
        };
        let model = sweep.fit(self)?;
        let work = Work {
            grid: Grid::new(&sweep.vary),
            points,
            rows: if sweep.attractor { Rows::All } else { Rows::Last },
            progress: &options.progress,
        };

        let mut options = options.for_part().for_last_row(&model.population)?;
        // A single point speaks for the whole.
        if let [_] = points {
            options.progress = work.progress.clone();
        }

        if let Some(runs) = sweep.runs {
            return work.simulate(model, &options, runs, sweep.seed);
        }
        let prepared = Prepared::new(model, &options.for_long_run(sweep.steady || sweep.attractor))?;
        let ask = if sweep.steady {
            Prepared::steady
        } else if sweep.attractor {
            prepared.check_can_cycle()?;
            Prepared::attractor
        } else {
            Prepared::solve
        };
        work.at_each_point(prepared.headers(), &|changes| ask(&prepared, changes))
    }
}

/// Gives the table at one point.
pub(super) type Question<'a> = dyn Fn(&[(&str, f64)]) -> Result<Table> + Sync + 'a;

/// The points to compute.
struct Work<'a> {
    grid: Grid,
    points: &'a [usize],
    rows: Rows,
    progress: &'a Progress,
}

impl Work<'_> {
    fn simulate(self, model: Model, options: &Options, runs: u64, seed: u64) -> Result<Swept> {
        // The points keep the threads busy, unless there are too few of them.
        let threads = rayon::current_num_threads().div_ceil(self.points.len().max(1));
        let simulation_of =
            |model| Simulation::new(model, options, runs, seed).map(|own| Simulation { threads, ..own });
        let simulation = simulation_of(model)?;
        let runner = simulation.runner()?;

        self.at_each_point(&simulation.observables.headers, &|changes| {
            if let Some(values) = simulation.model.values_with(changes) {
                return runner.table(&values);
            }
            let own = simulation_of(simulation.model.varied(changes)?)?;
            own.runner()?.table(&own.model.population.graph.values())
        })
    }

    fn at_each_point(self, headers: &[String], ask: &Question) -> Result<Swept> {
        let count = self.points.len();
        memory::require(count, "points", POINT_BYTES + COLUMN_BYTES * headers.len())
            .map_err(|found| found.help("divide them with ⟦shard⟧, or pick columns with ⟦observe⟧"))?;

        let tally = self.progress.tally(count);
        let compute = |&point: &usize| {
            let outcome = ask(&self.grid.place(point));
            tally.add_one()?;
            Ok(Point::new(headers, self.rows, outcome))
        };
        let points = self.points.par_iter().map(compute).collect::<Result<_>>()?;

        let distinct = |header: &String| {
            let is_taken = self.grid.axes().any(|axis| axis.name == *header);
            if is_taken {
                format!("[{header}]")
            } else {
                header.clone()
            }
        };
        Ok(Swept {
            headers: headers.iter().map(distinct).collect(),
            grid: self.grid,
            rows: self.rows,
            points,
        })
    }
}
