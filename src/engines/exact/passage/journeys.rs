//! Gathers what can happen in each phase, and sets the starts of new passages apart from those within one.

use super::phases::Phases;
use crate::base::{Progress, Result, error};
use crate::engines::exact::generator::{Generator, Transition};
use crate::model::Leg;

/// A start by somebody who is already on a passage, which goes on.
struct Repeat {
    from: usize,
    /// Nothing, if it can then no longer finish.
    to: Option<usize>,
    rate: f64,
}

pub(super) struct Journeys {
    /// Without the repeats. Its starts are the flows of all starts, repeats included.
    phases: Phases,
    repeats: Vec<Repeat>,
    /// The flow of starts by those who cannot finish.
    hopeless: f64,
    /// The moves of the phase that is being added.
    row: Vec<Transition>,
}

impl Journeys {
    pub fn new(phases: usize) -> Self {
        Self {
            phases: Phases {
                start: vec![0.0; phases],
                moves: Generator::new(),
                finish: vec![0.0; phases],
                lose: vec![0.0; phases],
            },
            repeats: Vec::new(),
            hopeless: 0.0,
            row: Vec::new(),
        }
    }

    pub fn transitions(&self) -> usize {
        self.phases.moves.targets.len()
    }

    pub fn add_start(&mut self, to: Option<usize>, flow: f64) {
        match to {
            Some(phase) => self.phases.start[phase] += flow,
            None => self.hopeless += flow,
        }
    }

    /// Adds a move out of the present phase. The phases are added in order.
    pub fn add_move(&mut self, to: Option<usize>, rate: f64) {
        match to {
            Some(state) => self.row.push(Transition { state, rate }),
            None => self.phases.lose[self.phases.moves.len()] += rate,
        }
    }

    /// The same for a move that the individual makes itself.
    pub fn add_leg(&mut self, leg: Leg, to: Option<usize>, rate: f64) {
        let from = self.phases.moves.len();
        if leg.stops {
            self.phases.finish[from] += rate;
        } else if leg.starts {
            self.repeats.push(Repeat { from, to, rate });
        } else {
            self.add_move(to, rate);
        }
    }

    pub fn end_phase(&mut self) {
        self.phases.moves.push_row(self.row.drain(..));
    }

    /// The phases of one passage, trimmed. Its starts add up to less than 1 if some are hopeless.
    pub fn into_phases(mut self, progress: &Progress) -> Result<Phases> {
        if !self.repeats.is_empty() {
            self.subtract_repeats(progress)?;
            self.join_repeats();
        }

        let mut phases = self.phases;
        let flow = phases.start.iter().sum::<f64>() + self.hopeless;
        if flow <= 0.0 {
            let found = error::unsettled("in the long run no passage starts");
            let help = "if it dies out only after a very long time, as an endemic disease does, \
                        ⟦runs⟧ times the passages before that";
            return Err(found.help(help).into());
        }
        for share in &mut phases.start {
            *share /= flow;
        }
        phases.trim();
        Ok(phases)
    }

    /// A start is a repeat if it follows another with no stop between. So all starts are followed until the next of either.
    fn subtract_repeats(&mut self, progress: &Progress) -> Result<()> {
        /// What is left of a flow is rounding below this share of it.
        const ROUNDING: f64 = 1e-9;

        let mut until_next = self.phases.clone();
        for repeat in &self.repeats {
            until_next.finish[repeat.from] += repeat.rate;
        }
        let kept = until_next.trim();
        let mut occupancy = vec![0.0; self.phases.len()];
        for (phase, time) in kept.into_iter().zip(until_next.occupancy(progress)?) {
            occupancy[phase] = time;
        }

        let mut repeated = vec![0.0; self.phases.len() + 1];
        for Repeat { from, to, rate } in &self.repeats {
            repeated[to.unwrap_or(self.phases.len())] += occupancy[*from] * rate;
        }
        let flows = self.phases.start.iter_mut().chain([&mut self.hopeless]);
        for (flow, repeated) in flows.zip(repeated) {
            let fresh = *flow - repeated;
            *flow = if fresh > ROUNDING * *flow { fresh } else { 0.0 };
        }
        Ok(())
    }

    /// Makes the repeats moves like any other.
    fn join_repeats(&mut self) {
        let others = std::mem::replace(&mut self.phases.moves, Generator::new());
        let mut repeats = std::mem::take(&mut self.repeats).into_iter().peekable();
        for phase in 0..others.len() {
            self.row.extend(others.row(phase));
            while let Some(repeat) = repeats.next_if(|own| own.from == phase) {
                self.add_move(repeat.to, repeat.rate);
            }
            self.end_phase();
        }
    }
}
