//! Uses the library to find the epidemic threshold of a model: `cargo run --release --example threshold`.

use throng::{Language, Model, Options, Settings};

fn main() -> Result<(), throng::Error> {
    let model = Model::compile(
        "sirs.pepa",
        include_str!("sirs.pepa"),
        Language::Pepa,
        &Settings::default(),
    )?;
    println!("{}", model.equations(&Options::default())?);

    let mut options = Options::default();
    options.observe = vec!["I".into()];
    let prepared = model.prepare(&options)?;
    for infection in [0.02, 0.04, 0.06, 0.1, 0.5] {
        let settled = prepared.steady(&[("kI", infection)])?;
        println!("kI = {infection}: {:.1} stay infected", settled.rows()[0][0]);
    }
    Ok(())
}
