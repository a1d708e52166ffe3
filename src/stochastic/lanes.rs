//! Gillespie's direct method for small models: many runs step together, one to a vector lane.

use super::random::{Stream, minus_ln};
use super::rates::{Alarm, STRETCH, check_pace, on_whole_counts};
use super::{Batch, Engine, Sink};
use crate::expr::{Expr, Op};
use crate::model::{Events, Jump, Model, Reaction};
use crate::source::Result;
use crate::tape::{Lanes, Tape};

/// Past this many instructions and changes, it is cheaper to recompute only what a jump touches.
const MOST_WORK: usize = 600;
const WIDTH: usize = Lanes::WIDTH;

pub(super) struct InLanes<'m> {
    /// The running totals of the rates, then the alarm, then the peaks.
    tape: Tape,
    /// For each counter that can change: where it is, and how its change differs from one jump to the next.
    changes: Vec<(usize, Vec<(usize, f64)>)>,
    jumps: usize,
    counters: usize,
    /// The widest vectors to use, in bits. Tests narrow it, to show that the results are the same.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    pub widest: u32,
    alarm: Alarm<'m>,
}

/// The state of every lane.
struct Block {
    registers: Vec<Lanes>,
    streams: [Lanes<u64>; 4],
    time: Lanes,
    /// When the next jump is due, and the point on the running totals that picks it.
    due: Lanes,
    pick: Lanes,
    /// The time of the next row.
    horizon: Lanes,
    peaks: Vec<Lanes>,
}

impl<'m> InLanes<'m> {
    /// Nothing, if the model is too large for lanes to pay.
    pub fn new(model: &'m Model, events: &'m Events, peaks: &[Expr]) -> Result<Option<Self>> {
        if events.activities.iter().map(|activity| events.outcome_count(activity.outcome)).sum::<f64>()
            > MOST_WORK as f64
        {
            return Ok(None);
        }
        let mut graph = model.graph.clone();
        let mut jumps: Vec<(Jump, Expr)> = Vec::new();
        for Reaction { jump, rate, .. } in events.reactions(&mut graph).unwrap_or_default() {
            match jumps.iter_mut().find(|known| known.0 == jump) {
                Some(known) => known.1 = graph.add(known.1, rate),
                None => jumps.push((jump, rate)),
            }
        }
        let mut roots = vec![Expr::ZERO];
        jumps.iter().for_each(|jump| roots.push(graph.add(roots[roots.len() - 1], jump.1)));
        // The counters change while the totals are still being read, so no total may be a bare counter.
        roots.iter_mut().skip(1).take(1).for_each(|first| {
            *first = if graph.degree(*first, &mut Default::default()) == Some(1) {
                graph.unary(Op::Abs, *first)
            } else {
                *first
            }
        });
        let alarm = Alarm::new(model, &events.clashes, &mut graph);
        roots.extend([alarm.condition].iter().chain(peaks));
        graph.require_values(&roots)?;
        let tape = on_whole_counts(&mut graph, model.counters.len(), &roots);
        if tape.instructions().count() + jumps.iter().map(|jump| 2 * jump.0.len()).sum::<usize>() > MOST_WORK {
            return Ok(None);
        }
        let steps = |counter: usize| {
            let change = |at: usize| {
                jumps
                    .get(at)
                    .and_then(|jump| jump.0.iter().find(|change| change.0 == counter))
                    .map_or(0, |change| change.1)
            };
            let step = |at: usize| (tape.outputs()[at + 1] as usize, f64::from(change(at) - change(at + 1)));
            (counter, (0..jumps.len()).map(step).filter(|step| step.1 != 0.0).collect::<Vec<_>>())
        };
        let changes = (0..model.counters.len()).map(steps).filter(|change| !change.1.is_empty()).collect();
        Ok(Some(Self { changes, jumps: jumps.len(), counters: model.counters.len(), widest: 512, tape, alarm }))
    }

