//! The distribution of the time until some phases finish.
//!
//! Under uniformisation only two numbers are needed of each step: how much has finished, and how fast more is finishing.
//! Once those are known, any time costs one Poisson mixture. Stiff phases would need too many steps, and are solved as ODEs.

use super::phases::Phases;
use crate::base::{Progress, Result, error};
use crate::engines::chance::Draw;
use crate::engines::exact::generator::{Generator, Transition};
use crate::engines::exact::transient::implicit::{self, MOST_STATES, STIFF_STEPS};
use crate::engines::measure::{Density, Durations};
use crate::model::Statistic;

/// Less probability than this has nothing left to add, and a Poisson weight below it is left out.
const NEGLIGIBLE: f64 = 1e-16;
/// A phase with less than this has none, since subnormal numbers are a hundred times slower.
const LEAST_PROBABILITY: f64 = 1e-200;
/// A smaller share that is lost is an error of the long run, or comes of the caps of an endless chain.
const LEAST_LOST: f64 = 1e-8;
/// The steps are expected to end by this many mean times.
const LONGEST: f64 = 30.0;
/// More steps than this would not fit, and more steps of single transitions would take hours.
const MOST_STEPS: f64 = 1e7;
const MOST_WORK: f64 = 1e13;
/// A quantile is found to this share of itself, in at most so many tries.
const PRECISION: f64 = 1e-9;
const MOST_TRIES: usize = 200;

pub(crate) struct Law<'a> {
    phases: Phases,
    progress: &'a Progress,
    unfinished: f64,
    /// The mean time until it finishes or is lost.
    mean: f64,
    steps: Steps,
}

/// The steps of uniformisation so far.
struct Steps {
    rate: f64,
    incoming: Generator,
    /// The chance that a step stays in each phase.
    staying: Vec<f64>,
    current: Vec<f64>,
    /// After each number of steps.
    seen: Vec<Density>,
    /// What is left in the phases.
    left: f64,
}

impl<'a> Law<'a> {
    /// The phases must be trimmed.
    pub(super) fn new(phases: Phases, progress: &'a Progress) -> Result<Self> {
        let occupancy = phases.occupancy(progress)?;
        let hopeless = 1.0 - phases.start.iter().sum::<f64>();
        let lost = hopeless + dot(&occupancy, &phases.lose);

        let exits: Vec<_> = (0..phases.len()).map(|phase| phases.exit(phase)).collect();
        let rate = exits.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        Ok(Self {
            progress,
            unfinished: if lost > LEAST_LOST { lost.min(1.0) } else { 0.0 },
            mean: occupancy.iter().sum::<f64>() / (1.0 - hopeless).max(f64::MIN_POSITIVE),
            steps: Steps {
                rate,
                incoming: phases.moves.transposed(),
                staying: exits.iter().map(|exit| 1.0 - exit / rate).collect(),
                current: phases.start.clone(),
                seen: vec![Density {
                    cdf: 0.0,
                    pdf: dot(&phases.start, &phases.finish),
                }],
                left: 1.0 - hopeless,
            },
            phases,
        })
    }

    pub fn states(&self) -> usize {
        self.phases.len()
    }

    /// Takes enough steps for a time, and tells whether that was the way to go.
    fn step_to(&mut self, time: f64) -> Result<bool> {
        let Self { phases, steps, .. } = self;
        let mean = steps.rate * time;
        let wanted = mean + reach_of_poisson(mean);
        let work = phases.moves.targets.len() + 2 * phases.len();
        let most = match phases.len() {
            0..=MOST_STATES => STIFF_STEPS,
            _ => MOST_STEPS.min(MOST_WORK / work as f64),
        };
        if wanted.min(steps.rate * LONGEST * self.mean) > most {
            return Ok(false);
        }

        let mut next = vec![0.0; phases.len()];
        while (steps.seen.len() as f64) < wanted && steps.left > NEGLIGIBLE {
            if steps.seen.len() as f64 > most {
                return Ok(false);
            }
            self.progress.spend(2 * work)?;
            steps.take(&phases.finish, &mut next);
        }
        Ok(true)
    }

