//! For `benches/peers.py`: prints the best time, in seconds, to solve a PEPA file again once it is compiled.

use std::time::Instant;
use throng::{Language, Model, Options, Settings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let model = Model::compile(&path, std::fs::read(&path)?, Language::Pepa, &Settings::default())?;
        let prepared = model.prepare(&Options::default())?;
        // A shared machine is slow for a second at a time, so both sides get several seconds to show their best.
        let (mut best, first) = (f64::INFINITY, Instant::now());
        while first.elapsed().as_secs() < 4 {
            let began = Instant::now();
            std::hint::black_box(prepared.solve(&[])?);
            best = best.min(began.elapsed().as_secs_f64());
        }
        println!("{best}");
    }
    Ok(())
}
