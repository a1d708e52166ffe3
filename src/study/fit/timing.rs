//! The ways in which the times of some data may not mean what the modeller thinks.

use super::subject::Subject;
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error, note, warning};
use crate::languages::data::{Reading, spacing};
use crate::languages::observe::looks_back;
use rustc_hash::FxHashMap;

/// A first row is long after the start if the wait is more than so many times the length of the data, and of a spacing.
const LONG_IN_SPANS: f64 = 3.0;
const LONG_IN_SPACINGS: f64 = 10.0;
/// As seconds since 1970 this is in 1973. No model is meant to wait so long, and following one would take minutes.
const LONGEST_WAIT: f64 = 1e8;
/// An interval stands out if it is more than so many times as long as another.
const LONGER: f64 = 1.9;

pub(super) fn check_times(subject: &Subject, warnings: &mut Vec<Diagnostic>) -> Result<()> {
    warnings.extend(late_first_row(subject)?);
    warnings.extend(fresh_start(subject));
    warnings.extend(repeats(subject));
    Ok(())
}

fn point_at_time(subject: &Subject, found: Diagnostic, row: usize, label: &str) -> Diagnostic {
    subject.records.point(found, subject.times.cells[row], label)
}

/// The spacing of the rows, if the first is long after the start.
fn spacing_if_late(subject: &Subject) -> Option<f64> {
    let first = subject.schedule.times[0];
    let wait = first - subject.schedule.start;
    let is_late =
        |spacing: &f64| wait > LONG_IN_SPANS * (subject.schedule.end() - first) && wait > LONG_IN_SPACINGS * spacing;
    spacing(&subject.schedule.times).filter(is_late)
}

fn late_first_row(subject: &Subject) -> Result<Option<Diagnostic>> {
    let Some(spacing) = spacing_if_late(subject) else {
        return Ok(None);
    };
    let first = subject.schedule.times[0];
    let has_incidence = subject.matches.iter().any(|own| looks_back(own.mean.text()));
    let better = short(if has_incidence { first - spacing } else { first });
    let message = format!(
        "the model starts at time {}, long before the first row",
        short(subject.schedule.start)
    );
    let help = format!("if its start is meant to be when the data begin, pass `⟦from={better}⟧`");
    let row = subject.times.values.iter().position(|&time| time == first).unwrap_or(0);

    if first - subject.schedule.start > LONGEST_WAIT {
        let found = error::bad_value(message).help(format!("{help}; write seconds since 1970 as dates"));
        return Err(point_at_time(subject, found, row, "the first row").into());
    }
    Ok(Some(point_at_time(
        subject,
        warning(message).help(help),
        row,
        "the first row",
    )))
}

/// Times that rise, drop below the first, and rise again are like the weeks of two years.
fn fresh_start(subject: &Subject) -> Option<Diagnostic> {
    let times = &subject.times.values;
    let runs: Vec<_> = times.chunk_by(|a, b| a < b).collect();
    let [before, after] = runs[..] else { return None };

    let is_wrapped = before.len() > 1 && after.len() > 1 && after[after.len() - 1] < before[0];
    let found = warning("the times start again here, so these rows are taken to come before those above")
        .help("if they are weeks or days of the next year, write dates, such as 2025-W01");
    is_wrapped.then(|| point_at_time(subject, found, before.len(), "earlier than the first row"))
}

fn repeats(subject: &Subject) -> Option<Diagnostic> {
    let times = &subject.times.values;
    if times.len() > 1 && subject.schedule.times.len() == 1 {
        let found = warning("every row has the same time").help("name the column of the times with ⟦time_column⟧");
        return Some(point_at_time(subject, found, 0, "this is taken as the time"));
    }

    let mut first_rows = FxHashMap::default();
    times.iter().enumerate().find_map(|(row, time)| {
        let label = subject
            .records
            .label_between(*first_rows.entry(time.to_bits()).or_insert(row), row)?;
        let found = warning(format!(
            "rows with one time differ in `{label}`, but are fitted as repeats of one count"
        ))
        .help("if they count different things, give each a column and a match of its own");
        Some(point_at_time(subject, found, row, "this time has come before"))
    })
}

/// An incidence counts from the row before, whatever that holds. This tells if that may not be what its `readings` do.
pub(super) fn check_intervals(subject: &Subject, column: &str, readings: &[Reading]) -> Option<Diagnostic> {
    let times = &subject.schedule.times;
    let interval = |reading: &Reading| {
        let row = subject.scheduled(reading.row);
        times[row]
            - row
                .checked_sub(1)
                .map_or(subject.schedule.start, |before| times[before])
    };
    let mut intervals: Vec<_> = readings.iter().map(interval).collect();
    intervals.sort_unstable_by(f64::total_cmp);
    let usual = intervals[(intervals.len() - 1) / 2];

    let filled: Vec<_> = readings
        .iter()
        .map(|reading| subject.times.values[reading.row])
        .collect();
    let between = spacing(&filled)?;
    if between > LONGER * usual && filled.len() > 2 {
        let found = warning(format!(
            "the values of `{column}` are {} apart, but each is matched to the incidence over only the last {}",
            short(between),
            short(usual)
        ));
        let help =
            "an empty cell ends an interval too; if these are totals, add the other columns up over the same intervals";
        return Some(subject.records.point(found.help(help), readings[0].cell, "as this is"));
    }

    // Where the intervals are of all lengths, the modeller knows that they are.
    let regular = intervals
        .iter()
        .filter(|&&own| own <= LONGER * usual && LONGER * own >= usual);
    let long = readings.iter().find(|reading| interval(reading) > LONGER * usual);
    let long = long.filter(|_| 3 * regular.count() >= 2 * readings.len())?;

    let message = format!(
        "this incidence counts over a time of {}, and most over {}",
        short(interval(long)),
        short(usual)
    );
    let from = short(subject.times.values[long.row] - usual);
    let found = match subject.scheduled(long.row) {
        0 if spacing_if_late(subject).is_some() => return None,
        0 => warning(message).help(format!(
            "add a row with an empty cell at time {from}, or start there with `⟦from={from}⟧`"
        )),
        _ => note(message)
            .help("that is right if it covers the gap; if rows are missing, put them back with empty cells"),
    };
    Some(subject.records.point(found, long.cell, "the first such cell"))
}
