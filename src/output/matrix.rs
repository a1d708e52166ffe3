//! The activity matrix, transition table or stoichiometry, as text, CSV or LaTeX.

use super::equations::latex;
use super::listing::{Listing, Naming};
use super::printer::OURS;
use super::{put, tables};
use crate::base::{Result, error};
use crate::math::algebra::{Sharing, Simplifier, Style};
use crate::math::expr::{Expr, Node};
use crate::model::{Cell, Model, Motifs, Role};
use std::collections::BTreeMap;

const MOST_CELLS: usize = 50_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    Csv,
    Latex,
}

fn role(role: Role, path: &str, format: Format) -> String {
    let mark = ["-1", "+1", if format == Format::Latex { r"\mathit{SL}" } else { "SL" }][role as usize];
    match (path, format) {
        ("", _) => mark.into(),
        (_, Format::Latex) => format!("{mark}_{{{path}}}"),
        _ => format!("{mark}_{path}"),
    }
}

/// The text of each cell that is not empty.
fn cells(model: &Model, format: Format) -> BTreeMap<(usize, usize), String> {
    let (mut graph, mut roles, mut terms) = (model.graph.clone(), BTreeMap::<_, Vec<_>>::new(), BTreeMap::new());
    for &(row, column, cell) in &model.matrix.cells {
        match cell {
            Cell::Role(role) => roles.entry((row, column)).or_default().push(role),
            Cell::Term(term) => {
                let sum = terms.entry((row, column)).or_insert(Expr::ZERO);
                *sum = graph.add(*sum, term);
            }
        }
    }
    let mut algebra = Simplifier::new(&mut graph, Style::default());
    let roots: Vec<_> = terms.values().map(|&term| algebra.simplify(term)).collect();
    // Pairs and triplets are variables past the counters.
    let roots = graph.rewrite_all(&roots, |graph, expr| match graph.node(expr) {
        Node::Variable(index) if index as usize >= model.counters.len() => graph.named(
            &Motifs(model.counters.len()).motif(index as usize).name(&model.counters),
            expr,
        ),
        _ => expr,
    });
    let names: Vec<_> = model.counters.iter().map(|counter| counter.name.as_str()).collect();
    let naming = Naming {
        sharing: Sharing {
            repeated: usize::MAX,
            single: usize::MAX,
        },
        ..latex::NAMING
    };
    let mut listing = Listing::new(graph, &names, &roots, &naming);
    if format == Format::Latex {
        latex::set_symbols(&mut listing, None);
    }
    let printer = listing.printer(if format == Format::Latex {
        &latex::NOTATION
    } else {
        &OURS
    });
    let listed = roles.into_iter().map(|(place, mut roles)| {
        roles.sort_unstable();
        roles.dedup();
        let path = model.matrix.path(place.0);
        (
            place,
            roles
                .into_iter()
                .map(|own| role(own, &path, format))
                .collect::<Vec<_>>()
                .join(if format == Format::Latex { ",\\," } else { " " }),
        )
    });
    terms
        .into_keys()
        .zip(listing.roots.iter().map(|&root| printer.print(root)))
        .chain(listed)
        .collect()
}

pub(crate) fn matrix(model: &Model, format: Format) -> Result<String> {
    let matrix = &model.matrix;
    if matrix.rows.len().saturating_mul(matrix.columns.len()) > MOST_CELLS {
        let found = error(format!(
            "a matrix of {} by {} is more than the limit of 50,000,000 cells",
            matrix.rows.len(),
            matrix.columns.len()
        ));
        return Err(found
            .help("`equations` and `export --to dot` show the same model sparsely")
            .into());
    }
    let (cells, labels) = (cells(model, format), matrix.corner.len());
    let empty = if labels == 2 && format != Format::Csv { "" } else { "0" };
    let header: Vec<_> = matrix
        .corner
        .iter()
        .chain(&matrix.columns)
        .map(String::as_str)
        .collect();
    let row = |at: usize| {
        let own = (0..matrix.columns.len()).map(|column| cells.get(&(at, column)).map_or(empty, String::as_str));
        matrix.rows[at]
            .iter()
            .map(String::as_str)
            .chain(own)
            .collect::<Vec<_>>()
    };
    let mut out = String::new();
    match format {
        Format::Text => {
            out = tables::align(
                &[header]
                    .into_iter()
                    .chain((0..matrix.rows.len()).map(row))
                    .collect::<Vec<_>>(),
                labels,
            )
        }
        Format::Csv => {
            tables::write_record(&mut out, &header, header.len());
            (0..matrix.rows.len()).for_each(|at| tables::write_record(&mut out, &row(at), labels));
        }
        Format::Latex => {
            let label = |text: &&str| {
                text.strip_prefix('~').map_or_else(
                    || latex::escape(text),
                    |action| format!("$\\overline{{\\text{{{}}}}}$", latex::escape(action)),
                )
            };
            put!(
                out,
                "\\begin{{tabular}}{{{}|*{{{}}}{{c}}}}",
                "l".repeat(labels),
                matrix.columns.len()
            );
            put!(
                out,
                "  {} \\\\ \\hline",
                header.iter().map(label).collect::<Vec<_>>().join(" & ")
            );
            for cells in (0..matrix.rows.len()).map(row) {
                let terms = cells[labels..].iter().map(|cell| {
                    if cell.is_empty() {
                        String::new()
                    } else {
                        format!("${cell}$")
                    }
                });
                put!(
                    out,
                    "  {} \\\\",
                    cells[..labels]
                        .iter()
                        .map(label)
                        .chain(terms)
                        .collect::<Vec<_>>()
                        .join(" & ")
                );
            }
            put!(out, "\\end{{tabular}}");
        }
    }
    Ok(out)
}
