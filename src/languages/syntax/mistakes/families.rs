//! The common slips in sets, indices and tables.

use super::stop::Stop;
use crate::base::{Diagnostic, error};
use crate::languages::syntax::scan::{is_in_name, last_token};

const SUM: &str = "write `sum(j in ages, I(j))`, or `all(i in ages, S(i)[100])`";
const RANGE: &str = "a range is `1..n`, and has no step; a list is `{1, 3, 5}`";

pub(super) fn explain(stop: &Stop) -> Option<Diagnostic> {
    let found = in_path(stop)
        .or_else(|| in_binder(stop))
        .or_else(|| in_range(stop))
        .or_else(|| in_table(stop));
    let Slip { message, label, help } = found?;
    Some(error::syntax(message).at(stop.place(), label).help(help))
}

struct Slip {
    message: &'static str,
    label: &'static str,
    help: &'static str,
}

fn slip(message: &'static str, label: &'static str, help: &'static str) -> Option<Slip> {
    Some(Slip { message, label, help })
}

/// The word before the innermost open bracket.
fn opener<'t>(stop: &Stop<'t>) -> &'t str {
    last_token(stop.before[..stop.before.len() - stop.inside.len()].trim_end())
}

fn has_binder(text: &str) -> bool {
    text.split(|character| !is_in_name(character))
        .skip(1)
        .any(|word| word == "in")
}

/// `read(contacts.csv)`
fn in_path(stop: &Stop) -> Option<Slip> {
    if opener(stop) != "read" || !stop.inside.starts_with('(') || stop.inside.contains(['"', '\'']) {
        return None;
    }
    slip(
        "the path of a file goes in quotes",
        "not understood",
        "write `read(\"contacts.csv\")`",
    )
}

/// `sum(I(j), j in ages)`, `sum(j in ages)` or `sum(j = 1..3, …)`
fn in_binder(stop: &Stop) -> Option<Slip> {
    let is_loop = matches!(opener(stop), "sum" | "all") && stop.inside.starts_with('(');
    let is_first_word = stop.inside.get(1..).is_some_and(|read| read.trim() == stop.previous);
    match stop.next {
        "in" if stop.inside.starts_with('[') => slip(
            "indices go in round brackets",
            "not understood",
            "write `S(i in ages) = …;`",
        ),
        "in" if opener(stop) == "all" && is_first_word => slip(
            "`all` joins components, and a number belongs here",
            "not understood",
            "`sum` adds numbers, and a condition counts in it as 1 or 0",
        ),
        "in" if is_loop => slip(
            "a sum names its index first, and then what it adds",
            "not understood",
            SUM,
        ),
        "in" => slip(
            "`in` belongs before the `=` of a definition, or at the start of `sum(…)` or `all(…)`",
            "not understood",
            "to use one member, give its index alone, as in `S(i)`",
        ),
        "," if is_loop
            && has_binder(stop.inside)
            && !stop.wants_operand()
            && stop.inside.contains(['!', '=', '<', '>']) =>
        {
            slip(
                "a sum takes no condition of its own",
                "only one term follows the set",
                "write `sum(j in towns, if j != i then … else 0)`",
            )
        }
        "=" | ":" if is_loop && is_first_word => slip("an index is followed by `in` and its set", "write `in`", SUM),
        ")" | ":" | "|" if is_loop && has_binder(stop.inside) && !stop.inside.contains([',', '.']) => slip(
            "a comma comes after the set, and then what to add or join",
            "expected `,` here",
            SUM,
        ),
        _ => None,
    }
}

/// `1:3`, `1..9..2`, or a range where none belongs.
fn in_range(stop: &Stop) -> Option<Slip> {
    let last_index = stop.inside.rsplit(',').next().unwrap_or_default();
    let is_number = |token: &str| token.starts_with(|first: char| first.is_ascii_digit());
    let is_in_set = has_binder(last_index) || stop.is_pepa() && stop.inside.is_empty() && is_number(stop.previous);
    if matches!(stop.next, ":" | "to" | "by" | "step" | "…") && is_in_set {
        return slip("this is not how a range is written", "not understood", RANGE);
    }

    let is_at_dots = stop.rest.starts_with("..") || stop.before.ends_with('.') && stop.next == ".";
    if is_at_dots && (is_in_set || stop.before.contains("..")) {
        return slip("a range has two ends, with `..` between", "not understood", RANGE);
    }
    if is_at_dots && is_number(stop.previous) || is_at_dots && !stop.inside.is_empty() && opener(stop) != "." {
        return slip(
            "a range belongs after `in`, in the head of a definition, or in a definition of its own",
            "not understood",
            "a sum over part of a family is `sum(j in 1..3, I(j))`",
        );
    }
    None
}

/// `[1 2 3]`, or `size[ages] = …`
fn in_table(stop: &Stop) -> Option<Slip> {
    if stop.next == "=" && !stop.is_in_definition() && stop.before.ends_with(']') {
        return slip("indices go in round brackets", "before this", "write `size(ages) = …;`");
    }
    let is_first_word = stop.dialect.is_some() && stop.before.trim_start() == stop.previous;
    if stop.next == "(" && is_first_word && stop.rest.contains('=') {
        return slip(
            "no space comes between a name and its indices",
            "before this",
            "write `size(ages) = …;`",
        );
    }
    let is_table = stop.inside.starts_with('[') && matches!(opener(stop), "=" | "[" | ",");
    if is_table && !stop.wants_operand() && (stop.next_is_operand() || stop.next == "[") {
        return slip(
            "the entries of a table are divided by commas, and so are its rows",
            "put `,` before this",
            "write `[[8, 3], [3, 6]]`",
        );
    }
    None
}
