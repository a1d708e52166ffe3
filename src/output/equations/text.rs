//! Equations as plain text, and what the other printed forms share with it.

use crate::derive::Readable;
use crate::math::algebra::Sharing;
use crate::math::expr::{Expr, Graph, Memo, Node};
use crate::output::listing::{Listing, Naming};
use crate::output::printer::{OURS, Printer};
use crate::output::put;
use unicode_width::UnicodeWidthStr;

pub(in crate::output) const FOR_READING: Sharing = Sharing {
    repeated: 18,
    single: usize::MAX,
};

/// A name as our own syntax would have it, in quotes if it needs them.
pub(crate) fn quoted(name: &str) -> String {
    let plain = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || "_'@".contains(c));
    if plain && !["if", "then", "else"].contains(&name) {
        name.into()
    } else if name.contains('"') {
        format!("'{name}'")
    } else {
        format!("\"{name}\"")
    }
}

/// Whether a name is one that we made for a pair or a moment, such as `[SI]` or `var(S)`.
pub(in crate::output) fn is_derived(name: &str) -> bool {
    ["[", "E[", "var(", "cov(", "m3(", "m4("]
        .iter()
        .any(|start| name.starts_with(start))
        && name.ends_with([']', ')'])
}

const NAMING: Naming = Naming {
    spell: |name| if is_derived(name) { name.into() } else { quoted(name) },
    reserved: "",
    sharing: FOR_READING,
};

/// One expression, with `variables` for the names of the variables.
pub(crate) fn expression(graph: &Graph, variables: &[String], expr: Expr) -> String {
    let name = |expr| match graph.node(expr) {
        Node::Named(label, _) => Some((expr, graph.label(label).to_owned())),
        Node::Variable(index) => Some((expr, variables.get(index)?.clone())),
        _ => None,
    };
    let is_open = |expr| !matches!(graph.node(expr), Node::Named(..));
    let open = graph.below(is_open(expr).then_some(expr).as_slice(), is_open);
    let parts = open
        .into_iter()
        .flat_map(|part| graph.node(part).inputs())
        .chain([expr]);
    Printer {
        graph,
        notation: &OURS,
        names: &parts.filter_map(name).collect::<Memo<_>>(),
    }
    .print(expr)
}

/// Readable equations, with their roots in the listing taken apart again.
pub(in crate::output) struct Page {
    pub listing: Listing,
    pub rhs: Vec<Expr>,
    pub laws: Vec<[Expr; 2]>,
    pub assumed: Vec<Expr>,
    /// The definitions that the page needs.
    pub definitions: Vec<Expr>,
    pub starts: Vec<Option<f64>>,
}

impl Page {
    pub fn new(readable: &Readable, naming: &Naming) -> Self {
        let equations = &readable.equations;
        let laws: Vec<_> = readable
            .laws
            .iter()
            .flat_map(|&crate::derive::Conserved { left, right }| [left, right])
            .collect();
        let roots = [&equations.rhs[..], &readable.assumed, &laws, &readable.eliminated].concat();
        let names: Vec<_> = equations
            .variables
            .iter()
            .map(|variable| variable.name.as_str())
            .collect();
        let listing = Listing::new(equations.graph.clone(), &names, &roots, naming);
        let (rhs, rest) = listing.roots.split_at(equations.rhs.len());
        let (assumed, rest) = rest.split_at(readable.assumed.len());
        let mut memo = Memo::default();
        let start = |variable: &crate::derive::Variable| {
            Some(listing.graph.evaluate(variable.start, &[], &mut memo)).filter(|start| start.is_finite())
        };
        Self {
            rhs: rhs.to_vec(),
            assumed: assumed.to_vec(),
            laws: rest[..laws.len()].chunks(2).map(|law| [law[0], law[1]]).collect(),
            definitions: listing.definitions.clone(),
            starts: equations.variables.iter().map(start).collect(),
            listing,
        }
    }
}

