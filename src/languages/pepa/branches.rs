//! From what each state offers, its own and borrowed, to branches with rates.

use super::rates::Passivity;
use super::states::{ActionId, Branch, StateId, States};
use crate::base::error;
use crate::base::stack::deep;
use crate::languages::syntax::{Scope, Term, TermId};
use crate::math::expr::{Expr, Memo, Op};
use crate::model::{Quantity, Requirement};
use rustc_hash::{FxHashMap, FxHashSet};

/// What a state does, before its rates are known.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Offer {
    /// An action, the text of its rate, and the next state.
    Prefix(ActionId, String, StateId),
    /// The branches of another named state.
    Borrowed(StateId),
}

/// The offers of one state, each with its term.
pub(super) type Offers = Vec<(Offer, TermId)>;

/// Gives branches to the states that can be reached from those in `reached`, and tells what their rates must satisfy.
pub(super) fn add<'a>(
    scope: &mut Scope<'a>,
    states: &mut States,
    offers: &[Offers],
    named: &FxHashMap<&'a str, StateId>,
    mut reached: Vec<StateId>,
) -> Vec<Requirement> {
    if !check_guards(scope, states, offers) {
        return Vec::new();
    }
    let tree = &scope.file.tree;
    reached.sort_unstable();
    reached.dedup();
    let mut seen: FxHashSet<_> = reached.iter().copied().collect();
    let (mut steps, mut aliases, mut next) = (Vec::new(), FxHashMap::default(), 0);
    while let Some(&state) = reached.get(next) {
        for (offer, term, ways) in prefixes(offers, state, &mut aliases) {
            if let (&Offer::Prefix(action, _, target), Term::Activity(_, rate)) = (offer, &tree[term]) {
                steps.push((state, action, *rate, ways, target, tree.span(term)));
                reached.extend(seen.insert(target).then_some(target));
            }
        }
        next += 1;
    }
    let mut counted: Vec<_> = named
        .iter()
        .filter(|(_, state)| seen.contains(state))
        .map(|(name, state)| (*state, *name))
        .collect();
    counted.sort_unstable();
    for (state, name) in counted {
        let count = scope.graph.variable(state.0);
        scope.counts.insert(name, count);
    }
    let (mut passivity, mut signs, mut requirements) = (Passivity::default(), Memo::default(), Vec::new());
    for (state, action, term, ways, target, span) in steps {
        let passive = passivity.of_rate(scope, term);
        let value = scope.value(term);
        let graph = &mut scope.graph;
        let users = if graph.has_counts(value) {
            graph.variable(state.0)
        } else {
            Expr::ONE
        };
        if graph
            .literal(value)
            .is_none_or(|value| !(0.0..f64::INFINITY).contains(&value))
        {
            requirements.push(Requirement {
                quantity: Quantity::Rate,
                value,
                users,
                span: tree.span(term),
            });
        }
        let guarded = if graph.has_counts(value) || !graph.is_non_negative(value, &mut signs) {
            graph.unary(Op::Clamp, value)
        } else {
            value
        };
        let rate = graph.add_scaled(Expr::ZERO, ways, guarded);
        states.all[state.0].branches.push(Branch {
            action,
            rate,
            passive,
            internal: false,
            target,
            span,
        });
    }
    requirements
}

/// Reports each state that borrows its own branches, and tells whether there is none.
fn check_guards(scope: &mut Scope, states: &States, offers: &[Offers]) -> bool {
    let borrowed = offers.iter().enumerate().flat_map(|(from, offers)| {
        offers.iter().filter_map(move |(offer, term)| match offer {
            Offer::Borrowed(to) => Some((from as u32, to.0 as u32, *term)),
            Offer::Prefix(..) => None,
        })
    });
    let graph = petgraph::graph::DiGraph::<(), TermId>::from_edges(borrowed);
    let mut sound = true;
    for cycle in petgraph::algo::kosaraju_scc(&graph) {
        let members: FxHashSet<_> = cycle.iter().copied().collect();
        let edges = cycle.iter().flat_map(|&state| graph.edges(state));
        let inside = edges.filter(|edge| members.contains(&petgraph::visit::EdgeRef::target(edge)));
        let mut spans: Vec<_> = inside.map(|edge| scope.file.tree.span(*edge.weight())).collect();
        spans.sort_unstable();
        if let (Some(first), false) = (
            cycle
                .iter()
                .map(|state| &states.all[state.index()])
                .min_by_key(|s| s.order),
            spans.is_empty(),
        ) {
            let found = error::meaning(format!(
                "`{}` leads back to itself with no action between: the recursion is unguarded",
                first.name
            ));
            let found = spans
                .into_iter()
                .take(6)
                .fold(found, |found, span| found.at(span, "no prefix guards this"));
            scope
                .notes
                .push(found.help("put an activity in the way, as in `(action, rate).P`"));
            sound = false;
        }
    }
    sound
}

/// The prefixes of a state, its own and borrowed, each with the number of ways in which it is offered.
fn prefixes<'o>(
    offers: &'o [Offers],
    state: StateId,
    aliases: &mut FxHashMap<StateId, StateId>,
) -> Vec<(&'o Offer, TermId, f64)> {
    let mut chain = vec![state];
    while let Some(&last) = chain.last()
        && let [(Offer::Borrowed(next), _)] = offers[last.0][..]
    {
        chain.push(aliases.get(&last).copied().unwrap_or(next));
    }
    let state = chain.pop().unwrap_or(state);
    aliases.extend(chain.into_iter().map(|alias| (alias, state)));
    let mut order = Vec::new();
    lenders(offers, state, &mut FxHashSet::default(), &mut order);
    let mut ways = FxHashMap::from_iter([(state, 1.0)]);
    let mut found = Vec::new();
    for lender in order.into_iter().rev() {
        let times = ways[&lender];
        for (offer, term) in &offers[lender.0] {
            match offer {
                Offer::Borrowed(next) => *ways.entry(*next).or_default() += times,
                Offer::Prefix(..) => found.push((offer, *term, times)),
            }
        }
    }
    found
}

fn lenders(offers: &[Offers], state: StateId, seen: &mut FxHashSet<StateId>, order: &mut Vec<StateId>) {
    for (offer, _) in offers[state.0].iter().rev() {
        if let Offer::Borrowed(next) = offer
            && seen.insert(*next)
        {
            deep(|| lenders(offers, *next, seen, order));
        }
    }
    order.push(state);
}
