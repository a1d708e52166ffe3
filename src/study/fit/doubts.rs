//! What the reader of an optimum should know about it.

use super::estimates::{Estimates, Row};
use super::free::Free;
use super::subject::Subject;
use crate::base::number::{short, significant};
use crate::base::{Diagnostic, listed, note, warning};
use crate::engines::fit::{Evaluation, Limit, Quantity};

/// An estimate that no longer matters, and is this many times from where it began, has run away.
const RUN_AWAY: f64 = 100.0;
/// Two optima are the same within this share of a standard error, or failing that of a reach.
const SAME_IN_ERRORS: f64 = 0.2;
const SAME_IN_REACHES: f64 = 0.02;
const SAME_COST: f64 = 0.005;
const MOST_OTHERS: usize = 3;
/// With fewer starts than this, it says little that only one has found the optimum.
const SEVERAL_STARTS: usize = 5;

pub(super) fn of_optimum(subject: &Subject, estimates: &Estimates) -> Vec<Diagnostic> {
    let mut all = Vec::new();
    all.extend(undetermined(subject, estimates));

    // A perfect fit has no intervals worth the name, so nothing more is said of them.
    let mut is_perfect = false;
    for (number, row) in estimates.rows.iter().enumerate() {
        let at_end = match subject.free.get(number) {
            Some(free) => of_free(free, estimates, number),
            None => of_noise(estimates, number).inspect(|_| is_perfect |= row.estimate.is_finite()),
        };
        match at_end {
            Some(found) => all.push(found),
            None if !is_perfect => all.extend(of_limits(row, subject.free.get(number))),
            None => {}
        }
    }

    all.extend(other_optima(subject, estimates));
    all.extend(of_search(subject, estimates).filter(|_| !is_perfect));
    all
}

fn undetermined(subject: &Subject, estimates: &Estimates) -> Option<Diagnostic> {
    let free = &estimates.rows[..subject.free.len()];
    let names: Vec<_> = free
        .iter()
        .filter(|row| row.is_undetermined)
        .map(|row| &row.name)
        .collect();
    let has_limits = |row: &Row| row.limits.is_some_and(|[lower, _]| lower != Limit::Undetermined);
    if free.iter().all(has_limits) {
        let found = warning(format!(
            "near the estimates, the data can hardly tell {} apart",
            listed(&names)
        ));
        return (!names.is_empty()).then(|| found.help("they have no standard errors, so go by their intervals"));
    }

    let found = warning(format!(
        "the data cannot tell {} apart: other values of them fit just as well",
        listed(&names)
    ));
    let help = "their intervals are left open; give one of them a value, or estimate their combination with ⟦report⟧";
    (!names.is_empty()).then(|| found.help(help))
}

fn of_free(free: &Free, estimates: &Estimates, number: usize) -> Option<Diagnostic> {
    let Row {
        name,
        estimate,
        interval,
        ..
    } = &estimates.rows[number];
    let is_idle = estimates.estimate.curvature.idle.contains(&number);
    let has_ended = is_idle || free.coordinate.is_at_limit(estimates.point()[number]);
    let has_run_away = estimate.abs() > RUN_AWAY * free.own.abs() && !interval[1].is_finite();

    let (message, help) = if free.bounds.is_some_and(|bounds| bounds.contains(estimate)) && !is_idle {
        (
            format!("the estimate of `{name}` is on its bound, {}", short(*estimate)),
            "the data would take it further, and the other estimates depend on that; widen the bound if it is not certain",
        )
    } else if has_ended && free.bounds.is_none() && *estimate < free.own / RUN_AWAY {
        (
            format!("the estimate of `{name}` runs down to its bound, 0"),
            "the model fits best without it; only its upper limit means anything",
        )
    } else if has_ended && has_run_away {
        (
            format!("the estimate of `{name}` grows without bound"),
            "the model fits best in that limit; only its lower limit means anything",
        )
    } else if is_idle {
        (
            format!(
                "`{name}` has no effect on the fit near {}, so its estimate means nothing",
                short(*estimate)
            ),
            "give it a value, or add data that depend on it",
        )
    } else {
        return None;
    };
    Some(warning(message).help(help))
}

