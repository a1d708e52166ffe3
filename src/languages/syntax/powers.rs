//! Refuses the powers that the original tools of Bio-PEPA and grouped PEPA read otherwise than mathematics does.

use super::file::{Dialect, File};
use super::tree::{Term, TermId};
use crate::base::{Diagnostic, Notes, Span, error};
use crate::math::expr::Op;

/// A message shows no more of an operand than this many bytes.
const LONGEST_SHOWN: usize = 40;

/// Those tools take `2^3^2` for 64 and `-2^2` for 4. Only GPA takes a sign before anything but a number.
pub(super) fn check(file: &File, dialect: Dialect, notes: &mut Notes) {
    let tree = &file.tree;
    let text = |id: TermId| match file.code_at(tree.span(id)) {
        short if short.len() <= LONGEST_SHOWN => short,
        _ => "…",
    };

    for (id, term) in tree.iter() {
        let readings = match *term {
            Term::Binary(Op::Pow, first, rest) if let Some([second, third]) = bare_power(file, rest) => {
                let [a, b, c] = [first, second, third].map(text);
                [format!("({a}^{b})^{c}"), format!("{a}^({b}^{c})")]
            }
            // Only counts side by side bind more tightly than `^`.
            Term::Binary(Op::Pow, base, exponent)
                if let Term::Binary(op @ (Op::Mul | Op::Pow), first, last) = tree[base]
                    && tree.span(base).start == tree.span(first).start =>
            {
                let [a, b, c] = [first, last, exponent].map(text);
                let sign = if op == Op::Mul { "*" } else { "^" };
                [format!("({a}{sign}{b})^{c}"), format!("{a}{sign}({b}^{c})")]
            }
            Term::Unary(Op::Neg, rest)
                if let Some([base, exponent]) = bare_power(file, rest)
                    && (dialect == Dialect::Gpepa || file.code_at(tree.span(base)).parse::<f64>().is_ok()) =>
            {
                let [a, b] = [base, exponent].map(text);
                [format!("(-{a})^{b}"), format!("-({a}^{b})")]
            }
            _ => continue,
        };
        notes.push(ambiguous(tree.span(id), &readings));
    }
}

/// The base and the exponent of a power that has no parentheses around it. That of a count binds tightest in GPA too.
fn bare_power(file: &File, id: TermId) -> Option<[TermId; 2]> {
    let tree = &file.tree;
    let Term::Binary(Op::Pow, base, exponent) = tree[id] else {
        return None;
    };
    let is_bare = tree.span(id).start == tree.span(base).start;
    (is_bare && !matches!(tree[base], Term::Count(_))).then_some([base, exponent])
}

fn ambiguous(span: Span, [original, usual]: &[String; 2]) -> Diagnostic {
    error::syntax("this power is ambiguous")
        .at(span, "tools read this in two ways")
        .help(format!(
            "write `{original}` for what the original tool does, or `{usual}` for what mathematics means"
        ))
}
