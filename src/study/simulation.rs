//! Simulation of a model, from its options to its table.

use super::prepared::check_size;
use super::{Model, Options};
use crate::base::meter::Meter;
use crate::base::table::Table;
use crate::base::{Diagnostic, Result, error, warning};
use crate::engines::simulation::{Runs, Simulator, Tally};
use crate::engines::solve::{Measured, Schedule};
use crate::languages::observe::{Observables, Outlook};
use crate::model::Statistic;
use crate::model::{Dynamics, whole};
use crate::output::tables::{write_numbers, write_record};
use std::ops::Range;

/// Receives the CSV of the single runs, piece by piece.
pub(crate) type Traces<'a> = dyn FnMut(&str) -> Result<()> + 'a;

pub(crate) struct Simulation {
    pub(super) model: Model,
    pub(super) observables: Observables,
    pub(super) schedule: Schedule,
    pub(super) runs: u64,
    pub(super) seed: u64,
    pub(super) threads: usize,
}

impl Model {
    /// Lists together all that an exact run lacks, on the graph or well mixed.
    pub(super) fn require_values(&self, on_graph: bool) -> Result<()> {
        let model = &self.inner;
        let mut roots: Vec<_> = model.counters.iter().map(|counter| counter.start).collect();
        match (&model.dynamics, &model.network) {
            (Dynamics::GainLoss(_), _) => return Err(crate::model::no_events()),
            (_, Some(network)) if on_graph => roots.extend(network.links.iter().map(|link| link.rate)),
            (Dynamics::Events(events), _) => roots.extend(events.activities.iter().map(|activity| activity.rate)),
            (Dynamics::Ticks(_), _) => {}
        }
        model.graph.require_values(&roots)
    }
}

impl Simulation {
    pub fn new(model: Model, options: &Options, runs: u64, seed: u64) -> Result<Self> {
        if !(1..=1_000_000_000_000).contains(&runs) {
            return Err(error("--runs must be from 1 to 1,000,000,000,000").into());
        }
        let mut model = model.into_written()?;
        let (schedule, on_graph) = (options.schedule(&model.inner)?, model.contacts.is_some());
        model.require_values(on_graph)?;
        let outlook = Outlook {
            spread: true,
            pairs: on_graph,
            on_graph,
            bands: options.bands,
            linear: false,
        };
        let observables = Observables::new(&mut model.inner, &options.observe, outlook)?;
        check_size(&observables, &schedule)?;
        Ok(Self {
            model,
            observables,
            schedule,
            runs,
            seed,
            threads: rayon::current_num_threads(),
        })
    }

    pub(super) fn simulator(&self) -> Result<Simulator<'_>> {
        Simulator::new(
            &self.model.inner,
            &self.observables.statistics,
            self.model.contacts.as_deref(),
        )
    }

    /// The starting counts. Shares of a graph's nodes go to whole nodes by largest remainder.
    fn start(&self, values: &[f64], notes: &mut Vec<Diagnostic>) -> Result<Vec<f64>> {
        let Some(contacts) = &self.model.contacts else {
            return self.model.inner.whole_starts(values);
        };
        if self
            .model
            .inner
            .network
            .as_ref()
            .is_some_and(|network| !network.pair_starts.is_empty())
        {
            return Err(error(
                "a simulation places its starting states at random, so it cannot take a start for a pair",
            )
            .into());
        }
        let wanted = self.model.inner.starts(values)?;
        let mut counts: Vec<_> = wanted
            .iter()
            .map(|&count| whole(count).unwrap_or(count.floor()))
            .collect();
        let mut order: Vec<_> = (0..counts.len()).collect();
        order.sort_by(|&a, &b| (wanted[b] - counts[b]).total_cmp(&(wanted[a] - counts[a])));
        let spare = (contacts.len() as f64 - counts.iter().sum::<f64>()) as usize;
        order.into_iter().take(spare).for_each(|state| counts[state] += 1.0);
        if counts.iter().sum::<f64>() != contacts.len() as f64 {
            return Err(error("the starts cannot be scaled to the nodes of the graph").into());
        }
        let listed = || {
            self.model
                .inner
                .counters
                .iter()
                .zip(&counts)
                .map(|(counter, count)| format!("{} = {count}", counter.name))
                .collect::<Vec<_>>()
                .join(", ")
        };
        notes.extend((spare > 0).then(|| warning(format!("the starts are rounded to whole nodes: {}", listed()))));
        Ok(counts)
    }

    /// Makes some of the runs, and gives what should be said of them.
    pub(super) fn tally(
        &self,
        simulator: &Simulator,
        values: &[f64],
        range: Range<u64>,
        meter: &Meter,
        traces: Option<&mut Traces>,
    ) -> Result<(Tally, Vec<Diagnostic>)> {
        let mut notes = self.model.doubts(self.model.contacts.is_some());
        let run = || {
            let start = self.start(values, &mut notes)?;
            let runs = Runs {
                values,
                start: &start,
                schedule: &self.schedule,
                seed: self.seed,
                range,
                threads: self.threads,
            };
            match traces {
                Some(write) => self.traced(simulator, &runs, meter, write),
                None => simulator.run(&runs, meter, None),
            }
        };
        Ok((run().map_err(|failure| self.model.placed(failure))?, notes))
    }

    /// A single run has no spread, so columns that need one are left out of the traces.
    fn traced(&self, simulator: &Simulator, runs: &Runs, meter: &Meter, write: &mut Traces) -> Result<Tally> {
        let Observables {
            headers,
            statistics,
            formulas,
            tape,
            ..
        } = &self.observables;
        let of_one_run = |&column: &usize| {
            !self
                .model
                .inner
                .graph
                .variables_in(formulas[column])
                .into_iter()
                .any(|at| matches!(statistics[at], Statistic::Covariance(..)))
        };
        let columns: Vec<_> = (0..headers.len()).filter(of_one_run).collect();
        let (mut text, mut machine, mut cells) = (String::new(), tape.machine(runs.values), Vec::new());
        write_record(
            &mut text,
            &["run", "time"]
                .into_iter()
                .chain(columns.iter().map(|&column| headers[column].as_str()))
                .collect::<Vec<_>>(),
            usize::MAX,
        );
        write(&text)?;
        simulator.run(
            runs,
            meter,
            Some(&mut |run, row, statistics| {
                drop(machine.run(statistics));
                text.clear();
                cells.clear();
                cells.extend(
                    [(run + 1) as f64, self.schedule.times[row]]
                        .into_iter()
                        .chain(columns.iter().map(|&column| machine.output(column))),
                );
                write_numbers(&mut text, &cells);
                write(&text)
            }),
        )
    }

    pub(super) fn summary(
        &self,
        simulator: &Simulator,
        values: &[f64],
        (tally, notes): (Tally, Vec<Diagnostic>),
    ) -> Result<Table> {
        let measured = Measured {
            rows: tally.statistics(&simulator.plan.layout),
            notes,
        };
        self.model
            .table(&self.observables, values, Some(&self.schedule.times), Ok(measured))
    }

    pub fn table(&self, meter: &Meter, traces: Option<&mut Traces>) -> Result<Table> {
        let (simulator, values) = (self.simulator()?, self.model.inner.graph.values());
        self.summary(
            &simulator,
            &values,
            self.tally(&simulator, &values, 0..self.runs, meter, traces)?,
        )
    }
}
