//! The values that the indices of a family had where a piece of text was expanded.
//!
//! One piece of text stands for many members. Each span therefore carries a binding, and a message about that span can
//! say which member it means.

use std::fmt;
use std::sync::Arc;

/// What picks one member out of a family.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Index {
    Number(i64),
    Label(Arc<str>),
}

impl fmt::Display for Index {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => out.write_str(itoa::Buffer::new().format(*number)),
            Self::Label(label) => out.write_str(label),
        }
    }
}

/// One index with its value, inside any others. An inner one compares as the greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct BindingId(u32);

impl BindingId {
    /// That of text which is in no family.
    pub const NONE: Self = Self(0);
}

#[derive(Debug)]
struct Binding {
    outer: BindingId,
    /// An empty name binds nothing. It only tells the text of one member from that of the next.
    name: Arc<str>,
    value: Index,
}

/// One index that is in force.
#[derive(Clone, Copy)]
pub(crate) struct Bound<'b> {
    pub id: BindingId,
    pub name: &'b str,
    pub value: &'b Index,
}

#[derive(Debug, Default)]
pub(crate) struct Bindings {
    all: Vec<Binding>,
    no_name: Arc<str>,
}

impl Bindings {
    pub fn bind(&mut self, outer: BindingId, name: Arc<str>, value: Index) -> BindingId {
        self.all.push(Binding { outer, name, value });
        self.last()
    }

    /// A binding that is like no other, and binds nothing.
    pub fn fresh(&mut self) -> BindingId {
        self.bind(BindingId::NONE, self.no_name.clone(), Index::Number(0))
    }

    pub fn last(&self) -> BindingId {
        BindingId(self.all.len() as u32)
    }

    /// Forgets those that were made after `kept`.
    pub fn forget_after(&mut self, kept: BindingId) {
        self.all.truncate(kept.0 as usize);
    }

    /// The indices that are in force, from the inside out.
    pub fn in_force(&self, mut id: BindingId) -> impl Iterator<Item = Bound<'_>> {
        let chain = std::iter::from_fn(move || {
            let Binding { outer, name, value } = self.all.get((id.0 as usize).checked_sub(1)?)?;
            Some(Bound {
                id: std::mem::replace(&mut id, *outer),
                name,
                value,
            })
        });
        chain.filter(|bound| !bound.name.is_empty())
    }

    /// "i = 2, j = adult", or nothing if no index is in force.
    pub fn describe(&self, id: BindingId) -> Option<String> {
        let mut parts: Vec<_> = self
            .in_force(id)
            .map(|Bound { name, value, .. }| format!("{name} = {value}"))
            .collect();
        parts.reverse();
        (!parts.is_empty()).then(|| parts.join(", "))
    }
}
