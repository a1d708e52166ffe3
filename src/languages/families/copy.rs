//! Copies one term, with values in the place of its indices.

use super::expander::{Entry, Expander, Site};
use crate::base::stack::deep;
use crate::base::{Span, error};
use crate::languages::syntax::{Dialect, Term, TermId, Tree, is_function};
use crate::math::expr::Op;

impl<'a> Expander<'a> {
    /// Adds the copy of the term `id`, whose parts have been made. It depends on the indices that they do.
    pub fn make(&mut self, site: Site, id: TermId, term: Term) -> TermId {
        let mut span = site.tree.span(id).bound(site.unbound);
        let mut parts = std::mem::take(&mut self.parts);
        term.push_parts(&mut parts);
        for part in parts.drain(..) {
            span.binding = span.binding.max(self.out.span(part).binding);
        }
        self.parts = parts;

        if let Term::Activity { action, .. } = &term {
            span.binding = span.binding.max(action.span.binding);
        }
        self.out.push(term, span)
    }

    /// The copy of a term, with the values of the indices that are in force.
    pub fn copy(&mut self, site: Site<'a>, id: TermId) -> TermId {
        if self.has_given_up {
            return self.make(site, id, Term::Broken);
        }
        deep(|| self.copy_by_kind(site, id))
    }

    fn copy_by_kind(&mut self, site: Site<'a>, id: TermId) -> TermId {
        if let Some(truth) = self.compare_labels(site, id) {
            return truth;
        }
        if self.is_table(site.tree, id) {
            return self.copy_entry(site, id);
        }

        let is_wsccs = self.dialect == Dialect::Wsccs;
        let mut of = |part: TermId| self.copy(site, part);
        let term = match site.tree[id] {
            Term::Name(ref name) => return self.copy_name(site, id, name),
            Term::Call(ref name, ref arguments) => return self.copy_call(site, id, name, arguments),
            Term::Table(ref entries) => return self.copy_count(site, id, entries),
            Term::If(condition, then, otherwise) => return self.choose(site, id, [condition, then, otherwise]),
            Term::Over(ref over) => return self.unroll(site, id, over),
            Term::Binary(Op::Add, left, right) => {
                let [left, right] = [left, right].map(|part| self.summand(site, part));
                return self.join(site, id, Op::Add, [left, right]);
            }
            Term::Dot(head, rest) if is_wsccs => return self.weighted(site, id, head, rest),

            Term::Unary(op, inner) => Term::Unary(op, of(inner)),
            Term::Binary(op, left, right) => Term::Binary(op, of(left), of(right)),
            Term::Chained(op, left, right) => Term::Chained(op, of(left), of(right)),
            Term::Dot(head, rest) => Term::Dot(of(head), of(rest)),
            Term::Together(left, right) => Term::Together(of(left), of(right)),
            Term::CoAction(inner) => Term::CoAction(of(inner)),
            Term::Priority(inner) => Term::Priority(of(inner)),
            Term::Colon(action, target) => Term::Colon(self.copy_action(site, action), self.copy(site, target)),
            Term::Activity { ref action, rate } => Term::Activity {
                action: self.action(site, action),
                rate: self.copy(site, rate),
            },
            Term::Copies { .. } | Term::Cooperation { .. } => return self.copy_listing(site, id),
            Term::Hiding(..) | Term::Restriction(..) | Term::Relabelling(..) => return self.copy_listing(site, id),

            Term::Number(_) | Term::Count(_) | Term::Broken => site.tree[id].clone(),
            _ => self.misplaced(site, id, "this is not one value"),
        };
        self.make(site, id, term)
    }

    /// For a set, a table or a `*` that stands where none can.
    fn misplaced(&mut self, site: Site, id: TermId, label: &str) -> Term {
        let span = site.tree.span(id).bound(site.unbound);
        let (message, help) = match site.tree[id] {
            Term::Table(_) | Term::Call(..) => (
                "a table belongs in the definition of a family",
                "say what its entries are for, as in `size(ages) = [200, 500, 300];`",
            ),
            _ => (
                "a set stands where one value belongs",
                "run through it, as in `sum(j in ages, …)` or `all(i in ages, …)`",
            ),
        };
        self.report(span, |_| error::meaning(message).at(span, label).help(help));
        Term::Broken
    }

