//! The common slips, one rule for each.

use super::stop::Stop;
use crate::base::{Diagnostic, error};
use crate::languages::syntax::file::Dialect;
use crate::languages::syntax::scan::{ends_activity, first_token, is_in_name, starts_activity};

type Rule = fn(&Stop) -> Option<Diagnostic>;

/// The more particular come first.
pub(super) const RULES: [Rule; 18] = [
    decimal_comma,
    activity_without_full_stop,
    arrow,
    rate_before_action,
    activity_without_comma,
    broken_cooperation,
    single_bar,
    bow_tie,
    double_star,
    misplaced_equals,
    foreign_comment,
    unclosed_quote,
    missing_operand,
    unclosed_bracket,
    unopened_bracket,
    unfinished_condition,
    early_end,
    stray_token,
];

const PREFIX: &str = "a prefix is `(action, rate).Next`";
const BRANCH: &str = "a branch is `weight.action:Next`";
const CHOICE: &str = "the branches of a choice are joined by `+`";

fn is_digits(token: &str) -> bool {
    !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_digit())
}

/// `0,5`
fn decimal_comma(stop: &Stop) -> Option<Diagnostic> {
    let whole = stop.previous;
    let fraction = first_token(stop.rest.strip_prefix(',')?);
    if !is_digits(whole) || !is_digits(fraction) {
        return None;
    }

    let mut help = format!("write `{whole}.{fraction}`");
    if fraction.len() == 3 && whole != "0" {
        help += &format!(", or `{whole}{fraction}` if it is a whole number");
    }
    let found = error::syntax("a number takes a decimal point, and no commas");
    Some(found.at(stop.here, "this comma is inside a number").help(help))
}

/// `(a, r) P`
fn activity_without_full_stop(stop: &Stop) -> Option<Diagnostic> {
    let label = match stop.next {
        _ if !stop.is_pepa() || !ends_activity(stop.before) => return None,
        _ if stop.next_is_operand() => "put `.` before this",
        "," | ":" => "this should be `.`",
        _ => return None,
    };
    Some(
        error::syntax("an activity is followed by a full stop")
            .at(stop.here, label)
            .help(PREFIX),
    )
}

/// `(a, r) -> P`
fn arrow(stop: &Stop) -> Option<Diagnostic> {
    let fits = stop.is_pepa() && stop.before.ends_with('-') && stop.next == ">";
    fits.then(|| {
        error::syntax("PEPA has no arrow")
            .at(stop.behind.to(stop.here), "this should be `.`")
            .help(PREFIX)
    })
}

/// What has been read of something that may be an activity, and has no comma yet.
fn start_of_activity<'t>(stop: &Stop<'t>) -> Option<&'t str> {
    let start = stop.inside.strip_prefix('(')?.trim_start();
    (stop.is_pepa() && stop.open_cooperation().is_none() && !start.contains(',')).then_some(start)
}

/// `(1.0, a)`
fn rate_before_action(stop: &Stop) -> Option<Diagnostic> {
    let first = start_of_activity(stop)?;
    (stop.next == "," && !stop.wants_operand()).then(|| {
        error::syntax("an activity starts with the name of its action")
            .at(stop.span_of(first, first.len()), "this is not the name of an action")
            .help("the action comes first, then the rate: `(action, rate)`")
    })
}

/// `(a r).P`
fn activity_without_comma(stop: &Stop) -> Option<Diagnostic> {
    let is_one_word = start_of_activity(stop)? == stop.previous;
    let (_, after) = stop.rest.split_once(')')?;
    let is_prefix = after.trim_start().starts_with('.');
    let lacks_comma = stop.next_is_operand() || stop.next == ";" || stop.next == ":";

    (is_one_word && is_prefix && lacks_comma).then(|| {
        error::syntax("a comma separates an action from its rate")
            .at(stop.behind, "put `,` after this")
            .help(PREFIX)
    })
}

