//! Keeps each `floor` on the step of its staircase where the state is.
//!
//! A floor is held as a level, with one switch for going a step up and one for going a step down. Once the state has
//! crossed either, and does not slide there, the level moves and both switches are off again.

use super::Tracker;
use crate::engines::solve::switches::catalogue::{Stair, SwitchId};
use crate::engines::solve::switches::gauges::Role;

impl Tracker<'_> {
    /// Moves the levels, and tells whether any had to move.
    pub(super) fn climb_stairs(&mut self, state: &[f64]) -> bool {
        let switches = self.switches;
        let has_crossed = |switch: SwitchId| self.mode.side(switches, switch) && !self.is_sliding(switch);
        let mut crossed = switches.stairs.clone();
        crossed.retain(|stair| has_crossed(stair.up) || has_crossed(stair.down));
        if crossed.is_empty() {
            return false;
        }

        let readings = self.read(&self.mode, state);
        let mut has_moved = false;
        for Stair { level, up, down } in crossed {
            let goes_up = self.mode.side(switches, up);
            let switch = if goes_up { up } else { down };
            let reading = readings.iter().find(|reading| reading.role == Role::Side { switch });
            let Some(gap) = reading.map(|reading| reading.value).filter(|gap| gap.is_finite()) else {
                continue;
            };

            // An intervention, or the start, can be many steps away.
            self.mode.values[level.index()] += if goes_up {
                1.0 + gap.floor().max(0.0)
            } else {
                gap.floor().min(-1.0)
            };
            self.mode.set_side(switches, up, false);
            self.mode.set_side(switches, down, false);
            self.reached.retain(|&other| other != up && other != down);
            has_moved = true;
        }
        has_moved
    }
}
