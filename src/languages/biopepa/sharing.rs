//! Joins the roles of the species into reactions, as the system shares them.
//!
//! Where two sides share a reaction, each way in which the one can take part goes with each way of the other. Where they
//! do not, each side keeps its own.

use super::roles::{Offers, Participant, Route};
use super::statements::Statements;
use super::system::{Step, System};
use crate::base::{Diagnostic, Notes, Result, error, sort, warning};
use crate::languages::syntax::Name;
use crate::model::CounterId;
use oxc_index::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// Sides that each have several ways multiply, so a short system could otherwise need any number of reactions.
const MOST_COPIED: usize = 1_000_000;

/// A list may hold many unknown reactions, so only this many known ones are searched for each.
const MOST_SUGGESTED: usize = 2000;

/// A reaction, before its rate is known.
pub(super) struct Draft<'a> {
    pub name: &'a str,
    pub participants: Vec<Participant>,
}

/// The ways in which a part of the system can do one reaction.
type Ways = Vec<Vec<Participant>>;
type Routes<'a> = BTreeMap<Route<'a>, Ways>;
/// Those of each reaction.
type Part<'a> = FxHashMap<&'a str, Routes<'a>>;

/// The reactions, in the order of their laws.
pub(super) fn join<'a>(
    system: &System<'a>,
    mut offers: IndexVec<CounterId, Offers<'a>>,
    statements: &Statements,
    notes: &mut Notes,
) -> Result<Vec<Draft<'a>>> {
    let mut joiner = Joiner {
        notes,
        copied: 0,
        unshared: FxHashSet::default(),
    };
    let mut parts = Vec::<Part>::new();
    for &step in &system.steps {
        let part = match step {
            Step::Species(name) => {
                let own = std::mem::take(&mut offers[system.find(name).expect("each species has been counted")]);
                let mut part = Part::default();
                for (key, participants) in own {
                    part.entry(key.reaction)
                        .or_default()
                        .insert(key.route, vec![participants]);
                }
                part
            }
            Step::Join(shared) => {
                joiner.check_listed(shared.unwrap_or_default(), statements);
                let sides = [parts.pop(), parts.pop()].map(Option::unwrap_or_default);
                joiner.join(sides, shared)?
            }
        };
        parts.push(part);
    }

    let mut drafts = joiner.with_carriers(parts.pop().unwrap_or_default())?;
    for draft in &mut drafts {
        sort::by_key(&mut draft.participants, |own| (own.span, own.amount.counter));
        if let Some(found) = all_locations_at_once(draft) {
            notes.push(found);
        }
    }
    sort::by_key(&mut drafts, |draft| {
        (
            statements.laws[draft.name].name.span,
            draft.participants[0].span,
            draft.participants[0].amount.counter,
        )
    });
    Ok(drafts)
}

struct Joiner<'j, 'a> {
    notes: &'j mut Notes,
    /// How many participants have been copied so far.
    copied: usize,
    /// The reactions that have been warned of, since two sides have them and do not share them.
    unshared: FxHashSet<&'a str>,
}

