//! Makes room beside a state for its derivatives by some parameters, and says how those move.
//!
//! A wide list is the list itself, and then its derivative in each direction, block after block. That holds for a state,
//! and for the expressions that read it.

use super::graph::{Changes, Graph, Origin};
use super::node::{Expr, Node, ParameterId};
use std::collections::BTreeMap;

/// The parameters that one name of the modeller's stands for. They move as one.
pub(crate) type Direction = Vec<ParameterId>;

/// The parameters that a direction has added to a graph.
#[derive(Clone, Debug)]
struct Added {
    moved: Direction,
    /// How far those move for each unit of the direction.
    scale: ParameterId,
    /// For each dial that can have a derivative, the dial that holds it.
    dials: BTreeMap<ParameterId, ParameterId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Widening {
    all: Vec<Added>,
}

impl Widening {
    /// `assigned` are the dials that get values from expressions during a run.
    pub fn new(graph: &mut Graph, directions: &[Direction], assigned: &[ParameterId]) -> Self {
        let mut all = Vec::new();
        for moved in directions {
            let mut dials = BTreeMap::new();
            for &id in moved.iter().chain(assigned) {
                if graph.parameters[id].changes != Changes::Never {
                    let new_dial = || graph.new_dial("derivative".into(), Origin::Internal, Changes::Freely);
                    dials.entry(id).or_insert_with(new_dial);
                }
            }
            all.push(Added {
                moved: moved.clone(),
                scale: graph.new_dial("scale".into(), Origin::Internal, Changes::Never),
                dials,
            });
        }
        Self { all }
    }

    pub fn directions(&self) -> usize {
        self.all.len()
    }

    /// The first parameter of each direction.
    pub fn leaders(&self) -> impl Iterator<Item = ParameterId> {
        self.all.iter().map(|own| own.moved[0])
    }

    /// The dial that holds the derivative of `dial`, in each direction where it has one.
    pub fn derivatives_of(&self, dial: ParameterId) -> impl Iterator<Item = Option<ParameterId>> {
        self.all.iter().map(move |own| own.dials.get(&dial).copied())
    }

    /// Gives a direction's parameters a value. Each derivative will be by that value, and then times `scale`.
    pub fn place(&self, values: &mut [f64], direction: usize, value: f64, scale: f64) {
        let own = &self.all[direction];
        values[own.scale.index()] = scale;
        for id in &own.moved {
            values[id.index()] = value;
            if let Some(derivative) = own.dials.get(id) {
                values[derivative.index()] = scale;
            }
        }
    }

    /// The derivatives of `roots`, which read so many `variables`, in each direction in turn.
    pub fn derivatives(&self, graph: &mut Graph, variables: usize, roots: &[Expr]) -> Vec<Expr> {
        let mut found = Vec::new();
        for (block, own) in (1..).zip(&self.all) {
            found.extend(graph.tangents(roots, &mut |graph, leaf| match leaf {
                Node::Variable(position) => graph.variable(block * variables + position),
                Node::Parameter(id) if let Some(&dial) = own.dials.get(&id) => graph.parameter(dial),
                Node::Parameter(id) if own.moved.contains(&id) => graph.parameter(own.scale),
                _ => Expr::ZERO,
            }));
        }
        found
    }

    /// `roots`, and then their derivatives.
    pub fn widen(&self, graph: &mut Graph, variables: usize, roots: &[Expr]) -> Vec<Expr> {
        [roots, &self.derivatives(graph, variables, roots)].concat()
    }
}
