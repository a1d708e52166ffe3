//! The fitted curve of each column, with its bands and its data.

use super::estimates::{Estimates, Row};
use super::observations::Observed;
use super::subject::Subject;
use crate::base::{Result, Shape, Table, sort};
use crate::derive::Analysis;
use crate::engines::fit::{Band, Evaluation, Limit, Series, Spread, Uncertain, deviations_for};
use crate::engines::measure::Schedule;
use crate::engines::solve::Course;
use crate::languages::data::Reading;
use crate::languages::observe::looks_back;
use crate::study::model::Model;
use crate::study::options::Options;

/// A smooth curve has this many pieces, besides those that the rows of the data cut.
const PIECES: usize = 200;
/// The band of an exact chain comes from so many runs.
const RUNS: u64 = 2000;
const NO_BAND: Band = Band {
    lower: f64::NAN,
    upper: f64::NAN,
};

#[derive(Clone, Copy)]
struct Point {
    time: f64,
    /// NaN between the rows of the data.
    observed: f64,
    fitted: f64,
    confidence: Band,
    prediction: Band,
}

/// The times of the data, and more between them from the start on.
fn smooth_times(subject: &Subject) -> Vec<f64> {
    let Schedule { start, times } = &subject.schedule;
    let span = subject.schedule.end() - start;
    let time = |piece: usize| match span * piece as f64 / PIECES as f64 {
        elapsed if subject.model.population.moves_in_ticks() => start + elapsed.round(),
        elapsed => start + elapsed,
    };
    // One that is a row but for rounding would stand beside it.
    let is_apart = |&time: &f64| {
        let slack = 1e-9 * span;
        let next = times.partition_point(|&row| row < time - slack);
        times.get(next).is_none_or(|&row| row > time + slack)
    };

    let mut all: Vec<_> = (0..PIECES)
        .map(time)
        .filter(is_apart)
        .chain(times.iter().copied())
        .collect();
    all.sort_unstable_by(f64::total_cmp);
    all.dedup();
    all
}

/// One point for each observation, and one for each other of the `times`. `at` gives that of a time, by its number.
fn merged(subject: &Subject, times: &[f64], readings: &[Reading], at: impl Fn(usize) -> Point) -> Vec<Point> {
    let mut observed = vec![Vec::new(); times.len()];
    for reading in readings {
        observed[times.partition_point(|&time| time < subject.times.values[reading.row])].push(reading.value);
    }

    let mut points = Vec::new();
    for (row, mut values) in observed.into_iter().enumerate() {
        let point = at(row);
        values.extend(values.is_empty().then_some(f64::NAN));
        points.extend(values.into_iter().map(|observed| Point { observed, ..point }));
    }
    points
}

fn table(subject: &Subject, columns: Vec<Vec<Point>>) -> Table {
    let header = [
        "column",
        "time",
        "observed",
        "fitted",
        "lower",
        "upper",
        "prediction_lower",
        "prediction_upper",
    ];
    let across = match (&subject.times.origin, subject.records.headings[subject.times.column]) {
        (Some(origin), _) => format!("days since {origin}"),
        (None, "") => "time".into(),
        (None, heading) => heading.into(),
    };
    let mut table = Table {
        header: header.map(String::from).to_vec(),
        shape: Shape::Panels {
            across,
            level: subject.fit.level,
        },
        ..Table::default()
    };

    for (own, points) in subject.matches.iter().zip(columns) {
        for point in points {
            let Point {
                confidence, prediction, ..
            } = point;
            table.labels.push(vec![own.column.clone()]);
            table.rows.push(vec![
                point.time,
                point.observed,
                point.fitted,
                confidence.lower,
                confidence.upper,
                prediction.lower,
                prediction.upper,
            ]);
        }
    }
    table
}

/// `course` is that of the estimates at the times of the data.
pub(super) fn of_equations(
    subject: &Subject,
    observed: &Observed,
    estimates: &Estimates,
    course: Course,
) -> Result<Table> {
    let smooth = Schedule {
        start: subject.schedule.start,
        times: smooth_times(subject),
    };
    // An incidence counts from the row before, so it has a meaning only at the rows of the data.
    let needs_rows = |number: usize| subject.matches[number].parts().any(|part| looks_back(part.text()));
    let at_rows = Courses {
        best: course,
        extremes: extremes(observed, estimates, &subject.schedule),
        times: &subject.schedule.times,
    };
    let mut between = None;
    if !(0..subject.matches.len()).all(needs_rows) {
        let best = observed.likelihood.course(&estimates.free(), &smooth);
        between = Some(Courses {
            best: best.map_err(|failure| subject.model.placed(failure))?,
            extremes: extremes(observed, estimates, &smooth),
            times: &smooth.times,
        });
    }

    let mut columns = Vec::new();
    for (number, series) in observed.likelihood.series.iter().enumerate() {
        let courses = between.as_ref().filter(|_| !needs_rows(number)).unwrap_or(&at_rows);
        let times = courses.times;
        let curve = Curve {
            series,
            courses,
            estimates,
            deviations: deviations_for(subject.fit.level),
        };
        let mut points = merged(subject, times, &observed.readings[number], |row| {
            curve.at(row, times[row])
        });
        points.retain(|point| !needs_rows(number) || point.time > smooth.start);
        curve.add_listed_spreads(&mut points, times);
        columns.push(points);
    }
    Ok(table(subject, columns))
}

