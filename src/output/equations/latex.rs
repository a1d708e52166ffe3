//! Equations as LaTeX, for a document that loads amsmath.

use super::text::{FOR_READING, Page, is_derived, wrap};
use crate::base::greek;
use crate::base::number::exact;
use crate::derive::Readable;
use crate::math::expr::Op;
use crate::output::listing::{Listing, Naming};
use crate::output::printer::{Form, Level, Notation};
use crate::output::put;

const FRACTION: Form = Form(r"\frac{§0}{§1}", Level::Power, [Level::Any; 3]);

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
        (Op::Phi, r"\Phi\left(§0\right)"),
        (Op::Sqrt, r"\sqrt{§0}"),
        (Op::Abs, r"{\left|§0\right|}"),
    ],
    forms: &[
        (Op::Div, FRACTION),
        (
            Op::Pow,
            Form("{§0}^{§1}", Level::Power, [Level::Atom, Level::Any, Level::Any]),
        ),
    ],
    condition: Form(
        r"{\begin{cases}§1 & \text{if } §0 \\ §2 & \text{otherwise}\end{cases}}",
        Level::Any,
        [Level::Any; 3],
    ),
    truth: Some(Form::closed(r"{\left[§0\right]}")),
    strict: true,
    number: |value| {
        exact(value).split_once('e').map_or(exact(value), |(digits, power)| {
            format!(r"{digits} \times 10^{{{power}}}")
        })
    },
    brackets: [r"\left(", r"\right)"],
};

pub(in crate::output) const NAMING: Naming = Naming {
    spell: greek::plain_spelling,
    reserved: "",
    sharing: FOR_READING,
};

/// Text that pdflatex sets as it stands.
pub(in crate::output) fn escape(text: &str) -> String {
    let one = |c: char| match (c, greek::name_of(c)) {
        (_, Some(letter)) => format!("$\\{letter}$"),
        ('#' | '$' | '%' | '&' | '_', _) => format!("\\{c}"),
        ('{' | '}', _) => format!("$\\{c}$"),
        ('<' | '>' | '|', _) => format!("${c}$"),
        ('\\', _) => r"$\backslash$".into(),
        ('~', _) => r"$\sim$".into(),
        ('^', _) => r"\^{}".into(),
        ('[' | ']' | '*', _) => format!("{{{c}}}"),
        ('Ð' | 'Þ' | 'ð' | 'þ', _) => format!("U+{:04X}", c as u32),
        (' '..='~' | 'À'..='ÿ', _) => c.into(),
        _ => format!("U+{:04X}", c as u32),
    };
    text.chars().map(one).collect()
}

fn word(text: &str, font: &str) -> String {
    match greek::as_letter(text) {
        Some(letter) => format!("\\{letter}"),
        None if text.chars().all(|c| c.is_ascii_digit())
            || text.len() == 1 && text.chars().all(|c| c.is_ascii_alphabetic()) =>
        {
            text.into()
        }
        None if text.chars().all(|c| c.is_ascii_alphanumeric()) => format!("\\math{font}{{{text}}}"),
        None => format!("\\textit{{{}}}", escape(text)),
    }
}

/// A name in mathematics: `beta_tilde`, `I_U`, `S0` and `P@1` become β̃, I_U, S₀ and P₁. `more` is a last subscript.
pub(in crate::output) fn symbol(name: &str, more: Option<&str>) -> String {
    if is_derived(name)
        && let Some(open) = name.find(['[', '('])
    {
        let inside = name[open + 1..name.len() - 1].split(',').map(|product| {
            let factor = |factor: &str| {
                factor.rsplit_once('^').map_or_else(
                    || symbol(factor, None),
                    |(base, power)| format!("{{{}}}^{{{}}}", symbol(base, None), word(power, "it")),
                )
            };
            if open == 0 {
                joined_states(product)
            } else {
                product.split('*').map(factor).collect::<Vec<_>>().join(r"\,")
            }
        });
        let head = if open == 0 {
            String::new()
        } else {
            format!(r"\operatorname{{{}}}", &name[..open])
        };
        return format!(
            "{{{head}{}{}{}}}",
            &name[open..=open],
            inside.collect::<Vec<_>>().join(","),
            &name[name.len() - 1..]
        );
    }
    let stem = name.trim_end_matches('\'');
    let mut parts: Vec<_> = stem.split(['_', '@']).collect();
    if parts.contains(&"") || stem.contains(|c: char| !c.is_alphanumeric() && !"_@".contains(c)) {
        parts = vec![stem];
    }
    let letters = parts[0].trim_end_matches(|c: char| c.is_ascii_digit());
    let digits = Some(&parts[0][letters.len()..]).filter(|digits| !digits.is_empty() && !letters.is_empty());
    let mut base = word(if digits.is_some() { letters } else { parts[0] }, "it");
    let mut below: Vec<_> = digits.into_iter().map(str::to_owned).collect();
    for &part in &parts[1..] {
        if ["tilde", "hat", "bar"].contains(&part) {
            base = format!("\\{part}{{{base}}}")
        } else {
            below.push(word(part, "rm"))
        }
    }
    below.extend(more.map(Into::into));
    let below = if below.is_empty() {
        String::new()
    } else {
        format!("_{{{}}}", below.join(","))
    };
    format!("{base}{}{below}", &name[stem.len()..])
}

