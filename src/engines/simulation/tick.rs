//! One tick of a discrete-time model as a short program of draws, which simulation and the exact analysis both run.

use super::direct::raise_peaks;
use super::draws::Draw;
use super::random::Stream;
use super::{Batch, Engine, Sink};
use crate::base::number::short;
use crate::base::{Result, error};
use crate::engines::solve::{Watch, Watcher};
use crate::math::expr::Expr;
use crate::math::tape::{Machine, Tape};
use crate::model::{Behaviour, Branch, PopulationModel, Ticks};

/// Agents, each with the position of its number of copies among the tape's outputs.
type Targets = Vec<(usize, usize)>;

enum Step {
    /// Draws the number of communications on a channel.
    Meet(usize),
    /// Draws how many of them fall to the first of `rivals`, on one side.
    Share {
        side: usize,
        rivals: Vec<usize>,
        met: Targets,
        missed: Targets,
    },
    /// Draws how many of those still to move take a branch. No chance means all.
    Take {
        agent: usize,
        chance: Option<usize>,
        targets: Targets,
    },
}

/// A state within a tick is: the agents still to move, their successors, the counts at the start of the tick that
/// weights read, and the communications left on each side of the current channel.
pub(crate) struct TickProgram<'m> {
    model: &'m PopulationModel,
    pub ticks: &'m Ticks,
    /// The steps of each stage.
    stages: Vec<Vec<Step>>,
    /// The agents that weights count.
    read: Vec<usize>,
    tape: Tape,
    copies: Vec<usize>,
    restarts: Tape,
    peaks: Tape,
    watch: Watch,
}

impl<'m> TickProgram<'m> {
    pub fn new(model: &'m PopulationModel, ticks: &'m Ticks, peaks: &[Expr]) -> Self {
        let (mut graph, size) = (model.graph.clone(), ticks.agents.len());
        let (mut roots, mut copies) = (Vec::new(), Vec::new());
        let mut targets = |roots: &mut Vec<Expr>, branch: &Branch| -> Targets {
            copies.extend(roots.len()..roots.len() + branch.targets.len());
            roots.extend(branch.targets.iter().map(|target| target.copies));
            branch
                .targets
                .iter()
                .map(|target| target.agent.index())
                .zip(roots.len() - branch.targets.len()..)
                .collect()
        };
        let mut stages: Vec<_> = (0..ticks.period).map(|_| Vec::new()).collect();
        for (at, channel) in ticks.channels.iter().enumerate() {
            let steps = &mut stages[ticks.agents[channel.sides[0][0]].stage];
            steps.push(Step::Meet(at));
            for (side, agents) in channel.sides.iter().enumerate() {
                for (place, &agent) in agents.iter().enumerate() {
                    if let Behaviour::Communicate { met, missed } = &ticks.agents[agent].behaviour {
                        steps.push(Step::Share {
                            side,
                            rivals: agents[place..].iter().map(|agent| agent.index()).collect(),
                            met: targets(&mut roots, met),
                            missed: targets(&mut roots, missed),
                        });
                    }
                }
            }
        }
        for (agent, own) in ticks.agents.iter().enumerate() {
            match &own.behaviour {
                // This moves those on no channel. The others have all moved by now.
                Behaviour::Communicate { missed, .. } => stages[own.stage].push(Step::Take {
                    agent,
                    chance: None,
                    targets: targets(&mut roots, missed),
                }),
                // A multinomial, as a binomial for each branch among those who took no earlier one.
                Behaviour::Choose(branches) => {
                    let (mut later, first) = (Expr::ZERO, stages[own.stage].len());
                    for crate::model::Chance {
                        probability: chance,
                        branch,
                    } in branches.iter().rev()
                    {
                        let last = later == Expr::ZERO;
                        later = graph.add(*chance, later);
                        roots.push(graph.ratio(*chance, later));
                        stages[own.stage].push(Step::Take {
                            agent,
                            chance: (!last).then_some(roots.len() - 1),
                            targets: targets(&mut roots, branch),
                        });
                    }
                    stages[own.stage][first..].reverse();
                }
            }
        }
        let counts = graph.reached(&roots).into_iter().map(|expr| graph.node(expr));
        Self {
            read: counts
                .filter_map(|node| {
                    if let crate::math::expr::Node::Variable(agent) = node {
                        Some(agent)
                    } else {
                        None
                    }
                })
                .collect(),
            tape: Tape::new(&graph, size, &roots),
            restarts: Tape::new(
                &graph,
                0,
                &ticks.restarts.iter().map(|restart| restart.count).collect::<Vec<_>>(),
            ),
            peaks: Tape::new(&graph, size, peaks),
            watch: Watch::new(&graph, size, &model.requirements, &[]),
            model,
            ticks,
            stages,
            copies,
        }
    }

