//! Equations as LaTeX, for a document that loads amsmath.

use super::page::{FOR_READING, Line, Page};
use super::symbols::{escape, set_symbols, symbol};
use super::wrap::{Breaks, wrap};
use crate::base::greek;
use crate::base::number::exact;
use crate::derive::Readable;
use crate::math::expr::Op;
use crate::output::listing::Naming;
use crate::output::notation::{Form, Level, Notation};
use crate::output::put;

/// A page holds about this many fewer characters of mathematics than of plain text, and a line has at least this many.
const MARGIN: usize = 20;
const LEAST_ROOM: usize = 20;

const FRACTION: Form = Form {
    text: r"\frac{§0}{§1}",
    binds: Level::Power,
    operands: [Level::Any; 3],
};
const POWER: Form = Form {
    text: "{§0}^{§1}",
    binds: Level::Power,
    operands: [Level::Atom, Level::Any, Level::Any],
};
const CASES: Form = Form {
    text: r"{\begin{cases}§1 & \text{if } §0 \\ §2 & \text{otherwise}\end{cases}}",
    binds: Level::Any,
    operands: [Level::Any; 3],
};

pub(in crate::output) const NOTATION: Notation = Notation {
    spellings: &[
        (Op::Mul, r"§0\,§1"),
        (Op::Le, r"§0 \le §1"),
        (Op::Ge, r"§0 \ge §1"),
        (Op::Eq, "§0 = §1"),
        (Op::Ne, r"§0 \ne §1"),
        (Op::And, r"§0 \land §1"),
        (Op::Or, r"§0 \lor §1"),
        (Op::Not, r"\lnot §0"),
        (Op::Min, r"\min\left(§0, §1\right)"),
        (Op::Max, r"\max\left(§0, §1\right)"),
        (Op::Exp, r"\exp\left(§0\right)"),
        (Op::Ln, r"\ln\left(§0\right)"),
        (Op::Sin, r"\sin\left(§0\right)"),
        (Op::Cos, r"\cos\left(§0\right)"),
        (Op::Tanh, r"\tanh\left(§0\right)"),
        (Op::Log10, r"\log_{10}\left(§0\right)"),
        (Op::Floor, r"{\left\lfloor §0\right\rfloor}"),
        (Op::Ceil, r"{\left\lceil §0\right\rceil}"),
        (Op::Mod, r"\operatorname{mod}\left(§0, §1\right)"),
        (Op::Phi, r"\Phi\left(§0\right)"),
        (Op::Sqrt, r"\sqrt{§0}"),
        (Op::Abs, r"{\left|§0\right|}"),
    ],
    forms: &[(Op::Div, FRACTION), (Op::Pow, POWER)],
    condition: CASES,
    truth: Some(Form::closed(r"{\left[§0\right]}")),
    is_strict: true,
    number,
    brackets: [r"\left(", r"\right)"],
};

pub(in crate::output) const NAMING: Naming = Naming {
    spell: greek::plain_spelling,
    reserved: "",
    sharing: FOR_READING,
};

fn number(value: f64) -> String {
    let text = exact(value);
    match text.split_once('e') {
        Some((digits, power)) => format!(r"{digits} \times 10^{{{power}}}"),
        None => text,
    }
}

pub(crate) fn equations(readable: &Readable, width: usize) -> String {
    let is_recurrence = readable.equations.period.is_some();
    let mut page = Page::new(readable, &NAMING);
    let next_values: Vec<_> = page
        .listing
        .variable_names()
        .into_iter()
        .map(|name| symbol(name, Some("t+1")))
        .collect();
    set_symbols(&mut page.listing, is_recurrence.then_some("t"));
    let printer = page.listing.printer(&NOTATION);

    let left = |position: usize| {
        if is_recurrence {
            next_values[position].clone()
        } else {
            format!(
                r"\frac{{\mathrm{{d}}{}}}{{\mathrm{{d}}t}}",
                page.listing.variable_name(position)
            )
        }
    };
    let total_first = |law: Line| Line {
        left: law.right,
        right: law.left,
    };
    let laws: Vec<_> = page.laws(&printer).into_iter().map(total_first).collect();

    let mut out = String::new();
    write_aligned(&mut out, "", &page.equations(&printer, left), width);
    write_aligned(&mut out, "where\n", &page.definitions_for_people(&printer), width);
    write_aligned(&mut out, "with the conservation laws\n", &laws, width);

    let assumptions = page.assumptions(&printer);
    if !assumptions.is_empty() {
        put!(out, "assuming ${}$.", assumptions.join("$, $"));
    }
    for remark in &readable.equations.remarks {
        put!(out, "{}", escape(remark));
    }

    let events = readable.equations.interventions.as_written();
    if !events.is_empty() {
        put!(out, "The events are:\n\\begin{{itemize}}");
        for event in events {
            put!(out, "  \\item {}", escape(event).replace("-$>$", r"$\to$"));
        }
        put!(out, "\\end{{itemize}}");
    }
    out
}

/// Writes `lead` and the lines, unless there are none.
fn write_aligned(out: &mut String, lead: &str, lines: &[Line], width: usize) {
    if lines.is_empty() {
        return;
    }

    let row = |Line { left, right }: &Line| {
        let room = width.saturating_sub(measure(left) + MARGIN).max(LEAST_ROOM);
        let pieces = wrap(right, room, Breaks::AtTheTop, measure);
        format!("  {left} &= {}", pieces.join(" \\\\\n    &\\quad {}"))
    };
    let rows: Vec<_> = lines.iter().map(row).collect();
    put!(
        out,
        "{lead}\\begin{{align*}}\n{}\n\\end{{align*}}",
        rows.join(" \\\\\n")
    );
}

/// Roughly how many characters wide some mathematics is. With a fraction in it, it is a fifth narrower than its parts.
fn measure(text: &str) -> usize {
    let visible = |plain: &str| plain.chars().filter(|&character| !"{}_^,".contains(character)).count();
    let mut pieces = text.split('\\');
    let mut width = pieces.next().map_or(0, visible);

    for command in pieces {
        // `\mathit`, `\left`, `\right`, `\frac` and `\,` draw no symbol of their own.
        let is_symbol = !command.starts_with(['m', 'l', 'r', 'f', ',']);
        let rest = command.trim_start_matches(|letter: char| letter.is_ascii_alphabetic());
        width += usize::from(is_symbol) + visible(rest);
    }
    if text.contains(r"\frac") { width * 4 / 5 } else { width }
}
