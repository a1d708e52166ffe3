//! Chooses an engine, and shares the runs among threads.

use super::batch::{Batch, Engine, Report};
use super::dependent::Dependent;
use super::in_ticks::InTicks;
use super::lanes::InLanes;
use super::on_graph::OnGraph;
use super::tally::Tally;
use crate::base::{Diagnostic, Progress, Result, sort};
use crate::engines::measure::{Gathering, Plan, Schedule};
use crate::model::{Contacts, Dynamics, PopulationModel, Statistic, no_events};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Traces are written in the order of the runs, so they are held back, about this many numbers at a time.
const MOST_TRACED: usize = 4_000_000;
/// What a row of a trace takes besides its statistics, counted in numbers.
const TRACE_OVERHEAD: usize = 4;
/// With fewer runs than this, progress is told row by row.
const FEW_RUNS: u64 = 8;

/// Which runs to make.
pub(crate) struct Runs<'a> {
    pub values: &'a [f64],
    pub start: &'a [f64],
    pub schedule: &'a Schedule,
    pub seed: u64,
    pub range: Range<u64>,
    pub threads: usize,
    pub progress: &'a Progress,
}

impl Runs<'_> {
    fn count(&self) -> u64 {
        self.range.end - self.range.start
    }

    fn batch(&self, range: Range<u64>) -> Batch<'_> {
        Batch {
            values: self.values,
            start: self.start,
            times: self.schedule.elapsed(),
            schedule: self.schedule,
            seed: self.seed,
            next_run: AtomicU64::new(range.start),
            end_run: range.end,
            progress: self.progress,
        }
    }
}

/// Receives a run, a row, and that run's own value of each statistic.
pub(crate) type Tracer<'a> = dyn FnMut(u64, usize, &[f64]) -> Result<()> + 'a;

/// One row of one run.
struct Trace {
    run: u64,
    row: usize,
    statistics: Vec<f64>,
}

pub(crate) struct Simulator<'m> {
    engine: Box<dyn Engine + 'm>,
    pub plan: Plan,
}

impl<'m> Simulator<'m> {
    pub fn new(model: &'m PopulationModel, statistics: &[Statistic], contacts: Option<&'m Contacts>) -> Result<Self> {
        let gathering = Gathering::new(statistics);
        let variables = model.ledger.end();
        let engine: Box<dyn Engine> = match (&model.dynamics, contacts) {
            (Dynamics::GainLoss(_), _) => return Err(no_events()),
            (Dynamics::Ticks(ticks), _) => Box::new(InTicks::new(model, ticks, gathering)?),
            (Dynamics::Events(events), Some(contacts)) => Box::new(OnGraph::new(model, events, contacts, gathering)?),
            (Dynamics::Events(events), None) => {
                let counted = events.counted_in(&model.ledger);
                match InLanes::new(model, &counted, gathering.clone())? {
                    Some(engine) => Box::new(engine),
                    None => Box::new(Dependent::new(model, &counted, gathering)?),
                }
            }
        };
        Ok(Self {
            engine,
            plan: Plan::new(&model.graph, variables, statistics)?,
        })
    }

    /// What the user should know of the interventions, which is the same for every run.
    pub fn notes(&self, model: &PopulationModel, runs: &Runs) -> Result<Vec<Diagnostic>> {
        let Some(effects) = self.engine.effects() else {
            return Ok(Vec::new());
        };
        let mut state = runs.start.to_vec();
        state.resize(model.ledger.first, 0.0);

        let mut notes = effects
            .agenda(runs.values, runs.schedule, model.moves_in_ticks())?
            .notes;
        notes.extend(effects.held_at_start(runs.values, runs.schedule.start, &state));
        Ok(notes)
    }

