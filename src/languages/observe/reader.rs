//! Lowers the term of an observable to a formula, and lists the statistics that it needs.

use super::abilities::Abilities;
use super::actions::{self, Since};
use super::sojourn;
use crate::base::stack::deep;
use crate::base::{self, Diagnostic, Notes, did_you_mean, error, listed, note, warning};
use crate::languages::families::{ExpandedColumn, Respelling};
use crate::languages::syntax::{Resolve, Term, TermId, Tree, built_in, has_wave, help_on_built_in, is_function, lower};
use crate::math::expr::{Expr, Graph, Op};
use crate::model::{Dynamics, Motif, PopulationModel, Statistic};
use rustc_hash::FxHashMap;
use std::mem::{Discriminant, discriminant};

/// Each with its number of arguments.
const STATISTICS: [(&str, usize); 9] = [
    ("mean", 1),
    ("var", 1),
    ("sd", 1),
    ("cov", 2),
    ("corr", 2),
    ("quantile", 2),
    ("P", 1),
    ("peak", 1),
    ("peak_time", 1),
];

fn arguments_of(statistic: &str) -> Option<usize> {
    STATISTICS
        .iter()
        .find(|(name, _)| *name == statistic)
        .map(|&(_, count)| count)
}

fn is_statistic(tree: &Tree, id: TermId) -> bool {
    matches!(&tree[id], Term::Call(name, _) if arguments_of(name).is_some() || name == "sojourn")
}

/// Whether a term divides by a throughput with no statistic between them.
fn divides_by_throughput(tree: &Tree, id: TermId) -> bool {
    let is_throughput = |part| matches!(&tree[part], Term::Call(name, _) if name == "throughput");
    let is_plain = |quotient| !tree.descendants(quotient).any(|part| is_statistic(tree, part));
    tree.descendants(id).any(|part| match tree[part] {
        Term::Binary(Op::Div, _, divisor) => is_plain(part) && tree.descendants(divisor).any(is_throughput),
        _ => false,
    })
}

/// A statistic in a form that can be hashed.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    kind: Discriminant<Statistic>,
    operands: [Expr; 2],
    level: u64,
}

/// A column that later ones may name.
#[derive(Clone, Copy)]
struct Earlier {
    formula: Expr,
    /// What it is the mean of, if it was written with no statistic. Its name stands for that inside one.
    of_counts: Option<Expr>,
}

pub(super) struct Reader<'m> {
    pub model: &'m mut PopulationModel,
    pub statistics: Vec<Statistic>,
    pub remarks: Vec<Diagnostic>,
    /// The formulas that may have no value, such as that of a `sojourn`.
    pub optional: Vec<Expr>,
    notes: Notes,
    /// That of the observable at hand.
    text: String,
    /// How that text reads for the column at hand.
    respelling: Respelling,
    earlier: FxHashMap<String, Earlier>,
    pub abilities: Abilities,
    positions: FxHashMap<Key, usize>,
    /// Whether names stand for counts, as they do inside a statistic.
    is_inside: bool,
}

impl<'m> Reader<'m> {
    pub fn new(model: &'m mut PopulationModel, abilities: Abilities) -> Self {
        if abilities.pairs {
            model.ledger.first = model.motifs().before_triplets();
        }
        Self {
            model,
            text: String::new(),
            respelling: Respelling::default(),
            earlier: FxHashMap::default(),
            statistics: Vec::new(),
            remarks: Vec::new(),
            optional: Vec::new(),
            notes: Notes::default(),
            abilities,
            positions: FxHashMap::default(),
            is_inside: false,
        }
    }

