//! Imports run one way.

use crate::harness::project;
use std::path::Path;

/// A module may use those in earlier layers, and no others.
const LAYERS: [&str; 10] = [
    "base",
    "math",
    "model",
    "languages",
    "derive",
    "engines",
    "output",
    "study",
    "cli",
    "cross_checks fuzzing lib main",
];

fn layer(module: &str) -> Option<usize> {
    LAYERS
        .iter()
        .position(|layer| layer.split(' ').any(|own| own == module))
}

/// The source under `path`, without its tests.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return path
            .read_dir()
            .unwrap()
            .map(|entry| code(&entry.unwrap().path()))
            .collect();
    }
    std::fs::read_to_string(path)
        .unwrap()
        .split("#[cfg(test)]\nmod tests")
        .next()
        .unwrap()
        .to_owned()
}

#[test]
fn no_module_uses_one_from_its_own_layer_or_a_later() {
    for path in project("src").read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let module = path.file_stem().unwrap().to_str().unwrap();
        let own = layer(module).unwrap_or_else(|| panic!("`{module}` has no layer"));
        for rest in code(&path).split("crate::").skip(1) {
            let names = match rest.strip_prefix('{') {
                Some(group) => group.split('}').next(),
                None => rest.split(|c: char| !c.is_alphanumeric() && c != '_').next(),
            };
            for used in names.unwrap().split(',').map(str::trim).filter(|&used| used != module) {
                // What is not a module is a part of the facade. Tests anywhere may use the random models.
                let theirs = layer(used).or(layer("study")).unwrap();
                assert!(theirs < own || used == "cross_checks", "`{module}` uses `{used}`");
            }
        }
    }
}
