//! Puts each infected individual of the start back where it came from.

use crate::base::{Diagnostic, Result, error, listed, note};
use crate::math::algebra::terms_of;
use crate::math::expr::{Expr, Graph};
use crate::model::{Change, CounterId, Dynamics, Events, GainLoss, Jump, PopulationModel, Ticks, net};
use rustc_hash::FxHashMap;
use std::collections::{BTreeSet, VecDeque};

/// A count that cancels but for this share of its parts is 0.
const ROUNDING: f64 = 1e-9;

/// A way into a state: from where, and with what change to all the counts.
struct Way {
    from: CounterId,
    jump: Jump,
    /// The uninfected counts that rise beside it. A start may have counted its own cases in them, or not.
    tallies: Jump,
}

/// The ways into each state.
type Ways = FxHashMap<CounterId, Vec<Way>>;

fn plain_way(from: CounterId, to: CounterId) -> Way {
    Way {
        from,
        jump: vec![Change { counter: from, by: -1 }, Change { counter: to, by: 1 }],
        tallies: Jump::new(),
    }
}

/// Each takes its partners along, so that undoing it keeps the conservation laws.
fn of_events(events: &Events, graph: &mut Graph, is_infected: &[bool]) -> Ways {
    let reactions = events.reactions(graph).unwrap_or_default();
    let mut joint = FxHashMap::default();
    for reaction in &reactions {
        let moving = |by: i32| {
            reaction
                .jump
                .iter()
                .filter(move |own| own.by == by)
                .map(|own| own.counter)
        };
        for ends in moving(-1).flat_map(|from| moving(1).map(move |to| (from, to))) {
            joint.entry(ends).or_insert(&reaction.jump);
        }
    }

    let mut ways = Ways::default();
    for arrow in events.arrows() {
        let [Change { counter: from, by: -1 }, ref given @ ..] = *arrow.effect.changes() else {
            continue;
        };
        // Where one becomes several, it goes on as the one who is newly infected, or else the first. The rest are tallies.
        let is_new_case = |own: &&Change| is_infected[own.counter] && !is_infected[from];
        let Some(&Change { counter: to, by: 1 }) = given.iter().find(is_new_case).or(given.first()) else {
            continue;
        };
        let mut way = plain_way(from, to);
        let is_tally = |own: &&Change| own.counter != to && !is_infected[own.counter];
        way.tallies.extend(given.iter().filter(is_tally));
        if let Some(&jump) = joint.get(&(from, to)) {
            way.jump.clone_from(jump);
            way.jump
                .retain(|own| own.counter == to || given.iter().all(|other| other.counter != own.counter));
        }
        ways.entry(to).or_default().push(way);
    }
    ways
}

/// From each agent of the first stage to those that it can be a cycle later.
fn of_ticks(ticks: &Ticks, graph: &mut Graph) -> Ways {
    let mut targets = vec![Vec::new(); ticks.agents.len()];
    for entry in ticks.table(graph) {
        targets[entry.agent].extend(entry.targets.iter().map(|target| target.agent));
    }

    let mut ways = Ways::default();
    for from in ticks.agents.indices().filter(|&agent| ticks.is_reported(agent)) {
        let mut reached = BTreeSet::from([from]);
        for _ in 0..ticks.period {
            reached = reached.iter().flat_map(|&agent| &targets[agent]).copied().collect();
        }
        for to in reached {
            ways.entry(to).or_default().push(plain_way(from, to));
        }
    }
    ways
}

/// Equations do not say who becomes whom, but a term that one state loses and another gains does.
fn of_equations(terms: &[GainLoss], graph: &mut Graph) -> Ways {
    let mut slopes = Vec::new();
    for (counter, own) in terms.iter().enumerate() {
        let count = graph.variable(counter);
        let lost = graph.mul(count, own.loss);
        slopes.push(graph.sub(own.gain, lost));
    }

    let mut ways = Ways::default();
    for product in terms_of(graph, &slopes) {
        let with_sign = |sign: f64| {
            product
                .iter()
                .filter(move |own| own.coefficient * sign > 0.0)
                .map(|own| own.sum.into())
        };
        for to in with_sign(1.0) {
            ways.entry(to)
                .or_default()
                .extend(with_sign(-1.0).map(|from| plain_way(from, to)));
        }
    }
    ways
}

