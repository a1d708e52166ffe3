//! Tells a range from a weight in WSCCS, where `A = 1..B;` can also give the branches of `B` the weight `1.`.

use super::file::File;
use super::grammar::Rule;
use super::tree::{Term, TermId};
use rustc_hash::FxHashSet;

/// Reads as a weight each definition that was taken for a range, unless the file has a use for it as one.
pub(super) fn read_ranges_again(file: &mut File) {
    let is_range = |body: TermId| matches!(file.tree[body], Term::Range(..));
    if !file.definitions.iter().any(|definition| is_range(definition.body)) {
        return;
    }

    let uses = Uses::of(file);
    let is_weight = |name: &str| !uses.as_sets.contains(name) && (!uses.has_others || uses.named.contains(name));
    let mut weights = Vec::new();
    for (at, statement) in file.statements.iter().enumerate() {
        if let Some(id) = statement.defines
            && is_range(file.definitions[id].body)
            && is_weight(&file.definitions[id].name.text)
        {
            weights.push((at, id));
        }
    }

    let mut has_families = uses.has_others;
    for (at, id) in weights {
        let span = file.statements[at].span;
        match file
            .tree
            .parse(Rule::wsccs_statement, &file.code[span.range()], span.range().start)
        {
            Ok(parsed) => {
                file.definitions[id].body = parsed.body;
                file.statements[at].body = Some(parsed.body);
            }
            Err(_) => has_families = true,
        }
    }
    file.tree.has_families = has_families;
}

#[derive(Default)]
struct Uses<'f> {
    /// The names that stand where a set can.
    as_sets: FxHashSet<&'f str>,
    /// Every name that any term holds.
    named: FxHashSet<&'f str>,
    /// Whether the file has anything of families but the definitions of ranges.
    has_others: bool,
}

impl<'f> Uses<'f> {
    fn of(file: &'f File) -> Self {
        let tree = &file.tree;
        let mut uses = Self::default();
        let mut heads: Vec<_> = file.definitions.iter().filter_map(|own| own.name.member).collect();
        for (_, term) in tree.iter() {
            match *term {
                Term::Name(ref name) => _ = uses.named.insert(name),
                Term::Binder { set, .. } => uses.as_sets.extend(tree.name(set)),
                Term::Assignment { name: head, .. } | Term::Transfer { from: head, .. } => heads.push(head),
                _ => {}
            }
            uses.has_others |= matches!(term, Term::Over(_) | Term::Set(_) | Term::Table(_) | Term::EveryIndex)
                || term.listed().iter().any(|action| action.member.is_some());
        }

        for head in heads {
            if let Term::Call(_, indices) = &tree[head] {
                uses.has_others = true;
                uses.as_sets
                    .extend(indices.iter().filter_map(|&index| tree.name(index)));
            }
        }
        uses
    }
}
