//! Reads a contact network from an edge list.

use super::edge_header::Header;
use crate::base::{Result, Row, Sheet, Source, error, warning};
use crate::model::Contacts;
use petgraph::csr::Csr;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use unicode_normalization::UnicodeNormalization;

/// What tells one node from another. Tools rewrite whole numbers as `7.0` or `1e+05`, but `1.1` and `1.10` are two labels.
fn node_key(name: &str) -> std::result::Result<u64, &str> {
    let number = name
        .parse::<f64>()
        .ok()
        .filter(|number| number.fract() == 0.0 && (0.0..1e15).contains(number));
    let padded = name.len() > 1 && name.starts_with('0') && !name.starts_with("0.") && !name.contains(['e', 'E']);
    number.filter(|_| !padded).map(|number| number as u64).ok_or(name)
}

/// Two names that differ only in capitals, a last full stop, or how their letters are encoded.
fn near_twins<'s>(names: impl Iterator<Item = &'s str>) -> Option<[&'s str; 2]> {
    let mut seen = FxHashMap::default();
    for name in names {
        let plain: String = name.trim_end_matches('.').nfkc().flat_map(char::to_lowercase).collect();
        if let Some(other) = seen.insert(plain, name) {
            return Some([other.min(name), other.max(name)]);
        }
    }
    None
}

/// The two nodes of a row, and whether more follows them.
fn ends<'s>(row: Row<'s>, columns: Option<[usize; 2]>) -> Option<([&'s str; 2], bool)> {
    let is_extra = |cell: &str| !cell.is_empty() && cell != "{}";
    if let Some([one, other]) = columns {
        let cell = |column: usize| row.cells().nth(column).filter(|cell| !cell.is_empty());
        return Some((
            [cell(one)?, cell(other)?],
            row.cells().skip(one.max(other) + 1).any(is_extra),
        ));
    }
    // Tabs may only line the columns up, but after a comma an empty cell is a missing node.
    let has_tabs = row.text.contains('\t');
    let mut cells = row
        .cells()
        .skip_while(|cell| cell.is_empty())
        .filter(|cell| !has_tabs || !cell.is_empty());
    let nodes = [cells.next()?, cells.next().filter(|cell| !cell.is_empty())?];
    Some((nodes, cells.any(is_extra)))
}

/// The network, with any warnings about its file.
pub(crate) fn read(source: &Arc<Source>) -> Result<Contacts> {
    let sheet = Sheet::new(source);
    let header = Header::find(sheet);
    let mut warnings = header.warnings;

    let mut names = FxHashMap::default();
    let mut edges = Vec::new();
    let mut loops = Vec::new();
    let mut first_weight = None;
    for row in sheet.rows().skip(header.rows) {
        let Some((nodes, has_more)) = ends(row, header.columns) else {
            let found =
                error::file("an edge needs two node names").help("divide them with a space, tab, comma or semicolon");
            return Err(sheet.point(found, row.text.trim(), "there is only one here").into());
        };
        first_weight = first_weight.or(has_more.then_some(row.text));
        let [a, b] = nodes.map(|name| {
            let next = names.len() as u32;
            *names.entry(node_key(name)).or_insert(next)
        });
        if a == b {
            loops.push(row.text)
        } else {
            edges.extend([(a, b), (b, a)])
        }
    }

    let words = || {
        names
            .keys()
            .filter_map(|key| key.err())
            .filter(|name| !name.parse::<f64>().is_ok_and(f64::is_finite))
    };
    if let Some(word) = words().min().filter(|_| 4 * words().count() < names.len()) {
        let found = warning(format!("most nodes are numbers, but `{word}` is not"));
        warnings.push(sheet.point(found, word, "taken as a node of its own"));
    }
    if let Some([one, other]) = near_twins(words()) {
        let found = warning(format!(
            "`{one}` and `{other}` are taken as two nodes, though they are spelt almost alike"
        ));
        warnings.push(sheet.point(found, other, "the same node needs the same spelling"));
    }

    let listed = edges.len();
    edges.par_sort_unstable();
    edges.dedup();
    if let Some(line) = loops.first() {
        let found = warning(format!("self loops are dropped ({} in all)", loops.len()));
        warnings.push(sheet.point(found, line.trim(), "the first"));
    }
    if let Some(line) = first_weight {
        let found = warning("columns after the two nodes are ignored, so every edge has the same weight");
        warnings.push(sheet.point(found, line.trim(), "the first such line"));
    }
    if listed > edges.len() {
        warnings.push(warning(format!(
            "repeated edges in {} are dropped ({} in all)",
            source.name,
            (listed - edges.len()) / 2
        )));
    }
    let graph = Csr::from_sorted_edges(&edges).ok().filter(|_| !edges.is_empty());
    let mut graph = graph.ok_or_else(|| {
        error::file(format!("{} holds no edges", source.name)).help("give two node names on each line")
    })?;
    while graph.node_count() < names.len() {
        graph.add_node(());
    }
    Ok(Contacts::new(graph, warnings))
}
