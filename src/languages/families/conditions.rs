//! The conditions that are settled as a family is expanded, and the comparisons of labels.

use super::expander::{Expander, Site};
use crate::base::stack::deep;
use crate::base::{Index, Span, error};
use crate::languages::syntax::{Dialect, Term, TermId, Tree};
use crate::math::expr::Op;
use rustc_hash::FxHashMap;

impl<'a> Expander<'a> {
    /// `if condition then a else b`, with only the branch that is taken where the other could do harm.
    ///
    /// That is so if they are processes, or if the other names a member that is not there, as at the end of a range.
    /// Otherwise a condition on parameters stays, so that they can still be changed in an export.
    pub fn choose(&mut self, site: Site<'a>, id: TermId, [condition, then, otherwise]: [TermId; 3]) -> TermId {
        self.check_else_ends(site, then, otherwise);
        let (known, is_sound) = self.quietly(|expander| expander.evaluate(site, condition));
        let Some(known) = known.ok().filter(|own| is_sound && !own.value.value.is_nan()) else {
            let [condition, then, otherwise] = [condition, then, otherwise].map(|part| self.copy(site, part));
            return self.make(site, id, Term::If(condition, then, otherwise));
        };

        let holds = known.value.value > 0.0;
        let (taken, left) = if holds { (then, otherwise) } else { (otherwise, then) };
        let is_process = |branch| self.is_process(site, branch);
        let may_stay = !known.value.reads.is_empty() && !is_process(then) && !is_process(otherwise);
        let left = may_stay.then(|| self.quietly(|expander| expander.copy(site, left)));
        let taken = self.copy(site, taken);

        if let Some((left, true)) = left {
            let condition = self.copy(site, condition);
            let (then, otherwise) = if holds { (taken, left) } else { (left, taken) };
            return self.make(site, id, Term::If(condition, then, otherwise));
        }
        self.rely_on(known.value.reads);
        self.out.widen(taken, site.tree.span(id).bound(known.binding));
        taken
    }

    /// Reports `if a then (x, r).P else Stop + (y, s).Q`, in which `y` is inside the `else`.
    fn check_else_ends(&mut self, site: Site<'a>, then: TermId, otherwise: TermId) {
        let tree = site.tree;
        if !matches!(tree[otherwise], Term::Binary(Op::Add, ..)) || tree.is_all_arithmetic(then) {
            return;
        }
        let first = tree.chain(Op::Add, otherwise)[0];
        if tree[first] == Term::Number(0.0) || tree.is_named(first, "Stop") {
            let span = tree.span(otherwise).bound(site.unbound);
            let found = error::meaning("`else` takes in all the branches that follow it")
                .at(span, "all of this is the `else`")
                .help("put the condition in parentheses: `(if k < n then … else 0) + …`");
            self.report(span, |_| found);
        }
    }

    /// One of the terms of a sum. Where `if` chooses between a branch and `0`, that is no branch at all.
    pub fn summand(&mut self, site: Site<'a>, id: TermId) -> TermId {
        let made = self.copy(site, id);
        let is_nothing =
            self.out[made] == Term::Number(0.0) || self.out.is_named(made, "Stop") && !self.has_name("Stop");
        if is_nothing && matches!(site.tree[id], Term::If(..)) && self.is_process(site, id) {
            return self.make(site, id, Term::EmptySum);
        }
        made
    }

    /// Whether a term is a process, as far as its text shows. A state's name may also be its count.
    pub fn is_process(&self, site: Site, id: TermId) -> bool {
        self.is_process_given(site, id, &mut FxHashMap::default())
    }

