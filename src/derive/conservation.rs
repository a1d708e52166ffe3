//! Conservation laws, by elimination in whole numbers on the vectors that span every change.

use super::pairs::whole_loss;
use super::{Equations, Variable};
use crate::base::stack::deep;
use crate::base::{Diagnostic, warning};
use crate::math::algebra::terms_of;
use crate::math::expr::{Expr, Graph, Memo};
use crate::model::{Dynamics, Events, Motif, Motifs, Outcome, OutcomeId, PopulationModel, net};
use num_integer::Integer;

type Row = Vec<(usize, i64)>;

/// The number of entries that elimination may touch. Past it no law is reported, which is never wrong.
const BUDGET: usize = 200_000_000;

/// `scale*x[variable] - Σ weight*x[other]` stays constant.
#[derive(Clone, Debug)]
pub(crate) struct Law {
    pub variable: usize,
    pub scale: i64,
    pub others: Row,
}

/// One outcome of each activity, and the differences between the options of each choice: these span all outcomes.
pub(super) fn directions(events: &Events) -> Vec<Row> {
    fn first_outcome(events: &Events, id: OutcomeId, into: &mut Vec<(usize, i32)>, rows: &mut Vec<Row>) {
        deep(|| match events.outcome(id) {
            Outcome::Move(from, to) => into.extend([(*from, -1), (*to, 1)]),
            Outcome::Both(a, b) => [a, b]
                .into_iter()
                .for_each(|part| first_outcome(events, *part, into, rows)),
            Outcome::Choice(_, options) => {
                let mut previous: Option<Vec<_>> = None;
                for (_, option) in options {
                    let mut own = Vec::new();
                    first_outcome(events, *option, &mut own, rows);
                    match previous.replace(own.clone()) {
                        Some(before) => rows.push(widen(
                            before
                                .into_iter()
                                .map(|(at, change)| (at, -change))
                                .chain(own)
                                .collect(),
                        )),
                        None => into.extend(own),
                    }
                }
            }
        });
    }
    let mut rows = Vec::new();
    for activity in &events.activities {
        let mut changes = Vec::new();
        first_outcome(events, activity.outcome, &mut changes, &mut rows);
        rows.push(widen(changes));
    }
    rows
}

fn widen(changes: Vec<(usize, i32)>) -> Row {
    net(changes)
        .into_iter()
        .map(|(at, change)| (at, change.into()))
        .collect()
}

/// A multiple of a vector of decimals and simple fractions that is whole. Otherwise each entry is a direction of its own.
fn whole_rows(term: Vec<(usize, f64)>) -> Vec<Row> {
    let least = term.iter().fold(f64::INFINITY, |least, entry| least.min(entry.1.abs()));
    let fits = |scale: &f64| {
        term.iter()
            .map(|entry| entry.1 * scale)
            .all(|x| x.abs() < 1e12 && x.round() != 0.0 && (x - x.round()).abs() <= 1e-13 * x.abs())
    };
    match [1.0 / least, 1.0, 840.0 / least, 2520.0, 1e6].into_iter().find(fits) {
        Some(scale) => vec![
            term.iter()
                .map(|&(at, value)| (at, (value * scale).round() as i64))
                .collect(),
        ],
        None => term.iter().map(|entry| vec![(entry.0, 1)]).collect(),
    }
}

/// Removes from `row` the entry in the column where `pivot` starts. Nothing means overflow.
fn cancel(row: &Row, entry: i64, pivot: &Row) -> Option<Row> {
    let common = entry.gcd(&pivot[0].1);
    let (own, other) = (pivot[0].1 / common, -entry / common);
    let scaled = row
        .iter()
        .map(|&(at, x)| Some((at, x.checked_mul(own)?)))
        .chain(pivot.iter().map(|&(at, x)| Some((at, x.checked_mul(other)?))));
    let mut all: Row = scaled
        .map(|entry| entry.filter(|entry| entry.1.unsigned_abs() < 1 << 61))
        .collect::<Option<_>>()?;
    all.sort_by_key(|entry| entry.0);
    let mut sum: Row = all
        .chunk_by(|a, b| a.0 == b.0)
        .map(|run| (run[0].0, run.iter().map(|entry| entry.1).sum()))
        .filter(|entry| entry.1 != 0)
        .collect();
    let divisor = sum.iter().fold(0, |divisor: i64, entry| divisor.gcd(&entry.1));
    sum.iter_mut().for_each(|entry| entry.1 /= divisor);
    Some(sum)
}

