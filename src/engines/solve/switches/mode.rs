//! The equations that hold between two cuts.

use super::catalogue::{SwitchId, Switches};
use super::gauges::{Condition, Role};
use super::regime::Regime;
use super::slide::{Member, Slide};
use crate::engines::solve::field::Field;
use crate::engines::solve::tolerance::Tolerance;
use crate::math::expr::{Expr, Node, Op};
use std::sync::Arc;

/// A clock has no error but the rounding of its sums, and of the curves that are put through it.
const CLOCK_ROUNDING: f64 = 1e-13;

#[derive(Clone)]
pub(in crate::engines::solve) struct Mode {
    pub field: Arc<Field>,
    /// The parameters, and then the side of each switch.
    pub values: Vec<f64>,
    /// Nothing for a model without switches.
    pub(super) regime: Option<Arc<Regime>>,
    pub(super) slides: Vec<Slide>,
}

impl Mode {
    /// The model's own equations, with nothing held.
    pub fn plain(field: &Arc<Field>, values: &[f64]) -> Self {
        Self {
            field: field.clone(),
            values: values.to_vec(),
            regime: None,
            slides: Vec::new(),
        }
    }

    pub fn is_sliding(&self) -> bool {
        !self.slides.is_empty()
    }

    /// Whether a slide stands for swings that have become too small to follow.
    pub fn has_ended_swings(&self) -> bool {
        self.slides.iter().any(|slide| slide.is_delayed)
    }

    /// The derivatives of the time at which a wide `state` has reached the threshold of a switch.
    pub fn delays(&self, switch: SwitchId, state: &[f64]) -> Vec<f64> {
        let crossings = self.regime.as_ref().and_then(|regime| regime.crossings.as_ref());
        crossings.map_or(Vec::new(), |own| own.delays(switch.index(), &self.values, state))
    }

    /// Puts one switch on its other side, and settles nothing else.
    pub fn cross(&mut self, switches: &Switches, switch: SwitchId) {
        self.set_side(switches, switch, !self.side(switches, switch));
    }

    /// What sliding keeps at zero, in the graph of the field.
    pub fn constraints(&self) -> &[Expr] {
        self.regime.as_ref().map_or(&[], |regime| &regime.constraints)
    }

    /// Whether several counts share what is left at a pole. Their shares settle at once, which no explicit method follows.
    pub fn is_stiff(&self, switches: &Switches) -> bool {
        self.slides
            .iter()
            .any(|slide| switches.all[slide.leader()].pole_counts().len() > 1)
    }

    pub fn counts_at_poles(&self, switches: &Switches) -> impl Iterator<Item = usize> {
        self.slides
            .iter()
            .flat_map(|slide| switches.all[slide.leader()].pole_counts())
            .copied()
    }

    /// The error that the solver may have left in each variable. A count at its pole is held there, far within `atol`.
    pub(super) fn errors(&self, switches: &Switches, state: &[f64], tolerance: &Tolerance) -> Vec<f64> {
        let mut errors: Vec<_> = state
            .iter()
            .enumerate()
            .map(|(at, &value)| tolerance.at(at, value))
            .collect();
        for count in self.counts_at_poles(switches) {
            errors[count] = tolerance.relative * state[count].abs();
        }
        if let Some(clock) = switches.equations.clock {
            errors[clock] = CLOCK_ROUNDING * state[clock].abs();
        }
        errors
    }

    /// Whether the condition of each trigger holds, on the sides that are held.
    pub fn conditions(&self, state: &[f64]) -> Vec<bool> {
        self.field
            .conditions
            .machine(&self.values)
            .run(state)
            .map(|truth| truth > 0.0)
            .collect()
    }

    pub(super) fn side(&self, switches: &Switches, switch: SwitchId) -> bool {
        self.values[place_of_side(switches, switch)] > 0.0
    }

    pub(super) fn set_side(&mut self, switches: &Switches, switch: SwitchId, side: bool) {
        self.values[place_of_side(switches, switch)] = f64::from(side);
    }

    /// Sets all the switches on one threshold, given the side of their leader.
    pub(super) fn set_sides(&mut self, switches: &Switches, members: &[Member], side: bool) {
        for member in members {
            self.set_side(switches, member.switch, member.agrees == side);
        }
    }

    /// What the sign of a gauge must be for this mode to last.
    pub(super) fn condition(&self, switches: &Switches, role: Role) -> Option<Condition> {
        match role {
            Role::Side { switch } => Some(Condition {
                op: switches.all[switch].op,
                truth: self.side(switches, switch),
            }),
            Role::Pull { .. } => Some(Condition {
                op: Op::Ge,
                truth: true,
            }),
            Role::Scale => None,
        }
    }
}

fn place_of_side(switches: &Switches, switch: SwitchId) -> usize {
    match switches.equations.graph.node(switches.all[switch].side) {
        Node::Parameter(id) => id.index(),
        _ => unreachable!("a side is a parameter"),
    }
}
