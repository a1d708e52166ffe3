//! Unrolls `sum` and `all` into runs of an operator.

use super::expander::{Expander, Site};
use crate::base::error;
use crate::languages::syntax::{Dialect, Joiner, Over, Term, TermId};
use crate::math::expr::Op;

/// A longer run of one operator is bracketed in groups of this many, so that no later pass recurses deeply.
const LONGEST_RUN: usize = 1000;

impl<'a> Expander<'a> {
    /// `weight.rest` in WSCCS.
    pub fn weighted(&mut self, site: Site<'a>, id: TermId, weight: TermId, written: TermId) -> TermId {
        let [weight, mut rest] = [weight, written].map(|part| self.copy(site, part));
        match (&site.tree[written], &self.out[rest]) {
            (_, Term::EmptySum) => return rest,
            (_, Term::Binary(Op::Add, ..)) => {}
            // A choice with one branch is still a choice: that branch has all of `weight`, whatever its own.
            (Term::Over(_) | Term::Binary(Op::Add, ..), _) => {
                let none = self.make(site, written, Term::EmptySum);
                rest = self.make(site, written, Term::Binary(Op::Add, rest, none));
            }
            _ => {}
        }
        self.make(site, id, Term::Dot(weight, rest))
    }

    /// Two terms with an operator between them. An empty sum adds nothing.
    pub fn join(&mut self, site: Site, id: TermId, op: Op, [left, right]: [TermId; 2]) -> TermId {
        match (op, &self.out[left], &self.out[right]) {
            (Op::Add, Term::EmptySum, _) => right,
            (Op::Add, _, Term::EmptySum) => left,
            _ => self.make(site, id, Term::Binary(op, left, right)),
        }
    }

    /// `sum(…)` or `all(…)`
    pub fn unroll(&mut self, site: Site<'a>, id: TermId, over: &'a Over) -> TermId {
        if over.joiner != Joiner::Sum && !self.check_joins_components(site, over.body) {
            return self.make(site, id, Term::Broken);
        }

        let mut parts = Vec::new();
        let is_sound = self.each(site, &over.binders, &mut |expander, site, _| {
            let part = match over.joiner {
                Joiner::Sum => expander.summand(site, over.body),
                _ => expander.copy(site, over.body),
            };
            match (&over.joiner, parts.last_mut()) {
                (Joiner::Cooperation(shared), Some(joined)) => {
                    *joined = expander.cooperation(site, id, [*joined, part], shared.as_deref());
                }
                _ => parts.push(part),
            }
        });
        if !is_sound {
            return self.make(site, id, Term::Broken);
        }

        let (op, empty) = match (&over.joiner, self.dialect) {
            (Joiner::Sum, _) => (Op::Add, Term::EmptySum),
            (_, Dialect::Wsccs) => (Op::Mul, Term::Nobody),
            _ => (Op::Or, Term::Nobody),
        };
        while parts.len() > 1 {
            let join_run = |run: &[TermId]| {
                let rest = run[1..].iter();
                rest.fold(run[0], |left, &right| self.join(site, id, op, [left, right]))
            };
            parts = parts.chunks(LONGEST_RUN).map(join_run).collect();
        }

        let whole = parts.pop().unwrap_or_else(|| self.make(site, id, empty));
        self.out.widen(whole, site.span(id));
        whole
    }

    /// Reports an `all` of numbers, whose `||` would be read as "or".
    fn check_joins_components(&mut self, site: Site, body: TermId) -> bool {
        let is_number = match site.tree[body] {
            Term::Binary(op, ..) => !matches!(op, Op::Add | Op::Or | Op::Mul),
            Term::Chained(..) | Term::Unary(..) | Term::Count(_) | Term::Table(_) => true,
            _ => false,
        };
        if is_number {
            let span = site.tree.span(body).bound(site.unbound);
            let found = error::meaning("`all` joins components, and this is a number")
                .at(span, "not a component")
                .help("`sum` adds numbers, and a condition counts in it as 1 or 0");
            self.report(span, |_| found);
        }
        !is_number
    }
}