    /// Evaluates the rates and draws the next jump. Gives a bit for each lane that has a row to report, or a fault.
    #[inline(always)]
    fn draw(&self, block: &mut Block) -> u64 {
        self.tape.run_lanes(&mut block.registers);
        let outputs = &self.tape.outputs()[self.jumps..];
        let (total, alarm) = (&block.registers[outputs[0] as usize].0, &block.registers[outputs[1] as usize].0);
        for (peak, &register) in block.peaks.chunks_mut(2).zip(&outputs[2..]) {
            let (value, [mut highest, mut when]) = (block.registers[register as usize].0, [peak[0].0, peak[1].0]);
            for lane in 0..WIDTH {
                when[lane] = if value[lane] > highest[lane] { block.time.0[lane] } else { when[lane] };
                highest[lane] = if value[lane] > highest[lane] { value[lane] } else { highest[lane] };
            }
            (peak[0].0, peak[1].0) = (highest, when);
        }
        let mut waits = [[0.0; WIDTH]; 2];
        draw_uniforms(&mut block.streams, total, &mut waits[0], &mut block.pick.0);
        // Short loops, since the processor overlaps the lanes of one loop but cannot see to the end of a long one.
        let [above, below] = &mut waits;
        for lane in 0..WIDTH {
            (above[lane], below[lane]) = minus_ln(above[lane]);
        }
        schedule(&waits, total, alarm, &block.time.0, &mut block.due.0);
        let mut waiting = 0;
        for lane in 0..WIDTH {
            let on_time = block.due.0[lane] <= block.horizon.0[lane];
            waiting |= u64::from(!on_time) << lane;
        }
        waiting
    }

    /// Applies the jump that each lane picked: the first whose running total is past `pick`.
    #[inline(always)]
    fn jump(&self, block: &mut Block) {
        for (counter, steps) in &self.changes {
            let mut count = block.registers[*counter].0;
            for &(register, step) in steps {
                let total = &block.registers[register].0;
                for lane in 0..WIDTH {
                    count[lane] = if block.pick.0[lane] < total[lane] { count[lane] + step } else { count[lane] };
                }
            }
            block.registers[*counter].0 = count;
        }
        block.time = block.due;
    }
}

type Row = [f64; WIDTH];

// These two are functions so that the compiler knows that their arguments do not overlap.
#[inline(always)]
fn draw_uniforms([a, b, c, d]: &mut [Lanes<u64>; 4], total: &Row, chance: &mut Row, pick: &mut Row) {
    for lane in 0..WIDTH {
        let mut stream = Stream([a.0[lane], b.0[lane], c.0[lane], d.0[lane]]);
        let (first, second) = stream.two_uniforms();
        (chance[lane], pick[lane]) = (first, second * total[lane]);
        [a.0[lane], b.0[lane], c.0[lane], d.0[lane]] = stream.0;
    }
}

/// A fault makes the time NaN.
#[inline(always)]
fn schedule([above, below]: &[Row; 2], total: &Row, alarm: &Row, time: &Row, due: &mut Row) {
    for lane in 0..WIDTH {
        let next = time[lane] + above[lane] / (below[lane] * total[lane].abs());
        due[lane] = if (alarm[lane] == 0.0) & (total[lane] < 1e290) { next } else { f64::NAN };
    }
}

/// The bookkeeping of the lanes, which is done one lane at a time.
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

