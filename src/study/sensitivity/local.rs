//! The derivative of each column by each parameter, at the model's own values.

use super::question::{Effect, Sensitivity, add_ranked, ranking};
use crate::base::{Diagnostic, Error, ErrorKind, Result, Table, error, listed, memory, note, warning};
use crate::derive::Analysis;
use crate::engines::measure::Schedule;
use crate::engines::solve::{Course, Differentiated, Numerics, Scaled};
use crate::languages::observe::Observables;
use crate::math::expr::{Expr, Node, Op, Origin};
use crate::model::PopulationModel;
use crate::study::derivatives::no_derivative;
use crate::study::model::Model;
use crate::study::options::Options;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

/// So many parameters share one solve. More would only take more memory.
const IN_ONE_SOLVE: usize = 16;
/// What a row of the result takes, with its labels.
const ROW_BYTES: usize = 250;
/// On the way to a steady state, the rows are this many times later each. There are so many of them.
const LATER: f64 = 2.0;
const ROWS_TO_SETTLE: usize = 4;
/// The derivatives of a column have settled once they change by less than this share of the largest, or so many tolerances.
const SETTLED: f64 = 1e-5;
const TOLERANCES: f64 = 10.0;
/// The longest that ODEs are followed, and a recurrence.
const LONGEST_TIME: f64 = 1e13;
const MOST_CYCLES: f64 = 1e7;

/// The model with each wanted name as a plain parameter, and those names.
fn parameters(model: &Model, wanted: &[String], notes: &mut Vec<Diagnostic>) -> Result<(Model, Vec<String>)> {
    let mut names: Vec<_> = wanted.iter().flat_map(|name| model.members_of(name)).collect();
    let mut changes = Vec::new();
    for name in &names {
        let value = model.own_value(name)?;
        if let Some(other) = model.read_by(name, &names) {
            let found = error::setting(format!(
                "`{name}` is defined from `{other}`, so they cannot both move by themselves"
            ));
            return Err(found.help("ask for each in a command of its own").into());
        }
        // A name that is not there gets its own message.
        changes.push((
            name.as_str(),
            if model.direction(name).is_empty() && value.is_nan() {
                1.0
            } else {
                value
            },
        ));
    }
    let model = if changes.is_empty() {
        model.clone()
    } else {
        model.varied_by("⟦parameter⟧", &changes)?
    };

    if wanted.is_empty() {
        for own in model
            .population
            .graph
            .parameters
            .iter()
            .filter(|own| !own.value.is_nan())
        {
            match &own.origin {
                Origin::Model => names.push(own.name.clone()),
                Origin::Start(state) => names.push(state.clone()),
                Origin::Setting(_) | Origin::FirstValue(_) | Origin::Flag | Origin::Internal => {}
            }
        }
    }
    let mut seen = FxHashSet::default();
    names.retain(|name| seen.insert(name.clone()));

    let is_shaping = model.is_shaping();
    let (shaping, names): (Vec<_>, Vec<_>) = names.into_iter().partition(|name| is_shaping(name));
    drop(is_shaping);
    match shaping.first() {
        Some(first) if !wanted.is_empty() => return Err(no_derivative(first).into()),
        Some(_) => notes.push(note(format!(
            "there is no derivative by what decides which equations there are: {}",
            listed(&shaping)
        ))),
        None => {}
    }
    if names.is_empty() {
        let found = error::unsupported("this model has no parameters to rank");
        return Err(found.help("give its numbers names, as in `rate = 0.5;`").into());
    }
    Ok((model, names))
}

