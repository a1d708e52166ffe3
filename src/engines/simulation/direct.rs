//! Gillespie's direct method, one run at a time.

use super::batch::{BETWEEN_CHECKS, Batch, STRETCH, Sink};
use super::interrupter::{Bookmark, Interrupter};
use super::interruptions::Interruptions;
use super::monitor::Monitor;
use crate::base::Result;
use crate::engines::alarm::Alarm;
use crate::engines::chance::Stream;
use crate::engines::change::{Individuals, Move, Subject};
use crate::engines::measure::Sample;
use crate::math::expr::Interval;
use crate::math::tape::Machine;

/// The state of one run.
pub(super) trait Process<'t> {
    fn state(&mut self) -> &mut [f64];

    /// Its variables are the state, and its tape has the results that the [`Monitor`] asked for.
    fn machine(&mut self) -> &mut Machine<'t>;

    /// Goes back to `start`, which has only the counts. All else in the state is 0.
    fn restart(&mut self, start: &[f64], stream: &mut Stream);

    /// Works everything out afresh, and gives the total rate.
    fn refresh(&mut self) -> f64;

    /// Moves the clock, for the results that read it. No rate does.
    fn set_time(&mut self, time: f64);

    /// The number of a rate, with a chance in proportion to it.
    fn pick(&mut self, total: f64, stream: &mut Stream) -> usize;

    /// Makes the jump of that rate, and gives the new total.
    fn jump(&mut self, rate: usize, stream: &mut Stream) -> f64;

    /// What an event takes of a budget, on average.
    fn work_of_an_event(&self) -> usize;

    /// The same for starting a run.
    fn work_of_a_start(&self) -> usize;

    /// Both at once. It stays a function, so that the compiler knows that nothing else touches the process.
    #[inline(never)]
    fn pick_and_jump(&mut self, total: f64, stream: &mut Stream) -> f64 {
        let rate = self.pick(total, stream);
        self.jump(rate, stream)
    }

    /// Moves individuals for an intervention.
    fn transfer(&mut self, moves: &[Move], stream: &mut Stream) {
        Individuals {
            counts: self.state(),
            stream,
        }
        .transfer(moves);
    }
}

/// Makes runs until the batch has no more.
pub(super) fn run_each<'t>(
    mut process: impl Process<'t>,
    monitor: &Monitor,
    batch: &Batch,
    sink: &mut Sink,
) -> Result<()> {
    monitor.alarm.check_constants(batch.values)?;
    let mut interrupter = Interrupter::new(monitor, batch)?;
    while let Some(number) = batch.take()? {
        let mut run = Run {
            process: &mut process,
            stream: Stream::new(batch.seed, number),
            monitor,
            batch,
            events: 0,
            stretch_began: 0.0,
        };
        run.process.restart(batch.start, &mut run.stream);
        match interrupter.as_mut().zip(monitor.interruptions.as_ref()) {
            Some((interrupter, plan)) => run.with_interruptions(number, interrupter, plan, sink)?,
            None => run.plainly(number, sink)?,
        }
        let uncounted = (run.events % BETWEEN_CHECKS) as usize;
        batch
            .progress
            .spend(uncounted * process.work_of_an_event() + process.work_of_a_start())?;
    }
    Ok(())
}

struct Run<'r, P> {
    process: &'r mut P,
    stream: Stream,
    monitor: &'r Monitor<'r>,
    batch: &'r Batch<'r>,
    events: u64,
    /// The time from the start when the pace was last looked at.
    stretch_began: f64,
}

impl<'t, P: Process<'t>> Subject for Run<'_, P> {
    fn state(&mut self) -> &mut [f64] {
        self.process.state()
    }

    fn transfer(&mut self, moves: &[Move]) {
        self.process.transfer(moves, &mut self.stream);
    }
}