impl Crew<'_> {
    /// Starts the next run in a lane, or leaves it idle. Either way it skips the coming jump.
    fn refill(&mut self, block: &mut Block, lane: usize) {
        self.runs[lane] = self.batch.take().map(|run| (run, 0));
        (block.due.0[lane], block.pick.0[lane]) = (0.0, f64::INFINITY);
        let Some((run, _)) = self.runs[lane] else { return self.busy &= !(1 << lane) };
        block.registers.iter_mut().zip(self.batch.start).for_each(|(register, &count)| register.0[lane] = count);
        block
            .streams
            .iter_mut()
            .zip(Stream::new(self.batch.seed, run).0)
            .for_each(|(words, word)| words.0[lane] = word);
        block.peaks.iter_mut().for_each(|peak| peak.0[lane] = f64::NEG_INFINITY);
        block.horizon.0[lane] = self.batch.times[0];
    }

    /// Reports the rows that come before a lane's next jump.
    fn attend(&mut self, block: &mut Block, lane: usize, sink: &mut Sink) -> Result<()> {
        let Some((run, mut row)) = self.runs[lane] else { return Ok(()) };
        let (counts, peaks) = self.state.split_at_mut(self.engine.counters);
        counts.iter_mut().zip(&block.registers).for_each(|(count, register)| *count = register.0[lane]);
        peaks
            .iter_mut()
            .zip(&block.peaks)
            .enumerate()
            .for_each(|(at, (slot, peak))| *slot = peak.0[lane] + self.batch.origin * (at % 2) as f64);
        if block.due.0[lane].is_nan() {
            return Err(self
                .engine
                .alarm
                .explain(self.batch.values, &self.state, Some(self.batch.origin + block.time.0[lane]))
                .into());
        }
        while let Some(&time) = self.batch.times.get(row) {
            if time >= block.due.0[lane] {
                (self.runs[lane], block.horizon.0[lane]) = (Some((run, row)), time);
                return Ok(());
            }
            sink(run, row, &self.state);
            row += 1;
        }
        self.refill(block, lane);
        Ok(())
    }

    fn check_pace(&mut self, block: &Block) -> Result<()> {
        for ((run, mark), &time) in self.runs.iter().zip(&mut self.marks).zip(&block.time.0) {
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
        #[target_feature(enable = "avx512f,avx512dq")]
        fn avx512(crew: &mut Crew, block: &mut Block, sink: &mut Sink) -> Result<()> {
            step_until_done(crew, block, sink)
        }
        #[target_feature(enable = "avx2")]
        fn avx2(crew: &mut Crew, block: &mut Block, sink: &mut Sink) -> Result<()> {
            step_until_done(crew, block, sink)
        }
        let widest = crew.engine.widest;
        if widest >= 512 && is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq") {
            // SAFETY: the processor has just been found to have these instructions.
            return unsafe { avx512(crew, block, sink) };
        }
        if widest >= 256 && is_x86_feature_detected!("avx2") {
            // SAFETY: as above.
            return unsafe { avx2(crew, block, sink) };
        }
    }
    step_until_done(crew, block, sink)
}

#[inline(always)]
fn step_until_done(crew: &mut Crew, block: &mut Block, sink: &mut Sink) -> Result<()> {
    let (engine, mut steps) = (crew.engine, 0_u64);
    while crew.busy != 0 {
        let mut waiting = engine.draw(block) & crew.busy;
        while waiting != 0 {
            crew.attend(block, waiting.trailing_zeros() as usize, sink)?;
            waiting &= waiting - 1;
        }
        engine.jump(block);
        steps += 1;
        if steps.is_multiple_of(STRETCH) {
            crew.check_pace(block)?;
        }
    }
    Ok(())
}

impl Engine for InLanes<'_> {
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()> {
        self.alarm.check_constants(batch.values)?;
        let (zero, peaks) = (Lanes::splat(0.0), 2 * (self.tape.outputs().len() - self.jumps - 2));
        let registers = self
            .tape
            .machine(batch.values)
            .registers
            .into_iter()
            .take(self.tape.registers())
            .map(Lanes::splat)
            .collect();
        let mut block = Block {
            registers,
            streams: [Lanes::splat(0); 4],
            time: zero,
            due: zero,
            pick: zero,
            horizon: zero,
            peaks: vec![zero; peaks],
        };
        let mut crew = Crew {
            engine: self,
            batch,
            runs: [None; WIDTH],
            marks: [(None, 0.0); WIDTH],
            busy: u64::MAX,
            state: vec![0.0; self.counters + peaks],
        };
        (0..WIDTH).for_each(|lane| crew.refill(&mut block, lane));
        step_with_best_vectors(&mut crew, &mut block, sink)
    }
}
