//! Gillespie's direct method, one run at a time, and what every engine for it needs.

use super::batch::{BETWEEN_CHECKS, Batch, Report, STRETCH, Sink};
use crate::base::Result;
use crate::engines::alarm::Alarm;
use crate::engines::chance::Stream;
use crate::engines::measure::{Gathering, Sample};
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::math::tape::{Machine, Outputs, Slots, Tape};
use crate::model::{Clash, PopulationModel};

/// What is looked at in each state, besides the rates.
pub(super) struct Monitor<'m> {
    pub alarm: Alarm<'m>,
    pub gathering: Gathering,
    /// The inputs of the gathering.
    pub inputs: Slots,
}

impl<'m> Monitor<'m> {
    pub fn new(
        model: &'m PopulationModel,
        clashes: &'m [Clash],
        gathering: Gathering,
        graph: &mut Graph,
        outputs: &mut Outputs,
    ) -> Self {
        Self {
            alarm: Alarm::new(model, clashes, graph, outputs),
            inputs: outputs.add_all(gathering.inputs()),
            gathering,
        }
    }
}

/// The state of one run.
pub(super) trait Process {
    /// Its variables are the counts, and its tape has the results that the [`Monitor`] asked for.
    fn machine(&self) -> &Machine<'_>;

    /// Goes back to `start`, and gives the total rate there.
    fn restart(&mut self, start: &[f64], stream: &mut Stream) -> f64;

    /// Makes one jump, and gives the new total rate.
    fn jump(&mut self, total: f64, stream: &mut Stream) -> f64;
}

/// Makes runs until the batch has no more.
pub(super) fn run_each(mut process: impl Process, monitor: &Monitor, batch: &Batch, sink: &mut Sink) -> Result<()> {
    monitor.alarm.check_constants(batch.values)?;
    while let Some(run) = batch.take()? {
        run_one(&mut process, monitor, batch, run, sink)?;
    }
    Ok(())
}

fn run_one(process: &mut impl Process, monitor: &Monitor, batch: &Batch, run: u64, sink: &mut Sink) -> Result<()> {
    let mut stream = Stream::new(batch.seed, run);
    let mut total = process.restart(batch.start, &mut stream);
    let mut gathered: Vec<_> = monitor.gathering.start().collect();
    let mut time = 0.0;
    let mut stretch_began = 0.0;
    let mut row = 0;

    for event in 1_u64.. {
        let machine = process.machine();
        let now = batch.origin + time;
        if Alarm::is_raised(machine[monitor.alarm.slot], total) {
            return Err(monitor
                .alarm
                .explain(batch.values, machine.variables(), Some(now))
                .into());
        }
        if !gathered.is_empty() {
            let samples = machine.values(monitor.inputs).map(|value| Sample::exact(value, now));
            monitor.gathering.observe(&mut gathered, samples);
        }

        time += stream.wait(total);
        while batch.times.get(row).is_some_and(|&due| due < time) {
            sink(&Report {
                run,
                row,
                counts: machine.variables(),
                gathered: &gathered,
            });
            row += 1;
            batch.progress.check()?;
        }
        if row == batch.times.len() {
            break;
        }
        total = process.jump(total, &mut stream);

        if event.is_multiple_of(BETWEEN_CHECKS) {
            batch.progress.check()?;
            if event.is_multiple_of(STRETCH) {
                batch.check_pace(stretch_began, time)?;
                stretch_began = time;
            }
        }
    }
    Ok(())
}

/// A tape without the guards that only fractional or slightly negative counts need.
pub(super) fn on_whole_counts(graph: &mut Graph, counters: usize, outputs: &Outputs) -> Result<Tape> {
    graph.require_values(outputs.roots())?;

    let mut signs = Memo::default();
    let mut degrees = Memo::default();
    let unguard = |graph: &mut Graph, expr: Expr| match graph.node(expr) {
        Node::Apply(Op::Clamp, rate, _) if graph.is_non_negative(rate, &mut signs) => rate,
        Node::Apply(Op::Times, a, b) if graph.degree(expr, &mut degrees).is_some() => graph.mul(a, b),
        _ => expr,
    };
    let roots = graph.rewrite_all(outputs.roots(), unguard);
    Ok(Tape::new(graph, counters, &roots))
}
