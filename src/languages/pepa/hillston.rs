//! Hillston's method (Benkirane et al. 2009, section 2.2), with a warning for each of its five limitations.

use super::layout::{Layout, Move, Offer, Root};
use super::states::States;
use crate::base::{Diagnostic, Notes, Result, Span, error, warning};
use crate::math::expr::{Expr, Graph, Memo, Op};
use crate::model::{Events, Flow};
use rustc_hash::FxHashMap;

const INSTEAD: &str = "use `⟦method=stirling⟧`, which has no such limit";

/// Puts the flows of Hillston's method in the place of the amendment's. The activities stay as written.
pub(super) fn replace_flows(
    layout: &Layout,
    states: &States,
    graph: &mut Graph,
    events: &mut Events,
    notes: &mut Notes,
) -> Result<()> {
    let mut throughputs = Vec::new();
    let mut values = Memo::default();
    events.flows.clear();
    events.pools.clear();
    for root in &layout.roots {
        let action = &states.actions[root.action.0];
        if let Some(span) = root.hidden {
            notes.push(
                error::meaning("Hillston's method is not defined for hiding")
                    .at(span, format!("`{action}` is hidden here"))
                    .help(INSTEAD),
            );
            continue;
        }
        let (moves, shared) = survey(layout, root, action, notes);
        // An activity is an action with a rate. Constant rates are compared by value.
        let mut key = |rate: Expr| {
            if graph.has_counts(rate) {
                Err(rate)
            } else {
                Ok(graph.evaluate(rate, &[], &mut values).to_bits())
            }
        };
        let (mut activities, mut index) = (Vec::<(&Move, Vec<&Move>)>::new(), FxHashMap::default());
        for step in moves.iter().filter(|step| !step.passive) {
            let at = *index.entry(key(step.rate)).or_insert(activities.len());
            activities.extend((at == activities.len()).then_some((*step, Vec::new())));
            activities[at].1.push(step);
        }
        if let (true, [first, second, ..]) = (shared, &activities[..]) {
            let found = error::meaning(format!(
                "Hillston's method needs one rate for the shared action `{action}`"
            ));
            notes.push(
                found
                    .at(first.0.span, "one rate")
                    .at(second.0.span, "another")
                    .help(INSTEAD),
            );
            continue;
        }
        activities[0].1.extend(moves.iter().filter(|step| step.passive));
        for (first, mut exits) in activities {
            exits.retain(|step| step.from != step.to);
            exits.sort_by_key(|step| step.from);
            let counts: Vec<_> = exits.iter().map(|step| graph.variable(step.from)).collect();
            let Some(least) = counts.iter().copied().reduce(|a, b| graph.apply(Op::Min, a, b)) else {
                continue;
            };
            let rate = graph.times(first.rate, least);
            throughputs.push((root.action.0, rate));
            for (step, count) in exits.into_iter().zip(counts) {
                let per_head = if count == least {
                    first.rate
                } else {
                    graph.ratio(rate, count)
                };
                events.flows.push(Flow {
                    action: root.action.0,
                    from: step.from,
                    to: step.to,
                    rate,
                    per_head,
                });
            }
        }
    }
    events.throughputs = Some(throughputs);
    notes.checkpoint()
}

fn limitation(text: String, spans: [(Span, &str); 2]) -> Diagnostic {
    let found = warning(format!("Hillston's method assumes that {text}"));
    spans
        .into_iter()
        .fold(found, |found, (span, label)| found.at(span, label))
        .help(INSTEAD)
}

/// The moves of an action and whether it is shared. Warns of each limitation that it breaks.
fn survey<'l>(layout: &'l Layout, root: &Root, action: &str, notes: &mut Notes) -> (Vec<&'l Move>, bool) {
    let (mut moves, mut shared) = (Vec::new(), None);
    let mut pending = vec![(root.offer, false)];
    let first_move = |offer| layout.active(offer).or(layout.passive(offer));
    while let Some((offer, under_shared)) = pending.pop() {
        match layout[offer] {
            Offer::Move(at) => moves.push(&layout.moves[at]),
            Offer::Shared(left, right, span) => {
                shared = Some(span);
                pending.extend([(right, true), (left, true)]);
            }
            Offer::Either(..) => {
                let options = layout.alternatives(offer);
                let mut rivals = options.iter().filter_map(|&option| first_move(option));
                if let Some(first) = rivals.next()
                    && let Some(second) = rivals.find(|other| other.from != first.from)
                {
                    let text = if under_shared {
                        format!("no two states compete for a shared action, as they do for `{action}`")
                    } else {
                        format!("a cooperation includes all common actions, but `{action}` is done independently")
                    };
                    notes.push(limitation(text, [(first.span, "here"), (second.span, "and here")]));
                }
                pending.extend(options.into_iter().rev().map(|option| (option, under_shared)));
            }
        }
    }
    let Some(span) = shared else { return (moves, false) };
    if let Some(step) = moves.iter().find(|step| step.passive) {
        let text = format!("no component is passive, so `{action}` takes its partner's rate");
        notes.push(limitation(text, [(step.span, "passive here"), (span, "shared here")]));
    }
    let mut groups = FxHashMap::default();
    let place = |step: &Move| &layout.places[step.from];
    if let Some(step) = moves
        .iter()
        .find(|step| *groups.entry(place(step).state).or_insert(place(step).group) != place(step).group)
    {
        let text = format!("components of one type do not cooperate, as they do on `{action}`");
        notes.push(limitation(
            text,
            [(span, "shared here"), (step.span, "both sides do this")],
        ));
    }
    (moves, true)
}
