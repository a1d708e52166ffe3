//! The conditions under which moment equations are not to be trusted.

use super::closure::Closure;
use crate::base::{Severity, error, note, warning};
use crate::derive::equations::Variable;
use crate::derive::request::Analysis;
use crate::math::expr::{Expr, Node, Op};
use crate::model::{Caution, PopulationModel};

/// The sides of a `min` are tied if their standard deviation is more than four times the gap between them.
const TIED_VARIANCE_RATIO: f64 = 16.0;
/// Less variance than this is the solver's error.
const LEAST_VARIANCE: f64 = 1e-6;
/// The solver's error does not take a variance below this, less this share of its mean, nor a mean below the third.
const LOWEST_VARIANCE: f64 = -1e-3;
const LOWEST_VARIANCE_PER_HEAD: f64 = -1e-5;
const LOWEST_MEAN: f64 = -0.5;

/// The mean field allows for a count that has run out, and only notes it. The equations of the spread do not.
pub(super) fn sharpen(cautions: &mut [Caution], analysis: Analysis) {
    let help = format!(
        "`{}` does not hold where a count has run out; check with `simulate`",
        analysis.name()
    );
    for Caution { diagnostic, .. } in cautions {
        if diagnostic.severity() == Severity::Note {
            *diagnostic = diagnostic.clone().into_warning().help(&help);
        }
    }
}

/// Holds when the two sides of some `min` or `max` are closer than their noise can tell apart.
pub(super) fn ties(closure: &mut Closure, drifts: &[Expr], model: &PopulationModel) -> Option<Caution> {
    let mut condition = Expr::ZERO;
    for expr in closure.graph.reached(drifts) {
        let Node::Apply(Op::Min | Op::Max, a, b) = closure.graph.node(expr) else {
            continue;
        };
        if closure.guards.binary_search(&expr).is_ok() {
            continue;
        }
        let gap = closure.graph.sub(a, b);
        let variance = closure.covariance(gap, gap);

        let graph = &mut *closure.graph;
        let square = graph.mul(gap, gap);
        let least = graph.number(LEAST_VARIANCE);
        let bound = graph.add_scaled(least, TIED_VARIANCE_RATIO, square);
        let is_tied = graph.apply(Op::Gt, variance, bound);
        condition = graph.add(condition, is_tied);
    }

    let diagnostic = warning(format!(
        "the two sides of a `min` or `max` are tied {}, where `lna` does not hold",
        Caution::WHEN
    ))
    .help(if model.moves_in_ticks() {
        "check with `simulate`"
    } else {
        "`⟦analysis=normal⟧` allows for ties; or check with `simulate`"
    });
    (condition != Expr::ZERO).then_some(Caution { condition, diagnostic })
}

/// Each holds when a variance or a mean is negative by more than the solver's error.
pub(super) fn breakdowns(closure: &mut Closure, means: &[Variable]) -> Vec<Caution> {
    let analysis = closure.analysis;
    // The other closures tend to fail with it, and `lna` then goes wrong without a word.
    let help = "use `simulate`, or `⟦analysis=exact⟧` for a small population";
    let breaks_down = format!("the `{}` equations break down {}", analysis.name(), Caution::WHEN);

    let mut cautions = Vec::new();
    for (at, variable) in means.iter().enumerate() {
        let mean = closure.graph.variable(at);
        let variance = closure.central(&[at, at]);
        let graph = &mut *closure.graph;
        let lowest_variance = graph.number(LOWEST_VARIANCE);
        let lowest_mean = graph.number(LOWEST_MEAN);
        let lowest_variance = graph.add_scaled(lowest_variance, LOWEST_VARIANCE_PER_HEAD, mean);

        for (what, value, lowest) in [("variance", variance, lowest_variance), ("mean", mean, lowest_mean)] {
            let diagnostic = error::diverged(format!(
                "{breaks_down}: the {what} of `{}` turns negative",
                variable.name
            ));
            cautions.push(Caution {
                condition: graph.apply(Op::Lt, value, lowest),
                diagnostic: diagnostic.help(help),
            });
        }
    }
    cautions
}

/// One for each event whose effect bends with the counts, which no few moments can follow closely.
pub(super) fn bent_effects(model: &PopulationModel) -> impl Iterator<Item = Caution> {
    let graph = &model.graph;
    let is_bend =
        |part: Expr| graph.has_counts(part) && matches!(graph.node(part), Node::Apply(Op::Min | Op::Max | Op::Abs, ..));
    model.interventions.statements.iter().filter_map(move |statement| {
        let roots: Vec<_> = statement.effects_on_counts().collect();
        let found =
            warning("if a count is near the bend of this event when it happens, the spread afterwards is understated")
                .help("check with `simulate`");
        graph
            .below(&roots, |part| graph.has_counts(part))
            .into_iter()
            .any(is_bend)
            .then(|| Caution {
                condition: Expr::ONE,
                diagnostic: statement.point(found, "this takes the `min`, `max` or `abs` of a count"),
            })
    })
}

pub(super) fn depends_on_elimination(eliminated: &str) -> Caution {
    let found = note(format!(
        "the log-normal closure depends on which variables are eliminated: here {eliminated}"
    ));
    Caution {
        condition: Expr::ONE,
        diagnostic: found.help("`⟦eliminate=X⟧` chooses another"),
    }
}
