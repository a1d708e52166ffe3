//! The chance of each leg of a chain with constant rates, and its derivatives, by uniformisation within a corridor.

use super::corridor::Corridor;
use super::leg::Leg;
use crate::base::{Progress, Result, error};
use crate::engines::fit::likelihood::{Care, Evaluation, Likelihood};
use crate::engines::solve::Scaled;
use crate::math::expr::{Direction, Graph, Widening};
use crate::math::tape::Tape;
use crate::model::{Jump, Reaction};
use rayon::prelude::*;

/// That of a first corridor, and of the widest that is tried for a leg that seems impossible.
const FIRST_WIDTH: f64 = 4.0;
const WIDEST_FOR_A_WAY: f64 = 32.0;
/// A corridor is wide enough if one of twice the width changes the logarithm of its chance by less.
const SETTLED: f64 = 1e-6;
/// Wider corridors that change the whole cost by less than this need no new search.
const VISIBLE: f64 = 1e-2;
/// The sum ends when what is left is below this power of e times it.
const NEGLIGIBLE: f64 = -30.0;
/// The uniform rate is this many times the fastest, so that no chance of staying is lost in rounding.
const HEADROOM: f64 = 1.01;
/// A smaller chance is dropped, since arithmetic on subnormal numbers is a hundred times slower.
const LEAST_CHANCE: f64 = 1e-290;
/// A leg may always have this many steps, and so many times as many as at the model's own values.
const FEW_STEPS: f64 = 20_000.0;
const MORE_STEPS: f64 = 30.0;
/// More multiplications than this for one leg would take a minute.
const MOST_WORK: f64 = 3e10;

struct Way {
    leg: Leg,
    width: f64,
    corridor: Corridor,
}

pub(crate) struct ByCorridors {
    jumps: Vec<Jump>,
    /// The rate of each jump, wide. The counts have no derivatives, so those places of a state stay 0.
    rates: Tape,
    widening: Widening,
    values: Vec<f64>,
    ways: Vec<Way>,
    /// A point at which a leg has more steps than this is far from any that is meant.
    most_steps: f64,
    progress: Progress,
}

/// One step of the uniformised chain. Each chance is wide: itself, and then its derivative in each direction.
struct Kernel {
    /// The state that each transition leaves, and the one that it enters.
    ends: Vec<[usize; 2]>,
    chances: Vec<f64>,
    /// How many steps a leg has, on average.
    steps: f64,
}

impl ByCorridors {
    /// `own` are the values that the search starts from.
    pub fn new(
        mut graph: Graph,
        reactions: &[Reaction],
        directions: &[Direction],
        own: &[Scaled],
        legs: Vec<Leg>,
        progress: &Progress,
    ) -> Result<Self> {
        let counters = legs.first().map_or(0, |leg| leg.from.len());
        let rates: Vec<_> = reactions.iter().map(|reaction| reaction.rate).collect();
        let widening = Widening::new(&mut graph, directions, &[]);
        let rates = widening.widen(&mut graph, counters, &rates);
        let jumps: Vec<_> = reactions.iter().map(|reaction| reaction.jump.clone()).collect();

        let mut ways = Vec::new();
        for leg in legs {
            let mut width = FIRST_WIDTH;
            let mut corridor = Corridor::new(&leg, &jumps, width, progress)?;
            while corridor.states.is_empty() {
                if !corridor.is_cut || width >= WIDEST_FOR_A_WAY {
                    return Err(leg.impossible.into());
                }
                width *= 2.0;
                corridor = Corridor::new(&leg, &jumps, width, progress)?;
            }
            ways.push(Way { leg, width, corridor });
        }

        let mut all = Self {
            jumps,
            most_steps: f64::INFINITY,
            rates: Tape::new(&graph, counters * (1 + directions.len()), &rates),
            widening,
            values: graph.values(),
            ways,
            progress: progress.silent(),
        };
        all.most_steps = (MORE_STEPS * all.steps_at(own)).max(FEW_STEPS);
        Ok(all)
    }