/// The whole way by which one individual has come to `end`, from the fullest uninfected state that leads there.
fn way_in(end: CounterId, ways: &Ways, is_infected: &[bool], counts: &[f64]) -> Option<Way> {
    // For each state on the way back, the next one and the way to that.
    let mut onward = FxHashMap::<CounterId, (CounterId, &Way)>::default();
    let mut pending = VecDeque::from([end]);
    let mut fullest: Option<CounterId> = None;
    while let Some(state) = pending.pop_front() {
        for way in ways.get(&state).into_iter().flatten() {
            if way.from == end || onward.contains_key(&way.from) {
                continue;
            }
            onward.insert(way.from, (state, way));
            if is_infected[way.from] {
                pending.push_back(way.from);
            } else if fullest.is_none_or(|other| counts[way.from] > counts[other]) {
                fullest = Some(way.from);
            }
        }
    }

    let from = fullest?;
    let mut state = from;
    let mut changes = Vec::new();
    let mut tallies = Vec::new();
    while let Some(&(next, way)) = onward.get(&state) {
        changes.extend(&way.jump);
        tallies.extend(&way.tallies);
        state = next;
    }
    Some(Way {
        from,
        jump: net(changes),
        tallies: net(tallies),
    })
}

/// Changes the starts of `model` so that nobody is infected. Gives a note of any who have nowhere to go back to.
pub(crate) fn remove_infection(model: &mut PopulationModel, is_infected: &[bool]) -> Result<Option<Diagnostic>> {
    let mut counts = model.starts(&model.graph.values())?;
    let graph = &mut model.graph;
    let ways = match &model.dynamics {
        Dynamics::Events(events) => of_events(events, graph, is_infected),
        Dynamics::Ticks(ticks) => of_ticks(ticks, graph),
        Dynamics::GainLoss(terms) => of_equations(terms, graph),
    };
    if let Some(network) = &mut model.network {
        network.pair_starts.clear();
    }

    let counters = &mut model.counters;
    let mut taken_away = Vec::new();
    for infected in counters.indices().filter(|&counter| is_infected[counter]) {
        let start = counters[infected].start;
        let count = counts[infected];
        if start == Expr::ZERO {
            continue;
        }
        let Some(way) = way_in(infected, &ways, is_infected, &counts) else {
            taken_away.extend((count > 0.0).then(|| counters[infected].name.clone()));
            continue;
        };
        for change in way.jump.iter().chain(&way.tallies) {
            let Change { counter, by } = *change;
            let left = counts[counter] - f64::from(by) * count;
            if left < -ROUNDING * count && !is_infected[counter] && !way.tallies.contains(change) {
                let message = format!(
                    "`{}` starts with fewer than `{}`, so the infected cannot be taken out of the start",
                    counters[counter].name, counters[infected].name
                );
                return Err(error::bad_value(message)
                    .help("each infection adds one to both; start them equal")
                    .into());
            }
            let is_emptied = by > 0 && left <= ROUNDING * count;
            counts[counter] = if is_emptied { 0.0 } else { left };
            let own = &mut counters[counter].start;
            *own = if is_emptied {
                Expr::ZERO
            } else {
                graph.add_scaled(*own, (-by).into(), start)
            };
        }
    }

    // Undoing one infection may have given back an infected partner, such as a dose from the environment.
    for (counter, _) in counters
        .iter_mut()
        .zip(is_infected)
        .filter(|(_, is_infected)| **is_infected)
    {
        counter.start = Expr::ZERO;
    }
    let found = note(format!(
        "no uninfected state turns into {}, so that part of the start is just left out",
        listed(&taken_away)
    ));
    Ok((!taken_away.is_empty()).then_some(found))
}
