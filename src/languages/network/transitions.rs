//! Transition files: each state with its targets, links and spectators.

use super::json::{Json, Kind, Member, Text};
use super::values::Values;
use crate::base::{did_you_mean, error, warning};
use crate::math::expr::{Expr, Op};
use crate::model::{ActionId, Arrow, CounterId, Effect, Events, EventsBuilder, Link, Network, Quantity, Requirement};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) const KEYS: [&str; 3] = ["target", "link", "needs"];
const EXAMPLE: &str = r#"{"target": "I", "link": "beta", "needs": "I"}"#;

/// A file with more states than this was made by a program, which does not misspell them.
const MOST_TYPED: usize = 2000;
/// Names of up to this many bytes are all near each other, so only a slip of case is suspected in one.
const SHORT_NAME: usize = 4;

struct Lowering<'l, 'a> {
    values: &'l mut Values<'a>,
    network: &'l mut Network,
    events: EventsBuilder,
    actions: FxHashMap<(CounterId, CounterId), ActionId>,
    /// The states that have an entry.
    described: FxHashSet<&'l str>,
}

pub(super) fn lower(entries: &[&Member], values: &mut Values, network: &mut Network) -> Events {
    let described = entries.iter().map(|entry| entry.key.text.as_str()).collect();
    let mut lowering = Lowering {
        values,
        network,
        events: EventsBuilder::default(),
        actions: FxHashMap::default(),
        described,
    };
    for Member { key, value } in entries {
        for item in value.items() {
            lowering.transition(key, item);
        }
    }
    lowering.events.finish()
}

impl Lowering<'_, '_> {
    fn transition(&mut self, state: &Text, item: &Json) {
        let states = self.values.states;
        let Some((target, link)) = self.target_and_link(item) else {
            return;
        };
        let target = self.values.notes.ok(target.text());
        let needs = item.get("needs").and_then(|needs| self.values.notes.ok(needs.text()));
        let Some(target) = target else { return };
        let (Some(from), Some(to)) = (states.find(&state.text), states.find(&target.text)) else {
            return;
        };
        self.check_spelling(&target);

        let mut spectator_named = |name: &Text| self.values.notes.ok(states.named(name));
        let mut links = vec![(needs.as_ref().and_then(&mut spectator_named), link)];
        if let Kind::Object(_) = link.kind {
            let members = link.members(&[], "", &mut self.values.notes);
            links = members
                .iter()
                .map(|own| (self.values.notes.ok(states.named(&own.key)), &own.value))
                .collect();
        }

        let name = || self.events.action(format!("{}_to_{}", state.text, target.text));
        let action = *self.actions.entry((from, to)).or_insert_with(name);
        let mut per_head = Expr::ZERO;
        for (spectator, written) in links {
            let mixed = self.link(
                Link {
                    action,
                    from,
                    to,
                    spectator,
                    rate: Expr::ZERO,
                },
                written,
            );
            per_head = self.values.graph.add(per_head, mixed);
        }

        let arrow = Arrow {
            action,
            effect: Effect::moving(from, to),
            rate: per_head,
            is_passive: false,
        };
        self.events.independent(&mut self.values.graph, arrow);
    }

    fn target_and_link<'j>(&mut self, item: &'j Json) -> Option<(&'j Json, &'j Json)> {
        let members = item.members(&KEYS, EXAMPLE, &mut self.values.notes);
        let missing = match (item.get("target"), item.get("link")) {
            (Some(target), Some(link)) => return Some((target, link)),
            (None, _) => "target",
            (_, None) => "link",
        };

        // Otherwise a misspelt key has been reported, which is likely to be the missing one.
        if !members.is_empty() && members.iter().all(|member| KEYS.contains(&member.key.text.as_str())) {
            let found = error::meaning(format!("this transition has no `{missing}`"));
            self.values
                .notes
                .push(found.at(item.span, format!("expected something like {EXAMPLE}")));
        }
        None
    }

    /// A target needs no entry of its own, so a misspelt one would silently be a new state.
    fn check_spelling(&mut self, target: &Text) {
        let name = target.text.as_str();
        let is_numbered = name.ends_with(|last: char| last.is_ascii_digit());
        if self.described.contains(name) || self.described.len() >= MOST_TYPED || is_numbered {
            return;
        }

        let suspects = self
            .described
            .iter()
            .copied()
            .filter(|own| own.eq_ignore_ascii_case(name) || own.len() > SHORT_NAME);
        if let Some(help) = did_you_mean(name, suspects) {
            let found = warning(format!("`{name}` is a new state that nothing leaves"));
            self.values
                .notes
                .push(found.at(target.span, "its name is close to another's").help(help));
        }
    }

    /// Adds a link to the network with the rate that is `written`, and gives its rate for one individual in the well-mixed model.
    fn link(&mut self, link: Link, written: &Json) -> Expr {
        let values = &mut *self.values;
        let value = values.expression(written);
        let is_constant = values.graph.is_constant(value);
        let users = if is_constant {
            Expr::ONE
        } else {
            link.from.count(&mut values.graph)
        };
        let require = |value| Requirement {
            quantity: Quantity::Rate,
            value,
            users,
            span: written.span,
        };
        let guard = |values: &mut Values, rate| {
            if is_constant {
                rate
            } else {
                values.graph.unary(Op::Clamp, rate)
            }
        };

        values.requirements.push(require(value));
        let own = guard(values, value);
        let Some(neighbour) = link.spectator else {
            self.network.links.push(Link { rate: own, ..link });
            return own;
        };

        let contact = values.contact_rate(written);
        values.requirements.push(require(contact.rate));
        if !contact.is_scaled {
            let found = warning("no `pa_parameters` entry scales this rate, so it applies in full to each neighbour")
                .at(written.span, "not divided by n")
                .help(r#"add an entry such as "pa_parameters": {"beta": "tau"}"#);
            self.network.contact_doubts.push(found);
        }

        let count = neighbour.count(&mut values.graph);
        let count = values.graph.unary(Op::Clamp, count);
        let own = values
            .population
            .map_or(own, |population| values.graph.div(own, population));
        let mixed = values.graph.times(own, count);
        self.network.links.push(Link {
            rate: guard(values, contact.rate),
            ..link
        });
        mixed
    }
}
