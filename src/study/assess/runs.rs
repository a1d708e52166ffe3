//! Makes more and more runs, until a claim is decided or the budget is spent.
//!
//! They are made on one thread, with one seed. The runs are dealt into groups, and the scatter of the groups is the noise of
//! any column, whether or not it is a mean.

use super::claim::{Claim, Found, Gaps, Judgement, Sampling};
use crate::base::number::rounded;
use crate::base::{ErrorKind, Result, Table, error};
use crate::engines::simulation::Tally;
use crate::study::model::Model;
use crate::study::options::Options;
use crate::study::simulate::{Runner, Simulation};
use std::ops::Range;

const SEED: u64 = 0;
const GROUPS: usize = 32;
/// Each batch makes the runs this many times as many, if so large a share of the work that is left will do for it.
const GROWTH: u64 = 4;
const SHARE_OF_WHAT_IS_LEFT: f64 = 0.9;
/// Fewer runs than this can miss a second way that things may go, so they are never decisive.
const FEWEST_TO_DECIDE: u64 = 256;
/// Long runs are read at so many even times. The first quarter of those is passed over, and the last half is averaged.
const LOOKS: usize = 64;
/// They are between so many times as long as the equations take to settle, and may overrun their budget by this factor.
const OVERRUN: f64 = 1.25;
const LEAST_STRETCHING: f64 = 2.0;
const MOST_STRETCHING: f64 = 200.0;

/// A verdict, with the runs that it rests on.
pub(super) struct Judged {
    pub verdict: Judgement,
    pub runs: u64,
    pub end: f64,
}

fn simulation(model: &Model, options: &Options, runs: u64) -> Result<Simulation> {
    let simulation = Simulation::new(model.clone(), options, runs, SEED)?;
    Ok(Simulation {
        threads: 1,
        ..simulation
    })
}

pub(super) fn on_one_thread(model: &Model, options: &Options, runs: u64) -> Result<Table> {
    simulation(model, options, runs)?
        .runner()?
        .table(&model.population.graph.values())
}

/// Sets each row of the claim against the runs at the time of that row in `options`.
pub(super) fn judge(model: &Model, options: &Options, claim: &Claim) -> Result<Judged> {
    let simulation = simulation(model, options, 1)?;
    let rows: Vec<_> = (0..simulation.schedule.times.len()).map(|row| row..row + 1).collect();
    Ensemble::new(&simulation)?.grow(|runs| {
        let cells = runs.cells(&rows);
        claim.gaps(&simulation.observables.headers, Some(runs.sampling()), |row, column| {
            cells[row][column]
        })
    })
}

/// Sets a steady state against the averages of a few runs that are as long as the budget allows. A queue near its capacity
/// goes on growing for long after the equations have `settled`.
pub(super) fn judge_by_long_runs(model: &Model, options: &Options, claim: &Claim, settled: f64) -> Result<Judged> {
    let progress = &options.progress;
    let left = progress.left();
    let pilot = simulation(model, options, 1)?;
    Ensemble::new(&pilot)?.add_batch(None)?;
    let affordable = SHARE_OF_WHAT_IS_LEFT * progress.left() as f64 / (left - progress.left()) as f64;
    if affordable < LEAST_STRETCHING {
        let afresh = progress.with_budget(left as usize);
        return judge(
            model,
            &Options {
                progress: afresh,
                ..options.clone()
            },
            claim,
        );
    }

    let span = rounded((settled - options.from) * affordable.min(MOST_STRETCHING), 2);
    let looks = (1..=LOOKS).map(|look| options.from + span * look as f64 / LOOKS as f64);
    let options = Options {
        times: looks.collect(),
        // The pilot has shown what they cost, and once they are begun they are worth finishing.
        progress: progress.with_budget((OVERRUN * progress.left() as f64) as usize),
        ..options.clone()
    };
    let simulation = simulation(model, &options, 1)?;
    Ensemble::new(&simulation)?.grow(|runs| {
        let cells = runs.cells(&[LOOKS / 2..LOOKS, LOOKS / 4..LOOKS / 2]);
        let found = |_, column: usize| {
            let [late, early] = [cells[0][column], cells[1][column]];
            // What has moved from one part to the next, beyond its noise, may well move as far again.
            let drift = (late.value - early.value).abs() - 2.0 * late.noise.hypot(early.noise);
            Found {
                drift: drift.max(0.0),
                ..late
            }
        };
        claim.gaps(&simulation.observables.headers, Some(runs.sampling()), found)
    })
}

