//! The Workbench writes a parameter as `%r = 1.0;`, which other tools take for a comment.

use crate::base::sort;
use crate::languages::syntax::{Definition, File, Term};
use rustc_hash::{FxHashMap, FxHashSet};

/// Makes a definition of each `%` line that gives a number to a name which is used, and defined nowhere else.
pub(super) fn adopt_parameters(file: &mut File) {
    if file.commented.is_empty() {
        return;
    }

    let mut candidates = candidates(file);
    let mut pending: Vec<_> = file.definitions.iter().map(|definition| definition.body).collect();
    pending.extend(file.definitions.iter().filter_map(|definition| definition.name.member));
    pending.extend(file.bare.iter().chain(&file.events));
    let mut adopted = Vec::new();
    while let Some(body) = pending.pop() {
        for id in file.tree.descendants(body) {
            if let Term::Name(name) = &file.tree[id]
                && let Some(lines) = candidates.remove(name.as_str())
            {
                pending.extend(lines.iter().map(|&line| file.commented[line].body));
                adopted.extend(lines);
            }
        }
    }

    sort::ascending(&mut adopted);
    let adopted = adopted.into_iter().map(|line| file.commented[line].clone());
    file.definitions.raw.splice(0..0, adopted);
}

/// For each name that has no definition, the positions of the `%` lines that would give it a number.
fn candidates(file: &File) -> FxHashMap<&str, Vec<usize>> {
    let tree = &file.tree;
    let is_number: FxHashMap<_, _> = file
        .definitions
        .iter()
        .map(|Definition { name, body, .. }| (name.text.as_str(), tree.is_all_arithmetic(*body)))
        .collect();
    let offered: FxHashSet<_> = file.commented.iter().map(|line| line.name.text.as_str()).collect();
    let names_number = |name: &str| is_number.get(name).copied().unwrap_or(offered.contains(name));

    let mut candidates = FxHashMap::<_, Vec<_>>::default();
    for (line, Definition { name, body, .. }) in file.commented.iter().enumerate() {
        let mut names = tree.descendants(*body).filter_map(|id| tree.name(id));
        if tree.is_all_arithmetic(*body) && names.all(names_number) && !is_number.contains_key(name.text.as_str()) {
            candidates.entry(name.text.as_str()).or_default().push(line);
        }
    }
    candidates
}
