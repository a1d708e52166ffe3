//! Reads a contact network from an edge list.

use super::edge_header::Header;
use crate::base::{Diagnostic, Result, Row, Sheet, Source, error, warning};
use crate::model::Contacts;
use petgraph::csr::Csr;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use unicode_normalization::UnicodeNormalization;

/// Up to here a float holds every whole number exactly.
const LARGEST_NUMBER: f64 = 1e15;
/// A word is out of place among nodes of which fewer than one in this many are words.
const FEW_WORDS: usize = 4;

/// What tells one node from another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key<'s> {
    Number(u64),
    Label(&'s str),
}

impl<'s> Key<'s> {
    /// Tools rewrite whole numbers as `7.0` or `1e+05`, but `1.1` and `1.10` are two labels, as are `7` and `007`.
    fn of(name: &'s str) -> Self {
        let is_padded =
            name.len() > 1 && name.starts_with('0') && !name.starts_with("0.") && !name.contains(['e', 'E']);
        match name.parse::<f64>() {
            Ok(number) if number.fract() == 0.0 && (0.0..LARGEST_NUMBER).contains(&number) && !is_padded => {
                Self::Number(number as u64)
            }
            _ => Self::Label(name),
        }
    }

    fn word(self) -> Option<&'s str> {
        match self {
            Self::Label(name) if !name.parse::<f64>().is_ok_and(f64::is_finite) => Some(name),
            _ => None,
        }
    }
}

struct Edge<'s> {
    nodes: [&'s str; 2],
    /// Whether anything follows them in their row.
    has_more: bool,
}

impl<'s> Edge<'s> {
    fn read(row: Row<'s>, columns: Option<[usize; 2]>) -> Option<Self> {
        let is_extra = |cell: &str| !cell.is_empty() && cell != "{}";
        if let Some([one, other]) = columns {
            let cell = |column: usize| row.cells().nth(column).filter(|cell| !cell.is_empty());
            let has_more = row.cells().skip(one.max(other) + 1).any(is_extra);
            return Some(Self {
                nodes: [cell(one)?, cell(other)?],
                has_more,
            });
        }

        // Tabs may only line the columns up, but after a comma an empty cell is a missing node.
        let has_tabs = row.text.contains('\t');
        let mut cells = row
            .cells()
            .skip_while(|cell| cell.is_empty())
            .filter(|cell| !has_tabs || !cell.is_empty());
        let nodes = [cells.next()?, cells.next().filter(|cell| !cell.is_empty())?];
        Some(Self {
            nodes,
            has_more: cells.any(is_extra),
        })
    }
}

/// The rows of a file, sorted by what they hold.
#[derive(Default)]
struct Listed<'s> {
    nodes: FxHashMap<Key<'s>, u32>,
    /// Each in both directions.
    edges: Vec<(u32, u32)>,
    loops: Vec<&'s str>,
    first_with_more: Option<&'s str>,
}

/// The network, with any warnings about its file.
pub(crate) fn read(source: &Arc<Source>) -> Result<Contacts> {
    let sheet = Sheet::new(source);
    let header = Header::find(sheet);
    let mut listed = Listed::read(sheet, &header)?;
    let mut warnings = header.warnings;
    listed.doubt_names(sheet, &mut warnings);
    listed.tell_of_dropped(sheet, &mut warnings);

    let written = listed.edges.len();
    listed.edges.par_sort_unstable();
    listed.edges.dedup();
    let repeats = (written - listed.edges.len()) / 2;
    if repeats > 0 {
        warnings.push(warning(format!(
            "repeated edges in {} are dropped ({repeats} in all)",
            source.name
        )));
    }

    let Some(mut graph) = Csr::from_sorted_edges(&listed.edges).ok().filter(|_| written > 0) else {
        let found = error::file(format!("{} holds no edges", source.name));
        return Err(found.help("give two node names on each line").into());
    };
    // The last nodes may have had only self loops.
    while graph.node_count() < listed.nodes.len() {
        graph.add_node(());
    }
    Ok(Contacts::new(graph, warnings))
}

impl<'s> Listed<'s> {
    fn read(sheet: Sheet<'s>, header: &Header) -> Result<Self> {
        let mut listed = Self::default();
        for row in sheet.rows().skip(header.rows) {
            let Some(edge) = Edge::read(row, header.columns) else {
                let found = error::file("an edge needs two node names")
                    .help("divide them with a space, tab, comma or semicolon");
                return Err(sheet.point(found, row.text.trim(), "there is only one here").into());
            };
            if edge.has_more {
                listed.first_with_more.get_or_insert(row.text);
            }

            let [a, b] = edge.nodes.map(|name| {
                let next = listed.nodes.len() as u32;
                *listed.nodes.entry(Key::of(name)).or_insert(next)
            });
            if a == b {
                listed.loops.push(row.text);
            } else {
                listed.edges.extend([(a, b), (b, a)]);
            }
        }
        Ok(listed)
    }

    fn doubt_names(&self, sheet: Sheet, warnings: &mut Vec<Diagnostic>) {
        let mut words: Vec<_> = self.nodes.keys().filter_map(|key| key.word()).collect();
        words.sort_unstable();

        if let Some(word) = words.first().filter(|_| FEW_WORDS * words.len() < self.nodes.len()) {
            let found = warning(format!("most nodes are numbers, but `{word}` is not"));
            warnings.push(sheet.point(found, word, "taken as a node of its own"));
        }
        if let Some([one, other]) = near_twins(&words) {
            let found = warning(format!(
                "`{one}` and `{other}` are taken as two nodes, though they are spelt almost alike"
            ));
            warnings.push(sheet.point(found, other, "the same node needs the same spelling"));
        }
    }

    fn tell_of_dropped(&self, sheet: Sheet, warnings: &mut Vec<Diagnostic>) {
        if let Some(line) = self.loops.first() {
            let found = warning(format!("self loops are dropped ({} in all)", self.loops.len()));
            warnings.push(sheet.point(found, line.trim(), "the first"));
        }
        if let Some(line) = self.first_with_more {
            let found = warning("columns after the two nodes are ignored, so every edge has the same weight");
            warnings.push(sheet.point(found, line.trim(), "the first such line"));
        }
    }
}

/// Two names that differ only in capitals, a last full stop, or how their letters are encoded.
fn near_twins<'s>(names: &[&'s str]) -> Option<[&'s str; 2]> {
    let mut seen = FxHashMap::default();
    names.iter().find_map(|&name| {
        let plain: String = name.trim_end_matches('.').nfkc().flat_map(char::to_lowercase).collect();
        Some([seen.insert(plain, name)?, name])
    })
}
