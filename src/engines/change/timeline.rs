//! Cuts time into stretches in which nothing that depends on time alone jumps, bends or changes much.
//!
//! A *driver* is a largest part of a rate that reads time and no count, such as `1 + 0.2*cos(2*pi*time)`. Interval
//! arithmetic bounds each driver over a stretch, and each test within it. So the bounds are proved, and no window is too
//! short to find: a stretch ends at the very float at which a test changes.

use crate::base::{Progress, Result, error};
use crate::math::expr::{Expr, Graph, Interval, Node, Op, ParameterId};
use crate::math::tape::{Bounder, IntervalTape};

const MOST_STRETCHES: usize = 5_000_000;
/// A driver that passes through zero is judged against this share of its largest size.
const LEAST_SIZE: f64 = 0.25;
/// That size is sampled at so many times, where it has no bound.
const SAMPLES: u32 = 64;
/// A bend whose sides cannot be told apart is let pass where it moves by less than this share.
const TIED_BEND: f64 = 1e-3;
/// Where no test ends a stretch, it need come only within this share of the longest that would do.
const NEAR_ENOUGH: f64 = 0.25;
/// A stretch of this share of the latest time is a sliver. After so many of those in a row the bounds are too wide to decide
/// some test, and each is made twice as long as the last, whatever they say.
const SLIVER: f64 = 16.0 * f64::EPSILON;
const MOST_SLIVERS: i32 = 8;

/// How much may change within a stretch.
#[derive(Clone, Copy)]
pub(crate) struct Fineness {
    /// The share of its size by which a driver may move.
    pub share: f64,
    /// How far each [scale](Graph::scale) may move.
    pub folds: f64,
}

/// What must stay all but still. Each holds the places of its expressions on the tape.
enum Gauge {
    Test(usize),
    Bend { test: usize, value: usize },
    Scale(usize),
}

pub(crate) struct Timeline {
    /// They come first on the tape.
    pub drivers: Vec<Expr>,
    gauges: Vec<Gauge>,
    /// The dials that it reads.
    pub dials: Vec<ParameterId>,
    tape: IntervalTape,
}

/// Stretches that follow one another. Each holds its start, and not its end.
#[derive(Debug, Default)]
pub(crate) struct Stretches {
    pub ends: Vec<f64>,
    /// Those of each driver in each stretch.
    bounds: Vec<Interval>,
    drivers: usize,
}

impl Stretches {
    pub fn bounds(&self, stretch: usize) -> &[Interval] {
        &self.bounds[stretch * self.drivers..][..self.drivers]
    }

    /// Whether nothing at all changes within it.
    pub fn is_flat(&self, stretch: usize) -> bool {
        self.bounds(stretch).iter().all(|bounds| bounds.is_point())
    }
}

impl Timeline {
    /// Nothing, if no root depends on time.
    pub fn new(graph: &mut Graph, roots: &[Expr]) -> Option<Self> {
        let mut timed = graph.below(roots, |expr| graph.has_time(expr));
        timed.retain(|&expr| graph.has_time(expr));
        let is_of_time_alone = |graph: &Graph, expr: Expr| graph.has_time(expr) && !graph.has_counts(expr);

        let mixed = timed.iter().filter(|&&expr| graph.has_counts(expr));
        let mut drivers: Vec<_> = mixed
            .flat_map(|&expr| graph.node(expr).inputs())
            .chain(roots.iter().copied())
            .collect();
        drivers.retain(|&expr| is_of_time_alone(graph, expr));
        drivers.sort_unstable();
        drivers.dedup();
        if drivers.is_empty() {
            return None;
        }

        let mut outputs = drivers.clone();
        let mut place = |expr: Expr| {
            outputs.push(expr);
            outputs.len() - 1
        };
        let mut gauges = Vec::new();
        for expr in timed {
            if let Some(test) = jump_test(graph, expr).filter(|&test| is_of_time_alone(graph, test)) {
                gauges.push(Gauge::Test(place(test)));
            }
            if let Some(test) = bend_test(graph, expr).filter(|_| !graph.has_counts(expr)) {
                gauges.push(Gauge::Bend {
                    test: place(test),
                    value: place(expr),
                });
            }
            if let Some(scale) = graph.scale(expr).filter(|&scale| is_of_time_alone(graph, scale)) {
                gauges.push(Gauge::Scale(place(scale)));
            }
        }

        let tape = IntervalTape::new(graph, &outputs);
        Some(Self {
            drivers,
            gauges,
            dials: tape.dials(),
            tape,
        })
    }