    fn copy_name(&mut self, site: Site, id: TermId, name: &str) -> TermId {
        if let Some((index, binding)) = self.bound(site, name) {
            let span = site.tree.span(id).bound(binding);
            let term = self.index_as_number(name, &index, span);
            return self.out.push(term, span);
        }

        let term = if self.families.sets.contains_key(name) || self.unfinished_sets.contains_key(name) {
            self.misplaced(site, id, "this is a set")
        } else {
            Term::Name(name.to_owned())
        };
        self.make(site, id, term)
    }

    /// A member of a family, or a function.
    fn copy_call(&mut self, site: Site<'a>, id: TermId, name: &str, arguments: &[TermId]) -> TermId {
        let is_probability = self.is_probability(site.tree, id);
        let span = site.tree.span(id).bound(site.unbound);

        if self.is_family(name) && !is_probability {
            let Some(family) = self.family(name) else {
                let found = error::meaning(format!("the ranges of `{name}` depend on its own members"));
                self.aloud(|expander| expander.report(span, |_| found.at(span, "part of the cycle")));
                return self.named(None, span);
            };
            let member = self.member(site, id, &family);
            return self.named(member, span);
        }
        if let Some(member) = self.supplied_member(site, id) {
            return self.named(Some(member), span);
        }

        let is_star = |&argument: &TermId| site.tree[argument] == Term::EveryIndex;
        let term = match arguments {
            _ if self.is_broken(name) => return self.named(None, span),
            [_] if name == "read" => self.misplaced(site, id, "this reads a table"),
            &[action] if self.compiled.is_some() && Self::takes_action(name) => {
                Term::Call(name.to_owned(), vec![self.observed_action(site, action)])
            }
            _ if (self.compiled.is_some() || is_function(name)) && !arguments.iter().any(is_star) => Term::Call(
                name.to_owned(),
                arguments.iter().map(|&own| self.copy(site, own)).collect(),
            ),
            _ => {
                self.report(span, |expander| expander.no_such_family(name, span));
                Term::Broken
            }
        };
        self.make(site, id, term)
    }

    /// In an observable, `P(…)` around a comparison is one even if the model has a family `P`.
    pub fn is_probability(&self, tree: &Tree, id: TermId) -> bool {
        let is_of_condition = |arguments: &[TermId]| matches!(*arguments, [only] if tree[only].is_condition());
        self.compiled.is_some()
            && matches!(&tree[id], Term::Call(name, arguments) if name == "P" && is_of_condition(arguments))
    }

    /// Whether the argument of an observable is an action.
    pub fn takes_action(name: &str) -> bool {
        matches!(name, "throughput" | "count" | "incidence")
    }

    /// The name of a member, or else a stand-in at `span`.
    pub fn named(&mut self, member: Option<(String, Span)>, span: Span) -> TermId {
        match member {
            Some((name, span)) => self.out.push(Term::Name(name), span),
            None => {
                self.mistakes += 1;
                self.out.push(Term::Broken, span)
            }
        }
    }

    /// `[I(j)]`
    fn copy_count(&mut self, site: Site<'a>, id: TermId, entries: &[TermId]) -> TermId {
        let term = match *entries {
            [member] if matches!(&site.tree[member], Term::Call(name, _) if !is_function(name) || self.is_family(name)) =>
            {
                let member = self.copy(site, member);
                let span = site.tree.span(id).bound(self.out.span(member).binding);
                let count = self.out.name(member).map(|name| Term::Count(name.to_owned()));
                return self.out.push(count.unwrap_or(Term::Broken), span);
            }
            _ => self.misplaced(site, id, "this is a table"),
        };
        self.make(site, id, term)
    }

    /// The entry of a table for the member at hand.
    fn copy_entry(&mut self, site: Site<'a>, id: TermId) -> TermId {
        match self.entry(site, id) {
            Some(Entry::Term(entry)) => self.copy(site, entry),
            Some(Entry::Name(entry)) => self.copy_name(site, entry, site.tree.name(entry).unwrap_or_default()),
            Some(Entry::Number(value)) => self.out.push(Term::Number(value), site.span(id)),
            None => self.named(None, site.span(id)),
        }
    }
}