fn of_noise(estimates: &Estimates, number: usize) -> Option<Diagnostic> {
    let Row { name, estimate, .. } = &estimates.rows[number];
    let coordinate = estimates.space.coordinates.get(number)?;
    if estimate.is_infinite() {
        let found = note(format!(
            "`{name}` has no bound, since the counts scatter no more than `poisson` allows"
        ));
        return Some(found.help("`poisson` gives the same fit, with one parameter fewer"));
    }
    let found = warning(format!("`{name}` is on its lower bound, so the intervals mean little"));
    let help = "the model meets the data to within the solver's tolerance, as it does data without noise";
    (estimates.point()[number] <= coordinate.low()).then(|| found.help(help))
}

fn of_limits(row: &Row, free: Option<&Free>) -> Vec<Diagnostic> {
    let name = &row.name;
    let mut all = Vec::new();
    for (at, (limit, side)) in row.limits.into_iter().flatten().zip(["lower", "upper"]).enumerate() {
        let bound = free.and_then(|free| free.bounds).map(|bounds| bounds[at]);
        all.extend(match limit {
            Limit::Open(_) if let Some(bound) = bound.filter(|bound| bound.is_finite()) => Some(note(format!(
                "the interval of `{name}` reaches its bound, {}, so it has no {side} limit of its own",
                short(bound)
            ))),
            Limit::Open(_) => Some(note(format!("the data put no {side} limit on `{name}`"))),
            Limit::Lost(last) => Some(
                warning(format!(
                    "the {side} limit of `{name}` was not found; it lies beyond {}",
                    short(last)
                ))
                .help("the model fails there, or the fit changes by jumps; bounds on the parameters may help"),
            ),
            Limit::At(_) | Limit::Undetermined => None,
        });
    }
    all
}

fn other_optima(subject: &Subject, estimates: &Estimates) -> Vec<Diagnostic> {
    let Estimates { space, estimate, .. } = estimates;
    let best = &estimate.found.best;
    let differs_in = |own: usize, one: &Evaluation, other: &Evaluation| {
        let gradient = Quantity::Coordinate(own).at(space, &best.point).gradient;
        let least = SAME_IN_REACHES * space.coordinates[own].reach(best.point[own]);
        let same = estimate
            .curvature
            .standard_error(&gradient)
            .map_or(least, |error| SAME_IN_ERRORS * error);
        let is_known = !estimates.rows[own].is_undetermined && !estimate.curvature.idle.contains(&own);
        is_known && (one.point[own] - other.point[own]).abs() > same
    };

    let mut distinct = vec![best];
    for other in &estimate.found.others {
        if distinct
            .iter()
            .all(|known| (0..space.free).any(|own| differs_in(own, known, other)))
        {
            distinct.push(other);
        }
    }

    let tell = |other: &&Evaluation| {
        let values = subject.free.iter().zip(space.free_at(&other.point));
        let values: Vec<_> = values
            .map(|(free, own)| format!("{} = {}", free.name, significant(own.value, 4)))
            .collect();
        let how = match other.cost - best.cost {
            ..SAME_COST => "just as well".into(),
            worse => format!("nearly as well, with a log-likelihood lower by {worse:.2}"),
        };
        warning(format!("another optimum fits {how}: {}", values.join(", ")))
            .help("the intervals may not reach it; if you know which is right, keep the other out with bounds")
    };
    // Points on one plateau all fit equally well, and one of them makes the point.
    let mut others = distinct.split_off(1);
    others.dedup_by(|later, earlier| (later.cost - earlier.cost).abs() < SAME_COST);
    others.iter().take(MOST_OTHERS).map(tell).collect()
}

fn of_search(subject: &Subject, estimates: &Estimates) -> Option<Diagnostic> {
    let found = &estimates.estimate.found;
    let starts = subject.fit.starts;
    if !found.is_optimum {
        let help =
            "the model fails just beyond these values, or the fit changes by jumps there; try bounds, or more ⟦starts⟧";
        return Some(warning("the search stopped before it came to an optimum").help(help));
    }
    if !estimates.estimate.curvature.is_bowl() {
        return Some(warning(
            "the likelihood is not a smooth peak here, so there are no standard errors",
        ));
    }

    let failed = match found.failed {
        0 => String::new(),
        failed => format!(", and the model fails at {failed}"),
    };
    let few = if found.agreed == 0 { "none" } else { "only 1" };
    let message = format!("{few} of the {starts} starts led straight to this optimum{failed}");
    let help = "there may be a better one; try more ⟦starts⟧, or narrower bounds";
    (found.agreed <= 1 && starts >= SEVERAL_STARTS).then(|| note(message).help(help))
}