/// Breaks `text` before a `+` or `-` in as few brackets as can be, so that `measure` of each piece is within `room`.
pub(in crate::output) fn wrap(text: &str, room: usize, top_only: bool, measure: fn(&str) -> usize) -> Vec<&str> {
    let (mut pieces, mut start, mut depth) = (Vec::new(), 0, 0_i32);
    // The places where the current piece could end, each with its depth and the width before it.
    let (mut places, mut width, mut measured) = (Vec::<(usize, i32, usize)>::new(), 0, 0);
    for (at, c) in text.char_indices().chain([(text.len(), '\n')]) {
        depth += i32::from("({".contains(c)) - i32::from(")}".contains(c));
        let is_break =
            text[at..].starts_with(" + ") || text[at..].starts_with(" - ") || text[..at].ends_with(", ") && !top_only;
        if !(is_break && (depth == 0 || !top_only) || at == text.len()) {
            continue;
        }
        width += measure(&text[std::mem::replace(&mut measured, at)..at]);
        while width > room
            && let Some(best) = (0..places.len())
                .rev()
                .min_by_key(|&place| (places[place].2 < room / 3, places[place].1))
        {
            let (end, _, used) = places[best];
            pieces.push(text[std::mem::replace(&mut start, end)..end].trim());
            places.drain(..=best);
            places.iter_mut().for_each(|place| place.2 -= used);
            width -= used;
        }
        places.push((at, depth, width));
    }
    pieces.push(text[start..].trim());
    pieces
}

fn block(out: &mut String, indent: &str, lines: Vec<(String, String)>, width: usize) {
    let left = lines
        .iter()
        .map(|line| line.0.width())
        .filter(|&left| left <= 24)
        .max()
        .unwrap_or(0);
    for (name, value) in lines {
        let head = format!("{indent}{name}{} = ", " ".repeat(left.saturating_sub(name.width())));
        let hang = head.width().min(width / 2);
        let pieces = wrap(&value, width.saturating_sub(head.width()).max(10), false, |text| {
            text.width()
        });
        put!(out, "{head}{}", pieces.join(&format!("\n{}", " ".repeat(hang))));
    }
}

pub(crate) fn equations(readable: &Readable, width: usize) -> String {
    let page = Page::new(readable, &NAMING);
    let (listing, printer, mut out) = (&page.listing, page.listing.printer(&OURS), String::new());
    let left = |name: &str| {
        if readable.equations.period.is_some() {
            format!("{name}'")
        } else {
            format!("d{name}/dt")
        }
    };
    block(
        &mut out,
        "",
        listing
            .variables
            .iter()
            .zip(&page.rhs)
            .map(|(&variable, &rhs)| (left(listing.name(variable)), printer.print(rhs)))
            .collect(),
        width,
    );
    if !page.definitions.is_empty() {
        out += "\nwhere\n";
        block(
            &mut out,
            "  ",
            page.definitions
                .iter()
                .map(|&named| (listing.name(named).into(), printer.print(listing.body(named))))
                .collect(),
            width,
        );
    }
    let mut remark = |indent: &str, text: &str| {
        put!(
            out,
            "{indent}{}",
            wrap(text, width.saturating_sub(4).max(10), false, |text| text.width()).join("\n    ")
        )
    };
    for (at, law) in page.laws.iter().enumerate() {
        remark(
            if at == 0 { "\nConserved:\n  " } else { "  " },
            &format!("{} = {}", printer.print(law[0]), printer.print(law[1])),
        );
    }
    if !page.assumed.is_empty() {
        let pools: Vec<_> = page
            .assumed
            .iter()
            .map(|&pool| format!("{} > 0", printer.print(pool)))
            .collect();
        remark("\n", &format!("Assumes {}.", pools.join(", ")));
    }
    readable
        .equations
        .remarks
        .iter()
        .enumerate()
        .for_each(|(at, text)| remark(if at == 0 { "\n" } else { "" }, text));
    out
}
