//! Lowers the term of an observable to a formula, and lists the statistics that it needs.

use super::Outlook;
use crate::base::stack::deep;
use crate::base::{Diagnostic, Notes, did_you_mean, error, listed};
use crate::languages::syntax::{Resolve, Term, TermId, Tree, lower};
use crate::math::expr::{Expr, Graph, Memo, Op};
use crate::model::Statistic;
use crate::model::{Dynamics, Motif, Motifs, PopulationModel};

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

pub(super) struct Reader<'m> {
    pub model: &'m mut PopulationModel,
    outlook: Outlook,
    pub statistics: Vec<Statistic>,
    index: rustc_hash::FxHashMap<(std::mem::Discriminant<Statistic>, [Expr; 2], u64), usize>,
    pub notes: Notes,
    /// Whether names stand for counts, as they do inside a statistic.
    inside: bool,
}

impl<'m> Reader<'m> {
    pub fn new(model: &'m mut PopulationModel, outlook: Outlook) -> Self {
        let (statistics, index, notes) = Default::default();
        Self {
            model,
            outlook,
            statistics,
            index,
            notes,
            inside: false,
        }
    }

    fn measure(&mut self, statistic: Statistic) -> Expr {
        let level = if let Statistic::Quantile(_, level) = statistic {
            level.to_bits()
        } else {
            0
        };
        let at = *self
            .index
            .entry((std::mem::discriminant(&statistic), statistic.operands(), level))
            .or_insert(self.statistics.len());
        self.statistics
            .extend((at == self.statistics.len()).then_some(statistic));
        self.model.graph.variable(at)
    }

    fn variance(&mut self, of: Expr) -> Expr {
        let variance = self.measure(Statistic::Covariance(of, of));
        self.model.graph.unary(Op::Clamp, variance)
    }

    pub fn deviation(&mut self, of: Expr) -> Expr {
        let variance = self.variance(of);
        self.model.graph.unary(Op::Sqrt, variance)
    }

    pub fn defaults(&mut self) -> Vec<(String, Expr)> {
        let mut populations = self.model.columns.clone();
        let (motifs, counters) = (Motifs(self.model.counters.len()), &self.model.counters);
        for (a, b) in motifs
            .pairs()
            .take_while(|_| self.outlook.pairs && motifs.0 <= Motifs::MOST_STATES)
        {
            populations.push((
                format!("pair({},{})", counters[a].name, counters[b].name),
                motifs.variable(&mut self.model.graph, Motif::Pair(a, b)),
            ));
        }
        // A state called `time` must not be taken for the first column.
        let header = |name: &str| {
            if name == "time" {
                "[time]".to_owned()
            } else {
                name.to_owned()
            }
        };
        let mut columns: Vec<_> = populations
            .iter()
            .map(|(name, count)| (header(name), self.measure(Statistic::Mean(*count))))
            .collect();
        if self.outlook.spread {
            columns.extend(
                populations
                    .iter()
                    .map(|(name, count)| (format!("sd({name})"), self.deviation(*count))),
            );
        }
        columns
    }

    fn of_counts(&mut self, tree: &Tree, id: TermId) -> Expr {
        let outer = std::mem::replace(&mut self.inside, true);
        let value = deep(|| lower(tree, id, self));
        self.inside = outer;
        value
    }

    fn statistic(&mut self, tree: &Tree, name: &str, arguments: &[TermId]) -> Expr {
        let (a, b) = (
            self.of_counts(tree, arguments[0]),
            self.of_counts(tree, arguments[arguments.len() - 1]),
        );
        let statistic = match name {
            "var" => return self.variance(a),
            "sd" => return self.deviation(a),
            "corr" => {
                let (covariance, first, second) = (
                    self.measure(Statistic::Covariance(a, b)),
                    self.deviation(a),
                    self.deviation(b),
                );
                let scale = self.model.graph.mul(first, second);
                return self.model.graph.ratio(covariance, scale);
            }
            "cov" => Statistic::Covariance(a, b),
            "P" if matches!(tree[arguments[0]], Term::Binary(op, ..) | Term::Unary(op, _) if op.is_condition()) => {
                Statistic::Chance(a)
            }
            "P" => Statistic::Chance(self.model.graph.apply(Op::Gt, a, Expr::ZERO)),
            "peak" => Statistic::Peak(a),
            "peak_time" => Statistic::PeakTime(a),
            _ => match self.model.graph.evaluate(b, &[], &mut Memo::default()) {
                level if level > 0.0 && level < 1.0 => Statistic::Quantile(a, level),
                _ => {
                    return self.fail(Some(
                        error::meaning("the level of a quantile is a number between 0 and 1")
                            .at(tree.span(arguments[1]), "such as 0.95"),
                    ));
                }
            },
        };
        self.measure(statistic)
    }

