//! The error of each approximation against simulation of the model as written.

use super::{Model, Options, Simulation};
use crate::base::meter::Meter;
use crate::base::table::Table;
use crate::base::{Result, Severity, error, warning};
use crate::derive::Analysis;
use crate::model::{Language, Method};
use crate::output::plot::chart::{Chart, Series};

/// The noise of a statistic that is not a mean is found from this many batches of runs.
const BATCHES: u64 = 10;

pub(crate) struct Comparison {
    pub errors: Table,
    /// The simulation first, then each approximation.
    curves: Vec<(String, Table)>,
}

fn root_mean_square(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value * value, count + 1.0));
    (sum / count).sqrt()
}

/// The simulated table, and the root mean square of each column's standard error.
fn simulate(simulation: &Simulation, meter: &Meter) -> Result<(Table, Vec<f64>)> {
    let (simulator, values, runs) = (
        simulation.simulator()?,
        simulation.model.inner.graph.values(),
        simulation.runs,
    );
    let batches = if simulation.observables.banded.len() == simulation.observables.headers.len() {
        1
    } else {
        BATCHES.min(runs)
    };
    let (mut all, mut parts) = (simulation.tally(&simulator, &values, 0..0, meter, None)?, Vec::new());
    for batch in 0..batches {
        let (tally, _) = simulation.tally(
            &simulator,
            &values,
            runs * batch / batches..runs * (batch + 1) / batches,
            meter,
            None,
        )?;
        all.0.merge(&tally);
        parts.push(simulation.summary(&simulator, &values, (tally, Vec::new()))?);
    }
    let table = simulation.summary(&simulator, &values, all)?;
    let noise = |column: usize| match table.bands.get(&table.header[column]) {
        Some(spread) => root_mean_square(spread.iter().copied()) / (runs as f64).sqrt(),
        None => {
            root_mean_square(parts.iter().flat_map(|part| {
                part.rows
                    .iter()
                    .zip(&table.rows)
                    .map(|(own, all)| own[column] - all[column])
            })) / ((batches - 1).max(1) as f64).sqrt()
        }
    };
    let noise = (1..table.header.len()).map(noise).collect();
    Ok((table, noise))
}

/// `analyses` are added to the usual approximations, and each of `others` is compared by its mean field.
pub(crate) fn compare(
    model: Model,
    options: &Options,
    analyses: &[Analysis],
    others: Vec<(String, Model)>,
    (runs, seed): (u64, u64),
    meter: &Meter,
) -> Result<Comparison> {
    let (method, model) = (model.settings.method, model.into_written()?);
    let mut options = options.clone();
    if options.observe.is_empty() {
        options.observe = model
            .inner
            .columns
            .iter()
            .map(|column| format!("[{}]", crate::output::equations::text::quoted(&column.0)))
            .collect();
        options
            .observe
            .iter_mut()
            .zip(&model.inner.columns)
            .filter(|pair| !pair.1.0.contains(['=', '<', '>', '!', '(', '"']) && pair.1.0 != "time")
            .for_each(|(text, column)| *text = format!("{}={text}", column.0));
    }
    options.numerics(&model.inner)?;
    let simulation = Simulation::new(
        model.clone(),
        &Options {
            bands: true,
            ..options.clone()
        },
        runs,
        seed,
    )?;
    let mut rivals = vec![(
        if model.language == Language::Pepa {
            "stirling"
        } else {
            "mean"
        }
        .to_owned(),
        Ok(model.clone()),
        Analysis::Mean,
    )];
    if model.language == Language::Pepa {
        let hillston = model.with(|settings| settings.method = Method::Hillston);
        rivals.extend((hillston.is_ok() || method == Method::Hillston).then_some((
            "hillston".into(),
            hillston,
            Analysis::Mean,
        )));
    }
    for analysis in model
        .contacts
        .iter()
        .map(|_| Analysis::Pair)
        .chain(analyses.iter().copied())
        .filter(|&analysis| analysis != Analysis::Mean)
    {
        if rivals.iter().all(|rival| rival.2 != analysis) {
            rivals.push((analysis.name(), Ok(model.clone()), analysis));
        }
    }
    rivals.extend(
        others
            .into_iter()
            .map(|(name, other)| (name, Ok(other), Analysis::Mean)),
    );

    let (truth, noise) = simulate(&simulation, meter)?;
    let mut errors = Table {
        header: ["approximation", "name", "rms", "largest", "noise"]
            .map(Into::into)
            .to_vec(),
        notes: truth.notes.clone(),
        ..Table::default()
    };
    let mut curves = Vec::new();
    for (name, rival, analysis) in rivals {
        let order = if matches!(analysis, Analysis::Normal | Analysis::Lognormal) {
            options.order
        } else {
            2
        };
        let solver = if analysis == Analysis::Exact {
            Default::default()
        } else {
            options.solver
        };
        let solved = rival.and_then(|rival| {
            solve_what_it_has(
                &rival,
                Options {
                    analysis,
                    order,
                    solver,
                    ..options.clone()
                },
            )
        });
        let Ok(table) = solved.map_err(|failure| {
            errors
                .notes
                .push(warning(format!("`{name}` is left out: {}", failure.summary())))
        }) else {
            continue;
        };
        for (column, header) in truth.header.iter().enumerate().skip(1) {
            let Some(own) = table.column(header) else { continue };
            let gaps = || own.iter().zip(&truth.rows).map(|(own, row)| (own - row[column]).abs());
            errors.labels.push(vec![name.clone(), header.clone()]);
            errors.rows.push(vec![
                root_mean_square(gaps()),
                gaps().fold(0.0, f64::max),
                noise[column - 1],
            ]);
        }
        errors.notes.extend(
            table
                .notes
                .iter()
                .filter(|note| note.severity() != Severity::Note)
                .cloned(),
        );
        curves.push((name, table));
    }
    if curves.is_empty() {
        errors
            .notes
            .push(error("no approximation is left to compare").help("`simulate` gives the runs alone"));
        return Err(crate::base::Error(errors.notes));
    }
    curves.insert(0, ("simulation".into(), truth));
    Ok(Comparison { errors, curves })
}

