//! Sets apart the statements that are neither numbers nor species, and leaves a file that a scope can read.

use crate::base::{Diagnostic, Notes, error, warning};
use crate::languages::syntax::{Declaration, Definition, Dialect, File, Name, Term, TermId, Tree};
use crate::math::expr::Op;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// The functions that read the reaction whose law they are in.
pub(super) const KINETICS: [&str; 2] = ["fMA", "fMM"];

pub(super) struct KineticLaw {
    pub name: Name,
    pub rate: TermId,
}

#[derive(Default)]
pub(super) struct Statements {
    /// Those that some species names.
    pub laws: FxHashMap<String, KineticLaw>,
    /// The names of all the laws, to suggest.
    pub law_names: Vec<String>,
    /// The other laws, which are now definitions.
    pub observables: BTreeSet<String>,
    /// Each is now defined as its size.
    pub locations: BTreeSet<String>,
    pub bounds: Vec<Declaration>,
    pub system: Option<TermId>,
}

impl Statements {
    pub fn set_apart(file: &mut File, notes: &mut Notes) -> Self {
        spell_functions(&mut file.tree, notes);
        let mut statements = Self::default();
        let reactions = reactions_named(&file.tree);

        let mut parents = Vec::new();
        for mut definition in std::mem::take(&mut file.definitions) {
            if let Term::Law(_) = file.tree[definition.body] {
                statements.law_names.push(definition.name.text.clone());
            }
            match &file.tree[definition.body] {
                &Term::Law(rate) if reactions.contains(&definition.name.text) => {
                    statements.add_law(definition.name, rate, notes);
                    continue;
                }
                &Term::Law(rate) if file.tree.descendants(rate).any(|id| is_kinetics(&file.tree[id])) => {
                    let found = warning(format!("no species takes part in `{}`", definition.name.text));
                    notes.push(found.at(definition.name.span, "this law has no effect"));
                    continue;
                }
                &Term::Law(rate) => {
                    statements.observables.insert(definition.name.text.clone());
                    definition.body = rate;
                }
                Term::Location(location) => {
                    statements.locations.insert(definition.name.text.clone());
                    parents.extend(location.names.iter().cloned());
                    let size = size_of(location, &file.tree, notes);
                    definition.body = size.unwrap_or_else(|| file.tree.push(Term::Number(1.0), definition.name.span));
                }
                _ => {}
            }
            file.definitions.push(definition);
        }
        for parent in parents.iter().filter(|_| !file.is_damaged) {
            notes.ok(statements.check_location(&parent.text, parent));
        }

        for term in std::mem::take(&mut file.bare) {
            match &file.tree[term] {
                Term::Bounds(bounds) => statements.bounds.push((**bounds).clone()),
                _ => file.bare.push(term),
            }
        }
        statements.system = file.system_equation(Dialect::BioPepa, notes);

        let mut misplaced = kinetics_outside_laws(file);
        misplaced.extend(statements.reactions_as_numbers(file));
        for Misplaced { term, mistake } in misplaced {
            file.tree[term] = Term::Broken;
            notes.push(mistake);
        }
        statements
    }

    fn add_law(&mut self, name: Name, rate: TermId, notes: &mut Notes) {
        if let Some(first) = self.laws.get(&name.text) {
            let found = error::meaning(format!("`{}` has two kinetic laws", name.text))
                .at(name.span, "and again here")
                .at(first.name.span, "first here");
            return notes.push(found.help("keep one of them"));
        }
        self.laws.insert(name.text.clone(), KineticLaw { name, rate });
    }

    /// `written` is the name that holds it, such as `A@cell`.
    pub fn check_location(&self, location: &str, written: &Name) -> Result<(), Diagnostic> {
        if self.locations.contains(location) {
            return Ok(());
        }
        Err(error::unknown_name(format!("there is no location `{location}`"))
            .at(written.span, "named here")
            .help(format!(
                "declare it, as in `location {location} : size = 1, type = compartment;`"
            ))
            .with_suggestion(location, self.locations.iter().map(String::as_str)))
    }

