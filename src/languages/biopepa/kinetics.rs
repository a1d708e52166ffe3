//! The rate of a reaction, from its law.

use super::sharing::Draft;
use super::statements::{KINETICS, Statements};
use crate::base::stack::deep;
use crate::base::{Diagnostic, error, warning};
use crate::languages::reactions::{Reaction, WholeRate, summed};
use crate::languages::syntax::{Resolve, RoleKind, Scope, TermId, Tree, function_names, lower};
use crate::math::expr::{Expr, Graph, Op};
use crate::model::Amount;

/// The ways to pick more individuals than this, in order, are more than a float can hold.
const HIGHEST_ORDER: i32 = 170;

pub(super) fn reaction<'a>(scope: &mut Scope, draft: &Draft<'a>, statements: &Statements) -> Reaction<'a> {
    let term = statements.laws[draft.name].rate;
    let tree = &scope.file.tree;
    let mut rate = |is_exact: bool| lower(tree, term, &mut Kinetics { scope, draft, is_exact });
    let reaction = Reaction {
        name: draft.name,
        reactants: draft.amounts(&[RoleKind::Reactant]),
        products: draft.amounts(&[RoleKind::Product]),
        rate: WholeRate {
            exact: rate(true),
            limit: rate(false),
        },
        span: tree.span(term),
    };

    if scope.graph.is_constant(reaction.rate.limit) && !reaction.reactants.is_empty() && !scope.notes.has_errors() {
        let found = warning(format!(
            "the law of `{}` is a constant, so it is a constant flow whatever the reactants",
            draft.name
        ))
        .at(reaction.span, "the Eclipse plug-in takes this for mass action")
        .help("for mass action, write `fMA(…)` around it");
        scope.notes.push(found);
    }
    reaction
}

impl Draft<'_> {
    /// Those who have one of these roles.
    fn amounts(&self, kinds: &[RoleKind]) -> Vec<Amount> {
        let wanted = self.participants.iter().filter(|own| kinds.contains(&own.kind));
        wanted.map(|own| own.amount).collect()
    }
}

/// A scope that also knows `fMA` and `fMM`, for one reaction.
struct Kinetics<'k, 'a> {
    scope: &'k mut Scope<'a>,
    draft: &'k Draft<'k>,
    /// Whether two of `A` meet in `A*(A - 1)` ways, and not in `A^2`.
    is_exact: bool,
}

impl Kinetics<'_, '_> {
    fn mass_action(&mut self, constant: Expr) -> Result<Expr, Diagnostic> {
        let name = self.draft.name;
        if let Some(inhibitor) = self
            .draft
            .participants
            .iter()
            .find(|own| own.kind == RoleKind::Inhibitor)
        {
            return Err(
                error::meaning(format!("`{name}` has an inhibitor, which mass action cannot allow for"))
                    .at(inhibitor.span, "the inhibitor")
                    .help("write the law out, as in `k * S / (1 + I / K)`"),
            );
        }

        let mut rate = constant;
        for amount in summed(
            &self
                .draft
                .amounts(&[RoleKind::Reactant, RoleKind::Activator, RoleKind::Modifier]),
        ) {
            if amount.count > HIGHEST_ORDER {
                let found = error::too_large(format!(
                    "mass action takes at most {HIGHEST_ORDER} of one species, and `{name}` has more"
                ));
                return Err(found.help("write the law out"));
            }
            rate = self.times_ways_to_pick(rate, amount);
        }
        Ok(rate)
    }

    fn times_ways_to_pick(&mut self, mut rate: Expr, amount: Amount) -> Expr {
        let graph = &mut self.scope.graph;
        let held = amount.counter.count(graph);
        for picked in 0..amount.count {
            let gone = graph.number(if self.is_exact { picked.into() } else { 0.0 });
            let left = graph.sub(held, gone);
            rate = graph.mul(rate, left);
        }
        rate
    }

    fn michaelis_menten(&mut self, speed: Expr, half_saturation: Expr) -> Result<Expr, Diagnostic> {
        let reactants = self.draft.amounts(&[RoleKind::Reactant]);
        let activators = self.draft.amounts(&[RoleKind::Activator]);
        let ([substrate], [enzyme]) = (&reactants[..], &activators[..]) else {
            let message = format!(
                "`fMM` needs one reactant and one activator, but `{}` has {} and {}",
                self.draft.name,
                reactants.len(),
                activators.len()
            );
            return Err(error::meaning(message).help("give the enzyme the sign `(+)`, or write the law out"));
        };

        let graph = &mut self.scope.graph;
        let [substrate, enzyme] = [substrate, enzyme].map(|own| own.counter.count(graph));
        let fastest = graph.mul(speed, enzyme);
        let above = graph.mul(fastest, substrate);
        let below = graph.add(half_saturation, substrate);
        Ok(graph.apply(Op::Fraction, above, below))
    }
}

impl Resolve for Kinetics<'_, '_> {
    fn graph(&mut self) -> &mut Graph {
        self.scope.graph()
    }

    fn name(&mut self, tree: &Tree, id: TermId, name: &str) -> Expr {
        self.scope.name(tree, id, name)
    }

    fn call(&mut self, tree: &Tree, id: TermId, name: &str, arguments: &[TermId]) -> Option<Expr> {
        let mut value = |argument: TermId| deep(|| lower(tree, argument, self));
        let rate = match (name, arguments) {
            ("fMA", &[constant]) => {
                let constant = value(constant);
                self.mass_action(constant)
            }
            ("fMM", &[speed, half_saturation]) => {
                let [speed, half_saturation] = [speed, half_saturation].map(value);
                self.michaelis_menten(speed, half_saturation)
            }
            ("fMA", _) => Err(error::meaning("`fMA` takes one argument, the rate constant")),
            ("fMM", _) => Err(error::meaning("`fMM` takes two arguments, as in `fMM(v, K)`")),
            _ => Err(error::unknown_name(format!("there is no function `{name}`"))
                .help("a law can use `fMA`, `fMM`, `H`, `log` and the usual functions; a product needs its `*`")
                .with_suggestion(name, KINETICS.into_iter().chain(function_names()))),
        };
        Some(rate.unwrap_or_else(|found| self.fail(found.at(tree.span(id), "in this law"))))
    }

    fn report(&mut self, mistake: Diagnostic) {
        self.scope.report(mistake);
    }

    fn stand_in(&mut self) -> Expr {
        self.scope.stand_in()
    }
}
