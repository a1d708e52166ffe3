//! Makes each name that is to be estimated a parameter of the model, with a coordinate.

use super::question::Fit;
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error, note};
use crate::engines::fit::{Coordinate, Noise};
use crate::study::derivatives::no_derivative;
use crate::study::model::Model;
use crate::study::range::Range;

/// Compiling reads signs. This is negative, and yet passes wherever 0 would.
const JUST_NEGATIVE: f64 = -1e-12;

pub(super) struct Free {
    pub name: String,
    pub bounds: Option<[f64; 2]>,
    /// The value that the search starts from.
    pub own: f64,
    pub coordinate: Coordinate,
}

impl Free {
    fn new(model: &Model, range: Range, notes: &mut Vec<Diagnostic>) -> Result<Self> {
        let Range { name, bounds } = range;
        let written = model.own_value(&name)?;
        let own = match bounds {
            Some([low, high]) if written.is_nan() => middle(low, high),
            Some([low, high]) => written.clamp(low, high),
            None if written > 0.0 => written,
            None if written < 0.0 => {
                let message = format!("`{name}` is {}, but without bounds it is kept above 0", short(written));
                return Err(error::setting(message)
                    .help(format!("write `⟦free={name}=LOW..HIGH⟧`"))
                    .into());
            }
            None => {
                let found = note(format!("`{name}` has no value above 0, so its search starts around 1"));
                notes.push(found.help("give it a value, or bounds, of about the right size"));
                1.0
            }
        };

        let coordinate = match bounds {
            Some([low, high]) => Coordinate::between(low, high, own),
            None => Coordinate::positive(own),
        };
        Ok(Self {
            name,
            bounds,
            own,
            coordinate,
        })
    }
}

fn middle(low: f64, high: f64) -> f64 {
    let middle = if low > 0.0 {
        (low * high).sqrt()
    } else {
        f64::midpoint(low, high)
    };
    if middle.is_finite() {
        middle
    } else {
        1.0_f64.clamp(low, high)
    }
}

/// The names, with each family standing for its members.
fn ranges(model: &Model, fit: &Fit) -> Result<Vec<Range>> {
    let mut all = Vec::new();
    for range in &fit.free {
        // A member that is named by itself has its own bounds.
        let is_named_alone = |name: &String| fit.free.iter().any(|own| model.spelling_of(&own.name) == **name);
        let mut names = model.members_of(&range.name);
        names.retain(|name| *name == model.spelling_of(&range.name) || !is_named_alone(name));
        all.extend(names.into_iter().map(|name| Range { name, ..range.clone() }));
    }
    Range::check_all(&all, "⟦free⟧")?;
    Fit {
        free: all.clone(),
        ..fit.clone()
    }
    .check()?;
    Ok(all)
}

/// The rows of the noise have names that look like parameters.
fn check_not_of_noise(model: &Model) -> Result<()> {
    let is_unknown = |name: &&String| !model.population.names.contains_key(*name);
    for name in model.settings.free.iter().filter(is_unknown) {
        let mut parameters = Noise::ALL.into_iter().filter_map(Noise::parameter);
        if let Some(parameter) = parameters.find(|own| name.starts_with(&format!("{own}_"))) {
            let found = error::unknown_name(format!("the model has no parameter `{name}`")).help(format!(
                "to bound the `{parameter}` of some noise, also make it the second argument, as in `NOISE(I, {name})`"
            ));
            return Err(found.into());
        }
    }
    Ok(())
}

/// The model in which each free name is a plain parameter.
pub(super) fn release(model: &Model, fit: &Fit, notes: &mut Vec<Diagnostic>) -> Result<(Model, Vec<Free>)> {
    let told = model.with(|settings| fit.tell(settings))?;
    check_not_of_noise(&told)?;
    let mut own_notes = Vec::new();
    let free = ranges(&told, fit)?
        .into_iter()
        .map(|range| Free::new(&told, range, &mut own_notes));
    let free = free.collect::<Result<Vec<_>>>()?;

    let changes: Vec<_> = free.iter().map(|own| (own.name.as_str(), own.own)).collect();
    let mut model = told.varied_by("⟦free⟧", &changes)?;
    notes.append(&mut own_notes);
    let is_shaping = model.is_shaping();
    if let Some(shaping) = free.iter().find(|own| is_shaping(&own.name)) {
        return Err(no_derivative(&shaping.name).into());
    }
    drop(is_shaping);

    // A rate needs its guard wherever the search can take it below zero.
    for own in free
        .iter()
        .filter(|own| own.own >= 0.0 && own.bounds.is_some_and(|[low, _]| low < 0.0))
    {
        model = model.varied(&[(&own.name, JUST_NEGATIVE)]).unwrap_or(model);
    }
    Ok((model, free))
}