/// The reduced row echelon form, as the row of each column that has one.
fn echelon(size: usize, rows: impl Iterator<Item = Row>) -> Option<Vec<Option<Row>>> {
    let (mut pivots, mut budget): (Vec<Option<Row>>, _) = (vec![None; size], BUDGET);
    for mut row in rows {
        while let Some(&(column, _)) = row.first() {
            let Some(pivot) = &mut pivots[column] else {
                pivots[column] = Some(row);
                break;
            };
            // The row that reaches further stays, which shortens later chains of cancellations.
            if (row.len(), std::cmp::Reverse(row.get(1).map(|entry| entry.0)))
                < (pivot.len(), std::cmp::Reverse(pivot.get(1).map(|entry| entry.0)))
            {
                std::mem::swap(pivot, &mut row);
            }
            budget = budget.checked_sub(8 + row.len() + pivot.len())?;
            row = cancel(&row, row[0].1, pivot)?;
        }
    }
    for column in (0..size).rev() {
        let Some(mut row) = pivots[column].take() else { continue };
        while let Some((entry, pivot)) = row[1..]
            .iter()
            .find_map(|&(at, entry)| Some((entry, pivots[at].as_ref()?)))
        {
            budget = budget.checked_sub(row.len() + pivot.len())?;
            row = cancel(&row, entry, pivot)?;
        }
        pivots[column] = Some(row);
    }
    Some(pivots)
}

impl Equations {
    /// The laws, each solved for a last-defined variable, or for one of `preferred`.
    pub fn laws(&mut self, preferred: &[usize]) -> Vec<Law> {
        if self.has_moments {
            return Vec::new();
        }
        let rows = self.directions.clone().unwrap_or_else(|| {
            let changes = self.changes();
            terms_of(&mut self.graph, &changes)
                .into_iter()
                .flat_map(|term| whole_rows(term.iter().map(|own| (own.sum, own.coefficient)).collect()))
                .collect()
        });
        let mut order: Vec<_> = (0..self.rhs.len()).collect();
        let preferred: rustc_hash::FxHashSet<_> = preferred.iter().collect();
        order.sort_by_key(|at| preferred.contains(at));
        let mut column = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &at)| column[at] = place);
        let rows = rows.into_iter().map(|mut row| {
            row.iter_mut().for_each(|entry| entry.0 = column[entry.0]);
            row.sort_unstable();
            row
        });
        let Some(pivots) = echelon(order.len(), rows) else {
            return Vec::new();
        };
        let mut shares = vec![Vec::new(); order.len()];
        for row in pivots.iter().flatten() {
            row[1..]
                .iter()
                .for_each(|&(free, entry)| shares[free].push((order[row[0].0], entry, row[0].1)));
        }
        let law = |free: usize| {
            let scale = shares[free].iter().try_fold(1_i64, |scale, &(_, top, below)| {
                let below = (below / below.gcd(&top)).abs();
                (scale / scale.gcd(&below)).checked_mul(below)
            })?;
            let weight =
                |top: i64, below: i64| i64::try_from(i128::from(top) * i128::from(scale) / i128::from(below)).ok();
            let others = shares[free]
                .iter()
                .map(|&(at, top, below)| Some((at, weight(top, below)?)))
                .collect::<Option<_>>()?;
            Some(Law {
                variable: order[free],
                scale,
                others,
            })
        };
        (0..order.len())
            .filter(|&free| pivots[free].is_none())
            .filter_map(law)
            .collect()
    }

    /// Eliminates variables by the laws. They are still there to be read out.
    pub fn reduce(&mut self, preferred: &[usize]) {
        let laws = self.laws(preferred);
        let (kept, mut values) = self.eliminate(&laws);
        laws.iter().for_each(|law| {
            values[law.variable] = self
                .graph
                .named(&self.variables[law.variable].name, values[law.variable])
        });
        self.rhs = self
            .graph
            .substitute(&kept.iter().map(|&at| self.rhs[at]).collect::<Vec<_>>(), &values);
        self.counters = self.graph.substitute(&self.counters, &values);
        self.restate(&values);
        self.variables = kept.iter().map(|&at| self.variables[at].clone()).collect();
        self.populations -= laws.len();
        self.directions = None;
        self.gain_loss.clear();
    }

    /// The variables that `laws` leave, and every variable in terms of those, which are numbered afresh.
    pub fn eliminate(&mut self, laws: &[Law]) -> (Vec<usize>, Vec<Expr>) {
        let mut values = vec![Expr::ONE; self.rhs.len()];
        laws.iter().for_each(|law| values[law.variable] = Expr::ZERO);
        let kept: Vec<_> = (0..values.len()).filter(|&at| values[at] == Expr::ONE).collect();
        kept.iter()
            .enumerate()
            .for_each(|(new, &old)| values[old] = self.graph.variable(new));
        for law in laws {
            values[law.variable] = law.solved(&mut self.graph, &self.variables, &values);
        }
        (kept, values)
    }
}

