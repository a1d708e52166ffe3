//! Reads the branches of an agent that communicates, and tells how to rewrite one that is outside the method.
//!
//! Weights multiply across a product. So an agent whose weight for j copies of an action is C(m, j) u^j behaves just as
//! m agents that each offer one copy with the odds u. An ordinary agent is the case m = 1.

use super::weights::Weighted;
use crate::base::{Diagnostic, error, sort};
use crate::languages::syntax::Scope;
use crate::math::algebra::constant_value;
use crate::math::expr::{Expr, Graph};

/// Two weights are the same if they differ by less than this share.
const ROUNDING: f64 = 1e-9;
/// Advice spells out no more branches than this.
const MOST_SPELT: usize = 6;
const OTHERS_WAIT: &str = "give the other agents one more tick too, so that partners still meet";

/// How an agent offers its action.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    /// The most copies that it takes in one tick.
    pub offers: u32,
    /// How much it prefers to take one more, as a power of omega.
    pub preference: i64,
    /// The weight of taking one more, over that of not.
    pub odds: Expr,
    /// Whether its weights are those of separate agents. If not, it needs priority.
    pub is_binomial: bool,
}

/// The branches of one agent, of which some must communicate.
pub(super) struct Talker<'t, 'a> {
    pub name: &'t str,
    /// That of the model, for advice to quote.
    pub text: &'t str,
    pub bound: Vec<Weighted<'a>>,
    pub free: Vec<Weighted<'a>>,
    pub has_one_target: bool,
}

/// Why two weights are the same.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likeness {
    Always,
    /// Only with the values that the parameters have, which then shape the model.
    AtTheseValues,
}

impl Likeness {
    pub fn of(graph: &mut Graph, a: Expr, b: Expr) -> Option<Self> {
        let gap = graph.sub(a, b);
        if a == b || constant_value(graph, gap) == Some(0.0) {
            return Some(Self::Always);
        }
        if !graph.is_fixed(gap) {
            return None;
        }
        let [a, b] = [a, b].map(|weight| graph.shape_by(weight));
        ((a - b).abs() <= ROUNDING * a.abs().max(b.abs())).then_some(Self::AtTheseValues)
    }

    /// The odds, as a plain number if their formula would be wrong at other values.
    pub fn keep(self, graph: &mut Graph, odds: Expr) -> Expr {
        match self {
            Self::Always => odds,
            Self::AtTheseValues => {
                let value = graph.shape_by(odds);
                graph.number(value)
            }
        }
    }
}

impl Talker<'_, '_> {
    pub fn terms(mut self, scope: &mut Scope) -> Result<Terms, Diagnostic> {
        sort::by_key(&mut self.bound, |branch| branch.step.copies);
        self.check_shape(scope)?;

        let idle = self.free[0].weight;
        let once = self.bound[0].weight;
        let terms = Terms {
            offers: self.bound[self.bound.len() - 1].step.copies,
            preference: once.priority - idle.priority,
            odds: scope.graph.div(once.ordinary, idle.ordinary),
            is_binomial: true,
        };
        match terms.offers {
            1 => Ok(terms),
            _ => self.several(terms, scope),
        }
    }

    fn check_shape(&self, scope: &Scope) -> Result<(), Diagnostic> {
        let first = self.bound[0].step;
        let action = first.written();
        let name = self.name;
        let label = format!("`{}` is restricted, so this must communicate", first.action);
        let refuse = |message: &str, help: String| Err(error::unsupported(message).at(first.span, &label).help(help));
        let mixed = "this agent mixes a choice with communication, which is outside the method";

        if let Some(other) = self.bound.iter().find(|own| own.step.written() != action) {
            let [one, two] = [first.action, other.step.action].map(|own| format!("{name}_{own}"));
            let target = self.target(scope, &self.bound[0]);
            let help = format!(
                "choose first, and communicate in the next tick: `{name} = p.tick:{one} + (1 - p).tick:{two}; \
                 {one} = 1.{action}:{target} + 1.tick:…;` and likewise `{two}`; {OTHERS_WAIT}"
            );
            return refuse(mixed, help);
        }

        let is_repeated = self
            .bound
            .windows(2)
            .any(|two| two[0].step.copies == two[1].step.copies);
        if is_repeated || self.free.len() > 1 || self.bound.iter().any(|own| own.is_nested) {
            let help = format!(
                "communicate first, as in `{name} = 1.{action}:{name}_met + 1.tick:{name}_missed;`, and let those two \
                 make the choice in the next tick; {OTHERS_WAIT}"
            );
            return refuse(mixed, help);
        }

        if self.free.is_empty() {
            return Err(error::meaning("this agent has nothing to do if it finds no partner")
                .at(first.span, label)
                .help("add a free branch, such as `+ 1.tick:Next`, or allow the action in the restriction"));
        }
        Ok(())
    }

