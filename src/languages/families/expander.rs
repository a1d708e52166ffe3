//! What is known while families are expanded, and where a term is being expanded.

use crate::base::{BindingId, Bindings, Diagnostic, Index, Notes, Severity, Span};
use crate::languages::syntax::{DefinitionId, Dialect, File, Term, TermId, Text, Tree};
use crate::math::expr::Graph;
use crate::model::{Families, PopulationModel, Settings};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use std::sync::Arc;

/// The name under which a `*` is bound.
pub(super) const STAR: &str = "*";

/// Where a written term is being expanded.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub tree: &'a Tree,
    /// The indices that are in force.
    pub binding: BindingId,
    /// The binding of a term that reads none of them. Its messages then name no index.
    pub unbound: BindingId,
    /// The place of the member among those of its definition, which picks its entry from a table.
    pub row: usize,
}

impl<'a> Site<'a> {
    /// Outside any family.
    pub fn top(tree: &'a Tree) -> Self {
        Self {
            tree,
            binding: BindingId::NONE,
            unbound: BindingId::NONE,
            row: 0,
        }
    }

    /// The span of a term, with all the indices that are in force.
    pub fn span(self, id: TermId) -> Span {
        self.tree.span(id).bound(self.binding)
    }
}

/// Something that is worked out when it is first wanted.
pub(super) enum Lazy<T> {
    Begun,
    /// Nothing, after a mistake that has been reported.
    Found(Option<T>),
}

/// The definition that gives a member, and the member's place among those that it gives.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub definition: DefinitionId,
    pub row: usize,
}

/// One entry of a table.
#[derive(Clone, Copy)]
pub(super) enum Entry {
    Term(TermId),
    /// The name in `[x]`, which the grammar took for a count.
    Name(TermId),
    Number(f64),
}

/// A number that is known before the model runs.
#[derive(Clone)]
pub(super) struct Constant {
    pub value: f64,
    /// The names that it is worked out from.
    pub reads: Vec<String>,
}

/// Why a name has no such value.
#[derive(Clone)]
pub(super) enum Obstacle {
    /// A mistake that has a message of its own.
    Told,
    Undefined(String),
    /// It is a count, or time.
    Varies(String),
    /// An event or a table of inputs sets it.
    IsSet(String),
    Circular(String),
}

/// The actions that have indices, as they are met.
#[derive(Default)]
pub(super) struct ActionsMet<'a> {
    /// Where each family is first written, and its number of indices.
    pub families: FxHashMap<&'a str, (Span, usize)>,
    /// The same for each action that has none.
    pub plain: FxHashMap<&'a str, Span>,
    /// The family and the indices of each member.
    pub members: FxHashMap<String, (&'a str, Box<[Index]>)>,
    /// The terms that list a whole family, or some of it, whose members are not yet known.
    pub open_lists: Vec<(TermId, Vec<Option<Pattern>>)>,
}

/// The indices that a member must have, with nothing where any will do. An empty one takes every member.
pub(super) type Pattern = Vec<Option<Index>>;

pub(super) struct Expander<'a> {
    /// The model as written. It is empty when only observables are expanded.
    pub file: &'a File,
    /// The model that those observables are of.
    pub compiled: Option<&'a PopulationModel>,
    pub dialect: Dialect,
    pub settings: &'a Settings,
    pub given: FxHashMap<&'a str, f64>,
    /// The first definition of each name that has no indices.
    pub plain: FxHashMap<&'a str, DefinitionId>,
    /// The definitions that share out each family.
    pub heads: FxHashMap<&'a str, Vec<DefinitionId>>,
    /// The names and the families that events and inputs set.
    pub changing: FxHashSet<&'a str>,

    pub families: Families,
    /// For each family, the origin of each of its members.
    pub origins: FxHashMap<&'a str, Lazy<Rc<[Origin]>>>,
    /// The families that lack members for a mistake that has been reported.
    pub incomplete: FxHashSet<&'a str>,
    /// The sets that are being worked out, or that could not be.
    pub unfinished_sets: FxHashMap<&'a str, Lazy<()>>,
    /// The entries of each table in a definition, row by row. One with a mistake has none.
    pub tables: FxHashMap<TermId, Vec<Entry>>,
    pub constants: FxHashMap<String, Result<Constant, Obstacle>>,
    pub actions: ActionsMet<'a>,
    /// The indices of each member that has been met, for each family that has no definition.
    pub supplied: FxHashMap<&'a str, FxHashMap<Arc<str>, Box<[Index]>>>,

    /// The tree that is being made.
    pub out: Tree,
    /// Room to list the parts of one term.
    pub parts: Vec<TermId>,
    pub bindings: Bindings,
    /// A message may refer to the bindings up to this one.
    pub last_reported: BindingId,
    /// Spare graphs, which fold the arithmetic of indices.
    pub scratch: Vec<Graph>,
    /// Set while loops are gone through only to count them, so that no binding need be kept.
    pub is_measuring: bool,
    /// The turns of innermost loops so far.
    pub visits: usize,
    /// The terms that have been allowed for.
    pub size: f64,

    pub notes: Notes,
    /// Set while something is only tried, so that a mistake is counted and not reported.
    pub is_quiet: bool,
    pub mistakes: usize,
    /// Set once a limit has been passed.
    pub has_given_up: bool,
}

