//! The noise of one tick, in the limit of large counts. Its covariance is a sum of shocks, each along one line.
//!
//! A multinomial choice has a shock for each branch, less one for their mean. A channel has one for the number of
//! communications, and those of a multinomial for who among the competitors gets them.

use crate::math::expr::{Expr, Graph, Op};
use crate::model::{Behaviour, Branch, Chance, Channel, CounterId, Ledger, Ticks, Traffic};
use std::collections::BTreeMap;

/// How much each variable moves, for those that do.
pub(super) type Shift = BTreeMap<usize, Expr>;

/// It adds `variance * shift * shiftᵀ` to the covariance.
#[derive(Clone)]
pub(super) struct Shock {
    pub variance: Expr,
    pub shift: Shift,
}

/// The shocks of each stage, in the counts of the model's agents before the tick.
pub(super) fn of_stages(ticks: &Ticks, ledger: &Ledger, graph: &mut Graph) -> Vec<Vec<Shock>> {
    let mut builder = Builder { ticks, ledger, graph };
    let mut stages = vec![Vec::new(); ticks.stride()];
    for (id, agent) in ticks.agents.iter_enumerated() {
        if let Behaviour::Choose(chances) = &agent.behaviour {
            stages[agent.stage % ticks.stride()].extend(builder.of_choice(id, chances));
        }
    }
    for channel in &ticks.channels {
        let stage = ticks.agents[channel.sides[0][0]].stage;
        stages[stage % ticks.stride()].extend(builder.of_channel(channel));
    }

    for shocks in &mut stages {
        shocks.retain(|shock| !shock.shift.is_empty() && shock.variance != Expr::ZERO);
    }
    stages
}

/// One of some things that can happen in each other's place.
#[derive(Clone)]
struct Alternative {
    /// Its share of them all.
    share: Expr,
    shift: Shift,
}

struct Builder<'b> {
    ticks: &'b Ticks,
    ledger: &'b Ledger,
    graph: &'b mut Graph,
}

impl Builder<'_> {
    fn of_choice(&mut self, agent: CounterId, chances: &[Chance]) -> Vec<Shock> {
        let alternatives: Vec<_> = chances
            .iter()
            .map(|chance| Alternative {
                share: chance.probability,
                shift: self.of_branch(&chance.branch),
            })
            .collect();
        let count = agent.count(self.graph);
        self.multinomial(count, &alternatives)
    }

    fn of_channel(&mut self, channel: &Channel) -> Vec<Shock> {
        let Traffic { offered, shares } = self.ticks.traffic(self.graph, channel);
        let unmet = shares.map(|share| self.graph.sub(Expr::ONE, share));
        let meetings = self.graph.times(offered[0], shares[0]);

        let mut shocks = Vec::new();
        let mut of_one_more = Shift::new();
        for (side, agents) in channel.sides.iter().enumerate() {
            let rivals: Vec<_> = agents.iter().map(|&agent| self.rival(agent, offered[side])).collect();
            let mean = self.mean(&rivals);
            self.add_multiple(&mut of_one_more, Expr::ONE, &mean);

            // Partners are shared out without replacement, which leaves this much of a multinomial's variance.
            let draws = self.graph.times(meetings, unmet[side]);
            shocks.extend(self.multinomial(draws, &rivals));
        }

        if !channel.has_priority {
            // The variance of k communications is 1/(2/k + 1/(X - k) + 1/(C - k)).
            let both = self.graph.times(unmet[0], unmet[1]);
            let either = self.graph.add(unmet[0], unmet[1]);
            let above = self.graph.times(meetings, both);
            shocks.push(Shock {
                variance: self.graph.ratio(above, either),
                shift: of_one_more,
            });
        }
        shocks
    }

    /// What it changes that one more offer of an agent finds a partner, among so many `offered` on its side.
    fn rival(&mut self, agent: CounterId, offered: Expr) -> Alternative {
        let own = self.ticks.offered(self.graph, agent);
        let share = if own == offered {
            Expr::ONE
        } else {
            self.graph.ratio(own, offered)
        };

        let mut shift = Shift::new();
        if let Behaviour::Communicate { met, missed, .. } = &self.ticks.agents[agent].behaviour {
            let missed = self.of_branch(missed);
            shift = self.of_branch(met);
            self.subtract(&mut shift, &missed);
        }
        Alternative { share, shift }
    }

    /// The shocks of so many independent `draws` among some alternatives, each measured from the last of them.
    fn multinomial(&mut self, draws: Expr, alternatives: &[Alternative]) -> Vec<Shock> {
        let Some((last, others)) = alternatives.split_last() else {
            return Vec::new();
        };
        let mut others = others.to_vec();
        for other in &mut others {
            self.subtract(&mut other.shift, &last.shift);
        }

        if let [Alternative { share, shift }] = &others[..] {
            let shares = self.graph.times(*share, last.share);
            return vec![Shock {
                variance: self.graph.times(shares, draws),
                shift: shift.clone(),
            }];
        }
        let of_the_mean = Shock {
            variance: self.graph.unary(Op::Neg, draws),
            shift: self.mean(&others),
        };
        let of_each = others.into_iter().map(|Alternative { share, shift }| Shock {
            variance: self.graph.times(share, draws),
            shift,
        });
        of_each.chain([of_the_mean]).collect()
    }

    fn of_branch(&mut self, branch: &Branch) -> Shift {
        let mut shift = Shift::new();
        for target in &branch.targets {
            let sum = shift.entry(target.agent.index()).or_insert(Expr::ZERO);
            *sum = self.graph.add(*sum, target.copies);
        }
        shift.extend(self.ledger.counting(&branch.action).map(|account| (account, Expr::ONE)));
        shift
    }

    fn mean(&mut self, alternatives: &[Alternative]) -> Shift {
        let mut mean = Shift::new();
        for Alternative { share, shift } in alternatives {
            self.add_multiple(&mut mean, *share, shift);
        }
        mean
    }

    fn add_multiple(&mut self, sums: &mut Shift, factor: Expr, shift: &Shift) {
        for (&variable, &value) in shift {
            let term = self.graph.times(factor, value);
            let sum = sums.entry(variable).or_insert(Expr::ZERO);
            *sum = self.graph.add(*sum, term);
        }
    }

    fn subtract(&mut self, from: &mut Shift, shift: &Shift) {
        for (&variable, &value) in shift {
            let own = from.remove(&variable).unwrap_or(Expr::ZERO);
            if own != value {
                from.insert(variable, self.graph.sub(own, value));
            }
        }
    }
}
