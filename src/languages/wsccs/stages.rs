//! The cycle of stages that the agents pass through.

use super::agents::Agents;
use petgraph::graph::DiGraph;

/// The stage of each agent, and the largest period under which each has only one.
pub(super) fn find(agents: &Agents) -> (Vec<usize>, usize) {
    let mut depths = vec![None; agents.all.len()];
    let mut queue: std::collections::VecDeque<_> = agents.starts.iter().map(|start| (start.0, 0_usize)).collect();
    let (mut period, mut edges) = (0, Vec::new());
    while let Some((agent, depth)) = queue.pop_front() {
        // Two routes to one agent must differ by a whole number of cycles.
        if let Some(first) = depths[agent] {
            period = num_integer::gcd(period, depth.abs_diff(first));
            continue;
        }
        depths[agent] = Some(depth);
        for &(target, ..) in agents.all[agent].targets.values().flatten() {
            queue.push_back((target, depth + 1));
            edges.push((agent as u32, target as u32));
        }
    }
    let recurs = petgraph::algo::toposort(&DiGraph::<(), ()>::from_edges(edges), None).is_err();
    let period = if recurs { period.max(1) } else { 1 };
    (
        depths.into_iter().map(|depth| depth.unwrap_or(0) % period).collect(),
        period,
    )
}
