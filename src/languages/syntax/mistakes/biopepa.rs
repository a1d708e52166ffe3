//! The common slips in Bio-PEPA.

use super::stop::Stop;
use crate::base::{Diagnostic, did_you_mean, error};
use crate::languages::syntax::scan::{DECLARATIONS, first_token};

const SIGNS: [&str; 5] = ["<<", ">>", "(+)", "(-)", "(.)"];
const TERM: &str =
    "a term is `r <<` or `(r, 2) <<`; the signs are `<<`, `>>`, `(+)`, `(-)` and `(.)`, and `+` joins terms";
const LAW: &str = "write `kineticLawOf r : k * A;` or `r = [k * A];`";

pub(super) fn explain(stop: &Stop) -> Option<Diagnostic> {
    let statement = stop.before.trim_start();
    let slip = |message: &str, help: &str| Some(error::syntax(message).at(stop.place(), "not understood").help(help));
    let is_head = !stop.is_in_definition() && !statement.contains(':');

    match first_token(statement) {
        "kineticLawOf" if is_head => slip("`kineticLawOf` is followed by a reaction's name and `:`", LAW),
        "location" | "species" if stop.inside.is_empty() && !statement.ends_with('=') => slip(
            "a name is followed by `:`, and then by properties with commas between",
            "write `location cell : size = 2, type = compartment;` or `species A : upper = 100;`",
        ),
        word if word == statement && stop.rest.contains(':') => {
            let help = did_you_mean(word, DECLARATIONS)?;
            let found = error::syntax(format!("no statement starts with `{word}`"));
            Some(found.at(stop.behind, "unknown word").help(help))
        }
        _ if statement.contains("::=") || !stop.is_in_definition() => in_system(stop),
        _ if is_species(stop) => in_species(stop),
        _ => None,
    }
}

fn is_species(stop: &Stop) -> bool {
    let has_sign = SIGNS
        .iter()
        .any(|sign| stop.before.contains(sign) || stop.rest.contains(sign));
    let ends_with_half_a_sign = stop.before.ends_with(['<', '>']) && matches!(stop.next, "" | "<" | ">");
    has_sign || ends_with_half_a_sign
}

fn in_species(stop: &Stop) -> Option<Diagnostic> {
    let (message, help) = if stop.inside.starts_with('[') {
        (
            "a transport names two locations",
            "write `r[c -> d] (.) A`, or `<->` for both ways",
        )
    } else if stop.inside.contains(',') {
        return None;
    } else {
        ("this is not a term of a species", TERM)
    };
    Some(error::syntax(message).at(stop.place(), "not understood").help(help))
}

fn in_system(stop: &Stop) -> Option<Diagnostic> {
    let follows_species = stop.before.ends_with(']') && !stop.inside.starts_with('[');
    let lacks_operator = stop.next_is_operand() || matches!(stop.next, "+" | "*" | "," | "|");
    (follows_species && lacks_operator).then(|| {
        error::syntax("the species of the system are joined by `<*>`")
            .at(stop.here, "expected `<*>` before this")
            .help("write `A[100] <*> B[0]`, or list the reactions to share, as in `<bind, split>`")
    })
}
