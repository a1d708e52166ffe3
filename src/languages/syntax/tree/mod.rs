//! The syntax tree.
//!
//! One kind of term serves every language, and all the terms of a file live in one arena. A term holds its parts by
//! their ids, so a pass can rewrite one in place and keep its span.

mod species;

pub(crate) use species::{Declaration, Property, Role, RoleKind, Transport};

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
    /// The whole as a [`Term::Call`], if indices follow the name.
    pub member: Option<TermId>,
}

impl Name {
    pub fn new(text: String, span: Span) -> Self {
        Self {
            text,
            span,
            member: None,
        }
    }
}

/// Where a term stands once families are expanded, which puts members in the order of their indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Order {
    statement: u32,
    offset: u32,
}

impl Order {
    /// That of something which is not in the file.
    pub const LAST: Self = Self {
        statement: u32::MAX,
        offset: u32::MAX,
    };
}

/// `sum(i in ages, body)` or `all(i in ages, body)`
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Over {
    pub joiner: Joiner,
    pub binders: Vec<TermId>,
    pub body: TermId,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Joiner {
    Sum,
    All,
    /// `all<a, b>`. No list stands for `all<*>`.
    Cooperation(Option<Vec<Name>>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    Number(f64),
    Name(String),
    /// `[X]`
    Count(String),
    /// A function with its arguments, or a member of a family with its indices.
    Call(String, Vec<TermId>),
    Unary(Op, TermId),
    /// A choice is read as a sum, `||` as "or", and a product of agents as a product.
    Binary(Op, TermId, TermId),
    /// `a < x < b`: the second comparison, all of `a < x`, and `b`.
    Chained(Op, TermId, TermId),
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
    /// `[k * A]`. This and the next four are Bio-PEPA's.
    Law(TermId),
    Role(Box<Role>),
    Location(Box<Declaration>),
    Bounds(Box<Declaration>),
    /// What follows `::=`.
    Subsystem(TermId),
    /// `Label{P[n] | Q}`, with copies joined by "or". This and the next three are grouped PEPA's.
    Group {
        label: Box<Name>,
        members: TermId,
    },
    /// `%Label:P` or `Label:(P<a>Q)`, which is read only to be refused.
    Pattern,
    /// `Count a b`
    Counted(Vec<Name>),
    /// `{S} + {I} -> {I} + {I} @ rate`
    Reaction {
        taken: Box<[TermId]>,
        given: Box<[TermId]>,
        rate: TermId,
    },
    At {
        time: TermId,
        period: Option<TermId>,
        effects: Vec<TermId>,
    },
    When {
        condition: TermId,
        effects: Vec<TermId>,
    },
    /// `name = value` in an event, or the start `{S} = 500`.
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
    /// `first..last`. This and the next five are gone once families are expanded.
    Range(TermId, TermId),
    /// `{a, b}`
    Set(Vec<TermId>),
    /// `[1, 2]`, or the count of a member, `[I(j)]`.
    Table(Vec<TermId>),
    /// `name in set`
    Binder {
        name: TermId,
        set: TermId,
    },
    /// The `*` of `I(*)`.
    EveryIndex,
    Over(Box<Over>),
    /// What `sum` gives over an empty range: 0, or a choice with no branches.
    EmptySum,
    /// What `all` gives over an empty range.
    Nobody,
    /// Stands for text whose syntax error is already reported.
    Broken,
}

pub(super) fn is_ordering(op: Op) -> bool {
    matches!(op, Op::Lt | Op::Le | Op::Gt | Op::Ge)
}

impl Term {
    /// Whether the outermost operator can be part of a number.
    pub fn is_arithmetic(&self) -> bool {
        use Term::*;
        match self {
            Number(_) | Name(_) | Count(_) | Call(..) | Unary(..) | Binary(..) | Chained(..) | If(..) | Broken => true,
            Range(..) | Set(_) | Table(_) | Binder { .. } | EveryIndex | EmptySum => true,
            Over(over) => over.joiner == Joiner::Sum,
            _ => false,
        }
    }

    /// The `x` of `a < x`, which a further comparison can go on from.
    pub fn last_compared(&self) -> Option<TermId> {
        match *self {
            Term::Binary(op, _, last) | Term::Chained(op, _, last) if is_ordering(op) => Some(last),
            _ => None,
        }
    }

    /// Whether it is a comparison, or is made of some.
    pub fn is_condition(&self) -> bool {
        matches!(self, Term::Binary(op, ..) | Term::Chained(op, ..) | Term::Unary(op, _) if op.is_condition())
    }

    /// The actions that it lists, as a cooperation or a restriction does.
    pub fn listed(&self) -> &[Name] {
        match self {
            Term::Copies { shared: names, .. }
            | Term::Cooperation {
                shared: Some(names), ..
            }
            | Term::Hiding(_, names)
            | Term::Restriction(_, names)
            | Term::Relabelling(_, names)
            | Term::Counted(names) => names,
            Term::Role(role) => std::slice::from_ref(&role.reaction),
            Term::Over(over) if let Joiner::Cooperation(Some(names)) = &over.joiner => names,
            _ => &[],
        }
    }

    /// Replaces the actions that it lists.
    pub fn set_listed(&mut self, listed: Vec<Name>) {
        if let Term::Copies { shared: names, .. }
        | Term::Cooperation {
            shared: Some(names), ..
        }
        | Term::Hiding(_, names)
        | Term::Restriction(_, names) = self
        {
            *names = listed;
        }
    }

    /// Pushes the terms directly inside it, so that the leftmost is popped first.
    pub fn push_parts(&self, stack: &mut Vec<TermId>) {
        let members = self.listed().iter().rev().filter_map(|name| name.member);
        match *self {
            Term::Number(_) | Term::Name(_) | Term::Count(_) | Term::Broken => {}
            Term::EveryIndex | Term::EmptySum | Term::Nobody | Term::Counted(_) | Term::Pattern => {}
            Term::Law(inner) | Term::Subsystem(inner) | Term::Group { members: inner, .. } => stack.push(inner),
            Term::Role(ref role) => stack.extend(role.stoichiometry),
            Term::Location(ref own) | Term::Bounds(ref own) => {
                stack.extend(own.properties.iter().rev().map(|property| property.value));
            }
            Term::Reaction {
                ref taken,
                ref given,
                rate,
            } => stack.extend(taken.iter().chain(given).chain([&rate]).rev()),
            Term::Call(_, ref parts) | Term::Set(ref parts) | Term::Table(ref parts) => {
                stack.extend(parts.iter().rev())
            }
            Term::If(condition, then, otherwise) => stack.extend([otherwise, then, condition]),
            Term::At {
                time,
                period,
                ref effects,
            } => stack.extend(effects.iter().copied().rev().chain(period).chain([time])),
            Term::When { condition, ref effects } => stack.extend(effects.iter().copied().rev().chain([condition])),
            Term::Transfer { from, to, chance } => stack.extend(chance.into_iter().chain([to, from])),
            Term::Over(ref over) => {
                stack.push(over.body);
                stack.extend(over.binders.iter().copied().rev().chain(members));
            }
            Term::Cooperation { left, right, .. } => stack.extend([right].into_iter().chain(members).chain([left])),
            Term::Copies { inner, count, .. } => stack.extend(members.chain([count, inner])),
            Term::Activity { ref action, rate } => stack.extend([rate].into_iter().chain(action.member)),
            Term::Binary(_, left, right)
            | Term::Chained(_, left, right)
            | Term::Assignment {
                name: left,
                value: right,
            }
            | Term::Binder { name: left, set: right }
            | Term::Range(left, right)
            | Term::Dot(left, right)
            | Term::Colon(left, right)
            | Term::Together(left, right) => stack.extend([right, left]),
            Term::Unary(_, inner) | Term::CoAction(inner) | Term::Priority(inner) => stack.push(inner),
            Term::Hiding(inner, _) | Term::Restriction(inner, _) | Term::Relabelling(inner, _) => {
                stack.extend(members.chain([inner]));
            }
        }
    }
}

/// Terms in an arena, so that no depth of nesting makes dropping them recurse.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tree {
    pub(super) terms: IndexVec<TermId, Term>,
    pub(super) spans: IndexVec<TermId, Span>,
    /// Whether it holds anything that only families use.
    pub(super) has_families: bool,
    /// The first term of each statement of an expanded file. Any other file is in the order of its text.
    statements: Vec<TermId>,
}

impl std::ops::Index<TermId> for Tree {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id]
    }
}

