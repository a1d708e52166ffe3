//! Columns of data that scatter about the solution of the equations.

use super::matches::Match;
use super::subject::Subject;
use super::timing::check_intervals;
use crate::base::number::short;
use crate::base::{Diagnostic, Notes, Result, error, note};
use crate::engines::fit::{AboutCurve, Coordinate, LARGEST_OBSERVATION, Noise, Observation, Series, Spread};
use crate::engines::solve::{Course, Scaled};
use crate::languages::data::{Reading, Records};
use crate::languages::observe::{Observables, Part, looks_back};
use crate::model::whole;

/// A mean below zero by more than this is not the solver's error.
const ROUNDING: f64 = 1e-6;

pub(super) struct Observed<'a> {
    pub likelihood: AboutCurve,
    pub observables: Observables,
    /// For each match, the cell of each observation.
    pub readings: Vec<Vec<Reading<'a>>>,
}

impl<'a> Observed<'a> {
    pub fn new(subject: &mut Subject<'a>, warnings: &mut Vec<Diagnostic>) -> Result<Self> {
        let mut parts: Vec<Part> = Vec::new();
        let mut all = Vec::<Series>::new();
        let mut all_readings = Vec::new();
        let mut estimated = 0;

        for own in &subject.matches {
            let readings = readings(subject, own, warnings)?;
            let mean = parts.len();
            parts.push(own.mean.clone());

            let spread = match &own.spread {
                Some(part) if let Some(column) = column_named(subject, part) => {
                    Spread::Listed(spreads(subject.records, column, &readings, warnings)?)
                }
                Some(part) => {
                    parts.push(part.clone());
                    Spread::Given(mean + 1)
                }
                None if own.noise.parameter().is_some() => {
                    estimated += 1;
                    Spread::Estimated(estimated - 1)
                }
                None => Spread::Absent,
            };

            let observation = |reading: &Reading| Observation {
                row: subject.scheduled(reading.row),
                value: reading.value,
            };
            all.push(Series {
                noise: own.noise,
                mean,
                spread,
                observations: readings.iter().map(observation).collect(),
            });
            all_readings.push(readings);
        }

        let abilities = subject.options.abilities(&subject.model.population);
        let observables = Observables::of_parts(&mut subject.model.population, &parts, abilities)?;
        subject.check_enough(all_readings.iter().map(Vec::len).sum(), estimated)?;

        let Subject { model, options, .. } = &*subject;
        let equations = model.differentiated(options, &observables, &subject.directions())?;
        let numerics = options.numerics(&model.population)?;
        let observed = Self {
            likelihood: AboutCurve::new(equations, subject.schedule.clone(), all, numerics, &options.progress),
            observables,
            readings: all_readings,
        };
        observed.check_spreads(subject)?;
        Ok(observed)
    }

    /// The name and the coordinate of each spread that is estimated.
    pub fn noise_parameters(&self, subject: &Subject) -> Vec<(String, Coordinate)> {
        let mut all = Vec::new();
        for (own, series) in subject.matches.iter().zip(&self.likelihood.series) {
            if let (Some(parameter), &Spread::Estimated(place)) = (own.noise.parameter(), &series.spread) {
                all.push((
                    format!("{parameter}_{}", own.column),
                    self.likelihood.spreads[place].clone(),
                ));
            }
        }
        all
    }

    pub fn course_at(&self, subject: &Subject, free: &[Scaled]) -> Result<Course> {
        let course = self.likelihood.course(free, &subject.schedule);
        course.map_err(|failure| subject.model.placed(failure))
    }

    /// Fails if a spread that no free parameter can change is not above zero.
    fn check_spreads(&self, subject: &Subject) -> Result<()> {
        let given = |series: &Series| matches!(series.spread, Spread::Given(_));
        if !self.likelihood.series.iter().any(given) {
            return Ok(());
        }
        let Ok(course) = self.course_at(subject, &subject.own_point()) else {
            return Ok(());
        };

        for ((own, series), readings) in subject.matches.iter().zip(&self.likelihood.series).zip(&self.readings) {
            let Spread::Given(column) = series.spread else { continue };
            for (&Observation { row, .. }, reading) in series.observations.iter().zip(readings) {
                let spread = course.value(row, column);
                if spread <= 0.0 && course.derivatives(row, column).all(|derivative| derivative == 0.0) {
                    let name = own.noise.parameter().unwrap_or_default();
                    let found = error::bad_value(format!("`{name}` must be above 0, and is {} here", short(spread)));
                    return Err(subject
                        .records
                        .point(found, reading.cell, "for this observation")
                        .into());
                }
            }
        }
        Ok(())
    }

