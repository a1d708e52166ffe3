//! Gain/loss files, which give dX/dt = G - X*H outright for singlets or for pairs.

use super::json::{Json, Text};
use super::values::Values;
use crate::base::{error, listed};
use crate::math::expr::{Expr, Op};
use crate::model::{Cell, Dynamics, Matrix, Motif, Motifs, Network};

pub(super) fn lower(
    document: &Json,
    entries: &[&(Text, Json)],
    values: &mut Values,
    network: &mut Network,
) -> (Dynamics, Matrix) {
    let motifs = Motifs(values.states.len());
    values.motifs = document.get("singlets").is_some();
    let declared = document.get("parameters").map(|list| {
        list.items()
            .iter()
            .filter_map(|item| item.text().map_err(|found| values.notes.push(found)).ok())
    });
    values.declared = declared.map(|names| names.map(|name| name.text).collect());
    let mut equations = vec![None; if values.motifs { motifs.pair_count() } else { motifs.0 }];
    for (key, entry) in entries.iter().copied() {
        entry.members(&["G", "H"], r#"{"G": "gamma*[I];", "H": "mu;"}"#, &mut values.notes);
        let [gain, loss] = ["G", "H"].map(|part| entry.get(part).map_or(Expr::ZERO, |text| values.expression(text)));
        let place = match values.motifs.then(|| values.motif(key, 2..=2)) {
            Some(Some(Motif::Pair(a, b))) => Some(motifs.pair(a, b)),
            Some(_) => None,
            None => values.find(&key.text),
        };
        if let Some((_, first)) = place.and_then(|place| equations[place].replace(((gain, loss), key.span)))
            && values.motifs
        {
            values.notes.push(
                error::meaning("this pair has two equations")
                    .at(key.span, "a pair is the same in either order")
                    .at(first, "the first"),
            );
        }
    }
    let name = |state: usize| &values.states[state].text;
    let rows: Vec<_> = match values.motifs {
        true => motifs.pairs().map(|(a, b)| format!("{}{}", name(a), name(b))).collect(),
        false => (0..motifs.0).map(|state| name(state).clone()).collect(),
    };
    let missing: Vec<_> = rows
        .iter()
        .zip(&equations)
        .filter(|row| row.1.is_none())
        .map(|row| row.0)
        .collect();
    if !missing.is_empty() && !values.notes.has_errors() {
        let place = document.get("singlets").map_or(document.span, |singlets| singlets.span);
        values.notes.push(
            crate::base::warning(format!("there is no equation for {}", listed(missing)))
                .at(place, "such a pair stays at its start"),
        );
    }
    let mut equations: Vec<_> = equations
        .into_iter()
        .map(|found| found.map_or((Expr::ZERO, Expr::ZERO), |found| found.0))
        .collect();
    let mut matrix = Matrix {
        corner: vec!["state".into()],
        columns: vec!["G".into(), "H".into()],
        ..Matrix::default()
    };
    matrix.rows = rows.into_iter().map(|row| vec![row]).collect();
    if values.motifs {
        network.pairs = Some(std::mem::take(&mut equations));
    } else if let Some(size) = values.population {
        // The file's equations are in fractions: with x = X/N, dX/dt = N*G(x) - X*H(x).
        let graph = &mut values.graph;
        let counts: Vec<_> = (0..motifs.0).map(|state| graph.variable(state)).collect();
        let fractions: Vec<_> = counts
            .into_iter()
            .map(|count| graph.apply(Op::Div, count, size))
            .collect();
        for (gain, loss) in &mut equations {
            let scaled = graph.substitute(&[*gain, *loss], &fractions);
            (*gain, *loss) = (graph.mul(size, scaled[0]), scaled[1]);
        }
    }
    for (row, &(gain, loss)) in network.pairs.as_ref().unwrap_or(&equations).iter().enumerate() {
        matrix
            .cells
            .extend([(row, 0, Cell::Term(gain)), (row, 1, Cell::Term(loss))]);
    }
    (Dynamics::GainLoss(equations), matrix)
}
