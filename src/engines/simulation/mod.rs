//! Exact stochastic simulation, summarised as it streams.

mod alarm;
mod dependent;
mod direct;
mod draws;
mod exact_sum;
mod lanes;
mod on_graph;
mod random;
mod tally;
mod tick;

pub(crate) use alarm::Alarm;
pub(crate) use draws::Draw;
pub(crate) use random::Stream;
pub(crate) use tally::{Layout, Plan, Recipe, Tally, quantile};
pub(crate) use tick::{TickProgram, Ticker};

use crate::base::Progress;
use crate::base::Result;
use crate::engines::solve::Schedule;
use crate::model::Statistic;
use crate::model::{Contacts, Dynamics, PopulationModel, no_events};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// What the runs of one batch have in common. Each thread takes the next run that nobody has.
struct Batch<'a> {
    values: &'a [f64],
    start: &'a [f64],
    /// The time from the start to each row.
    times: Vec<f64>,
    origin: f64,
    seed: u64,
    next: AtomicU64,
    end: u64,
}

impl Batch<'_> {
    fn take(&self) -> Option<u64> {
        Some(self.next.fetch_add(1, Relaxed)).filter(|&run| run < self.end)
    }
}

/// Receives a run, a row, and the state there: the counters, then the value and the time of each peak.
type Sink<'a> = dyn FnMut(u64, usize, &[f64]) + 'a;

trait Engine: Sync + Send {
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()>;
}

/// Receives a run, a row, and that run's own value of each statistic.
pub(crate) type Tracer<'a> = dyn FnMut(u64, usize, &[f64]) -> Result<()> + 'a;

pub(crate) struct Simulator<'m> {
    engine: Box<dyn Engine + 'm>,
    pub plan: Plan,
}

/// Which runs to make, of which model.
pub(crate) struct Runs<'a> {
    pub values: &'a [f64],
    pub start: &'a [f64],
    pub schedule: &'a Schedule,
    pub seed: u64,
    pub range: Range<u64>,
    pub threads: usize,
}

impl<'m> Simulator<'m> {
    pub fn new(model: &'m PopulationModel, statistics: &[Statistic], contacts: Option<&'m Contacts>) -> Result<Self> {
        let peaks = tally::peaks(statistics);
        let mut width = model.counters.len();
        let engine: Box<dyn Engine> = match (&model.dynamics, contacts) {
            (Dynamics::GainLoss(_), _) => return Err(no_events()),
            (Dynamics::Ticks(ticks), _) => Box::new(TickProgram::new(model, ticks, &peaks)),
            (Dynamics::Events(_), Some(contacts)) => {
                let engine = on_graph::OnGraph::new(model, contacts, &peaks)?;
                width = engine.width();
                Box::new(engine)
            }
            (Dynamics::Events(events), None) => match lanes::InLanes::new(model, events, &peaks)? {
                Some(engine) => Box::new(engine),
                None => Box::new(dependent::Dependent::new(model, events, &peaks)?),
            },
        };
        Ok(Self {
            engine,
            plan: Plan::new(&model.graph, width, statistics)?,
        })
    }

    pub fn run(&self, runs: &Runs, progress: &Progress, mut tracer: Option<&mut Tracer>) -> Result<Tally> {
        let (rows, count) = (runs.schedule.times.len(), runs.range.end - runs.range.start);
        let threads = runs.threads.clamp(1, count.max(1) as usize);
        let mut tallies = (0..threads)
            .map(|_| self.plan.layout.tally(rows))
            .collect::<Result<Vec<_>>>()?;
        // Traces are written in the order of the runs, so they are made a few million cells at a time.
        let wave = if tracer.is_some() {
            (4_000_000 / (rows * (self.plan.layout.recipes.len() + 4)) as u64).max(threads as u64)
        } else {
            count.max(1)
        };
        let (finished, tracing) = (AtomicU64::new(0), tracer.is_some());
        for first in runs.range.clone().step_by(wave as usize) {
            let Runs {
                values,
                start,
                schedule,
                seed,
                ..
            } = *runs;
            let (next, end) = (AtomicU64::new(first), first.saturating_add(wave).min(runs.range.end));
            let batch = Batch {
                values,
                start,
                times: schedule.elapsed(),
                origin: schedule.start,
                seed,
                next,
                end,
            };
            let work = |tally: &mut Tally| {
                let (mut reader, mut traces) = (self.plan.reader(values), Vec::new());
                let worked = self.engine.work(&batch, &mut |run, row, state| {
                    let quantities = reader.read(state);
                    tally.add(&self.plan.layout, row, quantities);
                    traces.extend(tracing.then(|| (run, row, self.plan.layout.of_one_run(quantities))));
                    if row + 1 == rows {
                        progress.set((finished.fetch_add(1, Relaxed) + 1) as f64 / count as f64);
                    } else if count < 8 {
                        progress.set((finished.load(Relaxed) as f64 + row as f64 / rows as f64) / count as f64);
                    }
                });
                worked.map(|()| traces).inspect_err(|_| batch.next.store(end, Relaxed))
            };
            let traces: Result<Vec<_>> = if threads == 1 {
                tallies.iter_mut().map(work).collect()
            } else {
                tallies.par_iter_mut().map(work).collect()
            };
            let mut traces: Vec<_> = traces?.into_iter().flatten().collect();
            traces.sort_unstable_by_key(|trace| (trace.0, trace.1));
            if let Some(tracer) = &mut tracer {
                traces
                    .iter()
                    .try_for_each(|(run, row, values)| tracer(*run, *row, values))?;
            }
        }
        let mut total = tallies.pop().map_or_else(|| self.plan.layout.tally(rows), Ok)?;
        tallies.iter().for_each(|tally| total.merge(tally));
        Ok(total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::{pepa, seeded};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn every_width_of_lanes_gives_the_same_runs_and_the_scalar_path_the_same_means(text in pepa()) {
            let compiled = crate::Model::compile("m", text, crate::Language::Pepa, &Default::default());
            let model = compiled.map_err(|_| TestCaseError::reject("unsound"))?.population;
            let Dynamics::Events(events) = &model.dynamics else { unreachable!() };
            let in_lanes = || lanes::InLanes::new(&model, events, &[]).unwrap();
            prop_assume!(events.clashes().is_empty() && in_lanes().is_some());
            let (values, schedule) = (model.graph.values(), Schedule { start: 0.0, times: vec![1.0] });
            let statistics: Vec<_> = model.columns.iter().map(|column| Statistic::Mean(column.value)).collect();
            let means = |engine: Box<dyn Engine + '_>| {
                let simulator = Simulator { engine, plan: Plan::new(&model.graph, model.counters.len(), &statistics).unwrap() };
                let runs = Runs { values: &values, start: &model.whole_starts(&values).unwrap(), schedule: &schedule, seed: 1, range: 0..10_000, threads: 1 };
                simulator.run(&runs, &Progress::default(), None).unwrap().statistics(&simulator.plan.layout).remove(0)
            };
            let [portable, wide, widest] = [0, 256, 512].map(|bits| {
                let mut engine = in_lanes().unwrap();
                engine.widest = bits;
                means(Box::new(engine))
            });
            prop_assert!(portable == wide && wide == widest);
            // At most three individuals share a counter, so a difference of two means has an error below 0.022.
            let scalar = means(Box::new(dependent::Dependent::new(&model, events, &[]).unwrap()));
            prop_assert!(scalar.iter().zip(&wide).all(|(a, b)| (a - b).abs() < 0.07), "{scalar:?} is not {wide:?}");
        }
    }
}
