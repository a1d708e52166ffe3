//! How far is each approximation from simulation of the model as written?

use super::model::Model;
use super::options::Options;
use super::simulate::{Simulation, Tallied, USUAL_RUNS};
use crate::base::{Curves, Diagnostic, Error, ErrorKind, Result, Severity, Table, error, warning};
use crate::derive::Analysis;
use crate::engines::solve::Solver;
use crate::languages::observe::can_name_a_column;
use crate::model::Method;
use crate::output::equations::text::quoted;

/// The noise of a statistic that is not a mean is found from this many batches of runs.
const BATCHES: u64 = 10;
/// The share of the progress that goes to the runs, which are usually most of the work.
const SHARE_OF_RUNS: f64 = 0.9;

/// What to compare with simulation, besides the usual approximations. Start from `Compare::default()` and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compare {
    /// The number of runs (1000).
    pub runs: u64,
    /// One seed always gives the same runs (0).
    pub seed: u64,
    /// More approximations of the same model, besides any that [`Options::analysis`] names.
    pub analysis: Vec<Analysis>,
    /// Other models, each by its mean field, in the columns that it has too. See [`Model::compile_rival`].
    pub against: Vec<Model>,
}

impl Default for Compare {
    fn default() -> Self {
        Self {
            runs: USUAL_RUNS,
            seed: 0,
            analysis: Vec::new(),
            against: Vec::new(),
        }
    }
}

/// Some approximations, measured against simulation.
#[derive(Clone, Debug)]
pub struct Comparison {
    errors: Table,
    pub(super) simulated: Curves,
    pub(super) approximations: Vec<Curves>,
}

impl Comparison {
    /// A row for each approximation and column, labelled by both, with its `rms` and `largest` error and the runs' `noise`.
    pub fn errors(&self) -> &Table {
        &self.errors
    }

    /// Every trajectory, one under another, labelled by its approximation. A column that one of them lacks is NaN.
    pub fn curves(&self) -> Table {
        let header = &self.simulated.table.header;
        let mut all = Table::default();
        all.header.push("approximation".into());
        all.header.extend_from_slice(header);

        for Curves { name, table } in std::iter::once(&self.simulated).chain(&self.approximations) {
            let places: Vec<_> = header
                .iter()
                .map(|wanted| table.header.iter().position(|own| own == wanted))
                .collect();
            for row in &table.rows {
                all.labels.push(vec![name.clone()]);
                all.rows.push(
                    places
                        .iter()
                        .map(|place| place.map_or(f64::NAN, |at| row[at]))
                        .collect(),
                );
            }
        }
        all
    }

    /// Warnings about the runs and the approximations, and of any that had to be left out.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.errors.warnings()
    }
}

/// One approximation, yet to be solved.
struct Rival {
    name: String,
    model: Result<Model>,
    analysis: Analysis,
}

/// The simulated table, and for each column after `time` the root mean square of its standard error.
struct Truth {
    table: Table,
    noise: Vec<f64>,
}

impl Model {
    /// Measures each approximation against exact stochastic runs.
    pub fn compare(&self, options: &Options, compare: &Compare) -> Result<Comparison> {
        let written = self.clone().into_written()?;
        let mut options = options.clone();
        if options.observe.is_empty() {
            options.observe = written
                .population
                .columns
                .iter()
                .map(|column| observable_of(&column.name))
                .collect();
        }
        options.numerics(&written.population)?;

        let banded = Options {
            bands: true,
            ..options.for_part()
        };
        let simulation = Simulation::new(written.clone(), &banded, compare.runs, compare.seed)?;
        let truth = simulate(Simulation {
            progress: options.progress.part(0.0..SHARE_OF_RUNS),
            ..simulation
        })?;

        let mut errors = Table {
            header: ["approximation", "name", "rms", "largest", "noise"]
                .map(Into::into)
                .to_vec(),
            warnings: truth.table.warnings.clone(),
            ..Table::default()
        };
        let mut approximations = Vec::new();
        for Rival { name, model, analysis } in rivals(&written, self.settings.method, options.analysis, compare) {
            match model.and_then(|model| solve_what_it_has(&model, options_for(analysis, &options))) {
                Ok(table) => {
                    truth.measure(&name, &table, &mut errors);
                    approximations.push(Curves { name, table });
                }
                Err(failure) if failure.kind() == ErrorKind::Cancelled => return Err(failure),
                Err(failure) => errors
                    .warnings
                    .push(warning(format!("`{name}` is left out: {}", failure.summary()))),
            }
        }

        if approximations.is_empty() {
            let found = error::unsupported("no approximation is left to compare");
            errors.warnings.push(found.help("`simulate` gives the runs alone"));
            return Err(Error::new(errors.warnings));
        }
        options.progress.set(1.0);
        Ok(Comparison {
            errors,
            simulated: Curves {
                name: "simulation".into(),
                table: truth.table,
            },
            approximations,
        })
    }
}

/// The observable that gives a population under its own name.
fn observable_of(population: &str) -> String {
    let count = format!("[{}]", quoted(population));
    if can_name_a_column(population) && population != "time" {
        format!("{population}={count}")
    } else {
        count
    }
}

