//! What each target does with its bytes.

use throng::{Analysis, Contacts, Error, Inputs, Language, Method, Model, Options, Settings};
use throng::syntax::Syntax;

/// Draws an error too, since that is where spans are used.
fn finish<T>(outcome: Result<T, Error>) {
    std::hint::black_box(outcome.err().map(|failure| failure.to_string()));
}

fn options(analysis: Analysis) -> Options {
    let mut options = Options::default();
    options.analysis = analysis;
    options
}

/// Parses, compiles, and prints the equations. Tells whether the text was a sound model.
fn model(bytes: &[u8], language: Language, settings: &Settings, analysis: Analysis) -> bool {
    finish(Syntax::parse("m", bytes, language));

    let compiled = Model::compile("m", bytes, language, settings);
    let is_sound = compiled.is_ok();
    finish(compiled.and_then(|model| {
        std::hint::black_box(model.warnings().iter().map(ToString::to_string).collect::<String>());
        model.equations(&options(analysis))
    }));
    is_sound
}

/// A PEPA file, by both methods. A space at its end makes symbols of its undefined names.
pub fn pepa(bytes: &[u8]) {
    let mut settings = Settings::default();
    settings.symbolic = bytes.ends_with(b" ");
    if model(bytes, Language::Pepa, &settings, Analysis::Mean) {
        settings.method = Method::Hillston;
        model(bytes, Language::Pepa, &settings, Analysis::Mean);
    }
}

/// A WSCCS file, by cycles and by ticks, and with symbols in the same way.
pub fn wsccs(bytes: &[u8]) {
    let mut settings = Settings::default();
    settings.symbolic = bytes.ends_with(b" ");
    if model(bytes, Language::Wsccs, &settings, Analysis::Mean) {
        settings.every_tick = true;
        model(bytes, Language::Wsccs, &settings, Analysis::Mean);
    }
}

/// A Bio-PEPA file, whose laws have other forms in the moments, and with symbols in the same way.
pub fn biopepa(bytes: &[u8]) {
    let mut settings = Settings::default();
    settings.symbolic = bytes.ends_with(b" ");
    if model(bytes, Language::BioPepa, &settings, Analysis::Mean) {
        model(bytes, Language::BioPepa, &settings, Analysis::Normal);
    }
}

/// A file of grouped PEPA, or of its plain format.
pub fn gpepa(bytes: &[u8]) {
    model(bytes, Language::Gpepa, &Settings::default(), Analysis::Mean);
}

/// A network model, well mixed and in pairs.
pub fn json(bytes: &[u8]) {
    if model(bytes, Language::Json, &Settings::default(), Analysis::Mean) {
        model(bytes, Language::Json, &Settings::default(), Analysis::Pair);
    }
}

/// The text of an observable.
pub fn observe(bytes: &[u8]) {
    let mut options = options(Analysis::Lna);
    options.observe = vec![String::from_utf8_lossy(bytes).into()];
    let text = "k=1;s={u,v};S=(a,k).I;I=sum(i in s,(b(i),2).P(i,k));P(s,1..2)=(c,1).S;S[9]";
    let model = Model::compile("m", text, Language::Pepa, &Settings::default());
    finish(model.and_then(|model| model.prepare(&options)));
}

/// An edge list.
pub fn edges(bytes: &[u8]) {
    let contacts = Contacts::read("g", bytes);
    finish(contacts.map(|contacts| contacts.warnings().iter().map(ToString::to_string).collect::<String>()));
}

/// A table of inputs.
pub fn inputs(bytes: &[u8]) {
    finish(Inputs::read("t", bytes));
}

/// A table of data, through to a fit of it.
pub fn data(bytes: &[u8]) {
    let text = "k = 1; I = (go, k).R; R = Stop; I[9]";
    let model = Model::compile("m", text, Language::Pepa, &Settings::default()).expect("the model is sound");
    let mut fit = throng::Fit::default();
    fit.free = vec![throng::Range::positive("k")];
    fit.starts = 1;
    finish(throng::Data::read("t", bytes).and_then(|data| model.fit(&throng::Options::default(), &data, &fit)));
}

/// The table of a family, for one, two and three indices.
pub fn table(bytes: &[u8]) {
    let folder = std::env::temp_dir();
    let name = format!("throng-fuzz-{}.csv", std::process::id());
    std::fs::write(folder.join(&name), bytes).expect("the temporary folder can be written");

    let mut settings = Settings::default();
    settings.folder = Some(folder);
    for head in ["s", "1..3", "s, s", "s, 1..3", "s, 0..0, 1..2"] {
        let text = format!("s = {{a, b}}; t({head}) = read('{name}'); P = (go, t).P; P");
        finish(Model::compile("m", text, Language::Pepa, &settings));
    }
}

/// Shard files, one on each line.
pub fn shard(bytes: &[u8]) {
    let files: Vec<_> = bytes.split(|&byte| byte == b'\n').map(|line| ("s", line)).collect();
    finish(throng::merge(&files).map(|table| table.to_csv()));
}