    /// The stretches from one time to another, at these values of the parameters. The last holds its end too.
    pub fn stretches(
        &self,
        values: &[f64],
        times: Interval,
        fineness: Fineness,
        progress: &Progress,
    ) -> Result<Stretches> {
        let mut cutter = Cutter::new(self, values, times, fineness);
        let mut stretches = Stretches {
            drivers: self.drivers.len(),
            ..Stretches::default()
        };
        let mut from = times.low;
        loop {
            progress.check()?;
            let last = cutter.next(from, times.high, &mut stretches.bounds);
            from = last.next_up().min(times.high);
            stretches.ends.push(from);
            if from >= times.high {
                return Ok(stretches);
            }
            if stretches.ends.len() > MOST_STRETCHES {
                let found =
                    error::too_large("the rates change too often with time: they need more than 5,000,000 stretches");
                return Err(found
                    .help("stop earlier with ⟦until⟧, or replace a fast swing by its mean")
                    .into());
            }
        }
    }
}

/// What stays the same for as long as a node does not jump.
fn jump_test(graph: &mut Graph, expr: Expr) -> Option<Expr> {
    let cause = graph.jump_within(expr)?;
    Some(if cause == expr {
        cause
    } else {
        graph.apply(Op::Gt, cause, Expr::ZERO)
    })
}

/// The same for a bend, or the edge of where a function is defined.
fn bend_test(graph: &mut Graph, expr: Expr) -> Option<Expr> {
    match graph.node(expr) {
        Node::Apply(Op::Min | Op::Max, a, b) => Some(graph.apply(Op::Le, a, b)),
        Node::Apply(Op::Pow, _, b) if graph.literal(b).is_some_and(|power| power.fract() == 0.0) => None,
        Node::Apply(Op::Abs | Op::Clamp | Op::Sqrt | Op::Ln | Op::Log10 | Op::Pow, a, _) => {
            Some(graph.apply(Op::Ge, a, Expr::ZERO))
        }
        _ => None,
    }
}

fn size(bounds: Interval) -> f64 {
    bounds.low.abs().max(bounds.high.abs())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Plain,
    Varies,
    Jumps,
}

struct Cutter<'t> {
    timeline: &'t Timeline,
    bounder: Bounder<'t>,
    fineness: Fineness,
    /// The least size that each driver is judged against.
    floors: Vec<f64>,
    /// Whether each driver has a value at the start of the stretch at hand.
    is_defined: Vec<bool>,
    /// The length of the last stretch that was no sliver, and the slivers since.
    stride: f64,
    slivers: i32,
}

impl<'t> Cutter<'t> {
    fn new(timeline: &'t Timeline, values: &[f64], times: Interval, fineness: Fineness) -> Self {
        let drivers = 0..timeline.drivers.len();
        let mut bounder = timeline.tape.bounder(values);
        bounder.run(times);
        let mut sizes: Vec<_> = drivers.map(|driver| size(bounder.of(driver))).collect();

        for (driver, largest) in sizes.iter_mut().enumerate().filter(|(_, largest)| !largest.is_finite()) {
            let samples = (0..=SAMPLES).map(|sample| {
                bounder.run(Interval::point(
                    times.low + times.width() * f64::from(sample) / f64::from(SAMPLES),
                ));
                size(bounder.of(driver))
            });
            *largest = samples.filter(|size| size.is_finite()).fold(0.0, f64::max);
        }
        Self {
            timeline,
            bounder,
            fineness,
            is_defined: vec![true; sizes.len()],
            floors: sizes.into_iter().map(|largest| LEAST_SIZE * largest).collect(),
            stride: times.width(),
            slivers: 0,
        }
    }

    /// The last time of the stretch that starts at `from`. Adds the bounds of its drivers.
    fn next(&mut self, from: f64, until: f64, bounds: &mut Vec<Interval>) -> f64 {
        self.bounder.run(Interval::point(from));
        for (driver, is_defined) in self.is_defined.iter_mut().enumerate() {
            let value = self.bounder.of(driver);
            *is_defined = value.is_point() && value.low.is_finite();
        }

        let mut last = self.longest(from, until);
        let sliver = SLIVER * from.abs().max(until.abs());
        if last - from > sliver {
            self.stride = last - from;
            self.slivers = 0;
        } else {
            self.slivers += 1;
            if self.slivers > MOST_SLIVERS {
                last = (from + sliver * 2.0_f64.powi(self.slivers - MOST_SLIVERS)).min(until);
            }
        }

        self.bounder.run(Interval { low: from, high: last });
        let of_driver = |(driver, &is_defined): (usize, &bool)| {
            if is_defined {
                self.bounder.of(driver)
            } else {
                Interval::EVERYTHING
            }
        };
        bounds.extend(self.is_defined.iter().enumerate().map(of_driver));
        last
    }

