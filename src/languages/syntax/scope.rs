//! The definitions of a PEPA or WSCCS file: finding them, and the values of those that are numbers.

use super::{Dialect, File, Resolve, Term, TermId, Tree, lower};
use crate::base::{Diagnostic, Notes, Span, did_you_mean, error, warning};
use crate::math::expr::{Expr, Graph, Memo};
use crate::model::{Names, Settings};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
enum Slot {
    Unseen,
    Open,
    Done(Expr),
}

pub(crate) struct Scope<'a> {
    pub file: &'a File,
    pub graph: Graph,
    pub notes: Notes,
    /// The meaning of each name that stands for a count.
    pub counts: FxHashMap<&'a str, Expr>,
    /// Names that have a value without a definition, such as `infty`.
    pub built_in: &'static [&'static str],
    pub used: Vec<bool>,
    dialect: Dialect,
    settings: &'a Settings,
    index: FxHashMap<&'a str, usize>,
    behaviour: Vec<bool>,
    /// For each definition, the body at the end of its chain of aliases.
    meanings: Vec<TermId>,
    slots: Vec<Slot>,
    open: Vec<usize>,
    unknown: Option<Expr>,
    /// Set while a definition that nothing uses is checked, where unreachable states do no harm.
    lenient: bool,
}

/// A chain that goes round, or leads to nothing, ends at a name.
fn follow_aliases(file: &File, index: &FxHashMap<&str, usize>) -> Vec<TermId> {
    let mut meanings: Vec<_> = file.definitions.iter().map(|definition| definition.body).collect();
    let mut seen = vec![false; meanings.len()];
    for first in 0..meanings.len() {
        let (mut chain, mut at) = (Vec::new(), first);
        while !std::mem::replace(&mut seen[at], true)
            && let Term::Name(name) = &file.tree[meanings[at]]
            && let Some(&next) = index.get(name.as_str())
        {
            chain.push(std::mem::replace(&mut at, next));
        }
        chain.into_iter().for_each(|alias| meanings[alias] = meanings[at]);
    }
    meanings
}

impl<'a> Scope<'a> {
    pub fn new(file: &'a File, dialect: Dialect, settings: &'a Settings, mut notes: Notes) -> Self {
        let mut index = FxHashMap::default();
        let mut used = vec![false; file.definitions.len()];
        for (at, definition) in file.definitions.iter().enumerate() {
            let first = *index.entry(definition.name.text.as_str()).or_insert(at);
            if first != at && !matches!(file.tree[definition.body], Term::Broken) {
                let help = match definition.has_hash != file.definitions[first].has_hash {
                    true => "`#` does not make a comment of a definition; write `//` before the one to leave out",
                    false => "keep one of them, or join two behaviours with `+`",
                };
                notes.push(
                    error::meaning(format!("`{}` is defined twice", definition.name.text))
                        .at(definition.name.span, "and again here")
                        .at(file.definitions[first].name.span, "first here")
                        .help(help),
                );
            }
            used[at] = first != at;
        }
        let acts = |id| !file.tree[id].is_arithmetic();
        Self {
            behaviour: file
                .definitions
                .iter()
                .map(|definition| file.tree.descendants(definition.body).any(acts))
                .collect(),
            meanings: follow_aliases(file, &index),
            slots: vec![Slot::Unseen; file.definitions.len()],
            graph: Graph::default(),
            counts: FxHashMap::default(),
            built_in: &[],
            open: Vec::new(),
            unknown: None,
            lenient: false,
            file,
            notes,
            used,
            dialect,
            settings,
            index,
        }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.index.get(name).copied()
    }