/// The approximations of a model as it is written. Hillston's is left out in silence, unless it is the `method` asked for.
fn rivals(model: &Model, method: Method, analysis: Analysis, compare: &Compare) -> Vec<Rival> {
    let mean_field = |name: &str, model| Rival {
        name: name.to_owned(),
        model,
        analysis: Analysis::Mean,
    };
    let mut rivals = Vec::new();
    if model.language.has_methods() {
        rivals.push(mean_field("stirling", Ok(model.clone())));
        let hillston = model.with(|settings| settings.method = Method::Hillston);
        if hillston.is_ok() || method == Method::Hillston {
            rivals.push(mean_field("hillston", hillston));
        }
    } else {
        rivals.push(mean_field("mean", Ok(model.clone())));
    }

    let pairs = model.settings.graph.is_some().then_some(Analysis::Pair);
    for analysis in pairs
        .into_iter()
        .chain([analysis])
        .chain(compare.analysis.iter().copied())
    {
        if rivals.iter().all(|rival| rival.analysis != analysis) {
            rivals.push(Rival {
                name: analysis.name().to_owned(),
                model: Ok(model.clone()),
                analysis,
            });
        }
    }

    for other in &compare.against {
        rivals.push(mean_field(&other.population.source.name, Ok(other.clone())));
    }
    rivals
}

/// `options` without those that `analysis` would refuse.
fn options_for(analysis: Analysis, options: &Options) -> Options {
    Options {
        analysis,
        order: if analysis.is_closure() { options.order } else { 2 },
        solver: if analysis == Analysis::Exact {
            Solver::Auto
        } else {
            options.solver
        },
        ..options.for_part()
    }
}

/// Solves for those observables that the model and the analysis can give, if there are any.
fn solve_what_it_has(model: &Model, mut options: Options) -> Result<Table> {
    let failure = match model.prepare(&options) {
        Ok(prepared) => return prepared.solve(&[]),
        Err(failure) => failure,
    };

    let wanted = std::mem::take(&mut options.observe);
    let prepare_for = |text: &str| {
        model.prepare(&Options {
            observe: vec![text.to_owned()],
            ..options.clone()
        })
    };
    // A constant fails only if the analysis itself does.
    prepare_for("0")?;

    let possible: Vec<_> = wanted.into_iter().filter(|text| prepare_for(text).is_ok()).collect();
    if possible.is_empty() {
        return Err(failure);
    }
    model.solve(&Options {
        observe: possible,
        ..options
    })
}

fn root_mean_square(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = 0.0;
    let mut count = 0.0;
    for value in values {
        sum += value * value;
        count += 1.0;
    }
    f64::sqrt(sum / count)
}

fn simulate(simulation: Simulation) -> Result<Truth> {
    let runner = simulation.runner()?;
    let values = simulation.model.population.graph.values();
    let runs = simulation.runs;
    let are_all_means = simulation.observables.banded.len() == simulation.observables.headers.len();
    let batches = if are_all_means { 1 } else { BATCHES.min(runs) };

    let mut all = runner.tally(&values, 0..0, None)?;
    let mut parts = Vec::new();
    for batch in 0..batches {
        let range = runs * batch / batches..runs * (batch + 1) / batches;
        let tally = runner.tally(&values, range, None)?.tally;
        all.tally.merge(&tally);
        parts.push(runner.summary(
            &values,
            Tallied {
                tally,
                notes: Vec::new(),
            },
        )?);
    }
    let table = runner.summary(&values, all)?;

    let noise_of = |column: usize| {
        if let Some(spread) = table.bands.get(&table.header[column]) {
            return root_mean_square(spread.iter().copied()) / (runs as f64).sqrt();
        }
        let rows = parts.iter().flat_map(|part| part.rows.iter().zip(&table.rows));
        let scatter = root_mean_square(rows.map(|(own, overall)| own[column] - overall[column]));
        scatter / ((batches - 1).max(1) as f64).sqrt()
    };
    let noise = (1..table.header.len()).map(noise_of).collect();
    Ok(Truth { table, noise })
}

impl Truth {
    /// Adds a row to `errors` for each column that `approximation` has, and its warnings.
    fn measure(&self, name: &str, approximation: &Table, errors: &mut Table) {
        let columns = self.table.header.iter().enumerate().skip(1);
        for ((column, header), &noise) in columns.zip(&self.noise) {
            let Some(own) = approximation.column(header) else {
                continue;
            };
            let gaps = own
                .iter()
                .zip(&self.table.rows)
                .map(|(own, row)| (own - row[column]).abs());
            let largest = gaps.clone().fold(0.0, f64::max);

            errors.labels.push(vec![name.to_owned(), header.clone()]);
            errors.rows.push(vec![root_mean_square(gaps), largest, noise]);
        }

        let warnings = approximation
            .warnings
            .iter()
            .filter(|found| found.severity() != Severity::Note);
        errors.warnings.extend(warnings.cloned());
    }
}