    /// Each place where the name of a reaction stands for a number.
    fn reactions_as_numbers(&self, file: &File) -> Vec<Misplaced> {
        let tree = &file.tree;
        let defined: FxHashSet<_> = file.definitions.iter().map(|own| own.name.text.as_str()).collect();
        let is_reaction = |name: &str| self.laws.contains_key(name) && !defined.contains(name);

        let mut terms: Vec<_> = file
            .definitions
            .iter()
            .flat_map(|own| tree.descendants(own.body))
            .collect();
        for (name, law) in &self.laws {
            // The table of a Workbench model may give a parameter the name of its reaction.
            terms.extend(tree.descendants(law.rate).filter(|&id| !tree.is_named(id, name)));
        }

        let mut all = Vec::new();
        for term in terms {
            if let Some(name) = tree.name(term).filter(|name| is_reaction(name)) {
                let help =
                    format!("define its rate by another name and use that, or pass `⟦observe='throughput({name})'⟧`");
                let mistake = error::meaning(format!("`{name}` is a reaction, but a number belongs here"))
                    .at(tree.span(term), "not a number")
                    .help(help);
                all.push(Misplaced { term, mistake });
            }
        }
        all
    }
}

/// A term that cannot stand where it does.
struct Misplaced {
    term: TermId,
    mistake: Diagnostic,
}

fn kinetics_outside_laws(file: &File) -> Vec<Misplaced> {
    let tree = &file.tree;
    let mut all = Vec::new();
    for Definition { name, body, .. } in &file.definitions {
        for term in tree.descendants(*body).filter(|&id| is_kinetics(&tree[id])) {
            let mistake = error::meaning("mass action and Michaelis-Menten kinetics belong in the law of a reaction")
                .at(tree.span(term), "this has no reactants to read")
                .help(format!("if `{0}` is a reaction, write `{0} = [ … ];`", name.text));
            all.push(Misplaced { term, mistake });
        }
    }
    all
}

pub(super) fn is_kinetics(term: &Term) -> bool {
    matches!(term, Term::Call(name, _) if KINETICS.contains(&name.as_str()))
}

fn reactions_named(tree: &Tree) -> FxHashSet<String> {
    let reaction = |(_, term): (TermId, &Term)| match term {
        Term::Role(role) => Some(role.reaction.text.clone()),
        _ => None,
    };
    tree.iter().filter_map(reaction).collect()
}

/// Rewrites `log(x)` as `ln(x)`, and `H(x)` as `x > 0`.
fn spell_functions(tree: &mut Tree, notes: &mut Notes) {
    for (id, arguments) in tree.calls_of("log") {
        tree[id] = Term::Call("ln".into(), arguments);
    }
    for (id, arguments) in tree.calls_of("H") {
        let span = tree.span(id);
        tree[id] = if let [height] = arguments[..] {
            Term::Binary(Op::Gt, height, tree.push(Term::Number(0.0), span))
        } else {
            let found = error::meaning("`H` takes one argument");
            notes.push(found.at(span, format!("this gives it {}", arguments.len())));
            Term::Broken
        };
    }
}

/// Also checks its other properties, which change nothing.
fn size_of(location: &Declaration, tree: &Tree, notes: &mut Notes) -> Option<TermId> {
    let mut size = None;
    for property in &location.properties {
        match property.name.text.as_str() {
            "size" => size = Some(property.value),
            "step-size" => {}
            "type" if matches!(tree.name(property.value), Some("compartment" | "membrane")) => {}
            "type" => {
                let found = error::meaning("a location is a `compartment` or a `membrane`");
                notes.push(found.at(tree.span(property.value), "this is neither"));
            }
            _ => notes.push(unknown_property(&property.name, "a location", ["size", "type"])),
        }
    }
    size
}

pub(super) fn unknown_property(name: &Name, owner: &str, known: [&str; 2]) -> Diagnostic {
    let [first, second] = known;
    error::unknown_name(format!("{owner} has no property `{}`", name.text))
        .at(name.span, "unknown")
        .help(format!("it can have `{first}` and `{second}`"))
        .with_suggestion(&name.text, known)
}
