//! Observables: each column is a formula over statistics, which every analysis computes in its own way.

use crate::expr::{Expr, Graph, Memo, Node, Op};
use crate::model::{Dynamics, Model, Motif, Motifs};
use crate::source::{Diagnostic, Notes, Result, Source, deep, did_you_mean, error, listed};
use crate::syntax::{Resolve, Term, TermId, Tree, lower};
use crate::tape::Tape;

/// Something that is measured of the populations at each time. Its expressions are over the model's counters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Statistic {
    Mean(Expr),
    Covariance(Expr, Expr),
    Chance(Expr),
    Quantile(Expr, f64),
    Peak(Expr),
    PeakTime(Expr),
}

impl Statistic {
    pub fn operands(&self) -> [Expr; 2] {
        match *self {
            Self::Covariance(a, b) => [a, b],
            Self::Mean(a) | Self::Chance(a) | Self::Quantile(a, _) | Self::Peak(a) | Self::PeakTime(a) => [a, a],
        }
    }

    pub fn is_peak(&self) -> bool {
        matches!(self, Self::Peak(_) | Self::PeakTime(_))
    }
}

const STATISTICS: [(&str, usize); 8] =
    [("var", 1), ("sd", 1), ("cov", 2), ("corr", 2), ("quantile", 2), ("P", 1), ("peak", 1), ("peak_time", 1)];

/// What the analysis can give, which decides the default columns.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Outlook {
    pub spread: bool,
    pub pairs: bool,
    /// Whether to find the standard deviation behind each mean, where the analysis has it.
    pub bands: bool,
    /// Whether it has that only for linear expressions.
    pub linear: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Observables {
    pub headers: Vec<String>,
    pub statistics: Vec<Statistic>,
    /// The columns that are a mean with a band.
    pub banded: Vec<usize>,
    /// Each column, then each band, with the statistics for variables.
    pub formulas: Vec<Expr>,
    pub tape: Tape,
}

struct Reader<'m> {
    model: &'m mut Model,
    outlook: Outlook,
    statistics: Vec<Statistic>,
    index: rustc_hash::FxHashMap<(std::mem::Discriminant<Statistic>, [Expr; 2], u64), usize>,
    notes: Notes,
    /// Whether names stand for counts, as they do inside a statistic.
    inside: bool,
}

/// The header and the expression of `name=EXPR`, or of a bare expression.
fn split_name(text: &str) -> (&str, usize) {
    match text.split_once('=') {
        Some((name, rest))
            if !rest.starts_with('=') && !name.trim().is_empty() && !name.contains(['<', '>', '!', '(', '"']) =>
        {
            (name.trim(), name.len() + 1)
        }
        _ => (text, 0),
    }
}

impl Observables {
    /// Reads `--observe` texts, or makes the default columns if there are none.
    pub fn new(model: &mut Model, texts: &[String], outlook: Outlook) -> Result<Self> {
        let mut reader = Reader {
            model,
            outlook,
            statistics: Vec::new(),
            index: Default::default(),
            notes: Notes::default(),
            inside: false,
        };
        let (mut columns, mut mistakes) = (Vec::<(String, Expr)>::new(), Vec::new());
        for text in texts {
            let source = Source::new("--observe", text);
            let (header, start) = split_name(&source.text);
            let mut tree = Tree::default();
            let formula = tree.expression(&source.text[start..], start).map(|term| lower(&tree, term, &mut reader));
            match formula.and_then(|formula| reader.notes.checkpoint().map(|()| formula)) {
                Ok(_) if header == "time" || columns.iter().any(|column| column.0 == header) => {
                    mistakes.push(
                        error(format!("two columns would be called `{header}`"))
                            .help("name one of them, as in `--observe 'other=…'`"),
                    );
                }
                Ok(formula) => columns.push((header.to_owned(), formula)),
                Err(found) => mistakes.extend(found.within(&source).0),
            }
        }
        if !mistakes.is_empty() {
            return Err(crate::Error(mistakes));
        }
        let (headers, mut formulas): (Vec<_>, Vec<_>) =
            if texts.is_empty() { reader.defaults() } else { columns }.into_iter().unzip();
        let mut banded = Vec::new();
        for column in (0..headers.len()).filter(|_| outlook.bands && outlook.spread) {
            let graph = &reader.model.graph;
            if let Node::Variable(at) = graph.node(formulas[column])
                && let Statistic::Mean(value) | Statistic::Chance(value) = reader.statistics[at as usize]
                && (!outlook.linear || graph.degree(value, &mut Memo::default()) == Some(1))
            {
                banded.push(column);
                formulas.push(reader.deviation(value));
            }
        }
        let Reader { model, statistics, .. } = reader;
        Ok(Self { tape: Tape::new(&model.graph, statistics.len(), &formulas), headers, banded, formulas, statistics })
    }
}