impl<'a> Expander<'a> {
    pub fn new(file: &'a File, dialect: Dialect, settings: &'a Settings, events: &'a [Text]) -> Self {
        let mut plain = FxHashMap::default();
        let mut heads = FxHashMap::<_, Vec<_>>::default();
        for (id, definition) in file.definitions.iter_enumerated() {
            let name = definition.name.text.as_str();
            match definition.name.member {
                Some(_) => heads.entry(name).or_default().push(id),
                None => _ = plain.entry(name).or_insert(id),
            }
        }

        let inputs = settings.inputs.iter().flat_map(|inputs| inputs.series.iter());
        let mut changing: FxHashSet<_> = inputs.map(|series| series.heading.name.as_str()).collect();
        for file in events.iter().map(|text| &text.file).chain([file]) {
            changing.extend(names_set(&file.tree));
        }

        Self {
            file,
            compiled: None,
            dialect,
            settings,
            given: settings.parameters(),
            plain,
            heads,
            changing,
            families: Families::default(),
            origins: FxHashMap::default(),
            incomplete: FxHashSet::default(),
            unfinished_sets: FxHashMap::default(),
            tables: FxHashMap::default(),
            constants: FxHashMap::default(),
            actions: ActionsMet::default(),
            supplied: FxHashMap::default(),
            out: Tree::default(),
            parts: Vec::new(),
            bindings: Bindings::default(),
            last_reported: BindingId::NONE,
            scratch: Vec::new(),
            is_measuring: false,
            visits: 0,
            size: 0.0,
            notes: Notes::default(),
            is_quiet: false,
            mistakes: 0,
            has_given_up: false,
        }
    }

    /// Notes a mistake at `span`. Its message is made only if it will be shown, since every member may have it.
    pub fn report(&mut self, span: Span, describe: impl FnOnce(&Self) -> Diagnostic) {
        self.mistakes += 1;
        let is_shown = !self.is_quiet && !self.has_given_up && !self.notes.is_full();
        if is_shown && !self.notes.has_sibling(Severity::Error, span) {
            self.notes.push(describe(self));
            self.last_reported = self.bindings.last();
        }
    }

    /// Ends the work, even in the middle of a trial.
    pub fn give_up(&mut self, refusal: Diagnostic) {
        if !std::mem::replace(&mut self.has_given_up, true) {
            self.notes.push(refusal);
            self.last_reported = self.bindings.last();
        }
    }

    /// Tries something, and tells whether it was free of mistakes. They are not reported.
    pub fn quietly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        let was_quiet = std::mem::replace(&mut self.is_quiet, true);
        let before = self.mistakes;
        let result = work(self);
        self.is_quiet = was_quiet;
        (result, std::mem::replace(&mut self.mistakes, before) == before)
    }

    /// Does something that is done only once, so that its mistakes are reported even if a trial first wants it.
    pub fn aloud<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let was_quiet = std::mem::replace(&mut self.is_quiet, false);
        let was_measuring = std::mem::replace(&mut self.is_measuring, false);
        let before = self.mistakes;
        let result = work(self);
        self.is_quiet = was_quiet;
        self.is_measuring = was_measuring;
        self.mistakes = before;
        result
    }

    /// Forgets the bindings since `before`, unless a message needs them.
    pub fn forget_bindings(&mut self, before: BindingId) {
        self.bindings.forget_after(before.max(self.last_reported));
    }

    /// The value of an index that is in force, and its binding.
    pub fn bound(&self, site: Site, name: &str) -> Option<(Index, BindingId)> {
        let bound = self.bindings.in_force(site.binding).find(|bound| bound.name == name)?;
        Some((bound.value.clone(), bound.id))
    }

    pub fn bind(&mut self, site: Site<'a>, name: Arc<str>, value: Index) -> Site<'a> {
        Site {
            binding: self.bindings.bind(site.binding, name, value),
            ..site
        }
    }

    /// Whether the model defines the name, or is given a value for it.
    pub fn has_name(&self, name: &str) -> bool {
        self.plain.contains_key(name)
            || self.given.contains_key(name)
            || self.compiled.is_some_and(|model| model.names.contains_key(name))
    }

    /// Whether the definition of a name could not be read.
    pub fn is_broken(&self, name: &str) -> bool {
        let definition = self.plain.get(name).map(|&id| &self.file.definitions[id]);
        definition.is_some_and(|own| self.file.tree[own.body] == Term::Broken)
    }
}

fn names_set(tree: &Tree) -> impl Iterator<Item = &str> {
    tree.iter().filter_map(|(_, term)| match *term {
        Term::Assignment { name, .. } => tree.head(name),
        _ => None,
    })
}
