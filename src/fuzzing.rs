//! The entry points of the targets in `fuzz/`. They exist only in a build by `cargo fuzz`.

use crate::network::Contacts;
use crate::source::{FILE_LIMIT, Result, Source, decode};
use crate::{Language, Model, Options, Settings};

/// Draws an error too, since that is where spans are used.
fn finish<T>(outcome: Result<T>) {
    std::hint::black_box(outcome.err().map(|failure| failure.to_string()));
}

fn model(bytes: &[u8], language: Language) {
    finish(Model::compile("m", bytes, language, &Settings::default()).and_then(|model| {
        std::hint::black_box(model.warnings().iter().map(ToString::to_string).collect::<String>());
        model.equations(&Options::default())
    }));
}

/// A PEPA file.
pub fn pepa(bytes: &[u8]) {
    model(bytes, Language::Pepa);
}

/// A WSCCS file.
pub fn wsccs(bytes: &[u8]) {
    model(bytes, Language::Wsccs);
}

/// A network model.
pub fn json(bytes: &[u8]) {
    model(bytes, Language::Json);
}

/// The text of `--observe`.
pub fn observe(bytes: &[u8]) {
    let options = Options {
        observe: vec![String::from_utf8_lossy(bytes).into()],
        analysis: crate::Analysis::Lna,
        ..Options::default()
    };
    finish(
        Model::compile("m", "k=1;S=(a,k).I;I=(b,2).S;S[9]", Language::Pepa, &Settings::default())
            .and_then(|model| model.prepare(&options)),
    );
}

/// An edge list.
pub fn edges(bytes: &[u8]) {
    let contacts = decode("g", bytes, FILE_LIMIT).and_then(|text| Contacts::read(&Source::new("g", &text)));
    finish(contacts.map(|contacts| {
        (contacts.clustering(), contacts.warnings.iter().map(ToString::to_string).collect::<String>())
    }));
}

/// Shard files, one on each line.
pub fn shard(bytes: &[u8]) {
    let files: Vec<_> = String::from_utf8_lossy(bytes).lines().map(|text| ("s".to_owned(), text.to_owned())).collect();
    finish(crate::study::shard::merge(&files).map(|merged| merged.0.to_csv()));
}