impl<'t, P: Process<'t>> Run<'_, P> {
    fn plainly(&mut self, run: u64, sink: &mut Sink) -> Result<()> {
        let Self { monitor, batch, .. } = *self;
        let mut gathered: Vec<_> = monitor.gathering.start().collect();
        let mut total = self.process.refresh();
        let mut time = 0.0;
        let mut row = 0;

        loop {
            let now = batch.schedule.start + time;
            if self.is_alarmed(total) {
                return Err(monitor.alarm.explain(batch.values, self.state(), Some(now)).into());
            }
            self.observe(&mut gathered, now);

            time += self.stream.wait(total);
            while batch.times.get(row).is_some_and(|&due| due < time) {
                sink(&batch.report(run, row, self.state(), &gathered));
                row += 1;
                batch.progress.check()?;
            }
            if row == batch.times.len() {
                return Ok(());
            }

            total = self.process.pick_and_jump(total, &mut self.stream);
            self.count_event(time, batch.values)?;
        }
    }

    fn with_interruptions(
        &mut self,
        run: u64,
        interrupter: &mut Interrupter,
        plan: &Interruptions,
        sink: &mut Sink,
    ) -> Result<()> {
        let mut gathered: Vec<_> = self.monitor.gathering.start().collect();
        let mut bookmark = interrupter.begin(run, self.state());
        let mut time = self.batch.schedule.start;
        while !interrupter
            .arrive(&mut bookmark, time, self, &mut gathered, sink)?
            .is_over
        {
            time = self.until_interrupted(time, &mut bookmark, interrupter, plan, &mut gathered)?;
        }
        Ok(())
    }

    /// Jumps until the next stop, or until a trigger's condition changes, and gives the time then.
    fn until_interrupted(
        &mut self,
        mut time: f64,
        bookmark: &mut Bookmark,
        interrupter: &mut Interrupter,
        plan: &Interruptions,
        gathered: &mut [f64],
    ) -> Result<f64> {
        self.process.machine().follow(&bookmark.cursor.values);
        self.process.machine().set_time(time);
        let mut certain = self.process.refresh();

        loop {
            let total = certain + self.process.machine()[plan.doubt_slot];
            if self.is_alarmed(total) {
                return interrupter.check_alarm(bookmark, time, self.state()).map(|()| time);
            }
            self.observe(gathered, time);

            let due = time + self.stream.wait(total);
            interrupter.integrate(
                bookmark,
                Interval {
                    low: time,
                    high: due.min(bookmark.stop),
                },
                self.state(),
            );
            if due > bookmark.stop {
                return Ok(bookmark.stop);
            }
            time = due;
            self.process.set_time(time);

            let rate = if total == certain || self.stream.uniform() * total < certain {
                Some(self.process.pick(certain, &mut self.stream))
            } else {
                interrupter.resolve(bookmark, time, self.process.state(), &mut self.stream)?
            };
            if let Some(rate) = rate {
                certain = self.process.jump(rate, &mut self.stream);
            }
            self.count_event(time - self.batch.schedule.start, &bookmark.cursor.values)?;
        }
    }

    #[inline]
    fn is_alarmed(&mut self, total: f64) -> bool {
        Alarm::is_raised(self.process.machine()[self.monitor.raised], total)
    }

    #[inline]
    fn observe(&mut self, gathered: &mut [f64], time: f64) {
        if !gathered.is_empty() {
            let samples = self
                .process
                .machine()
                .values(self.monitor.inputs)
                .map(|value| Sample::exact(value, time));
            self.monitor.gathering.observe(gathered, samples);
        }
    }

    /// Now and then, makes sure that the run is still wanted and can finish. `elapsed` is the time from the start.
    #[inline]
    fn count_event(&mut self, elapsed: f64, values: &[f64]) -> Result<()> {
        self.events += 1;
        if self.events.is_multiple_of(BETWEEN_CHECKS) {
            self.check(elapsed, values)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn check(&mut self, elapsed: f64, values: &[f64]) -> Result<()> {
        let Self { monitor, batch, .. } = *self;
        batch
            .progress
            .spend(BETWEEN_CHECKS as usize * self.process.work_of_an_event())?;
        if self.events.is_multiple_of(STRETCH) {
            if self.events.is_power_of_two() {
                monitor.check_growth(batch, self.state(), values, batch.schedule.start + elapsed)?;
            }
            batch.check_pace(std::mem::replace(&mut self.stretch_began, elapsed), elapsed)?;
        }
        Ok(())
    }
}
