//! The Workbench writes a parameter as `%r = 1.0;`, which other tools take for a comment.

use crate::languages::syntax::{File, Term, TermId};
use rustc_hash::{FxHashMap, FxHashSet};

/// Makes a definition of each `%` line that gives a number to a name which is used, and defined nowhere else.
pub(super) fn adopt_parameters(file: &mut File) {
    if file.commented.is_empty() {
        return;
    }
    let tree = &file.tree;
    let arithmetic = |body: TermId| tree.descendants(body).all(|id| tree[id].is_arithmetic());
    let defined: FxHashMap<_, _> = file
        .definitions
        .iter()
        .map(|found| (found.name.text.as_str(), arithmetic(found.body)))
        .collect();
    let offered: FxHashSet<_> = file.commented.iter().map(|found| found.name.text.as_str()).collect();
    let numeric_name = |name: &str| defined.get(name).copied().unwrap_or(offered.contains(name));
    let mut candidates = FxHashMap::<&str, Vec<usize>>::default();
    for (at, found) in file.commented.iter().enumerate() {
        let numeric = arithmetic(found.body)
            && tree
                .descendants(found.body)
                .filter_map(|id| tree.name(id))
                .all(numeric_name);
        if numeric && !defined.contains_key(found.name.text.as_str()) {
            candidates.entry(&found.name.text).or_default().push(at);
        }
    }
    let mut pending: Vec<_> = file
        .definitions
        .iter()
        .map(|found| found.body)
        .chain(file.bare.iter().copied())
        .collect();
    let mut adopted = Vec::new();
    while let Some(body) = pending.pop() {
        for id in tree.descendants(body) {
            if let Some(lines) = if let Term::Name(name) = &tree[id] {
                candidates.remove(name.as_str())
            } else {
                None
            } {
                pending.extend(lines.iter().map(|&at| file.commented[at].body));
                adopted.extend(lines);
            }
        }
    }
    adopted.sort_unstable();
    file.definitions
        .splice(0..0, adopted.into_iter().map(|at| file.commented[at].clone()));
}
