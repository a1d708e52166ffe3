//! Imports run one way: from layer to layer, and from file to file within a folder.

use crate::harness::{Desk, project};
use petgraph::graphmap::DiGraphMap;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// A layer may use those before it, and no others. The last may use only what is public, which the
/// `main.rs` beside this file shows by compiling it outside the crate.
const LAYERS: [&str; 9] = [
    "base",
    "math",
    "model",
    "languages",
    "derive",
    "engines",
    "output",
    "study",
    "cli",
];

fn entries(folder: &Path) -> Vec<PathBuf> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// Each file of Rust at or under `path`.
fn files(path: &Path) -> Vec<PathBuf> {
    match path.extension() {
        None => entries(path).iter().flat_map(|entry| files(entry)).collect(),
        Some(extension) if extension == "rs" => vec![path.to_owned()],
        Some(_) => Vec::new(),
    }
}

fn folders(path: &Path) -> Vec<PathBuf> {
    let inner = entries(path).into_iter().filter(|entry| entry.is_dir());
    inner
        .flat_map(|folder| [folders(&folder), vec![folder]].concat())
        .collect()
}

/// The source of a file, without its tests and comments.
fn code(file: &Path) -> String {
    let text = std::fs::read_to_string(file).unwrap();
    let lines = text.split("#[cfg(test)]\nmod tests").next().unwrap().lines();
    lines
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect::<Vec<_>>()
        .join("\n")
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The names that follow `prefix` in paths, alone or in braces.
fn names_after(code: &str, prefix: &str) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for rest in code.split(prefix).skip(1) {
        let list = match rest.strip_prefix('{') {
            Some(group) => group.split('}').next().unwrap(),
            None => rest.split(',').next().unwrap(),
        };
        let first_word = |path: &str| path.trim().split(|c| !is_in_name(c)).next().unwrap().to_owned();
        names.extend(list.split(',').map(first_word));
    }
    names
}

fn stem(path: &Path) -> &str {
    path.file_stem().unwrap().to_str().unwrap()
}

#[test]
fn no_layer_uses_a_later_one() {
    let source = project("src");
    let mut listed: Vec<_> = entries(&source).iter().map(|entry| stem(entry).to_owned()).collect();
    listed.retain(|name| !LAYERS.contains(&name.as_str()));
    listed.sort();
    assert_eq!(listed, ["cross_checks", "lib", "main"]);

    for (own, layer) in LAYERS[..LAYERS.len() - 1].iter().enumerate() {
        for file in files(&source.join(layer)) {
            for used in names_after(&code(&file), "crate::") {
                // Tests anywhere may use the random models.
                let is_allowed = LAYERS[..=own].contains(&used.as_str()) || used == "cross_checks";
                assert!(is_allowed, "{} uses `{used}`", file.display());
            }
        }
    }
}

/// What a file at or under `member` takes from the folder above that member.
fn taken_from(folder: &Path, member: &Path) -> BTreeSet<String> {
    let module = folder
        .strip_prefix(project("src"))
        .unwrap()
        .iter()
        .map(|part| part.to_str().unwrap());
    let absolute = format!("crate::{}::", module.collect::<Vec<_>>().join("::"));

    let mut names = BTreeSet::new();
    for file in files(member) {
        names.extend(names_after(&code(&file), &absolute));
        if file == member || file == member.join("mod.rs") {
            names.extend(names_after(&code(&file), "super::"));
        }
    }
    names
}

#[test]
fn the_files_of_a_folder_import_each_other_in_no_circle() {
    let mut circles = Vec::new();
    for folder in folders(&project("src")) {
        let head = code(&folder.join("mod.rs"));
        let members = entries(&folder);
        let mut imports = DiGraphMap::<&str, ()>::new();
        for member in members.iter().filter(|member| stem(member) != "mod") {
            let taken = taken_from(&folder, member);
            for other in members.iter().filter(|other| *other != member).map(|other| stem(other)) {
                // A name may also come through `mod.rs`, which passes it on.
                let passed_on = names_after(&head, &format!("use {other}::"));
                if taken.contains(other) || !taken.is_disjoint(&passed_on) {
                    imports.add_edge(stem(member), other, ());
                }
            }
        }

        for circle in petgraph::algo::kosaraju_scc(&imports)
            .into_iter()
            .filter(|circle| circle.len() > 1)
        {
            circles.push(format!("{}: {circle:?}", folder.display()));
        }
    }
    assert!(circles.is_empty(), "{circles:#?}");
}

#[test]
fn every_folder_opens_with_a_paragraph_on_its_idea() {
    let is_bare = |folder: &PathBuf| {
        !std::fs::read_to_string(folder.join("mod.rs"))
            .unwrap()
            .contains("\n//!\n//! ")
    };
    let bare: Vec<_> = folders(&project("src")).into_iter().filter(is_bare).collect();
    assert!(bare.is_empty(), "{bare:#?}");
}

#[test]
fn the_library_names_no_flag_and_each_setting_that_it_mentions_has_one() {
    let desk = Desk::new();
    let commands = [
        "equations",
        "simulate",
        "compare",
        "sweep",
        "export",
        "fit",
        "sensitivity",
        "passage",
        "r0",
    ];
    let help = commands.map(|command| desk.text(&format!("{command} --help"))).concat();

    let mut mentions = 0;
    for file in LAYERS[..LAYERS.len() - 1]
        .iter()
        .flat_map(|layer| files(&project("src").join(layer)))
    {
        let code = code(&file);
        for rest in code.split("--").skip(1) {
            assert!(
                !rest.starts_with(char::is_alphabetic),
                "{} names --{rest:.20}",
                file.display()
            );
        }

        for mention in code.split('⟦').skip(1).filter_map(|rest| rest.split(['⟧', '=']).next()) {
            let setting = mention.rsplit(' ').next().unwrap();
            if !mention.contains(['{', '\'']) {
                let flag = format!("--{}", setting.replace('_', "-"));
                assert!(
                    help.split_whitespace().any(|word| word == flag),
                    "{}: {mention}",
                    file.display()
                );
                mentions += 1;
            }
        }
    }
    assert!(mentions > 50);
}
