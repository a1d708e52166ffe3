//! The definitions of a file: finding them, and the values of those that are numbers.
//!
//! The grammar cannot tell `N = S + I` from a choice between two processes. So a definition is a number only when some
//! rate asks for its value, which is then found once and kept. What nothing has asked for is looked at in the end.

mod finish;
mod undefined;

pub(crate) use undefined::WITHOUT_NUMBERS;

use super::arithmetic::{Resolve, lower};
use super::file::{DefinitionId, Dialect, File};
use super::tree::{Term, TermId, Tree};
use crate::base::{Diagnostic, Notes, Span, error, warning};
use crate::math::expr::{Expr, Graph};
use crate::model::{self, Dials, Names, Settings};
use oxc_index::IndexVec;
use rustc_hash::FxHashMap;

/// A cycle of definitions is shown by this many of its members, and the one that closes it.
const MOST_IN_CYCLE: usize = 8;

#[derive(Clone, Copy)]
enum Value {
    Unseen,
    BeingFound,
    Found(Expr),
}

/// What is known of one definition.
struct Entry {
    /// Whether its body is `Stop`, or uses an operator that only behaviour has.
    is_behaviour: bool,
    /// The body at the end of its chain of aliases.
    meaning: TermId,
    value: Value,
}

pub(crate) struct Scope<'a> {
    pub file: &'a File,
    pub graph: Graph,
    pub notes: Notes,
    /// The meaning of each name that stands for a count.
    pub counts: FxHashMap<&'a str, Expr>,
    /// Names that are 1 without a definition, such as `infty`.
    pub built_in: &'static [&'static str],
    pub used: IndexVec<DefinitionId, bool>,
    pub dials: Dials,
    /// The names that no definition gives: parameters from the settings, symbols, and the sums of families.
    given: Names,
    dialect: Dialect,
    /// The values in the settings.
    overrides: FxHashMap<&'a str, f64>,
    settings: &'a Settings,
    index: FxHashMap<&'a str, DefinitionId>,
    entries: IndexVec<DefinitionId, Entry>,
    /// The definitions whose values are being found, outermost first.
    open: Vec<DefinitionId>,
    stand_in: Option<Expr>,
    /// Set while a definition that nothing uses is checked, where unreachable states do no harm.
    is_lenient: bool,
}

impl<'a> Scope<'a> {
    pub fn new(file: &'a File, dialect: Dialect, settings: &'a Settings, mut notes: Notes) -> Self {
        let mut index = FxHashMap::default();
        let mut used = IndexVec::new();
        let mut entries = IndexVec::new();
        for (id, definition) in file.definitions.iter_enumerated() {
            let first = *index.entry(definition.name.text.as_str()).or_insert(id);
            let is_repeat = first != id;
            if is_repeat && file.tree[definition.body] != Term::Broken {
                notes.push(file.definitions[first].defined_twice(definition));
            }

            // A repeat gets no second message for being unused.
            used.push(is_repeat);
            let is_behaviour = !file.tree.is_all_arithmetic(definition.body);
            entries.push(Entry {
                is_behaviour,
                meaning: definition.body,
                value: Value::Unseen,
            });
        }

        let mut scope = Self {
            file,
            graph: Graph::default(),
            notes,
            counts: FxHashMap::default(),
            built_in: &[],
            used,
            dials: Dials::default(),
            given: Names::default(),
            dialect,
            overrides: settings.parameters(),
            settings,
            index,
            entries,
            open: Vec::new(),
            stand_in: None,
            is_lenient: false,
        };
        scope.follow_aliases();
        if dialect.has_prefixes() && scope.find("Stop").is_none() {
            for entry in &mut scope.entries {
                entry.is_behaviour |= file.tree.is_named(entry.meaning, "Stop");
            }
        }
        scope
    }