impl std::ops::IndexMut<TermId> for Tree {
    fn index_mut(&mut self, id: TermId) -> &mut Term {
        &mut self.terms[id]
    }
}

impl Tree {
    pub fn has_families(&self) -> bool {
        self.has_families
    }

    /// Every term.
    pub fn iter(&self) -> impl Iterator<Item = (TermId, &Term)> {
        self.terms.iter_enumerated()
    }

    /// The terms from here on belong to another statement.
    pub fn start_statement(&mut self) {
        self.statements.push(self.terms.next_idx());
    }

    /// The order of some text in the statement that holds `id`.
    pub fn order(&self, id: TermId, text: Span) -> Order {
        Order {
            statement: self.statements.partition_point(|&first| first <= id) as u32,
            offset: text.start,
        }
    }

    /// Lets a term stand for all of `span`, as it does when parentheses surround it. A name keeps its own.
    pub fn widen(&mut self, id: TermId, span: Span) {
        if self.name(id).is_none() {
            self.spans[id] = span.bound(span.binding.max(self.spans[id].binding));
        }
    }

    pub fn span(&self, id: TermId) -> Span {
        self.spans[id]
    }

    pub fn push(&mut self, term: Term, span: Span) -> TermId {
        self.spans.push(span);
        self.terms.push(term)
    }

    /// Each call of a function, with its arguments.
    pub fn calls_of(&self, function: &str) -> Vec<(TermId, Vec<TermId>)> {
        let call = |(id, term): (TermId, &Term)| match term {
            Term::Call(name, arguments) if name == function => Some((id, arguments.clone())),
            _ => None,
        };
        self.iter().filter_map(call).collect()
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

    /// The text of an arithmetic term, in a notation that is good only for telling two apart.
    pub fn fingerprint(&self, id: TermId) -> String {
        let describe = |part: TermId| match &self[part] {
            Term::Name(name) => format!("{name:?}"),
            Term::Call(name, arguments) => format!("{name:?}/{}", arguments.len()),
            Term::Unary(op, _) | Term::Binary(op, ..) => format!("{op:?}"),
            Term::Chained(op, ..) => format!("Chained{op:?}"),
            Term::If(..) => "If".into(),
            other => format!("{other:?}"),
        };
        self.descendants(id).map(describe).collect()
    }

    /// Whether a name was written in quotes, which make its text two characters longer or more.
    pub fn is_quoted(&self, id: TermId) -> bool {
        matches!(&self[id], Term::Name(name) if self.span(id).range().len() >= name.len() + 2 && !name.ends_with('\''))
    }

    /// The name, if the term is a bare name or has indices.
    pub fn head(&self, id: TermId) -> Option<&str> {
        match &self[id] {
            Term::Name(name) | Term::Call(name, _) => Some(name),
            _ => None,
        }
    }

    /// Whether the term is just that name.
    pub fn is_named(&self, id: TermId, wanted: &str) -> bool {
        matches!(&self[id], Term::Name(name) if name == wanted)
    }
}
