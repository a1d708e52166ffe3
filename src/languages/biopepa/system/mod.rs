//! The system equation: which species are counted, where they are, and how they are joined.
//!
//! A species has a counter for each location that the system puts it in. The joins are kept as a list of steps, so that
//! the reactions can be shared out later with no recursion.

mod reader;

use super::statements::Statements;
use crate::base::{Diagnostic, Span, error, sort};
use crate::languages::interventions::Groups;
use crate::languages::syntax::{DefinitionId, Name, Resolve, Scope, Term, TermId};
use crate::math::expr::Expr;
use crate::model::{Counter, CounterId, Counters, Settings};
use oxc_index::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

/// A species in one location, which is one counter.
pub(super) struct Species<'a> {
    /// As the system writes it, such as `A@cell`.
    pub name: &'a str,
    pub location: Option<&'a str>,
    pub definition: DefinitionId,
    pub span: Span,
    start: Start,
}

#[derive(Clone, Copy)]
enum Start {
    Written(TermId),
    /// Other species have counts, and this has none.
    Forgotten,
    /// A Workbench model has no counts, and the settings give this one. It is put in place later.
    Given,
    /// A Workbench model has no counts, and nothing gives this one.
    Awaited,
}

impl Species<'_> {
    fn counter(&self, scope: &mut Scope) -> Counter {
        let start = match self.start {
            Start::Written(count) => scope.size(count),
            Start::Given => Expr::ZERO,
            Start::Awaited => scope.graph.new_start(self.name, f64::NAN),
            Start::Forgotten => scope.fail(without_count(self)),
        };
        let span = match self.start {
            Start::Written(count) => scope.file.tree.span(count),
            _ => self.span,
        };
        Counter {
            name: self.name.to_owned(),
            start,
            span,
        }
    }
}

/// The system in postfix order.
#[derive(Clone, Copy)]
pub(super) enum Step<'a> {
    Species(&'a str),
    /// Joins the last two parts, which share these reactions. No list stands for all of them.
    Join(Option<&'a [Name]>),
}

#[derive(Default)]
pub(super) struct System<'a> {
    /// In the order of their definitions, once they have been counted.
    pub species: IndexVec<CounterId, Species<'a>>,
    pub steps: Vec<Step<'a>>,
    by_name: FxHashMap<&'a str, CounterId>,
    /// The counters of each species, by its name without a location.
    by_plain_name: FxHashMap<&'a str, Vec<CounterId>>,
}

/// `A` and `cell`, for `A@cell`.
pub(super) fn split_location(name: &str) -> (&str, Option<&str>) {
    name.split_once('@')
        .map_or((name, None), |(plain, location)| (plain, Some(location)))
}

impl<'a> System<'a> {
    /// The Workbench shares each reaction by its name, among all the species that are in the system or have a start.
    pub fn share_everything(&mut self, scope: &mut Scope<'a>, settings: &Settings) {
        let started: FxHashSet<_> = settings.starts().map(|(name, _)| name).collect();
        for (id, definition) in scope.file.definitions.iter_enumerated() {
            if !scope.used[id] && is_species(scope, id) && started.contains(definition.name.text.as_str()) {
                scope.used[id] = true;
                self.species.push(Species {
                    name: &definition.name.text,
                    location: None,
                    definition: id,
                    span: definition.name.span,
                    start: Start::Given,
                });
            }
        }

        for species in &mut self.species {
            species.start = if started.contains(species.name) {
                Start::Given
            } else {
                Start::Awaited
            };
        }

        self.steps = self.species.iter().map(|own| Step::Species(own.name)).collect();
        self.steps.extend(self.species.iter().skip(1).map(|_| Step::Join(None)));
    }

