//! GPA's plain format: `{S} + {I} -> {I} + {I} @ {S}{I} * r;`, with starts such as `{S} = 500;`.

use crate::base::{Notes, Result, Span, error, warning};
use crate::languages::families::Expansion;
use crate::languages::interventions::Script;
use crate::languages::reactions::{Reaction, Scheme, Surroundings, WholeRate};
use crate::languages::syntax::{Definition, Dialect, File, Resolve, Scope, Term, TermId, Text};
use crate::math::expr::Expr;
use crate::model::{Amount, Counter, CounterId, Counters, Method, PopulationModel, Settings};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) fn lower(expansion: &Expansion, settings: &Settings, notes: Notes) -> Result<PopulationModel> {
    let Text { source, file } = &expansion.model;
    if settings.method != Method::Stirling {
        return Err(error::setting("⟦method⟧ is for groups, and this file gives each reaction its whole rate").into());
    }
    let script = Script::new(expansion, settings);
    let mut scope = Scope::new(file, Dialect::Gpepa, settings, notes);
    scope.dials = script.dials();

    let mut species = Species::of(file);
    species.declare(&mut scope);
    species.refuse_others(&mut scope);
    species.read_starts(&mut scope);
    let groups = vec![Some(0); species.counters.len()];
    let mut scheme = Scheme::new(species.counters.clone())?;

    let reactions = file.bare.iter().filter_map(|&id| match &file.tree[id] {
        Term::Reaction { taken, given, rate } => Some((taken, given, *rate)),
        _ => None,
    });
    for (number, (taken, given, rate)) in (1..).zip(reactions) {
        let reaction = Reaction {
            name: &format!("r{number}"),
            reactants: species.amounts(file, taken),
            products: species.amounts(file, given),
            rate: WholeRate::same(scope.value(rate)),
            span: file.tree.span(rate),
        };
        scheme.add(&mut scope.graph, &reaction);
    }

    let surroundings = Surroundings {
        source,
        settings,
        script: &script,
        groups,
    };
    scheme.into_model(scope, surroundings)
}

/// All that are on a side of some reaction or have a start, in the order of the file.
#[derive(Default)]
struct Species<'a> {
    counters: Counters,
    by_name: FxHashMap<&'a str, CounterId>,
}

impl<'a> Species<'a> {
    fn of(file: &'a File) -> Self {
        let mut species = Self::default();
        for &statement in &file.bare {
            let named = match &file.tree[statement] {
                Term::Reaction { taken, given, .. } => [&taken[..], given].concat(),
                Term::Assignment { name, .. } => vec![*name],
                _ => Vec::new(),
            };
            for name in named.into_iter().filter_map(|id| file.tree.name(id)) {
                species.by_name.entry(name).or_insert_with(|| {
                    species.counters.push(Counter {
                        name: name.to_owned(),
                        start: Expr::ZERO,
                        span: Span::default(),
                    })
                });
            }
        }
        species
    }

    /// Tells the scope what each name counts.
    fn declare(&self, scope: &mut Scope<'a>) {
        for (&name, counter) in &self.by_name {
            scope.counts.insert(name, counter.count(&mut scope.graph));
        }

        for Definition { name, .. } in &scope.file.definitions {
            let text = &name.text;
            if self.by_name.contains_key(text.as_str()) {
                let found = error::meaning(format!("`{text}` is both a parameter and a species"))
                    .at(name.span, "defined here")
                    .help(format!("a start has braces, as in `{{{text}}} = 10;`"));
                scope.notes.push(found);
            }
        }
    }

    /// Reports each group, and each name in braces that is no species.
    fn refuse_others(&self, scope: &mut Scope<'a>) {
        let tree = &scope.file.tree;
        for (id, term) in tree.iter() {
            let span = tree.span(id);
            match term {
                Term::Count(name) if !scope.counts.contains_key(name.as_str()) => self.unknown(scope, name, span),
                Term::Group { .. } => {
                    let found = error::meaning("a file has groups, or reactions with `@`, but not both");
                    scope.notes.push(found.at(span, "this is a group"));
                }
                _ => {}
            }
        }
    }

    /// The name gets a stand-in, so that it is reported once.
    fn unknown(&self, scope: &mut Scope<'a>, name: &'a str, span: Span) {
        let stand_in = scope.stand_in();
        scope.counts.insert(name, stand_in);
        if scope.file.is_damaged {
            return;
        }

        let mut found = error::unknown_name(format!("`{{{name}}}` is in no reaction, and has no start"));
        if !scope.notes.is_full() {
            found = found.with_suggestion(name, self.counters.iter().map(|own| own.name.as_str()));
        }
        scope.notes.push(found.at(span, "counted here"));
    }

    fn read_starts(&mut self, scope: &mut Scope) {
        let file = scope.file;
        let mut seen = FxHashSet::default();
        let names = file.tree.iter().filter_map(|(id, _)| file.tree.name(id));
        let named_twice: FxHashSet<_> = names.filter(|&name| !seen.insert(name)).collect();

        for &statement in &file.bare {
            let Term::Assignment { name, value } = file.tree[statement] else {
                continue;
            };
            let counter = self.counter_of(file, name);
            let counter = &mut self.counters[counter];
            let span = file.tree.span(value);
            if counter.span != Span::default() {
                let found = error::meaning(format!("`{{{}}}` has two starts", counter.name));
                scope
                    .notes
                    .push(found.at(span, "and again here").at(counter.span, "first here"));
            }
            if !named_twice.contains(counter.name.as_str()) && !file.is_damaged {
                let found = warning(format!("`{{{}}}` has a start, but nothing else names it", counter.name));
                scope
                    .notes
                    .push(found.at(file.tree.span(name), "this never changes, and has no effect"));
            }
            counter.start = scope.size(value);
            counter.span = span;
        }
    }

    fn counter_of(&self, file: &File, braced: TermId) -> CounterId {
        self.by_name[file.tree.name(braced).unwrap_or_default()]
    }

    fn amounts(&self, file: &File, side: &[TermId]) -> Vec<Amount> {
        let one = |&braced: &TermId| Amount {
            counter: self.counter_of(file, braced),
            count: 1,
        };
        side.iter().map(one).collect()
    }
}
