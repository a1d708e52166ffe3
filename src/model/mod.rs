//! What every front end produces. Nothing after this knows a syntax tree.

mod contacts;
mod events;
mod matrix;
mod network;
mod overrides;
mod requirement;
mod settings;
mod statistic;
mod ticks;

pub use contacts::Contacts;
pub(crate) use events::{
    Activity, Arrow, Clash, ClashKind, Events, Flow, Jump, Outcome, OutcomeId, Pool, Reaction, net,
};
pub(crate) use matrix::{Cell, Matrix, Role};
pub(crate) use network::{Link, Motif, Motifs, Network};
pub(crate) use requirement::{Quantity, Requirement, whole};
pub use settings::{Language, Method, Settings};
pub(crate) use statistic::Statistic;
pub(crate) use ticks::{Agent, Behaviour, Branch, Channel, Ticks};

use crate::base::{Diagnostic, Error, Source, Span, error};
use crate::math::expr::{Expr, Graph};
use std::sync::Arc;

pub(crate) const EQUATION_LIMIT: usize = 1_000_000;

/// What each name means in an observable.
pub(crate) type Names = rustc_hash::FxHashMap<String, Expr>;

/// A population. Its position in the model is the index of its variable in the graph.
#[derive(Clone, Debug)]
pub(crate) struct Counter {
    pub name: String,
    pub start: Expr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Dynamics {
    Events(Events),
    Ticks(Ticks),
    /// Equations given outright, as dX/dt = gain - X*loss, with no individuals behind them.
    GainLoss(Vec<(Expr, Expr)>),
}

/// The refusal of an exact run of [`Dynamics::GainLoss`].
pub(crate) fn no_events() -> Error {
    error::meaning("a gain/loss file has equations but no individual events, so it cannot be run exactly")
        .help("use the transition file that it came from")
        .into()
}

#[derive(Clone, Debug)]
pub(crate) struct PopulationModel {
    pub source: Arc<Source>,
    pub graph: Graph,
    pub counters: Vec<Counter>,
    /// The populations to report. They are the counters, unless some of those count joint states.
    pub columns: Vec<(String, Expr)>,
    pub names: Names,
    pub requirements: Vec<Requirement>,
    pub dynamics: Dynamics,
    pub network: Option<Network>,
    pub matrix: Matrix,
    /// Whether the set of counters depends on the value of a parameter.
    pub shaped_by_values: bool,
    pub warnings: Vec<Diagnostic>,
}

impl PopulationModel {
    /// A model whose columns are its counters.
    pub fn new(source: &Arc<Source>, mut graph: Graph, counters: Vec<Counter>, dynamics: Dynamics) -> Self {
        let columns = counters
            .iter()
            .enumerate()
            .map(|(at, counter)| (counter.name.clone(), graph.variable(at)))
            .collect();
        Self {
            source: source.clone(),
            names: Names::default(),
            requirements: Vec::new(),
            network: None,
            matrix: Matrix::default(),
            shaped_by_values: false,
            warnings: Vec::new(),
            graph,
            counters,
            columns,
            dynamics,
        }
    }
}

impl PopulationModel {
    pub fn moves_in_ticks(&self) -> bool {
        matches!(self.dynamics, Dynamics::Ticks(_))
    }

    pub fn counter_names(&self) -> Vec<&str> {
        self.counters.iter().map(|counter| counter.name.as_str()).collect()
    }

    /// The names of the counters that are variables of the mean field.
    pub fn reported_names(&self) -> impl Iterator<Item = &str> {
        let is_reported = |at| !matches!(&self.dynamics, Dynamics::Ticks(ticks) if !ticks.is_reported(at));
        (0..self.counters.len())
            .filter(move |&at| is_reported(at))
            .map(|at| self.counters[at].name.as_str())
    }

    /// Lists together all that an exact run lacks, on the graph or well mixed.
    pub fn require_values_to_run(&self, on_graph: bool) -> Result<(), Error> {
        let mut roots: Vec<_> = self.counters.iter().map(|counter| counter.start).collect();
        match (&self.dynamics, &self.network) {
            (Dynamics::GainLoss(_), _) => return Err(no_events()),
            (_, Some(network)) if on_graph => roots.extend(network.links.iter().map(|link| link.rate)),
            (Dynamics::Events(events), _) => roots.extend(events.activities.iter().map(|activity| activity.rate)),
            (Dynamics::Ticks(_), _) => {}
        }
        self.graph.require_values(&roots)
    }
}

/// `wanted`, or the first of `wanted_2`, `wanted_3`, … that is not taken. `taken` keeps the next suffix to try.
pub(crate) fn fresh_name(wanted: &str, taken: &mut rustc_hash::FxHashMap<String, usize>) -> String {
    let mut name = wanted.to_owned();
    while taken.contains_key(&name) {
        let suffix = taken.entry(wanted.to_owned()).or_default();
        *suffix += 1;
        name = format!("{wanted}_{}", *suffix + 1);
    }
    taken.insert(name.clone(), 0);
    name
}
