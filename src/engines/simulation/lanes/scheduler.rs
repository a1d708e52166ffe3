//! Keeps the lanes busy: gives each its next run, and reports the rows that it passes.

use super::block::Block;
use super::interrupted::Interrupted;
use super::program::Program;
use crate::base::Result;
use crate::base::bits::positions;
use crate::engines::chance::Stream;
use crate::engines::simulation::batch::{BETWEEN_CHECKS, Batch, STRETCH, Sink};
use crate::math::tape::Lanes;

/// A bit for each lane.
type LaneSet = u64;
const ALL_LANES: LaneSet = LaneSet::MAX;

/// The run that a lane is making.
#[derive(Clone, Copy)]
struct Assignment {
    run: u64,
    next_row: usize,
    /// Its time from the start when the pace was last looked at, if it had begun by then.
    stretch_began: Option<f64>,
}

struct Scheduler<'a> {
    program: &'a Program<'a>,
    batch: &'a Batch<'a>,
    assignments: [Option<Assignment>; Lanes::WIDTH],
    /// The lanes that have an assignment.
    busy: LaneSet,
    interrupted: Option<Interrupted<'a>>,
    /// Room for what one lane holds.
    counts: Vec<f64>,
    gathered: Vec<f64>,
}

pub(super) fn work(program: &Program, batch: &Batch, sink: &mut Sink) -> Result<()> {
    let mut scheduler = Scheduler {
        program,
        batch,
        assignments: [None; Lanes::WIDTH],
        busy: ALL_LANES,
        interrupted: Interrupted::new(program, batch)?,
        counts: vec![0.0; program.monitor.variables],
        gathered: vec![0.0; program.monitor.gathering.width()],
    };
    // A stop must be met to the float, so lanes with stops keep the model's own time.
    let origin = if scheduler.interrupted.is_some() {
        0.0
    } else {
        batch.schedule.start
    };
    let mut block = Block::new(program, batch.values, origin);
    step_with_best_vectors(&mut scheduler, &mut block, sink)
}

impl Scheduler<'_> {
    /// Starts the next run in a lane, or leaves it idle.
    fn refill(&mut self, block: &mut Block, lane: usize, sink: &mut Sink) -> Result<()> {
        let batch = self.batch;
        while let Some(run) = batch.take()? {
            self.assignments[lane] = Some(Assignment {
                run,
                next_row: 0,
                stretch_began: None,
            });
            block.restart(self.program, lane, batch.start, Stream::new(batch.seed, run));
            block.horizon[lane] = batch.times[0];

            let is_over = match &mut self.interrupted {
                Some(interrupted) => interrupted.begin(block, lane, run, batch.schedule.start, sink)?,
                None => false,
            };
            if !is_over {
                return Ok(());
            }
        }
        self.assignments[lane] = None;
        self.busy &= !(1 << lane);
        Ok(())
    }

    /// Deals with a lane that cannot simply jump, and tells whether its run is over.
    fn attend(&mut self, block: &mut Block, lane: usize, sink: &mut Sink) -> Result<bool> {
        match &mut self.interrupted {
            Some(interrupted) => interrupted.attend(block, lane, sink),
            None => self.report(block, lane, sink),
        }
    }

    /// Reports the rows that come before a lane's next jump, and tells whether its run is over.
    fn report(&mut self, block: &mut Block, lane: usize, sink: &mut Sink) -> Result<bool> {
        let batch = self.batch;
        let Some(Assignment { run, next_row, .. }) = &mut self.assignments[lane] else {
            return Ok(true);
        };
        block.read(lane, &mut self.counts, &mut self.gathered);
        if block.due[lane].is_nan() {
            let alarm = &self.program.monitor.alarm;
            return Err(alarm.explain(batch.values, &self.counts, Some(block.now(lane))).into());
        }

        while let Some(&time) = batch.times.get(*next_row) {
            if time >= block.due[lane] {
                block.horizon[lane] = time;
                return Ok(false);
            }
            sink(&batch.report(*run, *next_row, &self.counts, &self.gathered));
            *next_row += 1;
            batch.progress.check()?;
        }
        Ok(true)
    }

    /// Counts so many steps of all the lanes against any budget.
    fn spend(&self, steps: u64) -> Result<()> {
        /// Drawing the wait and the jump, and then each instruction or stair.
        const WORK_OF_A_STEP: usize = 150;
        const WORK_OF_A_PART: usize = 12;

        let parts = self.program.instructions.len() + self.program.stairs.len();
        self.batch
            .progress
            .spend(steps as usize * (WORK_OF_A_STEP + WORK_OF_A_PART * parts))
    }

    fn check_pace(&mut self, block: &Block) -> Result<()> {
        for (lane, assignment) in self.assignments.iter_mut().enumerate() {
            let elapsed = block.now(lane) - self.batch.schedule.start;
            if let Some(assignment) = assignment
                && let Some(before) = assignment.stretch_began.replace(elapsed)
            {
                self.batch.check_pace(before, elapsed)?;
            }
        }
        Ok(())
    }

    /// Looks at the lane that has the most individuals.
    fn check_growth(&mut self, block: &Block) -> Result<()> {
        let mut size_of = |lane: usize| {
            block.read(lane, &mut self.counts, &mut self.gathered);
            self.counts[..self.batch.start.len()].iter().sum::<f64>() as u64
        };
        let Some(lane) = positions(self.busy).max_by_key(|&lane| size_of(lane)) else {
            return Ok(());
        };

        block.read(lane, &mut self.counts, &mut self.gathered);
        let values = self
            .interrupted
            .as_ref()
            .map_or(self.batch.values, |own| own.values(lane));
        self.program
            .monitor
            .check_growth(self.batch, &self.counts, values, block.now(lane))
    }
}

