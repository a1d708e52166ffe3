//! Gain/loss files, which give dX/dt = G - X*H outright for singlets or for pairs.

use super::json::{Json, Member, Text};
use super::values::Values;
use crate::base::{Span, error, listed, warning};
use crate::math::expr::{Expr, Graph};
use crate::model::{Cell, Content, Dynamics, GainLoss, Matrix, Motif, Network};

pub(super) const KEYS: [&str; 2] = ["G", "H"];
const EXAMPLE: &str = r#"{"G": "gamma*[I];", "H": "mu;"}"#;

/// A singlet or a pair, with its equation once that is read.
struct Row {
    name: String,
    terms: GainLoss,
    key: Option<Span>,
}

pub(super) fn lower(
    document: &Json,
    entries: &[&Member],
    values: &mut Values,
    network: &mut Network,
) -> (Dynamics, Matrix) {
    let singlets = document.get("singlets");
    values.has_motifs = singlets.is_some();
    let declared = document.get("parameters").map(|list| list.texts(&mut values.notes));
    values.declared = declared.map(|names| names.into_iter().map(|name| name.text).collect());

    let rows = read_rows(entries, values);
    let missing: Vec<_> = rows
        .iter()
        .filter(|row| row.key.is_none())
        .map(|row| &row.name)
        .collect();
    if !missing.is_empty() && !values.notes.has_errors() {
        let found = warning(format!("there is no equation for {}", listed(missing)));
        values
            .notes
            .push(found.at(singlets.unwrap_or(document).span, "such a pair stays at its start"));
    }

    let mut equations: Vec<_> = rows.iter().map(|row| row.terms).collect();
    if let Some(size) = values.population.filter(|_| singlets.is_none()) {
        scale_to_counts(&mut equations, size, &mut values.graph);
    }
    let matrix = matrix(rows, &equations);

    if singlets.is_some() {
        network.pairs = Some(std::mem::take(&mut equations));
    }
    (Dynamics::GainLoss(equations), matrix)
}

fn read_rows(entries: &[&Member], values: &mut Values) -> Vec<Row> {
    let states = values.states;
    let blank = |name: String| Row {
        name,
        terms: GainLoss::NONE,
        key: None,
    };
    let mut rows: Vec<_> = if values.has_motifs {
        states
            .motifs()
            .pairs()
            .map(|(a, b)| blank(format!("{}{}", states.name(a), states.name(b))))
            .collect()
    } else {
        states.all.iter().map(|state| blank(state.text.clone())).collect()
    };

    for Member { key, value } in entries {
        value.members(&KEYS, EXAMPLE, &mut values.notes);
        let [gain, loss] = KEYS.map(|part| value.get(part).map_or(Expr::ZERO, |text| values.expression(text)));
        let Some(row) = position(key, values).map(|at| &mut rows[at]) else {
            continue;
        };

        row.terms = GainLoss { gain, loss };
        if let Some(first) = row.key.replace(key.span)
            && values.has_motifs
        {
            let found = error::meaning("this pair has two equations");
            values.notes.push(
                found
                    .at(key.span, "a pair is the same in either order")
                    .at(first, "the first"),
            );
        }
    }
    rows
}

/// The row that a key names.
fn position(key: &Text, values: &mut Values) -> Option<usize> {
    let states = values.states;
    if !values.has_motifs {
        return states.find(&key.text).map(|state| state.index());
    }
    let Motif::Pair(a, b) = values.notes.ok(states.motif(key, 2..=2))? else {
        return None;
    };
    Some(states.motifs().pair(a, b))
}

/// The file's equations are in fractions: with x = X/N, dX/dt = N*G(x) - X*H(x).
fn scale_to_counts(equations: &mut [GainLoss], size: Expr, graph: &mut Graph) {
    let counts = graph.variables(equations.len());
    let fractions: Vec<_> = counts.into_iter().map(|count| graph.div(count, size)).collect();
    for terms in equations {
        let scaled = graph.substitute(&terms.parts(), &fractions);
        *terms = GainLoss {
            gain: graph.mul(size, scaled[0]),
            loss: scaled[1],
        };
    }
}

fn matrix(rows: Vec<Row>, equations: &[GainLoss]) -> Matrix {
    let mut cells = Vec::new();
    for (row, terms) in equations.iter().enumerate() {
        for (column, term) in terms.parts().into_iter().enumerate() {
            cells.push(Cell {
                row,
                column,
                content: Content::Term(term),
            });
        }
    }

    Matrix {
        corner: vec!["state".into()],
        columns: KEYS.map(Into::into).to_vec(),
        rows: rows.into_iter().map(|row| vec![row.name]).collect(),
        cells,
        ..Matrix::default()
    }
}
