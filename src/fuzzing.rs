//! The entry points of the targets in `fuzz/`. They exist only in a build by `cargo fuzz`.

use crate::base::{FILE_LIMIT, Result, Source, decode};
use crate::languages::network::edge_list;
use crate::{Analysis, Language, Method, Model, Options, Settings};

/// Draws an error too, since that is where spans are used.
fn finish<T>(outcome: Result<T>) {
    std::hint::black_box(outcome.err().map(|failure| failure.to_string()));
}

/// Compiles, and prints the equations. Tells whether the text was a sound model.
fn model(bytes: &[u8], language: Language, settings: &Settings, analysis: Analysis) -> bool {
    let compiled = Model::compile("m", bytes, language, settings);
    let sound = compiled.is_ok();
    finish(compiled.and_then(|model| {
        std::hint::black_box(model.warnings().iter().map(ToString::to_string).collect::<String>());
        model.equations(&Options {
            analysis,
            ..Options::default()
        })
    }));
    sound
}

/// A PEPA file, by both methods.
pub fn pepa(bytes: &[u8]) {
    if model(bytes, Language::Pepa, &Settings::default(), Analysis::Mean) {
        model(
            bytes,
            Language::Pepa,
            &Settings {
                method: Method::Hillston,
                ..Settings::default()
            },
            Analysis::Mean,
        );
    }
}

/// A WSCCS file, by cycles and by ticks.
pub fn wsccs(bytes: &[u8]) {
    if model(bytes, Language::Wsccs, &Settings::default(), Analysis::Mean) {
        model(
            bytes,
            Language::Wsccs,
            &Settings {
                every_tick: true,
                ..Settings::default()
            },
            Analysis::Mean,
        );
    }
}

/// A network model, well mixed and in pairs.
pub fn json(bytes: &[u8]) {
    if model(bytes, Language::Json, &Settings::default(), Analysis::Mean) {
        model(bytes, Language::Json, &Settings::default(), Analysis::Pair);
    }
}

/// The text of `--observe`.
pub fn observe(bytes: &[u8]) {
    let options = Options {
        observe: vec![String::from_utf8_lossy(bytes).into()],
        analysis: Analysis::Lna,
        ..Options::default()
    };
    finish(
        Model::compile(
            "m",
            "k=1;S=(a,k).I;I=(b,2).S;S[9]",
            Language::Pepa,
            &Settings::default(),
        )
        .and_then(|model| model.prepare(&options)),
    );
}

/// An edge list.
pub fn edges(bytes: &[u8]) {
    let contacts = decode("g", bytes, FILE_LIMIT).and_then(|text| edge_list::read(&Source::new("g", &text)));
    finish(contacts.map(|(contacts, warnings)| {
        (
            contacts.clustering(),
            warnings.iter().map(ToString::to_string).collect::<String>(),
        )
    }));
}

/// Shard files, one on each line.
pub fn shard(bytes: &[u8]) {
    let files: Vec<_> = String::from_utf8_lossy(bytes)
        .lines()
        .map(|text| ("s".to_owned(), text.to_owned()))
        .collect();
    finish(crate::study::shard::merge(&files).map(|merged| merged.0.to_csv()));
}