    /// A chain that goes round, or leads to nothing, ends at a name.
    fn follow_aliases(&mut self) {
        let mut is_seen = vec![false; self.entries.len()];
        for first in self.file.definitions.indices() {
            let mut aliases = Vec::new();
            let mut last = first;
            while !std::mem::replace(&mut is_seen[last.index()], true)
                && let Some(next) = self.definition_of(self.entries[last].meaning)
            {
                aliases.push(last);
                last = next;
            }

            for alias in aliases {
                self.entries[alias].meaning = self.entries[last].meaning;
            }
        }
    }

    pub fn find(&self, name: &str) -> Option<DefinitionId> {
        self.index.get(name).copied()
    }

    /// The same, or else that of the first member of a family.
    pub fn find_first(&self, name: &str) -> Option<DefinitionId> {
        self.find(name)
            .or_else(|| self.file.families.get(name)?.first().copied())
    }

    /// The definition that a term names, if it is a bare name.
    pub fn definition_of(&self, id: TermId) -> Option<DefinitionId> {
        match &self.file.tree[id] {
            Term::Name(name) => self.find(name),
            _ => None,
        }
    }

    /// A term, or if it is a name, what that name stands for in the end.
    pub fn meaning(&self, id: TermId) -> &'a Term {
        &self.file.tree[self
            .definition_of(id)
            .map_or(id, |definition| self.entries[definition].meaning)]
    }

    pub fn is_behaviour(&self, definition: DefinitionId) -> bool {
        self.entries[definition].is_behaviour
    }

    /// Whether a definition is `0`, which among states is death.
    fn is_nobody(&self, definition: DefinitionId) -> bool {
        self.file.tree[self.entries[definition].meaning] == Term::Number(0.0)
    }

    /// The definitions that nothing has used so far.
    pub fn unused(&self) -> Vec<DefinitionId> {
        self.used.indices().filter(|&id| !self.used[id]).collect()
    }

    pub fn value(&mut self, id: TermId) -> Expr {
        lower(&self.file.tree, id, self)
    }

    /// The value of a number of copies, which cannot depend on the populations or on time.
    pub fn size(&mut self, id: TermId) -> Expr {
        let size = self.value(id);
        if self.graph.is_constant(size) {
            return size;
        }
        let span = self.file.tree.span(id);
        self.fail(if self.graph.has_counts(size) {
            error::meaning("a number of copies cannot depend on a population").at(span, "this names a count")
        } else {
            error::meaning("a number of copies cannot depend on time").at(span, "this changes with time")
        })
    }

    /// Notes that something outside the system uses a name, so that its definition is not idle.
    pub fn mention(&mut self, name: &str) {
        let Some(definition) = self.find(name) else {
            if self.file.families.contains_key(name) {
                self.total(name);
            } else if self.overrides.contains_key(name) || self.may_be_symbol(name) && name != "time" {
                self.undefined_value(name);
            }
            return;
        };
        self.used[definition] = true;
        if !self.is_behaviour(definition) && !self.counts.contains_key(name) {
            self.definition_value(definition);
        }
    }

    /// For a state that is counted, but that the system never reaches.
    fn never_reached(&mut self, name: &str, span: Span) -> Expr {
        if !self.is_lenient && !self.file.is_damaged && !self.notes.has_errors() {
            let found = error::meaning(format!("the system never reaches `{name}`, so it has no count"));
            self.report(
                found
                    .at(span, "counted here")
                    .help("add it to the system, with 0 copies if it starts empty"),
            );
        }
        self.stand_in()
    }

    fn definition_value(&mut self, id: DefinitionId) -> Expr {
        match self.entries[id].value {
            Value::Found(value) => return value,
            Value::BeingFound => return self.fail(self.cycle(id)),
            Value::Unseen => self.entries[id].value = Value::BeingFound,
        }

        let definition = &self.file.definitions[id];
        let name = definition.name.text.as_str();
        self.open.push(id);
        let body = self.value(definition.body);
        self.open.pop();

        if definition.has_hash && self.is_sure_constant(body) {
            let found = warning(format!("`#` does not make a comment of this, so it defines `{name}`"))
                .at(definition.name.span, "this is in force")
                .help("write `//` to leave it out, or drop the `#` to keep it");
            self.notes.push(found);
        }

        // The table of an earlier run has a column for each observable, which must not become a constant.
        let is_observable = self.dialect == Dialect::BioPepa && !self.graph.is_constant(body);
        let given = self
            .overrides
            .get(name)
            .filter(|_| !is_observable || self.settings.singles_out(name));

        let literal = self.graph.literal(body);
        let mut define = |meaning| self.dials.define(&mut self.graph, name, meaning);
        let value = match (given.copied(), literal) {
            (Some(value), _) => define(model::Definition::Number(value)),
            (None, Some(value)) if value.is_finite() => define(model::Definition::Number(value)),
            (None, Some(_)) => {
                let found = error::bad_value(format!("`{name}` is not a finite number"));
                self.fail(found.at(self.file.tree.span(definition.body), "this has no finite value"))
            }
            (None, None) => define(model::Definition::Formula(body)),
        };
        self.entries[id].value = Value::Found(value);
        value
    }

    /// For a definition whose value is wanted while it is being found.
    fn cycle(&self, id: DefinitionId) -> Diagnostic {
        let definitions = &self.file.definitions;
        let mut found = error::meaning(format!("`{}` is defined in terms of itself", definitions[id].name.text));
        let others = self
            .open
            .iter()
            .rev()
            .take_while(|&&open| open != id)
            .take(MOST_IN_CYCLE);
        for &member in others.chain([&id]) {
            found = found.at(definitions[member].name.span, "part of the cycle");
        }
        found.help("give one of them a number")
    }

    /// Whether a value is free of the stand-in for unreachable states. After an error that no longer matters.
    fn is_sound(&self, value: Expr) -> bool {
        match self.stand_in {
            Some(stand_in) if value >= stand_in && !self.notes.has_errors() => {
                !self.graph.below(&[value], |expr| expr >= stand_in).contains(&stand_in)
            }
            _ => true,
        }
    }

    /// Whether a value is a constant, and does not only seem so for a stand-in.
    fn is_sure_constant(&self, value: Expr) -> bool {
        self.graph.is_constant(value) && self.is_sound(value) && !self.notes.has_errors()
    }
}

