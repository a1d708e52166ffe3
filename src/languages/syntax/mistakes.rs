//! Turns the place where parsing stopped into the slip that the modeller made.

use super::Dialect;
use crate::base::{Diagnostic, Span, error};

fn in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '\''
}

/// The word, or else the one character, at the start of `text`.
fn first_token(text: &str) -> &str {
    let word = text.len() - text.trim_start_matches(in_name).len();
    &text[..if word > 0 { word } else { text.ceil_char_boundary(1) }]
}

fn last_token(text: &str) -> &str {
    let word = text.trim_end_matches(in_name).len();
    &text[if word < text.len() {
        word
    } else {
        text.floor_char_boundary(word.saturating_sub(1))
    }..]
}

/// The positions of the brackets that are still open at the end of `text`.
fn open_brackets(text: &str) -> Vec<usize> {
    let mut open = Vec::new();
    for (at, c) in text.char_indices() {
        match c {
            '(' | '[' | '{' => open.push(at),
            ')' | ']' | '}' => drop(open.pop()),
            _ => {}
        }
    }
    open
}

/// Whether `text` starts with `(name,`.
fn starts_activity(text: &str) -> bool {
    text.strip_prefix('(').is_some_and(|rest| {
        rest.trim_start()
            .trim_start_matches(in_name)
            .trim_start()
            .starts_with(',')
    })
}

/// Whether `text` ends with `(name, …)`.
fn ends_activity(text: &str) -> bool {
    text.strip_suffix(')')
        .and_then(|inner| open_brackets(inner).pop())
        .is_some_and(|at| starts_activity(&text[at..]))
}

/// Whether what follows `at` is better read as a new statement than as more of this one.
pub(super) fn starts_statement(text: &str, at: usize) -> bool {
    let (before, rest) = text.split_at(at);
    let code = before.trim_end();
    before[code.len()..].contains('\n')
        && rest.starts_with(|c: char| c.is_alphabetic() || "(\"#_".contains(c))
        && !starts_activity(rest)
        && !ends_activity(code)
        && !rest.contains(':')
}

/// Recognises a whole file that is in another language, where errors line by line would mislead.
pub(super) fn other_language(text: &str, dialect: Dialect) -> Option<Diagnostic> {
    let activity = || {
        text.match_indices(").")
            .map(|(at, _)| at)
            .take(50)
            .find(|&at| ends_activity(&text[text.floor_char_boundary(at.saturating_sub(200))..=at]))
    };
    let tick = || {
        ["tick:", "√:", "✓:", "tick :", "√ :"]
            .iter()
            .find_map(|mark| text.find(mark))
    };
    let (at, language, extension) = match dialect {
        _ if text.trim_start().starts_with('{') => (text.find('{')?, "a network model in JSON", "json"),
        Dialect::Pepa => (tick().filter(|_| activity().is_none())?, "WSCCS", "wsccs"),
        Dialect::Wsccs => (activity().filter(|_| tick().is_none())?, "PEPA", "pepa"),
    };
    let expected = if dialect == Dialect::Pepa { "PEPA" } else { "WSCCS" };
    let found = error::syntax(format!(
        "this looks like {language}, but it is being read as {expected}"
    ))
    .at(
        Span::new(at, at + first_token(&text[at..]).len()),
        format!("not {expected}"),
    );
    Some(found.help(format!(
        "name the file `.{extension}`, or pass `⟦language={extension}⟧`"
    )))
}

