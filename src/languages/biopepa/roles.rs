//! What each species of the system offers to do in each reaction.

use super::statements::{Statements, is_kinetics};
use super::system::{System, split_location};
use crate::base::{Diagnostic, Span, error, warning};
use crate::languages::syntax::{Role, RoleKind, Scope, Term, Transport};
use crate::math::expr::Op;
use crate::model::{Amount, CounterId, needs_value, whole};
use oxc_index::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

/// A change to a count has 32 bits, and one species may have several roles.
const LARGEST_STOICHIOMETRY: f64 = 1e6;

type Checked<T> = Result<T, Diagnostic>;

/// One counter in one role.
#[derive(Clone, Copy)]
pub(super) struct Participant {
    pub amount: Amount,
    pub kind: RoleKind,
    /// That of the term.
    pub span: Span,
}

/// Roles can be joined into one reaction only if they have the same key.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key<'a> {
    pub reaction: &'a str,
    pub route: Route<'a>,
}

/// For a transport, the locations that it goes from and to.
pub(super) type Route<'a> = Option<[&'a str; 2]>;

/// Those of one counter. A transport is offered by the counter that it leaves.
pub(super) type Offers<'a> = FxHashMap<Key<'a>, Vec<Participant>>;

pub(super) fn read<'a>(
    scope: &mut Scope<'a>,
    system: &System<'a>,
    statements: &Statements,
) -> IndexVec<CounterId, Offers<'a>> {
    let file = scope.file;
    let mut reader = Reader {
        scope,
        system,
        statements,
        offers: index_vec![Offers::default(); system.species.len()],
    };

    for same in system
        .species
        .raw
        .chunk_by(|one, next| one.definition == next.definition)
    {
        let definition = &file.definitions[same[0].definition];
        for id in file.tree.chain(Op::Add, definition.body) {
            if let Term::Role(role) = &file.tree[id]
                && let Err(mistake) = reader.add(&definition.name.text, role, file.tree.span(id))
                && !file.is_damaged
            {
                reader.scope.notes.push(mistake);
            }
        }
    }
    reader.offers
}

struct Reader<'r, 'a> {
    scope: &'r mut Scope<'a>,
    system: &'r System<'a>,
    statements: &'r Statements,
    offers: IndexVec<CounterId, Offers<'a>>,
}

