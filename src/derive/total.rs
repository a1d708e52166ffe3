//! Checks that a gain/loss file conserves its total (Alexander and Kobes, equations 10 and 11).

use super::pairs::whole_loss;
use crate::base::{Diagnostic, warning};
use crate::math::expr::{Memo, Node};
use crate::model::{Dynamics, GainLoss, Motif, PopulationModel};

/// Terms that cancel to this share of their sizes have cancelled.
const ROUNDING: f64 = 1e-10;

/// A number between 0.2 and 0.8 that stands in no simple relation to the others.
fn arbitrary(index: usize) -> f64 {
    0.2 + 0.6 * (((index + 1) as f64).sqrt() * std::f64::consts::E).fract()
}

pub(crate) fn check_total(model: &PopulationModel) -> Option<Diagnostic> {
    let Dynamics::GainLoss(singlets) = &model.dynamics else {
        return None;
    };
    let motifs = model.motifs();
    let rows: Vec<_> = match &model.network.as_ref()?.pairs {
        Some(pairs) => motifs.pairs().map(|(a, b)| Motif::Pair(a, b)).zip(pairs).collect(),
        None => motifs.singlets().map(Motif::Singlet).zip(singlets).collect(),
    };

    let mut graph = model.graph.clone();
    let mut weights = Vec::new();
    let mut roots = Vec::new();
    for (motif, &GainLoss { gain, loss }) in rows {
        // [AB] stands for [BA] too.
        let weight = if matches!(motif, Motif::Pair(a, b) if a != b) {
            2.0
        } else {
            1.0
        };
        let own = motifs.variable(&mut graph, motif);
        weights.extend([weight, -weight]);
        roots.extend([gain, whole_loss(&mut graph, motifs, own, loss)]);
    }

    // An identity holds at any point, so one of no special kind serves as the test.
    let numbers = graph.rewrite_all(&roots, |graph, expr| match graph.node(expr) {
        Node::Variable(position) => graph.number(arbitrary(2 * position)),
        Node::Time => graph.number(std::f64::consts::E),
        Node::Parameter(id) => graph.number(arbitrary(2 * id.index() + 1)),
        _ => expr,
    });
    let mut memo = Memo::default();
    let mut sum = 0.0;
    let mut size = 0.0;
    for (weight, number) in weights.into_iter().zip(numbers) {
        let term = weight * graph.evaluate(number, &[], &mut memo);
        sum += term;
        size += term.abs();
    }

    (f64::abs(sum) > ROUNDING * size).then(|| {
        warning("these equations do not conserve the total population")
            .help("unless births or deaths are meant, look for a term that one equation has and its partner lacks")
    })
}