    fn throughput(&mut self, action: &str) -> std::result::Result<Expr, Diagnostic> {
        if self.outlook.on_graph {
            return Err(
                error::meaning("a throughput is a rate of the well-mixed model, not of the graph")
                    .help("observe a rate times a pair instead, as in `tau*pair(S,I)`"),
            );
        }
        let graph = &mut self.model.graph;
        let (actions, parts): (Vec<&str>, Vec<_>) = match &self.model.dynamics {
            Dynamics::Events(events) => {
                let rates = events.throughputs.clone().unwrap_or_else(|| {
                    events
                        .activities
                        .iter()
                        .map(|activity| (activity.action, activity.rate))
                        .collect()
                });
                (
                    events.actions.iter().map(String::as_str).collect(),
                    rates
                        .into_iter()
                        .filter(|rate| events.actions[rate.0] == action)
                        .map(|rate| rate.1)
                        .collect(),
                )
            }
            _ => {
                return Err(
                    error::meaning("only a model of events in continuous time has throughputs")
                        .help("count the agents that the action leads to instead"),
                );
            }
        };
        if !actions.contains(&action) {
            let help =
                did_you_mean(action, actions.iter().copied()).unwrap_or_else(|| format!("it has {}", listed(&actions)));
            return Err(error::meaning(format!("the model has no action `{action}`")).help(help));
        }
        Ok(graph.sum(parts))
    }

    fn pair(&mut self, names: [&str; 2]) -> std::result::Result<Expr, Diagnostic> {
        if !self.outlook.pairs {
            return Err(error::meaning("pairs are counted only on a network")
                .help("use `⟦analysis=pair⟧`, or `⟦simulate graph⟧`, with a JSON model"));
        }
        let states = || self.model.counters.iter().map(|counter| counter.name.as_str());
        let [a, b] = names.map(|name| {
            states().position(|state| state == name).ok_or_else(|| {
                error::meaning(format!("`{name}` is not a state")).maybe_help(did_you_mean(name, states()))
            })
        });
        Ok(Motifs(self.model.counters.len()).variable(&mut self.model.graph, Motif::Pair(a?, b?)))
    }
}

impl Resolve for Reader<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.model.graph
    }

    fn variables_are_counts(&self) -> bool {
        self.inside
    }

    /// An expression with no statistic in it stands for its expectation.
    fn whole(&mut self, tree: &Tree, id: TermId) -> Option<Expr> {
        let is_statistic =
            |id| matches!(&tree[id], Term::Call(name, _) if STATISTICS.iter().any(|known| known.0 == name));
        if self.inside || tree.descendants(id).any(is_statistic) {
            return None;
        }
        let value = self.of_counts(tree, id);
        Some(if self.model.graph.has_counts(value) {
            self.measure(Statistic::Mean(value))
        } else {
            value
        })
    }

    fn name(&mut self, tree: &Tree, id: TermId, name: &str) -> Expr {
        let model = &*self.model;
        let found = match (model.names.get(name), &model.dynamics) {
            (Some(&value), Dynamics::Ticks(ticks))
                if model
                    .graph
                    .variables_in(value)
                    .into_iter()
                    .any(|agent| !ticks.is_reported(agent)) =>
            {
                error::meaning(format!(
                    "`{name}` belongs to another stage of the cycle, so it is 0 in every row"
                ))
                .help(format!(
                    "this stage has {}; or pass ⟦every_tick⟧ or ⟦stage⟧",
                    listed(model.columns.iter().map(|column| &column.0))
                ))
            }
            (Some(&value), _) => return value,
            (None, Dynamics::Events(events)) if events.actions.iter().any(|action| action == name) => {
                error::meaning(format!("`{name}` is an action, not a population"))
                    .help(format!("write `throughput({name})`"))
            }
            (None, _) => {
                let help = did_you_mean(name, model.names.keys().map(String::as_str));
                let help = help.unwrap_or_else(|| {
                    let populations = listed(model.columns.iter().map(|column| &column.0));
                    format!(
                        "the populations are {populations}; the observables are {}",
                        self.own_functions().join(", ")
                    )
                });
                error::meaning(format!("the model has no population or parameter `{name}`")).help(help)
            }
        };
        self.fail(Some(found.at(tree.span(id), "named here")))
    }

    fn call(&mut self, tree: &Tree, id: TermId, name: &str, arguments: &[TermId]) -> Option<Expr> {
        let names: Option<Vec<_>> = arguments.iter().map(|&argument| tree.name(argument)).collect();
        let value = match (name, names.as_deref(), STATISTICS.iter().find(|known| known.0 == name)) {
            ("throughput", Some([action]), _) => self.throughput(action),
            ("throughput", ..) => Err(error::meaning("`throughput` takes the name of one action")),
            ("pair", Some(&[a, b]), _) => self.pair([a, b]),
            ("pair", ..) => Err(error::meaning("`pair` takes the names of two states")),
            (.., Some(_)) if self.inside => Err(error::meaning(format!(
                "`{name}` cannot stand inside another statistic"
            ))),
            (.., Some(&(_, count))) if count == arguments.len() => Ok(self.statistic(tree, name, arguments)),
            (.., Some(&(_, count))) => Err(error::meaning(format!(
                "`{name}` takes {}",
                ["one argument", "two arguments"][count - 1]
            ))),
            _ => return None,
        };
        Some(value.unwrap_or_else(|found| self.fail(Some(found.at(tree.span(id), "here")))))
    }

    fn own_functions(&self) -> Vec<&'static str> {
        ["throughput", "pair"]
            .into_iter()
            .chain(STATISTICS.map(|(name, _)| name))
            .collect()
    }

    fn fail(&mut self, mistake: Option<Diagnostic>) -> Expr {
        mistake.into_iter().for_each(|mistake| self.notes.push(mistake));
        Expr::ONE
    }
}