    pub fn run(&self, runs: &Runs, mut tracer: Option<&mut Tracer>) -> Result<Tally> {
        let rows = runs.schedule.times.len();
        let at_least_one = runs.count().max(1);
        let threads = runs.threads.clamp(1, at_least_one as usize);
        let new_tally = |_| Tally::new(&self.plan.layout, rows);
        let mut tallies = (0..threads).map(new_tally).collect::<Result<Vec<_>>>()?;

        let batch_size = if tracer.is_some() {
            let numbers_in_a_run = rows * (self.plan.layout.recipes.len() + TRACE_OVERHEAD);
            (MOST_TRACED / numbers_in_a_run).max(threads) as u64
        } else {
            at_least_one
        };
        let shared = Shared {
            simulator: self,
            runs,
            finished: AtomicU64::new(0),
            is_traced: tracer.is_some(),
        };
        for first in runs.range.clone().step_by(batch_size as usize) {
            let end = first.saturating_add(batch_size).min(runs.range.end);
            let traces = shared.share_out(&runs.batch(first..end), &mut tallies)?;
            if let Some(tracer) = &mut tracer {
                for trace in traces {
                    tracer(trace.run, trace.row, &trace.statistics)?;
                }
            }
        }

        let mut total = tallies.swap_remove(0);
        for tally in &tallies {
            total.merge(tally);
        }
        Ok(total)
    }

    /// Deals the runs into so many tallies by their numbers, on one thread. `groups` is a power of two.
    pub fn run_in_groups(&self, runs: &Runs, groups: usize) -> Result<Vec<Tally>> {
        /// What a row of one run takes of a budget, and each of its sums. A tally takes as much as some runs.
        const WORK_OF_A_ROW: usize = 40;
        const WORK_OF_A_SUM: usize = 6;
        const RUNS_FOR_A_TALLY: usize = 20;

        let rows = runs.schedule.times.len();
        let layout = &self.plan.layout;
        let work_of_a_row = WORK_OF_A_ROW + WORK_OF_A_SUM * (layout.quantities + layout.products.len());
        runs.progress
            .spend(rows * work_of_a_row * (runs.count() as usize + RUNS_FOR_A_TALLY * groups))?;

        let mut tallies = (0..groups)
            .map(|_| Tally::new(layout, rows))
            .collect::<Result<Vec<_>>>()?;
        let shared = Shared {
            simulator: self,
            runs,
            finished: AtomicU64::new(0),
            is_traced: false,
        };
        shared.work(&runs.batch(runs.range.clone()), &mut tallies)?;
        Ok(tallies)
    }

    /// The fewest runs that are worth making together.
    pub fn runs_at_once(&self) -> u64 {
        self.engine.runs_at_once()
    }
}

/// What the threads share while they make some runs.
struct Shared<'a> {
    simulator: &'a Simulator<'a>,
    runs: &'a Runs<'a>,
    finished: AtomicU64,
    is_traced: bool,
}