impl<'a> Reader<'_, 'a> {
    fn add(&mut self, species: &str, role: &'a Role, span: Span) -> Checked<()> {
        self.check_has_law(role)?;
        check_own_name(species, role)?;
        let count = self.stoichiometry(role)?;
        let participant = |counter: CounterId, kind: RoleKind| Participant {
            amount: Amount { counter, count },
            kind,
            span,
        };
        let reaction = role.reaction.text.as_str();

        let Some(transport) = &role.transport else {
            let counters = match role.confinement[..] {
                [] => self.system.everywhere(species).to_vec(),
                _ => self.system.counters_of(&role.confinement, self.statements)?,
            };
            for counter in counters {
                self.offer(
                    counter,
                    Key { reaction, route: None },
                    &[participant(counter, role.kind)],
                );
            }
            return Ok(());
        };

        check_transport(role, transport, span)?;
        let Transport { from, to, is_both_ways } = transport;
        if *is_both_ways {
            self.doubt_one_rate_both_ways(reaction, span);
        }
        for [from, to] in [[from, to]].into_iter().chain(is_both_ways.then_some([to, from])) {
            let source = self.system.in_location(species, &from.text, from, self.statements)?;
            let target = self.system.in_location(species, &to.text, to, self.statements)?;
            let key = Key {
                reaction,
                route: Some([&from.text, &to.text]),
            };
            let ends = [
                participant(source, RoleKind::Reactant),
                participant(target, RoleKind::Product),
            ];
            self.offer(source, key, &ends);
        }
        Ok(())
    }

    fn offer(&mut self, counter: CounterId, key: Key<'a>, participants: &[Participant]) {
        let known = self.offers[counter].entry(key).or_default();
        for &new in participants {
            let Some(same) = known.iter_mut().find(|own| own.kind == new.kind) else {
                known.push(new);
                continue;
            };
            same.amount.count += new.amount.count;
            if f64::from(same.amount.count) > LARGEST_STOICHIOMETRY {
                same.amount.count = 1;
                return self.scope.notes.push(bad_stoichiometry(new.span));
            }

            let name = self.system.species[counter].name;
            let found = warning(format!(
                "`{name}` has the same role in `{}` twice, so the two are added",
                key.reaction
            ))
            .at(new.span, "and again here")
            .at(same.span, "first here");
            self.scope
                .notes
                .push(found.help(format!("keep one, or write `({}, 2)`", key.reaction)));
        }
    }

    fn doubt_one_rate_both_ways(&mut self, reaction: &str, span: Span) {
        let tree = &self.scope.file.tree;
        let rate = self.statements.laws[reaction].rate;
        if !tree.descendants(rate).any(|id| is_kinetics(&tree[id])) {
            let found = warning(format!(
                "`{reaction}` has the same rate both ways, so on balance nothing moves"
            ))
            .at(span, "this is one reaction each way")
            .at(tree.span(rate), "and each has this rate");
            self.scope
                .notes
                .push(found.help("use `fMA`, or give each way a name and a law of its own"));
        }
    }

    fn check_has_law(&mut self, role: &Role) -> Checked<()> {
        let name = &role.reaction.text;
        if self.statements.laws.contains_key(name) {
            return Ok(());
        }

        let found = error::unknown_name(format!("the reaction `{name}` has no kinetic law"))
            .at(role.reaction.span, "named here");
        if let Some(number) = self.scope.find(name).filter(|&own| !self.scope.is_behaviour(own)) {
            let found = found.at(self.scope.file.definitions[number].name.span, "this is only a number");
            return Err(found.help(format!("a law goes in square brackets, as in `{name} = [k * A];`")));
        }
        if self.scope.notes.is_full() {
            return Err(found);
        }
        Err(found
            .help(format!("give it one, as in `kineticLawOf {name} : fMA(0.1);`"))
            .with_suggestion(name, self.statements.law_names.iter().map(String::as_str)))
    }

    fn stoichiometry(&mut self, role: &Role) -> Checked<i32> {
        let Some(term) = role.stoichiometry else {
            return Ok(1);
        };
        let span = self.scope.file.tree.span(term);
        let value = self.scope.value(term);
        let graph = &mut self.scope.graph;
        if !graph.is_fixed(value) {
            let found = error::meaning("a stoichiometry cannot change while the model runs");
            return Err(found.at(span, "this depends on a count, the time, or a parameter that is set"));
        }

        let number = graph.shape_by(value);
        match whole(number) {
            Some(count) if (1.0..=LARGEST_STOICHIOMETRY).contains(&count) => Ok(count as i32),
            _ if number.is_nan() && self.scope.notes.has_errors() => Ok(1),
            _ if number.is_nan() => Err(needs_value("a stoichiometry", span)),
            _ => Err(bad_stoichiometry(span)),
        }
    }
}

fn bad_stoichiometry(span: Span) -> Diagnostic {
    error::bad_value("a stoichiometry is a whole number from 1 to 1,000,000").at(span, "this is not")
}

fn check_own_name(species: &str, role: &Role) -> Checked<()> {
    match role.confinement.first() {
        Some(name) if split_location(&name.text).0 != species => Err(error::meaning(format!(
            "a term of `{species}` can be followed only by `{species}`"
        ))
        .at(name.span, "this is another name")
        .help(
            "a species never turns into another: make the one a reactant with `<<`, and the other a product with `>>`",
        )),
        _ => Ok(()),
    }
}

fn check_transport(role: &Role, transport: &Transport, span: Span) -> Checked<()> {
    let mistake = if role.kind != RoleKind::Modifier {
        "a transport takes the sign `(.)`"
    } else if transport.from.text == transport.to.text {
        "a transport goes between two different locations"
    } else {
        return Ok(());
    };
    Err(error::meaning(mistake)
        .at(span, "in this term")
        .help("write `r[c -> d] (.) A`"))
}