/// What the model gives at some times.
struct Courses<'a> {
    times: &'a [f64],
    best: Course,
    /// At other values that the data allow.
    extremes: Vec<Course>,
}

/// The curvature at the optimum says nothing of a parameter that is on a bound or has no limit. The ends of the profiles do.
fn extremes(observed: &Observed, estimates: &Estimates, schedule: &Schedule) -> Vec<Course> {
    let free = estimates.space.free;
    let is_open = |row: &Row| {
        row.limits
            .into_iter()
            .flatten()
            .any(|limit| matches!(limit, Limit::Open(_) | Limit::Lost(_)))
    };
    if !estimates.estimate.curvature.holds_any(0..free) && !estimates.rows[..free].iter().any(is_open) {
        return Vec::new();
    }
    let solve = |found: &Evaluation| {
        observed
            .likelihood
            .sketch(&estimates.space.free_at(&found.point), schedule)
            .ok()
    };
    estimates.estimate.extremes.iter().filter_map(solve).collect()
}

struct Curve<'a> {
    series: &'a Series,
    courses: &'a Courses<'a>,
    estimates: &'a Estimates,
    deviations: f64,
}

impl Curve<'_> {
    fn fitted(&self, row: usize) -> Uncertain {
        let Courses { best, extremes, .. } = self.courses;
        let derivatives: Vec<_> = best.derivatives(row, self.series.mean).collect();
        let variance = self.estimates.estimate.curvature.variance(&derivatives);
        let mut fitted = Uncertain {
            noise: self.series.noise,
            mean: best.value(row, self.series.mean),
            variances: [variance.unwrap_or(f64::NAN); 2],
            deviations: self.deviations,
        };
        for course in extremes {
            fitted.allow(course.value(row, self.series.mean));
        }
        fitted
    }

    fn at(&self, row: usize, time: f64) -> Point {
        let fitted = self.fitted(row);
        let spread = match self.series.spread {
            Spread::Estimated(place) => self.estimates.rows[self.estimates.space.free + place].estimate,
            Spread::Given(column) => self.courses.best.value(row, column),
            Spread::Absent | Spread::Listed(_) => f64::NAN,
        };
        Point {
            time,
            observed: f64::NAN,
            fitted: fitted.mean,
            confidence: fitted.confidence(),
            prediction: fitted.prediction(spread),
        }
    }

    /// A spread that the data list is known only where there is an observation.
    fn add_listed_spreads(&self, points: &mut [Point], times: &[f64]) {
        let Spread::Listed(spreads) = &self.series.spread else {
            return;
        };
        let mut in_order: Vec<_> = self.series.observations.iter().zip(spreads).collect();
        sort::by_key(&mut in_order, |(observation, _)| observation.row);

        for (point, (_, &spread)) in points.iter_mut().filter(|point| !point.observed.is_nan()).zip(in_order) {
            point.prediction = self
                .fitted(times.partition_point(|&time| time < point.time))
                .prediction(spread);
        }
    }
}

/// For the exact chain: the mean of many runs of the fitted `model`, and the band that holds most of them.
pub(super) fn of_runs(subject: &Subject, model: &Model, readings: &[Vec<Reading>]) -> Result<Table> {
    let tail = (1.0 - subject.fit.level) / 2.0;
    let mut observe = Vec::new();
    for (number, own) in subject.matches.iter().enumerate() {
        let counted = own.mean.text();
        observe.push(format!("mean {number}={counted}"));
        observe.push(format!("lower {number}=quantile({counted}, {tail})"));
        observe.push(format!("upper {number}=quantile({counted}, 1 - {tail})"));
    }
    let options = Options {
        times: smooth_times(subject),
        observe,
        analysis: Analysis::Mean,
        ..subject.options.for_part()
    };
    let runs = model.simulate(&options, RUNS, subject.fit.seed)?;

    let column = |(number, readings): (usize, &Vec<Reading>)| {
        merged(subject, &options.times, readings, |row| {
            let (own, _) = runs.rows[row][1..].as_chunks();
            let [fitted, lower, upper] = own[number];
            Point {
                time: options.times[row],
                observed: f64::NAN,
                fitted,
                confidence: NO_BAND,
                prediction: Band { lower, upper },
            }
        })
    };
    Ok(table(subject, readings.iter().enumerate().map(column).collect()))
}
