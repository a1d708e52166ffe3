//! The cycle of stages that the agents pass through.

use super::agents::Agents;
use petgraph::graph::DiGraph;
use std::collections::VecDeque;

pub(super) struct Stages {
    /// From 0.
    pub of_agent: Vec<usize>,
    pub period: usize,
}

impl Stages {
    /// All in one stage.
    pub fn none(agents: usize) -> Self {
        Self {
            of_agent: vec![0; agents],
            period: 1,
        }
    }

    /// The longest cycle in which each agent has only one stage.
    pub fn find(agents: &Agents) -> Self {
        let mut depths = vec![None; agents.all.len()];
        let mut queue: VecDeque<_> = agents.starts.iter().map(|start| (start.agent, 0_usize)).collect();
        let mut period = 0;
        let mut edges = Vec::new();
        while let Some((agent, depth)) = queue.pop_front() {
            // Two routes to one agent must differ by a whole number of cycles.
            if let Some(first) = depths[agent] {
                period = num_integer::gcd(period, depth.abs_diff(first));
                continue;
            }

            depths[agent] = Some(depth);
            for target in agents.all[agent].targets.values().flatten() {
                queue.push_back((target.agent, depth + 1));
                edges.push((agent.raw(), target.agent.raw()));
            }
        }

        let recurs = petgraph::algo::toposort(&DiGraph::<(), ()>::from_edges(edges), None).is_err();
        let period = if recurs { period.max(1) } else { 1 };
        Self {
            of_agent: depths.into_iter().map(|depth| depth.unwrap_or(0) % period).collect(),
            period,
        }
    }
}