/// Explains why `text`, which stands at `offset`, cannot be read past `at`. No dialect means a lone expression.
pub(super) fn explain(dialect: Option<Dialect>, text: &str, at: usize, offset: usize) -> Diagnostic {
    let (before, rest) = (text[..at].trim_end(), text[at..].trim_start());
    let (previous, next) = (last_token(before), first_token(rest));
    let span = |start: usize, token: &str| Span::new(offset + start, offset + start + token.len());
    let (behind, here) = (
        span(before.len() - previous.len(), previous),
        span(text.len() - rest.len(), next),
    );
    let open = open_brackets(before).pop();
    let inside = open.map_or("", |open| &before[open..]);
    let (pepa, wsccs) = (dialect == Some(Dialect::Pepa), dialect == Some(Dialect::Wsccs));
    let wants_operand = previous.is_empty() || previous.ends_with(|c| "+-−*×/^.·:=≝<>|&,([{~!".contains(c));
    let is_operand = next.starts_with(|c: char| in_name(c) || "(\"√✓~⊤".contains(c));
    let digits = |token: &str| !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_digit());
    let open_angle = before.rfind(['<', '>']).filter(|&at| {
        pepa && before[at..].starts_with('<') && before[at + 1..].chars().all(|c| in_name(c) || ", \n\t*".contains(c))
    });

    if next == "," && digits(previous) && digits(first_token(&rest[1..])) {
        let fraction = first_token(&rest[1..]);
        let whole = if fraction.len() == 3 && previous != "0" {
            format!(", or `{previous}{fraction}` if it is a whole number")
        } else {
            String::new()
        };
        return error::syntax("a number takes a decimal point, and no commas")
            .at(here, "this comma is inside a number")
            .help(format!("write `{previous}.{fraction}`{whole}"));
    }
    if pepa && ends_activity(before) && (is_operand || next == "," || next == ":") {
        let label = if is_operand {
            "put `.` before this"
        } else {
            "this should be `.`"
        };
        return error::syntax("an activity is followed by a full stop")
            .at(here, label)
            .help("a prefix is `(action, rate).Next`");
    }
    if pepa && before.ends_with("-") && next == ">" {
        return error::syntax("PEPA has no arrow")
            .at(behind.to(here), "this should be `.`")
            .help("a prefix is `(action, rate).Next`");
    }
    if pepa && open_angle.is_none() && inside.starts_with('(') && !inside.contains(',') {
        let first = inside[1..].trim();
        let activity = rest
            .split_once(')')
            .is_some_and(|(_, after)| after.trim_start().starts_with('.'));
        if next == "," && !wants_operand {
            let place = span(before.len() - inside[1..].trim_start().len(), first);
            return error::syntax("an activity starts with the name of its action")
                .at(place, "this is not the name of an action")
                .help("the action comes first, then the rate: `(action, rate)`");
        }
        if activity && first == previous && (is_operand || next == ";" || next == ":") {
            return error::syntax("a comma separates an action from its rate")
                .at(behind, "put `,` after this")
                .help("a prefix is `(action, rate).Next`");
        }
    }
    if let Some(angle) = open_angle.filter(|_| !previous.starts_with('<') || rest.contains('>')) {
        let found = if rest.split('<').next().is_some_and(|list| list.contains('>')) {
            error::syntax("a cooperation lists the names of actions, with commas between")
                .at(here, "this does not fit the list")
        } else {
            error::syntax("this `<` is never closed").at(span(angle, "<"), "it needs a `>`")
        };
        return found.help("a cooperation is `P <a, b> Q`");
    }
    match next {
        "|" if dialect.is_some() => {
            let fix = if pepa { "||" } else { "*" };
            return error::syntax(format!("components in parallel are joined by `{fix}`"))
                .at(here, format!("write `{fix}`"));
        }
        "⋈" | "⊠" if pepa => {
            return error::syntax("a cooperation is typed as `P <a, b> Q`")
                .at(here, "list the shared actions between `<` and `>`");
        }
        "*" if previous == "*" => return error::syntax("a power is written with `^`").at(behind.to(here), "write `^`"),
        "=" if before.contains(['=', '≝']) || dialect.is_none() => {
            return error::syntax("`=` defines a name; a comparison is `==`")
                .at(here, "a definition cannot start here");
        }
        "=" | "≝" => {
            return error::syntax("a definition starts with one name")
                .at(
                    span(before.len() - before.trim_start().len(), before.trim_start()).to(here),
                    "this is not a name",
                )
                .help("a name starts with a letter and has no spaces or hyphens, unless it is in \"quotes\"");
        }
        "%" | "#" if !pepa || next == "#" => {
            return error::syntax(format!("`{next}` does not belong here"))
                .at(here, "not understood")
                .help("a comment starts with `//`");
        }
        "\"" | "'" if !rest[1..].lines().next().unwrap_or_default().contains(next) => {
            return error::syntax("this quotation mark is never closed").at(here, "the name opens here");
        }
        _ => {}
    }
    let closes = next.starts_with([')', ']', '}']);
    if wants_operand && (next.is_empty() || closes || next.starts_with(|c| "+*×/^.:,<>|&".contains(c))) {
        if previous.is_empty() {
            return error::syntax("an expression is missing").at(here, "something should come before this");
        }
        let what = match previous {
            "." if pepa => "the next state",
            ":" if wsccs => "the next agent, or `0`,",
            "," if pepa && starts_activity(inside) => "the rate",
            _ => "something",
        };
        return error::syntax(format!("{what} is missing after `{previous}`")).at(behind, "nothing follows this");
    }
    if let Some(open) = open.filter(|_| next.is_empty() || closes || next == "," && pepa && !inside.contains('[')) {
        let bracket = &before[open..=open];
        let partner = [")", "]", "}"]["([{".find(bracket).unwrap_or(0)];
        if partner != next {
            let found =
                error::syntax(format!("this `{bracket}` is never closed")).at(span(open, bracket), "it opens here");
            return if next.is_empty() {
                found.help(format!("add the `{partner}`"))
            } else {
                found.at(here, format!("expected `{partner}` before this"))
            };
        }
    }
    if closes && open.is_none() {
        return error::syntax(format!("this `{next}` closes nothing"))
            .at(here, "remove it, or add the opening bracket");
    }
    let words = |word: &str| before.split(|c| !in_name(c)).filter(|token| *token == word).count();
    if words("if") > words("else") {
        let missing = if words("if") > words("then") { "then" } else { "else" };
        return error::syntax(format!("this condition lacks its `{missing}`"))
            .at(behind, format!("expected `{missing}` after this"))
            .help("write `if condition then a else b`");
    }
    if next.is_empty() {
        return error::syntax("the text stops too soon").at(behind, "more should follow this");
    }
    if !is_operand || wants_operand {
        let help = match next {
            "," if pepa => Some("join the branches of a choice with `+`, and components with `||`"),
            "," if wsccs => Some("join the branches of a choice with `+`, and agents with `*`"),
            _ if wsccs && (next == "[" || inside.starts_with('[')) => {
                Some("copies are `A{n}`, a restriction is `[{tick}]`, and a relabelling is `[new/old]`")
            }
            "{" if pepa => Some("copies are `P[n]`, and hiding is `P / {a}`"),
            ":" if pepa => Some("a definition ends with `;`, and a prefix is `(action, rate).Next`"),
            _ => None,
        };
        return error::syntax(format!("`{}` does not belong here", next.escape_debug()))
            .at(here, "not understood")
            .maybe_help(help.map(Into::into));
    }
    let lead = before.trim_start().trim_start_matches('#').trim_start();
    let branch = before.rsplit(['+', '=', '≝']).next().unwrap_or_default();
    let (missing, help) = match () {
        () if dialect.is_some() && lead == previous && rest.contains(['=', '≝']) => {
            ("`_`", "a name has no spaces, unless it is in \"quotes\"")
        }
        () if dialect.is_some() && lead == previous => ("`=`", "a definition is `Name = …;`"),
        () if pepa && starts_activity(rest) => ("`+`", "the branches of a choice are joined by `+`"),
        () if wsccs && branch.contains(':') && rest.split('+').next().is_some_and(|next| next.contains(':')) => {
            ("`+`", "the branches of a choice are joined by `+`")
        }
        () if wsccs && !branch.contains(':') && rest.split('+').next().is_some_and(|next| next.contains(':')) => {
            ("`.`", "a branch is `weight.action:Next`")
        }
        () if wsccs && !branch.contains(':') && !digits(previous) && (branch.contains('.') || previous == "tick") => {
            ("`:`", "a branch is `weight.action:Next`")
        }
        () if pepa && !before.contains(['=', '≝']) => ("an operator", "join components with `||` or `<actions>`"),
        () => ("an operator", "a product needs its `*`, and a definition ends with `;`"),
    };
    error::syntax(format!("{missing} is missing between `{previous}` and `{next}`"))
        .at(behind.to(here), "between these")
        .help(help)
}
