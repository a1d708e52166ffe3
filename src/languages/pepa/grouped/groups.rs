//! Gives each label its own copy of the definitions that its group uses, so that `P` in `Clients` becomes `Clients:P`.
//!
//! Only the processes are copied. Their activities and rates are shared, and each copy has the spans of the original, so
//! a mistake is shown once, at the modeller's own text.

use crate::base::stack::deep;
use crate::base::{Notes, Result, Span, error, sort};
use crate::languages::syntax::{Definition, DefinitionId, File, Name, Term, TermId};
use crate::math::expr::Op;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// Many labels could each use many definitions.
const MOST_TERMS: usize = 10_000_000;
/// The process that does nothing.
const STOP: &str = "stop";

/// The copies of each definition that some group uses.
pub(super) type Labelled = BTreeMap<String, Vec<String>>;

pub(super) fn copy_for_each_label(file: &mut File, notes: &mut Notes) -> Result<Labelled> {
    define_stop(file);
    let mut index = FxHashMap::default();
    for (id, definition) in file.definitions.iter_enumerated() {
        index.entry(definition.name.text.clone()).or_insert(id);
    }

    let groups = groups(file, notes);
    let mut copier = Copier {
        file,
        index,
        labelled: Labelled::new(),
        copies: Vec::new(),
        made: FxHashSet::default(),
        terms: 0,
    };
    for group in &groups {
        copier.copy_group(group)?;
    }
    Ok(copier.finish(notes))
}

fn define_stop(file: &mut File) {
    let is_defined = file.definitions.iter().any(|own| own.name.text == STOP);
    let first_use = file
        .tree
        .iter()
        .map(|(id, _)| id)
        .find(|&id| file.tree.is_named(id, STOP));
    if let Some(span) = first_use.filter(|_| !is_defined).map(|id| file.tree.span(id)) {
        let body = file.tree.push(Term::Name("Stop".into()), span);
        file.definitions
            .push(Definition::new(Name::new(STOP.into(), span), body));
    }
}

struct Group {
    term: TermId,
    label: Name,
    members: TermId,
}

fn groups(file: &File, notes: &mut Notes) -> Vec<Group> {
    let mut first_uses = FxHashMap::<&str, Span>::default();
    let mut groups = Vec::new();
    for term in file.bare.iter().flat_map(|&system| file.tree.descendants(system)) {
        let Term::Group { label, members } = &file.tree[term] else {
            continue;
        };
        if let Some(first) = first_uses.insert(&label.text, label.span) {
            let found = error::meaning(format!("two groups have the label `{}`", label.text))
                .at(label.span, "and again here")
                .at(first, "first here");
            notes.push(found.help("give each its own, since the labels name the columns"));
        }
        groups.push(Group {
            term,
            label: (**label).clone(),
            members: *members,
        });
    }
    groups
}

struct Copier<'f> {
    file: &'f mut File,
    index: FxHashMap<String, DefinitionId>,
    labelled: Labelled,
    copies: Vec<Definition>,
    /// Their names.
    made: FxHashSet<String>,
    /// How many have been copied so far.
    terms: usize,
}

/// The parts of a term that are processes, if it is one.
fn processes_in(term: &mut Term) -> Vec<&mut TermId> {
    match term {
        Term::Binary(Op::Add | Op::Or, left, right) | Term::Cooperation { left, right, .. } => vec![left, right],
        Term::Dot(_, inner) | Term::Copies { inner, .. } => vec![inner],
        _ => Vec::new(),
    }
}

