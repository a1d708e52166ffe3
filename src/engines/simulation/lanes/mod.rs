//! Gillespie's direct method for small models: many runs step together, one to a vector lane.

mod block;
mod crew;

use super::direct::on_whole_counts;
use super::{Alarm, Batch, Engine, Sink};
use crate::base::Result;
use crate::math::expr::{Expr, Op};
use crate::math::tape::{Instruction, Tape};
use crate::model::{Events, Jump, PopulationModel, Reaction};

/// Past this many instructions and changes, it is cheaper to recompute only what a jump touches.
const MOST_WORK: usize = 600;

/// A part of the change in one counter: `early` if the jump that was picked lies within a running total, and else `late`.
struct Change {
    counter: usize,
    total: usize,
    early: f64,
    late: f64,
}

pub(super) struct InLanes<'m> {
    /// The running totals of the rates, then the alarm, then the peaks.
    tape: Tape,
    instructions: Vec<Instruction>,
    changes: Vec<Change>,
    jumps: usize,
    counters: usize,
    /// The widest vectors to use, in bits. Tests narrow it, to show that the results are the same.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    pub widest: u32,
    alarm: Alarm<'m>,
}

impl<'m> InLanes<'m> {
    /// Nothing, if the model is too large for lanes to pay.
    pub fn new(model: &'m PopulationModel, events: &'m Events, peaks: &[Expr]) -> Result<Option<Self>> {
        if events
            .activities()
            .iter()
            .map(|activity| events.outcome_count(activity.outcome))
            .sum::<f64>()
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
        jumps
            .iter()
            .for_each(|jump| roots.push(graph.add(roots[roots.len() - 1], jump.1)));
        // The counters change while the totals are still being read, so no total may be a bare counter.
        roots.iter_mut().skip(1).take(1).for_each(|first| {
            *first = if graph.degree(*first, &mut Default::default()) == Some(1) {
                graph.unary(Op::Abs, *first)
            } else {
                *first
            }
        });
        let alarm = Alarm::new(model, events.clashes(), &mut graph);
        roots.extend([alarm.condition].iter().chain(peaks));
        graph.require_values(&roots)?;
        let tape = on_whole_counts(&mut graph, model.counters.len(), &roots);
        if tape.instructions().count() + jumps.iter().map(|jump| 2 * jump.0.len()).sum::<usize>() > MOST_WORK {
            return Ok(None);
        }
        let mut changes = Vec::new();
        for counter in 0..model.counters.len() {
            let by = |jump: &(Jump, Expr)| {
                jump.0
                    .iter()
                    .find(|own| own.counter.index() == counter)
                    .map_or(0.0, |own| own.by.into())
            };
            // The first part carries the change of the last jump, and each corrects it for the jumps up to its own.
            let mut late = jumps.last().map_or(0.0, by);
            for (at, jump) in jumps.iter().enumerate() {
                let (step, total) = (
                    jumps.get(at + 1).map_or(0.0, |next| by(jump) - by(next)),
                    tape.outputs()[at + 1].index(),
                );
                if step != 0.0 || late != 0.0 && at + 1 == jumps.len() {
                    changes.push(Change {
                        counter,
                        total,
                        early: late + step,
                        late: std::mem::take(&mut late),
                    });
                }
            }
        }
        Ok(Some(Self {
            changes,
            instructions: tape.instructions().collect(),
            jumps: jumps.len(),
            counters: model.counters.len(),
            widest: 512,
            tape,
            alarm,
        }))
    }
}

impl Engine for InLanes<'_> {
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()> {
        self.alarm.check_constants(batch.values)?;
        crew::work(self, batch, sink)
    }
}
