//! What the engines for continuous time share: noticing a bad rate, naming it, and giving up on an endless run.

use crate::expr::{Expr, Graph, Memo, Node, Op};
use crate::model::{Clash, Events, Model, Outcome, Requirement};
use crate::number::short;
use crate::solve::Watch;
use crate::source::{Diagnostic, Result, error};
use crate::tape::Tape;

pub(crate) struct Alarm<'m> {
    model: &'m Model,
    watch: Watch,
    clashes: &'m [Clash],
    /// Above zero in a state where a rate is negative, or a side is both active and passive.
    pub condition: Expr,
}

impl<'m> Alarm<'m> {
    pub fn new(model: &'m Model, clashes: &'m [Clash], graph: &mut Graph) -> Self {
        let watch = Watch::new(graph, model.counters.len(), &model.requirements, &[]);
        let bound = graph.number(-Requirement::ROUNDING);
        let negative = |suspect: &Requirement| {
            let below = graph.apply(Op::Lt, suspect.value, bound);
            graph.mul(below, suspect.users)
        };
        let mut terms: Vec<_> =
            watch.suspects().iter().map(negative).chain(clashes.iter().map(|clash| clash.both)).collect();
        // A balanced sum, so that a change in one term costs a logarithm.
        while terms.len() > 1 {
            terms = terms.chunks(2).map(|pair| graph.sum(pair.iter().copied())).collect();
        }
        Self { model, watch, clashes, condition: terms.pop().unwrap_or(Expr::ZERO) }
    }

    pub fn check_constants(&self, values: &[f64]) -> Result<()> {
        self.watch.check_constants(values)
    }

    /// What is wrong in `state`. No time means that it is one that the chain can reach.
    pub fn explain(&self, values: &[f64], state: &[f64], time: Option<f64>) -> Diagnostic {
        let (graph, state) = (&self.model.graph, &state[..self.model.counters.len()]);
        let when = time.map_or(" in a state that it can reach".into(), |time| format!(" at time {}", short(time)));
        let tape = Tape::new(graph, state.len(), &self.clashes.iter().map(|clash| clash.both).collect::<Vec<_>>());
        let clash = tape.machine(values).run(state).position(|both| both > 0.0);
        let clash = clash.map(|at| {
            self.clashes[at].diagnostic(&when).help("PEPA gives that no rate; use two actions, or make both active")
        });
        self.watch
            .culprit(graph, values, state, time)
            .or(clash)
            .unwrap_or_else(|| error(format!("the rates add up to more than can be held{when}")))
    }
}

/// Adds the weights of every choice to `roots`, and gives for each outcome the position of its total among them.
pub(crate) fn register_outcomes(events: &Events, roots: &mut Vec<Expr>) -> Vec<usize> {
    let register = |outcome: &Outcome| {
        let first = roots.len();
        if let Outcome::Choice(total, options) = outcome {
            roots.extend([*total].into_iter().chain(options.iter().map(|option| option.0)));
        }
        first
    };
    events.outcomes.iter().map(register).collect()
}

/// A tape without the guards that only fractional or slightly negative counts need.
pub(super) fn on_whole_counts(graph: &mut Graph, counters: usize, roots: &[Expr]) -> Tape {
    let (mut signs, mut degrees) = (Memo::default(), Memo::default());
    let roots = graph.rewrite_all(roots, |graph, expr| match graph.node(expr) {
        Node::Apply(Op::Floor, rate, _) if graph.is_non_negative(rate, &mut signs) => rate,
        Node::Apply(Op::Times, a, b) if graph.degree(expr, &mut degrees).is_some() => graph.mul(a, b),
        _ => expr,
    });
    Tape::new(graph, counters, &roots)
}

/// The events between two looks at the pace of a run.
pub(super) const STRETCH: u64 = 1 << 22;

/// Fails if, having gone from `before` to `now` in one stretch of events, a run would need a million more of them.
pub(super) fn check_pace(before: f64, now: f64, end: f64) -> Result<()> {
    if now < before || end - now <= 1e6 * (now - before) {
        return Ok(());
    }
    let found = error(format!(
        "a run has only reached time {} after millions of events, and would need more than 10^12 of them",
        short(now)
    ));
    Err(found.help("use `solve` with `--analysis lna` or `exact`, or a shorter --until").into())
}

/// Raises each peak, held as a value and a time, to the current value if that is higher.
#[inline]
pub(super) fn raise_peaks(peaks: &mut [f64], current: impl Iterator<Item = f64>, time: f64) {
    for (peak, value) in peaks.chunks_mut(2).zip(current).filter(|(peak, value)| *value > peak[0]) {
        peak.copy_from_slice(&[value, time]);
    }
}