    /// `known` has the answer for the body of each definition that has been met. One that is being followed counts as none.
    fn is_process_given(&self, site: Site, id: TermId, known: &mut FxHashMap<TermId, bool>) -> bool {
        let mut of = |part: TermId| deep(|| self.is_process_given(site, part, known));
        match site.tree[id] {
            Term::Name(ref name) | Term::Call(ref name, _) => {
                let heads = self.heads.get(name.as_str()).and_then(|heads| heads.first());
                let Some(&definition) = self.plain.get(name.as_str()).or(heads) else {
                    return name == "Stop";
                };
                let body = self.file.definitions[definition].body;
                if let Some(&answer) = known.get(&body) {
                    return answer;
                }
                known.insert(body, false);
                let answer = deep(|| self.is_process_given(Site::top(&self.file.tree), body, known));
                known.insert(body, answer);
                answer
            }
            Term::Binary(Op::Add | Op::Or, left, right) => of(left) && of(right),
            Term::Binary(Op::Mul, left, right) => self.dialect == Dialect::Wsccs && of(left) && of(right),
            Term::If(_, then, otherwise) => of(then) || of(otherwise),
            Term::Over(ref over) if site.tree[id].is_arithmetic() => of(over.body),
            ref other => !other.is_arithmetic(),
        }
    }

    /// `i == j` or `i != child`, as 1 or 0, if either side is a label.
    pub fn compare_labels(&mut self, site: Site<'a>, id: TermId) -> Option<TermId> {
        let Term::Binary(op @ (Op::Eq | Op::Ne), left, right) = site.tree[id] else {
            return None;
        };
        let is_label = |side: TermId| {
            site.tree.name(side).is_some_and(|name| match self.bound(site, name) {
                Some((index, _)) => matches!(index, Index::Label(_)),
                None => self.families.labels.contains_key(name) && !self.has_name(name),
            })
        };
        if !is_label(left) && !is_label(right) {
            return None;
        }

        let span = site.span(id);
        let is_index = |side: TermId| {
            site.tree
                .name(side)
                .is_some_and(|name| self.bound(site, name).is_some())
        };
        let are_both_indices = is_index(left) && is_index(right);
        let term = match [left, right].map(|side| self.index(site, side, Some(true))) {
            [Some(left), Some(right)] if self.can_be_equal(&left.value, &right.value, are_both_indices) => {
                let is_equal = left.value == right.value || left.value.to_string() == right.value.to_string();
                Term::Number(f64::from(is_equal == (op == Op::Eq)))
            }
            [Some(left), Some(right)] => {
                let found = error::meaning(format!(
                    "`{}` and `{}` are of different sets, so they are never equal",
                    left.value, right.value
                ))
                .at(span, "compared here")
                .help("compare a label with another of its own set");
                self.report(span, |_| found);
                Term::Broken
            }
            _ => Term::Broken,
        };
        Some(self.out.push(term, span))
    }

    /// Whether some set has both a label and an index of this sort. Two indices may run through any two sets of labels.
    fn can_be_equal(&self, left: &Index, right: &Index, are_both_indices: bool) -> bool {
        let known = |index: &Index| self.families.labels.get(index.to_string().as_str());
        match (known(left), known(right)) {
            (Some(left), Some(right)) => are_both_indices || left.sets.iter().any(|set| right.sets.contains(set)),
            (Some(label), None) | (None, Some(label)) => label.is_among_numbers,
            (None, None) => true,
        }
    }

    /// An index that stands where a number belongs.
    pub fn index_as_number(&mut self, name: &str, index: &Index, span: Span) -> Term {
        if let Index::Number(number) = index {
            return Term::Number(*number as f64);
        }
        self.report(span, |_| {
            error::meaning(format!("`{name}` is a label, and not a number"))
                .at(span, "a number belongs here")
                .help("a label can only pick a member, or be compared by `==` and `!=`; to count along, use a range")
        });
        Term::Broken
    }
}

/// Whether some `if` stands where only a process can, which needs an expansion even in a file that has no family.
pub(super) fn chooses_between_processes(tree: &Tree) -> bool {
    tree.iter().any(|(_, term)| match *term {
        Term::Dot(_, next) | Term::Colon(_, next) => matches!(tree[next], Term::If(..)),
        Term::If(_, then, otherwise) => !tree[then].is_arithmetic() || !tree[otherwise].is_arithmetic(),
        _ => false,
    })
}