    /// The formula of one column, whose `text` has been parsed and expanded.
    pub fn column(&mut self, header: &str, text: &str, tree: &Tree, column: ExpandedColumn) -> base::Result<Expr> {
        let term = column.term;
        self.respelling = column.respelling;
        text.clone_into(&mut self.text);
        let formula = lower(tree, term, self);
        let is_plain = |id| !is_statistic(tree, id) && self.earlier(tree, id).is_none_or(|own| own.of_counts.is_some());
        let of_counts = tree.descendants(term).all(is_plain).then(|| self.of_counts(tree, term));

        if self.abilities.spread && divides_by_throughput(tree, term) {
            let found = note(format!(
                "`{header}` is the mean of a ratio, which is not the ratio of the means"
            ));
            self.remarks
                .push(found.help(
                    "for a mean stay by Little's law, write `sojourn(STATES)`, or `mean(…)/mean(throughput(…))`",
                ));
        }

        // A column with a mistake still has its name, or each use of it would be a second one.
        if !self.model.names.contains_key(header) && header != "time" {
            self.earlier.insert(header.to_owned(), Earlier { formula, of_counts });
        }
        self.notes.checkpoint()?;
        Ok(formula)
    }

    fn earlier(&self, tree: &Tree, id: TermId) -> Option<Earlier> {
        self.earlier.get(tree.name(id)?).copied()
    }

    /// The variable that stands for a statistic in a formula.
    pub fn measure(&mut self, statistic: Statistic) -> Expr {
        let level = if let Statistic::Quantile(_, level) = statistic {
            level.to_bits()
        } else {
            0
        };
        let key = Key {
            kind: discriminant(&statistic),
            operands: statistic.operands(),
            level,
        };
        let position = *self.positions.entry(key).or_insert_with(|| {
            self.statistics.push(statistic);
            self.statistics.len() - 1
        });
        self.model.graph.variable(position)
    }

    fn variance(&mut self, of: Expr) -> Expr {
        let variance = self.measure(Statistic::Covariance(of, of));
        self.model.graph.unary(Op::Clamp, variance)
    }

    pub fn deviation(&mut self, of: Expr) -> Expr {
        let variance = self.variance(of);
        self.model.graph.unary(Op::Sqrt, variance)
    }

    fn of_counts(&mut self, tree: &Tree, id: TermId) -> Expr {
        let was_inside = std::mem::replace(&mut self.is_inside, true);
        let value = deep(|| lower(tree, id, self));
        self.is_inside = was_inside;
        value
    }

    fn statistic(&mut self, tree: &Tree, name: &str, arguments: &[TermId]) -> Expr {
        let last = arguments[arguments.len() - 1];
        let a = self.of_counts(tree, arguments[0]);
        let b = self.of_counts(tree, last);

        let statistic = match name {
            "var" => return self.variance(a),
            "sd" => return self.deviation(a),
            "corr" => return self.correlation(a, b),
            "mean" => Statistic::Mean(a),
            "cov" => Statistic::Covariance(a, b),
            "P" if tree[last].is_condition() => Statistic::Chance(a),
            "P" => Statistic::Chance(self.model.graph.apply(Op::Gt, a, Expr::ZERO)),
            "peak" => Statistic::Peak(a),
            "peak_time" => Statistic::PeakTime(a),
            _ => match self.model.graph.current(b) {
                level if level > 0.0 && level < 1.0 && self.model.graph.is_fixed(b) => Statistic::Quantile(a, level),
                _ => {
                    let found = error::meaning("the level of a quantile is a number between 0 and 1");
                    return self.fail(found.at(tree.span(last), "such as 0.95"));
                }
            },
        };
        self.measure(statistic)
    }

    fn correlation(&mut self, a: Expr, b: Expr) -> Expr {
        let covariance = self.measure(Statistic::Covariance(a, b));
        let first = self.deviation(a);
        let second = self.deviation(b);
        let scale = self.model.graph.mul(first, second);
        self.model.graph.ratio(covariance, scale)
    }

    /// Its expectation, unless it stands inside a statistic. An action can share its name with an earlier column.
    fn as_wanted(&mut self, of_counts: Expr) -> Expr {
        if self.is_inside {
            of_counts
        } else {
            self.measure(Statistic::Mean(of_counts))
        }
    }

