//! What an intervention does to the moments.
//!
//! Given the state before, each variable becomes its expected value plus the noise of the transfers. A moment afterwards
//! is a sum over which of its factors are that noise. For effects that are linear in the counts, this is exact.

use super::closure::Closure;
use super::product::{Product, joined, splits};
use crate::base::{Result, error};
use crate::derive::conservation::Elimination;
use crate::derive::echelon::{Entry, Row};
use crate::derive::equations::Equations;
use crate::derive::request::Analysis;
use crate::math::expr::{Expr, Graph};
use crate::model::{Assignment, CounterId, Intervention, PopulationModel, Timing, Transfer};
use std::collections::BTreeMap;

/// Refuses what would need more than the moments of the counts.
pub(super) fn check(model: &PopulationModel, analysis: Analysis) -> Result<()> {
    let graph = &model.graph;
    let name = format!("`{}`", analysis.name());
    model.interventions.check_only_counts_differ(graph, &name)?;

    let refusal = |what: &str| error::unsupported(format!("{name} cannot follow {what}")).help("use `simulate`");
    for statement in &model.interventions.statements {
        if statement
            .effects_on_counts()
            .any(|value| graph.jumps_with_counts(value))
        {
            let found = refusal("an event that tests or rounds a count");
            return Err(statement.point(found, "its effect on the variance is not known").into());
        }
    }

    let mut integrals = model.ledger.accounts.iter().filter(|account| account.is_integral());
    match integrals.find(|account| graph.jumps_with_counts(account.rate)) {
        Some(account) => Err(refusal(&format!("`{}`, which tests or rounds a count", account.name)).into()),
        None => Ok(()),
    }
}

/// The transfers of each statement, among the variables of the mean field.
pub(super) fn transfers(model: &PopulationModel, equations: &mut Equations) -> Vec<Vec<Transfer>> {
    let Equations { graph, counters, .. } = equations;
    let mut renumbered = |own: &Transfer| {
        let chance = graph.substitute(&[own.chance], counters)[0];
        let variable = |counter: CounterId| graph.as_variable(counters[counter]).map(CounterId::from_usize);
        Some(Transfer {
            from: variable(own.from)?,
            to: own.to.and_then(variable),
            chance,
        })
    };
    let statements = model.interventions.statements.iter();
    statements
        .map(|own| own.transfers.iter().filter_map(&mut renumbered).collect())
        .collect()
}

/// Each individual that a transfer moves breaks any law that its move does, even if the means keep to it.
pub(super) fn directions<'t>(transfers: impl Iterator<Item = &'t Transfer>) -> impl Iterator<Item = Row> {
    transfers.filter(|own| own.to != Some(own.from)).map(|own| {
        let entry = |counter: CounterId, value| Entry {
            column: counter.index(),
            value,
        };
        [entry(own.from, -1)]
            .into_iter()
            .chain(own.to.map(|to| entry(to, 1)))
            .collect()
    })
}

/// The statement that starts each incidence afresh, if there is any. The accounts follow so many `populations`.
pub(super) fn restart_of_incidences(model: &PopulationModel, populations: usize) -> Option<Intervention> {
    let zero = |position: usize| Assignment {
        place: position - model.ledger.first + populations,
        value: Expr::ZERO,
    };
    let variables: Vec<_> = model.ledger.incidences().map(zero).collect();
    (!variables.is_empty()).then(|| Intervention {
        variables,
        ..Intervention::idle(&model.source, Timing::AfterEachRow)
    })
}

/// The individuals at one counter, and the ways in which each may go.
struct Source {
    count: Expr,
    ways: Vec<Way>,
}

/// The variables that lose and gain one individual, if they are kept.
struct Way {
    chance: Expr,
    from: Option<usize>,
    to: Option<usize>,
}