impl Law {
    /// The value that is conserved, from the starts.
    pub fn total(&self, graph: &mut Graph, variables: &[Variable]) -> Expr {
        let others = self.others.iter().fold(Expr::ZERO, |sum, &(at, weight)| {
            graph.add_scaled(sum, -weight as f64, variables[at].start)
        });
        graph.add_scaled(others, self.scale as f64, variables[self.variable].start)
    }

    /// The law's own variable, given `values` for the others.
    pub fn solved(&self, graph: &mut Graph, variables: &[Variable], values: &[Expr]) -> Expr {
        let total = self.total(graph, variables);
        let sum = self.others.iter().fold(total, |sum, &(at, weight)| {
            graph.add_scaled(sum, weight as f64, values[at])
        });
        let scale = graph.number(self.scale as f64);
        graph.apply(crate::math::expr::Op::Div, sum, scale)
    }
}

/// Warns if a gain/loss file does not conserve its total (Alexander and Kobes, equations 10 and 11).
pub(crate) fn check_total(model: &PopulationModel) -> Option<Diagnostic> {
    let Dynamics::GainLoss(singlets) = &model.dynamics else {
        return None;
    };
    let (mut graph, motifs) = (model.graph.clone(), Motifs(model.counters.len()));
    let rows: Vec<_> = match model.network.as_ref()?.pairs.as_ref() {
        Some(pairs) => motifs
            .pairs()
            .map(|(a, b)| (Motif::Pair(a, b), if a == b { 1.0 } else { 2.0 }))
            .zip(pairs)
            .collect(),
        None => (0..motifs.0).map(|a| (Motif::Singlet(a), 1.0)).zip(singlets).collect(),
    };
    let mut parts = Vec::new();
    for ((motif, weight), &(gain, loss)) in rows {
        let own = motifs.variable(&mut graph, motif);
        parts.extend([(weight, gain), (-weight, whole_loss(&mut graph, motifs, own, loss))]);
    }
    // An identity holds at any point, so one of no special kind serves as the test.
    let arbitrary = |index: usize| 0.2 + 0.6 * ((index + 1) as f64).sqrt().mul_add(std::f64::consts::E, 0.0).fract();
    let roots: Vec<_> = parts.iter().map(|part| part.1).collect();
    let values = graph.rewrite_all(&roots, |graph, expr| match graph.node(expr) {
        crate::math::expr::Node::Variable(index) => graph.number(arbitrary(2 * index)),
        crate::math::expr::Node::Parameter(index) => graph.number(arbitrary(2 * index.index() + 1)),
        _ => expr,
    });
    let mut memo = Memo::default();
    let terms: Vec<_> = parts
        .iter()
        .zip(values)
        .map(|(part, value)| part.0 * graph.evaluate(value, &[], &mut memo))
        .collect();
    let leaks = terms.iter().sum::<f64>().abs() > 1e-10 * terms.iter().map(|term| term.abs()).sum::<f64>();
    leaks.then(|| {
        warning("these equations do not conserve the total population")
            .help("unless births or deaths are meant, look for a term that one equation has and its partner lacks")
    })
}
