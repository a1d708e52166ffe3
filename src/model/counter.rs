//! The number of individuals in one state.

use crate::base::Span;
use crate::math::expr::{Expr, Graph};
use oxc_index::IndexVec;
use std::ops::{Index, IndexMut};

#[derive(Clone, Debug)]
pub(crate) struct Counter {
    pub name: String,
    pub start: Expr,
    /// Where its start is written.
    pub span: Span,
}

pub(crate) type Counters = IndexVec<CounterId, Counter>;

oxc_index::define_index_type! {
    /// Its number is also its position in a state, so it indexes any slice that has an entry for each counter.
    pub(crate) struct CounterId = u32;
}

impl CounterId {
    /// Its count, as an expression.
    pub fn count(self, graph: &mut Graph) -> Expr {
        graph.variable(self.index())
    }
}

macro_rules! indexed_by_counter {
    ($($list:ty),*) => {$(
        impl<T> Index<CounterId> for $list {
            type Output = T;

            #[inline]
            fn index(&self, counter: CounterId) -> &T {
                &self[counter.index()]
            }
        }

        impl<T> IndexMut<CounterId> for $list {
            #[inline]
            fn index_mut(&mut self, counter: CounterId) -> &mut T {
                &mut self[counter.index()]
            }
        }
    )*};
}

indexed_by_counter!([T], Vec<T>);
