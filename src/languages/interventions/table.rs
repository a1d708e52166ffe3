//! From a table of inputs to the values that dials take at its times.

use super::names::{Namespace, Target};
use crate::base::{Diagnostic, error, listed, sort};
use crate::model::{Dial, Heading, Input, Inputs, Point};

/// A first column under one of these holds times, even if the model has a parameter of that name.
const WORDS_FOR_TIME: [&str; 8] = ["t", "time", "hour", "day", "week", "month", "year", "date"];

/// Mistakes go to the notes of `names`.
pub(super) fn add(names: &mut Namespace, inputs: &Inputs) {
    let Heading { name, span } = &inputs.time;
    let is_about_time = WORDS_FOR_TIME.contains(&name.to_lowercase().trim_end_matches('s'));
    if names.model.names.contains_key(name) && !is_about_time {
        let found = error::file(format!(
            "the first column of ⟦inputs⟧ holds times, but `{name}` is in the model"
        ))
        .at(*span, "this would be read as time")
        .help("add a first column of times, headed `time`");
        names.notes.push(found);
    }

    let mut all = Vec::new();
    for series in inputs.series.iter() {
        let found = dial_of(names, &series.heading);
        if let Some(dial) = names.notes.ok(found) {
            add_points(&mut all, dial, &series.points);
        }
    }
    sort::by(&mut all, |a, b| a.time.total_cmp(&b.time));

    let driven = listed(inputs.series.iter().map(|series| &series.heading.name)).replace('`', "");
    let manner = if names.settings.interpolate {
        "in straight lines between its rows"
    } else {
        "row by row"
    };
    names.model.warnings.extend(inputs.doubt.clone());
    let interventions = &mut names.model.interventions;
    interventions.inputs = all.into();
    interventions.about_inputs = Some(format!("{} drives {driven}, {manner}.", inputs.source.name));
}

fn dial_of(names: &mut Namespace, Heading { name, span }: &Heading) -> Result<Dial, Diagnostic> {
    match names.target(name, *span)? {
        Target::Dial(dial) => Ok(dial),
        Target::State(_) => Err(error::meaning(format!(
            "`{name}` is a population, and ⟦inputs⟧ drives only parameters"
        ))
        .at(*span, "not a parameter")
        .help(format!("set a count with an event, as in `at 10: {name} = 50`"))),
    }
}

fn add_points(all: &mut Vec<Input>, dial: Dial, points: &[Point]) {
    for (at, &Point { time, value }) in points.iter().enumerate() {
        let mut set = |parameter, value| all.push(Input { time, parameter, value });
        set(dial.value, value);
        if let Some(flag) = dial.flag.filter(|_| at == 0) {
            set(flag, 1.0);
        }
        if let Some(ramp) = dial.ramp {
            let slope = points
                .get(at + 1)
                .map_or(0.0, |next| (next.value - value) / (next.time - time));
            set(ramp.slope, slope);
            set(ramp.since, time);
        }
    }
}
