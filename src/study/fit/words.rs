//! A fit in words for its reader, and as a file of values for the next command.

use super::estimates::{Estimates, Row};
use super::matches::Match;
use super::subject::Subject;
use crate::base::number::{exact, short, significant};
use crate::base::{Table, listed};
use crate::derive::Analysis;
use crate::study::model::Model;

/// A longer list of counts would not be read.
const MOST_STARTS_SHOWN: usize = 8;

fn matched(subject: &Subject) -> Vec<String> {
    let written = |own: &Match| match subject.options.analysis {
        Analysis::Exact => format!("{} ~ {}", own.column, own.mean.text()),
        _ => own.written(),
    };
    subject.matches.iter().map(written).collect()
}

fn start_time(subject: &Subject) -> String {
    let time = short(subject.options.from);
    match &subject.times.origin {
        Some(origin) => format!("time {time}, in days since {origin}"),
        None => format!("time {time}"),
    }
}

fn start_counts(model: &Model) -> String {
    let population = &model.population;
    let starts = population.starts(&population.graph.values()).unwrap_or_default();
    let filled = population
        .counters
        .iter()
        .zip(starts)
        .filter(|&(_, count)| count != 0.0);
    let mut counts: Vec<_> = filled
        .map(|(own, count)| format!("{} = {}", own.name, short(count)))
        .collect();

    if counts.len() > MOST_STARTS_SHOWN {
        let more = counts.split_off(MOST_STARTS_SHOWN).len();
        counts.push(format!("and {more} more"));
    }
    if counts.is_empty() {
        "nobody".into()
    } else {
        counts.join(", ")
    }
}

fn percent(level: f64) -> String {
    format!("{}%", significant(100.0 * level, 6))
}

pub(super) fn summary(subject: &Subject, estimates: &Estimates, model: &Model, curves: &Table) -> String {
    let observed = curves.column("observed").unwrap_or_default();
    let observations = observed.iter().filter(|value| !value.is_nan()).count();
    let method = if subject.fit.profiles {
        "the profile likelihood"
    } else {
        "the standard errors"
    };
    let agreed = match (estimates.estimate.found.agreed, subject.fit.starts) {
        (_, 1) => "There was one start".into(),
        (0, starts) => format!("A profile found a better fit than any of the {starts} starts"),
        (agreed, starts) => format!("{agreed} of {starts} starts agreed"),
    };

    let lines = [
        format!("Fitted {} to {observations} observations.", listed(matched(subject))),
        format!(
            "The model starts at {}, with {}.",
            start_time(subject),
            start_counts(model)
        ),
        format!(
            "{agreed}. The limits are those of {} intervals, from {method}.",
            percent(subject.fit.level)
        ),
    ];
    lines.join("\n") + "\n"
}

fn interval(row: &Row) -> String {
    match row.interval {
        [lower, upper] if lower.is_nan() && upper.is_nan() => "no limits".into(),
        [lower, upper] if lower.is_nan() => format!("up to {}", short(upper)),
        [lower, upper] if upper.is_nan() => format!("from {}", short(lower)),
        [lower, upper] => format!("from {} to {}", short(lower), short(upper)),
    }
}

pub(super) fn values(subject: &Subject, estimates: &Estimates, model: &Model) -> String {
    // Another command would refuse a name that only a match has.
    let plain = model.with(|settings| {
        settings.mentioned.clear();
        settings.lenient = true;
    });
    let assignment = |name: &str, value: f64| {
        let is_known = plain.as_ref().map_or(true, |plain| !plain.direction(name).is_empty());
        format!("{}{name} = {}", if is_known { "" } else { "# " }, exact(value))
    };

    let mut lines: Vec<_> = matched(subject)
        .iter()
        .map(|own| format!("# Fitted to {own}"))
        .collect();
    lines.push(format!("# The model starts at {}.", start_time(subject)));
    lines.push(format!(
        "# Each estimate has its {} interval.",
        percent(subject.fit.level)
    ));
    let (free, others) = estimates.rows.split_at(subject.free.len());
    lines.extend(
        free.iter()
            .map(|row| format!("{}  # {}", assignment(&row.name, row.estimate), interval(row))),
    );

    let settings = &model.settings;
    let given: Vec<_> = [&settings.values, &settings.set, &settings.init, &settings.varied]
        .into_iter()
        .flatten()
        .collect();
    let is_last = |at: usize| given[at + 1..].iter().all(|(later, _)| *later != given[at].0);
    let kept = (0..given.len()).filter(|&at| is_last(at)).map(|at| given[at]);
    let set: Vec<_> = kept
        .filter(|(name, _)| free.iter().all(|row| row.name != *name))
        .collect();
    if !set.is_empty() {
        lines.push("\n# These were set.".into());
    }
    lines.extend(set.into_iter().map(|(name, value)| assignment(name, *value)));

    lines.push(String::new());
    lines.extend(
        others
            .iter()
            .map(|row| format!("# {} = {}, {}", row.name, short(row.estimate), interval(row))),
    );
    lines.extend(
        estimates
            .totals()
            .map(|(name, value)| format!("# {name} = {}", short(value))),
    );
    lines.join("\n") + "\n"
}
