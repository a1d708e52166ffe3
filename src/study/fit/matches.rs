//! Reads `COLUMN ~ NOISE(mean, spread)`.

use crate::base::{Diagnostic, Source, Span, did_you_mean, error, listed};
use crate::engines::fit::Noise;
use crate::languages::observe::Part;
use crate::output::equations::text::quoted;
use std::ops::Range;
use std::sync::Arc;

const QUOTES: [char; 3] = ['"', '\'', '`'];
const FORM: &str = "write it as `cases ~ poisson(incidence(infect))`";
/// What other tools call a law, with our name for it if we have it.
const OTHER_LAWS: [(&str, Option<&str>); 12] = [
    ("gaussian", Some("normal")),
    ("dnorm", Some("normal")),
    ("dlnorm", Some("lognormal")),
    ("dpois", Some("poisson")),
    ("dnbinom", Some("negbin")),
    ("nbinom", Some("negbin")),
    ("negbinom", Some("negbin")),
    ("negative_binomial", Some("negbin")),
    ("neg_binomial_2", Some("negbin")),
    ("binomial", None),
    ("student_t", None),
    ("dgamma", None),
];

#[derive(Clone)]
pub(super) struct Match {
    pub column: String,
    pub noise: Noise,
    /// Whether the text says which.
    pub names_noise: bool,
    pub mean: Part,
    pub spread: Option<Part>,
}

/// The places of the characters of `text` that are outside quotes, each with its depth in brackets.
fn unquoted(text: &str) -> impl Iterator<Item = (usize, char, i32)> {
    let mut is_quoted = false;
    let mut depth = 0;
    text.char_indices().filter_map(move |(at, character)| {
        is_quoted ^= character == '"';
        if is_quoted {
            return None;
        }
        depth += i32::from(character == '(') - i32::from(character == ')');
        Some((at, character, depth))
    })
}

/// The name and the place of each argument, if all of `text` is one call.
fn as_call(text: &str) -> Option<(&str, Vec<Range<usize>>)> {
    let open = text.find('(')?;
    let (close, ..) = unquoted(text).find(|&(_, character, depth)| character == ')' && depth == 0)?;
    if close < open || !text[close + 1..].trim().is_empty() {
        return None;
    }

    let commas = unquoted(text).filter(|&(_, character, depth)| character == ',' && depth == 1);
    let marks: Vec<_> = [open]
        .into_iter()
        .chain(commas.map(|(at, ..)| at))
        .chain([close])
        .collect();
    Some((
        text[..open].trim(),
        marks.windows(2).map(|pair| pair[0] + 1..pair[1]).collect(),
    ))
}

impl Match {
    /// That of a column to the population of its name.
    pub fn by_name(column: &str, population: &str, noise: Noise) -> Self {
        Self {
            column: column.to_owned(),
            noise,
            names_noise: false,
            mean: Part::whole(Source::new("⟦match⟧", &quoted(population))),
            spread: None,
        }
    }

    /// One that names no noise gets the `usual`.
    pub fn parse(text: &str, usual: Noise) -> Result<Self, Diagnostic> {
        let source = Source::new("⟦match⟧", text);
        let text = source.text.as_str();
        let Some((tilde, ..)) = unquoted(text).find(|&(_, character, _)| character == '~') else {
            return Err(point(
                error::syntax("a match needs `~` after its column").help(FORM),
                &source,
                "no `~`",
            ));
        };
        let part = |range: Range<usize>| Part {
            source: source.clone(),
            range: tilde + 1 + range.start..tilde + 1 + range.end,
        };
        let rest = &text[tilde + 1..];

        let mut own = Self {
            column: text[..tilde].trim().trim_matches(QUOTES).to_owned(),
            noise: usual,
            names_noise: false,
            mean: part(0..rest.len()),
            spread: None,
        };
        let Some((name, arguments)) = as_call(rest) else {
            return Ok(own);
        };
        let Some(noise) = Noise::ALL
            .into_iter()
            .find(|noise| noise.name().eq_ignore_ascii_case(name))
        else {
            return match (unknown_law(name), &arguments[..]) {
                (Some(found), _) => Err(point(found, &source, "in this match")),
                (None, [only]) if name == "exact" => Ok(Self {
                    mean: part(only.clone()),
                    ..own
                }),
                (None, _) => Ok(own),
            };
        };

        let most = 1 + usize::from(noise.parameter().is_some());
        if arguments.len() > most {
            let spread = noise
                .parameter()
                .map_or(String::new(), |own| format!(", and may take `{own}` after it"));
            let found = error::meaning(format!("`{}` takes an observable{spread}", noise.name()));
            return Err(point(found, &source, "too many arguments"));
        }
        own.noise = noise;
        own.names_noise = true;
        own.mean = part(arguments[0].clone());
        own.spread = arguments.get(1).cloned().map(part);
        Ok(own)
    }

    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        [&self.mean].into_iter().chain(&self.spread)
    }

    pub fn point(&self, found: Diagnostic, label: &str) -> Diagnostic {
        point(found, &self.mean.source, label)
    }

    /// As it could have been written.
    pub fn written(&self) -> String {
        let arguments: Vec<_> = self.parts().map(Part::text).collect();
        format!(
            "{} ~ {}({})",
            quoted(&self.column),
            self.noise.name(),
            arguments.join(", ")
        )
    }
}

fn point(found: Diagnostic, source: &Arc<Source>, label: &str) -> Diagnostic {
    found.at(Span::of(&source.text, 0), label).within(source)
}

/// The refusal of a call that is meant as noise, and is none of ours.
fn unknown_law(name: &str) -> Option<Diagnostic> {
    let ours = Noise::ALL.map(Noise::name);
    let help = match OTHER_LAWS.iter().find(|(other, _)| other.eq_ignore_ascii_case(name)) {
        Some((_, Some(ours))) => format!("here it is called `{ours}`"),
        Some((_, None)) => format!("the kinds are {}", listed(ours)),
        None => did_you_mean(name, ours)?,
    };
    Some(error::unknown_name(format!("there is no noise `{name}`")).help(help))
}
