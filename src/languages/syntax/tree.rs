//! The syntax tree.

use crate::base::Span;
use crate::math::expr::Op;
use oxc_index::IndexVec;

oxc_index::define_index_type! {
    pub(crate) struct TermId = u32;
}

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
    /// A choice is read as a sum, `||` as "or", and a product of agents as a product.
    Binary(Op, TermId, TermId),
    If(TermId, TermId, TermId),
    /// `(a, r).P` in PEPA, and `weight.rest` in WSCCS.
    Dot(TermId, TermId),
    /// `P[n]` with the actions that its copies share, or `A{n}`.
    Copies {
        inner: TermId,
        count: TermId,
        shared: Vec<Name>,
    },
    Activity {
        action: Name,
        rate: TermId,
    },
    /// No list stands for `<*>`.
    Cooperation {
        left: TermId,
        shared: Option<Vec<Name>>,
        right: TermId,
    },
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
    At {
        time: TermId,
        period: Option<TermId>,
        effects: Vec<TermId>,
    },
    When {
        condition: TermId,
        effects: Vec<TermId>,
    },
    /// `name = value`, in an event.
    Assignment {
        name: TermId,
        value: TermId,
    },
    /// `from -> to with chance`
    Transfer {
        from: TermId,
        to: TermId,
        chance: Option<TermId>,
    },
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

    /// Pushes the terms directly inside it, so that the leftmost is popped first.
    pub(super) fn push_parts(&self, stack: &mut Vec<TermId>) {
        match *self {
            Term::Number(_) | Term::Name(_) | Term::Count(_) | Term::Broken => {}
            Term::Call(_, ref arguments) => stack.extend(arguments.iter().rev()),
            Term::If(condition, then, otherwise) => stack.extend([otherwise, then, condition]),
            Term::At {
                time,
                period,
                ref effects,
            } => stack.extend(effects.iter().copied().rev().chain(period).chain([time])),
            Term::When { condition, ref effects } => stack.extend(effects.iter().copied().rev().chain([condition])),
            Term::Transfer { from, to, chance } => stack.extend(chance.into_iter().chain([to, from])),
            Term::Binary(_, left, right)
            | Term::Assignment {
                name: left,
                value: right,
            }
            | Term::Cooperation { left, right, .. }
            | Term::Copies {
                inner: left,
                count: right,
                ..
            }
            | Term::Dot(left, right)
            | Term::Colon(left, right)
            | Term::Together(left, right) => stack.extend([right, left]),
            Term::Unary(_, inner)
            | Term::Activity { rate: inner, .. }
            | Term::CoAction(inner)
            | Term::Priority(inner)
            | Term::Hiding(inner, _)
            | Term::Restriction(inner, _)
            | Term::Relabelling(inner, _) => stack.push(inner),
        }
    }
}

/// Terms in an arena, so that no depth of nesting makes dropping them recurse.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tree {
    pub(super) terms: IndexVec<TermId, Term>,
    pub(super) spans: IndexVec<TermId, Span>,
}

impl std::ops::Index<TermId> for Tree {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id]
    }
}

impl Tree {
    pub fn span(&self, id: TermId) -> Span {
        self.spans[id]
    }

    pub(super) fn push(&mut self, term: Term, span: Span) -> TermId {
        self.spans.push(span);
        self.terms.push(term)
    }

    /// The operands of a chain such as `a + b + c`, from the left. Any other term is a chain of one.
    pub fn chain(&self, op: Op, id: TermId) -> Vec<TermId> {
        let mut pending = vec![id];
        let mut found = Vec::new();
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
            self[id].push_parts(&mut pending);
            Some(id)
        })
    }

    /// Whether the term could be a number, since nothing in it describes behaviour.
    pub fn is_all_arithmetic(&self, id: TermId) -> bool {
        self.descendants(id).all(|part| self[part].is_arithmetic())
    }

    /// The name, if the term is a bare name or a count.
    pub fn name(&self, id: TermId) -> Option<&str> {
        match &self[id] {
            Term::Name(name) | Term::Count(name) => Some(name),
            _ => None,
        }
    }

    /// Whether the term is just that name.
    pub fn is_named(&self, id: TermId, wanted: &str) -> bool {
        matches!(&self[id], Term::Name(name) if name == wanted)
    }
}
