//! A whole model.

use super::caution::Caution;
use super::counter::{CounterId, Counters};
use super::events::Events;
use super::families::Families;
use super::forms::{Fluid, FormTable};
use super::interventions::Interventions;
use super::ledger::Ledger;
use super::matrix::Matrix;
use super::network::{GainLoss, Motifs, Network};
use super::requirement::Requirement;
use super::ticks::Ticks;
use super::trade::Trade;
use crate::base::{Diagnostic, Error, Result, Source, error};
use crate::math::expr::{Expr, Graph};
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub(crate) const EQUATION_LIMIT: usize = 1_000_000;

pub(crate) fn too_many_equations() -> Diagnostic {
    error::too_large("this model needs more than the limit of 1,000,000 equations")
}

/// What each name means in an observable.
pub(crate) type Names = FxHashMap<String, Expr>;

/// Something to report, under its header.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: String,
    pub value: Expr,
}

/// What a model's own text asks to have reported, after its populations.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extras {
    pub values: Vec<Column>,
    /// The actions to count.
    pub counted: Vec<String>,
}

impl Extras {
    /// Whether a name from a file of values is one of their headers, as it is in the table of an earlier run.
    pub fn has_header(&self, name: &str) -> bool {
        let is_counted = name
            .strip_prefix("count_")
            .is_some_and(|action| self.counted.iter().any(|own| own == action));
        is_counted || self.values.iter().any(|own| own.name == name)
    }

    /// Whether some of them have no value in the long run.
    pub fn need_a_run(&self, graph: &Graph) -> bool {
        !self.counted.is_empty() || self.values.iter().any(|own| graph.has_time(own.value))
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Dynamics {
    Events(Events),
    Ticks(Ticks),
    /// An equation for each counter, with no individuals behind it.
    GainLoss(Vec<GainLoss>),
}

/// The refusal of an exact run of [`Dynamics::GainLoss`].
pub(crate) fn no_events() -> Error {
    error::unsupported("a gain/loss file has equations but no individual events, so it cannot be run exactly")
        .help("use the transition file that it came from")
        .into()
}

#[derive(Clone, Debug)]
pub(crate) struct PopulationModel {
    pub source: Arc<Source>,
    pub graph: Graph,
    pub counters: Counters,
    /// The populations to report. They are the counters, unless some of those count joint states.
    pub columns: Vec<Column>,
    pub extras: Extras,
    pub names: Names,
    pub families: Families,
    pub requirements: Vec<Requirement>,
    pub cautions: Vec<Caution>,
    pub dynamics: Dynamics,
    pub forms: FormTable,
    pub interventions: Interventions,
    pub ledger: Ledger,
    pub network: Option<Network>,
    pub matrix: Matrix,
    /// Whether the set of counters may depend on the value of any parameter. The families name those that shape them.
    pub shaped_by_values: bool,
    /// Whether its text calls `sin` or `cos`, so that `pi` is built in for its observables and events too.
    pub has_wave: bool,
    /// The dials that were wrongly taken never to turn negative. If there are any, the model must be compiled again.
    pub turning_negative: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

impl PopulationModel {
    /// A model whose columns are its counters.
    pub fn new(source: &Arc<Source>, mut graph: Graph, counters: Counters, dynamics: Dynamics) -> Self {
        let named = counters.iter_enumerated();
        let columns = named
            .map(|(id, counter)| Column {
                name: counter.name.clone(),
                value: id.count(&mut graph),
            })
            .collect();
        Self {
            source: source.clone(),
            graph,
            ledger: Ledger {
                first: counters.len(),
                accounts: Vec::new(),
            },
            counters,
            columns,
            interventions: Interventions::default(),
            turning_negative: Vec::new(),
            names: Names::default(),
            families: Families::default(),
            requirements: Vec::new(),
            cautions: Vec::new(),
            extras: Extras::default(),
            forms: FormTable::default(),
            dynamics,
            network: None,
            matrix: Matrix::default(),
            shaped_by_values: false,
            has_wave: false,
            warnings: Vec::new(),
        }
    }

    /// Gives each value the form that equations need. The model can then no longer be run exactly.
    pub fn make_fluid(&mut self, fluid: Fluid) {
        let mut places = Vec::new();
        if let Dynamics::Events(events) = &mut self.dynamics {
            places.extend(events.expressions());
        }
        places.extend(self.ledger.accounts.iter_mut().map(|account| &mut account.rate));
        places.extend(self.cautions.iter_mut().map(|caution| &mut caution.condition));
        std::mem::take(&mut self.forms).apply(&mut self.graph, fluid, places);
    }

    pub fn moves_in_ticks(&self) -> bool {
        matches!(self.dynamics, Dynamics::Ticks(_))
    }

    /// The first rate or weight that depends on time.
    pub fn first_timed(&self) -> Option<&Requirement> {
        self.requirements.iter().find(|own| self.graph.has_time(own.value))
    }

    /// A count that each counter cannot pass, or infinity if none is plain to see.
    pub fn bounds(&self, events: &Events, starts: &[f64]) -> Vec<f64> {
        let mut trade = Trade::new(starts.len());
        for arrow in events.arrows() {
            let counters: Vec<_> = arrow.effect.changes().iter().map(|change| change.counter).collect();
            trade.add(&counters, arrow.effect.growth() > 0);
        }
        for statement in &self.interventions.statements {
            for transfer in &statement.transfers {
                trade.add(&[transfer.from, transfer.to.unwrap_or(transfer.from)], false);
            }
            for assignment in &statement.variables {
                trade.add(&[assignment.place.into()], true);
            }
        }
        trade.bounds(starts)
    }

    pub fn motifs(&self) -> Motifs {
        Motifs {
            states: self.counters.len(),
        }
    }

    pub fn counter_names(&self) -> Vec<&str> {
        self.counters.iter().map(|counter| counter.name.as_str()).collect()
    }

    /// Whether each counter is a column of its own, and so counts single individuals and not joint states.
    pub fn plain_counters(&self) -> Vec<bool> {
        let mut is_plain = vec![false; self.counters.len()];
        for column in &self.columns {
            if let Some(counter) = self.graph.as_variable(column.value) {
                is_plain[counter] |= self.counters.raw[counter].name == column.name;
            }
        }
        is_plain
    }

    pub fn find_counter(&self, name: &str) -> Option<CounterId> {
        self.counters.position(|counter| counter.name == name)
    }

    /// The names of the counters that are variables of the mean field.
    pub fn reported_names(&self) -> impl Iterator<Item = &str> {
        let is_reported = |id: CounterId| match &self.dynamics {
            Dynamics::Ticks(ticks) => ticks.is_reported(id),
            Dynamics::Events(_) | Dynamics::GainLoss(_) => true,
        };
        self.counters
            .indices()
            .filter(move |&id| is_reported(id))
            .map(|id| self.counters[id].name.as_str())
    }

    /// Lists together all the values that an exact run lacks, on the graph or well mixed.
    pub fn require_values_to_run(&self, on_graph: bool) -> Result<()> {
        let mut roots: Vec<_> = self.counters.iter().map(|counter| counter.start).collect();
        match (&self.dynamics, &self.network) {
            (Dynamics::GainLoss(_), _) => return Err(no_events()),
            (_, Some(network)) if on_graph => roots.extend(network.links.iter().map(|link| link.rate)),
            (Dynamics::Events(events), _) => roots.extend(events.activities().iter().map(|activity| activity.rate)),
            (Dynamics::Ticks(_), _) => {}
        }
        self.graph.require_values(&roots)
    }
}