    fn solve_as_odes(&self, times: &[f64]) -> Result<Vec<Density>> {
        let Phases {
            start,
            moves,
            finish,
            lose,
        } = &self.phases;
        if start.len() > MOST_STATES {
            let message = format!(
                "the passage is stiff, and has more than the {MOST_STATES} states for which the implicit method is used"
            );
            return Err(error::too_large(message).into());
        }

        let [finished, lost] = [start.len(), start.len() + 1];
        let mut whole = Generator::new();
        for phase in 0..start.len() {
            let ends = [(finished, finish[phase]), (lost, lose[phase])];
            whole.push_row(
                moves
                    .row(phase)
                    .chain(ends.map(|(state, rate)| Transition { state, rate })),
            );
        }
        whole.push_row([]);
        whole.push_row([]);

        let rows = (0..whole.len()).map(|state| whole.row(state));
        let mut equations = implicit::forward_equations(rows, start.iter().copied().enumerate());
        equations.readouts = vec![equations.graph.variable(finished), equations.rhs[finished]];
        let statistics: Vec<_> = equations.readouts.iter().copied().map(Statistic::Mean).collect();
        let rows = implicit::integrate(equations, &statistics, times, &self.progress.silent())?;

        let density = |row: Vec<f64>| Density {
            cdf: row[0].clamp(0.0, 1.0 - self.unfinished),
            pdf: row[1].max(0.0),
        };
        Ok(rows.into_iter().map(density).collect())
    }
}

impl Steps {
    fn take(&mut self, finish: &[f64], next: &mut Vec<f64>) {
        let length = 1.0 / self.rate;
        for (phase, own) in next.iter_mut().enumerate() {
            let inflow: f64 = self
                .incoming
                .row(phase)
                .map(|from| from.rate * self.current[from.state])
                .sum();
            let probability = self.current[phase] * self.staying[phase] + inflow * length;
            *own = if probability > LEAST_PROBABILITY {
                probability
            } else {
                0.0
            };
        }
        std::mem::swap(&mut self.current, next);

        let before = self.seen[self.seen.len() - 1];
        self.left = self.current.iter().sum();
        self.seen.push(Density {
            cdf: before.cdf + before.pdf * length,
            pdf: dot(&self.current, finish),
        });
    }

    /// At a time for which enough have been taken.
    fn mixed(&self, time: f64) -> Density {
        let end = Density {
            pdf: 0.0,
            ..self.seen[self.seen.len() - 1]
        };
        let mean = self.rate * time;
        if mean.is_infinite() || mean - reach_of_poisson(mean) > self.seen.len() as f64 {
            return end;
        }

        let mut weights = Vec::new();
        Draw::Poisson { mean }.list(NEGLIGIBLE, &mut weights);
        let mut mixture = Density { cdf: 0.0, pdf: 0.0 };
        for bin in weights {
            let own = self.seen.get(bin.value as usize).unwrap_or(&end);
            mixture.cdf += bin.weight * own.cdf;
            mixture.pdf += bin.weight * own.pdf;
        }
        mixture.cdf = mixture.cdf.min(1.0);
        mixture
    }
}

/// How far from their mean the Poisson weights become negligible.
fn reach_of_poisson(mean: f64) -> f64 {
    const DEVIATIONS: f64 = 10.0;
    const FOR_A_SMALL_MEAN: f64 = 40.0;
    DEVIATIONS * mean.sqrt() + FOR_A_SMALL_MEAN
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Durations for Law<'_> {
    fn unfinished(&self) -> f64 {
        self.unfinished
    }

    fn mean(&self) -> f64 {
        self.mean
    }

    /// Newton's method, kept between the times that are known to be too early and too late.
    fn quantile(&mut self, level: f64) -> Result<f64> {
        let mut early = 0.0;
        let mut late = f64::INFINITY;
        let mut time = self.mean;
        for _ in 0..MOST_TRIES {
            let Density { cdf, pdf } = self.curve(&[time])?[0];
            if cdf < level {
                early = time;
            } else {
                late = time;
            }

            let guess = time + (level - cdf) / pdf;
            let next = match late {
                f64::INFINITY => guess.min(2.0 * time),
                _ if (early..=late).contains(&guess) && guess > 0.0 => guess,
                _ => early.midpoint(late),
            };
            if (next - time).abs() <= PRECISION * time {
                return Ok(next);
            }
            time = next;
        }
        Err(error::unsettled(format!("the quantile at {level} is too far out to be found")).into())
    }

    fn curve(&mut self, times: &[f64]) -> Result<Vec<Density>> {
        if self.step_to(times[times.len() - 1])? {
            Ok(times.iter().map(|&time| self.steps.mixed(time)).collect())
        } else {
            self.solve_as_odes(times)
        }
    }
}