    /// Numbers the species, and tells the scope what each name counts.
    pub fn count(&mut self, scope: &mut Scope<'a>) -> Counters {
        sort::by_key(&mut self.species.raw, |own| (own.definition, own.span));
        for (id, species) in self.species.iter_enumerated() {
            let (plain, _) = split_location(species.name);
            self.by_name.insert(species.name, id);
            self.by_plain_name.entry(plain).or_default().push(id);
            scope.counts.insert(species.name, id.count(&mut scope.graph));
        }
        self.count_totals(scope);

        self.species.iter().map(|species| species.counter(scope)).collect()
    }

    /// The plain name of a species that has locations is the sum over them.
    fn count_totals(&self, scope: &mut Scope<'a>) {
        for species in self.species.iter().filter(|own| own.location.is_some()) {
            let (plain, _) = split_location(species.name);
            if let Some(unplaced) = self.find(plain) {
                scope.notes.push(partly_placed(species, &self.species[unplaced]));
            } else if !scope.counts.contains_key(plain) {
                let counters = self.everywhere(plain).iter();
                let counts: Vec<_> = counters.map(|id| id.count(&mut scope.graph)).collect();
                scope.counts.insert(plain, scope.graph.sum(counts));
            }
        }
    }

    /// The counter of `A@cell`, or of an `A` that has no location.
    pub fn find(&self, name: &str) -> Option<CounterId> {
        self.by_name.get(name).copied()
    }

    /// The counters that a list such as `A@c, d` names. A name with no location stands for all that it has.
    pub fn counters_of(&self, names: &[Name], statements: &Statements) -> Result<Vec<CounterId>, Diagnostic> {
        let (plain, first_location) = split_location(&names[0].text);
        let Some(first_location) = first_location else {
            if let Some(stray) = names.get(1) {
                let found = error::meaning("only a list of locations has commas").at(stray.span, "this follows one");
                return Err(found.help("write `A@c, d` for two locations, and join terms with `+`"));
            }
            return Ok(self.everywhere(plain).to_vec());
        };

        let mut counters = vec![self.in_location(plain, first_location, &names[0], statements)?];
        for more in &names[1..] {
            counters.push(self.in_location(plain, &more.text, more, statements)?);
        }
        Ok(counters)
    }

    pub fn everywhere(&self, plain: &str) -> &[CounterId] {
        self.by_plain_name.get(plain).map_or(&[], Vec::as_slice)
    }

    /// `written` is the text that names the location.
    pub fn in_location(
        &self,
        plain: &str,
        location: &str,
        written: &Name,
        statements: &Statements,
    ) -> Result<CounterId, Diagnostic> {
        statements.check_location(location, written)?;
        let name = format!("{plain}@{location}");
        self.find(&name).ok_or_else(|| {
            error::meaning(format!("`{name}` is not in the system"))
                .at(written.span, "named here")
                .help(format!("add `<*> {name}[0]` to the system"))
        })
    }

    /// An event that moves one species to another keeps each individual in its location.
    pub fn groups(&self) -> Groups {
        let mut numbers = FxHashMap::default();
        let number_of = |species: &Species<'a>| {
            let next = numbers.len();
            Some(*numbers.entry(species.location).or_insert(next))
        };
        self.species.iter().map(number_of).collect()
    }
}

fn is_species(scope: &Scope, id: DefinitionId) -> bool {
    let file = scope.file;
    scope.is_behaviour(id) && !matches!(file.tree[file.definitions[id].body], Term::Subsystem(_))
}

fn without_count(species: &Species) -> Diagnostic {
    error::meaning(format!("`{}` has no count, though other species do", species.name))
        .at(species.span, "this needs one")
        .help(format!("write `{}[0]` if there is none at first", species.name))
}

fn partly_placed(placed: &Species, unplaced: &Species) -> Diagnostic {
    error::meaning(format!(
        "`{}` is in the system both with a location and without one",
        unplaced.name
    ))
    .at(unplaced.span, "without one")
    .at(placed.span, "with one")
    .help("give it a location each time; the plain name is then the sum")
}
