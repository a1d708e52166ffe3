//! Values that read otherwise on whole individuals than in equations.
//!
//! Two of `A` meet at the rate `k*A*(A - 1)`, and the mean field of that is `k*A^2`. A reaction that takes one `A` waits
//! for a whole one, but an ODE runs until there is none. A model holds the exact form, and equations ask for another.

use super::population::{Dynamics, PopulationModel};
use super::statistic::Statistic;
use crate::math::expr::{Expr, Graph, Memo};

/// The kind of equations that a value is wanted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fluid {
    /// Those of a large population: the mean field, and the linear noise about it.
    Limit,
    /// Those of the moments of the exact model.
    Moments,
}

/// One value in each of its forms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Forms {
    pub exact: Expr,
    pub limit: Expr,
    pub moments: Expr,
}

impl Forms {
    pub fn same(value: Expr) -> Self {
        Self {
            exact: value,
            limit: value,
            moments: value,
        }
    }
}

/// All the values of a model that have several forms.
#[derive(Clone, Debug, Default)]
pub(crate) struct FormTable {
    entries: Vec<Forms>,
}

impl FormTable {
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// What to put in the model for a value. A name tells it from the same expression written elsewhere.
    pub fn add(&mut self, graph: &mut Graph, name: &str, forms: Forms) -> Expr {
        if forms.exact == forms.limit && forms.exact == forms.moments {
            return forms.exact;
        }
        let exact = graph.named(name, forms.exact);
        self.entries.push(Forms { exact, ..forms });
        exact
    }

    /// Puts the other form of each value in its place, wherever it stands within `places`.
    pub fn apply<'e>(&self, graph: &mut Graph, fluid: Fluid, places: impl IntoIterator<Item = &'e mut Expr>) {
        if self.is_empty() {
            return;
        }

        let other = |own: &Forms| match fluid {
            Fluid::Limit => (own.exact, own.limit),
            Fluid::Moments => (own.exact, own.moments),
        };
        let mut replaced: Memo<Expr> = self.entries.iter().map(other).collect();
        for place in places {
            *place = graph.rewrite(*place, &mut replaced, &mut |_, same| same);
        }
    }
}

impl PopulationModel {
    /// Gives the model and some `statistics` of it the forms that equations need. It can then no longer be run exactly.
    pub fn make_fluid(&mut self, fluid: Fluid, statistics: &mut [Statistic]) {
        let mut places: Vec<_> = statistics.iter_mut().flat_map(Statistic::operands_mut).collect();
        if let Dynamics::Events(events) = &mut self.dynamics {
            places.extend(events.expressions());
        }
        places.extend(self.ledger.accounts.iter_mut().map(|account| &mut account.rate));
        places.extend(self.cautions.iter_mut().map(|caution| &mut caution.condition));
        std::mem::take(&mut self.forms).apply(&mut self.graph, fluid, places);
    }
}
