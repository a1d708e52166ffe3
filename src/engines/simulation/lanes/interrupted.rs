//! Deals with the lanes of a model whose runs do more than jump.
//!
//! A lane that meets a stop, a doubt or a trigger is copied out, dealt with alone, and copied back. It then sits out the
//! jump of that step. No run remembers a wait, so the one that it had drawn can be thrown away.

use super::block::Block;
use super::program::Program;
use crate::base::Result;
use crate::engines::chance::Stream;
use crate::engines::change::Individuals;
use crate::engines::simulation::batch::{Batch, Sink};
use crate::engines::simulation::interrupter::{Bookmark, Interrupter};
use crate::math::expr::Interval;
use crate::math::tape::{Lanes, Machine};

pub(super) struct Interrupted<'a> {
    program: &'a Program<'a>,
    interrupter: Interrupter<'a>,
    bookmarks: Vec<Bookmark>,
    /// For working out the constants of a lane whose dials have moved.
    constants: Machine<'a>,
    /// Room for what one lane holds.
    state: Vec<f64>,
    gathered: Vec<f64>,
}

impl<'a> Interrupted<'a> {
    /// Nothing, if a run only ever jumps.
    pub fn new(program: &'a Program, batch: &'a Batch) -> Result<Option<Self>> {
        let interrupter = Interrupter::new(&program.monitor, batch)?;
        Ok(interrupter.map(|interrupter| Self {
            program,
            interrupter,
            bookmarks: vec![Bookmark::default(); Lanes::WIDTH],
            constants: program.tape.machine(batch.values),
            state: vec![0.0; program.monitor.variables],
            gathered: vec![0.0; program.monitor.gathering.width()],
        }))
    }

    /// Those of the parameters in a lane.
    pub fn values(&self, lane: usize) -> &[f64] {
        &self.bookmarks[lane].cursor.values
    }

    /// Takes up a run that has just been put in a lane, and tells whether it is already over.
    pub fn begin(&mut self, block: &mut Block, lane: usize, run: u64, time: f64, sink: &mut Sink) -> Result<bool> {
        block.read(lane, &mut self.state, &mut self.gathered);
        self.bookmarks[lane] = self.interrupter.begin(run, &self.state);
        self.load_constants(block, lane);
        self.arrive(block, lane, time, sink)
    }

    /// Deals with a lane that cannot simply jump, and tells whether its run is over.
    pub fn attend(&mut self, block: &mut Block, lane: usize, sink: &mut Sink) -> Result<bool> {
        block.read(lane, &mut self.state, &mut self.gathered);
        let bookmark = &mut self.bookmarks[lane];
        let time = block.time[lane];
        let due = block.due[lane];
        if due.is_nan() {
            self.interrupter.check_alarm(bookmark, time, &self.state)?;
            return self.arrive(block, lane, time, sink);
        }

        let reached = due.min(bookmark.stop);
        self.interrupter.integrate(
            bookmark,
            Interval {
                low: time,
                high: reached,
            },
            &mut self.state,
        );
        if due > bookmark.stop {
            return self.arrive(block, lane, reached, sink);
        }

        let mut stream = block.stream(lane);
        if let Some(reaction) = self.interrupter.resolve(bookmark, due, &self.state, &mut stream)? {
            for change in &self.program.jumps[reaction] {
                self.state[change.counter] += f64::from(change.by);
            }
        }
        self.put_back(block, lane, due, stream);
        Ok(false)
    }

    fn arrive(&mut self, block: &mut Block, lane: usize, time: f64, sink: &mut Sink) -> Result<bool> {
        let mut stream = block.stream(lane);
        let mut subject = Individuals {
            counts: &mut self.state,
            stream: &mut stream,
        };
        let arrival =
            self.interrupter
                .arrive(&mut self.bookmarks[lane], time, &mut subject, &mut self.gathered, sink)?;

        if arrival.has_acted {
            self.load_constants(block, lane);
        }
        block.horizon[lane] = self.bookmarks[lane].stop;
        self.put_back(block, lane, time, stream);
        Ok(arrival.is_over)
    }

    fn put_back(&self, block: &mut Block, lane: usize, time: f64, stream: Stream) {
        block.write(lane, &self.state, &self.gathered);
        block.set_stream(lane, stream);
        block.halt(lane, time);
    }

    fn load_constants(&mut self, block: &mut Block, lane: usize) {
        self.constants.follow(&self.bookmarks[lane].cursor.values);
        block.set_constants(lane, self.program, &self.constants);
    }
}
