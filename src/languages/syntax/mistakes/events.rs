//! The common slips in an event.

use super::stop::Stop;
use crate::base::{Diagnostic, Span, error};
use crate::languages::syntax::scan::{first_token, is_in_name};

const FORMS: &str = "write `at 30: beta = 0.1`, `at 50 every 365: S -> V with 0.8` or `when I > 200: closed = 1`";

/// For text that is given as an event, and is none.
pub(in crate::languages::syntax) fn not_an_event(span: Span) -> Diagnostic {
    error::syntax("an event starts with `at` or `when`, and has a `:` before its effects")
        .at(span, "this is not an event")
        .help(FORMS)
}

/// Nothing means that the slip is within an expression.
pub(super) fn explain(stop: &Stop) -> Option<Diagnostic> {
    let statement = if stop.before.trim().is_empty() {
        stop.rest
    } else {
        stop.before.trim_start()
    };
    if first_token(statement) == "every" {
        let found =
            error::syntax("an event that repeats needs its first time").at(stop.here, "`at …` comes before this");
        return Some(found.help("write `at 0 every 7: …`"));
    }
    if stop.next == "%" {
        return Some(error::syntax("a percentage is not a number").at(stop.here, "write 80% as 0.8"));
    }

    match stop.before.rsplit_once(':') {
        None => in_timing(stop),
        Some((_, effects)) => in_effect(stop, effects.rsplit(',').next().unwrap_or(effects).trim()),
    }
}

fn in_timing(stop: &Stop) -> Option<Diagnostic> {
    let is_time = first_token(stop.before.trim_start()) == "at";
    let (message, label) = match stop.next {
        _ if !stop.inside.is_empty() || stop.wants_operand() => return None,
        "and" | "or" => ("conditions are joined by `&&` and `||`", "not understood"),
        "=" if is_time => ("`at` is followed by the time itself", "write `at 30`, with no `=`"),
        "=" => return None,
        "," if is_time => (
            "an event has one time, or one and a period",
            "write another statement, or use `every`",
        ),
        "until" | "to" if is_time => {
            let found = error::syntax("an event that repeats has no last time").at(stop.here, "not understood");
            return Some(found.help("let it do nothing later, as in `S -> V with 0.3 * (time <= 40)`"));
        }
        "every" if !is_time => (
            "only an event at a set time can repeat",
            "`when` already fires each time",
        ),
        _ if stop.rest.contains(':') => ("this is not a part of an event", "expected `:` before this"),
        _ => ("a `:` comes before the effects of an event", "expected `:` here"),
    };
    Some(error::syntax(message).at(stop.place(), label).help(FORMS))
}

/// `effect` is what has been read of the one at fault.
fn in_effect(stop: &Stop, effect: &str) -> Option<Diagnostic> {
    let is_transfer = effect.contains("->") || effect.contains('→');
    let has_chance = effect.split(|c| !is_in_name(c)).any(|word| word == "with");

    let (message, help) = if !stop.inside.is_empty() {
        return None;
    } else if effect.ends_with('=') && stop.rest.starts_with('>') {
        ("individuals move by `->`, not `=>`", "write `S -> V with 0.8`")
    } else if is_transfer && !has_chance {
        (
            "`->` is followed by a state or `0`, and then by `with` and a probability",
            "write `S -> V with 0.8`",
        )
    } else if is_transfer || effect.contains('=') {
        let starts_another = stop.next == "and" || stop.next_is_operand() && stop.rest.contains(['=', '>']);
        if !starts_another || stop.wants_operand() {
            return None;
        }
        (
            "the effects of an event are divided by commas",
            "write `I = I + 5, S = S - 5`, and end the event with `;`",
        )
    } else if ["+=", "-=", "*=", "/="].iter().any(|sign| stop.rest.starts_with(sign)) {
        (
            "a name is set with `=` alone",
            "write the name again, as in `I = I + 5`",
        )
    } else {
        (
            "an effect sets a name, or moves individuals",
            "write `beta = 0.1`, or `S -> V with 0.8`",
        )
    };
    Some(error::syntax(message).at(stop.place(), "not understood").help(help))
}
