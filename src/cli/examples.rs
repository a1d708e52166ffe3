//! The examples, built in so that an installed binary has them.

use crate::base::{Result, did_you_mean, error};
use std::path::Path;

macro_rules! examples {
    ($($file:literal)*) => { [$(($file, include_str!(concat!("../../examples/", $file)))),*] };
}

const EXAMPLES: &[(&str, &str)] = &examples! {
    "direct-transmission.pepa" "indirect-transmission.pepa" "sirs.pepa" "shared-resource.pepa" "clients.pepa"
    "exponential.wsccs" "logistic-births.wsccs" "logistic-deaths.wsccs" "food-births.wsccs" "beverton-holt.wsccs"
    "choice-first.wsccs" "sumpter.wsccs" "food-epidemic.wsccs" "sir.json" "siri.json" "drug-resistance.json"
};

/// The text of one example, or a list of all with the first line of each.
pub(super) fn show(name: Option<&str>) -> Result<String> {
    let stem = |file: &'static str| file.split('.').next().unwrap_or(file);
    let Some(name) = name else {
        let summary = |text: &'static str| {
            text.lines()
                .next()
                .unwrap_or_default()
                .trim_start_matches(['/', '#', ' '])
        };
        return Ok(EXAMPLES
            .iter()
            .map(|(file, text)| format!("{file:28}{}\n", summary(text)))
            .collect());
    };
    let found = EXAMPLES
        .iter()
        .find(|example| example.0 == name || stem(example.0) == name);
    found.map(|example| example.1.to_owned()).ok_or_else(|| {
        let help = did_you_mean(name, EXAMPLES.iter().map(|example| stem(example.0)))
            .unwrap_or("`throng example` lists them".into());
        error(format!("there is no example `{name}`")).help(help).into()
    })
}

/// How to get a file that the manual names, for someone who has only the program.
pub(super) fn hint(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_str().filter(|_| !path.exists())?;
    let folder = path.parent()?;
    if EXAMPLES.iter().any(|&(file, _)| file == name) {
        return Some(format!(
            "it is built in: save it with `throng example {name} > {name}`, and name that file"
        ));
    }
    (folder.ends_with("examples") && !folder.exists()).then(|| "`throng example` lists the built-in examples".into())
}
