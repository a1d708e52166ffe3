//! Counts the copies of a composite by their joint state, so that `(P <a> Q)[n]` is `n` private pairs.

use super::layout::{Layout, Offer, OfferId};
use super::states::{Branch, State, StateId, States};
use super::system::{PartId, System};
use crate::base::stack::deep;
use crate::base::{Result, Span};
use crate::languages::syntax::Scope;
use crate::math::expr::{Expr, Graph, Op};
use crate::model::{Clash, ClashKind, Jump, fresh_name, net, whole};
use rustc_hash::FxHashMap;

const JOINT_LIMIT: usize = 10_000;

/// One way for a copy to do an action, by the rules of Figure 1 in Benkirane et al. (2009).
struct Step {
    changes: Jump,
    rate: Expr,
    passive: bool,
    span: Span,
}

enum Stop {
    TooMany,
    Mixed(Span, Span),
}

/// Adds the joint states to `states` and gives the first, or nothing if they cannot be listed.
pub(super) fn explore(
    system: &System,
    part: PartId,
    states: &mut States,
    scope: &mut Scope,
) -> Result<Option<StateId>> {
    let mut layout = Layout::new(system, part, states, scope)?;
    let start: Option<Vec<_>> = layout
        .places
        .iter()
        .map(|place| whole(scope.current(place.start)).filter(|count| *count < 1e9))
        .collect();
    let Some(start) = start else { return Ok(None) };
    let start = net(start
        .into_iter()
        .enumerate()
        .map(|(at, count)| (at, count as i32))
        .collect());
    let first = states.all.len();
    let (mut index, mut joints) = (FxHashMap::from_iter([(start.clone(), 0)]), vec![start]);
    let mut branches = Vec::new();
    while let Some(joint) = joints.get(branches.len()).cloned() {
        let mut out = Vec::new();
        for root in &layout.roots {
            let found = match steps(&layout, root.offer, &joint, &mut scope.graph) {
                Ok(found) => found,
                Err(Stop::TooMany) => return Ok(None),
                Err(Stop::Mixed(active, passive)) => {
                    let action = states.actions[root.action.0].clone();
                    let clash = Clash {
                        kind: ClashKind::MixedSide,
                        action,
                        condition: Expr::ONE,
                        active,
                        passive,
                    };
                    return Err(clash.diagnostic(" at once").into());
                }
            };
            for Step {
                changes,
                rate,
                passive,
                span,
            } in found
            {
                let next = net([joint.clone(), changes].concat());
                let target = *index.entry(next).or_insert_with_key(|next| {
                    joints.push(next.clone());
                    joints.len() - 1
                });
                let (action, internal) = (root.action, root.hidden.is_some());
                out.push(Branch {
                    action,
                    rate,
                    passive,
                    internal,
                    target: StateId(first + target),
                    span,
                });
            }
        }
        if joints.len() > JOINT_LIMIT {
            return Ok(None);
        }
        branches.push(out);
    }
    // An action that no joint state enables is still one of the composite's, and states behind it keep their columns.
    let mut visible = std::mem::take(&mut layout.alphabet);
    let mut idle: Vec<_> = layout
        .places
        .iter()
        .flat_map(|place| &states[place.state].members)
        .map(|member| (member.0, 0.0))
        .collect();
    for (joint, branches) in joints.into_iter().zip(branches) {
        let (mut members, mut words) = (std::mem::take(&mut idle), Vec::new());
        for (at, count) in joint {
            let state = &states[layout.places[at].state];
            members.extend(
                state
                    .members
                    .iter()
                    .map(|&(member, number)| (member, number * f64::from(count))),
            );
            words.push(if count == 1 {
                state.name.clone()
            } else {
                format!("{}x{count}", state.name)
            });
        }
        words.truncate(12);
        let name = fresh_name(
            &if words.is_empty() {
                "Nobody".into()
            } else {
                words.join("_")
            },
            &mut states.taken,
        );
        states.all.push(State {
            name,
            order: u32::MAX,
            branches,
            members,
            alphabet: std::mem::take(&mut visible),
        });
    }
    Ok(Some(StateId(first)))
}

fn steps(layout: &Layout, id: OfferId, joint: &Jump, graph: &mut Graph) -> std::result::Result<Vec<Step>, Stop> {
    let mut found = Vec::new();
    match layout[id] {
        Offer::Move(at) => {
            let step = &layout.moves[at];
            if let Ok(held) = joint.binary_search_by_key(&step.from, |count| count.0) {
                let rate = graph.add_scaled(Expr::ZERO, joint[held].1.into(), step.rate);
                found.push(Step {
                    changes: vec![(step.from, -1), (step.to, 1)],
                    rate,
                    passive: step.passive,
                    span: step.span,
                });
            }
        }
        Offer::Either(..) => {
            for option in layout.alternatives(id) {
                found.extend(deep(|| steps(layout, option, joint, graph))?);
            }
        }
        Offer::Shared(left, right, _) => {
            let (left, right) = (
                deep(|| steps(layout, left, joint, graph))?,
                deep(|| steps(layout, right, joint, graph))?,
            );
            if left.len() * right.len() > JOINT_LIMIT {
                return Err(Stop::TooMany);
            }
            if left.is_empty() || right.is_empty() {
                return Ok(found);
            }
            let (mine, theirs) = (apparent_rate(&left, graph)?, apparent_rate(&right, graph)?);
            let passive = left[0].passive && right[0].passive;
            let rate = match (left[0].passive, right[0].passive) {
                (false, true) => mine,
                (true, false) => theirs,
                _ => graph.apply(Op::Min, mine, theirs),
            };
            for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
                let shares = [(a.rate, mine), (b.rate, theirs)].map(|(own, all)| graph.ratio(own, all));
                let rate = shares.into_iter().fold(rate, |rate, share| graph.times(rate, share));
                let span = if a.passive { b.span } else { a.span };
                found.push(Step {
                    changes: [&a.changes[..], &b.changes].concat(),
                    rate,
                    passive,
                    span,
                });
            }
        }
    }
    Ok(found)
}

fn apparent_rate(side: &[Step], graph: &mut Graph) -> std::result::Result<Expr, Stop> {
    match [false, true].map(|passive| side.iter().find(|step| step.passive == passive)) {
        [Some(active), Some(passive)] => Err(Stop::Mixed(active.span, passive.span)),
        _ => Ok(graph.sum(side.iter().map(|step| step.rate))),
    }
}
