//! The bends that cooperation makes, which are too many to hold, and which the error test follows well enough.
//!
//! What it cannot follow is a bend that is entered and left within one step. So the rows that a long step spans are set
//! against its ends.

use crate::derive::Equations;
use crate::engines::solve::step::Step;
use crate::engines::solve::tolerance::Tolerance;
use crate::math::expr::{Expr, Node, Op};
use crate::math::tape::{Machine, Outputs, Slots, Tape};

/// Two sides closer than this many tolerances are tied.
const TIE: f64 = 100.0;
/// One look is taken at this share of a step. It is off the middle, where a symmetric swing would not show.
const FIRST_LOOK: f64 = 0.4;
/// A gap that moves by less than this share of itself, there and at the end, does not close in between.
const STILL: f64 = 0.01;

pub(in crate::engines::solve) struct Kinks {
    tape: Tape,
    /// The two sides of each bend.
    lefts: Slots,
    rights: Slots,
}

impl Kinks {
    /// Nothing means that there are none.
    pub fn new(equations: &Equations) -> Option<Self> {
        let graph = &equations.graph;
        let mut sides = Vec::new();
        for expr in graph.reached(&equations.rhs[..equations.populations]) {
            match graph.node(expr) {
                _ if !graph.has_counts(expr) => {}
                Node::Apply(Op::Min, a, b) => sides.push([a, b]),
                Node::Apply(Op::Gate, pool, _) => sides.push([pool, Expr::ONE]),
                _ => {}
            }
        }
        if sides.is_empty() {
            return None;
        }

        let mut outputs = Outputs::default();
        Some(Self {
            lefts: outputs.add_all(sides.iter().map(|&[left, _]| left)),
            rights: outputs.add_all(sides.iter().map(|&[_, right]| right)),
            tape: Tape::new(graph, equations.rhs.len(), outputs.roots()),
        })
    }

    pub fn check<'a>(&'a self, values: &[f64], size: usize, tolerance: &'a Tolerance) -> KinkCheck<'a> {
        let gaps = vec![0.0; self.lefts.len()];
        KinkCheck {
            reader: GapReader {
                kinks: self,
                machine: self.tape.machine(values),
                state: vec![0.0; size],
                tolerance,
            },
            first: gaps.clone(),
            inside: gaps.clone(),
            last: gaps,
            last_time: None,
        }
    }
}

/// Checks the steps of one run.
pub(in crate::engines::solve) struct KinkCheck<'a> {
    reader: GapReader<'a>,
    /// The gap of each bend at the start of a step, at some time inside it, and at its end.
    first: Vec<f64>,
    inside: Vec<f64>,
    last: Vec<f64>,
    last_time: Option<f64>,
}

impl KinkCheck<'_> {
    /// The first of `rows` at which some bend is on the other side than at both ends of the step.
    pub fn contradiction(&mut self, step: &Step, rows: &[f64]) -> Option<f64> {
        if self.last_time.replace(step.time) == Some(step.from) {
            std::mem::swap(&mut self.first, &mut self.last);
        } else {
            self.reader.read(step, step.from, &mut self.first);
        }
        self.reader.read(step, step.time, &mut self.last);

        self.reader
            .read(step, step.from + FIRST_LOOK * step.length(), &mut self.inside);
        let moves = |first: f64, other: f64| (other - first).abs() > STILL * first.abs();
        if !self.any_bend(|first, inside, last| moves(first, inside) || moves(first, last)) {
            return None;
        }

        rows.iter().copied().find(|&row| {
            self.reader.read(step, row, &mut self.inside);
            self.any_bend(|first, inside, _| first * inside < 0.0)
        })
    }

    /// Whether `test` holds of the three gaps of some bend that is on the same side at both ends.
    fn any_bend(&self, test: impl Fn(f64, f64, f64) -> bool) -> bool {
        (0..self.first.len()).any(|bend| {
            let first = self.first[bend];
            let last = self.last[bend];
            first * last > 0.0 && test(first, self.inside[bend], last)
        })
    }
}

struct GapReader<'a> {
    kinks: &'a Kinks,
    machine: Machine<'a>,
    state: Vec<f64>,
    tolerance: &'a Tolerance,
}

impl GapReader<'_> {
    /// Writes the difference between the two sides of each bend, or 0 where they are tied.
    fn read(&mut self, step: &Step, time: f64, gaps: &mut [f64]) {
        step.interpolate(time, &mut self.state);
        self.machine.evaluate(&self.state);

        let sides = self
            .machine
            .values(self.kinks.lefts)
            .zip(self.machine.values(self.kinks.rights));
        for (gap, (left, right)) in gaps.iter_mut().zip(sides) {
            let tie = TIE * self.tolerance.at(0, left.abs() + right.abs());
            *gap = if (left - right).abs() > tie { left - right } else { 0.0 };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Progress;
    use crate::derive::{Request, derive};
    use crate::engines::solve::{Compiled, Job, Numerics};
    use crate::{Language, Model, Settings};

    /// The row that contradicts a step from time 0 to 10, in which `A` follows `path` and the other counts stay at 100.
    fn contradicted(path: fn(f64) -> f64) -> Option<f64> {
        let text = "A = (meet, 1).A2; A2 = Stop; B = (meet, 1).B2; B2 = Stop; A[200] <meet> B[100]";
        let model = Model::compile("m", text, Language::Pepa, &Settings::default()).unwrap();
        let compiled = Compiled::new(derive(&model.population, &Request::default(), &[]).unwrap(), &[]).unwrap();
        let values = compiled.equations.graph.values();
        let job = Job {
            values: &values,
            numerics: &Numerics::default(),
            progress: &Progress::default(),
        };
        let tolerance = Tolerance::new(&compiled.equations, &compiled.roots, job);

        let dense = |share: f64, into: &mut [f64]| {
            into.fill(100.0);
            into[0] = path(share);
        };
        let mut state = vec![0.0; compiled.field.size()];
        dense(1.0, &mut state);
        let step = Step {
            from: 0.0,
            time: 10.0,
            state: &state,
            is_cut: false,
            is_interrupted: false,
            delays: &[],
            dense: &dense,
        };
        let rows: Vec<_> = (1..10).map(f64::from).collect();
        compiled
            .kinks()
            .unwrap()
            .check(&values, state.len(), &tolerance)
            .contradiction(&step, &rows)
    }

    #[test]
    fn a_bend_that_is_entered_and_left_within_a_step_is_found() {
        assert_eq!(contradicted(|share| 200.0 - 450.0 * share * (1.0 - share)), Some(4.0));
        assert_eq!(
            contradicted(|share| 200.0 - 2200.0 * share * (1.0 - share) * (share - 0.5)),
            Some(8.0)
        );
    }

    #[test]
    fn a_bend_that_is_neared_or_crossed_once_is_left_to_the_error_test() {
        assert_eq!(contradicted(|share| 200.0 - 350.0 * share * (1.0 - share)), None);
        assert_eq!(contradicted(|share| 200.0 - 150.0 * share), None);
    }
}
