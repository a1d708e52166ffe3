//! The syntax tree that PEPA, WSCCS and their shared expressions are read into.

mod arithmetic;
mod build;
mod comments;
mod mistakes;
#[cfg(test)]
mod round_trip;
mod scope;
mod statements;

pub(crate) use arithmetic::{Resolve, lower};
pub(crate) use scope::Scope;
pub(crate) use statements::{Dialect, File, check_nesting};

use crate::base::stack::with_room;
use crate::base::{Result, Span};
use crate::math::expr::Op;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/expression.pest"]
#[grammar = "../grammar/pepa.pest"]
#[grammar = "../grammar/wsccs.pest"]
struct Grammar;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TermId(u32);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    Number(f64),
    Name(String),
    /// `[X]`
    Count(String),
    Call(String, Vec<TermId>),
    Unary(Op, TermId),
    Binary(Op, TermId, TermId),
    If(TermId, TermId, TermId),
    /// `(a, r).P` in PEPA, and `weight.rest` in WSCCS.
    Dot(TermId, TermId),
    /// `P[n]` with the actions its copies share, or `A{n}`.
    Copies(TermId, TermId, Vec<Name>),
    Activity(Name, TermId),
    /// No list stands for `<*>`.
    Cooperation(TermId, Option<Vec<Name>>, TermId),
    Hiding(TermId, Vec<Name>),
    /// `action:target`
    Colon(TermId, TermId),
    /// `a#b`
    Together(TermId, TermId),
    CoAction(TermId),
    Restriction(TermId, Vec<Name>),
    /// New and old names by turns.
    Relabelling(TermId, Vec<Name>),
    Priority(TermId),
    /// Stands for text whose syntax error is already reported.
    Broken,
}

impl Term {
    /// Whether the outermost operator can be part of a number.
    pub fn is_arithmetic(&self) -> bool {
        use Term::*;
        matches!(
            self,
            Number(_) | Name(_) | Count(_) | Call(..) | Unary(..) | Binary(..) | If(..) | Broken
        )
    }
}

/// Terms in an arena, so that no depth of nesting makes dropping them recurse.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tree {
    terms: Vec<(Term, Span)>,
}

impl std::ops::Index<TermId> for Tree {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.0 as usize].0
    }
}

impl Tree {
    pub fn span(&self, id: TermId) -> Span {
        self.terms[id.0 as usize].1
    }

    fn push(&mut self, term: Term, span: Span) -> TermId {
        self.terms.push((term, span));
        TermId(self.terms.len() as u32 - 1)
    }

    /// Reads one expression, whose text stands at `offset` in its source.
    pub fn expression(&mut self, text: &str, offset: usize) -> Result<TermId> {
        let depth = check_nesting(text, offset)?;
        let parsed = with_room(depth, || self.parse(Rule::whole_expression, text, offset));
        parsed
            .map(|(_, body)| body)
            .map_err(|at| mistakes::explain(None, text, at, offset).into())
    }

    /// The operands of a chain such as `a + b + c`, from the left. Any other term is a chain of one.
    pub fn chain(&self, op: Op, id: TermId) -> Vec<TermId> {
        let (mut pending, mut found) = (vec![id], Vec::new());
        while let Some(id) = pending.pop() {
            match self[id] {
                Term::Binary(joined, left, right) if joined == op => pending.extend([right, left]),
                _ => found.push(id),
            }
        }
        found
    }

    /// `id` and every term inside it, from the left.
    pub fn descendants(&self, id: TermId) -> impl Iterator<Item = TermId> {
        let mut pending = vec![id];
        std::iter::from_fn(move || {
            let id = pending.pop()?;
            match &self[id] {
                Term::Number(_) | Term::Name(_) | Term::Count(_) | Term::Broken => {}
                Term::Call(_, arguments) => pending.extend(arguments.iter().rev()),
                Term::If(condition, then, otherwise) => pending.extend([otherwise, then, condition]),
                Term::Binary(_, a, b) | Term::Cooperation(a, _, b) | Term::Copies(a, b, _) => pending.extend([b, a]),
                Term::Dot(a, b) | Term::Colon(a, b) | Term::Together(a, b) => pending.extend([b, a]),
                Term::Unary(_, a) | Term::Activity(_, a) | Term::CoAction(a) | Term::Priority(a) => pending.push(*a),
                Term::Hiding(a, _) | Term::Restriction(a, _) | Term::Relabelling(a, _) => pending.push(*a),
            }
            Some(id)
        })
    }

    /// The name, if the term is a bare name or a count.
    pub fn name(&self, id: TermId) -> Option<&str> {
        if let Term::Name(name) | Term::Count(name) = &self[id] {
            Some(name)
        } else {
            None
        }
    }
}
