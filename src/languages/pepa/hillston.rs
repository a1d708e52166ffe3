//! Hillston's method (Benkirane et al. 2009, section 2.2), with a warning for each of its five limitations.

use super::layout::{Layout, Move, Offer, OfferId, Root};
use super::states::States;
use crate::base::{Diagnostic, Notes, Result, Span, error, sort, warning};
use crate::math::expr::{Expr, Graph, Memo, Op};
use crate::model::{ActionId, ArrowId, Flow, Throughput};
use rustc_hash::FxHashMap;

const INSTEAD: &str = "use `⟦method=stirling⟧`, which has no such limit";

#[derive(Default)]
pub(super) struct MeanField {
    pub flows: Vec<Flow>,
    pub throughputs: Vec<Throughput>,
}

/// To this method an activity is an action with a rate. Constant rates are compared by value.
#[derive(PartialEq, Eq, Hash)]
enum RateKey {
    Bits(u64),
    Form(Expr),
}

pub(super) fn mean_field(layout: &Layout, states: &States, graph: &mut Graph, notes: &mut Notes) -> Result<MeanField> {
    if let Some(birth) = layout.moves.iter().find(|own| !own.effect.keeps_total()) {
        let found = error::unsupported("Hillston's method is not defined for births and deaths")
            .at(birth.span, "this changes the number of individuals")
            .at(
                layout.places[birth.from].span,
                "the method takes this number to be fixed",
            );
        return Err(found.help(INSTEAD).into());
    }

    let mut mean_field = MeanField::default();
    let mut values = Memo::default();
    for root in &layout.roots {
        let action = &states.actions[root.action];
        if let Some(span) = root.hidden {
            let found = error::unsupported("Hillston's method is not defined for hiding");
            notes.push(found.at(span, format!("`{action}` is hidden here")).help(INSTEAD));
            continue;
        }

        let survey = Survey::new(layout, root, action, notes);
        let (passive, active): (Vec<_>, Vec<_>) = survey.moves.iter().partition(|&&own| layout.moves[own].is_passive);
        let mut activities = by_rate(layout, &active, graph, &mut values);
        if let (Some(_), [first, second, ..]) = (survey.shared, &activities[..]) {
            let found = error::unsupported(format!(
                "Hillston's method needs one rate for the shared action `{action}`"
            ))
            .at(layout.moves[first[0]].span, "one rate")
            .at(layout.moves[second[0]].span, "another");
            notes.push(found.help(INSTEAD));
            continue;
        }

        activities[0].extend(passive);
        for moves in activities {
            mean_field.add(layout, root.action, moves, graph);
        }
    }

    notes.checkpoint()?;
    Ok(mean_field)
}

/// Puts together the moves that have the same rate.
fn by_rate(layout: &Layout, moves: &[ArrowId], graph: &Graph, values: &mut Memo<f64>) -> Vec<Vec<ArrowId>> {
    let mut activities = Vec::<Vec<_>>::new();
    let mut places = FxHashMap::default();
    for &own in moves {
        let rate = layout.moves[own].rate;
        let key = match graph.is_fixed(rate).then(|| graph.evaluate(rate, &[], values)) {
            Some(value) if !value.is_nan() => RateKey::Bits(value.to_bits()),
            _ => RateKey::Form(rate),
        };
        let place = *places.entry(key).or_insert_with(|| {
            activities.push(Vec::new());
            activities.len() - 1
        });
        activities[place].push(own);
    }
    activities
}

impl MeanField {
    /// An activity goes at the rate of its first move, times the smallest population that it exits.
    fn add(&mut self, layout: &Layout, action: ActionId, mut moves: Vec<ArrowId>, graph: &mut Graph) {
        let own_rate = layout.moves[moves[0]].rate;
        moves.retain(|&own| !layout.moves[own].is_idle());
        sort::by_key(&mut moves, |&own| layout.moves[own].from);
        let counts: Vec<_> = moves.iter().map(|&own| layout.moves[own].from.count(graph)).collect();
        let Some(least) = counts.iter().copied().reduce(|a, b| graph.apply(Op::Min, a, b)) else {
            return;
        };

        let rate = graph.times(own_rate, least);
        self.throughputs.push(Throughput { action, rate });
        for (arrow, count) in moves.into_iter().zip(counts) {
            let per_head = if count == least {
                own_rate
            } else {
                graph.ratio(rate, count)
            };
            self.flows.push(Flow { arrow, rate, per_head });
        }
    }
}

fn limitation(assumption: String) -> Diagnostic {
    warning(format!("Hillston's method assumes that {assumption}")).help(INSTEAD)
}

/// The moves of an action, and a cooperation that shares it, if any.
struct Survey {
    moves: Vec<ArrowId>,
    shared: Option<Span>,
}

impl Survey {
    /// Also warns of each limitation that the action breaks.
    fn new(layout: &Layout, root: &Root, action: &str, notes: &mut Notes) -> Self {
        let mut survey = Self {
            moves: Vec::new(),
            shared: None,
        };
        let mut pending = vec![(root.offer, false)];
        while let Some((offer, is_shared)) = pending.pop() {
            match layout[offer] {
                Offer::Move(own) => survey.moves.push(own),
                Offer::Shared { left, right, span } => {
                    survey.shared = Some(span);
                    pending.extend([(right, true), (left, true)]);
                }
                Offer::Either(..) => {
                    let options = layout.alternatives(offer);
                    if let Some([first, second]) = rivals(layout, &options) {
                        let found = limitation(if is_shared {
                            format!("no two states compete for a shared action, as they do for `{action}`")
                        } else {
                            format!("a cooperation includes all common actions, but `{action}` is done independently")
                        });
                        notes.push(found.at(first.span, "here").at(second.span, "and here"));
                    }
                    pending.extend(options.into_iter().rev().map(|option| (option, is_shared)));
                }
            }
        }

        if let Some(span) = survey.shared {
            survey.check_partners(layout, action, span, notes);
        }
        survey
    }

    fn check_partners(&self, layout: &Layout, action: &str, shared: Span, notes: &mut Notes) {
        let moves = || self.moves.iter().map(|&own| &layout.moves[own]);
        if let Some(passive) = moves().find(|own| own.is_passive) {
            let found = limitation(format!(
                "no component is passive, so `{action}` takes its partner's rate"
            ));
            notes.push(found.at(passive.span, "passive here").at(shared, "shared here"));
        }

        let mut groups = FxHashMap::default();
        let is_in_second_group = |own: &&Move| {
            let place = &layout.places[own.from];
            *groups.entry(place.state).or_insert(place.group) != place.group
        };
        if let Some(repeated) = moves().find(is_in_second_group) {
            let found = limitation(format!(
                "components of one type do not cooperate, as they do on `{action}`"
            ));
            notes.push(found.at(shared, "shared here").at(repeated.span, "both sides do this"));
        }
    }
}

/// The moves of two of `options` that leave different counters, if there are such.
fn rivals<'l>(layout: &'l Layout, options: &[OfferId]) -> Option<[&'l Move; 2]> {
    let mut moves = options
        .iter()
        .filter_map(|&option| layout.active(option).or(layout.passive(option)));
    let first = moves.next()?;
    Some([first, moves.find(|other| other.from != first.from)?])
}
