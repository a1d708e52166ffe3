//! The long-run distribution from a given start, also where there are transient states and several closed classes.

use super::generator::{Generator, normalise};
use crate::base::Progress;
use crate::base::number::short;
use crate::base::{Diagnostic, Result, warning};
use petgraph::graph::DiGraph;

/// Whether every state can reach state 0, given the transpose.
fn all_return(incoming: &Generator) -> bool {
    let (mut seen, mut pending) = (vec![false; incoming.len()], vec![0]);
    seen[0] = true;
    while let Some(state) = pending.pop() {
        pending.extend(
            incoming
                .row(state)
                .map(|entry| entry.0)
                .filter(|&source| !std::mem::replace(&mut seen[source], true)),
        );
    }
    !seen.contains(&false)
}

/// Every state must be reachable from `start`.
pub(super) fn distribution(
    generator: Generator,
    start: &[(usize, f64)],
    is_deadlocked: impl Fn(usize) -> bool,
    progress: &Progress,
) -> Result<(Vec<f64>, Vec<Diagnostic>)> {
    let (size, incoming) = (generator.len(), generator.transposed());
    if size > 1 && start.len() == 1 && all_return(&incoming) {
        return Ok((generator.stationary(incoming, progress)?, Vec::new()));
    }
    drop(incoming);
    let mut graph = DiGraph::<(), ()>::with_capacity(size, generator.targets.len());
    (0..size).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(
        (0..size).flat_map(|state| generator.row(state).map(move |entry| (state as u32, entry.0 as u32))),
    );
    let classes = petgraph::algo::kosaraju_scc(&graph);
    drop(graph);
    let mut class_of = vec![0; size];
    classes
        .iter()
        .enumerate()
        .for_each(|(class, members)| members.iter().for_each(|state| class_of[state.index()] = class));
    let is_closed = |class: usize| {
        classes[class]
            .iter()
            .all(|state| generator.row(state.index()).all(|entry| class_of[entry.0] == class))
    };
    let closed: Vec<_> = (0..classes.len()).map(is_closed).collect();
    let traps = closed.iter().filter(|&&closed| closed).count();
    let (mut mass, mut place, mut deadlock) = (vec![0.0; size], vec![0; size], None);
    start
        .iter()
        .for_each(|&(state, probability)| mass[state] += probability);
    // The classes come with the last first, so going backwards hands each its probability before it is needed.
    for (class, members) in classes.iter().enumerate().rev() {
        let mut members: Vec<_> = members.iter().map(|state| state.index()).collect();
        members.sort_unstable();
        let entering: Vec<_> = members.iter().map(|&state| std::mem::take(&mut mass[state])).collect();
        let total = if traps == 1 {
            f64::from(closed[class])
        } else {
            entering.iter().sum()
        };
        if total == 0.0 {
            continue;
        }
        // Sending whatever leaves a class back to where it entered gives, as the stationary distribution, the time spent in each state.
        let first = usize::from(!closed[class]);
        members
            .iter()
            .enumerate()
            .for_each(|(at, &state)| place[state] = first + at);
        let mut time = vec![1.0];
        if members.len() > 1 {
            let mut inner = Generator::new();
            if !closed[class] {
                inner.push_row(entering.iter().enumerate().map(|(at, share)| (at + 1, share / total)));
            }
            for &state in &members {
                inner.push_row(
                    generator
                        .row(state)
                        .map(|(target, rate)| (if class_of[target] == class { place[target] } else { 0 }, rate)),
                );
            }
            let incoming = inner.transposed();
            time = inner.stationary(incoming, progress)?.split_off(first);
        }
        let (targets, mut shares): (Vec<_>, Vec<_>) = if closed[class] {
            (members.clone(), time)
        } else {
            let flows = members
                .iter()
                .zip(&time)
                .flat_map(|(&state, time)| generator.row(state).map(move |(target, rate)| (target, time * rate)));
            flows.filter(|flow| class_of[flow.0] != class).unzip()
        };
        normalise(&mut shares);
        targets
            .into_iter()
            .zip(shares)
            .for_each(|(target, share)| mass[target] += total * share);
        if closed[class] && members.len() == 1 && is_deadlocked(members[0]) {
            *deadlock.get_or_insert(0.0) += total;
        }
    }
    let note = match deadlock {
        Some(chance) => Some(
            warning(format!(
                "the chain ends in deadlock, an absorbing state where nothing more happens, with probability {}",
                short(chance)
            ))
            .help("that may take very long; `⟦solve analysis=exact⟧` shows the times before it"),
        ),
        None => (traps > 1).then(|| {
            crate::base::note(format!(
                "the chain is absorbed into one of {traps} closed classes, which are weighted by their chances"
            ))
        }),
    };
    Ok((mass, note.into_iter().collect()))
}
