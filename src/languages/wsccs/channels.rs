//! Matches the agents that offer an action with those that offer its co-action.

use super::agents::{Resolved, WrapperId};
use crate::base::{Diagnostic, Notes, Span, error, warning};
use crate::model::{Channel, CounterId};
use std::collections::BTreeMap;

/// Only this many actions are searched for a name near to that of one without a partner.
const MOST_SUGGESTED: usize = 2000;

pub(super) struct Offer {
    pub agent: CounterId,
    /// How much it prefers to communicate, as a power of omega.
    pub preference: i64,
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
    pub fn channels(&self, notes: &mut Notes) -> Vec<Channel> {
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
                    for side in sides {
                        check_alike(name, side, notes);
                    }

                    // Below 0, not communicating has priority, so it never happens.
                    let preference = action.preference + co_action.preference;
                    if preference >= 0 {
                        let sides = sides.map(|side| side.iter().map(|offer| offer.agent).collect());
                        channels.push(Channel {
                            sides,
                            has_priority: preference > 0,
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

fn check_alike(name: &str, side: &[Offer], notes: &mut Notes) {
    let first = &side[0];
    if let Some(unlike) = side.iter().find(|offer| offer.preference != first.preference) {
        let message = format!("the competitors for `{name}` have unlike priorities, which is outside the method");
        let found = error::unsupported(message)
            .at(first.span, "one priority")
            .at(unlike.span, "another");
        notes.push(found.help("give them the same power of omega, or let one group act a stage earlier"));
    }
}
