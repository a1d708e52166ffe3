//! Keeps the conditions of triggers right while the state lies on a threshold that it has just reached.
//!
//! There the gaps say nothing, so the sides follow from the motion. An intervention can reverse that, and so set off
//! another trigger on the same threshold at the same instant.

use super::thresholds::Trial;
use super::{Reading, Ties, Tracker};
use crate::engines::solve::switches::catalogue::Kind;
use crate::engines::solve::switches::gauges::Role;

/// A state is moved on by the rounding of its time, doubled at most so often. That comes to 1e-9 of the time.
const DOUBLINGS: i32 = 22;

impl Tracker<'_> {
    /// A cut can leave the state a rounding short of its threshold. This moves it past, so that an effect such as
    /// `floor(X)` agrees with the condition that set it off.
    pub fn step_past(&self, state: &mut [f64]) {
        let is_short = |reading: Reading| match reading.role {
            Role::Side { switch }
                if matches!(self.switches.all[switch].kind, Kind::Jump) && !self.is_sliding(switch) =>
            {
                self.is_broken(&self.mode, Reading { band: 0.0, ..reading })
            }
            _ => false,
        };
        let is_past = |state: &[f64]| !self.read(&self.mode, state).into_iter().any(is_short);
        if is_past(state) {
            return;
        }

        let slopes = self.mode.field.slopes(&self.mode.values, state);
        let moved = |doublings: i32| -> Vec<f64> {
            let moment = f64::EPSILON * self.time.abs().max(1.0) * 2.0_f64.powi(doublings);
            state
                .iter()
                .zip(&slopes)
                .map(|(value, slope)| value + moment * slope)
                .collect()
        };
        if let Some(past) = (0..=DOUBLINGS).map(moved).find(|moved| is_past(moved)) {
            state.copy_from_slice(&past);
        }
    }

    /// No step will cross a switch in time that falls on the very end, so this decides those from the exact clock.
    pub fn decide_times(&mut self, state: &[f64]) {
        let mut others: Vec<_> = self.switches.all.indices().collect();
        others.retain(|&switch| !self.switches.is_in_time(switch));
        self.refresh_and_climb(state, &others, Ties::Decided);
    }

    /// Puts every switch on each such threshold on the side that the state has crossed to.
    pub fn cross_together(&mut self, state: &[f64]) {
        self.set_reached(state, &|_| None);
    }

    /// The same, but on the side that the state now moves to, if that is plain.
    pub fn follow_motion(&mut self, state: &[f64]) {
        self.set_reached(state, &|trial| {
            let [off, on] = trial.speeds;
            (off * on > 0.0).then_some(on > 0.0)
        });
    }

    pub fn leave_thresholds(&mut self) {
        self.reached.clear();
    }

    fn set_reached(&mut self, state: &[f64], side: &dyn Fn(&Trial) -> Option<bool>) {
        for switch in self.reached.clone() {
            if self.switches.is_in_time(switch) || self.is_sliding(switch) {
                continue;
            }
            let Some(trial) = self.try_sides(switch, state) else {
                continue;
            };
            let side = side(&trial).unwrap_or(self.mode.side(self.switches, switch));
            self.mode.set_sides(self.switches, &trial.members, side);
        }
    }
}