/// The inside of `[SI_U]`, where a subscript runs to the next capital.
fn joined_states(text: &str) -> String {
    let mut states = vec![String::new()];
    for c in text.chars() {
        let last = states.len() - 1;
        if c.is_uppercase() && !states[last].is_empty() && !states[last].ends_with('_') {
            states.push(c.into())
        } else {
            states[last].push(c)
        }
    }
    states
        .iter()
        .map(|state| format!("{{{}}}", symbol(state, None)))
        .collect()
}

/// Replaces each name of a listing by its symbol. Two that would look alike are set as they were typed.
pub(in crate::output) fn set_symbols(listing: &mut Listing, step: Option<&str>) {
    let mut seen = rustc_hash::FxHashSet::default();
    let mut names: Vec<_> = listing.names.iter_mut().collect();
    names.sort_unstable();
    for (&expr, name) in names {
        let pretty = symbol(
            name,
            step.filter(|_| matches!(listing.graph.node(expr), crate::math::expr::Node::Variable(_))),
        );
        *name = if seen.insert(pretty.clone()) {
            pretty
        } else {
            format!("\\textit{{{}}}", escape(name))
        };
    }
}

/// Roughly how many characters wide some mathematics is, with a fraction as wide as two thirds of its parts.
fn measure(text: &str) -> usize {
    let visible = |(at, piece): (usize, &str)| {
        let rest = if at == 0 {
            piece
        } else {
            piece.trim_start_matches(|c: char| c.is_ascii_alphabetic())
        };
        rest.chars().filter(|c| !"{}_^,".contains(*c)).count()
            + usize::from(at > 0 && !piece.starts_with(['m', 'l', 'r', 'f', ',']))
    };
    text.split('\\').enumerate().map(visible).sum::<usize>() * if text.contains(r"\frac") { 4 } else { 5 } / 5
}

pub(crate) fn equations(readable: &Readable, width: usize) -> String {
    let (mut page, discrete) = (Page::new(readable, &NAMING), readable.equations.period.is_some());
    let lefts: Vec<_> = page
        .listing
        .variables
        .iter()
        .map(|&variable| symbol(page.listing.name(variable), Some("t+1")))
        .collect();
    set_symbols(&mut page.listing, discrete.then_some("t"));
    let (listing, printer, mut out) = (&page.listing, page.listing.printer(&NOTATION), String::new());
    let mut align = |lead: &str, lines: Vec<(String, String)>| {
        let row = |(left, right): &(String, String)| {
            format!(
                "  {left} &= {}",
                wrap(right, width.saturating_sub(measure(left) + 20).max(20), true, measure)
                    .join(" \\\\\n    &\\quad {}")
            )
        };
        if !lines.is_empty() {
            put!(
                out,
                "{lead}\\begin{{align*}}\n{}\n\\end{{align*}}",
                lines.iter().map(row).collect::<Vec<_>>().join(" \\\\\n")
            );
        }
    };
    let left = |at: usize| {
        if discrete {
            lefts[at].clone()
        } else {
            format!(
                "\\frac{{\\mathrm{{d}}{}}}{{\\mathrm{{d}}t}}",
                listing.name(listing.variables[at])
            )
        }
    };
    align(
        "",
        page.rhs
            .iter()
            .enumerate()
            .map(|(at, &rhs)| (left(at), printer.print(rhs)))
            .collect(),
    );
    align(
        "where\n",
        page.definitions
            .iter()
            .map(|&named| (listing.name(named).into(), printer.print(listing.body(named))))
            .collect(),
    );
    align(
        "with the conservation laws\n",
        page.laws
            .iter()
            .map(|law| (printer.print(law[1]), printer.print(law[0])))
            .collect(),
    );
    if !page.assumed.is_empty() {
        put!(
            out,
            "assuming {}.",
            page.assumed
                .iter()
                .map(|&pool| format!("${} > 0$", printer.print(pool)))
                .collect::<Vec<_>>()
                .join(", ")
        );
    }
    readable
        .equations
        .remarks
        .iter()
        .for_each(|remark| put!(out, "{}", escape(remark)));
    out
}
