//! The tables in the definitions of families: those written in place, and those that `read` names.

use super::expander::{Entry, Expander, Site};
use super::saved::{self, Axis, Wanted, shape};
use crate::base::{Diagnostic, Result, Source, Span, error};
use crate::languages::syntax::{DefinitionId, Term, TermId, Tree};
use crate::model::{SavedTable, Set};
use std::sync::Arc;

impl<'a> Expander<'a> {
    /// Whether a term is a table that has been read for a family.
    pub fn is_table(&self, tree: &Tree, id: TermId) -> bool {
        matches!(tree[id], Term::Table(_) | Term::Call(..))
            && std::ptr::eq(tree, &self.file.tree)
            && self.tables.contains_key(&id)
    }

    /// The entry of a table for the member at hand. Nothing means that it is no table, or has a mistake.
    pub fn entry(&self, site: Site, id: TermId) -> Option<Entry> {
        let entries = self.tables.get(&id).filter(|_| self.is_table(site.tree, id))?;
        entries.get(site.row).copied()
    }

    /// Finds the outermost tables in a term, which have no entries yet. Brackets around one member ask for its count.
    pub fn find_tables(&mut self, body: TermId) -> Vec<TermId> {
        let tree = &self.file.tree;
        let is_member = |id: TermId| matches!(&tree[id], Term::Call(name, _) if self.is_family(name));
        let mut found = Vec::new();
        let mut pending = vec![body];
        while let Some(id) = pending.pop() {
            match &tree[id] {
                Term::Table(entries) if matches!(entries[..], [only] if is_member(only)) => {}
                Term::Table(_) => found.push(id),
                Term::Call(name, _) if name == "read" && !is_member(id) => found.push(id),
                other => other.push_parts(&mut pending),
            }
        }
        self.tables.extend(found.iter().map(|&id| (id, Vec::new())));
        found
    }

    /// Finds the entries of each table in a definition.
    pub fn read_tables(&mut self, definition: DefinitionId, tables: Vec<TermId>) {
        let file = self.file;
        let site = Site::top(&file.tree);
        let name = &file.definitions[definition].name.text;
        let axes = self.axes(definition).iter().copied();
        let axes: Vec<_> = axes.filter(|&axis| self.is_set(site, axis)).collect();
        let (sets, _) = self.quietly(|expander| axes.iter().map(|&axis| expander.values(site, axis)).collect());
        let sets: Option<Vec<_>> = sets;

        for id in tables {
            let found = match (&sets, &file.tree[id]) {
                (None, _) => Err(uneven_ranges(site.span(id)).into()),
                (Some(sets), _) if sets.is_empty() => Err(one_member(site.span(id)).into()),
                (Some(sets), _) if sets.iter().any(|set| set.len() == 0) => Ok(Vec::new()),
                (Some(sets), Term::Call(_, arguments)) => {
                    let axis = |(&id, set): (&TermId, &Set)| Axis {
                        set: set.clone(),
                        name: set_name(&file.tree, id),
                    };
                    let axes: Vec<_> = axes.iter().zip(sets).map(axis).collect();
                    self.saved_entries(id, arguments, name, &axes)
                }
                (Some(sets), _) => written_entries(&file.tree, id, name, sets).map_err(Into::into),
            };
            let entries = found.unwrap_or_else(|failure| {
                for mistake in failure.into_diagnostics() {
                    self.report(Span::default(), |_| mistake);
                }
                Vec::new()
            });
            self.tables.insert(id, entries);
        }
    }

    fn saved_entries(&mut self, id: TermId, arguments: &[TermId], family: &str, axes: &[Axis]) -> Result<Vec<Entry>> {
        let tree = &self.file.tree;
        let span = tree.span(id);
        let quoted: Option<Vec<_>> = arguments
            .iter()
            .map(|&own| tree.name(own).filter(|_| tree.is_quoted(own)))
            .collect();
        let (path, column) = match quoted.as_deref() {
            Some(&[path]) => (path, None),
            Some(&[path, column]) => (path, Some(column)),
            _ => {
                let found =
                    error::meaning("`read` takes the path of a file in quotes, and perhaps the heading of a column");
                return Err(found.at(span, "write `read(\"contacts.csv\")`").into());
            }
        };

        let source = self.open(path, span)?;
        let table = saved::read(
            &source,
            &Wanted {
                family,
                column,
                axes,
                span,
            },
        )?;
        for doubt in table.doubts {
            self.notes.push(doubt);
        }
        Ok(table.values.into_iter().map(Entry::Number).collect())
    }

    fn open(&mut self, written: &str, span: Span) -> Result<Arc<Source>> {
        let is_it = |table: &&SavedTable| table.written == written;
        if let Some(table) = self.families.tables.iter().find(is_it) {
            return Ok(table.source.clone());
        }

        let table = self.settings.open_table(written, span)?;
        self.families.tables.push(table.clone());
        Ok(table.source)
    }
}

/// The name of the set that one of the indices in a head runs through.
fn set_name(tree: &Tree, axis: TermId) -> Option<&str> {
    match tree[axis] {
        Term::Binder { set, .. } => tree.name(set),
        _ => tree.name(axis),
    }
}

fn uneven_ranges(table: Span) -> Diagnostic {
    error::meaning("a table has the same length in every row, but these ranges depend on each other")
        .at(table, "this table")
        .help("give the table a family of its own, with fixed ranges")
}

fn one_member(table: Span) -> Diagnostic {
    error::meaning("this defines one member, so it takes one number and not a table")
        .at(table, "this table")
        .help("put a set in the head, as in `size(ages) = …`")
}

/// The entries of a table that is written in place, row by row.
fn written_entries(
    tree: &Tree,
    table: TermId,
    name: &str,
    sets: &[Set],
) -> std::result::Result<Vec<Entry>, Diagnostic> {
    let wanted = shape(sets.iter().map(Set::len));
    let found = shape_of(tree, table);
    if !found.iter().copied().eq(sets.iter().map(Set::len)) {
        let message = format!("`{name}` needs a table of {wanted}, and this one is {}", shape(found));
        return Err(error::meaning(message).at(tree.span(table), "this has the wrong shape"));
    }

    let mut entries = vec![Entry::Term(table)];
    for set in sets {
        let mut inner = Vec::new();
        for entry in entries {
            let (Entry::Term(id) | Entry::Name(id)) = entry else {
                continue;
            };
            let parts = parts_of(tree, id);
            if parts.len() != set.len() {
                let message = format!("`{name}` needs a table of {wanted}, and the rows of this one differ");
                let label = format!("this has {}, and not {}", parts.len().max(1), set.len());
                return Err(error::meaning(message).at(tree.span(id), label));
            }
            inner.extend(parts);
        }
        entries = inner;
    }
    Ok(entries)
}

fn parts_of(tree: &Tree, id: TermId) -> Vec<Entry> {
    match &tree[id] {
        Term::Table(entries) => entries.iter().copied().map(Entry::Term).collect(),
        Term::Count(_) => vec![Entry::Name(id)],
        _ => Vec::new(),
    }
}

/// The length of a table, then of its first row, and so on.
fn shape_of(tree: &Tree, table: TermId) -> Vec<usize> {
    let mut lengths = Vec::new();
    let mut first = Some(Entry::Term(table));
    while let Some(Entry::Term(id)) = first {
        let parts = parts_of(tree, id);
        lengths.extend(parts.first().map(|_| parts.len()));
        first = parts.first().copied();
    }
    lengths
}
