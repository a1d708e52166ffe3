//! Counts the copies of a composite by their joint state, so that `(P <a> Q)[n]` is `n` private pairs.

use super::arrange::arrange;
use super::layout::{Layout, Offer, OfferId};
use super::states::{Branch, Member, Offspring, State, StateId, States};
use super::system::{PartId, System};
use crate::base::stack::deep;
use crate::base::{ErrorKind, Result, Span};
use crate::languages::syntax::{Order, Scope};
use crate::math::expr::{Expr, Graph, Op};
use crate::model::{ArrowId, Change, Clash, ClashKind, Jump, net, whole};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

const JOINT_LIMIT: usize = 10_000;
/// A count in a joint state has 32 bits.
const LARGEST_COUNT: f64 = 1e9;
/// A joint state is named after this many of its members.
const MOST_IN_NAME: usize = 12;

/// How many of one copy are at each of its counters, as the change from none.
type Joint = Jump;

/// One way for a copy to do an action, by the rules of Figure 1 in Benkirane et al. (2009).
struct Step {
    changes: Vec<Change>,
    rate: Expr,
    is_passive: bool,
    span: Span,
}

enum Stop {
    TooMany,
    /// One side offers the action both ways.
    Mixed {
        active: Span,
        passive: Span,
    },
}

/// A joint state, with the branches out of it.
struct Found {
    joint: Joint,
    branches: Vec<Branch>,
}

/// Adds the joint states to `states` and gives the first, or nothing if they cannot be listed.
pub(super) fn explore(
    system: &System,
    part: PartId,
    states: &mut States,
    scope: &mut Scope,
) -> Result<Option<StateId>> {
    let layout = arrange(system, part, states, scope)?;
    let Some(start) = start(&layout, &mut scope.graph) else {
        return Ok(None);
    };
    let Some(found) = search(&layout, start, states, &mut scope.graph)? else {
        return Ok(None);
    };

    let first = states.all.next_idx();
    for Found { joint, branches } in found {
        let state = joint_state(&layout, &joint, states);
        states.all.push(State { branches, ..state });
    }

    // An action that no joint state enables is still one of the composite's, and states behind it keep their columns.
    let possible = layout.places.iter().flat_map(|place| &states[place.state].members);
    let absent: Vec<_> = possible.map(|&member| Member { count: 0.0, ..member }).collect();
    states.all[first].members.splice(0..0, absent);
    states.all[first].alphabet = layout.alphabet;
    Ok(Some(first))
}

fn start(layout: &Layout, graph: &mut Graph) -> Option<Joint> {
    let mut counts = Vec::new();
    for (counter, place) in layout.places.iter_enumerated() {
        let count = whole(graph.shape_by(place.start)).filter(|&count| count < LARGEST_COUNT)?;
        counts.push(Change {
            counter,
            by: count as i32,
        });
    }
    Some(net(counts))
}

/// Every joint state that can be reached, unless there are too many. Their ids will follow those of `states`.
fn search(layout: &Layout, start: Joint, states: &States, graph: &mut Graph) -> Result<Option<Vec<Found>>> {
    let first = states.all.next_idx();
    let mut ids = FxHashMap::from_iter([(start.clone(), first)]);
    let mut found = vec![Found {
        joint: start,
        branches: Vec::new(),
    }];

    let mut next = 0;
    while next < found.len() {
        let joint = found[next].joint.clone();
        for root in &layout.roots {
            let steps = match steps(layout, root.offer, &joint, graph) {
                Ok(steps) => steps,
                Err(Stop::TooMany) => return Ok(None),
                Err(Stop::Mixed { active, passive }) => {
                    let action = states.actions[root.action].clone();
                    let clash = Clash {
                        kind: ClashKind::MixedSide,
                        action,
                        condition: Expr::ONE,
                        active,
                        passive,
                    };
                    return Err(clash.mixed_side(ErrorKind::Meaning, " at once").into());
                }
            };

            for Step {
                changes,
                rate,
                is_passive,
                span,
            } in steps
            {
                let state = *ids
                    .entry(net([&joint[..], &changes].concat()))
                    .or_insert_with_key(|after| {
                        found.push(Found {
                            joint: after.clone(),
                            branches: Vec::new(),
                        });
                        first + (found.len() - 1)
                    });
                let is_internal = root.hidden.is_some();
                found[next].branches.push(Branch {
                    action: root.action,
                    rate,
                    is_passive,
                    is_internal,
                    targets: smallvec![Offspring { state, copies: 1 }],
                    span,
                });
            }
        }

        if found.len() > JOINT_LIMIT {
            return Ok(None);
        }
        next += 1;
    }
    Ok(Some(found))
}

