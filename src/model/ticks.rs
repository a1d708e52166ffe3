//! Discrete time: what each agent does at a tick.

use super::channel::{Channel, Traffic};
use super::counter::CounterId;
use crate::math::expr::{Expr, Graph, Op};
use oxc_index::IndexVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Offspring {
    pub agent: CounterId,
    pub copies: Expr,
}

/// How many of which agents one agent becomes.
#[derive(Clone, Debug)]
pub(crate) struct Branch {
    pub action: String,
    pub targets: Vec<Offspring>,
}

#[derive(Clone, Debug)]
pub(crate) struct Chance {
    pub probability: Expr,
    pub branch: Branch,
}

#[derive(Clone, Debug)]
pub(crate) enum Behaviour {
    Choose(Vec<Chance>),
    /// The agent takes `met` if it finds a partner on a channel that lists it, and `missed` if not.
    Communicate {
        met: Branch,
        missed: Branch,
        /// It competes as this many agents. Past 1 the two branches have the same targets, which it becomes once.
        offers: u32,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Agent {
    pub stage: usize,
    pub behaviour: Behaviour,
}

impl Agent {
    /// How many partners one of them can find in a tick, if it communicates.
    pub fn offers(&self) -> f64 {
        match self.behaviour {
            Behaviour::Communicate { offers, .. } => offers.into(),
            Behaviour::Choose(_) => 1.0,
        }
    }
}

/// A count to put in place on first reaching the stage at which the results start.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Restart {
    pub agent: CounterId,
    pub count: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct Ticks {
    pub agents: IndexVec<CounterId, Agent>,
    pub channels: Vec<Channel>,
    pub period: usize,
    /// The stage at which the results start.
    pub first: usize,
    pub every_tick: bool,
    pub restarts: Vec<Restart>,
}

/// The mean number of an agent that take one branch.
pub(crate) struct Entry<'t> {
    pub agent: CounterId,
    /// `*` where every action has the same outcome.
    pub action: &'t str,
    pub count: Expr,
    pub targets: &'t [Offspring],
}

impl Ticks {
    pub fn is_reported(&self, agent: CounterId) -> bool {
        self.every_tick || self.agents[agent].stage == self.first
    }

    /// The ticks from one row of the results to the next.
    pub fn stride(&self) -> usize {
        if self.every_tick { 1 } else { self.period }
    }

    /// The transition table of McCaig et al. (2008), Figures 2 and 3, with priority capped at the agent's count.
    pub fn table(&self, graph: &mut Graph) -> Vec<Entry<'_>> {
        let counts = graph.variables(self.agents.len());
        let meetings = self.meetings(graph);

        let mut table = Vec::new();
        for (agent, &count) in self.agents.indices().zip(&counts) {
            let entries = self.entries(graph, agent, meetings[agent]);
            match entries.first() {
                Some(first) if entries.iter().all(|other| other.targets == first.targets) => {
                    table.push(Entry {
                        agent,
                        action: "*",
                        count,
                        targets: first.targets,
                    });
                }
                _ => table.extend(entries),
            }
        }
        table
    }

    /// The branches that take an action, with the mean number that take each. A co-action has a name of its own, so a
    /// communication is there once.
    pub fn taking(&self, graph: &mut Graph, is_wanted: impl Fn(&str) -> bool) -> Vec<Entry<'_>> {
        let meetings = self.meetings(graph);
        let all = self
            .agents
            .indices()
            .flat_map(|agent| self.entries(graph, agent, meetings[agent]));
        all.filter(|entry| is_wanted(entry.action)).collect()
    }

    /// The action of every branch, with repeats.
    pub fn actions(&self) -> impl Iterator<Item = &str> {
        let branches = self.agents.iter().flat_map(|agent| match &agent.behaviour {
            Behaviour::Choose(chances) => chances.iter().map(|chance| &chance.branch).collect(),
            Behaviour::Communicate { met, missed, .. } => vec![met, missed],
        });
        branches.map(|branch| branch.action.as_str())
    }

    /// One for each branch of an agent, of which `meeting` find a partner.
    fn entries(&self, graph: &mut Graph, agent: CounterId, meeting: Expr) -> Vec<Entry<'_>> {
        let count = agent.count(graph);
        let entry = |count, branch| Entry::new(agent, count, branch);
        match &self.agents[agent].behaviour {
            Behaviour::Choose(chances) => chances
                .iter()
                .map(|chance| entry(graph.times(chance.probability, count), &chance.branch))
                .collect(),
            Behaviour::Communicate { met, missed, .. } => {
                vec![entry(meeting, met), entry(graph.sub(count, meeting), missed)]
            }
        }
    }

    /// How many offers all of one agent make.
    pub fn offered(&self, graph: &mut Graph, agent: CounterId) -> Expr {
        let count = agent.count(graph);
        graph.scaled(self.agents[agent].offers(), count)
    }

    pub fn traffic(&self, graph: &mut Graph, channel: &Channel) -> Traffic {
        let offered = channel.sides.each_ref().map(|side| {
            let of_each: Vec<_> = side.iter().map(|&agent| self.offered(graph, agent)).collect();
            graph.sum(of_each)
        });
        Traffic {
            offered,
            shares: channel.shares(graph, offered),
        }
    }

    /// The mean number of partners that all of each agent find.
    fn meetings(&self, graph: &mut Graph) -> Vec<Expr> {
        let mut meetings = vec![Expr::ZERO; self.agents.len()];
        for channel in &self.channels {
            let Traffic { offered, shares } = self.traffic(graph, channel);
            for (side, agents) in channel.sides.iter().enumerate() {
                for &agent in agents {
                    let own = self.offered(graph, agent);
                    let has_no_rival = own == offered[side];
                    meetings[agent] = if channel.has_priority && has_no_rival {
                        let fewer = graph.apply(Op::Min, own, offered[1 - side]);
                        channel.if_willing(graph, fewer)
                    } else {
                        graph.times(own, shares[side])
                    };
                }
            }
        }
        meetings
    }
}

impl<'t> Entry<'t> {
    fn new(agent: CounterId, count: Expr, branch: &'t Branch) -> Self {
        Self {
            agent,
            action: &branch.action,
            count,
            targets: &branch.targets,
        }
    }
}