    /// The latest time up to which all is plain: to the float if something jumps there, and otherwise roughly.
    fn longest(&mut self, from: f64, until: f64) -> f64 {
        let mut good = from;
        let mut reach = self.stride.max(SLIVER * from.abs());
        let (mut bad, mut reason) = loop {
            let trial = (from + reach).min(until);
            match self.judge(from, trial) {
                Verdict::Plain if trial == until => return until,
                Verdict::Plain => good = trial,
                verdict => break (trial, verdict),
            }
            reach *= 2.0;
        };

        loop {
            let middle = f64::midpoint(good, bad);
            let is_near_enough = reason == Verdict::Varies && bad - good <= NEAR_ENOUGH * (good - from);
            if is_near_enough || middle <= good || middle >= bad {
                return good;
            }
            match self.judge(from, middle) {
                Verdict::Plain => good = middle,
                verdict => (bad, reason) = (middle, verdict),
            }
        }
    }

    fn judge(&mut self, from: f64, last: f64) -> Verdict {
        self.bounder.run(Interval { low: from, high: last });
        let bounds = |place: usize| self.bounder.of(place);
        // What is undefined all along has no bounds to narrow.
        let moves = |place: usize, most: f64| bounds(place).width() > most && bounds(place) != Interval::EVERYTHING;

        let mut verdict = Verdict::Plain;
        for gauge in &self.timeline.gauges {
            match *gauge {
                Gauge::Test(test) if !bounds(test).is_point() => return Verdict::Jumps,
                Gauge::Bend { test, value } if !bounds(test).is_point() => {
                    let is_tied = bounds(value).width() < TIED_BEND * size(bounds(value));
                    if !is_tied {
                        return Verdict::Jumps;
                    }
                }
                Gauge::Scale(scale) if moves(scale, self.fineness.folds) => verdict = Verdict::Varies,
                _ => {}
            }
        }

        let varies = |(driver, &floor): (usize, &f64)| {
            let own = bounds(driver);
            self.is_defined[driver]
                && (!size(own).is_finite() || own.width() > self.fineness.share * size(own).max(floor))
        };
        if self.floors.iter().enumerate().any(varies) {
            Verdict::Varies
        } else {
            verdict
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::Sketch;
    use crate::math::tape::Tape;

    const FINE: Fineness = Fineness {
        share: 0.02,
        folds: 0.5,
    };

    fn cut(sketch: &mut Sketch, root: Expr, until: f64) -> Stretches {
        let timeline = Timeline::new(&mut sketch.graph, &[root]).unwrap();
        let times = Interval { low: 0.0, high: until };
        timeline
            .stretches(&sketch.graph.values(), times, FINE, &Progress::default())
            .unwrap()
    }

    fn ends(text: &str, until: f64) -> Vec<f64> {
        let mut sketch = Sketch::new();
        let root = sketch.read(text);
        cut(&mut sketch, root, until).ends
    }

    #[test]
    fn a_window_is_found_to_the_float_however_short() {
        assert_eq!(
            ends("x * (time >= 2000 && time < 2000 + 1e-9)", 3650.0),
            [2000.0, 2000.0 + 1e-9, 3650.0]
        );
        assert_eq!(ends("if mod(time, 7) >= 5 then x else 0", 13.0), [5.0, 7.0, 12.0, 13.0]);
    }

    #[test]
    fn a_test_that_cannot_be_decided_does_not_stop_the_cutting() {
        assert!(ends("x * (time * time > time^2)", 100.0).len() < 2000);
    }

    #[test]
    fn each_driver_keeps_within_its_bounds_and_those_are_close() {
        for text in [
            "1 + 0.3*cos(2*time)",
            "exp(-((time - 60.3)/0.02)^2)",
            "1/(1e-4 + (time - 7)^2)",
            "abs(sin(time))",
        ] {
            let mut sketch = Sketch::new();
            let root = sketch.read(text);
            let stretches = cut(&mut sketch, root, 100.0);
            let tape = Tape::new(&sketch.graph, 0, &[root]);
            let mut machine = tape.machine(&[]);
            let largest = (0..stretches.ends.len())
                .map(|at| stretches.bounds(at)[0].high)
                .fold(0.0, f64::max);

            let mut from = 0.0;
            for (at, &end) in stretches.ends.iter().enumerate() {
                let bounds = stretches.bounds(at)[0];
                assert!(bounds.width() <= 0.02 * largest, "{text} from {from}");
                for share in [0.0, 0.3, 0.9] {
                    machine.set_time(from + share * (end.next_down() - from));
                    assert!(
                        machine.run(&[]).all(|value| bounds.contains(value)),
                        "{text} from {from}"
                    );
                }
                from = end;
            }
        }
    }
}
