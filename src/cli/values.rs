//! The values of flags.

use crate::study::shard::Share;
use crate::study::sweep::{Axis, MOST_POINTS};

type Parsed<T> = Result<T, String>;

#[derive(Clone, Debug)]
pub(super) struct Assignments(pub Vec<(String, f64)>);

/// A number, or a fraction such as `1/7`.
pub(super) fn number(text: &str) -> Parsed<f64> {
    let plain = |text: &str| text.trim().replace('−', "-").parse::<f64>().ok();
    let fraction = || {
        text.split_once('/')
            .and_then(|(above, below)| Some(plain(above)? / plain(below)?))
    };
    let hint = if text.trim_end().ends_with('%') {
        "; write a percentage such as 5% as 0.05"
    } else {
        ""
    };
    plain(text)
        .or_else(fraction)
        .ok_or_else(|| format!("`{}` is not a number{hint}", text.trim()))
}

/// A whole number, which may be written as `1e6`.
pub(super) fn count<T: TryFrom<u64>>(text: &str) -> Parsed<T> {
    let rounded = || {
        number(text)
            .ok()
            .filter(|value| value.fract() == 0.0 && (0.0..1e19).contains(value))
            .map(|value| value as u64)
    };
    text.parse()
        .ok()
        .or_else(rounded)
        .and_then(|value| T::try_from(value).ok())
        .ok_or_else(|| format!("`{text}` is not a whole number in range"))
}

fn name_and_rest(text: &str) -> Parsed<(String, &str)> {
    let (name, rest) = text
        .rsplit_once('=')
        .filter(|parts| !parts.0.trim().is_empty())
        .ok_or_else(|| {
            let hint = if text.trim().parse::<f64>().is_ok() {
                "; a number takes a decimal point, not a comma"
            } else {
                ""
            };
            format!("`{}` is not of the form name=value{hint}", text.trim())
        })?;
    Ok((name.trim().trim_matches('"').to_owned(), rest))
}

/// Splits at the commas that are outside parentheses and quotes.
fn items(text: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quoted) = (0, false);
    text.split(move |c| {
        quoted ^= c == '"';
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth <= 0 && !quoted
    })
}

pub(super) fn assignments(text: &str) -> Parsed<Assignments> {
    let one = |item| name_and_rest(item).and_then(|(name, value)| Ok((name, number(value)?)));
    items(text)
        .filter(|item| !item.trim().is_empty())
        .map(one)
        .collect::<Parsed<_>>()
        .map(Assignments)
}

/// How many points `FROM..TO` has, in whole steps.
fn whole_steps(from: f64, to: f64) -> Parsed<usize> {
    if from.fract() != 0.0 || to.fract() != 0.0 {
        return Err("FROM..TO goes in whole steps, so these ends need a count, as in 0.1..0.5:9".into());
    }
    Ok(((to - from).abs() + 1.0) as usize)
}

/// `k=a,b,c`, `k=FROM..TO`, `k=FROM..TO:COUNT` or `k=FROM..TO:COUNT:log`
pub(super) fn axis(text: &str) -> Parsed<Axis> {
    let (name, rest) = name_and_rest(text)?;
    let (values, logarithmic): (Vec<_>, _) = match rest.split_once("..") {
        None => (rest.split(',').map(number).collect::<Parsed<_>>()?, false),
        Some((from, rest)) => {
            let from = number(from)?;
            let (to, points, logarithmic) = match rest.split(':').collect::<Vec<_>>()[..] {
                [to] => (number(to)?, whole_steps(from, number(to)?)?, false),
                [to, points] => (number(to)?, count(points)?, false),
                [to, points, "log"] => (number(to)?, count(points)?, true),
                _ => return Err("a range is FROM..TO, FROM..TO:COUNT, or FROM..TO:COUNT:log".into()),
            };
            if !(1..=MOST_POINTS).contains(&points) || logarithmic && !(from > 0.0 && to > 0.0) {
                return Err(
                    "a range has from 1 to 10,000,000 points, and a logarithmic one has both ends above 0".into(),
                );
            }
            let value = |at: usize| {
                let share = at as f64 / (points - 1).max(1) as f64;
                let value = match logarithmic {
                    true => from * libm::pow(to / from, share),
                    // Rounding would leave a hair where whole steps pass through 0.
                    false if (to - from).abs() + 1.0 == points as f64 => from + (at as f64).copysign(to - from),
                    false => from * (1.0 - share) + to * share,
                };
                // The point is the number that the table shows.
                crate::base::number::significant(value, 12).parse().unwrap_or(value)
            };
            ((0..points).map(value).collect(), logarithmic)
        }
    };
    if values.iter().all(|value| value.is_finite()) {
        Ok(Axis {
            name,
            values,
            logarithmic,
        })
    } else {
        Err("the values must be finite".into())
    }
}

pub(super) fn share(text: &str) -> Parsed<Share> {
    let share = text.split_once('/').and_then(|(index, all)| {
        Some(Share {
            index: count(index).ok()?,
            count: count(all).ok()?,
        })
    });
    share
        .filter(|share| (1..=share.count).contains(&share.index) && share.count <= MOST_POINTS as u64)
        .ok_or("a shard is K/N, with K from 1 to N, and N at most 10,000,000".into())
}
