//! Runs a [`TickProgram`], a step at a time. Its caller decides what each draw gives.

use super::draw::{Draw, Urn};
use super::tick_program::{Step, TickProgram, Way};
use crate::base::number::short;
use crate::base::{Result, error};
use crate::engines::watch::Watcher;
use crate::math::tape::Machine;
use crate::model::{CounterId, LARGEST_COUNT, whole};

/// A state within a tick is one row of numbers, so that it can be hashed. It opens with the agents that are still to
/// move and the accounts, and this says where its other parts start.
#[derive(Clone, Copy)]
struct Parts {
    /// The agents of the next tick.
    successors: usize,
    /// The counts that the weights read, as they were at the start of the tick.
    counted: usize,
    /// The communications that are left on each side of the current channel.
    meetings: usize,
}

/// A [`TickProgram`] with values for its parameters.
pub(crate) struct Ticker<'p> {
    program: &'p TickProgram<'p>,
    parts: Parts,
    machine: Machine<'p>,
    watcher: Watcher<'p>,
    restarts: Vec<f64>,
    /// That of the cycle at hand.
    time: f64,
}

impl<'p> Ticker<'p> {
    pub fn new(program: &'p TickProgram, values: &[f64]) -> Result<Self> {
        program.watch.check_constants(values)?;
        let machine = program.tape.machine(values);
        let restarts: Vec<_> = program.restarts.machine(values).results().collect();

        let copies = program.copies.iter().map(|&slot| machine[slot]);
        if copies
            .chain(restarts.iter().copied())
            .any(|count| whole(count).is_none())
        {
            return Err(program.model.fractional_copies().into());
        }

        let agents = program.ticks.agents.len();
        let successors = agents + program.model.ledger.len();
        let parts = Parts {
            successors,
            counted: successors + agents,
            meetings: successors + agents + program.counted.len(),
        };
        Ok(Self {
            program,
            parts,
            machine,
            watcher: program.watch.watcher(values),
            restarts,
            time: f64::NAN,
        })
    }

    /// The length of a state within a tick.
    pub fn width(&self) -> usize {
        const SIDES: usize = 2;
        self.parts.meetings + SIDES
    }

    /// Takes up the time of a cycle, and what interventions have done to the parameters. It comes before the first tick.
    pub fn enter_cycle(&mut self, time: f64, values: &[f64]) -> Result<()> {
        let TickProgram {
            model, tape, copies, ..
        } = self.program;
        self.time = time;
        self.watcher.follow(values);
        self.machine.follow(values);
        if tape.time_register().is_some() {
            self.machine.set_time(time);
            self.machine.rerun();
        }

        if !model.interventions.is_empty() && copies.iter().any(|&slot| whole(self.machine[slot]).is_none()) {
            let message = format!(
                "at time {} an event leaves a number of copies that is not whole",
                short(time)
            );
            return Err(error::bad_value(message)
                .help("individuals cannot be split; use `solve`")
                .into());
        }
        Ok(())
    }

    /// Checks the weights, and notes the counts that they read.
    pub fn begin(&mut self, state: &mut [f64]) -> Result<()> {
        for (at, &agent) in self.program.counted.iter().enumerate() {
            state[self.parts.counted + at] = state[agent];
        }
        self.watcher.check(self.time, state)
    }

    pub fn law(&mut self, stage: usize, step: usize, state: &[f64]) -> Draw {
        let program = self.program;
        let offered = |agents: &[CounterId]| {
            let of_each = agents.iter().map(|&agent| program.offers[agent] * state[agent]);
            of_each.sum::<f64>()
        };
        match program.stages[stage][step] {
            Step::Meet { channel, odds } => {
                if program.model.graph.has_counts(channel.odds) {
                    self.weigh(state);
                }
                let odds = self.machine[odds];
                let [marked, taken] = channel.sides.each_ref().map(|side| offered(side));
                let urn = Urn {
                    total: marked + taken,
                    marked,
                    taken,
                };

                if marked == 0.0 || taken == 0.0 || odds <= 0.0 {
                    Draw::Fixed(0.0)
                } else if channel.has_priority {
                    Draw::Fixed(marked.min(taken))
                } else if odds == 1.0 {
                    Draw::Hypergeometric(urn)
                } else {
                    Draw::Meetings { urn, odds }
                }
            }
            Step::Share { side, rivals, .. } => Draw::Hypergeometric(Urn {
                total: offered(rivals),
                marked: offered(&rivals[..1]),
                taken: state[self.parts.meetings + side],
            }),
            Step::Take { agent, chance, .. } => {
                let Some(chance) = chance else {
                    return Draw::Fixed(state[agent]);
                };
                if state[agent] > 0.0 && !self.program.counted.is_empty() {
                    self.weigh(state);
                }
                Draw::Binomial {
                    trials: state[agent],
                    chance: self.machine[chance].max(0.0),
                }
            }
        }
    }

    /// Works out the chances from the counts at the start of the tick.
    fn weigh(&mut self, state: &[f64]) {
        for (&agent, &count) in self.program.counted.iter().zip(&state[self.parts.counted..]) {
            self.machine.registers[agent] = count;
        }
        self.machine.rerun();
    }

    /// Carries out a step whose law gave `drawn`.
    pub fn apply(&self, stage: usize, step: usize, drawn: f64, state: &mut [f64]) {
        match &self.program.stages[stage][step] {
            Step::Meet { .. } => state[self.parts.meetings..].fill(drawn),
            Step::Take { agent, way, .. } => self.send(*agent, drawn, way, state),
            Step::Share {
                side,
                rivals,
                met,
                missed,
            } => {
                let agent = rivals[0];
                if self.program.offers[agent] == 1.0 {
                    self.send(agent, drawn, met, state);
                } else {
                    met.count(drawn, state);
                }
                self.send(agent, state[agent], missed, state);
                state[self.parts.meetings + side] -= drawn;
            }
        }
    }

    fn send(&self, agent: CounterId, count: f64, way: &Way, state: &mut [f64]) {
        state[agent] -= count;
        way.count(count, state);
        for target in &way.targets {
            state[self.parts.successors + target.agent.index()] += count * self.machine[target.copies].round();
        }
    }

    /// Makes the successors the agents, after tick number `tick`.
    pub fn end(&self, state: &mut [f64], tick: u64, time: f64) -> Result<()> {
        let TickProgram { model, ticks, .. } = self.program;
        state.copy_within(self.parts.successors..self.parts.counted, 0);
        state[self.parts.successors..].fill(0.0);
        if tick + 1 == ticks.first as u64 {
            for (restart, count) in ticks.restarts.iter().zip(&self.restarts) {
                state[restart.agent] = count.round();
            }
        }

        let Some(agent) = state[..ticks.agents.len()]
            .iter()
            .position(|&count| count > LARGEST_COUNT)
        else {
            return Ok(());
        };
        let name = &model.counters[CounterId::from_usize(agent)].name;
        let when = short(time.ceil());
        let found = error::diverged(format!(
            "`{name}` overflows at time {when}: it grows too large to count exactly"
        ));
        Err(found.help("stop earlier with ⟦until⟧, or limit the growth").into())
    }
}
