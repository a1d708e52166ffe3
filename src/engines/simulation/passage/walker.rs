//! One long run, which knows when each individual who is on a passage began it.

use super::Passages;
use super::sample::Timed;
use crate::base::{Diagnostic, Result};
use crate::engines::chance::Stream;
use crate::engines::simulation::batch::BETWEEN_CHECKS;
use crate::engines::simulation::dependent::{Dependent, Run};
use crate::engines::simulation::direct::Process;
use crate::model::{ArrowId, Leg, Outcome};

/// A run waits this many times as long as expected for its passages to start.
const PATIENCE_FOR_STARTS: f64 = 100.0;
/// It waits for them to finish for this many warm-ups, and this many times the longest that has finished.
const WARM_UPS_FOR_A_FINISH: f64 = 4.0;
const PATIENCE_FOR_A_FINISH: f64 = 30.0;

/// What the warm-up has found.
pub(super) struct Warm {
    pub time: f64,
    /// How many passages start in unit time, in one run.
    pub flow: f64,
    /// The mean time that they take, by Little's law.
    pub stay: f64,
    pub doubt: Option<Diagnostic>,
}

pub(super) struct Walker<'a> {
    passages: &'a Passages<'a>,
    values: &'a [f64],
    run: Run<'a>,
    stream: Stream,
    total_rate: f64,
    pub time: f64,
    pub events: u64,
    /// How often each activity has happened.
    pub fired: Vec<u64>,
    /// The passages that have started, measured or not.
    pub started: u64,
    /// For each place, when each passage there began. Nothing stands for one that is not measured.
    under_way: Vec<Vec<Option<f64>>>,
    /// The chance that a new passage is measured, and how many more are wanted.
    chance: f64,
    wanted: u64,
    /// The measured ones that have not ended.
    open: u64,
    measured: Timed,
    /// Those of the jump at hand.
    arrows: Vec<ArrowId>,
}

impl<'a> Walker<'a> {
    pub fn new(
        engine: &'a Dependent<'a>,
        passages: &'a Passages,
        values: &'a [f64],
        start: &[f64],
        mut stream: Stream,
    ) -> Result<Self> {
        engine.monitor.alarm.check_constants(values)?;
        let mut run = Run::new(engine, values);
        run.restart(start, &mut stream);
        Ok(Self {
            passages,
            values,
            total_rate: run.refresh(),
            run,
            stream,
            time: 0.0,
            events: 0,
            fired: vec![0; passages.events.activities().len()],
            started: 0,
            under_way: vec![Vec::new(); passages.route.places()],
            chance: 0.0,
            wanted: 0,
            open: 0,
            measured: Timed::default(),
            arrows: Vec::new(),
        })
    }

    pub fn counts(&mut self) -> &[f64] {
        self.run.state()
    }

    /// How many are on a passage.
    pub fn under_way(&self) -> usize {
        self.under_way.iter().map(Vec::len).sum()
    }

    pub fn total_rate(&self) -> f64 {
        self.total_rate
    }

    /// Whether each activity can happen now.
    pub fn enabled(&self) -> impl Iterator<Item = bool> {
        self.run.rates().map(|rate| rate > 0.0)
    }

    /// Before the clock starts, lets a backlog build up behind one activity, over so many draws. Bad luck could do the same.
    pub fn hold_back(&mut self, held: usize, draws: u64) -> Result<()> {
        for _ in 0..draws {
            self.passages.progress.check()?;
            self.run.check(self.total_rate, self.values, self.time)?;
            let others = || {
                self.run
                    .rates()
                    .enumerate()
                    .map(|(at, rate)| if at == held { 0.0 } else { rate })
            };
            let total: f64 = others().sum();
            if total <= 0.0 {
                break;
            }
            let activity = self.stream.choose(total, others());
            self.jump(activity);
        }
        Ok(())
    }

    /// Goes on to a time, or until `is_done`.
    pub fn advance(&mut self, end: f64, is_done: impl Fn(&Self) -> bool) -> Result<()> {
        while !is_done(self) {
            self.run.check(self.total_rate, self.values, self.time)?;
            self.time += self.stream.wait(self.total_rate);
            if self.time > end {
                self.time = end;
                break;
            }
            let activity = self.run.pick(self.total_rate, &mut self.stream);
            self.jump(activity);
            self.fired[activity] += 1;

            self.events += 1;
            if self.events.is_multiple_of(BETWEEN_CHECKS) {
                self.passages.progress.check()?;
            }
        }
        Ok(())
    }

    /// Measures the next passages to start. They are spread over at least half as long as the warm-up, since those
    /// that are close together share their luck.
    pub fn measure(mut self, count: u64, warm: &Warm) -> Result<Timed> {
        let span = (count as f64 / warm.flow).max(warm.time / 2.0);
        self.chance = count as f64 / (warm.flow * span);
        self.wanted = count;
        self.advance(self.time + PATIENCE_FOR_STARTS * span, |own| own.wanted == 0)?;
        self.wanted = 0;

        let last_start = self.time;
        while self.open > 0 {
            let longest = self.measured.durations.iter().copied().fold(0.0, f64::max);
            let end = last_start + (WARM_UPS_FOR_A_FINISH * warm.time).max(PATIENCE_FOR_A_FINISH * longest);
            if self.time >= end {
                break;
            }
            self.advance(end, |own| own.open == 0)?;
        }
        self.measured.unfinished += self.open;
        Ok(self.measured)
    }

    fn jump(&mut self, activity: usize) {
        let Passages { events, route, .. } = *self.passages;
        let mut arrows = std::mem::take(&mut self.arrows);
        arrows.clear();
        self.run.choose_outcome(activity, &mut self.stream, |part| {
            if let Outcome::Take(arrow) = events.outcomes()[part] {
                arrows.push(arrow);
            }
        });

        for leg in route.legs(&arrows) {
            self.take(leg);
        }
        self.arrows = arrows;
        self.total_rate = self.run.apply_outcome();
    }

    /// Lets one of those at the leg's place take it, before the counts change.
    fn take(&mut self, leg: Leg) {
        let on_passage = leg.from.and_then(|place| {
            let holders = self.passages.route.holders(place, self.run.state());
            let taker = self.stream.below(holders as usize);
            let here = &mut self.under_way[place];
            (taker < here.len()).then(|| here.swap_remove(taker))
        });

        match on_passage {
            Some(began) if !leg.stops => return self.send(began, leg.to),
            Some(Some(began)) => {
                self.measured.durations.push(self.time - began);
                self.open -= 1;
            }
            Some(None) | None => {}
        }
        if leg.starts {
            let is_measured = self.wanted > 0 && self.stream.uniform() < self.chance;
            self.started += 1;
            self.wanted -= u64::from(is_measured);
            self.open += u64::from(is_measured);
            self.send(is_measured.then_some(self.time), leg.to);
        }
    }

    fn send(&mut self, began: Option<f64>, to: Option<usize>) {
        match (to, began) {
            (Some(place), _) => self.under_way[place].push(began),
            (None, Some(_)) => {
                self.measured.unfinished += 1;
                self.open -= 1;
            }
            (None, None) => {}
        }
    }
}
