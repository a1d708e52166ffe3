//! Names as LaTeX would have them.

use super::page::is_derived;
use crate::base::greek;
use crate::base::sort;
use crate::math::expr::Node;
use crate::output::listing::Listing;
use rustc_hash::FxHashSet;

/// The last parts of a name that stand for a mark above it.
const ACCENTS: [&str; 3] = ["tilde", "hat", "bar"];

/// Text that pdflatex sets as it stands.
pub(in crate::output) fn escape(text: &str) -> String {
    text.chars().map(escape_character).collect()
}

fn escape_character(character: char) -> String {
    if let Some(letter) = greek::name_of(character) {
        return format!("$\\{letter}$");
    }

    let is_in_plain_fonts = matches!(character, ' '..='~' | 'À'..='ÿ') && !"ÐÞðþ".contains(character);
    match character {
        '#' | '$' | '%' | '&' | '_' => format!("\\{character}"),
        '{' | '}' => format!("$\\{character}$"),
        '<' | '>' | '|' => format!("${character}$"),
        '\\' => r"$\backslash$".into(),
        '~' => r"$\sim$".into(),
        '^' => r"\^{}".into(),
        '[' | ']' | '*' => format!("{{{character}}}"),
        _ if is_in_plain_fonts => character.into(),
        _ => format!("U+{:04X}", u32::from(character)),
    }
}

/// Replaces each name of a listing by its symbol. Two that would look alike are set as they were typed.
/// `step` is a last subscript for the variables.
pub(in crate::output) fn set_symbols(listing: &mut Listing, step: Option<&str>) {
    let mut names: Vec<_> = listing.names.iter_mut().collect();
    sort::ascending(&mut names);

    // A step can be a tick, while time counts cycles.
    let is_t_free = step.is_none() && names.iter().all(|(_, name)| *name != "t");
    let mut seen = FxHashSet::default();
    for (&expr, name) in names {
        let pretty = match listing.graph.node(expr) {
            Node::Variable(_) => symbol(name, step),
            Node::Time if is_t_free => "t".into(),
            _ => symbol(name, None),
        };
        *name = if seen.insert(pretty.clone()) {
            pretty
        } else {
            as_typed(name)
        };
    }
}

fn as_typed(name: &str) -> String {
    format!("\\textit{{{}}}", escape(name))
}

/// A name in mathematics: `beta_tilde`, `I_U`, `S0` and `P@1` become β̃, I_U, S₀ and P₁.
pub(in crate::output) fn symbol(name: &str, last_subscript: Option<&str>) -> String {
    if let Some(open) = name.find(['[', '(']).filter(|_| is_derived(name)) {
        return derived_symbol(name, open);
    }

    let stem = name.trim_end_matches('\'');
    let primes = &name[stem.len()..];
    let parts = parts_of(stem);
    let first = parts[0];
    let letters = first.trim_end_matches(|last: char| last.is_ascii_digit());
    let has_number = !letters.is_empty() && !is_band(first) && letters != first;

    let mut base = word(if has_number { letters } else { first }, "it");
    let mut subscripts = Vec::new();
    if has_number {
        subscripts.push(first[letters.len()..].to_owned());
    }
    for part in &parts[1..] {
        if ACCENTS.contains(part) {
            base = format!("\\{part}{{{base}}}");
        } else {
            subscripts.push(word(part, "rm"));
        }
    }
    subscripts.extend(last_subscript.map(str::to_owned));

    if subscripts.is_empty() {
        format!("{base}{primes}")
    } else {
        format!("{base}{primes}_{{{}}}", subscripts.join(","))
    }
}

/// The words of a name between `_` and `@`, or the whole of one that is not made of such words.
fn parts_of(stem: &str) -> Vec<&str> {
    let parts: Vec<_> = stem.split(['_', '@']).collect();
    let is_word = |part: &&str| !part.is_empty() && part.chars().all(|own| own.is_alphanumeric() || own == ':');
    // The index of a member may be `-2`, or a band such as `0-4` or `65+`.
    if is_word(&parts[0]) && parts.iter().all(|part| is_word(part) || is_band(part)) {
        parts
    } else {
        vec![stem]
    }
}

fn is_band(text: &str) -> bool {
    let is_in_band = |character: char| character.is_ascii_digit() || "+-<>".contains(character);
    text.contains(|character: char| character.is_ascii_digit()) && text.chars().all(is_in_band)
}

/// `font` is `it` or `rm`, and serves a word of several letters.
fn word(text: &str, font: &str) -> String {
    let is_plain = text.chars().all(|character| character.is_ascii_alphanumeric());
    let is_number = text.chars().all(|character| character.is_ascii_digit());
    match greek::as_letter(text) {
        Some(letter) => format!("\\{letter}"),
        None if is_number || is_plain && text.len() == 1 => text.into(),
        None if is_band(text) && text.starts_with('-') => format!("{{{text}}}"),
        None if is_band(text) => format!("\\text{{{}}}", escape(text)),
        None if is_plain => format!("\\math{font}{{{text}}}"),
        None => as_typed(text),
    }
}

/// A pair such as `[SI]`, or a moment such as `cov(S,I)`, whose bracket opens at `open`.
fn derived_symbol(name: &str, open: usize) -> String {
    let (function, rest) = name.split_at(open);
    let (opening, rest) = rest.split_at(1);
    let (inside, closing) = rest.split_at(rest.len() - 1);

    let is_motif = function.is_empty();
    let arguments: Vec<_> = inside.split(',').map(if is_motif { states } else { product }).collect();
    let function = if is_motif {
        String::new()
    } else {
        format!(r"\operatorname{{{function}}}")
    };
    format!("{{{function}{opening}{}{closing}}}", arguments.join(","))
}

/// The inside of `E[S*I^2]`.
fn product(text: &str) -> String {
    let factor = |factor: &str| match factor.rsplit_once('^') {
        Some((base, power)) => format!("{{{}}}^{{{}}}", symbol(base, None), word(power, "it")),
        None => symbol(factor, None),
    };
    text.split('*').map(factor).collect::<Vec<_>>().join(r"\,")
}

/// The inside of `[SI_U]`, where a subscript runs to the next capital.
fn states(text: &str) -> String {
    let mut states = Vec::new();
    let mut state = String::new();
    for character in text.chars() {
        if character.is_uppercase() && !state.is_empty() && !state.ends_with('_') {
            states.push(std::mem::take(&mut state));
        }
        state.push(character);
    }
    states.push(state);
    states
        .iter()
        .map(|state| format!("{{{}}}", symbol(state, None)))
        .collect()
}