impl Source {
    /// E[v^product], where v is what one individual adds to the variables.
    fn moment(&self, graph: &mut Graph, product: &[usize]) -> Expr {
        if product.is_empty() {
            return Expr::ONE;
        }
        let mut sum = Expr::ZERO;
        for way in &self.ways {
            let change =
                |&variable: &usize| f64::from(way.to == Some(variable)) - f64::from(way.from == Some(variable));
            sum = graph.add_scaled(sum, product.iter().map(change).product(), way.chance);
        }
        sum
    }

    fn cumulant(&self, graph: &mut Graph, product: &[usize]) -> Expr {
        let mut cumulant = self.moment(graph, product);
        for (block, rest) in blocks(product).filter(|(_, rest)| !rest.is_empty()) {
            let of_block = self.cumulant(graph, &block);
            let of_rest = self.moment(graph, &rest);
            let term = graph.mul(of_block, of_rest);
            cumulant = graph.sub(cumulant, term);
        }
        cumulant
    }
}

/// Every way to divide the factors in two, with the first factor in the first part.
fn blocks(product: &[usize]) -> impl Iterator<Item = (Product, Product)> {
    let (first, others) = product.split_at(1);
    splits(others).map(move |(with_first, rest)| (joined(first, &with_first), rest))
}

/// The noise of some transfers, in the variables that are kept.
pub(super) struct Noise {
    sources: Vec<Source>,
}

impl Noise {
    pub fn new(graph: &mut Graph, transfers: &[Transfer], elimination: &Elimination) -> Self {
        let mut sources = BTreeMap::new();
        for &Transfer { from, to, chance } in transfers {
            let source = sources.entry(from).or_insert_with(|| Source {
                count: elimination.values[from],
                ways: Vec::new(),
            });
            source.ways.push(Way {
                chance: graph.substitute(&[chance], &elimination.values)[0],
                from: elimination.place_of(from.index()),
                to: to.and_then(|to| elimination.place_of(to.index())),
            });
        }
        Self {
            sources: sources.into_values().collect(),
        }
    }

    /// Its central moment, given the state before. Individuals move independently, so their cumulants add up.
    fn central(&self, graph: &mut Graph, product: &[usize]) -> Expr {
        if product.is_empty() {
            return Expr::ONE;
        }
        let mut sum = Expr::ZERO;
        for (block, rest) in blocks(product).filter(|(block, _)| block.len() > 1) {
            let of_rest = self.central(graph, &rest);
            for source in &self.sources {
                let of_one = source.cumulant(graph, &block);
                let of_all = graph.mul(source.count, of_one);
                let term = graph.mul(of_all, of_rest);
                sum = graph.add(sum, term);
            }
        }
        sum
    }
}

/// From the expected value of each variable that changes, to the new value of each mean and each moment that does.
///
/// The moments of `higher` are the variables that follow the `means`.
pub(super) fn on_moments(
    closure: &mut Closure,
    expected: &[Assignment<usize>],
    noise: &Noise,
    means: usize,
    higher: &[Product],
) -> Vec<Assignment<usize>> {
    let is_linear = closure.analysis == Analysis::Lna;
    let mut after = Vec::new();
    let mut deviations = BTreeMap::new();
    for &Assignment { place, value } in expected {
        let mean = closure.expect(value, &[], is_linear.then_some(0));
        let centre = closure.constant(mean);
        deviations.insert(place, closure.graph.sub(value, centre));
        after.push(Assignment { place, value: mean });
    }

    for (place, product) in (means..).zip(higher) {
        let (changed, kept): (Product, Product) = product.iter().partition(|own| deviations.contains_key(own));
        if changed.is_empty() {
            continue;
        }

        let mut value = Expr::ZERO;
        for (noisy, rest) in splits(&changed) {
            let mut factor = noise.central(closure.graph, &noisy);
            for variable in &rest {
                factor = closure.graph.mul(factor, deviations[variable]);
            }
            let depth = if is_linear { rest.len() } else { changed.len() };
            let term = closure.expect(factor, &kept, Some(depth));
            value = closure.graph.add(value, term);
        }
        after.push(Assignment { place, value });
    }
    after
}