    fn integral(&mut self, tree: &Tree, id: TermId, integrand: TermId) -> Result<Expr, Diagnostic> {
        if tree.descendants(integrand).any(|part| is_statistic(tree, part)) {
            return Err(
                error::meaning("`integral` is taken along one run, so it cannot hold a statistic")
                    .help("put the statistic outside, as in `sd(integral(I))`"),
            );
        }
        let value = self.of_counts(tree, integrand);
        actions::integral(self.model, &self.respelling.of(&self.text, tree.span(id)), value)
    }

    fn sojourn(&mut self, tree: &Tree, states: &[TermId]) -> Result<Expr, Diagnostic> {
        if self.is_inside {
            return Err(error::meaning(
                "`sojourn` is a ratio of means, so it cannot stand inside a statistic",
            ));
        }
        let counts: Vec<_> = states.iter().map(|&state| self.of_counts(tree, state)).collect();
        if self.notes.has_errors() {
            return Ok(self.stand_in());
        }

        let sojourn = sojourn::of_states(self.model, &counts, self.abilities.pairs)?;
        if sojourn.is_fed_by_events {
            let message = "an event brings individuals into these states, and `sojourn` leaves them out of the flow";
            self.remarks
                .push(warning(message).help("it is too long until they have left"));
        }
        let count = self.measure(Statistic::Mean(sojourn.count));
        let inflow = self.measure(Statistic::Mean(sojourn.inflow));
        let stay = self.model.graph.apply(Op::Fraction, count, inflow);
        self.optional.push(stay);
        Ok(stay)
    }

    fn pair(&mut self, first: &str, second: &str) -> Result<Expr, Diagnostic> {
        if !self.abilities.pairs {
            return Err(error::unsupported("pairs are counted only on a network")
                .help("use `⟦analysis=pair⟧`, or `⟦simulate graph⟧`, with a JSON model"));
        }

        let state = |name: &str| {
            self.model.find_counter(name).ok_or_else(|| {
                error::unknown_name(format!("`{name}` is not a state"))
                    .with_suggestion(name, self.model.counter_names())
            })
        };
        let pair = Motif::Pair(state(first)?, state(second)?);
        Ok(self.model.motifs().variable(&mut self.model.graph, pair))
    }

    /// Whether a call that is to no observable is more likely to be to a family than a slip for one.
    fn is_meant_as_family(&self, name: &str) -> bool {
        let is_near_observable = || did_you_mean(name, self.own_functions()).is_some();
        let is_known = arguments_of(name).is_some() || is_function(name);
        !self.model.families.is_empty() && !is_known && (name.len() == 1 || !is_near_observable())
    }

    fn look_up(&mut self, name: &str) -> Result<Expr, Diagnostic> {
        if let Some(earlier) = self.earlier.get(name) {
            let value = if self.is_inside {
                earlier.of_counts
            } else {
                Some(earlier.formula)
            };
            return value
                .ok_or_else(|| error::meaning(format!("`{name}` is a statistic, so it cannot stand inside another")));
        }
        if !self.model.names.contains_key(name)
            && let Some(value) = built_in(&mut self.model.graph, name, || {
                self.model.has_wave || has_wave(&self.text)
            })
        {
            return Ok(value);
        }

        let model = &*self.model;
        let populations = || listed(model.columns.iter().map(|column| &column.name));

        match (model.names.get(name), &model.dynamics) {
            (Some(&value), Dynamics::Ticks(ticks)) => {
                if model
                    .graph
                    .variables_in(value)
                    .into_iter()
                    .all(|agent| ticks.is_reported(agent.into()))
                {
                    return Ok(value);
                }
                Err(error::meaning(format!(
                    "`{name}` counts agents of another stage of the cycle, which are 0 in every row"
                ))
                .help(format!(
                    "this stage has {}; or pass ⟦every_tick⟧ or ⟦stage⟧",
                    populations()
                )))
            }
            (Some(&value), _) => Ok(value),
            (None, _) if actions::all(model).contains(&name) || model.families.actions.contains_key(name) => {
                let found = error::meaning(format!("`{name}` is an action, not a population"));
                Err(found.help(format!(
                    "write `count({name})`, `incidence({name})` or `throughput({name})`"
                )))
            }
            (None, _) => {
                let observables = self.own_functions().join(", ");
                Err(
                    error::unknown_name(format!("the model has no population or parameter `{name}`"))
                        .help(format!(
                            "the populations are {}; the observables are {observables}",
                            populations()
                        ))
                        .with_suggestion(name, model.names.keys().chain(self.earlier.keys()).map(String::as_str))
                        .maybe_help(help_on_built_in(name)),
                )
            }
        }
    }
}