/// Steps with the widest vectors that this processor has. (`multiversion` would pass over AVX-512 on Skylake servers.)
#[allow(unsafe_code)]
fn step_with_best_vectors(scheduler: &mut Scheduler, block: &mut Block, sink: &mut Sink) -> Result<()> {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512dq,fma")]
        fn avx512(scheduler: &mut Scheduler, block: &mut Block, sink: &mut Sink) -> Result<()> {
            step_until_done(scheduler, block, sink)
        }
        #[target_feature(enable = "avx2,fma")]
        fn avx2(scheduler: &mut Scheduler, block: &mut Block, sink: &mut Sink) -> Result<()> {
            step_until_done(scheduler, block, sink)
        }

        let widest = scheduler.program.widest;
        if widest >= 512 && is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq") {
            // SAFETY: the processor has just been found to have these instructions.
            return unsafe { avx512(scheduler, block, sink) };
        }
        if widest >= 256 && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            // SAFETY: as above.
            return unsafe { avx2(scheduler, block, sink) };
        }
    }
    step_until_done(scheduler, block, sink)
}

#[inline(always)]
fn step_until_done(scheduler: &mut Scheduler, block: &mut Block, sink: &mut Sink) -> Result<()> {
    let program = scheduler.program;
    let mut finished = ALL_LANES;
    for step in 1_u64.. {
        for lane in positions(std::mem::take(&mut finished)) {
            scheduler.refill(block, lane, sink)?;
        }
        if scheduler.busy == 0 {
            scheduler.spend(step % BETWEEN_CHECKS)?;
            break;
        }
        if step.is_multiple_of(BETWEEN_CHECKS) {
            scheduler.spend(BETWEEN_CHECKS)?;
            if step >= STRETCH && step.is_power_of_two() {
                scheduler.check_growth(block)?;
            }
            if step.is_multiple_of(STRETCH) {
                scheduler.check_pace(block)?;
            }
        }

        let waiting = block.draw(program) & scheduler.busy;
        for lane in positions(waiting) {
            let is_over = scheduler.attend(block, lane, sink)?;
            finished |= LaneSet::from(is_over) << lane;
        }
        block.jump(program);
    }
    Ok(())
}
