//! One tick of a discrete-time model, compiled to a short program of draws.

use crate::engines::watch::Watch;
use crate::math::expr::{Expr, Graph};
use crate::math::tape::{Outputs, Slot, Tape};
use crate::model::{Agent, Behaviour, Branch, Chance, Channel, CounterId, Ledger, PopulationModel, Ticks};

/// An agent that another becomes.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub agent: CounterId,
    pub copies: Slot,
}

/// What comes of a branch: the agents that it leads to, and the positions of the accounts that count it.
pub(super) struct Way {
    pub targets: Vec<Target>,
    pub accounts: Vec<usize>,
}

impl Way {
    /// Adds so many to each of its accounts.
    pub fn count(&self, times: f64, state: &mut [f64]) {
        for &account in &self.accounts {
            state[account] += times;
        }
    }
}

pub(super) enum Step<'m> {
    /// Draws the number of communications on a channel.
    Meet { channel: &'m Channel, odds: Slot },
    /// Draws how many of them fall to the first of `rivals`, on one side.
    Share {
        side: usize,
        rivals: &'m [CounterId],
        met: Way,
        missed: Way,
    },
    /// Draws how many of those still to move take a branch. No chance means all.
    Take {
        agent: CounterId,
        chance: Option<Slot>,
        way: Way,
    },
}

pub(crate) struct TickProgram<'m> {
    pub(super) model: &'m PopulationModel,
    pub ticks: &'m Ticks,
    /// The steps of each stage.
    pub(super) stages: Vec<Vec<Step<'m>>>,
    /// The chances, the odds and the numbers of copies.
    pub(super) tape: Tape,
    pub(super) copies: Vec<Slot>,
    /// For each agent, as how many it competes.
    pub(super) offers: Vec<f64>,
    /// The agents whose counts the tape reads.
    pub(super) counted: Vec<CounterId>,
    /// The count of each of the model's restarts.
    pub(super) restarts: Tape,
    pub(super) watch: Watch,
}

impl<'m> TickProgram<'m> {
    pub fn new(model: &'m PopulationModel, ticks: &'m Ticks) -> Self {
        let mut compiler = Compiler {
            ledger: &model.ledger,
            ticks,
            graph: model.graph.clone(),
            outputs: Outputs::default(),
            copies: Vec::new(),
            stages: (0..ticks.period).map(|_| Vec::new()).collect(),
        };
        for channel in &ticks.channels {
            compiler.add_channel(channel);
        }
        for agent in ticks.agents.indices() {
            compiler.add_agent(agent);
        }

        let Compiler {
            graph,
            outputs,
            copies,
            stages,
            ..
        } = compiler;
        let size = ticks.agents.len();
        let counted = graph
            .reached(outputs.roots())
            .into_iter()
            .filter_map(|expr| graph.as_variable(expr));
        let restarts: Vec<_> = ticks.restarts.iter().map(|restart| restart.count).collect();
        Self {
            model,
            ticks,
            stages,
            tape: Tape::new(&graph, size, outputs.roots()),
            copies,
            offers: ticks.agents.iter().map(Agent::offers).collect(),
            counted: counted.map(CounterId::from_usize).collect(),
            restarts: Tape::new(&graph, 0, &restarts),
            watch: Watch::new(&graph, size, &model.requirements, &[]),
        }
    }

    pub fn stage_of(&self, tick: u64) -> usize {
        (tick % self.ticks.period as u64) as usize
    }

    /// The number of whole cycles before a tick, which is what `time` counts.
    pub fn cycle_of(&self, tick: u64) -> f64 {
        (tick / self.ticks.period as u64) as f64
    }

    /// The chances of the branches, and the odds of the channels.
    pub fn chances(&self) -> Vec<Expr> {
        let chances = self.ticks.agents.iter().flat_map(|agent| match &agent.behaviour {
            Behaviour::Choose(chances) => &chances[..],
            Behaviour::Communicate { .. } => &[],
        });
        let odds = self.ticks.channels.iter().map(|channel| channel.odds);
        chances.map(|chance| chance.probability).chain(odds).collect()
    }

    /// The number of steps in a stage.
    pub fn steps(&self, stage: usize) -> usize {
        self.stages[stage].len()
    }

    /// The time, in rows, at which tick number `tick` begins.
    pub fn time_of(&self, tick: u64) -> f64 {
        (tick.saturating_sub(self.ticks.first as u64) / self.ticks.stride() as u64) as f64
    }

    /// The number of ticks from the start of the system to a row's time.
    pub fn ticks_to(&self, time: f64) -> u64 {
        let after_first_row = (time as u64).saturating_mul(self.ticks.stride() as u64);
        after_first_row.saturating_add(self.ticks.first as u64)
    }
}

struct Compiler<'m> {
    ledger: &'m Ledger,
    ticks: &'m Ticks,
    graph: Graph,
    outputs: Outputs,
    copies: Vec<Slot>,
    stages: Vec<Vec<Step<'m>>>,
}

impl<'m> Compiler<'m> {
    fn add_channel(&mut self, channel: &'m Channel) {
        let agents = &self.ticks.agents;
        let stage = agents[channel.sides[0][0]].stage;
        let odds = self.outputs.add(channel.odds);
        self.stages[stage].push(Step::Meet { channel, odds });

        for (side, members) in channel.sides.iter().enumerate() {
            for (place, &agent) in members.iter().enumerate() {
                if let Behaviour::Communicate { met, missed, .. } = &agents[agent].behaviour {
                    let step = Step::Share {
                        side,
                        rivals: &members[place..],
                        met: self.way(met),
                        missed: self.way(missed),
                    };
                    self.stages[stage].push(step);
                }
            }
        }
    }

    fn add_agent(&mut self, agent: CounterId) {
        let own = &self.ticks.agents[agent];
        let steps = match &own.behaviour {
            // This moves those on no channel. The others have all moved by now.
            Behaviour::Communicate { missed, .. } => vec![Step::Take {
                agent,
                chance: None,
                way: self.way(missed),
            }],
            Behaviour::Choose(chances) => self.multinomial(agent, chances),
        };
        self.stages[own.stage].extend(steps);
    }

    /// A binomial for each branch, among those who took no earlier one.
    fn multinomial(&mut self, agent: CounterId, chances: &[Chance]) -> Vec<Step<'m>> {
        let mut steps = Vec::new();
        let mut from_here_on = Expr::ZERO;
        for Chance { probability, branch } in chances.iter().rev() {
            let takes_all = from_here_on == Expr::ZERO;
            from_here_on = self.graph.add(*probability, from_here_on);
            let share = self.graph.ratio(*probability, from_here_on);
            let chance = self.outputs.add(share);
            steps.push(Step::Take {
                agent,
                chance: (!takes_all).then_some(chance),
                way: self.way(branch),
            });
        }
        steps.reverse();
        steps
    }

    fn way(&mut self, branch: &Branch) -> Way {
        let mut targets = Vec::new();
        for offspring in &branch.targets {
            let copies = self.outputs.add(offspring.copies);
            self.copies.push(copies);
            targets.push(Target {
                agent: offspring.agent,
                copies,
            });
        }
        Way {
            targets,
            accounts: self.ledger.counting(&branch.action).collect(),
        }
    }
}
