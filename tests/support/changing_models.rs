//! The random models again, with births, deaths, time and events.

use super::random_models::{pepa, wsccs};
use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};

/// What `k` is in place of 0.4. Each stays between 0 and 1.
const SEASONS: &[&str] = &[
    "0.4 * level",
    "0.4 + 0.35 * level * sin(9 * time)",
    "if mod(time, 0.3) < 0.11 then 0.9 * level else 0.1",
    "0.1 + 0.8 * level * exp(-((time - 0.55) / 0.2)^2)",
    "level / (1.5 + floor(3 * time))",
];

const PEPA_EVENTS: &[&str] = &[
    "at 0.3: level = level / 2;",
    "at 0.2 every 0.35: A0 -> A1 with k;",
    "at 0.5: B1 = B1 + n, level = 0.2;",
    "at 0.5: A2 -> 0 with 0.5, A2 -> A0 with 0.25;",
    "at 0.8: B0 = B1, B1 = B0;",
];

const WSCCS_EVENTS: &[&str] = &[
    "at 1: level = level / 2;",
    "at 0 every 1: A -> B with k;",
    "at 1: F = F + n, B -> 0 with 0.5;",
];

fn changing(text: &str, season: &str, events: &[&str]) -> String {
    text.replace("k = 0.4;", &format!("level = 1; k = {season};\n{}", events.join("\n")))
}

/// Makes one prefix of a component lead to nobody, or to one more individual.
fn with_birth(text: &str, component: char, place: Index, is_death: bool) -> String {
    let targets: Vec<_> = text
        .match_indices(&format!(").{component}"))
        .map(|(at, _)| at + 2)
        .collect();
    let start = *place.get(&targets);
    let (before, rest) = text.split_at(start);
    let (target, after) = rest.split_at(2);
    if is_death {
        format!("{before}0{after}")
    } else {
        format!("{before}({target} || {component}2){after}")
    }
}

pub fn changing_pepa() -> impl Strategy<Value = String> {
    let births = prop::collection::vec((select(&['A', 'B'][..]), any::<Index>(), any::<bool>()), 0..3);
    (pepa(), births, select(SEASONS), subsequence(PEPA_EVENTS, 0..=3)).prop_map(|(mut text, births, season, events)| {
        for (component, place, is_death) in births {
            text = with_birth(&text, component, place, is_death);
        }
        changing(&text, season, &events)
    })
}

pub fn changing_wsccs() -> impl Strategy<Value = String> {
    (wsccs(), select(SEASONS), subsequence(WSCCS_EVENTS, 0..=3))
        .prop_map(|(text, season, events)| changing(&text, season, &events))
}