impl Copier<'_> {
    fn copy_group(&mut self, group: &Group) -> Result<()> {
        let label = &group.label.text;
        let used = self.used_by(group.members);
        if self.terms > MOST_TERMS {
            let found = error::too_large("the groups use more than the limit of 10,000,000 terms between them");
            return Err(found.at(group.label.span, "the limit is passed here").into());
        }

        for id in used {
            let Definition { name, body, .. } = self.file.definitions[id].clone();
            let copy = format!("{label}:{}", name.text);
            let copies = self.labelled.entry(name.text).or_default();
            // A label that is used twice has been reported.
            if !self.made.insert(copy.clone()) {
                continue;
            }
            copies.push(copy.clone());

            self.file.tree.start_statement();
            let body = self.copy(body, label);
            self.copies.push(Definition::new(Name::new(copy, name.span), body));
        }

        self.file.tree.start_statement();
        let members = self.copy(group.members, label);
        self.file.tree[group.term] = self.file.tree[members].clone();
        Ok(())
    }

    /// The definitions of the processes that a term leads to, in the order of the file.
    fn used_by(&mut self, members: TermId) -> Vec<DefinitionId> {
        let mut used = FxHashSet::default();
        let mut pending = vec![members];
        while let Some(id) = pending.pop() {
            self.terms += 1;
            match self.definition_of(id) {
                Some(own) if used.insert(own) => pending.push(self.file.definitions[own].body),
                _ => pending.extend(processes_in(&mut self.file.tree[id]).into_iter().map(|part| *part)),
            }
        }

        let mut used: Vec<_> = used.into_iter().collect();
        sort::ascending(&mut used);
        used
    }

    /// A number is left alone, to be reported as one where a process belongs.
    fn definition_of(&self, id: TermId) -> Option<DefinitionId> {
        let Term::Name(name) = &self.file.tree[id] else {
            return None;
        };
        let is_number =
            |&own: &DefinitionId| matches!(self.file.tree[self.file.definitions[own].body], Term::Number(_));
        self.index.get(name).copied().filter(|own| !is_number(own))
    }

    fn copy(&mut self, id: TermId, label: &str) -> TermId {
        let mut term = match &self.file.tree[id] {
            Term::Name(name) if self.definition_of(id).is_some() => Term::Name(format!("{label}:{name}")),
            other => other.clone(),
        };
        for part in processes_in(&mut term) {
            *part = deep(|| self.copy(*part, label));
        }
        self.file.tree.push(term, self.file.tree.span(id))
    }

    /// Puts the copies in the place of their originals.
    fn finish(self, notes: &mut Notes) -> Labelled {
        let Self {
            file,
            labelled,
            copies,
            index,
            ..
        } = self;
        for (id, again) in file.definitions.iter_enumerated() {
            let first = index[&again.name.text];
            if first != id && labelled.contains_key(&again.name.text) {
                notes.push(file.definitions[first].defined_twice(again));
            }
        }
        file.definitions.retain(|own| !labelled.contains_key(&own.name.text));
        file.definitions.extend(copies);

        name_totals(file, &labelled);
        labelled
    }
}

/// Wherever a rate or an event names an original, that is its one copy, or else a definition of the sum of them all.
fn name_totals(file: &mut File, labelled: &Labelled) {
    let tree = &mut file.tree;
    // `T` stays the passive rate.
    let original = |id: TermId| Some((id, labelled.get_key_value(tree.name(id).filter(|&name| name != "T")?)?));
    let kept = file
        .definitions
        .iter()
        .map(|own| own.body)
        .chain(file.events.iter().copied());
    let mentions: Vec<_> = kept
        .flat_map(|root| tree.descendants(root))
        .filter_map(original)
        .collect();

    let mut defined = FxHashSet::default();
    for (id, (name, copies)) in mentions {
        let span = tree.span(id);
        if let [only] = &copies[..] {
            tree[id] = Term::Name(only.clone());
        } else if defined.insert(name) {
            let counts: Vec<_> = copies
                .iter()
                .map(|copy| tree.push(Term::Name(copy.clone()), span))
                .collect();
            let sum = counts
                .into_iter()
                .reduce(|sum, more| tree.push(Term::Binary(Op::Add, sum, more), span));
            file.definitions
                .extend(sum.map(|body| Definition::new(Name::new(name.clone(), span), body)));
        }
    }
}
