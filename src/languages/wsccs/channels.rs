//! Matches the agents that offer an action with those that offer its co-action.

use super::agents::{Resolved, WrapperId};
use super::communication::{Likeness, Terms};
use crate::base::{Diagnostic, Notes, Span, error, warning};
use crate::math::expr::{Expr, Graph};
use crate::model::{Channel, CounterId};
use std::collections::BTreeMap;

/// Only this many actions are searched for a name near to that of one without a partner.
const MOST_SUGGESTED: usize = 2000;

pub(super) struct Offer {
    pub agent: CounterId,
    pub terms: Terms,
    /// Whether what it becomes depends on finding a partner.
    pub is_affected: bool,
    pub span: Span,
}

/// Partners must have all of these in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Meeting<'a> {
    name: &'a str,
    restriction: Option<WrapperId>,
    stage: usize,
}

#[derive(Default)]
struct Sides {
    action: Vec<Offer>,
    co_action: Vec<Offer>,
}

impl Sides {
    fn side(&self, is_co_action: bool) -> &[Offer] {
        if is_co_action { &self.co_action } else { &self.action }
    }
}

#[derive(Default)]
pub(super) struct Offers<'a> {
    all: BTreeMap<Meeting<'a>, Sides>,
}

impl<'a> Offers<'a> {
    pub fn add(
        &mut self,
        Resolved { name, restriction }: Resolved<'a>,
        is_co_action: bool,
        stage: usize,
        offer: Offer,
    ) {
        let sides = self
            .all
            .entry(Meeting {
                name,
                restriction,
                stage,
            })
            .or_default();
        if is_co_action {
            sides.co_action.push(offer)
        } else {
            sides.action.push(offer)
        }
    }

    /// The channels, with a warning for each offer that cannot be what was meant.
    pub fn channels(&self, graph: &mut Graph, notes: &mut Notes) -> Vec<Channel> {
        let mut channels = Vec::new();
        for (&Meeting { name, restriction, .. }, sides) in &self.all {
            match (sides.action.first(), sides.co_action.first(), restriction) {
                (Some(action), Some(co_action), None) => notes.push(
                    warning(format!(
                        "`{name}` and `~{name}` are not restricted, so they happen freely and never communicate"
                    ))
                    .at(action.span, "the action")
                    .at(co_action.span, "the co-action")
                    .help("restrict the system: `(…)[{tick}]`"),
                ),
                (Some(lone), None, Some(_)) => notes.push(self.no_partner(name, false, lone)),
                (None, Some(lone), Some(_)) => notes.push(self.no_partner(name, true, lone)),
                (Some(action), Some(co_action), Some(_)) => {
                    let sides = [&sides.action, &sides.co_action];
                    // Below 0, not communicating has priority, so it never happens.
                    let preference = action.terms.preference + co_action.terms.preference;
                    for side in sides {
                        if let Some(found) = unlike(name, side, graph).or_else(|| not_separate(name, side, preference))
                        {
                            notes.push(found);
                        }
                    }
                    if preference >= 0 {
                        let [first, second] = sides.map(|side| odds_of(side, graph));
                        let sides = sides.map(|side| side.iter().map(|offer| offer.agent).collect());
                        channels.push(Channel {
                            sides,
                            has_priority: preference > 0,
                            odds: graph.mul(first, second),
                        });
                    }
                }
                _ => {}
            }
        }
        channels
    }

    fn no_partner(&self, name: &'a str, is_co_action: bool, lone: &Offer) -> Diagnostic {
        let spelt = |is_co_action: bool| {
            if is_co_action {
                format!("~{name}")
            } else {
                name.to_owned()
            }
        };
        let own = spelt(is_co_action);
        let partner = spelt(!is_co_action);
        let found = warning(format!("`{own}` can never happen, since no partner offers `{partner}`"))
            .at(lone.span, "this waits for a partner");

        let onward = self.all.range(
            Meeting {
                name,
                restriction: None,
                stage: 0,
            }..,
        );
        let mut of_name = onward.take_while(|(meeting, _)| meeting.name == name);
        if of_name.any(|(_, sides)| !sides.side(!is_co_action).is_empty()) {
            return found.help(format!(
                "`{partner}` is offered only in another stage, or outside this restriction"
            ));
        }

        let names = self.all.keys().take(MOST_SUGGESTED).map(|meeting| meeting.name);
        found
            .help(format!("one of the two partners should do `{partner}`"))
            .with_suggestion(name, names)
    }
}

/// Tells of competitors that do not all offer on the same terms.
fn unlike(name: &str, side: &[Offer], graph: &mut Graph) -> Option<Diagnostic> {
    let first = &side[0];
    let refusal = |other: &Offer, what: &str, label: &str| {
        let message = format!("the competitors for `{name}` have unlike {what}, which is outside the method");
        error::unsupported(message)
            .at(first.span, label)
            .at(other.span, "another")
    };

    if let Some(other) = side.iter().find(|own| own.terms.preference != first.terms.preference) {
        let found = refusal(other, "priorities", "one priority");
        return Some(found.help("give them the same power of omega, or let one group act a stage earlier"));
    }
    let other = side
        .iter()
        .find(|own| Likeness::of(graph, own.terms.odds, first.terms.odds).is_none())?;
    Some(refusal(other, "odds", "one ratio of the weights").help(format!(
        "give `{name}` the same weight, over that of the free branch, in both; or let the less keen one choose a tick \
         earlier whether to try, as in `p.tick:Trying + (1 - p).tick:Resting`"
    )))
}

/// The odds that all of one side have.
fn odds_of(side: &[Offer], graph: &mut Graph) -> Expr {
    let first = side[0].terms.odds;
    let likeness = side
        .iter()
        .filter_map(|own| Likeness::of(graph, own.terms.odds, first))
        .max();
    likeness.map_or(first, |likeness| likeness.keep(graph, first))
}

/// Tells where it matters that an agent's weights are not those of separate offers.
fn not_separate(name: &str, side: &[Offer], preference: i64) -> Option<Diagnostic> {
    let several = side.iter().find(|offer| !offer.terms.is_binomial)?;
    let offers = several.terms.offers;
    let label = format!("this agent offers up to {offers} copies");
    let help = format!(
        "multiply the weight of j copies by the binomial coefficient C({offers}, j), which is {offers} for one copy"
    );

    if preference == 0 {
        let message = format!("the partners' priorities for `{name}` cancel, so these weights are outside the method");
        return Some(error::unsupported(message).at(several.span, label).help(help));
    }
    let rival = side.iter().find(|offer| offer.is_affected && preference > 0)?;
    let found = warning(format!(
        "this counts as {offers} separate competitors for `{name}`, though by its weights it would win fewer partners"
    ));
    Some(
        found
            .at(several.span, label)
            .at(rival.span, "so this finds fewer than the rules of WSCCS give")
            .help(help),
    )
}
