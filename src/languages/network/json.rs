//! Relaxed JSON, with a span on every value.

use crate::base::stack::with_room;
use crate::base::{Diagnostic, Notes, Span, error, listed};
use crate::languages::syntax::{check_nesting, no_model};
use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};
use pest::iterators::Pair;
use rustc_hash::FxHashMap;

/// No part of a model lies deeper, so building and dropping a value need little stack.
const DEEPEST: usize = 16;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/json.pest"]
pub(super) struct Grammar;

#[derive(Clone, Debug)]
pub(super) struct Text {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub(super) struct Member {
    pub key: Text,
    pub value: Json,
}

#[derive(Debug)]
pub(super) enum Kind {
    Object(Vec<Member>),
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

pub(super) fn parse(text: &str) -> Result<Json, Diagnostic> {
    if text.trim().is_empty() {
        return Err(no_model("the file is empty"));
    }

    let depth = check_nesting(text, 0)?;
    let mut pairs = with_room(depth, || {
        Grammar::parse(Rule::document, text).map_err(|failure| explain(text, &failure))
    })?;
    Ok(pairs.next().map_or(
        Json {
            kind: Kind::Other,
            span: Span::default(),
        },
        |pair| build(pair, 0),
    ))
}

/// What a string token says, and the span of that.
pub(super) fn unquote(pair: &Pair<Rule>) -> Text {
    let raw = pair.as_str();
    let inside = &raw[1..raw.len() - 1];
    let start = pair.as_span().start();
    // An empty string keeps its quotes, so that there is something to point at.
    let span = if inside.is_empty() {
        Span::of(raw, start)
    } else {
        Span::of(inside, start + 1)
    };
    Text {
        text: serde_json::from_str(raw).unwrap_or_else(|_| inside.to_owned()),
        span,
    }
}

fn build(pair: Pair<Rule>, depth: usize) -> Json {
    let mut span = Span::of(pair.as_str(), pair.as_span().start());
    let is_value = |part: &Pair<Rule>| {
        matches!(
            part.as_rule(),
            Rule::object | Rule::list | Rule::string | Rule::number | Rule::word
        )
    };
    let mut parts = pair
        .clone()
        .into_inner()
        .filter(is_value)
        .map(|part| build(part, depth + 1));

    let kind = match pair.as_rule() {
        _ if depth > DEEPEST => Kind::Other,
        Rule::string => {
            let unquoted = unquote(&pair);
            span = unquoted.span;
            Kind::Text(unquoted.text)
        }
        Rule::number => Kind::Text(pair.as_str().to_owned()),
        Rule::list => Kind::List(parts.collect()),
        Rule::object => {
            let mut members = Vec::new();
            while let Some((key, value)) = parts.next().zip(parts.next()) {
                members.extend(key.text().ok().map(|key| Member { key, value }));
            }
            Kind::Object(members)
        }
        _ => Kind::Other,
    };
    Json { kind, span }
}

fn explain(text: &str, failure: &pest::error::Error<Rule>) -> Diagnostic {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = failure.location;
    let expects =
        |rule| matches!(&failure.variant, ErrorVariant::ParsingError { positives, .. } if positives.contains(&rule));
    let closer = if expects(Rule::close_list) { "]" } else { "}" };

    let before = text[..at].trim_end();
    let rest = &text[at..];
    let word = rest.len() - rest.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_').len();
    let behind = Span::new(before.floor_char_boundary(before.len().saturating_sub(1)), before.len());
    let here = Span::new(at, at + word.max(rest.ceil_char_boundary(1)));

    match rest.chars().next() {
        _ if !before.contains(['{', '[']) => error::syntax("a network model is a JSON object, which starts with `{`")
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

pub(super) fn unknown_key(key: &Text) -> Diagnostic {
    error::unknown_name(format!("unknown key `{}`", key.text)).at(key.span, "not understood")
}

impl Json {
    pub fn text(&self) -> Result<Text, Diagnostic> {
        match &self.kind {
            Kind::Text(text) => Ok(Text {
                text: text.trim().to_owned(),
                span: self.span,
            }),
            _ => Err(self.not_text()),
        }
    }

    pub fn not_text(&self) -> Diagnostic {
        error::meaning("a name or an expression belongs here").at(self.span, "expected text in double quotes")
    }

    /// The items of a list. Anything else is a list of one.
    pub fn items(&self) -> &[Json] {
        match &self.kind {
            Kind::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// Those of the items that are text. The others are reported.
    pub fn texts(&self, notes: &mut Notes) -> Vec<Text> {
        self.items().iter().filter_map(|item| notes.ok(item.text())).collect()
    }

    pub fn get(&self, key: &str) -> Option<&Json> {
        let Kind::Object(members) = &self.kind else { return None };
        members
            .iter()
            .find(|member| member.key.text == key)
            .map(|member| &member.value)
    }

    /// The members of an object, which should look like `example`. An empty list of `keys` allows any.
    pub fn members(&self, keys: &[&str], example: &str, notes: &mut Notes) -> &[Member] {
        let Kind::Object(members) = &self.kind else {
            notes.push(
                error::meaning("an object belongs here").at(self.span, format!("expected something like {example}")),
            );
            return &[];
        };

        let mut seen = FxHashMap::default();
        for Member { key, .. } in members {
            if let Some(first) = seen.insert(&key.text, key.span) {
                let found = error::meaning(format!("`{}` is given twice", key.text))
                    .at(key.span, "and again here")
                    .at(first, "first here")
                    .help("give each key once; several transitions of one state go in a list: `[{…}, {…}]`");
                notes.push(found);
            } else if !keys.is_empty() && !keys.contains(&key.text.as_str()) {
                let found = unknown_key(key).help(format!("the keys here are {}", listed(keys)));
                notes.push(found.with_suggestion(&key.text, keys.iter().copied()));
            }
        }
        members
    }

    /// The members of the object under `key`, if there is that key.
    pub fn section(&self, key: &str, example: &str, notes: &mut Notes) -> &[Member] {
        self.get(key)
            .map_or(&[], |section| section.members(&[], example, notes))
    }
}
