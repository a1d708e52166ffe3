//! The system equation: which species are counted, where they are, and how they are joined.

use super::statements::Statements;
use crate::base::stack::deep;
use crate::base::{Diagnostic, Span, error, sort};
use crate::languages::interventions::Groups;
use crate::languages::syntax::{DefinitionId, Name, Resolve, Scope, Term, TermId};
use crate::math::expr::{Expr, Op};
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
    /// In the Workbench's dialect: by the settings, which will put it in place.
    Given,
    /// The same, by nobody yet.
    Awaited,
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
    pub fn read(scope: &mut Scope<'a>, statements: &Statements) -> Self {
        let mut reader = Reader {
            scope,
            statements,
            system: Self::default(),
            mentions: FxHashMap::default(),
        };
        if let Some(top) = statements.system {
            reader.part(top);
        }
        reader.system
    }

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
            self.by_name.insert(species.name, id);
            self.by_plain_name
                .entry(split_location(species.name).0)
                .or_default()
                .push(id);
            scope.counts.insert(species.name, id.count(&mut scope.graph));
        }
        for species in self.species.iter().filter(|own| own.location.is_some()) {
            let (plain, _) = split_location(species.name);
            if let Some(&unplaced) = self.by_name.get(plain) {
                scope.notes.push(partly_placed(species, &self.species[unplaced]));
            } else if !scope.counts.contains_key(plain) {
                let counts = self.by_plain_name[plain]
                    .iter()
                    .map(|id| id.count(&mut scope.graph))
                    .collect::<Vec<_>>();
                scope.counts.insert(plain, scope.graph.sum(counts));
            }
        }

        let counter = |species: &Species| {
            let start = match species.start {
                Start::Written(count) => scope.size(count),
                Start::Given => Expr::ZERO,
                Start::Awaited => scope.graph.new_start(species.name, f64::NAN),
                Start::Forgotten => scope.fail(without_count(species)),
            };
            Counter {
                name: species.name.to_owned(),
                start,
                span: match species.start {
                    Start::Written(count) => scope.file.tree.span(count),
                    _ => species.span,
                },
            }
        };
        self.species.iter().map(counter).collect()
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

struct Reader<'r, 'a> {
    scope: &'r mut Scope<'a>,
    statements: &'r Statements,
    system: System<'a>,
    /// Where each species and each named part was first met.
    mentions: FxHashMap<&'a str, Span>,
}

impl<'a> Reader<'_, 'a> {
    /// Adds the steps of a part, and tells whether there were any. After a mistake there may be none.
    fn part(&mut self, id: TermId) -> bool {
        let tree = &self.scope.file.tree;
        deep(|| match &tree[id] {
            Term::Cooperation { left, shared, right } => self.join([*left, *right], shared.as_deref()),
            Term::Binary(Op::Or, left, right) => self.join([*left, *right], Some(&[])),
            Term::Copies { inner, count, .. } => self.named(*inner, Some(*count)),
            _ => self.named(id, None),
        })
    }

    fn join(&mut self, sides: [TermId; 2], shared: Option<&'a [Name]>) -> bool {
        let [left, right] = sides.map(|side| self.part(side));
        self.system.steps.extend((left && right).then_some(Step::Join(shared)));
        left || right
    }

    fn named(&mut self, id: TermId, start: Option<TermId>) -> bool {
        let file = self.scope.file;
        let span = file.tree.span(id);
        let Some(name) = file.tree.name(id) else {
            return false;
        };
        if let Some(first) = self.mentions.insert(name, span) {
            let found = error::meaning(format!("`{name}` is in the system twice"));
            self.scope
                .notes
                .push(found.at(span, "and again here").at(first, "first here"));
            return false;
        }

        let (plain, location) = split_location(name);
        let Some(definition) = self.scope.find(plain) else {
            self.scope.undefined(plain, span, true);
            return false;
        };
        self.scope.used[definition] = true;
        let own = &file.definitions[definition];
        let mistake = match file.tree[own.body] {
            Term::Subsystem(inner) if start.is_none() && location.is_none() => return self.part(inner),
            Term::Subsystem(_) => {
                format!("`{plain}` is a part of the system, so it has no count or location of its own")
            }
            Term::Broken => return self.add(name, definition, start, span),
            _ if is_species(self.scope, definition) => return self.add(name, definition, start, span),
            _ => format!("`{plain}` is a number, but a species belongs here"),
        };
        let found = error::meaning(mistake).at(span, "used as a species");
        self.scope.notes.push(found.at(own.name.span, "defined here"));
        false
    }

    fn add(&mut self, name: &'a str, definition: DefinitionId, start: Option<TermId>, span: Span) -> bool {
        let (_, location) = split_location(name);
        if let Some(location) = location.filter(|_| !self.scope.file.is_damaged) {
            let written = Name::new(name.to_owned(), span);
            self.scope.notes.ok(self.statements.check_location(location, &written));
        }

        self.system.steps.push(Step::Species(name));
        self.system.species.push(Species {
            name,
            location,
            definition,
            span,
            start: start.map_or(Start::Forgotten, Start::Written),
        });
        true
    }
}
