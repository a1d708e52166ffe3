//! The values of flags, and of a `--values` file.

use crate::source::{Notes, Result, Source, Span, error};
use crate::study::shard::Share;
use crate::study::sweep::{Axis, MOST_POINTS};
use std::sync::Arc;

type Parsed<T> = std::result::Result<T, String>;

#[derive(Clone, Debug)]
pub(super) struct Assignments(pub Vec<(String, f64)>);

/// A number, or a fraction such as `1/7`.
pub(super) fn number(text: &str) -> Parsed<f64> {
    let plain = |text: &str| text.trim().replace('−', "-").parse::<f64>().ok();
    let fraction = || text.split_once('/').and_then(|(above, below)| Some(plain(above)? / plain(below)?));
    plain(text).or_else(fraction).ok_or_else(|| format!("`{}` is not a number", text.trim()))
}

/// A whole number, which may be written as `1e6`.
pub(super) fn count<T: TryFrom<u64>>(text: &str) -> Parsed<T> {
    let rounded = || {
        number(text).ok().filter(|value| value.fract() == 0.0 && (0.0..1e19).contains(value)).map(|value| value as u64)
    };
    text.parse()
        .ok()
        .or_else(rounded)
        .and_then(|value| T::try_from(value).ok())
        .ok_or_else(|| format!("`{text}` is not a whole number in range"))
}

fn name_and_rest(text: &str) -> Parsed<(String, &str)> {
    let (name, rest) = text.rsplit_once('=').filter(|parts| !parts.0.trim().is_empty()).ok_or_else(|| {
        let hint =
            if text.trim().parse::<f64>().is_ok() { "; a number takes a decimal point, not a comma" } else { "" };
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
    items(text).filter(|item| !item.trim().is_empty()).map(one).collect::<Parsed<_>>().map(Assignments)
}

/// `k=a,b,c`, `k=FROM..TO:COUNT` or `k=FROM..TO:COUNT:log`
pub(super) fn axis(text: &str) -> Parsed<Axis> {
    let (name, rest) = name_and_rest(text)?;
    let (values, logarithmic): (Vec<_>, _) = match rest.split_once("..") {
        None => (rest.split(',').map(number).collect::<Parsed<_>>()?, false),
        Some((from, rest)) => {
            let (to, points, logarithmic) = match rest.split(':').collect::<Vec<_>>()[..] {
                [to, points] => (to, points, false),
                [to, points, "log"] => (to, points, true),
                _ => return Err("a range is FROM..TO:COUNT, or FROM..TO:COUNT:log".into()),
            };
            let (from, to, points) = (number(from)?, number(to)?, count::<usize>(points)?);
            if !(1..=MOST_POINTS).contains(&points) || logarithmic && !(from > 0.0 && to > 0.0) {
                return Err(
                    "a range has from 1 to 10,000,000 points, and a logarithmic one has both ends above 0".into()
                );
            }
            let value = |at: usize| {
                let share = at as f64 / (points - 1).max(1) as f64;
                let value =
                    if logarithmic { from * libm::pow(to / from, share) } else { from * (1.0 - share) + to * share };
                // The point is the number that the table shows.
                crate::number::significant(value, 12).parse().unwrap_or(value)
            };
            ((0..points).map(value).collect(), logarithmic)
        }
    };
    if values.iter().all(|value| value.is_finite()) {
        Ok(Axis { name, values, logarithmic })
    } else {
        Err("the values must be finite".into())
    }
}

pub(super) fn share(text: &str) -> Parsed<Share> {
    let share = text
        .split_once('/')
        .and_then(|(index, all)| Some(Share { index: count(index).ok()?, count: count(all).ok()? }));
    share
        .filter(|share| (1..=share.count).contains(&share.index) && share.count <= MOST_POINTS as u64)
        .ok_or("a shard is K/N, with K from 1 to N, and N at most 10,000,000".into())
}

/// Lines of `name = value`, with an optional `;` and comments after `#`, `%` or `//`.
pub(super) fn file(source: &Arc<Source>) -> Result<Vec<(String, f64)>> {
    let (mut notes, mut values, mut start) = (Notes::default(), Vec::new(), 0);
    for line in source.text.split_inclusive('\n') {
        let code =
            line.split(['#', '%']).next().and_then(|code| code.split("//").next()).unwrap_or_default().trim_end();
        for statement in code.split(';') {
            match assignments(statement) {
                Ok(more) => values.extend(more.0),
                Err(why) => notes.push(
                    error(why).at(Span::new(start, start + code.len()), "expected `name = value`").within(source),
                ),
            }
        }
        start += line.len();
    }
    notes.checkpoint().map(|()| values)
}
