//! How often the check of an approximation misses a large error, and how often it warns of a small one.

#[path = "../tests/support/trials.rs"]
mod trials;

use rayon::prelude::*;
use throng::Finding;
use trials::{Trial, trial};

const MODELS: u64 = 800;
const LARGE: f64 = 0.1;
const SMALL: f64 = 0.02;

fn main() {
    let all: Vec<_> = (0..MODELS)
        .into_par_iter()
        .filter_map(|seed| trial(seed, 1.0))
        .collect();
    let is_by_runs = |own: &&Trial| !own.assessment.diagnostic.message().contains("exact chain");

    println!("| Models | True error | Count | Warned | Passed | Unchecked |");
    for (name, trials) in [
        ("all", all.iter().collect::<Vec<_>>()),
        ("by runs", all.iter().filter(is_by_runs).collect()),
    ] {
        for (range, errors) in [
            ("above 10%", LARGE..f64::INFINITY),
            ("2% to 10%", SMALL..LARGE),
            ("below 2%", 0.0..SMALL),
        ] {
            let own: Vec<_> = trials.iter().filter(|own| errors.contains(&own.error)).collect();
            let count = |finding| own.iter().filter(|own| own.assessment.finding == finding).count();
            let [warned, passed, unchecked] = [Finding::Off, Finding::Close, Finding::Unchecked].map(count);
            println!(
                "| {name} | {range} | {} | {warned} | {passed} | {unchecked} |",
                own.len()
            );
        }
    }

    for Trial {
        text,
        error,
        assessment,
    } in &all
    {
        let is_warned = assessment.finding == Finding::Off;
        if *error > LARGE && !is_warned || *error < SMALL && is_warned {
            println!("\nAn error of {error:.3}, with {text}\n{}", assessment.diagnostic);
        }
    }
}
