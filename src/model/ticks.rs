//! Discrete time: what each agent does at a tick.

use crate::math::expr::{Expr, Graph, Op};

/// How many of which agents one agent becomes.
#[derive(Clone, Debug)]
pub(crate) struct Branch {
    pub action: String,
    pub targets: Vec<(usize, Expr)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Behaviour {
    /// Each branch with its probability.
    Chance(Vec<(Expr, Branch)>),
    /// The agent takes `met` if it finds a partner on a channel that lists it, and `missed` if not.
    Communicate { met: Branch, missed: Branch },
}

#[derive(Clone, Debug)]
pub(crate) struct Agent {
    pub stage: usize,
    pub behaviour: Behaviour,
}

/// The agents of one stage that offer an action, and those that offer its co-action.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub sides: [Vec<usize>; 2],
    pub priority: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Ticks {
    /// One for each counter.
    pub agents: Vec<Agent>,
    pub channels: Vec<Channel>,
    pub period: usize,
    /// The stage at which the results start.
    pub first: usize,
    pub every_tick: bool,
    /// Counts to put in place on first reaching that stage.
    pub restarts: Vec<(usize, Expr)>,
}

/// The mean number of an agent that take one branch.
pub(crate) struct Entry<'t> {
    pub agent: usize,
    /// `*` where every action has the same outcome.
    pub action: &'t str,
    pub count: Expr,
    pub targets: &'t [(usize, Expr)],
}

impl Ticks {
    pub fn is_reported(&self, agent: usize) -> bool {
        self.every_tick || self.agents[agent].stage == self.first
    }

    /// The ticks from one row of the results to the next.
    pub fn stride(&self) -> usize {
        if self.every_tick { 1 } else { self.period }
    }

    /// The transition table of McCaig et al. (2008), Figures 2 and 3, with priority capped at the agent's count.
    pub fn table(&self, graph: &mut Graph) -> Vec<Entry<'_>> {
        let counts: Vec<_> = (0..self.agents.len()).map(|agent| graph.variable(agent)).collect();
        let mut meetings = vec![Expr::ZERO; counts.len()];
        for channel in &self.channels {
            let totals = channel
                .sides
                .each_ref()
                .map(|side| graph.sum(side.iter().map(|&agent| counts[agent])));
            let everyone = graph.add(totals[0], totals[1]);
            for (side, rivals, partners) in [(0, totals[0], totals[1]), (1, totals[1], totals[0])] {
                for &agent in &channel.sides[side] {
                    let share = if channel.priority {
                        graph.apply(Op::Limit, partners, rivals)
                    } else {
                        graph.ratio(partners, everyone)
                    };
                    let alone = channel.priority && rivals == counts[agent];
                    meetings[agent] = if alone {
                        graph.apply(Op::Min, rivals, partners)
                    } else {
                        graph.times(counts[agent], share)
                    };
                }
            }
        }
        let mut table = Vec::new();
        for (agent, &count) in counts.iter().enumerate() {
            let parts: Vec<_> = match &self.agents[agent].behaviour {
                Behaviour::Chance(branches) => branches
                    .iter()
                    .map(|(chance, branch)| (graph.times(*chance, count), branch))
                    .collect(),
                Behaviour::Communicate { met, missed } => {
                    vec![(meetings[agent], met), (graph.sub(count, meetings[agent]), missed)]
                }
            };
            if let Some((_, first)) = parts.first()
                && parts.iter().all(|part| part.1.targets == first.targets)
            {
                table.push(Entry {
                    agent,
                    action: "*",
                    count,
                    targets: &first.targets,
                });
            } else {
                table.extend(parts.into_iter().map(|(count, branch)| Entry {
                    agent,
                    action: &branch.action,
                    count,
                    targets: &branch.targets,
                }));
            }
        }
        table
    }
}
