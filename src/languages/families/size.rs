//! Counts the terms that an expansion will make, so that one that is too large is refused before it is built.

use super::expander::{Entry, Expander, Site};
use crate::base::stack::deep;
use crate::base::{BindingId, Span, error, memory};
use crate::languages::syntax::{Joiner, Term, TermId, Tree};
use crate::model::EQUATION_LIMIT;

const TERM_LIMIT: f64 = 50e6;
/// Finding that a range is empty takes about as long as making this many terms.
const EMPTY_RANGE_TERMS: f64 = 3.0;
/// About what a term takes, in the tree and then in the graph.
const TERM_BYTES: usize = 200;

/// What one copy of a term makes.
#[derive(Default)]
pub(super) struct Bulk {
    /// The terms outside its loops.
    pub terms: f64,
    /// Its outermost loops, and its tables, which may hold some.
    pub loops: Vec<TermId>,
}

impl<'a> Expander<'a> {
    pub fn bulk(&self, tree: &Tree, id: TermId) -> Bulk {
        let mut bulk = Bulk::default();
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            bulk.terms += 1.0;
            match &tree[id] {
                Term::Over(_) => bulk.loops.push(id),
                Term::Table(_) if self.is_table(tree, id) => bulk.loops.push(id),
                // A plain index becomes part of the member's name.
                Term::Call(name, indices) if self.is_family(name) => {
                    let is_worked_out = |&&index: &&TermId| !matches!(tree[index], Term::Name(_) | Term::Number(_));
                    pending.extend(indices.iter().filter(is_worked_out));
                }
                other => other.push_parts(&mut pending),
            }
        }
        bulk
    }

    /// Adds to the size of the expansion, and gives up if that is too much.
    pub fn allow_for(&mut self, terms: f64, span: Span) {
        self.size += terms;
        if self.size > TERM_LIMIT {
            let found = error::too_large("the families expand to more than the limit of 50,000,000 terms")
                .at(span.bound(BindingId::NONE), "the limit is passed here")
                .help("give a sum that many members share a name of its own, so that it is made once");
            self.give_up(found);
        }
    }

    /// Gives up unless there is memory for all that has been allowed for.
    pub fn require_memory(&mut self) {
        if let Err(refusal) = memory::require(self.size as usize, "terms", TERM_BYTES) {
            self.give_up(refusal);
        }
    }

    /// How many combinations the values of `axes` have.
    pub fn turns(&mut self, site: Site<'a>, axes: &[TermId]) -> f64 {
        let Some((&last, outer)) = axes.split_last() else {
            return 1.0;
        };
        let mut turns = 0.0;
        self.measuring(|expander| {
            expander.each(site, outer, &mut |expander, site, _| {
                let length = expander.values(site, last).map_or(0, |set| set.len());
                turns += length as f64;
                // Nothing else would end a search through empty ranges.
                if length == 0 || turns > TERM_LIMIT {
                    expander.allow_for(if length == 0 { EMPTY_RANGE_TERMS } else { turns }, site.span(last));
                }
            });
        });
        turns
    }

    /// Allows for one copy of a term.
    pub fn allow_for_term(&mut self, site: Site<'a>, id: TermId) {
        let bulk = self.bulk(site.tree, id);
        self.allow_for(bulk.terms, site.span(id));
        self.allow_for_loops(site, &bulk.loops);
    }

    pub fn allow_for_loops(&mut self, site: Site<'a>, loops: &[TermId]) {
        for &id in loops {
            if self.has_given_up {
                return;
            }
            deep(|| match self.entry(site, id) {
                Some(Entry::Term(entry)) => self.allow_for_term(site, entry),
                _ => self.allow_for_loop(site, id),
            });
        }
    }

    fn allow_for_loop(&mut self, site: Site<'a>, id: TermId) {
        let Term::Over(over) = &site.tree[id] else { return };
        let turns = self.turns(site, &over.binders);
        if turns == 0.0 {
            return;
        }
        if over.joiner != Joiner::Sum && turns > EQUATION_LIMIT as f64 {
            let found = error::too_large("this joins more than the limit of 1,000,000 components");
            return self.give_up(found.at(site.span(id), "this is too large"));
        }

        let bulk = self.bulk(site.tree, over.body);
        let joint = 1.0 + site.tree[id].listed().len() as f64;
        self.allow_for(turns * (bulk.terms + joint), site.span(id));
        if !bulk.loops.is_empty() {
            self.measuring(|expander| {
                expander.each(site, &over.binders, &mut |expander, site, _| {
                    expander.allow_for_loops(site, &bulk.loops);
                });
            });
        }
    }

    /// Goes through loops without keeping their bindings. Their mistakes are reported when they are built.
    pub fn measuring(&mut self, work: impl FnOnce(&mut Self)) {
        let before = self.bindings.last();
        let was_measuring = std::mem::replace(&mut self.is_measuring, true);
        self.quietly(work);
        self.is_measuring = was_measuring;
        self.forget_bindings(before);
    }
}