/// `P <a b> Q` or `P <a, b Q`
fn broken_cooperation(stop: &Stop) -> Option<Diagnostic> {
    let list = stop.open_cooperation()?;
    let may_be_comparison = stop.previous.starts_with('<') && !stop.rest.contains('>');
    if may_be_comparison {
        return None;
    }

    let is_closed = stop.rest.split('<').next().is_some_and(|rest| rest.contains('>'));
    let found = if is_closed {
        error::syntax("a cooperation lists the names of actions, with commas between")
            .at(stop.here, "this does not fit the list")
    } else {
        error::syntax("this `<` is never closed").at(stop.span_of(list, 1), "it needs a `>`")
    };
    Some(found.help("a cooperation is `P <a, b> Q`"))
}

/// `P | Q`
fn single_bar(stop: &Stop) -> Option<Diagnostic> {
    let sign = if stop.is_wsccs() { "*" } else { "||" };
    (stop.next == "|" && stop.dialect.is_some()).then(|| {
        error::syntax(format!("components in parallel are joined by `{sign}`")).at(stop.here, format!("write `{sign}`"))
    })
}

/// `P ⋈ Q`
fn bow_tie(stop: &Stop) -> Option<Diagnostic> {
    (stop.is_pepa() && matches!(stop.next, "⋈" | "⊠")).then(|| {
        error::syntax("a cooperation is typed as `P <a, b> Q`")
            .at(stop.here, "list the shared actions between `<` and `>`")
    })
}

/// `a**b`
fn double_star(stop: &Stop) -> Option<Diagnostic> {
    let fits = stop.previous == "*" && stop.next == "*";
    fits.then(|| error::syntax("a power is written with `^`").at(stop.behind.to(stop.here), "write `^`"))
}

/// `r = if x = 1 …` or `birth-rate = 1`
fn misplaced_equals(stop: &Stop) -> Option<Diagnostic> {
    match stop.next {
        "=" if stop.is_in_definition() || stop.dialect.is_none() => Some(
            error::syntax("`=` defines a name; a comparison is `==`").at(stop.here, "a definition cannot start here"),
        ),
        "=" | "≝" => {
            let head = stop.before.trim_start();
            let found = error::syntax("a definition starts with one name")
                .at(stop.span_of(head, head.len()).to(stop.here), "this is not a name")
                .help("a name starts with a letter and has no spaces or hyphens, unless it is in \"quotes\"");
            Some(found)
        }
        _ => None,
    }
}

/// `% a remark`, where that is not a comment.
fn foreign_comment(stop: &Stop) -> Option<Diagnostic> {
    let fits = stop.next == "#" || stop.next == "%" && stop.dialect != Some(Dialect::Pepa);
    let help = if stop.next == "%" {
        "a comment starts with `//`, and a remainder is `mod(a, b)`"
    } else {
        "a comment starts with `//`"
    };
    fits.then(|| not_understood(stop).help(help))
}

fn unclosed_quote(stop: &Stop) -> Option<Diagnostic> {
    let after = stop.rest.strip_prefix(['"', '\'']).filter(|_| stop.next.len() == 1)?;
    let is_closed = after.lines().next().unwrap_or_default().contains(stop.next);
    (!is_closed).then(|| error::syntax("this quotation mark is never closed").at(stop.here, "the name opens here"))
}

/// `a + ;`
fn missing_operand(stop: &Stop) -> Option<Diagnostic> {
    let Stop { previous, next, .. } = *stop;
    let is_operator = next.starts_with(|c| "+*×/^.:,<>|&".contains(c));
    if !stop.wants_operand() || !(next.is_empty() || stop.next_closes() || is_operator) {
        return None;
    }

    let what = match previous {
        "" => {
            return Some(error::syntax("an expression is missing").at(stop.here, "something should come before this"));
        }
        "." if stop.is_pepa() => "the next state",
        ":" if stop.is_wsccs() => "the next agent, or `0`,",
        "," if stop.is_pepa() && starts_activity(stop.inside) => "the rate",
        _ => "something",
    };
    Some(error::syntax(format!("{what} is missing after `{previous}`")).at(stop.behind, "nothing follows this"))
}

