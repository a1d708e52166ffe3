//! Simulates models with seasons and with events, beside the same with constant rates, and prints the time for each jump.

use std::time::Instant;
use throng::{Language, Model, Options, Settings};

const ROUNDS: usize = 12;
/// Each job has about this many jumps.
const JUMPS: f64 = 2e7;
const YEARS: f64 = 5.0;

/// A way for an epidemic to change.
struct Variant {
    name: &'static str,
    contact: &'static str,
    events: &'static str,
}

const VARIANTS: [Variant; 6] = [
    Variant {
        name: "constant",
        contact: "beta",
        events: "",
    },
    Variant {
        name: "mild seasons",
        contact: "beta * (1 + 0.1 * cos(2 * pi * time / 365))",
        events: "",
    },
    Variant {
        name: "strong seasons",
        contact: "beta * (1 + 0.8 * cos(2 * pi * time / 365))",
        events: "",
    },
    Variant {
        name: "weekends",
        contact: "if mod(time, 7) >= 5 then beta / 2 else beta",
        events: "",
    },
    Variant {
        name: "yearly events",
        contact: "beta",
        events: "at 100 every 365: beta = 0.3, S -> R with 0.2; at 200 every 365: beta = 0.5;",
    },
    Variant {
        name: "triggers",
        contact: "beta",
        events: "when I > 0.3 * N: beta = 0.2; when I < 0.2 * N: beta = 0.5;",
    },
];

struct Job {
    model: Model,
    options: Options,
    runs: u64,
    jumps_in_a_run: f64,
    best_seconds: f64,
}

impl Job {
    fn new(variant: &Variant, population: u32) -> Self {
        let Variant { contact, events, .. } = variant;
        let text = format!(
            "N = {population}; beta = 0.5;
            S = (infect, ({contact}) * (I + 1) / N).I; I = (recover, 0.1).R; R = (wane, 0.05).S;
            {events}
            S[0.9 * N] || I[0.1 * N]"
        );
        let model = Model::compile("m.pepa", text, Language::Pepa, &Settings::default()).expect("a sound model");
        let mut options = Options::default();
        options.until = 365.0 * YEARS;

        // Counting slows a run a little, so it is not done in those that are timed.
        let mut counting = options.clone();
        counting
            .observe
            .push("jumps=count(infect) + count(recover) + count(wane)".into());
        let counted = model.simulate(&counting, 64, 1).expect("the runs");
        let jumps_in_a_run = *counted.column("jumps").expect("the column").last().expect("a row");
        Self {
            model,
            options,
            runs: ((JUMPS / jumps_in_a_run) as u64).next_multiple_of(64),
            jumps_in_a_run,
            best_seconds: f64::INFINITY,
        }
    }

    fn time(&mut self) {
        let began = Instant::now();
        self.model.simulate(&self.options, self.runs, 1).expect("the runs");
        self.best_seconds = self.best_seconds.min(began.elapsed().as_secs_f64());
    }

    fn nanoseconds_for_each_jump(&self) -> f64 {
        1e9 * self.best_seconds / (self.runs as f64 * self.jumps_in_a_run)
    }
}

fn main() {
    throng::set_threads(1).expect("one thread");
    for population in [100, 1000, 10_000] {
        let mut jobs = VARIANTS.each_ref().map(|variant| Job::new(variant, population));
        for _ in 0..ROUNDS {
            for job in &mut jobs {
                job.time();
            }
        }

        let constant = jobs[0].nanoseconds_for_each_jump();
        for (variant, job) in VARIANTS.iter().zip(&jobs) {
            let own = job.nanoseconds_for_each_jump();
            println!(
                "SIRS of {population}, {}: {own:.2} ns for each jump, {:.2} times constant",
                variant.name,
                own / constant
            );
        }
    }
}
