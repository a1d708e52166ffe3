//! Relaxed JSON, with a span on every value.

use crate::base::stack::with_room;
use crate::base::{Diagnostic, Notes, Result, Span, did_you_mean, error, listed};
use crate::languages::syntax::check_nesting;
use pest::error::{ErrorVariant, InputLocation};
use pest::{Parser, iterators::Pair};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/json.pest"]
struct Grammar;

#[derive(Clone, Debug)]
pub(super) struct Text {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub(super) enum Kind {
    Object(Vec<(Text, Json)>),
    List(Vec<Json>),
    /// A string, or a number as it was typed.
    Text(String),
    /// `true`, `false`, `null`, or something nested too deep to be part of a model.
    Other,
}

#[derive(Debug)]
pub(super) struct Json {
    pub kind: Kind,
    /// For a string, what is inside the quotes.
    pub span: Span,
}

pub(super) fn parse(text: &str) -> Result<Json> {
    if text.trim().is_empty() {
        return Err(error::syntax("there is no model here: the file is empty")
            .help("`throng example` lists models to start from")
            .into());
    }
    let pairs = with_room(check_nesting(text, 0)?, || {
        Grammar::parse(Rule::document, text).map_err(|failure| explain(text, &failure))
    })?;
    Ok(pairs.map(|pair| build(pair, 0)).next().unwrap_or(Json {
        kind: Kind::Other,
        span: Span::default(),
    }))
}

fn build(pair: Pair<Rule>, depth: usize) -> Json {
    let (rule, raw) = (pair.as_rule(), pair.as_str());
    let quote = usize::from(rule == Rule::string && raw.len() > 2);
    let span = Span::new(pair.as_span().start() + quote, pair.as_span().end() - quote);
    let is_value = |part: &Pair<Rule>| {
        matches!(
            part.as_rule(),
            Rule::object | Rule::list | Rule::string | Rule::number | Rule::word
        )
    };
    let mut parts = pair.into_inner().filter(is_value).map(|part| build(part, depth + 1));
    let kind = match rule {
        _ if depth > 16 => Kind::Other,
        Rule::string => Kind::Text(serde_json::from_str(raw).unwrap_or_else(|_| raw[1..raw.len() - 1].to_owned())),
        Rule::number => Kind::Text(raw.to_owned()),
        Rule::list => Kind::List(parts.collect()),
        Rule::object => {
            let members = std::iter::from_fn(|| parts.next().zip(parts.next()));
            Kind::Object(
                members
                    .filter_map(|(key, value)| Some((key.text().ok()?, value)))
                    .collect(),
            )
        }
        _ => Kind::Other,
    };
    Json { kind, span }
}

fn explain(text: &str, failure: &pest::error::Error<Rule>) -> Diagnostic {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = failure.location;
    let expects =
        |rule| matches!(&failure.variant, ErrorVariant::ParsingError { positives, .. } if positives.contains(&rule));
    let (code, rest) = (text[..at].trim_end(), &text[at..]);
    let behind = Span::new(code.floor_char_boundary(code.len().saturating_sub(1)), code.len());
    let word = rest.len() - rest.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_').len();
    let here = Span::new(at, at + word.max(rest.ceil_char_boundary(1)));
    let closer = if expects(Rule::close_list) { "]" } else { "}" };
    match rest.chars().next() {
        _ if !code.contains(['{', '[']) => error::syntax("a network model is a JSON object, which starts with `{`")
            .at(here, "expected `{`")
            .help("if this is PEPA or WSCCS, name the file `.pepa` or `.wsccs`"),
        None => error::syntax(format!("the file ends before its `{closer}`"))
            .at(behind, format!("expected `{closer}` after this")),
        Some(_) if expects(Rule::EOI) => error::syntax("there is more text after the model's closing `}`")
            .at(here, "look for a `}` too many before this"),
        Some(_) if expects(Rule::colon) => error::syntax("a key is followed by `:`").at(behind, "put `:` after this"),
        Some('}' | ']') if expects(Rule::comma) => {
            error::syntax(format!("expected `{closer}`")).at(here, "this does not match the opening bracket")
        }
        Some('"' | '{' | '[') if expects(Rule::comma) => {
            error::syntax("a comma is missing").at(behind, "put `,` after this")
        }
        Some(_) if expects(Rule::comma) => error::syntax(format!("expected `,` or `{closer}`"))
            .at(here, "not understood")
            .help("an expression goes in double quotes, and a number takes a decimal point"),
        Some('"') => error::syntax("this string is never closed").at(here, "it opens here"),
        Some(',' | '}' | ']') => error::syntax("a value is missing").at(here, "something should come before this"),
        Some(_) => error::syntax("keys and text go in straight double quotes").at(here, "not in \"quotes\""),
    }
}

impl Json {
    pub fn text(&self) -> std::result::Result<Text, Diagnostic> {
        match &self.kind {
            Kind::Text(text) => Ok(Text {
                text: text.trim().to_owned(),
                span: self.span,
            }),
            _ => {
                Err(error::syntax("a name or an expression belongs here")
                    .at(self.span, "expected text in double quotes"))
            }
        }
    }

    /// The items of a list. Anything else is a list of one.
    pub fn items(&self) -> &[Json] {
        if let Kind::List(items) = &self.kind {
            items
        } else {
            std::slice::from_ref(self)
        }
    }

    pub fn get(&self, key: &str) -> Option<&Json> {
        let Kind::Object(members) = &self.kind else { return None };
        members
            .iter()
            .find(|member| member.0.text == key)
            .map(|member| &member.1)
    }

    /// The members of an object, which should look like `example`. An empty list of `keys` allows any.
    pub fn members(&self, keys: &[&str], example: &str, notes: &mut Notes) -> &[(Text, Json)] {
        let Kind::Object(members) = &self.kind else {
            notes.push(
                error::syntax("an object belongs here").at(self.span, format!("expected something like {example}")),
            );
            return &[];
        };
        let mut seen = rustc_hash::FxHashMap::default();
        for (key, _) in members {
            if let Some(first) = seen.insert(&key.text, key.span) {
                let found = error::syntax(format!("`{}` is given twice", key.text))
                    .at(key.span, "and again here")
                    .at(first, "first here");
                notes.push(
                    found.help("give each key once; several transitions of one state go in a list: `[{…}, {…}]`"),
                );
            } else if !keys.is_empty() && !keys.contains(&key.text.as_str()) {
                let help = did_you_mean(&key.text, keys.iter().copied())
                    .unwrap_or_else(|| format!("the keys here are {}", listed(keys)));
                notes.push(
                    error::syntax(format!("unknown key `{}`", key.text))
                        .at(key.span, "not understood")
                        .help(help),
                );
            }
        }
        members
    }
}
