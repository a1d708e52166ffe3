//! The outline of a JSON model. It is read from the tokens and their brackets alone, so that no mistake can stop it.

use super::json::{self, Grammar, Rule, Text};
use super::{RESERVED, gain_loss, transitions};
use crate::base::{Source, Span};
use crate::languages::outline::{NameRole, NodeKind, Outliner, Syntax};
use crate::languages::syntax::names_in;
use pest::Parser;
use std::sync::Arc;

/// The keys whose values are names as they stand, and not expressions.
const OF_NAMES: [&str; 5] = ["target", "needs", "first", "singlets", "parameters"];

/// An object or a list that is not closed yet.
struct Open {
    node: usize,
    /// The key that it stands under.
    key: String,
}

struct Walk<'s> {
    text: &'s str,
    outliner: Outliner<'s>,
    open: Vec<Open>,
    /// The key of the value that comes next.
    key: String,
}

pub(crate) fn outline(source: &Arc<Source>) -> Syntax {
    let text = &source.text;
    let mut walk = Walk {
        text,
        outliner: Outliner::new(source),
        open: Vec::new(),
        key: String::new(),
    };

    let mut tokens = Vec::new();
    for token in Grammar::parse(Rule::tokens, text)
        .into_iter()
        .flatten()
        .flat_map(|all| all.into_inner())
    {
        match token.as_rule() {
            Rule::remark => walk.outliner.comment(Span::of(token.as_str(), token.as_span().start())),
            _ => tokens.push(token),
        }
    }

    for (at, token) in tokens.iter().enumerate() {
        let span = Span::of(token.as_str(), token.as_span().start());
        let is_key = tokens.get(at + 1).is_some_and(|next| next.as_rule() == Rule::colon);
        match (token.as_rule(), token.as_str()) {
            (Rule::opening, "{") => walk.open(NodeKind::Object, span),
            (Rule::opening, _) => walk.open(NodeKind::List, span),
            (Rule::closing, _) => walk.close(span),
            (Rule::string, _) if is_key => walk.key(json::unquote(token), span),
            (Rule::string, _) => walk.value(&json::unquote(token), span),
            (Rule::number, _) => _ = walk.add(NodeKind::Number, span),
            (Rule::word, _) => _ = walk.add(NodeKind::Name, span),
            _ => {}
        }
    }
    while !walk.open.is_empty() {
        walk.close(Span::new(text.len(), text.len()));
    }

    walk.outliner.finish(json::parse(text).err().into_iter().collect())
}

impl Walk<'_> {
    fn add(&mut self, kind: NodeKind, span: Span) -> usize {
        self.outliner.node(kind, span, self.open.last().map(|open| open.node))
    }

    fn open(&mut self, kind: NodeKind, span: Span) {
        let node = self.add(kind, span);
        self.open.push(Open {
            node,
            key: self.key.clone(),
        });
    }

    fn close(&mut self, span: Span) {
        if let Some(Open { node, key }) = self.open.pop() {
            self.outliner.extend(node, span);
            self.key = key;
        }
    }

    fn key(&mut self, key: Text, whole: Span) {
        self.add(NodeKind::Text, whole);
        let name = key.text.trim();
        let role = match &self.open[..] {
            [_] if RESERVED.contains(&name) => None,
            [_] => Some(NameRole::Definition),
            [_, section] if section.key == "values" => Some(NameRole::Definition),
            [_, section] if RESERVED.contains(&section.key.as_str()) => Some(NameRole::Use),
            _ if transitions::KEYS.contains(&name) || gain_loss::KEYS.contains(&name) => None,
            _ => Some(NameRole::Use),
        };

        if let Some(role) = role {
            self.outliner.name(name, key.span, role);
        }
        self.key = key.text;
    }

    fn value(&mut self, value: &Text, whole: Span) {
        self.add(NodeKind::Text, whole);
        if OF_NAMES.contains(&self.key.as_str()) {
            return self.outliner.name(value.text.trim(), value.span, NameRole::Use);
        }
        for name in names_in(&self.text[value.span.range()], value.span.start as usize) {
            self.outliner.name(&name.text, name.span, NameRole::Use);
        }
    }
}
