//! Lowers the term of an observable to a formula, and lists the statistics that it needs.

use super::abilities::Abilities;
use crate::base::stack::deep;
use crate::base::{Diagnostic, Notes, error, listed};
use crate::languages::syntax::{Resolve, Term, TermId, Tree, lower};
use crate::math::expr::{Expr, Graph, Op};
use crate::model::{Column, Dynamics, Motif, PopulationModel, Statistic};
use rustc_hash::FxHashMap;
use std::mem::{Discriminant, discriminant};

/// Each with its number of arguments.
const STATISTICS: [(&str, usize); 8] = [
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

/// A statistic in a form that can be hashed.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    kind: Discriminant<Statistic>,
    operands: [Expr; 2],
    level: u64,
}

pub(super) struct Reader<'m> {
    pub model: &'m mut PopulationModel,
    pub statistics: Vec<Statistic>,
    pub notes: Notes,
    abilities: Abilities,
    positions: FxHashMap<Key, usize>,
    /// Whether names stand for counts, as they do inside a statistic.
    is_inside: bool,
}

impl<'m> Reader<'m> {
    pub fn new(model: &'m mut PopulationModel, abilities: Abilities) -> Self {
        Self {
            model,
            statistics: Vec::new(),
            notes: Notes::default(),
            abilities,
            positions: FxHashMap::default(),
            is_inside: false,
        }
    }

    /// The variable that stands for a statistic in a formula.
    fn measure(&mut self, statistic: Statistic) -> Expr {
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

    /// The mean of each population and pair, and then its standard deviation if there is one.
    pub fn defaults(&mut self) -> Vec<Column> {
        let mut populations = self.model.columns.clone();
        let motifs = self.model.motifs();
        if self.abilities.pairs && !motifs.has_too_many_pairs() {
            for (a, b) in motifs.pairs() {
                let name = format!("pair({},{})", self.model.counters[a].name, self.model.counters[b].name);
                populations.push(Column {
                    name,
                    value: motifs.variable(&mut self.model.graph, Motif::Pair(a, b)),
                });
            }
        }

        let mut columns = Vec::new();
        for Column { name, value } in &populations {
            // A state called `time` must not be taken for the first column.
            let name = if name == "time" {
                "[time]".to_owned()
            } else {
                name.clone()
            };
            columns.push(Column {
                name,
                value: self.measure(Statistic::Mean(*value)),
            });
        }
        if self.abilities.spread {
            for Column { name, value } in &populations {
                columns.push(Column {
                    name: format!("sd({name})"),
                    value: self.deviation(*value),
                });
            }
        }
        columns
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
        let is_condition = matches!(tree[last], Term::Binary(op, ..) | Term::Unary(op, _) if op.is_condition());

        let statistic = match name {
            "var" => return self.variance(a),
            "sd" => return self.deviation(a),
            "corr" => return self.correlation(a, b),
            "cov" => Statistic::Covariance(a, b),
            "P" if is_condition => Statistic::Chance(a),
            "P" => Statistic::Chance(self.model.graph.apply(Op::Gt, a, Expr::ZERO)),
            "peak" => Statistic::Peak(a),
            "peak_time" => Statistic::PeakTime(a),
            _ => match self.model.graph.current(b) {
                level if level > 0.0 && level < 1.0 => Statistic::Quantile(a, level),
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

    fn throughput(&mut self, action: &str) -> Result<Expr, Diagnostic> {
        if self.abilities.on_graph {
            return Err(
                error::unsupported("a throughput is a rate of the well-mixed model, not of the graph")
                    .help("observe a rate times a pair instead, as in `tau*pair(S,I)`"),
            );
        }
        let Dynamics::Events(events) = &self.model.dynamics else {
            return Err(
                error::unsupported("only a model of events in continuous time has throughputs")
                    .help("count the agents that the action leads to instead"),
            );
        };
        if !events.actions().any(|own| own == action) {
            return Err(error::unknown_name(format!("the model has no action `{action}`"))
                .help(format!("it has {}", listed(events.actions())))
                .with_suggestion(action, events.actions()));
        }

        Ok(self.model.graph.sum(events.throughput(action)))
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

    fn look_up(&self, name: &str) -> Result<Expr, Diagnostic> {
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
                    "`{name}` belongs to another stage of the cycle, so it is 0 in every row"
                ))
                .help(format!(
                    "this stage has {}; or pass ⟦every_tick⟧ or ⟦stage⟧",
                    populations()
                )))
            }
            (Some(&value), _) => Ok(value),
            (None, Dynamics::Events(events)) if events.actions().any(|action| action == name) => {
                let found = error::meaning(format!("`{name}` is an action, not a population"));
                Err(found.help(format!("write `throughput({name})`")))
            }
            (None, _) => {
                let observables = self.own_functions().join(", ");
                Err(
                    error::unknown_name(format!("the model has no population or parameter `{name}`"))
                        .help(format!(
                            "the populations are {}; the observables are {observables}",
                            populations()
                        ))
                        .with_suggestion(name, model.names.keys().map(String::as_str)),
                )
            }
        }
    }
}

impl Resolve for Reader<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.model.graph
    }

    fn variables_are_counts(&self) -> bool {
        self.is_inside
    }

    /// An expression with no statistic in it stands for its expectation.
    fn whole(&mut self, tree: &Tree, id: TermId) -> Option<Expr> {
        let is_statistic = |id| matches!(&tree[id], Term::Call(name, _) if arguments_of(name).is_some());
        if self.is_inside || tree.descendants(id).any(is_statistic) {
            return None;
        }

        let value = self.of_counts(tree, id);
        Some(if self.model.graph.is_constant(value) {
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
        let value = match (name, names.as_deref()) {
            ("throughput", Some([action])) => self.throughput(action),
            ("throughput", _) => Err(error::meaning("`throughput` takes the name of one action")),
            ("pair", Some([first, second])) => self.pair(first, second),
            ("pair", _) => Err(error::meaning("`pair` takes the names of two states")),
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
        ["throughput", "pair"]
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