impl Resolve for Reader<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.model.graph
    }

    fn is_column(&self) -> bool {
        true
    }

    fn variables_are_counts(&self) -> bool {
        self.is_inside
    }

    /// An expression with no statistic in it stands for its expectation.
    fn whole(&mut self, tree: &Tree, id: TermId) -> Option<Expr> {
        // `integral` reports a statistic inside it, and the name of a column stands there for its expression.
        let is_integral = matches!(&tree[id], Term::Call(name, _) if name == "integral");
        let is_measured = |part| is_statistic(tree, part) || self.earlier(tree, part).is_some();
        if self.is_inside || !is_integral && tree.descendants(id).any(is_measured) {
            return None;
        }

        let value = self.of_counts(tree, id);
        Some(if self.model.graph.is_fixed(value) {
            value
        } else {
            self.measure(Statistic::Mean(value))
        })
    }

    fn name(&mut self, tree: &Tree, id: TermId, name: &str) -> Expr {
        self.look_up(name)
            .unwrap_or_else(|found| self.fail(found.at(tree.span(id), "named here")))
    }

    fn call(&mut self, tree: &Tree, id: TermId, name: &str, arguments: &[TermId]) -> Option<Expr> {
        let names: Option<Vec<_>> = arguments.iter().map(|&argument| tree.name(argument)).collect();
        let has_contacts = self.abilities.pairs;
        let value = match (name, names.as_deref()) {
            ("throughput" | "count" | "incidence", Some([action])) => {
                let of_counts = match name {
                    "throughput" => actions::throughput(self.model, action, has_contacts),
                    "count" => actions::count(self.model, action, Since::Start, has_contacts),
                    _ => actions::count(self.model, action, Since::LastRow, has_contacts),
                };
                of_counts.map(|value| self.as_wanted(value))
            }
            ("throughput" | "count" | "incidence", _) => {
                Err(error::meaning(format!("`{name}` takes the name of one action")))
            }
            ("integral", _) => match *arguments {
                [integrand] => self.integral(tree, id, integrand),
                _ => Err(error::meaning("`integral` takes one argument")),
            },
            ("sojourn", _) => self.sojourn(tree, arguments),
            ("pair", Some([first, second])) => self.pair(first, second),
            ("pair", _) => Err(error::meaning("`pair` takes the names of two states")),
            _ if self.is_meant_as_family(name) => Err(self.model.families.unknown(name)),
            _ => match arguments_of(name)? {
                _ if self.is_inside => Err(error::meaning(format!(
                    "`{name}` cannot stand inside another statistic"
                ))),
                count if count == arguments.len() => Ok(self.statistic(tree, name, arguments)),
                1 => Err(error::meaning(format!("`{name}` takes one argument"))),
                _ => Err(error::meaning(format!("`{name}` takes two arguments"))),
            },
        };
        Some(value.unwrap_or_else(|found| self.fail(found.at(tree.span(id), "here"))))
    }

    fn own_functions(&self) -> Vec<&'static str> {
        ["throughput", "count", "incidence", "integral", "sojourn", "pair"]
            .into_iter()
            .chain(STATISTICS.map(|(name, _)| name))
            .collect()
    }

    fn report(&mut self, mistake: Diagnostic) {
        self.notes.push(mistake);
    }

    fn stand_in(&mut self) -> Expr {
        Expr::ONE
    }
}
