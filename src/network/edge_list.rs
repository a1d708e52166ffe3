//! Reads a contact network from an edge list.

use crate::model::Contacts;
use crate::source::{Diagnostic, Result, Source, Span, error, warning};
use petgraph::csr::Csr;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

const HEADINGS: &str = "source target from to src dst dest destination node vertex id weight ego alter person \
    individual contact u v i j head tail name";

/// The fields of a line. Where it has commas, semicolons or tabs, those alone divide it, so that names may hold spaces.
fn fields(line: &str) -> impl Iterator<Item = &str> {
    let line = if line.contains('"') && !line.starts_with('#') { line } else { line.split('#').next().unwrap_or(line) };
    let divider = ['\t', ';', ','].into_iter().find(|&mark| {
        let head = line.trim().split_once(mark).map(|(head, _)| head.trim());
        // In `1 2 0,5` or `a b {'x': 1, 'y': 2}` the mark is part of a weight.
        head.is_some_and(|head| {
            head.starts_with('"')
                || head.split_whitespace().count() < 3
                    && !head.split_whitespace().skip(1).any(|word| word.starts_with('{'))
                || mark == '\t'
        })
    });
    let mut quoted = false;
    let splits = move |c: char| {
        quoted ^= c == '"';
        !quoted && divider.map_or(c.is_whitespace(), |mark| c == mark)
    };
    line.split(splits).map(|field| field.trim().trim_matches('"').trim()).filter(|field| !field.is_empty())
}

/// What tells one node from another. Tools rewrite whole numbers as `7.0` or `1e+05`, but `1.1` and `1.10` are two labels.
fn node_key(name: &str) -> std::result::Result<u64, &str> {
    let number = name.parse::<f64>().ok().filter(|number| number.fract() == 0.0 && (0.0..1e15).contains(number));
    let padded = name.len() > 1 && name.starts_with('0') && !name.starts_with("0.") && !name.contains(['e', 'E']);
    number.filter(|_| !padded).map(|number| number as u64).ok_or(name)
}

fn is_heading(field: &str) -> bool {
    let lower = field.to_lowercase();
    let stem = lower.trim_end_matches(|c: char| c.is_ascii_digit() || "_ .".contains(c));
    HEADINGS.split(' ').any(|heading| {
        stem == heading || heading.len() > 3 && stem.starts_with(heading) && stem.len() <= heading.len() + 5
    })
}

/// The network, and any warnings about its file.
pub(crate) fn read(source: &Arc<Source>) -> Result<(Contacts, Vec<Diagnostic>)> {
    let text = &source.text;
    let span = |line: &str| {
        let start = line.as_ptr() as usize - text.as_ptr() as usize;
        Span::new(start, start + line.len())
    };
    let skipped = |line: &str| line.starts_with('%') || line.starts_with("sep=") || fields(line).next().is_none();
    let mut lines = text.lines().map(str::trim).filter(|line| !skipped(line)).peekable();
    let mut warnings = Vec::new();
    // Titles and a header: words above numbered nodes, or the usual headings if they name no node.
    let numbered = |line: &str| fields(line).take(2).filter(|field| field.parse::<f64>().is_ok()).count() == 2;
    let all_numbered = lines.clone().skip(3).take(1000).all(numbered) && lines.clone().take(4).any(numbered);
    for _ in 0..3 {
        let mut later = lines.clone().skip(1).flat_map(|line| fields(line).take(2));
        let is_header = |line: &&str| {
            let names: Vec<_> = fields(line).take(2).collect();
            let wordy = all_numbered && names.iter().all(|name| name.parse::<f64>().is_err())
                || names.iter().all(|name| is_heading(name));
            wordy && !later.any(|field| names.contains(&field))
        };
        let Some(line) = lines.next_if(is_header) else { break };
        warnings.push(
            warning("this line is taken as a header, not an edge")
                .at(span(line), "left out")
                .help("start it with `#` to silence this"),
        );
    }
    let (mut names, mut edges) = (FxHashMap::default(), Vec::new());
    let (mut loops, mut weights) = (Vec::new(), None);
    for line in lines {
        let mut parts = fields(line);
        let (Some(a), Some(b)) = (parts.next(), parts.next()) else {
            let found = error("an edge needs two node names").at(span(line), "there is only one here");
            return Err(found.help("divide them with a space, tab, comma or semicolon").within(source).into());
        };
        weights = weights.or(parts.next().filter(|&extra| extra != "{}").map(|_| line));
        let [a, b] = [a, b].map(|name| {
            let next = names.len() as u32;
            *names.entry(node_key(name)).or_insert(next)
        });
        if a == b { loops.push(line) } else { edges.extend([(a, b), (b, a)]) }
    }
    let words =
        || names.keys().filter_map(|key| key.err()).filter(|name| !name.parse::<f64>().is_ok_and(f64::is_finite));
    if let Some(word) = words().min().filter(|_| 4 * words().count() < names.len()) {
        warnings.push(
            warning(format!("most nodes are numbers, but `{word}` is not"))
                .at(span(word), "taken as a node of its own"),
        );
    }
    let listed = edges.len();
    edges.par_sort_unstable();
    edges.dedup();
    if let Some(line) = loops.first() {
        warnings.push(warning(format!("self loops are dropped ({} in all)", loops.len())).at(span(line), "the first"));
    }
    if let Some(line) = weights {
        warnings.push(
            warning("columns after the second are ignored, so every edge has the same weight")
                .at(span(line), "the first such line"),
        );
    }
    if listed > edges.len() {
        warnings.push(warning(format!(
            "repeated edges in {} are dropped ({} in all)",
            source.name,
            (listed - edges.len()) / 2
        )));
    }
    let graph = Csr::from_sorted_edges(&edges).ok().filter(|_| !edges.is_empty());
    let mut graph = graph
        .ok_or_else(|| error(format!("{} holds no edges", source.name)).help("give two node names on each line"))?;
    while graph.node_count() < names.len() {
        graph.add_node(());
    }
    Ok((Contacts(graph), warnings.into_iter().map(|found| found.within(source)).collect()))
}
