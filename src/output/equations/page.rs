//! What every printed form of the equations shows.

use crate::base::sort;
use crate::derive::Readable;
use crate::math::algebra::Sharing;
use crate::math::expr::{Expr, Memo, Node};
use crate::output::listing::{Listing, Naming};
use crate::output::printer::Printer;

/// A reader gains from a name only for a long part that comes again.
pub(super) const FOR_READING: Sharing = Sharing {
    repeated: 18,
    single: usize::MAX,
};

/// Whether a name is one that we made for a pair or a moment, such as `[SI]` or `var(S)`.
pub(super) fn is_derived(name: &str) -> bool {
    let starts = ["[", "E[", "var(", "cov(", "m3(", "m4("];
    starts.iter().any(|start| name.starts_with(start)) && name.ends_with([']', ')'])
}

/// An equation, with each side printed.
pub(super) struct Line {
    pub left: String,
    pub right: String,
}

/// Readable equations, with names for all their parts.
pub(super) struct Page {
    pub listing: Listing,
    rhs: Vec<Expr>,
    assumed: Vec<Expr>,
    /// The left and the right of each conservation law in turn.
    sides_of_laws: Vec<Expr>,
    starts: Vec<Expr>,
}

impl Page {
    pub fn new(readable: &Readable, naming: &Naming) -> Self {
        let equations = &readable.equations;
        let sides: Vec<_> = readable.laws.iter().flat_map(|law| [law.left, law.right]).collect();
        let roots = [
            &equations.rhs[..],
            &readable.assumed,
            &sides,
            &readable.eliminated,
            &readable.named_by_events,
        ]
        .concat();
        let listing = Listing::new(equations.graph.clone(), &equations.names(), &roots, naming);

        let mut listed = listing.roots.iter().copied();
        let mut next = |count: usize| listed.by_ref().take(count).collect();
        Self {
            rhs: next(equations.rhs.len()),
            assumed: next(readable.assumed.len()),
            sides_of_laws: next(sides.len()),
            starts: equations.starts(),
            listing,
        }
    }

    /// `left` gives the left side for the variable at a position.
    pub fn equations(&self, printer: &Printer, left: impl Fn(usize) -> String) -> Vec<Line> {
        let line = |(position, &rhs)| Line {
            left: left(position),
            right: printer.print(rhs),
        };
        self.rhs.iter().enumerate().map(line).collect()
    }

    /// The definitions in the order in which they were made, as the members of a family were, wherever it can.
    fn in_order_of_making(&self) -> Vec<Expr> {
        let graph = &self.listing.graph;
        let label = |expr: Expr| match graph.node(expr) {
            Node::Named(label, _) if !graph.label(label).is_empty() => Some(label),
            _ => None,
        };
        let uses_only_earlier = |&named: &Expr| {
            let own_parts = graph.below(&[named], |part| label(part).is_none());
            let mut inputs = own_parts.into_iter().flat_map(|part| graph.node(part).inputs());
            inputs.all(|input| label(input) < label(named))
        };

        let mut definitions = self.listing.definitions.clone();
        for run in definitions.chunk_by_mut(|&a, &b| label(a).is_some() && label(b).is_some()) {
            if !run.is_sorted_by_key(|&named| label(named)) && run.iter().all(uses_only_earlier) {
                sort::by_key(run, |&named| label(named));
            }
        }
        definitions
    }

    /// Each comes after those that it uses.
    pub fn definitions(&self, printer: &Printer) -> Vec<Line> {
        self.lines_defining(self.in_order_of_making(), printer)
    }

    /// The same without π, which a person knows.
    pub fn definitions_for_people(&self, printer: &Printer) -> Vec<Line> {
        let listing = &self.listing;
        let mut definitions = self.in_order_of_making();
        definitions.retain(|&named| !(listing.graph.is_pi(named) && listing.name(named) == "pi"));
        self.lines_defining(definitions, printer)
    }

    fn lines_defining(&self, definitions: Vec<Expr>, printer: &Printer) -> Vec<Line> {
        let listing = &self.listing;
        let line = |named: Expr| Line {
            left: listing.name(named).to_owned(),
            right: printer.print(listing.body(named)),
        };
        definitions.into_iter().map(line).collect()
    }

    pub fn laws(&self, printer: &Printer) -> Vec<Line> {
        let (laws, _) = self.sides_of_laws.as_chunks();
        laws.iter()
            .map(|&[left, right]| Line {
                left: printer.print(left),
                right: printer.print(right),
            })
            .collect()
    }

    pub fn assumptions(&self, printer: &Printer) -> Vec<String> {
        self.assumed
            .iter()
            .map(|&pool| format!("{} > 0", printer.print(pool)))
            .collect()
    }

    /// The start of each variable, where it is known.
    pub fn starts(&self) -> impl Iterator<Item = Option<f64>> {
        let mut memo = Memo::default();
        let values = self
            .starts
            .iter()
            .map(move |&start| self.listing.graph.evaluate(start, &[], &mut memo));
        values.map(|value| value.is_finite().then_some(value))
    }
}
