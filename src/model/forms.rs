//! Values that read otherwise on whole individuals than in equations.
//!
//! Two of `A` meet at the rate `k*A*(A - 1)`, and the mean field of that is `k*A^2`. A reaction that takes one `A` waits
//! for a whole one, but an ODE runs until there is none. A model holds the exact form, and equations ask for another.

use crate::math::expr::{Expr, Graph, Memo, Node, Op};

/// In an export, a reaction slows to a stop over so much of its reactant. It is too little to show.
const RAMP: f64 = 1e-6;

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
    /// The tests such as `A > 0` that stop a reaction in equations, when its rate would take `A` below zero.
    pub stops: Vec<Expr>,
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

    /// A value is known by its exact form, so whatever rewrites the model must rewrite these too.
    pub fn expressions(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.entries
            .iter_mut()
            .flat_map(|own| [&mut own.exact, &mut own.limit, &mut own.moments])
    }

    /// Makes each stop a steep ramp. Other solvers cannot slide along a test, and would stall at it.
    pub fn soften_stops(&mut self, graph: &mut Graph) {
        let mut ramps = Memo::default();
        for stop in std::mem::take(&mut self.stops) {
            if let Node::Apply(_, count, _) = graph.node(stop) {
                let slope = graph.scaled(1.0 / RAMP, count);
                ramps.insert(stop, graph.apply(Op::Min, Expr::ONE, slope));
            }
        }
        for place in self
            .entries
            .iter_mut()
            .flat_map(|own| [&mut own.limit, &mut own.moments])
        {
            *place = graph.rewrite(*place, &mut ramps, &mut |_, same| same);
        }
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