impl Shared<'_> {
    /// Makes a batch with a thread for each tally, and gives its traces in order.
    fn share_out(&self, batch: &Batch, tallies: &mut [Tally]) -> Result<Vec<Trace>> {
        let work = |tally: &mut Tally| {
            self.work(batch, std::slice::from_mut(tally))
                .inspect_err(|_| batch.abandon())
        };
        let of_each_thread: Vec<_> = match tallies {
            // This spares a small job the start of rayon's threads.
            [only] => vec![work(only)?],
            _ => tallies.par_iter_mut().map(work).collect::<Result<_>>()?,
        };

        let mut traces: Vec<_> = of_each_thread.into_iter().flatten().collect();
        sort::by_key(&mut traces, |trace| (trace.run, trace.row));
        Ok(traces)
    }

    /// Deals the runs into the tallies, whose number is a power of two.
    fn work(&self, batch: &Batch, tallies: &mut [Tally]) -> Result<Vec<Trace>> {
        let Simulator { engine, plan } = self.simulator;
        let mut reader = plan.reader(batch.values);
        let mut traces = Vec::new();

        engine.work(batch, &mut |report| {
            let Report {
                run,
                row,
                time,
                values,
                counts,
                gathered,
            } = *report;
            reader.move_to(time, values);
            let quantities = reader.read(counts, gathered);
            tallies[run as usize & (tallies.len() - 1)].add(&plan.layout, row, quantities);
            if self.is_traced {
                traces.push(Trace {
                    run,
                    row,
                    statistics: plan.layout.of_one_run(quantities),
                });
            }
            self.tell_progress(row);
        })?;
        Ok(traces)
    }

    fn tell_progress(&self, row: usize) {
        let rows = self.runs.schedule.times.len();
        let count = self.runs.count();
        if row + 1 == rows {
            let finished = self.finished.fetch_add(1, Relaxed) + 1;
            self.runs.progress.set(finished as f64 / count as f64);
        } else if count < FEW_RUNS {
            let done = self.finished.load(Relaxed) as f64 + row as f64 / rows as f64;
            self.runs.progress.set(done / count as f64);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::{births, pepa, seeded};
    use crate::model::Events;
    use crate::{Language, Model, Settings};
    use proptest::prelude::*;

    fn events(model: &PopulationModel) -> &Events {
        let Dynamics::Events(events) = &model.dynamics else {
            unreachable!()
        };
        events
    }

    fn in_lanes(model: &PopulationModel) -> Option<InLanes<'_>> {
        InLanes::new(model, events(model), Gathering::default()).unwrap()
    }

    fn dependent(model: &PopulationModel) -> Dependent<'_> {
        Dependent::new(model, events(model), Gathering::default()).unwrap()
    }

    /// The mean of each column at time 1, over 10,000 runs.
    fn means(model: &PopulationModel, engine: impl Engine) -> Vec<f64> {
        let statistics: Vec<_> = model
            .columns
            .iter()
            .map(|column| Statistic::Mean(column.value))
            .collect();
        let plan = Plan::new(&model.graph, model.counters.len(), &statistics).unwrap();
        let simulator = Simulator {
            engine: Box::new(engine),
            plan,
        };

        let values = model.graph.values();
        let runs = Runs {
            values: &values,
            start: &model.whole_starts(&values).unwrap(),
            schedule: &Schedule {
                start: 0.0,
                times: vec![1.0],
            },
            seed: 1,
            range: 0..10_000,
            threads: 1,
            progress: &Progress::default(),
        };
        simulator
            .run(&runs, None)
            .unwrap()
            .statistics(&simulator.plan.layout)
            .remove(0)
    }

    #[test]
    fn both_engines_follow_births_and_deaths() {
        let model = births::model();
        for found in [
            means(&model, in_lanes(&model).unwrap()),
            means(&model, dependent(&model)),
        ] {
            for (mean, wanted) in found.into_iter().zip(births::at_time_one()) {
                let error = (wanted.variance / 10_000.0).sqrt();
                assert!(
                    (mean - wanted.mean).abs() < 4.0 * error,
                    "{mean} is not {}",
                    wanted.mean
                );
            }
        }
    }

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn every_width_of_lanes_gives_the_same_runs_and_the_scalar_path_the_same_means(text in pepa()) {
            let compiled = Model::compile("m", text, Language::Pepa, &Settings::default());
            let model = compiled.map_err(|_| TestCaseError::reject("unsound"))?.population;
            prop_assume!(events(&model).clashes().is_empty() && in_lanes(&model).is_some());

            let [portable, wide, widest] = [0, 256, 512].map(|bits| {
                let mut engine = in_lanes(&model).unwrap();
                engine.program.widest = bits;
                means(&model, engine)
            });
            prop_assert!(portable == wide && wide == widest);

            // At most three individuals share a counter, so a difference of two means has an error below 0.022.
            let scalar = means(&model, dependent(&model));
            prop_assert!(scalar.iter().zip(&wide).all(|(a, b)| (a - b).abs() < 0.07), "{scalar:?} is not {wide:?}");
        }
    }
}
