//! Simulates SIRS beside the same model in rebop's compiled macro, and prints the ratios of the times.

use std::time::Instant;
use throng::{Language, Model, Options, Settings};

rebop::define_system! {
    beta gamma wane;
    Sirs { S, I, R }
    infection : S + I => 2 I @ beta
    recovery  : I     => R   @ gamma
    waning    : R     => S   @ wane
}

const RUNS: u64 = 4000;
const ROUNDS: usize = 40;

/// The mean number infected at time 200, from the same 101 rows that throng reports.
fn with_rebop() -> f64 {
    let mut sums = [[0.0; 3]; 101];
    for run in 0..RUNS {
        let mut model = Sirs::with_parameters(0.0005, 0.1, 0.05);
        (model.S, model.I) = (990, 10);
        model.seed(run);
        for (row, sums) in sums.iter_mut().enumerate() {
            model.advance_until(2.0 * row as f64);
            sums.iter_mut()
                .zip([model.S, model.I, model.R])
                .for_each(|(sum, count)| *sum += count as f64);
        }
    }
    std::hint::black_box(sums)[100][1] / RUNS as f64
}

fn with_throng(threads: usize) -> f64 {
    let work = || {
        let text = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/sirs.pepa")).expect("the model file");
        let model = Model::compile("sirs.pepa", text, Language::Pepa, &Settings::default()).expect("a sound model");
        let mut options = Options::default();
        options.until = 200.0;
        model
            .simulate(&options, RUNS, 1)
            .expect("the runs")
            .column("I")
            .expect("a column I")[100]
    };
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .expect("threads")
        .install(work)
}

fn main() {
    let jobs: [&dyn Fn() -> f64; 3] = [&with_rebop, &|| with_throng(1), &|| with_throng(2)];
    let (mut best, mut means) = ([f64::INFINITY; 3], [0.0; 3]);
    for at in (0..ROUNDS).flat_map(|_| 0..jobs.len()) {
        let began = Instant::now();
        means[at] = jobs[at]();
        best[at] = best[at].min(began.elapsed().as_secs_f64());
    }
    // One run has a standard deviation of about 19 here, so 2.5 is six standard errors of the difference.
    assert!(
        (means[0] - means[1]).abs() < 2.5 && means[1] == means[2],
        "the answers differ: {means:?}"
    );
    println!(
        "rebop {:.3} s, throng {:.3} s, throng on two threads {:.3} s",
        best[0], best[1], best[2]
    );
    println!(
        "one thread is {:.2} times rebop; two threads are {:.2} times one",
        best[0] / best[1],
        best[1] / best[2]
    );
}
