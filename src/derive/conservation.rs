//! Conservation laws, by elimination on the vectors that span every change.

use super::echelon::{Entry, Row, echelon};
use super::equations::{Equations, Variable};
use super::tick_noise::Shock;
use crate::base::sort;
use crate::base::stack::deep;
use crate::math::algebra::{Occurrence, terms_of};
use crate::math::expr::{Expr, Graph};
use crate::model::{Change, Events, Outcome, OutcomeId, net};
use num_integer::Integer;
use rustc_hash::FxHashSet;

/// `scale*x[variable] - Σ value*x[column]` stays constant, where the sum is over `others`.
#[derive(Clone, Debug)]
pub(crate) struct Law {
    pub variable: usize,
    pub scale: i64,
    pub others: Vec<Entry>,
}

impl Law {
    /// The value that is conserved, from the starts.
    pub fn total(&self, graph: &mut Graph, variables: &[Variable]) -> Expr {
        let mut total = Expr::ZERO;
        for other in &self.others {
            total = graph.add_scaled(total, -other.value as f64, variables[other.column].start);
        }
        let total = graph.add_scaled(total, self.scale as f64, variables[self.variable].start);
        graph.at_start(total)
    }

    /// The law's own variable, given `values` for the others.
    pub fn solved(&self, graph: &mut Graph, variables: &[Variable], values: &[Expr]) -> Expr {
        let mut sum = self.total(graph, variables);
        for other in &self.others {
            sum = graph.add_scaled(sum, other.value as f64, values[other.column]);
        }
        let scale = graph.number(self.scale as f64);
        graph.div(sum, scale)
    }
}

/// One outcome of each activity, and the differences between the options of each choice: these span all outcomes.
pub(super) fn directions(events: &Events) -> Vec<Row> {
    let mut rows = Vec::new();
    for activity in events.activities() {
        let mut changes = Vec::new();
        add_first_outcome(events, activity.outcome, &mut changes, &mut rows);
        rows.push(as_row(changes));
    }
    rows
}

/// Adds to `changes` those of the first joint outcome, and to `rows` the differences between its options.
fn add_first_outcome(events: &Events, id: OutcomeId, changes: &mut Vec<Change>, rows: &mut Vec<Row>) {
    deep(|| match &events.outcomes()[id] {
        Outcome::Take(arrow) => changes.extend(events.changes(*arrow)),
        Outcome::Both(a, b) => {
            add_first_outcome(events, *a, changes, rows);
            add_first_outcome(events, *b, changes, rows);
        }
        Outcome::Choice { options, .. } => {
            let mut previous: Option<Vec<Change>> = None;
            for option in options {
                let mut own = Vec::new();
                add_first_outcome(events, option.outcome, &mut own, rows);
                match previous.replace(own.clone()) {
                    Some(before) => {
                        let undone = before.into_iter().map(|change| Change {
                            by: -change.by,
                            ..change
                        });
                        rows.push(as_row(undone.chain(own).collect()));
                    }
                    None => changes.extend(own),
                }
            }
        }
    });
}

fn as_row(changes: Vec<Change>) -> Row {
    net(changes)
        .into_iter()
        .map(|change| Entry {
            column: change.counter.index(),
            value: change.by.into(),
        })
        .collect()
}

/// A multiple of a vector of decimals and simple fractions that is whole. Otherwise each entry is a direction of its own.
fn whole_rows(product: Vec<Occurrence>) -> Vec<Row> {
    /// These clear any divisor up to 8, any up to 10, and six decimals.
    const MULTIPLE_UP_TO_8: f64 = 840.0;
    const MULTIPLE_UP_TO_10: f64 = 2520.0;
    const DECIMALS: f64 = 1e6;
    /// A number is whole if it is so but for this share. Past the largest, every number would be.
    const ROUNDING: f64 = 1e-13;
    const LARGEST: f64 = 1e12;
    let is_whole = |x: f64| x.abs() < LARGEST && x.round() != 0.0 && (x - x.round()).abs() <= ROUNDING * x.abs();

    let least = product
        .iter()
        .fold(f64::INFINITY, |least, own| least.min(own.coefficient.abs()));
    let mut scales = [1.0 / least, 1.0, MULTIPLE_UP_TO_8 / least, MULTIPLE_UP_TO_10, DECIMALS].into_iter();
    match scales.find(|scale| product.iter().all(|own| is_whole(own.coefficient * scale))) {
        Some(scale) => {
            vec![
                product
                    .iter()
                    .map(|own| Entry {
                        column: own.sum,
                        value: (own.coefficient * scale).round() as i64,
                    })
                    .collect(),
            ]
        }
        None => product
            .iter()
            .map(|own| {
                vec![Entry {
                    column: own.sum,
                    value: 1,
                }]
            })
            .collect(),
    }
}

/// Whole vectors that span every value of `changes`, which has one for each variable.
fn spanning(graph: &mut Graph, changes: &[Expr]) -> Vec<Row> {
    terms_of(graph, changes).into_iter().flat_map(whole_rows).collect()
}

/// How far a free variable moves for each unit that another does: `above/below`.
#[derive(Clone)]
struct Share {
    other: usize,
    above: i64,
    below: i64,
}

/// The law of a free variable, in whole numbers. Nothing means overflow.
fn law_of(variable: usize, shares: &[Share]) -> Option<Law> {
    let mut scale = 1_i64;
    for share in shares {
        let below = (share.below / share.below.gcd(&share.above)).abs();
        scale = (scale / scale.gcd(&below)).checked_mul(below)?;
    }

    let entry = |share: &Share| {
        let value = i128::from(share.above) * i128::from(scale) / i128::from(share.below);
        Some(Entry {
            column: share.other,
            value: value.try_into().ok()?,
        })
    };
    Some(Law {
        variable,
        scale,
        others: shares.iter().map(entry).collect::<Option<_>>()?,
    })
}