    /// Fails if even the best fit gives an observation no chance.
    pub fn check_means(&self, subject: &Subject, course: &Course) -> Result<()> {
        for ((own, series), readings) in subject.matches.iter().zip(&self.likelihood.series).zip(&self.readings) {
            let impossible = series.first_impossible(course);
            for (number, (observation, reading)) in series.observations.iter().zip(readings).enumerate() {
                let mean = course.value(observation.row, series.mean);
                let text = own.mean.text();
                let noise = own.noise.name();
                let found = match own.noise {
                    Noise::Normal => continue,
                    _ if mean < -ROUNDING => error::bad_value(format!(
                        "`{text}` is {} here, and `{noise}` needs a mean that is not negative",
                        short(mean)
                    )),
                    _ if impossible == Some(number) => error::bad_value(format!(
                        "`{text}` is zero here even in the best fit, so `{noise}` gives this observation no chance"
                    ))
                    .help(format!(
                        "give better first guesses, start the model earlier with ⟦from⟧, free its start, or add a background, as in `{noise}({text} + 0.1)`"
                    )),
                    _ => continue,
                };
                return Err(subject.records.point(found, reading.cell, "this observation").into());
            }
        }
        Ok(())
    }
}

/// The numbers in the column of a match that its noise can give, without any that have no interval.
fn readings<'a>(subject: &Subject<'a>, own: &Match, warnings: &mut Vec<Diagnostic>) -> Result<Vec<Reading<'a>>> {
    let records = subject.records;
    let column = records.find(&own.column)?;
    let mut readings = records.numbers(column, warnings)?;

    let is_at_start = |reading: &Reading| subject.times.values[reading.row] == subject.options.from;
    if let Some(first) = readings
        .iter()
        .find(|own| is_at_start(own))
        .filter(|_| looks_back(own.mean.text()))
    {
        let found = note("an incidence at the very start has no interval to count in, so it is skipped")
            .help("to use it, start one interval earlier with ⟦from⟧");
        warnings.push(records.point(found, first.cell, "this is left out"));
        readings.retain(|own| !is_at_start(own));
    }

    if readings.is_empty() {
        let found = error::file(format!("the column `{}` has no numbers to fit", own.column));
        return Err(records
            .point(found, records.headings[column], "nothing stands under this")
            .into());
    }
    if looks_back(own.mean.text()) {
        warnings.extend(check_intervals(subject, &own.column, &readings));
    }

    // One of each kind of fault makes the point.
    let mut notes = Notes::default();
    let mut helps = Vec::new();
    for reading in &readings {
        if let Some((message, help)) = impossible(own.noise, reading.value).filter(|(_, help)| !helps.contains(help)) {
            helps.push(help);
            let found = error::bad_value(format!("`{}` cannot give {message}", own.noise.name())).help(help);
            notes.push(records.point(found, reading.cell, "the first such cell"));
        }
    }
    notes.checkpoint()?;
    Ok(readings)
}

/// What is wrong with a value under some noise, and what to do.
fn impossible(noise: Noise, value: f64) -> Option<(&'static str, &'static str)> {
    if value.abs() > LARGEST_OBSERVATION {
        let help = "if it marks a missing value, leave the cell empty; or else use a larger unit";
        return Some(("a number so large", help));
    }
    if noise.is_of_counts() && value < 0.0 {
        let help = "if it corrects earlier counts, take it from those, or leave the cell empty";
        return Some(("a negative count", help));
    }
    if noise.is_of_counts() && value.fract() != 0.0 && whole(value).is_none() {
        let help = "use the raw counts; for averages, rates and shares, use `normal` or `lognormal`";
        return Some(("a count that is not a whole number", help));
    }
    let help = "use `negbin` for counts that can be 0, or else `normal`";
    (noise == Noise::Lognormal && value <= 0.0).then_some(("0 or less", help))
}

/// The column of the data that a spread names, unless the model has that name.
fn column_named(subject: &Subject, part: &Part) -> Option<usize> {
    let name = part.text().trim_matches('"');
    let is_free = !subject.model.population.names.contains_key(name) && name != "time" && name.parse::<f64>().is_err();
    subject.records.find(name).ok().filter(|_| is_free)
}

/// The number in `column` beside each of the `observations`.
fn spreads(
    records: &Records,
    column: usize,
    observations: &[Reading],
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<f64>> {
    let given = records.numbers(column, warnings)?;
    let beside = |observation: &Reading| {
        let place = given.binary_search_by_key(&observation.row, |own| own.row);
        match place.map(|place| given[place]) {
            Ok(spread) if spread.value > 0.0 => Ok(spread.value),
            other => {
                let found = error::bad_value(format!("`{}` must be above 0 in each row", records.headings[column]));
                let cell = other.map_or(observation.cell, |spread| spread.cell);
                Err(records.point(found, cell, "it is not in this one").into())
            }
        }
    };
    observations.iter().map(beside).collect()
}
