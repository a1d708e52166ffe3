//! The common slips in grouped PEPA, and in its plain format.

use super::stop::Stop;
use crate::base::{Diagnostic, error};
use crate::languages::syntax::scan::starts_activity;

const REACTION: &str = "write `{S} + {I} -> {I} + {I} @ {S}{I} * r;`";
const GROUPS: &str = "write `Clients{Idle[10] | Busy[2]} <request> Servers{Server[3]}`";

pub(super) fn explain(stop: &Stop) -> Option<Diagnostic> {
    let Stop { before, rest, next, .. } = *stop;
    let is_reaction = !stop.is_in_definition() && (before.contains("->") || rest.contains("->"));
    let is_system = !stop.is_in_definition() && !is_reaction && !rest.contains('=');

    let (message, help) = match next {
        "{" if stop.is_in_definition() || before.contains('@') => (
            "a product needs its `*`",
            "only counts stand side by side, as in `r * {S}{I}`",
        ),
        "<" if is_system && stop.inside.starts_with('{') => (
            "the members of a group do not cooperate with each other",
            "put them in two groups, or write `P <a> Q[n]` for n pairs",
        ),
        "," if starts_activity(stop.inside)
            && rest[1..].split(')').next().is_some_and(|own| !own.contains(['(', ','])) =>
        {
            (
                "only a passive activity has a weight",
                "write `(a, T, w)`, or `(a, w * r)`",
            )
        }
        _ if is_reaction && !before.contains('@') => {
            if !rest.contains('@') {
                ("`@` comes before the rate of a reaction", REACTION)
            } else {
                ("each side of a reaction is a sum of names in braces", REACTION)
            }
        }
        "," if is_system && stop.inside.starts_with('{') => ("the members of a group are divided by `|`", GROUPS),
        "" | "[" | "<" | "|" if is_system && !before.contains('{') && !stop.wants_operand() => {
            ("the system is made of groups, each with a label", GROUPS)
        }
        "[" if stop.is_in_definition() && !stop.wants_operand() => ("copies belong in a group of the system", GROUPS),
        _ => return None,
    };
    Some(error::syntax(message).at(stop.place(), "not understood").help(help))
}