/// Solves for those observables that the model and the analysis can give, if there are any.
fn solve_what_it_has(model: &Model, mut options: Options) -> Result<Table> {
    let failure = match model.prepare(&options) {
        Ok(prepared) => return prepared.solve(&[]),
        Err(failure) => failure,
    };
    let (all, bare) = (
        std::mem::take(&mut options.observe),
        Options {
            observe: vec!["0".into()],
            ..options.clone()
        },
    );
    model.prepare(&bare)?;
    options.observe = all
        .into_iter()
        .filter(|text| {
            model
                .prepare(&Options {
                    observe: vec![text.clone()],
                    ..bare.clone()
                })
                .is_ok()
        })
        .collect();
    if options.observe.is_empty() {
        Err(failure)
    } else {
        model.solve(&options)
    }
}

impl Comparison {
    /// Every trajectory, one under another. A column that an approximation lacks is left empty.
    pub fn curves(&self) -> Table {
        let header = &self.curves[0].1.header;
        let mut all = Table {
            header: ["approximation".to_owned()].iter().chain(header).cloned().collect(),
            ..Table::default()
        };
        for (name, table) in &self.curves {
            let places: Vec<_> = header
                .iter()
                .map(|name| table.header.iter().position(|own| own == name))
                .collect();
            all.labels.extend(table.rows.iter().map(|_| vec![name.clone()]));
            all.rows.extend(table.rows.iter().map(|row| {
                places
                    .iter()
                    .map(|place| place.map_or(f64::NAN, |at| row[at]))
                    .collect()
            }));
        }
        all
    }

    /// The columns that move most, each in one colour: solid for simulation, and dashed for the approximations.
    pub fn chart(&self, x_label: &str) -> Chart {
        let mut chart = Chart::new(&self.curves[0].1, x_label, 4);
        chart.series.retain(|series| series.colour.is_some());
        let alone = chart.series.len() == 1;
        for simulated in std::mem::take(&mut chart.series) {
            let rivals = self
                .curves
                .iter()
                .enumerate()
                .skip(1)
                .filter_map(|(dash, (name, table))| {
                    let colour = if alone { Some(dash % 7) } else { simulated.colour };
                    Some(Series {
                        name: format!("{}, {name}", simulated.name),
                        values: table.column(&simulated.name)?,
                        spread: Vec::new(),
                        colour,
                        dash,
                    })
                });
            chart.series.extend(
                [Series {
                    name: format!("{}, simulation", simulated.name),
                    ..simulated.clone()
                }]
                .into_iter()
                .chain(rivals),
            );
        }
        chart
    }
}