impl Resolve for Scope<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.graph
    }

    fn name(&mut self, tree: &Tree, id: TermId, name: &str) -> Expr {
        let span = tree.span(id);
        let definition = self.find(name);
        let has_brackets = matches!(tree[id], Term::Count(_));
        let is_hidden = || self.find_first(name).is_some_and(|own| !self.is_behaviour(own));
        if !has_brackets && self.built_in.contains(&name) && !is_hidden() {
            return Expr::ONE;
        }
        if let Some(&count) = self.counts.get(name) {
            return count;
        }
        let Some(definition) = definition else {
            if self.file.families.contains_key(name) {
                return self.total(name).unwrap_or_else(|| self.never_reached(name, span));
            }
            if !has_brackets && let Some(value) = self.undefined_value(name) {
                return value;
            }
            self.undefined(name, span, has_brackets);
            return self.stand_in();
        };

        self.used[definition] = true;
        if self.is_behaviour(definition) {
            return self.never_reached(name, span);
        }

        let value = self.definition_value(definition);
        if has_brackets && self.is_sure_constant(value) {
            let found = error::meaning(format!("`{name}` is a parameter, and has no count"));
            return self.fail(
                found
                    .at(span, "brackets ask for a count")
                    .help(format!("write `{name}` without brackets")),
            );
        }
        value
    }

    fn report(&mut self, mistake: Diagnostic) {
        self.notes.push(mistake);
    }

    fn stand_in(&mut self) -> Expr {
        *self.stand_in.get_or_insert_with(|| self.graph.unknown())
    }
}
