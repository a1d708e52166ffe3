//! Gillespie's direct method, one run at a time, and what every engine for it needs.

use super::random::Stream;
use super::{Alarm, Batch, Sink};
use crate::base::number::short;
use crate::base::{Result, error};
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::math::tape::{Machine, Tape};

/// The state of one run. Its counts are the variables of a machine, whose outputs start with the alarm and the peaks.
pub(super) trait Process {
    fn machine(&self) -> &Machine<'_>;

    /// Goes back to `start`, and gives the total rate there.
    fn restart(&mut self, start: &[f64], stream: &mut Stream) -> f64;

    /// Makes one jump, and gives the new total rate.
    fn jump(&mut self, total: f64, stream: &mut Stream) -> f64;
}

/// Makes runs until the batch has no more. A state is `width` counts.
pub(super) fn run_each(
    mut process: impl Process,
    alarm: &Alarm,
    (width, peaks): (usize, usize),
    batch: &Batch,
    sink: &mut Sink,
) -> Result<()> {
    alarm.check_constants(batch.values)?;
    let mut state = vec![0.0; width + 2 * peaks];
    while let Some(run) = batch.take() {
        let (mut stream, mut time, mut marked, mut row) = (Stream::new(batch.seed, run), 0.0, 0.0, 0);
        let mut total = process.restart(batch.start, &mut stream);
        state[width..].fill(f64::NEG_INFINITY);
        for event in 1_u64.. {
            let machine = process.machine();
            if machine.output(0) != 0.0 || !total.is_finite() {
                return Err(alarm
                    .explain(batch.values, &machine.registers, Some(batch.origin + time))
                    .into());
            }
            raise_peaks(
                &mut state[width..],
                (1..=peaks).map(|at| machine.output(at)),
                batch.origin + time,
            );
            time += stream.wait(total);
            while batch.times.get(row).is_some_and(|&due| due < time) {
                state[..width].copy_from_slice(&machine.registers[..width]);
                sink(run, row, &state);
                row += 1;
            }
            if row == batch.times.len() {
                break;
            }
            total = process.jump(total, &mut stream);
            if event.is_multiple_of(STRETCH) {
                check_pace(
                    std::mem::replace(&mut marked, time),
                    time,
                    batch.times[batch.times.len() - 1],
                )?;
            }
        }
    }
    Ok(())
}

/// A tape without the guards that only fractional or slightly negative counts need.
pub(super) fn on_whole_counts(graph: &mut Graph, counters: usize, roots: &[Expr]) -> Tape {
    let (mut signs, mut degrees) = (Memo::default(), Memo::default());
    let roots = graph.rewrite_all(roots, |graph, expr| match graph.node(expr) {
        Node::Apply(Op::Clamp, rate, _) if graph.is_non_negative(rate, &mut signs) => rate,
        Node::Apply(Op::Times, a, b) if graph.degree(expr, &mut degrees).is_some() => graph.mul(a, b),
        _ => expr,
    });
    Tape::new(graph, counters, &roots)
}

/// The events between two looks at the pace of a run.
pub(super) const STRETCH: u64 = 1 << 22;

/// Fails if, having gone from `before` to `now` in one stretch of events, a run would need a million more of them.
pub(super) fn check_pace(before: f64, now: f64, end: f64) -> Result<()> {
    if now < before || end - now <= 1e6 * (now - before) {
        return Ok(());
    }
    let found = error::unsupported(format!(
        "a run has only reached time {} after millions of events, and would need more than 10^12 of them",
        short(now)
    ));
    Err(found
        .help("use `solve` with `⟦analysis=lna⟧` or `exact`, or a shorter ⟦until⟧")
        .into())
}

/// Raises each peak, held as a value and a time, to the current value if that is higher.
#[inline]
pub(super) fn raise_peaks(peaks: &mut [f64], current: impl Iterator<Item = f64>, time: f64) {
    for (peak, value) in peaks
        .chunks_mut(2)
        .zip(current)
        .filter(|(peak, value)| *value > peak[0])
    {
        peak.copy_from_slice(&[value, time]);
    }
}