    /// Completes the terms of an agent that offers more than one copy.
    fn several(&self, terms: Terms, scope: &mut Scope) -> Result<Terms, Diagnostic> {
        let Terms { offers, preference, .. } = terms;
        let most = self.bound[self.bound.len() - 1].step;
        let action = most.written();
        let name = self.name;
        let outside = |what: &str| {
            error::unsupported(format!("{what}, which is outside the method"))
                .at(most.span, format!("this offers {offers} copies of `{action}`"))
        };

        if !self.has_one_target {
            let found = outside("this agent does several actions at once, and what it becomes depends on how many");
            return Err(found.help(format!(
                "lead every branch to one target; or let it become `{name}_part{{{offers}}}` a tick earlier, where \
                 `{name}_part = 1.{action}:… + 1.tick:…;` deals with one partner"
            )));
        }

        let rewrite = format!(
            "write `{}` for {offers} plain offers, times `u^j` on j copies for the odds u; or give j copies the weight `omega^j` for priority",
            self.with_binomial_weights(scope, offers)
        );
        if self.bound.len() != offers as usize {
            return Err(outside("this agent lacks a branch for some smaller number of copies").help(rewrite));
        }

        let idle = self.free[0].weight;
        let has_even_steps = (1..)
            .zip(&self.bound)
            .all(|(copies, own)| own.weight.priority == idle.priority + copies * preference);
        let weights: Vec<_> = self
            .free
            .iter()
            .chain(&self.bound)
            .map(|own| own.weight.ordinary)
            .collect();
        let graph = &mut scope.graph;
        let count = graph.number(offers.into());
        let odds = graph.div(terms.odds, count);
        let is_positive = |graph: &mut Graph, weight: Expr| graph.is_fixed(weight) && graph.shape_by(weight) > 0.0;

        match are_binomial(graph, &weights).filter(|_| has_even_steps) {
            Some(likeness) => Ok(Terms {
                odds: likeness.keep(graph, odds),
                ..terms
            }),
            None if has_even_steps && preference != 0 && weights.iter().all(|&own| is_positive(graph, own)) => {
                Ok(Terms {
                    is_binomial: false,
                    ..terms
                })
            }
            None => Err(outside("the weights of this agent are not those of separate offers").help(rewrite)),
        }
    }

    fn target<'s>(&'s self, scope: &Scope, branch: &Weighted) -> &'s str {
        let span = scope.file.tree.span(branch.step.target);
        let written = self.text.get(span.range()).unwrap_or_default();
        let is_name = !written.is_empty() && written.chars().all(|own| own.is_alphanumeric() || own == '_');
        if is_name { written } else { "…" }
    }

    fn with_binomial_weights(&self, scope: &Scope, offers: u32) -> String {
        let action = self.bound[0].step.written();
        let target = self.target(scope, &self.free[0]);

        let mut branches = Vec::new();
        let mut ways = 1.0;
        for copies in (0..=offers).rev().take(MOST_SPELT) {
            branches.push(match copies {
                0 => format!("1.tick:{target}"),
                1 => format!("{ways}.{action}:{target}"),
                _ => format!("{ways}.{action}^{copies}:{target}"),
            });
            ways = ways * f64::from(copies) / f64::from(offers - copies + 1);
        }
        if offers as usize >= MOST_SPELT {
            branches.push("…".into());
        }
        branches.join(" + ")
    }
}

/// Whether the weights for 0 to m copies are in proportion to C(m, j) u^j, for some u.
fn are_binomial(graph: &mut Graph, weights: &[Expr]) -> Option<Likeness> {
    let most = (weights.len() - 1) as f64;
    let mut likeness = Likeness::Always;
    for (copies, two) in weights.windows(2).enumerate().skip(1) {
        let more = graph.mul(two[1], weights[0]);
        let more = graph.scaled(most * (copies + 1) as f64, more);
        let fewer = graph.mul(two[0], weights[1]);
        let fewer = graph.scaled(most - copies as f64, fewer);
        likeness = likeness.max(Likeness::of(graph, more, fewer)?);
    }
    Some(likeness)
}