/// The runs so far.
struct Ensemble<'s> {
    simulation: &'s Simulation,
    runner: Runner<'s>,
    values: Vec<f64>,
    groups: Vec<Tally>,
    runs: u64,
}

impl<'s> Ensemble<'s> {
    fn new(simulation: &'s Simulation) -> Result<Self> {
        Ok(Self {
            simulation,
            runner: simulation.runner()?,
            values: simulation.model.population.graph.values(),
            groups: Vec::new(),
            runs: 0,
        })
    }

    fn grow(mut self, compare: impl Fn(&Self) -> Result<Gaps>) -> Result<Judged> {
        let progress = &self.simulation.progress;
        let together = self.runner.simulator.runs_at_once();
        let mut batch = None;
        loop {
            let left = progress.left();
            let before = self.runs;
            match self.add_batch(batch) {
                Err(failure) if failure.kind() == ErrorKind::TooLarge && before > 0 => {}
                outcome => outcome?,
            }

            let gaps = compare(&self)?;
            let work_of_a_run = (left - progress.left()) as f64 / (self.runs - before) as f64;
            let affordable = (SHARE_OF_WHAT_IS_LEFT * progress.left() as f64 / work_of_a_run) as u64;
            batch = Some(affordable.min((GROWTH - 1) * self.runs) / together * together);
            if batch == Some(0) || self.runs >= FEWEST_TO_DECIDE && gaps.are_decisive() {
                return Ok(Judged {
                    verdict: gaps.verdict(),
                    runs: self.runs,
                    end: self.simulation.schedule.end(),
                });
            }
        }
    }

    /// Makes so many more runs, or else the fewest that are worth making. If that fails, none is kept.
    fn add_batch(&mut self, count: Option<u64>) -> Result<()> {
        let end = self.runs + count.unwrap_or(self.runner.simulator.runs_at_once());
        let more = match self.runner.tally_in_groups(&self.values, self.runs..end, GROUPS) {
            Err(failure) if failure.kind() == ErrorKind::TooLarge && self.simulation.progress.left() < 0 => {
                return Err(error::too_large("even a few runs would take too long; `compare` makes them").into());
            }
            outcome => outcome?,
        };

        for (at, own) in more.into_iter().enumerate() {
            match self.groups.get_mut(at) {
                Some(group) => group.merge(&own),
                None => self.groups.push(own),
            }
        }
        self.runs = end;
        Ok(())
    }

    fn sampling(&self) -> Sampling {
        Sampling {
            runs: self.runs as f64,
            groups: self.runs.min(GROUPS as u64) as f64,
        }
    }

    /// For each of `parts`, each column of the statistics averaged over those rows.
    fn cells(&self, parts: &[Range<usize>]) -> Vec<Vec<Found>> {
        let mut formulas = self.simulation.observables.tape.machine(&self.values);
        let mut values = |tally: &Tally| -> Vec<Vec<f64>> {
            let rows = tally.statistics(&self.runner.simulator.plan.layout);
            let of_part = |part: &Range<usize>| formulas.run(&averaged(&rows[part.clone()])).collect();
            parts.iter().map(of_part).collect()
        };

        let mut all = self.groups[0].clone();
        for group in &self.groups[1..] {
            all.merge(group);
        }
        let overall = values(&all);
        let of_groups: Vec<_> = self.groups.iter().filter(|group| group.runs > 0).map(values).collect();

        let groups = of_groups.len() as f64;
        let found = |part: usize, column: usize| {
            let value = overall[part][column];
            let squares: f64 = of_groups.iter().map(|own| (own[part][column] - value).powi(2)).sum();
            let noise = (squares / (groups * (groups - 1.0))).sqrt();
            Found {
                value,
                noise: if noise.is_nan() { f64::INFINITY } else { noise },
                drift: 0.0,
            }
        };
        let row = |part: usize| (0..overall[part].len()).map(|column| found(part, column)).collect();
        (0..parts.len()).map(row).collect()
    }
}

fn averaged(rows: &[Vec<f64>]) -> Vec<f64> {
    let mean = |column: usize| rows.iter().map(|row| row[column]).sum::<f64>() / rows.len() as f64;
    (0..rows[0].len()).map(mean).collect()
}