impl Reader<'_> {
    fn measure(&mut self, statistic: Statistic) -> Expr {
        let level = if let Statistic::Quantile(_, level) = statistic { level.to_bits() } else { 0 };
        let at = *self
            .index
            .entry((std::mem::discriminant(&statistic), statistic.operands(), level))
            .or_insert(self.statistics.len());
        self.statistics.extend((at == self.statistics.len()).then_some(statistic));
        self.model.graph.variable(at)
    }

    fn variance(&mut self, of: Expr) -> Expr {
        let variance = self.measure(Statistic::Covariance(of, of));
        self.model.graph.unary(Op::Floor, variance)
    }

    fn deviation(&mut self, of: Expr) -> Expr {
        let variance = self.variance(of);
        self.model.graph.unary(Op::Sqrt, variance)
    }

    fn defaults(&mut self) -> Vec<(String, Expr)> {
        let mut populations = self.model.columns.clone();
        let (motifs, counters) = (Motifs(self.model.counters.len()), &self.model.counters);
        for (a, b) in motifs.pairs().take_while(|_| self.outlook.pairs && motifs.0 <= Motifs::MOST_STATES) {
            populations.push((
                format!("pair({},{})", counters[a].name, counters[b].name),
                motifs.variable(&mut self.model.graph, Motif::Pair(a, b)),
            ));
        }
        // A state called `time` must not be taken for the first column.
        let header = |name: &str| if name == "time" { "[time]".to_owned() } else { name.to_owned() };
        let mut columns: Vec<_> =
            populations.iter().map(|(name, count)| (header(name), self.measure(Statistic::Mean(*count)))).collect();
        if self.outlook.spread {
            columns.extend(populations.iter().map(|(name, count)| (format!("sd({name})"), self.deviation(*count))));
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
        let (a, b) = (self.of_counts(tree, arguments[0]), self.of_counts(tree, arguments[arguments.len() - 1]));
        let statistic = match name {
            "var" => return self.variance(a),
            "sd" => return self.deviation(a),
            "corr" => {
                let (covariance, first, second) =
                    (self.measure(Statistic::Covariance(a, b)), self.deviation(a), self.deviation(b));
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
                        error("the level of a quantile is a number between 0 and 1")
                            .at(tree.span(arguments[1]), "such as 0.95"),
                    ));
                }
            },
        };
        self.measure(statistic)
    }

    fn throughput(&mut self, action: &str) -> std::result::Result<Expr, Diagnostic> {
        let graph = &mut self.model.graph;
        let (actions, parts): (Vec<&str>, Vec<_>) = match &self.model.dynamics {
            Dynamics::Events(events) => {
                let rates = events.throughputs.clone().unwrap_or_else(|| {
                    events.activities.iter().map(|activity| (activity.action, activity.rate)).collect()
                });
                (
                    events.actions.iter().map(String::as_str).collect(),
                    rates.into_iter().filter(|rate| events.actions[rate.0] == action).map(|rate| rate.1).collect(),
                )
            }
            _ => {
                return Err(error("only a model of events in continuous time has throughputs")
                    .help("count the agents that the action leads to instead"));
            }
        };
        if !actions.contains(&action) {
            let help =
                did_you_mean(action, actions.iter().copied()).unwrap_or_else(|| format!("it has {}", listed(&actions)));
            return Err(error(format!("the model has no action `{action}`")).help(help));
        }
        Ok(graph.sum(parts))
    }

    fn pair(&mut self, names: [&str; 2]) -> std::result::Result<Expr, Diagnostic> {
        if !self.outlook.pairs {
            return Err(error("pairs are counted only on a network")
                .help("use `--analysis pair`, or `simulate --graph`, with a JSON model"));
        }
        let states = || self.model.counters.iter().map(|counter| counter.name.as_str());
        let [a, b] = names.map(|name| {
            states()
                .position(|state| state == name)
                .ok_or_else(|| error(format!("`{name}` is not a state")).maybe_help(did_you_mean(name, states())))
        });
        Ok(Motifs(self.model.counters.len()).variable(&mut self.model.graph, Motif::Pair(a?, b?)))
    }
}