    pub fn ticker(&self, values: &[f64]) -> Result<Ticker<'_>> {
        self.watch.check_constants(values)?;
        let (machine, restarts) = (
            self.tape.machine(values),
            self.restarts.machine(values).run(&[]).collect::<Vec<_>>(),
        );
        if self
            .copies
            .iter()
            .map(|&at| machine.output(at))
            .chain(restarts.iter().copied())
            .any(|count| crate::model::whole(count).is_none())
        {
            return Err(self.model.fractional_copies().into());
        }
        Ok(Ticker {
            program: self,
            watcher: self.watch.watcher(values),
            machine,
            restarts,
        })
    }
}

/// A [`TickProgram`] with values for its parameters.
pub(crate) struct Ticker<'p> {
    program: &'p TickProgram<'p>,
    machine: Machine<'p>,
    watcher: Watcher<'p>,
    restarts: Vec<f64>,
}

impl Ticker<'_> {
    fn size(&self) -> usize {
        self.program.ticks.agents.len()
    }

    /// The length of a state within a tick.
    pub fn width(&self) -> usize {
        2 * self.size() + self.program.read.len() + 2
    }

    pub fn steps(&self, stage: usize) -> usize {
        self.program.stages[stage].len()
    }

    /// Checks the weights, and notes the counts that they read.
    pub fn begin(&mut self, state: &mut [f64], time: f64) -> Result<()> {
        let size = self.size();
        self.program
            .read
            .iter()
            .enumerate()
            .for_each(|(at, &agent)| state[2 * size + at] = state[agent]);
        self.watcher.check(time, state)
    }

    pub fn law(&mut self, stage: usize, step: usize, state: &[f64]) -> Draw {
        let total = |agents: &[usize]| agents.iter().map(|&agent| state[agent]).sum::<f64>();
        match &self.program.stages[stage][step] {
            Step::Meet(at) => {
                let channel = &self.program.ticks.channels[*at];
                let (marked, taken): (f64, f64) = channel
                    .sides
                    .each_ref()
                    .map(|side| side.iter().map(|&agent| state[agent]).sum::<f64>())
                    .into();
                if channel.has_priority {
                    Draw::Fixed(marked.min(taken))
                } else {
                    Draw::Hypergeometric {
                        total: marked + taken,
                        marked,
                        taken,
                    }
                }
            }
            Step::Share { side, rivals, .. } => Draw::Hypergeometric {
                total: total(rivals),
                marked: state[rivals[0]],
                taken: state[state.len() - 2 + side],
            },
            Step::Take {
                agent, chance: None, ..
            } => Draw::Fixed(state[*agent]),
            Step::Take {
                agent,
                chance: Some(chance),
                ..
            } => {
                let (read, saved) = (&self.program.read, &state[2 * self.size()..]);
                if state[*agent] > 0.0 && !read.is_empty() {
                    read.iter()
                        .zip(saved)
                        .for_each(|(&agent, &count)| self.machine.registers[agent] = count);
                    self.machine.rerun();
                }
                Draw::Binomial {
                    trials: state[*agent],
                    chance: self.machine.output(*chance).max(0.0),
                }
            }
        }
    }

    pub fn apply(&self, stage: usize, step: usize, drawn: f64, state: &mut [f64]) {
        let (size, meetings) = (self.size(), state.len() - 2);
        let mut send = |agent: usize, count: f64, targets: &Targets| {
            state[agent] -= count;
            targets
                .iter()
                .for_each(|&(target, copies)| state[size + target] += count * self.machine.output(copies).round());
            state[agent]
        };
        match &self.program.stages[stage][step] {
            Step::Meet(_) => state[meetings..].fill(drawn),
            Step::Take { agent, targets, .. } => drop(send(*agent, drawn, targets)),
            Step::Share {
                side,
                rivals,
                met,
                missed,
            } => {
                let left = send(rivals[0], drawn, met);
                send(rivals[0], left, missed);
                state[meetings + side] -= drawn;
            }
        }
    }

    /// Makes the successors the agents, after tick number `tick`.
    pub fn end(&self, state: &mut [f64], tick: u64, time: f64) -> Result<()> {
        let (size, ticks) = (self.size(), self.program.ticks);
        state.copy_within(size..2 * size, 0);
        state[size..].fill(0.0);
        if tick + 1 == ticks.first as u64 {
            ticks
                .restarts
                .iter()
                .zip(&self.restarts)
                .for_each(|(restart, count)| state[restart.agent] = count.round());
        }
        let Some(agent) = state.iter().position(|&count| count > crate::model::LARGEST_COUNT) else {
            return Ok(());
        };
        let found = error::unsupported(format!(
            "`{}` overflows at time {}: it grows too large to count exactly",
            self.program.model.counters.raw[agent].name,
            short(time.ceil())
        ));
        Err(found.help("stop earlier with ⟦until⟧, or limit the growth").into())
    }

    /// The time, in rows, at which tick number `tick` begins.
    pub fn time_of(&self, tick: u64) -> f64 {
        (tick.saturating_sub(self.program.ticks.first as u64) / self.program.ticks.stride() as u64) as f64
    }

    /// The number of ticks from the start of the system to a row's time.
    pub fn ticks_to(&self, time: f64) -> u64 {
        (time as u64)
            .saturating_mul(self.program.ticks.stride() as u64)
            .saturating_add(self.program.ticks.first as u64)
    }
}

