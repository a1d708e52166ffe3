//! Equations as plain text, in our own syntax.

use super::page::{FOR_READING, Line, Page, is_derived};
use super::wrap::{Breaks, wrap};
use crate::derive::Readable;
use crate::math::expr::{Expr, Graph, Memo, Node};
use crate::output::listing::Naming;
use crate::output::notation::OURS;
use crate::output::printer::Printer;
use crate::output::put;
use unicode_width::UnicodeWidthStr;

/// A longer left side sticks out, rather than push every other `=` along.
const WIDEST_ALIGNED: usize = 24;
/// However narrow the page, a line has this much room.
const LEAST_ROOM: usize = 10;
/// What the later lines of a remark start with.
const HANG: &str = "    ";

const NAMING: Naming = Naming {
    spell: |name| {
        if is_derived(name) || is_compound(name) {
            name.into()
        } else {
            quoted(name)
        }
    },
    reserved: "",
    sharing: FOR_READING,
};

/// Whether it is such as `E:S`, `Clients:Idle` or `$s`, which is printed as it was written.
fn is_compound(name: &str) -> bool {
    let mut words = name.strip_prefix('$').unwrap_or(name).split(':');
    words.all(|word| quoted(word) == word)
}

/// A name as our own syntax would have it, in quotes if it needs them.
pub(crate) fn quoted(name: &str) -> String {
    let is_plain = name.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && name
            .chars()
            .all(|character| character.is_alphanumeric() || "_'@".contains(character))
        && !["if", "then", "else"].contains(&name);
    if is_plain {
        name.into()
    } else if name.contains('"') {
        format!("'{name}'")
    } else {
        format!("\"{name}\"")
    }
}

/// One expression, with `variables` for the names of the variables.
pub(crate) fn expression(graph: &Graph, variables: &[String], root: Expr) -> String {
    // A definition is printed by its name, so what lies below it needs none.
    let is_open = |expr| !matches!(graph.node(expr), Node::Named(..));
    let open = graph.below(is_open(root).then_some(root).as_slice(), is_open);
    let shown = open
        .into_iter()
        .flat_map(|part| graph.node(part).inputs())
        .chain([root]);

    let name = |expr| match graph.node(expr) {
        Node::Named(label, _) => Some((expr, graph.label(label).to_owned())),
        Node::Variable(position) => Some((expr, variables.get(position)?.clone())),
        _ => None,
    };
    let names: Memo<_> = shown.filter_map(name).collect();
    Printer {
        graph,
        notation: &OURS,
        names: &names,
    }
    .print(root)
}

pub(crate) fn equations(readable: &Readable, width: usize) -> String {
    let page = Page::new(readable, &NAMING);
    let printer = page.listing.printer(&OURS);
    let mut out = String::new();

    let left = |position: usize| {
        let name = page.listing.variable_name(position);
        if readable.equations.period.is_some() {
            format!("{name}'")
        } else {
            format!("d{name}/dt")
        }
    };
    write_aligned(&mut out, "", &page.equations(&printer, left), width);

    let definitions = page.definitions_for_people(&printer);
    if !definitions.is_empty() {
        put!(out, "\nwhere");
        write_aligned(&mut out, "  ", &definitions, width);
    }

    let events = readable.equations.interventions.as_written();
    if !events.is_empty() {
        put!(out, "\nEvents:");
    }
    for event in events {
        put!(out, "  {}", wrapped(event, width));
    }

    let laws = page.laws(&printer);
    if !laws.is_empty() {
        put!(out, "\nConserved:");
    }
    for Line { left, right } in laws {
        put!(out, "  {}", wrapped(&format!("{left} = {right}"), width));
    }

    let assumptions = page.assumptions(&printer);
    if !assumptions.is_empty() {
        put!(
            out,
            "\n{}",
            wrapped(&format!("Assumes {}.", assumptions.join(", ")), width)
        );
    }

    let remarks = &readable.equations.remarks;
    if !remarks.is_empty() {
        put!(out);
    }
    for remark in remarks {
        put!(out, "{}", wrapped(remark, width));
    }
    out
}

/// Writes lines with each `=` under the last.
fn write_aligned(out: &mut String, indent: &str, lines: &[Line], width: usize) {
    let lefts = lines.iter().map(|line| line.left.width());
    let column = lefts.filter(|&left| left <= WIDEST_ALIGNED).max().unwrap_or(0);

    for Line { left, right } in lines {
        let padding = " ".repeat(column.saturating_sub(left.width()));
        let head = format!("{indent}{left}{padding} = ");
        let hang = " ".repeat(head.width().min(width / 2));
        put!(
            out,
            "{head}{}",
            lines_within(right, width.saturating_sub(head.width())).join(&format!("\n{hang}"))
        );
    }
}

fn wrapped(text: &str, width: usize) -> String {
    lines_within(text, width.saturating_sub(HANG.len())).join(&format!("\n{HANG}"))
}

fn lines_within(text: &str, room: usize) -> Vec<&str> {
    wrap(text, room.max(LEAST_ROOM), Breaks::Anywhere, UnicodeWidthStr::width)
}