impl<'a> Joiner<'_, 'a> {
    fn check_listed(&mut self, listed: &[Name], statements: &Statements) {
        for name in listed.iter().filter(|name| !statements.laws.contains_key(&name.text)) {
            let found =
                warning(format!("no species takes part in `{}`", name.text)).at(name.span, "this has no effect");
            let known = statements.law_names.iter().take(MOST_SUGGESTED).map(String::as_str);
            self.notes.push(found.with_suggestion(&name.text, known));
        }
    }

    /// Only the smaller side is gone through, which keeps a long chain linear.
    fn join(&mut self, mut sides: [Part<'a>; 2], shared: Option<&[Name]>) -> Result<Part<'a>> {
        sort::by_key(&mut sides, Part::len);
        let [small, mut large] = sides;
        let listed: Option<FxHashSet<_>> = shared.map(|names| names.iter().map(|name| name.text.as_str()).collect());

        for (reaction, routes) in small {
            let known = large.entry(reaction).or_default();
            let is_shared = listed.as_ref().is_none_or(|listed| listed.contains(reaction));
            if !is_shared && let Some(sides) = would_join(known, &routes) {
                self.notes.push(not_shared(reaction, sides));
                self.unshared.insert(reaction);
            }
            self.add_routes(known, routes, is_shared)?;
        }
        Ok(large)
    }

    fn add_routes(&mut self, known: &mut Routes<'a>, mut more: Routes<'a>, is_shared: bool) -> Result<()> {
        if known.len() < more.len() {
            std::mem::swap(known, &mut more);
        }
        for (route, ways) in more {
            let own = known.entry(route).or_default();
            if is_shared && !own.is_empty() {
                *own = self.together(std::mem::take(own), ways)?;
            } else {
                own.extend(ways);
            }
        }
        Ok(())
    }

    fn together(&mut self, mut first: Ways, mut second: Ways) -> Result<Ways> {
        if let ([one], [other]) = (&mut first[..], &mut second[..]) {
            if one.len() < other.len() {
                std::mem::swap(one, other);
            }
            one.append(other);
            return Ok(first);
        }

        let mut joined = Vec::new();
        for one in &first {
            for other in &second {
                self.copied += one.len() + other.len();
                if self.copied > MOST_COPIED {
                    return Err(too_many(one[0]).into());
                }
                joined.push([&one[..], other].concat());
            }
        }
        Ok(joined)
    }

    /// A species that has an ordinary role in a transport, as a carrier does, has it on every route.
    fn with_carriers(&mut self, whole: Part<'a>) -> Result<Vec<Draft<'a>>> {
        let mut drafts = Vec::new();
        for (name, mut routes) in whole {
            let has_carriers = routes.len() > 1 && !self.unshared.contains(name);
            let carriers = has_carriers.then(|| routes.remove(&None)).flatten();
            for mut ways in routes.into_values() {
                if let Some(carriers) = &carriers {
                    ways = self.together(ways, carriers.clone())?;
                }
                drafts.extend(ways.into_iter().map(|participants| Draft { name, participants }));
            }
        }
        Ok(drafts)
    }
}

/// One from each side who would take part together if the reaction were shared. Two routes never do.
fn would_join<'a>(one: &Routes<'a>, other: &Routes<'a>) -> Option<[Participant; 2]> {
    let partner_of = |route: &Route<'a>| match route {
        None => one.values().next(),
        Some(_) => one.get(route).or(one.get(&None)),
    };
    other
        .iter()
        .find_map(|(route, ways)| Some([partner_of(route)?[0][0], ways[0][0]]))
}

fn not_shared(reaction: &str, mut sides: [Participant; 2]) -> Diagnostic {
    sort::by_key(&mut sides, |own| own.span);
    let [first, second] = sides;
    // One term in two locations is seldom meant as one reaction.
    let help = (first.span != second.span)
        .then(|| format!("if they are one reaction, join them with `<{reaction}>` or `<*>`"));
    warning(format!(
        "the system does not share `{reaction}`, so each side has a reaction of its own"
    ))
    .at(second.span, "this takes part by itself")
    .at(first.span, "and so does this")
    .maybe_help(help)
}

/// The participants are in the order of their terms.
fn all_locations_at_once(draft: &Draft) -> Option<Diagnostic> {
    let is_same_term = |pair: &&[Participant]| pair[0].span == pair[1].span && pair[0].kind == pair[1].kind;
    let pair = draft.participants.windows(2).find(is_same_term)?;
    let found = warning(format!(
        "`{}` is one reaction for several locations at once",
        draft.name
    ))
    .at(
        pair[0].span,
        "this term holds in each of them, and the system shares it",
    )
    .help("for a reaction in each location, give each a name and a law, and confine its terms, as in `r << A@c`");
    Some(found)
}

fn too_many(participant: Participant) -> Diagnostic {
    error::too_large("the ways to share the reactions come to more than the limit of 1,000,000 terms")
        .at(participant.span, "this is in too many of them")
        .help("share a reaction between all the species that name it, with `<*>`")
}