impl Resolve for Reader<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.model.graph
    }

    /// An expression with no statistic in it stands for its expectation.
    fn whole(&mut self, tree: &Tree, id: TermId) -> Option<Expr> {
        let is_statistic =
            |id| matches!(&tree[id], Term::Call(name, _) if STATISTICS.iter().any(|known| known.0 == name));
        if self.inside || tree.descendants(id).any(is_statistic) {
            return None;
        }
        let value = self.of_counts(tree, id);
        Some(if self.model.graph.varies(value) { self.measure(Statistic::Mean(value)) } else { value })
    }

    fn name(&mut self, tree: &Tree, id: TermId, name: &str) -> Expr {
        let model = &*self.model;
        let found = match (model.names.get(name), &model.dynamics) {
            (Some(&value), Dynamics::Ticks(ticks))
                if model.graph.variables_in(value).into_iter().any(|agent| !ticks.is_reported(agent)) =>
            {
                error(format!("`{name}` belongs to another stage of the cycle, so it is 0 in every row")).help(format!(
                    "this stage has {}; or pass --every-tick or --stage",
                    listed(model.columns.iter().map(|column| &column.0))
                ))
            }
            (Some(&value), _) => return value,
            (None, Dynamics::Events(events)) if events.actions.iter().any(|action| action == name) => {
                error(format!("`{name}` is an action, not a population")).help(format!("write `throughput({name})`"))
            }
            (None, _) => {
                let help = did_you_mean(name, model.names.keys().map(String::as_str));
                let help = help.unwrap_or_else(|| {
                    format!("the populations are {}", listed(model.columns.iter().map(|column| &column.0)))
                });
                error(format!("the model has no population or parameter `{name}`")).help(help)
            }
        };
        self.fail(Some(found.at(tree.span(id), "named here")))
    }

    fn call(&mut self, tree: &Tree, id: TermId, name: &str, arguments: &[TermId]) -> Option<Expr> {
        let names: Option<Vec<_>> = arguments.iter().map(|&argument| tree.name(argument)).collect();
        let value = match (name, names.as_deref(), STATISTICS.iter().find(|known| known.0 == name)) {
            ("throughput", Some([action]), _) => self.throughput(action),
            ("throughput", ..) => Err(error("`throughput` takes the name of one action")),
            ("pair", Some(&[a, b]), _) => self.pair([a, b]),
            ("pair", ..) => Err(error("`pair` takes the names of two states")),
            (.., Some(_)) if self.inside => Err(error(format!("`{name}` cannot stand inside another statistic"))),
            (.., Some(&(_, count))) if count == arguments.len() => Ok(self.statistic(tree, name, arguments)),
            (.., Some(&(_, count))) => {
                Err(error(format!("`{name}` takes {}", ["one argument", "two arguments"][count - 1])))
            }
            _ => Err(error(format!("there is no function `{name}`"))
                .help(did_you_mean(name, STATISTICS.iter().map(|known| known.0).chain(["throughput", "pair"]))?)),
        };
        Some(value.unwrap_or_else(|found| self.fail(Some(found.at(tree.span(id), "here")))))
    }

    fn fail(&mut self, mistake: Option<Diagnostic>) -> Expr {
        mistake.into_iter().for_each(|mistake| self.notes.push(mistake));
        Expr::ONE
    }
}