    /// Those of the longest leg.
    fn steps_at(&self, point: &[Scaled]) -> f64 {
        let values = self.widening.at(&self.values, point);
        let mut unused = Evaluation::zero(point.len());
        let steps = self
            .ways
            .iter()
            .map(|way| self.kernel(&way.leg, &way.corridor, &values, &mut unused).steps);
        steps.fold(0.0, f64::max)
    }

    /// The length of a wide number.
    fn width(&self) -> usize {
        1 + self.widening.directions()
    }

    /// Also adds to `found` the information that a full record of the jumps would hold.
    fn kernel(&self, leg: &Leg, corridor: &Corridor, values: &[f64], found: &mut Evaluation) -> Kernel {
        let width = self.width();
        let time_in_each = (leg.end - leg.start) / corridor.states.len() as f64;
        let mut machine = self.rates.machine(values);
        let mut ends = Vec::new();
        let mut rates = Vec::new();
        let mut fastest = f64::MIN_POSITIVE;

        for (from, (state, targets)) in corridor.states.iter().zip(&corridor.targets).enumerate() {
            machine.variables_mut()[..state.len()].copy_from_slice(state);
            machine.rerun();
            let all: Vec<_> = machine.results().collect();

            let mut staying = vec![0.0; width];
            for (jump, target) in targets.iter().enumerate() {
                let rate: Vec<_> = all[jump..].iter().step_by(targets.len()).copied().collect();
                // A parameter at a bound of 0 leaves a rate of 0 that has a derivative.
                if rate[0] > 0.0 {
                    found.add(0.0, time_in_each / rate[0], &rate[1..]);
                } else if rate[0] != 0.0 || rate.iter().all(|part| !part.is_normal()) {
                    continue;
                }
                for (sum, part) in staying.iter_mut().zip(&rate) {
                    *sum -= part;
                }
                if let Some(to) = *target {
                    ends.push([from, to as usize]);
                    rates.extend(rate);
                }
            }
            fastest = fastest.max(-staying[0]);
            ends.push([from, from]);
            rates.extend(staying);
        }

        let uniform = HEADROOM * fastest;
        for (rate, [from, to]) in rates.chunks_mut(width).zip(&ends) {
            for part in rate.iter_mut() {
                *part /= uniform;
            }
            rate[0] += f64::from(from == to);
        }
        Kernel {
            ends,
            chances: rates,
            steps: uniform * (leg.end - leg.start),
        }
    }

    fn cost_of(&self, leg: &Leg, corridor: &Corridor, values: &[f64]) -> Result<Evaluation> {
        let width = self.width();
        let mut found = Evaluation::zero(width - 1);
        let kernel = self.kernel(leg, corridor, values, &mut found);
        let most_steps = self.most_steps.min(MOST_WORK / kernel.chances.len() as f64);
        if !(0.0..most_steps).contains(&kernel.steps) {
            let found = error::too_large("the chain makes too many jumps between two rows of the data");
            return Err(found
                .help("fit the mean field, with `poisson` or `negbin` noise")
                .into());
        }

        let mut chances = vec![0.0; corridor.states.len() * width];
        let mut next = chances.clone();
        chances[0] = 1.0;
        // The chances are kept at a total of 1, and these logarithms hold the rest, so that nothing underflows.
        let mut log_left = 0.0;
        let mut log_weight = -kernel.steps;
        let mut sum = WideSum::new(width);

        for step in 1_usize.. {
            self.progress.check()?;
            sum.add(log_weight + log_left, &chances[corridor.end * width..][..width]);
            kernel.advance(&chances, &mut next, width);
            let left: f64 = next.iter().step_by(width).sum();
            log_left += libm::log(left);
            log_weight += libm::log(kernel.steps / step as f64);

            let ratio = kernel.steps / (step + 1) as f64;
            let log_tail = if ratio < 1.0 {
                log_weight - libm::log1p(-ratio)
            } else {
                0.0
            };
            let is_unreachable = sum.total[0] == 0.0 && step > corridor.states.len();
            if !left.is_normal() || is_unreachable || log_left + log_tail < sum.logarithm() + NEGLIGIBLE {
                break;
            }
            let restoring = left.recip();
            for (chance, next) in chances.iter_mut().zip(&next) {
                *chance = if next.abs() < LEAST_CHANCE {
                    0.0
                } else {
                    next * restoring
                };
            }
        }

        if sum.total[0] == 0.0 {
            return Err(leg.impossible.clone().into());
        }
        found.cost = -sum.logarithm();
        found.add(-1.0 / sum.total[0], 0.0, &sum.total[1..]);
        Ok(found)
    }