impl Engine for TickProgram<'_> {
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()> {
        let (mut ticker, mut peaks, size) = (
            self.ticker(batch.values)?,
            self.peaks.machine(batch.values),
            batch.start.len(),
        );
        let (mut state, mut shown) = (
            vec![0.0; ticker.width()],
            vec![0.0; size + 2 * self.peaks.outputs().len()],
        );
        while let Some(run) = batch.take() {
            let (mut stream, mut row) = (Stream::new(batch.seed, run), 0);
            state[..size].copy_from_slice(batch.start);
            shown[size..].fill(f64::NEG_INFINITY);
            for tick in 0.. {
                let (time, stage) = (ticker.time_of(tick), (tick % self.ticks.period as u64) as usize);
                if ticker.ticks_to(time) == tick {
                    shown[..size].copy_from_slice(&state[..size]);
                    raise_peaks(&mut shown[size..], peaks.run(&state), batch.origin + time);
                    while batch.times.get(row) == Some(&time) {
                        sink(run, row, &shown);
                        row += 1;
                    }
                }
                if row == batch.times.len() {
                    break;
                }
                ticker.begin(&mut state, batch.origin + time)?;
                for step in 0..ticker.steps(stage) {
                    let drawn = ticker.law(stage, step, &state).sample(&mut stream);
                    ticker.apply(stage, step, drawn, &mut state);
                }
                ticker.end(&mut state, tick, batch.origin + time + 1.0)?;
            }
        }
        Ok(())
    }
}
