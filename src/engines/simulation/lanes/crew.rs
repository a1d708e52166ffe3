//! Keeps the lanes busy: gives each its next run, and reports the rows that it passes.

use super::InLanes;
use super::block::Block;
use crate::base::Result;
use crate::base::bits::positions;
use crate::engines::simulation::direct::{STRETCH, check_pace};
use crate::engines::simulation::{Batch, Sink, Stream};
use crate::math::tape::Lanes;

const WIDTH: usize = Lanes::WIDTH;

struct Crew<'a> {
    engine: &'a InLanes<'a>,
    batch: &'a Batch<'a>,
    /// Each lane's run and next row, while it has one.
    runs: [Option<(u64, usize)>; WIDTH],
    /// Each lane's run and time when its pace was last looked at.
    marks: [(Option<u64>, f64); WIDTH],
    busy: u64,
    state: Vec<f64>,
}

pub(super) fn work(engine: &InLanes, batch: &Batch, sink: &mut Sink) -> Result<()> {
    let mut crew = Crew {
        engine,
        batch,
        runs: [None; WIDTH],
        marks: [(None, 0.0); WIDTH],
        busy: u64::MAX,
        state: vec![],
    };
    step_with_best_vectors(&mut crew, &mut Block::new(engine, batch.values), sink)
}

impl Crew<'_> {
    /// Starts the next run in a lane, or leaves it idle.
    fn refill(&mut self, block: &mut Block, lane: usize) {
        self.runs[lane] = self.batch.take().map(|run| (run, 0));
        let Some((run, _)) = self.runs[lane] else {
            return self.busy &= !(1 << lane);
        };
        block.restart(lane, self.batch.start, Stream::new(self.batch.seed, run));
        block.horizon[lane] = self.batch.times[0];
    }

    /// Reports the rows that come before a lane's next jump, and tells whether its run is over.
    fn attend(&mut self, block: &mut Block, lane: usize, sink: &mut Sink) -> Result<bool> {
        let (batch, Some((run, mut row))) = (self.batch, self.runs[lane]) else {
            return Ok(true);
        };
        block.read(lane, self.engine.counters, batch.origin, &mut self.state);
        if block.due[lane].is_nan() {
            let time = batch.origin + block.time[lane];
            return Err(self.engine.alarm.explain(batch.values, &self.state, Some(time)).into());
        }
        while let Some(&time) = batch.times.get(row) {
            if time >= block.due[lane] {
                (self.runs[lane], block.horizon[lane]) = (Some((run, row)), time);
                return Ok(false);
            }
            sink(run, row, &self.state);
            row += 1;
        }
        Ok(true)
    }

    fn check_pace(&mut self, block: &Block) -> Result<()> {
        for ((run, mark), &time) in self.runs.iter().zip(&mut self.marks).zip(block.time.iter()) {
            let run = run.map(|run| run.0);
            if let (earlier @ Some(_), before) = std::mem::replace(mark, (run, time))
                && earlier == run
            {
                check_pace(before, time, self.batch.times[self.batch.times.len() - 1])?;
            }
        }
        Ok(())
    }
}

/// Steps with the widest vectors that this processor has. (`multiversion` would pass over AVX-512 on Skylake servers.)
#[allow(unsafe_code)]
fn step_with_best_vectors(crew: &mut Crew, block: &mut Block, sink: &mut Sink) -> Result<()> {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512dq,fma")]
        fn avx512(crew: &mut Crew, block: &mut Block, sink: &mut Sink) -> Result<()> {
            step_until_done(crew, block, sink)
        }
        #[target_feature(enable = "avx2,fma")]
        fn avx2(crew: &mut Crew, block: &mut Block, sink: &mut Sink) -> Result<()> {
            step_until_done(crew, block, sink)
        }
        let widest = crew.engine.widest;
        if widest >= 512 && is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq") {
            // SAFETY: the processor has just been found to have these instructions.
            return unsafe { avx512(crew, block, sink) };
        }
        if widest >= 256 && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            // SAFETY: as above.
            return unsafe { avx2(crew, block, sink) };
        }
    }
    step_until_done(crew, block, sink)
}

#[inline(always)]
fn step_until_done(crew: &mut Crew, block: &mut Block, sink: &mut Sink) -> Result<()> {
    let (engine, mut over) = (crew.engine, u64::MAX);
    for step in 1_u64.. {
        for lane in positions(std::mem::take(&mut over)) {
            crew.refill(block, lane);
        }
        if crew.busy == 0 {
            break;
        }
        if step.is_multiple_of(STRETCH) {
            crew.check_pace(block)?;
        }
        for lane in positions(block.draw(engine) & crew.busy) {
            over |= u64::from(crew.attend(block, lane, sink)?) << lane;
        }
        block.jump(engine);
    }
    Ok(())
}