    /// Widens the corridor of one leg until its chance has settled, and gives the change in its cost.
    fn widen(&mut self, number: usize, values: &[f64]) -> Result<f64> {
        let way = &self.ways[number];
        let first = self.cost_of(&way.leg, &way.corridor, values)?.cost;
        let mut cost = first;
        loop {
            let way = &self.ways[number];
            if !way.corridor.is_cut {
                return Ok(first - cost);
            }
            let wider = Corridor::new(&way.leg, &self.jumps, 2.0 * way.width, &self.progress)?;
            let lower = self.cost_of(&way.leg, &wider, values)?.cost;
            if std::mem::replace(&mut cost, lower) - lower < SETTLED {
                return Ok(first - cost);
            }
            self.ways[number].width *= 2.0;
            self.ways[number].corridor = wider;
        }
    }
}

impl Kernel {
    /// The usual widths each get a loop of their own, which the compiler can unroll.
    fn advance(&self, chances: &[f64], next: &mut [f64], width: usize) {
        match width {
            2 => self.advance_by(chances, next, 2),
            3 => self.advance_by(chances, next, 3),
            4 => self.advance_by(chances, next, 4),
            _ => self.advance_by(chances, next, width),
        }
    }

    #[inline(always)]
    fn advance_by(&self, chances: &[f64], next: &mut [f64], width: usize) {
        next.fill(0.0);
        for (&[from, to], own) in self.ends.iter().zip(self.chances.chunks_exact(width)) {
            let before = &chances[from * width..][..width];
            let after = &mut next[to * width..][..width];
            after[0] += before[0] * own[0];
            for at in 1..width {
                after[at] += before[at] * own[0] + before[0] * own[at];
            }
        }
    }
}

/// A sum of wide numbers, each times a factor that is given by its logarithm.
struct WideSum {
    log_factor: f64,
    total: Vec<f64>,
}

impl WideSum {
    fn new(width: usize) -> Self {
        Self {
            log_factor: f64::NEG_INFINITY,
            total: vec![0.0; width],
        }
    }

    fn add(&mut self, log_factor: f64, term: &[f64]) {
        if !term[0].is_normal() {
            return;
        }
        let log_term = log_factor + libm::log(term[0]);
        let larger = log_term.max(self.log_factor);
        let kept = libm::exp(self.log_factor - larger);
        let added = libm::exp(log_term - larger);
        for (total, part) in self.total.iter_mut().zip(term) {
            *total = kept * *total + added * (part / term[0]);
        }
        self.log_factor = larger;
    }

    fn logarithm(&self) -> f64 {
        self.log_factor + libm::log(self.total[0])
    }
}

impl Likelihood for ByCorridors {
    fn evaluate(&self, free: &[Scaled], _: &[Option<f64>], _: Care) -> Result<Evaluation> {
        let values = self.widening.at(&self.values, free);
        let parts = self
            .ways
            .par_iter()
            .map(|way| self.cost_of(&way.leg, &way.corridor, &values));

        let mut sum = Evaluation::zero(free.len());
        for part in parts.collect::<Vec<_>>() {
            let part = part?;
            sum.cost += part.cost;
            sum.gradient += part.gradient;
            sum.information += part.information;
        }
        Ok(sum)
    }

    fn refine(&mut self, free: &[Scaled]) -> Result<bool> {
        let values = self.widening.at(&self.values, free);
        let changes = (0..self.ways.len()).map(|number| self.widen(number, &values));
        Ok(changes.sum::<Result<f64>>()? > VISIBLE)
    }
}