/// What some laws leave of the variables.
pub(crate) struct Elimination {
    /// The old number of each that is left.
    pub kept: Vec<usize>,
    /// Each old variable in terms of those, which are numbered afresh.
    pub values: Vec<Expr>,
}

impl Elimination {
    /// Those of `all` that belong to the variables that are left.
    pub fn keep<T: Clone>(&self, all: &[T]) -> Vec<T> {
        self.kept.iter().map(|&old| all[old].clone()).collect()
    }

    /// The new number of a variable, if it is left.
    pub fn place_of(&self, old: usize) -> Option<usize> {
        self.kept.binary_search(&old).ok()
    }

    /// Lets each eliminated variable be printed by its name.
    pub fn name(&mut self, laws: &[Law], equations: &mut Equations) {
        for &Law { variable, .. } in laws {
            self.values[variable] = equations
                .graph
                .named(&equations.variables[variable].name, self.values[variable]);
        }
    }
}

impl Equations {
    /// The laws that hold for good, each solved for a last-defined variable, or for one of `preferred`.
    ///
    /// If they are too much work to find there are none, which is never wrong.
    pub fn laws(&mut self, preferred: &[usize]) -> Vec<Law> {
        let mut rows = Vec::new();
        for statement in &self.interventions.statements {
            let mut changes = vec![Expr::ZERO; self.rhs.len()];
            for own in &statement.variables {
                let before = self.graph.variable(own.place);
                changes[own.place] = self.graph.sub(own.value, before);
            }
            rows.extend(spanning(&mut self.graph, &changes));
        }
        self.laws_despite(rows, preferred)
    }

    /// Keeps any law from being found that one of `shocks` would break, though the means obey it.
    pub(super) fn allow_for<'s>(&mut self, shocks: impl Iterator<Item = &'s Shock>) {
        let changes = self.changes();
        let mut rows = spanning(&mut self.graph, &changes);
        for shock in shocks {
            let mut changes = vec![Expr::ZERO; self.rhs.len()];
            for (&variable, &by) in &shock.shift {
                changes[variable] = by;
            }
            rows.extend(spanning(&mut self.graph, &changes));
        }
        self.directions = Some(rows);
    }

    /// The laws of the equations alone, which hold from one intervention to the next.
    pub fn laws_between_interventions(&mut self) -> Vec<Law> {
        self.laws_despite(Vec::new(), &[])
    }

    /// Those that also survive the changes in `rows`.
    fn laws_despite(&mut self, mut rows: Vec<Row>, preferred: &[usize]) -> Vec<Law> {
        if self.has_moments {
            return Vec::new();
        }
        rows.extend(self.directions.clone().unwrap_or_else(|| {
            let changes = self.changes();
            spanning(&mut self.graph, &changes)
        }));
        // An account or a clock takes part in no law.
        rows.extend((self.populations..self.rhs.len()).map(|column| vec![Entry { column, value: 1 }]));

        // Elimination leaves the last columns free, so the preferred variables go there.
        let preferred: FxHashSet<_> = preferred.iter().collect();
        let mut variable_in: Vec<_> = (0..self.rhs.len()).collect();
        sort::by_key(&mut variable_in, |variable| preferred.contains(variable));
        let mut column_of = vec![0; variable_in.len()];
        for (column, &variable) in variable_in.iter().enumerate() {
            column_of[variable] = column;
        }
        for row in &mut rows {
            for entry in row.iter_mut() {
                entry.column = column_of[entry.column];
            }
            sort::ascending(row);
        }

        let Some(pivots) = echelon(variable_in.len(), rows.into_iter()) else {
            return Vec::new();
        };
        let mut shares = vec![Vec::new(); pivots.len()];
        for (lead, rest) in pivots.iter().flatten().filter_map(|row| row.split_first()) {
            for entry in rest {
                shares[entry.column].push(Share {
                    other: variable_in[lead.column],
                    above: entry.value,
                    below: lead.value,
                });
            }
        }

        let free = (0..pivots.len()).filter(|&column| pivots[column].is_none());
        free.filter_map(|column| law_of(variable_in[column], &shares[column]))
            .collect()
    }

    /// Eliminates variables by the laws. They are still there to be read out.
    pub fn reduce(&mut self, preferred: &[usize]) {
        let laws = self.laws(preferred);
        let mut elimination = self.eliminate(&laws);
        elimination.name(&laws, self);

        self.rhs = self.graph.substitute(&elimination.keep(&self.rhs), &elimination.values);
        self.counters = self.graph.substitute(&self.counters, &elimination.values);
        self.keep_only(&elimination);
        self.directions = None;
        self.gain_loss.clear();
    }

    /// Puts all but the equations themselves in terms of the variables that are left.
    pub(super) fn keep_only(&mut self, elimination: &Elimination) {
        self.restate(&elimination.values);
        self.interventions.renumber(|old| elimination.place_of(old));
        self.populations -= self.variables.len() - elimination.kept.len();
        self.variables = elimination.keep(&self.variables);
    }

    pub fn eliminate(&mut self, laws: &[Law]) -> Elimination {
        let fixed: FxHashSet<_> = laws.iter().map(|law| law.variable).collect();
        let kept: Vec<_> = (0..self.rhs.len())
            .filter(|variable| !fixed.contains(variable))
            .collect();

        let mut values = vec![Expr::ZERO; self.rhs.len()];
        for (new, &old) in kept.iter().enumerate() {
            values[old] = self.graph.variable(new);
        }
        for law in laws {
            values[law.variable] = law.solved(&mut self.graph, &self.variables, &values);
        }
        Elimination { kept, values }
    }
}