pub(super) fn derivatives(model: &Model, options: &Options, sensitivity: &Sensitivity) -> Result<Table> {
    if options.analysis == Analysis::Exact {
        let found = error::unsupported("the exact chain gives no derivatives");
        return Err(found.help("use ⟦range⟧, or `⟦analysis=lna⟧`").into());
    }
    let mut table = ranking(["value", "derivative", "elasticity"], &["elasticity"]);
    let (mut model, names) = parameters(model, &sensitivity.parameter, &mut table.warnings)?;
    let steady = sensitivity
        .steady
        .then(|| model.steady(&options.for_part()))
        .transpose()?;

    table.warnings.extend(rounded_start(&model.population));
    let abilities = options.for_long_run(sensitivity.steady).abilities(&model.population);
    let observables = Observables::new(&mut model.population, &options.observe, abilities)?;
    memory::require(names.len() * observables.headers.len(), "rows", ROW_BYTES)
        .map_err(|found| found.help("pick some with ⟦observe⟧ and ⟦parameter⟧"))?;
    let work = Work {
        model: &model,
        options: &options.for_part(),
        observables: &observables,
        schedule: options.schedule(&model.population)?,
        numerics: options.numerics(&model.population)?.finer(),
        steady: steady.as_ref().map(|steady| &steady.rows[0][..]),
    };

    let tally = options.progress.tally(names.len().div_ceil(IN_ONE_SOLVE));
    let solve = |names: &[String]| work.solve(names).and_then(|batch| tally.add_one().map(|()| batch));
    let batches: Vec<_> = names.par_chunks(IN_ONE_SOLVE).map(solve).collect();
    let mut batches = batches.into_iter().collect::<Result<Vec<_>>>()?;

    for (column, header) in observables.headers.iter().enumerate() {
        let effects = batches
            .iter()
            .flat_map(|batch| batch.effects(column, options.atol))
            .zip(&names);
        let effects: Vec<_> = effects
            .map(|(effect, parameter)| Effect { parameter, ..effect })
            .collect();
        if effects.iter().any(|effect| !effect.cells[1].is_finite()) {
            let found = error::bad_value(format!("`{header}` has no finite derivative here"));
            return Err(found
                .help("look for a division by zero, or a root or logarithm of zero")
                .into());
        }
        add_ranked(&mut table, header, effects);
    }
    let notes = std::mem::take(&mut batches[0].course.notes);
    table.warnings.extend(model.with_doubts(options, notes));
    Ok(table)
}

fn unsettled(what: &str) -> Error {
    let help = "the steady state may be unstable, or at a threshold; use a late ⟦until⟧";
    error::unsettled(format!("{what} does not settle")).help(help).into()
}

/// Each is by its number.
enum Moving {
    Column(usize),
    Derivative(usize),
}

struct Work<'a> {
    model: &'a Model,
    options: &'a Options,
    observables: &'a Observables,
    schedule: Schedule,
    numerics: Numerics,
    /// Each column in the steady state, if that is wanted.
    steady: Option<&'a [f64]>,
}

/// The derivatives by some of the parameters, which are in one row of a course.
struct Batch {
    point: Vec<Scaled>,
    course: Course,
    row: usize,
    /// The value of each column.
    values: Vec<f64>,
}

impl Batch {
    /// A column that is 0 but for the tolerance `atol` has no elasticities.
    fn effects(&self, column: usize, atol: f64) -> impl Iterator<Item = Effect<'static>> {
        let result = self.values[column];
        let derivatives = self.course.derivatives(self.row, column);
        self.point.iter().zip(derivatives).map(move |(own, scaled)| {
            let derivative = if result.is_finite() {
                scaled / own.scale
            } else {
                f64::NAN
            };
            let elasticity = if result.abs() <= atol {
                f64::NAN
            } else {
                derivative * own.value / result
            };
            Effect {
                parameter: "",
                cells: [own.value, derivative, elasticity],
                size: (derivative * own.value).abs(),
            }
        })
    }
}

