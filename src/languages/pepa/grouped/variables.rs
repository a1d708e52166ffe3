//! Leaves out the variables that only GPA's own analyses can read, so that the rest of the file can be used.

use crate::base::{Notes, error, warning};
use crate::languages::syntax::{File, Term, TermId};
use rustc_hash::{FxHashMap, FxHashSet};

/// What to write in the place of a term that no model can hold, if it is one.
fn advice_on(file: &File, id: TermId) -> Option<&'static str> {
    let is_pair = match &file.tree[id] {
        Term::Call(name, _) if name == "count" || name == "acc" => {
            return Some("only ⟦observe⟧ can add things up, as `count(a)` or `integral(…)`");
        }
        Term::Pattern => true,
        Term::Cooperation { left, .. } => ends_with_count(file, *left),
        _ => false,
    };
    is_pair.then_some("the state of a pair cannot be named; `Label:P` counts all of that group who are in `P`")
}

/// Whether a term is such as the `2 * G:P` of `2 * G:P<a>Q`.
fn ends_with_count(file: &File, mut id: TermId) -> bool {
    while let Term::Binary(_, _, last) | Term::Unary(_, last) = file.tree[id] {
        id = last;
    }
    matches!(file.tree[id], Term::Count(_))
}

pub(super) fn drop_unreadable(file: &mut File, notes: &mut Notes) {
    let mut users = FxHashMap::<&str, Vec<&str>>::default();
    let mut pending = Vec::new();
    for variable in file.definitions.iter().filter(|own| own.name.text.starts_with('$')) {
        let name = variable.name.text.as_str();
        for used in file.tree.descendants(variable.body).filter_map(|id| file.tree.name(id)) {
            users.entry(used).or_default().push(name);
        }

        let mut parts = file.tree.descendants(variable.body);
        if let Some((id, advice)) = parts.find_map(|id| Some((id, advice_on(file, id)?))) {
            let found = warning(format!("`{name}` is left out, and so is any variable that uses it"));
            notes.push(found.at(file.tree.span(id), "a model cannot hold this").help(advice));
            pending.push(name);
        }
    }

    let mut dropped = FxHashSet::default();
    while let Some(name) = pending.pop() {
        pending.extend(users.remove(name).unwrap_or_default());
        dropped.insert(name.to_owned());
    }
    file.definitions.retain(|own| !dropped.contains(&own.name.text));
    refuse_in_rates(file, notes);
}

fn refuse_in_rates(file: &mut File, notes: &mut Notes) {
    let roots = file
        .definitions
        .iter()
        .map(|own| own.body)
        .chain(file.bare.iter().copied());
    let parts = roots.flat_map(|root| file.tree.descendants(root));
    let mistakes: Vec<_> = parts.filter_map(|id| Some((id, advice_on(file, id)?))).collect();
    for (id, advice) in mistakes {
        let found = error::unsupported("a model cannot hold this").at(file.tree.span(id), "only GPA can read it");
        notes.push(found.help(advice));
        file.tree[id] = Term::Broken;
    }
}