fn unclosed_bracket(stop: &Stop) -> Option<Diagnostic> {
    let bracket = stop.inside.get(..1)?;
    let partner = match bracket {
        "(" => ")",
        "[" => "]",
        _ => "}",
    };
    let starts_next_activity = stop.next == "," && stop.is_pepa() && !stop.inside.contains('[');
    if stop.next == partner || !(stop.next.is_empty() || stop.next_closes() || starts_next_activity) {
        return None;
    }

    let found =
        error::syntax(format!("this `{bracket}` is never closed")).at(stop.span_of(stop.inside, 1), "it opens here");
    Some(match stop.next {
        "" => found.help(format!("add the `{partner}`")),
        _ => found.at(stop.here, format!("expected `{partner}` before this")),
    })
}

fn unopened_bracket(stop: &Stop) -> Option<Diagnostic> {
    (stop.next_closes() && stop.inside.is_empty()).then(|| {
        error::syntax(format!("this `{}` closes nothing", stop.next))
            .at(stop.here, "remove it, or add the opening bracket")
    })
}

/// `if a then b`
fn unfinished_condition(stop: &Stop) -> Option<Diagnostic> {
    let count = |word: &str| {
        stop.before
            .split(|c| !is_in_name(c))
            .filter(|token| *token == word)
            .count()
    };
    let missing = if count("if") > count("then") { "then" } else { "else" };

    (count("if") > count("else")).then(|| {
        error::syntax(format!("this condition lacks its `{missing}`"))
            .at(stop.behind, format!("expected `{missing}` after this"))
            .help("write `if condition then a else b`")
    })
}

fn early_end(stop: &Stop) -> Option<Diagnostic> {
    stop.next
        .is_empty()
        .then(|| error::syntax("the text stops too soon").at(stop.behind, "more should follow this"))
}

/// Anything but a second operand in a row.
fn stray_token(stop: &Stop) -> Option<Diagnostic> {
    if stop.next_is_operand() && !stop.wants_operand() {
        return None;
    }

    let help = match stop.next {
        "," if stop.is_pepa() => "join the branches of a choice with `+`, and components with `||`",
        "," if stop.is_wsccs() => "join the branches of a choice with `+`, and agents with `*`",
        next if stop.is_wsccs() && (next == "[" || stop.inside.starts_with('[')) => {
            "copies are `A{n}`, a restriction is `[{tick}]`, and a relabelling is `[new/old]`"
        }
        "{" if stop.is_pepa() => "copies are `P[n]`, and hiding is `P / {a}`",
        ":" if stop.is_pepa() => "a definition ends with `;`, and a prefix is `(action, rate).Next`",
        _ => return Some(not_understood(stop)),
    };
    Some(not_understood(stop).help(help))
}

fn not_understood(stop: &Stop) -> Diagnostic {
    error::syntax(format!("`{}` does not belong here", stop.next.escape_debug())).at(stop.here, "not understood")
}

/// Two operands in a row, which is all that the rules leave.
pub(super) fn missing_between(stop: &Stop) -> Diagnostic {
    let Stop {
        before,
        rest,
        previous,
        next,
        ..
    } = *stop;
    let is_first_word = stop.dialect.is_some() && before.trim_start().trim_start_matches('#').trim_start() == previous;
    let branch = before.rsplit(['+', '=', '≝']).next().unwrap_or_default();
    let has_colon = branch.contains(':');
    let colon_follows = rest.split('+').next().is_some_and(|rest| rest.contains(':'));
    let ends_with_action = !is_digits(previous) && (branch.contains('.') || previous == "tick");

    let (missing, help) = if is_first_word && rest.contains(['=', '≝']) {
        ("`_`", "a name has no spaces, unless it is in \"quotes\"")
    } else if is_first_word {
        ("`=`", "a definition is `Name = …;`")
    } else if stop.is_pepa() && starts_activity(rest) || stop.is_wsccs() && has_colon && colon_follows {
        ("`+`", CHOICE)
    } else if stop.is_wsccs() && colon_follows {
        ("`.`", BRANCH)
    } else if stop.is_wsccs() && !has_colon && ends_with_action {
        ("`:`", BRANCH)
    } else if stop.is_pepa() && !stop.is_in_definition() {
        ("an operator", "join components with `||` or `<actions>`")
    } else {
        ("an operator", "a product needs its `*`, and a definition ends with `;`")
    };
    error::syntax(format!("{missing} is missing between `{previous}` and `{next}`"))
        .at(stop.behind.to(stop.here), "between these")
        .help(help)
}
