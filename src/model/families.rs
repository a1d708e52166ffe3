//! The families that a model was written with.
//!
//! They are expanded before anything is lowered, so no engine knows of them. What is kept here lets an observable or a
//! setting speak of a family, of its members, and of the sets that index them.

use crate::base::{Diagnostic, Index, Source, error, listed, sort};
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;
use std::fmt::{Display, Write};
use std::path::PathBuf;
use std::sync::Arc;

/// `contact_1_2`, for `contact(1, 2)`.
pub(crate) fn member_name(family: &str, indices: &[impl Display]) -> String {
    /// Enough for most indices, so that the name is allocated once.
    const USUAL_INDEX_BYTES: usize = 6;

    let mut name = String::with_capacity(family.len() + USUAL_INDEX_BYTES * indices.len());
    name.push_str(family);
    for index in indices {
        write!(name, "_{index}").expect("a string takes any text");
    }
    name
}

impl Source {
    /// A name from a setting as this model spells it. `S(2)` is `S_2`, unless the model has that very text in quotes.
    pub fn spelling_of<'n>(&self, name: &'n str) -> Cow<'n, str> {
        const QUOTES: [char; 3] = ['"', '\'', '”'];

        let Some((family, indices)) = name.strip_suffix(')').and_then(|head| head.split_once('(')) else {
            return name.into();
        };
        let is_quoted = |(at, _): (usize, &str)| self.text[at + name.len()..].starts_with(QUOTES);
        if self.text.match_indices(name).any(is_quoted) {
            return name.into();
        }

        let indices: Vec<_> = indices
            .split(',')
            .map(|index| index.trim().trim_matches(QUOTES))
            .collect();
        member_name(family.trim(), &indices).into()
    }
}

/// The values that an index runs through, in order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Set {
    /// Both ends are included.
    Range {
        first: i64,
        last: i64,
    },
    Listed(Arc<[Index]>),
}

impl Set {
    pub fn len(&self) -> usize {
        match self {
            Self::Range { first, last } => (last - first + 1).max(0) as usize,
            Self::Listed(indices) => indices.len(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Index> {
        (0..self.len()).map(|at| match self {
            Self::Range { first, .. } => Index::Number(first + at as i64),
            Self::Listed(indices) => indices[at].clone(),
        })
    }
}

/// What is known of a label.
#[derive(Clone, Debug)]
pub(crate) struct Label {
    /// Its place in the order in which labels are first written.
    pub rank: usize,
    /// The number of each set that has it.
    pub sets: Vec<usize>,
    /// Whether one of those has numbers too.
    pub is_among_numbers: bool,
}

impl Label {
    pub fn new(rank: usize) -> Self {
        Self {
            rank,
            sets: Vec::new(),
            is_among_numbers: false,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Member {
    /// With its indices, as in `S_2`.
    pub name: Arc<str>,
    pub indices: Box<[Index]>,
}

#[derive(Debug, Default)]
pub(crate) struct Family {
    /// How many indices each member has.
    pub arity: usize,
    members: Vec<Member>,
    positions: FxHashMap<Arc<str>, usize>,
    /// Each place among the indices at which some member has a label.
    labelled: Vec<usize>,
}

impl Family {
    pub fn new(arity: usize, members: Vec<Member>) -> Self {
        let has_label = |&place: &usize| members.iter().any(|own| matches!(own.indices[place], Index::Label(_)));
        Self {
            arity,
            labelled: (0..arity).filter(has_label).collect(),
            positions: members.iter().map(|member| member.name.clone()).zip(0..).collect(),
            members,
        }
    }

    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// Where the member of that name is among the others.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub fn has_labels_at(&self, place: usize) -> bool {
        self.labelled.contains(&place)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Families {
    /// The families of parameters, of states and of whatever else a definition can give.
    pub defined: FxHashMap<String, Arc<Family>>,
    pub actions: FxHashMap<String, Arc<Family>>,
    pub sets: FxHashMap<String, Set>,
    pub labels: FxHashMap<Arc<str>, Label>,
    /// How many sets have been written between braces.
    pub sets_of_labels: usize,
    /// The names whose values decided which members there are, or which of them some term names.
    pub shaping: FxHashSet<String>,
    pub tables: Vec<SavedTable>,
}

impl Families {
    pub fn is_empty(&self) -> bool {
        self.defined.is_empty() && self.actions.is_empty() && self.sets.is_empty()
    }

    /// For a name that an observable gives indices, and that is not a family of states or numbers.
    pub fn unknown(&self, name: &str) -> Diagnostic {
        if self.actions.contains_key(name) {
            return error::meaning(format!("`{name}` is an action, not a population")).help(format!(
                "put it inside `count`, `incidence` or `throughput`, as in `count({name}(*))`"
            ));
        }
        let mut known: Vec<_> = self.defined.keys().map(String::as_str).collect();
        sort::ascending(&mut known);
        error::unknown_name(format!("the model has no family `{name}`")).help(format!("it has {}", listed(known)))
    }
}

/// A file that a model has read. Compiling again uses this text, so that a sweep sees one table throughout.
#[derive(Clone, Debug)]
pub(crate) struct SavedTable {
    /// The path as the model writes it.
    pub written: String,
    pub path: PathBuf,
    pub source: Arc<Source>,
}