    /// A term, or if it is a name, what that name stands for in the end.
    pub fn meaning(&self, id: TermId) -> &'a Term {
        let defined = if let Term::Name(name) = &self.file.tree[id] {
            self.find(name)
        } else {
            None
        };
        &self.file.tree[defined.map_or(id, |at| self.meanings[at])]
    }

    /// Whether the body of a definition uses an operator that only behaviour has.
    pub fn is_behaviour(&self, definition: usize) -> bool {
        self.behaviour[definition]
    }

    pub fn value(&mut self, id: TermId) -> Expr {
        lower(&self.file.tree, id, self)
    }

    /// The value of a number of copies, which cannot depend on the populations.
    pub fn size(&mut self, id: TermId) -> Expr {
        let size = self.value(id);
        if !self.graph.has_counts(size) {
            return size;
        }
        self.fail(Some(
            error::meaning("a number of copies cannot depend on a population")
                .at(self.file.tree.span(id), "this names a count"),
        ))
    }

    pub fn current(&self, expr: Expr) -> f64 {
        self.graph.evaluate(expr, &[], &mut Memo::default())
    }

    pub fn undefined(&mut self, name: &str, span: Span, wants_behaviour: bool) {
        if self.notes.is_full() {
            return self.notes.push(error::meaning(format!("`{name}` is not defined")));
        }
        let definitions = || self.file.definitions.iter().enumerate();
        let alike = definitions().filter(|(at, _)| self.behaviour[*at] == wants_behaviour);
        let text = |(_, definition): (usize, &'a super::statements::Definition)| definition.name.text.as_str();
        let built_in = self
            .built_in
            .iter()
            .copied()
            .filter(|name| !wants_behaviour && name.len() > 3);
        let near = did_you_mean(
            name,
            alike.map(text).chain(built_in).filter(|_| name.chars().count() > 1),
        );
        let help = near.or_else(|| did_you_mean(name, definitions().map(text))).unwrap_or(
            match (wants_behaviour, self.dialect) {
                (false, _) => format!("define it, as in `{name} = 1.0;`"),
                (true, Dialect::Pepa) => format!("define it, as in `{name} = (action, rate).Next;`"),
                (true, Dialect::Wsccs) => format!("define it, as in `{name} = 1.tick:Next;`"),
            },
        );
        self.notes.push(
            error::meaning(format!("`{name}` is not defined"))
                .at(span, "unknown name")
                .help(help),
        );
    }

    fn definition_value(&mut self, at: usize) -> Expr {
        let definition = &self.file.definitions[at];
        let name = definition.name.text.as_str();
        match self.slots[at] {
            Slot::Done(value) => return value,
            Slot::Open => {
                let cycle = self
                    .open
                    .iter()
                    .rev()
                    .take_while(|&&open| open != at)
                    .take(8)
                    .chain([&at]);
                let found = cycle.fold(
                    error::meaning(format!("`{name}` is defined in terms of itself")),
                    |found, &open| found.at(self.file.definitions[open].name.span, "part of the cycle"),
                );
                return self.fail(Some(found.help("give one of them a number")));
            }
            Slot::Unseen => self.slots[at] = Slot::Open,
        }
        self.open.push(at);
        let body = self.value(definition.body);
        self.open.pop();
        if definition.has_hash
            && !self.graph.has_counts(body)
            && self.current_is_sound(body)
            && !self.notes.has_errors()
        {
            let found = warning(format!("`#` does not make a comment of this, so it defines `{name}`"))
                .at(definition.name.span, "this is in force")
                .help("write `//` to leave it out, or drop the `#` to keep it");
            self.notes.push(found);
        }
        let value = match (self.settings.parameter(name), self.graph.literal(body)) {
            (Some(value), _) => self.graph.new_parameter(name, value),
            (None, Some(value)) if value.is_finite() => self.graph.new_parameter(name, value),
            (None, Some(_)) => {
                let span = self.file.tree.span(definition.body);
                self.fail(Some(
                    error::meaning(format!("`{name}` is not a finite number")).at(span, "this has no finite value"),
                ))
            }
            (None, None) => self.graph.named(name, body),
        };
        self.slots[at] = Slot::Done(value);
        value
    }

    /// Warns of each definition that nothing uses, and gives the names that observables may use.
    pub fn finish(&mut self) -> Names {
        let unused: Vec<_> = (0..self.used.len()).filter(|&at| !self.used[at]).collect();
        self.lenient = true;
        for at in unused {
            let definition = &self.file.definitions[at];
            // A total may be there for --observe.
            let observable = !self.behaviour[at] && {
                let value = self.definition_value(at);
                self.graph.has_counts(value) && self.current_is_sound(value)
            };
            if !observable && !self.file.damaged && !self.notes.has_errors() {
                let found = warning(format!("`{}` is never used", definition.name.text));
                self.notes
                    .push(found.at(definition.name.span, "the system never reaches this"));
            }
        }
        let values = self
            .file
            .definitions
            .iter()
            .zip(self.slots.clone())
            .filter_map(|(definition, slot)| match slot {
                Slot::Done(value) if self.current_is_sound(value) => Some((definition.name.text.clone(), value)),
                _ => None,
            });
        values
            .chain(self.counts.iter().map(|(&name, &count)| (name.to_owned(), count)))
            .collect()
    }

    /// Whether a value is free of the stand-in for mistakes and unreachable states.
    fn current_is_sound(&self, value: Expr) -> bool {
        self.unknown.is_none_or(|unknown| {
            value < unknown
                || self.notes.has_errors()
                || !self.graph.below(&[value], |expr| expr >= unknown).contains(&unknown)
        })
    }
}

impl Resolve for Scope<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.graph
    }

    fn name(&mut self, tree: &Tree, id: TermId, name: &str) -> Expr {
        let (span, definition) = (tree.span(id), self.find(name));
        let bare = matches!(tree[id], Term::Name(_));
        if bare && self.built_in.contains(&name) && definition.is_none_or(|at| self.behaviour[at]) {
            return Expr::ONE;
        }
        if let Some(&count) = self.counts.get(name) {
            return count;
        }
        let Some(at) = definition else {
            self.undefined(name, span, !bare);
            return self.fail(None);
        };
        self.used[at] = true;
        if self.behaviour[at] {
            let found = error::meaning(format!("the system never reaches `{name}`, so it has no count"))
                .at(span, "counted here")
                .help("add it to the system, with 0 copies if it starts empty");
            return self.fail(Some(found).filter(|_| !self.lenient && !self.file.damaged && !self.notes.has_errors()));
        }
        let value = self.definition_value(at);
        if !bare && !self.graph.has_counts(value) && self.current_is_sound(value) && !self.notes.has_errors() {
            let found = error::meaning(format!("`{name}` is a parameter, and has no count"))
                .at(span, "brackets ask for a count");
            return self.fail(Some(found.help(format!("write `{name}` without brackets"))));
        }
        value
    }

    fn fail(&mut self, mistake: Option<Diagnostic>) -> Expr {
        mistake.into_iter().for_each(|mistake| self.notes.push(mistake));
        *self.unknown.get_or_insert_with(|| self.graph.unknown())
    }
}