/// With its name and members, and no branches.
fn joint_state(layout: &Layout, joint: &Joint, states: &mut States) -> State {
    let mut members = Vec::new();
    let mut words = Vec::<String>::new();
    for &Change { counter, by: copies } in joint {
        let state = &states[layout.places[counter].state];
        members.extend(state.members.iter().map(|&member| Member {
            count: member.count * f64::from(copies),
            ..member
        }));
        // The label of a group is written once.
        let label = words.first().and_then(|first| Some(&first[..=first.find(':')?]));
        let name = label
            .and_then(|label| state.name.strip_prefix(label))
            .unwrap_or(&state.name);
        words.push(if copies == 1 {
            name.to_owned()
        } else {
            format!("{name}x{copies}")
        });
    }

    words.truncate(MOST_IN_NAME);
    let name = if words.is_empty() {
        "Nobody".into()
    } else {
        words.join("_")
    };
    State {
        name: states.namer.fresh(&name),
        order: Order::LAST,
        branches: Vec::new(),
        sent_to: Vec::new(),
        members,
        alphabet: Vec::new(),
    }
}

type Steps = std::result::Result<Vec<Step>, Stop>;

fn steps(layout: &Layout, id: OfferId, joint: &Joint, graph: &mut Graph) -> Steps {
    deep(|| match layout[id] {
        Offer::Move(own) => Ok(lone_step(layout, own, joint, graph).into_iter().collect()),
        Offer::Either(..) => {
            let mut found = Vec::new();
            for option in layout.alternatives(id) {
                found.extend(steps(layout, option, joint, graph)?);
            }
            Ok(found)
        }
        Offer::Shared { left, right, .. } => {
            let left = steps(layout, left, joint, graph)?;
            let right = steps(layout, right, joint, graph)?;
            shared_steps(&left, &right, graph)
        }
    })
}

fn lone_step(layout: &Layout, id: ArrowId, joint: &Joint, graph: &mut Graph) -> Option<Step> {
    let own = &layout.moves[id];
    let held = joint.binary_search_by_key(&own.from, |count| count.counter).ok()?;
    Some(Step {
        changes: own.effect.changes().to_vec(),
        rate: graph.scaled(joint[held].by.into(), own.rate),
        is_passive: own.is_passive,
        span: own.span,
    })
}

/// Each pair of steps, with its share of the slower apparent rate.
fn shared_steps(left: &[Step], right: &[Step], graph: &mut Graph) -> Steps {
    if left.len() * right.len() > JOINT_LIMIT {
        return Err(Stop::TooMany);
    }
    let (Some(one), Some(other)) = (left.first(), right.first()) else {
        return Ok(Vec::new());
    };

    let left_rate = apparent_rate(left, graph)?;
    let right_rate = apparent_rate(right, graph)?;
    let whole = match (one.is_passive, other.is_passive) {
        (false, true) => left_rate,
        (true, false) => right_rate,
        _ => graph.apply(Op::Min, left_rate, right_rate),
    };

    let mut found = Vec::new();
    for a in left {
        for b in right {
            let shares = [graph.share(a.rate, left_rate), graph.share(b.rate, right_rate)];
            found.push(Step {
                changes: [&a.changes[..], &b.changes].concat(),
                rate: shares.into_iter().fold(whole, |rate, share| graph.times(rate, share)),
                is_passive: a.is_passive && b.is_passive,
                span: if a.is_passive { b.span } else { a.span },
            });
        }
    }
    Ok(found)
}

fn apparent_rate(side: &[Step], graph: &mut Graph) -> std::result::Result<Expr, Stop> {
    let active = side.iter().find(|step| !step.is_passive);
    let passive = side.iter().find(|step| step.is_passive);
    if let (Some(active), Some(passive)) = (active, passive) {
        return Err(Stop::Mixed {
            active: active.span,
            passive: passive.span,
        });
    }
    Ok(graph.sum(side.iter().map(|step| step.rate)))
}