impl Work<'_> {
    fn solve(&self, names: &[String]) -> Result<Batch> {
        let directions: Vec<_> = names.iter().map(|name| self.model.direction(name)).collect();
        let parameters = &self.model.population.graph.parameters;
        let scaled = |value: f64| Scaled {
            value,
            scale: if value == 0.0 { 1.0 } else { value.abs() },
        };
        let point: Vec<_> = directions.iter().map(|own| scaled(parameters[own[0]].value)).collect();

        let equations = self.model.differentiated(self.options, self.observables, &directions)?;
        let (course, row) = match self.steady {
            Some(steady) => (self.settled(&equations, &point, steady, names)?, ROWS_TO_SETTLE - 1),
            None => (
                self.course(&equations, &point, &self.schedule)?,
                self.schedule.times.len() - 1,
            ),
        };
        let values = (0..self.observables.headers.len()).map(|column| course.value(row, column));
        Ok(Batch {
            values: self.steady.map_or_else(|| values.collect(), <[f64]>::to_vec),
            point,
            course,
            row,
        })
    }

    fn course(&self, equations: &Differentiated, point: &[Scaled], schedule: &Schedule) -> Result<Course> {
        let course = equations.course(point, schedule, &self.numerics, &self.options.progress);
        course.map_err(|failure| self.model.placed(failure))
    }

    /// Follows the derivatives until they rest too. So they hold on a line of equilibria, where the way there matters.
    fn settled(
        &self,
        equations: &Differentiated,
        point: &[Scaled],
        steady: &[f64],
        names: &[String],
    ) -> Result<Course> {
        let start = self.schedule.start;
        let longest = if self.model.population.moves_in_ticks() {
            MOST_CYCLES
        } else {
            LONGEST_TIME
        };
        let mut largest = vec![0.0_f64; steady.len()];
        let mut first = 16.0;

        loop {
            let times = (0..ROWS_TO_SETTLE).map(|row| start + first * LATER.powi(row as i32));
            let schedule = Schedule {
                start,
                times: times.collect(),
            };
            // The steady state itself has been found, so it is a derivative that diverges.
            let course = self
                .course(equations, point, &schedule)
                .map_err(|failure| match failure.kind() {
                    ErrorKind::Diverged => unsettled("some derivative"),
                    _ => failure,
                })?;
            let Some(moving) = self.still_moving(&course, steady, &mut largest) else {
                return Ok(course);
            };

            first *= LATER.powi(ROWS_TO_SETTLE as i32 - 1);
            if schedule.end() - start > longest {
                return Err(unsettled(&match moving {
                    Moving::Column(own) => format!("`{}`", self.observables.headers[own]),
                    Moving::Derivative(own) => format!("the derivative by `{}`", names[own]),
                }));
            }
        }
    }

    /// Something that has not settled. `largest` keeps the size that each column has had.
    fn still_moving(&self, course: &Course, steady: &[f64], largest: &mut [f64]) -> Option<Moving> {
        let last = ROWS_TO_SETTLE - 1;
        let slack = SETTLED.max(TOLERANCES * self.options.rtol);
        let mut moving = None;
        for (column, largest) in largest.iter_mut().enumerate() {
            let own = course.derivatives(last, column).map(f64::abs).fold(0.0, f64::max);
            *largest = largest.max(course.value(0, column).abs());
            let allowed = slack * own.max(SETTLED * *largest) + TOLERANCES * self.options.atol;

            if (course.value(last, column) - steady[column]).abs() > slack * *largest + allowed {
                moving = Some(Moving::Column(column));
            }
            for row in last - 2..last {
                let mut pairs = course.derivatives(row, column).zip(course.derivatives(last, column));
                moving = pairs
                    .position(|(earlier, later)| (later - earlier).abs() > allowed)
                    .map(Moving::Derivative)
                    .or(moving);
            }
        }
        moving
    }
}

/// A start such as `floor(0.95*n)` is flat between its steps, so its derivative hides what the parameter does.
fn rounded_start(model: &PopulationModel) -> Option<Diagnostic> {
    let graph = &model.graph;
    let is_rounded = |part: Expr| matches!(graph.node(part), Node::Apply(Op::Floor, ..));
    let starts: Vec<_> = model.counters.iter().map(|counter| counter.start).collect();
    let rounded = graph.reached(&starts).into_iter().find(|&part| is_rounded(part))?;

    let names = graph
        .parameters_in(&[rounded])
        .into_iter()
        .map(|id| &graph.parameters[id].name);
    let found = warning(format!(
        "a start is rounded, so the derivatives by {} leave out how it follows them",
        listed(names)
    ));
    Some(found.help("take `floor` or `ceil` out of the start, or use `sweep`"))
}
